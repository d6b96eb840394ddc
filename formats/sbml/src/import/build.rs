//! The Systems, Variables and Processes that a [`Network`] amounts to.

use super::document::*;
use super::fbc::{self, Flux, Objective, Word};
use super::law::Laws;
use super::math::{self, number, plus, times};
use super::metadata;
use super::network::Network;
use crate::RATE_OF;
use ecell_mathml::Expr;
use ecell_model::{
    Description, Diagnostic, Diagnostics, Kind, Location, Object, Polymorph, Property, Row, System, SystemPath, Value,
};
use ecell_units::UNKNOWN;
use std::collections::BTreeMap;
use std::sync::Arc;

const STEPPER: &str = "SBML";
/// A reaction with more participants is not searched for one that occurs twice, and is shown by its net coefficients.
const MAX_COMPARED: usize = 100;

pub(super) fn model(mut network: Network, diagnostics: &mut Diagnostics) -> Description {
    let (mut systems, full_ids) = systems(&network, diagnostics);
    // Taken out, so that each is freed as soon as its Process exists.
    let reactions = std::mem::take(&mut network.content.reactions);
    let Content { rules, events, objectives, .. } = &network.content;
    let processes = &mut systems[0].processes;
    processes.reserve_exact(reactions.len() + rules.len() + events.len());
    let mut builder = Builder { network: &network, laws: Laws::new(&network, full_ids, diagnostics) };
    processes.extend(reactions.into_iter().map(|reaction| builder.reaction(reaction)));
    processes.extend(rules.iter().map(|rule| builder.rule(rule)));
    processes.extend(events.iter().enumerate().map(|(index, event)| builder.event(event, index + 1)));
    processes.extend(objectives.iter().map(|objective| builder.objective(objective)));
    let is_dae = rules.iter().any(|rule| rule.kind == RuleKind::Algebraic);
    let stepper = Object::new(if is_dae { "DAEStepper" } else { "ODEStepper" }, STEPPER, network.location.clone());
    let balance = objectives.first().map(|_| Object::new(fbc::STEPPER_CLASS, fbc::STEPPER, network.location.clone()));
    Description { steppers: [stepper].into_iter().chain(balance).collect(), systems }
}

/// [`Object::set`] without its search, for a property that is known to be new.
fn push(object: &mut Object, name: impl Into<String>, value: impl Into<Value>) {
    object.properties.push(Property { name: name.into(), value: value.into(), location: object.location.clone() });
}

fn object(class: &str, id: String, name: Option<String>, origin: &Origin) -> Object {
    let mut object = Object::new(class, id, origin.location.clone());
    object.meaning.metadata = origin.metadata.clone();
    if let Some(name) = name {
        push(&mut object, "Name", name);
    }
    object
}

fn system(path: SystemPath, name: &Option<String>, location: &Location) -> System {
    let mut system = System::new(path, STEPPER, location.clone());
    if let Some(name) = name {
        system.set("Name", name.as_str());
    }
    system
}

/// The root and one System for each compartment, with all Variables; and each quantity's FullID.
fn systems(network: &Network, diagnostics: &mut Diagnostics) -> (Vec<System>, Vec<String>) {
    let quantities = &network.content.quantities;
    let mut systems = vec![system(SystemPath::root(), &network.name, &network.location)];
    systems[0].set("TimeUnits", network.time_units.as_deref().unwrap_or(UNKNOWN));
    systems[0].set("DefaultUnits", UNKNOWN);
    if let Some(units) = &network.extent_units {
        systems[0].set("ExtentUnits", &**units);
    }
    systems[0].meaning.metadata = network.metadata.clone();
    let mut homes = vec![0; quantities.len()];
    for (home, quantity) in homes.iter_mut().zip(quantities) {
        if let Class::Compartment { .. } = quantity.class {
            *home = systems.len();
            systems.push(system(SystemPath::root().child(&quantity.id), &quantity.name, &quantity.origin.location));
            systems[*home].meaning.kind = Some(Kind::Compartment);
            systems[*home].meaning.metadata = quantity.origin.metadata.clone();
        }
    }
    let place = |index: usize| {
        let variable = variable(network, index, diagnostics);
        let system = &mut systems[homes[network.roles[index].compartment.unwrap_or(index)]];
        let full_id = [":", system.path.as_str(), ":", &variable.id].concat();
        system.variables.push(variable);
        full_id
    };
    let full_ids = (0..quantities.len()).map(place).collect();
    (systems, full_ids)
}

