//! A flat model with its names resolved, and what determines each of its quantities.

use super::document::*;
use super::fbc::Objective;
use super::math;
use crate::fresh;
use ecell_mathml::{Expr, Kind};
use ecell_model::{Diagnostic, Diagnostics, Location, Metadata};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::Arc;

/// What an identifier names, by its index in the [`Content`].
#[derive(Clone, Copy)]
pub(super) enum Symbol {
    Function(usize),
    Quantity(usize),
    /// A reaction whose rate mathematics reads, through this quantity.
    Rate(usize),
    /// Any other reaction, or an event.
    Process,
}

/// What acts on a quantity.
#[derive(Clone, Copy, Default)]
pub(super) struct Role {
    /// The compartment of a species.
    pub compartment: Option<usize>,
    /// Copied from the species, as they are asked for at every mention.
    is_concentration: bool,
    is_boundary: bool,
    /// It counts as a boundary species only because it is constant.
    is_held_constant: bool,
    pub has_factor: bool,
    /// Its algebraic rule is the net rate of fast reactions.
    pub relaxes: bool,
    /// Its initial assignment, and its rule of any other kind.
    pub initial: Option<usize>,
    pub rule: Option<usize>,
    pub reacts: bool,
    /// A kinetic law changes it, so fluxes move it instead of balancing it.
    pub is_pool: bool,
    pub is_event_target: bool,
    /// The file does not have it, or has it as a local parameter.
    pub is_added: bool,
}

pub(super) struct Network {
    pub name: Option<String>,
    pub location: Location,
    pub is_level_1: bool,
    pub time_units: Option<Rc<str>>,
    pub extent_units: Option<Rc<str>>,
    pub metadata: Option<Arc<Metadata>>,
    pub content: Content,
    pub symbols: FxHashMap<String, Symbol>,
    /// One for each quantity.
    pub roles: Vec<Role>,
}

impl Network {
    pub(super) fn new(flat: Definition, diagnostics: &mut Diagnostics) -> Self {
        let Definition { name, location, is_level_1, time_units, extent_units, metadata, mut content, .. } = flat;
        name_stoichiometries(&mut content, diagnostics);
        let (symbols, roles) = (symbols(&content, diagnostics), vec![Role::default(); content.quantities.len()]);
        let mut network =
            Self { name, location, is_level_1, time_units, extent_units, metadata, content, symbols, roles };
        network.place_species(diagnostics);
        network.bind_rules(diagnostics);
        network.bind_reactions(diagnostics);
        network.bind_events(diagnostics);
        network.name_rates();
        network.ensure_objective();
        network
    }

    /// The quantity whose value `id` stands for.
    pub(super) fn quantity(&self, id: &str) -> Option<usize> {
        match self.symbols.get(id)? {
            Symbol::Quantity(index) | Symbol::Rate(index) => Some(*index),
            _ => None,
        }
    }

    pub(super) fn rule_kind(&self, quantity: usize) -> Option<RuleKind> {
        self.roles[quantity].rule.map(|rule| self.content.rules[rule].kind)
    }

    /// The compartment whose size divides the quantity's Value to give what its identifier stands for.
    pub(super) fn divisor(&self, quantity: usize) -> Option<usize> {
        self.roles[quantity].compartment.filter(|_| self.roles[quantity].is_concentration)
    }

    /// The quantity that a participant's reaction changes, if any.
    pub(super) fn changed(&self, participant: &Participant) -> Option<usize> {
        participant.quantity.filter(|&index| participant.sign != 0.0 && self.roles[index].reacts)
    }

    pub(super) fn fresh(&self, id: String) -> String {
        fresh(id, |id| self.symbols.contains_key(id))
    }

    /// Adds a parameter that the file does not have, with an ID made from `stem`, and `name` for messages.
    pub(super) fn add_helper(&mut self, stem: &str, name: String, origin: &Origin) -> usize {
        let (id, index) = (self.fresh(format!("__{stem}")), self.roles.len());
        self.symbols.insert(id.clone(), Symbol::Quantity(index));
        let origin = Origin::at(origin.location.clone());
        self.content.quantities.push(Quantity { origin, id, name: Some(name), ..Quantity::default() });
        self.roles.push(Role { is_added: true, ..Role::default() });
        index
    }

