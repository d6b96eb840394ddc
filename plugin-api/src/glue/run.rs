use super::{Kernel, collect_text};
use crate::abi::{self, Output, RunTable, Span};
use crate::{Error, Function, Result, Variable};
use std::ops::Deref;

/// What any running Stepper can ask for.
pub struct Run<'a> {
    raw: &'a abi::Run,
    table: &'a RunTable,
}

/// What a running [`DifferentialStepper`](crate::DifferentialStepper) can ask for.
pub struct DifferentialRun<'a>(pub(super) Run<'a>);

/// What a running [`DiscreteStepper`](crate::DiscreteStepper) can ask for.
pub struct DiscreteRun<'a>(pub(super) Run<'a>);

#[inline]
fn output(out: &mut [f64]) -> Output {
    Output { data: out.as_mut_ptr(), len: out.len() }
}

impl<'a> Run<'a> {
    /// # Safety
    /// `raw` must be the run of the call under way.
    #[inline]
    pub(super) unsafe fn new(raw: &'a abi::Run) -> Self {
        // SAFETY: the caller's promise.
        Self { raw, table: unsafe { &*raw.table } }
    }

    #[inline]
    fn context(&self) -> *mut std::ffi::c_void {
        self.raw.call.context
    }

    fn name(&self, kind: u32, index: u32) -> String {
        // SAFETY: the kernel's table.
        collect_text(|sink| unsafe { (self.table.name)(self.context(), kind, index, sink) })
    }

    /// The Stepper's `StepInterval`: its fixed step, or a bound on its first.
    #[inline]
    pub fn step_interval(&self) -> f64 {
        self.raw.step_interval
    }

    /// The Stepper's `MinStepInterval`. Needing a shorter step is an error.
    #[inline]
    pub fn min_step_interval(&self) -> f64 {
        self.raw.min_step_interval
    }

    /// Random words for the Stepper's own stream, as for [`Random::seed_once`](crate::Random::seed_once). They differ for
    /// every seed, run and Stepper. Ask at the start.
    pub fn seed(&self) -> Result<[u64; 4]> {
        Kernel(&self.raw.call).seed()
    }

    /// Its FullID.
    pub fn variable_name(&self, variable: Variable) -> String {
        self.name(abi::NAME_VARIABLE, variable.0)
    }

    /// Its FullID.
    pub fn member_name(&self, member: usize) -> String {
        self.name(abi::NAME_MEMBER, member as u32)
    }

    /// What to call it in a message, such as "species ATP".
    pub fn variable_term(&self, variable: Variable) -> String {
        self.name(abi::NAME_VARIABLE_TERM, variable.0)
    }

    /// What to call it in a message, such as "reaction uptake".
    pub fn member_term(&self, member: usize) -> String {
        self.name(abi::NAME_MEMBER_TERM, member as u32)
    }

    /// Notes something for `ecell -v`, such as a rejected step. The text is made only if it is wanted.
    pub fn trace(&self, message: std::fmt::Arguments) {
        let kernel = Kernel(&self.raw.call);
        if let Some(table) = kernel.offered::<abi::TraceTable>() {
            // SAFETY: the kernel's table, and the text outlives the call.
            unsafe { (table.event)(kernel.context(), abi::Text::of(&message.to_string())) }
        }
    }

    pub fn warn(&self, message: &str) {
        Kernel(&self.raw.call).report(abi::SEVERITY_WARNING, message);
    }
}

impl<'a> Deref for DifferentialRun<'a> {
    type Target = Run<'a>;

    fn deref(&self) -> &Run<'a> {
        &self.0
    }
}

impl<'a> Deref for DiscreteRun<'a> {
    type Target = Run<'a>;

    fn deref(&self) -> &Run<'a> {
        &self.0
    }
}

