//! Flux balance analysis: the fluxes `v` that optimise `c·v` subject to `S v = 0` and `lower ≤ v ≤ upper`.

mod analysis;
mod association;
mod flux;
mod integrator;
mod network;
mod objective;
mod program;
mod reduction;
mod solver;
mod stepper;

ecell_plugin_api::export_dm!();
