//! What a Stepper's Processes say: the metabolic network, and the expressions that its numbers come from.

use crate::association::Association;
use crate::flux::{NO_BOUND, row_names};
use crate::objective;
use crate::program::{Bounds, Program};
use ecell_plugin_api::{Error, Expr, Function, Member, Reaction, Result, Setup, Variable, bail};
use std::collections::HashMap;
use std::ops::Range;

/// A reaction. *Inputs* are the outputs of [`Network::inputs`].
pub(crate) struct Column {
    pub(crate) member: usize,
    pub(crate) name: String,
    term: String,
    /// The position among the inputs of its scale of time. Its bounds follow, and then its genes.
    first_input: usize,
    association: Association,
    /// The association's genes, by position in [`Network::genes`].
    pub(crate) genes: Vec<usize>,
    /// The flux that a setting has given it.
    fixed: Option<f64>,
    /// Its Activity stays as it is through a step.
    pub(crate) is_held: bool,
}

/// A coefficient of the stoichiometric matrix.
struct Entry {
    row: usize,
    column: usize,
    coefficient: f64,
    /// The inputs that multiply it.
    factors: Vec<usize>,
}

/// A flux changes a state at the rate of an input times that flux.
pub(crate) struct Exchange {
    pub(crate) state: usize,
    pub(crate) column: usize,
    input: usize,
}

/// A weighted sum of fluxes that a state equals.
pub(crate) struct Sum {
    pub(crate) member: usize,
    pub(crate) state: usize,
    /// The FullID of that Variable.
    pub(crate) name: String,
    pub(crate) sign: f64,
    weights: Vec<(usize, f64)>,
}

/// The numbers of a [`Program`] that may change: the bounds, and the coefficients.
pub(crate) type Data = (Vec<Bounds>, Vec<f64>);

#[derive(Default)]
pub(crate) struct Network {
    pub(crate) columns: Vec<Column>,
    rows: usize,
    entries: Vec<Entry>,
    pub(crate) exchanges: Vec<Exchange>,
    pub(crate) sums: Vec<Sum>,
    /// Their FullIDs.
    pub(crate) genes: Vec<String>,
    /// The weights of what is optimised, and the sign with which that is maximised.
    objective: Vec<(usize, f64)>,
    pub(crate) sign: f64,
    pub(crate) inputs: Function,
    pub(crate) input_count: usize,
    /// The states that are sums.
    pub(crate) unknowns: Range<usize>,
    /// By column, whether the run may change each bound.
    pub(crate) is_movable: Vec<[bool; 2]>,
    /// Whether the run may change a bound or a coefficient.
    pub(crate) is_dynamic: bool,
}

impl Sum {
    pub(crate) fn value(&self, fluxes: &[f64]) -> f64 {
        self.weights.iter().fold(0.0, |sum, &(column, weight)| sum + weight * fluxes[column])
    }
}

fn text(member: Member, property: &str) -> Result<String> {
    Ok(member.property(property).unwrap_or_default().to_text()?)
}

fn id_of(full_id: &str) -> &str {
    full_id.rsplit(':').next().unwrap_or(full_id)
}

fn changes(expr: &Expr) -> bool {
    expr.varies() || expr.drifts()
}

/// Positions by FullID and by ID.
struct Names<'n>(HashMap<&'n str, Vec<usize>>);

impl<'n> Names<'n> {
    fn new(full_ids: impl Iterator<Item = &'n String>) -> Self {
        let mut names = HashMap::<_, Vec<_>>::new();
        for (position, full_id) in full_ids.enumerate() {
            names.entry(full_id.as_str()).or_default().push(position);
            names.entry(id_of(full_id)).or_default().push(position);
        }
        Self(names)
    }

    fn find(&self, name: &str) -> Result<Option<usize>> {
        match self.0.get(name).map(Vec::as_slice) {
            None => Ok(None),
            Some(&[position]) => Ok(Some(position)),
            Some(_) => bail!("`{name}` is ambiguous; give its FullID"),
        }
    }
}

struct Builder<'a> {
    setup: &'a Setup<'a>,
    network: Network,
    inputs: Vec<Expr<'a>>,
    states: HashMap<Variable, usize>,
    rows: HashMap<Variable, usize>,
    genes: HashMap<Variable, usize>,
}

