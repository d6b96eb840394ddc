//! A flux balance model in the form that can be written: its file's core, which carries the package along unread.

use crate::annotation::references;
use crate::import::fbc::{self, FLUX_CLASS, OBJECTIVE_CLASS};
use ecell_model::{Description, Diagnostic, Diagnostics, Object};
use rustc_hash::{FxHashMap, FxHashSet};

/// An object's System, whether it is a Variable, and its ID.
type Key = (String, bool, String);

fn objects(model: &Description) -> impl Iterator<Item = (Key, &Object)> {
    let steppers = model.steppers.iter().map(|stepper| ((String::new(), false, stepper.id.clone()), stepper));
    steppers.chain(model.systems.iter().flat_map(|system| {
        let all = system.variables.iter().map(|one| (true, one)).chain(system.processes.iter().map(|one| (false, one)));
        all.map(|(is_variable, one)| ((system.path.to_string(), is_variable, one.id.clone()), one))
    }))
}

fn is_same(old: &Object, new: &Object) -> bool {
    let is_kept = |name: &str| old.get(name).map(ToString::to_string) == new.get(name).map(ToString::to_string);
    old.class == new.class && old.properties.iter().chain(&new.properties).all(|property| is_kept(&property.name))
}

/// What [`read_core`](crate::read_core) gives for the file that `model` was read from, with the changes made since.
/// Changes to what the fbc package says are refused. `None` if it is no flux balance model from SBML.
pub fn core_of(model: &Description) -> Option<Result<Description, Diagnostics>> {
    let root = model.systems.iter().find(|system| system.path.is_root()).filter(|_| fbc::is_in(model))?;
    let (text, file) = (root.meaning.metadata.as_ref()?.document.as_deref()?, root.location.at(0).to_string());
    let original = crate::read(text, &file, &mut Diagnostics::default())?;
    let mut core = crate::read_core(text, &file, &mut Diagnostics::default())?;
    let sums = root.processes.iter().filter(|process| process.class == OBJECTIVE_CLASS);
    let solved: FxHashSet<_> = sums.flat_map(references).map(|to| to.1.id).collect();
    let mut old: FxHashMap<_, _> = objects(&original).collect();
    // The kernel gives the root a size.
    let is_written =
        |(path, is_variable, id): &Key| !(path == "/" && *is_variable && (id == "SIZE" || solved.contains(id)));
    let mut changed: FxHashMap<_, _> = objects(model)
        .filter(|(key, new)| old.remove(key).is_none_or(|old| !is_same(old, new)) && is_written(key))
        .collect();
    for system in &mut core.systems {
        let variables = system.variables.iter_mut().map(|one| (true, one));
        for (is_variable, object) in variables.chain(system.processes.iter_mut().map(|one| (false, one))) {
            let key = (system.path.to_string(), is_variable, object.id.clone());
            if let Some(new) = changed.get(&key).copied().filter(|new| new.class != FLUX_CLASS) {
                changed.remove(&key);
                let aliases = object.properties.iter().filter(|property| property.name == "Aliases");
                let others = new.properties.iter().filter(|property| property.name != "Aliases");
                object.properties = others.chain(aliases).cloned().collect();
            }
        }
    }
    let Some(lost) = changed.into_iter().chain(old).min_by(|a, b| a.0.cmp(&b.0)).map(|one| one.1) else {
        return Some(Ok(core));
    };
    let message = format!("the change to `{}` cannot be written in SBML's fbc package", lost.id);
    Some(Err(Diagnostic::error(&lost.location, message)
        .help("write the model as EM, or set a bound's parameter")
        .into()))
}
