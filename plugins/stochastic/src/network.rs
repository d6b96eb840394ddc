//! A Stepper's reactions as one-way channels, and the rules that all the stochastic methods share.

use crate::counts::ROUNDING;
use ecell_plugin_api::{DiscreteRun, Error, Expr, Function, Result, Run, Setup, Shape, Variable, bail};

/// What a firing adds to a count.
#[derive(Clone, Copy, Default)]
pub(crate) struct Change {
    /// Where the count is in the Stepper's array of values.
    pub(crate) place: usize,
    pub(crate) amount: f64,
}

impl Change {
    /// Whether it would take its count below zero.
    pub(crate) fn overdraws(self, counts: &[f64]) -> bool {
        self.amount < 0.0 && counts[self.place] + self.amount < 0.0
    }
}

/// One direction of a reaction.
pub(crate) struct Channel {
    pub(crate) member: usize,
    /// The amounts are 0 here if they are computed.
    pub(crate) changes: Box<[Change]>,
    /// Computes the amounts, unless they are plain numbers.
    pub(crate) amounts: Option<Function>,
}

impl Channel {
    pub(crate) fn lacks_reactants(&self, counts: &[f64]) -> bool {
        self.changes.iter().any(|change| change.overdraws(counts))
    }

    /// The propensity to use, given what the law says. A law need not make sense where the reaction cannot fire.
    #[inline]
    pub(crate) fn admit(&self, propensity: f64, run: &mut DiscreteRun, time: f64) -> Result<f64> {
        match is_valid(propensity) {
            true => Ok(propensity),
            false if is_undershoot(propensity, time, run) || self.lacks_reactants(run.values(time)) => Ok(0.0),
            false => Err(self.invalid(propensity, run)),
        }
    }

    /// Puts what [`Self::amounts`] has computed into a copy of [`Self::changes`].
    pub(crate) fn set_amounts(&self, changes: &mut [Change], amounts: &[f64], run: &Run) -> Result {
        for (change, &amount) in changes.iter_mut().zip(amounts) {
            if !amount.is_finite() {
                bail!("a coefficient of {} is {amount}; check its formula", run.member_term(self.member));
            }
            change.amount = amount;
        }
        Ok(())
    }

    #[cold]
    pub(crate) fn invalid(&self, propensity: f64, run: &Run) -> Error {
        let remedy = match propensity < 0.0 {
            true => "write each direction as a reaction of its own, with a law that is never negative",
            false => "check its law for a division by zero, an overflow or a value that is not set",
        };
        Error::new(format!("the propensity of {} is {propensity}; {remedy}", run.member_term(self.member)))
    }
}

pub(crate) fn is_valid(propensity: f64) -> bool {
    (0.0..f64::INFINITY).contains(&propensity)
}

/// Whether a propensity is negative by too little to mean anything: a millionth of a firing over the time so far.
/// Rounding and the solvers of other Steppers cause that.
pub(crate) fn is_undershoot(propensity: f64, time: f64, run: &Run) -> bool {
    (-1e-6..0.0).contains(&(propensity * time.abs().max(run.step_interval())))
}

#[derive(Default)]
pub(crate) struct Network {
    pub(crate) channels: Vec<Channel>,
    /// The Variables that the channels change, and their places.
    pub(crate) species: Vec<(Variable, usize)>,
}

/// What is known of a channel only while the model is compiled.
pub(crate) struct Law<'a> {
    pub(crate) propensity: Expr<'a>,
    pub(crate) changed: Vec<Variable>,
}

impl Network {
    /// The network, and the law of each channel. Reactions that change nothing are left out.
    pub(crate) fn new<'a>(setup: &Setup<'a>, place: impl Fn(Variable) -> usize) -> Result<(Self, Vec<Law<'a>>)> {
        let (mut channels, mut laws, mut unclear) = (Vec::new(), Vec::new(), Vec::new());
        for reaction in setup.reactions() {
            let terms = reaction.stoichiometry().filter(|(_, amount)| !matches!(amount.shape(), Shape::Number(0.0)));
            let (changed, amounts): (Vec<_>, Vec<_>) = terms.unzip();
            if changed.is_empty() {
                continue;
            }
            let Some(directions) = reaction.directions() else {
                unclear.push(setup.member(reaction.member()).term());
                continue;
            };
            let number = |amount: &Expr| if let Shape::Number(number) = amount.shape() { Some(number) } else { None };
            let numbers: Option<Vec<_>> = amounts.iter().map(number).collect();
            for (propensity, sign) in directions.into_iter().zip([1.0, -1.0]) {
                let Some(propensity) = propensity else { continue };
                let change = |(i, &variable): (usize, &Variable)| Change {
                    place: place(variable),
                    amount: numbers.as_ref().map_or(0.0, |numbers| sign * numbers[i]),
                };
                let compile = || setup.compile(&amounts.iter().map(|&amount| sign * amount).collect::<Vec<_>>());
                channels.push(Channel {
                    member: reaction.member(),
                    changes: changed.iter().enumerate().map(change).collect(),
                    amounts: numbers.is_none().then(compile),
                });
                laws.push(Law { propensity, changed: changed.clone() });
            }
        }
        if !unclear.is_empty() {
            bail!(
                "a stochastic method needs the two directions of a reversible reaction apart, and they cannot be told \
                 from the law of {}; write it as `forward - backward`, or as two irreversible reactions",
                unclear.join(", ")
            );
        }
        let species = setup.states().into_iter().map(|variable| (variable, place(variable))).collect();
        Ok((Self { channels, species }, laws))
    }

    /// The most counts that a channel changes.
    pub(crate) fn width(&self) -> usize {
        self.channels.iter().map(|channel| channel.changes.len()).max().unwrap_or(0)
    }

    /// The species that has the most molecules.
    pub(crate) fn largest(&self, counts: &[f64]) -> Option<(Variable, f64)> {
        self.amounts(counts).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The species that are present.
    fn amounts(&self, counts: &[f64]) -> impl Iterator<Item = (Variable, f64)> + Clone {
        self.species.iter().map(|&(variable, place)| (variable, counts[place])).filter(|&(_, count)| count > 0.0)
    }

    /// An amount that shows the model not to be in molecules: all are below one, or most are far below.
    pub(crate) fn trace_amount(&self, counts: &[f64]) -> Option<(Variable, f64)> {
        let mut traces = self.amounts(counts).filter(|&(_, count)| count < 0.01);
        let are_most = 2 * traces.clone().count() > self.amounts(counts).count();
        if are_most { traces.next() } else { self.largest(counts).filter(|&(_, count)| count < 1.0 - ROUNDING) }
    }
}

/// Refuses a model that has a [`Network::trace_amount`].
pub(crate) fn check_units(trace: Option<(Variable, f64)>, run: &Run) -> Result {
    let Some((variable, count)) = trace else { return Ok(()) };
    bail!(
        "a stochastic method counts molecules, but the amounts are below one, such as {count:e} for {}; if the model is \
         in moles or concentrations, declare its units and give its compartments their true sizes, or use `--method ode`",
        run.variable_term(variable)
    )
}

pub(crate) fn check_epsilon(epsilon: f64) -> Result {
    if epsilon > 1.0 {
        bail!("Epsilon is a relative change, so it must be at most 1; 0.03 is usual");
    }
    Ok(())
}

/// The longest interval from `time` over which a rate that moves by itself is trusted to show at a few points.
pub(crate) fn longest_look(time: f64, run: &Run) -> f64 {
    run.step_interval() + time.abs() / 16.0
}
