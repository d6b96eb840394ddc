use super::{Kernel, collect_text};
use crate::abi::{self, HistoryTable, StructureTable, Text, Value};
use crate::{Error, N_A, Polymorph, Result};

/// What a fired Process sees.
pub struct Frame<'a> {
    raw: &'a mut abi::Frame,
}

/// A VariableReference for use in [`Process::fire`](crate::Process::fire). Look it up in `initialize` and keep it.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    position: u32,
    value: u32,
    size: u32,
    fixed: u32,
    velocity: u32,
    coefficient: f64,
}

impl Default for Slot {
    /// No reference; using it is an error.
    fn default() -> Self {
        let none = abi::NONE;
        Self { position: none, value: none, size: none, fixed: none, velocity: none, coefficient: 0.0 }
    }
}

impl Slot {
    fn new(
        position: usize,
        &abi::Reference { value, size, fixed, velocity, coefficient, .. }: &abi::Reference,
    ) -> Self {
        Self { position: position as u32, value, size, fixed, velocity, coefficient }
    }

    pub fn coefficient(self) -> f64 {
        self.coefficient
    }
}

impl<'a> Frame<'a> {
    /// # Safety
    /// `raw` must be the frame of the call under way.
    #[inline]
    pub(super) unsafe fn new(raw: &'a mut abi::Frame) -> Self {
        Self { raw }
    }

    fn kernel(&self) -> Kernel<'_> {
        // SAFETY: the frame's call is valid for as long as the frame is.
        Kernel(unsafe { &*self.raw.call })
    }

    #[inline]
    fn read(&self, slot: u32) -> f64 {
        assert!((slot as usize) < self.raw.value_count, "a Slot was not looked up in `initialize`");
        // SAFETY: in bounds of the frame's array, which nothing else touches during the call.
        unsafe { self.raw.values.add(slot as usize).read() }
    }

    #[inline]
    fn write(&mut self, slot: u32, value: f64) {
        assert!((slot as usize) < self.raw.value_count, "a Slot was not looked up in `initialize`");
        // SAFETY: as in `read`.
        unsafe { self.raw.values.add(slot as usize).write(value) }
    }

    fn raw_references(&self) -> &'a [abi::Reference] {
        // SAFETY: the frame's references are valid for as long as the frame is.
        unsafe { self.raw.references.items() }
    }

    /// By ascending coefficient, then by FullID as written.
    pub fn references(&self) -> impl ExactSizeIterator<Item = Slot> + use<'a> {
        self.raw_references().iter().enumerate().map(|(position, raw)| Slot::new(position, raw))
    }

    /// The first reference of that name.
    pub fn reference(&self, name: &str) -> Result<Slot> {
        let position = super::law::find(self.raw_references(), name)?;
        Ok(Slot::new(position, &self.raw_references()[position]))
    }

    #[inline]
    pub fn time(&self) -> f64 {
        self.raw.time
    }

    /// The step that the Stepper has under way, or its StepInterval.
    pub fn step_interval(&self) -> f64 {
        self.raw.step_interval
    }

    /// The size of the Process's System.
    #[inline]
    pub fn size(&self) -> f64 {
        self.read(self.raw.size)
    }

    #[inline]
    pub fn value(&self, slot: Slot) -> f64 {
        self.read(slot.value)
    }

    #[inline]
    pub fn number_conc(&self, slot: Slot) -> f64 {
        self.value(slot) / self.read(slot.size)
    }

    #[inline]
    pub fn molar_conc(&self, slot: Slot) -> f64 {
        self.value(slot) / (self.read(slot.size) * N_A)
    }

    /// The Variable's mean slope over the previous step; 0 in the first.
    pub fn velocity(&self, slot: Slot) -> f64 {
        self.read(slot.velocity)
    }

    #[inline]
    pub fn is_fixed(&self, slot: Slot) -> bool {
        self.read(slot.fixed) != 0.0
    }

    pub fn fix(&mut self, slot: Slot) {
        self.write(slot.fixed, 1.0);
    }

    pub fn unfix(&mut self, slot: Slot) {
        self.write(slot.fixed, 0.0);
    }

    /// Visible at once to the Processes fired after this one. Ignored while the Variable is Fixed.
    #[inline]
    pub fn set_value(&mut self, slot: Slot, value: f64) {
        if !self.is_fixed(slot) {
            self.write(slot.value, value);
        }
    }

    /// The rate of a continuous Process, or a residual.
    #[inline]
    pub fn set_activity(&mut self, activity: f64) {
        self.raw.activity = activity;
    }

    /// Random words for the Process's own stream, as for [`Random::seed_once`](crate::Random::seed_once). They differ
    /// for every seed, run and Process, and after each change that has it initialised again.
    pub fn seed(&self) -> Result<[u64; 4]> {
        self.kernel().seed()
    }

    /// Ends the Stepper's step at `time`, if that is ahead. A discrete Process is fired there, unless its Stepper keeps
    /// a clock. A continuous one may change its rate there, from `frame.time() >= time` on; it asks in `initialize`.
    pub fn stop_at(&mut self, time: f64) -> Result {
        self.stop_every(time, 0.0)
    }

    /// [`Frame::stop_at`] `first + n * period`, for n = 0, 1, ….
    pub fn stop_every(&mut self, first: f64, period: f64) -> Result {
        let table = self.kernel().table::<abi::StopTable>()?;
        // SAFETY: the kernel's table.
        Error::check(unsafe { (table.stop)(self.kernel().context(), first, period) })
    }

    pub fn warn(&self, message: &str) {
        self.kernel().report(abi::SEVERITY_WARNING, message);
    }

    /// Keeps the Variable's Values over the last `span` of time, for [`Frame::value_at`]. Only in `initialize`.
    pub fn record(&mut self, slot: Slot, span: f64) -> Result {
        let table = self.kernel().table::<HistoryTable>()?;
        // SAFETY: the kernel's table.
        Error::check(unsafe { (table.record)(self.kernel().context(), slot.position, span) })
    }

    /// A recorded Variable's Value at an earlier time; before the record begins, its first value.
    pub fn value_at(&self, slot: Slot, time: f64) -> Result<f64> {
        let table = self.kernel().table::<HistoryTable>()?;
        // SAFETY: the kernel's table.
        Ok(unsafe { (table.past)(self.kernel().context(), slot.position, time) })
    }
}

