//! Who moves, reads and writes what among the Steppers of a partition.

use super::context::Compiler;
use super::stepper::StepperLaws;
use crate::graph::{Node, Slot, depends};
use crate::lists::sorted_set;
use crate::plan::{Flow, Links, PartitionPlan, StepperPlan};
use crate::structure::variable_in;
use ecell_model::Kind;
use ecell_plugin_api::Assignments;

/// What a Stepper's rates read of the states of the others, or it follows, grouped by the Stepper that moves it.
fn flows_into(partition: &PartitionPlan, k: usize, outline: &StepperLaws) -> Vec<Flow> {
    let plan = &partition.steppers[k];
    let followed = if plan.traits.follows { &plan.states[..] } else { &[] };
    let moved = (outline.rate_reads.iter().chain(followed))
        .flat_map(|&slot| partition.writers[slot].iter().map(move |&(source, i)| (source as usize, (slot, i))));
    let flow = |group: &[(usize, _)]| Flow { stepper: group[0].0, states: group.iter().map(|pair| pair.1).collect() };
    sorted_set(moved.filter(|&(source, _)| source != k)).chunk_by(|a, b| a.0 == b.0).map(flow).collect()
}

/// Fills in the partition's readers and each Stepper's links.
pub(super) fn link(compiler: &Compiler, partition: &mut PartitionPlan, outlines: &[StepperLaws]) {
    let steppers = partition.steppers.iter().zip(outlines).zip(0..);
    let readers = steppers
        .flat_map(|((plan, outline), k)| interests(compiler, plan, outline).into_iter().map(move |slot| (slot, k)));
    partition.readers = readers.collect();
    let reads =
        sorted_set(outlines.iter().flat_map(|outline| outline.rate_reads.iter().chain(&outline.action_reads)).copied());
    let reads_time =
        |outline: &StepperLaws| outline.roots.iter().any(|&root| compiler.graph.dependence(root) & depends::TIME != 0);
    let timed: Vec<_> = (0..outlines.len()).filter(|&k| reads_time(&outlines[k])).collect();
    for (k, outline) in outlines.iter().enumerate() {
        let reactive = reactive_after(compiler, partition, k, &timed);
        partition.steppers[k].links = Links { reactive, ..own_links(compiler, partition, k, outline, &reads) };
    }
    for (k, outline) in outlines.iter().enumerate() {
        for Flow { stepper: source, mut states } in flows_into(partition, k, outline) {
            partition.steppers[source].links.outflows.push(Flow { stepper: k, states: states.clone() });
            states.retain(|state| partition.writers[state.0].len() == 1);
            let links = &mut partition.steppers[k].links;
            links.inflows.push(Flow { stepper: source, states });
            links.sources.push(source);
        }
    }
}

/// The slots whose jumps a Stepper must hear of.
fn interests(compiler: &Compiler, plan: &StepperPlan, outline: &StepperLaws) -> Vec<Slot> {
    match plan.traits.assignments {
        Assignments::Reactive if !plan.actions.is_empty() => {
            let references =
                plan.members.iter().flat_map(|member| &compiler.structure.processes[member.process].references);
            let referenced =
                references.filter(|to| to.is_accessor).map(|to| compiler.structure.layout.value(to.variable));
            sorted_set(referenced.chain(outline.action_reads.iter().copied()))
        }
        Assignments::Fired if plan.traits.is_differential => {
            sorted_set(outline.rate_reads.iter().chain(&plan.states).chain(&outline.action_reads).copied())
        }
        _ => sorted_set(outline.rate_reads.iter().chain(&plan.states).copied()),
    }
}

/// For [`Links::reactive`]. `timed` are the Steppers whose laws read the time.
fn reactive_after(compiler: &Compiler, partition: &PartitionPlan, k: usize, timed: &[usize]) -> Vec<usize> {
    let plan = &partition.steppers[k];
    // Those that take many steps in a call, and reactive ones, are followed only when they change something.
    if !plan.traits.is_differential && !plan.traits.is_clocked() {
        return Vec::new();
    }
    let changed = plan.members.iter().flat_map(|member| compiler.structure.changed_by(member.process));
    let readers = changed.flat_map(|variable| &partition.readers[compiler.structure.layout.value(variable)]);
    let all = readers.map(|&reader| reader as usize).chain(timed.iter().copied());
    sorted_set(all.filter(|&other| partition.steppers[other].traits.assignments == Assignments::Reactive))
}

/// All but the flows and the reactive Steppers. `reads` is what any Stepper of the partition reads, ascending.
fn own_links(compiler: &Compiler, partition: &PartitionPlan, k: usize, outline: &StepperLaws, reads: &[Slot]) -> Links {
    let (plan, layout) = (&partition.steppers[k], compiler.structure.layout);
    let is_differential = plan.traits.is_differential;
    let writers = |slot: Slot| partition.writers[slot].iter().map(|writer| writer.0 as usize);
    let others = |slot: Slot| writers(slot).filter(|&writer| writer != k);
    let is_own = |slot: Slot| writers(slot).any(|writer| writer == k);
    let is_heard = |slot: Slot| {
        partition.is_watched(slot)
            || partition.readers[slot].iter().any(|&reader| reader as usize != k || is_differential)
    };
    let is_sloped = |slot: Slot| {
        let slope = layout.velocity(variable_in(slot));
        reads.binary_search(&slope).is_ok() || compiler.graph.find(Node::Slot(slope)).is_some()
    };
    let positions = |wanted: &dyn Fn(Slot) -> bool| {
        (0..plan.states.len()).filter(|&i| is_differential && wanted(plan.states[i])).collect()
    };
    let (jump_reads, jumped): (&[_], &[_]) =
        if is_differential { (&[], &[]) } else { (&outline.rate_reads, &plan.states) };
    let writes = sorted_set(outline.action_writes.iter().chain(jumped).copied());
    let foreign = partition.moving(outline.rate_reads.iter().copied().filter(|&slot| !is_own(slot)));
    let gathered = partition.moving(outline.action_reads.iter().chain(jump_reads).chain(&writes).copied());
    Links {
        shared_inputs: foreign.iter().copied().filter(|&slot| partition.writers[slot].len() > 1).collect(),
        shared_states: positions(&|slot| others(slot).next().is_some()),
        species: positions(&|slot| compiler.kinds.variables[variable_in(slot)] == Kind::Species),
        sloped_states: positions(&is_sloped),
        written_moving: partition.moving(writes.iter().copied()),
        written_still: writes
            .into_iter()
            .filter(|&slot| partition.writers[slot].is_empty() && is_heard(slot))
            .collect(),
        providers: sorted_set(foreign.iter().chain(&gathered).chain(&plan.states).flat_map(|&slot| others(slot))),
        reads_slopes: compiler.graph.reads(&outline.roots).into_iter().any(|slot| layout.is_velocity(slot)),
        moves_watched: partition.watched_moving.iter().any(|&slot| is_own(slot)),
        modes: partition.switches.iter().filter(|switch| switch.users.contains(&k)).map(|switch| switch.mode).collect(),
        foreign,
        gathered,
        ..Links::default()
    }
}
