//! Processes, their laws and the expression graph.

use super::{Call, Span, Text, Value};
use abi_stable::StableAbi;
use std::ffi::c_void;

/// From a class of Processes.
#[repr(C)]
#[derive(StableAbi)]
pub struct ProcessTable {
    /// Once for each compilation, on a fresh instance. The call offers [`ExpressionTable`] and [`LawTable`].
    pub law: unsafe extern "C" fn(instance: *mut c_void, call: *const Call, references: Span<Reference>) -> i32,
    /// Only for a Process that asked to be fired, on each run's own instance; again after a change to its properties
    /// or the model's structure. Slots stay valid until the next such call.
    pub initialize: unsafe extern "C" fn(instance: *mut c_void, frame: *mut Frame) -> i32,
    pub fire: unsafe extern "C" fn(instance: *mut c_void, frame: *mut Frame) -> i32,
}

/// A VariableReference. They come sorted by coefficient, then by FullID as written.
#[repr(C)]
#[derive(StableAbi)]
pub struct Reference {
    pub name: Text,
    pub coefficient: f64,
    /// Slots, which are indices into [`Frame::values`]: the Variable's Value,
    pub value: u32,
    /// the Size of its System,
    pub size: u32,
    /// its Fixed flag, as 1 or 0,
    pub fixed: u32,
    /// and its mean slope over the previous step.
    pub velocity: u32,
}

/// What a fired Process sees. Its call offers [`SeedTable`](super::SeedTable), [`HistoryTable`] and [`StructureTable`].
#[repr(C)]
#[derive(StableAbi)]
pub struct Frame {
    pub call: *const Call,
    pub references: Span<Reference>,
    /// Only the slots of the references and `size` are up to date. A Process may write its references' Fixed flags, and
    /// their Values where the flag is 0.
    pub values: *mut f64,
    pub value_count: usize,
    /// The slot of the Size of the Process's System.
    pub size: u32,
    pub time: f64,
    /// The step that its Stepper has under way, or its StepInterval.
    pub step_interval: f64,
    /// In and out.
    pub activity: f64,
}

/// From the kernel: past Values. References are given by position.
#[repr(C)]
#[derive(StableAbi)]
pub struct HistoryTable {
    /// Keeps the last `span` of time from now on; it may be infinite. Only in `initialize`.
    pub record: unsafe extern "C" fn(context: *mut c_void, reference: u32, span: f64) -> i32,
    /// Before the record begins, its first value. NaN if there is no record.
    pub past: unsafe extern "C" fn(context: *mut c_void, reference: u32, time: f64) -> f64,
}

/// From the kernel, to a discrete Process: changes to the model, which are made in order once the firing is over.
/// Relative paths in FullIDs start at the Process's System.
#[repr(C)]
#[derive(StableAbi)]
pub struct StructureTable {
    pub create: unsafe extern "C" fn(context: *mut c_void, class: Text, full_id: Text) -> i32,
    /// Copies an entity as it stands, a System with all that it holds.
    pub copy: unsafe extern "C" fn(context: *mut c_void, from: Text, to: Text) -> i32,
    pub set: unsafe extern "C" fn(context: *mut c_void, full_pn: Text, value: *const Value) -> i32,
    pub remove: unsafe extern "C" fn(context: *mut c_void, full_id: Text) -> i32,
    /// Gives the Process's own FullID.
    pub full_id: unsafe extern "C" fn(context: *mut c_void, sink: *const super::Sink),
}

/// [`Node::kind`]. Take an unknown kind or operation as opaque.
pub const NODE_OPAQUE: u32 = 0;
pub const NODE_NUMBER: u32 = 1;
pub const NODE_TIME: u32 = 2;
pub const NODE_VARIABLE: u32 = 3;
pub const NODE_APPLY: u32 = 4;

/// [`Node::flags`], which mean something only to a Stepper: it depends on a Variable that the run can change.
pub const NODE_VARIES: u32 = 1;
/// It depends on time, or on a Variable that another Stepper moves continuously.
pub const NODE_DRIFTS: u32 = 2;

#[repr(C)]
#[derive(StableAbi, Default)]
pub struct Node {
    pub kind: u32,
    pub flags: u32,
    /// The code of an [`Op`](crate::Op), or a Variable's slot.
    pub code: u32,
    pub operands: [u32; 3],
    pub number: f64,
}

/// From the kernel: the equation graph. Nodes are indices, valid for the call under way. A bad argument gives
/// [`NONE`](super::NONE) and fails that call.
#[repr(C)]
#[derive(StableAbi)]
pub struct ExpressionTable {
    pub number: unsafe extern "C" fn(context: *mut c_void, value: f64) -> u32,
    pub time: unsafe extern "C" fn(context: *mut c_void) -> u32,
    /// The Value in a slot.
    pub variable: unsafe extern "C" fn(context: *mut c_void, slot: u32) -> u32,
    /// A real property of the Process. `NONE`, without failing, if there is none of that name.
    pub parameter: unsafe extern "C" fn(context: *mut c_void, name: Text) -> u32,
    /// Operands beyond the arity are ignored.
    pub apply: unsafe extern "C" fn(context: *mut c_void, op: u32, a: u32, b: u32, c: u32) -> u32,
    pub inspect: unsafe extern "C" fn(context: *mut c_void, node: u32, view: *mut Node),
}

