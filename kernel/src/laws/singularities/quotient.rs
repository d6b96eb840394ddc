//! The quotient of two factors that vanish together.

use super::Rewriter;
use super::fraction::is_odd;
use crate::graph::{Graph, Memo, Node, NodeId, Rule, Slot, depends};
use ecell_model::Op::{Add, And, Div, Eq, Log, Log10, Mul, Neg, Sub};

/// How closely two lines must share their root to cancel: a few roundings of their coefficients.
const TOLERANCE: f64 = 1e-14;
/// A sum counts as 0 if this multiple of it is lost in rounding beside one of its terms. So the limit is taken within
/// 1e-8 of the singularity, where its error equals that of the cancellation.
const NEGLIGIBLE: f64 = 1e-8;
const MAX_SECANT_STEPS: usize = 30;

impl Rewriter<'_> {
    /// A formula with its rules written out.
    pub(super) fn inlined(&mut self, id: NodeId) -> Option<NodeId> {
        let rules = &self.rules;
        let rule = |graph: &mut Graph, id| {
            graph.as_slot(id).and_then(|slot| rules.get(&slot)).map_or(Rule::Descend, |&rule| Rule::Follow(rule))
        };
        self.graph.rewrite(id, &mut Memo::default(), rule, |_, _, id| id).ok()
    }

    /// The values of two formulas without rules, with `x` in `slot`. Constants have their declared values, and all else
    /// values of no special meaning.
    pub(super) fn values(&self, roots: [NodeId; 2], slot: Slot, x: f64) -> [f64; 2] {
        let value_of = |other: Slot| match self.memory[other as usize] {
            _ if other == slot => x,
            declared if declared.is_finite() && !self.varies(other) => declared,
            _ => 1.0 + 1.0 / f64::from(other + 2),
        };
        let values = self.graph.evaluate(&roots, value_of);
        roots.map(|root| values[&root])
    }

    /// Whether the second formula is 0 at the root of the first that the secant method finds along `slot`.
    fn vanish_together(&self, pair: [NodeId; 2], slot: Slot) -> bool {
        let declared = self.memory[slot as usize];
        let size = if declared.is_normal() { declared } else { 1.0 };
        let (mut last, mut x) = (1.37 * size, 1.21 * size);
        let start = self.values(pair, slot, last);
        let mut before = start[0];
        for _ in 0..MAX_SECANT_STEPS {
            let [first, second] = self.values(pair, slot, x);
            if first.abs() <= 1e-13 * start[0].abs() || first == before {
                return start[0] != 0.0 && first.abs() < 1e-9 * start[0].abs() && second.abs() < 1e-9 * start[1].abs();
            }
            (last, before, x) = (x, first, x - first * (x - last) / (first - before));
        }
        false
    }

    /// `above / below` without the singularity, if they vanish together.
    pub(super) fn quotient(&mut self, above: NodeId, below: NodeId) -> Option<NodeId> {
        if self.behind(above) == self.behind(below) {
            return Some(self.graph.number(1.0));
        }
        let sources = [self.sources(above)?, self.sources(below)?];
        let [mut shared, others] = sources.each_ref().map(|sources| self.inputs(sources));
        let has_one_input = shared.len() == 1 && others.len() == 1;
        shared.retain(|slot| others.contains(slot));
        shared.sort_by_key(|&slot| !self.varies(slot));
        let (is_plain, is_arithmetic) =
            (sources.iter().flatten()).fold((true, true), |(is_plain, is_arithmetic), &id| match self.graph.node(id) {
                Node::Number(_) | Node::Slot(_) | Node::Apply(Add | Sub | Mul | Div | Neg, _) => {
                    (is_plain, is_arithmetic)
                }
                Node::Apply(..) => (is_plain, false),
                _ => (false, false),
            });
        if shared.is_empty() || !is_plain {
            return None;
        }
        let pair = [self.inlined(above)?, self.inlined(below)?];
        // Either may have further roots.
        let meet = |&slot: &Slot| self.vanish_together(pair, slot) || self.vanish_together([pair[1], pair[0]], slot);
        let slot = shared.into_iter().take(3).find(meet)?;
        let (sum, term) = self.cancelling_sum(pair[1], slot);
        if !std::mem::replace(&mut self.is_classified, true) {
            // The compiler classifies the slots properly afterwards.
            self.graph.classify(vec![depends::VARIES; self.memory.len()]);
        }
        let speed = |graph: &mut Graph, leaf| (graph.as_slot(leaf) == Some(slot)).then(|| graph.number(1.0));
        let slopes = self.graph.differentiate(&[pair[0], pair[1], sum], speed);
        let limit = self.graph.binary(Div, slopes[0], slopes[1]);
        if let (true, Some(ratio)) = (has_one_input && is_arithmetic, self.graph.as_number(limit)) {
            let [first, second] = self.values(pair, slot, 0.0);
            if (first - ratio * second).abs() <= TOLERANCE * first.abs() {
                return Some(limit);
            }
        }
        // Equalities, unlike inequalities, are no switches for the scheduler to locate.
        let graph = &mut *self.graph;
        let gain = graph.binary(Div, slopes[0], slopes[2]);
        let scaled = graph.binary(Mul, gain, term);
        let [is_pole, is_zero] =
            [(sum, term, NEGLIGIBLE), (above, scaled, 0.1 * NEGLIGIBLE)].map(|(small, large, share)| {
                let share = graph.number(share);
                let part = graph.binary(Mul, share, small);
                let total = graph.binary(Add, large, part);
                graph.binary(Eq, total, large)
            });
        let (is_singular, plain) = (graph.binary(And, is_pole, is_zero), graph.binary(Div, above, below));
        Some(graph.select(is_singular, limit, plain))
    }

    /// What makes a formula 0 as `slot` changes, and the size of the terms that cancel in that.
    fn cancelling_sum(&mut self, mut id: NodeId, slot: Slot) -> (NodeId, NodeId) {
        let reads = |id| self.sources(id).is_some_and(|sources| self.inputs(&sources).contains(&slot));
        let size = loop {
            id = match self.operation(id) {
                Some((Add | Sub, [term, ..])) => return (id, term),
                Some((Log | Log10, _)) => break 1.0,
                Some((Mul, [a, b, _])) if reads(a) != reads(b) => [b, a][usize::from(reads(a))],
                Some((op, [inner, ..])) if (is_odd(op) || matches!(op, Neg | Div)) && reads(inner) => inner,
                _ => break 0.0,
            }
        };
        (id, self.graph.number(size))
    }
}
