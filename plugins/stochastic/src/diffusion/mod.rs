//! Steps of a network in which channels flow with Gaussian noise, or else fire singly.
//!
//! The length of a step is chosen before its noise is drawn, so that the choice does not bias the noise.

mod heun;
mod partition;
mod stabilised;

use crate::counts::WholeCounts;
use crate::network::{Network, check_epsilon, check_units, is_undershoot, is_valid, longest_look};
use crate::random::Random;
use crate::stoichiometry::Stoichiometry;
use ecell_plugin_api::{Continuity, DifferentialRun, Function, Properties, Result, Setup, Step};
use partition::Partition;
use stabilised::Stabilised;
use std::collections::HashMap;
use std::sync::Arc;

/// Noise enters the interpolant as `s + BULGE · s (1 − s)`. Its square has the mean ½ over a step, as the variance of
/// Brownian motion has; a straight line would give ⅓.
const BULGE: f64 = 0.854;

#[derive(Default)]
struct Model {
    network: Network,
    laws: Function,
    has_drifting_laws: bool,
    /// The channels whose amounts are computed, and how.
    computed: Vec<(usize, Function)>,
}

#[derive(Clone, Properties)]
pub(crate) struct Diffusion {
    /// The relative change of a count allowed in one step, apart from noise; at most 1.
    #[property(name = "Epsilon", default = 0.03, positive)]
    epsilon: f64,
    #[state]
    random: Random,
    #[state]
    partition: Partition,
    #[state]
    stabilised: Stabilised,
    /// The last step: its interval, the bulge of its interpolant, each flowing channel's extent, and the noise in that.
    #[state]
    interval: (f64, f64),
    #[state]
    bulge: f64,
    #[state]
    extents: Vec<f64>,
    #[state]
    noise: Vec<f64>,
    /// The time whose noise was lost when steps were cut short, and is added to the next.
    #[state]
    owed: f64,
    /// What the single channels' total must still integrate to for the next firing. It is kept from step to step,
    /// since which kind of step is taken may depend on it.
    #[state]
    hazard: Option<f64>,
    /// A bound on the next step from how the last ones went.
    #[state]
    longest: f64,
    model: Arc<Model>,
    stoichiometry: Stoichiometry,
    /// The propensities at the start of the step, and at a trial point.
    propensities: Vec<f64>,
    ahead: Vec<f64>,
    trial: Vec<f64>,
    /// For each count, its velocity and the rate at which it relaxes.
    velocities: Vec<f64>,
    relaxations: Vec<f64>,
    whole: WholeCounts,
    /// The counts that something else has set, without their rounding errors.
    rounded: Vec<f64>,
}

/// A step that has been taken, with its extents in [`Diffusion::extents`].
struct Taken {
    end: f64,
    /// What is left of the hazard. If nothing, a channel fires singly at the end, and [`Diffusion::ahead`] has the
    /// propensities to choose by.
    hazard: Option<f64>,
}

impl Diffusion {
    pub(crate) fn initialize(&mut self, setup: &Setup) -> Result {
        check_epsilon(self.epsilon)?;
        let places: HashMap<_, _> = setup.states().into_iter().zip(0..).collect();
        let (network, laws) = Network::new(setup, |variable| places[&variable])?;
        self.whole = WholeCounts::new(setup, &network);
        self.stoichiometry = Stoichiometry::new(&network);
        [self.propensities, self.ahead] = std::array::from_fn(|_| vec![0.0; laws.len()]);
        [self.trial, self.velocities, self.relaxations, self.rounded] =
            std::array::from_fn(|_| vec![0.0; places.len()]);
        self.model = Arc::new(Model {
            laws: setup.compile(&laws.iter().map(|law| law.propensity).collect::<Vec<_>>()),
            has_drifting_laws: laws.iter().any(|law| law.propensity.drifts()),
            computed: network
                .channels
                .iter()
                .enumerate()
                .filter_map(|(j, channel)| Some((j, channel.amounts?)))
                .collect(),
            network,
        });
        Ok(())
    }