impl<'a> Builder<'a> {
    /// `rates` are as `FluxBalanceProcess::law` states them.
    fn add_column(&mut self, rates: &[Reaction<'a>]) -> Result {
        let (network, member) = (&mut self.network, self.setup.member(rates[0].member()));
        let (column, first_input) = (network.columns.len(), self.inputs.len());
        let association = Association::parse(&text(member, "GeneAssociation")?)?;
        let names = |property| row_names(property, &member.property(property).unwrap_or_default());
        let (exchanged, scaled) = (names("ExchangeList")?, names("StoichiometryList")?);
        if rates.len() != 4 + association.genes.len() + scaled.len() {
            bail!("{} is of another build of FluxBalanceProcess; keep one such library", member.term());
        }
        self.inputs.extend(rates[1..].iter().map(|rate| rate.rate()));
        let first_factor = self.inputs.len() - scaled.len();
        let switches = self.inputs[first_input + 3..first_factor].iter().any(changes);
        network.is_movable.push([1, 2].map(|side| switches || changes(&self.inputs[first_input + side])));
        network.is_dynamic |= self.inputs[first_input..].iter().any(changes);

        let mut variables = HashMap::new();
        for reference in member.references() {
            if reference.coefficient != 0.0 && !exchanged.iter().any(|name| *name == reference.name) {
                let row = self.rows.len();
                let factors = scaled.iter().zip(first_factor..).filter(|(name, _)| **name == reference.name);
                network.entries.push(Entry {
                    row: *self.rows.entry(reference.variable).or_insert(row),
                    column,
                    coefficient: reference.coefficient,
                    factors: factors.map(|factor| factor.1).collect(),
                });
            }
            variables.entry(reference.name).or_insert(reference.variable);
        }
        for (variable, coefficient) in rates[0].stoichiometry() {
            network.exchanges.push(Exchange { state: self.states[&variable], column, input: self.inputs.len() });
            self.inputs.push(coefficient);
        }
        let gene = |name: &String| {
            let variable = variables[name.as_str()];
            *self.genes.entry(variable).or_insert_with(|| {
                network.genes.push(self.setup.variable_name(variable));
                network.genes.len() - 1
            })
        };
        let genes = association.genes.iter().map(gene).collect();
        let fixed = member.property("FixedActivity").and_then(|value| value.to_real().ok());
        network.columns.push(Column {
            member: rates[0].member(),
            name: member.name(),
            term: member.term(),
            first_input,
            association,
            genes,
            fixed: fixed.filter(|flux| !flux.is_nan()),
            is_held: text(member, "FluxVariable")?.is_empty(),
        });
        Ok(())
    }

    fn sum(&self, position: usize, reactions: &Names) -> Result<Sum> {
        let member = self.setup.member(position);
        let target = member.references().find(|reference| reference.coefficient != 0.0).map(|to| to.variable);
        let Some((variable, &state)) = target.and_then(|variable| Some((variable, self.states.get(&variable)?))) else {
            bail!("{} cannot set its Variable; give it one of its own, which is not Fixed", member.term());
        };
        let mut weights = Vec::new();
        for (name, weight) in objective::weights(&member.property("FluxList").unwrap_or_default())? {
            let Some(column) = reactions.find(&name)? else {
                bail!(
                    "the FluxList of {} names `{name}`, which is no FluxBalanceProcess of this Stepper",
                    member.term()
                );
            };
            weights.push((column, weight));
        }
        let (name, sign) = (self.setup.variable_name(variable), objective::sign(&text(member, "Sense")?)?);
        Ok(Sum { member: position, state, name, sign, weights })
    }
}

impl Network {
    /// `objective` names a sum's Variable or a reaction, or is empty for the first sum that has a sense.
    pub(crate) fn new<'a>(setup: &'a Setup<'a>, objective: &str) -> Result<Self> {
        let is_foreign = |member: &Member| !matches!(&*member.class(), "FluxBalanceProcess" | "FluxObjectiveProcess");
        if let Some(member) = setup.members().find(is_foreign) {
            bail!("{} is no FluxBalanceProcess; give it the StepperID of another Stepper", member.term());
        }
        let states: HashMap<_, _> = setup.states().into_iter().zip(0..).collect();
        let network = Self { unknowns: states.len() - setup.algebraic_count()..states.len(), ..Self::default() };
        let (inputs, rows, genes) = Default::default();
        let mut builder = Builder { setup, network, inputs, states, rows, genes };
        for rates in setup.reactions().collect::<Vec<_>>().chunk_by(|a, b| a.member() == b.member()) {
            builder.add_column(rates)?;
        }
        let reactions = Names::new(builder.network.columns.iter().map(|column| &column.name));
        let sums = setup.members().enumerate().filter(|(_, member)| member.class() == "FluxObjectiveProcess");
        let sums = sums.map(|(position, _)| builder.sum(position, &reactions)).collect::<Result<Vec<_>>>()?;
        let Some(first) = sums.iter().find(|sum| sum.sign != 0.0) else {
            bail!("it has nothing to optimise; give it a FluxObjectiveProcess whose Sense is maximize or minimize");
        };
        let (objective, sign) = match Names::new(sums.iter().map(|sum| &sum.name)).find(objective)? {
            _ if objective.is_empty() => (first.weights.clone(), first.sign),
            Some(sum) if sums[sum].sign != 0.0 => (sums[sum].weights.clone(), sums[sum].sign),
            _ if let Some(column) = reactions.find(objective)? => (vec![(column, 1.0)], 1.0),
            _ => bail!(
                "its Objective is `{objective}`; name one of its reactions, or an objective such as {}",
                first.name
            ),
        };
        if let Some(variable) = builder.rows.keys().filter(|variable| builder.states.contains_key(variable)).min() {
            let term = setup.variable_term(*variable);
            bail!(
                "{term} is balanced in one reaction and changed by another; put it in the ExchangeList of all or none"
            );
        }
        let (inputs, input_count, rows) = (setup.compile(&builder.inputs), builder.inputs.len(), builder.rows.len());
        Ok(Self { rows, sums, objective, sign, inputs, input_count, ..builder.network })
    }