fn variable(network: &Network, index: usize, diagnostics: &mut Diagnostics) -> Object {
    let Quantity { origin, id, name, aliases, value, units, class, .. } = &network.content.quantities[index];
    let mut variable = match class {
        // Its name and metadata are its System's.
        Class::Compartment { .. } => Object::new("Variable", "SIZE", origin.location.clone()),
        _ if id == "SIZE" => object("Variable", network.fresh(id.clone()), name.clone(), origin),
        _ => object("Variable", id.clone(), name.clone(), origin),
    };
    variable.meaning.is_unnamed = network.roles[index].is_added;
    variable.meaning.kind = Some(match class {
        Class::Compartment { .. } => Kind::Size,
        Class::Species(_) => Kind::Species,
        // Local parameters have their own names as aliases.
        Class::Parameter if variable.meaning.is_unnamed && aliases.is_empty() => Kind::Helper,
        Class::Parameter => Kind::Parameter,
    });
    let rule = network.rule_kind(index);
    let is_computed = network.roles[index].initial.is_some() || rule == Some(RuleKind::Assignment);
    let usual = match class {
        Class::Compartment { .. } => 1.0,
        // As a first guess, 0 is too often a pole or a flat point.
        _ if rule == Some(RuleKind::Algebraic) => 1.0,
        _ => 0.0,
    };
    match (value, class) {
        _ if is_computed => push(&mut variable, "Value", usual),
        (Some(value), Class::Species(species)) if species.value_is_concentration => {
            push(&mut variable, "NumberConc", *value)
        }
        _ => push(&mut variable, "Value", value.unwrap_or(usual)),
    }
    let has_default = matches!(class, Class::Compartment { is_point } if *is_point || network.is_level_1);
    if value.is_none() && !is_computed && !has_default && rule != Some(RuleKind::Algebraic) {
        diagnostics.push(unset(id, usual, &origin.location));
    }
    if let Some(units) = units {
        push(&mut variable, "Units", &**units);
    }
    if !aliases.is_empty() {
        push(&mut variable, "Aliases", aliases.iter().cloned().collect::<Polymorph>());
    }
    variable
}

fn unset(id: &str, value: f64, location: &Location) -> Diagnostic {
    Diagnostic::warning(location, format!("`{id}` has no initial value, so {value} is used")).help("give it one")
}

struct Builder<'n> {
    network: &'n Network,
    laws: Laws<'n>,
}

