//! Copies of a run under way.

use super::Simulation;
use crate::abi::Instance;
use crate::laws::instantiate;
use crate::plan::FiredProcess;
use crate::run::{Partition, Settings, State};
use crate::structure::Owner;
use crate::{Error, Result};
use ecell_model::Polymorph;

/// All that a fired Process holds.
pub(super) struct ProcessState {
    pub(super) properties: Vec<(String, Polymorph)>,
    pub(super) state: Vec<u8>,
}

impl Simulation {
    pub(super) fn save_processes(&mut self, index: usize) -> Result<Vec<ProcessState>> {
        let structure = &self.compiled.structure;
        let save = |(fired, instance): (&FiredProcess, &mut Instance)| {
            let class = instance.class().clone();
            let settable = class.properties().iter().filter(|info| info.is_settable && !info.is_path);
            let properties =
                settable.map(|info| Ok((info.name.clone(), instance.get(&info.name)?))).collect::<Result<_, String>>();
            let saved = properties.and_then(|properties| Ok(ProcessState { properties, state: instance.save()? }));
            saved.map_err(|fault| Error::Checkpoint(format!("{}: {fault}", structure.process_id(fired.process))))
        };
        self.compiled.partitions[index].fired.iter().zip(&mut self.partitions[index].processes).map(save).collect()
    }

    /// Adds a partition with that state. Its Steppers are as new.
    pub(super) fn restore_partition(&mut self, state: State, processes: &[ProcessState]) -> Result {
        let (compiled, index) = (self.compiled.clone(), self.partitions.len());
        let (structure, fired) = (&compiled.structure, &compiled.partitions[index].fired);
        let failed =
            |process: usize| move |fault| Error::Checkpoint(format!("{}: {fault}", structure.process_id(process)));
        let mut instances = Vec::new();
        for (fired, saved) in fired.iter().zip(processes) {
            let mut instance = instantiate(structure, Owner::Process(fired.process))
                .map_err(|problem| Error::Model(problem.into()))?;
            saved
                .properties
                .iter()
                .try_for_each(|(name, value)| instance.set(name, value))
                .map_err(failed(fired.process))?;
            instances.push(instance);
        }
        self.partitions.push(Partition::new(&compiled, index, &self.settings, state.memory.clone(), instances)?);
        // Initialising may write Variables, so it sees a copy.
        if !fired.is_empty() {
            self.partitions[index].state = state.clone();
        }
        for (position, (fired, saved)) in fired.iter().zip(processes).enumerate() {
            self.partition(index).initialize_process(position)?;
            self.partitions[index].processes[position].restore(&saved.state).map_err(failed(fired.process))?;
        }
        self.partitions[index].state = state;
        Ok(())
    }

    /// Readies a run that has begun to be saved or copied.
    pub(super) fn hold(&mut self) -> Result<usize> {
        self.compile_draft()?;
        if !self.has_begun {
            return Ok(0);
        }
        self.look()?;
        (0..self.partitions.len()).try_for_each(|index| self.partition(index).fetch_all())?;
        Ok(self.partitions.len())
    }

    /// An independent copy that shares the compiled code, and goes on exactly as this run would. Loggers and
    /// warnings are not copied.
    pub fn try_clone(&mut self) -> Result<Self> {
        let partitions = self.hold()?;
        let settings = Settings { warnings: Default::default(), ..self.settings };
        let mut copy = Self::assemble(self.factory.clone(), self.options.clone(), settings, self.compiled.clone());
        (copy.origin, copy.presets, copy.outset) = (self.origin.clone(), self.presets.clone(), self.outset.clone());
        (copy.time, copy.has_begun) = (self.time, self.has_begun);
        copy.late_setting.clone_from(&self.late_setting);
        for index in 0..partitions {
            copy.restore_partition(self.partitions[index].state.clone(), &self.save_processes(index)?)?;
            let steppers = self.partitions[index].steppers.iter().map(|stepper| stepper.try_clone());
            copy.partitions[index].steppers = steppers.collect::<Result<_, _>>().map_err(Error::Checkpoint)?;
        }
        Ok(copy)
    }
}
