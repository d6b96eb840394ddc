//! What an SBML file holds and its description does not.

use super::{COMP, source};
use crate::export::tree;
use crate::import::fbc;
use ecell_model::{Description, Diagnostic, Diagnostics};
use ecell_xml::Element;
use std::collections::BTreeMap;

/// The elements whose names, notes and annotations a description has a place for.
const DESCRIBED: [&str; 11] = [
    "model",
    "compartment",
    "species",
    "parameter",
    "initialAssignment",
    "assignmentRule",
    "rateRule",
    "algebraicRule",
    "constraint",
    "reaction",
    "event",
];

/// A warning for each SBML file that the model was read from, naming what is lost unless that file itself is revised.
pub fn only_in_document(model: &Description) -> Diagnostics {
    let mut warnings = Diagnostics::default();
    let mut seen = rustc_hash::FxHashSet::default();
    for system in &model.systems {
        let is_new =
            system.meaning.metadata.as_ref().and_then(|all| all.document.as_ref()).is_some_and(|t| seen.insert(t));
        let Some((_, document)) = is_new.then(|| source(system)).flatten() else { continue };
        let parts = unread(&document.root, fbc::is_in(model));
        if !parts.is_empty() {
            let message = format!("these parts of the file are not written: {}", parts.join("; "));
            warnings.push(Diagnostic::warning(&system.location.at(0), message));
        }
    }
    warnings
}

fn unread(root: &Element<'_>, is_balanced: bool) -> Vec<String> {
    let is_remarked = |element: &Element<'_>| {
        element.attribute("sboTerm").is_some()
            || element.elements().any(|child| {
                matches!(child.local(), "notes" | "annotation")
                    && child.elements().any(|inner| inner.namespace() != crate::annotation::NAMESPACE)
            })
    };
    let (mut parts, mut remarked) = (Vec::<String>::new(), BTreeMap::<&str, usize>::new());
    let mut note = |part: &str| {
        if !parts.iter().any(|known| known == part) {
            parts.push(part.into());
        }
    };
    for flag in root.attributes.iter().filter(|flag| flag.name.local == "required" && flag.name.namespace != COMP) {
        if is_balanced && fbc::is_namespace(&flag.name.namespace) {
            note("the charges and formulas of species, and the annotations of genes");
            continue;
        }
        note(&format!("the package `{}`", flag.name.namespace.rsplit('/').nth(1).unwrap_or(&flag.name.prefix)));
    }
    for element in tree::descendants(root) {
        let is_core = element.namespace() == root.namespace();
        match element.local() {
            "submodel" if element.namespace() == COMP => note("its submodels, which are merged"),
            "functionDefinition" if is_core => note("its function definitions, which are expanded"),
            "compartmentType" | "speciesType" if is_core => note("its types of compartment and species"),
            "cn" if element.attribute_in(root.namespace(), "units").is_some() => note("the units of numbers"),
            _ => {}
        }
        let is_law = is_core && element.local() == "kineticLaw";
        let locals = element.elements().filter(|_| is_law).flat_map(Element::elements);
        for _ in locals.filter(|local| local.local() == "parameter" && is_remarked(local)) {
            *remarked.entry("localParameter").or_default() += 1;
        }
        if is_core && !DESCRIBED.contains(&element.local()) && is_remarked(element) {
            *remarked.entry(element.local()).or_default() += 1;
        }
    }
    if !remarked.is_empty() {
        let counts: Vec<_> = remarked.iter().map(|(name, count)| format!("{count} `<{name}>`")).collect();
        parts.push(format!("the notes, annotations or SBO terms of {}", counts.join(", ")));
    }
    parts
}
