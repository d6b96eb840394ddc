//! What a model holds, in the terms of its file.

use super::Simulation;
use super::label::label;
use crate::Result;
use crate::graph::{Graph, NodeId, Slot};
use crate::laws::{Assigned, Event, Laws, Notation, Rate, of_process};
use crate::plan::Compiled;
use crate::structure::{Owner, Target, variable_in};
use ecell_model::{Diagnostics, Kind, Location};
use ecell_plugin_api::abi;

/// A model's quantities with their present values, and its laws.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ModelInfo {
    pub display_name: Option<String>,
    pub time: f64,
    pub time_unit: Option<String>,
    /// In the model's order, with the parameters of Processes last. Helpers are left out.
    pub quantities: Vec<QuantityInfo>,
    pub laws: Vec<LawInfo>,
}

/// A compartment's size, a species, a state or a parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct QuantityInfo {
    /// The shortest name that logs or sets it.
    pub name: String,
    pub display_name: Option<String>,
    pub kind: Kind,
    /// `None` if the model gives none and needs one.
    pub value: Option<f64>,
    pub unit: Option<String>,
    /// Of a species that lies in a compartment: that compartment, and its concentration there with its unit.
    pub compartment: Option<String>,
    pub concentration: Option<f64>,
    pub concentration_unit: Option<String>,
    /// Whether nothing in the model changes it.
    pub is_constant: bool,
    pub location: Location,
}

/// A reaction, a rule or an event, or any other Process.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LawInfo {
    /// `None` if the file gives it none.
    pub name: Option<String>,
    pub display_name: Option<String>,
    /// `None` for a Process that is only fired.
    pub kind: Option<Kind>,
    pub class: String,
    /// What it is about: `A + B -> C` for a reaction, `dV/dt` or `[S]` for a rule, the trigger of an event.
    pub subject: String,
    /// The rate, the rule's right side, or the event's assignments. `None` if its class states no law.
    pub formula: Option<String>,
    pub is_reversible: bool,
    pub location: Location,
}

fn quantity(compiled: &Compiled, name: String, target: &Target, kind: Kind, value: Option<f64>) -> QuantityInfo {
    let label = label(compiled, target);
    QuantityInfo {
        display_name: compiled.structure.display_name(target.owner).filter(|own| *own != name).map(Into::into),
        name,
        kind,
        value,
        unit: label.unit,
        compartment: None,
        concentration: None,
        concentration_unit: None,
        is_constant: true,
        location: label.location,
    }
}

/// The laws of a model, stated once more so that they are as their authors wrote them.
struct Writer<'a> {
    compiled: &'a Compiled,
    laws: &'a Laws,
    graph: &'a Graph,
    notation: Notation<'a>,
}

