//! The checks that every Stepper takes.

use super::trial::{Trial, em, flux, process, variables};
use super::{Check, Finding, Subject, Verdict, check, refusable, require};
use ecell_library::{ClassKind, Error, Result};

pub(super) const CHECKS: &[Check] = &[
    check("closed form", closed_form),
    check("conservation", conservation),
    check("jump", jump),
    check("any grid", |subject| Task::of(subject)?.trial(subject)?.is_independent_of_grid()),
    check("save, restore", |subject| Task::of(subject)?.trial(subject)?.survives_saving()),
];

pub(super) const OWN_MODEL: Check = check("own model", |subject| {
    let Some(model) = &subject.model else { return Err(Verdict::Skipped("none was given".into())) };
    let trial = Trial::given(subject, model)?;
    let unless_skipped = |finding| if let Err(Verdict::Skipped(_)) = finding { Ok(String::new()) } else { finding };
    trial.is_finite()?;
    trial.is_independent_of_grid()?;
    unless_skipped(trial.survives_saving())?;
    unless_skipped(trial.runs_differ())
});

/// Enough molecules for a stochastic run to stay near the mean.
const AMOUNT: f64 = 1e5;
const STEPS: &str = "StepInterval 0.001; MaxStepInterval 0.05;";

/// What a Stepper is for, told by which model it accepts. In each, A and B have a closed form and a conserved sum.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Task {
    /// 2 A → B by mass action.
    Rates,
    /// Each firing moves a thousandth of A to B, and counts itself.
    Firing,
    /// Another Stepper turns the Variable A into M, and a reaction without kinetics must turn M into B as fast.
    Balance,
}

impl Task {
    fn trial(self, subject: &Subject) -> Result<Trial<'_>> {
        let pair = variables(&[("A", AMOUNT), ("B", AMOUNT), ("M", AMOUNT), ("n", 0.0), ("clock", 0.0)]);
        let assign = |id: &str, priority: i32, value: &str, references: &[(&str, f64)]| {
            process(
                "ExpressionAssignmentProcess",
                id,
                &format!("Priority {priority}; Expression \"{value}\";"),
                references,
            )
        };
        let driven = |rate: f64, references: &[(&str, f64)]| {
            process("ConstantFluxProcess", "driven", &format!("StepperID driver; k {rate};"), references)
        };
        let body = match self {
            Self::Rates => flux("pairing", &format!("A.Value * A.Value / {AMOUNT} / 2"), &[("A", -2.0), ("B", 1.0)]),
            Self::Firing => [
                assign("gain", 2, "B.Value + A.Value / 2000", &[("B", 1.0), ("A", 0.0)]),
                assign("loss", 1, "A.Value * 0.999", &[("A", 1.0)]),
                assign("count", 0, "n.Value + 1 + 0 * clock.Value", &[("n", 1.0), ("clock", 0.0)]),
                driven(1.0, &[("clock", 1.0)]),
            ]
            .concat(),
            Self::Balance => {
                process("QuasiDynamicFluxProcess", "balance", "FluxDistributionList M;", &[("M", -1.0), ("B", 1.0)])
                    + &driven(AMOUNT / 4.0, &[("A", -2.0), ("M", 1.0)])
            }
        };
        let driver = if self == Self::Rates { "" } else { "Stepper FixedODE1Stepper( driver ) {}\n" };
        Trial::new(subject, &(driver.to_owned() + &em(subject.class.name(), STEPS, &(pair + &body))), &["A", "B", "n"])
    }

    /// What A is after `time` and `firings`, from `start`.
    fn solution(self, start: f64, time: f64, firings: f64) -> f64 {
        match self {
            Self::Rates => start / (1.0 + start * time / AMOUNT),
            Self::Firing => start * 0.999_f64.powf(firings),
            Self::Balance => start - AMOUNT / 2.0 * time,
        }
    }

    pub(super) fn of(subject: &Subject) -> Finding<Self> {
        let tasks: &[_] = match subject.class.kind() {
            ClassKind::DifferentialStepper => &[Self::Rates, Self::Balance],
            _ if subject.class.is_reactive() => &[Self::Firing],
            _ => &[Self::Rates, Self::Firing],
        };
        let mut refusals = Vec::new();
        for &task in tasks {
            let trial = task.trial(subject)?;
            match refusable(|| trial.start())? {
                Err(error @ Error::Model(_)) => refusals.push(error.to_string()),
                started => return Ok(started.map(|_| task)?),
            }
        }
        Err(Verdict::Skipped(format!("it refuses the models of this suite; give one with --model\n{}", refusals[0])))
    }

    /// Ends a check that is about rates if the Stepper is for something else.
    pub(super) fn require_rates(subject: &Subject) -> Finding<()> {
        if Self::of(subject)? == Self::Rates { Ok(()) } else { Err(Verdict::Skipped("it takes no rate laws".into())) }
    }

    /// Fails unless A follows the closed form from the present time to the end. Gives the largest relative error.
    fn follow(self, trial: &Trial, simulation: &mut ecell_library::Simulation) -> Finding {
        let allowed = match (self, trial.subject.class.order()) {
            (Self::Rates, Some(2..)) => 1e-4,
            (Self::Rates, Some(1)) => 2e-3,
            // Noise, and the bias of a leap.
            (Self::Rates, _) => 0.04,
            _ => 1e-9,
        };
        let rows = trial.finish(simulation, 38)?;
        let ((began, first), mut worst) = (&rows[0], 0.0_f64);
        for (time, values) in &rows {
            let (got, wanted) = (values[0], self.solution(first[0], time - began, values[2] - first[2]));
            let error = (got / wanted - 1.0).abs();
            require(error <= allowed, || format!("at time {time:.3} it gives {got} for {wanted}"))?;
            worst = worst.max(error);
        }
        require(rows[rows.len() - 1].1[0] < first[0], || "it never fires its Processes".into())?;
        Ok(format!("relative error {worst:.0e}"))
    }
}

fn closed_form(subject: &Subject) -> Finding {
    let task = Task::of(subject)?;
    let trial = task.trial(subject)?;
    task.follow(&trial, &mut trial.start()?)
}

fn conservation(subject: &Subject) -> Finding {
    let mut worst = 0.0_f64;
    for (time, values) in Task::of(subject)?.trial(subject)?.rows(38)? {
        let total = values[0] + 2.0 * values[1];
        // Not to rounding, since a method may work in other coordinates.
        let drift = (total / (3.0 * AMOUNT) - 1.0).abs();
        require(drift <= 2e-6, || format!("a total of {} is {total} at time {time:.3}", 3.0 * AMOUNT))?;
        worst = worst.max(drift);
    }
    Ok(format!("relative drift {worst:.0e}"))
}

/// A Value is set in the middle of a step.
fn jump(subject: &Subject) -> Finding {
    let task = Task::of(subject)?;
    let trial = task.trial(subject)?;
    let mut simulation = trial.start()?;
    simulation.run_until(0.3337)?;
    simulation.set("A", 2.0 * AMOUNT)?;
    task.follow(&trial, &mut simulation)
}
