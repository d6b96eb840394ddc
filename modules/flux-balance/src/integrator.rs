//! Steps of the Bogacki–Shampine pair of orders 3 and 2, with the fluxes solved for at every stage.
//!
//! Fluxes have a kink wherever the optimal basis changes, so a higher order would gain little.

use crate::network::Network;
use crate::program::FEASIBILITY;
use ecell_plugin_api::{DifferentialRun, Error, Properties, Result, Step};

/// Differences between fluxes below this are the LP solver's noise.
const FLUX_NOISE: f64 = 100.0 * FEASIBILITY;
/// The shortest step, relative to the time. One this short is taken whatever its error, since fluxes may jump.
const SHORTEST: f64 = 1e-10;
/// How many such steps may come in a row.
const MAX_FORCED: u32 = 100;

/// The solution at one time and state.
pub(crate) struct Point {
    pub(crate) fluxes: Vec<f64>,
    /// By state: the rate of one that fluxes move, and the value of a sum.
    pub(crate) outputs: Vec<f64>,
    /// By state: the sum of the sizes of its coefficients.
    pub(crate) gains: Vec<f64>,
}

/// Finds the [`Point`] for a time and states.
pub(crate) type Evaluate<'e> = &'e mut dyn FnMut(&mut DifferentialRun, f64, &[f64]) -> Result<Point>;

#[derive(Clone, Properties)]
pub(crate) struct Integrator {
    /// The relative tolerance of the Variables that it moves.
    #[property(name = "Tolerance", default = 1e-6, positive)]
    tolerance: f64,
    /// How far a flux without a FluxVariable may move within a step, relative to the largest flux. Its Activity is that
    /// at the start of the step.
    #[property(name = "ActivityTolerance", default = 0.01, positive)]
    activity_tolerance: f64,
    /// The next step; 0 before the first.
    #[state]
    interval: f64,
    /// Each state's absolute tolerance, which follows its peak.
    #[state]
    absolute: Vec<f64>,
    #[state]
    forced: u32,
    #[state]
    pub(crate) coefficients: Vec<f64>,
}

/// A step under trial.
struct Trial<'t> {
    network: &'t Network,
    time: f64,
    values: &'t [f64],
    first: &'t Point,
    relative: f64,
}

impl Integrator {
    /// A substrate that runs out may overshoot 0 within its tolerance. Its bound must not change sign for that.
    fn round_to_zero(&self, values: &mut [f64]) {
        for (value, absolute) in values.iter_mut().zip(&self.absolute) {
            if (-absolute..0.0).contains(value) {
                *value = 0.0;
            }
        }
    }

    /// The size of a bound that cannot be told from 0 at the run's tolerance, for fluxes near 1.
    pub(crate) fn negligible_bound(&self, run: &mut DifferentialRun) -> f64 {
        (10.0 * run.tolerances(self.tolerance, f64::INFINITY, &mut [])).max(10.0 * FLUX_NOISE)
    }

    /// Returns the relative tolerance.
    fn update_tolerances(&mut self, run: &mut DifferentialRun, states: usize) -> f64 {
        let mut present = vec![0.0; states];
        let relative = run.tolerances(self.tolerance, f64::INFINITY, &mut present);
        if self.absolute.len() != states {
            self.absolute = vec![0.0; states];
        }
        self.absolute.iter_mut().zip(present).for_each(|(peak, present)| *peak = peak.max(present));
        relative
    }

    /// Returns the time reached, and the solution at the start.
    pub(crate) fn step(
        &mut self,
        network: &Network,
        run: &mut DifferentialRun,
        step: Step,
        evaluate: Evaluate,
    ) -> Result<(f64, Point)> {
        let relative = self.update_tolerances(run, step.values.len());
        step.end_values.copy_from_slice(step.values);
        self.round_to_zero(step.end_values);
        let first = evaluate(run, step.time, step.end_values)?;
        let trial = Trial { network, time: step.time, values: step.values, first: &first, relative };
        let shortest = (SHORTEST * step.time.abs().max(run.step_interval())).max(run.min_step_interval());
        let mut interval = if self.interval > 0.0 { self.interval } else { run.step_interval() };
        loop {
            interval = interval.max(shortest);
            let end = (step.time + interval).min(step.limit);
            let (length, is_shortest) = (end - step.time, interval <= shortest);
            let error = match self.attempt(&trial, run, end, step.end_values, evaluate) {
                Err(failure) if is_shortest => return Err(failure),
                outcome => outcome.unwrap_or(f64::INFINITY),
            };
            let next = length * (0.8 / error.cbrt()).clamp(0.2, 5.0);
            if error <= 1.0 || is_shortest {
                self.forced = if error <= 1.0 { 0 } else { self.forced + 1 };
                if self.forced > MAX_FORCED {
                    return Err(Error::new(
                        "the fluxes change too fast to follow; look for a bound that keeps jumping",
                    ));
                }
                self.interval = if end == step.limit { next.max(interval) } else { next };
                return Ok((end, first));
            }
            run.trace(format_args!("a step of {length:e} is rejected"));
            interval = next;
        }
    }

