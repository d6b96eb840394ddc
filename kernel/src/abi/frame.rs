//! The calls in which a Process is initialised and fired.

use super::class::Tables;
use super::{Context, Fault, Host, Instance, Offers};
use crate::graph::Slot;
use ecell_model::Polymorph;
use ecell_plugin_api::abi::{
    self, Extension, HistoryTable, SeedTable, Sink, Span, StopTable, StructureTable, Text, Value,
};
use std::ffi::c_void;

/// A Process's references as the ABI has them.
pub(crate) struct References {
    raw: Vec<abi::Reference>,
    /// What the names in `raw` point into.
    _names: String,
}

// SAFETY: the pointers lead only to `_names`, which is never changed.
unsafe impl Send for References {}
// SAFETY: as above.
unsafe impl Sync for References {}

impl References {
    /// Each has a name, a coefficient, and the slots of its Value, size, Fixed flag and slope.
    pub(crate) fn new<'n>(references: impl Iterator<Item = (&'n str, f64, [Slot; 4])> + Clone) -> Self {
        let names: String = references.clone().map(|reference| reference.0).collect();
        let mut rest = names.as_str();
        let raw = references.map(|(own, coefficient, [value, size, fixed, velocity])| {
            let name;
            (name, rest) = rest.split_at(own.len());
            abi::Reference { name: Text::of(name), coefficient, value, size, fixed, velocity }
        });
        Self { raw: raw.collect(), _names: names }
    }

    /// Gives one of them other slots for its Value, Fixed flag and slope.
    pub(crate) fn redirect(&mut self, position: usize, slots: [u32; 3]) {
        let raw = &mut self.raw[position];
        [raw.value, raw.fixed, raw.velocity] = slots;
    }

    pub(crate) fn raw(&self) -> &[abi::Reference] {
        &self.raw
    }
}

/// Where a fired Process finds its numbers in a run's memory.
pub(crate) struct FrameLayout {
    pub(crate) references: References,
    pub(crate) size: Slot,
    pub(crate) activity: Slot,
}

/// A change to the structure that a Process asks for.
#[derive(Clone)]
pub(crate) enum Edit {
    Create { class: String, full_id: String },
    Copy { from: String, to: String },
    Set { full_pn: String, value: Polymorph },
    Remove { full_id: String },
}

/// The kernel's side of [`SeedTable`], [`StopTable`], [`HistoryTable`] and [`StructureTable`]. References are given by position.
pub(crate) trait FrameHost: Host {
    /// Whether the Process is to be initialised rather than fired.
    fn is_initializing(&self) -> bool;
    fn seed(&mut self) -> [u64; 4];
    fn stop(&mut self, first: f64, period: f64) -> Result<(), Fault>;
    fn record(&mut self, reference: usize, span: f64) -> Result<(), Fault>;
    fn past(&self, reference: usize, time: f64) -> f64;
    fn edit(&mut self, edit: Edit) -> Result<(), Fault>;
    fn full_id(&self) -> String;
}

struct Firing<H>(H);

type Call<H> = Context<Firing<H>>;

impl<H: FrameHost> Host for Firing<H> {
    fn warn(&mut self, message: &str) {
        self.0.warn(message);
    }
}

impl<H: FrameHost> Offers for Firing<H> {
    fn offer(name: &[u8], revision: u32) -> Option<Extension> {
        let structure = &const {
            StructureTable {
                create: create::<H>,
                copy: copy::<H>,
                set: set::<H>,
                remove: remove::<H>,
                full_id: full_id::<H>,
            }
        };
        Extension::offer(&const { SeedTable { seed: seed::<H> } }, name, revision)
            .or_else(|| {
                Extension::offer(&const { HistoryTable { record: record::<H>, past: past::<H> } }, name, revision)
            })
            .or_else(|| Extension::offer(&const { StopTable { stop: stop::<H> } }, name, revision))
            .or_else(|| Extension::offer(structure, name, revision))
    }
}

/// Fires Processes one after another.
pub(crate) struct Firer<H>(Call<H>);

impl<H: FrameHost> Firer<H> {
    #[inline]
    pub(crate) fn new(host: H) -> Self {
        Self(Context::new(Firing(host)))
    }

