//! Firing Processes, and what they can ask for meanwhile.

use super::history::History;
use super::scheduler::Scheduler;
use super::services::Running;
use super::state::{Impact, Settings, State};
use super::stops::{Series, Stops};
use crate::Result;
use crate::abi::{Edit, Fault, Firer, FrameHost, Host, Instance, RunHost};
use crate::error::At;
use crate::plan::{Action, Compiled, FiredProcess};
use crate::random::{name_key, stream_key};
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq)]
enum Occasion {
    Initializing,
    /// It may be a trial.
    Evaluating,
    Stepping,
}

/// What the kernel does for fired Processes.
pub(crate) struct Firing<'a> {
    /// The one being fired.
    pub(crate) process: usize,
    pub(crate) time: f64,
    pub(crate) step_interval: f64,
    occasion: Occasion,
    compiled: &'a Compiled,
    settings: &'a Settings,
    history: &'a mut History,
    edits: &'a mut Vec<(usize, Edit)>,
    has_drawn: &'a mut bool,
    initializations: &'a BTreeMap<usize, u64>,
    stops: &'a mut Stops,
    /// Whether the next stop time must be worked out again.
    is_dirty: &'a mut bool,
    /// The initial Values, by slot.
    bases: &'a [f64],
}

impl Host for Firing<'_> {
    fn warn(&mut self, message: &str) {
        self.settings
            .warnings
            .raise(self.compiled.structure.process_error(self.process, format!("{}: {message}", At(self.time))));
    }
}

impl Firing<'_> {
    fn slot_of(&self, reference: usize) -> Option<u32> {
        let (partition, position) = self.compiled.find_fired(self.process)?;
        Some(self.compiled.partitions[partition].fired[position].frame.references.raw().get(reference)?.value)
    }
}

impl FrameHost for Firing<'_> {
    #[inline]
    fn is_initializing(&self) -> bool {
        self.occasion == Occasion::Initializing
    }

    fn full_id(&self) -> String {
        self.compiled.structure.process_id(self.process).to_string()
    }

    fn seed(&mut self) -> [u64; 4] {
        *self.has_drawn = true;
        let Settings { seed, run, generation, .. } = *self.settings;
        let initializations = self.initializations.get(&self.process).copied().unwrap_or_default();
        stream_key([seed, run, generation, name_key(&self.full_id()), initializations])
    }

    fn stop(&mut self, first: f64, period: f64) -> Result<(), Fault> {
        if self.occasion == Occasion::Evaluating {
            return Err("a continuous Process is fired on trial, so it must ask for stop times in `initialize`".into());
        }
        if first.is_nan() || !(0.0..f64::INFINITY).contains(&period) {
            return Err(format!("it asks to stop at {first} with the period {period}"));
        }
        let time_scale = self.compiled.structure.time_scale(self.process);
        self.stops.add(self.process, Series { first, period }, self.time, time_scale);
        *self.is_dirty = true;
        Ok(())
    }

    fn record(&mut self, reference: usize, span: f64) -> Result<(), Fault> {
        let slot = self
            .slot_of(reference)
            .filter(|_| self.is_initializing())
            .ok_or("only `initialize` can ask for a record, of one of its references")?;
        if self.compiled.roles.of_slot(slot).is_some_and(|role| role.definition.is_some()) {
            return Err(format!(
                "{} is computed by an assignment, so its past is not recorded; use delay() in an expression",
                self.compiled.structure.slot_term(slot)
            ));
        }
        let record = self.history.keep(slot, self.bases[slot as usize]);
        record.span = record.span.max(span / self.compiled.structure.time_scale(self.process));
        Ok(())
    }

    fn past(&self, reference: usize, time: f64) -> f64 {
        self.slot_of(reference)
            .and_then(|slot| self.history.record_of(slot))
            .map_or(f64::NAN, |record| record.recorded(time / self.compiled.structure.time_scale(self.process)))
    }

    fn edit(&mut self, edit: Edit) -> Result<(), Fault> {
        if self.occasion != Occasion::Stepping {
            return Err("only a discrete Process can change the model, and only when it is fired".into());
        }
        self.edits.push((self.process, edit));
        Ok(())
    }
}

/// A firer, the memory and a buffer.
#[inline]
fn split<'a>(
    state: &'a mut State,
    (compiled, settings): (&'a Compiled, &'a Settings),
    (time, step_interval): (f64, f64),
    occasion: Occasion,
) -> (Firer<Firing<'a>>, &'a mut Vec<f64>, &'a mut Vec<f64>) {
    let State { memory, buffer, history, edits, has_drawn, initializations, stops, detector, bases, .. } = state;
    let is_dirty = &mut detector.is_dirty;
    let firing = Firing {
        process: 0,
        time,
        step_interval,
        occasion,
        compiled,
        settings,
        history,
        edits,
        has_drawn,
        initializations,
        stops,
        is_dirty,
        bases,
    };
    (Firer::new(firing), memory, buffer)
}

