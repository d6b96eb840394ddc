//! Opening libraries. One is opened only if its symbol table says that it is a DM, so a stray file is never executed.

use super::class::Layouts;
use super::{Class, Fault, LibraryInfo, content_hash, dynamic};
use abi_stable::library::{AbiHeaderRef, LibraryError};
use ecell_plugin_api::abi::{self, Library, RootRef};
use object::{Object, ObjectSegment, ObjectSymbol, ReadRef, SymbolKind};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

#[derive(Debug, thiserror::Error)]
pub(crate) enum LoadError {
    #[error("it exports no ecell classes")]
    Foreign,
    #[error("it is not a whole shared library ({0}); build or copy it again")]
    Damaged(String),
    #[error("{0}; build it again for this version of ecell")]
    Incompatible(Fault),
    #[error("{0}; link it with all that it uses, and keep the libraries that it needs beside it")]
    Unlinkable(String),
    #[error("{0}")]
    Unloadable(String),
}

/// A class, or its name and why it cannot be used.
pub(crate) type Described = Result<Class, (String, Fault)>;

/// The names under which a file exports descriptions, without their prefix.
fn entry_names<'a>(file: impl ReadRef<'a>) -> Result<BTreeSet<String>, LoadError> {
    let length = file.len().unwrap_or_default();
    let library = object::File::parse(file).map_err(|error| LoadError::Damaged(error.to_string()))?;
    // The system's loader maps a truncated file without complaint, and the process dies on first use.
    if library.segments().map(|segment| segment.file_range()).any(|(start, size)| start.saturating_add(size) > length) {
        return Err(LoadError::Damaged("it ends early".into()));
    }
    let exported =
        library.dynamic_symbols().chain(library.symbols().filter(|_| library.format() != object::BinaryFormat::Elf));
    let functions =
        exported.filter(|symbol| symbol.is_definition() && symbol.is_global() && symbol.kind() == SymbolKind::Text);
    // Mach-O puts an underscore before every name.
    let names =
        functions.filter_map(|symbol| symbol.name().ok()?.trim_start_matches('_').strip_prefix(abi::SYMBOL_PREFIX));
    let names: BTreeSet<_> = names.map(String::from).collect();
    if names.is_empty() { Err(LoadError::Foreign) } else { Ok(names) }
}

/// Fails unless a file says that it is a DM. A stray library may be large, so it is not read whole.
fn probe(path: &Path) -> Result<(), LoadError> {
    let file = std::fs::File::open(path).map_err(|error| with_source(&error))?;
    entry_names(&object::ReadCache::new(file)).map(drop)
}

fn with_source(error: &dyn std::error::Error) -> LoadError {
    LoadError::Unloadable(error.source().unwrap_or(error).to_string())
}

/// Compares the core that a library describes for `name` with the kernel's, if it describes one that can be read.
///
/// # Safety
/// The contract.
unsafe fn check_core(library: &libloading::Library, name: &str) -> Result<Layouts, Fault> {
    // SAFETY: by the contract a symbol of this name is an abi_stable header, whose version `upgrade` checks.
    let header = unsafe { library.get::<AbiHeaderRef>(format!("{}{name}", abi::LAYOUT_SYMBOL_PREFIX).as_str()) };
    match header.map(|header| header.upgrade()?.init_root_module::<RootRef>()) {
        Ok(Ok(_)) => Ok(Layouts::Checked),
        Ok(Err(LibraryError::AbiInstability(_))) => Err("its tables differ from this ABI's".into()),
        _ => Ok(Layouts::Trusted),
    }
}

