//! Linear programs over fluxes. Only this module knows the LP library.

use crate::reduction::{Reduction, Terms};
use microlp::{ComparisonOp, OptimizationDirection, Problem, Solution, SolveOptions, SolveOutcome, Variable};
use std::sync::Arc;

/// How far a solution may miss a bound or a balance. Biomass reactions have coefficients down to 1e-6.
pub(crate) const FEASIBILITY: f64 = 1e-9;
/// How far a bound may move without a new formulation, beyond ten times its size.
const REACH: f64 = 1000.0;

/// Lower and upper.
pub(crate) type Bounds = [f64; 2];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Failure {
    Infeasible,
    Unbounded,
    Numerical(String),
}

pub(crate) type Outcome<T> = Result<T, Failure>;

impl From<microlp::Error> for Failure {
    fn from(error: microlp::Error) -> Self {
        match error {
            microlp::Error::Infeasible => Self::Infeasible,
            microlp::Error::Unbounded => Self::Unbounded,
            other => Self::Numerical(other.to_string()),
        }
    }
}

/// `S v = 0` within bounds. The last column is no reaction: a last row makes it the objective, which is maximised.
#[derive(Clone)]
pub(crate) struct Program {
    reduction: Arc<Reduction>,
    pub(crate) bounds: Vec<Bounds>,
}

#[derive(Clone, Copy)]
pub(crate) enum Goal {
    /// The greatest value of a column times a sign.
    Extreme(usize, f64),
    /// The least `Σ wⱼ |vⱼ|`, with weights scattered from 1 to 1 plus this number.
    LeastFlux(f64),
    /// Any solution, from which [`Optimum::extreme`] can go on. This is the most that it can find.
    Probe(f64),
}

/// A bound that is a variable of the LP, fixed at its value, since the library can change no other bound in place.
#[derive(Clone)]
struct Movable {
    column: usize,
    side: usize,
    variable: Variable,
    value: f64,
    range: Bounds,
}

/// A flux is the sum of these variables times their factors.
type Parts = Vec<(Variable, f64)>;

/// A solved program, from whose basis others are solved by the dual simplex method.
#[derive(Clone)]
pub(crate) struct Optimum {
    solution: Solution,
    /// By column.
    parts: Arc<[Parts]>,
    movables: Vec<Movable>,
    probe: Option<Variable>,
}

fn solved(outcome: Result<SolveOutcome, microlp::Error>) -> Outcome<Solution> {
    outcome?.into_solution().map_err(|_| Failure::Numerical("the solver stopped early".into()))
}

