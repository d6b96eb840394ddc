//! Stop times and roots.

use super::inputs::InputScan;
use super::scheduler::{MAX_INSTANT_EVENTS, Scheduler};
use super::search::{self, Found, Search};
use super::sliding::Slide;
use super::state::{Impact, State};
use crate::Result;
use crate::code::{Interval, Program};
use crate::error::At;
use crate::graph::{Node, Slot, TIME};
use crate::plan::{Conditions, PartitionPlan};
use ecell_model::Op;
use serde::{Deserialize, Serialize};

/// Times this close are meant to be the same: `3 × 0.1` is not 0.3, and sums of doses' intervals drift further.
pub(crate) const SAME_TIME: f64 = 1e-12;
/// Beyond this, a condition on time is taken never to change.
const NEVER: f64 = 1e200;
/// Halvings for one search ahead in time, and at most for one step.
const TIMER_HALVINGS: u32 = 400;
const STEP_HALVINGS: u32 = 32;
/// A switch chatters if it flips again within this fraction of the time or the step,
const CHATTER_GAP: f64 = 1e-9;
/// this many times in a row. The state then slides along it.
const CHATTER_FLIPS: u32 = 4;
/// A trigger cannot be slid along, nor can a condition of several Steppers or of algebraic equations. After this many flips
const GUARD_FLIPS: u32 = 6;
/// roots are put off by this fraction of the time, and rates see their conditions' live values under error control.
const CHATTER_GUARD: f64 = 1e-4;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct EventDetector {
    /// Something has jumped that switches or triggers read.
    pub(super) is_dirty: bool,
    /// The steps under way have changed since they were searched for roots.
    pub(super) is_stale: bool,
    /// The next time at which a timer changes or an event is due. No step goes beyond it.
    pub(super) next_stop: f64,
    pub(super) next_root: f64,
    /// When each timer must be looked at again.
    timers: Vec<f64>,
    pub(super) inputs: InputScan,
    switches: Vec<Flips>,
    pub(super) slides: Vec<Slide>,
    live: Vec<f64>,
    halvings: u32,
    /// The length of the span that was searched last.
    span: f64,
    /// No root is dealt with before this time.
    guarded_until: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Flips {
    value: Option<f64>,
    time: f64,
    quick: u32,
    is_sliding: bool,
    /// It has slid and not flipped since, so it may be a little off its surface.
    has_slid: bool,
    /// It has set off the chattering guard.
    has_chattered: bool,
}

fn same(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan())
}

impl EventDetector {
    pub(super) fn new(plan: &PartitionPlan) -> Self {
        Self {
            is_dirty: true,
            next_stop: f64::INFINITY,
            next_root: f64::INFINITY,
            timers: vec![0.0; plan.timers.len()],
            switches: vec![Flips::default(); plan.switches.len()],
            live: vec![0.0; plan.switches.len()],
            halvings: STEP_HALVINGS,
            ..Self::default()
        }
    }

    /// Each of `slides` is a Stepper, a switch that chatters, and its last two values.
    fn begin_slides(&mut self, plan: &PartitionPlan, slides: Vec<(usize, usize, [f64; 2])>) {
        let Self { slides: all, live, .. } = self;
        let first_new = all.len();
        // `x > 0` and `x <= 0` flip together, and are one surface.
        for (stepper, i, mut sides) in slides {
            let is_same = |slide: &&mut Slide| {
                plan.switches[slide.switches[0].0].root_function.slots == plan.switches[i].root_function.slots
            };
            let is_above = |(first, [_, above]): (usize, [f64; 2])| live[first] == above;
            let known = all[first_new..].iter_mut().find(is_same);
            if !known.as_ref().map_or(sides[1] > sides[0], |slide| is_above(slide.switches[0])) {
                sides.reverse();
            }
            match known {
                Some(slide) => slide.switches.push((i, sides)),
                None => all.push(Slide { stepper, switches: vec![(i, sides)], is_held: true }),
            }
        }
    }

    /// Ends a switch's sliding.
    pub(super) fn release(&mut self, switch: usize) {
        self.switches[switch] = Flips { has_slid: true, ..Flips::default() };
        self.is_dirty = true;
    }

