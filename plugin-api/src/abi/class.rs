//! The core: libraries, classes, instances and their properties.

use super::{Sink, Span, Table, Text, Value};
use abi_stable::StableAbi;
use std::ffi::c_void;

/// A library exports, under this prefix and any name, a function that returns a pointer to its [`Library`]. The kernel
/// may call it again, but never on two threads at once.
pub const SYMBOL_PREFIX: &str = "ecell_dm_";

#[repr(C)]
#[derive(StableAbi)]
pub struct Library {
    /// [`ABI_VERSION`](super::ABI_VERSION). Nothing else is read if it differs.
    pub version: u32,
    pub classes: Span<Class>,
}

/// [`Class::flags`]: undeclared properties are numeric parameters, which the kernel keeps.
pub const CLASS_OPEN: u32 = 1;
/// A hint: a Stepper may start afresh from the Values at any time, since its state holds nothing that they do not.
pub const CLASS_RESTARTABLE: u32 = 0x10000;
/// A hint: a Stepper's state holds for any structure of the model, since it refers to entities by name or not at all.
pub const CLASS_PORTABLE_STATE: u32 = 0x20000;

#[repr(C)]
#[derive(StableAbi)]
pub struct Class {
    pub name: Text,
    pub doc: Text,
    pub flags: u32,
    pub properties: Span<Property>,
    /// The library's own.
    pub context: *const c_void,
    /// Makes an instance with default properties, or null on failure. Any thread.
    pub create: unsafe extern "C" fn(class: *const Class, call: *const Call) -> *mut c_void,
    pub destroy: unsafe extern "C" fn(instance: *mut c_void),
    /// The value has been converted to the property's type.
    pub set: unsafe extern "C" fn(instance: *mut c_void, call: *const Call, name: Text, value: *const Value) -> i32,
    pub get: unsafe extern "C" fn(instance: *mut c_void, call: *const Call, name: Text, sink: *const Sink) -> i32,
    /// The class's kind is told by which of the Process and Stepper tables it offers.
    pub extension: unsafe extern "C" fn(class: *const Class, name: Text, revision: u32) -> Extension,
}

/// [`Property::flags`]: it can be read but not set.
pub const PROPERTY_OUTPUT: u32 = 1;
/// It counts work.
pub const PROPERTY_WORK: u32 = 2;
/// It must be above 0.
pub const PROPERTY_POSITIVE: u32 = 4;
/// It can be set during a run, but is neither loaded from nor saved to model files.
pub const PROPERTY_TRANSIENT: u32 = 8;
/// A hint: the class reads its formulas through the [`FormulaTable`](super::FormulaTable), so it need not be set their text.
pub const PROPERTY_FORMULA: u32 = 0x10000;
/// A hint: the text is the path of a file to read. The kernel makes it absolute, and keeps the file in checkpoints.
pub const PROPERTY_PATH: u32 = 0x20000;
/// A hint: it has an effect only if the law asks for it as a parameter.
pub const PROPERTY_PARAMETER: u32 = 0x40000;
/// A hint: it is a list of numbers.
pub const PROPERTY_ARRAY: u32 = 0x80000;

#[repr(C)]
#[derive(StableAbi)]
pub struct Property {
    pub name: Text,
    pub doc: Text,
    pub unit: Text,
    /// A kind of [`Value`].
    pub kind: u32,
    pub flags: u32,
}

/// The answer to a request for an extension.
#[repr(C)]
#[derive(StableAbi)]
pub struct Extension {
    /// Valid for ever; null if it is not offered.
    pub table: *const c_void,
    /// Null, or abi_stable's description of the table. It is read only if the library has described its core likewise.
    pub layout: *const c_void,
}

impl Extension {
    pub const ABSENT: Self = Self { table: std::ptr::null(), layout: std::ptr::null() };

    /// `table` if it is the one asked for.
    pub fn offer<T: Table>(table: &'static T, name: &[u8], revision: u32) -> Option<Self> {
        let asked = name == T::NAME.as_bytes() && revision == T::REVISION;
        asked.then_some(Self { table: std::ptr::from_ref(table).cast(), layout: std::ptr::from_ref(T::LAYOUT).cast() })
    }
}

/// Severities for [`Call::report`]. An error fails the call; an unknown severity counts as a warning.
pub const SEVERITY_ERROR: u32 = 0;
pub const SEVERITY_WARNING: u32 = 1;

/// The kernel's side of one call. The functions of its extensions take this `context`.
#[repr(C)]
#[derive(StableAbi)]
pub struct Call {
    pub context: *mut c_void,
    pub report: unsafe extern "C" fn(context: *mut c_void, severity: u32, message: Text),
    /// Offers only what is legal in this call.
    pub extension: unsafe extern "C" fn(context: *mut c_void, name: Text, revision: u32) -> Extension,
}

/// From a class: what changes during a run, as bytes. Without it, a run that fires the class cannot be copied or saved.
#[repr(C)]
#[derive(StableAbi)]
pub struct StateTable {
    /// Calls `write` any number of times.
    pub save: unsafe extern "C" fn(instance: *mut c_void, call: *const Call, writer: *const Writer) -> i32,
    /// Called on an initialised instance with the same properties. The bytes may come from any version of the class,
    /// so they should begin with a version; it must fail unless it understands them.
    pub restore: unsafe extern "C" fn(instance: *mut c_void, call: *const Call, bytes: Span<u8>) -> i32,
}

#[repr(C)]
#[derive(StableAbi)]
pub struct Writer {
    pub context: *mut c_void,
    pub write: unsafe extern "C" fn(context: *mut c_void, bytes: Span<u8>),
}

/// From the kernel, during a run: a key for the caller's own random stream.
#[repr(C)]
#[derive(StableAbi)]
pub struct SeedTable {
    /// Writes four random words, fit to be a generator's state. They differ for every seed, run and entity, and after
    /// each change that has the caller initialised again.
    pub seed: unsafe extern "C" fn(context: *mut c_void, key: *mut u64),
}

/// From a class: where it comes from, and what tools should know of it. Any text may be empty.
#[repr(C)]
#[derive(StableAbi)]
pub struct AboutTable {
    /// The name of its library, and the library's semantic version.
    pub library: Text,
    pub version: Text,
    /// The checks of `ecell dm check` that it does not claim to pass, one a line.
    pub unclaimed: Text,
    /// Its numbers and texts that are neither properties nor state, one a line.
    pub plain_fields: Text,
}
