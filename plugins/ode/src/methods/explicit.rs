//! Embedded explicit Runge-Kutta pairs whose last stage is the next step's first.

use super::control::{RETREAT, StepSize, exp2, first_step, log2};
use super::{Method, Trial};
use crate::context::{Context, first_undefined};
use crate::equations::Equations;
use crate::linear::Structure;
use ecell_plugin_api::{Continuity, Result};
use serde::{Deserialize, Serialize};
use std::array::from_fn;

/// Bogacki and Shampine 1989, Appl Math Lett 2:321. Order 3, with a cubic interpolant.
pub(crate) type BogackiShampine = RungeKutta<4>;
/// Dormand and Prince 1980, J Comput Appl Math 6:19. Order 5, with the quartic interpolant of Shampine 1986, Math
/// Comp 46:135.
pub(crate) type DormandPrince = RungeKutta<7>;

struct Tableau {
    order: i64,
    nodes: &'static [f64],
    /// From the second stage on. The last row holds the weights of the solution.
    rows: &'static [&'static [f64]],
    error: &'static [f64],
    /// The weights of `s² (1 − s)²`, which is added to Hermite's cubic.
    quartic: &'static [f64],
}

const BOGACKI_SHAMPINE: Tableau = Tableau {
    order: 3,
    nodes: &[0.0, 0.5, 0.75, 1.0],
    rows: &[&[0.5], &[0.0, 0.75], &[2.0 / 9.0, 1.0 / 3.0, 4.0 / 9.0]],
    error: &[-5.0 / 72.0, 1.0 / 12.0, 1.0 / 9.0, -1.0 / 8.0],
    quartic: &[],
};

const DORMAND_PRINCE: Tableau = Tableau {
    order: 5,
    nodes: &[0.0, 0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0],
    rows: &[
        &[0.2],
        &[3.0 / 40.0, 9.0 / 40.0],
        &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
        &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
        &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
        &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
    ],
    error: &[71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0],
    quartic: &[
        -12715105075.0 / 11282082432.0,
        0.0,
        87487479700.0 / 32700410799.0,
        -10690763975.0 / 1880347072.0,
        701980252875.0 / 199316789632.0,
        -1453857185.0 / 822651844.0,
        69997945.0 / 29380423.0,
    ],
};

/// The binary logarithm of the error that steps aim at.
const TARGET: f64 = -1.3;
/// The weight of the previous error in the controller of Gustafsson 1991, ACM TOMS 17:533.
const DAMPING: f64 = 0.04;

/// The pair with `S` stages.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct RungeKutta<const S: usize> {
    slopes: Vec<Vec<f64>>,
    stage: Vec<f64>,
    size: StepSize,
    /// The binary logarithm of the last error over the target.
    last_excess: f64,
    spectral_radius: f64,
    /// Whether the error is the mean over the states, as in the implicit methods, instead of the largest.
    is_averaging: bool,
}

impl<const S: usize> RungeKutta<S> {
    const TABLEAU: Tableau = if S == 7 { DORMAND_PRINCE } else { BOGACKI_SHAMPINE };

    pub(super) fn last_step(&self) -> f64 {
        self.size.last
    }

    /// Evaluates stage `K`, if there is one. The last is taken at the end values.
    #[inline(always)]
    fn evaluate<const K: usize>(&mut self, cx: &mut Context<impl Equations>, trial: &mut Trial) -> Result {
        if K >= S {
            return Ok(());
        }
        let n = trial.values.len();
        let (known, unknown) = self.slopes.split_at_mut(K);
        let slopes: [&[f64]; K] = from_fn(|j| &known[j][..n]);
        let weights: [f64; K] = from_fn(|j| trial.h * Self::TABLEAU.rows[K - 1][j]);
        let point = if K == S - 1 { &mut trial.end_values[..n] } else { &mut self.stage[..n] };
        for i in 0..n {
            point[i] =
                trial.values[i] + (1..K).fold(weights[0] * slopes[0][i], |sum, j| sum + weights[j] * slopes[j][i]);
        }
        let node = Self::TABLEAU.nodes[K];
        cx.rates(if node == 1.0 { trial.end } else { trial.time + node * trial.h }, point, &mut unknown[0])
    }

    /// Leaves the local error in `stage` and returns its norm. Also compares the last two stages, which for Dormand
    /// and Prince lie at one time and so show the spectral radius (Hairer and Wanner 1996, section IV.2).
    #[inline]
    fn estimate(&mut self, cx: &mut Context<impl Equations>, trial: &Trial) -> f64 {
        cx.tolerance.weigh(trial.values, trial.end_values);
        let n = trial.values.len();
        let slopes: [&[f64]; S] = from_fn(|j| &self.slopes[j][..n]);
        let (stage, weights, end) = (&mut self.stage[..n], &cx.tolerance.weights[..n], &trial.end_values[..n]);
        let (mut squares, mut largest, mut rise, mut run) = (0.0_f64, 0.0_f64, 0.0_f64, 0.0_f64);
        for i in 0..n {
            rise += ((slopes[S - 1][i] - slopes[S - 2][i]) * weights[i]).powi(2);
            run += ((end[i] - stage[i]) * weights[i]).powi(2);
            stage[i] = trial.h * (0..S).map(|j| Self::TABLEAU.error[j] * slopes[j][i]).sum::<f64>();
            let square = (stage[i] * weights[i]).powi(2);
            (squares, largest) = (squares + square, if square > largest { square } else { largest });
        }
        self.spectral_radius = if run > 0.0 { (rise / run).sqrt() } else { 0.0 };
        // An infinite end value has weight 0 and would pass unseen.
        if run.is_nan() || squares.is_nan() {
            return f64::NAN;
        }
        if self.is_averaging { cx.tolerance.root_mean(squares) } else { largest.sqrt() }
    }
}

