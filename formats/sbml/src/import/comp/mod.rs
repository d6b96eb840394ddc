//! The Hierarchical Model Composition package: its elements, and how they are read.

mod instances;
mod library;
mod rename;
mod rules;

use super::document::{Definition, Document, LOCAL};
use super::parse::{Parser, attribute, is_remark};
use super::violations::Violations;
use ecell_mathml::Expr;
use ecell_model::{Diagnostic, Diagnostics, Location};
use ecell_xml::Element;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::path::Path;

pub(super) const NAMESPACE: &str = "http://www.sbml.org/sbml/level3/version1/comp/version1";

/// What comp says about one model, and the index of that model's elements.
#[derive(Default)]
pub(super) struct Composition {
    /// Each element's identifier, by key.
    ids: Vec<Option<String>>,
    /// Each element's name, such as `species`, and whether it has a metaid.
    tags: Vec<(Box<str>, bool)>,
    unit_ids: FxHashSet<String>,
    keys_by_id: FxHashMap<String, usize>,
    keys_by_metaid: FxHashMap<String, usize>,
    /// The keys of all that each list holds, by the list's key.
    members: FxHashMap<usize, Range<usize>>,
    /// The identifiers and metaids of what has no bearing on a run, such as units and the elements of other packages.
    inert_ids: FxHashSet<String>,
    inert_metaids: FxHashSet<String>,
    ports: FxHashMap<String, Reference>,
    submodels: Vec<Submodel>,
    replacements: Vec<Replacement>,
}

pub(super) struct External {
    id: String,
    source: String,
    model: Option<String>,
    location: Location,
}

struct Submodel {
    key: usize,
    id: String,
    model: String,
    time_factor: Option<Expr>,
    extent_factor: Option<Expr>,
    deletions: Vec<Reference>,
    location: Location,
}

/// A way down through submodels to an element.
struct Reference {
    steps: Vec<(By, String)>,
    location: Location,
}

#[derive(Clone, Copy)]
enum By {
    Port,
    Id,
    MetaId,
    Unit,
}

struct Replacement {
    /// The element that states it.
    owner: usize,
    /// Starts in the owner's model, with a submodel.
    other: Reference,
    /// The owner gives way to the other element, rather than replacing it.
    is_replaced: bool,
    factor: Option<Expr>,
}

/// The document's main model with all its submodels merged into it.
pub(super) fn flatten(
    mut document: Document,
    path: &Path,
    violations: &mut Violations,
    diagnostics: &mut Diagnostics,
) -> Option<Definition> {
    let Some(Definition { composition, .. }) = &document.model else {
        let error = Diagnostic::error(&document.location, "the file holds no `<model>`");
        return diagnostics.report(Err(error.help("add one; a `<modelDefinition>` runs only as a submodel")));
    };
    if composition.submodels.is_empty() && composition.replacements.is_empty() {
        return document.model.take();
    }
    if let Some(location) =
        document.model.iter().chain(&document.definitions).find_map(|one| one.fbc.first_use.as_ref())
    {
        let error = Diagnostic::error(location, "the fbc package is not supported in a model that has submodels");
        return diagnostics.report(Err(error.help("flatten the model first")));
    }
    let (mut library, main) = library::Library::new(document, path, violations);
    let tree = instances::Tree::new(main?, &mut library, diagnostics)?;
    Some(rename::merge(&tree))
}

/// An element's share in [`Definition::size`].
pub(super) fn size_of(element: &Element<'_>) -> usize {
    let (mut waiting, mut size) = (vec![element], 0);
    while let Some(element) = waiting.pop() {
        let bytes = element.text().len() + element.attributes.iter().map(|one| one.value.len()).sum::<usize>();
        // Each byte of a Level 1 formula may be an operand.
        size += 1 + bytes / 64 + element.attribute("formula").map_or(0, str::len);
        waiting.extend(element.elements());
    }
    size
}

fn own_children<'e, 'a>(element: &'e Element<'a>) -> impl Iterator<Item = &'e Element<'a>> {
    element.elements().filter(|child| child.namespace() == NAMESPACE)
}

