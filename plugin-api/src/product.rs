//! Takes products apart.

use crate::{Builder, Expr, Op, Shape};

/// The most factors that are looked at. Shared subexpressions could otherwise unfold into exponentially many.
const MAX_FACTORS: usize = 256;

/// Whether only an interruption can change it.
pub fn is_constant(expr: Expr) -> bool {
    !expr.varies() && !expr.drifts()
}

/// An expression as `± Π factors / Π divisors`, with no negative number among them.
pub struct Product<'a> {
    pub is_negated: bool,
    pub factors: Vec<Expr<'a>>,
    pub divisors: Vec<Expr<'a>>,
}

impl<'a> Product<'a> {
    pub fn of(expr: Expr<'a>) -> Self {
        let mut product = Self { is_negated: false, factors: Vec::new(), divisors: Vec::new() };
        let mut open = vec![expr];
        while let Some(expr) = open.pop() {
            match expr.shape() {
                _ if open.len() + product.factors.len() > MAX_FACTORS => product.factors.push(expr),
                Shape::Apply(Op::Mul, [a, b, _]) => open.extend([b, a]),
                Shape::Apply(Op::Pow, [a, b, _]) if matches!(b.shape(), Shape::Number(2.0)) && is_variable(a) => {
                    open.extend([a, a]);
                }
                Shape::Apply(Op::Div, [a, b, _]) => {
                    open.push(a);
                    product.divisors.push(b);
                }
                Shape::Apply(Op::Neg, [a, ..]) => {
                    open.push(a);
                    product.is_negated ^= true;
                }
                Shape::Number(number) if number < 0.0 => {
                    product.factors.push(expr.abs());
                    product.is_negated ^= true;
                }
                _ => product.factors.push(expr),
            }
        }
        product
    }

    /// The product without its sign.
    pub fn magnitude(&self, builder: Builder<'a>) -> Expr<'a> {
        let numerator = self.factors.iter().copied().reduce(|a, b| a * b).unwrap_or_else(|| builder.number(1.0));
        self.divisors.iter().fold(numerator, |quotient, &divisor| quotient / divisor)
    }

    /// `X` and `n`, if `factor` is `X − n` and `X` is a factor too, as in a falling factorial.
    pub fn falling(&self, factor: Expr<'a>) -> Option<(Expr<'a>, f64)> {
        less_a_number(factor).filter(|(count, _)| self.factors.contains(count))
    }

    /// Whether `factor` is such a one, with `X` perhaps scaled to a concentration.
    pub fn is_falling(&self, factor: Expr<'a>) -> bool {
        less_a_number(factor).is_some_and(|(count, _)| {
            Self::of(count).factors.iter().all(|part| is_constant(*part) || self.factors.contains(part))
        })
    }
}

/// `x` and `n`, if `expr` is `x − n` for a positive number `n`.
fn less_a_number(expr: Expr) -> Option<(Expr, f64)> {
    let Shape::Apply(op, [a, b, _]) = expr.shape() else { return None };
    let (rest, taken) = match (op, a.shape(), b.shape()) {
        (Op::Sub, _, Shape::Number(n)) => (a, n),
        (Op::Add, _, Shape::Number(n)) => (a, -n),
        (Op::Add, Shape::Number(n), _) => (b, -n),
        _ => return None,
    };
    (taken > 0.0 && !is_constant(rest)).then_some((rest, taken))
}

fn is_variable(expr: Expr) -> bool {
    matches!(expr.shape(), Shape::Variable(_))
}
