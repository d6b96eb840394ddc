//! From text to a [`Description`]: parse, flatten the submodels, settle what determines each quantity, and build.

mod algebraic;
mod build;
mod comp;
mod document;
mod fast;
pub(crate) mod fbc;
mod formula;
mod grammar;
mod items;
mod law;
mod math;
mod metadata;
mod network;
mod parse;
mod rate_laws;
mod units;
mod validate;
mod version;
mod violations;

use ecell_model::{Description, Diagnostics, Location, Severity};
use parse::Use;
use std::path::Path;
use violations::Violations;

/// Reads the SBML `text` of the file `path`, beside which external model definitions are looked for.
///
/// What breaks SBML's rules but leaves a model to run is a warning. Gives `None` if an error was added to `diagnostics`.
pub fn read(text: &str, path: impl AsRef<Path>, diagnostics: &mut Diagnostics) -> Option<Description> {
    read_as(text, path.as_ref(), Use::Main, diagnostics)
}

/// [`read`] that passes over the fbc package, so that its reactions have the rate 0. This is what a writer revises.
pub fn read_core(text: &str, path: impl AsRef<Path>, diagnostics: &mut Diagnostics) -> Option<Description> {
    read_as(text, path.as_ref(), Use::Core, diagnostics)
}

fn read_as(text: &str, path: &Path, usage: Use, diagnostics: &mut Diagnostics) -> Option<Description> {
    let (mut violations, mut found) = Default::default();
    let model = translate(text, path, usage, &mut violations, &mut found).filter(|_| !found.has_errors());
    diagnostics.extend(violations.merge(Severity::Warning, found));
    model.map(|model| crate::annotation::apply(model, text))
}

/// [`read`] that looks at more of SBML's rules, makes an error of each that is broken, and warns of inconsistent units.
pub fn validate(text: &str, path: impl AsRef<Path>, diagnostics: &mut Diagnostics) -> Option<Description> {
    let (mut violations, mut found): (Violations, _) = Default::default();
    let model = translate(text, path.as_ref(), Use::Main, &mut violations, &mut found);
    violations.file = Location::new(path.as_ref().to_string_lossy(), 0);
    validate::file(text, &mut violations, &mut found);
    let problems = violations.merge(Severity::Error, found);
    let is_valid = problems.iter().all(|problem| problem.severity != Severity::Error);
    diagnostics.extend(problems);
    model.filter(|_| is_valid)
}

fn translate(
    text: &str,
    path: &Path,
    usage: Use,
    violations: &mut Violations,
    diagnostics: &mut Diagnostics,
) -> Option<Description> {
    let document = parse::document(text, path, usage, violations, diagnostics)?;
    let mut flat = comp::flatten(document, path, violations, diagnostics)?;
    fbc::apply(&mut flat, diagnostics);
    let mut network = network::Network::new(flat, diagnostics);
    algebraic::match_unknowns(&mut network, diagnostics);
    fast::equilibrate(&mut network, diagnostics);
    Some(build::model(network, diagnostics))
}