impl Parser<'_> {
    pub(super) fn index(&mut self, element: &Element<'_>, id: Option<&str>) -> usize {
        let key = self.composition.ids.len();
        self.composition.ids.push(id.map(Into::into));
        self.composition.tags.push((element.local().into(), attribute(element, "metaid").is_some()));
        if element.local() == "unitDefinition" {
            self.composition.unit_ids.extend(attribute(element, "id").map(Into::into));
        }
        self.composition.keys_by_id.extend(id.filter(|id| !id.starts_with(LOCAL)).map(|id| (id.into(), key)));
        self.composition.keys_by_metaid.extend(attribute(element, "metaid").map(|metaid| (metaid.into(), key)));
        for child in own_children(element) {
            if !self.replacements(child, key) && (element.local(), child.local()) != ("submodel", "listOfDeletions") {
                self.misplaced(child, element);
            }
        }
        key
    }

    /// Gives a list a key, by which its items are deleted together.
    pub(super) fn open_list(&mut self, list: &Element<'_>) -> usize {
        self.key(list, attribute(list, "id"))
    }

    pub(super) fn close_list(&mut self, key: usize) {
        if self.is_indexed {
            self.composition.members.insert(key, key + 1..self.composition.ids.len());
        }
    }

    /// Notes what comp says of the list `key`, if `child` says it and is no item.
    pub(super) fn replaces_list(&mut self, child: &Element<'_>, key: usize) -> bool {
        self.is_indexed && child.namespace() == NAMESPACE && self.replacements(child, key)
    }

    /// Notes the names of the parts of `element` that have no keys, so that deleting them is no error.
    pub(super) fn index_the_rest(&mut self, element: &Element<'_>) {
        let mut waiting = vec![element];
        while let Some(part) = waiting.pop() {
            waiting.extend(part.elements().filter(|child| !is_remark(child) && child.local() != "math"));
            if !self.is_understood(part) || matches!(part.local(), "unit" | "listOfUnits" | "port") {
                self.composition
                    .inert_ids
                    .extend(attribute(part, "id").filter(|_| part.local() != "port").map(Into::into));
                self.composition.inert_metaids.extend(attribute(part, "metaid").map(Into::into));
            }
        }
    }

    /// Reads `element` if it states replacements of `owner`.
    fn replacements(&mut self, element: &Element<'_>, owner: usize) -> bool {
        match element.local() {
            "replacedBy" => self.add_replacement(element, owner),
            "listOfReplacedElements" => own_children(element).for_each(|one| self.add_replacement(one, owner)),
            _ => return false,
        }
        true
    }

    fn add_replacement(&mut self, element: &Element<'_>, owner: usize) {
        let replacement = self.replacement(element, owner);
        self.composition.replacements.extend(replacement);
    }

    fn replacement(&mut self, element: &Element<'_>, owner: usize) -> Option<Replacement> {
        // Naming a deletion only records what stands in for the deleted element.
        if attribute(element, "deletion").is_some() {
            return None;
        }
        let mut other = self.reference(element)?;
        other.steps.insert(0, (By::Id, self.required(element, "submodelRef")?.into()));
        let (is_replaced, factor) = (element.local() == "replacedBy", self.factor(element, "conversionFactor"));
        Some(Replacement { owner, other, is_replaced, factor })
    }

    fn reference(&mut self, element: &Element<'_>) -> Option<Reference> {
        const WAYS: [(By, &str); 4] =
            [(By::Port, "portRef"), (By::Id, "idRef"), (By::MetaId, "metaIdRef"), (By::Unit, "unitRef")];
        let mut steps = Vec::new();
        let mut next = Some(element);
        while let Some(step) = next {
            let mut given = WAYS.iter().filter_map(|&(by, name)| Some((by, attribute(step, name)?.to_string())));
            let (Some(only), None) = (given.next(), given.next()) else {
                let help = "give it one of `portRef`, `idRef`, `metaIdRef` and `unitRef`";
                return self.fail(step, format!("`<{}>` does not point at one element", step.name), help);
            };
            steps.push(only);
            next = own_children(step).find(|child| child.local().eq_ignore_ascii_case("sBaseRef"));
        }
        Some(Reference { steps, location: self.at(element) })
    }

    pub(super) fn port(&mut self, element: &Element<'_>) -> Option<()> {
        let (id, reference) = (self.id(element)?, self.reference(element)?);
        if matches!(reference.steps[0].0, By::Port) {
            return self.fail(element, format!("the port `{id}` points at a port"), "point at the element itself");
        }
        self.composition
            .ports
            .insert(id, reference)
            .and_then(|_| self.fail(element, "two ports have this identifier".into(), "rename one of the two"))
    }

    pub(super) fn submodel(&mut self, element: &Element<'_>) -> Option<()> {
        let id = self.id(element)?;
        if self.composition.keys_by_id.contains_key(&id) {
            return self.fail(element, format!("`{id}` is defined twice"), "rename one of the two");
        }
        let deletions = own_children(element).filter(|list| list.local() == "listOfDeletions").flat_map(own_children);
        let submodel = Submodel {
            key: self.index(element, Some(&id)),
            id,
            deletions: deletions.filter_map(|deletion| self.reference(deletion)).collect(),
            model: self.required(element, "modelRef")?.into(),
            time_factor: self.factor(element, "timeConversionFactor"),
            extent_factor: self.factor(element, "extentConversionFactor"),
            location: self.at(element),
        };
        self.composition.submodels.push(submodel);
        Some(())
    }

    pub(super) fn external(&mut self, element: &Element<'_>) -> Option<External> {
        Some(External {
            id: self.id(element)?,
            source: self.required(element, "source")?.into(),
            model: attribute(element, "modelRef").map(Into::into),
            location: self.at(element),
        })
    }
}
