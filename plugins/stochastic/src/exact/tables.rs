//! The tables for exact simulation, which all runs of a model share.

use super::direct::Direct;
use crate::mass_action::MassAction;
use crate::network::{Change, Law, Network};
use ecell_plugin_api::{Expr, Function, Setup};

/// The most counts that a firing changes in the inner loop.
pub(super) const MAX_WIDTH: usize = 4;

/// `scale · count + shift`: a count, a count less one, or just 1.
#[derive(Clone, Copy)]
pub(super) struct Factor {
    pub(super) place: usize,
    scale: f64,
    shift: f64,
    /// The least count at which the channel can fire.
    least: f64,
}

impl Factor {
    fn one(place: usize) -> Self {
        Self { place, scale: 0.0, shift: 1.0, least: f64::NEG_INFINITY }
    }

    fn count(place: usize, taken: f64, changes: &[Change]) -> Self {
        let consumed = changes.iter().find(|change| change.place == place).map_or(0.0, |change| -change.amount);
        let least = Some(consumed.max(taken)).filter(|&least| least > 0.0).unwrap_or(f64::NEG_INFINITY);
        Self { place, scale: 1.0, shift: -taken, least }
    }

    #[inline(always)]
    pub(super) fn at(&self, counts: &[f64]) -> f64 {
        counts[self.place] * self.scale + self.shift
    }

    /// The most that it can be while the channel can fire.
    #[inline(always)]
    pub(super) fn bound(&self, upper_counts: &[f64]) -> f64 {
        let upper = upper_counts[self.place];
        if upper < self.least { 0.0 } else { upper * self.scale + self.shift }
    }

    pub(super) fn is_count(&self) -> bool {
        self.scale != 0.0
    }

    pub(super) fn is_zero_at(&self, place: usize, count: usize) -> bool {
        self.is_count() && self.place == place && count as f64 + self.shift == 0.0
    }
}

/// What the inner loop needs of a channel. Its propensity is a rate constant times the factors. The whole of a law that
/// is not mass action stands in for the constant, and that of a drifting channel is 0.
#[repr(align(64))]
pub(super) struct Row {
    pub(super) factors: [Factor; 2],
    /// Padded with repeats of the first change.
    pub(super) places: [u32; MAX_WIDTH],
    /// NaN if a firing takes more than adding these, which fails the inner loop's test of the new counts.
    pub(super) amounts: [f64; MAX_WIDTH],
    /// Whether it consumes a count that is not one of its factors.
    pub(super) has_other_reactants: bool,
}

impl Row {
    /// The places that a firing changes, and their counts after it.
    #[inline(always)]
    pub(super) fn fire<const WIDTH: usize>(&self, counts: &[f64]) -> [(usize, f64); WIDTH] {
        std::array::from_fn(|i| (self.places[i] as usize, counts[self.places[i] as usize] + self.amounts[i]))
    }

    #[inline(always)]
    pub(super) fn propensity(&self, constant: f64, counts: &[f64]) -> f64 {
        constant * self.factors[0].at(counts) * self.factors[1].at(counts)
    }
}

/// What depends on a Variable.
#[derive(Clone, Default)]
pub(super) struct Dependants {
    /// The channels whose bounds depend on its upper count.
    pub(super) bounds: Vec<u32>,
    /// Positions in [`Tables::general`] of the laws that read it, or whose reactions consume it.
    pub(super) laws: Vec<u32>,
    pub(super) has_drifting_law: bool,
    pub(super) is_shared: bool,
}

#[derive(Default)]
pub(super) struct Tables {
    pub(super) network: Network,
    pub(super) rows: Vec<Row>,
    /// [`Network::width`].
    pub(super) width: usize,
    /// By place.
    pub(super) dependants: Vec<Dependants>,
    /// The places that have [`Dependants::bounds`].
    pub(super) bounded: Vec<usize>,
    /// The rate constant of every row.
    pub(super) constants: Function,
    /// The channels whose laws are not mass action and do not drift, each with its law.
    pub(super) general: Vec<(usize, Function)>,
    /// The channels whose laws drift, and those laws.
    pub(super) drifting: Vec<usize>,
    pub(super) drifting_laws: Function,
    /// Whether they are all mass action, and so as smooth as the steps that move their counts.
    pub(super) drifts_smoothly: bool,
    pub(super) has_fired_members: bool,
    pub(super) direct: Option<Direct>,
}

