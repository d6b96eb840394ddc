use super::NewtonSettings;
use crate::equations::Model;
use crate::initialisation::Initialiser;
use crate::integrator::{Integrator, Request};
use crate::linear::Structure;
use crate::methods::Radau;
use ecell_plugin_api::{
    Continuity, DifferentialRun, DifferentialStepper, Error, Member, Properties, Result, Setup, Step, Variable,
};
use std::sync::Arc;

const DEFAULT_TOLERANCE: f64 = 1e-6;

/// Differential and algebraic equations of index 1, stiff or not, by the implicit Runge-Kutta method Radau IIA of
/// order 5. The algebraic unknowns are solved for at the start and after every jump.
#[derive(Clone, Properties)]
#[dm(differential_stepper, restartable, name = "DAEStepper", state_version = crate::STATE_VERSION)]
struct DaeStepper {
    /// The most that the absolute tolerance of a Variable can be. At the default there is no such bound.
    #[property(name = "AbsoluteTolerance", default = DEFAULT_TOLERANCE, positive)]
    absolute_tolerance: f64,
    /// The relative error allowed in a step.
    #[property(name = "RelativeTolerance", default = DEFAULT_TOLERANCE, positive)]
    relative_tolerance: f64,
    #[property(flatten)]
    newton: NewtonSettings,
    #[property(flatten)]
    integrator: Integrator<Radau>,
    /// How far the unknowns had to be moved before the last step could start.
    #[state]
    offset: Vec<f64>,
    #[state]
    has_started: bool,
    /// When it last hopped, and whether that was its last step; if so `offset` is the change.
    #[state]
    last_hop: Option<f64>,
    #[state]
    has_hopped: bool,
    initialiser: Initialiser,
    has_unknowns: bool,
    states: Arc<[Variable]>,
}

pub(super) fn structure(setup: &Setup) -> Result<Structure> {
    Structure::complete(setup.jacobian(), setup.algebraic_count()).ok_or_else(|| {
        Error::new(
            "more than 4000 equations are algebraic or densely coupled; write algebraic ones as assignments where \
             possible, and use ODEStepper",
        )
    })
}

/// An Initialiser that knows which unknowns belong to Processes marked `isRelaxing`.
pub(super) fn initialiser(setup: &Setup, structure: &Structure) -> Initialiser {
    let (mut initialiser, states) = (Initialiser::new(structure), setup.states());
    let unknowns = &states[structure.differential()..];
    let is_relaxing = |member: &Member| {
        member.property("isRelaxing").is_some_and(|flag| flag.to_real().is_ok_and(|flag| flag != 0.0))
    };
    let marked = setup
        .members()
        .filter(is_relaxing)
        .flat_map(Member::references)
        .filter(|reference| reference.coefficient != 0.0);
    initialiser.relaxing =
        marked.filter_map(|marked| unknowns.iter().position(|&unknown| unknown == marked.variable)).collect();
    initialiser
}

/// The length of a hop, and the least time between two, relative to the time.
const HOP: f64 = 1e-9;
const HOP_SPACING: f64 = 1e-6;

impl DaeStepper {
    fn tolerances(&self) -> [f64; 2] {
        let is_stated = self.absolute_tolerance != DEFAULT_TOLERANCE;
        [self.relative_tolerance, if is_stated { self.absolute_tolerance } else { f64::INFINITY }]
    }

    fn integrate(&mut self, run: &mut DifferentialRun, request: Request) -> Result<f64> {
        let model = Model { run, states: &self.states };
        if request.continuity != Continuity::Perturbed || !self.has_unknowns {
            self.offset.fill(0.0);
            return self.integrator.step(model, request);
        }
        // The method forgives a start that misses the residuals only to first order.
        let given = request.values;
        self.offset.copy_from_slice(given);
        self.initialiser.solve(&mut self.integrator.context(model), request.time, &mut self.offset)?;
        let end =
            self.integrator.step(Model { run, states: &self.states }, Request { values: &self.offset, ..request })?;
        self.offset.iter_mut().zip(given).for_each(|(consistent, given)| *consistent -= given);
        Ok(end)
    }

    /// Where the equations are singular, unknowns may jump just after. A tiny Euler step gets past that.
    fn hop(&mut self, run: &mut DifferentialRun, step: Step) -> Result<f64> {
        let end = (step.time + HOP * if step.time > 0.0 { step.time } else { HOP_SPACING }).min(step.limit);
        let mut cx = self.integrator.context(Model { run, states: &self.states });
        cx.defined_rates(step.time, step.values, &mut self.offset)?;
        self.offset[cx.structure.differential()..].fill(0.0);
        for ((to, from), rate) in step.end_values.iter_mut().zip(step.values).zip(&self.offset) {
            *to = from + (end - step.time) * rate;
        }
        self.initialiser.solve(&mut cx, end, step.end_values)?;
        self.offset
            .iter_mut()
            .zip(step.end_values.iter().zip(step.values))
            .for_each(|(change, (to, from))| *change = to - from);
        (self.last_hop, self.has_hopped) = (Some(end), true);
        Ok(end)
    }
}

impl DifferentialStepper for DaeStepper {
    const SOLVES_RESIDUALS: bool = true;
    const ORDER: u32 = 5;

    fn initialize(&mut self, setup: &Setup) -> Result {
        let structure = structure(setup)?;
        (self.states, self.has_unknowns) = (setup.states().into(), setup.algebraic_count() > 0);
        (self.initialiser, self.offset) = (initialiser(setup, &structure), vec![0.0; structure.size()]);
        (self.integrator, self.has_started) = (Integrator::new(structure), false);
        Ok(())
    }

    fn step(&mut self, run: &mut DifferentialRun, step: Step) -> Result<f64> {
        let mut model = Model { run, states: &self.states };
        if step.continuity == Continuity::Start {
            self.integrator.set_tolerances(&mut model, self.tolerances());
            self.has_started = true;
        }
        let continuity = if std::mem::take(&mut self.has_hopped) { Continuity::Start } else { step.continuity };
        let (time, limit, values) = (step.time, step.limit, step.values);
        let may_hop = self.has_unknowns
            && (step.continuity == Continuity::Restart || !self.initialiser.relaxing.is_empty())
            && self.last_hop.is_none_or(|last| time - last > HOP_SPACING * time);
        match self.integrate(run, Request { time, limit, continuity, values, end_values: step.end_values }) {
            Err(error) if may_hop => self.hop(run, step).map_err(|_| error),
            outcome => outcome,
        }
    }

    fn interpolant(&mut self, coefficients: &mut [f64]) -> usize {
        if self.has_hopped {
            coefficients[..self.offset.len()].copy_from_slice(&self.offset);
            return 1;
        }
        let degree = self.integrator.interpolant(coefficients);
        coefficients.iter_mut().zip(&self.offset).for_each(|(linear, offset)| *linear += offset);
        degree
    }

    fn settle(&mut self, run: &mut DifferentialRun, time: f64, values: &mut [f64]) -> Result {
        let mut model = Model { run, states: &self.states };
        if !self.has_started {
            self.integrator.set_tolerances(&mut model, self.tolerances());
        }
        self.initialiser.solve(&mut self.integrator.context(model), time, values)
    }
}
