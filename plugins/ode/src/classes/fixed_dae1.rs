use super::{dae, fixed_step};
use crate::context::{Context, Failures, Report, first_undefined, undefined_rate};
use crate::equations::{Equations, Model};
use crate::initialisation::Initialiser;
use crate::linear::Structure;
use crate::tolerance::Tolerance;
use ecell_plugin_api::numerics::SparseLu;
use ecell_plugin_api::{
    Continuity, DifferentialRun, DifferentialStepper, Properties, Result, Setup, Step, Variable, bail,
};
use std::sync::Arc;

const MAX_ITERATIONS: usize = 50;

/// Differential and algebraic equations of index 1 by the implicit Euler method, at a fixed StepInterval and without
/// error control.
#[derive(Clone, Properties)]
#[dm(differential_stepper, restartable, name = "FixedDAE1Stepper", state_version = crate::STATE_VERSION)]
struct FixedDae1Stepper {
    /// The relative accuracy to which the equations of a step are solved.
    #[property(name = "Tolerance", default = 1e-10, positive)]
    accuracy: f64,
    /// Accepted from E-Cell 3 models; has no effect.
    #[property(name = "PerturbationRate", default = 1e-9)]
    perturbation_rate: f64,
    #[property(flatten)]
    report: Report,
    #[state]
    tolerance: Tolerance,
    #[state]
    failures: Failures,
    #[state]
    has_started: bool,
    #[state]
    change: Vec<f64>,
    update: Vec<f64>,
    jacobian: Vec<f64>,
    factors: SparseLu<f64>,
    initialiser: Initialiser,
    structure: Arc<Structure>,
    states: Arc<[Variable]>,
}

impl FixedDae1Stepper {
    fn set_tolerances(&mut self, run: &mut DifferentialRun) {
        self.tolerance.agree(&mut Model { run, states: &self.states }, 0, [self.accuracy; 2]);
    }
}

impl DifferentialStepper for FixedDae1Stepper {
    const SOLVES_RESIDUALS: bool = true;
    const ORDER: u32 = 1;

    fn initialize(&mut self, setup: &Setup) -> Result {
        let structure = dae::structure(setup)?;
        let size = structure.size();
        (self.tolerance, self.failures) = (Tolerance::new(size), Failures::new(size));
        (self.change, self.update, self.jacobian) =
            (vec![0.0; size], vec![0.0; size], vec![0.0; structure.entry_count()]);
        (self.factors, self.initialiser) = (SparseLu::new(structure.symbolic()), dae::initialiser(setup, &structure));
        (self.report.order, self.report.stages, self.has_started) = (1, 1, false);
        (self.structure, self.states) = (Arc::new(structure), setup.states().into());
        Ok(())
    }

    fn step(&mut self, run: &mut DifferentialRun, step: Step) -> Result<f64> {
        if step.continuity == Continuity::Start {
            self.set_tolerances(run);
            self.has_started = true;
        }
        let (end, h) = fixed_step(run, &step)?;
        let (mut model, symbolic) = (Model { run, states: &self.states }, self.structure.symbolic());
        step.end_values.copy_from_slice(step.values);
        self.change.fill(0.0);
        let (mut last_norm, mut is_slow) = (f64::INFINITY, true);
        for _ in 0..MAX_ITERATIONS {
            if is_slow {
                model.jacobian(end, step.end_values, &mut self.jacobian)?;
                self.report.factorisations += 1;
                if self.factors.factorise(symbolic, h, &self.jacobian).is_err() {
                    bail!(
                        "the equations of a step are singular; shorten StepInterval, or check the algebraic equations"
                    );
                }
            }
            self.report.newton_iterations += 1;
            model.rates(end, step.end_values, &mut self.update)?;
            if let Some(state) = first_undefined(&self.update) {
                bail!("{}, or shorten StepInterval", undefined_rate(&model, state));
            }
            for (i, update) in self.update.iter_mut().enumerate() {
                *update = h * *update - if i < self.structure.differential() { self.change[i] } else { 0.0 };
            }
            self.factors.solve(symbolic, &mut self.update);
            for (i, update) in self.update.iter().enumerate() {
                self.change[i] += update;
                step.end_values[i] = step.values[i] + self.change[i];
            }
            self.tolerance.weigh(step.values, step.end_values);
            let norm = self.tolerance.norm(&self.update);
            if norm <= 1.0 {
                return Ok(end);
            }
            (last_norm, is_slow) = (norm, norm > 0.05 * last_norm);
        }
        let name = model.name(self.tolerance.largest(&self.update));
        bail!("Newton's method does not converge for {name}; shorten StepInterval or use DAEStepper")
    }

    fn interpolant(&mut self, coefficients: &mut [f64]) -> usize {
        coefficients[..self.change.len()].copy_from_slice(&self.change);
        1
    }

    fn settle(&mut self, run: &mut DifferentialRun, time: f64, values: &mut [f64]) -> Result {
        if !self.has_started {
            self.set_tolerances(run);
        }
        let Self { structure, tolerance, failures, report, states, .. } = self;
        let cx = &mut Context { equations: Model { run, states }, structure, tolerance, failures, report };
        self.initialiser.solve(cx, time, values)
    }
}
