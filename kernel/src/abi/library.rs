//! What tells one build of a library from another.

use sha2::{Digest, Sha256};
use std::fmt;
use std::path::{Path, PathBuf};

/// The library of a class that is not built in.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LibraryInfo {
    /// Its crate's name, or else its file's.
    pub name: String,
    /// Empty if it states none.
    pub version: String,
    /// The SHA-256 of the file as it was loaded, in hexadecimal.
    pub hash: String,
    pub path: PathBuf,
}

pub(crate) fn content_hash(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

impl LibraryInfo {
    /// A library that says nothing of itself.
    pub(crate) fn of_file(path: &Path, hash: String) -> Self {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        Self { name: stem.strip_prefix("lib").unwrap_or(&stem).into(), version: String::new(), hash, path: path.into() }
    }

    /// As for crates, `-` and `_` are the same.
    pub fn is_named(&self, name: &str) -> bool {
        self.name.replace('_', "-") == name.replace('_', "-")
    }
}

/// The name, the version and the start of the hash.
impl fmt::Display for LibraryInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let gap = if self.version.is_empty() { "" } else { " " };
        write!(f, "{}{gap}{} (sha256 {:.12})", self.name, self.version, self.hash)
    }
}
