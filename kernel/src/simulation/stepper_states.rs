//! Taking a Stepper's own state over into a model that is compiled anew.
//!
//! The state is opaque, and may hold the positions of Variables and reactions. So it is restored only where those still
//! mean the same. Otherwise the change is refused, unless the class says that it can do without.

use crate::abi::{Class, Fault, Instance};
use crate::plan::Compiled;
use crate::{Error, Result, Warnings};
use ecell_model::Diagnostic;
use std::collections::BTreeMap;
use std::sync::Arc;

/// What a Stepper has saved.
pub(super) struct Saved {
    pub(super) class: String,
    pub(super) step_interval: f64,
    pub(super) state: Vec<u8>,
}

/// By the ID of the Stepper.
#[derive(Default)]
pub(super) struct StepperStates(pub(super) BTreeMap<String, Saved>);

/// A Stepper as it is before its first step.
fn prototype(compiled: &Compiled, stepper: usize) -> Option<Instance> {
    let (partition, k) = compiled.find_stepper(stepper)?;
    compiled.partitions[partition].prototypes[k].try_clone().ok()
}

fn initial_state(compiled: &Compiled, stepper: usize) -> Option<Vec<u8>> {
    prototype(compiled, stepper)?.save().ok()
}

/// The names of the Stepper's states and of its Processes, in order.
fn positions(compiled: &Compiled, stepper: usize) -> [Vec<String>; 2] {
    let Some((partition, k)) = compiled.find_stepper(stepper) else { return Default::default() };
    let (structure, plan) = (&compiled.structure, &compiled.partitions[partition].steppers[k]);
    [
        plan.states
            .iter()
            .map(|&slot| structure.variable_id(crate::structure::variable_in(slot)).to_string())
            .collect(),
        plan.members.iter().map(|member| structure.process_id(member.process).to_string()).collect(),
    ]
}

/// A method for differential equations needs no more than the Values, as a rule, and could always change its model.
fn is_integrator(class: &Class) -> bool {
    class.order() > Some(0)
}

/// For a state that cannot be taken over: an error, or a warning if it is unlikely to matter.
pub(super) fn lose(compiled: &Compiled, stepper: usize, reason: &str, warnings: &Warnings) -> Result<(), Diagnostic> {
    let (structure, class) = (&compiled.structure, &compiled.structure.steppers[stepper].class);
    let help = "the author of its class can declare it `restartable` or `portable_state`, or `migrate` its state";
    if is_integrator(class) {
        warnings.raise(structure.stepper_error(stepper, format!("it starts afresh, since {reason}")).help(help));
    } else if !class.is_restartable() {
        let problem = structure.stepper_error(stepper, format!("its own state would be lost, since {reason}"));
        return Err(problem.help(format!("make such changes before the run begins; or {help}")));
    }
    Ok(())
}

pub(super) fn unrestorable(fault: &Fault) -> String {
    format!("it cannot restore it: {fault}")
}

impl StepperStates {
    /// Leaves out a state that is not needed, or is still the initial one.
    pub(super) fn add(&mut self, compiled: &Compiled, stepper: usize, state: Vec<u8>) {
        let (object, entry) = (&compiled.structure.model.steppers[stepper], &compiled.structure.steppers[stepper]);
        let is_own = || !entry.class.is_restartable() && initial_state(compiled, stepper).as_ref() != Some(&state);
        if entry.traits.is_clocked() || is_own() {
            let saved = Saved { class: object.class.clone(), step_interval: entry.step_interval, state };
            self.0.insert(object.id.clone(), saved);
        }
    }

    /// What a Stepper is to go on from. The clock of a restartable one holds only for the same StepInterval.
    pub(super) fn of(&self, compiled: &Compiled, stepper: usize) -> Option<&[u8]> {
        let (object, entry) = (&compiled.structure.model.steppers[stepper], &compiled.structure.steppers[stepper]);
        let saved = self.0.get(&object.id).filter(|saved| saved.class == object.class)?;
        let is_clock = entry.traits.is_clocked() && saved.step_interval == entry.step_interval;
        (is_clock || !entry.class.is_restartable()).then_some(&saved.state)
    }

    /// Fails if a state that was saved under `old` is needed and does not fit `new`. Drops those that are not needed.
    pub(super) fn fit(&mut self, old: &Arc<Compiled>, new: &Compiled, warnings: &Warnings) -> Result {
        let old = &**old.uncounted();
        for (index, entry) in old.structure.steppers.iter().enumerate().filter(|(_, it)| !it.class.can_save_state()) {
            let after = new.structure.stepper_named(&old.structure.model.steppers[index].id);
            if after.is_some_and(|after| new.structure.steppers[after].class.name() == entry.class.name()) {
                let lost = lose(old, index, "its class cannot save it", warnings);
                lost.map_err(|problem| Error::Model(problem.into()))?;
            }
        }
        for (id, saved) in std::mem::take(&mut self.0) {
            let Some(before) = old.structure.stepper_named(&id) else { continue };
            let class = &old.structure.steppers[before].class;
            let initial = initial_state(old, before);
            let is_own = !class.is_restartable() && initial.as_ref() != Some(&saved.state);
            let after = new
                .structure
                .stepper_named(&id)
                .filter(|&after| new.structure.model.steppers[after].class == saved.class);
            let Some((after, mut trial)) = after.and_then(|after| Some((after, prototype(new, after)?))) else {
                if is_own && !is_integrator(class) {
                    warnings
                        .raise(old.structure.stepper_error(before, "it no longer runs, so its own state is dropped"));
                }
                continue;
            };
            let keeps_positions = || {
                positions(new, after).iter().zip(positions(old, before)).all(|(new, old)| new.starts_with(&old))
                    && initial_state(new, after) == initial
            };
            let misfit = match is_own {
                true if !class.has_portable_state() && !keeps_positions() => {
                    Some("its Variables, its Processes or its initial state have changed".into())
                }
                true => trial.restore(&saved.state).err().as_ref().map(unrestorable),
                false => None,
            };
            match misfit {
                Some(reason) => lose(new, after, &reason, warnings).map_err(|problem| Error::Model(problem.into()))?,
                None if is_own || class.is_restartable() => _ = self.0.insert(id, saved),
                None => {}
            }
        }
        Ok(())
    }
}
