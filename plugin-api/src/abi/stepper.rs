//! Steppers, and what the kernel does for them. The safe traits give each call's contract.

use super::{Call, Reference, Sink, Span, Term, Text};
use abi_stable::StableAbi;
use std::ffi::c_void;

/// The highest degree of an interpolant.
pub const MAX_DEGREE: usize = 8;

/// The assignments among a Stepper's Processes are substituted into the rates unless they carry state,
pub const ASSIGNMENTS_SUBSTITUTED: u32 = 0;
/// are fired once a step,
pub const ASSIGNMENTS_FIRED: u32 = 1;
/// or, for a discrete Stepper only, are fired whenever a Stepper that they depend on has stepped.
pub const ASSIGNMENTS_REACTIVE: u32 = 2;

/// [`DifferentialTable::flags`]: it solves algebraic equations.
pub const STEPPER_SOLVES_RESIDUALS: u32 = 1;
/// It starts a new step whenever another Stepper that moves its states does.
pub const STEPPER_FOLLOWS: u32 = 2;
/// Its noise takes the states for numbers of molecules.
pub const STEPPER_COUNTS_MOLECULES: u32 = 4;

/// [`Step::continuity`]: the first step of a run,
pub const CONTINUITY_START: u32 = 0;
/// one from the very end of the last,
pub const CONTINUITY_CONTINUED: u32 = 1;
/// one from there after others have moved the values or rates a little,
pub const CONTINUITY_PERTURBED: u32 = 2;
/// or one after a cut or a jump. Take an unknown code as this.
pub const CONTINUITY_RESTART: u32 = 3;

#[repr(C)]
#[derive(StableAbi)]
pub struct Step {
    pub time: f64,
    /// The step must not end later; possibly infinite.
    pub limit: f64,
    pub continuity: u32,
    pub state_count: usize,
    pub values: *const f64,
    /// Out, as is `end_time`.
    pub end_values: *mut f64,
    pub end_time: f64,
}

/// From a class of [differential Steppers](crate::DifferentialStepper).
#[repr(C)]
#[derive(StableAbi)]
pub struct DifferentialTable {
    pub assignments: u32,
    pub flags: u32,
    /// The order of convergence; 0 for a stochastic method.
    pub order: u32,
    /// The call offers [`SetupTable`] and [`ExpressionTable`](super::ExpressionTable).
    pub initialize: unsafe extern "C" fn(instance: *mut c_void, call: *const Call) -> i32,
    /// Null on failure. Several threads may clone one instance at once.
    pub clone: unsafe extern "C" fn(instance: *const c_void, call: *const Call) -> *mut c_void,
    pub step: unsafe extern "C" fn(instance: *mut c_void, run: *const Run, step: *mut Step) -> i32,
    /// Gives the last step's change as a polynomial in the fraction of the step: the linear coefficient of each state,
    /// then the quadratic, up to [`MAX_DEGREE`]. Returns the degree, or a negative number on failure.
    pub interpolant:
        unsafe extern "C" fn(instance: *mut c_void, call: *const Call, coefficients: *mut f64, room: usize) -> i32,
    /// Solves the residuals for the unknowns, which are the last values. Called only if there are any.
    pub settle:
        unsafe extern "C" fn(instance: *mut c_void, run: *const Run, time: f64, values: *mut f64, count: usize) -> i32,
}

/// Causes of an interruption: the run begins,
pub const INTERRUPTION_START: u32 = 0;
/// something that the Stepper reads or writes has jumped (take an unknown code as this),
pub const INTERRUPTION_JUMP: u32 = 1;
/// or a Stepper that moves what it reads has begun a new step.
pub const INTERRUPTION_DRIFT: u32 = 2;

#[repr(C)]
#[derive(StableAbi)]
pub struct Schedule {
    /// In: now. Out, from a step: the time of the last step taken.
    pub time: f64,
    /// A step may go on to those that are due by then.
    pub horizon: f64,
    /// Out: when the next step is due, possibly never.
    pub next: f64,
    /// Out, from a step: how many were taken.
    pub steps: u64,
}

/// From a class of [discrete Steppers](crate::DiscreteStepper).
#[repr(C)]
#[derive(StableAbi)]
pub struct DiscreteTable {
    pub assignments: u32,
    /// None is defined.
    pub flags: u32,
    /// As in [`DifferentialTable`].
    pub initialize: unsafe extern "C" fn(instance: *mut c_void, call: *const Call) -> i32,
    pub clone: unsafe extern "C" fn(instance: *const c_void, call: *const Call) -> *mut c_void,
    pub interrupt:
        unsafe extern "C" fn(instance: *mut c_void, run: *const Run, cause: u32, schedule: *mut Schedule) -> i32,
    pub step: unsafe extern "C" fn(instance: *mut c_void, run: *const Run, schedule: *mut Schedule) -> i32,
}

/// [`Member::flags`]: it has a rate.
pub const MEMBER_CONTINUOUS: u32 = 1;
/// It is fired once a step.
pub const MEMBER_FIRED: u32 = 2;

/// One of a Stepper's Processes.
#[repr(C)]
#[derive(StableAbi)]
pub struct Member {
    pub class: Text,
    pub flags: u32,
    pub references: Span<Reference>,
}

/// A rate of one of a Stepper's Processes. Fixed Variables are left out of its terms, and no Variable occurs twice.
#[repr(C)]
#[derive(StableAbi)]
pub struct Reaction {
    /// Its position among the members.
    pub member: u32,
    pub rate: u32,
    pub propensity: u32,
    /// As in [`Rate`](super::Rate).
    pub flags: u32,
    pub terms: Span<Term>,
}

