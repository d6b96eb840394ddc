//! What an integrator warns of while it goes on: a run that has nearly stalled, and a state that returns from where it
//! was no longer followed.

use crate::context::Context;
use crate::equations::Equations;
use crate::scales::DEPTH;
use ecell_plugin_api::{Continuity, Result};
use serde::{Deserialize, Serialize};

/// Progress is measured over this many steps.
const WINDOW: u64 = 100_000;
/// A run has stalled if a window covers less than this fraction of the time that an earlier one did, or changes
/// no state by as much, although the method chose its own steps.
const STALLED: f64 = 1e-3;
/// Lost states are looked at whenever the time has grown by this factor,
const LOOK_SPACING: f64 = 1.1;
/// at this fraction of their peaks.
const PROBE: f64 = 1e-20;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Warnings {
    steps: u64,
    /// The time and the values at the start of the window, and how many of its steps ended at their limits.
    window_start: f64,
    window_values: Vec<f64>,
    limited_steps: u64,
    /// The most time that a window has covered.
    best_progress: f64,
    /// The state that most rejections of this window blame, if any has a majority (Boyer and Moore 1991), and its lead.
    culprit: (usize, u64),
    next_look: f64,
    has_stalled: bool,
    has_returned: bool,
}

impl Warnings {
    pub(crate) fn new(size: usize) -> Self {
        Self { window_values: vec![0.0; size], ..Self::default() }
    }

    #[inline]
    pub(crate) fn count_step(&mut self, is_limited: bool) {
        self.limited_steps += u64::from(is_limited);
    }

    pub(crate) fn count_rejection(&mut self, state: Option<usize>) {
        self.culprit = match (state, self.culprit) {
            (None, same) => same,
            (Some(state), (known, lead)) if state == known || lead == 0 => (state, lead + 1),
            (_, (known, lead)) => (known, lead - 1),
        };
    }

    /// Before each step.
    #[inline]
    pub(crate) fn watch(
        &mut self,
        cx: &mut Context<impl Equations>,
        (time, continuity): (f64, Continuity),
        values: &[f64],
        scratch: &mut [f64],
    ) -> Result {
        if self.steps.is_multiple_of(WINDOW) {
            self.check_progress(cx, time, values, scratch)?;
        }
        self.steps += 1;
        // Where other Steppers move its states too, its own rates say nothing of their growth.
        if continuity == Continuity::Continued && (time > self.next_look || cx.tolerance.scales.has_returning) {
            self.check_lost(cx, time, values, scratch)?;
            cx.tolerance.scales.forget_returned(values);
        }
        Ok(())
    }

    #[cold]
    fn check_progress(
        &mut self,
        cx: &mut Context<impl Equations>,
        time: f64,
        values: &[f64],
        scratch: &mut [f64],
    ) -> Result {
        let progress = time - std::mem::replace(&mut self.window_start, time);
        let (culprit, lead) = std::mem::take(&mut self.culprit);
        let has_rested = |(old, new): (&f64, &f64)| (new - old).abs() <= STALLED * new.abs();
        let is_stuck = std::mem::take(&mut self.limited_steps) < WINDOW / 10
            && self.window_values.iter().zip(values).all(has_rested);
        self.window_values.copy_from_slice(values);
        if self.steps == 0 {
            return Ok(());
        }
        self.best_progress = self.best_progress.max(progress);
        if self.has_stalled || !(is_stuck || progress < STALLED * self.best_progress) {
            return Ok(());
        }
        cx.rates(time, values, scratch)?;
        let state = if lead > 0 { culprit } else { cx.tolerance.largest(scratch) };
        self.has_stalled = true;
        cx.equations.warn(&format!(
            "the run has nearly stalled, with steps of {:.1e}. They are limited by {}, now {:.3e}; check whether its \
             equation has become singular or switches back and forth, and use ODEStepper if it is stiff",
            progress / WINDOW as f64,
            cx.equations.name(state),
            values.get(state).unwrap_or(&0.0)
        ));
        Ok(())
    }

    /// Seeds the lost states, and drops those that would not grow. Any that remain grow from each other alone.
    #[cold]
    fn check_lost(&mut self, cx: &mut Context<impl Equations>, time: f64, values: &[f64], grown: &mut [f64]) -> Result {
        self.next_look = LOOK_SPACING * time;
        let (point, unseeded) = (&mut cx.failures.point, &mut cx.failures.rates);
        let lost = || cx.tolerance.scales.lost();
        if self.has_returned || lost().next().is_none() {
            return Ok(());
        }
        point.copy_from_slice(values);
        cx.equations.rates(time, point, unseeded)?;
        lost().for_each(|(state, peak)| point[state] = PROBE * peak);
        loop {
            cx.equations.rates(time, point, grown)?;
            let (mut survivor, mut has_dropped) = (None, false);
            for (state, _) in lost() {
                if point[state] != values[state] && grown[state] > 1e3 * unseeded[state].abs() {
                    survivor = Some(state);
                } else {
                    has_dropped |= std::mem::replace(&mut point[state], values[state]) != values[state];
                }
            }
            let Some(state) = survivor else { return Ok(()) };
            if !has_dropped {
                self.has_returned = true;
                cx.equations.warn(&format!(
                    "{} would now grow from what is left of it, but was not followed below {DEPTH:e} of its peak; to \
                     see when it returns, give an absolute tolerance below its lowest value",
                    cx.equations.name(state)
                ));
                return Ok(());
            }
        }
    }
}
