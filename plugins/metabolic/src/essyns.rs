//! Taylor's method in logarithmic coordinates, after Irvine and Savageau 1990, SIAM J Numer Anal 27:704.
//!
//! The kernel derives the series, so the rates need not be power laws. The error is judged by the defect at the end of
//! the step, which also shows what the series leaves out, such as the motion of other Steppers' Variables.

use ecell_plugin_api::{
    Continuity, DifferentialRun, DifferentialStepper, Function, MAX_DEGREE, Properties, Result, Setup, Step, Variable,
    bail,
};
use std::sync::Arc;

const MIN_ORDER: i64 = 4;
/// The expressions grow about threefold with each order.
const MAX_ORDER: i64 = 6;
const MAX_GROWTH: f64 = 5.0;

/// A Taylor method in ln X with error control, for S-systems, GMA systems and other models whose Variables stay
/// positive. Exponential growth and decay are exact.
#[derive(Clone, Properties)]
#[dm(differential_stepper, restartable, name = "ESSYNSStepper", state_version = 1)]
struct EssynsStepper {
    /// The order asked for, which is brought into the range 4 to 6.
    #[property(name = "TaylorOrder", default = 1_i64)]
    taylor_order: i64,
    /// The relative error allowed in each Variable in a step.
    #[property(name = "Tolerance", default = 1e-6, positive)]
    tolerance: f64,
    /// The order used.
    #[property(name = "Order", output)]
    order: i64,
    /// The number of stages, which is always 1.
    #[property(name = "Stage", output, default = 1_i64)]
    stages: i64,
    /// The estimated error of the last step over the tolerance.
    #[property(name = "MaxErrorRatio", output, default = 1.0)]
    error_ratio: f64,
    /// Trial steps that were taken back.
    #[property(name = "Rejections", work)]
    rejections: i64,
    #[property(flatten)]
    inert: Inert,
    #[state]
    allowed: f64,
    #[state]
    proposal: f64,
    /// The Taylor coefficients of ln X from the first power on, at the start of a step and at its end.
    #[state]
    series: [Vec<f64>; 2],
    /// For each state, the interpolant of the last step.
    #[state]
    powers: Vec<[f64; MAX_DEGREE]>,
    expansion: Function,
    states: Arc<[Variable]>,
}

#[derive(Clone, Properties)]
struct Inert {
    /// Accepted from E-Cell 3 models; has no effect.
    #[property(name = "AbsoluteToleranceFactor", default = 1.0)]
    absolute_factor: f64,
    /// Accepted from E-Cell 3 models; has no effect.
    #[property(name = "StateToleranceFactor", default = 1.0)]
    state_factor: f64,
    /// Accepted from E-Cell 3 models; has no effect.
    #[property(name = "DerivativeToleranceFactor", default = 1.0)]
    derivative_factor: f64,
    /// Accepted from E-Cell 3 models; has no effect.
    #[property(name = "IsEpsilonChecked")]
    is_epsilon_checked: bool,
    /// Accepted from E-Cell 3 models; has no effect.
    #[property(name = "AbsoluteEpsilon", default = 0.1)]
    absolute_epsilon: f64,
    /// Accepted from E-Cell 3 models; has no effect.
    #[property(name = "RelativeEpsilon", default = 0.1)]
    relative_epsilon: f64,
    /// Accepted from E-Cell 3 models; has no effect.
    #[property(name = "TolerableRejectedStepCount", default = i64::MAX)]
    tolerable_rejections: i64,
}

impl EssynsStepper {
    /// Tries a step of `h`, and returns the largest error over the tolerance and its state.
    fn attempt(&mut self, run: &mut DifferentialRun, step: &mut Step, h: f64) -> Result<(f64, usize)> {
        let (n, order) = (step.values.len(), self.order as usize);
        let [start, end] = &mut self.series;
        let terms_of = |i: usize| -> [f64; MAX_DEGREE] {
            // Zeros are passed over, since a power of a very long step may overflow.
            let term = |k: usize| start.get(k * n + i).filter(|&&c| c != 0.0).map_or(0.0, |c| c * h.powi(k as i32 + 1));
            std::array::from_fn(term)
        };
        for (i, (end_value, value)) in step.end_values.iter_mut().zip(step.values).enumerate() {
            *end_value = value * terms_of(i).iter().sum::<f64>().exp();
        }
        run.evaluate(self.expansion, step.time + h, step.end_values, end)?;

        let mut worst = (0.0, 0);
        for (i, powers) in self.powers.iter_mut().enumerate() {
            let terms = terms_of(i);
            let slope: f64 = terms.iter().enumerate().map(|(k, term)| (k + 1) as f64 * term).sum();
            let defect = (h * end[i] - slope) / (order + 1) as f64;
            // The interpolant is a polynomial in X. What it misses at the end counts as error, and is then made up.
            *powers = exponential(&terms).map(|power| power * step.values[i]);
            let missed = (step.end_values[i] - step.values[i]) - powers.iter().sum::<f64>();
            powers[MAX_DEGREE - 1] += missed;
            let error = (defect.abs() + (missed / step.end_values[i]).abs()) / self.allowed;
            let error = if error.is_nan() { f64::INFINITY } else { error };
            if error > worst.0 {
                worst = (error, i);
            }
        }
        Ok(worst)
    }
}

