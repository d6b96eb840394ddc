//! Building expressions over the model's quantities, without the zeros and ones that rearranging leaves.

use ecell_model::Op;
use ecell_model::math::{self, Node, NodeId, reachable};
use ecell_units::Conversion;

/// A symbol is an index into the quantities.
pub(crate) type Math = math::Math<usize>;

pub(crate) trait Algebra {
    fn plus(&mut self, a: NodeId, b: NodeId) -> NodeId;
    fn minus(&mut self, a: NodeId, b: NodeId) -> NodeId;
    fn times(&mut self, a: NodeId, b: NodeId) -> NodeId;
    fn over(&mut self, a: NodeId, b: NodeId) -> NodeId;
    fn negated(&mut self, a: NodeId) -> NodeId;
    fn scaled(&mut self, factor: f64, a: NodeId) -> NodeId;
    fn converted(&mut self, a: NodeId, conversion: Conversion) -> NodeId;
    /// The inverse of [`Algebra::converted`].
    fn reverted(&mut self, a: NodeId, conversion: Conversion) -> NodeId;
}

impl Algebra for Math {
    fn plus(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match (self.as_number(a), self.as_number(b)) {
            (_, Some(0.0)) => a,
            (Some(0.0), _) => b,
            _ => self.binary(Op::Add, a, b),
        }
    }

    /// `a - (a - r)` is `r`, so the equation `x = x - r` loses no digits of `r`.
    fn minus(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match (self.as_number(a), self.as_number(b), operation(self, b)) {
            (_, Some(0.0), _) => a,
            (Some(0.0), ..) => self.negated(b),
            (.., Some((Op::Sub, &[same, rest]))) if same == a => rest,
            _ => self.binary(Op::Sub, a, b),
        }
    }

    fn times(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match (self.as_number(a), self.as_number(b)) {
            (_, Some(1.0)) => a,
            (Some(1.0), _) => b,
            _ => self.binary(Op::Mul, a, b),
        }
    }

    fn over(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match self.as_number(b) {
            Some(1.0) => a,
            Some(-1.0) => self.negated(a),
            _ => self.binary(Op::Div, a, b),
        }
    }

    fn negated(&mut self, a: NodeId) -> NodeId {
        match (self.as_number(a), operation(self, a)) {
            (Some(x), _) => self.number(0.0 - x),
            (_, Some((Op::Neg, &[inner]))) => inner,
            _ => self.unary(Op::Neg, a),
        }
    }

    fn scaled(&mut self, factor: f64, a: NodeId) -> NodeId {
        let factor = self.number(factor);
        self.times(factor, a)
    }

    fn converted(&mut self, a: NodeId, conversion: Conversion) -> NodeId {
        if conversion == Conversion::IDENTITY {
            return a;
        }
        let (scaled, shift) = (self.scaled(conversion.factor, a), self.number(conversion.shift));
        self.plus(scaled, shift)
    }

    fn reverted(&mut self, a: NodeId, conversion: Conversion) -> NodeId {
        if let Some(y) = self.as_number(a) {
            return self.number(conversion.invert(y));
        }
        let (shift, factor) = (self.number(conversion.shift), self.number(conversion.factor));
        let shifted = self.minus(a, shift);
        self.over(shifted, factor)
    }
}

pub(crate) fn operation<S>(nodes: &[Node<S>], id: NodeId) -> Option<(Op, &[NodeId])> {
    if let Node::Apply(op, operands) = &nodes[id] { Some((*op, operands)) } else { None }
}

pub(crate) fn as_quantity(math: &Math, id: NodeId) -> Option<usize> {
    if let Node::Symbol(quantity) = math[id] { Some(quantity) } else { None }
}

/// The quantities in an expression, each once.
pub(crate) fn quantities_in(math: &Math, root: NodeId) -> impl Iterator<Item = usize> {
    reachable(math, root).into_iter().filter_map(|id| as_quantity(math, id))
}
