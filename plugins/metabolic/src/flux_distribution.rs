//! The hybrid of kinetics and flux analysis of Yugi et al. 2005, Theor Biol Med Model 2:42.

use ecell_plugin_api::{
    DifferentialRun, DifferentialStepper, Error, Law, Member, MemberReference, Polymorph, Process, Properties, Result,
    Setup, Step, Variable, bail,
};
use nalgebra::{DMatrix, DVector};
use std::collections::HashMap;
use std::sync::Arc;

/// How many pseudo-inverses are kept, one for each set of blocked reactions.
const MAX_INVERSES: usize = 32;
/// The most Variables times reactions. The matrices are dense.
const MAX_ENTRIES: usize = 25_000_000;

/// A reaction without kinetics, whose flux a FluxDistributionStepper works out.
#[derive(Properties)]
#[dm(process)]
struct QuasiDynamicFluxProcess {
    /// Whether the flux must not be negative.
    #[property(name = "Irreversible")]
    is_irreversible: bool,
    /// The names of the references whose Variables it is to balance; all, if none is given.
    #[property(name = "FluxDistributionList")]
    balanced: Polymorph,
    /// Accepted from E-Cell 3 models; has no effect.
    #[property(name = "Vmax")]
    vmax: f64,
}

impl Process for QuasiDynamicFluxProcess {
    fn law(&self, law: &Law) -> Result {
        law.rate(law.activity());
        Ok(())
    }
}

/// Gives its QuasiDynamicFluxProcesses the fluxes that best cancel what other Steppers do to their Variables: the
/// least-squares solution of least norm. It solves again whenever one of those Steppers steps, and StepInterval has no
/// effect.
#[derive(Clone, Properties)]
#[dm(differential_stepper, restartable, state_version = 1)]
struct FluxDistributionStepper {
    /// Singular values of the stoichiometry up to this count as 0.
    #[property(name = "Epsilon", default = 1e-6, positive)]
    epsilon: f64,
    #[state]
    change: Vec<f64>,
    network: Arc<Network>,
    /// The pseudo-inverse for each set of blocked reactions met so far. The first has none blocked.
    inverses: Vec<(Vec<bool>, Arc<DMatrix<f64>>)>,
    is_blocked: Vec<bool>,
    velocities: DVector<f64>,
    fluxes: DVector<f64>,
}

#[derive(Default)]
struct Network {
    /// States by members.
    stoichiometry: DMatrix<f64>,
    is_irreversible: Vec<bool>,
}

/// The references of a member that take part in the balance.
fn balanced<'a>(setup: &Setup, member: Member<'a>) -> Result<Vec<MemberReference<'a>>> {
    let list = member.property("FluxDistributionList").unwrap_or(Polymorph::None);
    if list.items().is_empty() {
        return Ok(member.references().collect());
    }
    let find = |item: &Polymorph| {
        let wanted = item.to_text()?;
        // E-Cell 3 saves FullIDs in place of the names.
        let is_named = |variable: Variable| wanted.contains(':') && setup.variable_name(variable).ends_with(&wanted);
        match member.references().find(|reference| reference.name == wanted || is_named(reference.variable)) {
            Some(reference) => Ok(reference),
            None => {
                bail!("the FluxDistributionList of {} names `{wanted}`, which it does not reference", member.name())
            }
        }
    };
    list.items().iter().map(find).collect()
}

