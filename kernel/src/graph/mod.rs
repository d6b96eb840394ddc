//! The equation graph: every law of a model, with equal subexpressions shared.
//!
//! A node's operands always have lower ids. Chains may be a million nodes long, so nothing here recurses.

mod derivative;
mod factors;
mod index;
mod rewrite;

pub(crate) use rewrite::{Cycle, Memo, Rule};

use ecell_model::Op;
use index::Index;
use rustc_hash::FxHashSet;

pub(crate) type NodeId = u32;
/// An index into a run's memory.
pub(crate) type Slot = u32;

/// The slot that holds the time.
pub(crate) const TIME: Slot = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of a double.
    Number(u64),
    Slot(Slot),
    /// Operands beyond the arity repeat the first.
    Apply(Op, [NodeId; 3]),
    /// The rate of change of the Value in a slot. Laws state it; the compiler replaces it.
    Velocity(Slot),
    /// `[value, delay]`. Laws state it; the compiler replaces it with `Past`.
    Delay([NodeId; 2]),
    /// `[variable, then, now]`: a Variable's recorded Value at the time `then`.
    Past([NodeId; 3]),
}

impl Node {
    pub(crate) fn operands(&self) -> &[NodeId] {
        match self {
            Node::Apply(op, operands) => &operands[..op.arity()],
            Node::Delay(operands) => operands,
            Node::Past(operands) => operands,
            _ => &[],
        }
    }
}

/// What a node depends on, as bits. A node with none is *static*: only a parameter or a stop time changes it.
pub(crate) mod depends {
    pub(crate) const TIME: u8 = 1;
    /// Something that the run can change.
    pub(crate) const VARIES: u8 = 2;
    /// Something that changes continuously.
    pub(crate) const MOVES: u8 = 4;
    /// The Activity of a fired Process, which is known only just after firing it.
    pub(crate) const FIRED: u8 = 8;
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    dependence: Vec<u8>,
    slot_dependence: Vec<u8>,
    index: Index,
    /// Operands keep their order and powers stay powers, so that laws can be shown as they were written.
    is_verbatim: bool,
}

impl Graph {
    /// One for showing laws, and not for running them.
    pub(crate) fn verbatim() -> Self {
        Self { is_verbatim: true, ..Self::default() }
    }

