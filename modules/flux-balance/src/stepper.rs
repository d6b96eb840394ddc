//! Dynamic flux balance analysis by the direct approach: the program is solved wherever the rates are evaluated.

use crate::analysis::{Analysis, numerical};
use crate::integrator::{Integrator, Point};
use crate::network::Network;
use crate::program::Failure;
use crate::solver::Solver;
use ecell_plugin_api::{DifferentialRun, DifferentialStepper, Error, Properties, Result, Setup, Step, bail};
use std::sync::Arc;

/// Gives its FluxBalanceProcesses the fluxes that balance every metabolite, keep within their bounds and optimise a
/// FluxObjectiveProcess. It follows the bounds as they change, and moves the exchanged Variables under error control.
#[derive(Clone, Properties)]
#[dm(differential_stepper, restartable, unclaimed = "algebraic", state_version = 1)]
struct FluxBalanceStepper {
    /// The Variable of the FluxObjectiveProcess to optimise, or a reaction to maximise, by ID or FullID. If it is
    /// empty, that is the first FluxObjectiveProcess.
    #[property(name = "Objective")]
    objective: String,
    /// Whether to take the optimal fluxes of least total size. That is always done if the run can change a bound.
    #[property(name = "Parsimonious")]
    is_parsimonious: bool,
    #[property(flatten)]
    integrator: Integrator,
    #[property(flatten)]
    solver: Solver,
    #[property(flatten)]
    analysis: Analysis,
    network: Arc<Network>,
    fingerprint: u64,
}

fn inputs(network: &Network, run: &mut DifferentialRun, time: f64, states: &[f64]) -> Result<Vec<f64>> {
    let mut inputs = vec![0.0; network.input_count];
    run.evaluate(network.inputs, time, states, &mut inputs)?;
    Ok(inputs)
}

fn fluxes(network: &Network, solver: &mut Solver, inputs: &[f64], negligible: f64) -> Result<Vec<f64>> {
    let data = network.data(inputs)?;
    let mut outcome = solver.fluxes(network, data.clone());
    if outcome == Err(Failure::Infeasible)
        && let Some(rounded) = network.without_negligible_bounds(&data, negligible)
    {
        outcome = solver.fluxes(network, rounded);
    }
    outcome.map_err(|failure| match failure {
        Failure::Infeasible => {
            let usual = "no fluxes within the bounds balance every metabolite; look for a flux that is forced, such as \
                         maintenance, and has nothing to feed it";
            let reason = network.crossed_bounds(&data.0).unwrap_or_else(|| usual.into());
            Error::new(format!("the flux balance problem is infeasible: {reason}"))
        }
        Failure::Unbounded => Error::new("the flux balance problem is unbounded; give its uptakes finite bounds"),
        Failure::Numerical(reason) => numerical(&reason),
    })
}

fn point(network: &Network, solver: &mut Solver, inputs: &[f64], negligible: f64) -> Result<Point> {
    let fluxes = fluxes(network, solver, inputs, negligible)?;
    let (mut outputs, mut gains) = (vec![0.0; network.unknowns.end], vec![0.0; network.unknowns.end]);
    for exchange in &network.exchanges {
        let coefficient = network.yield_of(exchange, inputs);
        if !coefficient.is_finite() {
            bail!("the ExchangeList of {} gives {coefficient}", network.columns[exchange.column].name);
        }
        outputs[exchange.state] += coefficient * fluxes[exchange.column];
        gains[exchange.state] += coefficient.abs();
    }
    for sum in &network.sums {
        (outputs[sum.state], gains[sum.state]) = (sum.value(&fluxes), 1.0);
    }
    Ok(Point { fluxes, outputs, gains })
}

impl FluxBalanceStepper {
    fn adopt_state(&mut self) {
        self.solver.adopt((self.fingerprint, self.is_parsimonious || self.network.is_dynamic));
    }

    fn set_activities(&self, run: &mut DifferentialRun, point: &Point) -> Result {
        let fluxes = self.network.columns.iter().zip(&point.fluxes).map(|(column, &flux)| (column.member, flux));
        let sums = self.network.sums.iter().map(|sum| (sum.member, point.outputs[sum.state]));
        fluxes.chain(sums).try_for_each(|(member, activity)| run.set_activity(member, activity))
    }
}

impl DifferentialStepper for FluxBalanceStepper {
    const SOLVES_RESIDUALS: bool = true;
    const FOLLOWS: bool = true;
    const ORDER: u32 = 3;

    fn initialize(&mut self, setup: &Setup) -> Result {
        let network = Network::new(setup, &self.objective)?;
        self.analysis.check(&network)?;
        (self.fingerprint, self.network) = (network.fingerprint(), Arc::new(network));
        Ok(())
    }

    fn settle(&mut self, run: &mut DifferentialRun, time: f64, values: &mut [f64]) -> Result {
        let inputs = inputs(&self.network, run, time, values)?;
        let negligible = self.integrator.negligible_bound(run);
        if self.analysis.is_wanted() {
            return self.analysis.run(&self.network, &inputs, negligible);
        }
        self.adopt_state();
        let (point, unknowns) =
            (point(&self.network, &mut self.solver, &inputs, negligible)?, self.network.unknowns.clone());
        values[unknowns.clone()].copy_from_slice(&point.outputs[unknowns]);
        self.set_activities(run, &point)
    }

    fn step(&mut self, run: &mut DifferentialRun, step: Step) -> Result<f64> {
        if self.analysis.is_wanted() {
            step.end_values.copy_from_slice(step.values);
            self.integrator.coefficients = vec![0.0; 3 * step.values.len()];
            return Ok((step.time + step.time.abs().max(1.0)).min(step.limit));
        }
        self.adopt_state();
        let (network, solver, negligible) = (&*self.network, &mut self.solver, self.integrator.negligible_bound(run));
        let (end, first) = self.integrator.step(network, run, step, &mut |run, time, states| {
            point(network, solver, &inputs(network, run, time, states)?, negligible)
        })?;
        self.set_activities(run, &first)?;
        Ok(end)
    }

    fn interpolant(&mut self, coefficients: &mut [f64]) -> usize {
        coefficients.iter_mut().zip(&self.integrator.coefficients).for_each(|(out, own)| *out = *own);
        3
    }
}
