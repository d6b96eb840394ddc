//! Gillespie's exact stochastic simulation.

use crate::exact::{Exact, Progress};
use crate::network::{Network, check_units};
use crate::random::Random;
use ecell_plugin_api::{DiscreteRun, DiscreteStepper, Interruption, Next, Properties, Result, Setup, Variable, bail};
use std::sync::Arc;

/// About a millisecond's work.
const MAX_STEPS: u64 = 1 << 16;
/// Firings to come before the next output that are worth a warning, once a run has had `LONG_RUN` of them.
const MANY_FIRINGS: f64 = 1e10;
const LONG_RUN: i64 = 1 << 27;
/// A run stops if `MAX_FIRINGS` firings are to come, and there are `LARGE_COUNT` molecules to keep them coming.
const MAX_FIRINGS: f64 = 1e11;
const LARGE_COUNT: f64 = 1e10;
const REMEDY: &str = "use `--method tau-leap`, `hybrid` or `ode`, or scale the model to a smaller volume";

/// Exact stochastic simulation: fires its reactions one at a time, with their rates as propensities.
///
/// Propensities that move between firings are integrated. A firing that would take a count below zero does not happen.
#[derive(Clone, Properties)]
#[dm(discrete_stepper, restartable, alias = "NRStepper", state_version = crate::STATE_VERSION)]
struct DiscreteEventStepper {
    /// Accepted from E-Cell 3 models; has no effect.
    #[property(name = "Tolerance")]
    tolerance: f64,
    /// Always 0: every firing interrupts the Steppers that depend on it.
    #[property(name = "TimeScale", output)]
    time_scale: f64,
    /// The FullID of the Process that fired last.
    #[property(name = "LastProcess", output)]
    last_process: String,
    #[property(flatten)]
    exact: Exact,
    #[state]
    steps: i64,
    #[state]
    has_warned: bool,
    names: Arc<[String]>,
}

impl DiscreteStepper for DiscreteEventStepper {
    fn initialize(&mut self, setup: &Setup) -> Result {
        let (network, laws) = Network::new(setup, Variable::index)?;
        self.exact.initialize(setup, network, &laws);
        self.names = setup.members().map(|member| member.term()).collect();
        Ok(())
    }

    fn interrupt(&mut self, run: &mut DiscreteRun, time: f64, cause: Interruption) -> Result<f64> {
        if cause == Interruption::Start {
            self.exact.random = Random::new(run.seed()?);
            let largest = self.exact.network().largest(run.values(time));
            check_units(self.exact.network().trace_amount(run.values(time)), run)?;
            if let Some((variable, count)) = largest.filter(|&(_, count)| count + 1.0 == count) {
                bail!(
                    "{} has {count:e} molecules, too many to count one by one; {REMEDY}",
                    run.variable_term(variable)
                );
            }
        }
        match cause {
            Interruption::Drift => self.exact.draw_drifting(run, time)?,
            _ => {
                self.exact.round_counts(run, time);
                self.exact.restart(run, time)?;
            }
        }
        Ok(self.exact.next())
    }

    fn step(&mut self, run: &mut DiscreteRun, time: f64, horizon: f64) -> Result<Next> {
        let progress = self.exact.advance(run, time, horizon, MAX_STEPS)?;
        self.steps += progress.steps as i64;
        if let Some(channel) = progress.channel {
            self.last_process.clone_from(&self.names[self.exact.network().channels[channel].member]);
        }
        if progress.steps >= MAX_STEPS / 16 {
            self.check_firing_rate(run, progress, time, horizon)?;
        }
        Ok(Next::new(progress.last, self.exact.next()).steps(progress.steps))
    }
}

impl DiscreteEventStepper {
    /// Speaks up if at the firing rate since `start` the horizon is out of reach.
    fn check_firing_rate(&mut self, run: &mut DiscreteRun, progress: Progress, start: f64, horizon: f64) -> Result {
        let rate = progress.steps as f64 / (progress.last - start);
        let to_come = if horizon < f64::MAX { rate * (horizon - progress.last) } else { 0.0 };
        let Some(channel) = progress.channel.filter(|_| to_come > MANY_FIRINGS || rate.is_infinite()) else {
            return Ok(());
        };
        let (counts, name) = (run.values(progress.last), &self.last_process);
        let changes = &self.exact.network().channels[channel].changes;
        let count = changes.iter().map(|change| counts[change.place]).fold(0.0, f64::max);
        if to_come > MAX_FIRINGS && count > LARGE_COUNT {
            bail!("with {count:.1e} molecules in {name}, exact simulation needs about {to_come:.0e} firings; {REMEDY}");
        }
        if self.steps > LONG_RUN && rate.is_infinite() {
            bail!("{name} fires too often for the time to advance; {REMEDY}");
        }
        if self.steps > LONG_RUN && !std::mem::replace(&mut self.has_warned, true) {
            run.warn(&format!("at this rate exact simulation needs over {to_come:.0e} more firings; {REMEDY}"));
        }
        Ok(())
    }
}
