//! The files that properties name, which travel in a checkpoint.

use crate::abi::content_hash;
use crate::structure::Structure;
use crate::{Error, Result};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};

fn failure(path: &Path, error: std::io::Error) -> Error {
    Error::Checkpoint(format!("{}, which the model reads: {error}", path.display()))
}

/// Each path with its content.
pub(super) fn store(structures: &[&Structure]) -> Result<Vec<(String, Vec<u8>)>> {
    let paths: BTreeSet<_> = structures.iter().flat_map(|structure| structure.files()).collect();
    let read = |path: String| std::fs::read(&path).map_err(|error| failure(path.as_ref(), error)).map(|it| (path, it));
    paths.into_iter().map(read).collect()
}

/// The user's folder for what ecell can make again.
pub fn cache_folder() -> Option<PathBuf> {
    let home = || Some(std::env::home_dir()?.join(".cache"));
    let cache = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).or_else(home);
    Some(cache.filter(|path| path.is_absolute())?.join("ecell"))
}

fn holds(path: &Path, content: &[u8]) -> bool {
    path.metadata().is_ok_and(|file| file.is_file() && file.len() == content.len() as u64)
        && std::fs::read(path).is_ok_and(|found| found == content)
}

/// Other processes may be doing the same.
fn write_into(folder: &Path, name: &std::ffi::OsStr, content: &[u8]) -> std::io::Result<PathBuf> {
    let path = folder.join(name);
    if !holds(&path, content) {
        std::fs::create_dir_all(folder)?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        file.write_all(content)?;
        file.persist(&path)?;
    }
    Ok(path)
}

/// Writes the files that have gone or changed into the cache, never to their old paths, and gives their new paths.
pub(super) fn restore(files: Vec<(String, Vec<u8>)>) -> Result<FxHashMap<String, String>> {
    let write = |(path, content): (String, Vec<u8>)| {
        let name = Path::new(&path).file_name().unwrap_or("file".as_ref());
        let cached = cache_folder().map(|cache| cache.join("files").join(content_hash(&content)));
        let spare = || write_into(&tempfile::tempdir()?.keep(), name, &content);
        let written = cached.and_then(|folder| write_into(&folder, name, &content).ok()).map_or_else(spare, Ok);
        let written = written.map_err(|error| failure(path.as_ref(), error))?;
        Ok((path, written.to_string_lossy().into()))
    };
    files.into_iter().filter(|(path, content)| !holds(path.as_ref(), content)).map(write).collect()
}
