//! What a run has besides its values, by name, so that a model that is compiled anew can go on with it.

use super::Simulation;
use super::stepper_states::{StepperStates, lose, unrestorable};
use crate::abi::Instance;
use crate::run::{CarriedEvents, Record, Series};
use crate::structure::{Owner, Structure, variable_in};
use crate::{Error, Result};
use ecell_model::FullId;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Default)]
pub(super) struct Carry {
    pub(super) events: CarriedEvents,
    pub(super) records: BTreeMap<FullId, Record>,
    pub(super) steppers: StepperStates,
    pub(super) stops: BTreeMap<FullId, Vec<Series>>,
    /// Fired Processes: either the instances themselves, or their saved states.
    pub(super) instances: BTreeMap<FullId, Instance>,
    pub(super) states: BTreeMap<FullId, Vec<u8>>,
}

impl Carry {
    /// The old instance of a Process, with the properties that it has now.
    pub(super) fn take_process(&mut self, structure: &Structure, process: usize) -> Option<Instance> {
        let mut instance = self.instances.remove(&structure.process_id(process))?;
        let owner = Owner::Process(process);
        let is_same_class = Arc::ptr_eq(instance.class(), &structure.processes[process].class);
        (is_same_class && structure.holder(owner).apply(structure.properties(owner), &mut instance).is_ok())
            .then_some(instance)
    }
}

impl Simulation {
    /// All but the fired Processes.
    pub(super) fn carry(&mut self) -> Result<Carry> {
        let (compiled, mut carry) = (&*self.compiled, Carry::default());
        let structure = &compiled.structure;
        for (index, (plan, partition)) in compiled.partitions.iter().zip(&mut self.partitions).enumerate() {
            // Only a copy is brought up to now, so that saving a run does not change it.
            let mut state = partition.state.clone();
            let arrived = partition.activate(compiled, index, &self.settings).arrive(self.time);
            std::mem::swap(&mut state, &mut partition.state);
            arrived?;
            carry.events.add(compiled, plan, &state);
            for (slot, record) in state.history.records {
                carry
                    .records
                    .insert(structure.variable_id(variable_in(slot)), record.scaled(1.0 / compiled.molecules_in(slot)));
            }
            for (stepper, instance) in plan.steppers.iter().zip(&mut partition.steppers) {
                let class = instance.class();
                if class.can_save_state() && (stepper.traits.is_clocked() || !class.is_restartable()) {
                    let failed = |fault| Error::run(self.time, structure.stepper_error(stepper.index, fault));
                    carry.steppers.add(compiled, stepper.index, instance.save().map_err(failed)?);
                }
            }
            for (process, series) in state.stops.iter() {
                carry.stops.entry(structure.process_id(process)).or_default().push(series);
            }
        }
        Ok(carry)
    }

    /// Gives a new partition what the old run had.
    pub(super) fn take_over(&mut self, index: usize, carry: &Carry) -> Result {
        let compiled = self.compiled.clone();
        let (structure, plan, partition) =
            (&compiled.structure, &compiled.partitions[index], &mut self.partitions[index]);
        for (slot, record) in &mut partition.state.history.records {
            if let Some(old) = carry.records.get(&structure.variable_id(variable_in(*slot))) {
                *record = old.scaled(compiled.molecules_in(*slot));
            }
        }
        for (fired, instance) in plan.fired.iter().zip(&mut partition.processes) {
            let id = structure.process_id(fired.process);
            for &series in carry.stops.get(&id).into_iter().flatten() {
                partition.state.stops.add(fired.process, series, self.time, structure.time_scale(fired.process));
            }
            if let Some(saved) = carry.states.get(&id) {
                let failed = |fault| Error::run(self.time, structure.process_error(fired.process, fault));
                instance.restore(saved).map_err(failed)?;
            }
        }
        for (k, stepper) in plan.steppers.iter().enumerate() {
            if let Some(saved) = carry.steppers.of(&compiled, stepper.index)
                && let Err(fault) = self.partition(index).resume_stepper(k, saved)
            {
                let lost = lose(&compiled, stepper.index, &unrestorable(&fault), &self.settings.warnings);
                lost.map_err(|problem| Error::run(self.time, problem))?;
            }
        }
        Ok(())
    }
}
