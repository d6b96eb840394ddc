//! `ecell check`.

use super::model::Classes;
use super::{Extend, Failure, Outcome, report};
use crate::{Error, Format, Options, Simulation};
use clap::Args;
use ecell_model::{Diagnostics, Severity};
use std::io::Write;
use std::path::PathBuf;

#[derive(Args)]
pub(super) struct Check {
    /// The model's file. CellML is validated against its specification. SBML is too, and like any other model must compile
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    #[command(flatten)]
    classes: Classes,
}

impl Check {
    pub(super) fn execute(self, extend: Extend) -> Outcome {
        let mut problems = Diagnostics::default();
        match self.examine(extend, &mut problems) {
            Err(Error::Model(errors)) => problems.extend(errors),
            // The model is sound, although it cannot start with the values that it has.
            Err(Error::Run { problem, .. }) => problems.push(problem.into_warning()),
            other => other?,
        }
        report::problems(&problems, usize::MAX);
        let count = |severity, noun: &str| match problems.iter().filter(|problem| problem.severity == severity).count()
        {
            0 => format!("no {noun}s"),
            1 => format!("1 {noun}"),
            count => format!("{count} {noun}s"),
        };
        writeln!(
            std::io::stdout(),
            "{}: {}, {}",
            self.path.display(),
            count(Severity::Error, "error"),
            count(Severity::Warning, "warning")
        )?;
        if problems.has_errors() { Err(Failure::Reported) } else { Ok(()) }
    }

    fn examine(&self, extend: Extend, problems: &mut Diagnostics) -> crate::Result {
        if crate::files::is_checkpoint(&self.path) {
            return crate::load_with(&self.path, self.classes.factory(extend), Options::default(), problems).map(drop);
        }
        let text = ecell_text::read(&self.path).map_err(|problem| Error::Model(problem.into()))?;
        let model = match Format::detect(&text, &self.path) {
            Ok(Format::Cellml) => {
                ecell_cellml::validate(&text, &self.path, problems);
                None
            }
            Ok(Format::Sbml) => ecell_sbml::validate(&text, &self.path, problems),
            _ => Some(crate::parse_description(&text, &self.path, problems)?),
        };
        let Some(model) = model else { return Ok(()) };
        let mut simulation =
            Simulation::from_description(model, self.classes.factory(extend), Options::default(), problems)?;
        let started = simulation.initialize();
        problems.extend(simulation.take_warnings());
        started
    }
}
