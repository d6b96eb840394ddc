//! The scheduler of one partition.

use super::events::CarriedEvents;
use super::services::Running;
use super::state::{Break, Impact, Settings, State};
use crate::abi::{Fault, Instance};
use crate::code::Routine;
use crate::graph::Slot;
use crate::plan::{Compiled, PartitionPlan, StepperPlan};
use crate::random::SplitMix;
use crate::{Error, Result};
use ecell_model::Diagnostic;

/// More events than this at one time mean that Steppers or events keep waking each other.
pub(super) const MAX_INSTANT_EVENTS: u64 = 1_000_000;
/// Roughly how many numbers are computed between polls.
const WORK_PER_POLL: usize = 50_000;

pub(crate) struct Partition {
    pub(crate) state: State,
    pub(crate) steppers: Vec<Instance>,
    pub(crate) processes: Vec<Instance>,
}

/// A partition with all that it takes to advance it.
pub(crate) struct Scheduler<'a> {
    pub(super) compiled: &'a Compiled,
    pub(super) plan: &'a PartitionPlan,
    pub(super) settings: &'a Settings,
    pub(super) state: &'a mut State,
    pub(super) steppers: &'a mut [Instance],
    pub(super) processes: &'a mut [Instance],
}

/// What one iteration did.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum EventKind {
    /// The Stepper at this position in the partition stepped.
    Step(usize),
    /// A stop time, a root or an event was dealt with.
    Detection,
}

/// Sees the iterations of a partition, and changes nothing.
pub(super) trait IterationObserver {
    /// Returns how far a discrete Stepper may go on in this iteration.
    fn before(&mut self, _: &mut Scheduler, _next: (f64, EventKind), until: f64) -> Result<f64> {
        Ok(until)
    }

    fn after(&mut self, _: &mut Scheduler, _done: (f64, EventKind)) -> Result {
        Ok(())
    }
}

impl IterationObserver for () {}

/// Asks now and then whether to go on.
pub(crate) struct Watchdog<'a> {
    proceed: &'a dyn Fn(f64) -> bool,
    work: usize,
}

impl<'a> Watchdog<'a> {
    pub(crate) fn new(proceed: &'a dyn Fn(f64) -> bool) -> Self {
        Self { proceed, work: 0 }
    }

    #[inline]
    pub(crate) fn count(&mut self, work: usize, time: f64) -> Result {
        self.work += work;
        if self.work > WORK_PER_POLL {
            self.work = 0;
            if !(self.proceed)(time) {
                return Err(Error::Interrupted { time });
            }
        }
        Ok(())
    }
}

impl Partition {
    /// `memory` holds the initial Values, and `processes` are the instances of the fired Processes.
    pub(crate) fn new(
        compiled: &Compiled,
        index: usize,
        settings: &Settings,
        memory: Vec<f64>,
        processes: Vec<Instance>,
    ) -> Result<Self> {
        let plan = &compiled.partitions[index];
        let random = SplitMix::keyed([settings.seed, settings.run, settings.generation, index as u64]);
        let state = State::new(compiled, plan, memory, random);
        let clone = |(stepper, prototype): (&StepperPlan, &Instance)| {
            prototype
                .try_clone()
                .map_err(|fault| Error::run(state.time, compiled.structure.stepper_error(stepper.index, fault)))
        };
        Ok(Self {
            steppers: plan.steppers.iter().zip(&plan.prototypes).map(clone).collect::<Result<_>>()?,
            state,
            processes,
        })
    }

    pub(crate) fn activate<'a>(
        &'a mut self,
        compiled: &'a Compiled,
        index: usize,
        settings: &'a Settings,
    ) -> Scheduler<'a> {
        let Self { state, steppers, processes } = self;
        Scheduler { compiled, plan: &compiled.partitions[index], settings, state, steppers, processes }
    }
}

