//! The arguments that say which model to load, and how.

use super::{Extend, Outcome, report};
use crate::files::is_checkpoint;
use crate::{Amounts, Error, Factory, Options, Simulation};
use clap::Args;
use ecell_model::{Diagnostic, Diagnostics, Polymorph};
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Args)]
pub(super) struct Classes {
    /// A folder of Dynamic Modules, searched before ECELL_DM_PATH
    #[arg(long, value_name = "DIR")]
    pub(super) dm_path: Vec<PathBuf>,
    /// Run the Python code in a model that you trust (with the Python package's `ecell`)
    #[arg(long)]
    pub(super) allow_python: bool,
}

impl Classes {
    pub(super) fn factory(&self, extend: Extend) -> Arc<Factory> {
        let mut factory = crate::standard_factory(&self.dm_path);
        extend(&mut factory);
        if !self.allow_python {
            crate::withhold_python(&mut factory, "--allow-python");
        }
        Arc::new(factory)
    }
}

#[derive(Args)]
pub(super) struct ModelArguments {
    /// The model's file; its format is told from its content
    #[arg(value_name = "MODEL")]
    pub(super) path: PathBuf,
    /// Set a parameter, an initial value or any other property
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    pub(super) settings: Vec<(String, String)>,
    /// Start from the steady state that the model settles to, after any --set
    #[arg(long)]
    pub(super) from_steady: bool,
    #[command(flatten)]
    classes: Classes,
}

#[derive(Args)]
pub(super) struct Solver {
    /// Run all rates by ode, ssa, tau-leap, langevin, hybrid, or a class of Stepper
    #[arg(long, value_name = "M")]
    method: Option<String>,
    /// What amounts are to a stochastic method: in their `declared` units, or numbers of `molecules` [default: declared,
    /// unless no cell has such counts]
    #[arg(long, value_name = "A")]
    amounts: Option<Amounts>,
    /// Relative tolerance [default: the model's, or 1e-6]
    #[arg(long, value_name = "R", value_parser = positive)]
    rtol: Option<f64>,
    /// Absolute tolerance [default: scaled to each variable]
    #[arg(long, value_name = "A", value_parser = positive)]
    atol: Option<f64>,
    /// Seed of the random streams [default: drawn, and reported]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The most threads to use; results do not depend on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.trim().into(), value.trim().into())).ok_or("expected NAME=VALUE")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| *number > 0.0 && number.is_finite()).ok_or("expected a number above 0")
}

pub(super) fn time(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|time| (0.0..=f64::MAX).contains(time))
        .map(f64::abs)
        .ok_or("expected a finite number, 0 or more")
}

impl Solver {
    pub(super) fn options(&self) -> Options {
        let mut options = Options::default();
        (options.method, options.seed, options.threads) =
            (self.method.clone(), self.seed, self.threads.map(usize::from));
        (options.relative_tolerance, options.absolute_tolerance) = (self.rtol, self.atol);
        options.amounts = self.amounts;
        options
    }
}

impl ModelArguments {
    /// Loads the model with its settings, and prints its warnings and those of its run.
    pub(super) fn load(&self, options: Options, extend: Extend) -> Outcome<Simulation> {
        let mut warnings = Diagnostics::default();
        let loaded = self.load_quietly(options, extend, &mut warnings);
        report::problems(&warnings, report::MOST_PROBLEMS);
        Ok(loaded.inspect(super::warnings::follow)?)
    }

    pub(super) fn load_quietly(
        &self,
        options: Options,
        extend: Extend,
        warnings: &mut Diagnostics,
    ) -> crate::Result<Simulation> {
        let Options { method, relative_tolerance, absolute_tolerance, seed, amounts, .. } = &options;
        let overrides = method.is_some()
            || amounts.is_some()
            || relative_tolerance.or(*absolute_tolerance).is_some()
            || seed.is_some();
        if overrides && is_checkpoint(&self.path) {
            let message = "a checkpoint has a method, tolerances and a seed of its own";
            let help = "leave out --method, --amounts, --rtol, --atol and --seed, or `ecell convert` it to a model";
            return Err(Error::Argument(Box::new(Diagnostic::error(&Default::default(), message).help(help))));
        }
        let mut simulation = crate::load_with(&self.path, self.classes.factory(extend), options, warnings)?;
        for (name, value) in &self.settings {
            let message = simulation.setting_warning(name)?;
            warnings.extend(message.map(|message| Diagnostic::warning(&Default::default(), message)));
            simulation.set(name, Polymorph::from(value.as_str()))?;
        }
        if self.from_steady {
            super::analysis::start_from_steady(&mut simulation, warnings)?;
        }
        Ok(simulation)
    }
}
