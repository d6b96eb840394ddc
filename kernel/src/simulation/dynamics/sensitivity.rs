//! Time courses with their exact derivatives by some parameters.

use super::build::owned;
use super::formulas::{Draft, Formulas};
use super::start::{Parameter, Start};
use crate::code::Program;
use crate::compile::{Influence, Tangents};
use crate::graph::Slot;
use crate::plan::Compiled;
use crate::structure::split_element;
use crate::{Error, Observer, Poll, Result, Simulation, Times};
use ecell_model::{Description, Diagnostics, EntityKind, FullId, Kind, Object};
use std::sync::Arc;

/// A model that would need more tangents than this gets none.
const MAX_TANGENTS: usize = 100_000;

/// A model with its forward sensitivities as further Variables.
pub struct Sensitivity {
    shared: Arc<Shared>,
    run: Simulation,
    observer: Observer,
    /// For the initial Values.
    memory: Vec<f64>,
}

struct Shared {
    parameters: Vec<String>,
    /// Each Variable's initial Value.
    program: Program,
    initial: Formulas,
    /// The tangent for each derivative of `initial`, and those of the Processes' parameters with their positions.
    seeded: Vec<Slot>,
    stated: Vec<(usize, Slot)>,
}

/// Adds a Variable to the System at a position.
fn add_variable(model: &mut Description, system: usize) -> FullId {
    let system = &mut model.systems[system];
    let id = format!("__tangent_{}_", system.variables.len());
    system
        .variables
        .push(Object::new("Variable", &id, system.location.clone()).unnamed(Kind::Helper).with("Value", 0.0));
    FullId::new(EntityKind::Variable, system.path.clone(), &id)
}

impl Simulation {
    /// The run from time 0, with the derivatives of `observables` by `parameters`. `None` if they cannot be exact: the
    /// model has fired Processes, algebraic equations, delays, Velocities, or Steppers that are not adaptive, or a
    /// parameter moves the time of an event or a switch.
    #[doc(hidden)]
    pub fn sensitivity<S: AsRef<str>>(&mut self, parameters: &[S], observables: &[S]) -> Result<Option<Sensitivity>> {
        self.compile_draft()?;
        let (parameters, mut base) = (owned(parameters), self.sibling());
        let compiled = base.compiled.clone();
        let (structure, layout) = (&compiled.structure, compiled.structure.layout);
        let chosen = Parameter::resolve_all(&compiled, &parameters)?;
        let targets =
            observables.iter().map(|name| structure.resolve_column(name.as_ref())).collect::<Result<Vec<_>>>()?;
        let mut columns: Vec<_> = targets.iter().map(|target| structure.exact_name(target)).collect();
        let is_in_laws = !chosen.iter().any(|parameter| matches!(parameter, Parameter::Stepper(..)))
            && targets.iter().all(|target| split_element(&target.property).is_none());
        let Some(influence) = Influence::new(&compiled).filter(|_| is_in_laws) else { return Ok(None) };

        let mut draft = Draft::new(0.0);
        let chosen: Vec<_> = chosen.into_iter().map(|parameter| (parameter, draft.allocate(0.0).1)).collect();
        let Draft { mut graph, mut memory } = draft;
        let start = Start::new(&base, &mut graph, &chosen);
        let initial = |variable: usize| match compiled.roles.variables[variable].definition {
            Some(_) => graph.number(0.0),
            None => start.node(&mut graph, layout.value(variable)),
        };
        let roots = (0..layout.variables).map(initial).collect();
        let initial = Formulas::new(&mut graph, roots, chosen.len());
        let program = Program::new(graph, &mut memory, self.options.compilation);
        program.refresh(&mut memory, &mut Vec::new());

        let (mut model, mut all, mut count) = (base.description()?, Vec::new(), 0);
        for (k, (parameter, _)) in chosen.iter().enumerate() {
            let mut own = Tangents::default();
            let mut sources: Vec<_> =
                initial.pattern.iter().filter(|at| at.1 == k).map(|at| layout.value(at.0)).collect();
            if let Some(named) = compiled.laws.parameters.iter().find(|it| *parameter == Parameter::Stated(it.item)) {
                own.parameter = Some((named.process, named.name.clone(), add_variable(&mut model, 0)));
                sources.push(named.item);
            }
            let Some(reached) = influence.reach(sources) else { return Ok(None) };
            count += reached.len() + targets.len();
            if count > MAX_TANGENTS {
                return Ok(None);
            }
            // In its Variable's System a tangent gets a like tolerance.
            own.variables.extend(reached.into_iter().filter_map(|slot| layout.variable_at(slot)).map(|variable| {
                (structure.variable_id(variable), add_variable(&mut model, structure.variables[variable].system))
            }));
            own.observed = targets.iter().map(|_| add_variable(&mut model, 0)).collect();
            all.push(own);
        }
        columns.extend((0..targets.len()).flat_map(|i| all.iter().map(move |own| own.observed[i].to_string())));

        let mut problems = Diagnostics::default();
        let augmented =
            Compiled::extended(model, &self.factory, &self.options, &mut problems, |structure, graph, laws| {
                let targets = columns[..targets.len()].iter().map(|name| structure.resolve(name).ok());
                Tangents::state(&all, &targets.collect::<Option<Vec<_>>>()?, structure, graph, laws)
            });
        let Some(augmented) = augmented else { return Ok(None) };
        let slot = |id: &FullId| {
            augmented.structure.layout.value(augmented.structure.find_variable(id).expect("it was added"))
        };
        let tangents: Vec<rustc_hash::FxHashMap<_, _>> = all
            .iter()
            .map(|own| own.variables.iter().map(|(variable, tangent)| (variable, slot(tangent))).collect())
            .collect();
        let seeded =
            initial.pattern.iter().map(|&(variable, k)| tangents[k][&structure.variable_id(variable)]).collect();
        let stated =
            all.iter().enumerate().filter_map(|(k, own)| Some((k, slot(&own.parameter.as_ref()?.2)))).collect();
        let mut run = base.with_compiled(Arc::new(augmented));
        run.poll = self.poll.clone();
        let (observer, shared) = (run.observer(&columns)?, Shared { parameters, program, initial, seeded, stated });
        Ok(Some(Sensitivity { shared: Arc::new(shared), run, observer, memory }))
    }
}

