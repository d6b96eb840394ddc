//! The user's installed libraries. Each has a folder of its own, with those that it needs.

use super::source::with_dependencies;
use ecell_library::files::about;
use ecell_library::{LibraryInfo, data_folder, installed_folders};
use std::io;
use std::path::{Path, PathBuf};

/// A library's name as it may stand in paths. As for crates, `-` and `_` are the same.
pub(super) fn plain_name(name: &str) -> String {
    name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "-")
}

/// Replaces an earlier build of that name, and gives the folder.
pub fn install(library: &LibraryInfo) -> io::Result<PathBuf> {
    let data = data_folder().ok_or_else(|| io::Error::other("there is no home folder; set XDG_DATA_HOME"))?;
    let files = with_dependencies(&library.path)?;
    let work = std::fs::create_dir_all(&data).and_then(|()| tempfile::tempdir_in(&data)).map_err(about(&data))?;
    let (new, old, folder) = (work.path().join("new"), work.path().join("old"), data.join(plain_name(&library.name)));
    let replace = || {
        std::fs::create_dir(&new)?;
        files.iter().try_for_each(|(name, content)| std::fs::write(new.join(name), content))?;
        if folder.exists() {
            std::fs::rename(&folder, &old)?;
        }
        std::fs::rename(&new, &folder).inspect_err(|_| _ = std::fs::rename(&old, &folder))
    };
    replace().map_err(about(&folder))?;
    Ok(folder)
}

/// Gives the folder that it has removed.
pub fn uninstall(name: &str) -> io::Result<PathBuf> {
    let (folders, name_of) =
        (installed_folders(), |it: &Path| it.file_name().unwrap_or_default().display().to_string());
    let Some(folder) = folders.iter().find(|folder| name_of(folder) == plain_name(name)) else {
        let names: Vec<_> = folders.iter().map(|folder| name_of(folder)).collect();
        let others = if names.is_empty() { "nothing".into() } else { names.join(", ") };
        return Err(io::Error::other(format!(
            "`{name}` is not installed; `dm install` has installed {others}, and pip removes what came in a wheel"
        )));
    };
    std::fs::remove_dir_all(folder).map_err(about(folder))?;
    Ok(folder.clone())
}