/// The series of `exp(p) − 1`, given that of `p`; both from the first power on.
fn exponential(terms: &[f64; MAX_DEGREE]) -> [f64; MAX_DEGREE] {
    let mut series = *terms;
    for m in 1..MAX_DEGREE {
        series[m] += (0..m).map(|k| (k + 1) as f64 * terms[k] * series[m - 1 - k]).sum::<f64>() / (m + 1) as f64;
    }
    series
}

impl DifferentialStepper for EssynsStepper {
    const ORDER: u32 = MIN_ORDER as u32;

    fn initialize(&mut self, setup: &Setup) -> Result {
        self.order = self.taylor_order.clamp(MIN_ORDER, MAX_ORDER);
        self.states = setup.states().into();
        let speeds: Vec<_> = self.states.iter().copied().zip(setup.rates()).collect();
        let mut derivatives: Vec<_> = speeds.iter().map(|&(state, rate)| rate / setup.variable(state)).collect();
        let (mut coefficients, mut factorial) = (derivatives.clone(), 1.0);
        for k in 2..=self.order {
            factorial *= k as f64;
            derivatives = setup.differentiate(&derivatives, &speeds, 1.0);
            coefficients.extend(derivatives.iter().map(|&derivative| derivative / factorial));
        }
        self.expansion = setup.compile(&coefficients);
        self.series = std::array::from_fn(|_| vec![0.0; coefficients.len()]);
        self.powers = vec![[0.0; MAX_DEGREE]; self.states.len()];
        Ok(())
    }

    fn step(&mut self, run: &mut DifferentialRun, mut step: Step) -> Result<f64> {
        if step.continuity == Continuity::Start {
            // An error in ln X is a relative one, so the absolute tolerances are not needed.
            self.allowed = run.tolerances(self.tolerance, self.tolerance, &mut []).max(1e-14);
            self.proposal = run.step_interval();
        }
        if step.continuity == Continuity::Continued {
            self.series.swap(0, 1);
        } else if let Some(state) = step.values.iter().position(|&value| value <= 0.0) {
            let name = run.variable_term(self.states[state]);
            bail!("{name} is {}, but ESSYNSStepper needs positive Values; use ODEStepper", step.values[state]);
        } else {
            run.evaluate(self.expansion, step.time, step.values, &mut self.series[0])?;
        }
        loop {
            // Bounded by the time so far, or steps that are always cut short would grow for ever.
            let longest = (1e6 * step.time.abs()).max(run.step_interval()).min(1e300);
            let end = (step.time + self.proposal.min(longest)).max(step.time.next_up()).min(step.limit);
            let h = end - step.time;
            let (error, state) = self.attempt(run, &mut step, h)?;
            let factor = (0.8 * error.powf(-1.0 / (self.order + 1) as f64)).clamp(0.1, MAX_GROWTH);
            if error <= 1.0 {
                let is_held_back = end == step.limit && factor >= 1.0;
                self.proposal = (h * factor).max(if is_held_back { self.proposal } else { 0.0 });
                self.error_ratio = error;
                return Ok(end);
            }
            self.rejections += 1;
            self.proposal = h * factor;
            if self.proposal < run.min_step_interval().max(8.0 * f64::EPSILON * step.time.abs()).max(f64::MIN_POSITIVE)
            {
                let (name, value) = (run.variable_term(self.states[state]), step.values[state]);
                bail!(
                    "the step has shrunk to {h:.1e} and still cannot follow {name}, now {value:.6e}; if it reaches 0 \
                     use ODEStepper, and otherwise check whether it grows without bound"
                );
            }
        }
    }

    fn interpolant(&mut self, coefficients: &mut [f64]) -> usize {
        for (i, powers) in self.powers.iter().enumerate() {
            powers.iter().enumerate().for_each(|(m, &power)| coefficients[m * self.powers.len() + i] = power);
        }
        MAX_DEGREE
    }
}
