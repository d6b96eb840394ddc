//! Steppers that treat rates as propensities.

mod counts;
mod diffusion;
mod discrete_event;
mod exact;
mod hybrid;
mod langevin;
mod mass_action;
mod network;
mod random;
mod stoichiometry;
mod tau_leap;
mod ziggurat;

/// Raise this when any type that is saved as `#[state]`, or any output, changes in layout or meaning. The states are the
/// methods' working memory and need no migration: a Stepper that refuses one starts afresh from the saved Values.
const STATE_VERSION: u32 = 2;

ecell_plugin_api::export_dm!();
