//! The methods on equations written in Rust, under cuts and limits that a model cannot easily be made to cause.

use crate::equations::Equations;
use crate::initialisation::Initialiser;
use crate::integrator::{Integrator, Request};
use crate::linear::Structure;
use crate::methods::{Bdf, BogackiShampine, DormandPrince, Method, Radau, Switching};
use ecell_plugin_api::__private::{restore, save};
use ecell_plugin_api::{Continuity, Result, SparsePattern};

pub(crate) fn pattern(size: usize, has_entry: impl Fn(usize, usize) -> bool) -> SparsePattern {
    let mut pattern = SparsePattern::default();
    pattern.column_starts.push(0);
    for column in 0..size {
        pattern.rows.extend((0..size).filter(|&row| row == column || has_entry(row, column)).map(|row| row as u32));
        pattern.column_starts.push(pattern.rows.len() as u32);
    }
    pattern
}

#[derive(Clone, Copy)]
struct Rates(fn(f64, &[f64], &mut [f64]));

impl Equations for Rates {
    fn rates(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result {
        self.0(time, states, out);
        Ok(())
    }

    fn jacobian(&mut self, time: f64, states: &[f64], out: &mut [f64]) -> Result {
        let n = states.len();
        for j in 0..n {
            let delta = 1e-6 * states[j].abs().max(1e-6);
            let [above, below] = [delta, -delta].map(|shift| {
                let (mut point, mut rates) = (states.to_vec(), vec![0.0; n]);
                point[j] += shift;
                self.0(time, &point, &mut rates);
                rates
            });
            for i in 0..n {
                out[j * n + i] = Some((above[i] - below[i]) / (2.0 * delta)).filter(|x| x.is_finite()).unwrap_or(0.0);
            }
        }
        Ok(())
    }

    fn tolerances(&mut self, relative: f64, absolute: f64, out: &mut [f64]) -> f64 {
        out.fill(absolute);
        relative
    }

    fn step_interval(&self) -> f64 {
        1e-3
    }

    fn min_step_interval(&self) -> f64 {
        1e-100
    }

    fn name(&self, state: usize) -> String {
        format!("y{state}")
    }
}

#[derive(Clone)]
struct Run<M: Method> {
    integrator: Integrator<M>,
    rates: Rates,
    time: f64,
    values: Vec<f64>,
    continuity: Continuity,
    steps: usize,
}

impl<M: Method> Run<M> {
    fn new(mut rates: Rates, values: &[f64], tolerance: f64) -> Self {
        let mut integrator = Integrator::new(Structure::ordinary(pattern(values.len(), |_, _| true)));
        integrator.set_tolerances(&mut rates, [tolerance, 1e-4 * tolerance]);
        Self { integrator, rates, time: 0.0, values: values.to_vec(), continuity: Continuity::Start, steps: 0 }
    }

    /// One step, of which only `fraction` is used.
    fn step(&mut self, limit: f64, fraction: f64) -> Result {
        let (time, n) = (self.time, self.values.len());
        let mut end_values = vec![0.0; n];
        let request =
            Request { time, limit, continuity: self.continuity, values: &self.values, end_values: &mut end_values };
        let end = self.integrator.step(self.rates, request)?;
        assert!(time < end && end <= limit);
        self.steps += 1;
        if fraction == 1.0 {
            (self.time, self.values, self.continuity) = (end, end_values, Continuity::Continued);
            return Ok(());
        }
        let mut coefficients = vec![0.0; 8 * n];
        let degree = self.integrator.interpolant(&mut coefficients);
        for (i, value) in self.values.iter_mut().enumerate() {
            *value += (0..degree).rev().fold(0.0, |sum, m| (sum + coefficients[m * n + i]) * fraction);
        }
        (self.time, self.continuity) = (time + fraction * (end - time), Continuity::Restart);
        Ok(())
    }

    fn reach(&mut self, end: f64) -> Result {
        while self.time < end {
            self.step(end, 1.0)?;
            assert!(self.steps < 200_000, "stuck at {}", self.time);
        }
        Ok(())
    }
}

/// The solution from (0, 1) is (sin t, cos t).
const CIRCLE: Rates = Rates(|_, y, out| out.copy_from_slice(&[y[1], -y[0]]));
/// The solution from 0 is sin t.
const STIFF_SINE: Rates = Rates(|t, y, out| out[0] = t.cos() - 1e6 * (y[0] - t.sin()));

macro_rules! for_methods {
    ($check:ident: $($method:ty),*) => {
        #[test]
        fn $check() {
            $(println!(stringify!($method)); checks::$check::<$method>();)*
        }
    };
}

for_methods!(follows_a_circle: BogackiShampine, DormandPrince, Bdf, Radau, Switching);
for_methods!(survives_cuts: BogackiShampine, DormandPrince, Bdf, Radau, Switching);
for_methods!(keeps_its_step_after_slivers: BogackiShampine, DormandPrince, Bdf, Radau, Switching);
for_methods!(strides_when_nothing_moves: BogackiShampine, DormandPrince, Bdf, Radau, Switching);
for_methods!(names_the_state_that_blows_up: BogackiShampine, DormandPrince, Bdf, Radau, Switching);
for_methods!(passes_extinction_under_a_root: BogackiShampine, DormandPrince, Bdf, Radau, Switching);
for_methods!(resumes_bit_for_bit: DormandPrince, Bdf, Radau, Switching);
for_methods!(follows_a_stiff_sine_through_cuts_and_slivers: Bdf, Radau, Switching);
for_methods!(revives_a_state_under_a_root: Bdf, Radau, Switching);
for_methods!(keeps_relaxation_oscillations_at_a_loose_tolerance: Bdf, Radau, Switching);
for_methods!(resolves_a_transient_too_fast_for_the_clock: Bdf, Radau, Switching);

mod checks {
    use super::*;

