//! Radau IIA of order 5 for `M y′ = f(t, y)` (Hairer and Wanner 1996, section IV.8).
//!
//! It departs from the book in its error estimate. That is the filtered defect of the collocation polynomial inside
//! the step rather than at its start, so it also bounds the error of interpolating stiff states and algebraic unknowns.
//! The defect at the start only guards against a kink before the first node, which no stage would see.

use super::control::{RETREAT, StepSize, exp2, first_step, log2};
use super::{Method, Trial};
use crate::context::{Context, first_undefined};
use crate::equations::Equations;
use crate::linear::Structure;
use ecell_plugin_api::numerics::SparseLu;
use ecell_plugin_api::{Continuity, Result};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

type Matrix = [[f64; 3]; 3];

const SQRT_6: f64 = 2.449_489_742_783_178;
const NODES: [f64; 3] = [(4.0 - SQRT_6) / 10.0, (4.0 + SQRT_6) / 10.0, 1.0];
/// The eigenvalues of the inverse of the Runge-Kutta matrix.
const REAL_EIGENVALUE: f64 = 3.637_834_252_744_496;
const COMPLEX_EIGENVALUE: Complex64 = Complex64::new(2.681_082_873_627_752, 3.050_430_199_247_411);
/// From its eigenvectors' coordinates to the stages, and back.
const TO_STAGES: Matrix = [
    [0.091_232_394_870_892_94, -0.141_255_295_020_954_2, -0.030_029_194_105_147_424],
    [0.241_717_932_707_107, 0.204_129_352_293_799_93, 0.382_942_112_757_261_9],
    [0.966_048_182_615_093, 1.0, 0.0],
];
const FROM_STAGES: Matrix = [
    [4.325_579_890_063_155, 0.339_199_251_815_809_9, 0.541_770_539_935_874_9],
    [-4.178_718_591_551_905, -0.327_682_820_761_062_4, 0.476_623_554_500_550_45],
    [-0.502_872_634_945_786_9, 2.571_926_949_855_605, -0.596_039_204_828_224_9],
];
/// From the stages to the coefficients of `s`, `s²` and `s³` in the collocation polynomial.
const TO_POWERS: Matrix = [
    [(13.0 + 7.0 * SQRT_6) / 3.0, (13.0 - 7.0 * SQRT_6) / 3.0, 1.0 / 3.0],
    [(-23.0 - 22.0 * SQRT_6) / 3.0, (-23.0 + 22.0 * SQRT_6) / 3.0, -8.0 / 3.0],
    [10.0 / 3.0 + 5.0 * SQRT_6, 10.0 / 3.0 - 5.0 * SQRT_6, 10.0 / 3.0],
];

/// Where in the step the defect is taken, and what turns it into a bound for the whole step.
const PROBE: f64 = 0.4;
const PROBE_SCALE: f64 = 1.5;
/// Such a kink causes an error of at most this multiple of the step and of the defect at the start.
const KINK_SCALE: f64 = NODES[0] / 2.0;
/// The binary logarithm of the error that steps aim at.
const TARGET: f64 = -1.0;
const MAX_ITERATIONS: i32 = 7;
/// The error that the iteration may leave, in tolerances.
const ITERATION_ERROR: f64 = 0.003;
/// Updates this small that do not fall under a fresh Jacobian are rounding errors.
const NOISE: f64 = 0.05;
/// The Jacobian is kept while the iteration contracts faster than this.
const FAST_CONTRACTION: f64 = 0.003;

#[inline]
fn transform(matrix: &Matrix, x: [f64; 3]) -> [f64; 3] {
    matrix.map(|row| row[0] * x[0] + row[1] * x[1] + row[2] * x[2])
}