/// A number from 0 to 1 for each column, with no linear relation between them.
fn scatter(column: usize) -> f64 {
    let mix = |bits: u64, _| (bits ^ (bits >> 31)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((0..3).fold(column as u64 + 1, mix) >> 11) as f64 / (1u64 << 53) as f64
}

fn check(bounds: &[Bounds]) -> Outcome<()> {
    let is_empty = |&[lower, upper]: &Bounds| lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY;
    if bounds.iter().any(is_empty) { Err(Failure::Infeasible) } else { Ok(()) }
}

fn scaled(parts: &Parts, by: f64) -> impl Iterator<Item = (Variable, f64)> {
    parts.iter().map(move |&(variable, factor)| (variable, by * factor))
}

/// The bounds that its columns put on the flux of a subset.
fn common_bounds(subset: &Terms, bounds: &[Bounds]) -> Outcome<Bounds> {
    let [lower, upper] = subset.iter().fold([f64::NEG_INFINITY, f64::INFINITY], |[lower, upper], &(column, factor)| {
        let [a, b] = bounds[column].map(|bound| bound / factor);
        [lower.max(a.min(b)), upper.min(a.max(b))]
    });
    if lower - upper > FEASIBILITY * lower.abs().max(1.0) {
        Err(Failure::Infeasible)
    } else {
        Ok([lower.min(upper), upper])
    }
}

impl Program {
    pub(crate) fn new(mut rows: Vec<Terms>, bounds: &[Bounds], objective: impl Iterator<Item = (usize, f64)>) -> Self {
        rows.push(objective.chain([(bounds.len(), -1.0)]).collect());
        let reduction = Arc::new(Reduction::new(rows, bounds.len() + 1));
        Self { reduction, bounds: [bounds, &[[f64::NEG_INFINITY, f64::INFINITY]]].concat() }
    }

    /// The objective's column.
    pub(crate) fn objective(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(crate) fn optimize(&self, is_movable: &[[bool; 2]]) -> Outcome<Optimum> {
        self.solve(Goal::Extreme(self.objective(), 1.0), is_movable)
    }

    /// Solves for `goal` with the objective at `floor` or above, and keeps that bound. Where rounding puts the floor
    /// out of reach, it is lowered a little.
    pub(crate) fn solve_above(&mut self, floor: f64, goal: Goal, is_movable: &[[bool; 2]]) -> Outcome<Optimum> {
        let objective = self.objective();
        let mut attempt = |slack: f64| {
            self.bounds[objective][0] = floor - slack * floor.abs().max(1.0);
            self.solve(goal, is_movable)
        };
        attempt(0.0).or_else(|_| attempt(FEASIBILITY)).or_else(|_| attempt(100.0 * FEASIBILITY)).map_err(|failure| {
            let lost = || Failure::Numerical("the optimum could not be reached again".into());
            if failure == Failure::Infeasible { lost() } else { failure }
        })
    }

    /// `is_movable` marks the bounds that [`Optimum::moved_to`] may change; columns beyond its end have none.
    pub(crate) fn solve(&self, goal: Goal, is_movable: &[[bool; 2]]) -> Outcome<Optimum> {
        check(&self.bounds)?;
        let (mut problem, mut movables) = (Problem::new(OptimizationDirection::Maximize), Vec::new());
        let mut widest = self.bounds.clone();
        for (column, sides) in is_movable.iter().enumerate() {
            for (side, value) in self.bounds[column].into_iter().enumerate() {
                if value.is_finite() && sides[side] {
                    let range = [-1.0, 1.0].map(|sign| value + sign * (REACH + 10.0 * value.abs()));
                    movables.push(Movable { column, side, variable: problem.add_var(0.0, range.into()), value, range });
                    widest[column][side] = range[side];
                }
            }
        }
        let Reduction { subsets, rows, blocked } = &*self.reduction;
        if blocked.iter().any(|&column| widest[column][0] > FEASIBILITY || widest[column][1] < -FEASIBILITY) {
            return Err(Failure::Infeasible);
        }
        let (mut parts, mut subset_parts) = (vec![Vec::new(); self.bounds.len()], Vec::new());
        for subset in subsets {
            let own = self.add_subset(&mut problem, subset, common_bounds(subset, &widest)?, goal);
            subset.iter().for_each(|&(column, factor)| parts[column] = scaled(&own, factor).collect());
            subset_parts.push(own);
        }
        for &Movable { column, side, variable, .. } in &movables {
            let comparison = [ComparisonOp::Ge, ComparisonOp::Le][side];
            problem.add_constraint(scaled(&parts[column], 1.0).chain([(variable, -1.0)]), comparison, 0.0);
        }
        for row in rows {
            let terms = row.iter().flat_map(|&(subset, coefficient)| scaled(&subset_parts[subset], coefficient));
            problem.add_constraint(terms, ComparisonOp::Eq, 0.0);
        }
        let probe = match goal {
            Goal::Probe(most) => Some(problem.add_var(1.0, (f64::NEG_INFINITY, most))),
            _ => None,
        };
        let mut options = SolveOptions::default();
        options.tolerances.feasibility = FEASIBILITY;
        let mut solution = solved(problem.solve_with(options))?;
        for movable in &movables {
            solution = solved(solution.fix_var(movable.variable, movable.value))?;
        }
        Ok(Optimum { solution, parts: parts.into(), movables, probe })
    }

    fn add_subset(&self, problem: &mut Problem, subset: &Terms, [lower, upper]: Bounds, goal: Goal) -> Parts {
        let cost = match goal {
            // Forward and backward, of which at most one is above 0 at the optimum.
            Goal::LeastFlux(spread) => {
                let reactions = subset.iter().filter(|member| member.0 != self.objective());
                let weight = |&(column, factor): &(usize, f64)| factor.abs() * (1.0 + spread * scatter(column));
                let cost = -reactions.map(weight).sum::<f64>();
                let forward = (upper > 0.0 || lower >= 0.0).then_some(((lower.max(0.0), upper), 1.0));
                let backward = (lower < 0.0).then_some((((-upper).max(0.0), -lower), -1.0));
                let directions = forward.into_iter().chain(backward);
                return directions.map(|(range, sign)| (problem.add_var(cost, range), sign)).collect();
            }
            Goal::Extreme(wanted, sign) => {
                subset.iter().find(|member| member.0 == wanted).map_or(0.0, |member| sign * member.1.signum())
            }
            Goal::Probe(_) => 0.0,
        };
        vec![(problem.add_var(cost, (lower, upper)), 1.0)]
    }
}

impl Optimum {
    pub(crate) fn value(&self, column: usize) -> f64 {
        self.parts[column].iter().fold(0.0, |sum, &(variable, factor)| sum + factor * self.solution.var_value(variable))
    }

    pub(crate) fn objective(&self) -> f64 {
        self.value(self.parts.len() - 1)
    }

    /// Those of the reactions, each put within its bounds.
    pub(crate) fn fluxes(&self, bounds: &[Bounds]) -> Vec<f64> {
        let reactions = bounds.iter().take(self.parts.len() - 1).enumerate();
        reactions.map(|(column, &[lower, upper])| self.value(column).max(lower).min(upper) + 0.0).collect()
    }

    /// The simplex iterations that have led to it.
    pub(crate) fn pivots(&self) -> u64 {
        self.solution.stats().lp_iterations
    }

    /// The optimum under the bounds `new` in place of `old`. `None` if that takes a new formulation.
    pub(crate) fn moved_to(&self, old: &[Bounds], new: &[Bounds]) -> Option<Outcome<Self>> {
        let wanted = |movable: &Movable| new[movable.column][movable.side];
        let mut reached = old.to_vec();
        for movable in self.movables.iter().filter(|one| (one.range[0]..=one.range[1]).contains(&wanted(one))) {
            reached[movable.column][movable.side] = wanted(movable);
        }
        (reached == new).then(|| {
            check(new)?;
            let mut moves: Vec<_> = self.movables.iter().filter(|movable| wanted(movable) != movable.value).collect();
            // Bounds are widened before any is narrowed, so that no program on the way is infeasible unless the last is.
            moves.sort_by_key(|movable| (wanted(movable) > movable.value) == (movable.side == 0));
            self.with_fixed(moves.into_iter().map(|movable| (movable.variable, wanted(movable))))
        })
    }

    /// The optimum with no flux in some columns, whose bounds must allow that.
    pub(crate) fn without(&self, columns: &[usize]) -> Outcome<Self> {
        self.with_fixed(columns.iter().flat_map(|&column| &self.parts[column]).map(|part| (part.0, 0.0)))
    }

    fn with_fixed(&self, values: impl Iterator<Item = (Variable, f64)>) -> Outcome<Self> {
        let mut next = self.clone();
        for (variable, value) in values {
            next.solution = solved(next.solution.fix_var(variable, value))?;
        }
        Ok(next)
    }

    /// The greatest value of a column times `sign`, up to the most that [`Goal::Probe`] was given. The library cannot
    /// change an objective in place, so the probe, which is being maximised, is put below the column.
    pub(crate) fn extreme(&self, column: usize, sign: f64) -> Option<f64> {
        let terms = scaled(&self.parts[column], -sign).chain([(self.probe?, 1.0)]);
        solved(self.solution.clone().add_constraint(terms, ComparisonOp::Le, 0.0)).ok().map(|found| found.objective())
    }
}
