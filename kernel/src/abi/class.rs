//! Classes, and the vetting of their tables.

use super::{Fault, Instance, LibraryInfo, PropertyInfo, check_flags, too_new};
use abi_stable::abi_stability::check_layout_compatibility;
use abi_stable::type_layout::TypeLayout;
use ecell_model::Polymorph;
use ecell_plugin_api::Assignments;
use ecell_plugin_api::abi::{
    self, AboutTable, DifferentialTable, DiscreteTable, ProcessTable, StateTable, Table, Text,
};
use std::ffi::c_void;
use std::mem::offset_of;
use std::path::Path;
use std::sync::{Arc, OnceLock};

/// A class of Processes or Steppers.
pub struct Class {
    name: String,
    doc: String,
    library: Option<LibraryInfo>,
    unclaimed: Vec<String>,
    /// Its numbers and texts that are neither properties nor state.
    pub(crate) plain_fields: Vec<String>,
    properties: Vec<PropertyInfo>,
    defaults: OnceLock<Vec<Polymorph>>,
    pub(super) raw: &'static abi::Class,
    pub(super) tables: Tables,
    traits: Option<StepperTraits>,
    pub(super) state: Option<&'static StateTable>,
    /// Whether instances are also set the properties that the class does not declare.
    pub(crate) is_told_all: bool,
}

// SAFETY: by the contract a class's description is never written, and its functions may be called from any thread.
unsafe impl Send for Class {}
// SAFETY: as above.
unsafe impl Sync for Class {}

#[derive(Clone, Copy)]
pub(super) enum Tables {
    Process(&'static ProcessTable),
    Differential(&'static DifferentialTable),
    Discrete(&'static DiscreteTable),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ClassKind {
    Process,
    DifferentialStepper,
    DiscreteStepper,
}

/// What a class of Steppers says of itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepperTraits {
    pub(crate) is_differential: bool,
    pub(crate) assignments: Assignments,
    pub(crate) solves_residuals: bool,
    pub(crate) follows: bool,
    /// It is differential, with the noise of counted molecules.
    is_diffusion: bool,
}

impl StepperTraits {
    /// It jumps at times that its rates decide.
    pub(crate) fn is_stochastic(self) -> bool {
        !self.is_differential && self.assignments == Assignments::Substituted
    }

    pub(crate) fn counts_molecules(self) -> bool {
        self.is_stochastic() || self.is_diffusion
    }

    /// It fires its Processes by a clock of its own.
    pub(crate) fn is_clocked(self) -> bool {
        !self.is_differential && self.assignments == Assignments::Fired
    }
}

/// Whether the layouts that come with a library's tables are to be compared with the kernel's.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layouts {
    Checked,
    Trusted,
}

/// A struct of a library's that holds only functions from the offset `functions` on, unless one of them is null.
///
/// # Safety
/// The contract.
unsafe fn complete<T>(raw: *const T, functions: usize, name: &str) -> Result<&'static T, Fault> {
    let count = (size_of::<T>() - functions) / size_of::<*const c_void>();
    // SAFETY: the caller's promise. The functions are read as plain pointers, which may be null.
    unsafe {
        let pointers = std::slice::from_raw_parts(raw.byte_add(functions).cast::<*const c_void>(), count);
        match pointers.iter().position(|pointer| pointer.is_null()) {
            Some(position) => Err(format!("function {} of its {name} is null", position + 1)),
            None => Ok(&*raw),
        }
    }
}

/// The class's table of that type, if it offers one.
///
/// # Safety
/// The contract, and `functions` as in [`complete`].
unsafe fn table<T: Table>(class: &abi::Class, functions: usize, layouts: Layouts) -> Result<Option<&'static T>, Fault> {
    // SAFETY: the caller's promise. A library that is checked gives layouts of the kernel's abi_stable.
    unsafe {
        let (offered, name) =
            ((class.extension)(class, Text::of(T::NAME), T::REVISION), format!("table `{}`", T::NAME));
        if offered.table.is_null() {
            return Ok(None);
        }
        if layouts == Layouts::Checked
            && let Some(layout) = offered.layout.cast::<TypeLayout>().as_ref()
            && check_layout_compatibility(T::LAYOUT, layout).is_err()
        {
            return Err(format!("its {name} is not that of revision {}", T::REVISION));
        }
        complete(offered.table.cast(), functions, &name).map(Some)
    }
}

