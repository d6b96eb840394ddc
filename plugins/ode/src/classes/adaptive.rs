//! The Steppers for ordinary differential equations that choose their own steps.

use super::NewtonSettings;
use super::cost::rate_cost;
use crate::equations::Model;
use crate::integrator::Integrator;
use crate::linear::Structure;
use crate::methods::{BogackiShampine, DormandPrince, Method, Switching};
use ecell_plugin_api::{Continuity, DifferentialRun, DifferentialStepper, Properties, Result, Setup, Step, Variable};
use std::sync::Arc;

/// How far along the negative axis Dormand-Prince is stable.
const STABILITY_LIMIT: f64 = 3.3;

#[derive(Clone, Properties)]
struct Adaptive<M: Method> {
    /// The relative error allowed in a step.
    #[property(name = "Tolerance", default = 1e-6, positive)]
    tolerance: f64,
    /// Times Tolerance, the most that the absolute tolerance of a Variable can be. At 1 there is no such bound.
    #[property(name = "AbsoluteToleranceFactor", default = 1.0)]
    absolute_factor: f64,
    /// Times Tolerance, the relative tolerance.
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
    #[property(flatten)]
    integrator: Integrator<M>,
    states: Arc<[Variable]>,
}

impl<M: Method> Adaptive<M> {
    fn initialize(&mut self, setup: &Setup, structure: impl FnOnce(usize) -> Structure) -> Result {
        self.states = setup.states().into();
        self.integrator = Integrator::new(structure(self.states.len()));
        Ok(())
    }

    #[inline]
    fn step(&mut self, run: &mut DifferentialRun, step: Step) -> Result<f64> {
        let mut model = Model { run, states: &self.states };
        if step.continuity == Continuity::Start {
            let bound = if self.absolute_factor == 1.0 { f64::INFINITY } else { self.tolerance * self.absolute_factor };
            self.integrator.set_tolerances(&mut model, [self.tolerance * self.state_factor, bound]);
        }
        self.integrator.step(model, step.into())
    }
}

/// An explicit Runge-Kutta method of order 3 (Bogacki-Shampine), for loose tolerances on models that are not stiff.
#[derive(Clone, Properties)]
#[dm(differential_stepper, restartable, name = "ODE23Stepper", state_version = crate::STATE_VERSION)]
struct Ode23Stepper {
    #[property(flatten)]
    adaptive: Adaptive<BogackiShampine>,
}

impl DifferentialStepper for Ode23Stepper {
    const ORDER: u32 = 3;

    fn initialize(&mut self, setup: &Setup) -> Result {
        self.adaptive.initialize(setup, Structure::explicit)
    }

    fn step(&mut self, run: &mut DifferentialRun, step: Step) -> Result<f64> {
        self.adaptive.step(run, step)
    }

    fn interpolant(&mut self, coefficients: &mut [f64]) -> usize {
        self.adaptive.integrator.interpolant(coefficients)
    }
}

/// An explicit Runge-Kutta method of order 5 (Dormand-Prince), for models that are not stiff.
#[derive(Clone, Properties)]
#[dm(differential_stepper, restartable, name = "ODE45Stepper", state_version = crate::STATE_VERSION)]
struct Ode45Stepper {
    #[property(flatten)]
    adaptive: Adaptive<DormandPrince>,
    /// An estimate of the fastest rate in the Jacobian.
    #[property(name = "SpectralRadius", output, unit = "1/s")]
    spectral_radius: f64,
}

impl DifferentialStepper for Ode45Stepper {
    const ORDER: u32 = 5;

    fn initialize(&mut self, setup: &Setup) -> Result {
        self.adaptive.initialize(setup, Structure::explicit)
    }

    fn step(&mut self, run: &mut DifferentialRun, step: Step) -> Result<f64> {
        let end = self.adaptive.step(run, step)?;
        self.spectral_radius = self.adaptive.integrator.method.spectral_radius();
        Ok(end)
    }

    fn interpolant(&mut self, coefficients: &mut [f64]) -> usize {
        self.adaptive.integrator.interpolant(coefficients)
    }
}

/// The Stepper for any ordinary differential equations. It switches between an explicit method (Dormand-Prince) and an
/// implicit one (BDF of orders 1 to 5) as stiffness comes and goes.
#[derive(Clone, Properties)]
#[dm(differential_stepper, restartable, name = "ODEStepper", state_version = crate::STATE_VERSION)]
struct OdeStepper {
    #[property(flatten)]
    adaptive: Adaptive<Switching>,
    #[property(flatten)]
    newton: NewtonSettings,
    /// Whether the last step was implicit. Setting it has no effect.
    #[property(name = "isStiff")]
    #[state]
    is_stiff: bool,
    /// About the longest step at which the explicit method is stable.
    #[property(name = "Stiffness", output, unit = "s")]
    stiffness: f64,
    /// Changes of method.
    #[property(name = "Switches", work)]
    switches: i64,
    /// Accepted from E-Cell 3 models; has no effect.
    #[property(name = "CheckIntervalCount", default = 100_i64)]
    check_interval_count: i64,
    /// Accepted from E-Cell 3 models; has no effect.
    #[property(name = "SwitchingCount", default = 20_i64)]
    switching_count: i64,
}

impl DifferentialStepper for OdeStepper {
    const ORDER: u32 = 5;

    fn initialize(&mut self, setup: &Setup) -> Result {
        self.adaptive.initialize(setup, |_| Structure::ordinary(setup.jacobian()).with_rate_cost(rate_cost(setup)))
    }

    fn step(&mut self, run: &mut DifferentialRun, step: Step) -> Result<f64> {
        let end = self.adaptive.step(run, step)?;
        let method = &self.adaptive.integrator.method;
        (self.is_stiff, self.switches) = (method.is_stiff(), method.switches());
        self.stiffness = STABILITY_LIMIT / method.spectral_radius();
        Ok(end)
    }

    fn interpolant(&mut self, coefficients: &mut [f64]) -> usize {
        self.adaptive.integrator.interpolant(coefficients)
    }
}
