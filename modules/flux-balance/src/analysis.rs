//! Analyses of the network as it stands at one time.

use crate::network::Network;
use crate::program::{Failure, Goal, Optimum, Outcome, Program};
use ecell_plugin_api::{Error, Polymorph, Properties, Result, bail};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The properties by which `ecell fba` asks and is answered.
#[derive(Clone, Properties)]
pub(crate) struct Analysis {
    /// If not empty, the Stepper moves nothing and fills in ResultList: "optimal", "parsimonious" (Lewis et al. 2010),
    /// "variability" (Mahadevan and Schilling 2003) or "deletions".
    #[property(name = "Analysis")]
    kind: String,
    /// The fraction of the optimum that parsimonious fluxes and variability must reach in an Analysis.
    #[property(name = "OptimumFraction", default = 1.0)]
    fraction: f64,
    /// The FullIDs of the reactions or genes that the Analysis reports on; all, if it is empty.
    #[property(name = "SubjectList")]
    subjects: Polymorph,
    /// The most threads that the Analysis uses. Results do not depend on it.
    #[property(name = "Threads", default = 1_i64, positive)]
    threads: i64,
    /// After an Analysis: "optimal", "infeasible" or "unbounded".
    #[property(name = "Status", output)]
    status: String,
    /// After an Analysis: the best value of the Objective, or NaN.
    #[property(name = "Optimum", output)]
    optimum: f64,
    /// After an Analysis: each objective's FullID and value.
    #[property(name = "ObjectiveList", output)]
    objectives: Polymorph,
    /// After an Analysis: each subject's FullID, and its flux, its least and greatest flux, or the optimum without it.
    #[property(name = "ResultList", output)]
    results: Polymorph,
    /// After an Analysis: the FullIDs of the genes that reactions depend on.
    #[property(name = "GeneList", output)]
    genes: Polymorph,
}

pub(crate) fn numerical(reason: &str) -> Error {
    Error::new(format!("the linear program could not be solved: {reason}; bring its coefficients nearer to 1"))
}

fn row(name: &str, numbers: &[f64]) -> Polymorph {
    [name.into()].into_iter().chain(numbers.iter().map(|number| Polymorph::Real(number + 0.0))).collect()
}

