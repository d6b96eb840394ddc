//! Small models, read and then evaluated at time 0 against values worked out by hand.

mod comp;
mod export;
mod fbc;
mod import;
mod metadata;
mod notation;
mod rate_laws;
mod start;
mod validation;

use ecell_model::Diagnostics;
use ecell_model::plain::Model;
use notation::{LEVEL_3, file};
use std::path::Path;

fn read_at(text: &str, path: &Path) -> Result<Model, Diagnostics> {
    let mut diagnostics = Diagnostics::default();
    ecell_sbml::read(text, path, &mut diagnostics).map(Into::into).ok_or(diagnostics)
}

fn read(text: &str) -> Result<Model, Diagnostics> {
    read_at(text, Path::new("model.xml"))
}

/// Checks the errors against lines and parts of messages.
#[track_caller]
fn assert_errors(outcome: Result<Model, Diagnostics>, expected: &[(u32, &str)]) {
    let diagnostics = outcome.unwrap_err();
    let mut errors: Vec<_> = diagnostics.iter().filter(|one| one.severity == ecell_model::Severity::Error).collect();
    errors.sort_by_key(|error| error.location.line);
    assert_eq!(errors.len(), expected.len(), "{diagnostics}");
    for (error, (line, part)) in errors.iter().zip(expected) {
        assert!(error.location.line == *line && error.message.contains(part), "{error}");
    }
}