    /// The bounds of a column. `deleted` is a gene that counts as absent.
    pub(crate) fn bounds(&self, column: usize, inputs: &[f64], deleted: Option<usize>) -> Bounds {
        let Column { first_input, association, genes, fixed, .. } = &self.columns[column];
        let own = &inputs[*first_input..];
        let bounds = match *fixed {
            Some(flux) => [flux; 2],
            None if association.holds(|gene| own[3 + gene] != 0.0 && Some(genes[gene]) != deleted) => [own[1], own[2]],
            None => [0.0; 2],
        };
        bounds.map(|bound| if bound.abs() >= NO_BOUND { bound * f64::INFINITY } else { bound / own[0] })
    }

    pub(crate) fn data(&self, inputs: &[f64]) -> Result<Data> {
        let bounds: Vec<_> = (0..self.columns.len()).map(|column| self.bounds(column, inputs, None)).collect();
        let coefficient = |entry: &Entry| {
            let time_scale = inputs[self.columns[entry.column].first_input];
            entry.factors.iter().fold(entry.coefficient, |product, &factor| product * inputs[factor] / time_scale)
        };
        let coefficients: Vec<_> = self.entries.iter().map(coefficient).collect();
        let fault = |what: &str, column: usize| {
            Err(Error::new(format!("{what} of {} is not a number; check what it reads", self.columns[column].term)))
        };
        if let Some(column) = bounds.iter().position(|bounds| bounds.iter().any(|bound| bound.is_nan())) {
            return fault("a bound", column);
        }
        match coefficients.iter().position(|coefficient| !coefficient.is_finite()) {
            Some(entry) => fault("a coefficient", self.entries[entry].column),
            None => Ok((bounds, coefficients)),
        }
    }

    /// `data` with 0 for the moving bounds below `negligible`; `None` if there are none. This is for a problem that is
    /// infeasible otherwise: the substrate in a bound's law may have overshot 0 within another Stepper's tolerance.
    pub(crate) fn without_negligible_bounds(&self, data: &Data, negligible: f64) -> Option<Data> {
        let mut rounded = data.clone();
        for (bound, &is_movable) in rounded.0.iter_mut().flatten().zip(self.is_movable.iter().flatten()) {
            if is_movable && bound.abs() < negligible {
                *bound = 0.0;
            }
        }
        (rounded != *data).then_some(rounded)
    }

    /// The rate of change of an exchange's state, for each unit of flux.
    pub(crate) fn yield_of(&self, exchange: &Exchange, inputs: &[f64]) -> f64 {
        inputs[exchange.input] * inputs[self.columns[exchange.column].first_input]
    }

    pub(crate) fn program(&self, (bounds, coefficients): &Data) -> Program {
        let mut rows = vec![Vec::new(); self.rows];
        for (entry, &coefficient) in self.entries.iter().zip(coefficients) {
            rows[entry.row].push((entry.column, coefficient));
        }
        Program::new(rows, bounds, self.objective.iter().map(|&(column, weight)| (column, self.sign * weight)))
    }

    /// Says which reaction has bounds that no flux can meet, if one has.
    pub(crate) fn crossed_bounds(&self, bounds: &[Bounds]) -> Option<String> {
        let (column, [lower, upper]) = self.columns.iter().zip(bounds).find(|(_, [lower, upper])| lower > upper)?;
        Some(format!("the lower bound {lower} of {} is above its upper bound {upper}", column.term))
    }

    /// Differs between networks that would give other fluxes for the same [`Data`].
    pub(crate) fn fingerprint(&self) -> u64 {
        let entries = self.entries.iter().flat_map(|entry| [entry.row as u64, entry.column as u64]);
        let weights = self.objective.iter().flat_map(|&(column, weight)| [column as u64, weight.to_bits()]);
        let words = entries.chain(weights).chain([self.columns.len() as u64, self.sign.to_bits()]);
        let mix = |hash: u64, word: u64| (hash ^ word).wrapping_mul(0x100_0000_01b3).rotate_left(29);
        words.chain([self.is_dynamic.into()]).fold(0xcbf2_9ce4_8422_2325, mix)
    }
}
