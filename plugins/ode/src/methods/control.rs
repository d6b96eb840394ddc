//! Step size control.

use crate::tolerance::Tolerance;
use serde::{Deserialize, Serialize};

/// What a step is multiplied by when its trial gave no usable error estimate.
pub(crate) const RETREAT: f64 = 0.25;
const MAX_GROWTH: f64 = 10.0;

/// `x + BOW · x (1 − x)` is within 0.008 of `log2(1 + x)` on [0, 1].
const BOW: f64 = 0.3466;
const MANTISSA: f64 = (1u64 << 52) as f64;

/// The binary logarithm of a magnitude to two digits; ±1024 or so for 0, infinity and NaN. Step control needs no more,
/// and unlike the system's this one is quick and the same on every machine.
#[inline]
pub(super) fn log2(x: f64) -> f64 {
    let bits = x.abs().to_bits() as i64;
    let fraction = (bits & ((1 << 52) - 1)) as f64 / MANTISSA;
    ((bits >> 52) - 1023) as f64 + fraction + BOW * fraction * (1.0 - fraction)
}

/// The inverse of [`log2`], as roughly, saturating at 2^±60.
#[inline]
pub(super) fn exp2(x: f64) -> f64 {
    let shifted = x.clamp(-60.0, 60.0) + 1023.0;
    let whole = shifted as i32;
    let fraction = shifted - f64::from(whole);
    f64::from_bits((whole as u64) << 52) * (1.0 + fraction - BOW * fraction * (1.0 - fraction))
}

/// A step in which the states change by about a hundredth (Hairer, Nørsett and Wanner 1993, section II.4).
pub(super) fn first_step(tolerance: &mut Tolerance, values: &[f64], rates: &[f64], bound: f64) -> f64 {
    tolerance.weigh(values, values);
    let size = tolerance.norm(values).max(1.0 / tolerance.relative);
    // A state that leaves 0 under a tiny absolute tolerance says little; rejections will correct the floor.
    (0.01 * size / tolerance.norm(rates)).max(1e-12 * bound).min(bound)
}

/// The step size of a one-step method.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct StepSize {
    pub(super) next: f64,
    /// The last step accepted.
    pub(super) last: f64,
    pub(super) was_rejected: bool,
}

impl StepSize {
    pub(super) fn new(next: f64) -> Self {
        Self { next, ..Self::default() }
    }

    /// A step of `h` was accepted, and its error calls for one `factor` times as long.
    #[inline]
    pub(super) fn accept(&mut self, h: f64, factor: f64) {
        let next = h * factor.min(if self.was_rejected { 1.0 } else { MAX_GROWTH });
        // A step that its limit kept short says nothing against the proposal.
        self.next = if factor >= 1.0 { next.max(self.next) } else { next };
        (self.last, self.was_rejected) = (h, false);
    }

    pub(super) fn reject(&mut self, h: f64, factor: f64) {
        (self.next, self.was_rejected) = (h * factor.clamp(0.1, 0.9), true);
    }

    /// Steps that are cut again and again must not grow without bound.
    pub(super) fn cut(&mut self, unused: f64) {
        if unused > 0.0 {
            self.next = self.next.min(self.last.max(MAX_GROWTH * (self.last - unused)));
        }
    }
}