impl Scheduler<'_> {
    pub(super) fn error(&self, problem: Diagnostic) -> Error {
        Error::run(self.state.time, problem)
    }

    pub(super) fn stepper_error(&self, k: usize, message: impl std::fmt::Display) -> Error {
        self.error(self.compiled.structure.stepper_error(self.plan.steppers[k].index, message))
    }

    /// Calls a Stepper, or works on its behalf.
    #[inline]
    pub(super) fn call<R>(
        &mut self,
        k: usize,
        start_values: &[f64],
        body: impl FnOnce(&mut Instance, &mut Running) -> Result<R, Fault>,
    ) -> Result<R> {
        let (compiled, plan, settings, stepper) = (self.compiled, self.plan, self.settings, &self.plan.steppers[k]);
        let (state, processes) = (&mut *self.state, &mut *self.processes);
        let mut running = Running {
            compiled,
            plan,
            settings,
            stepper,
            position: k,
            state,
            processes,
            start_values,
            sought: None,
            culprit: None,
        };
        let result = body(&mut self.steppers[k], &mut running);
        let culprit = running.culprit;
        result.map_err(|fault| match culprit {
            Some(process) => self.error(compiled.structure.process_error(process, fault)),
            None => self.stepper_error(k, fault),
        })
    }

    /// Executes the events that are due at once, and schedules the Steppers.
    pub(crate) fn begin(&mut self, carried: Option<&CarriedEvents>) -> Result {
        match carried {
            Some(carried) => self.adopt_events(carried),
            None => self.check_initial_triggers()?,
        }
        self.state.detector.is_dirty = true;
        self.conclude()
    }

    /// Has a Stepper go on from the state of an earlier one, as after a jump, instead of starting.
    pub(crate) fn resume_stepper(&mut self, k: usize, saved: &[u8]) -> Result<(), Fault> {
        self.steppers[k].restore(saved)?;
        match self.plan.steppers[k].traits.is_differential {
            true => self.state.stepper_states[k].break_ = Break::Restart,
            false => self.state.stepper_states[k].interruption = Some(ecell_plugin_api::abi::INTERRUPTION_JUMP),
        }
        Ok(())
    }

    /// The time of the next iteration, and what it will do.
    #[inline]
    pub(crate) fn next(&mut self) -> Result<(f64, EventKind)> {
        let (due, k) = self.state.queue.first();
        if self.state.detector.is_stale && due > self.state.time {
            self.scan()?;
        }
        let watched = self.state.detector.next_stop.min(self.state.detector.next_root);
        Ok(if watched <= due { (watched, EventKind::Detection) } else { (due, EventKind::Step(k)) })
    }

    /// One iteration, as [`Scheduler::next`] gave it. A discrete Stepper may go on up to `horizon`. Returns the work done.
    #[inline]
    pub(crate) fn iterate(&mut self, (time, kind): (f64, EventKind), horizon: f64) -> Result<usize> {
        self.move_to(time)?;
        self.state.instant_events += 1;
        let work = match kind {
            EventKind::Step(k) if self.state.instant_events > MAX_INSTANT_EVENTS => {
                let message = "time stands still because Steppers keep interrupting each other; put Processes that \
                               depend on each other on one Stepper";
                return Err(self.stepper_error(k, message));
            }
            EventKind::Step(k) if self.plan.steppers[k].traits.is_differential => self.integrate(k)?,
            EventKind::Step(k) => self.jump(k, horizon)?,
            EventKind::Detection => self.wake(),
        };
        self.conclude()?;
        Ok(work + 16)
    }

    /// Takes every iteration up to and including `until`, unless a Process asks to change the structure first.
    pub(crate) fn advance(&mut self, until: f64, watchdog: &mut Watchdog) -> Result {
        let Some(mut extrema) = self.state.extrema.take().filter(|extrema| extrema.is_wanted()) else {
            return self.advance_before(&mut (), until, watchdog);
        };
        let advanced = self.advance_before(&mut *extrema, until, watchdog);
        self.state.extrema = Some(extrema);
        advanced
    }

    fn advance_before(&mut self, observer: &mut impl IterationObserver, until: f64, watchdog: &mut Watchdog) -> Result {
        while self.state.edits.is_empty() {
            let next = self.next()?;
            if next.0 > until {
                break;
            }
            let horizon = observer.before(self, next, until)?;
            match (self.iterate(next, horizon), next.1) {
                (Ok(work), _) => {
                    observer.after(self, next)?;
                    watchdog.count(work, self.state.time)?
                }
                // The step that failed would only have led beyond `until`. It fails again if the run goes on.
                (Err(_), EventKind::Step(k))
                    if next.0 == until
                        && self.state.queue.time(k) == until
                        && !self.state.stepper_states[k].dense.is_active
                        && self.plan.steppers[k].traits.is_differential =>
                {
                    break;
                }
                (Err(error), _) => return Err(error),
            }
        }
        if !self.state.suspects.is_empty() && self.state.edits.is_empty() {
            self.check_signs(until)?;
        }
        Ok(())
    }

    /// Deals with all that the last change has set off.
    #[inline]
    pub(super) fn conclude(&mut self) -> Result {
        if self.state.detector.is_dirty || !self.state.inconsistent.is_empty() {
            self.respond()?;
        }
        if self.state.interrupted.is_empty() { Ok(()) } else { self.deliver_interruptions() }
    }

    /// Makes `time` the present. Nothing may be due before it.
    #[inline]
    fn move_to(&mut self, time: f64) -> Result {
        if !self.state.history.records.is_empty() && time > self.state.time {
            self.record_until(time)?;
        }
        self.state.move_to(time);
        Ok(())
    }

    /// Makes a differential Stepper's interpolant available.
    #[inline]
    pub(super) fn fetch(&mut self, k: usize) -> Result {
        let dense = &mut self.state.stepper_states[k].dense;
        if dense.is_active && dense.degree.is_none() {
            match self.steppers[k].interpolant(&mut dense.coefficients) {
                Ok(degree) => dense.degree = Some(degree),
                Err(fault) => return Err(self.stepper_error(k, fault)),
            }
        }
        Ok(())
    }

    pub(crate) fn fetch_all(&mut self) -> Result {
        (0..self.steppers.len()).try_for_each(|k| self.fetch(k))
    }

    /// Evaluates `routine` at a time that the partition has been advanced to, changing nothing. `moving` is what it reads
    /// of the moving Variables, and `fired` are the continuous Processes whose Activity it reads.
    pub(crate) fn observe(
        &mut self,
        routine: &Routine,
        moving: &[Slot],
        fired: &[usize],
        time: f64,
        out: &mut [f64],
    ) -> Result {
        self.fetch_all()?;
        let time = time.max(self.state.time);
        if fired.is_empty() {
            self.state.gather(self.plan, moving, time);
            self.hide_undershoots(moving);
            routine.run(&self.compiled.program, &mut self.state.memory, &self.state.history, out);
            return Ok(());
        }
        let (plan, program, kept) = (self.plan, &self.compiled.program, self.state.memory.clone());
        let mut owners =
            (0..plan.steppers.len()).filter(|&k| plan.steppers[k].rates.fired.iter().any(|i| fired.contains(i)));
        let result = owners.try_for_each(|k| {
            let stepper = &plan.steppers[k];
            self.state.gather(plan, &plan.moving(stepper.states.iter().chain(&stepper.links.foreign).copied()), time);
            self.call(k, &[], |_, running| running.fire_continuous(&stepper.rates.fired, time))
        });
        self.state.gather(plan, moving, time);
        self.hide_undershoots(moving);
        routine.run(program, &mut self.state.memory, &self.state.history, out);
        self.state.memory = kept;
        result
    }

    /// The sum of the slopes of a Variable's interpolants.
    pub(crate) fn velocity(&mut self, slot: Slot, time: f64) -> Result<f64> {
        self.fetch_all()?;
        Ok(self.plan.writers[slot]
            .iter()
            .fold(0.0, |sum, &(k, i)| sum + self.state.stepper_states[k as usize].dense.slope(i as usize, time)))
    }

    /// The Value in a slot that no rule defines, at a time that the partition has been advanced to.
    pub(crate) fn stored(&mut self, slot: Slot, time: f64) -> Result<f64> {
        self.fetch_all()?;
        Ok(self.state.value(self.plan, slot, time))
    }

    /// Readies the partition for a change from outside at a time that it has been advanced to.
    pub(crate) fn arrive(&mut self, time: f64) -> Result {
        self.move_to(time)?;
        self.fetch_all()
    }

    /// Sets a slot from outside, after [`Scheduler::arrive`].
    pub(crate) fn assign(&mut self, slot: Slot, value: f64) -> Result {
        if self.compiled.program.graph.slot_dependence(slot) != 0 {
            self.state.store(self.compiled, self.plan, (slot, value), None, Impact::Cuts);
            return self.conclude();
        }
        self.state.memory[slot as usize] = value;
        self.compiled.program.refresh(&mut self.state.memory, &mut self.state.buffer);
        self.invalidate()
    }

    /// Tells every Stepper and switch that anything may have changed.
    pub(crate) fn invalidate(&mut self) -> Result {
        (0..self.steppers.len()).for_each(|k| self.state.disturb(self.plan, k, Impact::Cuts));
        self.state.detector.forget_timers();
        self.state.end_slides(|_| true);
        self.conclude()
    }
}
