//! Where a partition gets the number for each numeric property.

use crate::code::Routine;
use crate::graph::{NodeId, Slot};
use crate::laws::find_named;
use crate::plan::Compiled;
use crate::run::{Partition, Probe, Probes, Settings};
use crate::structure::{Molar, Owner, Target, split_element};
use crate::{Error, PropertyType, Result};
use ecell_model::Polymorph;
use std::sync::Arc;

/// The columns that one partition supplies.
#[derive(Default)]
pub(super) struct Columns {
    routine: Routine,
    moving: Vec<Slot>,
    fired: Vec<usize>,
    pub(super) sources: Vec<(usize, Source)>,
    probes: Option<Arc<Probes>>,
}

#[derive(PartialEq)]
pub(super) enum Source {
    /// An output of the routine.
    Output(usize),
    /// An output over the next, times a factor.
    Ratio(usize, f64),
    /// An output times a factor.
    Multiple(usize, f64),
    Slot(Slot),
    Velocity(Slot),
    /// A property of a fired Process or a Stepper, by position in the partition.
    Process(usize, String),
    Stepper(usize, String),
    /// An element of the array that one of those two gives; NaN beyond its end.
    Element(Box<Source>, usize),
    Constant(f64),
    /// One of the four numbers that the extrema keeps for a probe.
    Extreme(usize, usize),
}

/// The partition of a numeric property, and how to get it there.
fn bind(
    compiled: &Compiled,
    Target { owner, property }: &Target,
    partitions: &mut [Columns],
) -> Result<(usize, Source)> {
    let (structure, name) = (&compiled.structure, property.as_str());
    let partition = compiled.partition_of(*owner);
    if let Some((array, index)) = split_element(name) {
        let live = match *owner {
            Owner::Process(process) => compiled.find_fired(process).map(|found| Source::Process(found.1, array.into())),
            Owner::Stepper(stepper) => {
                compiled.find_stepper(stepper).map(|found| Source::Stepper(found.1, array.into()))
            }
            _ => None,
        };
        let loaded = || structure.loaded(*owner, array)?.items().get(index)?.to_real().ok();
        let constant = || Source::Constant(loaded().unwrap_or(f64::NAN));
        return Ok((partition, live.map_or_else(constant, |array| Source::Element(array.into(), index))));
    }
    let roots = &mut partitions[partition].routine.roots;
    let mut outputs = |nodes: &[NodeId]| {
        roots.extend(nodes);
        roots.len() - nodes.len()
    };
    let size_of = |system: usize| compiled.values[structure.systems[system].size];
    let mut molar = |node, system| -> Result<Source> {
        let Molar { value, is_per_size } = structure.molar(*owner).map_err(Error::Name)?;
        let first = outputs(&[node, size_of(system)]);
        Ok(if is_per_size { Source::Ratio(first, 1.0 / value) } else { Source::Multiple(first, 1.0 / value) })
    };
    let is_own = structure.holder(*owner).own(name).is_some();
    let live = match (*owner, name) {
        (Owner::Variable(variable), "Value") => Some(Source::Output(outputs(&[compiled.values[variable]]))),
        // A size that changes lies in the same partition; one that does not is in all.
        (Owner::Variable(variable), "NumberConc") => Some(Source::Ratio(
            outputs(&[compiled.values[variable], size_of(structure.variables[variable].system)]),
            1.0,
        )),
        (Owner::Variable(variable), "MolarConc") => {
            Some(molar(compiled.values[variable], structure.variables[variable].system)?)
        }
        (Owner::Variable(variable), "Velocity" | "TotalVelocity") => {
            Some(Source::Velocity(structure.layout.value(variable)))
        }
        (Owner::Variable(variable), "Fixed") => Some(Source::Slot(structure.layout.fixed(variable))),
        (Owner::System(system), "Size") => Some(Source::Output(outputs(&[size_of(system)]))),
        (Owner::Process(process), "Activity") if !is_own => {
            Some(Source::Output(outputs(&[compiled.activities[process]])))
        }
        (Owner::Process(process), "MolarActivity") if !is_own => {
            Some(molar(compiled.activities[process], structure.processes[process].system)?)
        }
        (Owner::Process(process), "IsContinuous") if !is_own => {
            Some(Source::Constant(f64::from(!compiled.laws.rates_of(process).is_empty())))
        }
        (Owner::Process(process), _) => (find_named(&compiled.laws.parameters, process, name).map(Source::Slot))
            .or_else(|| Some(Source::Output(outputs(&[find_named(&compiled.outputs, process, name)?]))))
            .or_else(|| Some(Source::Process(compiled.find_fired(process).filter(|_| is_own)?.1, name.into()))),
        (Owner::Stepper(stepper), _) => {
            compiled.find_stepper(stepper).filter(|_| is_own).map(|found| Source::Stepper(found.1, name.into()))
        }
        _ => None,
    };
    let is_numeric = structure
        .holder(*owner)
        .info(name)
        .is_some_and(|info| matches!(info.kind, PropertyType::Real | PropertyType::Integer));
    if !is_numeric {
        return Err(Error::name(format!("{name} of {} is not a number", structure.owner_name(*owner)), None));
    }
    let loaded = || structure.loaded(*owner, name).and_then(|value| value.to_real().ok()).map(Source::Constant);
    Ok((partition, live.or_else(loaded).ok_or_else(|| structure.unknown_property(*owner, name))?))
}

