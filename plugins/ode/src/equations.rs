use ecell_plugin_api::{DifferentialRun, Result, Variable};

/// All that a method knows of a model.
pub(crate) trait Equations {
    /// The rates of the differential states, then the residuals.
    fn rates(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result;
    fn jacobian(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result;
    /// As [`DifferentialRun::tolerances`].
    fn tolerances(&mut self, relative: f64, absolute: f64, out: &mut [f64]) -> f64;
    /// As [`DifferentialRun::rounding_errors`].
    fn rounding_errors(&mut self, _time: f64, _states: &[f64], out: &mut [f64]) -> Result {
        out.fill(0.0);
        Ok(())
    }
    fn step_interval(&self) -> f64;
    fn min_step_interval(&self) -> f64;
    fn name(&self, state: usize) -> String;
    /// As [`Run::trace`](ecell_plugin_api::Run::trace).
    fn trace(&self, _: std::fmt::Arguments) {}
    fn warn(&self, _: &str) {}
}

/// The equations of a running model.
pub(crate) struct Model<'a, 'run> {
    pub(crate) run: &'a mut DifferentialRun<'run>,
    pub(crate) states: &'a [Variable],
}

impl Equations for Model<'_, '_> {
    #[inline]
    fn rates(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result {
        self.run.rates(time, states, out)
    }

    fn jacobian(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result {
        self.run.jacobian(time, states, out)
    }

    fn tolerances(&mut self, relative: f64, absolute: f64, out: &mut [f64]) -> f64 {
        self.run.tolerances(relative, absolute, out)
    }

    fn rounding_errors(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result {
        self.run.rounding_errors(time, states, out)
    }

    fn step_interval(&self) -> f64 {
        self.run.step_interval()
    }

    fn min_step_interval(&self) -> f64 {
        self.run.min_step_interval()
    }

    fn trace(&self, message: std::fmt::Arguments) {
        self.run.trace(message)
    }

    fn warn(&self, message: &str) {
        self.run.warn(message)
    }

    fn name(&self, state: usize) -> String {
        self.states.get(state).map_or_else(|| "the model".into(), |&variable| self.run.variable_term(variable))
    }
}