    pub(super) fn add_rule(&mut self, kind: RuleKind, target: usize, math: Expr) {
        let (Quantity { origin, id, .. }, role) = (&self.content.quantities[target], &mut self.roles[target]);
        *(if kind == RuleKind::Initial { &mut role.initial } else { &mut role.rule }) = Some(self.content.rules.len());
        self.content.rules.push(Rule { origin: Origin::at(origin.location.clone()), kind, target: id.clone(), math });
    }

    /// The quantity `id`, which must be of the kind `what` that `fits` tells.
    fn find(&self, id: &str, what: &str, fits: fn(&Class) -> bool, location: &Location) -> Result<usize, Diagnostic> {
        self.quantity(id).filter(|&index| fits(&self.content.quantities[index].class)).ok_or_else(|| {
            Diagnostic::error(location, format!("there is no {what} `{id}`")).help("define it, or correct the name")
        })
    }

    fn target(&self, id: &str, kind: RuleKind, location: &Location, diagnostics: &mut Diagnostics) -> Option<usize> {
        let index = diagnostics.report(self.find(id, "compartment, species or parameter", |_| true, location))?;
        if kind != RuleKind::Initial && self.content.quantities[index].constant == Some(true) {
            let warning = Diagnostic::warning(location, format!("`{id}` is declared constant, but is changed here"));
            diagnostics.push(warning.help("give it `constant=\"false\"`"));
        }
        Some(index)
    }

    fn place_species(&mut self, diagnostics: &mut Diagnostics) {
        for (index, quantity) in self.content.quantities.iter().enumerate() {
            if let Some(species) = quantity.species().filter(|species| !species.compartment.is_empty()) {
                let fits = |class: &Class| matches!(class, Class::Compartment { .. });
                let found = self.find(&species.compartment, "compartment", fits, &quantity.origin.location);
                self.roles[index] = Role {
                    compartment: diagnostics.report(found),
                    is_concentration: !species.only_substance,
                    is_boundary: species.boundary || quantity.constant == Some(true),
                    is_held_constant: !species.boundary && quantity.constant == Some(true),
                    has_factor: species.factor.is_some(),
                    ..Role::default()
                };
            }
        }
    }

    fn bind_rules(&mut self, diagnostics: &mut Diagnostics) {
        let rules = &self.content.rules;
        for (index, rule) in rules.iter().enumerate().filter(|(_, rule)| rule.kind != RuleKind::Algebraic) {
            let Some(target) = self.target(&rule.target, rule.kind, &rule.origin.location, diagnostics) else {
                continue;
            };
            let role = &mut self.roles[target];
            let is_assignment = |other: &usize| [rule.kind, rules[*other].kind].contains(&RuleKind::Assignment);
            let rival = match rule.kind {
                RuleKind::Initial => role.initial.replace(index).or(role.rule.filter(is_assignment)),
                _ => role.rule.replace(index).or(role.initial.filter(is_assignment)),
            };
            if let Some(rival) = rival {
                let message = format!("`{}` is already determined at {}", rule.target, rules[rival].origin.location);
                diagnostics.push(Diagnostic::error(&rule.origin.location, message).help("remove one of the two"));
            }
        }
    }

