//! A guard that the modeler put round a singularity goes once that is removed, unless it may cover another: it would
//! stop the solver twice at each passage.

use super::Rewriter;
use crate::graph::{NodeId, Slot};
use ecell_model::Op::{Abs, Acos, Acosh, Add, Asin, Atanh, Cosh, Div, Exp, Exprel, Le, Log, Log10, Lt, Mul};
use ecell_model::Op::{Pow, Select, Sqrt, Tan};

/// A band round `u = 0` that is no wider than this is there only to avoid 0/0.
const GUARD_WIDTH: f64 = 1e-4;

impl Rewriter<'_> {
    /// `regular`, if the node is `something if |u| < tiny, otherwise regular` and that is now finite at `u = 0`.
    pub(super) fn unguarded(&mut self, id: NodeId) -> Option<NodeId> {
        let (Select, [condition, _, regular]) = self.operation(id)? else { return None };
        let (Lt | Le, [size, width, _]) = self.operation(condition)? else { return None };
        let ((Abs, [u, ..]), width) = (self.operation(size)?, self.graph.as_number(width)?) else { return None };
        let (parts, mut causes) = (self.sources(regular)?, self.inputs(&self.sources(u)?));
        if causes.iter().any(|&slot| self.varies(slot)) {
            causes.retain(|&slot| self.varies(slot));
        }
        let mut is_repair = |&part: &NodeId| match self.operation(part) {
            Some((Exprel, [exponent, ..])) => causes
                .iter()
                .any(|&slot| self.ratio([exponent, u], slot).is_some_and(|r| (r * width).abs() <= GUARD_WIDTH)),
            _ => false,
        };
        (parts.iter().any(&mut is_repair) && parts.iter().all(|&part| self.is_regular(part, &causes)))
            .then_some(regular)
    }

    /// The quotient of two formulas, if that does not change with `slot`.
    fn ratio(&mut self, [a, b]: [NodeId; 2], slot: Slot) -> Option<f64> {
        let pair = [self.inlined(a)?, self.inlined(b)?];
        let [first, second] = [0.37, -61.0].map(|x| self.values(pair, slot, x)).map(|[a, b]| a / b);
        ((first / second - 1.0).abs() < 1e-12).then_some(first)
    }

    /// Whether an operation is sure not to leave its domain on account of the slots `causes`.
    fn is_regular(&self, id: NodeId, causes: &[Slot]) -> bool {
        let is_apart = |id| {
            self.sources(id).is_some_and(|sources| !self.inputs(&sources).iter().any(|slot| causes.contains(slot)))
        };
        let is_safe = |id| is_apart(id) || self.is_positive(id, 5);
        let is_natural = |id| self.graph.as_number(id).is_some_and(|n| n >= 0.0 && n.fract() == 0.0);
        match self.operation(id) {
            Some((Div, [_, below, _])) => {
                self.fraction(below, true).is_some_and(|factors| factors.sides[0].iter().copied().all(is_safe))
            }
            Some((Pow, [base, exponent, _])) => is_natural(exponent) || is_safe(base),
            Some((Log | Log10 | Sqrt, [x, ..])) => is_safe(x),
            Some((Tan | Asin | Acos | Acosh | Atanh, [x, ..])) => is_apart(x),
            _ => true,
        }
    }

    fn is_positive(&self, id: NodeId, depth: usize) -> bool {
        let id = self.behind(id);
        match self.operation(id) {
            Some((Exp | Exprel | Cosh, _)) => true,
            Some((Add | Mul | Div, [a, b, _])) => {
                depth > 0 && self.is_positive(a, depth - 1) && self.is_positive(b, depth - 1)
            }
            _ => self.graph.as_number(id).is_some_and(|x| x > 0.0),
        }
    }
}
