//! One Stepper's share of the laws.

use super::context::Compiler;
use super::events::{Switches, User, freeze};
use crate::abi::Reaction;
use crate::code::{Assignment, Routine};
use crate::error::list;
use crate::graph::{Graph, Memo, Node, NodeId, Slot};
use crate::laws::{View, has_effect, of_process};
use crate::lists::sorted_set;
use crate::plan::{Action, FiredProcess, Function, Held, Links, Member, PartitionPlan, StepperPlan};
use crate::structure::variable_in;
use ecell_model::Op;
use ecell_plugin_api::abi::{self, Term};
use ecell_plugin_api::{Assignments, Firing};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// What is known of a Stepper only while compiling.
#[derive(Default)]
pub(super) struct StepperLaws {
    pub(super) reactions: Vec<Reaction>,
    pub(super) residuals: Vec<NodeId>,
    /// The slots that its rates read.
    pub(super) rate_reads: Vec<Slot>,
    /// The slots that its firings read, and may write.
    pub(super) action_reads: Vec<Slot>,
    pub(super) action_writes: Vec<Slot>,
    /// Every node that it evaluates.
    pub(super) roots: Vec<NodeId>,
    /// How many of those, from the first, its rates need.
    pub(super) continuous_roots: usize,
}

/// The ABI's flags for a Process as a member; 0 if it gives its Stepper no work.
pub(super) fn member_flags(compiler: &Compiler, process: usize) -> u32 {
    let first = compiler.laws.assignments.partition_point(|law| law.process < process);
    let count = of_process(&compiler.laws.assignments, process, |law| law.process).len();
    let is_fired = compiler.laws.firing(process) == Some(Firing::Discrete)
        || (first..first + count).any(|i| compiler.expander.is_fired(i));
    u32::from(!compiler.laws.rates_of(process).is_empty()) * abi::MEMBER_CONTINUOUS
        + u32::from(is_fired) * abi::MEMBER_FIRED
}

/// The plan of the next Stepper of a partition, short of its links and of what it will ask for.
pub(super) fn outline(
    compiler: &mut Compiler,
    index: usize,
    mut members: Vec<Member>,
    partition: &PartitionPlan,
    switches: &mut Switches,
) -> (StepperPlan, StepperLaws) {
    members.sort_by_key(|member| std::cmp::Reverse(compiler.structure.processes[member.process].priority));
    let mut plan = StepperPlan {
        index,
        traits: compiler.structure.steppers[index].traits,
        members,
        states: Vec::new(),
        algebraic_count: 0,
        rates: Function::default(),
        rate_bounds: Default::default(),
        held: Held::default(),
        jacobian: None,
        functions: Vec::new(),
        actions: Vec::new(),
        links: Links::default(),
    };
    let (mut outline, denied) = member_laws(compiler, &plan, partition.steppers.len(), switches);
    let mut rates: Vec<_> =
        outline.reactions.iter().flat_map(|reaction| [reaction.rate, reaction.propensity]).collect();
    compiler.graph.gather_factors(&mut rates);
    for (reaction, pair) in outline.reactions.iter_mut().zip(rates.chunks(2)) {
        (reaction.rate, reaction.propensity) = (pair[0], pair[1]);
    }
    let terms = || outline.reactions.iter().flat_map(|reaction| &reaction.terms);
    plan.states = sorted_set(terms().map(|term| term.variable));
    for (slot, rate) in denied.into_iter().filter(|_| plan.traits.is_differential) {
        if let Ok(state) = plan.states.binary_search(&slot) {
            plan.held.states.push(state);
            plan.held.rates.roots.push(rate);
        }
    }
    add_unknowns(compiler, &mut plan, &outline);

    outline.roots = rates
        .into_iter()
        .chain(terms().map(|term| term.coefficient))
        .chain(outline.residuals.iter().copied())
        .collect();
    let processes = plan.members.iter().map(|member| member.process);
    let continuous = processes.filter(|&process| compiler.laws.firing(process) != Some(Firing::Discrete));
    plan.rates.fired = continuous.filter_map(|process| partition.fired_position(process)).collect();
    outline.rate_reads =
        reads_with(compiler, &mut outline.roots, plan.rates.fired.iter().map(|&i| &partition.fired[i]));
    outline.continuous_roots = outline.roots.len();
    add_actions(compiler, &mut plan, &mut outline, partition);
    (plan, outline)
}

