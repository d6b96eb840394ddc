//! The calls in which a Stepper runs.

use super::class::Tables;
use super::{Context, Fault, Host, Instance, Offers, is_named};
use ecell_plugin_api::abi::{
    self, Extension, Output, RoundingTable, RunTable, Schedule, SeedTable, Sink, Span, Text, TraceTable,
};
use std::ffi::c_void;

const WRONG_KIND: &str = "the class is another kind of Stepper";

/// The kernel's side of [`RunTable`], [`RoundingTable`], [`SeedTable`] and [`TraceTable`].
pub(crate) trait RunHost: Host {
    /// StepInterval and MinStepInterval.
    fn intervals(&self) -> (f64, f64);
    fn evaluate(&mut self, function: usize, time: f64, states: &[f64], out: &mut [f64]) -> Result<(), Fault>;
    fn rates(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result<(), Fault>;
    fn jacobian(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result<(), Fault>;
    fn rounding_errors(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result<(), Fault>;
    fn tolerances(&mut self, relative: f64, absolute: f64, out: &mut [f64]) -> f64;
    fn foreign_velocities(&mut self, out: &mut [f64]) -> Result<(), Fault>;
    fn set_activity(&mut self, member: usize, activity: f64) -> Result<(), Fault>;
    fn values(&mut self, time: f64) -> &mut [f64];
    fn fire(&mut self, time: f64) -> Result<(), Fault>;
    fn known_until(&self) -> f64;
    fn name(&self, kind: u32, index: u32) -> String;
    fn seed(&mut self) -> [u64; 4];
    fn trace(&mut self, message: &str);
}

struct Running<'a, H>(&'a mut H);

type Call<'a, H> = Context<Running<'a, H>>;

impl<H: RunHost> Host for Running<'_, H> {
    fn warn(&mut self, message: &str) {
        self.0.warn(message);
    }
}

impl<H: RunHost> Offers for Running<'_, H> {
    fn offer(name: &[u8], revision: u32) -> Option<Extension> {
        let traced = || Extension::offer(&const { TraceTable { event: trace::<H> } }, name, revision);
        Extension::offer(&const { SeedTable { seed: seed::<H> } }, name, revision)
            .or_else(|| Extension::offer(&const { RoundingTable { errors: rounding_errors::<H> } }, name, revision))
            .or_else(|| tracing::enabled!(target: "ecell::stepper", tracing::Level::DEBUG).then(traced)?)
    }
}

impl Instance {
    #[inline]
    fn run<H: RunHost>(
        &mut self,
        running: &mut H,
        body: impl FnOnce(*mut c_void, &abi::Run) -> i32,
    ) -> Result<(), Fault> {
        let (step_interval, min_step_interval) = running.intervals();
        let mut context = Context::new(Running(running));
        let run = abi::Run { call: context.call(), table: &const { table::<H>() }, step_interval, min_step_interval };
        let status = body(self.pointer.as_ptr(), &run);
        context.finish(status)
    }

    /// Returns the time reached.
    #[inline]
    pub(crate) fn integrate(
        &mut self,
        running: &mut impl RunHost,
        (time, limit): (f64, f64),
        continuity: u32,
        start_values: &[f64],
        end_values: &mut [f64],
    ) -> Result<f64, Fault> {
        let Tables::Differential(table) = self.tables else { return Err(WRONG_KIND.into()) };
        assert_eq!(start_values.len(), end_values.len());
        let (state_count, values, end_values) = (end_values.len(), start_values.as_ptr(), end_values.as_mut_ptr());
        let mut step = abi::Step { time, limit, continuity, state_count, values, end_values, end_time: f64::NAN };
        // SAFETY: the contract; both arrays hold `state_count` numbers and outlive the call.
        self.run(running, |instance, run| unsafe { (table.step)(instance, run, &raw mut step) })?;
        Ok(step.end_time)
    }

    /// Returns the degree.
    #[inline]
    pub(crate) fn interpolant(&mut self, coefficients: &mut [f64]) -> Result<usize, Fault> {
        let Tables::Differential(table) = self.tables else { return Err(WRONG_KIND.into()) };
        let mut context = Context::new(&mut self.warnings);
        let (data, room) = (coefficients.as_mut_ptr(), coefficients.len());
        // SAFETY: the contract; the array outlives the call.
        let degree = unsafe { (table.interpolant)(self.pointer.as_ptr(), &context.call(), data, room) };
        context.finish(if degree < 0 { abi::FAILED } else { abi::OK })?;
        if degree as usize > abi::MAX_DEGREE {
            return Err(format!("its interpolant has degree {degree}, and the most is {}", abi::MAX_DEGREE));
        }
        Ok(degree as usize)
    }

    pub(crate) fn settle(&mut self, running: &mut impl RunHost, time: f64, values: &mut [f64]) -> Result<(), Fault> {
        let Tables::Differential(table) = self.tables else { return Err(WRONG_KIND.into()) };
        // SAFETY: the contract; the array outlives the call.
        self.run(running, |instance, run| unsafe {
            (table.settle)(instance, run, time, values.as_mut_ptr(), values.len())
        })
    }

    /// Returns the time of the next step.
    pub(crate) fn interrupt(&mut self, running: &mut impl RunHost, time: f64, cause: u32) -> Result<f64, Fault> {
        let Tables::Discrete(table) = self.tables else { return Err(WRONG_KIND.into()) };
        let mut schedule = Schedule { time, horizon: time, next: f64::NAN, steps: 0 };
        // SAFETY: the contract.
        self.run(running, |instance, run| unsafe { (table.interrupt)(instance, run, cause, &raw mut schedule) })?;
        Ok(schedule.next)
    }