    pub(super) fn forget_timers(&mut self) {
        self.timers.fill(0.0);
        self.inputs.end = 0.0;
        self.is_dirty = true;
    }
}

/// Conditions along the steps under way.
struct Along<'a> {
    state: &'a mut State,
    plan: &'a PartitionPlan,
    program: &'a Program,
    conditions: &'a Conditions,
    /// A timer's known value; `None` for the switches on the state.
    timer: Option<f64>,
}

impl Along<'_> {
    /// Fills in the live values of the switches on the state.
    fn evaluate(&mut self, time: f64) {
        self.state.gather(self.plan, &self.plan.watched_moving, time);
        let State { memory, history, detector, .. } = &mut *self.state;
        self.conditions.routine.run(self.program, memory, history, &mut detector.live);
    }

    fn timer_at(&mut self, time: f64) -> f64 {
        self.state.memory[TIME as usize] = time;
        self.state.scalar(self.program, &self.conditions.routine)
    }
}

impl search::Conditions for Along<'_> {
    fn hold(&mut self, low: f64, high: f64) -> bool {
        let State { memory, bases, stepper_states, history, detector, intervals, .. } = &mut *self.state;
        let input = |slot: Slot| match &self.plan.writers[slot] {
            _ if slot == TIME => Interval::hull(low, high),
            [] => Interval::point(memory[slot as usize]),
            writers => writers.iter().fold(Interval::point(bases[slot as usize]), |value, &(k, i)| {
                stepper_states[k as usize].dense.bound(i as usize, value, low, high)
            }),
        };
        let mut bounds = self.conditions.bounds(self.program).evaluate(input, history, intervals);
        match self.timer {
            Some(known) => bounds.all(|bound| bound.is(known)),
            None => bounds
                .zip(&detector.switches)
                .all(|(bound, flips)| flips.is_sliding || flips.value.is_some_and(|value| bound.is(value))),
        }
    }

    fn differ(&mut self, time: f64) -> bool {
        if let Some(known) = self.timer {
            return !same(self.timer_at(time), known);
        }
        self.evaluate(time);
        let EventDetector { live, switches, .. } = &self.state.detector;
        live.iter()
            .zip(switches)
            .any(|(&live, flips)| !flips.is_sliding && !flips.value.is_some_and(|value| same(value, live)))
    }
}

