//! The plan of each partition, from those of its parts.

use super::components::partitioning;
use super::context::Compiler;
use super::events::{Switches, event_plan};
use super::fired::fired_process;
use super::inputs::add_inputs;
use super::links::link;
use super::setup::StepperSetup;
use super::stepper::{self, StepperLaws, member_flags};
use crate::code::Routine;
use crate::graph::{Memo, Node, NodeId, depends};
use crate::laws::instantiate;
use crate::lists::sorted_set;
use crate::plan::{Conditions, Member, PartitionPlan, Partitioning};
use crate::structure::Owner;
use ecell_plugin_api::Assignments;
use std::cmp::Reverse;

pub(super) fn partitions(
    compiler: &mut Compiler,
    values: &[NodeId],
    activities: &[NodeId],
) -> (Vec<PartitionPlan>, Partitioning) {
    let structure = compiler.structure;
    let mut members: Vec<Vec<Member>> = structure.steppers.iter().map(|_| Vec::new()).collect();
    for (process, entry) in structure.processes.iter().enumerate() {
        let flags = member_flags(compiler, process);
        if flags != 0 || !compiler.laws.residuals_of(process).is_empty() {
            members[entry.stepper].push(Member { process, flags });
        }
    }
    let partitioning = partitioning(compiler, &members);
    let count = partitioning.steppers.iter().max().map_or(1, |&last| last as usize + 1);
    let plan = |partition: usize| {
        let own = (0..members.len()).filter(|&stepper| partitioning.steppers[stepper] as usize == partition);
        let steppers = own
            .map(|stepper| (stepper, std::mem::take(&mut members[stepper])))
            .filter(|(_, own)| !own.is_empty())
            .collect();
        let seen = values.iter().zip(&partitioning.variables).chain(activities.iter().zip(&partitioning.processes));
        let seen = seen.filter(|(_, home)| **home as usize == partition).map(|(&node, _)| node).collect();
        plan_one(compiler, steppers, |process| partitioning.processes[process] as usize == partition, seen)
    };
    ((0..count).map(plan).collect(), partitioning)
}

/// `seen` are the nodes that can be observed there.
fn plan_one(
    compiler: &mut Compiler,
    mut steppers: Vec<(usize, Vec<Member>)>,
    is_here: impl Fn(usize) -> bool,
    mut seen: Vec<NodeId>,
) -> PartitionPlan {
    let (structure, laws) = (compiler.structure, compiler.laws);
    // Jumps go before the steps that start from them; followers and reactive Steppers after those that they follow.
    steppers.sort_by_key(|&(stepper, _)| {
        let entry = &structure.steppers[stepper];
        (
            entry.priority,
            entry.traits.assignments == Assignments::Reactive,
            entry.traits.is_differential,
            entry.traits.follows,
        )
    });
    let fired = laws.firings.iter().map(|firing| firing.0).filter(|&process| is_here(process));
    let mut partition = PartitionPlan {
        fired: fired.map(|process| fired_process(compiler, process)).collect(),
        ..PartitionPlan::default()
    };
    let (mut switches, mut outlines) = (Switches::default(), Vec::new());
    for (index, members) in steppers {
        let Some(prototype) = compiler.problems.report(instantiate(structure, Owner::Stepper(index))) else { continue };
        let (plan, outline) = stepper::outline(compiler, index, members, &partition, &mut switches);
        partition.steppers.push(plan);
        partition.prototypes.push(prototype);
        outlines.push(outline);
    }
    let differential = partition.steppers.iter().enumerate().filter(|(_, plan)| plan.traits.is_differential);
    let states = differential
        .flat_map(|(k, plan)| plan.states.iter().enumerate().map(move |(i, &slot)| (slot, (k as u32, i as u32))));
    partition.writers = states.collect();

    seen.extend(add_events(compiler, &mut partition, is_here, switches));
    let read = add_inputs(&mut compiler.graph, &mut partition, &outlines);
    partition.watched = sorted_set(partition.watched.iter().copied().chain(read));
    seen.extend(outlines.iter().flat_map(|outline| &outline.roots));
    add_records(compiler, &mut partition, &seen);
    link(compiler, &mut partition, &outlines);
    prepare(compiler, &mut partition, &outlines);
    partition
}

/// Adds the events, and their switches and those of the rates. Returns the events' nodes.
fn add_events(
    compiler: &mut Compiler,
    partition: &mut PartitionPlan,
    is_here: impl Fn(usize) -> bool,
    mut switches: Switches,
) -> Vec<NodeId> {
    let (structure, laws) = (compiler.structure, compiler.laws);
    let mut events: Vec<_> = laws.events.iter().filter(|event| is_here(event.process)).collect();
    events.sort_by_key(|event| Reverse(structure.processes[event.process].priority));
    let (mut memo, mut triggers, mut event_nodes) = (Memo::default(), Vec::new(), Vec::new());
    for event in events {
        let (plan, trigger, nodes) = event_plan(compiler, event, &mut memo, &mut switches);
        partition.events.push(plan);
        triggers.push(trigger);
        event_nodes.extend(nodes);
    }
    let watched: Vec<_> = switches.all.iter().map(|switch| switch.live).chain(triggers.iter().copied()).collect();
    partition.watched = compiler.graph.reads(&watched);
    partition.watched_moving = partition.moving(partition.watched.iter().copied());
    partition.event_moving = partition.moving(compiler.graph.reads(&event_nodes));
    partition.triggers = Routine::new(triggers);
    partition.timers = switches.timers(&compiler.graph);
    partition.conditions = Conditions::new(switches.all.iter().map(|switch| switch.live).collect());
    partition.switches = switches.with_root_functions(&mut compiler.graph);
    event_nodes
}

fn add_records(compiler: &Compiler, partition: &mut PartitionPlan, roots: &[NodeId]) {
    let graph = &compiler.graph;
    let moving = graph.reachable(roots, |id| graph.dependence(id) & depends::MOVES != 0);
    let pasts =
        moving.iter().filter_map(|&id| if let Node::Past(operands) = graph.node(id) { Some(operands) } else { None });
    partition.recorded = sorted_set(pasts.clone().filter_map(|[variable, ..]| graph.as_slot(variable)));
    let lookups = sorted_set(pasts.map(|[_, then, _]| then));
    partition.lookup_moving = partition.moving(graph.reads(&lookups));
    partition.lookups = Conditions::new(lookups);
}

/// Lets each Stepper ask for what it needs.
fn prepare(compiler: &mut Compiler, partition: &mut PartitionPlan, outlines: &[StepperLaws]) {
    let structure = compiler.structure;
    let mut prototypes = std::mem::take(&mut partition.prototypes);
    for (position, (outline, instance)) in outlines.iter().zip(&mut prototypes).enumerate() {
        let index = partition.steppers[position].index;
        let mut setup = StepperSetup::new(structure, &mut compiler.graph, partition, position, outline);
        let prepared = instance.prepare(&mut setup);
        compiler.problems.extend(prepared.err().map(|fault| structure.stepper_error(index, fault)));
        compiler
            .problems
            .extend(setup.warnings.iter().map(|warning| structure.stepper_error(index, warning).into_warning()));
        let (rates, jacobian, functions) = setup.finish();
        let plan = &mut partition.steppers[position];
        (plan.rates.routine, plan.jacobian, plan.functions) = (Routine::new(rates), jacobian, functions);
    }
    partition.prototypes = prototypes;
}
