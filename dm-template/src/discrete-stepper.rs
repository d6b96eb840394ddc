use ecell_plugin_api::{DiscreteRun, DiscreteStepper, Function, Interruption, Next, Properties, Random, Result, Setup};
use ecell_plugin_api::{Shape, Variable, bail};

/// Gillespie's direct method.
#[derive(Clone, Properties)]
// The next reaction does not depend on the past, so it can start afresh when the model changes. Leave `restartable`
// out once the state holds more than the Values tell, such as a queue of delayed reactions.
#[dm(discrete_stepper, restartable, unclaimed = "timed rate")]
struct {{class}} {
    #[state]
    random: Random,
    /// For each direction of each reaction, what it adds to which Variables.
    changes: Vec<Vec<(Variable, f64)>>,
    laws: Function,
    /// Since the last reaction or interruption.
    #[state]
    propensities: Vec<f64>,
}

impl {{class}} {
    /// Draws the time of the next reaction.
    fn schedule(&mut self, run: &mut DiscreteRun, time: f64) -> Result<f64> {
        run.evaluate(self.laws, time, &mut self.propensities)?;
        if !self.propensities.iter().all(|propensity| (0.0..f64::INFINITY).contains(propensity)) {
            bail!("a propensity is negative or not finite; if its law is a difference, set isReversible");
        }
        let total: f64 = self.propensities.iter().sum();
        Ok(if total > 0.0 { time + self.random.exponential() / total } else { f64::INFINITY })
    }
}

impl DiscreteStepper for {{class}} {
    /// Called when a model is loaded. Allocate here, and not in `step`.
    fn initialize(&mut self, setup: &Setup) -> Result {
        let mut laws = Vec::new();
        for reaction in setup.reactions() {
            let name = setup.member(reaction.member()).term();
            let Some(directions) = reaction.directions() else { bail!("write the law of {name} as a difference") };
            for (law, sign) in directions.into_iter().zip([1.0, -1.0]) {
                let Some(law) = law else { continue };
                if law.drifts() {
                    bail!("the rate of {name} changes between reactions, which this method cannot follow");
                }
                let mut changes = Vec::new();
                for (variable, coefficient) in reaction.stoichiometry() {
                    let Shape::Number(number) = coefficient.shape() else { bail!("a coefficient of {name} varies") };
                    changes.push((variable, sign * number));
                }
                self.changes.push(changes);
                laws.push(law);
            }
        }
        if let Some(member) = setup.members().find(|member| member.is_fired()) {
            bail!("{} is no reaction; give it another Stepper", member.term());
        }
        (self.laws, self.propensities) = (setup.compile(&laws), vec![0.0; laws.len()]);
        Ok(())
    }

    /// Called at the start, and whenever something else has changed what the laws read.
    fn interrupt(&mut self, run: &mut DiscreteRun, time: f64, cause: Interruption) -> Result<f64> {
        if cause == Interruption::Start {
            self.random.seed_once(run.seed()?);
        }
        self.schedule(run, time)
    }

    fn step(&mut self, run: &mut DiscreteRun, time: f64, _horizon: f64) -> Result<Next> {
        let mut left = self.random.uniform() * self.propensities.iter().sum::<f64>();
        let chosen = self.propensities.iter().position(|propensity| {
            left -= propensity;
            left < 0.0
        });
        if let Some(chosen) = chosen {
            let values = run.values(time);
            self.changes[chosen].iter().for_each(|&(variable, change)| values[variable.index()] += change);
        }
        Ok(Next::new(time, self.schedule(run, time)?))
    }
}

ecell_plugin_api::export_dm!();
