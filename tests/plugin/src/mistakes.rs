//! Classes that run, but not as their authors meant.

use ecell_plugin_api::{DiscreteRun, DiscreteStepper, Function, Interruption, Next, Random, Setup, Shape, Variable};
use ecell_plugin_api::{Frame, Law, Parameter, Process, Properties, Result};

#[derive(Properties)]
#[dm(process)]
struct UndeclaredProcess {}

impl Process for UndeclaredProcess {
    fn fire(&mut self, frame: &mut Frame) -> Result {
        frame.set_activity(1.0);
        Ok(())
    }
}

#[derive(Properties)]
#[dm(process)]
struct MuteProcess {}

impl Process for MuteProcess {
    fn law(&self, _: &Law) -> Result {
        Ok(())
    }
}

#[derive(Properties)]
#[dm(process)]
struct CarelessProcess {
    #[property]
    unread: Parameter,
    hidden: f64,
}

impl Process for CarelessProcess {
    fn law(&self, law: &Law) -> Result {
        law.rate(law.number(self.hidden));
        Ok(())
    }
}

/// Leaps by the net rates, rounded at random, with no regard for the counts that are left.
#[derive(Clone, Properties)]
#[dm(discrete_stepper, restartable, unclaimed = "birth, death", unclaimed = "timed rate")]
struct NaiveStepper {
    #[state]
    random: Random,
    laws: Function,
    rates: Vec<f64>,
    changes: Vec<Vec<(Variable, f64)>>,
}

const LEAP: f64 = 1.0 / 32.0;

impl DiscreteStepper for NaiveStepper {
    fn initialize(&mut self, setup: &Setup) -> Result {
        self.laws = setup.compile(&setup.reactions().map(|reaction| reaction.propensity()).collect::<Vec<_>>());
        for reaction in setup.reactions() {
            let change = |(variable, coefficient): (_, ecell_plugin_api::Expr)| match coefficient.shape() {
                Shape::Number(number) => Some((variable, number)),
                _ => None,
            };
            self.changes.push(reaction.stoichiometry().filter_map(change).collect());
        }
        self.rates = vec![0.0; self.changes.len()];
        Ok(())
    }

    fn interrupt(&mut self, _: &mut DiscreteRun, time: f64, _: Interruption) -> Result<f64> {
        self.random.seed_once([1, 2, 3, 4]);
        Ok(time + LEAP)
    }

    fn step(&mut self, run: &mut DiscreteRun, time: f64, _: f64) -> Result<Next> {
        run.seed()?;
        run.evaluate(self.laws, time, &mut self.rates)?;
        for (rate, changes) in self.rates.iter().zip(&self.changes) {
            let firings = (rate * LEAP + self.random.uniform()).floor();
            changes.iter().for_each(|&(variable, change)| run.values(time)[variable.index()] += firings * change);
        }
        Ok(Next::new(time, time + LEAP))
    }
}