impl FluxDistributionStepper {
    /// The place in `inverses` of the one without the blocked reactions.
    fn inverse(&mut self) -> Result<usize> {
        if let Some(place) = self.inverses.iter().position(|(is_blocked, _)| *is_blocked == self.is_blocked) {
            return Ok(place);
        }
        let mut matrix = self.network.stoichiometry.clone();
        matrix
            .column_iter_mut()
            .zip(&self.is_blocked)
            .filter(|(_, blocked)| **blocked)
            .for_each(|(mut c, _)| c.fill(0.0));
        let inverse = match matrix.is_empty() {
            true => matrix.transpose(),
            false => {
                let svd = matrix.try_svd(true, true, f64::EPSILON, 1000 * self.is_blocked.len());
                let inverse = svd.and_then(|svd| svd.pseudo_inverse(self.epsilon).ok());
                inverse.ok_or_else(|| Error::new("the stoichiometry has no pseudo-inverse; check its coefficients"))?
            }
        };
        if self.inverses.len() == MAX_INVERSES {
            self.inverses.remove(1);
        }
        self.inverses.push((self.is_blocked.clone(), Arc::new(inverse)));
        Ok(self.inverses.len() - 1)
    }

    /// Solves for the fluxes, blocking irreversible reactions until none runs backwards.
    fn distribute(&mut self) -> Result {
        self.is_blocked.fill(false);
        loop {
            let place = self.inverse()?;
            self.fluxes.gemv(-1.0, &self.inverses[place].1, &self.velocities, 0.0);
            let (rounding, mut is_done) = (1e-12 * self.fluxes.amax(), true);
            for (member, flux) in self.fluxes.iter_mut().enumerate() {
                if self.is_blocked[member] {
                    *flux = 0.0;
                } else if self.network.is_irreversible[member] && *flux < 0.0 {
                    if *flux < -rounding {
                        (self.is_blocked[member], is_done) = (true, false);
                    }
                    *flux = 0.0;
                }
            }
            if is_done {
                return Ok(());
            }
        }
    }
}

impl DifferentialStepper for FluxDistributionStepper {
    const FOLLOWS: bool = true;
    const ORDER: u32 = 1;

    fn initialize(&mut self, setup: &Setup) -> Result {
        let rows: HashMap<_, _> = setup.states().into_iter().zip(0..).collect();
        let (states, members) = (rows.len(), setup.members().len());
        if states.saturating_mul(members) > MAX_ENTRIES {
            bail!(
                "{states} Variables times {members} reactions are more than {MAX_ENTRIES}; give each independent part of \
                 the network a FluxDistributionStepper of its own"
            );
        }
        let mut network = Network { stoichiometry: DMatrix::zeros(states, members), is_irreversible: Vec::new() };
        for (column, member) in setup.members().enumerate() {
            if member.class() != "QuasiDynamicFluxProcess" {
                bail!("{} is no QuasiDynamicFluxProcess; give it the StepperID of another Stepper", member.name());
            }
            for MemberReference { variable, coefficient, .. } in balanced(setup, member)? {
                if let Some(&row) = rows.get(&variable) {
                    network.stoichiometry[(row, column)] += coefficient;
                }
            }
            let is_irreversible = member.property("Irreversible").map_or(Ok(0), |value| value.to_integer())?;
            network.is_irreversible.push(is_irreversible != 0);
        }
        (self.change, self.velocities) = (vec![0.0; states], DVector::zeros(states));
        (self.is_blocked, self.fluxes) = (vec![false; members], DVector::zeros(members));
        (self.network, self.inverses) = (Arc::new(network), Vec::new());
        self.inverse().map(drop)
    }

    fn step(&mut self, run: &mut DifferentialRun, step: Step) -> Result<f64> {
        run.foreign_velocities(self.velocities.as_mut_slice())?;
        self.distribute()?;
        for (member, &flux) in self.fluxes.iter().enumerate() {
            run.set_activity(member, flux)?;
        }
        // The fluxes hold until the step is cut, so any length will do.
        let end = (step.time + step.time.abs().max(1.0)).min(step.limit);
        run.rates(step.time, step.values, &mut self.change)?;
        self.change.iter_mut().for_each(|change| *change *= end - step.time);
        step.end_values.iter_mut().zip(step.values.iter().zip(&self.change)).for_each(|(end, (y, dy))| *end = y + dy);
        Ok(end)
    }

    fn interpolant(&mut self, coefficients: &mut [f64]) -> usize {
        coefficients[..self.change.len()].copy_from_slice(&self.change);
        1
    }
}
