//! Products as lists of factors, and the search for factors that vanish together.

use super::{BUDGET, Rewriter};
use crate::graph::NodeId;
use ecell_model::Op::{self, Add, Asin, Asinh, Atan, Atanh, Div, Exp, Exprel, Log, Log10, Lt, Mul, Neg, Pow};
use ecell_model::Op::{Sin, Sinh, Sub, Tan, Tanh};

/// `number × sides[0] / sides[1]`, each side a product.
#[derive(Clone)]
pub(super) struct Fraction {
    number: f64,
    pub(super) sides: [Vec<NodeId>; 2],
}

/// `scale × (exp(high) − exp(low))`, where `low` may be absent for 0.
struct Difference {
    scale: f64,
    high: NodeId,
    low: Option<NodeId>,
}

/// Whether a function is 0 where its argument is, with slope 1.
pub(super) fn is_odd(op: Op) -> bool {
    matches!(op, Sin | Sinh | Tan | Tanh | Asin | Asinh | Atan | Atanh)
}

impl Rewriter<'_> {
    /// Whether a node divides what may be 0/0. It decides whether a model is worth a closer look.
    pub(super) fn is_candidate(&self, id: NodeId) -> bool {
        let Some((Div, [above, below, _])) = self.operation(id) else { return false };
        let is_compound = |id| self.operation(self.behind(id)).is_some();
        let has = |id, wanted: &dyn Fn(NodeId) -> bool| {
            is_compound(id) && self.fraction(id, true).is_some_and(|all| all.sides[0].iter().any(|&id| wanted(id)))
        };
        has(below, &|id| self.may_vanish(id)) || (self.has_functions && has(above, &|id| self.is_transcendental(id)))
    }

    /// Whether a factor is a function that passes through 0, or a sum with an exponential term.
    fn is_transcendental(&self, id: NodeId) -> bool {
        let is_exponential = |id| {
            let factors = self.fraction(id, true);
            factors.is_some_and(|factors| factors.sides[0].iter().any(|&id| self.exponent(id).is_some()))
        };
        let is_positive = |id| self.graph.as_number(id).is_some_and(|number| number > 0.0);
        match self.operation(self.behind(id)) {
            Some((Add, [a, b, _])) if is_positive(a) || is_positive(b) => false,
            Some((Add | Sub, [a, b, _])) => self.has_functions && (is_exponential(a) || is_exponential(b)),
            Some((op, _)) => is_odd(op) || matches!(op, Log | Log10),
            None => false,
        }
    }

    /// Sums without a minus are not taken to vanish, which spares the many laws that saturate.
    fn may_vanish(&self, id: NodeId) -> bool {
        match self.operation(self.behind(id)) {
            Some((Sub, _)) => true,
            Some((Add, [a, b, _])) if self.graph.as_number(a).or(self.graph.as_number(b)).is_some_and(|x| x < 0.0) => {
                true
            }
            _ => self.is_transcendental(id),
        }
    }

    /// `u`, if the node is `exp(u)`.
    fn exponent(&self, id: NodeId) -> Option<NodeId> {
        match self.operation(self.behind(id))? {
            (Exp, [exponent, ..]) => Some(exponent),
            (Pow, [base, exponent, _]) if self.graph.as_number(base) == Some(std::f64::consts::E) => Some(exponent),
            _ => None,
        }
    }

    pub(super) fn fraction(&self, id: NodeId, opens_rules: bool) -> Option<Fraction> {
        let (mut fraction, mut waiting) = (Fraction { number: 1.0, sides: Default::default() }, vec![(id, 0)]);
        for _ in 0..BUDGET {
            let Some((id, side)) = waiting.pop() else { return Some(fraction) };
            let rule = Some(self.behind(id)).filter(|&rule| opens_rules && self.is_product(rule));
            match (self.graph.as_number(id), self.operation(rule.unwrap_or(id))) {
                (Some(x), _) if side == 0 => fraction.number *= x,
                (Some(x), _) => fraction.number /= x,
                (_, Some((Mul, [a, b, _]))) => waiting.extend([(b, side), (a, side)]),
                (_, Some((Div, [above, below, _]))) => waiting.extend([(below, 1 - side), (above, side)]),
                (_, Some((Neg, [only, ..]))) => {
                    fraction.number = -fraction.number;
                    waiting.push((only, side));
                }
                _ => fraction.sides[side].push(id),
            }
        }
        None
    }

    fn difference(&self, id: NodeId) -> Option<Difference> {
        let (op @ (Add | Sub), [a, b, _]) = self.operation(self.behind(id))? else { return None };
        let term = |id| {
            let Fraction { number, sides: [above, below] } = self.fraction(id, true)?;
            match (&above[..], &below[..]) {
                ([], []) => Some((number, None)),
                (&[power], []) => Some((number, Some(self.exponent(power)?))),
                _ => None,
            }
        };
        let ((first, high), (second, low)) = (term(a)?, term(b)?);
        match (first == if op == Sub { second } else { -second }, high, low) {
            (true, Some(high), low) => Some(Difference { scale: first, high, low }),
            (true, None, Some(high)) => Some(Difference { scale: -first, high, low: None }),
            _ => None,
        }
    }

    /// A product with its singularities removed. Rules are opened only for what is left, lest a chain of them grow at
    /// each link.
    pub(super) fn smooth(&mut self, id: NodeId) -> NodeId {
        let closed = self.smooth_factors(id, false).unwrap_or(id);
        if self.rules.is_empty() { closed } else { self.smooth_factors(closed, true).unwrap_or(closed) }
    }

    fn smooth_factors(&mut self, id: NodeId, opens_rules: bool) -> Option<NodeId> {
        let mut whole = self.fraction(id, opens_rules).filter(|whole| !whole.sides[1].is_empty())?;
        let mut is_changed = false;
        for side in [1, 0] {
            for factor in whole.sides[side].clone() {
                is_changed |= self.split_difference(&mut whole, side, factor).is_some();
            }
        }
        for below in whole.sides[1].clone() {
            let may_vanish = self.may_vanish(below);
            let is_wanted = |rewriter: &Self, above| may_vanish || rewriter.is_transcendental(above);
            let wanted: Vec<_> = whole.sides[0].iter().copied().filter(|&above| is_wanted(self, above)).collect();
            is_changed |= wanted.into_iter().any(|above| self.join(&mut whole, [above, below]));
        }
        if !is_changed || !whole.number.is_finite() {
            return None;
        }
        let [above, below] = [(0, whole.number), (1, 1.0)].map(|(side, number)| {
            let number = self.graph.number(number);
            whole.sides[side].iter().fold(number, |product, &factor| self.graph.binary(Mul, product, factor))
        });
        Some(self.graph.binary(Div, above, below))
    }

    /// Replaces a factor above and one below with their regular quotient, if they vanish together.
    fn join(&mut self, whole: &mut Fraction, pair: [NodeId; 2]) -> bool {
        let places = [0, 1].map(|side| whole.sides[side].iter().position(|&factor| factor == pair[side]));
        let ([Some(above), Some(below)], Some(quotient)) = (places, self.quotient(pair[0], pair[1])) else {
            return false;
        };
        whole.sides[1].remove(below);
        match self.graph.as_number(quotient) {
            Some(number) => (_, whole.number) = (whole.sides[0].remove(above), whole.number * number),
            None => whole.sides[0][above] = quotient,
        }
        true
    }

    /// Writes a difference of exponentials with `exprel`, if a factor of its exponent then meets one on the other side.
    fn split_difference(&mut self, whole: &mut Fraction, side: usize, factor: NodeId) -> Option<()> {
        let place = whole.sides[side].iter().position(|&other| other == factor)?;
        let Difference { scale, high, low } = self.difference(factor)?;
        let exponent = low.map_or(high, |low| self.graph.binary(Sub, high, low));
        let (Fraction { number, sides: [zeros, poles] }, mut split) = (self.fraction(exponent, true)?, whole.clone());
        split.number *= if side == 0 { scale * number } else { 1.0 / (scale * number) };
        split.sides[side].remove(place);
        split.sides[side].extend(&zeros);
        let mut has_met = false;
        for zero in zeros {
            let pair = |other| if side == 0 { [zero, other] } else { [other, zero] };
            has_met |= split.sides[1 - side].clone().into_iter().any(|other| self.join(&mut split, pair(other)));
        }
        has_met.then_some(())?;
        let graph = &mut *self.graph;
        let regular = match low {
            None => graph.unary(Exprel, exponent),
            // The larger exponential is taken out, so that nothing overflows.
            Some(low) => {
                let (is_low_larger, reversed) = (graph.binary(Lt, high, low), graph.unary(Neg, exponent));
                let (larger, gap) =
                    (graph.select(is_low_larger, low, high), graph.select(is_low_larger, exponent, reversed));
                let (power, rest) = (graph.unary(Exp, larger), graph.unary(Exprel, gap));
                graph.binary(Mul, power, rest)
            }
        };
        split.sides[side].push(regular);
        split.sides[1 - side].extend(poles);
        *whole = split;
        Some(())
    }
}
