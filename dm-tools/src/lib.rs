//! Tools for the authors of Dynamic Modules.

mod check;
mod compile;
mod install;
mod source;
mod template;
mod toolchain;
mod wheel;

// For the tests of the standard Steppers; authors have `ecell dm check`.
#[doc(hidden)]
pub use check::{Check, Subject, Verdict};
pub use compile::{CompileOptions, Progress, compile};
pub use install::{install, uninstall};
pub use source::{Built, build};
pub use template::{Kind, Template};
pub use wheel::package;

use ecell_library::files::about;
use std::io;
use std::path::Path;

/// The files of the plugin API by their paths in it. The manifests need no workspace.
const API: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/api.rs"));

fn write_file(path: &Path, text: &str) -> io::Result<()> {
    let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    folder.and_then(|()| std::fs::write(path, text)).map_err(about(path))
}

/// A folder that holds something other than an earlier copy is refused.
pub fn write_api(folder: &Path) -> io::Result<()> {
    let manifest = std::fs::read_to_string(folder.join("Cargo.toml")).unwrap_or_default();
    if !manifest.contains("name = \"ecell-plugin-api\"") {
        require_empty(folder)?;
    }
    API.iter().try_for_each(|(path, text)| write_file(&folder.join(path), text))
}

fn require_empty(folder: &Path) -> io::Result<()> {
    match !folder.exists() || folder.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
        true => Ok(()),
        false => Err(about(folder)(io::Error::other("it exists already; choose a new or empty folder"))),
    }
}
