//! Whether a setting would have any effect.

use super::Simulation;
use crate::Result;
use crate::graph::{Node, NodeId, Slot};
use crate::laws::{Assigned, Event, find_named};
use crate::plan::Compiled;
use crate::structure::properties::is_amount;
use crate::structure::{Owner, Target};

/// Whether initial assignments read a constant, and nothing else does.
fn is_only_initial(compiled: &Compiled, slot: Slot) -> bool {
    let (laws, graph) = (&compiled.laws, &compiled.program.graph);
    let reads =
        |roots: Vec<NodeId>| graph.reachable(&roots, |_| true).iter().any(|&id| graph.node(id) == Node::Slot(slot));
    let assigned = |is_initial: bool| {
        laws.assignments.iter().filter(move |law| (law.kind == Assigned::Initial) == is_initial).map(|law| law.value)
    };
    let lasting = (laws.rates.iter().flat_map(|law| law.nodes().chain([law.propensity])))
        .chain(laws.events.iter().flat_map(Event::nodes))
        .chain(laws.residuals.iter().map(|residual| residual.1))
        .chain(assigned(false));
    graph.slot_dependence(slot) == 0
        && assigned(true).next().is_some()
        && reads(assigned(true).collect())
        && !reads(lasting.collect())
}

impl Simulation {
    /// Whether a name stands for the Value or concentration of a Variable that an assignment determines, so that
    /// setting it has no effect.
    pub fn is_assigned(&mut self, name: &str) -> Result<bool> {
        self.compile_draft()?;
        let Target { owner: Owner::Variable(variable), property } = self.compiled.structure.resolve(name)? else {
            return Ok(false);
        };
        let variable = self.compiled.laws.views.get(&variable).map_or(variable, |line| line.holder);
        Ok(is_amount(&property) && self.compiled.roles.variables[variable].definition.is_some())
    }

    /// A warning, if setting a name now would not do what it seems to.
    #[doc(hidden)]
    pub fn setting_warning(&mut self, name: &str) -> Result<Option<String>> {
        if self.is_assigned(name)? {
            return Ok(Some(format!("an assignment determines `{name}`, so setting it has no effect")));
        }
        let compiled = &*self.compiled;
        let (structure, laws) = (&compiled.structure, &compiled.laws);
        let Target { owner, property } = structure.resolve(name)?;
        let is_stated = |process| laws.firing(process).is_none();
        let slot = match owner {
            Owner::Variable(variable) if is_amount(&property) => Some(structure.layout.value(variable)),
            Owner::Process(process) if is_stated(process) => find_named(&laws.parameters, process, &property),
            _ => None,
        };
        Ok(match (owner, slot) {
            (_, Some(slot)) if compiled.unknowns().any(|unknown| unknown.1 == slot) => {
                Some(format!("an algebraic equation determines `{name}`, so the setting is only a first guess"))
            }
            (_, Some(slot)) if self.has_begun && is_only_initial(compiled, slot) => Some(format!(
                "only initial values depend on `{name}`, so setting it has no effect once the run has begun"
            )),
            (Owner::Process(process), None) if is_stated(process) => {
                match structure.holder(owner).declared(&property) {
                    None => Some(format!("no formula reads `{name}`, so setting it has no effect")),
                    Some(_) if property == "Activity" && laws.rates_of(process).is_empty() => {
                        Some(format!("`{name}` is no reaction, so setting it has no effect"))
                    }
                    Some(_) => None,
                }
            }
            _ => None,
        })
    }
}