#[inline(always)]
fn call(
    firer: &mut Firer<Firing>,
    instance: &mut Instance,
    fired: &FiredProcess,
    memory: &mut [f64],
) -> Result<(), Fault> {
    let firing = firer.host();
    firing.process = fired.process;
    let times = (firing.time * fired.time_scale, firing.step_interval * fired.time_scale);
    firer.call(instance, &fired.frame, times, memory)
}

#[inline(always)]
fn fire(
    firer: &mut Firer<Firing>,
    instance: &mut Instance,
    fired: &FiredProcess,
    memory: &mut Vec<f64>,
    buffer: &mut Vec<f64>,
) -> Result<(), Fault> {
    if !fired.inputs.targets.is_empty() {
        let Firing { compiled, history, .. } = firer.host();
        fired.inputs.run(&compiled.program, memory, &**history, buffer);
    }
    call(firer, instance, fired, memory)?;
    if !fired.outputs.targets.is_empty() {
        fired.outputs.run(&firer.host().compiled.program, memory, &(), buffer);
    }
    Ok(())
}

impl Running<'_> {
    /// The step under way, or else the last one, or else StepInterval.
    fn step_interval(&self) -> f64 {
        let dense = &self.state.stepper_states[self.position].dense;
        let is_adaptive = self.stepper.traits.assignments == ecell_plugin_api::Assignments::Substituted;
        if is_adaptive && dense.end > dense.start { dense.end - dense.start } else { self.intervals().0 }
    }

    /// Fires continuous Processes on the stage that is in memory.
    pub(super) fn fire_continuous(&mut self, positions: &[usize], time: f64) -> Result<(), Fault> {
        // The step that ends at a stop time has the rates from before it.
        let stop = self.state.stops.next();
        let times = (if time >= stop { stop.next_down() } else { time }, self.step_interval());
        let (mut firer, memory, buffer) =
            split(self.state, (self.compiled, self.settings), times, Occasion::Evaluating);
        positions.iter().try_for_each(|&i| {
            let fired = &self.plan.fired[i];
            fire(&mut firer, &mut self.processes[i], fired, memory, buffer)
                .inspect_err(|_| self.culprit = Some(fired.process))
        })
    }

    pub(crate) fn fire_discrete(&mut self, time: f64) -> Result<(), Fault> {
        self.seek(time);
        let times = (time, self.step_interval());
        let (mut firer, memory, buffer) = split(self.state, (self.compiled, self.settings), times, Occasion::Stepping);
        for action in &self.stepper.actions {
            match *action {
                Action::Assign(ref assignment) => {
                    assignment.run(&self.compiled.program, memory, &*firer.host().history, buffer)
                }
                Action::Fire(i) => {
                    let fired = &self.plan.fired[i];
                    fire(&mut firer, &mut self.processes[i], fired, memory, buffer)
                        .inspect_err(|_| self.culprit = Some(fired.process))?;
                }
            }
        }
        Ok(())
    }
}

impl Scheduler<'_> {
    /// The Activity of the continuous Process at a position for any Values. It spoils the run.
    pub(crate) fn probe(&mut self, position: usize, values: &[(u32, f64)], time: f64) -> Result<f64> {
        let (structure, fired) = (&self.compiled.structure, &self.plan.fired[position]);
        let times = (time, structure.steppers[structure.processes[fired.process].stepper].step_interval);
        let (mut firer, memory, _) = split(self.state, (self.compiled, self.settings), times, Occasion::Evaluating);
        values.iter().for_each(|&(slot, value)| memory[slot as usize] = value);
        let outcome = call(&mut firer, &mut self.processes[position], fired, memory)
            .map(|()| memory[fired.frame.activity as usize]);
        outcome.map_err(|fault| crate::Error::run(time, structure.process_error(fired.process, fault)))
    }

    /// Initialises the fired Process at a position, after [`Scheduler::arrive`], and takes in what it writes.
    pub(crate) fn initialize_process(&mut self, position: usize) -> Result {
        let (compiled, plan, now) = (self.compiled, self.plan, self.state.time);
        let (structure, fired) = (&compiled.structure, &plan.fired[position]);
        let written: Vec<_> = fired.writes().collect();
        let sizes = fired.frame.references.raw().iter().map(|raw| raw.size).chain([fired.frame.size]);
        let read = compiled
            .program
            .graph
            .reads(&fired.inputs.routine.roots)
            .into_iter()
            .chain(sizes)
            .chain(written.iter().copied());
        self.state.gather(plan, &plan.moving(read), now);
        let before: Vec<_> = written.iter().map(|&slot| self.state.memory[slot as usize]).collect();
        let times = (now, structure.steppers[structure.processes[fired.process].stepper].step_interval);
        let (mut firer, memory, buffer) = split(self.state, (compiled, self.settings), times, Occasion::Initializing);
        let result = fire(&mut firer, &mut self.processes[position], fired, memory, buffer);
        result.map_err(|fault| self.error(structure.process_error(fired.process, fault)))?;
        for (slot, before) in written.into_iter().zip(before) {
            let value = self.state.memory[slot as usize];
            if value.to_bits() != before.to_bits() {
                self.state.store(compiled, plan, (slot, value), None, Impact::Cuts);
            }
        }
        Ok(())
    }
}