/// The members' reactions and residuals with their switches frozen, and the rates that [`Held`] Variables are denied.
fn member_laws(
    compiler: &mut Compiler,
    plan: &StepperPlan,
    position: usize,
    switches: &mut Switches,
) -> (StepperLaws, BTreeMap<Slot, NodeId>) {
    let (mut outline, mut memo) = (StepperLaws::default(), Memo::default());
    let (traits, mut denied) = (plan.traits, BTreeMap::new());
    let user = if traits.is_differential { User::Differential(position) } else { User::Discrete(position) };
    let mut prepare = |compiler: &mut Compiler, node, process| {
        let node = compiler.expand(node, View::of(traits.assignments));
        if traits.assignments == Assignments::Substituted {
            freeze(compiler, node, (user, process), &mut memo, switches)
        } else {
            node
        }
    };
    for (member, &Member { process, .. }) in plan.members.iter().enumerate() {
        for law in compiler.laws.rates_of(process).iter().filter(|_| has_effect(compiler.structure, process)) {
            if compiler.laws.is_left_to_stepper(&compiler.graph, law) && !traits.follows {
                let problem = "it leaves its rate to its Stepper, and has none unless that works it out";
                compiler.problems.push(compiler.structure.process_error(process, problem).into_warning());
            }
            let rate = prepare(compiler, law.rate, process);
            let propensity = if traits.is_differential && law.propensity == law.rate {
                rate
            } else {
                prepare(compiler, law.propensity, process)
            };
            let terms = law
                .terms
                .iter()
                .map(|term| Term { coefficient: prepare(compiler, term.coefficient, process), ..*term });
            let terms: Vec<_> = terms.collect();
            add_denied(compiler, rate, &terms, &mut denied);
            let terms = net_terms(compiler, terms);
            let reaction = Reaction { member: member as u32, rate, propensity, flags: law.flags, terms };
            outline.reactions.push(in_molecules(compiler, process, reaction));
        }
        for &(_, residual) in compiler.laws.residuals_of(process).iter().filter(|_| traits.solves_residuals) {
            outline.residuals.push(prepare(compiler, residual, process));
        }
    }
    (outline, denied)
}

/// The slots that `roots` and some fired Processes read. The Processes' inputs join the roots.
fn reads_with<'f>(
    compiler: &Compiler,
    roots: &mut Vec<NodeId>,
    fired: impl Iterator<Item = &'f FiredProcess> + Clone,
) -> Vec<Slot> {
    roots.extend(fired.clone().flat_map(|fired| &fired.inputs.routine.roots));
    let seen = fired.flat_map(FiredProcess::slots).filter(|&slot| compiler.graph.slot_dependence(slot) != 0);
    sorted_set(compiler.graph.reads(roots).into_iter().chain(seen))
}

/// Adds a rate's share to what each [`Held`] Variable is denied while it is Fixed.
fn add_denied(compiler: &mut Compiler, rate: NodeId, terms: &[Term], denied: &mut BTreeMap<Slot, NodeId>) {
    for &Term { variable, coefficient } in terms {
        let is_exposed = compiler.expander.roles().of_slot(variable).is_some_and(|role| role.is_exposed);
        if is_exposed && compiler.structure.is_fixed(variable) {
            let (zero, share) = (compiler.graph.number(0.0), compiler.graph.binary(Op::Mul, coefficient, rate));
            let (share, sum) = (unless_fixed(compiler, variable, zero, share), denied.entry(variable).or_insert(zero));
            *sum = compiler.graph.binary(Op::Add, *sum, share);
        }
    }
}

/// One term for each Variable that changes.
fn net_terms(compiler: &mut Compiler, mut terms: Vec<Term>) -> Vec<Term> {
    terms.sort_by_key(|term| term.variable);
    terms.dedup_by(|later, first| {
        let is_same = later.variable == first.variable;
        if is_same {
            first.coefficient = compiler.graph.binary(Op::Add, first.coefficient, later.coefficient);
        }
        is_same
    });
    terms.retain_mut(|term| {
        let zero = compiler.graph.number(0.0);
        let is_locked = compiler.expander.roles().of_slot(term.variable).is_some_and(|role| role.is_locked);
        let changes = !is_locked && compiler.graph.as_number(term.coefficient) != Some(0.0);
        term.coefficient = unless_fixed(compiler, term.variable, term.coefficient, zero);
        changes
    });
    terms
}

/// `free`, or `held` while a fired Process keeps the Variable in `slot` Fixed.
fn unless_fixed(compiler: &mut Compiler, slot: Slot, free: NodeId, held: NodeId) -> NodeId {
    if !compiler.expander.roles().of_slot(slot).is_some_and(|role| role.is_exposed) {
        return free;
    }
    let is_fixed = compiler.graph.slot(compiler.structure.layout.fixed(variable_in(slot)));
    compiler.graph.select(is_fixed, held, free)
}