    fn bind_reactions(&mut self, diagnostics: &mut Diagnostics) {
        let mut reactions = std::mem::take(&mut self.content.reactions);
        for reaction in &mut reactions {
            if reaction.law.is_none() && reaction.flux.is_none() {
                let message = format!("the reaction `{}` has no kinetic law, so its rate is 0", reaction.id);
                diagnostics.push(Diagnostic::warning(&reaction.origin.location, message));
            }
            for Participant { species, quantity, sign, line, .. } in &mut reaction.participants {
                let location = reaction.origin.location.at(*line);
                *quantity = diagnostics.report(self.find(
                    species,
                    "species",
                    |class| matches!(class, Class::Species(_)),
                    &location,
                ));
                if *sign != 0.0 && quantity.is_some_and(|index| self.roles[index].is_held_constant) {
                    let message = format!("`{species}` is declared constant, but is a reactant or product here");
                    let help = "give it `boundaryCondition=\"true\"` or `constant=\"false\"`";
                    diagnostics.push(Diagnostic::warning(&location, message).help(help));
                }
                let Some(index) = quantity.filter(|&index| *sign != 0.0 && !self.roles[index].is_boundary) else {
                    continue;
                };
                if self.roles[index].rule.is_some() {
                    let message = format!("`{species}` has a rule, but the reaction `{}` changes it too", reaction.id);
                    diagnostics
                        .push(Diagnostic::error(&location, message).help("give it `boundaryCondition=\"true\"`"));
                }
                self.roles[index].reacts = true;
                self.roles[index].is_pool |= reaction.flux.is_none();
            }
        }
        self.content.reactions = reactions;
    }

    fn bind_events(&mut self, diagnostics: &mut Diagnostics) {
        self.content.events.retain(|event| event.trigger.is_some());
        for event in &self.content.events {
            let mut targets = rustc_hash::FxHashSet::default();
            for Assignment { target, line, .. } in &event.assignments {
                let location = event.origin.location.at(*line);
                let Some(index) = self.target(target, RuleKind::Assignment, &location, diagnostics) else { continue };
                self.roles[index].is_event_target = true;
                let fault = match self.rule_kind(index) {
                    Some(RuleKind::Assignment) => "has an assignment rule, so no event can set it",
                    _ if !targets.insert(index) => "is set twice by one event",
                    _ => continue,
                };
                diagnostics
                    .push(Diagnostic::error(&location, format!("`{target}` {fault}")).help("remove one of the two"));
            }
        }
    }

    /// Whether a rule may change a flux's bounds or stoichiometry, which it would then do within a step.
    fn fluxes_move(&self) -> bool {
        let has_unknowns = self.content.rules.iter().any(|rule| rule.kind == RuleKind::Algebraic);
        let moves = |id| self.quantity(id).is_some_and(|index| has_unknowns || self.roles[index].rule.is_some());
        let fluxes = self.content.reactions.iter().filter_map(|one| Some((one.flux.as_ref()?, &one.participants)));
        let numbers = fluxes.flat_map(|(flux, participants)| {
            flux.bounds.iter().flatten().chain(participants.iter().flat_map(|one| &one.stoichiometry))
        });
        numbers.filter_map(Expr::as_identifier).any(moves)
    }

    /// Adds a quantity that equals a weighted sum of fluxes.
    fn add_sum(&mut self, stem: &str, name: String, origin: &Origin, sense: &'static str) -> usize {
        let (index, origin) = (self.add_helper(stem, name, origin), Origin::at(origin.location.clone()));
        let quantity = &mut self.content.quantities[index];
        quantity.value = Some(0.0);
        self.content.objectives.push(Objective { origin, id: quantity.id.clone(), name: None, sense, fluxes: vec![] });
        index
    }

    /// Gives a flux a quantity that equals it at all times.
    fn name_flux(&mut self, reaction: usize) {
        let Reaction { id, origin, .. } = &self.content.reactions[reaction];
        let (id, origin) = (id.clone(), origin.clone());
        let quantity = self.add_sum(&id, format!("the flux of reaction {id}"), &origin, "none");
        self.content.objectives.last_mut().into_iter().for_each(|sum| sum.fluxes.push((id.clone(), 1.0, 0)));
        self.content.reactions[reaction].flux.iter_mut().for_each(|flux| flux.variable = Some(quantity));
        self.symbols.insert(id, Symbol::Rate(quantity));
    }

    /// Without an objective, any fluxes that balance will do.
    fn ensure_objective(&mut self) {
        let is_balanced = self.content.reactions.iter().any(|reaction| reaction.flux.is_some());
        if is_balanced && self.content.objectives.iter().all(|objective| objective.sense == "none") {
            self.add_sum("objective", "the empty objective".into(), &Origin::at(self.location.clone()), "maximize");
        }
    }

