//! Writing SBML Level 3 Version 2.
//!
//! A model that was read from SBML is written by revising its `document`, which keeps all that a run has no use for.
//! Any other is written from its equations, by the `general` writer.

mod document;
mod fbc;
mod general;
mod math;
mod remarks;
mod tree;

pub use document::only_in_document;
pub use fbc::core_of;

use ecell_model::equations::Equations;
use ecell_model::{Description, Diagnostic, Diagnostics};
use ecell_text::limits::check_output;

const CORE: &str = "http://www.sbml.org/sbml/level3/version2/core";

/// A model as an SBML file. `equations` are those of `model`. What is not kept is named in `warnings`, and what SBML
/// cannot say is refused by name.
pub fn export(model: &Description, equations: &Equations, warnings: &mut Diagnostics) -> Result<String, Diagnostics> {
    match document::revise(model, equations) {
        Some(Ok((text, found))) => {
            check_output(text.len())?;
            warnings.extend(found);
            return Ok(text);
        }
        Some(Err(obstacle)) => {
            let message = format!("the model is written from its equations and not from its file: {}", obstacle.reason);
            warnings.push(Diagnostic::warning(&obstacle.location, message));
        }
        None => {}
    }
    warnings.extend(only_in_document(model));
    general::write(model, equations, warnings)
}

/// Equations alone as an SBML file, with no word on what is not kept.
pub fn write(equations: &Equations) -> Result<String, Diagnostics> {
    general::write(&Description::default(), equations, &mut Diagnostics::default())
}