impl Scheduler<'_> {
    fn along<'a>(&'a mut self, conditions: &'a Conditions, timer: Option<f64>) -> Along<'a> {
        Along { state: self.state, plan: self.plan, program: &self.compiled.program, conditions, timer }
    }

    /// A stop time or a root has been reached. Returns the work done.
    pub(super) fn wake(&mut self) -> usize {
        if self.state.time >= self.state.detector.next_stop {
            // They were promised an interruption by now.
            for (k, stepper) in self.plan.steppers.iter().enumerate() {
                if stepper.traits.is_stochastic() {
                    self.state.disturb(self.plan, k, Impact::Cuts);
                }
            }
        }
        let (now, structure) = (self.state.time, &self.compiled.structure);
        while let Some((process, series)) = self.state.stops.pop_due(now) {
            self.state.stops.add(process, series, now, structure.time_scale(process));
            if let Some((_, k)) = self.compiled.find_stepper(structure.processes[process].stepper) {
                self.state.disturb(self.plan, k, Impact::Cuts);
            }
        }
        self.state.detector.is_dirty = true;
        1000
    }

    /// Brings switches, unknowns and events into line with the present Values.
    pub(super) fn respond(&mut self) -> Result {
        loop {
            self.stabilize()?;
            if !self.execute_next_event()? {
                break;
            }
            self.state.detector.is_dirty = true;
        }
        let mut next_stop =
            self.state.detector.timers.iter().fold(self.state.stops.next(), |next, &time| next.min(time));
        if !self.plan.inputs.routine.roots.is_empty() {
            if self.state.detector.inputs.end <= self.state.time || self.plan.inputs_read_variables {
                self.scan_inputs(next_stop);
            }
            next_stop = next_stop.min(self.state.detector.inputs.end);
        }
        let State { detector, events, .. } = &mut *self.state;
        (detector.next_stop, detector.next_root, detector.is_stale) =
            (next_stop.min(events.next_due()), f64::INFINITY, true);
        Ok(())
    }

    /// When something is due that only rounding has put after `time`, which the partition has been advanced to. A strict
    /// inequality such as `t > 5` is meant to come after.
    #[inline]
    pub(crate) fn due_just_after(&mut self, time: f64) -> Option<f64> {
        let (plan, latest) = (self.plan, time + SAME_TIME * time);
        if self.state.detector.next_stop > latest {
            return None;
        }
        let mut due = self.state.events.next_due();
        for (i, timer) in plan.timers.iter().enumerate() {
            let (when, old) = (self.state.detector.timers[i], self.state.memory[timer.switch.mode as usize]);
            if when <= latest {
                let new = self.along(&timer.condition, None).timer_at(when);
                let holds_at_level = match self.compiled.program.graph.node(timer.switch.live) {
                    Node::Apply(Op::Lt | Op::Ceil, _) => new < old,
                    _ => new > old,
                };
                due = if holds_at_level { due.min(when) } else { due };
            }
        }
        (due <= latest && due > self.state.time).then_some(due)
    }

    /// Sets the switches and solves for the unknowns, with no event taking place. Each depends on the other, so this goes
    /// round until both stand.
    pub(crate) fn stabilize(&mut self) -> Result {
        for _ in 0..100 {
            if std::mem::take(&mut self.state.detector.is_dirty) {
                self.update_timers();
                self.update_switches()?;
            }
            match self.state.inconsistent.pop() {
                Some(k) => self.settle(k)?,
                None if self.state.detector.is_dirty => {}
                None => return Ok(()),
            }
        }
        let k = self.plan.steppers.iter().position(|stepper| stepper.algebraic_count > 0).unwrap_or(0);
        Err(self.stepper_error(
            k,
            "no solution of its algebraic equations agrees with the conditions in them; check those conditions",
        ))
    }

    fn update_timers(&mut self) {
        let (plan, now, mut has_flipped) = (self.plan, self.state.time, false);
        for (i, timer) in plan.timers.iter().enumerate() {
            if self.state.detector.timers[i] > now && !timer.reads_variables {
                continue;
            }
            let mut along = self.along(&timer.condition, None);
            let value = along.timer_at(now);
            along.timer = Some(value);
            let width = now.max(1.0) / 64.0;
            let mut search = Search {
                start: now,
                end: NEVER,
                width,
                resolution: 0.0,
                halvings: TIMER_HALVINGS,
                enough: now + 1e-3 * width,
            };
            let found = if search::Conditions::hold(&mut along, now, NEVER) {
                Found::Clear(NEVER)
            } else {
                search.run(&mut along)
            };
            let (Found::Change(next) | Found::Clear(next)) = found;
            self.state.detector.timers[i] = if next < NEVER { next } else { f64::INFINITY };
            if !same(std::mem::replace(&mut self.state.memory[timer.switch.mode as usize], value), value) {
                timer.switch.users.iter().for_each(|&user| self.state.disturb(plan, user, Impact::Cuts));
                has_flipped |= !timer.switch.users.is_empty();
            }
        }
        if has_flipped {
            self.state.detector.inputs.end = 0.0;
            self.state.end_slides(|_| true);
            self.compiled.program.refresh(&mut self.state.memory, &mut self.state.buffer);
        }
    }

    fn update_switches(&mut self) -> Result {
        let (plan, now) = (self.plan, self.state.time);
        if plan.switches.is_empty() {
            return Ok(());
        }
        self.fetch_all()?;
        self.along(&plan.conditions, None).evaluate(now);
        // A condition that is truly crossed may move the surfaces of others.
        let mut is_crossing = false;
        let mut slides = Vec::new();
        for (i, switch) in plan.switches.iter().enumerate() {
            let EventDetector { switches, live, span, guarded_until, .. } = &mut self.state.detector;
            let (flips, live) = (&mut switches[i], live[i]);
            let old = flips.value.replace(live);
            if flips.is_sliding || old.is_some_and(|old| same(old, live)) {
                continue;
            }
            if old.is_some() {
                let condition = || self.compiled.structure.term(crate::structure::Owner::Process(switch.process));
                tracing::debug!(target: "ecell::events", time = now, "root: a condition in {} is now {live}", condition());
            }
            let is_quick = now - flips.time <= CHATTER_GAP * now.max(*span);
            is_crossing |= old.is_some() && !std::mem::take(&mut flips.has_slid) && !is_quick;
            (flips.quick, flips.time) = (if is_quick { flips.quick + u32::from(now > flips.time) } else { 0 }, now);
            if flips.quick >= GUARD_FLIPS || (flips.has_chattered && now == *guarded_until) {
                if !std::mem::replace(&mut flips.has_chattered, true) {
                    let message = format!(
                        "{}: a condition keeps changing with no time passing; while it does, events \
                         may be late by {CHATTER_GUARD} of the time",
                        At(now)
                    );
                    let problem = self.compiled.structure.process_error(switch.process, message);
                    self.settings.warnings.raise(problem.help("give it some hysteresis, or use a smooth function"));
                }
                (flips.quick, *guarded_until) = (0, now + CHATTER_GUARD * now.max(*span));
            }
            if let (true, &[stepper], Some(old)) = (flips.quick >= CHATTER_FLIPS, &switch.users[..], old)
                && !switch.is_in_trigger
                && plan.steppers[stepper].algebraic_count == 0
            {
                flips.is_sliding = true;
                slides.push((stepper, i, [old, live]));
            }
            switch.users.iter().for_each(|&user| self.state.disturb(plan, user, Impact::Cuts));
        }
        let State { memory, detector, .. } = &mut *self.state;
        for (switch, &live) in plan.switches.iter().zip(&detector.live) {
            memory[switch.mode as usize] = if now < detector.guarded_until { f64::NAN } else { live };
        }
        detector.begin_slides(plan, slides);
        if is_crossing {
            self.state.end_slides(|_| true);
        }
        Ok(())
    }

    /// Searches the steps under way for the first root.
    pub(super) fn scan(&mut self) -> Result {
        let (plan, now) = (self.plan, self.state.time);
        (self.state.detector.is_stale, self.state.detector.next_root) = (false, f64::INFINITY);
        if plan.switches.is_empty() {
            return Ok(());
        }
        let mut end = self.state.detector.next_stop;
        for k in (0..plan.steppers.len()).filter(|&k| plan.steppers[k].links.moves_watched) {
            self.fetch(k)?;
            end = end.min(self.state.queue.time(k));
        }
        // What a delay reads is known only as far ahead as the delay is long.
        let known = if plan.recorded.is_empty() {
            f64::INFINITY
        } else {
            self.fetch_all().map(|()| now + self.known_span())?
        };
        if known < end {
            (end, self.state.detector.next_root) = (known, known);
        }
        if end == f64::INFINITY {
            return Ok(());
        }
        let (width, halvings) = (end - now, self.state.detector.halvings);
        let mut search =
            Search { start: now, end, width, resolution: f64::EPSILON * width, halvings, enough: f64::INFINITY };
        let found = search.run(&mut self.along(&plan.conditions, None));
        let detector = &mut self.state.detector;
        // Where intervals keep failing to decide, as for a state that rests on its threshold, less is spent on them.
        detector.halvings =
            if search.halvings == 0 { (halvings / 2).max(1) } else { (halvings * 2).min(STEP_HALVINGS) };
        detector.span = width;
        if let Found::Change(time) = found {
            detector.next_root = time.max(detector.guarded_until);
        }
        Ok(())
    }

    /// Counts an event execution against the limit for one time.
    pub(super) fn count_execution(&mut self, process: usize) -> Result {
        self.state.instant_events += 1;
        if self.state.instant_events <= MAX_INSTANT_EVENTS {
            return Ok(());
        }
        let problem =
            self.compiled.structure.process_error(process, "events keep triggering each other with no time passing");
        Err(self.error(problem.help("give one of them a delay")))
    }
}
