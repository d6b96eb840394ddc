//! The class factory, and the command line with Python's classes added.

use crate::abi::PythonClass;
use crate::error::raise;
use ecell::{ClassKind, Factory, LibraryInfo, PropertyInfo, PropertyType};
use pyo3::prelude::*;
use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

/// Name, E-Cell 3's code for the type, whether it can be set, whether files hold it, unit and description.
pub(crate) type Property = (String, u8, bool, bool, String, String);

pub(crate) fn property(info: &PropertyInfo) -> Property {
    let code = match info.kind {
        PropertyType::Real => 1,
        PropertyType::Integer => 2,
        PropertyType::String => 3,
        _ => 0,
    };
    (info.name.clone(), code, info.is_settable, info.is_stored, info.unit.clone(), info.doc.clone())
}

/// Name, version, hash and path.
pub(crate) type Library = (String, String, String, String);

pub(crate) fn library(info: &LibraryInfo) -> Library {
    (info.name.clone(), info.version.clone(), info.hash.clone(), info.path.display().to_string())
}

#[pyclass(frozen, module = "ecell._native")]
pub(crate) struct Classes(pub(crate) Arc<Factory>);

#[pymethods]
impl Classes {
    #[new]
    fn new(
        dm_path: Vec<PathBuf>,
        packaged: Vec<PathBuf>,
        python: Vec<Py<PythonClass>>,
        allow_python: bool,
    ) -> PyResult<Self> {
        let mut factory = ecell::standard_factory(&dm_path);
        packaged.iter().for_each(|folder| factory.search(folder));
        python.iter().try_for_each(|class| class.get().register(&mut factory)).map_err(raise)?;
        if !allow_python {
            ecell::withhold_python(&mut factory, "allow_python=True");
        }
        Ok(Self(Arc::new(factory)))
    }

    /// For each class: whether it is a Process, its name, and its library unless it is built in.
    fn list(&self) -> Vec<(bool, &str, Option<PathBuf>)> {
        let classes = self.0.classes().iter();
        classes
            .map(|class| (class.kind() == ClassKind::Process, class.name(), class.origin().map(Into::into)))
            .collect()
    }

    fn libraries(&self) -> Vec<Library> {
        self.0.libraries().into_iter().map(library).collect()
    }

    /// A class's description and properties.
    fn describe(&self, name: &str) -> PyResult<(&str, Vec<Property>)> {
        let unknown = || raise(ecell::Error::Name(self.0.explain_unknown(name, &Default::default()).into()));
        let class = self.0.class(name).ok_or_else(unknown)?;
        let properties = class.common_properties().map(|(info, _)| info).chain(class.properties());
        Ok((class.doc(), properties.map(property).collect()))
    }
}

/// Runs the `ecell` command, and returns its exit status.
#[pyfunction]
pub(crate) fn main(
    py: Python,
    arguments: Vec<OsString>,
    packaged: Vec<PathBuf>,
    python: Vec<Py<PythonClass>>,
) -> PyResult<u8> {
    let interpreter: Option<OsString> = py.import("sys")?.getattr("executable")?.extract()?;
    let launcher = [interpreter.unwrap_or("python3".into()), "-m".into(), "ecell".into()];
    Ok(py.detach(|| {
        // Registering fails only for another version of the ABI, and these classes were built with the kernel.
        let status = ecell::cli::main_as(&launcher, arguments, |factory| {
            packaged.iter().for_each(|folder| factory.search(folder));
            python.iter().for_each(|class| _ = class.get().register(factory))
        });
        // Rust flushes at exit only in a program of its own.
        let _ = std::io::stdout().flush();
        status
    }))
}