/// Changes to the model, for discrete Processes. They are made in order once the firing is over, and the run goes on.
/// Relative paths in FullIDs start at the Process's System.
impl Frame<'_> {
    /// The Process's own FullID.
    pub fn full_id(&self) -> Result<String> {
        let table = self.kernel().table::<StructureTable>()?;
        // SAFETY: the kernel's table.
        Ok(collect_text(|sink| unsafe { (table.full_id)(self.kernel().context(), sink) }))
    }

    pub fn create(&mut self, class: &str, full_id: &str) -> Result {
        let table = self.kernel().table::<StructureTable>()?;
        // SAFETY: the kernel's table, and the texts outlive the call.
        Error::check(unsafe { (table.create)(self.kernel().context(), Text::of(class), Text::of(full_id)) })
    }

    /// Copies an entity as it stands, a System with all that it holds.
    pub fn copy(&mut self, from: &str, to: &str) -> Result {
        let table = self.kernel().table::<StructureTable>()?;
        // SAFETY: the kernel's table, and the texts outlive the call.
        Error::check(unsafe { (table.copy)(self.kernel().context(), Text::of(from), Text::of(to)) })
    }

    pub fn set_property(&mut self, full_pn: &str, value: impl Into<Polymorph>) -> Result {
        let table = self.kernel().table::<StructureTable>()?;
        // SAFETY: the kernel's table, and the text and the value outlive the call.
        let set = |view: &Value| unsafe { (table.set)(self.kernel().context(), Text::of(full_pn), view) };
        Error::check(Value::lend(&value.into(), set))
    }

    /// Removes an entity, a System with all that it holds.
    pub fn remove(&mut self, full_id: &str) -> Result {
        let table = self.kernel().table::<StructureTable>()?;
        // SAFETY: the kernel's table, and the text outlives the call.
        Error::check(unsafe { (table.remove)(self.kernel().context(), Text::of(full_id)) })
    }
}
