//! Writing a model that was read from SBML, by revising the text that it was read from.
//!
//! `levels` brings the document to Level 3 Version 2, `changes` compares the model with the one that the document reads
//! to, and `edits` carries the differences over.

mod changes;
mod edits;
mod laws;
mod levels;
mod types;
mod units;
mod unread;

pub use unread::only_in_document;

use super::{CORE, tree};
use ecell_model::equations::Equations;
use ecell_model::{Description, Diagnostics, Location, System};
use ecell_xml::{Document, Element};

const COMP: &str = "http://www.sbml.org/sbml/level3/version1/comp/version1";

/// Why the document cannot stand for the model.
pub(super) struct Obstacle {
    pub reason: String,
    pub location: Location,
}

/// The SBML that a System and those within it were read from.
fn source(system: &System) -> Option<(&str, Document<'_>)> {
    let text = system.meaning.metadata.as_ref()?.document.as_deref()?;
    ecell_xml::root_name(text).ok().filter(|root| root.local == "sbml")?;
    Some((text, ecell_xml::parse(text).ok()?))
}

/// The file and its warnings. `None` if the model was not read from SBML.
pub(super) fn revise(model: &Description, equations: &Equations) -> Option<Result<(String, Diagnostics), Obstacle>> {
    let root = model.systems.iter().find(|system| system.path.is_root())?;
    let (text, mut document) = source(root)?;
    let (file, mut warnings) = (root.location.at(0), Diagnostics::default());
    let mut revised = || {
        let own = document.root.namespace().to_string();
        tree::move_to(&mut document.root, &|namespace| namespace == own || tree::is_core(namespace), CORE);
        check(&document.root, &file)?;
        let unreadable = || Obstacle { reason: "that cannot be read again".into(), location: file.clone() };
        let original = crate::read_core(text, file.to_string(), &mut Diagnostics::default()).ok_or_else(unreadable)?;
        let is_level_1 = tree::get(&document.root, "level") == Some("1");
        levels::upgrade(&mut document.root, &original, &file, &mut warnings);
        let main = tree::child_mut(&mut document.root, "model").ok_or_else(unreadable)?;
        let quantities = laws::Quantities::new(main);
        let changes = changes::between(&original, model, equations, &quantities, is_level_1)?;
        edits::apply(main, changes, &quantities)?;
        levels::rename_hiding_locals(main, &file, &mut warnings);
        Ok(())
    };
    Some(revised().map(|()| (document.to_string(), warnings)))
}

fn check(root: &Element<'_>, file: &Location) -> Result<(), Obstacle> {
    for element in tree::descendants(root) {
        let id = tree::get(element, "id").or(tree::get(element, "name")).unwrap_or_default();
        let reason = if element.is(CORE, "reaction") && tree::is_true(element, "fast") {
            format!("Level 3 Version 2 has no fast reactions, so `{id}` becomes algebraic rules")
        } else if element.is(COMP, "externalModelDefinition") {
            "that needs other files beside it".into()
        } else {
            continue;
        };
        return Err(Obstacle { reason, location: file.at(element.line) });
    }
    Ok(())
}
