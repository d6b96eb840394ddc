//! What the Processes state, and what follows from that for each Variable. Nothing here knows how it will be run.

mod builder;
mod couple;
mod expand;
mod fixed;
mod formula;
mod kinds;
mod notation;
mod roles;
mod singularities;
mod stated;
mod volumes;

pub(crate) use crate::abi::{Assigned, Assignment, Event, EventAssignment, Rate};
pub(crate) use builder::instantiate;
pub(crate) use expand::{Expander, View, rate_of_change};
pub(crate) use kinds::Kinds;
pub(crate) use notation::Notation;
pub(crate) use roles::{Roles, has_effect};
pub(crate) use stated::{AffineMap, Laws, Named, find_named, of_process};
pub(crate) use volumes::check_volumes;

use crate::graph::Graph;
use crate::structure::Structure;
use ecell_model::Diagnostics;

impl Laws {
    /// Asks every Process for its law, and fits those of modules together. Parameters are appended to `memory`.
    pub(crate) fn new(
        structure: &Structure,
        graph: &mut Graph,
        memory: &mut Vec<f64>,
        problems: &mut Diagnostics,
    ) -> Self {
        let mut laws = Self::collect(structure, graph, memory, problems);
        laws.fix_activities(structure, graph, problems);
        laws.scale_times(structure, graph);
        laws.couple(structure, graph, problems);
        if !graph.is_verbatim() {
            laws.remove_singularities(structure, graph, memory);
        }
        laws
    }
}