    fn assert_on_sine<M: Method>(run: &Run<M>, tolerance: f64) {
        let error = (run.values[0] - run.time.sin()).abs();
        assert!(error < tolerance, "off by {error:e} at {} after {} steps", run.time, run.steps);
    }

    fn steps_to<M: Method>(end: f64, mut run: Run<M>) -> usize {
        run.reach(end).unwrap();
        run.steps
    }

    pub(super) fn follows_a_circle<M: Method>() {
        for tolerance in [1e-4, 1e-7, 1e-10] {
            let mut run = Run::<M>::new(CIRCLE, &[0.0, 1.0], tolerance);
            run.reach(10.0).unwrap();
            assert_on_sine(&run, 100.0 * tolerance);
        }
    }

    pub(super) fn survives_cuts<M: Method>() {
        let mut run = Run::<M>::new(CIRCLE, &[0.0, 1.0], 1e-8);
        let uncut = steps_to(10.0, run.clone());
        while run.time < 10.0 {
            run.step(f64::INFINITY, [0.5, 1e-9, 1.0, 0.9, 1.0][run.steps % 5]).unwrap();
            assert!(run.steps < 3 * uncut);
        }
        assert_on_sine(&run, 1e-6);
    }

    pub(super) fn keeps_its_step_after_slivers<M: Method>() {
        let mut run = Run::<M>::new(CIRCLE, &[0.0, 1.0], 1e-8);
        let plain = steps_to(10.0, run.clone());
        for stop in 1..=10 {
            run.reach(f64::from(stop)).unwrap();
            run.reach(f64::from(stop).next_up()).unwrap();
        }
        assert_on_sine(&run, 1e-6);
        assert!(run.steps < plain + 60, "{} steps against {plain}", run.steps);
    }

    pub(super) fn strides_when_nothing_moves<M: Method>() {
        for values in [&[][..], &[0.0, 2.0]] {
            let mut run = Run::<M>::new(Rates(|_, _, out| out.fill(0.0)), values, 1e-6);
            (0..400).for_each(|_| run.step(f64::INFINITY, 1.0).unwrap());
            assert!(run.time > 1e30 && run.time.is_finite());
            assert_eq!(run.values, values);
        }
    }

    pub(super) fn names_the_state_that_blows_up<M: Method>() {
        let mut run = Run::<M>::new(Rates(|_, y, out| out.copy_from_slice(&[-y[0], y[1] * y[1]])), &[1.0; 2], 1e-6);
        let error = run.reach(2.0).unwrap_err().to_string();
        assert!(error.contains("y1") && (run.time - 1.0).abs() < 1e-3, "{error} at {}", run.time);
        let mut run = Run::<M>::new(Rates(|_, y, out| out.copy_from_slice(&[-1.0, y[0].sqrt()])), &[1.0; 2], 1e-6);
        let error = run.reach(2.0).unwrap_err().to_string();
        assert!(error.contains("y1 is infinite or not a number") && (run.time - 1.0).abs() < 1e-3, "{error}");
    }

    pub(super) fn passes_extinction_under_a_root<M: Method>() {
        let mut run = Run::<M>::new(Rates(|_, y, out| out[0] = -y[0].sqrt()), &[1.0], 1e-6);
        run.reach(5.0).unwrap();
        assert!(run.values[0].abs() < 1e-8);
    }

    pub(super) fn revives_a_state_under_a_root<M: Method>() {
        let mut run = Run::<M>::new(Rates(|t, y, out| out[0] = (t - 5.0).clamp(0.0, 2.0) - y[0].sqrt()), &[1.0], 1e-6);
        for stop in [5.0, 7.0, 100.0] {
            run.reach(stop).unwrap();
        }
        assert!((run.values[0] - 4.0).abs() < 1e-4, "{:?} after {} steps", run.values, run.steps);
    }

