//! From a run to its [`Dynamics`].

use super::dilution::dilutions;
use super::fired::{Input, Probe};
use super::formulas::{Draft, Formulas, copy};
use super::start::{Parameter, Start};
use super::{Dynamics, Omissions, ReactionInfo, Shared, StateInfo, TermInfo};
use crate::code::Program;
use crate::compile::FlatDae;
use crate::graph::{Graph, NodeId, Slot, TIME, depends};
use crate::lists::sorted_set;
use crate::plan::Compiled;
use crate::simulation::compile;
use crate::structure::{Layout, Owner, Structure, Target};
use crate::{Error, Result, Simulation};
use ecell_model::{Diagnostics, Kind, Op};
use std::sync::Arc;

pub(super) fn owned<S: AsRef<str>>(names: &[S]) -> Vec<String> {
    names.iter().map(|name| name.as_ref().into()).collect()
}

fn reaction_infos(structure: &Structure, dae: &FlatDae) -> Vec<ReactionInfo> {
    let groups = dae.reactions.chunk_by(|a, b| a.process == b.process);
    let infos = groups.flat_map(|group| group.iter().zip(1..)).map(|(reaction, number)| {
        let process = structure.process_id(reaction.process);
        let is_plain =
            structure.resolve(&process.id).is_ok_and(|found| found.owner == Owner::Process(reaction.process))
                && !structure.is_shared(&process.id);
        let name = if is_plain { process.id.clone() } else { process.to_string() };
        let name = if number == 1 { name } else { format!("{name}#{number}") };
        let is_rate_rule = structure.process(reaction.process).is_rate_rule();
        ReactionInfo { process, name, is_reversible: reaction.is_reversible, is_rate_rule }
    });
    infos.collect()
}

/// The first `moved` are changed by rates.
fn state_infos(Compiled { structure, kinds, .. }: &Compiled, dae: &FlatDae, moved: usize) -> Vec<StateInfo> {
    let state = |(position, &variable): (usize, &usize)| StateInfo {
        id: structure.variable_id(variable),
        name: structure.short_name(variable),
        is_algebraic: position >= moved,
        is_signed: !matches!(kinds.variables[variable], Kind::Species | Kind::Size),
        is_held: false,
        is_diluted: false,
    };
    dae.states.iter().enumerate().map(state).collect()
}

/// The rate of change of each of `count` states. A term is a state, a reaction and a coefficient.
fn sum_terms(graph: &mut Graph, count: usize, terms: &[(usize, usize, NodeId)], rates: &[NodeId]) -> Vec<NodeId> {
    let mut velocities = vec![graph.number(0.0); count];
    for &(state, reaction, coefficient) in terms {
        let share = graph.binary(Op::Mul, coefficient, rates[reaction]);
        velocities[state] = graph.binary(Op::Add, velocities[state], share);
    }
    velocities
}

/// The lists are of Processes, in any order.
fn omissions(compiled: &Compiled, timed: Vec<usize>, delayed: Vec<usize>) -> Omissions {
    let events = compiled.laws.events.iter().filter(|event| !event.assignments.is_empty());
    let [timed, delayed, events] = [timed, delayed, events.map(|event| event.process).collect()]
        .map(|processes| sorted_set(processes).into_iter().map(|one| compiled.structure.process_id(one)).collect());
    Omissions { timed, delayed, events }
}

