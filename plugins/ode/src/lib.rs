//! Steppers for ordinary differential and differential-algebraic equations.
//!
//! `classes` holds what models name. An `integrator` drives one of the `methods`, which see a model only as
//! `equations` and solve with `linear`. `initialisation` makes algebraic unknowns consistent. The `tolerance` follows
//! the states' `scales`, and `signs` keeps them from crossing 0 by error.

mod classes;
mod context;
mod equations;
mod initialisation;
mod integrator;
mod linear;
mod methods;
mod scales;
mod signs;
#[cfg(test)]
mod tests;
mod tolerance;
mod warnings;

/// Raise this when any type that is saved as `#[state]`, or any output, changes in layout or meaning. The states are the
/// methods' working memory and need no migration: a Stepper that refuses one starts afresh from the saved Values.
const STATE_VERSION: u32 = 2;

ecell_plugin_api::export_dm!();