impl Tables {
    /// # Safety
    /// The contract.
    unsafe fn of(class: &abi::Class, layouts: Layouts) -> Result<Self, Fault> {
        // SAFETY: the caller's promise; each offset is that of the table's first function.
        unsafe {
            if let Some(process) = table(class, 0, layouts)? {
                Ok(Self::Process(process))
            } else if let Some(differential) = table(class, offset_of!(DifferentialTable, initialize), layouts)? {
                Ok(Self::Differential(differential))
            } else if let Some(discrete) = table(class, offset_of!(DiscreteTable, initialize), layouts)? {
                Ok(Self::Discrete(discrete))
            } else {
                Err("it is no Process or Stepper that this version of ecell knows".into())
            }
        }
    }

    fn stepper_traits(self) -> Result<Option<StepperTraits>, Fault> {
        let (is_differential, assignments, flags, known) = match self {
            Self::Process(_) => return Ok(None),
            Self::Differential(table) => {
                let known = abi::STEPPER_SOLVES_RESIDUALS | abi::STEPPER_FOLLOWS | abi::STEPPER_COUNTS_MOLECULES;
                (true, table.assignments, table.flags, known)
            }
            Self::Discrete(table) => (false, table.assignments, table.flags, 0),
        };
        check_flags(flags, known, "a Stepper")?;
        let assignments = match assignments {
            abi::ASSIGNMENTS_SUBSTITUTED => Assignments::Substituted,
            abi::ASSIGNMENTS_FIRED => Assignments::Fired,
            abi::ASSIGNMENTS_REACTIVE if is_differential => {
                return Err("only a discrete Stepper can be reactive".into());
            }
            abi::ASSIGNMENTS_REACTIVE => Assignments::Reactive,
            other => return Err(too_new(format_args!("the code {other} for its assignments"))),
        };
        let (solves_residuals, follows) =
            (flags & abi::STEPPER_SOLVES_RESIDUALS != 0, flags & abi::STEPPER_FOLLOWS != 0);
        let is_diffusion = flags & abi::STEPPER_COUNTS_MOLECULES != 0;
        Ok(Some(StepperTraits { is_differential, assignments, solves_residuals, follows, is_diffusion }))
    }
}

