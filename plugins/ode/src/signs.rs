//! A state crosses 0 from above only where its rate at 0 is negative. Otherwise the crossing is an error, however small
//! its estimate: beyond 0 a saturating law has a pole, and an even power drives the state away.

use crate::context::{Context, Failures};
use crate::equations::Equations;
use crate::methods::{RETREAT, Trial};
use ecell_plugin_api::Result;
use serde::{Deserialize, Serialize};

/// A state that ends more than this many tolerances below 0 has not just undershot.
const NEAR: f64 = 4.0;

/// A state that a trial has taken below 0.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Undershoot {
    pub(crate) state: usize,
    /// The end value that the method gave.
    pub(crate) value: f64,
}

impl<E: Equations> Context<'_, E> {
    /// For a trial that has passed its error test. Moves states that undershoot within their tolerance to 0, or returns
    /// the factor by which the step must shrink. `slope` gives a state's slope at the end.
    #[inline(always)]
    pub(crate) fn keep_signs(&mut self, trial: &mut Trial, slope: impl Fn(usize) -> f64) -> Result<Option<f64>> {
        self.failures.undershoots.clear();
        // The sign bit is set in this if it is set at the end of a state and not at its start.
        let bits = trial
            .values
            .iter()
            .zip(&*trial.end_values)
            .fold(0, |bits, (from, to)| bits | (!from.to_bits() & to.to_bits()));
        if f64::from_bits(bits).is_sign_negative() { self.check_crossings(trial, slope) } else { Ok(None) }
    }

    #[inline(never)]
    fn check_crossings(&mut self, trial: &mut Trial, slope: impl Fn(usize) -> f64) -> Result<Option<f64>> {
        let crossings =
            (0..self.structure.differential()).filter(|&i| trial.values[i] >= 0.0 && trial.end_values[i] < 0.0);
        self.failures.undershoots.extend(crossings.map(|state| Undershoot { state, value: trial.end_values[state] }));
        let (Failures { undershoots, point, rates, .. }, tolerance) = (&mut *self.failures, &*self.tolerance);
        // The error test takes a mean, which allows each state more.
        let is_far = |it: &Undershoot| tolerance.root_mean((it.value * tolerance.weights[it.state]).powi(2)) > NEAR;
        let may_go_on = |it: &Undershoot| slope(it.state) < 0.0 || is_far(it);
        if tolerance.scales.is_given() {
            // Such a tolerance may exceed whole pools, which clamping would fill. What returns by itself is left to.
            undershoots.retain(may_go_on);
        }
        if undershoots.iter().any(may_go_on) {
            point.copy_from_slice(trial.end_values);
            undershoots.iter().for_each(|it| point[it.state] = 0.0);
            self.equations.rates(trial.end, point, rates)?;
            // A potential may pass through a point at which its currents are not defined.
            undershoots.retain(|it| !may_go_on(it) || rates[it.state] >= 0.0);
        }
        let fraction = |it: &Undershoot| (trial.values[it.state] / (trial.values[it.state] - it.value), it.state);
        let far = undershoots.iter().filter(|it| is_far(it)).map(fraction);
        if let Some((fraction, state)) = far.min_by(|a, b| a.0.total_cmp(&b.0)) {
            self.failures.blame(state);
            return Ok(Some((0.9 * fraction).max(RETREAT)));
        }
        undershoots.iter().for_each(|it| trial.end_values[it.state] = 0.0);
        Ok(None)
    }
}
