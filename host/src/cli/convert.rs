//! `ecell convert`.

use super::model::ModelArguments;
use super::paths::check_distinct;
use super::{Extend, Failure, Outcome, report};
use crate::files::export::{self, Export, Target};
use crate::files::extension;
use crate::{Error, Options};
use clap::Args;
use ecell_codegen::Language;
use ecell_model::{Description, Diagnostic, Diagnostics};
use std::path::PathBuf;

#[derive(Args)]
pub(super) struct Convert {
    #[command(flatten)]
    model: ModelArguments,
    /// The file to write: .em, .eml, .xml or .sbml (SBML), .cellml, .c, .py, .m, or .svg (a composition's diagram)
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Generate code in the language that this file defines
    #[arg(long, value_name = "FILE")]
    language: Option<PathBuf>,
}

fn single(problem: Diagnostic) -> Error {
    Error::Model(problem.into())
}

fn reported(Export { text, warnings }: Export) -> String {
    report::problems(&warnings, report::MOST_PROBLEMS);
    text
}

impl Convert {
    pub(super) fn execute(self, extend: Extend) -> Outcome {
        check_distinct(
            &[&self.model.path].into_iter().chain(&self.language).chain([&self.output]).collect::<Vec<_>>(),
        )?;
        let load = || self.model.load(Options::default(), extend);
        let generate = |language: Language| {
            let name = self.output.file_stem().unwrap_or_default().to_string_lossy();
            let (equations, warnings) = export::equations_for_code(&mut load()?)?;
            let text = ecell_codegen::generate(&equations, &language, &name).map_err(Error::Model)?;
            Outcome::Ok(reported(Export { text, warnings }))
        };
        let text = match (&self.language, extension(&self.output).as_str()) {
            (Some(path), _) => {
                generate(Language::parse(&ecell_text::read(path).map_err(single)?, path).map_err(Error::Model)?)?
            }
            (_, format @ ("em" | "eml")) => reported(export::description(self.description(extend)?, format == "eml")?),
            (_, "xml" | "sbml") => self.sbml(extend)?,
            (_, "cellml") => self.cellml(extend)?,
            (_, "svg") => crate::read_diagram(&self.model.path)?
                .ok_or_else(|| {
                    Failure::Usage(format!("{} is not a composition, so it has no diagram", self.model.path.display()))
                })?
                .svg(),
            (_, other) => generate(Language::built_in(other).ok_or_else(|| {
                Failure::Usage(format!(
                    "{} must end in .em, .eml, .xml, .sbml, .cellml, .c, .py, .m or .svg",
                    self.output.display()
                ))
            })?)?,
        };
        Ok(crate::write_atomically(&self.output, text.as_bytes())?)
    }

    fn sbml(&self, extend: Extend) -> Outcome<String> {
        let mut simulation = match export::core_of_fbc_file(&self.model.path).filter(|_| !self.model.from_steady) {
            Some(mut core) => {
                self.model.settings.iter().try_for_each(|(name, value)| core.set(name, value.as_str()))?;
                core
            }
            None => self.model.load(Options::default(), extend)?,
        };
        Ok(reported(export::model(&mut simulation, Target::Sbml)?))
    }

    fn cellml(&self, extend: Extend) -> Outcome<String> {
        let (name, mut warnings) =
            (self.output.file_stem().unwrap_or_default().to_string_lossy(), Diagnostics::default());
        let text = crate::cellml::write(&mut self.model.load(Options::default(), extend)?, &name, &mut warnings)?;
        Ok(reported(Export { text, warnings }))
    }

    /// Without settings the classes are not needed, so a model converts although its plugins are not at hand.
    fn description(&self, extend: Extend) -> Outcome<Description> {
        if !self.model.settings.is_empty() || self.model.from_steady || crate::files::is_checkpoint(&self.model.path) {
            return Ok(self.model.load(Options::default(), extend)?.description_to_save()?);
        }
        let mut warnings = Diagnostics::default();
        let model = crate::read_description(&self.model.path, &mut warnings)?;
        report::problems(&warnings, report::MOST_PROBLEMS);
        Ok(model)
    }
}
