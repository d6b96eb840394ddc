//! Recording the past, and how far a step may go beyond a delay.
//!
//! Within a step that is longer than a delay, the past is extrapolated. Each such step is compared with what it assumed,
//! and the error sets the length of the next.

use super::scheduler::Scheduler;
use super::state::State;
use crate::Result;
use crate::code::Interval;
use crate::graph::{Slot, TIME};
use serde::{Deserialize, Serialize};

/// The error in the extrapolated past that steps aim at, in tolerances.
const TARGET: f64 = 0.2;
/// How far the first step beyond a delay goes, and the most that a later one grows by.
const FIRST_REACH: f64 = 1.2;
const MAX_GROWTH: f64 = 3.0;
/// The first step, if a delay starts from 0.
const FIRST_STEP: f64 = 1e-30;
/// For Steppers that have no tolerance.
const RELATIVE_TOLERANCE: f64 = 1e-6;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct DelayControl {
    shortest: f64,
    /// The span over which extrapolation is accurate enough. A jump sets it to 0.
    pub(super) reach: f64,
}

impl Scheduler<'_> {
    /// A span over which what delays read is known within the tolerance.
    pub(super) fn known_span(&mut self) -> f64 {
        let (plan, now, state) = (self.plan, self.state.time, &mut *self.state);
        state.gather(plan, &plan.lookup_moving, now);
        state.buffer.resize(plan.lookups.routine.roots.len(), 0.0);
        plan.lookups.routine.run(&self.compiled.program, &mut state.memory, &state.history, &mut state.buffer);
        let delays = state.buffer.iter().map(|then| now - then).filter(|&delay| delay > 0.0 || now == 0.0);
        state.delays.shortest = delays.fold(f64::INFINITY, f64::min);
        state.delays.shortest.max(state.delays.reach).max(FIRST_STEP).max(1e-12 * now)
    }

    /// Adds the steps under way to the records, up to `end`.
    pub(super) fn record_until(&mut self, end: f64) -> Result {
        self.fetch_all()?;
        let (plan, program, start) = (self.plan, &self.compiled.program, self.state.time);
        let mut history = std::mem::take(&mut self.state.history);
        let State { memory, intervals, stepper_states, bases, delays, .. } = &mut *self.state;
        // The earliest time that can still be looked up, whatever the Variables do.
        let input = |slot: Slot| match slot {
            TIME => Interval::hull(start, f64::MAX),
            _ if program.graph.slot_dependence(slot) != 0 => Interval::hull(f64::MIN, f64::MAX),
            _ => Interval::point(memory[slot as usize]),
        };
        let lookups = plan.lookups.bounds(program).evaluate(input, &(), intervals);
        let earliest =
            lookups.fold(start, |earliest, then| if then.is_unknown() { f64::MIN } else { earliest.min(then.low) });
        let mut error = 0.0_f64;
        for (slot, record) in &mut history.records {
            let interpolants =
                || plan.writers[*slot].iter().map(|&(k, i)| (&stepper_states[k as usize].dense, i as usize));
            let degree = interpolants().map(|(dense, _)| dense.degree.unwrap_or(0).max(1)).max();
            let base = if degree.is_some() { bases[*slot as usize] } else { memory[*slot as usize] };
            let value = |time| interpolants().fold(base, |sum, (dense, i)| sum + dense.increment(i, time));
            if start + delays.shortest < end {
                for now in [(start + delays.shortest).midpoint(end), end] {
                    let then = now - delays.shortest;
                    let miss = record.value(then, now, value(now)) - value(then);
                    error = error.max(miss.abs() / value(start).abs().max(value(end).abs()));
                }
            }
            record.append(start, end, degree.unwrap_or(0), value);
            record.forget(earliest.min(start - record.span));
        }
        let tolerances = stepper_states.iter().map(|own_state| own_state.relative_tolerance).filter(|&own| own > 0.0);
        let tolerance = tolerances.reduce(f64::min).unwrap_or(RELATIVE_TOLERANCE);
        let growth = match start + delays.shortest < end {
            true => (TARGET * tolerance / error).cbrt().clamp(0.2, MAX_GROWTH),
            false => FIRST_REACH,
        };
        // A step that something else kept short says nothing against the reach.
        delays.reach = (growth * (end - start)).max(if growth > 1.0 { delays.reach } else { 0.0 });
        self.state.history = history;
        Ok(())
    }
}
