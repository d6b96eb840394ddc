//! The error allowed in each state, and the norm that weighs by it.

use crate::equations::Equations;
use crate::scales::{MIN_ABSOLUTE_TOLERANCE, Scales};
use serde::{Deserialize, Serialize};

/// Below this, rounding errors would be taken for truncation errors.
const MIN_RELATIVE_TOLERANCE: f64 = 1e-14;

/// The error allowed in a state `y` is `absolute + relative · |y|`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Tolerance {
    pub(crate) relative: f64,
    pub(crate) absolute: Vec<f64>,
    /// The reciprocals of the errors allowed in the step under way.
    pub(crate) weights: Vec<f64>,
    pub(crate) scales: Scales,
    /// One over the number of states.
    share: f64,
}

impl Tolerance {
    pub(crate) fn new(size: usize) -> Self {
        Self { absolute: vec![0.0; size], weights: vec![0.0; size], share: 1.0 / size.max(1) as f64, ..Self::default() }
    }

    /// Settles the Stepper's own tolerances with the user's and with the present sizes of the states, of which the first
    /// `differential` are to be followed from now on.
    pub(crate) fn agree(&mut self, equations: &mut impl Equations, differential: usize, [relative, bound]: [f64; 2]) {
        equations.tolerances(relative, 0.0, &mut self.absolute);
        let is_given = self.absolute.iter().any(|&absolute| absolute > MIN_ABSOLUTE_TOLERANCE);
        self.relative = equations.tolerances(relative, bound, &mut self.absolute).max(MIN_RELATIVE_TOLERANCE);
        self.absolute.iter_mut().for_each(|absolute| *absolute = absolute.max(MIN_ABSOLUTE_TOLERANCE));
        self.scales.reset(&self.absolute[..if is_given { 0 } else { differential }], bound);
    }

    /// Sets the weights for a step between two points.
    #[inline]
    pub(crate) fn weigh(&mut self, from: &[f64], to: &[f64]) {
        for (((weight, absolute), from), to) in self.weights.iter_mut().zip(&self.absolute).zip(from).zip(to) {
            let (from, to) = (from.abs(), to.abs());
            *weight = 1.0 / (absolute + self.relative * if to > from { to } else { from });
        }
    }

    /// The root mean square, given the sum of the weighted squares.
    #[inline]
    pub(crate) fn root_mean(&self, squares: f64) -> f64 {
        (squares * self.share).sqrt()
    }

    /// The weighted root mean square: 1 for an error just at the tolerance.
    #[inline]
    pub(crate) fn norm(&self, vector: &[f64]) -> f64 {
        self.root_mean(vector.iter().zip(&self.weights).map(|(x, weight)| (x * weight).powi(2)).sum())
    }

    /// The state whose weighted error is largest.
    pub(crate) fn largest(&self, errors: &[f64]) -> usize {
        let sizes = errors.iter().zip(&self.weights).map(|(error, weight)| (error * weight).abs());
        sizes.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(state, _)| state)
    }
}
