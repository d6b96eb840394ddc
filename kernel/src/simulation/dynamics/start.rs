//! Chosen parameters, and the initial Values as functions of them.

use super::formulas::copy;
use crate::graph::{Graph, NodeId, Slot};
use crate::laws::find_named;
use crate::plan::Compiled;
use crate::structure::{Molar, Owner, Target};
use crate::{Error, PropertyType, Result, Simulation};
use ecell_model::Op;
use rustc_hash::FxHashMap;

#[derive(Clone, PartialEq)]
pub(super) enum Parameter {
    /// A Variable's initial Value; or its concentration, with the Value of a unit of that in a unit of size.
    Variable(usize, Option<f64>),
    /// One that a law reads.
    Stated(Slot),
    /// A property of a fired Process.
    Fired(usize, String),
    /// A property of a Stepper's class. The model is compiled again for each value.
    Stepper(usize, String),
}

impl Parameter {
    fn resolve(compiled: &Compiled, name: &str) -> Result<Self> {
        let Target { owner, property } = compiled.structure.resolve(name)?;
        let refuse = |reason: &str| Err(Error::argument(format!("`{name}` cannot be varied, because {reason}")));
        let own = compiled.structure.holder(owner).own(&property);
        match (owner, property.as_str()) {
            (Owner::Variable(variable), _) if let Some(line) = compiled.laws.views.get(&variable) => {
                match property == "Value" && line.is_identity(&compiled.program.graph) {
                    true => Ok(Self::Variable(line.holder, None)),
                    false => refuse(&format!("`{}` holds its Value", compiled.structure.short_name(line.holder))),
                }
            }
            (Owner::Variable(variable), _) if compiled.roles.variables[variable].definition.is_some() => {
                refuse("an assignment determines it")
            }
            (Owner::Variable(variable), "Value") => Ok(Self::Variable(variable, None)),
            (Owner::Variable(variable), "NumberConc") => Ok(Self::Variable(variable, Some(1.0))),
            (Owner::Variable(variable), "MolarConc") => match compiled.structure.molar(owner).map_err(Error::Name)? {
                Molar { value, is_per_size: true } => Ok(Self::Variable(variable, Some(value))),
                _ => refuse("its Value is a concentration already; vary that"),
            },
            (Owner::Process(process), _)
                if let Some(slot) = find_named(&compiled.laws.parameters, process, &property) =>
            {
                Ok(Self::Stated(slot))
            }
            (Owner::Process(process), _)
                if compiled.laws.firing(process).is_some()
                    && own.is_some_and(|info| info.is_settable && info.kind == PropertyType::Real) =>
            {
                Ok(Self::Fired(process, property))
            }
            (Owner::Stepper(stepper), _)
                if own.is_some_and(|info| info.is_stored && info.kind == PropertyType::Real) =>
            {
                Ok(Self::Stepper(stepper, property))
            }
            _ => refuse("it is neither an initial value nor a parameter that a law reads"),
        }
    }

    pub(super) fn resolve_all(compiled: &Compiled, names: &[String]) -> Result<Vec<Self>> {
        let mut all: Vec<Self> = Vec::new();
        for name in names {
            let new = Self::resolve(compiled, name)?;
            let is_same = |old: &Self| match (old, &new) {
                (Self::Variable(a, _), Self::Variable(b, _)) => a == b,
                _ => *old == new,
            };
            if let Some(earlier) = all.iter().position(is_same) {
                return Err(Error::argument(format!("`{}` and `{name}` are the same parameter", names[earlier])));
            }
            all.push(new);
        }
        Ok(all)
    }
}

/// What a run's slots hold at its start, as nodes of another graph.
pub(super) struct Start {
    nodes: FxHashMap<Slot, NodeId>,
    /// For the slots without a node.
    pub(super) memory: Vec<f64>,
}

impl Start {
    pub(super) fn node(&self, graph: &mut Graph, slot: Slot) -> NodeId {
        self.nodes.get(&slot).copied().unwrap_or_else(|| graph.number(self.memory[slot as usize]))
    }

    pub(super) fn replace(&mut self, slot: Slot, node: NodeId) {
        self.nodes.insert(slot, node);
    }

    /// The counterpart of `Presets::memory`, for a run that has not begun. Each parameter comes with its node.
    pub(super) fn new(run: &Simulation, graph: &mut Graph, parameters: &[(Parameter, NodeId)]) -> Self {
        let (compiled, presets) = (&*run.compiled, &run.presets);
        let Compiled { structure, program, initial, .. } = compiled;
        let mut start = Self { nodes: FxHashMap::default(), memory: presets.memory(compiled, 0.0, &[]) };
        let mut concentrations: FxHashMap<_, _> =
            presets.concentrations.iter().map(|(&variable, &value)| (variable, graph.number(value))).collect();
        let mut declared = FxHashMap::default();
        for &slot in &initial.assignment.targets {
            let value = presets.slots.get(&slot).unwrap_or(&compiled.template[slot as usize]);
            declared.insert(slot, graph.number(*value));
        }
        let one = graph.number(1.0);
        let declare = |declared: &mut FxHashMap<Slot, NodeId>, variable: usize, amount: NodeId| {
            let flags = [&initial.override_flags, &initial.amount_flags].map(|flags| flags.get(&variable));
            declared.extend(flags.into_iter().flatten().map(|&flag| (flag, one)));
            declared.insert(structure.layout.value(variable), amount);
        };
        for &(ref parameter, node) in parameters {
            match *parameter {
                Parameter::Variable(variable, None) => {
                    concentrations.remove(&variable);
                    declare(&mut declared, variable, node);
                }
                Parameter::Variable(variable, Some(per_size)) => {
                    let per_size = graph.number(per_size);
                    concentrations.insert(variable, graph.binary(Op::Mul, node, per_size));
                }
                Parameter::Stated(slot) => _ = declared.insert(slot, node),
                Parameter::Fired(..) | Parameter::Stepper(..) => {}
            }
        }
        let assign = |start: &mut Self, graph: &mut Graph, declared: &FxHashMap<Slot, NodeId>| {
            start.nodes = declared.clone();
            let roots = (&program.graph, &initial.assignment.routine.roots[..]);
            let values = copy(roots, graph, |graph, slot| start.node(graph, slot));
            start.nodes.extend(initial.assignment.targets.iter().copied().zip(values));
        };
        assign(&mut start, graph, &declared);
        if !concentrations.is_empty() {
            // The sizes are known only now.
            for (variable, concentration) in concentrations {
                let size = [compiled.values[structure.size_of_variable(variable)]];
                let size = copy((&program.graph, &size), graph, |graph, slot| start.node(graph, slot))[0];
                declare(&mut declared, variable, graph.binary(Op::Mul, concentration, size));
            }
            assign(&mut start, graph, &declared);
        }
        start
    }
}
