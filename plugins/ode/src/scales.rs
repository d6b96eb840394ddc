//! Absolute tolerances that follow each state's size through a run.
//!
//! Near its peak a state may err by a small fraction of the peak. As it falls its tolerance falls with it, since it may
//! rise again from there. One that rises from 0 grows like a power of its age, and soon outgrows its early errors.

use serde::{Deserialize, Serialize};

/// Keeps the square of a weight finite.
pub(crate) const MIN_ABSOLUTE_TOLERANCE: f64 = 1e-150;
/// The error allowed, in relative tolerances, is this fraction of the peak,
const OF_PEAK: f64 = 1e-4;
/// or this multiple of a state that has fallen far below it.
const OF_FALLEN: f64 = 10.0;
/// It is at least this fraction of the peak, since every order of a decay costs ten to twenty steps.
pub(crate) const DEPTH: f64 = 1e-40;
/// In parts of its peak, where a state is no longer accurate, and where it counts as back.
const LOST: f64 = 1e2 * DEPTH;
const RETURNED: f64 = 1e6 * DEPTH;
/// A rising state may err by the relative tolerance at this multiple of its age,
const OUTGROWN: f64 = 10.0;
/// but by no more than this fraction of its size,
const MAX_RISING_ERROR: f64 = 1e-2;
/// and at least by this fraction of its usual tolerance, since no method follows a high power from 0.
const SEED: f64 = 1e-22;
/// That is at most this fraction of what a dose or an inflow has shown of its scale.
const REVEALED_SEED: f64 = 1e-16;
/// It has stopped rising once it grows more slowly than this power of its age.
const MIN_POWER: f64 = 1.5;
/// The least and the most steps between two looks at the rounding errors.
const NOISE_INTERVALS: [u32; 2] = [64, 1024];
/// A tolerance is kept at this multiple of what they may add up to in a step.
const NOISE_MARGIN: f64 = 10.0;
/// That power rises by 1 for each e-fold of exponential growth.
const MAX_TREND: f64 = 0.5;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Scales {
    /// One for each differential state, or none if the user has given the absolute tolerance.
    states: Vec<Scale>,
    rising: Vec<Rising>,
    /// The Stepper's own bound on absolute tolerances.
    bound: f64,
    /// Whether a lost state has risen again.
    pub(crate) has_returning: bool,
    /// The states whose tolerances the rounding errors of their rates come near, with those errors.
    noisy: Vec<(usize, f64)>,
    /// The steps since those were asked for, and between two such times.
    noise_age: u32,
    noise_interval: u32,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Scale {
    peak: f64,
    /// The tolerance that the kernel guessed, from the state's first value or from its neighbours.
    guess: f64,
    /// A bound on its tolerance as it leaves 0.
    seed: f64,
    is_rising: bool,
    /// Whether it has decayed beyond what is followed, and has not been seen to return.
    is_lost: bool,
}

/// A state that is 0, or has left 0 and grows faster than linearly.
#[derive(Clone, Serialize, Deserialize)]
struct Rising {
    state: usize,
    /// When it was last 0.
    birth: f64,
    /// Its age, its size and the power of its age that it grew as, at the last step.
    age: f64,
    size: f64,
    power: f64,
}

/// These are one instruction each, which `max` and `min` are not.
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

impl Scale {
    /// The tolerance of a state that has not fallen.
    fn usual(&self, relative: f64) -> f64 {
        self.guess.max(OF_PEAK * relative * self.peak)
    }
}

impl Scales {
    /// Starts anew from the kernel's tolerances for the differential states. Without any, nothing is followed.
    pub(crate) fn reset(&mut self, guesses: &[f64], bound: f64) {
        self.states.clear();
        self.states.extend(guesses.iter().map(|&guess| Scale { guess, seed: f64::INFINITY, ..Scale::default() }));
        self.rising.clear();
        self.rising.reserve(guesses.len());
        self.noisy.clear();
        (self.bound, self.noise_age, self.noise_interval) = (bound, 0, NOISE_INTERVALS[0]);
    }

    pub(crate) fn is_given(&self) -> bool {
        self.states.is_empty()
    }

    /// Whether a state is 0, or was at the last step.
    pub(crate) fn has_unborn(&self) -> bool {
        self.rising.iter().any(|rising| rising.size == 0.0)
    }

    /// After a jump. The states that were 0 take their scales from what they have been set to, or from what `rates` would
    /// give them in a step of `h`, and the rest of them from the largest of those.
    pub(crate) fn reveal(&mut self, values: &[f64], rates: &[f64], h: f64) {
        let size = |state: usize| values[state].abs().max(h * rates[state].abs());
        let unborn = self.rising.iter().filter(|rising| rising.size == 0.0);
        let largest = unborn.clone().map(|rising| size(rising.state)).fold(0.0, f64::max);
        for state in unborn.map(|rising| rising.state).filter(|_| largest > 0.0) {
            let scale = &mut self.states[state];
            scale.seed = scale.seed.min(REVEALED_SEED * if size(state) > 0.0 { size(state) } else { largest });
        }
    }

    /// Sets the tolerances for a step from `values`, which [`Scales::follow_rising`] must then amend.
    #[inline]
    pub(crate) fn follow(&mut self, time: f64, values: &[f64], relative: f64, absolute: &mut [f64]) {
        for (state, ((scale, value), absolute)) in self.states.iter_mut().zip(values).zip(absolute).enumerate() {
            let size = value.abs();
            if size == 0.0 && !scale.is_lost && !std::mem::replace(&mut scale.is_rising, true) {
                self.rising.push(Rising { state, birth: time, age: 0.0, size, power: f64::NAN });
            }
            scale.peak = larger(scale.peak, size);
            scale.is_lost |= size > 0.0 && size < LOST * scale.peak;
            self.has_returning |= scale.is_lost && size > RETURNED * scale.peak;
            let wanted = smaller(relative * smaller(OF_PEAK * scale.peak, OF_FALLEN * size), self.bound);
            *absolute = larger(wanted, DEPTH * scale.peak + MIN_ABSOLUTE_TOLERANCE);
        }
    }

    #[inline]
    pub(crate) fn follow_rising(&mut self, time: f64, values: &[f64], relative: f64, absolute: &mut [f64]) {
        let states = &mut self.states;
        self.rising.retain_mut(|rising| {
            let (scale, size) = (&mut states[rising.state], values[rising.state].abs());
            let usual = scale.usual(relative).min(self.bound);
            let (least, mut wanted) = ((SEED * usual).min(scale.seed).max(MIN_ABSOLUTE_TOLERANCE), 0.0);
            if size == 0.0 {
                rising.birth = time;
            }
            let age = time - rising.birth;
            if rising.size > 0.0 && rising.age > 0.0 && age > rising.age {
                let growth = (size / rising.size).ln();
                let power = growth / (age / rising.age).ln();
                scale.is_rising = power > MIN_POWER || relative * size < least;
                // A falling power tells how many e-folds are left. A rising one means that errors grow with the state.
                let trend = (power - std::mem::replace(&mut rising.power, power)) / growth;
                let ahead = if trend > MAX_TREND {
                    0.0
                } else {
                    (OUTGROWN.ln() * (power - 1.0)).min(0.3 * power / trend.abs())
                };
                wanted = (relative * ahead.exp()).min(MAX_RISING_ERROR) * size;
            }
            (rising.age, rising.size, scale.peak) = (age, size, scale.peak.max(size));
            absolute[rising.state] = wanted.min(usual).max(least);
            scale.is_rising
        });
    }

    /// The states that have fallen too far to be followed, with their peaks.
    pub(crate) fn lost(&self) -> impl Iterator<Item = (usize, f64)> {
        self.states.iter().enumerate().filter(|(_, scale)| scale.is_lost).map(|(state, scale)| (state, scale.peak))
    }

    /// Takes the states that have returned off that list.
    pub(crate) fn forget_returned(&mut self, values: &[f64]) {
        self.states
            .iter_mut()
            .zip(values)
            .for_each(|(scale, value)| scale.is_lost &= value.abs() <= RETURNED * scale.peak);
        self.has_returning = false;
    }

    /// Counts steps, and says whether to ask for the rounding errors: only if some state is held more tightly than usual.
    #[inline]
    pub(crate) fn is_noise_due(&mut self, steps: u32, relative: f64, absolute: &[f64]) -> bool {
        self.noise_age += steps;
        if self.noise_age < self.noise_interval {
            return false;
        }
        self.noise_age = 0;
        let is_tight = |(scale, absolute): (&Scale, &f64)| *absolute < 0.1 * scale.usual(relative);
        !self.noisy.is_empty() || self.states.iter().zip(absolute).any(is_tight)
    }

    pub(crate) fn set_noise(&mut self, errors: &[f64], h: f64, values: &[f64], relative: f64, absolute: &[f64]) {
        let matters = |&i: &usize| {
            let allowed = absolute[i] + relative * values[i].abs();
            1e2 * h * errors[i] > allowed && allowed < self.states[i].usual(relative)
        };
        self.noisy.clear();
        self.noisy.extend((0..self.states.len()).filter(matters).map(|state| (state, errors[state])));
        let [least, most] = NOISE_INTERVALS;
        self.noise_interval = if self.noisy.is_empty() { (2 * self.noise_interval).min(most) } else { least };
    }

    /// Loosens a state's tolerance towards its usual one, until the next look at the rounding errors.
    pub(crate) fn relax(&mut self, state: usize, h: f64, absolute: &[f64]) {
        if state < self.states.len() {
            self.noisy.retain(|noisy| noisy.0 != state);
            self.noisy.push((state, absolute[state] / h));
            (self.noise_age, self.noise_interval) = (0, NOISE_INTERVALS[0]);
        }
    }

    #[inline]
    pub(crate) fn allow_for_noise(&self, h: f64, relative: f64, absolute: &mut [f64]) {
        for &(state, error) in &self.noisy {
            absolute[state] = absolute[state].max((NOISE_MARGIN * h * error).min(self.states[state].usual(relative)));
        }
    }
}
