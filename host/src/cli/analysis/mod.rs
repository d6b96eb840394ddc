//! The subcommands that analyse a model, and what they share.

mod bifurcate;
mod fba;
mod fit;
mod mca;
mod scan;
mod sensitivity;
mod steady;
mod structure;

use super::model::{ModelArguments, Solver, time};
use super::paths::{check_files, check_plot_name};
use super::progress::Progress;
use super::table::{Table, is_ecd};
use super::{Extend, Failure, Outcome, report};
use crate::analysis::{Span, SteadyOptions};
use crate::{Plot, Simulation};
use clap::{Args, Subcommand};
use ecell_model::Diagnostics;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Subcommand)]
pub(super) enum Analysis {
    /// Print the stoichiometry, conservation laws, link matrix or elementary flux modes
    Structure(structure::Structure),
    /// Find a steady state and its stability
    Steady(steady::Steady),
    /// Print the control coefficients and elasticities at a steady state
    Mca(mca::Mca),
    /// Print the derivatives of a time course by parameters and initial values
    Sensitivity(sensitivity::Sensitivity),
    /// Find steady states or time courses over a grid of parameters
    Scan(scan::Scan),
    /// Follow steady states along a parameter, and find folds and Hopf points
    Bifurcate(bifurcate::Bifurcate),
    /// Estimate parameters from measured time courses
    Fit(fit::Fit),
    /// Find optimal fluxes, their variability, or the effects of gene deletions, by flux balance analysis
    Fba(fba::Fba),
}

impl Analysis {
    pub(super) fn execute(self, extend: Extend) -> Outcome {
        let _reserved = super::output::reserve();
        match self {
            Self::Structure(command) => command.execute(extend),
            Self::Steady(command) => command.execute(extend),
            Self::Mca(command) => command.execute(extend),
            Self::Sensitivity(command) => command.execute(extend),
            Self::Scan(command) => command.execute(extend),
            Self::Bifurcate(command) => command.execute(extend),
            Self::Fit(command) => command.execute(extend),
            Self::Fba(command) => command.execute(extend),
        }
    }
}

impl From<crate::analysis::Error> for Failure {
    fn from(error: crate::analysis::Error) -> Self {
        match error {
            crate::analysis::Error::Kernel(error) => Self::Error(error),
            other => {
                report::say(other);
                Self::Reported
            }
        }
    }
}

/// The model, and where the results go.
#[derive(Args)]
struct Common {
    #[command(flatten)]
    model: ModelArguments,
    #[command(flatten)]
    solver: Solver,
    /// Write the table to a file, as CSV
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the result as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

impl Common {
    /// `others` are further files, which no output may replace.
    fn load(&self, others: &[&PathBuf], extend: Extend) -> Outcome<Simulation> {
        check_plot_name(self.plot.as_deref())?;
        let inputs = [&[&self.model.path], others].concat();
        check_files(&inputs, self.output.as_ref(), self.plot.as_ref().as_slice())?;
        self.model.load(self.solver.options(), extend)
    }

    fn table<S: AsRef<str>>(&self, leading: &[&str], names: &[S]) -> Outcome<Table> {
        table(self.output.as_deref(), leading, names)
    }

    fn new_plot<S: AsRef<str>>(&self, axis: &str, names: &[S]) -> Plot {
        Plot::new(&self.model.path.file_name().unwrap_or_default().to_string_lossy(), axis, names)
    }

