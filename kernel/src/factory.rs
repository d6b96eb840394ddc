//! The class factory, against which the class names in models resolve.

use crate::abi::{self, Class, ClassKind, Described, LibraryInfo, LoadError};
use crate::error::suggest;
use ecell_model::{Diagnostic, Location};
use ecell_plugin_api::Exported;
use rustc_hash::FxHashMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Classes by name. The first class of a name wins, so add the sources in search order.
#[derive(Clone, Default)]
pub struct Factory {
    classes: Vec<Arc<Class>>,
    by_name: FxHashMap<String, usize>,
    shadowed: Vec<Arc<Class>>,
    refused: Vec<Refusal>,
    searched: Vec<PathBuf>,
    hints: Vec<(String, String)>,
}

/// What a class is wanted for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Family {
    Process,
    Stepper,
}

/// A library on the DM path, or one class of it, that was not loaded.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refusal {
    pub path: PathBuf,
    /// `None` if the whole library was refused.
    pub class: Option<String>,
    pub reason: String,
    /// It is a sound library, but not a DM.
    pub is_foreign: bool,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let refused = if self.class.is_some() { "" } else { " was not loaded" };
        write!(f, "{}{refused}: {}", self.path.display(), self.reason)
    }
}

impl Factory {
    /// Loads the libraries in a folder, in order of name, or one library. This runs their code.
    pub fn search(&mut self, path: &Path) {
        if self.searched.iter().any(|known| known == path) {
            return;
        }
        self.searched.push(path.into());
        if path.is_file() {
            return self.load(path);
        }
        let entries = match std::fs::read_dir(path) {
            Ok(entries) => entries.flatten().map(|entry| entry.path()),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return,
            Err(error) => return self.refuse(path, &LoadError::Unloadable(error.to_string())),
        };
        let is_library = |file: &PathBuf| {
            file.extension().is_some_and(|extension| extension == "so" || extension == std::env::consts::DLL_EXTENSION)
        };
        let mut libraries: Vec<_> = entries.filter(|file| is_library(file) && file.is_file()).collect();
        libraries.sort();
        libraries.iter().for_each(|library| self.load(library));
    }

    fn load(&mut self, path: &Path) {
        match abi::load(path) {
            Ok(classes) => self.add_all(classes, path),
            Err(error) => self.refuse(path, &error),
        }
    }

    fn refuse(&mut self, path: &Path, error: &LoadError) {
        let is_foreign = matches!(error, LoadError::Foreign);
        self.refused.push(Refusal { path: path.into(), class: None, reason: error.to_string(), is_foreign });
    }

    /// Adds the classes of a crate that is linked into this program.
    pub fn register(&mut self, library: Exported) {
        self.add_all(abi::classes_of(library), Path::new("a built-in library"));
    }

    /// What to tell a user whose model names `class`, if no library provides it.
    #[doc(hidden)]
    pub fn hint(&mut self, class: &str, help: &str) {
        self.hints.push((class.into(), help.into()));
    }

    /// Takes a class away, if it is there, and says why to a user whose model names it.
    #[doc(hidden)]
    pub fn withhold(&mut self, class: &str, help: &str) {
        let Some(position) = self.by_name.remove(class) else { return };
        self.classes.remove(position);
        self.by_name.values_mut().for_each(|later| *later -= usize::from(*later > position));
        self.hints.insert(0, (class.into(), help.into()));
    }

    fn add_all(&mut self, classes: Vec<Described>, path: &Path) {
        for class in classes {
            match class {
                Ok(class) => self.add(class),
                Err((name, fault)) => {
                    let reason = format!("the class {name} cannot be used: {fault}");
                    self.refused.push(Refusal { path: path.into(), class: Some(name), reason, is_foreign: false });
                }
            }
        }
    }

