//! What an SBML file says, with the differences between Levels removed.

use super::comp::{Composition, External};
use super::fbc::{Flux, Objective, Package};
use ecell_mathml::Expr;
use ecell_model::{Location, Metadata};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::Arc;

/// Begins an identifier that names a local parameter, so that none can hide a global name.
pub(super) const LOCAL: char = '.';

pub(super) struct Document {
    pub model: Option<Definition>,
    pub definitions: Vec<Definition>,
    pub externals: Vec<External>,
    pub location: Location,
}

/// A `model` or `modelDefinition`.
#[derive(Default)]
pub(super) struct Definition {
    pub id: String,
    pub name: Option<String>,
    pub location: Location,
    pub is_level_1: bool,
    pub time_units: Option<Rc<str>>,
    pub extent_units: Option<Rc<str>>,
    pub metadata: Option<Arc<Metadata>>,
    pub content: Content,
    pub composition: Composition,
    pub fbc: Package,
    /// What a copy of it takes, if comp may copy it: its elements, and 1 for each 64 bytes of their attributes and texts.
    pub size: usize,
}

#[derive(Clone, Default)]
pub(super) struct Content {
    pub functions: Vec<Function>,
    pub quantities: Vec<Quantity>,
    pub rules: Vec<Rule>,
    pub reactions: Vec<Reaction>,
    pub events: Vec<Event>,
    pub objectives: Vec<Objective>,
}

/// Where an element stands, and its number within its [`Definition`], by which comp deletes and replaces it.
#[derive(Clone, Default)]
pub(super) struct Origin {
    pub key: usize,
    pub location: Location,
    pub metadata: Option<Arc<Metadata>>,
}

impl Origin {
    /// Of something that the reader adds for the element at `location`.
    pub(super) fn at(location: Location) -> Self {
        Self { key: 0, location, metadata: None }
    }
}

#[derive(Clone)]
pub(super) struct Function {
    pub origin: Origin,
    pub id: String,
    pub arity: usize,
    /// The position of each parameter.
    pub parameters: FxHashMap<String, usize>,
    pub body: Option<Expr>,
}

/// A compartment, species or parameter.
#[derive(Clone, Default)]
pub(super) struct Quantity {
    pub origin: Origin,
    pub id: String,
    pub name: Option<String>,
    pub aliases: Vec<String>,
    pub value: Option<f64>,
    /// Level 1 does not say.
    pub constant: Option<bool>,
    /// Of its amount, size or value: first as the file names them, then as a description spells them.
    pub units: Option<Rc<str>>,
    pub class: Class,
}

#[derive(Clone, Default)]
pub(super) enum Class {
    Compartment {
        is_point: bool,
    },
    Species(Species),
    #[default]
    Parameter,
}

#[derive(Clone)]
pub(super) struct Species {
    pub compartment: String,
    pub value_is_concentration: bool,
    /// Its identifier stands for an amount, not a concentration.
    pub only_substance: bool,
    pub boundary: bool,
    /// Its own conversion factor, or else its model's.
    pub factor: Option<Expr>,
}

/// A rule or initial assignment.
#[derive(Clone)]
pub(super) struct Rule {
    pub origin: Origin,
    pub kind: RuleKind,
    /// Empty for an algebraic rule until it is matched with its unknown.
    pub target: String,
    pub math: Expr,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RuleKind {
    Initial,
    Assignment,
    Rate,
    Algebraic,
}

#[derive(Clone, Default)]
pub(super) struct Reaction {
    pub origin: Origin,
    pub id: String,
    pub name: Option<String>,
    pub reversible: bool,
    pub fast: bool,
    pub participants: Vec<Participant>,
    pub law: Option<Part>,
    pub locals: Vec<Local>,
    pub flux: Option<Box<Flux>>,
}

#[derive(Clone)]
pub(super) struct Participant {
    pub key: usize,
    pub species: String,
    /// The species' index, once names are resolved.
    pub quantity: Option<usize>,
    /// Names the stoichiometry, in Level 3.
    pub id: Option<String>,
    /// -1 for a reactant, 1 for a product and 0 for a modifier.
    pub sign: f64,
    pub stoichiometry: Option<Expr>,
    pub line: u32,
}

#[derive(Clone)]
pub(super) struct Local {
    pub origin: Origin,
    /// Begins with [`LOCAL`].
    pub id: String,
    pub value: Option<f64>,
    /// As those of a [`Quantity`].
    pub units: Option<Rc<str>>,
}

/// A kinetic law, trigger, delay or priority.
#[derive(Clone)]
pub(super) struct Part {
    pub key: usize,
    pub math: Expr,
}

/// An event, or a constraint as the event of its violation.
#[derive(Clone, Default)]
pub(super) struct Event {
    pub origin: Origin,
    pub id: Option<String>,
    pub name: Option<String>,
    pub trigger: Option<Part>,
    pub delay: Option<Part>,
    pub priority: Option<Part>,
    pub initial_trigger: bool,
    pub persistent: bool,
    pub uses_trigger_values: bool,
    pub assignments: Vec<Assignment>,
    /// Assignments that follow those of the file and see what they wrote.
    pub updates: Vec<Assignment>,
    pub message: Option<String>,
}

#[derive(Clone)]
pub(super) struct Assignment {
    pub key: usize,
    pub target: String,
    pub math: Expr,
    pub line: u32,
}

impl Quantity {
    pub(super) fn species(&self) -> Option<&Species> {
        if let Class::Species(species) = &self.class { Some(species) } else { None }
    }
}

impl Content {
    /// Every expression.
    pub(super) fn math(&self) -> impl Iterator<Item = &Expr> {
        let reactions = self.reactions.iter().flat_map(|reaction| {
            let stoichiometries = reaction.participants.iter().flat_map(|participant| &participant.stoichiometry);
            reaction.law.iter().map(|law| &law.math).chain(stoichiometries)
        });
        let events = self.events.iter().flat_map(|event| {
            let parts = [&event.trigger, &event.delay, &event.priority].into_iter().flatten().map(|part| &part.math);
            parts.chain(event.assignments.iter().map(|assignment| &assignment.math))
        });
        let functions = self.functions.iter().flat_map(|function| &function.body);
        self.rules.iter().map(|rule| &rule.math).chain(functions).chain(reactions).chain(events)
    }
}