impl Builder<'_> {
    fn expression(&mut self, process: &mut Object, property: &str, expr: &Expr) {
        let formula = self.laws.formula(expr, &process.location);
        push(process, property, formula);
    }

    fn finish(&mut self, mut process: Object) -> Object {
        let references = self.laws.references();
        if !references.items().is_empty() {
            push(&mut process, "VariableReferenceList", references);
        }
        process.properties.shrink_to_fit();
        process
    }

    /// Refers to `quantity` with a coefficient, and gives the reference's name.
    fn changes(&mut self, quantity: usize, coefficient: f64) -> Arc<str> {
        let (name, slot) = self.laws.reference(quantity);
        *slot = coefficient;
        name.clone()
    }

    fn name(&self, quantity: usize) -> Expr {
        math::name(&self.network.content.quantities[quantity].id)
    }

    fn reaction(&mut self, mut reaction: Reaction) -> Object {
        if let Some(flux) = reaction.flux.take() {
            return self.flux(reaction, *flux);
        }
        let mut process =
            object("ExpressionFluxProcess", reaction.id, reaction.name, &reaction.origin).of_kind(Kind::Reaction);
        // The Process is left as the only holder of the metadata, so that they change in place.
        drop(reaction.origin);
        self.stoichiometry(reaction.participants, &mut process);
        for local in &reaction.locals {
            if local.value.is_none() {
                self.laws.diagnostics.push(unset(&local.id[1..], 0.0, &local.origin.location));
            }
            let (name, value) = (self.laws.declare(local, &reaction.locals), local.value.unwrap_or(0.0).into());
            if let Some(units) = &local.units {
                metadata::edit(&mut process.meaning.metadata).parameter_units.push(((*name).into(), (**units).into()));
            }
            process.properties.push(Property { name, value, location: local.origin.location.clone() });
        }
        self.expression(&mut process, "Expression", &reaction.law.map_or(number(0.0), |law| law.math));
        if reaction.reversible {
            push(&mut process, "isReversible", true);
        }
        self.finish(process)
    }

    /// A reaction of the fbc package.
    fn flux(&mut self, reaction: Reaction, Flux { bounds, association, alias, variable }: Flux) -> Object {
        let mut process = object(fbc::FLUX_CLASS, reaction.id, reaction.name, &reaction.origin).of_kind(Kind::Reaction);
        drop(reaction.origin);
        push(&mut process, "StepperID", fbc::STEPPER);
        self.stoichiometry(reaction.participants, &mut process);
        for (bound, name) in bounds.iter().zip(["LowerBound", "UpperBound"]) {
            match bound.as_ref().map(|bound| bound.as_number().ok_or(bound)) {
                Some(Ok(number)) => push(&mut process, name, number),
                Some(Err(parameter)) => self.expression(&mut process, name, parameter),
                None => {}
            }
        }
        let mut text = String::new();
        for word in &association {
            text += match word {
                Word::Gene(id, _) => self.network.quantity(id).map_or("", |gene| self.laws.reference(gene).0),
                Word::Sign(sign) => sign,
            };
        }
        if !text.is_empty() {
            push(&mut process, "GeneAssociation", text);
        }
        if let Some(variable) = variable {
            push(&mut process, "FluxVariable", &**self.laws.reference(variable).0);
        }
        if let Some(alias) = alias {
            push(&mut process, "Aliases", Polymorph::from_iter([alias]));
        }
        self.finish(process)
    }

    fn objective(&mut self, objective: &Objective) -> Object {
        let id = self.network.fresh(format!("__{}_sum", objective.id));
        let mut process = object(fbc::OBJECTIVE_CLASS, id, None, &objective.origin).unnamed(Kind::AlgebraicRule);
        if let Some(target) = self.network.quantity(&objective.id) {
            self.changes(target, 1.0);
        }
        let term = |(id, weight, _): &(String, f64, u32)| Polymorph::Tuple(vec![id.as_str().into(), (*weight).into()]);
        push(&mut process, "StepperID", fbc::STEPPER);
        push(&mut process, "Sense", objective.sense);
        if !objective.fluxes.is_empty() {
            push(&mut process, "FluxList", objective.fluxes.iter().map(term).collect::<Polymorph>());
        }
        self.finish(process)
    }

    /// Notes the reactants and products, unless the net coefficients will show them.
    fn keep_participants(&mut self, participants: &[Participant], process: &mut Object) {
        let sides = || participants.iter().filter(|one| one.sign != 0.0).filter_map(|one| Some((one.quantity?, one)));
        let is_repeated = |(position, (species, _))| sides().take(position).any(|(other, _)| other == species);
        let is_hidden = sides().any(|(species, _)| !self.network.roles[species].reacts)
            || (participants.len() <= MAX_COMPARED && sides().enumerate().any(is_repeated));
        if is_hidden {
            let count = |one: &Participant| one.stoichiometry.as_ref().and_then(Expr::as_number).unwrap_or(1.0);
            let written =
                sides().map(|(species, one)| ((**self.laws.reference(species).0).into(), one.sign * count(one)));
            metadata::edit(&mut process.meaning.metadata).participants = written.collect();
        }
    }

    /// Gives each species one reference, with its net coefficient.
    fn stoichiometry(&mut self, participants: Vec<Participant>, process: &mut Object) {
        let network = self.network;
        // Those whose coefficient is not a plain number, with the signs and terms that are not.
        let mut varying: BTreeMap<usize, Vec<(f64, Expr)>> = BTreeMap::new();
        let factor = |species: usize| network.content.quantities[species].species().and_then(|s| s.factor.clone());
        let is_flux = process.class == fbc::FLUX_CLASS;
        let is_exchanged = |species: usize| is_flux && network.roles[species].is_pool;
        self.keep_participants(&participants, process);
        for Participant { quantity, sign, stoichiometry, .. } in participants {
            let Some(species) = quantity else { continue };
            let coefficient = self.laws.reference(species).1;
            if sign == 0.0 || !network.roles[species].reacts {
                continue;
            }
            let count = stoichiometry.unwrap_or(number(1.0));
            match count.as_number() {
                Some(count) => *coefficient += sign * count,
                None => varying.entry(species).or_default().push((sign, count)),
            }
            if network.roles[species].has_factor || is_exchanged(species) {
                varying.entry(species).or_default();
            }
        }
        let mut lists = [Vec::new(), Vec::new()];
        for (species, terms) in varying {
            let fixed = *self.laws.reference(species).1;
            let (coefficient, multiplier) = match terms.first() {
                None => (fixed, number(1.0)),
                Some(&(lead, _)) => {
                    let terms = terms.into_iter().map(|(sign, count)| times(number(sign * lead), count));
                    (lead, terms.fold(number(fixed * lead), plus))
                }
            };
            let formula = self.laws.formula(&factor(species).into_iter().fold(multiplier, times), &process.location);
            lists[usize::from(is_exchanged(species))].push((self.changes(species, coefficient), vec![formula]));
        }
        for (name, list) in ["StoichiometryList", "ExchangeList"].into_iter().zip(lists).filter(|one| !one.1.is_empty())
        {
            push(process, name, Value::Rows(list));
        }
    }

    fn rule(&mut self, rule: &Rule) -> Object {
        let (class, stem, kind) = match rule.kind {
            RuleKind::Initial => ("ExpressionInitialProcess", "initial", Kind::InitialAssignment),
            RuleKind::Assignment => ("ExpressionRuleProcess", "rule", Kind::AssignmentRule),
            RuleKind::Rate => ("ExpressionFluxProcess", "rate", Kind::RateRule),
            RuleKind::Algebraic => ("ExpressionAlgebraicProcess", "algebraic", Kind::AlgebraicRule),
        };
        let id = self.network.fresh(format!("__{}_{stem}", rule.target));
        let mut process = object(class, id, None, &rule.origin).unnamed(kind);
        let target = self.network.quantity(&rule.target);
        if let Some(target) = target {
            self.changes(target, 1.0);
        }
        match target.and_then(|target| self.network.divisor(target)).filter(|_| rule.kind != RuleKind::Algebraic) {
            None => self.expression(&mut process, "Expression", &rule.math),
            // The rule is for a concentration, and the Variable is an amount.
            Some(size) => {
                let mut amount = times(rule.math.clone(), self.name(size));
                if rule.kind == RuleKind::Rate && self.network.roles[size].rule.is_some() {
                    amount = plus(amount, times(math::name(&rule.target), math::symbol(RATE_OF, self.name(size))));
                }
                self.expression(&mut process, "Expression", &amount);
            }
        }
        if rule.kind == RuleKind::Rate {
            push(&mut process, "isReversible", true);
            push(&mut process, "isDeterministic", true);
        }
        if rule.kind == RuleKind::Algebraic && target.is_some_and(|target| self.network.roles[target].relaxes) {
            push(&mut process, "isRelaxing", true);
        }
        self.finish(process)
    }

    fn event(&mut self, event: &Event, serial: usize) -> Object {
        let kind = if event.message.is_some() { Kind::Constraint } else { Kind::Event };
        let id = event.id.clone().unwrap_or_else(|| self.network.fresh(format!("__{kind}{serial}")));
        let mut process = object("ExpressionEventProcess", id, event.name.clone(), &event.origin).of_kind(kind);
        process.meaning.is_unnamed = event.id.is_none();
        for (name, part) in
            [("Trigger", &event.trigger), ("Delay", &event.delay), ("PriorityExpression", &event.priority)]
        {
            if let Some(part) = part {
                self.expression(&mut process, name, &part.math);
            }
        }
        push(&mut process, "Timing", if event.uses_trigger_values { "triggered" } else { "simultaneous" });
        push(&mut process, "InitialTrigger", event.initial_trigger);
        push(&mut process, "Persistent", event.persistent);
        if let Some(message) = &event.message {
            push(&mut process, "Message", message.as_str());
        }
        let list = self.assignments(event);
        if !list.is_empty() {
            push(&mut process, "EventAssignmentList", Value::Rows(list));
        }
        self.finish(process)
    }

    fn assignments(&mut self, event: &Event) -> Vec<Row> {
        let (network, one) = (self.network, number(1.0));
        let mut writes = Vec::new();
        for Assignment { target, math, .. } in &event.assignments {
            let target = network.quantity(target);
            writes.extend(target.map(|target| (target, math, network.divisor(target).map(|size| self.name(size)))));
        }
        // A concentration is turned into an amount by the size from before the event.
        writes.sort_by_key(|(_, _, scale)| scale.is_none());
        for Assignment { target, math, .. } in &event.updates {
            writes.extend(network.quantity(target).map(|target| (target, &one, Some(math.clone()))));
        }
        let entry = |(target, value, scale): (usize, &Expr, Option<Expr>)| {
            let name = self.changes(target, 1.0);
            let formulas =
                [value].into_iter().chain(&scale).map(|expr| self.laws.formula(expr, &event.origin.location));
            (name, formulas.collect())
        };
        writes.into_iter().map(entry).collect()
    }
}