    /// Van der Pol's period is (3 − 2 ln 2) μ for large μ.
    pub(super) fn keeps_relaxation_oscillations_at_a_loose_tolerance<M: Method>() {
        let rates = Rates(|_, y, out| out.copy_from_slice(&[y[1], 1e4 * (1.0 - y[0] * y[0]) * y[1] - y[0]]));
        for tolerance in [1e-2, 3e-3, 1e-3] {
            let (mut run, mut crossings) = (Run::<M>::new(rates, &[2.0, 0.0], tolerance), 0);
            while crossings < 10 && run.time < 1e6 {
                let before = run.values[0];
                run.step(f64::INFINITY, 1.0).unwrap();
                crossings += i32::from(before * run.values[0] < 0.0);
            }
            assert!((run.time / (5.0 * 16137.0) - 1.0).abs() < 0.05, "{} at {tolerance}", run.time);
        }
    }

    pub(super) fn resumes_bit_for_bit<M: Method>() {
        let mut run = Run::<M>::new(STIFF_SINE, &[0.5], 1e-6);
        let mut copy = run.clone();
        let fresh = run.integrator.clone();
        for _ in 0..300 {
            let bytes = save(&copy.integrator).unwrap();
            copy.integrator = fresh.clone();
            restore(&mut copy.integrator, &bytes).unwrap();
            run.step(f64::INFINITY, 1.0).unwrap();
            copy.step(f64::INFINITY, 1.0).unwrap();
        }
        assert_eq!((run.time, run.values), (copy.time, copy.values));
    }

    pub(super) fn follows_a_stiff_sine_through_cuts_and_slivers<M: Method>() {
        let mut run = Run::<M>::new(STIFF_SINE, &[0.0], 1e-6);
        while run.time < 20.0 {
            run.step(f64::INFINITY, [1.0, 0.3, 1.0, 1.0, 0.8, 1.0][run.steps % 6]).unwrap();
            assert_on_sine(&run, 1e-5);
            if run.steps.is_multiple_of(25) {
                run.reach(run.time + 1e-12).unwrap();
            }
            assert!(run.steps < 1500, "only at {}", run.time);
        }
    }

    pub(super) fn resolves_a_transient_too_fast_for_the_clock<M: Method>() {
        let dimerisation = Rates(|_, y, out| out.copy_from_slice(&[-1e12 * y[0], 1e12 * y[0] * y[0]]));
        let mut run = Run::<M>::new(dimerisation, &[0.0; 2], 1e-8);
        run.reach(1e6).unwrap();
        (run.values[0], run.continuity) = (1.0, Continuity::Restart);
        run.reach(2e6).unwrap();
        assert!((run.values[1] - 0.5).abs() < 1e-6, "{:?}", run.values);
    }
}

fn settled(mut residuals: Rates, guess: &[f64]) -> Result<Vec<f64>> {
    let structure = Structure::complete(pattern(guess.len(), |_, _| true), guess.len()).unwrap();
    let (mut initialiser, mut values) = (Initialiser::new(&structure), guess.to_vec());
    let mut integrator = Integrator::<Radau>::new(structure);
    integrator.set_tolerances(&mut residuals, [1e-6, 1e-9]);
    initialiser.solve(&mut integrator.context(residuals), 0.0, &mut values).map(|()| values)
}

#[test]
fn settles_from_poor_guesses() {
    let cases: [(Rates, &[f64], &[f64]); 8] = [
        (Rates(|_, x, out| out[0] = x[0] * x[0] - 4.0), &[0.0], &[2.0]),
        (Rates(|_, x, out| out[0] = 1e-16 * x[0] * x[0] - 1e8), &[1e10], &[1e12]),
        (Rates(|_, x, out| out[0] = x[0].ln() + 10.0), &[0.0], &[4.539_992_976_248_485e-5]),
        (Rates(|_, x, out| out[0] = 1.0 / x[0] - 4.0), &[0.0], &[0.25]),
        (Rates(|_, x, out| out[0] = 1.0 / x[0] - 4.0), &[1e-14], &[0.25]),
        (Rates(|_, x, out| out[0] = (x[0] - 1.0).atan()), &[50.0], &[1.0]),
        (Rates(|_, x, out| out[0] = x[0].exp() - 1e6), &[0.0], &[13.815_510_557_964_274]),
        (Rates(|_, x, out| out.copy_from_slice(&[x[0] * x[1] - 6.0, x[1] - 3.0])), &[0.0; 2], &[2.0, 3.0]),
    ];
    for (residuals, guess, root) in cases {
        let found = settled(residuals, guess).unwrap();
        assert!(found.iter().zip(root).all(|(x, root)| (x / root - 1.0).abs() < 1e-8), "{found:?}, not {root:?}");
    }
}

#[test]
fn an_equation_without_a_root_is_an_error() {
    let error = settled(Rates(|_, x, out| out[0] = x[0] * x[0] + 1.0), &[3.0]).unwrap_err();
    assert!(error.to_string().contains("cannot be solved for y0"));
}
