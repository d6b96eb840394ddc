//! Error control of the coupling between differential Steppers.
//!
//! A Stepper may follow another's interpolant beyond its end. When the next interpolant is known, the two are compared
//! where the follower's step ends; if they differ, it starts again from the present.

use super::scheduler::Scheduler;
use super::state::Break;
use crate::Result;
use crate::plan::Flow;
use ecell_plugin_api::{Assignments, abi};

/// How many times its tolerance a dependant's inputs may be off.
const SLACK: f64 = 10.0;
/// How often Steppers that depend on each other may send each other back at one time.
const MAX_RETRIES: u32 = 3;

impl Scheduler<'_> {
    /// The end of a dependant's step under way, if that rests on interpolants and is to be checked.
    #[inline]
    fn reliance(&self, dependant: usize) -> Option<f64> {
        let (traits, own_state) = (self.plan.steppers[dependant].traits, &self.state.stepper_states[dependant]);
        let is_checked = traits.assignments == Assignments::Substituted && own_state.relative_tolerance > 0.0;
        Some(self.state.queue.time(dependant)).filter(|&end| is_checked && end > self.state.time)
    }

    /// Notes the Values that dependants took for the ends of their steps, before a Stepper's interpolant is replaced.
    pub(super) fn note_expectations(&mut self, k: usize) -> Result {
        self.fetch(k)?;
        let mut expected = std::mem::take(&mut self.state.stepper_states[k].expected);
        expected.clear();
        for Flow { stepper: dependant, states } in &self.plan.steppers[k].links.outflows {
            if let Some(end) = self.reliance(*dependant) {
                self.state.stepper_states[k]
                    .dense
                    .sweep(end, states, &self.state.bases, |_, value| expected.push(value));
            }
        }
        self.state.stepper_states[k].expected = expected;
        Ok(())
    }

    /// Tells the dependants of a Stepper's new step.
    pub(super) fn check_expectations(&mut self, k: usize) -> Result {
        let (plan, now) = (self.plan, self.state.time);
        self.fetch(k)?;
        let mut next = 0;
        for &Flow { stepper: dependant, ref states } in &plan.steppers[k].links.outflows {
            let (traits, own_state) = (plan.steppers[dependant].traits, &self.state.stepper_states[dependant]);
            let mut is_off = traits.follows;
            let reliance = self.reliance(dependant);
            if let Some(end) = reliance {
                let (own, bases) = (&self.state.stepper_states[k], &self.state.bases);
                // Only the part of its step that is still to come was computed from a guess.
                let slack = SLACK * own_state.relative_tolerance * (end - own_state.dense.start) / (end - now);
                own.dense.sweep(end, states, bases, |slot, found| {
                    // What several Steppers move may be far smaller than their shares, as between a source and a sink.
                    let is_shared = plan.writers[slot].len() > 1;
                    let size = if is_shared {
                        self.state.moved(plan, slot, now)
                    } else {
                        found.abs().max(bases[slot as usize].abs())
                    };
                    let allowed = slack * size.abs();
                    is_off |= own.expected.get(next).is_none_or(|expected| (found - expected).abs() > allowed);
                    next += 1;
                });
            }
            if !traits.is_differential {
                self.state.interrupt(dependant, abi::INTERRUPTION_DRIFT);
            } else if is_off && (own_state.time < now || own_state.retries < MAX_RETRIES) {
                self.state.stepper_states[dependant].retries += 1;
                self.state.cut(plan, dependant);
            } else if is_off || reliance.is_none() {
                // Otherwise the rates at the end of its step still hold, within its tolerance.
                self.state.raise(dependant, Break::Perturbed);
            }
        }
        Ok(())
    }
}
