//! The fluxes for bounds that change, from the basis of an earlier solution.
//!
//! A basis cannot be saved. So every solution starts from that of the *anchor*, a program that was solved from scratch
//! and whose numbers are saved. A resumed run solves it again, and goes on with the same bits.

use crate::network::{Data, Network};
use crate::program::{Failure, Goal, Optimum, Outcome, Program};
use ecell_plugin_api::Properties;
use std::sync::Arc;

/// Many networks have several solutions of least flux. Weights that differ by this much choose one, so that the fluxes
/// are a continuous function of the bounds.
const TIE_BREAK: f64 = 1e-4;

struct Anchor {
    data: Data,
    /// The optimum, and then the least flux that reaches it if that is wanted.
    stages: Vec<(Program, Optimum)>,
}

#[derive(Clone, Properties)]
pub(crate) struct Solver {
    /// How many programs were solved from scratch.
    #[property(name = "ColdStarts", work)]
    cold_starts: i64,
    /// How many were solved from an earlier basis.
    #[property(name = "WarmStarts", work)]
    warm_starts: i64,
    /// The problem that the rest of the state belongs to: the network's fingerprint, and whether it is parsimonious.
    #[state]
    problem: (u64, bool),
    #[state]
    anchor_data: Option<Data>,
    /// The iterations that solutions have taken since the anchor was made.
    #[state]
    pivots: u64,
    #[state]
    latest: Option<(Data, Vec<f64>)>,
    anchor: Option<Arc<Anchor>>,
}

impl Anchor {
    fn new(network: &Network, data: &Data, is_parsimonious: bool) -> Outcome<Self> {
        let mut program = network.program(data);
        let optimum = program.optimize(&network.is_movable)?;
        let (floor, mut stages) = (optimum.objective(), vec![(program.clone(), optimum)]);
        if is_parsimonious {
            let is_movable = [&network.is_movable[..], &[[network.is_dynamic, false]]].concat();
            let goal = Goal::LeastFlux(if network.is_dynamic { TIE_BREAK } else { 0.0 });
            let least = program.solve_above(floor, goal, &is_movable)?;
            stages.push((program, least));
        }
        Ok(Self { data: data.clone(), stages })
    }

    fn pivots(&self) -> u64 {
        self.stages.iter().map(|stage| stage.1.pivots()).sum()
    }

    /// The fluxes, and the iterations that they took. `None` if the program must be solved from scratch.
    fn solve(&self, data: &Data) -> Option<Outcome<(Vec<f64>, u64)>> {
        if data.1 != self.data.1 {
            return None;
        }
        let (mut found, mut pivots) = (None::<Optimum>, 0);
        for (program, start) in &self.stages {
            let floor = found.as_ref().map_or(f64::NEG_INFINITY, Optimum::objective);
            let bounds = [&data.0[..], &[[floor, f64::INFINITY]]].concat();
            let optimum = match start.moved_to(&program.bounds, &bounds)? {
                Err(Failure::Infeasible) if found.is_none() => return Some(Err(Failure::Infeasible)),
                outcome => outcome.ok()?,
            };
            pivots += optimum.pivots().saturating_sub(start.pivots());
            found = Some(optimum);
        }
        Some(Ok((found?.fluxes(&data.0), pivots)))
    }
}

impl Solver {
    /// Forgets a state that was saved for another problem.
    pub(crate) fn adopt(&mut self, problem: (u64, bool)) {
        if self.problem != problem {
            *self = Self { problem, ..Self::default() };
        }
    }

    pub(crate) fn fluxes(&mut self, network: &Network, data: Data) -> Outcome<Vec<f64>> {
        if let Some((_, fluxes)) = self.latest.as_ref().filter(|latest| latest.0 == data) {
            return Ok(fluxes.clone());
        }
        let fluxes = self.solve_warm(network, &data).unwrap_or_else(|| self.solve_cold(network, &data))?;
        self.latest = Some((data, fluxes.clone()));
        Ok(fluxes)
    }

    fn solve_warm(&mut self, network: &Network, data: &Data) -> Option<Outcome<Vec<f64>>> {
        let saved = self.anchor_data.as_ref()?;
        if self.anchor.as_ref().is_none_or(|anchor| anchor.data != *saved) {
            self.anchor = Anchor::new(network, saved, self.problem.1).ok().map(Arc::new);
        }
        // A new anchor pays once the way from this one has cost as much as making it.
        let outcome = self.anchor.as_ref().filter(|anchor| self.pivots <= anchor.pivots())?.solve(data)?;
        self.warm_starts += 1;
        Some(outcome.map(|(fluxes, pivots)| {
            self.pivots += pivots;
            fluxes
        }))
    }

    fn solve_cold(&mut self, network: &Network, data: &Data) -> Outcome<Vec<f64>> {
        self.cold_starts += 1;
        let anchor = Anchor::new(network, data, self.problem.1)?;
        let fluxes = anchor.stages[anchor.stages.len() - 1].1.fluxes(&data.0);
        (self.anchor_data, self.anchor, self.pivots) = (Some(data.clone()), Some(Arc::new(anchor)), 0);
        Ok(fluxes)
    }
}