impl Tables {
    pub(super) fn new<'a>(setup: &'a Setup<'a>, network: Network, laws: &[Law<'a>]) -> Self {
        let has_fired_members = setup.members().any(|member| member.is_fired());
        let mut tables = Self { width: network.width(), network, has_fired_members, ..Self::default() };
        for variable in setup.states() {
            tables.dependants_of(variable.index()).is_shared = setup.is_shared(variable);
        }
        let constants: Vec<_> = laws.iter().map(|law| tables.add_row(setup, law)).collect();
        tables.constants = setup.compile(&constants);
        let drifting: Vec<_> = tables.drifting.iter().map(|&channel| laws[channel].propensity).collect();
        tables.drifting_laws = setup.compile(&drifting);
        tables.drifts_smoothly = drifting.iter().all(|&law| MassAction::of(law, **setup).is_some());
        tables.bounded =
            (0..tables.dependants.len()).filter(|&place| !tables.dependants[place].bounds.is_empty()).collect();
        for (row, channel) in tables.rows.iter_mut().zip(&tables.network.channels) {
            let is_watched = |change: &Change| {
                let dependants = &tables.dependants[change.place];
                dependants.is_shared || dependants.has_drifting_law || !dependants.laws.is_empty()
            };
            let is_long = channel.changes.len() > MAX_WIDTH;
            if has_fired_members || is_long || channel.amounts.is_some() || channel.changes.iter().any(is_watched) {
                row.amounts[0] = f64::NAN;
            }
        }
        tables.direct = Direct::new(&tables);
        tables
    }

    fn dependants_of(&mut self, place: usize) -> &mut Dependants {
        if place >= self.dependants.len() {
            self.dependants.resize(place + 1, Dependants::default());
        }
        &mut self.dependants[place]
    }

    /// Adds the next channel's row, and returns its rate constant.
    fn add_row<'a>(&mut self, setup: &Setup<'a>, law: &Law<'a>) -> Expr<'a> {
        let channel = self.rows.len();
        let changes = &self.network.channels[channel].changes;
        let padded: [Change; MAX_WIDTH] = std::array::from_fn(|i| *changes.get(i).unwrap_or(&changes[0]));
        let mut row = Row {
            factors: [Factor::one(changes[0].place); 2],
            places: padded.map(|change| change.place as u32),
            amounts: padded.map(|change| change.amount),
            has_other_reactants: false,
        };
        let reactants = law.changed.iter().zip(changes).filter(|(_, change)| change.amount < 0.0);
        let mut bounded: Vec<_> =
            reactants.map(|(&variable, _)| variable).filter(|&variable| !setup.variable(variable).drifts()).collect();
        let constant = if law.propensity.drifts() {
            self.drifting.push(channel);
            for variable in setup.reads(law.propensity) {
                self.dependants_of(variable.index()).has_drifting_law = true;
            }
            bounded.clear();
            setup.number(0.0)
        } else if let Some(MassAction { constant, counts }) = MassAction::of(law.propensity, **setup) {
            for (factor, (variable, taken)) in row.factors.iter_mut().zip(counts) {
                *factor = Factor::count(variable.index(), taken, changes);
                bounded.push(variable);
            }
            constant
        } else {
            let position = self.general.len() as u32;
            self.general.push((channel, setup.compile(&[law.propensity])));
            for variable in setup.reads(law.propensity).iter().chain(&bounded) {
                let laws = &mut self.dependants_of(variable.index()).laws;
                if laws.last() != Some(&position) {
                    laws.push(position);
                }
            }
            law.propensity
        };
        let is_factor = |place| row.factors.iter().any(|factor| factor.is_count() && factor.place == place);
        row.has_other_reactants = !bounded.iter().all(|variable| is_factor(variable.index()));
        bounded.sort_unstable();
        bounded.dedup();
        for variable in bounded {
            self.dependants_of(variable.index()).bounds.push(channel as u32);
        }
        self.rows.push(row);
        constant
    }
}