impl Class {
    /// Fails for a class that this kernel cannot honour.
    ///
    /// # Safety
    /// The contract.
    pub(super) unsafe fn new(
        raw: *const abi::Class,
        file: Option<&LibraryInfo>,
        layouts: Layouts,
    ) -> Result<Self, Fault> {
        // SAFETY: the caller's promise; each offset is that of the first function.
        unsafe {
            let raw = complete(raw, offset_of!(abi::Class, create), "class")?;
            check_flags(raw.flags, abi::CLASS_OPEN, "a class")?;
            let tables = Tables::of(raw, layouts)?;
            let about = table::<AboutTable>(raw, size_of::<AboutTable>(), layouts)?;
            let text = |field: fn(&AboutTable) -> &Text| about.map_or(String::new(), |it| field(it).text().into());
            let lines = |field| text(field).lines().map(String::from).collect();
            let (name, version) = (text(|about| &about.library), text(|about| &about.version));
            let library = file.cloned().map(|file| LibraryInfo {
                name: if name.is_empty() { file.name } else { name },
                version,
                ..file
            });
            Ok(Self {
                name: raw.name.text().into(),
                doc: raw.doc.text().into(),
                library,
                unclaimed: lines(|about| &about.unclaimed),
                plain_fields: lines(|about| &about.plain_fields),
                properties: raw.properties.items().iter().map(|raw| PropertyInfo::of(raw)).collect::<Result<_, _>>()?,
                defaults: OnceLock::new(),
                raw,
                tables,
                traits: tables.stepper_traits()?,
                state: table(raw, 0, layouts)?,
                is_told_all: false,
            })
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn doc(&self) -> &str {
        &self.doc
    }

    /// The library that it came from; `None` if it is built in.
    pub fn origin(&self) -> Option<&Path> {
        self.library().map(|library| &*library.path)
    }

    /// `None` if it is built in.
    pub fn library(&self) -> Option<&LibraryInfo> {
        self.library.as_ref()
    }

    /// The checks of `ecell dm check` that it does not claim to pass.
    #[doc(hidden)]
    pub fn unclaimed_checks(&self) -> &[String] {
        &self.unclaimed
    }

    /// Whether it is a Stepper that loses nothing by starting afresh from the Values.
    pub(crate) fn is_restartable(&self) -> bool {
        self.raw.flags & abi::CLASS_RESTARTABLE != 0
    }

    /// Whether it is a Stepper whose state fits any structure of the model.
    pub(crate) fn has_portable_state(&self) -> bool {
        self.raw.flags & abi::CLASS_PORTABLE_STATE != 0
    }

    pub fn kind(&self) -> ClassKind {
        match self.tables {
            Tables::Process(_) => ClassKind::Process,
            Tables::Differential(_) => ClassKind::DifferentialStepper,
            Tables::Discrete(_) => ClassKind::DiscreteStepper,
        }
    }

    /// The order of convergence that a differential Stepper claims; 0 if it is stochastic.
    pub fn order(&self) -> Option<u32> {
        if let Tables::Differential(table) = self.tables { Some(table.order) } else { None }
    }

    /// Whether it is a Stepper that solves algebraic equations.
    pub fn solves_residuals(&self) -> bool {
        self.stepper_traits().is_some_and(|traits| traits.solves_residuals)
    }

    /// Whether it is a Stepper that fires its Processes in response to other Steppers, and ignores their rates.
    #[doc(hidden)]
    pub fn is_reactive(&self) -> bool {
        self.stepper_traits().is_some_and(|traits| traits.assignments == Assignments::Reactive)
    }

    /// Whether runs that use it can be copied and saved.
    pub fn can_save_state(&self) -> bool {
        self.state.is_some()
    }

    /// Whether any undeclared property is a numeric parameter.
    pub fn is_open(&self) -> bool {
        self.raw.flags & abi::CLASS_OPEN != 0
    }

    /// The properties that the class declares, beyond those of every Process or Stepper.
    pub fn properties(&self) -> &[PropertyInfo] {
        &self.properties
    }

    pub fn property(&self, name: &str) -> Option<&PropertyInfo> {
        self.properties.iter().find(|property| property.name == name)
    }

    /// A declared property's value on a new instance.
    pub fn default_of(self: &Arc<Self>, name: &str) -> Option<Polymorph> {
        let defaults = self.defaults.get_or_init(|| {
            let Ok(mut instance) = Instance::new(self) else { return Vec::new() };
            self.properties.iter().map(|property| instance.get(&property.name).unwrap_or_default()).collect()
        });
        defaults.get(self.properties.iter().position(|property| property.name == name)?).cloned()
    }

    /// What a new instance gives for a property, after it has been set to `value` if there is one.
    #[doc(hidden)]
    pub fn probe(self: &Arc<Self>, property: &PropertyInfo, value: Option<&Polymorph>) -> crate::Result<Polymorph> {
        let probed = Instance::new(self).and_then(|mut instance| {
            if let Some(value) = value {
                instance.set(&property.name, &property.convert(value)?)?;
            }
            instance.get(&property.name)
        });
        probed.map_err(crate::Error::argument)
    }

    pub(crate) fn stepper_traits(&self) -> Option<StepperTraits> {
        self.traits
    }
}
