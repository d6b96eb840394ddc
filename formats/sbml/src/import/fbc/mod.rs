//! The Flux Balance Constraints package, versions 1 to 3: its elements, and what they make of a model's reactions.

mod parse;

use super::document::{Class, Content, Definition, Origin, Quantity};
use super::math;
use ecell_model::{Description, Diagnostic, Diagnostics, Location};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) const STEPPER: &str = "FluxBalance";
pub(super) const STEPPER_CLASS: &str = "FluxBalanceStepper";
pub(crate) const FLUX_CLASS: &str = "FluxBalanceProcess";
pub(crate) const OBJECTIVE_CLASS: &str = "FluxObjectiveProcess";

pub(crate) fn is_namespace(namespace: &str) -> bool {
    matches!(namespace.strip_prefix("http://www.sbml.org/sbml/level3/version1/fbc/version"), Some("1" | "2" | "3"))
}

/// Whether the reader has given a model a flux balance problem.
pub(crate) fn is_in(model: &Description) -> bool {
    model.steppers.iter().any(|stepper| stepper.class == STEPPER_CLASS)
}

/// What the package says of one model, apart from what its reactions hold.
#[derive(Default)]
pub(super) struct Package {
    /// The first bound or objective. Without any, the package only describes species and genes.
    pub first_use: Option<Location>,
    bounds: Vec<FluxBound>,
    objectives: Vec<Objective>,
    active: Option<(String, Location)>,
    genes: Vec<Quantity>,
}

/// A bound of version 1: the lower, the upper or both.
struct FluxBound {
    reaction: String,
    sides: [bool; 2],
    value: f64,
    location: Location,
}

/// A weighted sum of fluxes, which the quantity `id` holds.
#[derive(Clone)]
pub(super) struct Objective {
    pub origin: Origin,
    pub id: String,
    pub name: Option<String>,
    /// `maximize`, `minimize`, or `none` for one that is only read.
    pub sense: &'static str,
    /// Each with its line.
    pub fluxes: Vec<(String, f64, u32)>,
}

/// What a reaction has in place of a kinetic law.
#[derive(Clone, Default)]
pub(super) struct Flux {
    /// Lower and upper: a number, or the name of a parameter.
    pub bounds: [Option<ecell_mathml::Expr>; 2],
    pub association: Vec<Word>,
    pub alias: Option<String>,
    /// The quantity that equals it at all times, if it has one.
    pub variable: Option<usize>,
}

