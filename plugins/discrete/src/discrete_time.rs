use ecell_plugin_api::{
    Assignments, DiscreteRun, DiscreteStepper, Interruption, Next, Properties, Result, Setup, bail,
};

/// Fires its Processes every StepInterval, by Priority. It refuses a Process that has a rate.
#[derive(Clone, Properties)]
#[dm(discrete_stepper, restartable, state_version = 1)]
struct DiscreteTimeStepper {
    /// When it is due. Later releases read this from checkpoints, or its beat would start afresh.
    #[state]
    next: f64,
}

impl DiscreteStepper for DiscreteTimeStepper {
    const ASSIGNMENTS: Assignments = Assignments::Fired;

    fn initialize(&mut self, setup: &Setup) -> Result {
        match setup.members().find(|member| member.is_continuous()) {
            Some(flux) => bail!("{} has a rate; give it the StepperID of a differential Stepper", flux.term()),
            None => Ok(()),
        }
    }

    fn interrupt(&mut self, run: &mut DiscreteRun, time: f64, cause: Interruption) -> Result<f64> {
        if cause == Interruption::Start {
            self.next = time + run.step_interval();
        }
        Ok(self.next)
    }

    fn step(&mut self, run: &mut DiscreteRun, time: f64, _horizon: f64) -> Result<Next> {
        run.fire(time)?;
        // By addition, like a fixed-step solver's times, so that the two tie exactly at equal intervals.
        self.next = time + run.step_interval();
        if self.next <= time {
            bail!("StepInterval is too short to advance the time; raise it");
        }
        Ok(Next::new(time, self.next))
    }
}