/// Variable flags: another Stepper, a trigger or a history watches it.
pub const VARIABLE_SHARED: u32 = 1;

/// Compressed sparse columns, with rows ascending in each and the whole diagonal present.
#[repr(C)]
#[derive(StableAbi)]
pub struct Pattern {
    pub column_starts: Span<u32>,
    pub rows: Span<u32>,
}

/// Things that have a name. For an unknown kind the sink is given nothing.
pub const NAME_VARIABLE: u32 = 0;
pub const NAME_MEMBER: u32 = 1;
/// The same, not by FullID but in the terms of the model's file, for messages.
pub const NAME_VARIABLE_TERM: u32 = 2;
pub const NAME_MEMBER_TERM: u32 = 3;

/// From the kernel, to a Stepper that is being initialised. What it returns is valid for that call.
#[repr(C)]
#[derive(StableAbi)]
pub struct SetupTable {
    pub members: unsafe extern "C" fn(context: *mut c_void) -> Span<Member>,
    pub member_property: unsafe extern "C" fn(context: *mut c_void, member: u32, name: Text, sink: *const Sink),
    pub reactions: unsafe extern "C" fn(context: *mut c_void) -> Span<Reaction>,
    /// The slots of the Variables that it changes, the unknowns of residuals last.
    pub states: unsafe extern "C" fn(context: *mut c_void) -> Span<u32>,
    pub algebraic_count: unsafe extern "C" fn(context: *mut c_void) -> u32,
    /// A node for each state.
    pub rates: unsafe extern "C" fn(context: *mut c_void) -> Span<u32>,
    /// Must be called before [`RunTable::jacobian`] may be.
    pub jacobian: unsafe extern "C" fn(context: *mut c_void) -> Pattern,
    pub variable_flags: unsafe extern "C" fn(context: *mut c_void, slot: u32) -> u32,
    /// The slots of the changing Variables that a node depends on. Valid until the next call of this function.
    pub reads: unsafe extern "C" fn(context: *mut c_void, node: u32) -> Span<u32>,
    /// Writes each node's derivative along `direction`: the sum over its terms of the partial derivative by the
    /// Variable times the coefficient. The Variable `NONE` is time.
    pub differentiate:
        unsafe extern "C" fn(context: *mut c_void, nodes: Span<u32>, direction: Span<Term>, derivatives: *mut u32),
    /// Returns a function for [`RunTable::evaluate`].
    pub compile: unsafe extern "C" fn(context: *mut c_void, outputs: Span<u32>) -> u32,
    pub name: unsafe extern "C" fn(context: *mut c_void, kind: u32, index: u32, sink: *const Sink),
}

/// What a running Stepper sees. Its call offers [`SeedTable`](super::SeedTable).
#[repr(C)]
#[derive(StableAbi)]
pub struct Run {
    pub call: Call,
    pub table: *const RunTable,
    pub step_interval: f64,
    pub min_step_interval: f64,
}

/// An array that the kernel fills. Its length is checked.
#[repr(C)]
#[derive(StableAbi)]
pub struct Output {
    pub data: *mut f64,
    pub len: usize,
}

/// Part of the Stepper tables' revision. See [`DifferentialRun`](crate::DifferentialRun) and
/// [`DiscreteRun`](crate::DiscreteRun); `states` is empty for a discrete Stepper.
#[repr(C)]
#[derive(StableAbi)]
pub struct RunTable {
    pub evaluate:
        unsafe extern "C" fn(context: *mut c_void, function: u32, time: f64, states: Span<f64>, out: Output) -> i32,
    pub rates: unsafe extern "C" fn(context: *mut c_void, time: f64, states: Span<f64>, out: Output) -> i32,
    pub jacobian: unsafe extern "C" fn(context: *mut c_void, time: f64, states: Span<f64>, out: Output) -> i32,
    pub tolerances: unsafe extern "C" fn(context: *mut c_void, relative: f64, absolute: f64, out: Output) -> f64,
    pub foreign_velocities: unsafe extern "C" fn(context: *mut c_void, out: Output) -> i32,
    pub set_activity: unsafe extern "C" fn(context: *mut c_void, member: u32, activity: f64) -> i32,
    /// Valid until the next call to the kernel.
    pub values: unsafe extern "C" fn(context: *mut c_void, time: f64) -> Output,
    pub fire: unsafe extern "C" fn(context: *mut c_void, time: f64) -> i32,
    pub known_until: unsafe extern "C" fn(context: *mut c_void) -> f64,
    pub name: unsafe extern "C" fn(context: *mut c_void, kind: u32, index: u32, sink: *const Sink),
}

/// From the kernel, to a Stepper during a run, but only if the user has asked to see how the run works.
#[repr(C)]
#[derive(StableAbi)]
pub struct TraceTable {
    /// Notes something that the Stepper did, such as rejecting a step or changing its method.
    pub event: unsafe extern "C" fn(context: *mut c_void, message: Text),
}

/// From the kernel, to a differential Stepper during a run.
#[repr(C)]
#[derive(StableAbi)]
pub struct RoundingTable {
    /// See [`DifferentialRun::rounding_errors`](crate::DifferentialRun::rounding_errors).
    pub errors: unsafe extern "C" fn(context: *mut c_void, time: f64, states: Span<f64>, out: Output) -> i32,
}