    /// With a `threshold`, channels that change counts below it fire singly.
    pub(crate) fn step(&mut self, run: &mut DifferentialRun, step: Step, threshold: Option<f64>) -> Result<f64> {
        let Some(threshold) = threshold.filter(|_| step.continuity != Continuity::Continued) else {
            return self.step_from(run, step.values, step, threshold);
        };
        let mut counts = std::mem::take(&mut self.rounded);
        counts.copy_from_slice(step.values);
        // Later, a count may be fractional because it has flowed.
        let fractional =
            self.whole.round(&mut counts).filter(|it| step.continuity == Continuity::Start && it.1 < threshold);
        let end = self.step_from(run, &counts, step, Some(threshold));
        self.rounded = counts;
        self.whole.warn(fractional.filter(|_| end.is_ok()), run);
        end
    }

    fn step_from(
        &mut self,
        run: &mut DifferentialRun,
        values: &[f64],
        step: Step,
        threshold: Option<f64>,
    ) -> Result<f64> {
        let Step { time, end_values, .. } = step;
        self.extents.resize(self.propensities.len(), 0.0);
        self.noise.resize(self.propensities.len(), 0.0);
        self.partition.resize(self.propensities.len(), threshold);
        self.evaluate_start(run, time, values)?;
        if step.continuity == Continuity::Start {
            self.random = Random::new(run.seed()?);
            check_units(self.model.network.trace_amount(values), run)?;
            (self.interval, self.longest) = ((time, time), f64::INFINITY);
        } else {
            self.close_last_step(time);
        }
        if let Some(threshold) = threshold {
            self.partition.follow(&self.stoichiometry, values, threshold);
        }
        let limit = match self.model.has_drifting_laws {
            true => step.limit.min(time + self.longest.min(longest_look(time, run))),
            // Even a step in which nothing happens must end.
            false => step.limit.min(time + self.longest.min(1e3 * (run.step_interval() + time.abs()))),
        };
        if matches!(step.continuity, Continuity::Start | Continuity::Restart) {
            self.stabilised.disturbed = time;
        }
        let kept = self.hazard.filter(|_| matches!(step.continuity, Continuity::Continued | Continuity::Perturbed));
        let (resolved, hazard) = (self.resolved_step(values), kept.unwrap_or_else(|| self.random.exponential()));
        let taken = match self.stabilised_step(run, values, (time, limit), resolved, hazard)? {
            Some(taken) => taken,
            None => self.heun_step(run, values, (time, limit.min(time + resolved)), hazard)?,
        };
        self.interval = (time, taken.end);
        end_values.copy_from_slice(values);
        if !self.stoichiometry.allows(&self.extents, values) {
            self.bulge = 0.0;
        }
        self.stoichiometry.add_within(&mut self.extents, end_values, |extent| extent);
        self.partition.end_step(&self.extents);
        if let Some(threshold) = threshold {
            self.partition.release(&self.stoichiometry, end_values, threshold, &mut self.random);
        }
        self.hazard = taken.hazard;
        if taken.hazard.is_none() {
            self.fire_one(end_values);
        }
        Ok(taken.end)
    }

    pub(crate) fn interpolant(&mut self, coefficients: &mut [f64]) -> usize {
        let (linear, rest) = coefficients.split_at_mut(self.trial.len());
        let quadratic = &mut rest[..linear.len()];
        linear.fill(0.0);
        quadratic.fill(0.0);
        self.stoichiometry.add(&self.extents, linear);
        self.stoichiometry.add(&self.noise, quadratic);
        for (linear, quadratic) in linear.iter_mut().zip(quadratic) {
            *quadratic *= -self.bulge;
            *linear -= *quadratic;
        }
        2
    }

    /// Accounts for how much of the last step was used, now that the next starts at `time`.
    fn close_last_step(&mut self, time: f64) {
        let (start, end) = self.interval;
        if time >= end {
            self.partition.keep_step();
            (self.owed, self.longest) = (0.0, 2.0 * self.longest);
            return;
        }
        let part = (time - start) / (end - start);
        let bulge = self.bulge * part * (1.0 - part);
        self.partition
            .cut_step(self.extents.iter().zip(&self.noise).map(|(extent, noise)| part * extent + bulge * noise));
        self.owed += time - start - (part + bulge).powi(2) * (end - start + self.owed).max(0.0);
        // Steps much longer than others allow would always owe most of their noise.
        self.longest = (4.0 * (time - start)).max((end - start) / 4.0);
    }

