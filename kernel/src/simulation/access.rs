//! Getting and setting any property by name.

use super::Simulation;
use crate::graph::Slot;
use crate::laws::find_named;
use crate::structure::edit::{self, Address};
use crate::structure::properties::{FIXED_ACTIVITY, REFERENCES, is_amount};
use crate::structure::{Molar, Owner, Reference, Structure, Target};
use crate::{Error, PropertyInfo, PropertyType, Result};
use ecell_model::{EntityKind, FullId, Polymorph, SystemPath};

fn references(structure: &Structure, process: usize) -> Polymorph {
    let item = |reference: &Reference| {
        let id = structure.variable_id(reference.variable);
        let is_whole = reference.coefficient.fract() == 0.0 && reference.coefficient.abs() < 1e15;
        let coefficient =
            if is_whole { Polymorph::Integer(reference.coefficient as i64) } else { reference.coefficient.into() };
        Polymorph::Tuple(vec![
            (*reference.name).into(),
            format!(":{}:{}", id.path, id.id).into(),
            coefficient,
            reference.is_accessor.into(),
        ])
    };
    structure.processes[process].references.iter().map(item).collect()
}

impl Simulation {
    /// While the structure is being changed, the address and property that a FullPN gives.
    fn drafted<'n>(&self, name: &'n str) -> Option<(Address, &'n str)> {
        let (address, property) = self.draft.as_ref().and_then(|_| Address::parse(name, &SystemPath::root()).ok())?;
        Some((address, property?))
    }

    /// The FullPN of what a name stands for; for a Stepper's property, `Stepper:ID:Property`.
    pub fn full_name(&mut self, name: &str) -> Result<String> {
        self.compile_draft()?;
        Ok(self.compiled.structure.exact_name(&self.compiled.structure.resolve(name)?))
    }

    /// The present value of a numeric property.
    pub fn value(&mut self, name: &str) -> Result<f64> {
        self.get(name)?.to_real().map_err(|error| Error::argument(format!("{name}: {error}")))
    }

    /// The present value of any property.
    pub fn get(&mut self, name: &str) -> Result<Polymorph> {
        if let (Some((address, property)), Some(draft)) = (self.drafted(name), &mut self.draft) {
            // What is stored can be read although the model is not whole yet.
            let (properties, holder) = edit::properties(draft, &self.factory, &address)?;
            let is_converted = |other: &str| other != property && is_amount(other) && is_amount(property);
            let is_plain = holder.info(property).is_some_and(|info| info.is_stored)
                && !properties.iter().any(|other| is_converted(&other.name));
            if let Some(value) = holder.read(properties, property).filter(|_| is_plain) {
                return Ok(value);
            }
        }
        self.look()?;
        let (compiled, target) = (self.compiled.clone(), self.compiled.structure.resolve(name)?);
        let (structure, name) = (&compiled.structure, target.property.as_str());
        let holder = structure.holder(target.owner);
        let kind = holder.info(name).map(|info| info.kind);
        let instance = match (target.owner, name) {
            (Owner::Process(process), REFERENCES) => return Ok(references(structure, process)),
            (Owner::Process(process), "StepperID") => {
                return Ok(structure.model.steppers[structure.processes[process].stepper].id.as_str().into());
            }
            (Owner::Stepper(stepper), _) if holder.own(name).is_none() => {
                if let Some(value) = self.stepper_property(stepper, name) {
                    return Ok(value);
                }
                None
            }
            _ if holder.own(name).is_none() => None,
            (Owner::Process(process), _) => {
                compiled.find_fired(process).map(|(partition, i)| &mut self.partitions[partition].processes[i])
            }
            (Owner::Stepper(stepper), _) => {
                compiled.find_stepper(stepper).map(|(partition, k)| &mut self.partitions[partition].steppers[k])
            }
            _ => None,
        };
        match (kind, instance) {
            (Some(PropertyType::Real), _) => Ok(self.read_targets(vec![target])?[0].into()),
            (Some(PropertyType::Integer), None) => Ok(Polymorph::Integer(self.read_targets(vec![target])?[0] as i64)),
            (_, Some(instance)) if !holder.own(name).is_some_and(|info| info.is_formula) => {
                instance.get(name).map_err(Error::argument)
            }
            _ => structure.loaded(target.owner, name).ok_or_else(|| structure.unknown_property(target.owner, name)),
        }
    }

    /// What the kernel works out about a Stepper.
    fn stepper_property(&self, stepper: usize, name: &str) -> Option<Polymorph> {
        let structure = &self.compiled.structure;
        let mut processes: Vec<_> =
            (0..structure.processes.len()).filter(|&process| structure.processes[process].stepper == stepper).collect();
        processes.sort_by_key(|&process| {
            (self.compiled.laws.rates_of(process).is_empty(), std::cmp::Reverse(structure.processes[process].priority))
        });
        let variables = |is_wanted: fn(&Reference) -> bool| {
            let references = processes
                .iter()
                .flat_map(|&process| &structure.processes[process].references)
                .filter(|to| is_wanted(to));
            crate::lists::sorted_set(references.map(|to| to.variable))
                .into_iter()
                .map(|variable| structure.variable_id(variable).to_string())
                .collect()
        };
        let times = self.compiled.find_stepper(stepper).map(|(partition, k)| {
            let state = &self.partitions[partition].state;
            (state.stepper_states[k].time, state.queue.time(k))
        });
        let (last, next) = times.unwrap_or((0.0, f64::INFINITY));
        Some(match name {
            "CurrentTime" => last.into(),
            "NextTime" => next.into(),
            "TolerableStepInterval" | "NextStepInterval" => (next - last).into(),
            "ProcessList" => processes.iter().map(|&process| structure.process_id(process).to_string()).collect(),
            "SystemList" => (0..structure.systems.len())
                .filter(|&system| structure.systems[system].stepper == stepper)
                .map(|system| structure.owner_name(Owner::System(system)))
                .collect(),
            "ReadVariableList" => variables(|to| to.is_accessor),
            "WriteVariableList" => variables(|to| to.coefficient != 0.0),
            _ => return None,
        })
    }

    /// Sets any property. Before the run has begun, a Value is an initial value: it replaces an initial assignment to
    /// the Variable, and reaches the others. Setting the Activity of a reaction fixes its rate.
    ///
    /// Values and parameters take effect at once. Any other change has the model compiled again before it goes on.
    pub fn set(&mut self, name: &str, value: impl Into<Polymorph>) -> Result {
        self.set_property(name, value.into())?;
        if self.has_begun && self.late_setting.is_none() {
            self.late_setting = Some(name.into());
        }
        Ok(())
    }

    /// The first name that has been set since the run began, which a run from time 0 would not know of.
    #[doc(hidden)]
    pub fn late_setting(&self) -> Option<&str> {
        self.late_setting.as_deref()
    }

    fn set_property(&mut self, name: &str, value: Polymorph) -> Result {
        if let Some((address, property)) = self.drafted(name) {
            return self.set_in_draft(&address, property, &value);
        }
        self.compile_draft()?;
        let compiled = self.compiled.clone();
        let (structure, Target { owner, property }) = (&compiled.structure, compiled.structure.resolve(name)?);
        let refuse = |message: &str| Error::argument(format!("{}: {message}", structure.term(owner)));
        let info = structure
            .holder(owner)
            .info(&property)
            .filter(|info| info.is_settable)
            .ok_or_else(|| refuse(&format!("{property} cannot be set")))?;
        let value = info.convert(&value).map_err(|message| refuse(&message))?;
        let (number, is_own) = (value.to_real().unwrap_or_default(), structure.holder(owner).own(&property).is_some());
        match (owner, property.as_str()) {
            (Owner::Variable(variable), "Value") => self.set_amount(variable, number, None),
            (Owner::Variable(variable), "NumberConc") => self.set_amount(variable, number, Some(1.0)),
            (Owner::Variable(variable), "MolarConc") => match structure.molar(owner).map_err(Error::Name)? {
                Molar { value, is_per_size: true } => self.set_amount(variable, number, Some(value)),
                Molar { value, is_per_size: false } => self.set_amount(variable, number * value, None),
            },
            (Owner::Process(process), "Activity") if !is_own && !compiled.laws.rates_of(process).is_empty() => {
                self.set_in_draft(&structure.address(owner), FIXED_ACTIVITY, &value)
            }
            (Owner::Process(process), "Activity") if !is_own => {
                self.set_slot(structure.layout.activity(process), number)
            }
            (Owner::Process(process), _)
                if let Some(slot) = find_named(&compiled.laws.parameters, process, &property) =>
            {
                self.set_slot(slot, number)
            }
            (Owner::Process(process), _)
                if let Some((partition, position)) = compiled
                    .find_fired(process)
                    .filter(|_| is_own && !info.is_formula && !info.is_path && (self.has_begun || !info.is_stored)) =>
            {
                self.look()?;
                let time = self.time;
                self.partition(partition).arrive(time)?;
                self.partitions[partition].processes[position]
                    .set(&property, &value)
                    .map_err(|fault| refuse(&fault))?;
                for warning in self.partitions[partition].processes[position].warnings.drain(..) {
                    self.settings.warnings.raise(structure.error(owner, warning));
                }
                *self.partitions[partition].state.initializations.entry(process).or_default() += 1;
                self.partition(partition).initialize_process(position)?;
                self.partition(partition).invalidate()
            }
            _ => self.set_in_draft(&structure.address(owner), &property, &value),
        }
    }

    /// `per_size` is the Value of a unit of concentration in a unit of size, if `number` is a concentration.
    fn set_amount(&mut self, variable: usize, number: f64, per_size: Option<f64>) -> Result {
        let layout = self.compiled.structure.layout;
        if let Some(&line) = self.compiled.laws.views.get(&variable) {
            let structure = &self.compiled.structure;
            let (slope, intercept) = line.numbers(&self.compiled.program.graph).ok_or_else(|| {
                let [view, holder] = [variable, line.holder].map(|variable| structure.short_name(variable));
                Error::argument(format!("`{view}` is shared by concentration; set `{holder}` or `[{holder}]` instead"))
            })?;
            let size = format!("{}:Value", structure.variable_id(structure.size_of_variable(variable)));
            let factor = per_size.map_or(Ok(1.0), |per_size| self.value(&size).map(|size| per_size * size))?;
            return self.set_amount(line.holder, (number * factor - intercept) / slope, None);
        }
        if !self.has_begun {
            self.presets.concentrations.remove(&variable);
            self.presets.counts_molecules = None;
            let Some(per_size) = per_size else { return self.set_slot(layout.value(variable), number) };
            self.presets.slots.remove(&layout.value(variable));
            self.presets.concentrations.insert(variable, number * per_size);
            self.partitions.clear();
            return Ok(());
        }
        self.look()?;
        let owner = Owner::System(self.compiled.structure.variables[variable].system);
        let size = self.read_targets(vec![Target { owner, property: "Size".into() }])?[0];
        self.set_slot(layout.value(variable), per_size.map_or(number, |per_size| number * per_size * size))
    }

    fn set_slot(&mut self, slot: Slot, value: f64) -> Result {
        if !self.has_begun {
            self.presets.slots.insert(slot, value);
            self.presets.counts_molecules = None;
            self.partitions.clear();
            return Ok(());
        }
        self.look()?;
        let (time, value) = (self.time, self.compiled.stored(slot, value));
        (0..self.partitions.len()).try_for_each(|index| {
            let mut partition = self.partition(index);
            partition.arrive(time).and_then(|()| partition.assign(slot, value))
        })
    }

    /// The model's description, with changes to its structure that are under way.
    fn listing(&self) -> &ecell_model::Description {
        self.draft.as_ref().unwrap_or(&self.compiled.structure.model)
    }

    /// The IDs of the Steppers.
    pub fn steppers(&self) -> Vec<String> {
        self.listing().steppers.iter().map(|stepper| stepper.id.clone()).collect()
    }

    /// The entities of one kind that a System holds itself, in creation order.
    pub fn entities(&self, kind: EntityKind, path: &SystemPath) -> Result<Vec<FullId>> {
        let systems = &self.listing().systems;
        let system = systems
            .iter()
            .find(|system| system.path == *path)
            .ok_or_else(|| Error::name(format!("the model has no System {path}"), None))?;
        let objects = if kind == EntityKind::Variable { &system.variables } else { &system.processes };
        Ok(match kind {
            EntityKind::System => systems
                .iter()
                .filter(|child| child.path.parent().as_ref() == Some(path))
                .map(|child| FullId::of_system(&child.path))
                .collect(),
            _ => objects.iter().map(|object| FullId::new(kind, path.clone(), &object.id)).collect(),
        })
    }

    /// The class and the properties of an entity, or of `Stepper:ID`.
    pub fn inspect(&mut self, name: &str) -> Result<(String, Vec<PropertyInfo>)> {
        if let (Some(draft), Ok((address, _))) = (&mut self.draft, Address::parse(name, &SystemPath::root())) {
            let (properties, holder) = edit::properties(draft, &self.factory, &address)?;
            return Ok((holder.class_name().into(), holder.list(properties)));
        }
        self.compile_draft()?;
        let structure = &self.compiled.structure;
        let (owner, _) = structure.locate(name)?;
        Ok((structure.holder(owner).class_name().into(), structure.holder(owner).list(structure.properties(owner))))
    }
}
