//! Flux balance analysis. The work is done by the model's FluxBalanceStepper, which is asked through its properties.

use crate::error::{list, warning};
use crate::{Error, Result, Table, parallel};
use ecell_kernel::Simulation;
use ecell_model::{Diagnostics, Polymorph};
use std::fmt;

const STEPPER_CLASS: &str = "FluxBalanceStepper";

/// What [`fba`] finds, and so the columns of its table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FluxAnalysis {
    /// Each reaction's `flux` in one of the optimal solutions.
    #[default]
    Optimal,
    /// Each reaction's `flux` in an optimal solution of least total flux.
    Parsimonious,
    /// Each reaction's `minimum` and `maximum` over all optimal solutions.
    Variability,
    /// For each gene, the `optimum` without it; NaN if there is none.
    Deletions,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FluxOptions {
    pub analysis: FluxAnalysis,
    /// Genes and reactions to do without.
    pub knock_outs: Vec<String>,
    /// An objective, or a reaction to maximise, in place of the model's own.
    pub objective: Option<String>,
    /// The fraction of the optimum that counts as optimal, for parsimonious fluxes and variability.
    pub fraction: f64,
}

impl Default for FluxOptions {
    fn default() -> Self {
        Self { analysis: FluxAnalysis::Optimal, knock_outs: Vec::new(), objective: None, fraction: 1.0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FluxStatus {
    Optimal,
    /// No fluxes within the bounds balance every metabolite.
    Infeasible,
    /// The objective has no limit.
    Unbounded,
}

impl fmt::Display for FluxStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Optimal => "optimal",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
        })
    }
}

/// What [`fba`] returns. Unless the status is optimal, the optimum, the objectives and the fluxes are NaN.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FluxBalance {
    pub status: FluxStatus,
    pub optimum: f64,
    /// The value of each of the model's objectives, whether or not it was optimised.
    pub objectives: Vec<(String, f64)>,
    pub table: Table,
    pub warnings: Diagnostics,
}

/// The model's one FluxBalanceStepper, as `Stepper:ID`.
fn stepper(simulation: &mut Simulation) -> Result<String> {
    let mut found: Vec<_> = simulation.steppers().iter().map(|id| format!("Stepper:{id}")).collect();
    found.retain(|name| simulation.inspect(name).is_ok_and(|(class, _)| class == STEPPER_CLASS));
    match found.len() {
        1 => Ok(found.remove(0)),
        0 => Err(Error::argument(
            "the model has no flux balance problem",
            "use SBML with the bounds and objectives of the fbc package, or give the model a FluxBalanceStepper",
        )),
        _ => Err(Error::argument(
            format!("the model has several flux balance problems: {}", list(&found)),
            "analyse each in a model of its own, or run this one to time 0",
        )),
    }
}

/// The FullID of what a name stands for.
fn full_id(simulation: &mut Simulation, name: &str) -> Result<String> {
    let full_name = simulation.full_name(name)?;
    Ok(full_name.rsplit_once(':').map_or(&*full_name, |parts| parts.0).into())
}

/// The ID, if that stands for the entity.
fn short_name(simulation: &mut Simulation, entity: &str) -> String {
    let id = entity.rsplit(':').next().unwrap_or(entity);
    if full_id(simulation, id).is_ok_and(|found| found == entity) { id } else { entity }.into()
}

/// A list whose items are a FullID and numbers.
fn rows(simulation: &mut Simulation, property: &str) -> Result<Vec<(String, Vec<f64>)>> {
    let list = simulation.get(property)?;
    let row = |(name, numbers): (&Polymorph, &[Polymorph])| {
        let numbers = numbers.iter().map(|number| number.to_real().unwrap_or(f64::NAN)).collect();
        (short_name(simulation, &name.to_string()), numbers)
    };
    Ok(list.items().iter().filter_map(|item| item.items().split_first()).map(row).collect())
}

/// Solves the flux balance problem with its bounds as they are now. `names` are the table's reactions, or its genes for
/// [`FluxAnalysis::Deletions`]; with none it has all. A problem without a solution is no error, but has that status.
pub fn fba<S: AsRef<str>>(simulation: &mut Simulation, names: &[S], options: &FluxOptions) -> Result<FluxBalance> {
    if !(0.0..=1.0).contains(&options.fraction) {
        let problem = format!("the fraction of the optimum is {}", options.fraction);
        return Err(Error::argument(problem, "give a number from 0 to 1"));
    }
    let (stepper, mut copy) = (stepper(simulation)?, simulation.try_clone()?);
    let property = |name: &str| format!("{stepper}:{name}");
    let subjects = names.iter().map(|name| full_id(&mut copy, name.as_ref())).collect::<Result<Polymorph>>()?;
    let objective = options.objective.as_ref().map(|name| full_id(&mut copy, name)).transpose()?;
    let mut knocked_out = Vec::new();
    for name in &options.knock_outs {
        if copy.is_assigned(name)? {
            return Err(Error::argument(format!("an assignment determines `{name}`"), "knock out what that reads"));
        }
        knocked_out.push((name, full_id(&mut copy, name)?));
    }
    let (genes, reactions): (Vec<_>, Vec<_>) = knocked_out.iter().partition(|one| one.1.starts_with("Variable:"));
    let (kind, columns): (_, &[_]) = match options.analysis {
        FluxAnalysis::Optimal => ("optimal", &["flux"]),
        FluxAnalysis::Parsimonious => ("parsimonious", &["flux"]),
        FluxAnalysis::Variability => ("variability", &["minimum", "maximum"]),
        FluxAnalysis::Deletions => ("deletions", &["optimum"]),
    };
    copy.set(&property("Analysis"), kind)?;
    copy.set(&property("SubjectList"), subjects)?;
    copy.set(&property("OptimumFraction"), options.fraction)?;
    copy.set(&property("Threads"), parallel::thread_count(simulation, usize::MAX) as i64)?;
    objective.into_iter().try_for_each(|objective| copy.set(&property("Objective"), objective))?;
    genes.iter().try_for_each(|(_, gene)| copy.set(&format!("{gene}:Value"), 0.0))?;
    reactions.iter().try_for_each(|(_, reaction)| copy.set(&format!("{reaction}:FixedActivity"), 0.0))?;

    let status = match copy.get(&property("Status"))?.to_string().as_str() {
        "optimal" => FluxStatus::Optimal,
        "infeasible" => FluxStatus::Infeasible,
        "unbounded" => FluxStatus::Unbounded,
        _ => {
            return Err(Error::numerical(
                "the FluxBalanceStepper gave no answer",
                "give it reactions and an objective",
            ));
        }
    };
    let mut warnings = simulation.take_warnings();
    warnings.extend(copy.take_warnings());
    let known = copy.get(&property("GeneList"))?;
    for (name, _) in genes.iter().filter(|gene| !known.items().contains(&gene.1.as_str().into())) {
        warnings.push(warning(format!("`{name}` is set to 0, but is in no reaction's gene association")));
    }
    if status != FluxStatus::Optimal {
        warnings.push(warning(format!("at time {}, the flux balance problem is {status}", copy.time())));
    }
    let objectives = rows(&mut copy, &property("ObjectiveList"))?;
    let objectives = objectives.into_iter().filter_map(|(name, numbers)| Some((name, *numbers.first()?))).collect();
    let (rows, values) = rows(&mut copy, &property("ResultList"))?.into_iter().unzip();
    let table = Table { rows, columns: columns.iter().map(ToString::to_string).collect(), values };
    Ok(FluxBalance { status, optimum: copy.value(&property("Optimum"))?, objectives, table, warnings })
}
