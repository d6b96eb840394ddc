//! What the kernel does for a Stepper during one call.

use super::state::{Impact, Settings, State};
use crate::abi::{Fault, Host, Instance, RunHost};
use crate::code::{Bounds, Interval};
use crate::error::At;
use crate::graph::{Slot, TIME, depends};
use crate::plan::{Compiled, Function, Method, PartitionPlan, StepperPlan};
use crate::random::{name_key, stream_key};
use ecell_plugin_api::Assignments;

pub(crate) struct Running<'a> {
    pub(super) compiled: &'a Compiled,
    pub(super) plan: &'a PartitionPlan,
    pub(super) settings: &'a Settings,
    pub(super) stepper: &'a StepperPlan,
    pub(super) position: usize,
    pub(super) state: &'a mut State,
    pub(super) processes: &'a mut [Instance],
    /// A differential Stepper's states at the start of its step.
    pub(super) start_values: &'a [f64],
    /// The time that the moving Variables in memory stand at, while they may be written.
    pub(super) sought: Option<f64>,
    /// The Process whose failure ended the call.
    pub(super) culprit: Option<usize>,
}

impl Host for Running<'_> {
    fn warn(&mut self, message: &str) {
        let message = format!("{}: {message}", At(self.state.time));
        self.settings.warnings.raise(self.compiled.structure.stepper_error(self.stepper.index, message));
    }
}

#[inline]
fn check_length(array: &[f64], wanted: usize) -> Result<(), Fault> {
    #[cold]
    fn mismatch(found: usize, wanted: usize) -> Fault {
        format!("the plugin passed {found} numbers where {wanted} are needed")
    }
    if array.len() == wanted { Ok(()) } else { Err(mismatch(array.len(), wanted)) }
}

