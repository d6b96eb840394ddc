//! A partition's data, and how a change to a Variable reaches those who read it.

use super::delays::DelayControl;
use super::dense_output::DenseOutput;
use super::events::Events;
use super::extrema::Extrema;
use super::history::History;
use super::queue::Queue;
use super::stops::Stops;
use super::switches::EventDetector;
use crate::abi::Edit;
use crate::code::{Interval, Program, Routine};
use crate::graph::{Slot, TIME};
use crate::plan::{Compiled, PartitionPlan};
use crate::random::SplitMix;
use crate::structure::variable_in;
use ecell_plugin_api::abi::{INTERRUPTION_DRIFT, INTERRUPTION_JUMP, INTERRUPTION_START};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What is the same for every partition of a run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub(crate) seed: u64,
    /// Whether the user chose the seed, which then overrides the Steppers' own.
    pub(crate) is_seed_given: bool,
    /// The run's number in an ensemble.
    pub(crate) run: u64,
    /// How often the structure has changed, so that Steppers that start again draw new numbers.
    pub(crate) generation: u64,
    pub(crate) relative_tolerance: Option<f64>,
    pub(crate) absolute_tolerance: Option<f64>,
    pub(crate) warnings: crate::Warnings,
}

/// Everything about a partition that changes, apart from its plugins' instances.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct State {
    /// The time of the last event.
    pub(crate) time: f64,
    /// Code reads and writes this. A moving Variable's slot is scratch, to be filled from its base before each use.
    pub(crate) memory: Vec<f64>,
    /// By slot.
    pub(super) bases: Vec<f64>,
    pub(crate) stepper_states: Vec<StepperState>,
    pub(crate) queue: Queue,
    pub(crate) history: History,
    pub(super) delays: DelayControl,
    pub(super) detector: EventDetector,
    pub(super) events: Events,
    /// The Steppers with an interruption to deliver, and those with unknowns to solve for.
    pub(super) interrupted: Vec<usize>,
    pub(super) inconsistent: Vec<usize>,
    /// How many events have taken place at `time`.
    pub(super) instant_events: u64,
    pub(crate) has_drawn: bool,
    /// By fired Process, how often a setting has had it initialised again.
    pub(crate) initializations: BTreeMap<usize, u64>,
    pub(crate) stops: Stops,
    /// Species that the steps under way may take below 0: the Stepper, the slot, and by how much that counts.
    pub(super) suspects: Vec<(usize, Slot, f64)>,
    pub(super) has_gone_negative: bool,
    /// Changes to the structure that Processes have asked for.
    #[serde(skip)]
    pub(crate) edits: Vec<(usize, Edit)>,
    #[serde(skip)]
    pub(crate) extrema: Option<Box<Extrema>>,
    /// Scratch: for routines, Jacobians by differences, sliding, and bounds.
    #[serde(skip)]
    pub(super) buffer: Vec<f64>,
    #[serde(skip)]
    pub(super) differences: Vec<f64>,
    #[serde(skip)]
    pub(super) sides: Vec<f64>,
    #[serde(skip)]
    pub(super) intervals: Vec<Interval>,
}

/// What the kernel keeps for one Stepper.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct StepperState {
    pub(crate) dense: DenseOutput,
    pub(super) break_: Break,
    pub(super) interruption: Option<u32>,
    /// When it last stepped, and how often it has been sent back at that time.
    pub(crate) time: f64,
    pub(super) retries: u32,
    pub(super) has_fired: bool,
    pub(super) relative_tolerance: f64,
    /// For each state, a size below which it hardly matters.
    pub(super) scales: Vec<f64>,
    /// For each state, its largest Value so far, if it has species.
    pub(super) peaks: Vec<f64>,
    /// Its mean slopes over its last step, for its sloped states.
    pub(super) slopes: Vec<f64>,
    /// What its held states were denied at the last evaluation of its step under way.
    pub(super) denied: Vec<f64>,
    /// What it may write, as it was before: moving Variables, and the rest.
    pub(super) seen_moving: Vec<f64>,
    pub(super) seen_still: Vec<f64>,
    /// What its dependants expected of it.
    pub(super) expected: Vec<f64>,
    pub(crate) steps: u64,
    pub(crate) evaluations: u64,
    pub(crate) jacobians: u64,
}

