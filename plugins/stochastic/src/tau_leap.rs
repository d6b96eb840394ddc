//! Explicit tau-leaping, after Cao, Gillespie and Petzold (2006).
//!
//! Their bound on a count's net change lets leaps at a steady state grow until they inflate the variance. Here the bound
//! is on what is made or consumed, whichever is more, which keeps a leap within `Epsilon` of a relaxation time.

use crate::exact::Exact;
use crate::network::{Law, Network, check_epsilon, check_units, longest_look};
use crate::random::Random;
use crate::stoichiometry::Stoichiometry;
use ecell_plugin_api::product::Product;
use ecell_plugin_api::{
    DiscreteRun, DiscreteStepper, Function, Interruption, Next, Properties, Result, Setup, Shape, Variable,
};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A channel is critical, and fires singly, if it changes a count that matters and is under this many of its changes.
const CRITICAL: f64 = 10.0;
/// A leap of fewer firings than this gives way to a burst of exact steps.
const LEAST_FIRINGS: f64 = 10.0;
const BURST: u64 = 100;

/// Tau-leaping: fires many reactions at once, in Poisson numbers, over intervals in which no propensity changes much.
///
/// Counts stay whole and never go negative. Where a leap would gain little it takes exact steps.
#[derive(Clone, Properties)]
#[dm(discrete_stepper, restartable, state_version = crate::STATE_VERSION)]
struct TauLeapStepper {
    /// The relative change of a propensity allowed in one leap; at most 1.
    #[property(name = "Epsilon", default = 0.03, positive)]
    epsilon: f64,
    /// The length of the last leap.
    #[property(name = "Tau", default = f64::INFINITY, unit = "s", output)]
    tau: f64,
    /// Leaps taken.
    #[property(name = "Leaps", work)]
    leaps: i64,
    #[property(flatten)]
    exact: Exact,
    #[state]
    phase: Phase,
    /// Of the leap under way.
    #[state]
    firings: Vec<f64>,
    laws: Function,
    has_drifting_laws: bool,
    has_fired_members: bool,
    /// By place, the highest order of a reaction that depends on the count; 0 if none does.
    orders: Arc<[f64]>,
    stoichiometry: Stoichiometry,
    /// The propensities of the channels that leap and of those that are critical; each channel has 0 in one of the two.
    leaping: Vec<f64>,
    critical: Vec<f64>,
    /// The propensities at the start, middle and end of a leap.
    samples: [Vec<f64>; 3],
    /// By place, the rates at which the count is made and consumed.
    turnover: Vec<[f64; 2]>,
}

/// What the next step does.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
enum Phase {
    /// There is none until other Steppers have gone on.
    #[default]
    Waiting,
    Exact {
        steps_left: u64,
    },
    /// Applies the firings at the middle of their interval, so that the values held on either side do not lag.
    Middle(Leap),
    End(Leap),
    /// Applies what an interrupted leap still owes, or has taken too soon.
    Correcting(f64),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Leap {
    start: f64,
    end: f64,
    /// The critical channel that fires at the end.
    critical: Option<usize>,
}

/// How many powers of the counts a law has; 2 for one that is no plain product.
fn order(law: &Law) -> f64 {
    let product = Product::of(law.propensity);
    let factors = product.factors.iter().chain(&product.divisors).filter(|factor| factor.varies());
    let is_count = |factor| product.is_falling(factor) || matches!(factor.shape(), Shape::Variable(_));
    factors.map(|&factor| if is_count(factor) { 1.0 } else { 2.0 }).sum::<f64>().clamp(1.0, 4.0)
}

impl DiscreteStepper for TauLeapStepper {
    fn initialize(&mut self, setup: &Setup) -> Result {
        check_epsilon(self.epsilon)?;
        let (network, laws) = Network::new(setup, Variable::index)?;
        self.stoichiometry = Stoichiometry::new(&network);
        let mut orders = vec![0.0; self.stoichiometry.span()];
        for law in &laws {
            let order = order(law);
            let shared = law.changed.iter().copied().filter(|&variable| setup.is_shared(variable));
            for variable in setup.reads(law.propensity).into_iter().chain(shared) {
                if let Some(highest) = orders.get_mut(variable.index()) {
                    *highest = order.max(*highest);
                }
            }
        }
        self.turnover = vec![[0.0; 2]; orders.len()];
        self.orders = orders.into();
        self.laws = setup.compile(&laws.iter().map(|law| law.propensity).collect::<Vec<_>>());
        self.has_drifting_laws = laws.iter().any(|law| law.propensity.drifts());
        self.has_fired_members = setup.members().any(|member| member.is_fired());
        let zeros = vec![0.0; laws.len()];
        self.samples = std::array::from_fn(|_| zeros.clone());
        (self.leaping, self.critical) = (zeros.clone(), zeros);
        self.exact.initialize(setup, network, &laws);
        Ok(())
    }

