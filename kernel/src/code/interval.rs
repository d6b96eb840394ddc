//! Interval arithmetic, which proves that a condition holds throughout a span of time.
//!
//! Rounding is monotonic, so for the four basic operations the bounds enclose the computed values exactly.

use super::tape::{Instruction, Tape};
use super::{Past, Program};
use crate::graph::{NodeId, Slot};
use ecell_model::Op;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// The values from `low` to `high`. With NaN bounds it is unknown, and may hold NaN.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interval {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Interval {
    pub(crate) const UNKNOWN: Self = Self::point(f64::NAN);
    const EITHER: Self = Self { low: 0.0, high: 1.0 };

    pub(crate) const fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    pub(crate) fn hull(a: f64, b: f64) -> Self {
        if a.is_nan() || b.is_nan() { Self::UNKNOWN } else { Self { low: a.min(b), high: a.max(b) } }
    }

    pub(crate) fn is_unknown(self) -> bool {
        self.low.is_nan()
    }

    pub(crate) fn is(self, value: f64) -> bool {
        self.low == value && self.high == value
    }

    /// Wider by a rounding error at each end.
    pub(crate) fn rounded(self) -> Self {
        Self { low: self.low - f64::EPSILON * self.low.abs(), high: self.high + f64::EPSILON * self.high.abs() }
    }

    fn join(self, other: Self) -> Self {
        match self.is_unknown() || other.is_unknown() {
            true => Self::UNKNOWN,
            false => Self { low: self.low.min(other.low), high: self.high.max(other.high) },
        }
    }

    fn holds(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Whether it holds `phase` plus a multiple of `period`.
    fn holds_phase(self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() <= (self.high - phase) / period
    }

    fn is_true(self) -> bool {
        self.low > 0.0 || self.high < 0.0
    }

    fn truth(certainly: bool, certainly_not: bool) -> Self {
        if certainly || certainly_not { Self::point(f64::from(certainly)) } else { Self::EITHER }
    }

    fn apply(op: Op, a: Self, b: Self, c: Self) -> Self {
        let along_a = |b: f64| Self::hull(op.apply(a.low, b, b), op.apply(a.high, b, b));
        let corners = || along_a(b.low).join(along_a(b.high));
        let with =
            |value: f64, is_reached: bool| corners().join(if is_reached { Self::point(value) } else { corners() });
        let is_infinite = |x: Self| x.low.is_infinite() || x.high.is_infinite();
        match op {
            Op::Lt => Self::truth(a.high < b.low, a.low >= b.high),
            Op::Le => Self::truth(a.high <= b.low, a.low > b.high),
            Op::Eq => Self::truth(a.is(b.low) && a.is(b.high), a.high < b.low || b.high < a.low),
            Op::Not => Self::truth(a.is(0.0), a.is_true()),
            Op::And => Self::truth(a.is_true() && b.is_true(), a.is(0.0) || b.is(0.0)),
            Op::Or => Self::truth(a.is_true() || b.is_true(), a.is(0.0) && b.is(0.0)),
            Op::Select if a.is_true() => b,
            Op::Select => {
                if a.is(0.0) {
                    c
                } else {
                    b.join(c)
                }
            }
            _ if a.is_unknown() || b.is_unknown() => Self::UNKNOWN,
            Op::Mul if (a.holds(0.0) && is_infinite(b)) || (b.holds(0.0) && is_infinite(a)) => Self::UNKNOWN,
            Op::Div if a.low > 0.0 && b.low == 0.0 && b.low.is_sign_positive() => {
                Self::hull(a.low / b.high, f64::INFINITY)
            }
            Op::Div if b.holds(0.0) => Self::UNKNOWN,
            Op::Pow if a.low > 0.0 || (a.low == 0.0 && b.low > 0.0) => corners(),
            Op::Pow if b.is(b.low.round()) && (b.low > 0.0 || a.high < 0.0) => with(0.0, a.holds(0.0)),
            Op::Pow => Self::UNKNOWN,
            Op::Abs | Op::Cosh => with(op.apply(0.0, 0.0, 0.0), a.holds(0.0)),
            Op::Sin | Op::Cos => {
                let peak = if op == Op::Sin { FRAC_PI_2 } else { 0.0 };
                with(1.0, a.holds_phase(peak, TAU)).join(with(-1.0, a.holds_phase(peak + PI, TAU)))
            }
            Op::Tan if a.holds_phase(FRAC_PI_2, PI) => Self::UNKNOWN,
            _ if op.arity() == 1 => along_a(0.0),
            // All that remain are monotonic in each operand.
            _ => corners(),
        }
    }
}

fn is_exact(op: Op) -> bool {
    use Op::*;
    matches!(op, Lt | Le | Eq | Not | And | Or | Select | Neg | Abs | Min | Max | Floor | Ceil)
}

/// Bounds some nodes, given bounds on the slots that they read.
#[derive(Default)]
pub(crate) struct Bounds {
    inputs: Vec<Slot>,
    /// Operands and outputs index the inputs, followed by the instructions.
    instructions: Vec<Instruction>,
    outputs: Vec<u32>,
    /// Whether each result is widened by its rounding error, so that the bounds show how those add up.
    rounds: bool,
}

impl Bounds {
    pub(crate) fn new(program: &Program, roots: &[NodeId]) -> Self {
        let Tape { scratch, mut instructions, outputs } = Tape::new(program, roots, false);
        let named = instructions.iter().flat_map(|instruction| instruction.operands).chain(outputs.iter().copied());
        let mut inputs: Vec<_> = named.filter(|&slot| (slot as usize) < scratch).collect();
        inputs.sort_unstable();
        inputs.dedup();
        let local =
            |slot: Slot| inputs.binary_search(&slot).unwrap_or_else(|_| inputs.len() + slot as usize - scratch) as u32;
        instructions.iter_mut().for_each(|instruction| instruction.operands = instruction.operands.map(local));
        Self { outputs: outputs.into_iter().map(local).collect(), instructions, inputs, rounds: false }
    }

    pub(crate) fn with_rounding(program: &Program, roots: &[NodeId]) -> Self {
        Self { rounds: true, ..Self::new(program, roots) }
    }

    /// The past is sampled at both ends only, so its bounds are an estimate.
    pub(crate) fn evaluate<'a>(
        &'a self,
        input: impl FnMut(Slot) -> Interval,
        past: &dyn Past,
        values: &'a mut Vec<Interval>,
    ) -> impl Iterator<Item = Interval> + 'a {
        values.clear();
        values.extend(self.inputs.iter().copied().map(input));
        for &Instruction { op, operands } in &self.instructions {
            let [a, b, c] = operands.map(|i| values[i as usize]);
            values.push(match op {
                Some(op) if self.rounds && !is_exact(op) => Interval::apply(op, a, b, c).rounded(),
                Some(op) => Interval::apply(op, a, b, c),
                None => {
                    let slot = self.inputs[operands[0] as usize];
                    Interval::hull(past.value(slot, b.low, c.low, a.low), past.value(slot, b.high, c.high, a.high))
                }
            });
        }
        self.outputs.iter().map(|&i| values[i as usize])
    }
}
