//! Drives a method to one accepted step: limits, retries and the diagnosis of a step that collapses.

use crate::context::{Context, Failures, Report};
use crate::equations::Equations;
use crate::linear::Structure;
use crate::methods::{Method, Trial};
use crate::tolerance::Tolerance;
use crate::warnings::Warnings;
use ecell_plugin_api::{Continuity, Properties, Result};
use std::sync::Arc;

/// A step is stretched by up to this factor to reach its limit.
const STRETCH: f64 = 1.02;
/// The shortest step that the clock is trusted to show, relative to the time.
const RESOLUTION: f64 = 8.0 * f64::EPSILON;
/// How many trials in a row may be shorter than that.
const MAX_UNRESOLVED_TRIALS: u32 = 3000;
/// Within this multiple of it a tight tolerance gives way, as it must where a kink starts a state from 0.
const NEARLY_UNRESOLVED: f64 = 1e3;
/// Rejections are a sign of noise, so each brings the next look for it as much nearer as this many steps.
const REJECTION_WEIGHT: u32 = 8;
const MAX_STEP: f64 = 1e300;

/// One step to take; as [`ecell_plugin_api::Step`], which only the kernel can make.
pub(crate) struct Request<'a> {
    pub(crate) time: f64,
    pub(crate) limit: f64,
    pub(crate) continuity: Continuity,
    pub(crate) values: &'a [f64],
    pub(crate) end_values: &'a mut [f64],
}

#[derive(Clone, Properties)]
pub(crate) struct Integrator<M: Method> {
    #[property(flatten)]
    report: Report,
    #[state]
    pub(crate) method: M,
    #[state]
    tolerance: Tolerance,
    #[state]
    failures: Failures,
    /// The start and the end of the last step, once there is one.
    #[state]
    last: Option<(f64, f64)>,
    #[state]
    unresolved_trials: u32,
    /// Whether the last step was made of several that the clock cannot tell apart. If so `chord` is its change.
    #[state]
    is_composite: bool,
    #[state]
    chord: Vec<f64>,
    #[state]
    warnings: Warnings,
    structure: Arc<Structure>,
}

impl<M: Method> Integrator<M> {
    pub(crate) fn new(structure: Structure) -> Self {
        let size = structure.size();
        Self {
            method: M::new(&structure),
            tolerance: Tolerance::new(size),
            failures: Failures::new(size),
            chord: vec![0.0; size],
            warnings: Warnings::new(size),
            structure: Arc::new(structure),
            ..Self::default()
        }
    }

    /// Must precede the first step. See [`Tolerance::agree`].
    pub(crate) fn set_tolerances(&mut self, equations: &mut impl Equations, own: [f64; 2]) {
        self.tolerance.agree(equations, self.structure.differential(), own);
    }

    pub(crate) fn context<E>(&mut self, equations: E) -> Context<'_, E> {
        let Self { structure, tolerance, failures, report, .. } = self;
        Context { equations, structure, tolerance, failures, report }
    }

    /// Returns the time reached.
    #[inline]
    pub(crate) fn step(&mut self, equations: impl Equations, request: Request) -> Result<f64> {
        let Request { time, limit, continuity, values, end_values } = request;
        let Self { method, structure, tolerance, failures, report, .. } = self;
        let cx = &mut Context { equations, structure, tolerance, failures, report };
        match self.last {
            Some((start, end)) if continuity != Continuity::Start => {
                let unused = if self.is_composite { 0.0 } else { (end - time).clamp(0.0, end - start) };
                method.resume(cx, time, values, continuity, unused)?;
            }
            _ => method.start(cx, time, values, cx.equations.step_interval().max(cx.equations.min_step_interval()))?,
        }
        let has_jumped = matches!(continuity, Continuity::Start | Continuity::Restart);
        cx.follow_scales((time, method.proposal().min(limit - time)), values, has_jumped)?;
        self.warnings.watch(cx, (time, continuity), values, end_values)?;
        let resolution = RESOLUTION * time.abs();
        // A fast transient late in a run may need steps too short for the clock. They are strung together, from the
        // values in `chord`, until their sum shows.
        let mut elapsed = 0.0;
        let mut stretch = STRETCH;
        loop {
            let from = if elapsed > 0.0 { &self.chord[..] } else { values };
            let wanted = method.proposal().min(MAX_STEP);
            let room = (limit - time) - elapsed;
            let is_resolved = wanted >= resolution;
            self.unresolved_trials = if is_resolved { 0 } else { self.unresolved_trials + 1 };
            let is_too_short = wanted < cx.equations.min_step_interval().max(f64::MIN_POSITIVE);
            if (is_too_short && wanted < room) || self.unresolved_trials > MAX_UNRESOLVED_TRIALS {
                return Err(cx.collapse(time, wanted, from, end_values));
            }
            let is_last = wanted * stretch >= room;
            let end = if is_last { limit } else { (time + (elapsed + wanted)).min(limit) };
            let h = if is_last || is_resolved { (end - time) - elapsed } else { wanted };
            if !method.attempt(cx, Trial { time: time + elapsed, end, h, values: from, end_values })? {
                cx.report.rejections += 1;
                cx.equations.trace(format_args!("rejected a step of {h:e}"));
                self.warnings.count_rejection(cx.failures.worst_state);
                if let Some(state) = cx.failures.worst_state.filter(|_| h < NEARLY_UNRESOLVED * resolution) {
                    cx.tolerance.scales.relax(state, h, &cx.tolerance.absolute);
                }
                cx.allow_for_noise((time, h), from, REJECTION_WEIGHT)?;
                stretch = 1.0;
            } else if is_last || is_resolved || elapsed + h >= resolution {
                if is_resolved && stretch == STRETCH {
                    cx.failures.worst_state = None;
                }
                self.is_composite = elapsed > 0.0;
                if self.is_composite {
                    self.chord.iter_mut().zip(end_values.iter().zip(values)).for_each(|(c, (to, from))| *c = to - from);
                }
                self.warnings.count_step(is_last);
                self.last = Some((time, end));
                return Ok(end);
            } else {
                elapsed += h;
                self.chord.copy_from_slice(end_values);
                method.resume(cx, end, &self.chord, Continuity::Continued, 0.0)?;
            }
        }
    }

    pub(crate) fn interpolant(&self, coefficients: &mut [f64]) -> usize {
        if self.is_composite || self.chord.is_empty() {
            coefficients[..self.chord.len()].copy_from_slice(&self.chord);
            return 1;
        }
        self.method.interpolant(coefficients)
    }
}