/// Evaluations may give NaN, which calls for a shorter step. An `Err` means that the run is over.
impl DifferentialRun<'_> {
    /// The rates of the states, then the residuals. Other Steppers' Variables are taken at `time`.
    #[inline]
    pub fn rates(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result {
        // SAFETY: the kernel's table, which checks the lengths.
        Error::check(unsafe { (self.table.rates)(self.context(), time, Span::new(states), output(out)) })
    }

    /// The derivatives of the rates by the states, in the order of [`Setup::jacobian`](crate::Setup::jacobian). They
    /// are exact unless a Process is fired, and always finite.
    pub fn jacobian(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result {
        // SAFETY: the kernel's table, which checks the lengths.
        Error::check(unsafe { (self.table.jacobian)(self.context(), time, Span::new(states), output(out)) })
    }

    #[inline]
    pub fn evaluate(&mut self, function: Function, time: f64, states: &[f64], out: &mut [f64]) -> Result {
        // SAFETY: the kernel's table, which checks the function and the lengths.
        Error::check(unsafe { (self.table.evaluate)(self.context(), function.0, time, Span::new(states), output(out)) })
    }

    /// For each rate, a bound on how far rounding may put it off; 0 where none is known. No tolerance much below that
    /// times the step can be met. It costs as much as ten or twenty evaluations.
    pub fn rounding_errors(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result {
        out.fill(0.0);
        let Some(table) = Kernel(&self.raw.call).offered::<abi::RoundingTable>() else { return Ok(()) };
        // SAFETY: the kernel's table, which checks the lengths.
        Error::check(unsafe { (table.errors)(self.context(), time, Span::new(states), output(out)) })
    }

    /// Given the Stepper's own relative tolerance and its bound on absolute ones, returns the relative tolerance to
    /// use and fills in an absolute one for each state, scaled to its present size. The user's settings override both,
    /// so with a bound of 0 only a tolerance that the user has given is above 1e-150.
    pub fn tolerances(&mut self, relative: f64, absolute: f64, out: &mut [f64]) -> f64 {
        // SAFETY: the kernel's table, which writes no more than `out` holds.
        unsafe { (self.table.tolerances)(self.context(), relative, absolute, output(out)) }
    }

    /// For each state, the sum of other Steppers' mean slopes over their steps under way.
    pub fn foreign_velocities(&mut self, out: &mut [f64]) -> Result {
        // SAFETY: the kernel's table, which checks the length.
        Error::check(unsafe { (self.table.foreign_velocities)(self.context(), output(out)) })
    }

    /// Sets what [`Law::activity`](crate::Law::activity) stands for in a member's law.
    pub fn set_activity(&mut self, member: usize, activity: f64) -> Result {
        // SAFETY: the kernel's table, which checks the member.
        Error::check(unsafe { (self.table.set_activity)(self.context(), member as u32, activity) })
    }
}

/// Times must lie between now and [`DiscreteRun::known_until`].
impl DiscreteRun<'_> {
    /// The Values at `time`, by [`Variable::index`]. Only the Variables that its Processes use are up to date, and only
    /// its states may be written, at the time of a step.
    #[inline]
    pub fn values(&mut self, time: f64) -> &mut [f64] {
        // SAFETY: the kernel's table. The array is valid until the next call, which the borrow of `self` prevents.
        unsafe {
            let values = (self.table.values)(self.context(), time);
            std::slice::from_raw_parts_mut(values.data, values.len)
        }
    }

    #[inline]
    pub fn evaluate(&mut self, function: Function, time: f64, out: &mut [f64]) -> Result {
        // SAFETY: the kernel's table, which checks the function and the length.
        Error::check(unsafe { (self.table.evaluate)(self.context(), function.0, time, Span::EMPTY, output(out)) })
    }

    /// Fires its discrete Processes once, by Priority.
    pub fn fire(&mut self, time: f64) -> Result {
        // SAFETY: the kernel's table.
        Error::check(unsafe { (self.table.fire)(self.context(), time) })
    }

    /// How far what [drifts](crate::Expr::drifts) is known; possibly infinite. An interruption comes by then.
    pub fn known_until(&self) -> f64 {
        // SAFETY: the kernel's table.
        unsafe { (self.table.known_until)(self.context()) }
    }
}
