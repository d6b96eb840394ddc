use super::fixed_step;
use crate::context::{first_undefined, undefined_rate};
use crate::equations::Model;
use ecell_plugin_api::{
    Assignments, DifferentialRun, DifferentialStepper, Properties, Result, Setup, Step, Variable, bail,
};
use std::sync::Arc;

/// The explicit Euler method, at a fixed StepInterval and without error control. Its Processes are fired in
/// E-Cell 3's order, so it suits models that were written for that step.
#[derive(Clone, Properties)]
#[dm(differential_stepper, restartable, name = "FixedODE1Stepper", state_version = crate::STATE_VERSION)]
struct FixedOde1Stepper {
    /// The order of the method, which is always 1.
    #[property(name = "Order", output, default = 1_i64)]
    order: i64,
    /// The number of its stages, which is always 1.
    #[property(name = "Stage", output, default = 1_i64)]
    stages: i64,
    #[state]
    change: Vec<f64>,
    states: Arc<[Variable]>,
}

impl DifferentialStepper for FixedOde1Stepper {
    const ASSIGNMENTS: Assignments = Assignments::Fired;
    const ORDER: u32 = 1;

    fn initialize(&mut self, setup: &Setup) -> Result {
        self.states = setup.states().into();
        self.change = vec![0.0; self.states.len()];
        Ok(())
    }

    fn step(&mut self, run: &mut DifferentialRun, step: Step) -> Result<f64> {
        let (end, h) = fixed_step(run, &step)?;
        run.rates(step.time, step.values, &mut self.change)?;
        let mut is_defined = true;
        for ((change, value), end_value) in self.change.iter_mut().zip(step.values).zip(step.end_values) {
            *change *= h;
            *end_value = value + *change;
            is_defined &= change.is_finite();
        }
        if !is_defined && let Some(state) = first_undefined(&self.change) {
            let error = undefined_rate(&Model { run, states: &self.states }, state);
            bail!("{error}; if the solution has blown up, shorten StepInterval or use ODEStepper");
        }
        Ok(end)
    }

    fn interpolant(&mut self, coefficients: &mut [f64]) -> usize {
        coefficients[..self.change.len()].copy_from_slice(&self.change);
        1
    }
}
