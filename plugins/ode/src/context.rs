//! What every method works with: equations, tolerances and counters.

use crate::equations::Equations;
use crate::linear::Structure;
use crate::signs::Undershoot;
use crate::tolerance::Tolerance;
use ecell_plugin_api::{Error, Properties, Result};
use serde::{Deserialize, Serialize};

/// How many absolute tolerances below 0 a state may lie and still stand for 0.
const UNDERSHOOT: f64 = 100.0;
/// The fraction of its absolute tolerance below which the value of a state means nothing.
const NEGLIGIBLE: f64 = 1e-3;

/// What a Stepper tells of its work.
#[derive(Clone, Properties)]
pub(crate) struct Report {
    /// The order of the method in the last step.
    #[property(name = "Order", output)]
    pub(crate) order: i64,
    /// The number of stages in the last step.
    #[property(name = "Stage", output)]
    pub(crate) stages: i64,
    /// The estimated error of the last step over the tolerance.
    #[property(name = "MaxErrorRatio", output, default = 1.0)]
    pub(crate) error_ratio: f64,
    /// Trial steps that were taken back.
    #[property(name = "Rejections", work)]
    pub(crate) rejections: i64,
    /// Matrices factorised.
    #[property(name = "Factorisations", work)]
    pub(crate) factorisations: i64,
    /// Iterations of Newton's method.
    #[property(name = "NewtonIterations", work)]
    pub(crate) newton_iterations: i64,
}

/// Why trial steps have failed.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Failures {
    /// The state most to blame for the last rejection, unless steps have gone smoothly since.
    pub(crate) worst_state: Option<usize>,
    /// Whether that was for a value that is not a number.
    is_undefined: bool,
    /// Whether any trial has met such a value; from then on every evaluation is checked.
    clamps: bool,
    /// The states of the last trial that were moved up to 0.
    pub(crate) undershoots: Vec<Undershoot>,
    /// Scratch for a point beside the solution, and the rates there.
    pub(crate) point: Vec<f64>,
    pub(crate) rates: Vec<f64>,
}

impl Failures {
    pub(crate) fn new(size: usize) -> Self {
        Self { point: vec![0.0; size], rates: vec![0.0; size], ..Self::default() }
    }

    pub(crate) fn blame(&mut self, state: usize) {
        (self.worst_state, self.is_undefined) = (Some(state), false);
    }
}

pub(crate) struct Context<'a, E> {
    pub(crate) equations: E,
    pub(crate) structure: &'a Structure,
    pub(crate) tolerance: &'a mut Tolerance,
    pub(crate) failures: &'a mut Failures,
    pub(crate) report: &'a mut Report,
}

pub(crate) fn first_undefined(vector: &[f64]) -> Option<usize> {
    vector.iter().position(|x| !x.is_finite())
}

