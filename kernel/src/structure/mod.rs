//! A model description with its classes, Steppers and references resolved.

mod coupling;
pub(crate) mod edit;
mod files;
mod load;
pub(crate) mod method;
mod names;
pub(crate) mod properties;
mod requirements;
mod terms;
mod units;

pub(crate) use ecell_model::names::Entity as Owner;
pub(crate) use load::size_example;
pub(crate) use names::{Target, split_element};
pub(crate) use units::{Measure, Molar};

use crate::abi::{Class, References, StepperTraits};
use crate::graph::Slot;
use ecell_model::{Description, EntityKind, FullId, Object, Polymorph, Property, System, SystemPath};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// Entities are numbered in creation order: each System's own in file order, then those of its subsystems.
pub(crate) struct Structure {
    /// Its Systems are in that order too, the root first.
    pub(crate) model: Description,
    pub(crate) systems: Vec<SystemEntry>,
    pub(crate) variables: Vec<VariableEntry>,
    pub(crate) processes: Vec<ProcessEntry>,
    pub(crate) steppers: Vec<StepperEntry>,
    pub(crate) layout: Layout,
    /// By Variable, for those that have a DrivenBy.
    pub(crate) couplings: FxHashMap<usize, coupling::Coupling>,
    paths: FxHashMap<SystemPath, usize>,
    /// By ID and alias, and by display name.
    names: [OnceLock<names::Index>; 2],
}

pub(crate) struct SystemEntry {
    /// The root is its own.
    pub(crate) parent: usize,
    /// Its own SIZE Variable, or its nearest ancestor's.
    pub(crate) size: usize,
    pub(crate) stepper: usize,
    /// The nearest System, from this one up, that is a model in its own right. The root is one.
    pub(crate) module: usize,
    /// How much of its own time passes in a unit of the model's.
    time_scale: f64,
    /// The first System that does not lie within it.
    end: usize,
    first_variable: usize,
    first_process: usize,
    variables: FxHashMap<Box<str>, usize>,
}

pub(crate) struct VariableEntry {
    pub(crate) system: usize,
    pub(crate) declared: f64,
    /// For a declared concentration, the Value of a unit of it in a unit of size.
    pub(crate) per_size: Option<f64>,
    pub(crate) is_fixed: bool,
}

pub(crate) struct ProcessEntry {
    pub(crate) system: usize,
    pub(crate) class: Arc<Class>,
    pub(crate) stepper: usize,
    pub(crate) priority: i64,
    /// By ascending coefficient, then by FullID as written.
    pub(crate) references: Vec<Reference>,
}

pub(crate) struct Reference {
    pub(crate) name: Box<str>,
    pub(crate) variable: usize,
    pub(crate) coefficient: f64,
    pub(crate) is_accessor: bool,
}

pub(crate) struct StepperEntry {
    pub(crate) class: Arc<Class>,
    pub(crate) traits: StepperTraits,
    pub(crate) priority: i64,
    pub(crate) step_interval: f64,
    pub(crate) min_step_interval: f64,
    pub(crate) max_step_interval: f64,
    pub(crate) seed: Option<u64>,
}

/// The first slots of a run's memory: the time; each Variable's Value, Fixed flag and last slope; each Activity.
#[derive(Clone, Copy, Default)]
pub(crate) struct Layout {
    pub(crate) variables: usize,
    pub(crate) processes: usize,
}

/// The Variable whose Value is known to be in `slot`.
#[inline]
pub(crate) fn variable_in(slot: Slot) -> usize {
    slot as usize - 1
}

impl Layout {
    pub(crate) fn value(self, variable: usize) -> Slot {
        (1 + variable) as Slot
    }

    pub(crate) fn fixed(self, variable: usize) -> Slot {
        self.value(self.variables + variable)
    }

    pub(crate) fn velocity(self, variable: usize) -> Slot {
        self.value(2 * self.variables + variable)
    }

    pub(crate) fn activity(self, process: usize) -> Slot {
        self.value(3 * self.variables + process)
    }

    pub(crate) fn size(self) -> usize {
        self.activity(self.processes) as usize
    }

    /// The Variable whose Value is in `slot`.
    pub(crate) fn variable_at(self, slot: Slot) -> Option<usize> {
        (slot as usize).checked_sub(1).filter(|&variable| variable < self.variables)
    }