#[inline]
fn cubic([a, b, c]: [f64; 3], s: f64) -> f64 {
    s * (a + s * (b + s * c))
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Radau {
    jacobian: Vec<f64>,
    real_factors: SparseLu<f64>,
    complex_factors: SparseLu<Complex64>,
    /// For each state, its change up to each stage.
    stages: Vec<[f64; 3]>,
    /// For each state, the collocation polynomial of the last step.
    powers: Vec<[f64; 3]>,
    rates: [Vec<f64>; 3],
    /// The slopes of the differential states at the start of this step.
    slopes: Vec<f64>,
    real: Vec<f64>,
    complex: Vec<Complex64>,
    size: StepSize,
    /// The step that the factors are for; 0 if there are none.
    factorised_step: f64,
    has_jacobian: bool,
    /// Whether the Jacobian was taken at the start of this step.
    is_jacobian_fresh: bool,
    /// Whether the last polynomial leads on to this step.
    can_extrapolate: bool,
    contraction: f64,
}

impl Radau {
    /// Brings the Jacobian and the factors up to date, unless a pivot is bad.
    fn prepare(&mut self, cx: &mut Context<impl Equations>, trial: &Trial) -> Result<bool> {
        if !self.has_jacobian {
            cx.jacobian(trial.time, trial.values, &mut self.jacobian)?;
            (self.has_jacobian, self.is_jacobian_fresh, self.factorised_step) = (true, true, 0.0);
        }
        // The same step differs in its last digits from one time to another.
        if (trial.h - self.factorised_step).abs() > 1e-6 * trial.h {
            let (symbolic, h) = (cx.structure.symbolic(), trial.h);
            cx.report.factorisations += 2;
            let is_sound = self.real_factors.factorise(symbolic, h / REAL_EIGENVALUE, &self.jacobian).is_ok()
                && self.complex_factors.factorise(symbolic, h / COMPLEX_EIGENVALUE, &self.jacobian).is_ok();
            self.factorised_step = if is_sound { h } else { 0.0 };
        }
        Ok(self.factorised_step > 0.0)
    }

    fn guess(&mut self, h: f64) {
        let ratio = h / self.size.last;
        if !self.can_extrapolate || ratio > 20.0 {
            return self.stages.fill([0.0; 3]);
        }
        for (stages, &powers) in self.stages.iter_mut().zip(&self.powers) {
            *stages = NODES.map(|node| cubic(powers, 1.0 + node * ratio) - cubic(powers, 1.0));
        }
    }

    /// One simplified Newton iteration. Returns the norm of its update.
    fn newton_iteration(&mut self, cx: &mut Context<impl Equations>, trial: &mut Trial) -> Result<f64> {
        cx.report.newton_iterations += 1;
        for (k, rates) in self.rates.iter_mut().enumerate() {
            for ((point, y), stages) in trial.end_values.iter_mut().zip(trial.values).zip(&self.stages) {
                *point = y + stages[k];
            }
            cx.rates(if k == 2 { trial.end } else { trial.time + NODES[k] * trial.h }, trial.end_values, rates)?;
        }
        cx.tolerance.weigh(trial.values, trial.end_values);
        let (real_gamma, complex_gamma) = (trial.h / REAL_EIGENVALUE, trial.h / COMPLEX_EIGENVALUE);
        for (i, &stages) in self.stages.iter().enumerate() {
            let f = transform(&FROM_STAGES, self.rates.each_ref().map(|rates| rates[i]));
            let w = if i < cx.structure.differential() { transform(&FROM_STAGES, stages) } else { [0.0; 3] };
            self.real[i] = real_gamma * f[0] - w[0];
            self.complex[i] = complex_gamma * Complex64::new(f[1], f[2]) - Complex64::new(w[1], w[2]);
        }
        self.real_factors.solve(cx.structure.symbolic(), &mut self.real);
        self.complex_factors.solve(cx.structure.symbolic(), &mut self.complex);
        let mut squares = 0.0;
        for (i, stages) in self.stages.iter_mut().enumerate() {
            let update = transform(&TO_STAGES, [self.real[i], self.complex[i].re, self.complex[i].im]);
            for (stage, update) in stages.iter_mut().zip(update) {
                *stage += update;
                squares += (update * cx.tolerance.weights[i]).powi(2);
            }
        }
        Ok(cx.tolerance.root_mean(squares / 3.0))
    }

    /// Solves for the stages, and says whether that succeeded.
    fn collocate(&mut self, cx: &mut Context<impl Equations>, trial: &mut Trial) -> Result<bool> {
        self.guess(trial.h);
        let allowed = ITERATION_ERROR.max(10.0 * f64::EPSILON / cx.tolerance.relative);
        self.contraction = (2.0 * self.contraction).min(0.5);
        let mut last_norm = 0.0;
        for iteration in 0..MAX_ITERATIONS {
            let norm = self.newton_iteration(cx, trial)?;
            if iteration > 0 {
                self.contraction = norm / last_norm;
            }
            // A rate from another step, or from the first two updates, may be far too hopeful.
            let rate = self.contraction.max(if iteration == 0 { 0.1 } else { 0.01 });
            let is_noise = iteration > 0 && self.is_jacobian_fresh && norm < NOISE && rate > 0.5;
            if is_noise || (norm * rate.min(1.0) <= allowed * (1.0 - rate).max(0.1) && norm.is_finite()) {
                return Ok(true);
            }
            // The second update is often large only because the first guess was poor.
            let is_hopeless = iteration > 1 && norm * rate.powi(MAX_ITERATIONS - iteration) > allowed;
            if !norm.is_finite() || rate > 2.0 || is_hopeless {
                break;
            }
            last_norm = norm;
        }
        self.contraction = 1.0;
        Ok(false)
    }

    /// Leaves the local error in `real` and returns its norm.
    fn estimate(&mut self, cx: &mut Context<impl Equations>, trial: &mut Trial) -> Result<f64> {
        for ((point, y), &stages) in trial.end_values.iter_mut().zip(trial.values).zip(&self.stages) {
            *point = y + cubic(transform(&TO_POWERS, stages), PROBE);
        }
        cx.rates(trial.time + PROBE * trial.h, trial.end_values, &mut self.rates[0])?;
        let first_unknown = cx.structure.differential();
        if self.size.was_rejected && first_unknown < trial.values.len() {
            // What the residuals missed at the start is no error of this step, and no shorter step would remove it.
            let [probed, initial, _] = &mut self.rates;
            cx.rates(trial.time, trial.values, initial)?;
            let share: f64 = NODES.iter().map(|node| 1.0 - PROBE / node).product();
            probed
                .iter_mut()
                .zip(&*initial)
                .skip(first_unknown)
                .for_each(|(probed, initial)| *probed -= share * initial);
        }
        for (i, &stages) in self.stages.iter().enumerate() {
            let [a, b, c] = transform(&TO_POWERS, stages);
            let slope = if i < first_unknown { a + PROBE * (2.0 * b + PROBE * 3.0 * c) } else { 0.0 };
            self.real[i] = (trial.h * self.rates[0][i] - slope) * (PROBE_SCALE / REAL_EIGENVALUE);
        }
        self.real_factors.solve(cx.structure.symbolic(), &mut self.real);
        Ok(cx.tolerance.norm(&self.real))
    }

    /// The error that a kink before the first node may have caused. If that is too large it is left in `real`.
    fn estimate_kink(&mut self, cx: &mut Context<impl Equations>, h: f64) -> f64 {
        self.real.fill(0.0);
        for ((error, slope), &stages) in self.real.iter_mut().zip(&self.slopes).zip(&self.stages) {
            *error = KINK_SCALE * (h * slope - transform(&TO_POWERS, stages)[0]);
        }
        if cx.tolerance.norm(&self.real) <= 1.0 {
            return 0.0;
        }
        self.real_factors.solve(cx.structure.symbolic(), &mut self.real);
        cx.tolerance.norm(&self.real)
    }

    fn take_slopes(&mut self) {
        let differential = self.slopes.len();
        self.slopes.copy_from_slice(&self.real[..differential]);
    }

    fn reject(&mut self, cx: &mut Context<impl Equations>, h: f64, factor: f64) -> bool {
        cx.record_failure(self.rates.iter().find(|rates| first_undefined(rates).is_some()).unwrap_or(&self.real));
        self.has_jacobian = self.is_jacobian_fresh;
        self.size.reject(h, factor);
        false
    }
}

impl Method for Radau {
    fn new(structure: &Structure) -> Self {
        let (size, symbolic) = (structure.size(), structure.symbolic());
        Self {
            jacobian: vec![0.0; structure.entry_count()],
            real_factors: SparseLu::new(symbolic),
            complex_factors: SparseLu::new(symbolic),
            stages: vec![[0.0; 3]; size],
            powers: vec![[0.0; 3]; size],
            rates: std::array::from_fn(|_| vec![0.0; size]),
            slopes: vec![0.0; structure.differential()],
            real: vec![0.0; size],
            complex: vec![Complex64::ZERO; size],
            ..Self::default()
        }
    }

    fn start(&mut self, cx: &mut Context<impl Equations>, time: f64, values: &[f64], bound: f64) -> Result {
        cx.defined_rates(time, values, &mut self.real)?;
        self.take_slopes();
        let h = first_step(cx.tolerance, values, &self.real[..cx.structure.differential()], bound);
        self.size = StepSize::new(h.max(cx.equations.min_step_interval()));
        (self.has_jacobian, self.can_extrapolate, self.contraction) = (false, false, 1.0);
        (cx.report.order, cx.report.stages) = (5, 3);
        Ok(())
    }

    fn resume(
        &mut self,
        cx: &mut Context<impl Equations>,
        time: f64,
        values: &[f64],
        continuity: Continuity,
        unused: f64,
    ) -> Result {
        if continuity == Continuity::Continued && unused == 0.0 {
            let ends = self.powers.iter().map(|[a, b, c]| (a + 2.0 * b + 3.0 * c) / self.size.last);
            self.slopes.iter_mut().zip(ends).for_each(|(slope, end)| *slope = end);
        } else {
            cx.rates(time, values, &mut self.real)?;
            self.take_slopes();
        }
        self.size.cut(unused);
        self.can_extrapolate = continuity != Continuity::Restart;
        self.has_jacobian = self.can_extrapolate && self.contraction < FAST_CONTRACTION;
        self.is_jacobian_fresh = false;
        if continuity != Continuity::Continued {
            self.contraction = 1.0;
        }
        Ok(())
    }

    fn proposal(&self) -> f64 {
        self.size.next
    }

    fn attempt(&mut self, cx: &mut Context<impl Equations>, mut trial: Trial) -> Result<bool> {
        if !self.prepare(cx, &trial)? || !self.collocate(cx, &mut trial)? {
            // The extrapolated guess may be what failed.
            self.can_extrapolate = false;
            return Ok(self.reject(cx, trial.h, if self.is_jacobian_fresh { RETREAT } else { 0.7 }));
        }
        let error = self.estimate(cx, &mut trial)?;
        let factor = exp2((TARGET - log2(error)) / 4.0);
        if error > 1.0 || error.is_nan() {
            return Ok(self.reject(cx, trial.h, factor));
        }
        if self.estimate_kink(cx, trial.h) > 1.0 {
            return Ok(self.reject(cx, trial.h, NODES[0]));
        }
        self.stages.iter().enumerate().for_each(|(i, stages)| trial.end_values[i] = trial.values[i] + stages[2]);
        if let Some(factor) = cx.keep_signs(&mut trial, |i| self.rates[2][i])? {
            self.size.reject(trial.h, factor);
            return Ok(false);
        }
        self.powers.iter_mut().zip(&self.stages).for_each(|(powers, &stages)| *powers = transform(&TO_POWERS, stages));
        let keeps_factors = self.contraction < FAST_CONTRACTION && (0.97..1.2).contains(&factor);
        self.size.accept(trial.h, if keeps_factors { 1.0 } else { factor });
        cx.report.error_ratio = error;
        Ok(true)
    }

    fn interpolant(&self, coefficients: &mut [f64]) -> usize {
        for (power, out) in coefficients.chunks_exact_mut(self.powers.len()).take(3).enumerate() {
            out.iter_mut().zip(&self.powers).for_each(|(out, powers)| *out = powers[power]);
        }
        3
    }
}
