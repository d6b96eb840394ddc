//! The chemical Langevin equation (Gillespie 2000).

use crate::diffusion::Diffusion;
use ecell_plugin_api::{DifferentialRun, DifferentialStepper, Properties, Result, Setup, Step};

/// The chemical Langevin equation: every reaction flows at its propensity, with Gaussian noise of the same variance.
///
/// It suits counts from about a hundred up. They become fractional, but never negative.
#[derive(Clone, Properties)]
#[dm(differential_stepper, restartable, state_version = crate::STATE_VERSION)]
struct LangevinStepper {
    #[property(flatten)]
    diffusion: Diffusion,
}

impl DifferentialStepper for LangevinStepper {
    const COUNTS_MOLECULES: bool = true;
    const ORDER: u32 = 0;

    fn initialize(&mut self, setup: &Setup) -> Result {
        self.diffusion.initialize(setup)
    }

    fn step(&mut self, run: &mut DifferentialRun, step: Step) -> Result<f64> {
        self.diffusion.step(run, step, None)
    }

    fn interpolant(&mut self, coefficients: &mut [f64]) -> usize {
        self.diffusion.interpolant(coefficients)
    }
}
