//! Rates that a setting has put in place of a Process's law, as for a knock-out.

use super::{Assigned, Laws, Rate};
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
            // Further rates that change nothing only hand expressions to a Stepper, and stay as they are.
            let is_fixed = |position: usize, law: &Rate| position == 0 || !law.terms.is_empty();
            let count = self.rates_of(process).iter().enumerate().filter(|(i, law)| is_fixed(*i, law)).count();
            if count == 0 || (count > 1 && value != 0.0) {
                let message = format!("it has {count} rates, so its Activity cannot be fixed at {value}");
                problems.push(structure.process_error(process, message).help("set its parameters instead"));
            }
            let fixed = graph.number(value / structure.time_scale(process));
            let own = self.rates.iter_mut().filter(|law| law.process == process).enumerate();
            for (_, law) in own.filter(|(i, law)| is_fixed(*i, law)) {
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
