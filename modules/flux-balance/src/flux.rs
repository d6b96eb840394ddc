//! A reaction whose flux is found by optimisation.

use crate::association::Association;
use ecell_plugin_api::{Error, Expr, Law, Op, Polymorph, Process, Properties, Rate, Result, bail};

/// A bound of this size or more is none.
pub(crate) const NO_BOUND: f64 = 1e15;

/// A reaction without kinetics, whose flux a FluxBalanceStepper finds. Its references with a coefficient are the
/// metabolites that must balance, apart from those in ExchangeList.
#[derive(Properties)]
#[dm(process, open)]
struct FluxBalanceProcess {
    /// The least flux: a number, or a law of any Variables and the time. If it is empty, there is no such bound.
    #[property(name = "LowerBound", formula)]
    lower: String,
    /// The greatest flux, in the same form.
    #[property(name = "UpperBound", formula)]
    upper: String,
    /// The genes that it needs, as in "a and (b or c)". Each is a reference, and is present while its Value is above 0.
    /// Without them the flux is 0.
    #[property(name = "GeneAssociation")]
    association: String,
    /// Pairs of a reference and an expression, such as the biomass. That Variable is not balanced, but changes at
    /// coefficient × expression × flux.
    #[property(name = "ExchangeList", formula)]
    exchanges: Polymorph,
    /// Pairs of a balanced reference and an expression that multiplies its coefficient.
    #[property(name = "StoichiometryList", formula)]
    stoichiometry: Polymorph,
    /// A reference to a Variable that a FluxObjectiveProcess keeps equal to this flux. The Activity is then that
    /// Variable, and not the flux at the start of the step.
    #[property(name = "FluxVariable")]
    variable: String,
    /// Further names for the reaction.
    #[property(name = "Aliases")]
    aliases: Polymorph,
}

/// The names in a list of `[reference expression]`.
pub(crate) fn row_names(property: &str, list: &Polymorph) -> Result<Vec<String>> {
    let name = |row: &Polymorph| match row {
        Polymorph::Tuple(items) if items.len() == 2 => Ok(items[0].to_text()?),
        _ => bail!("in {property}: it holds `{row}`; write each item as [ reference \"expression\" ]"),
    };
    list.items().iter().map(name).collect()
}

fn row_formula<'a>(law: &Law<'a>, property: &str, row: usize) -> Result<Expr<'a>> {
    law.formula_at(property, row, 1)?.ok_or_else(|| Error::new(format!("in {property}: an expression is empty")))
}

/// `sign` is that of the infinity which stands for no bound. The result is finite there, since the kernel takes an
/// infinite rate for the cause of any failure.
fn bound<'a>(law: &Law<'a>, text: &str, property: &str, sign: f64) -> Result<Expr<'a>> {
    let none = law.number(sign * NO_BOUND);
    // The number `inf` is no expression.
    let bound = match text.parse() {
        Ok(number) => law.number(number),
        Err(_) => law.formula(property)?.unwrap_or(none),
    };
    let is_infinite = law.apply(Op::Eq, &[bound, law.number(sign * f64::INFINITY)]);
    Ok(law.apply(Op::Select, &[is_infinite, none, bound]))
}

impl Process for FluxBalanceProcess {
    /// After the flux come rates that change nothing. They hand the Stepper its expressions, with the kernel's care for
    /// rules, switches and coupling: 1, which shows a module's scale of time; both bounds; whether each gene is present;
    /// and the factors in StoichiometryList.
    fn law(&self, law: &Law) -> Result {
        let mut terms = Vec::new();
        for (row, name) in row_names("ExchangeList", &self.exchanges)?.iter().enumerate() {
            let reference = law.reference(name)?;
            if reference.coefficient() == 0.0 {
                law.warn(&format!("`{name}` has the coefficient 0, so the flux does not change it"));
            }
            terms.push((reference, reference.coefficient() * row_formula(law, "ExchangeList", row)?));
        }
        let flux = if self.variable.is_empty() { law.activity() } else { law.reference(&self.variable)?.value() };
        law.reaction(Rate::new(flux).reversible().stoichiometry(terms));

        let hand_over = |expr| law.reaction(Rate::new(expr).stoichiometry([]));
        hand_over(law.number(1.0));
        hand_over(bound(law, &self.lower, "LowerBound", -1.0)?);
        hand_over(bound(law, &self.upper, "UpperBound", 1.0)?);
        for gene in Association::parse(&self.association)?.genes {
            hand_over(law.apply(Op::Lt, &[law.number(0.0), law.reference(&gene)?.value()]));
        }
        for (row, name) in row_names("StoichiometryList", &self.stoichiometry)?.iter().enumerate() {
            law.reference(name)?;
            hand_over(row_formula(law, "StoichiometryList", row)?);
        }
        Ok(())
    }
}
