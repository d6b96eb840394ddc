use ecell_plugin_api::{DifferentialRun, DifferentialStepper, Properties, Result, Setup, Step, bail};

/// Heun's method at a fixed StepInterval.
#[derive(Clone, Properties)]
// Its state only describes the last step, so it can start afresh when the model changes.
#[dm(differential_stepper, restartable)]
struct {{class}} {
    /// The rates at the start and at the predicted end of the last step, times its length.
    #[state]
    slopes: [Vec<f64>; 2],
}

impl DifferentialStepper for {{class}} {
    /// `ecell dm check` measures this.
    const ORDER: u32 = 2;

    /// Called when a model is loaded. Allocate here, and not in `step`.
    fn initialize(&mut self, setup: &Setup) -> Result {
        self.slopes.fill(vec![0.0; setup.states().len()]);
        Ok(())
    }

    fn step(&mut self, run: &mut DifferentialRun, step: Step) -> Result<f64> {
        let end = step.limit.min(step.time + run.step_interval());
        let h = end - step.time;
        let [first, second] = &mut self.slopes;

        run.rates(step.time, step.values, first)?;
        for (i, slope) in first.iter_mut().enumerate() {
            *slope *= h;
            step.end_values[i] = step.values[i] + *slope;
        }
        run.rates(end, step.end_values, second)?;
        for (i, slope) in second.iter_mut().enumerate() {
            *slope *= h;
            step.end_values[i] = step.values[i] + (first[i] + *slope) / 2.0;
        }
        if !step.end_values.iter().all(|value| value.is_finite()) {
            bail!("a rate is not finite; if the solution has blown up, shorten StepInterval");
        }
        Ok(end)
    }

    /// The last step as y(s) = y(0) + c₁ s + c₂ s², for s from 0 to 1.
    fn interpolant(&mut self, coefficients: &mut [f64]) -> usize {
        let [first, second] = &self.slopes;
        for i in 0..first.len() {
            coefficients[i] = first[i];
            coefficients[first.len() + i] = (second[i] - first[i]) / 2.0;
        }
        2
    }
}

ecell_plugin_api::export_dm!();
