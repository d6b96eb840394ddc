//! One Process stating its law.

use super::formula::{self, Scope};
use super::stated::{Laws, Named, find_named};
use crate::abi::{Assignment, Class, Event, Expressions, Fault, Host, Instance, LawHost, Rate};
use crate::graph::{Graph, Node, NodeId, Slot, TIME};
use crate::structure::{Owner, Structure};
use ecell_model::{Diagnostic, Diagnostics, Location, Op, Polymorph, Property};
use ecell_plugin_api::Firing;
use ecell_plugin_api::abi::Term;
use rustc_hash::FxHashMap;

/// Beyond this many properties, a Process's parameters are looked up in a table.
const FEW_PROPERTIES: usize = 32;

impl Laws {
    /// Parameters are appended to `memory`.
    pub(super) fn collect(
        structure: &Structure,
        graph: &mut Graph,
        memory: &mut Vec<f64>,
        problems: &mut Diagnostics,
    ) -> Self {
        let mut laws = Self::default();
        for process in 0..structure.processes.len() {
            let properties = &structure.process(process).properties;
            let many = if properties.len() > FEW_PROPERTIES { &properties[..] } else { &[] };
            let indexed = many.iter().map(|property| (property.name.as_str(), (property, None))).collect();
            let (laws, scope, fault_location) = (&mut laws, Scope::new(structure, process), None);
            let mut builder =
                LawBuilder { structure, process, graph, memory, laws, problems, indexed, scope, fault_location };
            if let Err(problem) = builder.state() {
                problems.push(problem);
            }
        }
        laws
    }
}

/// A new instance of a Process's or Stepper's class, with the properties that the description gives it.
pub(crate) fn instantiate(structure: &Structure, owner: Owner) -> Result<Instance, Diagnostic> {
    let (class, index) = match owner {
        Owner::Process(process) => (&structure.processes[process].class, process),
        Owner::Stepper(stepper) => (&structure.steppers[stepper].class, stepper),
        _ => unreachable!("only Processes and Steppers have plugins"),
    };
    let error = |fault: Fault| match owner {
        Owner::Process(_) => structure.process_error(index, fault),
        _ => structure.stepper_error(index, fault),
    };
    let mut instance = Instance::new(class).map_err(error)?;
    let applied = structure.holder(owner).apply(structure.properties(owner), &mut instance);
    applied.map_err(|(property, fault)| at(&property.location, error(fault)))?;
    Ok(instance)
}

fn at(location: &Location, problem: Diagnostic) -> Diagnostic {
    if location.file.is_some() { problem.at(location) } else { problem }
}

struct LawBuilder<'a> {
    structure: &'a Structure,
    process: usize,
    graph: &'a mut Graph,
    memory: &'a mut Vec<f64>,
    laws: &'a mut Laws,
    problems: &'a mut Diagnostics,
    /// The properties of a Process that has many, each with its slot once it is a parameter.
    indexed: FxHashMap<&'a str, (&'a Property, Option<Slot>)>,
    scope: Scope<'a>,
    /// The place of the property that the Process has failed on.
    fault_location: Option<&'a Location>,
}

