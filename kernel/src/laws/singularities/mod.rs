//! Removable singularities: laws such as `u / (exp(u) - 1)` are rewritten to have their limits where they read 0/0.
//!
//! A product is taken apart into its factors, through rules if need be. A factor `exp(u) - 1` is `u × exprel(u)`. Two
//! factors on opposite sides that vanish together cancel if they are proportional; otherwise their quotient gives way to
//! that of their derivatives where both are 0 (l'Hôpital).

mod fraction;
mod guards;
mod quotient;

use super::{Laws, Roles};
use crate::graph::{Graph, Node, NodeId, Slot};
use crate::structure::Structure;
use ecell_model::{Diagnostics, Op};
use rustc_hash::FxHashMap;

/// How many nodes are visited to take one product apart, or to look into one factor or guard.
const BUDGET: usize = 200;

struct Rewriter<'a> {
    graph: &'a mut Graph,
    /// What defines a Variable at all times.
    rules: FxHashMap<Slot, NodeId>,
    /// The declared values.
    memory: &'a [f64],
    /// Absent while only looking for candidates.
    roles: Option<Roles>,
    /// Whether any law has a transcendental function.
    has_functions: bool,
    is_classified: bool,
}

impl Laws {
    pub(super) fn remove_singularities(&mut self, structure: &Structure, graph: &mut Graph, memory: &[f64]) {
        let rules = self.lasting(structure).map(|(_, law)| (law.target, law.value)).collect();
        let count = graph.len();
        let is_function = |id| match graph.node(id) {
            Node::Apply(Op::Pow, [base, ..]) => graph.as_number(base).is_some(),
            Node::Apply(op, _) => fraction::is_odd(op) || matches!(op, Op::Exp | Op::Log | Op::Log10),
            _ => false,
        };
        let has_functions = (0..count as NodeId).any(is_function);
        let mut rewriter = Rewriter { graph, rules, memory, roles: None, has_functions, is_classified: false };
        if !(0..count as NodeId).any(|id| rewriter.is_candidate(id)) {
            return;
        }
        let roles = Roles::new(structure, self, &mut Diagnostics::default());
        rewriter.rules.retain(|&slot, _| roles.of_slot(slot).is_some_and(|role| role.definition.is_some()));
        rewriter.roles = Some(roles);
        let mut rebuilt: Vec<_> = (0..count as NodeId).collect();
        let mut smoothed = FxHashMap::default();
        let mut smooth = |rewriter: &mut Rewriter, id| match rewriter.is_product(id) {
            true => *smoothed.entry(id).or_insert_with(|| rewriter.smooth(id)),
            false => id,
        };
        for id in rewriter.order() {
            let (node, is_product) = (rewriter.graph.node(id), rewriter.is_product(id));
            if let Node::Slot(slot) = node
                && let Some(&rule) = rewriter.rules.get(&slot)
            {
                let rule = smooth(&mut rewriter, rebuilt[rule as usize]);
                rewriter.rules.insert(slot, rule);
            }
            // A product is rewritten as a whole, since a part of it may cancel only some factors.
            let mut operands = [id; 3];
            for (new, &old) in operands.iter_mut().zip(node.operands()) {
                *new = if is_product { rebuilt[old as usize] } else { smooth(&mut rewriter, rebuilt[old as usize]) };
            }
            let new = if operands.starts_with(node.operands()) { id } else { rewriter.graph.rebuild(node, operands) };
            rebuilt[id as usize] = rewriter.unguarded(new).unwrap_or(new);
        }
        self.nodes_mut().for_each(|node| *node = smooth(&mut rewriter, rebuilt[*node as usize]));
    }
}

impl Rewriter<'_> {
    /// Every node, after its operands and its rule.
    fn order(&self) -> Vec<NodeId> {
        let (mut order, mut is_seen) = (Vec::new(), vec![false; self.graph.len()]);
        let mut stack: Vec<_> = (0..self.graph.len() as NodeId).rev().map(|id| (id, false)).collect();
        while let Some((id, is_ready)) = stack.pop() {
            if is_ready {
                order.push(id);
            } else if !std::mem::replace(&mut is_seen[id as usize], true) {
                stack.push((id, true));
                stack.extend(self.graph.node(id).operands().iter().copied().chain(self.rule(id)).map(|id| (id, false)));
            }
        }
        order
    }

    fn rule(&self, id: NodeId) -> Option<NodeId> {
        self.rules.get(&self.graph.as_slot(id)?).copied()
    }

    /// The node, or the formula that it names.
    fn behind(&self, id: NodeId) -> NodeId {
        std::iter::successors(Some(id), |&id| self.rule(id)).take(BUDGET).last().unwrap_or(id)
    }

    fn operation(&self, id: NodeId) -> Option<(Op, [NodeId; 3])> {
        if let Node::Apply(op, operands) = self.graph.node(id) { Some((op, operands)) } else { None }
    }

    fn is_product(&self, id: NodeId) -> bool {
        matches!(self.operation(id), Some((Op::Mul | Op::Div | Op::Neg, _)))
    }

    /// The nodes that `root` is computed from, rules included, unless they are too many.
    fn sources(&self, root: NodeId) -> Option<Vec<NodeId>> {
        let mut found = vec![root];
        for next in 0..BUDGET {
            let Some(&id) = found.get(next) else { return Some(found) };
            for operand in self.graph.node(id).operands().iter().copied().chain(self.rule(id)) {
                if !found.contains(&operand) {
                    found.push(operand);
                }
            }
        }
        None
    }

    /// The slots among some nodes that no rule defines.
    fn inputs(&self, sources: &[NodeId]) -> Vec<Slot> {
        sources.iter().filter_map(|&id| self.graph.as_slot(id)).filter(|slot| !self.rules.contains_key(slot)).collect()
    }

    fn varies(&self, slot: Slot) -> bool {
        let role = self.roles.as_ref().and_then(|roles| roles.of_slot(slot));
        slot == crate::graph::TIME || role.is_some_and(|role| role.writers > 0)
    }
}