impl Sensitivity {
    pub fn set_poll(&mut self, poll: Option<Poll>) {
        self.run.poll = poll;
    }

    /// Runs from time 0 with the parameters at `values`, and passes on each time with the observables and with their
    /// derivatives, observable after observable.
    pub fn sample(&mut self, values: &[f64], times: &Times, mut row: impl FnMut(f64, &[f64], &[f64])) -> Result {
        let Shared { parameters, program, initial, seeded, stated } = &*self.shared;
        if values.len() != parameters.len() {
            return Err(Error::argument(format!(
                "{} parameters cannot have {} values",
                parameters.len(),
                values.len()
            )));
        }
        self.run.rewind();
        parameters.iter().zip(values).try_for_each(|(name, &value)| self.run.set(name, value))?;
        // A tangent is the derivative times the parameter's size, which gives it its Variable's unit.
        let scales: Vec<_> = values.iter().map(|value| if value.is_normal() { value.abs() } else { 1.0 }).collect();
        self.memory[1..=values.len()].copy_from_slice(values);
        let slopes = initial.derivatives(program, &mut self.memory);
        let slots = &mut self.run.presets.slots;
        slots.extend(seeded.iter().zip(slopes).map(|(&slot, (_, k, slope))| (slot, slope * scales[k])));
        slots.extend(stated.iter().map(|&(k, slot)| (slot, scales[k])));
        let (count, mut derivatives) = (self.observer.names().len() / (1 + values.len()), Vec::new());
        self.run.sample(&mut self.observer, times, |time, columns| {
            derivatives.clear();
            derivatives
                .extend(columns[count..].iter().zip(scales.iter().cycle()).map(|(tangent, scale)| tangent / scale));
            row(time, &columns[..count], &derivatives);
            Ok(())
        })
    }
}

/// The copy shares the compiled code.
impl Clone for Sensitivity {
    fn clone(&self) -> Self {
        let mut run = self.run.sibling();
        run.poll = self.run.poll.clone();
        Self { shared: self.shared.clone(), run, observer: self.observer.clone(), memory: self.memory.clone() }
    }
}