impl LawBuilder<'_> {
    /// Gives a slot to a real property that the kernel does not hold, whose value is among `properties` or a default.
    fn add_parameter(&mut self, name: &str, properties: &[Property]) -> Option<Slot> {
        let holder = self.structure.holder(Owner::Process(self.process));
        let is_kernels = holder.own(name).is_none() && holder.declared(name).is_some();
        let Polymorph::Real(value) = holder.read(properties, name).filter(|_| !is_kernels)? else { return None };
        let slot = self.memory.len() as Slot;
        self.memory.push(value);
        self.laws.parameters.push(Named { process: self.process, name: name.into(), item: slot });
        Some(slot)
    }

    fn state(&mut self) -> Result<(), Diagnostic> {
        let mut instance = instantiate(self.structure, Owner::Process(self.process))?;
        let references = self.structure.abi_references(self.process);
        let before = self.laws.statement_count();
        let stated = instance.state_law(self, references.raw());
        stated.map_err(|fault| self.error(self.fault_location.or_else(|| self.property_in(&fault)), &fault))?;
        if instance.class().library().is_some() || instance.class().is_told_all {
            self.review(instance.class(), self.laws.statement_count() > before);
        }
        Ok(())
    }

    /// Warns of what an author is likely to have overlooked.
    fn review(&mut self, class: &Class, has_stated: bool) {
        let (laws, process) = (&*self.laws, self.process);
        if !has_stated {
            return self.warn("its class states no rate, assignment, equation or event, and does not ask to be fired");
        }
        let is_unread = |property: &&Property| {
            class.property(&property.name).is_some_and(|info| info.is_parameter)
                && find_named(&laws.parameters, process, &property.name).is_none()
                && !laws.rates_of(process).iter().any(|law| laws.is_left_to_stepper(self.graph, law))
        };
        let unread: Vec<_> = self.structure.process(process).properties.iter().filter(is_unread).collect();
        for Property { name, location, .. } in unread {
            self.warn_at(Some(location), &format!("the law of its class does not read {name}, so that has no effect"));
        }
        // Without `initialize`, nothing can write such a field.
        if self.laws.firing(process).is_none() {
            for field in &class.plain_fields {
                self.warn(&format!("the field `{field}` of its class lacks #[property], so it can never be set"));
            }
        }
    }

    /// By the ABI, a fault that begins "in Name:" is about that property.
    fn property_in(&self, fault: &str) -> Option<&Location> {
        let (name, _) = fault.strip_prefix("in ")?.split_once(':')?;
        let properties = &self.structure.process(self.process).properties;
        properties.iter().find(|property| property.name == name).map(|property| &property.location)
    }

    /// At the Process's line, unless a place is given.
    fn error(&self, location: Option<&Location>, message: &str) -> Diagnostic {
        location
            .into_iter()
            .fold(self.structure.process_error(self.process, message), |problem, place| at(place, problem))
    }

    fn warn_at(&mut self, location: Option<&Location>, message: &str) {
        self.problems.push(self.error(location, message).into_warning());
    }

    /// Converts between the Process's own time and the model's.
    fn time_scaled(&mut self, op: Op, node: NodeId) -> NodeId {
        let time_scale = self.structure.time_scale(self.process);
        if time_scale == 1.0 {
            return node;
        }
        let time_scale = self.graph.number(time_scale);
        self.graph.binary(op, node, time_scale)
    }
}