    /// The Variable whose Value, Fixed flag or slope is in `slot`.
    pub(crate) fn owner_of(self, slot: Slot) -> Option<usize> {
        (slot as usize).checked_sub(1).filter(|&i| i < 3 * self.variables).map(|i| i % self.variables)
    }

    pub(crate) fn is_velocity(self, slot: Slot) -> bool {
        (self.velocity(0)..self.activity(0)).contains(&slot)
    }

    /// The Process whose Activity is in `slot`.
    pub(crate) fn process_at(self, slot: Slot) -> Option<usize> {
        slot.checked_sub(self.activity(0)).map(|process| process as usize).filter(|&process| process < self.processes)
    }
}

impl Structure {
    pub(crate) fn system(&self, system: usize) -> &System {
        &self.model.systems[system]
    }

    /// Its System, and its position there.
    pub(crate) fn place_of_variable(&self, variable: usize) -> (usize, usize) {
        let system = self.variables[variable].system;
        (system, variable - self.systems[system].first_variable)
    }

    pub(crate) fn place_of_process(&self, process: usize) -> (usize, usize) {
        let system = self.processes[process].system;
        (system, process - self.systems[system].first_process)
    }

    pub(crate) fn variable(&self, variable: usize) -> &Object {
        let (system, position) = self.place_of_variable(variable);
        &self.system(system).variables[position]
    }

    pub(crate) fn process(&self, process: usize) -> &Object {
        let (system, position) = self.place_of_process(process);
        &self.system(system).processes[position]
    }

    pub(crate) fn variable_id(&self, variable: usize) -> FullId {
        let path = self.system(self.variables[variable].system).path.clone();
        FullId::new(EntityKind::Variable, path, &self.variable(variable).id)
    }

    pub(crate) fn process_id(&self, process: usize) -> FullId {
        let path = self.system(self.processes[process].system).path.clone();
        FullId::new(EntityKind::Process, path, &self.process(process).id)
    }

    /// Whether the Variable whose Value is in `slot` is declared Fixed.
    pub(crate) fn is_fixed(&self, slot: Slot) -> bool {
        self.variables[variable_in(slot)].is_fixed
    }

    pub(crate) fn size_of_process(&self, process: usize) -> usize {
        self.systems[self.processes[process].system].size
    }

    pub(crate) fn size_of_variable(&self, variable: usize) -> usize {
        self.systems[self.variables[variable].system].size
    }

    pub(crate) fn traits_of_process(&self, process: usize) -> StepperTraits {
        self.steppers[self.processes[process].stepper].traits
    }

    pub(crate) fn find_variable(&self, id: &FullId) -> Option<usize> {
        self.systems[*self.paths.get(&id.path)?].variables.get(id.id.as_str()).copied()
    }

    /// A Process's references as the ABI has them.
    pub(crate) fn abi_references(&self, process: usize) -> References {
        let layout = self.layout;
        References::new(self.processes[process].references.iter().map(
            |&Reference { ref name, variable, coefficient, .. }| {
                let size = layout.value(self.size_of_variable(variable));
                (
                    &**name,
                    coefficient,
                    [layout.value(variable), size, layout.fixed(variable), layout.velocity(variable)],
                )
            },
        ))
    }

    /// What the description says of an owner.
    pub(crate) fn properties(&self, owner: Owner) -> &[Property] {
        match owner {
            Owner::Variable(variable) => &self.variable(variable).properties,
            Owner::Process(process) => &self.process(process).properties,
            Owner::System(system) => &self.system(system).properties,
            Owner::Stepper(stepper) => &self.model.steppers[stepper].properties,
        }
    }

    pub(crate) fn holder(&self, owner: Owner) -> properties::Holder<'_> {
        match owner {
            Owner::Variable(_) => properties::Holder::Variable,
            Owner::System(_) => properties::Holder::System,
            Owner::Process(process) => properties::Holder::Plugin(&self.processes[process].class),
            Owner::Stepper(stepper) => properties::Holder::Plugin(&self.steppers[stepper].class),
        }
    }

    /// A property as loaded, or its default.
    pub(crate) fn loaded(&self, owner: Owner, name: &str) -> Option<Polymorph> {
        self.holder(owner).read(self.properties(owner), name)
    }

    /// The text that the description gives a property, unless that is empty.
    pub(crate) fn text(&self, owner: Owner, name: &str) -> Option<Cow<'_, str>> {
        self.properties(owner).iter().find(|property| property.name == name)?.value.as_text()
    }
}
