//! A step over the fluctuations of fast channels that are in balance, as long as the slow ones allow.
//!
//! It is a Chebyshev method for stiff stochastic equations, of the kind of Abdulle, Almuslimani and Vilmart (2018), without
//! damping. With `s` stages it is stable over `2 s²` relaxation times, and needs no Jacobian. For a linear mode of rate
//! `λ`, and `w = λ h / 2 s²`, the stationary variance is `(1 − w/2)² / (1 − w)` of the true one.

use super::heun::LOW_COUNT;
use super::{Diffusion, Taken};
use ecell_plugin_api::{DifferentialRun, Result};
use serde::{Deserialize, Serialize};

/// Fast channels are those above a gap of this ratio in the channels' rates of turnover.
const GAP: f64 = 30.0;
/// The method pays from this many resolved steps on.
const LEAST_GAIN: f64 = 4.0;
const MAX_STAGES: f64 = 100.0;
/// How many standard deviations a fast count may lie from its balance before a step, and move in one.
const BALANCE: f64 = 4.0;
const SURPRISE: f64 = 10.0;
/// The method does not damp, so what is left of a disturbance must have decayed first, for this many relaxation times.
const SETTLING: f64 = 4.0;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Stabilised {
    /// Steps to take before trying again, and how many after the next failure.
    pause: u32,
    next_pause: u32,
    /// When the counts last jumped, or were seen out of balance.
    pub(super) disturbed: f64,
    /// Each channel's turnover; then the difference between the extents of two stages.
    #[serde(skip)]
    scratch: Vec<f64>,
}

impl Stabilised {
    fn give_up<T>(&mut self) -> Result<Option<T>> {
        self.next_pause = (2 * self.next_pause + 1).min(1000);
        self.pause = self.next_pause;
        Ok(None)
    }
}

impl Diffusion {
    /// The rate of turnover of the fastest flowing channel below the first gap; 0 if there is none below it, as a single
    /// channel then sets the pace.
    fn slow_turnover(&mut self, counts: &[f64]) -> f64 {
        let turnover = |j: usize| {
            let changes = self.stoichiometry.of(j).iter();
            let shares = changes.map(|change| change.amount * change.amount / counts[change.place].max(1.0));
            self.propensities[j] * shares.fold(0.0, f64::max)
        };
        let rates = &mut self.stabilised.scratch;
        rates.clear();
        rates.extend((0..self.propensities.len()).filter(|&j| self.partition.flows(j)).map(turnover));
        rates.sort_unstable_by(|a, b| b.total_cmp(a));
        rates.windows(2).find(|pair| pair[0] > GAP * pair[1]).map_or(0.0, |pair| pair[1])
    }

    /// The longest step for the slow channels, and counts, if the fast ones are in balance. It needs [`Self::resolved_step`] first.
    fn slow_step(&mut self, time: f64, counts: &[f64]) -> Option<f64> {
        let slow = self.slow_turnover(counts);
        let (mut length, mut longest) = (self.epsilon / slow, f64::INFINITY);
        if slow == 0.0 {
            length = 1.0 / self.single_total(&self.propensities);
        }
        for ((count, velocity), relaxation) in counts.iter().zip(&self.velocities).zip(&self.relaxations) {
            let is_fast = relaxation * length >= 1.0;
            let is_balanced = velocity.abs() <= relaxation * (BALANCE * count.sqrt() + 0.1 * self.epsilon * count);
            if is_fast && !is_balanced {
                self.stabilised.disturbed = time;
            }
            if is_fast && relaxation * (time - self.stabilised.disturbed) < SETTLING {
                return None;
            }
            if !is_fast {
                longest = longest.min(self.epsilon * count.max(LOW_COUNT) / velocity.abs());
            }
        }
        Some(length.min(longest)).filter(|length| length.is_finite())
    }

    /// As [`Self::heun_step`]; `None` if it would be no better than a `resolved` step.
    pub(super) fn stabilised_step(
        &mut self,
        run: &mut DifferentialRun,
        counts: &[f64],
        (start, limit): (f64, f64),
        resolved: f64,
        hazard: f64,
    ) -> Result<Option<Taken>> {
        let (single_total, worthwhile) = (self.single_total(&self.propensities), LEAST_GAIN * resolved);
        if self.stabilised.pause > 0 || worthwhile > (limit - start).min(1.0 / single_total) {
            self.stabilised.pause = self.stabilised.pause.saturating_sub(1);
            return Ok(None);
        }
        // A mode is at most as fast as the counts that one channel consumes and makes, together.
        let joint = |j| self.stoichiometry.of(j).iter().map(|change| self.relaxations[change.place]).sum();
        let fastest = (0..self.extents.len()).filter(|&j| self.partition.flows(j)).map(joint).fold(0.0, f64::max);
        let Some(length) = self.slow_step(start, counts).filter(|&length| length > worthwhile) else {
            return self.stabilised.give_up();
        };
        let mut end = limit.min(start + length.min(MAX_STAGES * MAX_STAGES / (2.0 * fastest)));
        self.extents.fill(0.0);
        while self.model.has_drifting_laws {
            self.evaluate_ahead(run, end.next_down(), counts)?;
            if self.is_smooth(4.0 * (end - start)) {
                break;
            }
            end = f64::midpoint(start, end);
            if end - start < worthwhile {
                return self.stabilised.give_up();
            }
        }
        let firing = (start + hazard / single_total).max(start.next_up());
        let (left, end) = ((firing >= end).then(|| (hazard - single_total * (end - start)).max(0.0)), firing.min(end));
        // The number of stages varies, because each number leaves modes of certain rates undamped.
        let stages = ((2.0 * fastest * (end - start)).sqrt() + 1.0 + 2.0 * self.random.uniform()).floor();
        self.take_stages(run, counts, (start, end), stages)?;
        self.trial.copy_from_slice(counts);
        self.stoichiometry.add(&self.extents, &mut self.trial);
        let is_expected = |(start, end): (&f64, &f64)| {
            *end >= 0.0 && (end - start).abs() <= 3.0 * self.epsilon * start + SURPRISE * start.max(1.0).sqrt()
        };
        if !counts.iter().zip(&self.trial).all(is_expected) {
            return self.stabilised.give_up();
        }
        self.ahead.copy_from_slice(&self.propensities);
        (self.bulge, self.stabilised.next_pause) = (0.0, 0);
        Ok(Some(Taken { end, hazard: left }))
    }

    fn take_stages(
        &mut self,
        run: &mut DifferentialRun,
        counts: &[f64],
        (start, end): (f64, f64),
        stages: f64,
    ) -> Result {
        let (length, stride) = (end - start, (end - start) / (stages * stages));
        self.stabilised.scratch.clear();
        for (j, propensity) in self.propensities.iter().enumerate() {
            let variance = propensity * (length + self.owed).max(0.0);
            self.noise[j] = if self.partition.flows(j) { variance.sqrt() * self.random.normal() } else { 0.0 };
            self.extents[j] = self.noise[j] / (4.0 * stages);
            self.stabilised.scratch.push(self.noise[j] / stages);
        }
        for stage in 0..stages as u32 {
            self.evaluate_ahead(run, start + stride * f64::from(stage * stage), counts)?;
            let (weight, kept) = if stage == 0 { (stride, 0.0) } else { (2.0 * stride, 1.0) };
            for (j, difference) in self.stabilised.scratch.iter_mut().enumerate() {
                if self.partition.flows(j) {
                    *difference += weight * self.ahead[j];
                    self.extents[j] = kept * self.extents[j] + *difference;
                }
            }
        }
        Ok(())
    }
}