/// How much the next step of a differential Stepper can keep from the last; later ones keep less.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Break {
    None,
    Perturbed,
    Restart,
    #[default]
    Start,
}

/// Whether a change ends the steps under way of the differential Steppers that read it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Impact {
    Cuts,
    /// They take it up at their next step.
    Waits,
}

impl State {
    /// `memory` holds the initial Values, and `time` is in it.
    pub(super) fn new(compiled: &Compiled, plan: &PartitionPlan, memory: Vec<f64>, random: SplitMix) -> Self {
        let time = memory[TIME as usize];
        let own_state = |stepper: &crate::plan::StepperPlan| StepperState {
            dense: DenseOutput::new(if stepper.traits.is_differential { stepper.states.len() } else { 0 }),
            time,
            slopes: vec![0.0; stepper.links.sloped_states.len()],
            denied: vec![0.0; stepper.held.states.len()],
            seen_moving: vec![0.0; stepper.links.written_moving.len()],
            seen_still: vec![0.0; stepper.links.written_still.len()],
            ..StepperState::default()
        };
        let mut state = Self {
            time,
            bases: memory[..=compiled.structure.layout.variables].to_vec(),
            memory,
            stepper_states: plan.steppers.iter().map(own_state).collect(),
            queue: Queue::new(plan.steppers.len()),
            detector: EventDetector::new(plan),
            events: Events::new(plan, random),
            ..Self::default()
        };
        for &slot in &plan.recorded {
            state.history.keep(slot, state.memory[slot as usize]);
        }
        for (k, stepper) in plan.steppers.iter().enumerate() {
            if stepper.traits.is_differential { state.cut(plan, k) } else { state.interrupt(k, INTERRUPTION_START) }
        }
        state
    }

    /// Makes `time` the present, unless it is past.
    #[inline]
    pub(super) fn move_to(&mut self, time: f64) {
        if time > self.time {
            (self.time, self.instant_events) = (time, 0);
        }
    }

    /// The Value of a moving Variable. Its writers' interpolants must have been fetched, unless `time` ends their steps.
    #[inline]
    pub(super) fn moved(&self, plan: &PartitionPlan, slot: Slot, time: f64) -> f64 {
        let apply = |value, &(k, i): &(u32, u32)| self.stepper_states[k as usize].dense.apply(i as usize, value, time);
        plan.writers[slot].iter().fold(self.bases[slot as usize], apply)
    }

    pub(super) fn value(&self, plan: &PartitionPlan, slot: Slot, time: f64) -> f64 {
        if plan.writers[slot].is_empty() { self.memory[slot as usize] } else { self.moved(plan, slot, time) }
    }

    /// Brings the time and some moving Variables in memory to `time`.
    #[inline]
    pub(super) fn gather(&mut self, plan: &PartitionPlan, slots: &[Slot], time: f64) {
        self.memory[TIME as usize] = time;
        for &slot in slots {
            self.memory[slot as usize] = self.moved(plan, slot, time);
        }
    }

    /// The value of a routine with one root.
    pub(super) fn scalar(&mut self, program: &Program, routine: &Routine) -> f64 {
        let mut out = [0.0];
        routine.run(program, &mut self.memory, &self.history, &mut out);
        out[0]
    }

