//! Events: triggering, waiting and executing.

use super::scheduler::Scheduler;
use super::state::{Impact, State};
use crate::Result;
use crate::error::At;
use crate::plan::{Compiled, PartitionPlan};
use crate::random::SplitMix;
use crate::structure::variable_in;
use crate::warnings::Topic;
use ecell_model::Kind;
use ecell_model::equations::Timing;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};

/// How many executions may wait at once, besides one of each event. Events that trigger each other can double them.
const MAX_WAITING: usize = 100_000;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Events {
    /// Each trigger's last value.
    triggers: Vec<bool>,
    /// By the time that they are due, then in the order of their triggering.
    pending: VecDeque<Pending>,
    /// By event, how many of those are its own.
    counts: Vec<u32>,
    random: SplitMix,
    /// Lists to use again, so that events allocate nothing in the long run.
    #[serde(skip)]
    spare: Vec<Vec<f64>>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Pending {
    event: usize,
    due: f64,
    /// Computed at triggering, if the timing says so.
    values: Vec<f64>,
}

/// What an event takes with it through a change of structure.
pub(crate) struct CarriedEvent {
    /// Its trigger's last value.
    pub(crate) trigger: bool,
    /// When its executions are due, with their values.
    pub(crate) pending: Vec<(f64, Vec<f64>)>,
}

/// By the FullID of the Process, and the position among its events.
#[derive(Default)]
pub(crate) struct CarriedEvents(pub(crate) BTreeMap<(String, usize), CarriedEvent>);

fn key(compiled: &Compiled, plan: &PartitionPlan, event: usize) -> (String, usize) {
    let process = plan.events[event].process;
    let before = plan.events[..event].iter().rev().take_while(|earlier| earlier.process == process).count();
    (compiled.structure.process_id(process).to_string(), before)
}

impl CarriedEvents {
    pub(crate) fn add(&mut self, compiled: &Compiled, plan: &PartitionPlan, state: &State) {
        for (event, &trigger) in state.events.triggers.iter().enumerate() {
            let pending = state.events.pending.iter().filter(|pending| pending.event == event);
            let pending = pending.map(|pending| (pending.due, pending.values.clone())).collect();
            self.0.insert(key(compiled, plan, event), CarriedEvent { trigger, pending });
        }
    }
}

impl Events {
    pub(super) fn new(plan: &PartitionPlan, random: SplitMix) -> Self {
        let triggers = plan.events.iter().map(|event| event.is_initially_true).collect();
        Self { triggers, counts: vec![0; plan.events.len()], random, ..Self::default() }
    }

    pub(super) fn next_due(&self) -> f64 {
        self.pending.front().map_or(f64::INFINITY, |pending| pending.due)
    }

    fn schedule(&mut self, pending: Pending) {
        self.counts[pending.event] += 1;
        self.pending.insert(self.pending.partition_point(|other| other.due <= pending.due), pending);
    }

    fn take(&mut self, position: usize) -> Option<Pending> {
        self.pending.remove(position).inspect(|pending| self.counts[pending.event] -= 1)
    }

    fn cancel(&mut self, event: usize) {
        let mut position = 0;
        while self.counts[event] > 0 {
            if self.pending[position].event != event {
                position += 1;
            } else if let Some(cancelled) = self.take(position) {
                self.spare.push(cancelled.values);
            }
        }
    }
}

impl Scheduler<'_> {
    pub(super) fn adopt_events(&mut self, CarriedEvents(carried): &CarriedEvents) {
        for (event, plan) in self.plan.events.iter().enumerate() {
            let Some(carried) = carried.get(&key(self.compiled, self.plan, event)) else { continue };
            self.state.events.triggers[event] = carried.trigger;
            for (due, values) in &carried.pending {
                if plan.timing != Timing::Triggered || values.len() == plan.assignments.len() {
                    self.state.events.schedule(Pending { event, due: *due, values: values.clone() });
                }
            }
        }
    }

    /// Warns of the events that a trigger which is true from the start keeps from firing.
    pub(super) fn check_initial_triggers(&mut self) -> Result {
        let (compiled, plan) = (self.compiled, self.plan);
        if !plan.events.iter().any(|event| event.is_initially_true) {
            return Ok(());
        }
        self.fetch_all()?;
        self.state.gather(plan, &plan.event_moving, self.state.time);
        let State { memory, history, buffer, .. } = &mut *self.state;
        buffer.resize(plan.events.len(), 0.0);
        plan.triggers.run(&compiled.program, memory, history, buffer);
        for (event, _) in
            plan.events.iter().zip(&*buffer).filter(|(event, value)| event.is_initially_true && **value != 0.0)
        {
            let is_own = |slot| compiled.kinds.variables[variable_in(slot)] != Kind::Helper;
            if compiled.kinds.processes[event.process] == Some(Kind::Event)
                && event.assignments.iter().any(|assignment| is_own(assignment.0))
            {
                self.settings.warnings.raise_once(Topic::TrueAtStart(event.process), || {
                    let message = "its trigger is true from the start, so it does not fire until that has been false";
                    let help =
                        "to have it fire at time 0, give the trigger the initial value false (in EM, InitialTrigger 0)";
                    compiled.structure.process_error(event.process, message).help(help)
                });
            }
        }
        Ok(())
    }

    /// Looks at the triggers, and executes the first event that is due. False if there is none.
    pub(super) fn execute_next_event(&mut self) -> Result<bool> {
        if self.plan.events.is_empty() {
            return Ok(false);
        }
        self.fetch_all()?;
        self.state.gather(self.plan, &self.plan.event_moving, self.state.time);
        self.check_triggers()?;
        let Some(pending) = self.choose().and_then(|position| self.state.events.take(position)) else {
            return Ok(false);
        };
        self.execute(pending).map(|()| true)
    }

    fn check_triggers(&mut self) -> Result {
        let (plan, program) = (self.plan, &self.compiled.program);
        let mut values = std::mem::take(&mut self.state.buffer);
        values.resize(plan.events.len(), 0.0);
        plan.triggers.run(program, &mut self.state.memory, &self.state.history, &mut values);
        for (event, law) in plan.events.iter().enumerate() {
            let is_true = values[event] != 0.0;
            match (std::mem::replace(&mut self.state.events.triggers[event], is_true), is_true) {
                (true, false) if law.is_cancellable => self.state.events.cancel(event),
                (false, true) => {
                    let delay = law.delay.as_ref().map_or(0.0, |delay| self.state.scalar(program, delay));
                    if delay.is_nan() || delay < 0.0 {
                        let problem =
                            self.compiled.structure.process_error(law.process, format!("its delay is {delay}"));
                        return Err(self.error(problem.help("a delay must be 0 or more")));
                    }
                    if self.state.events.pending.len() >= plan.events.len() + MAX_WAITING {
                        let message =
                            format!("more than {MAX_WAITING} events wait, as when events keep triggering each other");
                        let problem = self.compiled.structure.process_error(law.process, message);
                        return Err(self.error(problem.help("make the triggers rarer, or the delays shorter")));
                    }
                    let mut pending = Pending {
                        event,
                        due: self.state.time + delay,
                        values: self.state.events.spare.pop().unwrap_or_default(),
                    };
                    if law.timing == Timing::Triggered {
                        self.compute(&mut pending);
                    }
                    self.state.events.schedule(pending);
                }
                _ => {}
            }
        }
        self.state.buffer = values;
        Ok(())
    }

    fn compute(&mut self, pending: &mut Pending) {
        let assignments = self.plan.events[pending.event].assignments.iter();
        pending.values.clear();
        pending.values.extend(assignments.map(|(_, value, _)| self.state.scalar(&self.compiled.program, value)));
    }

    /// The position of the event to execute: the highest priority with ties broken at random, or else the oldest.
    fn choose(&mut self) -> Option<usize> {
        if self.state.events.next_due() > self.state.time {
            return None;
        }
        if self.plan.events.iter().all(|event| event.priority.is_none()) {
            return Some(0);
        }
        let (mut best, mut highest, mut ties) = (None, None, 0);
        for position in 0..self.state.events.pending.len() {
            let Pending { event, due, .. } = self.state.events.pending[position];
            if due > self.state.time {
                break;
            }
            let priority = self.plan.events[event]
                .priority
                .as_ref()
                .map(|priority| self.state.scalar(&self.compiled.program, priority));
            if best.is_none() || priority > highest {
                (best, highest, ties) = (Some(position), priority, 1);
            } else if priority.is_some() && priority == highest {
                ties += 1;
                self.state.has_drawn = true;
                best = if self.state.events.random.below(ties) == 0 { Some(position) } else { best };
            }
        }
        best
    }

    fn execute(&mut self, mut pending: Pending) -> Result {
        let (compiled, plan) = (self.compiled, self.plan);
        let (structure, program, law) = (&compiled.structure, &compiled.program, &plan.events[pending.event]);
        self.count_execution(law.process)?;
        let owner = crate::structure::Owner::Process(law.process);
        tracing::debug!(target: "ecell::events", time = self.state.time, "{} is executed", structure.term(owner));
        if law.timing == Timing::Simultaneous {
            self.compute(&mut pending);
        }
        for (i, &(slot, ref value, ref scale)) in law.assignments.iter().enumerate() {
            let value =
                if law.timing == Timing::Sequential { self.state.scalar(program, value) } else { pending.values[i] };
            let value = scale.as_ref().map_or(value, |scale| value * self.state.scalar(program, scale));
            if self.state.memory[structure.layout.fixed(variable_in(slot)) as usize] == 0.0 {
                self.state.store(compiled, plan, (slot, compiled.stored(slot, value)), None, Impact::Cuts);
            }
        }
        if let Some(message) = &law.message {
            self.settings
                .warnings
                .raise(structure.process_error(law.process, format!("{}: {message}", At(self.state.time))));
        }
        self.state.events.spare.push(pending.values);
        Ok(())
    }
}
