//! Species below 0: one that its laws drive there is warned of, and one that an error takes there reads as 0.

use super::scheduler::Scheduler;
use super::tolerance::NEGLIGIBLE_FRACTION;
use crate::Result;
use crate::error::At;
use crate::graph::Slot;
use crate::structure::{Owner, variable_in};
use crate::warnings::Topic;
use ecell_model::Kind;

/// A species is negative once it lies this fraction of its peak below 0, which no located root or rounding error does.
const MARGIN: f64 = 1e-6;
/// Its peak may itself be an error, so it must also lie below this fraction of the size at which it hardly matters.
const OF_SCALE: f64 = 1e-6;

impl Scheduler<'_> {
    /// Notes the peaks, and the species that may be negative within a Stepper's new step.
    pub(super) fn suspect_signs(&mut self, k: usize) {
        let (species, own_state) = (&self.plan.steppers[k].links.species, &mut self.state.stepper_states[k]);
        let (from, to, peaks) = (&own_state.dense.start_values, &own_state.dense.end_values, &mut own_state.peaks);
        if peaks.is_empty() {
            // One that starts below 0 is no amount.
            peaks.extend(from.iter().map(|&value| if value < 0.0 { f64::INFINITY } else { 0.0 }));
        }
        let mut has_negative = false;
        for ((peak, &from), &to) in peaks.iter_mut().zip(from).zip(to) {
            *peak = if from > *peak { from } else { *peak };
            has_negative |= (from < 0.0) | (to < 0.0);
        }
        if has_negative && !self.state.has_gone_negative {
            let given = self.settings.absolute_tolerance.unwrap_or(0.0);
            let margin = |i: usize| {
                let scale = OF_SCALE * own_state.scales.get(i).copied().unwrap_or(0.0);
                (MARGIN * peaks[i]).max(scale).max(100.0 * given)
            };
            let suspects = species.iter().map(|&i| (i, margin(i))).filter(|&(i, margin)| from[i].min(to[i]) < -margin);
            self.state.suspects.extend(suspects.map(|(i, margin)| (k, self.plan.steppers[k].states[i], margin)));
        }
    }

    /// Replaces with 0 those of `slots` in memory that are species and lie below it by no more than their tolerance.
    #[inline]
    pub(super) fn hide_undershoots(&mut self, slots: &[Slot]) {
        for &slot in slots {
            if self.state.memory[slot as usize] < 0.0 && self.is_undershoot(slot) {
                self.state.memory[slot as usize] = 0.0;
            }
        }
    }

    fn is_undershoot(&self, slot: Slot) -> bool {
        let (value, given) = (self.state.memory[slot as usize], self.settings.absolute_tolerance.unwrap_or(0.0));
        let is_within = |&(k, i): &(u32, u32)| {
            let (own_state, i) = (&self.state.stepper_states[k as usize], i as usize);
            let Some((&peak, scale)) = own_state.peaks.get(i).zip(own_state.scales.get(i)) else { return false };
            let relative = own_state.relative_tolerance;
            let margin = (relative * NEGLIGIBLE_FRACTION * peak).max(10.0 * given);
            // Between ends that are sound, the interpolant of a state that has just left 0 may dip by more than its peak.
            let has_sound_ends = own_state.dense.start_values[i].min(own_state.dense.end_values[i]) >= -margin;
            peak.is_finite() && -value <= if has_sound_ends { margin + OF_SCALE * relative * scale } else { margin }
        };
        !self.state.has_gone_negative
            && self.compiled.kinds.variables[variable_in(slot)] == Kind::Species
            && self.plan.writers[slot].iter().any(is_within)
    }

    /// Warns if a suspect is negative at `time`, which the steps under way have reached.
    #[cold]
    pub(super) fn check_signs(&mut self, time: f64) -> Result {
        self.fetch_all()?;
        let is_negative = |&&(_, slot, margin): &&(_, _, f64)| self.state.moved(self.plan, slot, time) < -margin;
        if let Some(&(_, slot, _)) = self.state.suspects.iter().find(is_negative) {
            self.settings.warnings.raise_once(Topic::NegativeSpecies, || {
                let message = format!("{}: it has become negative", At(time));
                let help = "a law that consumes it does not vanish with it, or a fixed step is too long";
                self.compiled.structure.error(Owner::Variable(variable_in(slot)), message).help(help)
            });
            self.state.has_gone_negative = true;
            self.state.suspects.clear();
        }
        Ok(())
    }
}