    /// Adds a Stepper's increments up to now to the bases, and ends its step.
    pub(super) fn commit(&mut self, compiled: &Compiled, plan: &PartitionPlan, k: usize) {
        let (stepper, time) = (&plan.steppers[k], self.time);
        let StepperState { dense, slopes, denied, .. } = &mut self.stepper_states[k];
        if dense.is_active && time > dense.start {
            for (i, &slot) in stepper.states.iter().enumerate() {
                self.bases[slot as usize] = dense.apply(i, self.bases[slot as usize], time);
            }
            let (layout, rate) = (compiled.structure.layout, 1.0 / (dense.end - dense.start));
            let (memory, from, to) = (&mut self.memory[..], &dense.start_values[..], &dense.end_values[..]);
            let (is_alone, holds) = (stepper.links.shared_states.is_empty(), !stepper.held.states.is_empty());
            for (&i, last) in stepper.links.sloped_states.iter().zip(slopes) {
                let (slot, mut slope) = (stepper.states[i], (to[i] - from[i]) * rate);
                if holds && let Ok(position) = stepper.held.states.binary_search(&i) {
                    slope += denied[position];
                }
                let total = &mut memory[layout.velocity(variable_in(slot)) as usize];
                *total = if is_alone || plan.writers[slot].len() == 1 { slope } else { *total - *last + slope };
                *last = slope;
            }
        }
        dense.is_active = false;
    }

    /// Has a differential Stepper start a new step now.
    pub(super) fn cut(&mut self, plan: &PartitionPlan, k: usize) {
        self.raise(k, Break::Restart);
        self.queue.set(k, self.time);
        self.delays.reach = 0.0;
        if plan.steppers[k].algebraic_count > 0 && !self.inconsistent.contains(&k) {
            self.inconsistent.push(k);
        }
    }

    pub(super) fn raise(&mut self, k: usize, break_: Break) {
        self.stepper_states[k].break_ = self.stepper_states[k].break_.max(break_);
    }

    /// Notes an interruption for a discrete Stepper. Of several, the strongest is delivered.
    pub(super) fn interrupt(&mut self, k: usize, cause: u32) {
        match self.stepper_states[k].interruption {
            None => self.interrupted.push(k),
            Some(INTERRUPTION_DRIFT) => {}
            Some(_) => return,
        }
        self.stepper_states[k].interruption = Some(cause);
    }

    /// Tells a Stepper that something that it reads has jumped.
    pub(super) fn disturb(&mut self, plan: &PartitionPlan, k: usize, impact: Impact) {
        match (plan.steppers[k].traits.is_differential, impact) {
            (true, Impact::Cuts) => self.cut(plan, k),
            (true, Impact::Waits) => self.raise(k, Break::Perturbed),
            (false, _) => self.interrupt(k, INTERRUPTION_JUMP),
        }
    }

    /// Tells the readers of `slot` that it has jumped. A Stepper is not stopped by its own writes.
    pub(super) fn announce(&mut self, plan: &PartitionPlan, slot: Slot, source: Option<usize>, impact: Impact) {
        for k in plan.readers[slot].iter().map(|&k| k as usize) {
            match source == Some(k) {
                true => self.raise(k, Break::Perturbed),
                false => self.disturb(plan, k, impact),
            }
        }
        if plan.is_watched(slot) {
            self.detector.is_dirty = true;
            self.end_slides(|slide| plan.switches[slide.switches[0].0].root_function.reads.contains(&slot));
        }
    }

    /// Makes a Variable jump to `value` now. The interpolants of its writers must have been fetched.
    pub(super) fn store(
        &mut self,
        compiled: &Compiled,
        plan: &PartitionPlan,
        (slot, value): (Slot, f64),
        source: Option<usize>,
        impact: Impact,
    ) {
        for k in plan.writers[slot].iter().map(|writer| writer.0 as usize) {
            // Adding the increments first keeps the new Value exact.
            if self.stepper_states[k].dense.is_active && self.stepper_states[k].dense.start < self.time {
                self.commit(compiled, plan, k);
                self.cut(plan, k);
            }
            self.raise(k, Break::Restart);
        }
        self.memory[slot as usize] = value;
        if let Some(base) = self.bases.get_mut(slot as usize) {
            *base = value;
        }
        self.announce(plan, slot, source, impact);
    }
}
