//! Backward differentiation formulas of orders 1 to 5 with fully variable coefficients (Byrne and Hindmarsh 1975, ACM
//! TOMS 1:71), so that the step can follow the error at every step.

use super::control::{RETREAT, exp2, log2};
use super::corrector::{Corrector, Equation};
use super::history::{Formula, History, MAX_ORDER};
use super::{Method, Trial};
use crate::context::Context;
use crate::equations::Equations;
use crate::linear::Structure;
use ecell_plugin_api::{Continuity, Result};
use serde::{Deserialize, Serialize};

/// The binary logarithm of the error that steps aim at.
const TARGET: f64 = -3.0;
/// The binary logarithm of the gain in step that a change of order must promise.
const ORDER_BIAS: f64 = 0.1;
/// By order. High orders are stable only if the step grows gently.
const MAX_GROWTH: [f64; MAX_ORDER + 1] = [0.0, 10.0, 3.0, 2.0, 1.6, 1.4];
/// A step this much shorter than the one before shows the noise of the iteration rather than the solution.
const SLIVER: f64 = 0.01;
/// A step that is cut within this fraction of its length has rebounded.
const REBOUND: f64 = 1e-4;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Bdf {
    history: History,
    pub(super) corrector: Corrector,
    slopes: Vec<f64>,
    correction: Vec<f64>,
    next: f64,
    /// The order of the last step.
    last_order: usize,
    steps_at_order: usize,
    /// Rejections since the last step.
    failures: u32,
    /// Whether the history predates a change to the values or the equations.
    is_disturbed: bool,
    /// How many steps in a row were cut as soon as they began.
    rebounds: u32,
    /// Whether this step mostly covers ground that the last one did, so that its error looks smaller than it is.
    is_retracing: bool,
    /// Whether the last step was a sliver. If so `slopes` holds the change over it.
    is_sliver: bool,
}

impl Bdf {
    pub(super) fn last_step(&self) -> f64 {
        self.history.last_step()
    }

    /// The work of a typical step over that of a Dormand-Prince step.
    pub(super) fn relative_cost(&self, structure: &Structure) -> f64 {
        let (size, rates) = (structure.size() as f64, structure.rate_cost());
        let iteration = self.corrector.iteration_cost * rates;
        let own = iteration * (1.3 + 0.3 * self.corrector.factorisation_cost) + 200.0 + 9.0 * size;
        own / (6.0 * (rates + 20.0 + 2.0 * size))
    }

    /// Drops the history and starts at order 1.
    fn start_afresh(&mut self, cx: &mut Context<impl Equations>, time: f64, values: &[f64], bound: f64) -> Result {
        let (rates, probe) = (&mut self.slopes, &mut self.correction);
        cx.defined_rates(time, values, rates)?;
        cx.tolerance.weigh(values, values);
        // The error of the first step is h² y″, which a short Euler step shows.
        let reach = (100.0 / cx.tolerance.norm(rates)).clamp(1e-12 * bound, bound);
        probe.iter_mut().zip(values.iter().zip(&*rates)).for_each(|(probe, (y, rate))| *probe = y + reach * rate);
        self.history.start(values, rates, 1e-6 * reach);
        let change = self.corrector.scratch();
        cx.rates(time + reach, probe, change)?;
        change.iter_mut().zip(&*rates).for_each(|(change, rate)| *change -= rate);
        let h = (0.1 * reach / cx.tolerance.norm(change)).sqrt();
        self.next = if h.is_nan() { reach } else { h.clamp(1e-3 * reach, bound) }.max(cx.equations.min_step_interval());
        (self.steps_at_order, self.is_disturbed, self.is_retracing) = (0, false, false);
        self.corrector.invalidate();
        Ok(())
    }

    fn reject(&mut self, cx: &mut Context<impl Equations>, trial: &Trial, factor: f64) -> Result<bool> {
        self.failures += 1;
        self.next = trial.h * factor;
        self.corrector.remeasure_contraction();
        if (self.is_disturbed && factor < 0.5) || (self.failures == 4 && self.history.order > 1) {
            let bound = self.next;
            self.start_afresh(cx, trial.time, trial.values, bound)?;
            self.next = self.next.min(bound);
        } else if self.failures > 1 && self.history.order > 1 {
            self.history.order -= 1;
            self.steps_at_order = 0;
        }
        Ok(false)
    }

