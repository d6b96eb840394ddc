//! The files that properties name.

use super::{Owner, Structure};
use crate::Class;
use ecell_model::{Diagnostic, Diagnostics, Object, Property};
use std::path::{Path, PathBuf};

fn names_file(class: &Class, property: &Property) -> bool {
    class.property(&property.name).is_some_and(|info| info.is_path)
        && property.value.to_text().is_ok_and(|path| !path.is_empty())
}

/// A relative path starts at the file in which it is written, or else at the working folder.
fn resolve(property: &Property) -> Result<PathBuf, Diagnostic> {
    let folder = property.location.file.as_deref().and_then(|file| Path::new(file).parent()).unwrap_or(Path::new(""));
    let path = folder.join(property.value.to_text().unwrap_or_default());
    let found = std::path::absolute(&path).and_then(|path| match path.metadata()?.is_file() {
        true => Ok(path),
        false => Err(std::io::Error::other("it is not a file")),
    });
    found.map_err(|error| {
        Diagnostic::error(&property.location, format!("{} names {}: {error}", property.name, path.display()))
            .help("give the path from the folder of the model's file")
    })
}

impl Structure {
    /// Makes the paths in the description absolute, so that it means the same wherever it is compiled again.
    pub(super) fn resolve_paths(&mut self, problems: &mut Diagnostics) {
        let processes = self.model.systems.iter_mut().flat_map(|system| &mut system.processes);
        let classes = (self.processes.iter().map(|it| &it.class)).chain(self.steppers.iter().map(|it| &it.class));
        for (Object { properties, .. }, class) in processes.chain(&mut self.model.steppers).zip(classes) {
            if !class.properties().iter().any(|info| info.is_path) {
                continue;
            }
            for property in properties.iter_mut().filter(|property| names_file(class, property)) {
                if let Some(path) = problems.report(resolve(property)) {
                    property.value = ecell_model::Polymorph::from(path.to_string_lossy().into_owned()).into();
                }
            }
        }
    }

    /// The absolute paths, perhaps repeated.
    pub(crate) fn files(&self) -> impl Iterator<Item = String> {
        let processes = self.processes.iter().enumerate().map(|(i, it)| (Owner::Process(i), &it.class));
        let steppers = self.steppers.iter().enumerate().map(|(i, it)| (Owner::Stepper(i), &it.class));
        processes.chain(steppers).flat_map(|(owner, class)| {
            let paths = self.properties(owner).iter().filter(|property| names_file(class, property));
            paths.filter_map(|property| property.value.to_text().ok())
        })
    }
}
