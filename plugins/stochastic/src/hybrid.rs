//! A jump-diffusion whose partition follows the counts (Salis and Kaznessis 2005).

use crate::diffusion::Diffusion;
use ecell_plugin_api::{DifferentialRun, DifferentialStepper, Properties, Result, Setup, Step};

/// Fires reactions singly while they change a low count, and lets them flow as in the chemical Langevin equation while
/// all the counts that they change are high.
#[derive(Clone, Properties)]
#[dm(differential_stepper, restartable, state_version = crate::STATE_VERSION)]
struct HybridStepper {
    /// The count, for each molecule that a firing moves, from which a reaction may flow. It fires singly again below half
    /// of this.
    #[property(name = "Threshold", default = 200.0, positive)]
    threshold: f64,
    #[property(flatten)]
    diffusion: Diffusion,
}

impl DifferentialStepper for HybridStepper {
    const COUNTS_MOLECULES: bool = true;
    const ORDER: u32 = 0;

    fn initialize(&mut self, setup: &Setup) -> Result {
        self.diffusion.initialize(setup)
    }

    fn step(&mut self, run: &mut DifferentialRun, step: Step) -> Result<f64> {
        self.diffusion.step(run, step, Some(self.threshold))
    }

    fn interpolant(&mut self, coefficients: &mut [f64]) -> usize {
        self.diffusion.interpolant(coefficients)
    }
}
