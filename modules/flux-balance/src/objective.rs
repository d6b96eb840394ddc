//! A weighted sum of fluxes, to optimise or to read.

use ecell_plugin_api::{Law, Polymorph, Process, Properties, Result, bail};

/// Keeps a Variable equal to a weighted sum of its FluxBalanceStepper's fluxes at all times, so that any law may read
/// it. That is the one reference whose coefficient is not 0. The Stepper's Objective says which sum is optimised.
#[derive(Properties)]
#[dm(process)]
struct FluxObjectiveProcess {
    /// Pairs of a FluxBalanceProcess, by ID or FullID, and its weight.
    #[property(name = "FluxList")]
    fluxes: Polymorph,
    /// "maximize" or "minimize"; or "none" for a sum that is only read.
    #[property(name = "Sense", default = "maximize")]
    sense: String,
}

/// The sign of the sum that is maximised; 0 if it is only read.
pub(crate) fn sign(sense: &str) -> Result<f64> {
    match sense {
        "maximize" => Ok(1.0),
        "minimize" => Ok(-1.0),
        "none" => Ok(0.0),
        other => bail!("in Sense: it is `{other}`; use maximize, minimize or none"),
    }
}

pub(crate) fn weights(list: &Polymorph) -> Result<Vec<(String, f64)>> {
    let pair = |row: &Polymorph| match row.items() {
        [name, weight] if weight.to_real().is_ok_and(f64::is_finite) => Ok((name.to_text()?, weight.to_real()?)),
        _ => bail!("in FluxList: it holds `{row}`; write each item as [ reaction weight ], with a finite weight"),
    };
    list.items().iter().map(pair).collect()
}

impl Process for FluxObjectiveProcess {
    fn law(&self, law: &Law) -> Result {
        sign(&self.sense)?;
        weights(&self.fluxes)?;
        let targets: Vec<_> = law.references().filter(|reference| reference.coefficient() != 0.0).collect();
        let [target] = targets[..] else {
            bail!("it needs one Variable to hold the sum; give just that reference the coefficient 1");
        };
        // As an algebraic unknown, the Variable is solved for at the start and after every jump.
        law.residual(target.value() - law.activity());
        Ok(())
    }
}
