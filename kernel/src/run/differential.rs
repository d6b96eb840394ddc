//! The turn of a differential Stepper.

use super::scheduler::Scheduler;
use super::state::{Break, Impact};
use crate::Result;
use ecell_plugin_api::{Assignments, abi};
use std::mem::take;

/// The peaks of species are needed only roughly.
const STEPS_PER_PEAK: u64 = 16;

impl Scheduler<'_> {
    /// Ends the Stepper's step under way, and has it take the next. Returns the work done.
    pub(super) fn integrate(&mut self, k: usize) -> Result<usize> {
        let (plan, now) = (self.plan, self.state.time);
        let (stepper, links) = (&plan.steppers[k], &plan.steppers[k].links);
        let own_state = &mut self.state.stepper_states[k];
        let is_new_time = own_state.time < now;
        if is_new_time {
            (own_state.time, own_state.retries, own_state.has_fired) = (now, 0, false);
        }
        if now < own_state.dense.end {
            self.fetch(k)?;
        }
        links.providers.iter().try_for_each(|&provider| self.fetch(provider))?;
        if !links.outflows.is_empty() {
            self.note_expectations(k)?;
        }
        if !self.state.suspects.is_empty() {
            self.check_signs(now)?;
            self.state.suspects.retain(|suspect| suspect.0 != k);
        }
        self.state.commit(self.compiled, plan, k);

        // Assignments with state come before an adaptive step, which then integrates what they wrote.
        let fires_first = stepper.traits.assignments == Assignments::Substituted;
        if fires_first {
            self.fire_once(k)?;
            if !self.state.detector.slides.is_empty() {
                self.state.end_slides(|slide| slide.stepper == k && !slide.is_held);
            }
            self.conclude()?;
        }
        self.plan_step(k)?;
        if !fires_first {
            self.fire_once(k)?;
        }

        self.state.detector.is_stale |= links.moves_watched;
        if !links.outflows.is_empty() {
            self.check_expectations(k)?;
        }
        if is_new_time {
            links.reactive.iter().for_each(|&reactive| self.state.interrupt(reactive, abi::INTERRUPTION_DRIFT));
        }
        Ok(stepper.states.len() * 8 + stepper.actions.len())
    }

    #[inline]
    fn fire_once(&mut self, k: usize) -> Result {
        if self.plan.steppers[k].actions.is_empty()
            || std::mem::replace(&mut self.state.stepper_states[k].has_fired, true)
        {
            return Ok(());
        }
        let now = self.state.time;
        self.call(k, &[], |_, running| running.writing(|running| running.fire_discrete(now)))
    }

    /// How far a step may go.
    #[inline]
    fn limit(&mut self, k: usize) -> f64 {
        let (stepper, now) = (&self.plan.steppers[k], self.state.time);
        let mut limit =
            self.state.detector.next_stop.min(now + self.compiled.structure.steppers[stepper.index].max_step_interval);
        if stepper.traits.assignments == Assignments::Substituted && !stepper.traits.follows {
            // An interpolant is trusted for one more step beyond its end, and checked when the next one is known.
            let interpolants = stepper.links.sources.iter().map(|&source| &self.state.stepper_states[source].dense);
            let known = interpolants.filter(|dense| dense.is_active && dense.end - dense.start > sliver(dense.end));
            limit = known.fold(limit, |limit, dense| limit.min(dense.end + (dense.end - dense.start)));
            if !self.plan.recorded.is_empty() {
                limit = limit.min(now + self.known_span());
            }
        }
        limit.max(now.next_up())
    }

    #[inline]
    fn plan_step(&mut self, k: usize) -> Result {
        let (plan, now, limit) = (self.plan, self.state.time, self.limit(k));
        let stepper = &plan.steppers[k];
        let dense = &mut self.state.stepper_states[k].dense;
        let (mut start_values, mut end_values) = (take(&mut dense.start_values), take(&mut dense.end_values));
        start_values
            .iter_mut()
            .zip(&stepper.states)
            .for_each(|(value, &slot)| *value = self.state.bases[slot as usize]);
        for &i in &stepper.links.shared_states {
            start_values[i] = self.state.moved(plan, stepper.states[i], now);
        }
        if !stepper.links.shared_states.is_empty() || stepper.links.reads_slopes {
            self.state.raise(k, Break::Perturbed);
        }
        let is_sliver = limit - now <= sliver(now);
        let reached = if is_sliver {
            end_values.copy_from_slice(&start_values);
            Ok(limit)
        } else {
            let continuity = match self.state.stepper_states[k].break_ {
                Break::None => abi::CONTINUITY_CONTINUED,
                Break::Perturbed => abi::CONTINUITY_PERTURBED,
                Break::Restart => abi::CONTINUITY_RESTART,
                Break::Start => abi::CONTINUITY_START,
            };
            self.call(k, &start_values, |instance, running| {
                instance.integrate(running, (now, limit), continuity, &start_values, &mut end_values)
            })
        };
        // One pass serves the usual case: as bits, only infinities, NaNs and negative numbers lie above the largest.
        let is_positive = end_values.iter().fold(0, |most, value| value.to_bits().max(most)) <= f64::MAX.to_bits();
        let is_finite = is_positive || end_values.iter().all(|value| value.is_finite());
        let own_state = &mut self.state.stepper_states[k];
        (own_state.dense.start_values, own_state.dense.end_values) = (start_values, end_values);
        let end = match reached {
            Ok(end) if is_finite && now < end && end <= limit && end.is_finite() => end,
            outcome => return Err(self.diagnose(k, outcome)),
        };
        let dense = &mut own_state.dense;
        (dense.is_active, dense.start, dense.end, dense.degree) = (true, now, end, is_sliver.then_some(0));
        own_state.break_ = if is_sliver { own_state.break_.max(Break::Perturbed) } else { Break::None };
        own_state.steps += u64::from(!is_sliver);
        self.state.queue.set(k, end);
        if !stepper.links.species.is_empty()
            && (!is_positive || self.state.stepper_states[k].steps % STEPS_PER_PEAK <= 1)
        {
            self.suspect_signs(k);
        }
        if !is_sliver && !stepper.held.states.is_empty() {
            let state = &mut *self.state;
            stepper.held.rates.run(
                &self.compiled.program,
                &mut state.memory,
                &state.history,
                &mut state.stepper_states[k].denied,
            );
        }
        Ok(())
    }

    /// Has a Stepper solve for its unknowns now.
    pub(super) fn settle(&mut self, k: usize) -> Result {
        let (plan, now) = (self.plan, self.state.time);
        let stepper = &plan.steppers[k];
        self.fetch_all()?;
        self.state.commit(self.compiled, plan, k);
        let dense = &mut self.state.stepper_states[k].dense;
        let (mut before, mut after) = (take(&mut dense.start_values), take(&mut dense.end_values));
        before.iter_mut().zip(&stepper.states).for_each(|(value, &slot)| *value = self.state.moved(plan, slot, now));
        after.copy_from_slice(&before);
        let settled = self.call(k, &before, |instance, running| instance.settle(running, now, &mut after));
        for i in (stepper.first_unknown()..stepper.states.len()).filter(|&i| settled.is_ok() && after[i] != before[i]) {
            self.state.store(self.compiled, plan, (stepper.states[i], after[i]), Some(k), Impact::Waits);
        }
        let dense = &mut self.state.stepper_states[k].dense;
        (dense.start_values, dense.end_values) = (before, after);
        settled.map_err(|error| self.explain(k, error))
    }
}

/// A span so short that no Stepper is asked to cross it, such as that between `t ≥ 5` and `t > 5`.
fn sliver(time: f64) -> f64 {
    (16.0 * f64::EPSILON * time).max(1e-100)
}