/// A probe for each fired Process, whose Activity then stands in `start`. `present` has each Variable's Value.
fn add_probes(
    dae: &FlatDae,
    layout: Layout,
    present: &[f64],
    chosen: &[(Parameter, NodeId)],
    draft: &mut Draft,
    start: &mut Start,
) -> Vec<Probe> {
    // The parameters come after the time and the states.
    let values = draft.memory[1 + dae.states.len()..].to_vec();
    let mut probes = Vec::new();
    for (process, variables) in &dae.fired {
        let roots: Vec<_> = variables.iter().map(|input| input.1).collect();
        let nodes = copy((&dae.graph, &roots), &mut draft.graph, |graph, slot| start.node(graph, slot));
        let read = (variables.iter().zip(nodes))
            .map(|(&(variable, _), node)| (Input::Slot(layout.value(variable)), node, present[variable]));
        let own = chosen.iter().zip(&values).filter_map(|((parameter, node), &value)| match parameter {
            Parameter::Fired(owner, name) if owner == process => Some((Input::Property(name.clone()), *node, value)),
            _ => None,
        });
        let (probe, activity) = Probe::new(draft, *process, read.chain(own).collect());
        start.replace(layout.activity(*process), activity);
        probes.push(probe);
    }
    probes
}

impl Simulation {
    /// The model as it stands now, with `parameters` to vary and `observables` to compute. Before the run has begun, a
    /// parameter also acts through initial assignments. It is an error, naming them, if some Processes are not functions
    /// of the present Values.
    #[doc(hidden)]
    pub fn dynamics<S: AsRef<str>>(&mut self, parameters: &[S], observables: &[S]) -> Result<Dynamics> {
        self.build_dynamics(owned(parameters), observables, &[])
    }

    /// The same with the sizes that change held, and a further reaction for each that dilutes the amounts in it. `None` if
    /// there are no such amounts.
    #[doc(hidden)]
    pub fn diluted_dynamics<S: AsRef<str>>(&mut self, parameters: &[S], observables: &[S]) -> Result<Option<Dynamics>> {
        self.look()?;
        let Compiled { structure, program, values, .. } = &*self.compiled;
        if structure.systems.iter().all(|system| program.graph.is_static(values[system.size])) {
            return Ok(None);
        }
        let size = |system| Target { owner: Owner::System(system), property: "Size".into() };
        let sizes: Vec<_> = (0..structure.systems.len()).map(size).collect();
        let dynamics = self.build_dynamics(owned(parameters), observables, &sizes)?;
        Ok(dynamics.states().iter().any(|state| state.is_diluted).then_some(dynamics))
    }