/// One Variable's share in a rate.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Term {
    /// The slot of its Value.
    pub variable: u32,
    /// A node.
    pub coefficient: u32,
}

/// [`Rate::flags`]: the rate is a difference of two directions, and may be negative.
pub const RATE_REVERSIBLE: u32 = 1;

#[repr(C)]
#[derive(StableAbi)]
pub struct Rate {
    pub rate: u32,
    /// What a stochastic Stepper uses in its place.
    pub propensity: u32,
    pub flags: u32,
    pub terms: Span<Term>,
}

/// Kinds of assignment: evaluated or fired as the Stepper decides,
pub const ASSIGN_STEPPED: u32 = 0;
/// true at all times,
pub const ASSIGN_RULE: u32 = 1;
/// or made at time 0.
pub const ASSIGN_INITIAL: u32 = 2;

/// [`Event::timing`]: the values are computed at execution, each seeing the writes before it,
pub const TIMING_SEQUENTIAL: u32 = 0;
/// at execution, all before any is written,
pub const TIMING_SIMULTANEOUS: u32 = 1;
/// or when the trigger turns true.
pub const TIMING_TRIGGERED: u32 = 2;

/// [`Event::flags`]: the trigger counts as true just before time 0.
pub const EVENT_INITIALLY_TRUE: u32 = 1;
/// It is cancelled if the trigger turns false while it waits.
pub const EVENT_CANCELLABLE: u32 = 2;

#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct EventAssignment {
    pub variable: u32,
    pub value: u32,
    /// A factor that is evaluated as the assignment is written, or `NONE`.
    pub scale: u32,
}

#[repr(C)]
#[derive(StableAbi)]
pub struct Event {
    pub trigger: u32,
    /// Or `NONE`.
    pub delay: u32,
    /// Or `NONE`.
    pub priority: u32,
    pub timing: u32,
    pub flags: u32,
    pub assignments: Span<EventAssignment>,
    /// A warning to give at execution, or empty.
    pub message: Text,
}

/// Ways of being fired: at every evaluation, trial ones included, with the Activity as a rate,
pub const FIRING_CONTINUOUS: u32 = 0;
/// once a step and never on trial,
pub const FIRING_DISCRETE: u32 = 1;
/// or at every evaluation, with the Activity as a residual.
pub const FIRING_RESIDUAL: u32 = 2;

/// From the kernel: what a Process can read and state. Variables are given by the slot of their Value.
#[repr(C)]
#[derive(StableAbi)]
pub struct LawTable {
    /// The Size of the System `levels` above that of a Variable, or with `NONE` that of the Process.
    pub size: unsafe extern "C" fn(context: *mut c_void, variable: u32, levels: u32) -> u32,
    pub velocity: unsafe extern "C" fn(context: *mut c_void, variable: u32) -> u32,
    /// What `value` was `delay` earlier.
    pub past: unsafe extern "C" fn(context: *mut c_void, value: u32, delay: u32) -> u32,
    /// The Process's Activity as its Stepper sets it.
    pub activity: unsafe extern "C" fn(context: *mut c_void) -> u32,
    pub rate: unsafe extern "C" fn(context: *mut c_void, rate: *const Rate),
    pub assign: unsafe extern "C" fn(context: *mut c_void, kind: u32, variable: u32, value: u32),
    /// The unknowns are the references whose coefficient is not 0.
    pub residual: unsafe extern "C" fn(context: *mut c_void, residual: u32),
    pub event: unsafe extern "C" fn(context: *mut c_void, event: *const Event),
    /// Gives an output property its value.
    pub publish: unsafe extern "C" fn(context: *mut c_void, name: Text, value: u32),
    pub fires: unsafe extern "C" fn(context: *mut c_void, firing: u32),
}

/// From the kernel, to a Process that states its law: the formulas that a model gives its properties.
#[repr(C)]
#[derive(StableAbi)]
pub struct FormulaTable {
    /// Writes the node of the formula that a property holds, or `NONE` if it is empty. Unless `row` is `NONE`, the
    /// property is a list of lists and the formula is one of their items, counted from 0.
    pub formula: unsafe extern "C" fn(context: *mut c_void, name: Text, row: u32, column: u32, node: *mut u32) -> i32,
}

/// From the kernel, while a Process is initialised or a discrete one is fired.
#[repr(C)]
#[derive(StableAbi)]
pub struct StopTable {
    /// Ends the step of the Process's Stepper at `time`, and unless `period` is 0 at every period after it. Times that
    /// are not ahead are left out.
    pub stop: unsafe extern "C" fn(context: *mut c_void, time: f64, period: f64) -> i32,
}
