//! Methods with error control. Each proposes a step size, and tries the step that the integrator then asks for.

mod bdf;
mod control;
mod corrector;
mod explicit;
mod history;
mod radau;
mod switching;

pub(crate) use bdf::Bdf;
pub(crate) use control::RETREAT;
pub(crate) use explicit::{BogackiShampine, DormandPrince};
pub(crate) use radau::Radau;
pub(crate) use switching::Switching;

use crate::context::Context;
use crate::equations::Equations;
use crate::linear::Structure;
use ecell_plugin_api::{Continuity, Result};
use serde::{Serialize, de::DeserializeOwned};

pub(crate) struct Trial<'a> {
    pub(crate) time: f64,
    pub(crate) end: f64,
    /// The length of the step: `end − time`, unless the clock is too coarse for it.
    pub(crate) h: f64,
    pub(crate) values: &'a [f64],
    pub(crate) end_values: &'a mut [f64],
}

pub(crate) trait Method: Clone + Default + Send + Serialize + DeserializeOwned + 'static {
    fn new(structure: &Structure) -> Self;

    /// Prepares a step without a past, no longer than `bound`.
    fn start(&mut self, cx: &mut Context<impl Equations>, time: f64, values: &[f64], bound: f64) -> Result;

    /// Prepares any other step. The last one was cut `unused` before its end.
    fn resume(
        &mut self,
        cx: &mut Context<impl Equations>,
        time: f64,
        values: &[f64],
        continuity: Continuity,
        unused: f64,
    ) -> Result;

    /// The length of the step to try next.
    fn proposal(&self) -> f64;

    /// Whether the step is accepted. If not, the proposal falls below `trial.h`.
    fn attempt(&mut self, cx: &mut Context<impl Equations>, trial: Trial) -> Result<bool>;

    /// As [`DifferentialStepper::interpolant`](ecell_plugin_api::DifferentialStepper::interpolant), for one state or more.
    fn interpolant(&self, coefficients: &mut [f64]) -> usize;
}