    fn interrupt(&mut self, run: &mut DiscreteRun, time: f64, cause: Interruption) -> Result<f64> {
        if cause == Interruption::Start {
            self.exact.random = Random::new(run.seed()?);
            check_units(self.exact.network().trace_amount(run.values(time)), run)?;
        }
        if cause != Interruption::Drift {
            self.exact.round_counts(run, time);
        }
        match (cause, self.phase) {
            (Interruption::Start, _) | (_, Phase::Waiting) => self.schedule(run, time)?,
            (Interruption::Jump, Phase::Exact { .. }) => self.exact.restart(run, time)?,
            (Interruption::Drift, Phase::Exact { .. }) => self.exact.draw_drifting(run, time)?,
            (Interruption::Jump, Phase::Middle(leap) | Phase::End(leap)) => self.cut(run, leap, time)?,
            _ => {}
        }
        Ok(self.next())
    }

    fn step(&mut self, run: &mut DiscreteRun, time: f64, horizon: f64) -> Result<Next> {
        let (mut last, mut steps) = (time, 1);
        match self.phase {
            Phase::Waiting => {}
            Phase::Exact { steps_left } => {
                let progress = self.exact.advance(run, time, horizon, steps_left)?;
                (last, steps) = (progress.last, progress.steps);
                self.phase = Phase::Exact { steps_left: steps_left - steps };
                if steps == steps_left {
                    self.schedule(run, last)?;
                }
            }
            Phase::Middle(leap) => {
                self.apply(run, time)?;
                self.phase = Phase::End(leap);
            }
            Phase::End(leap) => {
                if let Some(channel) = leap.critical
                    && self.exact.fire(run, channel, time)?
                    && self.has_fired_members
                {
                    run.fire(time)?;
                }
                self.schedule(run, time)?;
            }
            Phase::Correcting(_) => {
                self.apply(run, time)?;
                self.schedule(run, time)?;
            }
        }
        Ok(Next::new(last, self.next()).steps(steps))
    }
}

impl TauLeapStepper {
    fn next(&self) -> f64 {
        match self.phase {
            Phase::Waiting => f64::INFINITY,
            Phase::Exact { .. } => self.exact.next(),
            Phase::Middle(leap) => f64::midpoint(leap.start, leap.end),
            Phase::End(leap) => leap.end,
            Phase::Correcting(time) => time,
        }
    }

    fn apply(&mut self, run: &mut DiscreteRun, time: f64) -> Result {
        self.firings.resize(self.leaping.len(), 0.0);
        self.stoichiometry.add_within(&mut self.firings, run.values(time), f64::floor);
        if self.has_fired_members { run.fire(time) } else { Ok(()) }
    }

    /// Ends a leap at `time`. Its firings are spread evenly, so a binomial number of them have happened by then.
    fn cut(&mut self, run: &mut DiscreteRun, leap: Leap, time: f64) -> Result {
        let (elapsed, is_applied) =
            ((time - leap.start) / (leap.end - leap.start), matches!(self.phase, Phase::End(_)));
        for firings in self.firings.iter_mut().filter(|firings| **firings > 0.0) {
            *firings = self.exact.random.binomial(*firings, elapsed) - if is_applied { *firings } else { 0.0 };
        }
        self.phase = Phase::Correcting(time);
        if self.firings.iter().all(|&firings| firings == 0.0) { self.schedule(run, time) } else { Ok(()) }
    }