impl Writer<'_> {
    /// A helper that holds the whole of it is spelt out.
    fn formula(&mut self, node: NodeId) -> String {
        let slot = self.notation.helper(node).map(|helper| self.compiled.structure.layout.value(helper));
        let rule = self
            .laws
            .assignments
            .iter()
            .filter(|_| slot.is_some())
            .find(|law| Some(law.target) == slot && law.kind == Assigned::Rule);
        self.notation.text(rule.map_or(node, |law| law.value))
    }

    /// The two sides of `target = value`, as a concentration if the value is one times the size.
    fn assignment(&mut self, target: Slot, value: NodeId) -> (String, String) {
        let variable = variable_in(target);
        let is_species = self.compiled.kinds.variables[variable] == Kind::Species;
        let (name, concentration) =
            (self.notation.variable(variable), self.notation.over_size(value, variable).filter(|_| is_species));
        (
            if concentration.is_some() { format!("[{name}]") } else { name },
            self.notation.text(concentration.unwrap_or(value)),
        )
    }

    fn equation(&mut self, process: usize, law: Option<&Rate>) -> String {
        let structure = &self.compiled.structure;
        let references = &structure.processes[process].references;
        let written = structure.process(process).meaning.metadata.as_ref().map_or(&[][..], |all| &all.participants);
        let named =
            |(name, count): &(Box<str>, f64)| Some((references.iter().find(|to| to.name == *name)?.variable, *count));
        let participants: Vec<_> = match written {
            [] => references.iter().map(|to| (to.variable, to.coefficient)).collect(),
            _ => written.iter().filter_map(named).collect(),
        };
        let mut side = |sign: f64| {
            let item = |&(variable, count): &(usize, f64)| {
                let own = law.iter().flat_map(|law| &law.terms).find(|term| variable_in(term.variable) == variable);
                let name = self.notation.variable(variable);
                match own.filter(|term| self.graph.as_number(term.coefficient).is_none()) {
                    Some(term) => format!(
                        "({}) {name}",
                        self.notation.text(term.coefficient).trim_start_matches(|c| sign < 0.0 && c == '-')
                    ),
                    None if count.abs() == 1.0 => name,
                    None => format!("{} {name}", count.abs()),
                }
            };
            participants.iter().filter(|one| one.1 * sign > 0.0).map(item).collect::<Vec<_>>().join(" + ")
        };
        format!("{} -> {}", side(-1.0), side(1.0)).trim().into()
    }

    fn event(&mut self, event: &Event) -> (String, String) {
        let mut trigger = self.notation.text(event.trigger);
        for (word, part) in [("delay", event.delay), ("priority", event.priority)] {
            trigger.extend(part.map(|node| format!(", {word} {}", self.notation.text(node))));
        }
        let assignment = |law: &crate::laws::EventAssignment| {
            let variable = variable_in(law.target);
            let size = self.compiled.structure.layout.value(self.compiled.structure.size_of_variable(variable));
            let (name, value) = (self.notation.variable(variable), self.notation.text(law.value));
            match law.scale {
                None => format!("{name} = {value}"),
                Some(scale) if self.graph.as_slot(scale) == Some(size) => format!("[{name}] = {value}"),
                Some(scale) => format!("{name} = ({value}) * ({})", self.notation.text(scale)),
            }
        };
        (trigger, event.assignments.iter().map(assignment).chain(event.message.clone()).collect::<Vec<_>>().join(", "))
    }

    fn laws(&mut self, process: usize) -> Vec<LawInfo> {
        let (laws, about) = (self.laws, self.compiled.about(Owner::Process(process)));
        let (structure, is_fired) = (&self.compiled.structure, laws.firing(process).is_some());
        let mut found: Vec<(Option<Kind>, String, Option<String>, bool)> = Vec::new();
        // Further rates that change nothing only hand expressions to a Stepper.
        for (_, law) in laws.rates_of(process).iter().enumerate().filter(|(i, law)| *i == 0 || !law.terms.is_empty()) {
            let (subject, formula) = match &law.terms[..] {
                [term] if about.kind == Some(Kind::RateRule) && self.graph.as_number(term.coefficient) == Some(1.0) => {
                    let (name, formula) = self.assignment(term.variable, law.rate);
                    (
                        format!("d{name}/dt"),
                        if self.notation.helper(law.rate).is_some() { self.formula(law.rate) } else { formula },
                    )
                }
                _ => (self.equation(process, Some(law)), self.formula(law.rate)),
            };
            let is_reversible = about.kind == Some(Kind::Reaction) && law.flags & abi::RATE_REVERSIBLE != 0;
            found.push((about.kind, subject, (!is_fired).then_some(formula), is_reversible));
        }
        for law in of_process(&laws.assignments, process, |law| law.process) {
            let kind = if law.kind == Assigned::Initial { Kind::InitialAssignment } else { Kind::AssignmentRule };
            let is_shown = !matches!(self.compiled.kinds.variables[variable_in(law.target)], Kind::Helper | Kind::Time);
            let (subject, formula) = self.assignment(law.target, law.value);
            let kind = about.kind.filter(|&kind| kind == Kind::Connection).unwrap_or(kind);
            found.extend(is_shown.then_some((Some(kind), subject, Some(formula), false)));
        }
        for &(_, residual) in laws.residuals_of(process) {
            found.push((
                Some(Kind::AlgebraicRule),
                "0".into(),
                (!is_fired).then(|| self.notation.text(residual)),
                false,
            ));
        }
        for event in of_process(&laws.events, process, |event| event.process) {
            let (subject, formula) = self.event(event);
            found.push((
                about.kind.filter(|&kind| kind == Kind::Constraint).or(Some(Kind::Event)),
                subject,
                Some(formula),
                false,
            ));
        }
        if is_fired && found.is_empty() {
            found.push((None, self.equation(process, None), None, false));
        }
        // The ID of a rule is a reader's own, if the file says that it is one.
        let is_rule = !matches!(
            structure.process(process).meaning.kind,
            None | Some(Kind::Reaction | Kind::Event | Kind::Constraint)
        );
        let name = (!about.is_unnamed && !is_rule).then(|| structure.short_process_name(process));
        let info = |(kind, subject, formula, is_reversible)| LawInfo {
            name: name.clone(),
            display_name: about.display_name.clone().filter(|own| Some(own) != name.as_ref()),
            kind,
            class: structure.process(process).class.clone(),
            subject,
            formula,
            is_reversible,
            location: about.location.clone(),
        };
        found.into_iter().map(info).collect()
    }
}