    /// Chooses the order and the length of the next step, given the norms of the differences that tell the error one
    /// order down, at this order, and one order up.
    #[inline]
    fn adapt(&mut self, formula: &Formula, h: f64, [lower, same, higher]: [f64; 3]) {
        let order = self.history.order;
        let ratios = &formula.ratios;
        // What would make each difference the error at a constant step.
        let below: f64 = (1..order).map(|j| j as f64 * ratios[j + 1]).product();
        let here = below * order as f64 * ratios[order + 1];
        let gain = |error: f64, order: usize| (TARGET - log2(error)) / (order + 1) as f64;
        let mut best = (gain(same * here, order), order);
        if self.is_retracing && best.0 > 0.0 {
            return;
        }
        self.steps_at_order += 1;
        if order > 1 && self.steps_at_order > 1 {
            let down = gain(lower * below, order - 1) - ORDER_BIAS;
            best = if down > best.0 { (down, order - 1) } else { best };
        }
        if order < MAX_ORDER && self.steps_at_order > order {
            let up = gain(higher * here * (order + 1) as f64 * ratios[order + 2], order + 1) - ORDER_BIAS;
            best = if up > best.0 { (up, order + 1) } else { best };
        }
        if best.1 != order {
            (self.history.order, self.steps_at_order) = (best.1, 0);
        }
        // A step that its limit kept short says nothing against the proposal.
        let growth = if self.failures > 0 { 1.0 } else { MAX_GROWTH[best.1].max(self.next / h) };
        let factor = exp2(best.0).clamp(0.3, growth);
        // Keeping the step keeps the factors, so the more they cost the more slack it gets.
        let slack = (0.05 * self.corrector.factorisation_cost).min(0.3);
        self.next = if (1.0 - 0.3 * slack..1.0 + slack).contains(&factor) { h } else { h * factor };
    }
}

impl Method for Bdf {
    fn new(structure: &Structure) -> Self {
        let zeros = vec![0.0; structure.size()];
        let (history, corrector) = (History::new(structure.size()), Corrector::new(structure));
        Self { history, corrector, slopes: zeros.clone(), correction: zeros, ..Self::default() }
    }

    fn start(&mut self, cx: &mut Context<impl Equations>, time: f64, values: &[f64], bound: f64) -> Result {
        (self.failures, cx.report.stages) = (0, 1);
        self.start_afresh(cx, time, values, bound)
    }

    /// The history is kept through any disturbance, until the error test speaks against it.
    #[inline]
    fn resume(
        &mut self,
        cx: &mut Context<impl Equations>,
        time: f64,
        values: &[f64],
        continuity: Continuity,
        unused: f64,
    ) -> Result {
        self.rebounds = if unused > (1.0 - REBOUND) * self.history.last_step() { self.rebounds + 1 } else { 0 };
        if continuity == Continuity::Continued {
            return Ok(());
        }
        // The slope of an old history is right only within the tolerance, so it may head straight back into the
        // threshold that caused the restart.
        if self.rebounds > 1 {
            let bound = self.next;
            return self.start_afresh(cx, time, values, bound);
        }
        self.is_disturbed = true;
        self.corrector.remeasure_contraction();
        self.is_retracing = unused > 0.5 * self.history.last_step();
        if continuity == Continuity::Restart {
            self.corrector.invalidate();
        }
        self.history.rebase(unused, values);
        Ok(())
    }

    fn proposal(&self) -> f64 {
        self.next
    }

    fn attempt(&mut self, cx: &mut Context<impl Equations>, mut trial: Trial) -> Result<bool> {
        let (h, order) = (trial.h, self.history.order);
        let formula = self.history.formula(h);
        self.history.predict(&formula, trial.end_values, &mut self.slopes);
        cx.tolerance.weigh(trial.values, trial.end_values);
        let error_scale = formula.ratios[order + 1];
        let equation = Equation { gamma: formula.gamma, slopes: &self.slopes, error_scale: error_scale.max(0.15) };
        let Some(norm) = self.corrector.solve(cx, &mut trial, &equation, &mut self.correction)? else {
            return self.reject(cx, &trial, RETREAT);
        };
        let error = norm * error_scale;
        if error > 1.0 {
            cx.record_failure(&self.correction);
            // The earlier points stay where they are, so the error falls more slowly than the order suggests.
            let exponent = 1.0 + h / formula.gamma;
            return self.reject(cx, &trial, exp2((TARGET - log2(error)) / exponent).max(0.1));
        }
        if let Some(factor) = cx.keep_signs(&mut trial, |i| self.slopes[i] + self.correction[i])? {
            return self.reject(cx, &trial, factor);
        }
        cx.failures.undershoots.iter().for_each(|undershoot| self.correction[undershoot.state] -= undershoot.value);

        self.is_sliver = h < SLIVER * self.history.last_step() && h < SLIVER * self.next;
        if self.is_sliver {
            self.correction.fill(0.0);
            self.slopes
                .iter_mut()
                .zip(trial.end_values.iter().zip(trial.values))
                .for_each(|(c, (to, from))| *c = to - from);
            self.steps_at_order = 0;
        }
        let [lower, higher] = self.history.advance(&formula, trial.end_values, &self.correction, &cx.tolerance.weights);
        if !self.is_sliver {
            self.adapt(&formula, h, [cx.tolerance.root_mean(lower), norm, cx.tolerance.root_mean(higher)]);
        }
        (self.last_order, self.failures, self.is_disturbed, self.is_retracing) = (order, 0, false, false);
        (cx.report.order, cx.report.error_ratio) = (order as i64, error);
        Ok(true)
    }

    fn interpolant(&self, coefficients: &mut [f64]) -> usize {
        if self.is_sliver {
            coefficients[..self.slopes.len()].copy_from_slice(&self.slopes);
            return 1;
        }
        self.history.interpolant(self.last_order, coefficients);
        self.last_order
    }
}