    /// Fills in the end values and the interpolant, and returns the error over its tolerance.
    fn attempt(
        &mut self,
        trial: &Trial,
        run: &mut DifferentialRun,
        end: f64,
        end_values: &mut [f64],
        evaluate: Evaluate,
    ) -> Result<f64> {
        let &Trial { network, time, values, first, relative } = trial;
        let (h, count, moved) = (end - time, values.len(), network.unknowns.start);
        let mut stage = |this: &Self, time: f64, change: &dyn Fn(usize) -> f64| {
            let mut states = values.to_vec();
            states[..moved].iter_mut().enumerate().for_each(|(i, state)| *state += change(i));
            this.round_to_zero(&mut states[..moved]);
            evaluate(run, time, &states).map(|point| (point, states))
        };
        let k1 = &first.outputs;
        let k2 = stage(self, time + 0.5 * h, &|i| 0.5 * h * k1[i])?.0.outputs;
        let k3 = stage(self, time + 0.75 * h, &|i| 0.75 * h * k2[i])?.0.outputs;
        let (last, states) = stage(self, end, &|i| h * (2.0 * k1[i] + 3.0 * k2[i] + 4.0 * k3[i]) / 9.0)?;
        let k4 = &last.outputs;
        end_values[..moved].copy_from_slice(&states[..moved]);
        end_values[moved..].copy_from_slice(&k4[moved..]);

        let mut errors = vec![self.activity_error(network, first, &last)];
        let tolerance = |this: &Self, i: usize| this.absolute[i] + relative * values[i].abs().max(end_values[i].abs());
        self.coefficients.resize(3 * count, 0.0);
        for i in 0..moved {
            let error = h * (-5.0 * k1[i] + 6.0 * k2[i] + 8.0 * k3[i] - 9.0 * k4[i]) / 72.0;
            errors.push(error / (tolerance(self, i) + h * FEASIBILITY * first.gains[i]));
            // It has overshot 0 if nothing drives it further down.
            if values[i] >= 0.0 && end_values[i] < 0.0 && k4[i] >= 0.0 {
                errors.push(end_values[i] / self.absolute[i]);
            }
            // Hermite's cubic.
            let (change, start, finish) = (end_values[i] - values[i], h * k1[i], h * k4[i]);
            self.set_cubic(i, [start, 3.0 * change - 2.0 * start - finish, start + finish - 2.0 * change]);
        }
        let worst = |errors: &[f64]| {
            errors
                .iter()
                .fold(0.0, |most: f64, error| if error.is_nan() { f64::INFINITY } else { most.max(error.abs()) })
        };

        // A sum is the cubic through four points. Its error is taken for that of the parabola through three.
        let mut inside = |s: f64| {
            let c = &self.coefficients;
            stage(self, time + s * h, &|i| s * (c[i] + s * (c[count + i] + s * c[2 * count + i])))
        };
        let (early, late) = (inside(1.0 / 3.0)?.0.outputs, inside(2.0 / 3.0)?.0.outputs);
        for i in moved..count {
            let third_difference = k4[i] - 3.0 * late[i] + 3.0 * early[i] - k1[i];
            errors.push(third_difference / 16.0 / (tolerance(self, i) + FLUX_NOISE * first.gains[i]));
            let [a, b, c] = [early[i], late[i], k4[i]].map(|value| value - values[i]);
            self.set_cubic(i, [9.0 * a - 4.5 * b + c, -22.5 * a + 18.0 * b - 4.5 * c, 13.5 * (a - b) + 4.5 * c]);
        }
        Ok(worst(&errors))
    }

    fn set_cubic(&mut self, state: usize, cubic: [f64; 3]) {
        let count = self.coefficients.len() / 3;
        self.coefficients[state..].iter_mut().step_by(count).zip(cubic).for_each(|(slot, value)| *slot = value);
    }

    /// How far the Activities that are held are off by the end. It is cubed, to grow with the step as the others do.
    fn activity_error(&self, network: &Network, first: &Point, last: &Point) -> f64 {
        let largest = first.fluxes.iter().chain(&last.fluxes).fold(0.0, |most: f64, flux| most.max(flux.abs()));
        let held = (0..network.columns.len()).filter(|&column| network.columns[column].is_held);
        let change = held.fold(0.0, |most: f64, column| most.max((last.fluxes[column] - first.fluxes[column]).abs()));
        (change / (self.activity_tolerance * largest + 100.0 * FLUX_NOISE)).powi(3)
    }
}