pub(crate) fn load(path: &Path) -> Result<Vec<Described>, LoadError> {
    /// By path and hash. Its lock also keeps the promise that an entry is not called on two threads at once.
    static LOADED: Mutex<BTreeMap<(PathBuf, String), &libloading::Library>> = Mutex::new(BTreeMap::new());

    probe(path)?;
    let bytes = std::fs::read(path).map_err(|error| with_source(&error))?;
    let (names, file) = (entry_names(&bytes[..])?, LibraryInfo::of_file(path, content_hash(&bytes)));
    let key = (path.canonicalize().map_err(|error| with_source(&error))?, file.hash.clone());
    let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
    let library = match loaded.get(&key) {
        Some(&library) => library,
        None => {
            let absolute = std::path::absolute(path).map_err(|error| with_source(&error))?;
            // SAFETY: the library says that it is a DM and lies where the user asked for DMs to be loaded.
            let opened = unsafe { dynamic::open(&absolute, &bytes) }.map_err(LoadError::Unlinkable)?;
            // Classes point into the library, so it is never unloaded.
            *loaded.entry(key).or_insert(Box::leak(Box::new(opened)))
        }
    };
    let mut classes = Vec::new();
    for name in &names {
        // SAFETY: by the contract the prefix marks a function of this type, and what it returns keeps the contract.
        unsafe {
            let entry =
                library.get::<extern "C" fn() -> *const Library>(format!("{}{name}", abi::SYMBOL_PREFIX).as_str());
            let description = of_this_version(entry.map_err(|error| with_source(&error))?());
            let described = description.and_then(|it| Ok(describe(it, Some(&file), check_core(library, name)?)));
            classes.extend(described.map_err(LoadError::Incompatible)?);
        }
    }
    Ok(classes)
}

/// The classes of a crate that is linked into this program.
pub(crate) fn classes_of(library: ecell_plugin_api::Exported) -> Vec<Described> {
    // SAFETY: only `export_dm!` makes an `Exported`, from tables that keep the contract.
    unsafe { describe(&*library.as_ptr(), None, Layouts::Trusted) }
}

/// # Safety
/// `library` must be null or keep the contract.
unsafe fn of_this_version(library: *const Library) -> Result<&'static Library, Fault> {
    // SAFETY: the caller's promise. Every version starts with its number, and nothing else is read unless it is ours.
    unsafe {
        match library.cast::<u32>().as_ref() {
            Some(&abi::ABI_VERSION) => Ok(&*library),
            Some(other) => {
                Err(format!("it was built for ABI version {other}, and this is version {}", abi::ABI_VERSION))
            }
            None => Err("it describes no classes".into()),
        }
    }
}

/// # Safety
/// The contract.
unsafe fn describe(library: &Library, origin: Option<&LibraryInfo>, layouts: Layouts) -> Vec<Described> {
    // SAFETY: the caller's promise. A class is read through its pointer until its functions are known not to be null.
    let class = |position| unsafe {
        let raw = library.classes.data.add(position);
        Class::new(raw, origin, layouts).map_err(|fault| ((*raw).name.text().into(), fault))
    };
    (0..library.classes.len).map(class).collect()
}

impl crate::Factory {
    /// Whether a file says that it is a DM. This runs none of its code.
    #[doc(hidden)]
    pub fn is_library(path: &Path) -> bool {
        path.is_file() && probe(path).is_ok()
    }

    /// Writes out what classes have printed into the C library's buffers.
    #[doc(hidden)]
    pub fn flush_printed() {
        unsafe extern "C" {
            fn fflush(stream: *mut std::ffi::c_void) -> std::ffi::c_int;
        }
        // SAFETY: a null stream stands for all that are open.
        unsafe { fflush(std::ptr::null_mut()) };
    }

    /// Registers classes that were described at run time. They shadow built-in ones of the same name.
    ///
    /// Their instances are set every property that the model gives them, the kernel's and an open class's parameters
    /// included, since interpreted code may ask for any.
    ///
    /// # Safety
    /// `library` and all that it points to must keep the contract in [`ecell_plugin_api::abi`] for ever.
    #[doc(hidden)]
    pub unsafe fn register_raw(&mut self, library: *const Library) -> crate::Result {
        // SAFETY: the caller's promise.
        let classes = unsafe { of_this_version(library).map(|library| describe(library, None, Layouts::Trusted)) };
        for class in classes.map_err(crate::Error::argument)? {
            let mut class = class.map_err(|(name, fault)| crate::Error::argument(format!("{name}: {fault}")))?;
            class.is_told_all = true;
            self.put_first(class);
        }
        Ok(())
    }
}