impl RunHost for Running<'_> {
    #[inline]
    fn intervals(&self) -> (f64, f64) {
        let entry = &self.compiled.structure.steppers[self.stepper.index];
        (entry.step_interval, entry.min_step_interval)
    }

    fn name(&self, kind: u32, index: u32) -> String {
        self.stepper.name_of(&self.compiled.structure, kind, index)
    }

    fn seed(&mut self) -> [u64; 4] {
        let (structure, &Settings { seed, is_seed_given, run, generation, .. }) =
            (&self.compiled.structure, self.settings);
        let own = structure.steppers[self.stepper.index].seed.filter(|_| !is_seed_given);
        self.state.has_drawn |= own.is_none();
        stream_key([own.unwrap_or(seed), run, generation, name_key(&structure.model.steppers[self.stepper.index].id)])
    }

    #[inline]
    fn evaluate(&mut self, function: usize, time: f64, states: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        let function =
            self.stepper.functions.get(function).ok_or("the plugin used a function that it did not compile")?;
        self.load(time, states)?;
        self.run(function, time, out)
    }

    #[inline(always)]
    fn rates(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        self.load(time, states)?;
        if !self.state.detector.slides.is_empty() {
            return self.sliding_rates(time, out);
        }
        self.run(&self.stepper.rates, time, out)?;
        if !self.plan.timers.is_empty() && self.is_at_stop(time) && out.iter().any(|rate| rate.is_nan()) {
            self.rates_beside_stop(time, out)?;
        }
        if !self.stepper.links.modes.is_empty() && out.iter().any(|rate| rate.is_nan()) {
            return self.rates_unfrozen(time, out);
        }
        Ok(())
    }

    fn jacobian(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        let jacobian =
            self.stepper.jacobian.as_ref().ok_or("the plugin did not ask for a Jacobian when it was initialised")?;
        check_length(out, jacobian.rows.len())?;
        self.load(time, states)?;
        match &jacobian.method {
            Method::Exact(routine) => {
                routine.run(&self.compiled.program, &mut self.state.memory, &self.state.history, out)
            }
            Method::Differences(groups) => {
                let mut work = std::mem::take(&mut self.state.differences);
                work.resize(3 * states.len(), 0.0);
                let (probe, rest) = work.split_at_mut(states.len());
                let (rates, probed) = rest.split_at_mut(states.len());
                self.rates(time, states, rates)?;
                for group in groups {
                    probe.copy_from_slice(states);
                    for &column in group {
                        let floor =
                            self.state.stepper_states[self.position].scales.get(column).copied().unwrap_or(1e-6);
                        probe[column] += f64::EPSILON.sqrt() * states[column].abs().max(floor);
                    }
                    self.rates(time, probe, probed)?;
                    for (column, entry) in
                        group.iter().flat_map(|&column| jacobian.entries_of(column).map(move |entry| (column, entry)))
                    {
                        let row = jacobian.rows[entry] as usize;
                        out[entry] = (probed[row] - rates[row]) / (probe[column] - states[column]);
                    }
                }
                self.state.differences = work;
            }
        }
        // A root's slope at 0 is infinite. Newton's method gets on with 0 there.
        out.iter_mut().filter(|entry| !entry.is_finite()).for_each(|entry| *entry = 0.0);
        self.state.stepper_states[self.position].jacobians += 1;
        Ok(())
    }

    fn rounding_errors(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        self.rates(time, states, out)?;
        let (program, State { memory, history, intervals, .. }) = (&self.compiled.program, &mut *self.state);
        let input = |slot: Slot| match program.graph.slot_dependence(slot)
            & (depends::TIME | depends::MOVES | depends::FIRED)
        {
            0 => Interval::point(memory[slot as usize]),
            _ => Interval::point(memory[slot as usize]).rounded(),
        };
        let bounds =
            self.stepper.rate_bounds.get_or_init(|| Bounds::with_rounding(program, &self.stepper.rates.routine.roots));
        for (out, bound) in out.iter_mut().zip(bounds.evaluate(input, history, intervals)) {
            *out = Some(0.5 * (bound.high - bound.low)).filter(|error| error.is_finite()).unwrap_or(0.0);
        }
        self.add_sliding_errors(out);
        Ok(())
    }

    fn foreign_velocities(&mut self, out: &mut [f64]) -> Result<(), Fault> {
        check_length(out, self.stepper.states.len())?;
        for (out, &slot) in out.iter_mut().zip(&self.stepper.states) {
            *out = self.plan.writers[slot]
                .iter()
                .map(|&(k, i)| self.state.stepper_states[k as usize].dense.mean_slope(i as usize))
                .sum();
        }
        Ok(())
    }

    fn set_activity(&mut self, member: usize, activity: f64) -> Result<(), Fault> {
        let member = self.stepper.members.get(member).ok_or("the plugin named a Process that it does not have")?;
        self.state.memory[self.compiled.structure.layout.activity(member.process) as usize] = activity;
        Ok(())
    }

    fn known_until(&self) -> f64 {
        self.stepper
            .links
            .sources
            .iter()
            .fold(self.state.detector.next_stop, |until, &source| until.min(self.state.queue.time(source)))
    }

    #[inline]
    fn values(&mut self, time: f64) -> &mut [f64] {
        self.seek(time);
        &mut self.state.memory[..=self.compiled.structure.layout.variables]
    }

    fn tolerances(&mut self, relative: f64, absolute: f64, out: &mut [f64]) -> f64 {
        self.scale_tolerances(relative, absolute, out)
    }

    fn fire(&mut self, time: f64) -> Result<(), Fault> {
        self.fire_discrete(time)
    }

    fn trace(&mut self, message: &str) {
        let stepper = &self.compiled.structure.model.steppers[self.stepper.index].id;
        tracing::debug!(target: "ecell::stepper", stepper, time = self.state.time, "{message}");
    }
}