    pub(crate) fn is_verbatim(&self) -> bool {
        self.is_verbatim
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn node(&self, id: NodeId) -> Node {
        self.nodes[id as usize]
    }

    pub(crate) fn dependence(&self, id: NodeId) -> u8 {
        self.dependence[id as usize]
    }

    pub(crate) fn is_static(&self, id: NodeId) -> bool {
        self.dependence(id) == 0
    }

    pub(crate) fn slot_dependence(&self, slot: Slot) -> u8 {
        self.slot_dependence.get(slot as usize).copied().unwrap_or(0)
    }

    /// Says what each slot depends on, for the nodes so far and those to come. Slots beyond the list are static.
    pub(crate) fn classify(&mut self, slots: Vec<u8>) {
        self.slot_dependence = slots;
        for id in 0..self.len() {
            self.dependence[id] = self.dependence_of(self.nodes[id]);
        }
    }

    /// Says what a slot depends on that no node names yet.
    pub(crate) fn mark(&mut self, slot: Slot, dependence: u8) {
        self.slot_dependence.resize(self.slot_dependence.len().max(slot as usize + 1), 0);
        self.slot_dependence[slot as usize] = dependence;
    }

    fn dependence_of(&self, node: Node) -> u8 {
        let own = match node {
            Node::Number(_) | Node::Apply(..) => 0,
            Node::Slot(slot) => self.slot_dependence(slot),
            Node::Velocity(_) | Node::Delay(_) | Node::Past(_) => depends::VARIES | depends::MOVES,
        };
        node.operands().iter().fold(own, |bits, &operand| bits | self.dependence(operand))
    }

    /// Frees what only building needs.
    pub(crate) fn seal(&mut self) {
        self.index = Index::default();
    }

    /// A copy of a sealed graph that can be added to.
    pub(crate) fn reopened(&self) -> Self {
        Self { index: Index::of(&self.nodes), ..self.clone() }
    }

    pub(crate) fn find(&self, node: Node) -> Option<NodeId> {
        self.index.find(node, &self.nodes)
    }

    pub(crate) fn intern(&mut self, node: Node) -> NodeId {
        let next = self.nodes.len() as NodeId;
        let id = self.index.find_or_file(node, &self.nodes);
        if id == next {
            self.dependence.push(self.dependence_of(node));
            self.nodes.push(node);
        }
        id
    }

    pub(crate) fn number(&mut self, value: f64) -> NodeId {
        self.intern(Node::Number(value.to_bits()))
    }

    pub(crate) fn slot(&mut self, slot: Slot) -> NodeId {
        self.intern(Node::Slot(slot))
    }

    pub(crate) fn as_number(&self, id: NodeId) -> Option<f64> {
        if let Node::Number(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }

    pub(crate) fn unary(&mut self, op: Op, a: NodeId) -> NodeId {
        self.apply(op, [a; 3])
    }

    pub(crate) fn binary(&mut self, op: Op, a: NodeId, b: NodeId) -> NodeId {
        self.apply(op, [a, b, a])
    }

    pub(crate) fn select(&mut self, condition: NodeId, then: NodeId, otherwise: NodeId) -> NodeId {
        self.apply(Op::Select, [condition, then, otherwise])
    }

    /// Folds constants and drops what changes nothing. `0 × x` stays, because `x` may be NaN.
    pub(crate) fn apply(&mut self, op: Op, mut operands: [NodeId; 3]) -> NodeId {
        if matches!(op, Op::Add | Op::Mul | Op::Eq | Op::And | Op::Or) && operands[0] > operands[1] && !self.is_verbatim
        {
            operands.swap(0, 1);
        }
        let first = operands[0];
        operands[op.arity()..].fill(first);
        let [a, b, c] = operands;
        let negated = |id| if let Node::Apply(Op::Neg, [inner, ..]) = self.node(id) { Some(inner) } else { None };
        let (minus_a, minus_b) = (negated(a), negated(b));
        match (op, self.as_number(a), self.as_number(b), self.as_number(c)) {
            (_, Some(x), Some(y), Some(z)) => self.number(op.apply(x, y, z)),
            (Op::Add, Some(0.0), ..) | (Op::Mul, Some(1.0), ..) => b,
            (Op::Add | Op::Sub, _, Some(0.0), _) | (Op::Mul | Op::Div | Op::Pow, _, Some(1.0), _) => a,
            (Op::Mul, Some(-1.0), ..) | (Op::Sub, Some(0.0), ..) => self.unary(Op::Neg, b),
            (Op::Mul, _, Some(-1.0), _) => self.unary(Op::Neg, a),
            (Op::Neg, ..) if let Some(inner) = minus_a => inner,
            (Op::Add, ..) if let Some(inner) = minus_b => self.intern(Node::Apply(Op::Sub, [a, inner, a])),
            (Op::Add, ..) if let Some(inner) = minus_a => self.intern(Node::Apply(Op::Sub, [b, inner, b])),
            (Op::Pow, _, Some(0.0), _) => self.number(1.0),
            (Op::Pow, _, Some(-1.0), _) => {
                let one = self.number(1.0);
                self.binary(Op::Div, one, a)
            }
            (Op::Pow, _, Some(exponent @ (2.0 | 3.0 | 4.0)), _) if !self.is_verbatim => {
                let square = self.binary(Op::Mul, a, a);
                if exponent == 2.0 {
                    square
                } else {
                    self.binary(Op::Mul, square, if exponent == 3.0 { a } else { square })
                }
            }
            (Op::Select, Some(condition), ..) => {
                if condition != 0.0 {
                    b
                } else {
                    c
                }
            }
            (Op::Select, ..) if b == c => b,
            _ => self.intern(Node::Apply(op, operands)),
        }
    }

    /// `node` with other operands.
    pub(crate) fn rebuild(&mut self, node: Node, [a, b, c]: [NodeId; 3]) -> NodeId {
        match node {
            Node::Apply(op, _) => self.apply(op, [a, b, c]),
            Node::Delay(_) => self.intern(Node::Delay([a, b])),
            Node::Past(_) => self.intern(Node::Past([a, b, c])),
            leaf => self.intern(leaf),
        }
    }

    /// The nodes under `roots` that `wanted` accepts, operands first. It does not look beneath the others.
    pub(crate) fn reachable(&self, roots: &[NodeId], wanted: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
        let mut seen = Seen::new(self.len(), roots.len());
        let (mut order, mut stack) = (Vec::new(), Vec::new());
        for &root in roots {
            stack.push((root, false));
            while let Some((id, operands_done)) = stack.pop() {
                if operands_done {
                    order.push(id);
                } else if wanted(id) && seen.insert(id) {
                    stack.push((id, true));
                    stack.extend(self.node(id).operands().iter().rev().map(|&operand| (operand, false)));
                }
            }
        }
        order
    }

    /// The value of every node under `roots`, for messages. A past or a velocity is not known here, and counts as 1.
    pub(crate) fn evaluate(
        &self,
        roots: &[NodeId],
        value_of: impl Fn(Slot) -> f64,
    ) -> rustc_hash::FxHashMap<NodeId, f64> {
        let mut values = rustc_hash::FxHashMap::default();
        for id in self.reachable(roots, |_| true) {
            let value = match self.node(id) {
                Node::Number(bits) => f64::from_bits(bits),
                Node::Slot(slot) => value_of(slot),
                Node::Apply(op, [a, b, c]) => op.apply(values[&a], values[&b], values[&c]),
                _ => 1.0,
            };
            values.insert(id, value);
        }
        values
    }

    /// The slots, time aside, that `roots` read and the run can change; ascending.
    pub(crate) fn reads(&self, roots: &[NodeId]) -> Vec<Slot> {
        let nodes = self.reachable(roots, |id| self.dependence(id) & depends::VARIES != 0);
        let slot = |id| match self.node(id) {
            Node::Slot(slot) | Node::Velocity(slot) => Some(slot),
            _ => None,
        };
        crate::lists::sorted_set(nodes.into_iter().filter_map(slot))
    }

    pub(crate) fn as_slot(&self, id: NodeId) -> Option<Slot> {
        if let Node::Slot(slot) = self.node(id) { Some(slot) } else { None }
    }
}

/// A set of nodes whose cost follows the walk, not the graph, unless the walk is likely to cover much of it.
enum Seen {
    Few(FxHashSet<NodeId>),
    Many(Vec<bool>),
}

impl Seen {
    fn new(nodes: usize, roots: usize) -> Self {
        if roots * 1024 > nodes { Self::Many(vec![false; nodes]) } else { Self::Few(FxHashSet::default()) }
    }

    fn insert(&mut self, id: NodeId) -> bool {
        match self {
            Self::Few(set) => set.insert(id),
            Self::Many(marks) => !std::mem::replace(&mut marks[id as usize], true),
        }
    }
}

#[cfg(test)]
pub(crate) mod random;
