//! SBML: [`read`] takes Levels 1 to 3 with the comp and fbc packages, [`validate`] holds them to their specifications, and
//! [`export()`] gives Level 3 Version 2.
//!
//! The mapping is described in `docs/sbml.md`.

mod annotation;
mod export;
mod import;

pub use export::{core_of, export, only_in_document, write};
pub use import::{read, read_core, validate};

const TIME: &str = "http://www.sbml.org/sbml/symbols/time";
const DELAY: &str = "http://www.sbml.org/sbml/symbols/delay";
const RATE_OF: &str = "http://www.sbml.org/sbml/symbols/rateOf";
const AVOGADRO: &str = "http://www.sbml.org/sbml/symbols/avogadro";

/// `id`, with as many underscores after it as make it free.
fn fresh(mut id: String, is_taken: impl Fn(&str) -> bool) -> String {
    while is_taken(&id) {
        id.push('_');
    }
    id
}