/// A part of a gene association, in infix order.
#[derive(Clone)]
pub(super) enum Word {
    Gene(String, u32),
    Sign(&'static str),
}

/// Leaves a [`Flux`] with just the reactions that are to be balanced, and makes quantities of genes and objectives.
/// The active objective comes first.
pub(super) fn apply(model: &mut Definition, diagnostics: &mut Diagnostics) {
    let (Package { first_use, bounds, mut objectives, active, genes }, content) =
        (std::mem::take(&mut model.fbc), &mut model.content);
    let is_balanced = first_use.is_some() && content.reactions.iter().any(|reaction| reaction.law.is_none());
    if let Some(location) = first_use.filter(|_| !is_balanced && !content.reactions.is_empty()) {
        let message = "every reaction has a kinetic law, so the flux bounds and objectives have no effect";
        diagnostics.push(Diagnostic::warning(&location, message).help("for flux balance, remove the kinetic laws"));
    }
    for reaction in &mut content.reactions {
        let flux = reaction.flux.take().unwrap_or_default();
        if is_balanced && reaction.law.is_none() {
            (reaction.flux, reaction.fast) = (Some(flux), false);
        } else if is_balanced && flux.bounds.iter().any(Option::is_some) {
            diagnostics.push(stays_kinetic(&reaction.id, &reaction.origin.location));
        }
    }
    if !is_balanced {
        return;
    }
    add_bounds(content, bounds, diagnostics);
    check_names(content, &objectives, &genes, diagnostics);
    if let Some((active, location)) = active {
        match objectives.iter().position(|objective| objective.id == active) {
            Some(position) => objectives[..=position].rotate_right(1),
            None => diagnostics.push(missing("objective", &active, &location)),
        }
    }
    content.quantities.extend(genes);
    content.quantities.extend(objectives.iter().map(|Objective { origin, id, name, .. }| Quantity {
        origin: origin.clone(),
        id: id.clone(),
        name: name.clone(),
        value: Some(0.0),
        ..Quantity::default()
    }));
    content.objectives = objectives;
    add_aliases(content);
    fill_in_values(content);
}

fn stays_kinetic(id: &str, location: &Location) -> Diagnostic {
    Diagnostic::warning(location, format!("the reaction `{id}` has a kinetic law, so its flux bounds have no effect"))
        .help("remove one or the other")
}

fn missing(what: &str, id: &str, location: &Location) -> Diagnostic {
    Diagnostic::error(location, format!("there is no {what} `{id}`")).help("define it, or correct the name")
}

/// Of several bounds on one side, the tightest holds.
fn add_bounds(content: &mut Content, bounds: Vec<FluxBound>, diagnostics: &mut Diagnostics) {
    let mut reactions: FxHashMap<_, _> = content.reactions.iter_mut().map(|one| (&*one.id, &mut one.flux)).collect();
    for FluxBound { reaction, sides, value, location } in bounds {
        match reactions.get_mut(&*reaction) {
            Some(Some(flux)) => {
                for side in (0..2).filter(|&side| sides[side]) {
                    let earlier = flux.bounds[side].as_ref().and_then(ecell_mathml::Expr::as_number);
                    let tightest = earlier.map_or(value, |earlier| [earlier.max(value), earlier.min(value)][side]);
                    flux.bounds[side] = Some(math::number(tightest));
                }
            }
            Some(None) => diagnostics.push(stays_kinetic(&reaction, &location)),
            None => diagnostics.push(missing("reaction", &reaction, &location)),
        }
    }
}

fn check_names(content: &Content, objectives: &[Objective], genes: &[Quantity], diagnostics: &mut Diagnostics) {
    let reactions: FxHashMap<_, _> = content.reactions.iter().map(|one| (&one.id, one.flux.is_some())).collect();
    for objective in objectives {
        for (id, _, line) in &objective.fluxes {
            let location = objective.origin.location.at(*line);
            match reactions.get(id) {
                Some(true) => {}
                Some(false) => {
                    let message = format!("the reaction `{id}` has a kinetic law, so it cannot be optimised");
                    diagnostics.push(Diagnostic::error(&location, message).help("remove the law, or this term"));
                }
                None => diagnostics.push(missing("reaction", id, &location)),
            }
        }
    }
    let genes: FxHashSet<_> = genes.iter().map(|gene| &gene.id).collect();
    for reaction in &content.reactions {
        for word in reaction.flux.iter().flat_map(|flux| &flux.association) {
            if let Word::Gene(id, line) = word
                && !genes.contains(id)
            {
                diagnostics.push(missing("gene product", id, &reaction.origin.location.at(*line)));
            }
        }
    }
}

/// COBRA writes `R_`, `M_` and `G_` before its own IDs. Those, and the labels of genes, are aliases where they are free.
fn add_aliases(content: &mut Content) {
    let Content { quantities, reactions, events, .. } = content;
    let ids = quantities.iter().map(|one| &one.id).chain(reactions.iter().map(|one| &one.id));
    let mut taken: FxHashSet<_> = ids.chain(events.iter().flat_map(|event| &event.id)).cloned().collect();
    let mut is_free = |alias: &String| !alias.is_empty() && taken.insert(alias.clone());
    for reaction in reactions {
        if let Some(flux) = &mut reaction.flux {
            flux.alias = reaction.id.strip_prefix("R_").map(String::from).filter(&mut is_free);
        }
    }
    for quantity in quantities {
        let prefix = if quantity.species().is_some() { "M_" } else { "G_" };
        quantity.aliases.extend(quantity.id.strip_prefix(prefix).map(String::from));
        quantity.aliases.retain(&mut is_free);
    }
}

/// Flux balance needs no amounts or sizes, so those that nothing else uses may be missing without a warning.
fn fill_in_values(content: &mut Content) {
    let kinetic = content.reactions.iter().filter(|reaction| reaction.flux.is_none());
    let species = kinetic.flat_map(|reaction| &reaction.participants).map(|participant| &*participant.species);
    let ruled = content.rules.iter().map(|rule| &*rule.target);
    let mut used: FxHashSet<_> = content.math().flat_map(math::identifiers).chain(species).chain(ruled).collect();
    let homes = content.quantities.iter().filter(|one| used.contains(&*one.id)).filter_map(Quantity::species);
    used.extend(homes.map(|species| &*species.compartment).collect::<Vec<_>>());
    let is_used: Vec<_> = content.quantities.iter().map(|quantity| used.contains(&*quantity.id)).collect();
    for (quantity, _) in content.quantities.iter_mut().zip(is_used).filter(|(_, is_used)| !is_used) {
        quantity.value = quantity.value.or(match quantity.class {
            Class::Compartment { .. } => Some(1.0),
            Class::Species(_) => Some(0.0),
            Class::Parameter => None,
        });
    }
}