    fn finish(&self, table: Table, plot: &Plot) -> Outcome {
        table.finish()?;
        if let Some(path) = &self.plot {
            plot.save(path)?;
        }
        Ok(())
    }
}

fn table<S: AsRef<str>>(path: Option<&Path>, leading: &[&str], names: &[S]) -> Outcome<Table> {
    let header: Vec<_> = leading.iter().copied().chain(names.iter().map(S::as_ref)).map(String::from).collect();
    Ok(Table::create(path, &header)?)
}

/// For a table with text in its rows.
fn require_csv(output: Option<&Path>) -> Outcome {
    if output.is_some_and(is_ecd) {
        return Err(Failure::Usage("this table has names in its rows, so it cannot be ECD; write it as CSV".into()));
    }
    Ok(())
}

/// Does an analysis, and prints the warnings of its result, or those that its failure has left with the Simulation.
fn reported<T, E>(
    simulation: &mut Simulation,
    analyse: impl FnOnce(&mut Simulation) -> Result<T, E>,
    warnings: fn(&T) -> &Diagnostics,
) -> Result<T, E> {
    // From here on they are not shown as they come, since a fit drops those of the values that it only tries.
    super::warnings::finish();
    let outcome = analyse(simulation);
    let left = simulation.take_warnings();
    outcome.as_ref().map_or(&left, warnings).iter().for_each(report::say);
    outcome
}

/// For `--from-steady`.
pub(super) fn start_from_steady(simulation: &mut Simulation, warnings: &mut Diagnostics) -> crate::Result {
    let state = crate::analysis::steady(simulation, &[], SteadyOptions::default());
    warnings.extend(simulation.take_warnings());
    let applied = state.and_then(|state| {
        warnings.extend(state.warnings.clone());
        state.apply(simulation)
    });
    applied.map_err(crate::analysis::Error::into_kernel)
}

/// Shows progress, and has Ctrl-C stop the work.
fn watch<T>(simulation: &mut Simulation, work: impl FnOnce(&mut Simulation, Progress) -> T) -> T {
    let progress = Progress::begin();
    simulation.set_poll(Some(Arc::new(move |_| !progress.is_interrupted())));
    let outcome = work(simulation, progress);
    progress.end();
    outcome
}

#[derive(Args)]
struct Columns {
    /// A quantity to show: S, [S], component.variable or a FullPN [default: every variable that can change]
    #[arg(long = "log", value_name = "NAME")]
    names: Vec<String>,
}

impl Columns {
    fn names(&self, simulation: &mut Simulation) -> Outcome<Vec<String>> {
        Ok(if self.names.is_empty() { simulation.changing_variables()? } else { self.names.clone() })
    }
}

#[derive(Args)]
struct Search {
    /// Run to this time first, and then hold the time there
    #[arg(long, value_name = "T", value_parser = time)]
    at: Option<f64>,
    /// Accept a steady state at which an amount has become negative
    #[arg(long)]
    allow_negative: bool,
    /// Take the root that Newton's method finds, whether or not the model settles to it
    #[arg(long)]
    newton: bool,
}

impl Search {
    fn prepare(&self, simulation: &mut Simulation) -> Outcome<SteadyOptions> {
        let mut options = SteadyOptions::default();
        options.allows_negative = self.allow_negative;
        options.takes_any_root = self.newton;
        if let Some(time) = self.at {
            simulation.run_until(time)?;
            options.holds_time = true;
        }
        Ok(options)
    }
}

fn number(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| format!("`{text}` is not a finite number"))
}

/// `FROM:TO` or `FROM:TO:log`, with any further fields before the `log`.
fn range<'a>(name: &str, text: &'a str) -> Result<(Span, Vec<&'a str>), String> {
    let mut fields: Vec<_> = text.split(':').collect();
    let is_logarithmic = fields.pop_if(|field| *field == "log").is_some();
    let [from, to, ref rest @ ..] = fields[..] else {
        return Err("expected a range such as 0:10 or 0.1:10:log".into());
    };
    let scale = if is_logarithmic { Span::logarithmic } else { Span::linear };
    let span =
        scale(name.trim(), number(from)?, number(to)?).map_err(|error| error.to_string().replacen("error: ", "", 1))?;
    Ok((span, rest.to_vec()))
}

fn span(text: &str) -> Result<Span, String> {
    const FORM: &str = "expected NAME=FROM:TO or NAME=FROM:TO:log";
    let (name, bounds) = text.split_once('=').ok_or(FORM)?;
    let (span, rest) = range(name, bounds)?;
    if rest.is_empty() { Ok(span) } else { Err(FORM.into()) }
}
