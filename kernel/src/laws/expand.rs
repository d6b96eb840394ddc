//! Substituting what holds at all times into the laws: definitions, velocities and delays.

use super::roles::{Roles, has_effect};
use super::stated::Laws;
use crate::abi::Assigned;
use crate::error::list;
use crate::graph::{Cycle, Graph, Memo, Node, NodeId, Rule, Slot, TIME, depends};
use crate::lists::Lists;
use crate::structure::{Structure, variable_in};
use ecell_model::{Diagnostic, Diagnostics, Location, Op};
use ecell_plugin_api::Assignments;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::Cell;

/// How many operations delays may add to the graph. Each delay within another can double them.
const MAX_SHIFTED: usize = 2_000_000;

/// Which definitions a law sees.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    /// All.
    Continuous,
    /// Not those that a reactive Stepper also fires: it sees what that Stepper wrote last.
    Stored,
}

impl View {
    pub(crate) fn of(assignments: Assignments) -> Self {
        if assignments == Assignments::Substituted { Self::Continuous } else { Self::Stored }
    }
}

pub(crate) struct Expander<'a> {
    rules: Rules<'a>,
    memos: [Memo; 2],
    /// Nothing is defined or delayed, so every law is its own expansion.
    is_trivial: bool,
}

struct Rules<'a> {
    structure: &'a Structure,
    laws: &'a Laws,
    roles: Roles,
    /// By slot: the rates that change it, by position, with their coefficients.
    sources: Lists<(usize, NodeId)>,
    /// The Variables whose Velocity depends on itself.
    lagged: FxHashSet<Slot>,
    /// Some law looks back, perhaps to before time 0.
    has_delays: bool,
    /// The expanded initial laws, which hold before time 0, each with the condition for that. None if all are constant.
    prehistories: FxHashMap<Slot, (NodeId, NodeId)>,
    /// How many nodes delays have added. Past the limit they add no more, and the model is refused.
    shifted: Cell<usize>,
}

impl<'a> Expander<'a> {
    /// Takes the definition from assignments that depend on themselves, and reports rules that do.
    pub(crate) fn new(
        structure: &'a Structure,
        laws: &'a Laws,
        roles: Roles,
        graph: &mut Graph,
        problems: &mut Diagnostics,
    ) -> Self {
        let nodes = 0..graph.len() as NodeId;
        let velocities: Vec<_> = nodes.clone().filter(|&id| matches!(graph.node(id), Node::Velocity(_))).collect();
        // An equality in a trigger needs the rates of its sides.
        let is_equality = |id| matches!(graph.node(id), Node::Apply(Op::Eq, _)) && !graph.is_static(id);
        let has_velocities = !velocities.is_empty() || (!laws.events.is_empty() && nodes.clone().any(is_equality));
        let effective =
            laws.rates.iter().enumerate().filter(|(_, rate)| has_velocities && has_effect(structure, rate.process));
        let sources =
            effective.flat_map(|(i, rate)| rate.terms.iter().map(move |term| (term.variable, (i, term.coefficient))));
        let defined = roles.variables.iter().enumerate().filter(|(_, role)| role.definition.is_some());
        let defined: Vec<_> = defined.map(|(variable, _)| graph.slot(structure.layout.value(variable))).collect();
        let has_delays = nodes.clone().any(|id| matches!(graph.node(id), Node::Delay(_)));
        let is_trivial = defined.is_empty() && !has_velocities && !has_delays;
        let (sources, (lagged, prehistories, shifted)) = (sources.collect(), Default::default());
        let rules = Rules { structure, laws, roles, sources, lagged, has_delays, prehistories, shifted };
        let mut expander = Self { rules, memos: Default::default(), is_trivial };
        for root in defined.into_iter().chain(velocities) {
            while let Err(cycle) = expander.try_expand(graph, root, View::Continuous) {
                expander.rules.break_cycle(graph, &cycle, problems);
            }
        }
        expander
    }

    /// Checks that no expansion so far was cut short.
    pub(crate) fn check_size(&self) -> Result<(), Diagnostic> {
        if self.rules.shifted.get() <= MAX_SHIFTED {
            return Ok(());
        }
        let message = format!("delays within delays expand to more than {MAX_SHIFTED} operations");
        Err(Diagnostic::error(&Location::default(), message).help("delay Variables that have rates rather than rules"))
    }