fn add_unknowns(compiler: &mut Compiler, plan: &mut StepperPlan, outline: &StepperLaws) {
    let structure = compiler.structure;
    let algebraic = plan
        .members
        .iter()
        .map(|member| member.process)
        .filter(|&process| !compiler.laws.residuals_of(process).is_empty());
    let Some(first) = algebraic.clone().next() else { return };
    let marked = algebraic.flat_map(|process| structure.changed_by(process));
    let free = marked
        .filter(|&variable| !structure.variables[variable].is_fixed)
        .map(|variable| structure.layout.value(variable));
    // In the order of their first mention, so that an equation that marks one unknown stands opposite it.
    let mut seen = rustc_hash::FxHashSet::default();
    let unknowns: Vec<_> = free.filter(|slot| plan.states.binary_search(slot).is_err() && seen.insert(*slot)).collect();
    if !plan.traits.solves_residuals {
        let problem = structure.process_error(first, "its Stepper does not solve algebraic equations");
        let problem = problem.help("run it under a Stepper that does, such as DAEStepper");
        // E-Cell models use such a Process to publish a value, but a method must not drop an equation.
        let is_dropped = compiler.options.method.is_some();
        if !unknowns.is_empty() {
            compiler.problems.push(if is_dropped { problem } else { problem.into_warning() });
        }
    } else if unknowns.len() != outline.residuals.len() {
        let names = list(unknowns.iter().map(|&slot| structure.slot_term(slot)));
        let message =
            format!("it has {} algebraic equations for {} unknowns ({names})", outline.residuals.len(), unknowns.len());
        let help = "an unknown has a coefficient in an algebraic Process, and none in a rate";
        compiler.problems.push(structure.stepper_error(plan.index, message).help(help));
    } else {
        plan.algebraic_count = unknowns.len();
        plan.states.extend(unknowns);
    }
}

/// Assignments in a row become one routine, in which each sees what those before it wrote.
fn add_actions(compiler: &mut Compiler, plan: &mut StepperPlan, outline: &mut StepperLaws, partition: &PartitionPlan) {
    let (mut roots, mut written) = (Vec::new(), FxHashMap::<Slot, NodeId>::default());
    let flush = |written: &mut FxHashMap<Slot, NodeId>, actions: &mut Vec<Action>| {
        let (targets, values): (Vec<_>, _) = sorted_set(written.drain()).into_iter().unzip();
        if !targets.is_empty() {
            actions.push(Action::Assign(Assignment { routine: Routine::new(values), targets }));
        }
    };
    let mut discrete = Vec::new();
    for process in
        plan.members.iter().filter(|member| member.flags & abi::MEMBER_FIRED != 0).map(|member| member.process)
    {
        let first = compiler.laws.assignments.partition_point(|law| law.process < process);
        for (i, law) in of_process(&compiler.laws.assignments, process, |law| law.process).iter().enumerate() {
            if compiler.expander.is_fired(first + i) {
                let (value, old) =
                    (compiler.expand(law.value, View::of(plan.traits.assignments)), compiler.graph.slot(law.target));
                let value = unless_fixed(compiler, law.target, value, old);
                roots.push(value);
                let latest = |graph: &mut Graph, id| match graph.node(id) {
                    Node::Slot(slot) => written.get(&slot).copied(),
                    // Its first operand names the record, and must stay a bare Variable.
                    Node::Past(_) => Some(id),
                    _ => None,
                };
                let value = compiler.graph.substitute(value, &mut Memo::default(), latest, |_, _, id| id);
                written.insert(law.target, value);
                outline.action_writes.push(law.target);
            }
        }
        if let (Some(Firing::Discrete), Some(i)) = (compiler.laws.firing(process), partition.fired_position(process)) {
            flush(&mut written, &mut plan.actions);
            plan.actions.push(Action::Fire(i));
            outline.action_writes.extend(partition.fired[i].writes());
            discrete.push(&partition.fired[i]);
        }
    }
    flush(&mut written, &mut plan.actions);
    outline.action_reads = reads_with(compiler, &mut roots, discrete.into_iter());
    outline.roots.extend(roots);
}

/// A reaction as firings per unit of time, each of which changes the counts in memory.
fn in_molecules(compiler: &mut Compiler, process: usize, mut reaction: Reaction) -> Reaction {
    let (Some(counts), graph) = (compiler.counts, &mut compiler.graph) else { return reaction };
    let firings = counts.per_extent[process];
    if firings != 1.0 {
        // A propensity of its own is a law in molecules, which these Values are not.
        let firings = graph.number(firings);
        reaction.rate = graph.binary(Op::Mul, firings, reaction.rate);
        reaction.propensity = reaction.rate;
    }
    for term in &mut reaction.terms {
        let ratio = counts.per_value[variable_in(term.variable)] / firings;
        term.coefficient = match graph.as_number(term.coefficient).map(|coefficient| coefficient * ratio) {
            Some(change) if (change.round() - change).abs() <= 1e-9 * change.abs() => graph.number(change.round()),
            _ => {
                let ratio = graph.number(ratio);
                graph.binary(Op::Mul, term.coefficient, ratio)
            }
        };
    }
    reaction
}
