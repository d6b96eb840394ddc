//! Rates that a setting has put in place of a Process's law, as for a knock-out.

use super::{Assigned, Laws};
use crate::graph::Graph;
use crate::structure::properties::FIXED_ACTIVITY;
use crate::structure::{Owner, Structure};
use ecell_model::{Diagnostics, Kind};

impl Laws {
    pub(super) fn fix_activities(&mut self, structure: &Structure, graph: &mut Graph, problems: &mut Diagnostics) {
        for process in 0..structure.processes.len() {
            if structure.process(process).properties.iter().all(|property| property.name != FIXED_ACTIVITY) {
                continue;
            }
            let value =
                structure.loaded(Owner::Process(process), FIXED_ACTIVITY).and_then(|value| value.to_real().ok());
            let Some(value) = value.filter(|value| !value.is_nan()) else { continue };
            let count = self.rates_of(process).len();
            if count == 0 || (count > 1 && value != 0.0) {
                let message = format!("it has {count} rates, so its Activity cannot be fixed at {value}");
                problems.push(structure.process_error(process, message).help("set its parameters instead"));
            }
            let fixed = graph.number(value / structure.time_scale(process));
            for law in self.rates.iter_mut().filter(|law| law.process == process) {
                // A reader moves a rate that other laws read into a rule of its own.
                let holder = graph.as_slot(law.rate).filter(|&slot| {
                    let variable = structure.layout.variable_at(slot);
                    variable.is_some_and(|variable| structure.variable(variable).meaning.kind == Some(Kind::Helper))
                });
                let rules = self.assignments.iter_mut().filter(|rule| rule.kind != Assigned::Initial);
                rules.filter(|rule| Some(rule.target) == holder).for_each(|rule| rule.value = fixed);
                (law.rate, law.propensity) = (fixed, fixed);
            }
        }
    }
}