/// `None` stands for a name that is gone.
pub(super) fn bind_all(compiled: &Compiled, targets: impl Iterator<Item = Option<Target>>) -> Result<Arc<[Columns]>> {
    let mut partitions: Vec<_> = compiled.partitions.iter().map(|_| Columns::default()).collect();
    for (column, target) in targets.enumerate() {
        let (partition, source) =
            target.map_or(Ok((0, Source::Constant(f64::NAN))), |target| bind(compiled, &target, &mut partitions))?;
        partitions[partition].sources.push((column, source));
    }
    for (columns, plan) in partitions.iter_mut().zip(&compiled.partitions) {
        let read = compiled.program.graph.reads(&columns.routine.roots);
        let processes = read.iter().filter_map(|&slot| compiled.structure.layout.process_at(slot));
        let continuous =
            processes.filter(|&process| compiled.laws.firing(process) != Some(ecell_plugin_api::Firing::Discrete));
        columns.fired = continuous.filter_map(|process| plan.fired_position(process)).collect();
        columns.moving = plan.moving(read);
    }
    Ok(partitions.into())
}

impl Columns {
    /// Adds four columns for each of its own, after the `count` of all partitions.
    pub(super) fn add_extremes(&mut self, compiled: &Compiled, index: usize, count: usize) {
        let (graph, mut probes) = (&compiled.program.graph, Probes::default());
        let stored = |node: NodeId| {
            let [slot] = graph.reads(&[node])[..] else { return None };
            let variable = compiled.structure.layout.variable_at(slot)?;
            (graph.as_slot(node) == Some(slot) && compiled.roles.variables[variable].definition.is_none()).then(|| {
                if compiled.partitions[index].writers[slot].is_empty() {
                    Probe::Still(slot)
                } else {
                    Probe::Moving(slot)
                }
            })
        };
        // A fired Process has an Activity only when it is asked for one.
        let is_known =
            |node| graph.reads(&[node]).iter().all(|&slot| compiled.structure.layout.process_at(slot).is_none());
        for position in 0..self.sources.len() {
            let ((column, source), nodes) = (&self.sources[position], &self.routine.roots);
            let (first, output) = (count + 4 * column, probes.routine.roots.len());
            let probe = match *source {
                Source::Output(i) if let Some(probe) = stored(nodes[i]) => Some((probe, &[][..])),
                Source::Output(i) if is_known(nodes[i]) => Some((Probe::Output(output), &nodes[i..=i])),
                Source::Ratio(i, factor) if is_known(nodes[i]) => {
                    Some((Probe::Ratio(output, factor), &nodes[i..=i + 1]))
                }
                _ => None,
            };
            let source =
                |field| probe.map_or(Source::Constant(f64::NAN), |_| Source::Extreme(probes.list.len(), field));
            self.sources.extend((0..4).map(|field| (first + field, source(field))));
            if let Some((probe, nodes)) = probe {
                probes.list.push(probe);
                probes.routine.roots.extend(nodes);
            }
        }
        probes.moving = compiled.partitions[index].moving(graph.reads(&probes.routine.roots));
        self.probes = (!probes.list.is_empty()).then(|| Arc::new(probes));
    }

    /// Passes on the column and the value of each source.
    pub(super) fn read(
        &self,
        (partition, index): (&mut Partition, usize),
        (compiled, settings): (&Compiled, &Settings),
        time: f64,
        outputs: &mut Vec<f64>,
        mut put: impl FnMut(usize, f64),
    ) -> Result {
        outputs.resize(self.routine.roots.len(), 0.0);
        if !outputs.is_empty() {
            partition.activate(compiled, index, settings).observe(
                &self.routine,
                &self.moving,
                &self.fired,
                time,
                outputs,
            )?;
        }
        let property = |instance: &mut crate::abi::Instance, name| {
            instance.get(name).map(|value| value.to_real().unwrap_or(f64::NAN)).map_err(Error::argument)
        };
        // The elements of an array mostly follow each other.
        let mut array = (None, Polymorph::None);
        for (column, source) in &self.sources {
            let value = match *source {
                Source::Output(i) => outputs[i],
                Source::Ratio(i, factor) => outputs[i] / outputs[i + 1] * factor,
                Source::Multiple(i, factor) => outputs[i] * factor,
                Source::Slot(slot) => partition.state.memory[slot as usize],
                Source::Velocity(slot) => {
                    partition.activate(compiled, index, settings).velocity(slot, time)? / compiled.molecules_in(slot)
                }
                Source::Process(position, ref name) => property(&mut partition.processes[position], name)?,
                Source::Stepper(position, ref name) => property(&mut partition.steppers[position], name)?,
                Source::Element(ref whole, index) => {
                    if array.0.replace(whole) != Some(whole) {
                        let fetched = match **whole {
                            Source::Process(position, ref name) => partition.processes[position].get(name),
                            Source::Stepper(position, ref name) => partition.steppers[position].get(name),
                            _ => Ok(Polymorph::None),
                        };
                        array.1 = fetched.map_err(Error::argument)?;
                    }
                    array.1.items().get(index).and_then(|item| item.to_real().ok()).unwrap_or(f64::NAN)
                }
                Source::Constant(value) => value,
                Source::Extreme(probe, field) => (partition.state.extrema.as_ref().zip(self.probes.as_ref()))
                    .map_or(f64::NAN, |(extrema, probes)| extrema.extreme(probes, probe, field)),
            };
            put(*column, value);
        }
        if let Some(probes) = &self.probes {
            partition.activate(compiled, index, settings).restart_extrema(probes);
        }
        Ok(())
    }
}
