//! Changing the structure. The description is edited, with the present values in it, and compiled again; the run goes
//! on from those values, and takes with it what is not a value.

use super::{Simulation, compile};
use crate::abi::Edit;
use crate::structure::edit::{self, Address};
use crate::structure::method::use_method;
use crate::structure::properties::is_amount;
use crate::{Error, Result};
use ecell_model::{Description, Diagnostics, EntityKind, Polymorph, SystemPath};

impl Simulation {
    fn edit(&mut self, change: impl FnOnce(&mut Description, &crate::Factory) -> Result) -> Result {
        if let Some(draft) = &mut self.draft {
            return change(draft, &self.factory);
        }
        let mut draft = self.description()?;
        change(&mut draft, &self.factory)?;
        let described = self.described_presets();
        let presets = std::mem::replace(&mut self.presets, described);
        if self.has_begun && self.outset.is_none() {
            self.outset = Some((self.compiled.clone(), presets.clone()));
        }
        (self.draft, self.presets_before_draft) = (Some(draft), Some(presets));
        Ok(())
    }

    pub(super) fn set_in_draft(&mut self, address: &Address, property: &str, value: &Polymorph) -> Result {
        self.edit(|model, factory| edit::set(model, factory, address, property, value))?;
        if let Address::Entity(id) = address
            && id.kind == EntityKind::Variable
            && is_amount(property)
        {
            self.presets.overridden.insert(id.clone());
        }
        Ok(())
    }

    /// Adds an entity by FullID, or a Stepper by `Stepper:ID`. A new System starts with its parent's StepperID.
    ///
    /// The model need be whole only when it is next read or run.
    pub fn create(&mut self, class: &str, name: &str) -> Result {
        self.apply(&Edit::Create { class: class.into(), full_id: name.into() }, &SystemPath::root())
    }

    /// Copies an entity as it stands, a System with all that it holds. Relative references follow the copy.
    pub fn copy_entity(&mut self, from: &str, to: &str) -> Result {
        self.apply(&Edit::Copy { from: from.into(), to: to.into() }, &SystemPath::root())
    }

    /// Removes an entity or a Stepper, a System with all that it holds.
    pub fn remove(&mut self, name: &str) -> Result {
        self.apply(&Edit::Remove { full_id: name.into() }, &SystemPath::root())
    }

    /// Runs all rates with a class of Stepper from now on, as [`Options::method`](super::Options::method) does from the
    /// start. It is a change to the structure. If the class cannot run the model, nothing changes.
    pub fn use_method(&mut self, class: &str) -> Result {
        self.compile_draft()?;
        let mut changed = self.compiled.structure.model.clone();
        use_method(&mut changed, &self.factory, class)?;
        if changed == self.compiled.structure.model {
            return Ok(());
        }
        self.edit(|model, factory| use_method(model, factory, class))?;
        let loaded = self.options.method.replace(class.into());
        let compiled = self.compile_draft().inspect_err(|_| self.discard_changes());
        self.options.method = loaded;
        compiled
    }

    /// Drops the changes to the structure that have not been compiled, as after an error in them.
    pub fn discard_changes(&mut self) {
        if self.draft.take().is_some() {
            self.presets = self.presets_before_draft.take().unwrap_or_default();
        }
    }

    fn apply(&mut self, change: &Edit, from: &SystemPath) -> Result {
        let address = |name| Address::parse(name, from).map(|(address, _)| address);
        match change {
            Edit::Create { class, full_id } => {
                self.edit(|model, factory| edit::create(model, factory, class, &address(full_id)?))
            }
            Edit::Copy { from, to } => self.edit(|model, _| edit::copy(model, &address(from)?, &address(to)?)),
            Edit::Remove { full_id } => self.edit(|model, _| edit::remove(model, &address(full_id)?)),
            Edit::Set { full_pn, value } => match Address::parse(full_pn, from)? {
                (address, Some(property)) => self.set_in_draft(&address, property, value),
                _ => Err(Error::name(format!("`{full_pn}` is not a FullPN"), None)),
            },
        }
    }

    /// Makes the changes that Processes have asked for.
    pub(super) fn apply_edits(&mut self) -> Result {
        let edits: Vec<_> = self.partitions.iter_mut().flat_map(|partition| partition.state.edits.drain(..)).collect();
        let Some(&(last, _)) = edits.last() else { return Ok(()) };
        let (compiled, time) = (self.compiled.clone(), self.time);
        let structure = &compiled.structure;
        let blame = |process| {
            move |error: Error| {
                Error::run(time, structure.process_error(process, format!("its change to the model failed:\n{error}")))
            }
        };
        let path = |process: usize| &structure.system(structure.processes[process].system).path;
        let applied =
            edits.iter().try_for_each(|(process, change)| self.apply(change, path(*process)).map_err(blame(*process)));
        applied.and_then(|()| self.compile_draft().map_err(blame(last))).inspect_err(|_| self.discard_changes())
    }

    /// If the changed model does not compile, the changes stay open to be mended or discarded.
    pub(super) fn compile_draft(&mut self) -> Result {
        let Some(draft) = &self.draft else { return Ok(()) };
        let compiled = compile(draft.clone(), &self.factory, &self.options, &mut Diagnostics::default())?;
        self.time = self.latest_time();
        let mut carry = if self.has_begun { Some(self.carry()?) } else { None };
        if let Some(carry) = &mut carry {
            carry.steppers.fit(&self.compiled, &compiled, &self.settings.warnings)?;
        }
        let old = std::mem::replace(&mut self.compiled, compiled);
        (self.draft, self.presets_before_draft) = (None, None);
        for (plan, partition) in old.partitions.iter().zip(self.partitions.drain(..)) {
            let named = plan.fired.iter().map(|fired| old.structure.process_id(fired.process)).zip(partition.processes);
            if let Some(carry) = &mut carry {
                carry.instances.extend(named);
            }
        }
        self.settings.generation += u64::from(self.has_begun);
        if self.has_begun { self.start(carry) } else { Ok(()) }
    }
}