    fn add(&mut self, class: Class) {
        if self.by_name.contains_key(class.name()) {
            self.shadowed.push(Arc::new(class));
        } else {
            self.by_name.insert(class.name().into(), self.classes.len());
            self.classes.push(Arc::new(class));
        }
    }

    pub(crate) fn put_first(&mut self, class: Class) {
        match self.by_name.get(class.name()) {
            Some(&known) => self.classes[known] = Arc::new(class),
            None => self.add(class),
        }
    }

    /// The class in effect under that name.
    pub fn class(&self, name: &str) -> Option<&Arc<Class>> {
        self.by_name.get(name).map(|&i| &self.classes[i])
    }

    /// The classes in effect, in search order.
    pub fn classes(&self) -> &[Arc<Class>] {
        &self.classes
    }

    /// The libraries of the classes in effect, in search order.
    pub fn libraries(&self) -> Vec<&LibraryInfo> {
        let mut libraries: Vec<_> = self.classes.iter().filter_map(|class| class.library()).collect();
        libraries.dedup();
        libraries
    }

    /// Classes that an earlier one of the same name hides.
    pub fn shadowed(&self) -> &[Arc<Class>] {
        &self.shadowed
    }

    /// What was found on the search path and not loaded.
    pub fn refused(&self) -> &[Refusal] {
        &self.refused
    }

    /// The folders and libraries that were searched, in order.
    pub fn searched(&self) -> &[PathBuf] {
        &self.searched
    }

    /// Why there is no class `name`: where it was looked for, what was refused there, and the nearest known name.
    pub fn explain_unknown(&self, name: &str, location: &Location) -> Diagnostic {
        let problem = Diagnostic::error(location, format!("unknown class `{name}`"));
        if let Some((_, help)) = self.hints.iter().find(|(class, _)| class == name) {
            return problem.help(help);
        }
        let describe = |path: &PathBuf| format!("{}{}", path.display(), if path.exists() { "" } else { " (missing)" });
        let places = match self.searched.iter().map(describe).collect::<Vec<_>>().join(", ") {
            none if none.is_empty() => "no folder was searched".into(),
            folders => format!("searched {folders}"),
        };
        let mut help: Vec<_> = suggest(name, self.by_name.keys()).into_iter().collect();
        help.push(format!("it is not built in, and {places}"));
        help.push("install its library with `ecell dm install`, or put that on ECELL_DM_PATH or --dm-path".into());
        let relevant = self.refused.iter().filter(|refusal| refusal.class.as_ref().is_none_or(|class| class == name));
        help.extend(relevant.map(Refusal::to_string));
        problem.help(help.join("\n        "))
    }

    pub(crate) fn resolve(&self, name: &str, family: Family, location: &Location) -> Result<&Arc<Class>, Diagnostic> {
        let class = self.class(name).ok_or_else(|| self.explain_unknown(name, location))?;
        if (class.kind() == ClassKind::Process) != (family == Family::Process) {
            return Err(Diagnostic::error(location, format!("`{name}` is not a class of {family:?}")));
        }
        Ok(class)
    }

    /// A warning for each damaged library, and for each class that `is_used` accepts and that is refused or hides another.
    pub(crate) fn warnings(&self, is_used: impl Fn(&str) -> bool) -> Vec<Diagnostic> {
        let origin =
            |class: &Class| class.origin().map_or("the built-in one".into(), |path| path.display().to_string());
        let matters = |refusal: &&Refusal| !refusal.is_foreign && refusal.class.as_deref().is_none_or(&is_used);
        let damaged = self.refused.iter().filter(matters).map(Refusal::to_string);
        let hidden = self.shadowed.iter().filter(|hidden| is_used(hidden.name())).filter_map(|hidden| {
            Some(format!("{} in {} shadows {}", hidden.name(), origin(self.class(hidden.name())?), origin(hidden)))
        });
        damaged.chain(hidden).map(|message| Diagnostic::warning(&Location::default(), message)).collect()
    }
}