impl LawHost for LawBuilder<'_> {
    fn process(&self) -> usize {
        self.process
    }

    fn size(&mut self, variable: Option<Slot>, levels: u32) -> NodeId {
        let Structure { systems, variables, processes, layout, .. } = self.structure;
        let variable = variable.and_then(|slot| layout.variable_at(slot));
        let own = variable.map_or(processes[self.process].system, |variable| variables[variable].system);
        let up = |system: usize, _| if systems[system].module == system { system } else { systems[system].parent };
        let system = (0..(levels as usize).min(systems.len())).fold(own, up);
        self.graph.slot(layout.value(systems[system].size))
    }

    fn activity(&mut self) -> NodeId {
        self.graph.slot(self.structure.layout.activity(self.process))
    }

    fn residual(&mut self, residual: NodeId) {
        self.laws.residuals.push((self.process, residual));
    }

    fn publish(&mut self, name: &str, value: NodeId) -> Result<(), Fault> {
        let class = &self.structure.processes[self.process].class;
        class
            .property(name)
            .filter(|info| !info.is_settable)
            .ok_or_else(|| format!("`{name}` is not an output property"))?;
        self.laws.outputs.push(Named { process: self.process, name: name.into(), item: value });
        Ok(())
    }

    fn fires(&mut self, firing: Firing) {
        let (process, structure) = (self.process, self.structure);
        if self.laws.firing(process).is_some() {
            return;
        }
        // E-Cell's DAE Steppers take every discrete Process for an equation.
        let is_residual = firing == Firing::Discrete && structure.traits_of_process(process).solves_residuals;
        let (firing, activity) = (if is_residual { Firing::Residual } else { firing }, self.activity());
        self.laws.firings.push((process, firing));
        match firing {
            Firing::Residual => self.residual(activity),
            Firing::Continuous => {
                let changed =
                    structure.processes[process].references.iter().filter(|reference| reference.coefficient != 0.0);
                let terms = changed.map(|reference| Term {
                    variable: structure.layout.value(reference.variable),
                    coefficient: self.graph.number(reference.coefficient),
                });
                self.laws.rates.push(Rate {
                    process,
                    rate: activity,
                    propensity: activity,
                    flags: 0,
                    terms: terms.collect(),
                });
            }
            _ => {}
        }
    }

    /// In the Process's own time.
    fn velocity(&mut self, slot: Slot) -> NodeId {
        let velocity = self.graph.intern(Node::Velocity(slot));
        self.time_scaled(Op::Div, velocity)
    }

    /// `delay` is in the Process's own time.
    fn past(&mut self, value: NodeId, delay: NodeId) -> NodeId {
        let delay = self.time_scaled(Op::Div, delay);
        self.graph.intern(Node::Delay([value, delay]))
    }

    fn formula(&mut self, name: &str, cell: Option<(usize, usize)>) -> Result<Option<NodeId>, Fault> {
        let (mut scope, mut surprises) = (self.scope.take(), Vec::new());
        let node = formula::node(self, &mut scope, name, cell, &mut surprises);
        self.scope = scope;
        if node.is_ok() && surprises.is_empty() {
            return node;
        }
        let property = self.structure.process(self.process).properties.iter().find(|property| property.name == name);
        let location = property.map(|property| &property.location);
        for surprise in surprises {
            self.warn_at(location, &format!("in {name}: {surprise}; add brackets to say which you mean"));
        }
        self.fault_location = self.fault_location.or(location.filter(|_| node.is_err()));
        node.map_err(|fault| format!("in {name}: {fault}"))
    }

    fn rate(&mut self, rate: Rate) {
        self.laws.rates.push(rate);
    }

    fn assign(&mut self, assignment: Assignment) {
        self.laws.assignments.push(assignment);
    }

    fn event(&mut self, event: Event) {
        self.laws.events.push(event);
    }
}

impl Host for LawBuilder<'_> {
    fn warn(&mut self, message: &str) {
        self.warn_at(None, message);
    }
}

impl Expressions for LawBuilder<'_> {
    fn graph(&mut self) -> &mut Graph {
        self.graph
    }

    fn time(&mut self) -> NodeId {
        let time = self.graph.slot(TIME);
        self.time_scaled(Op::Mul, time)
    }

    fn is_variable(&self, slot: Slot) -> bool {
        self.structure.layout.variable_at(slot).is_some()
    }

    fn parameter(&mut self, name: &str) -> Option<NodeId> {
        let slot = match self.indexed.get(name) {
            Some(&(_, Some(slot))) => slot,
            Some(&(property, None)) => {
                let slot = self.add_parameter(name, std::slice::from_ref(property))?;
                self.indexed.insert(&property.name, (property, Some(slot)));
                slot
            }
            None => {
                let (structure, process) = (self.structure, self.process);
                let mut own = self.laws.parameters.iter().rev().take_while(|parameter| parameter.process == process);
                let known = own.find(|parameter| &*parameter.name == name).map(|parameter| parameter.item);
                known.or_else(|| self.add_parameter(name, &structure.process(process).properties))?
            }
        };
        Some(self.graph.slot(slot))
    }

    fn flags(&mut self, _: NodeId) -> u32 {
        0
    }
}
