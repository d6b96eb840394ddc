//! Initialising and firing. Python works on a copy of the values that its Process can see, so it never holds a pointer.

use super::{Kernel, method};
use crate::value::Value;
use ecell_plugin_api::abi::{self, Frame, SeedTable, Sink, StopTable, StructureTable, Text};
use pyo3::exceptions::PyRuntimeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString};
use std::ffi::c_void;

/// A change to the model: `create`, `copy`, `set` or `remove`, the name that it is about, and a class, a source or a value.
/// Or `stop`, with a first time and a period.
type Edit = (String, String, Value);

fn position(slots: &[u32], slot: u32) -> usize {
    slots.partition_point(|&earlier| earlier < slot)
}

pub(super) unsafe extern "C" fn initialize(instance: *mut c_void, frame: *mut Frame) -> i32 {
    // SAFETY: the contract; the key and the sink outlive their calls.
    unsafe {
        let (frame, mut key) = (&mut *frame, [0; 4]);
        method(instance, frame.call, |adapter, slots, kernel| {
            let references = frame.references.items();
            let slots_of =
                |reference: &abi::Reference| [reference.value, reference.size, reference.fixed, reference.velocity];
            *slots = references.iter().flat_map(slots_of).chain([frame.size]).collect();
            slots.sort_unstable();
            slots.dedup();
            let listed = references.iter().map(|reference| {
                (reference.name.text(), reference.coefficient, slots_of(reference).map(|slot| position(slots, slot)))
            });
            let structure = kernel.table::<StructureTable>()?;
            let ((), full_id) = Sink::collect(|sink| (structure.full_id)(kernel.0.context, sink));
            // Asking for a key makes the run count as a random one.
            if adapter.getattr("is_random")?.is_truthy()? {
                (kernel.table::<SeedTable>()?.seed)(kernel.0.context, key.as_mut_ptr());
            }
            adapter.call_method1(
                "bind",
                (full_id.map(Value), listed.collect::<Vec<_>>(), position(slots, frame.size), key),
            )?;
            call(adapter, intern!(adapter.py(), "call_initialize"), slots, frame, kernel)
        })
    }
}

pub(super) unsafe extern "C" fn fire(instance: *mut c_void, frame: *mut Frame) -> i32 {
    // SAFETY: the contract.
    unsafe {
        method(instance, (*frame).call, |adapter, slots, kernel| {
            call(adapter, intern!(adapter.py(), "call_fire"), slots, &mut *frame, kernel)
        })
    }
}

/// Calls the adapter's method of that name.
///
/// # Safety
/// `frame` must be that of the call under way.
unsafe fn call(
    adapter: &Bound<PyAny>,
    name: &Bound<PyString>,
    slots: &[u32],
    frame: &mut Frame,
    kernel: Kernel,
) -> PyResult<()> {
    // SAFETY: the caller's promise; nothing else touches the values during the call.
    let (memory, references) =
        unsafe { (std::slice::from_raw_parts_mut(frame.values, frame.value_count), frame.references.items()) };
    let copy = PyList::new(adapter.py(), slots.iter().map(|&slot| memory[slot as usize]))?;
    let arguments = (&copy, frame.time, frame.step_interval, frame.activity);
    let edits: Vec<Edit>;
    (frame.activity, edits) = adapter.call_method1(name, arguments)?.extract()?;
    for slot in references.iter().flat_map(|reference| [reference.value, reference.fixed]) {
        memory[slot as usize] = copy.get_item(position(slots, slot))?.extract()?;
    }
    edits.into_iter().try_for_each(|edit| request(edit, kernel))
}

fn request((verb, name, Value(value)): Edit, kernel: Kernel) -> PyResult<()> {
    let (table, context, text) = (kernel.table::<StructureTable>()?, kernel.0.context, value.to_string());
    // SAFETY: the kernel's table; the texts and the value outlive the call.
    let status = unsafe {
        match verb.as_str() {
            "create" => (table.create)(context, Text::of(&text), Text::of(&name)),
            "copy" => (table.copy)(context, Text::of(&text), Text::of(&name)),
            "set" => abi::Value::lend(&value, |value| (table.set)(context, Text::of(&name), value)),
            "stop" => {
                let number = |i: usize| value.items().get(i).and_then(|it| it.to_real().ok()).unwrap_or(f64::NAN);
                (kernel.table::<StopTable>()?.stop)(context, number(0), number(1))
            }
            _ => (table.remove)(context, Text::of(&name)),
        }
    };
    if status == abi::OK { Ok(()) } else { Err(PyRuntimeError::new_err(format!("it cannot {verb} {name} now"))) }
}
