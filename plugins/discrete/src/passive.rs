use ecell_plugin_api::{Assignments, DiscreteRun, DiscreteStepper, Interruption, Next, Properties, Result, Setup};

/// Fires its Processes, by Priority, after each step of a Stepper that changes what they reference.
///
/// Adaptive and stochastic Steppers evaluate its assignments themselves, at every stage, unless these carry state.
#[derive(Clone, Properties)]
#[dm(discrete_stepper, restartable)]
struct PassiveStepper {
    has_work: bool,
}

impl DiscreteStepper for PassiveStepper {
    const ASSIGNMENTS: Assignments = Assignments::Reactive;

    fn initialize(&mut self, setup: &Setup) -> Result {
        self.has_work = setup.members().any(|member| member.is_fired());
        if let Some(flux) = setup.members().find(|member| member.is_continuous()) {
            setup.warn(&format!("the rate of {} has no effect under a PassiveStepper", flux.term()));
        }
        Ok(())
    }

    fn interrupt(&mut self, _run: &mut DiscreteRun, time: f64, cause: Interruption) -> Result<f64> {
        Ok(if self.has_work && cause != Interruption::Start { time } else { f64::INFINITY })
    }

    fn step(&mut self, run: &mut DiscreteRun, time: f64, _horizon: f64) -> Result<Next> {
        run.fire(time)?;
        Ok(Next::new(time, f64::INFINITY))
    }
}