impl Simulation {
    /// Lists the compartments, species, parameters, reactions, rules and events. It works on a model that cannot start.
    pub fn info(&mut self) -> Result<ModelInfo> {
        self.compile_draft()?;
        let compiled = self.compiled.uncounted().clone();
        let structure = &compiled.structure;
        // Only a start solves for algebraic unknowns, and only that is worth one.
        let is_running = self.has_begun || (compiled.unknowns().next().is_some() && self.initialize().is_ok());
        let (memory, values) = match is_running {
            true => self.look().and_then(|()| Ok((self.partitions[0].state.memory.clone(), self.present_values()?)))?,
            false => self.presets.values(&compiled, 0.0),
        };
        let mut graph = Graph::verbatim();
        let laws =
            Laws::new(structure, &mut graph, &mut vec![0.0; structure.layout.size()], &mut Diagnostics::default());
        let mut writer = Writer {
            compiled: &compiled,
            laws: &laws,
            graph: &graph,
            notation: Notation::new(structure, &laws, &graph),
        };
        let mut quantities = Vec::new();
        for (variable, &kind) in compiled.kinds.variables.iter().enumerate() {
            let (owner, size) = (Owner::Variable(variable), structure.size_of_variable(variable));
            let is_implicit = |size: usize| structure.variable(size).meaning.is_unnamed;
            if matches!(kind, Kind::Helper | Kind::Time) || (kind == Kind::Size && is_implicit(variable)) {
                continue;
            }
            let target = |property: &str| Target { owner, property: property.into() };
            let value = (!self.is_missing(variable)).then_some(values[variable]);
            let mut info = quantity(&compiled, writer.notation.variable(variable), &target("Value"), kind, value);
            info.is_constant = compiled.program.graph.is_static(compiled.values[variable]);
            if kind == Kind::Species && !is_implicit(size) {
                // EM counts molecules, and its users think in moles per litre.
                let molar = structure.molar(owner).ok().filter(|_| structure.stated_unit(variable).is_none());
                let unit = label(&compiled, &target(if molar.is_some() { "MolarConc" } else { "NumberConc" })).unit;
                info.concentration = value.map(|value| value / values[size] / molar.map_or(1.0, |molar| molar.value));
                (info.compartment, info.concentration_unit) = (Some(writer.notation.variable(size)), unit);
            }
            quantities.push(info);
        }
        for parameter in &compiled.laws.parameters {
            let target = Target { owner: Owner::Process(parameter.process), property: parameter.name.to_string() };
            let process = structure.short_process_name(parameter.process);
            let name = if process.contains(':') {
                structure.exact_name(&target)
            } else {
                format!("{process}.{}", parameter.name)
            };
            let info = quantity(&compiled, name, &target, Kind::Parameter, Some(memory[parameter.item as usize]));
            quantities.push(QuantityInfo { display_name: None, ..info });
        }
        Ok(ModelInfo {
            display_name: structure.display_name(Owner::System(0)).map(Into::into),
            time: self.time,
            time_unit: self.time_unit(),
            quantities,
            laws: (0..structure.processes.len()).flat_map(|process| writer.laws(process)).collect(),
        })
    }
}
