//! A step that resolves every fluctuation: Heun's method for the flow, with Itô noise.

use super::{BULGE, Diffusion, Taken};
use ecell_plugin_api::{DifferentialRun, Result, bail};

/// Counts below this may change as much in a step as this one.
pub(super) const LOW_COUNT: f64 = 10.0;

impl Diffusion {
    /// The longest step in which no count moves by more than `Epsilon` of itself, nor relaxes by more than its root. The
    /// method is of second order, so either leaves a relative error of the order of `Epsilon`, or less.
    pub(super) fn resolved_step(&mut self, counts: &[f64]) -> f64 {
        self.velocities.fill(0.0);
        self.relaxations.fill(0.0);
        for (j, &propensity) in self.propensities.iter().enumerate().filter(|&(j, _)| self.partition.flows(j)) {
            for change in self.stoichiometry.of(j) {
                self.velocities[change.place] += change.amount * propensity;
                self.relaxations[change.place] += change.amount.min(0.0).powi(2) * propensity;
            }
        }
        let mut pace = 0.0_f64;
        for ((relaxation, velocity), count) in self.relaxations.iter_mut().zip(&self.velocities).zip(counts) {
            *relaxation /= count.max(1.0);
            pace =
                pace.max(*relaxation / self.epsilon.sqrt()).max(velocity.abs() / (self.epsilon * count.max(LOW_COUNT)));
        }
        1.0 / pace
    }

    /// Steps towards `end`, but only as far as the single channels' total integrates to `hazard`.
    pub(super) fn heun_step(
        &mut self,
        run: &mut DifferentialRun,
        counts: &[f64],
        (start, mut end): (f64, f64),
        hazard: f64,
    ) -> Result<Taken> {
        if end <= start {
            bail!(
                "the reactions are too fast for the time to advance; use `--method ode`, or check for a count that explodes"
            );
        }
        let first_total = self.single_total(&self.propensities);
        let has_flow = self.partition.has_flow();
        self.ahead.copy_from_slice(&self.propensities);
        // An Euler step without noise foretells the propensities. One that jumps is closed in on until it hardly matters.
        while has_flow || self.model.has_drifting_laws {
            for (j, (extent, propensity)) in self.extents.iter_mut().zip(&self.propensities).enumerate() {
                *extent = if self.partition.flows(j) { propensity * (end - start) } else { 0.0 };
            }
            self.evaluate_ahead(run, end.next_down(), counts)?;
            let middle = f64::midpoint(start, end);
            if self.is_smooth(end - start) || middle <= start || middle >= end {
                break;
            }
            (end, self.longest) = (middle, middle - start);
        }
        let (foretold, last_total) = (end - start, self.single_total(&self.ahead));
        let left = Some(hazard - f64::midpoint(first_total, last_total) * foretold).filter(|&left| left >= 0.0);
        if left.is_none() {
            let slope = (last_total - first_total) / foretold;
            let wait =
                2.0 * hazard / (first_total + (first_total * first_total + 2.0 * slope * hazard).max(0.0).sqrt());
            end = end.min((start + wait).max(start.next_up()));
        }
        let length = end - start;
        for j in 0..self.extents.len() {
            let first = self.propensities[j];
            self.ahead[j] = first + (self.ahead[j] - first) * length / foretold;
            (self.noise[j], self.extents[j]) = (0.0, 0.0);
            if self.partition.flows(j) {
                let variance = f64::midpoint(first, self.ahead[j]) * (length + self.owed).max(0.0);
                self.noise[j] = variance.sqrt() * self.random.normal();
                self.extents[j] = first * length + self.noise[j];
            }
        }
        self.bulge = 0.0;
        if has_flow {
            self.evaluate_ahead(run, end.next_down(), counts)?;
            for j in (0..self.extents.len()).filter(|&j| self.partition.flows(j)) {
                self.extents[j] = f64::midpoint(self.propensities[j], self.ahead[j]) * length + self.noise[j];
            }
            self.bulge = if self.could_dip(counts) { 0.0 } else { BULGE };
        }
        Ok(Taken { end, hazard: left })
    }

    /// Whether a bulging interpolant could take a count below zero.
    fn could_dip(&mut self, counts: &[f64]) -> bool {
        self.velocities.fill(0.0);
        self.stoichiometry.add(&self.noise, &mut self.velocities);
        self.trial.copy_from_slice(counts);
        self.stoichiometry.add(&self.extents, &mut self.trial);
        let ends = counts.iter().zip(&self.trial).map(|(start, end)| start.min(*end));
        ends.zip(&self.velocities).any(|(lowest, &noise)| noise < 0.0 && lowest + BULGE / 4.0 * noise < 0.0)
    }
}
