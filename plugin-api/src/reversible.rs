//! Splits a reversible law into its two directions, where that is plain.

use crate::product::{Product, is_constant};
use crate::{Builder, Expr, Op, Shape};

/// How deep sums, products and conditions may alternate, and how many terms are looked at.
const MAX_DEPTH: usize = 32;
const MAX_TERMS: usize = 1_000_000;

/// The forward and the backward propensity; either may be absent.
pub(crate) type Directions<'a> = [Option<Expr<'a>>; 2];

/// `None` if the law subtracts in a way that does not tell the directions apart.
pub(crate) fn split<'a>(law: Expr<'a>, builder: Builder<'a>) -> Option<Directions<'a>> {
    Splitter { builder, terms_left: MAX_TERMS }.product(law, 0)
}

struct Splitter<'a> {
    builder: Builder<'a>,
    terms_left: usize,
}

impl<'a> Splitter<'a> {
    /// At most one factor may be a difference.
    fn product(&mut self, law: Expr<'a>, depth: usize) -> Option<Directions<'a>> {
        self.terms_left = self.terms_left.checked_sub(1).filter(|_| depth < MAX_DEPTH)?;
        let mut product = Product::of(law);
        let mut difference = None;
        for (position, &factor) in product.factors.iter().enumerate() {
            // The whole law may be a difference of constants, but a constant factor such as `1 − f` is no direction.
            if (is_constant(factor) && !is_constant(law)) || product.is_falling(factor) {
                continue;
            }
            let parts = self.factor(factor, depth + 1)?;
            if parts[1].is_some() && difference.replace((position, parts)).is_some() {
                return None;
            }
        }
        let mut directions = match difference {
            None if !product.is_negated => [Some(law), None],
            None => [Some(product.magnitude(self.builder)), None],
            Some((position, parts)) => parts.map(|part| {
                product.factors[position] = part?;
                Some(product.magnitude(self.builder))
            }),
        };
        if product.is_negated {
            directions.reverse();
        }
        Some(directions)
    }

    fn factor(&mut self, factor: Expr<'a>, depth: usize) -> Option<Directions<'a>> {
        match factor.shape() {
            Shape::Apply(Op::Add | Op::Sub, _) => self.sum(factor, depth),
            Shape::Apply(Op::Select, [condition, then, otherwise]) => {
                let (then, otherwise) = (self.product(then, depth)?, self.product(otherwise, depth)?);
                let zero = self.builder.number(0.0);
                let branches = |i: usize| condition.select(then[i].unwrap_or(zero), otherwise[i].unwrap_or(zero));
                Some([0, 1].map(|i| then[i].or(otherwise[i]).map(|_| branches(i))))
            }
            Shape::Apply(Op::Pow, [_, exponent, _]) if matches!(exponent.shape(), Shape::Number(n) if n % 2.0 == 0.0) => {
                Some([Some(factor), None])
            }
            // These keep the sign of a difference inside them, but cannot be taken apart.
            Shape::Apply(Op::Pow | Op::Min | Op::Sinh | Op::Tanh | Op::Atan | Op::Asinh, [inner, ..]) => {
                self.product(inner, depth)?[1].is_none().then_some([Some(factor), None])
            }
            _ => Some([Some(factor), None]),
        }
    }

    /// Terms of both signs are the directions as they stand. Terms of one sign are split in their turn.
    fn sum(&mut self, sum: Expr<'a>, depth: usize) -> Option<Directions<'a>> {
        let mut terms = [Vec::new(), Vec::new()];
        let mut open = vec![(sum, false)];
        while let Some((expr, is_negated)) = open.pop() {
            self.terms_left = self.terms_left.checked_sub(1)?;
            match expr.shape() {
                Shape::Apply(op @ (Op::Add | Op::Sub), [a, b, _]) => {
                    open.extend([(b, is_negated ^ (op == Op::Sub)), (a, is_negated)]);
                }
                _ => {
                    let product = Product::of(expr);
                    let term = if product.is_negated { product.magnitude(self.builder) } else { expr };
                    terms[usize::from(is_negated ^ product.is_negated)].push(term);
                }
            }
        }
        if let Some(empty) = terms.iter().position(Vec::is_empty) {
            for term in std::mem::take(&mut terms[1 - empty]) {
                let [same, opposite] = self.product(term, depth)?;
                terms[1 - empty].extend(same);
                terms[empty].extend(opposite);
            }
        }
        Some(terms.map(|terms| terms.into_iter().reduce(|a, b| a + b)))
    }
}