    #[inline]
    pub(crate) fn host(&mut self) -> &mut H {
        &mut self.0.host.0
    }

    /// Fires or, as the host says, initialises a Process. The times are in its own time, and `memory` is a run's whole
    /// memory.
    #[inline(always)]
    pub(crate) fn call(
        &mut self,
        instance: &mut Instance,
        layout: &FrameLayout,
        (time, step_interval): (f64, f64),
        memory: &mut [f64],
    ) -> Result<(), Fault> {
        let Tables::Process(table) = instance.tables else { return Err("the class is not a Process".into()) };
        let function = if self.host().is_initializing() { table.initialize } else { table.fire };
        let (call, activity) = (self.0.call(), memory[layout.activity as usize]);
        let mut frame = abi::Frame {
            call: &raw const call,
            references: Span::new(layout.references.raw()),
            values: memory.as_mut_ptr(),
            value_count: memory.len(),
            size: layout.size,
            time,
            step_interval,
            activity,
        };
        // SAFETY: the instance is the table's class's; all that the frame points to outlives the call, and no extension
        // touches the memory.
        let status = unsafe { function(instance.pointer.as_ptr(), &raw mut frame) };
        memory[layout.activity as usize] = frame.activity;
        if status == abi::OK && self.0.fault.is_none() { Ok(()) } else { self.0.finish(status) }
    }
}

unsafe extern "C" fn seed<H: FrameHost>(context: *mut c_void, key: *mut u64) {
    // SAFETY: by the contract the context is that of the call which offered this table, and there is room for four words.
    unsafe { key.cast::<[u64; 4]>().write(Call::<H>::enter(context, [0; 4], |call| call.host.0.seed())) }
}

unsafe extern "C" fn record<H: FrameHost>(context: *mut c_void, reference: u32, span: f64) -> i32 {
    // SAFETY: by the contract the context is that of the call which offered this table.
    unsafe { Call::<H>::attempt(context, |firing| firing.0.record(reference as usize, span)) }
}

unsafe extern "C" fn stop<H: FrameHost>(context: *mut c_void, first: f64, period: f64) -> i32 {
    // SAFETY: as in `record`.
    unsafe { Call::<H>::attempt(context, |firing| firing.0.stop(first, period)) }
}

unsafe extern "C" fn past<H: FrameHost>(context: *mut c_void, reference: u32, time: f64) -> f64 {
    // SAFETY: as in `record`.
    unsafe { Call::<H>::enter(context, f64::NAN, |call| call.host.0.past(reference as usize, time)) }
}

unsafe extern "C" fn create<H: FrameHost>(context: *mut c_void, class: Text, full_id: Text) -> i32 {
    // SAFETY: as in `record`; by the contract what is passed is valid during this call.
    unsafe {
        let edit = Edit::Create { class: class.text().into(), full_id: full_id.text().into() };
        Call::<H>::attempt(context, |firing| firing.0.edit(edit))
    }
}

unsafe extern "C" fn copy<H: FrameHost>(context: *mut c_void, from: Text, to: Text) -> i32 {
    // SAFETY: as in `create`.
    unsafe {
        Call::<H>::attempt(context, |firing| {
            firing.0.edit(Edit::Copy { from: from.text().into(), to: to.text().into() })
        })
    }
}

unsafe extern "C" fn set<H: FrameHost>(context: *mut c_void, full_pn: Text, value: *const Value) -> i32 {
    // SAFETY: as in `create`.
    unsafe {
        let edit = Edit::Set { full_pn: full_pn.text().into(), value: (*value).to_polymorph() };
        Call::<H>::attempt(context, |firing| firing.0.edit(edit))
    }
}

unsafe extern "C" fn remove<H: FrameHost>(context: *mut c_void, full_id: Text) -> i32 {
    // SAFETY: as in `create`.
    unsafe { Call::<H>::attempt(context, |firing| firing.0.edit(Edit::Remove { full_id: full_id.text().into() })) }
}

unsafe extern "C" fn full_id<H: FrameHost>(context: *mut c_void, sink: *const Sink) {
    // SAFETY: as in `create`.
    unsafe { (*sink).give(&Call::<H>::enter(context, String::new(), |call| call.host.0.full_id()).into()) }
}
