//! A third party's classes: sound ones that use each service of the API, and others with one fault each.

mod mistakes;
mod processes;
mod services;
mod stateful;
mod steppers;
mod version_1;

ecell_plugin_api::export_dm!();
