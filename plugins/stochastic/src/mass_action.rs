//! Recognises mass action in a propensity.

use ecell_plugin_api::product::{Product, is_constant};
use ecell_plugin_api::{Builder, Expr, Shape, Variable};

/// A propensity `k`, `k X`, `k X Y` or `k X (X − 1)`.
pub(crate) struct MassAction<'a> {
    pub(crate) constant: Expr<'a>,
    /// Each Variable, and what is subtracted from it.
    pub(crate) counts: Vec<(Variable, f64)>,
}

impl<'a> MassAction<'a> {
    pub(crate) fn of(propensity: Expr<'a>, builder: Builder<'a>) -> Option<Self> {
        let mut product = Product::of(propensity);
        let count = |&factor: &Expr<'a>| {
            let (count, taken) = product.falling(factor).unwrap_or((factor, 0.0));
            match count.shape() {
                Shape::Variable(variable) if taken == 0.0 || taken == 1.0 => Some((variable, taken)),
                _ => None,
            }
        };
        let counts: Vec<_> =
            product.factors.iter().filter(|&&factor| !is_constant(factor)).map(count).collect::<Option<_>>()?;
        if counts.len() > 2 || product.is_negated || !product.divisors.iter().all(|&divisor| is_constant(divisor)) {
            return None;
        }
        product.factors.retain(|&factor| is_constant(factor));
        Some(Self { constant: product.magnitude(builder), counts })
    }
}
