//! The binary interface between the kernel and a DM. Its layout and codes are promised; its spelling in Rust is for
//! ecell's own crates.
//!
//! Every table here is plain `repr(C)` and frozen: it never gains, loses or reorders a field. The interface grows by
//! extensions, which either side asks of the other by name and revision, and by new integer codes.
//!
//! Unless a field says otherwise, a pointer that is passed to a call is valid for that call alone, and a pointer that a
//! library hands out about itself is valid for ever: libraries are never unloaded. An instance is used by one thread at
//! a time, but not always the same one. No call may unwind, and no function pointer may be null.

#![allow(unsafe_code, non_local_definitions)]

mod class;
mod layout;
mod process;
mod stepper;
mod value;

pub use class::*;
pub use layout::*;
pub use process::*;
pub use stepper::*;
pub use value::*;

/// The version of the core. Extensions do not change it.
pub const ABI_VERSION: u32 = 1;

/// Statuses. Report the reason through [`Call::report`] before returning `FAILED`. Any other counts as `FAILED`.
pub const OK: i32 = 0;
pub const FAILED: i32 = 1;

/// Stands for no node, reference or index.
pub const NONE: u32 = u32::MAX;

/// The bits of any `flags` that a kernel ignores unless it knows them. It refuses a DM that sets another unknown bit.
/// A DM ignores every flag that it does not know.
pub const HINT_FLAGS: u32 = 0xffff0000;

/// A frozen table that is asked for by name and revision.
pub trait Table: abi_stable::StableAbi + 'static {
    const NAME: &'static str;
    const REVISION: u32;
}

macro_rules! tables {
    ($($type:ty = $name:literal $revision:literal,)*) => {$(
        impl Table for $type {
            const NAME: &'static str = $name;
            const REVISION: u32 = $revision;
        }
    )*};
}

tables! {
    ProcessTable = "ecell.process" 1,
    DifferentialTable = "ecell.differential-stepper" 1,
    DiscreteTable = "ecell.discrete-stepper" 1,
    StateTable = "ecell.state" 1,
    ExpressionTable = "ecell.expression" 1,
    LawTable = "ecell.law" 1,
    SetupTable = "ecell.setup" 1,
    HistoryTable = "ecell.history" 1,
    StructureTable = "ecell.structure" 1,
    SeedTable = "ecell.seed" 1,
    FormulaTable = "ecell.formula" 1,
    TraceTable = "ecell.trace" 1,
    RoundingTable = "ecell.rounding" 1,
    AboutTable = "ecell.about" 1,
    StopTable = "ecell.stop" 1,
}