    /// Lets delays see the initial laws before time 0, except where a Variable's flag in `overrides` is set.
    pub(crate) fn add_prehistories(&mut self, graph: &mut Graph, overrides: &FxHashMap<usize, Slot>) {
        if !self.rules.has_delays {
            return;
        }
        let (now, zero) = (graph.slot(TIME), graph.number(0.0));
        let is_before = graph.binary(Op::Lt, now, zero);
        let mut prehistories = FxHashMap::default();
        for law in self.rules.laws.assignments.iter().filter(|law| law.kind == Assigned::Initial) {
            let flag = graph.slot(overrides[&variable_in(law.target)]);
            let holds = graph.select(flag, zero, is_before);
            prehistories.insert(law.target, (holds, self.expand(graph, law.value, View::Continuous)));
        }
        if prehistories.values().any(|&(_, law)| graph.dependence(law) & depends::TIME != 0) {
            (self.rules.prehistories, self.memos) = (prehistories, Default::default());
        }
    }

    pub(crate) fn roles(&self) -> &Roles {
        &self.rules.roles
    }

    pub(crate) fn into_roles(self) -> Roles {
        self.rules.roles
    }

    /// Whether an assignment must be fired, because some Stepper reads its stored value.
    pub(crate) fn is_fired(&self, position: usize) -> bool {
        let law = &self.rules.laws.assignments[position];
        let is_locked = self.roles().of_slot(law.target).is_some_and(|role| role.is_locked);
        law.kind == Assigned::Stepped && !is_locked && self.rules.definition(law.target, View::Stored).is_none()
    }

    pub(crate) fn expand(&mut self, graph: &mut Graph, root: NodeId, view: View) -> NodeId {
        self.try_expand(graph, root, view).unwrap_or_else(|_| unreachable!("`new` broke every cycle"))
    }

    fn try_expand(&mut self, graph: &mut Graph, root: NodeId, view: View) -> Result<NodeId, Cycle> {
        if self.is_trivial {
            return Ok(root);
        }
        let view = if self.roles().keeps_reactive_firing { view } else { View::Continuous };
        let rules = &self.rules;
        let finish = |graph: &mut Graph, _, id| match graph.node(id) {
            Node::Delay([value, delay]) => rules.shift(graph, value, delay),
            _ => id,
        };
        graph.rewrite(root, &mut self.memos[view as usize], |graph, id| rules.rule(graph, id, view), finish)
    }
}

/// The derivative of `node` in time, in terms of the Velocities of the Variables that it reads.
pub(crate) fn rate_of_change(graph: &mut Graph, structure: &Structure, node: NodeId) -> NodeId {
    let speed = |graph: &mut Graph, leaf| match graph.node(leaf) {
        Node::Slot(TIME) => Some(graph.number(1.0)),
        Node::Slot(slot) => structure.layout.variable_at(slot).map(|_| graph.intern(Node::Velocity(slot))),
        // The rate of a rate is not known, and must not pass for 0.
        _ => Some(graph.number(f64::NAN)),
    };
    graph.differentiate(&[node], speed)[0]
}