    /// Draws the next leap, or begins a burst of exact steps.
    fn schedule(&mut self, run: &mut DiscreteRun, time: f64) -> Result {
        // Even without drift a leap ends there, because it may be the time of an event.
        let known = match run.known_until() {
            known if known > time => known,
            _ if self.has_drifting_laws => {
                self.phase = Phase::Waiting;
                return Ok(());
            }
            _ => f64::INFINITY,
        };
        run.evaluate(self.laws, time, &mut self.samples[0])?;
        for (channel, propensity) in self.exact.network().channels.iter().zip(&mut self.samples[0]) {
            *propensity = channel.admit(*propensity, run, time)?;
        }
        let mut tau = self.select_tau(run.values(time));
        if self.has_drifting_laws {
            tau = tau.min(longest_look(time, run));
        }
        let (leaping, critical) = (self.leaping.iter().sum::<f64>(), self.critical.iter().sum::<f64>());
        // Each leap costs a pass over all channels, and ends at the first critical firing.
        let least = LEAST_FIRINGS.max(self.leaping.len() as f64);
        while tau.min(known - time).min(1.0 / critical) * leaping >= least && time + tau > time {
            match self.draw(run, time, known.min(time + tau))? {
                Some(leap) => {
                    (self.phase, self.tau, self.leaps) = (Phase::Middle(leap), leap.end - time, self.leaps + 1);
                    return Ok(());
                }
                None => tau = tau.min(known - time) / 2.0,
            }
        }
        self.phase = Phase::Exact { steps_left: BURST.max(4 * self.leaping.len() as u64) };
        self.exact.restart(run, time)
    }

    /// Sorts the channels into leaping and critical, and returns how long the first may leap.
    fn select_tau(&mut self, counts: &[f64]) -> f64 {
        let network = self.exact.network();
        network.species.iter().for_each(|&(_, place)| self.turnover[place] = [0.0; 2]);
        for (j, channel) in network.channels.iter().enumerate() {
            let propensity = if channel.lacks_reactants(counts) { 0.0 } else { self.samples[0][j] };
            let is_critical = channel.amounts.is_some()
                || channel.changes.iter().any(|change| {
                    let matters = change.amount < 0.0 || self.orders[change.place] > 0.0;
                    matters && counts[change.place] < CRITICAL * change.amount.abs()
                });
            (self.leaping[j], self.critical[j]) = if is_critical { (0.0, propensity) } else { (propensity, 0.0) };
            for change in &channel.changes {
                self.turnover[change.place][usize::from(change.amount < 0.0)] += change.amount.abs() * self.leaping[j];
            }
        }
        let bound = |&(_, place): &(Variable, usize)| {
            let [made, consumed] = self.turnover[place];
            (self.epsilon * counts[place] / self.orders[place].max(1.0)).max(1.0) / made.max(consumed)
        };
        network.species.iter().map(bound).fold(f64::INFINITY, f64::min)
    }

    /// Draws the firings up to `end`, or up to a critical one before it. `None` if the leap is too long.
    fn draw(&mut self, run: &mut DiscreteRun, start: f64, mut end: f64) -> Result<Option<Leap>> {
        if self.has_drifting_laws && !self.is_smooth(run, start, end)? {
            return Ok(None);
        }
        // Simpson's rule for the mean of each propensity.
        let [first, middle, last] = &self.samples;
        let mean = |(j, &propensity): (usize, &f64)| match self.has_drifting_laws {
            true if propensity > 0.0 || first[j] == 0.0 => (first[j] + 4.0 * middle[j] + last[j]).max(0.0) / 6.0,
            _ => propensity,
        };
        let random = &mut self.exact.random;
        let singles = self.critical.iter().enumerate().map(mean);
        let first_single = start + random.exponential() / singles.clone().sum::<f64>();
        let critical = if first_single < end { random.choose(singles) } else { None };
        end = end.min(first_single);
        // A channel at rest at the start fires singly, whatever drift makes of it.
        let leaping = self.leaping.iter().enumerate().map(|item| if *item.1 > 0.0 { mean(item) } else { 0.0 });
        self.firings.clear();
        self.firings.extend(leaping.map(|propensity| random.poisson(propensity * (end - start))));
        let is_allowed = self.stoichiometry.allows(&self.firings, run.values(start));
        Ok(is_allowed.then_some(Leap { start, end, critical }))
    }

    /// Samples the propensities up to `end`, and tells whether they drift little.
    fn is_smooth(&mut self, run: &mut DiscreteRun, start: f64, end: f64) -> Result<bool> {
        let [first, middle, last] = &mut self.samples;
        run.evaluate(self.laws, f64::midpoint(start, end), middle)?;
        run.evaluate(self.laws, end.next_down(), last)?;
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= self.epsilon * a.max(self.epsilon / (end - start));
        Ok(first.iter().zip(&*middle).chain(first.iter().zip(&*last)).all(is_near))
    }
}