    pub(crate) fn jump(&mut self, running: &mut impl RunHost, time: f64, horizon: f64) -> Result<Schedule, Fault> {
        let Tables::Discrete(table) = self.tables else { return Err(WRONG_KIND.into()) };
        let mut schedule = Schedule { time, horizon, next: f64::NAN, steps: 1 };
        // SAFETY: the contract.
        self.run(running, |instance, run| unsafe { (table.step)(instance, run, &raw mut schedule) })?;
        Ok(schedule)
    }
}

/// # Safety
/// `out` must be valid for writing, and nothing else may use it meanwhile.
#[inline]
unsafe fn array<'a>(out: Output) -> &'a mut [f64] {
    // SAFETY: the caller's promise; an empty array is never touched.
    if out.len == 0 { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(out.data, out.len) } }
}

const fn table<H: RunHost>() -> RunTable {
    RunTable {
        evaluate: evaluate::<H>,
        rates: rates::<H>,
        jacobian: jacobian::<H>,
        tolerances: tolerances::<H>,
        foreign_velocities: foreign_velocities::<H>,
        set_activity: set_activity::<H>,
        values: values::<H>,
        fire: fire::<H>,
        known_until: known_until::<H>,
        name: name::<H>,
    }
}

unsafe extern "C" fn evaluate<H: RunHost>(
    context: *mut c_void,
    function: u32,
    time: f64,
    states: Span<f64>,
    out: Output,
) -> i32 {
    // SAFETY: by the contract the context is that of the call which gave this table, and the arrays are valid and
    // distinct during this call.
    unsafe { Call::<H>::attempt(context, |run| run.0.evaluate(function as usize, time, states.items(), array(out))) }
}

unsafe extern "C" fn rates<H: RunHost>(context: *mut c_void, time: f64, states: Span<f64>, out: Output) -> i32 {
    // SAFETY: as in `evaluate`.
    unsafe { Call::<H>::attempt(context, |run| run.0.rates(time, states.items(), array(out))) }
}

unsafe extern "C" fn jacobian<H: RunHost>(context: *mut c_void, time: f64, states: Span<f64>, out: Output) -> i32 {
    // SAFETY: as in `evaluate`.
    unsafe { Call::<H>::attempt(context, |run| run.0.jacobian(time, states.items(), array(out))) }
}

unsafe extern "C" fn rounding_errors<H: RunHost>(
    context: *mut c_void,
    time: f64,
    states: Span<f64>,
    out: Output,
) -> i32 {
    // SAFETY: as in `evaluate`.
    unsafe { Call::<H>::attempt(context, |run| run.0.rounding_errors(time, states.items(), array(out))) }
}

unsafe extern "C" fn tolerances<H: RunHost>(context: *mut c_void, relative: f64, absolute: f64, out: Output) -> f64 {
    // SAFETY: as in `evaluate`.
    unsafe { Call::<H>::enter(context, relative, |call| call.host.0.tolerances(relative, absolute, array(out))) }
}

unsafe extern "C" fn foreign_velocities<H: RunHost>(context: *mut c_void, out: Output) -> i32 {
    // SAFETY: as in `evaluate`.
    unsafe { Call::<H>::attempt(context, |run| run.0.foreign_velocities(array(out))) }
}

unsafe extern "C" fn set_activity<H: RunHost>(context: *mut c_void, member: u32, activity: f64) -> i32 {
    // SAFETY: as in `evaluate`.
    unsafe { Call::<H>::attempt(context, |run| run.0.set_activity(member as usize, activity)) }
}

unsafe extern "C" fn values<H: RunHost>(context: *mut c_void, time: f64) -> Output {
    let lend = |values: &mut [f64]| Output { data: values.as_mut_ptr(), len: values.len() };
    // SAFETY: as in `evaluate`.
    unsafe { Call::<H>::enter(context, lend(&mut []), |call| lend(call.host.0.values(time))) }
}

unsafe extern "C" fn fire<H: RunHost>(context: *mut c_void, time: f64) -> i32 {
    // SAFETY: as in `evaluate`.
    unsafe { Call::<H>::attempt(context, |run| run.0.fire(time)) }
}

unsafe extern "C" fn known_until<H: RunHost>(context: *mut c_void) -> f64 {
    // SAFETY: as in `evaluate`.
    unsafe { Call::<H>::enter(context, f64::INFINITY, |call| call.host.0.known_until()) }
}

unsafe extern "C" fn name<H: RunHost>(context: *mut c_void, kind: u32, index: u32, sink: *const Sink) {
    if is_named(kind) {
        // SAFETY: as in `evaluate`; by the contract the sink is valid during this call.
        unsafe { (*sink).give(&Call::<H>::enter(context, String::new(), |call| call.host.0.name(kind, index)).into()) }
    }
}

unsafe extern "C" fn seed<H: RunHost>(context: *mut c_void, key: *mut u64) {
    // SAFETY: as in `evaluate`; by the contract there is room for four words.
    unsafe { key.cast::<[u64; 4]>().write(Call::<H>::enter(context, [0; 4], |call| call.host.0.seed())) }
}

unsafe extern "C" fn trace<H: RunHost>(context: *mut c_void, message: Text) {
    // SAFETY: as in `evaluate`; by the contract the text is valid during this call.
    unsafe { Call::<H>::enter(context, (), |call| call.host.0.trace(&message.text())) }
}