    /// Moves the law of each reaction that is fast, or whose rate mathematics reads, into a rule for a new quantity.
    fn name_rates(&mut self) {
        let mut is_read: Vec<_> = self.content.reactions.iter().map(|reaction| reaction.fast).collect();
        // Nearly every name misses, which in a table of reactions alone costs no comparison.
        let reactions: FxHashMap<_, _> = self.content.reactions.iter().map(|reaction| &*reaction.id).zip(0..).collect();
        for &index in self.content.math().flat_map(math::identifiers).filter_map(|id| reactions.get(id)) {
            is_read[index] = true;
        }
        let fluxes_move = self.fluxes_move();
        for (index, is_read) in is_read.into_iter().enumerate() {
            let is_flux = self.content.reactions[index].flux.is_some();
            if is_flux && (is_read || fluxes_move) {
                self.name_flux(index);
            }
            if is_flux || !is_read {
                continue;
            }
            let reaction = &mut self.content.reactions[index];
            let (id, origin) = (reaction.id.clone(), reaction.origin.clone());
            let reading = Part { key: 0, math: math::name(&id) };
            let mut law = reaction.law.replace(reading).map_or(math::number(0.0), |law| law.math);
            let mut globals = FxHashMap::default();
            for local in std::mem::take(&mut reaction.locals) {
                let name = format!("{id}.{}", &local.id[1..]);
                let helper = self.add_helper(&format!("{id}_{}", &local.id[1..]), name.clone(), &local.origin);
                let quantity = &mut self.content.quantities[helper];
                (quantity.value, quantity.units, quantity.aliases) = (local.value, local.units, vec![name]);
                globals.insert(local.id, quantity.id.clone());
            }
            math::rewrite(&mut law, &mut |expr| {
                if let Some(global) = expr.as_identifier().and_then(|id| globals.get(id)) {
                    expr.kind = Kind::Identifier(global.clone());
                }
            });
            let rate = self.add_helper(&id, format!("the rate of reaction {id}"), &origin);
            self.add_rule(RuleKind::Assignment, rate, law);
            self.symbols.insert(id, Symbol::Rate(rate));
        }
    }
}

/// Makes each named species reference a parameter.
fn name_stoichiometries(content: &mut Content, diagnostics: &mut Diagnostics) {
    for reaction in &mut content.reactions {
        for participant in reaction.participants.iter_mut().filter(|participant| participant.sign != 0.0) {
            let origin = || Origin::at(reaction.origin.location.at(participant.line));
            if let Some(id) = participant.id.take() {
                let given = participant.stoichiometry.replace(Expr::identifier(&id, participant.line));
                let value = Some(given.and_then(|given| given.as_number()).unwrap_or(1.0));
                content.quantities.push(Quantity { origin: origin(), id, value, ..Quantity::default() });
            } else if participant.stoichiometry.is_none() {
                let message = format!("`{}` has no stoichiometry here, so 1 is used", participant.species);
                diagnostics.push(Diagnostic::warning(&origin().location, message));
            }
        }
    }
}

fn symbols(content: &Content, diagnostics: &mut Diagnostics) -> FxHashMap<String, Symbol> {
    let Content { functions, quantities, reactions, events, .. } = content;
    let all = (functions.iter().enumerate().map(|(i, f)| (&f.id, &f.origin, Symbol::Function(i))))
        .chain(quantities.iter().enumerate().map(|(i, q)| (&q.id, &q.origin, Symbol::Quantity(i))))
        .chain(reactions.iter().map(|reaction| (&reaction.id, &reaction.origin, Symbol::Process)))
        .chain(events.iter().filter_map(|event| Some((event.id.as_ref()?, &event.origin, Symbol::Process))));
    let mut symbols = FxHashMap::with_capacity_and_hasher(all.size_hint().0, Default::default());
    for (id, origin, symbol) in all {
        if let Some(first) = symbols.insert(id.clone(), symbol) {
            symbols.insert(id.clone(), first);
            let error = Diagnostic::error(&origin.location, format!("`{id}` is defined twice"));
            diagnostics.push(error.help("rename one of the two"));
        }
    }
    symbols
}