/// The result for each item, in order.
fn in_parallel<R: Send>(items: &[usize], threads: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let serve = || {
        let own = std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&task| task < items.len());
        own.map(|task| (task, work(items[task]))).collect::<Vec<_>>()
    };
    let mut results = std::thread::scope(|scope| {
        let others: Vec<_> = (1..threads.min(items.len())).map(|_| scope.spawn(serve)).collect();
        let mut results = serve();
        for other in others {
            results.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}

/// The least or greatest flux of a column. `probe` is a solution for `Goal::Probe(most)`.
fn extreme(program: &Program, (probe, most): (&Optimum, f64), column: usize, side: usize) -> Outcome<f64> {
    let ([lower, upper], sign) = (program.bounds[column], [-1.0, 1.0][side]);
    if probe.value(column) == [lower, upper][side] {
        return Ok([lower, upper][side]);
    }
    let flux = match probe.extreme(column, sign).filter(|&found| found < 0.5 * most) {
        Some(found) => sign * found,
        None => match program.solve(Goal::Extreme(column, sign), &[]) {
            Err(Failure::Unbounded) => sign * f64::INFINITY,
            outcome => outcome?.value(column),
        },
    };
    Ok(flux.max(lower).min(upper))
}

/// The optimum without a gene, on which the reactions `users` depend. It is NaN if there is none.
fn deletion(case: &Case, optimum: &Outcome<Optimum>, gene: usize, users: &[usize]) -> Outcome<f64> {
    let Case { network, inputs, program } = case;
    let is_blocked =
        |&column: &usize| network.bounds(column, inputs, Some(gene)) != network.bounds(column, inputs, None);
    let blocked: Vec<_> = users.iter().copied().filter(is_blocked).collect();
    // Blocking a reaction that had to run is no restriction of the program, but another one.
    let may_rest = |&column: &usize| (program.bounds[column][0]..=program.bounds[column][1]).contains(&0.0);
    let warm = match optimum {
        _ if !blocked.iter().all(may_rest) => None,
        Ok(optimum) if blocked.iter().all(|&column| optimum.value(column) == 0.0) => Some(Ok(optimum.objective())),
        Ok(optimum) => Some(optimum.without(&blocked).map(|found| found.objective())),
        Err(Failure::Infeasible) => Some(Err(Failure::Infeasible)),
        Err(_) => None,
    };
    let outcome = warm.filter(|outcome| !matches!(outcome, Err(Failure::Numerical(_)))).unwrap_or_else(|| {
        let mut program = program.clone();
        blocked.iter().for_each(|&column| program.bounds[column] = [0.0; 2]);
        program.optimize(&[]).map(|found| found.objective())
    });
    match outcome {
        Err(Failure::Infeasible | Failure::Unbounded) => Ok(f64::NAN),
        outcome => outcome.map(|objective| network.sign * objective),
    }
}

/// What is analysed.
struct Case<'c> {
    network: &'c Network,
    inputs: &'c [f64],
    program: Program,
}

impl Analysis {
    pub(crate) fn is_wanted(&self) -> bool {
        !self.kind.is_empty()
    }

    pub(crate) fn check(&self, network: &Network) -> Result {
        if !["", "optimal", "parsimonious", "variability", "deletions"].contains(&self.kind.as_str()) {
            bail!("its Analysis is `{}`; use optimal, parsimonious, variability or deletions", self.kind);
        }
        if !(0.0..=1.0).contains(&self.fraction) {
            bail!("its OptimumFraction is {}; give a number from 0 to 1", self.fraction);
        }
        self.subjects(network).map(drop)
    }

    /// Their positions among the genes or the columns, and their names.
    fn subjects<'n>(&self, network: &'n Network) -> Result<(Vec<usize>, Vec<&'n String>)> {
        let (what, all): (_, Vec<_>) = match self.kind.as_str() {
            "deletions" => ("gene that its reactions depend on", network.genes.iter().collect()),
            _ => ("reaction of its own", network.columns.iter().map(|column| &column.name).collect()),
        };
        let find = |subject: &Polymorph| {
            let wanted = subject.to_text()?;
            all.iter().position(|name| **name == wanted).ok_or_else(|| Error::new(format!("{wanted} is no {what}")))
        };
        let positions: Vec<_> = match self.subjects.items() {
            [] => (0..all.len()).collect(),
            subjects => subjects.iter().map(find).collect::<Result<_>>()?,
        };
        let names = positions.iter().map(|&position| all[position]).collect();
        Ok((positions, names))
    }

    pub(crate) fn run(&mut self, network: &Network, inputs: &[f64], negligible: f64) -> Result {
        let (data, (subjects, names)) = (network.data(inputs)?, self.subjects(network)?);
        let mut case = Case { network, inputs, program: network.program(&data) };
        let mut optimum = case.program.optimize(&[]);
        if matches!(optimum, Err(Failure::Infeasible))
            && let Some(rounded) = network.without_negligible_bounds(&data, negligible)
        {
            case.program = network.program(&rounded);
            optimum = case.program.optimize(&[]);
        }
        self.status = match &optimum {
            Ok(_) => "optimal".into(),
            Err(Failure::Infeasible) => "infeasible".into(),
            Err(Failure::Unbounded) => "unbounded".into(),
            Err(Failure::Numerical(reason)) => return Err(numerical(reason)),
        };
        self.optimum = optimum.as_ref().map_or(f64::NAN, |optimum| network.sign * optimum.objective() + 0.0);
        let mut fluxes = match &optimum {
            Ok(optimum) => optimum.fluxes(&case.program.bounds),
            Err(_) => vec![f64::NAN; network.columns.len()],
        };
        let results = self.results(case, &optimum, &subjects, &mut fluxes).map_err(|failure| match failure {
            Failure::Numerical(reason) => numerical(&reason),
            _ => numerical("it has an optimum, but none was found again"),
        })?;
        self.results = names.iter().zip(results).map(|(name, numbers)| row(name, &numbers)).collect();
        let objectives = network.sums.iter().filter(|sum| sum.sign != 0.0);
        self.objectives = objectives.map(|sum| row(&sum.name, &[sum.value(&fluxes)])).collect();
        self.genes = network.genes.iter().cloned().collect();
        Ok(())
    }

    /// The numbers for each subject. Parsimonious fluxes replace `fluxes`.
    fn results(
        &self,
        mut case: Case,
        optimum: &Outcome<Optimum>,
        subjects: &[usize],
        fluxes: &mut Vec<f64>,
    ) -> Outcome<Vec<Vec<f64>>> {
        let threads = usize::try_from(self.threads).unwrap_or(1);
        let floor = optimum.as_ref().ok().map(Optimum::objective).map(|best| best - (1.0 - self.fraction) * best.abs());
        match (self.kind.as_str(), floor) {
            ("deletions", _) => {
                let mut users = vec![Vec::new(); case.network.genes.len()];
                for (position, column) in case.network.columns.iter().enumerate() {
                    column.genes.iter().for_each(|&gene| users[gene].push(position));
                }
                let work = |gene: usize| Ok(vec![deletion(&case, optimum, gene, &users[gene])?]);
                return in_parallel(subjects, threads, work).into_iter().collect();
            }
            ("variability", None) => return Ok(vec![vec![f64::NAN; 2]; subjects.len()]),
            ("variability", Some(floor)) => {
                let finite = case.program.bounds.iter().flatten().filter(|bound| bound.is_finite());
                let most = 4.0 * finite.fold(1.0, |most: f64, bound| most.max(bound.abs())).min(1e6);
                let probe = case.program.solve_above(floor, Goal::Probe(most), &[])?;
                let work = |column| (0..2).map(|side| extreme(&case.program, (&probe, most), column, side)).collect();
                return in_parallel(subjects, threads, work).into_iter().collect();
            }
            ("parsimonious", Some(floor)) => {
                *fluxes = case.program.solve_above(floor, Goal::LeastFlux(0.0), &[])?.fluxes(&case.program.bounds);
            }
            _ => {}
        }
        Ok(subjects.iter().map(|&column| vec![fluxes[column]]).collect())
    }
}