    /// Evaluates the propensities and amounts at a state that has been reached, where they must be valid.
    fn evaluate_start(&mut self, run: &mut DifferentialRun, time: f64, counts: &[f64]) -> Result {
        let model = &*self.model;
        for &(j, function) in &model.computed {
            let changes = self.stoichiometry.of_mut(j);
            run.evaluate(function, time, counts, &mut self.trial[..changes.len()])?;
            model.network.channels[j].set_amounts(changes, &self.trial, run)?;
        }
        run.evaluate(model.laws, time, counts, &mut self.propensities)?;
        for (j, propensity) in self.propensities.iter_mut().enumerate().filter(|(_, value)| !is_valid(**value)) {
            let mut is_excused = is_undershoot(*propensity, time, run)
                || self.stoichiometry.of(j).iter().any(|change| change.overdraws(counts));
            // A law for whole molecules, such as X (X − 1), can be negative between them.
            for round in [f64::floor, f64::ceil] {
                if !is_excused {
                    self.trial.iter_mut().zip(counts).for_each(|(whole, &count)| *whole = round(count));
                    run.evaluate(model.laws, time, &self.trial, &mut self.ahead)?;
                    is_excused = is_valid(self.ahead[j]);
                }
            }
            if !is_excused {
                return Err(model.network.channels[j].invalid(*propensity, run));
            }
            *propensity = 0.0;
        }
        // Left to fire in vain, a fast reaction would hold the steps short for good.
        for (j, propensity) in self.propensities.iter_mut().enumerate().filter(|&(j, _)| !self.partition.flows(j)) {
            if self.stoichiometry.of(j).iter().any(|change| change.overdraws(counts)) {
                *propensity = 0.0;
            }
        }
        Ok(())
    }

    /// Evaluates [`Self::ahead`] where [`Self::extents`] lead from `counts`. What is not valid there counts as 0.
    fn evaluate_ahead(&mut self, run: &mut DifferentialRun, time: f64, counts: &[f64]) -> Result {
        self.trial.copy_from_slice(counts);
        self.stoichiometry.add(&self.extents, &mut self.trial);
        self.trial.iter_mut().zip(counts).for_each(|(trial, count)| *trial = trial.max(count.min(0.0)));
        run.evaluate(self.model.laws, time, &self.trial, &mut self.ahead)?;
        for (j, propensity) in self.ahead.iter_mut().enumerate() {
            let rests = self.propensities[j] == 0.0
                && !self.partition.flows(j)
                && self.stoichiometry.of(j).iter().any(|change| change.overdraws(&self.trial));
            if rests || !is_valid(*propensity) {
                *propensity = 0.0;
            }
        }
        Ok(())
    }

    /// Whether the propensities change little from the start to [`Self::ahead`], or too few firings depend on it.
    fn is_smooth(&self, length: f64) -> bool {
        let (relative, floor) = (4.0 * self.epsilon, self.epsilon * self.epsilon / length);
        self.propensities.iter().zip(&self.ahead).enumerate().all(|(j, (start, end))| {
            let floor = if self.partition.flows(j) { floor / self.epsilon } else { floor };
            (start - end).abs() <= (relative * start).max(floor)
        })
    }

    /// The sum of the propensities of the channels that fire singly.
    fn single_total(&self, propensities: &[f64]) -> f64 {
        self.partition.singles(propensities).sum()
    }

    fn fire_one(&mut self, counts: &mut [f64]) {
        if let Some(channel) = self.partition.choose(&self.ahead, &mut self.random)
            && !self.stoichiometry.of(channel).iter().any(|change| change.overdraws(counts))
        {
            self.stoichiometry.add_one(channel, 1.0, counts);
        }
    }
}