impl Rules<'_> {
    fn definition(&self, slot: Slot, view: View) -> Option<NodeId> {
        let law = &self.laws.assignments[self.roles.of_slot(slot)?.definition?];
        let is_stored = view == View::Stored
            && self.roles.keeps_reactive_firing
            && law.kind == Assigned::Stepped
            && self.structure.traits_of_process(law.process).assignments == Assignments::Reactive;
        (!is_stored).then_some(law.value)
    }

    fn rule(&self, graph: &mut Graph, id: NodeId, view: View) -> Rule {
        match graph.node(id) {
            _ if graph.dependence(id) & depends::VARIES == 0 => Rule::Replace(id),
            Node::Slot(slot) => self.definition(slot, view).map_or(Rule::Replace(id), Rule::Follow),
            Node::Velocity(slot) => Rule::Follow(self.velocity(graph, slot, view)),
            _ => Rule::Descend,
        }
    }

    /// In terms of unexpanded laws. Where there is no exact form, it is the slope of the previous step.
    fn velocity(&self, graph: &mut Graph, slot: Slot, view: View) -> NodeId {
        let (layout, variable) = (self.structure.layout, variable_in(slot));
        let previous = graph.slot(layout.velocity(variable));
        if self.lagged.contains(&slot) {
            return previous;
        }
        if let Some(definition) = self.definition(slot, view) {
            return rate_of_change(graph, self.structure, definition);
        }
        let (role, sources) = (self.roles.variables[variable], &self.sources[slot]);
        let is_exact = |&(position, _): &(usize, NodeId)| {
            let rate = &self.laws.rates[position];
            let traits = self.structure.traits_of_process(rate.process);
            traits.is_differential
                && traits.assignments == Assignments::Substituted
                && graph.dependence(rate.rate) & depends::FIRED == 0
        };
        let velocity = match role.moves {
            false => graph.number(0.0),
            true if role.is_exposed || sources.is_empty() || !sources.iter().all(is_exact) => previous,
            true => sources.iter().fold(graph.number(0.0), |sum, &(position, coefficient)| {
                let term = graph.binary(Op::Mul, coefficient, self.laws.rates[position].rate);
                graph.binary(Op::Add, sum, term)
            }),
        };
        if !self.has_delays {
            return velocity;
        }
        // Nothing moves before time 0.
        let (now, zero) = (graph.slot(TIME), graph.number(0.0));
        let is_before = graph.binary(Op::Lt, now, zero);
        graph.select(is_before, zero, velocity)
    }

    /// An expanded `value` as it was `delay` earlier. Only Variables are recorded; the rest is computed again from them.
    fn shift(&self, graph: &mut Graph, value: NodeId, delay: NodeId) -> NodeId {
        if self.shifted.get() > MAX_SHIFTED {
            return graph.number(0.0);
        }
        let size = graph.len();
        let now = graph.slot(TIME);
        let then = graph.binary(Op::Sub, now, delay);
        let recorded = |graph: &mut Graph, slot| {
            let id = graph.slot(slot);
            let is_recorded = !graph.is_static(id) && self.structure.layout.variable_at(slot).is_some();
            Rule::Replace(if is_recorded { graph.intern(Node::Past([id, then, now])) } else { id })
        };
        let rule = |graph: &mut Graph, id| match graph.node(id) {
            _ if graph.is_static(id) && self.prehistories.is_empty() => Rule::Replace(id),
            Node::Slot(TIME) => Rule::Replace(then),
            Node::Slot(slot) => {
                let Some(&(holds, law)) = self.prehistories.get(&slot) else { return recorded(graph, slot) };
                // An expanded law has no Velocity, so one can stand in for the record.
                let record = graph.intern(Node::Velocity(slot));
                Rule::Follow(graph.select(holds, law, record))
            }
            Node::Velocity(slot) => recorded(graph, slot),
            _ => Rule::Descend,
        };
        // Within a delay that is delayed, only the time that is looked up moves.
        let finish = |graph: &mut Graph, original, shifted| match (graph.node(original), graph.node(shifted)) {
            (Node::Past([variable, ..]), Node::Past([_, then, _])) => graph.intern(Node::Past([variable, then, now])),
            _ => shifted,
        };
        // A cycle is one of initial laws, which is reported with the initial values.
        let shifted = graph.rewrite(value, &mut Memo::default(), rule, finish).unwrap_or(value);
        self.shifted.update(|count| count + graph.len() - size);
        shifted
    }

    fn break_cycle(&mut self, graph: &Graph, Cycle(nodes): &Cycle, problems: &mut Diagnostics) {
        let structure = self.structure;
        let velocity =
            nodes.iter().find_map(|&id| if let Node::Velocity(slot) = graph.node(id) { Some(slot) } else { None });
        if let Some(slot) = velocity {
            let message = format!(
                "the Velocity of {} depends on itself, so the previous step's is used",
                structure.slot_term(slot)
            );
            problems.push(Diagnostic::warning(&structure.variable(variable_in(slot)).location, message));
            self.lagged.insert(slot);
            return;
        }
        let slots = nodes.iter().filter_map(|&id| graph.as_slot(id));
        let laws: Vec<_> =
            slots.filter_map(|slot| Some(&self.laws.assignments[self.roles.of_slot(slot)?.definition?])).collect();
        let are_rules = laws.iter().all(|law| law.kind == Assigned::Rule);
        if are_rules {
            let message =
                format!("the rules for {} form a cycle", list(laws.iter().map(|law| structure.slot_term(law.target))));
            problems.push(
                structure.process_error(laws[0].process, message).help("write one of them as an algebraic equation"),
            );
        }
        for law in laws.into_iter().filter(|law| are_rules || law.kind == Assigned::Stepped) {
            self.roles.variables[variable_in(law.target)].definition = None;
        }
    }
}