impl Running<'_> {
    /// Puts a stage in memory: a differential Stepper's states, and what others move.
    #[inline(always)]
    fn load(&mut self, time: f64, states: &[f64]) -> Result<(), Fault> {
        let (plan, stepper) = (self.plan, self.stepper);
        if !stepper.traits.is_differential {
            self.seek(time);
            return Ok(());
        }
        check_length(states, stepper.states.len())?;
        let State { memory, stepper_states, bases, .. } = &mut *self.state;
        let memory = &mut memory[..];
        stepper.states.iter().zip(states).for_each(|(&slot, &value)| memory[slot as usize] = value);
        for flow in &stepper.links.inflows {
            stepper_states[flow.stepper]
                .dense
                .sweep(time, &flow.states, bases, |slot, value| memory[slot as usize] = value);
        }
        self.state.gather(plan, &stepper.links.shared_inputs, time);
        for &i in &stepper.links.shared_states {
            let slot = stepper.states[i];
            self.state.memory[slot as usize] += self.state.moved(plan, slot, time) - self.start_values[i];
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn run(&mut self, function: &Function, time: f64, out: &mut [f64]) -> Result<(), Fault> {
        check_length(out, function.routine.roots.len())?;
        if !function.fired.is_empty() {
            self.fire_continuous(&function.fired, time)?;
        }
        function.routine.run(&self.compiled.program, &mut self.state.memory, &self.state.history, out);
        self.state.stepper_states[self.position].evaluations += 1;
        Ok(())
    }

    #[inline]
    fn is_at_stop(&self, time: f64) -> bool {
        time == self.state.time || time >= self.state.detector.next_stop
    }

    /// A law may be undefined at the very time of its jump, as `t / abs(t)` is. A step takes the limit from its own side.
    #[cold]
    fn rates_beside_stop(&mut self, time: f64, out: &mut [f64]) -> Result<(), Fault> {
        let later = (time * (1.0 + 8.0 * f64::EPSILON)).max(1e-100);
        self.state.memory[TIME as usize] = if time == self.state.time { later } else { time.next_down() };
        let result = self.run(&self.stepper.rates, time, out);
        self.state.memory[TIME as usize] = time;
        result
    }

    /// A frozen branch may not be defined beyond its condition, as `sqrt(x)` if `x > 0`; the step must get across all the same.
    #[cold]
    fn rates_unfrozen(&mut self, time: f64, out: &mut [f64]) -> Result<(), Fault> {
        let (modes, mut frozen) = (&self.stepper.links.modes, std::mem::take(&mut self.state.buffer));
        frozen.clear();
        frozen.extend(modes.iter().map(|&mode| std::mem::replace(&mut self.state.memory[mode as usize], f64::NAN)));
        let result = self.run(&self.stepper.rates, time, out);
        modes.iter().zip(&frozen).for_each(|(&mode, &value)| self.state.memory[mode as usize] = value);
        self.state.buffer = frozen;
        result
    }

    /// Brings what the Stepper may read or write to `time`, after taking in what it has written.
    #[inline]
    pub(super) fn seek(&mut self, time: f64) {
        let links = &self.stepper.links;
        self.state.memory[TIME as usize] = time;
        if links.gathered.is_empty() || self.sought == Some(time) {
            return;
        }
        self.absorb();
        self.state.gather(self.plan, &links.gathered, time);
        let State { memory, stepper_states, .. } = &mut *self.state;
        stepper_states[self.position]
            .seen_moving
            .iter_mut()
            .zip(&links.written_moving)
            .for_each(|(seen, &slot)| *seen = memory[slot as usize]);
        self.sought = Some(time);
    }

    fn impact(&self) -> Impact {
        if self.stepper.traits.assignments == Assignments::Reactive { Impact::Waits } else { Impact::Cuts }
    }

    /// Turns writes to moving Variables in memory into jumps.
    fn absorb(&mut self) {
        let Some(time) = self.sought.take() else { return };
        for (i, &slot) in self.stepper.links.written_moving.iter().enumerate() {
            let value = self.state.memory[slot as usize];
            if value.to_bits() != self.state.stepper_states[self.position].seen_moving[i].to_bits() {
                self.state.move_to(time);
                self.state.store(self.compiled, self.plan, (slot, value), Some(self.position), self.impact());
            }
        }
    }

    /// Runs `body`, and announces what it changed.
    #[inline]
    pub(super) fn writing<R>(&mut self, body: impl FnOnce(&mut Self) -> Result<R, Fault>) -> Result<R, Fault> {
        let written = &self.stepper.links.written_still;
        let State { memory, stepper_states, .. } = &mut *self.state;
        stepper_states[self.position]
            .seen_still
            .iter_mut()
            .zip(written)
            .for_each(|(seen, &slot)| *seen = memory[slot as usize]);
        let result = body(self)?;
        self.absorb();
        let impact = self.impact();
        for (i, &slot) in written.iter().enumerate() {
            if self.state.memory[slot as usize].to_bits()
                != self.state.stepper_states[self.position].seen_still[i].to_bits()
            {
                self.state.announce(self.plan, slot, Some(self.position), impact);
            }
        }
        Ok(result)
    }
}
