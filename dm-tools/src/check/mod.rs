//! Checks of one class against the contract of its kind. They run its code in this process.

mod deterministic;
mod process;
mod properties;
mod stepper;
mod stochastic;
mod trial;

use ecell_library::{Class, ClassKind, Error, Factory};
use ecell_model::plain::Model;
use std::sync::Arc;

/// The result of a check, with what was measured or what is wrong.
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Passed(String),
    /// The check could not be made.
    Skipped(String),
    Failed(String),
}

impl From<Error> for Verdict {
    fn from(error: Error) -> Self {
        Self::Failed(error.to_string())
    }
}

/// What a check that passed has measured, or the verdict that ended it.
type Finding<T = String> = Result<T, Verdict>;

fn require(condition: bool, complaint: impl FnOnce() -> String) -> Finding<()> {
    if condition { Ok(()) } else { Err(Verdict::Failed(complaint())) }
}

/// Work that the class may refuse. A panic that its wrapper caught is no refusal, and fails the check.
fn refusable<T>(work: impl FnOnce() -> Result<T, Error>) -> Finding<Result<T, Error>> {
    match Factory::noting_panics(work) {
        (Err(error), true) => Err(error.into()),
        (outcome, _) => Ok(outcome),
    }
}

fn declarations(subject: &Subject) -> Finding {
    let names: Vec<_> = subject.checks().iter().map(|check| check.name).chain([stepper::OWN_MODEL.name]).collect();
    for unclaimed in subject.class.unclaimed_checks() {
        require(names.contains(&&**unclaimed), || {
            format!("`{unclaimed}` is none of its checks: {}", names.join("; "))
        })?;
    }
    properties::round_trips(subject)
}

/// A class to check.
pub struct Subject {
    factory: Arc<Factory>,
    class: Arc<Class>,
    model: Option<Model>,
    end: f64,
}

/// A named check.
#[derive(Clone, Copy)]
pub struct Check {
    pub name: &'static str,
    make: fn(&Subject) -> Finding,
}

const fn check(name: &'static str, make: fn(&Subject) -> Finding) -> Check {
    Check { name, make }
}

impl Check {
    pub fn run(&self, subject: &Subject) -> Verdict {
        if subject.class.unclaimed_checks().iter().any(|name| name == self.name) {
            return Verdict::Skipped("its class does not claim this".into());
        }
        (self.make)(subject).map_or_else(|verdict| verdict, Verdict::Passed)
    }
}

impl Subject {
    /// `None` if the factory has no such class. It must have the standard classes too.
    pub fn new(factory: Arc<Factory>, class: &str) -> Option<Self> {
        Some(Self { class: factory.class(class)?.clone(), factory, model: None, end: 1.0 })
    }

    /// Has the class run until `end` in `model`. Without one a Process runs in one that is made up from its defaults.
    pub fn in_model(self, model: Option<Model>, end: f64) -> Self {
        Self { model, end, ..self }
    }

    /// The checks for its kind of class. This runs none of its code.
    pub fn checks(&self) -> Vec<Check> {
        let own: &[&[Check]] = match (self.class.kind(), self.class.order()) {
            (ClassKind::Process, _) => &[process::CHECKS],
            (_, Some(1..)) => &[stepper::CHECKS, deterministic::CHECKS],
            _ => &[stepper::CHECKS, stochastic::CHECKS],
        };
        let given = (self.model.is_some() && self.class.kind() != ClassKind::Process).then_some(stepper::OWN_MODEL);
        [check("properties", declarations)].into_iter().chain(given).chain(own.concat()).collect()
    }
}
