//! Small models, and the comparisons between runs that hold for any class.

use super::{Finding, Subject, Verdict, require};
use ecell_library::{Options, Result, Simulation, Times};
use ecell_model::Diagnostics;
use ecell_model::plain::Model;
use std::path::Path;

/// EM text for a model whose root System runs on the Stepper `main`.
pub(super) fn em(class: &str, settings: &str, body: &str) -> String {
    format!("Stepper {class}( main ) {{ {settings} }}\nSystem System( / ) {{ StepperID main;\n{body}}}\n")
}

pub(super) fn variables(values: &[(&str, f64)]) -> String {
    values.iter().map(|(id, value)| format!("Variable Variable( {id} ) {{ Value {value:?}; }}\n")).collect()
}

/// Each reference is named after its Variable.
pub(super) fn process(class: &str, id: &str, properties: &str, references: &[(&str, f64)]) -> String {
    let list: String = references.iter().map(|(id, coefficient)| format!(" [ {id} :.:{id} {coefficient} ]")).collect();
    format!("Process {class}( {id} ) {{ {properties} VariableReferenceList{list}; }}\n")
}

pub(super) fn flux(id: &str, rate: &str, references: &[(&str, f64)]) -> String {
    process("ExpressionFluxProcess", id, &format!("Expression \"{rate}\";"), references)
}

pub(super) fn parse(text: &str) -> Result<Model> {
    ecell_library::parse_model(text, Path::new("check.em"), &mut Diagnostics::default())
}

pub(super) fn seeded() -> Options {
    let mut options = Options::default();
    (options.seed, options.threads) = (Some(1), Some(1));
    options
}

/// A model, what to look at in it, and how far to run it.
pub(super) struct Trial<'a> {
    pub(super) subject: &'a Subject,
    pub(super) model: Model,
    pub(super) names: Vec<String>,
    pub(super) end: f64,
}

/// The time, and then the values.
pub(super) type Row = (f64, Vec<f64>);

fn is_same(a: &[Row], b: &[Row]) -> bool {
    let bits = |rows: &[Row]| rows.iter().flat_map(|row| &row.1).map(|value| value.to_bits()).collect::<Vec<_>>();
    bits(a) == bits(b)
}

impl<'a> Trial<'a> {
    /// A trial of EM text until time 1.
    pub(super) fn new(subject: &'a Subject, text: &str, names: &[&str]) -> Result<Self> {
        Ok(Self { subject, model: parse(text)?, names: names.iter().map(|&name| name.into()).collect(), end: 1.0 })
    }

    /// Looks at every Value, and at the Activities of the class. `None` if the model does not use it.
    pub(super) fn watching(subject: &'a Subject, model: Model) -> Option<Self> {
        let mut names = Vec::new();
        for system in &model.systems {
            let own = system.processes.iter().filter(|process| process.class == subject.class.name());
            names.extend(own.map(|process| format!("Process:{}:{}:Activity", system.path, process.id)));
        }
        if names.is_empty() && model.steppers.iter().all(|stepper| stepper.class != subject.class.name()) {
            return None;
        }
        for system in &model.systems {
            names.extend(
                system.variables.iter().map(|variable| format!("Variable:{}:{}:Value", system.path, variable.id)),
            );
        }
        Some(Self { subject, model, names, end: subject.end })
    }

    /// A trial of the author's model.
    pub(super) fn given(subject: &'a Subject, model: &Model) -> Finding<Self> {
        Self::watching(subject, model.clone()).ok_or_else(|| Verdict::Skipped("the model does not use it".into()))
    }

    pub(super) fn is_finite(&self) -> Finding {
        for (time, values) in self.rows(101)? {
            for (name, value) in self.names.iter().zip(values) {
                require(value.is_finite(), || format!("{name} is {value} at time {time}"))?;
            }
        }
        Ok(String::new())
    }

    /// If the class asks for a seed, the runs of an ensemble are not all the same, nor are those of different seeds.
    pub(super) fn runs_differ(&self) -> Finding {
        let mut simulation = self.start()?;
        let first = self.finish(&mut simulation, 9)?;
        if !simulation.has_used_seed() {
            return Err(Verdict::Skipped("it asks for no seed".into()));
        }
        for (what, [seed, run]) in [("the runs of an ensemble", [0, 1]), ("runs with different seeds", [1, 0])] {
            let mut differs = false;
            for n in 1..20 {
                simulation.reseed(1 + n * seed, n * run);
                differs = differs || !is_same(&first, &self.finish(&mut simulation, 9)?);
            }
            require(differs, || format!("{what} are all the same; draw from a Random that has the seed"))?;
        }
        Ok(String::new())
    }

    pub(super) fn start_with(&self, options: Options) -> Result<Simulation> {
        Simulation::new(self.model.clone(), self.subject.factory.clone(), options, &mut Diagnostics::default())
    }

    pub(super) fn start(&self) -> Result<Simulation> {
        self.start_with(seeded())
    }

    /// Runs on to the end.
    pub(super) fn finish(&self, simulation: &mut Simulation, points: usize) -> Result<Vec<Row>> {
        let (mut observer, mut rows) = (simulation.observer(&self.names)?, Vec::new());
        let times = Times::even(simulation.time(), self.end, points)?;
        simulation.sample(&mut observer, &times, |time, values| -> Result {
            rows.push((time, values.to_vec()));
            Ok(())
        })?;
        Ok(rows)
    }

    pub(super) fn rows(&self, points: usize) -> Result<Vec<Row>> {
        self.finish(&mut self.start()?, points)
    }

    /// A second run, a finer grid and a pause all leave the last row as it was.
    pub(super) fn is_independent_of_grid(&self) -> Finding {
        let alone = self.rows(1)?;
        require(is_same(&alone, &self.rows(1)?), || {
            "two runs with one seed differ; keep no state outside the instance, and draw from the run's seed".into()
        })?;
        let mut paused = self.start()?;
        paused.run_until(0.37 * self.end)?;
        let is_kept = is_same(&alone, &self.rows(257)?[256..]) && is_same(&alone, &self.finish(&mut paused, 1)?);
        require(is_kept, || "the result depends on the times of output; a step must not depend on the horizon".into())?;
        Ok(String::new())
    }

    /// A checkpoint and a copy both go on bit for bit.
    pub(super) fn survives_saving(&self) -> Finding {
        let Subject { class, factory, .. } = self.subject;
        if !class.can_save_state() {
            return Err(Verdict::Skipped(
                "it cannot save its state, so a run under way cannot be saved or copied".into(),
            ));
        }
        let mut original = self.start()?;
        original.run_until(0.4321 * self.end)?;
        let (checkpoint, copy) = (original.checkpoint()?, original.try_clone()?);
        let resumed = Simulation::resume(&checkpoint, factory.clone(), seeded(), &mut Diagnostics::default())?;
        // A run that cannot go on exactly starts a new generation of its Steppers.
        let is_exact = resumed.generation() == original.generation();
        require(is_exact, || "it cannot restore the state that it saved".into())?;
        let wanted = self.finish(&mut original, 33)?;
        for (what, mut other) in [("checkpoint", resumed), ("copy", copy)] {
            require(self.finish(&mut other, 33).is_ok_and(|rows| is_same(&wanted, &rows)), || {
                format!("a {what} goes on differently, so state is lost; mark each field that a run changes #[state]")
            })?;
        }
        Ok(String::new())
    }
}