impl<E: Equations> Context<'_, E> {
    #[inline]
    pub(crate) fn rates(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result {
        self.equations.rates(time, states, out)?;
        if self.failures.clamps { self.clamp_undershoot(time, states, out) } else { Ok(()) }
    }

    /// For Newton's method. The slope of a fractional power grows without bound near 0, and would make every update
    /// look converged; so once there is a sign of one, negligible states are lifted. Exact zeros never are, or the
    /// errors of the iteration would seed species that are absent.
    pub(crate) fn jacobian(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result {
        if !self.failures.clamps {
            return self.equations.jacobian(time, states, out);
        }
        for ((lifted, &y), absolute) in self.failures.point.iter_mut().zip(states).zip(&self.tolerance.absolute) {
            *lifted = if y > 0.0 { y.max(NEGLIGIBLE * absolute) } else { y };
        }
        self.equations.jacobian(time, &self.failures.point, out)
    }

    /// The rates at a point that no shorter step can avoid, so that they must be numbers.
    pub(crate) fn defined_rates(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result {
        self.equations.rates(time, states, out)?;
        self.clamp_undershoot(time, states, out)?;
        first_undefined(out).map_or(Ok(()), |state| Err(undefined_rate(&self.equations, state)))
    }

    /// A state that decays to 0 may undershoot within the tolerance, where a root or a fractional power of it is not
    /// defined. Then, and only then, it is taken as 0.
    #[cold]
    fn clamp_undershoot(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result {
        if first_undefined(out).is_none() {
            return Ok(());
        }
        for ((clamped, &y), absolute) in self.failures.point.iter_mut().zip(states).zip(&self.tolerance.absolute) {
            *clamped = if y < 0.0 && y > -UNDERSHOOT * absolute { 0.0 } else { y };
        }
        self.equations.rates(time, &self.failures.point, out)
    }

    /// Notes which state is most at fault in `errors`: the first that is not a number, or else the largest.
    #[cold]
    pub(crate) fn record_failure(&mut self, errors: &[f64]) {
        let undefined = first_undefined(errors);
        self.failures.worst_state = Some(undefined.unwrap_or_else(|| self.tolerance.largest(errors)));
        self.failures.is_undefined = undefined.is_some();
        self.failures.clamps |= undefined.is_some();
    }

    /// Sets the tolerances for a step of about `h` from `values`.
    #[inline]
    pub(crate) fn follow_scales(&mut self, (time, h): (f64, f64), values: &[f64], has_jumped: bool) -> Result {
        let Tolerance { relative, absolute, scales, .. } = &mut *self.tolerance;
        if scales.is_given() {
            return Ok(());
        }
        scales.follow(time, values, *relative, absolute);
        if has_jumped && scales.has_unborn() {
            self.equations.rates(time, values, &mut self.failures.rates)?;
            scales.reveal(values, &self.failures.rates, h);
        }
        scales.follow_rising(time, values, *relative, absolute);
        self.allow_for_noise((time, h), values, 1)
    }

    /// A small state whose rate is a difference of large terms cannot be followed further than their rounding errors
    /// allow. Those are asked for now and then, by a count of steps to which this one adds `weight`.
    #[inline]
    pub(crate) fn allow_for_noise(&mut self, (time, h): (f64, f64), values: &[f64], weight: u32) -> Result {
        let Tolerance { relative, absolute, scales, .. } = &mut *self.tolerance;
        if scales.is_noise_due(weight, *relative, absolute) {
            self.equations.rounding_errors(time, values, &mut self.failures.rates)?;
            scales.set_noise(&self.failures.rates, h, values, *relative, absolute);
        }
        scales.allow_for_noise(h, *relative, absolute);
        Ok(())
    }

    /// The error for a step that has shrunk to `h` in vain. Unless a trial has failed, it names the fastest state.
    #[cold]
    pub(crate) fn collapse(&mut self, time: f64, h: f64, values: &[f64], scratch: &mut [f64]) -> Error {
        if self.failures.worst_state.is_none() {
            if let Err(error) = self.rates(time, values, scratch) {
                return error;
            }
            self.record_failure(scratch);
        }
        let state = self.failures.worst_state.unwrap_or(0);
        if self.failures.is_undefined {
            return undefined_rate(&self.equations, state);
        }
        let (name, value) = (self.equations.name(state), values.get(state).copied().unwrap_or(0.0));
        let remedy = match h < self.equations.min_step_interval() {
            true => "lower MinStepInterval or loosen the tolerances",
            false => "loosen the tolerances",
        };
        Error::new(format!(
            "the step has shrunk to {h:.1e} and still cannot follow {name}, now {value:.6e}; check whether it grows \
             without bound or its equation is singular here, or else {remedy}"
        ))
    }
}

#[cold]
pub(crate) fn undefined_rate(equations: &impl Equations, state: usize) -> Error {
    Error::new(format!(
        "the rate of {} is infinite or not a number; check the Processes that change it for a division by 0, an \
         overflow, or a root, power or logarithm of a negative value",
        equations.name(state)
    ))
}