impl DormandPrince {
    /// For taking turns with an implicit method, whose measure of the error it then shares.
    pub(super) fn averaging(structure: &Structure) -> Self {
        Self { is_averaging: true, ..Self::new(structure) }
    }

    /// An estimate from the last step.
    pub(crate) fn spectral_radius(&self) -> f64 {
        self.spectral_radius
    }

    /// Takes over from another method with a step of `h`.
    pub(super) fn take_over(&mut self, cx: &mut Context<impl Equations>, time: f64, values: &[f64], h: f64) -> Result {
        self.start(cx, time, values, h)?;
        self.size.next = h;
        Ok(())
    }
}

impl<const S: usize> Method for RungeKutta<S> {
    fn new(structure: &Structure) -> Self {
        let zeros = vec![0.0; structure.size()];
        Self { slopes: vec![zeros.clone(); S], stage: zeros, ..Self::default() }
    }

    fn start(&mut self, cx: &mut Context<impl Equations>, time: f64, values: &[f64], bound: f64) -> Result {
        cx.defined_rates(time, values, &mut self.slopes[0])?;
        let h = first_step(cx.tolerance, values, &self.slopes[0], bound);
        (self.size, self.last_excess) = (StepSize::new(h.max(cx.equations.min_step_interval())), 0.0);
        (cx.report.order, cx.report.stages) = (Self::TABLEAU.order, S as i64 - 1);
        Ok(())
    }

    #[inline]
    fn resume(
        &mut self,
        cx: &mut Context<impl Equations>,
        time: f64,
        values: &[f64],
        continuity: Continuity,
        unused: f64,
    ) -> Result {
        if continuity == Continuity::Continued {
            self.slopes.swap(0, S - 1);
            return Ok(());
        }
        self.size.cut(unused);
        cx.defined_rates(time, values, &mut self.slopes[0])
    }

    fn proposal(&self) -> f64 {
        self.size.next
    }

    fn attempt(&mut self, cx: &mut Context<impl Equations>, mut trial: Trial) -> Result<bool> {
        self.evaluate::<1>(cx, &mut trial)?;
        self.evaluate::<2>(cx, &mut trial)?;
        self.evaluate::<3>(cx, &mut trial)?;
        self.evaluate::<4>(cx, &mut trial)?;
        self.evaluate::<5>(cx, &mut trial)?;
        self.evaluate::<6>(cx, &mut trial)?;
        let error = self.estimate(cx, &trial);
        let (excess, exponent) = (log2(error) - TARGET, 1.0 / Self::TABLEAU.order as f64);
        if error <= 1.0 {
            if let Some(factor) = cx.keep_signs(&mut trial, |i| self.slopes[S - 1][i])? {
                self.size.reject(trial.h, factor);
                return Ok(false);
            }
            self.size.accept(trial.h, exp2(DAMPING * self.last_excess - (exponent - 0.75 * DAMPING) * excess));
            (self.last_excess, cx.report.error_ratio) = (excess.max(-10.0), error);
            return Ok(true);
        }
        cx.record_failure(self.slopes.iter().find(|slope| first_undefined(slope).is_some()).unwrap_or(&self.stage));
        self.size.reject(trial.h, if error.is_nan() { RETREAT } else { exp2(-exponent * excess) });
        Ok(false)
    }

    fn interpolant(&self, coefficients: &mut [f64]) -> usize {
        let (n, h) = (self.stage.len(), self.size.last);
        let slopes: [&[f64]; S] = from_fn(|j| &self.slopes[j][..n]);
        let (linear, rest) = coefficients.split_at_mut(n);
        let (quadratic, rest) = rest.split_at_mut(n);
        let (cubic, rest) = rest.split_at_mut(n);
        let highest = &mut rest[..n];
        // Weights in arrays of a fixed length let the loop unroll.
        let padded = |weights: &[f64]| -> [f64; S] { from_fn(|j| weights.get(j).copied().unwrap_or(0.0)) };
        let (solution, bulge) = (padded(Self::TABLEAU.rows[S - 2]), padded(Self::TABLEAU.quartic));
        for i in 0..n {
            let (mut change, mut quartic) = (0.0, 0.0);
            for j in 0..S {
                change += solution[j] * slopes[j][i];
                quartic += bulge[j] * slopes[j][i];
            }
            let (change, quartic, first, last) = (h * change, h * quartic, h * slopes[0][i], h * slopes[S - 1][i]);
            linear[i] = first;
            quadratic[i] = 3.0 * change - 2.0 * first - last + quartic;
            cubic[i] = first + last - 2.0 * (change + quartic);
            highest[i] = quartic;
        }
        if Self::TABLEAU.quartic.is_empty() { 3 } else { 4 }
    }
}