    /// It dilutes if it is given the `sizes` of the Systems.
    fn build_dynamics<S: AsRef<str>>(
        &mut self,
        parameters: Vec<String>,
        observables: &[S],
        sizes: &[Target],
    ) -> Result<Dynamics> {
        self.look()?;
        let present = self.present_values()?;
        let mut host = self.snapshot()?;
        let compiled = host.compiled.clone();
        let (structure, layout) = (&compiled.structure, compiled.structure.layout);
        let mut targets =
            observables.iter().map(|name| structure.resolve(name.as_ref())).collect::<Result<Vec<_>>>()?;
        targets.extend_from_slice(sizes);
        let dae = FlatDae::new(&compiled, &targets).map_err(Error::Model)?;

        let mut draft = Draft::new(self.time);
        let states: Vec<_> = dae.states.iter().map(|&variable| draft.allocate(present[variable]).1).collect();
        let mut chosen = Vec::new();
        for (parameter, name) in Parameter::resolve_all(&compiled, &parameters)?.into_iter().zip(&parameters) {
            if matches!(parameter, Parameter::Stepper(..)) {
                return Err(Error::argument(format!(
                    "`{name}` belongs to a Stepper, and this analysis has only the laws"
                )));
            }
            chosen.push((parameter, draft.allocate(self.value(name)?).1));
        }
        let point = draft.memory[1..].to_vec();

        // What events or fired Processes have done at the start stands.
        let mut start = Start::new(&host, &mut draft.graph, &chosen);
        for (variable, &value) in present.iter().enumerate() {
            let is_chosen =
                || chosen.iter().any(|(one, _)| matches!(one, Parameter::Variable(it, _) if *it == variable));
            if value != start.memory[layout.value(variable) as usize] && !is_chosen() {
                start.replace(layout.value(variable), draft.graph.number(value));
            }
        }
        let slots = dae.states.iter().map(|&variable| layout.value(variable));
        let initial: Vec<_> = slots.clone().map(|slot| start.node(&mut draft.graph, slot)).collect();
        slots.zip(&states).for_each(|(slot, &node)| start.replace(slot, node));
        start.replace(TIME, draft.graph.slot(TIME));

        let probes = add_probes(&dae, layout, &present, &chosen, &mut draft, &mut start);
        if !probes.is_empty() {
            host.initialize()?;
        }

        let Draft { mut graph, mut memory } = draft;
        let mut import = |roots: Vec<NodeId>| {
            copy((&dae.graph, &roots), &mut graph, |graph: &mut Graph, slot: Slot| start.node(graph, slot))
        };
        let mut rates = import(dae.reactions.iter().map(|reaction| reaction.rate).collect());
        let coefficients = import(dae.terms.iter().map(|term| term.2).collect());
        let residuals = import(dae.residuals.iter().map(|residual| residual.1).collect());
        let mut observed = import(dae.observed.clone());
        let by_system = observed.split_off(observables.len());
        let size = |&variable: &usize| by_system.get(structure.variables[variable].system).copied();
        let sizes: Vec<_> = dae.states.iter().filter_map(size).collect();
        let moved = states.len() - residuals.len();
        let mut infos = state_infos(&compiled, &dae, moved);
        let mut reactions = reaction_infos(structure, &dae);
        let mut terms: Vec<_> = dae.terms.iter().zip(coefficients).map(|(term, node)| (term.0, term.1, node)).collect();
        let mut velocities = sum_terms(&mut graph, moved, &terms, &rates);
        if !sizes.is_empty() {
            for dilution in dilutions(&mut graph, &mut infos, &sizes, &velocities) {
                let system = by_system.iter().position(|&size| size == dilution.size).expect("it is a System's size");
                let size = structure.systems[system].size;
                let (process, name) =
                    (structure.variable_id(size), format!("dilution({})", structure.short_name(size)));
                terms.extend(dilution.states.iter().map(|&i| (i, rates.len(), graph.unary(Op::Neg, states[i]))));
                reactions.push(ReactionInfo { process, name, is_reversible: false, is_rate_rule: true });
                rates.push(dilution.rate);
            }
            terms.retain(|term| !infos[term.0].is_held);
            velocities = sum_terms(&mut graph, moved, &terms, &rates);
        }
        let coefficients = terms.iter().map(|term| term.2).collect();
        let info =
            |&(state, reaction, node): &(_, _, _)| TermInfo { state, reaction, is_constant: graph.is_static(node) };
        let terms = terms.iter().map(info).collect();
        let owners = dae.reactions.iter().map(|reaction| reaction.process);
        let laws = owners.zip(&rates).chain(dae.residuals.iter().map(|residual| residual.0).zip(&residuals));
        let timed = laws.filter(|(_, node)| graph.dependence(**node) & depends::TIME != 0).map(|law| law.0);
        let omissions = omissions(&compiled, timed.collect(), dae.delayed.clone());
        velocities.extend(residuals);
        let formulas = [rates, coefficients, velocities, observed, initial, sizes]
            .map(|roots| Formulas::new(&mut graph, roots, point.len()));
        let program = Program::new(graph, &mut memory, self.options.compilation);
        program.refresh(&mut memory, &mut Vec::new());
        let shared =
            Shared { states: infos, reactions, terms, omissions, parameters, point, program, formulas, probes };
        Ok(Dynamics { shared: Arc::new(shared), memory, host, poll: self.poll.clone() })
    }

    /// A run that has not begun, starts from the present values, and holds them in the model's units.
    fn snapshot(&mut self) -> Result<Self> {
        let mut snapshot = match self.has_begun {
            false => self.sibling(),
            true => {
                let model = self.description()?;
                self.with_compiled(compile(model, &self.factory, &self.options, &mut Diagnostics::default())?)
            }
        };
        (snapshot.compiled, snapshot.presets.counts_molecules) = (snapshot.compiled.uncounted().clone(), Some(false));
        Ok(snapshot)
    }
}
