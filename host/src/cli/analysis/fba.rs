//! `ecell fba`.

use crate::Options;
use crate::analysis::{FluxAnalysis, FluxOptions, FluxStatus, fba};
use crate::cli::model::ModelArguments;
use crate::cli::{Extend, Failure, Outcome, report};
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub(in crate::cli) struct Fba {
    #[command(flatten)]
    model: ModelArguments,
    /// Of the optimal fluxes, print those of least total size
    #[arg(long, group = "analysis")]
    parsimonious: bool,
    /// Print the least and greatest value that each flux has at the optimum
    #[arg(long, group = "analysis")]
    variability: bool,
    /// Print the optimum without each single gene
    #[arg(long, group = "analysis")]
    deletions: bool,
    /// Do without a gene or a reaction
    #[arg(long, value_name = "NAME")]
    knock_out: Vec<String>,
    /// Optimise this objective, or maximise this reaction [default: the model's active objective]
    #[arg(long, value_name = "NAME")]
    objective: Option<String>,
    /// The fraction of the optimum that --parsimonious and --variability must reach
    #[arg(long, value_name = "F", default_value = "1", value_parser = super::number)]
    fraction: f64,
    /// A reaction to show, or with --deletions a gene [default: all]
    #[arg(long = "log", value_name = "NAME")]
    names: Vec<String>,
    /// The most threads to use; results do not depend on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
    /// Write the table to a file, as CSV
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Fba {
    pub(super) fn execute(self, extend: Extend) -> Outcome {
        super::require_csv(self.output.as_deref())?;
        super::check_files(&[&self.model.path], self.output.as_ref(), &[])?;
        if self.fraction != 1.0 && !(self.parsimonious || self.variability) {
            return Err(Failure::Usage("--fraction needs --parsimonious or --variability".into()));
        }
        let (mut loading, mut options) = (Options::default(), FluxOptions::default());
        loading.threads = self.threads.map(usize::from);
        options.analysis = match self {
            Self { parsimonious: true, .. } => FluxAnalysis::Parsimonious,
            Self { variability: true, .. } => FluxAnalysis::Variability,
            Self { deletions: true, .. } => FluxAnalysis::Deletions,
            _ => FluxAnalysis::Optimal,
        };
        (options.knock_outs, options.objective, options.fraction) = (self.knock_out, self.objective, self.fraction);
        let mut simulation = self.model.load(loading, extend)?;
        let found = super::reported(&mut simulation, |run| fba(run, &self.names, &options), |it| &it.warnings)?;

        let corner = if self.deletions { "gene" } else { "name" };
        let mut table = super::table(self.output.as_deref(), &[corner], &found.table.columns)?;
        if !self.variability && !self.deletions {
            found.objectives.iter().try_for_each(|(name, value)| table.add_named_row(&[name], [*value]))?;
        }
        found
            .table
            .rows
            .iter()
            .zip(found.table.values)
            .try_for_each(|(name, row)| table.add_named_row(&[name], row))?;
        table.finish()?;
        if found.status != FluxStatus::Optimal {
            return Err(Failure::Reported);
        }
        report::say(format_args!("optimum: {}", found.optimum));
        Ok(())
    }
}
