//! Checks of a Process.

use super::trial::{self, Trial};
use super::{Check, Finding, Subject, Verdict, check, refusable};
use ecell_model::plain::{Model, Object};
use ecell_model::{Location, Polymorph};

pub(super) const CHECKS: &[Check] = &[
    check("finite output", |subject| trial_of(subject)?.is_finite()),
    check("any grid", |subject| trial_of(subject)?.is_independent_of_grid()),
    check("save, restore", |subject| trial_of(subject)?.survives_saving()),
    check("runs differ", |subject| trial_of(subject)?.runs_differ()),
];

const MOST_REFERENCES: usize = 1000;
const OWN_MODEL: &str = "give a model that uses it with --model";

/// By convention S0, S1, … are substrates and P0, P1, … products.
fn coefficient(reference: &str) -> f64 {
    match reference.split_at_checked(1).filter(|(_, index)| index.parse::<u32>().is_ok()) {
        Some(("S", _)) => -1.0,
        Some(("P", _)) => 1.0,
        _ => 0.0,
    }
}

/// The class with its defaults, in a cell where each reference has some millimoles a litre of a Variable of its own.
fn made_up(subject: &Subject, references: &[String]) -> Finding<Model> {
    let steps = format!("MaxStepInterval {:e};", subject.end.max(1e-9) / 100.0);
    let mut model = trial::parse(&trial::em("ODEStepper", &steps, &trial::variables(&[("SIZE", 1e-18)])))?;
    let (root, mut list) = (&mut model.systems[0], Vec::new());
    for (i, name) in references.iter().enumerate() {
        let variable = Object::new("Variable", format!("x{i}"), Location::default());
        root.variables.push(variable.with("Value", 1000.0 + 100.0 * i as f64));
        list.push(Polymorph::Tuple(vec![name.as_str().into(), format!(":.:x{i}").into(), coefficient(name).into()]));
    }
    let process = Object::new(subject.class.name(), "checked", Location::default());
    root.processes.push(process.with("VariableReferenceList", Polymorph::Tuple(list)));
    Ok(model)
}

/// The user's model, or else one that has been given each reference that the class misses.
fn trial_of(subject: &Subject) -> Finding<Trial<'_>> {
    if let Some(model) = &subject.model {
        return Trial::given(subject, model);
    }
    let mut references = ["S0", "P0"].map(String::from).to_vec();
    while let Some(trial) =
        Trial::watching(subject, made_up(subject, &references)?).filter(|_| references.len() < MOST_REFERENCES)
    {
        let started = refusable(|| trial.start())?;
        let (error, is_loaded) = match started.map(|mut simulation| simulation.run_until(0.02 * subject.end)) {
            Ok(Ok(())) => return Ok(trial),
            Ok(Err(error)) => (error, true),
            Err(error) => (error, false),
        };
        let message = error.to_string();
        match message.split_once("no reference named `").and_then(|(_, rest)| rest.split_once('`')) {
            Some((name, _)) if !references.iter().any(|known| known == name) => references.push(name.into()),
            _ if !is_loaded => {
                return Err(Verdict::Skipped(format!("it refuses its defaults; {OWN_MODEL}\n{message}")));
            }
            _ => return Err(Verdict::Failed(format!("{message}\nif its defaults are not meant to work, {OWN_MODEL}"))),
        }
    }
    Err(Verdict::Skipped(format!("it asks for ever more references; {OWN_MODEL}")))
}
