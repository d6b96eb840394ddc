//! Sliding along a switch's surface (Filippov 1988).
//!
//! When the rates on both sides of a condition push the state back to it, as when a pool is drained `if x > 0` faster
//! than it is filled, the condition would flip without end. The solution is the blend of the two sides' rates that
//! keeps the state on the surface.

use super::services::Running;
use super::state::State;
use crate::abi::Fault;
use crate::graph::TIME;
use crate::plan::PartitionPlan;
use serde::{Deserialize, Serialize};

/// Several surfaces are balanced in turn, this many times over.
const SWEEPS: usize = 8;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Slide {
    pub(super) stepper: usize,
    /// The switches that flip at this surface, each with its value below and above. The first gives the surface.
    pub(super) switches: Vec<(usize, [f64; 2])>,
    /// Whether both sides pushed back at the last evaluation.
    pub(super) is_held: bool,
}

impl Slide {
    fn take_side(&self, plan: &PartitionPlan, memory: &mut [f64], side: usize) {
        self.switches.iter().for_each(|&(switch, values)| memory[plan.switches[switch].mode as usize] = values[side]);
    }
}

impl State {
    /// Ends the slides that `is_over` accepts. Their switches take their live values again.
    pub(super) fn end_slides(&mut self, is_over: impl Fn(&Slide) -> bool) {
        let mut slides = std::mem::take(&mut self.detector.slides);
        for slide in slides.extract_if(.., |slide| is_over(slide)) {
            slide.switches.iter().for_each(|&(switch, _)| self.detector.release(switch));
        }
        self.detector.slides = slides;
    }
}

impl Running<'_> {
    /// The rates of the stage in memory, while some surface is slid along.
    #[cold]
    pub(super) fn sliding_rates(&mut self, time: f64, out: &mut [f64]) -> Result<(), Fault> {
        let (mut slides, mut work) =
            (std::mem::take(&mut self.state.detector.slides), std::mem::take(&mut self.state.sides));
        let result = self.blend(&mut slides, &mut work, time, out);
        (self.state.detector.slides, self.state.sides) = (slides, work);
        result
    }

    /// Adds the rounding errors of the last blend, whose terms cancel on the surface.
    pub(super) fn add_sliding_errors(&self, errors: &mut [f64]) {
        if self.state.detector.slides.iter().any(|slide| slide.stepper == self.position) {
            for side in self.state.sides.chunks(1 + errors.len()) {
                errors.iter_mut().zip(&side[1..]).for_each(|(error, added)| *error += 2.0 * f64::EPSILON * added.abs());
            }
        }
    }

    fn blend(&mut self, slides: &mut [Slide], work: &mut Vec<f64>, time: f64, out: &mut [f64]) -> Result<(), Fault> {
        let (plan, position, count) = (self.plan, self.position, out.len());
        let is_own = |slide: &&mut Slide| slide.stepper == position;
        slides.iter_mut().filter(is_own).for_each(|slide| slide.take_side(plan, &mut self.state.memory, 0));
        self.run(&self.stepper.rates, time, out)?;
        // For each surface: the share of its upper side, and what that side adds to the rates.
        work.clear();
        work.resize(slides.len() * (1 + count), 0.0);
        for (slide, work) in slides.iter_mut().filter(is_own).zip(work.chunks_mut(1 + count)) {
            slide.take_side(plan, &mut self.state.memory, 1);
            self.run(&self.stepper.rates, time, &mut work[1..])?;
            slide.take_side(plan, &mut self.state.memory, 0);
            work[1..].iter_mut().zip(&*out).for_each(|(above, below)| *above -= below);
        }
        for _ in 0..if slides.len() == 1 { 1 } else { SWEEPS } {
            for (slide, work) in slides.iter_mut().filter(is_own).zip(work.chunks_mut(1 + count)) {
                let (speed, gain) = self.speeds_across(slide, time, out, &work[1..]);
                let wanted = work[0] - speed / gain;
                slide.is_held = gain < 0.0 && (0.0..=1.0).contains(&wanted);
                let share = if gain < 0.0 { wanted.clamp(0.0, 1.0) } else { f64::from(speed > 0.0) };
                out.iter_mut().zip(&work[1..]).for_each(|(rate, added)| *rate += (share - work[0]) * added);
                work[0] = share;
            }
        }
        Ok(())
    }

    /// How fast `rates` carry the state up through a surface, and how much `added` would add to that.
    fn speeds_across(&mut self, slide: &Slide, time: f64, rates: &[f64], added: &[f64]) -> (f64, f64) {
        let root_function = &self.plan.switches[slide.switches[0].0].root_function;
        let State { memory, history, buffer, stepper_states, .. } = &mut *self.state;
        buffer.resize(root_function.slots.len(), 0.0);
        root_function.gradient.run(&self.compiled.program, memory, history, buffer);
        let (mut speed, mut gain) = (0.0, 0.0);
        for (&slot, partial) in root_function.slots.iter().zip(buffer.iter()) {
            speed += partial * f64::from(slot == TIME);
            for &(k, i) in &self.plan.writers[slot] {
                let (is_own, i) = (k as usize == self.position, i as usize);
                speed += partial * if is_own { rates[i] } else { stepper_states[k as usize].dense.slope(i, time) };
                gain += if is_own { partial * added[i] } else { 0.0 };
            }
        }
        (speed, gain)
    }
}
