//! From what a user names to libraries: a file, a folder of them, a crate's folder or a git URL.

use ecell_library::Factory;
use ecell_library::files::about;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::process::{Command, Stdio};
use tempfile::TempDir;

/// Libraries, which last as long as this does.
pub struct Built {
    pub files: Vec<PathBuf>,
    _clone: Option<TempDir>,
}

/// Gives its standard output. What it says besides goes to the user.
fn run(command: &mut Command, purpose: &str) -> io::Result<Vec<u8>> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output =
        command.stdin(Stdio::null()).stderr(Stdio::inherit()).output().map_err(|error| {
            io::Error::other(format!("`{program}` cannot be run ({error}); install it to {purpose}"))
        })?;
    match output.status.success() {
        true => Ok(output.stdout),
        false => Err(io::Error::other(format!("`{program}` could not {purpose}; its reasons stand above"))),
    }
}

/// The shared libraries of the crate or workspace in a folder.
fn build_crate(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let folder = folder.canonicalize()?;
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.current_dir(&folder).args(["build", "--release", "--message-format=json-render-diagnostics"]);
    let messages = run(&mut cargo, "build the crate")?;
    let libraries = |line: &[u8]| {
        let message: serde_json::Value = serde_json::from_slice(line).ok()?;
        let is_own = Path::new(message["manifest_path"].as_str()?).starts_with(&folder);
        let is_shared = message["target"]["crate_types"].as_array()?.contains(&"cdylib".into());
        let mut files = message["filenames"].as_array()?.iter().filter_map(|file| file.as_str());
        files.find(|file| is_own && is_shared && file.ends_with(std::env::consts::DLL_SUFFIX)).map(PathBuf::from)
    };
    Ok(messages.split(|&byte| byte == b'\n').filter_map(libraries).collect())
}

fn libraries_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = match folder.join("Cargo.toml").exists() {
        true => build_crate(folder)?,
        false => folder.read_dir().map_err(about(folder))?.flatten().map(|entry| entry.path()).collect(),
    };
    files.retain(|file| Factory::is_library(file));
    files.sort();
    Ok(files)
}

fn is_bare_repository(folder: &Path) -> bool {
    folder.join("HEAD").is_file() && folder.join("objects").is_dir()
}

fn clone(url: &str, revision: Option<&str>) -> io::Result<TempDir> {
    let clone = tempfile::tempdir()?;
    let git = || {
        let mut git = Command::new("git");
        // That transport runs a command which the URL names.
        git.args(["-c", "protocol.ext.allow=never", "-c", "advice.detachedHead=false"]);
        git
    };
    run(git().args(["clone", "--quiet", "--recurse-submodules", "--", url]).arg(clone.path()), "clone the repository")?;
    if let Some(revision) = revision {
        let words = ["checkout", "--quiet", "--recurse-submodules", revision.trim_start_matches('-'), "--"];
        run(git().current_dir(&clone).args(words), "find the revision")?;
    }
    Ok(clone)
}

/// Builds what needs building, which runs the source's code. `URL#FOLDER` is a crate inside a repository.
pub fn build(source: &str, revision: Option<&str>) -> io::Result<Built> {
    let (path, (url, inner)) = (Path::new(source), source.split_once('#').unwrap_or((source, "")));
    let is_remote = url.contains(':') || Path::new(url).is_dir();
    let built = if is_remote && (!path.exists() || revision.is_some() || is_bare_repository(path)) {
        let clone = clone(url.strip_prefix("git+").unwrap_or(url), revision)?;
        let folder = clone.path().join(inner);
        if !folder.is_dir() || Path::new(inner).components().any(|part| !matches!(part, Component::Normal(_))) {
            return Err(io::Error::other(format!("the repository has no folder `{inner}`")));
        }
        Built { files: libraries_in(&folder)?, _clone: Some(clone) }
    } else if revision.is_some() {
        return Err(io::Error::other(format!("{source} is no git repository, so it has no revisions")));
    } else {
        let is_file = path.metadata().map_err(about(path))?.is_file();
        Built { files: if is_file { vec![path.into()] } else { libraries_in(path)? }, _clone: None }
    };
    if built.files.is_empty() {
        return Err(io::Error::other(format!(
            "{source} yields no Dynamic Module; a crate needs `crate-type = [\"cdylib\"]` and `export_dm!()`, and one \
             inside a repository is named as URL#FOLDER"
        )));
    }
    Ok(built)
}

/// The name and content of a library's file, and of the shared libraries beside it that it or they mention.
pub(super) fn with_dependencies(library: &Path) -> io::Result<Vec<(String, Vec<u8>)>> {
    let library = std::path::absolute(library)?;
    let folder = library.parent().unwrap_or(&library);
    let own = library.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let names =
        folder.read_dir().map_err(about(folder))?.flatten().filter_map(|entry| entry.file_name().into_string().ok());
    let is_shared = |name: &String| name.ends_with(std::env::consts::DLL_SUFFIX) || name.contains(".so.");
    let mut others: Vec<_> = names.filter(|name| is_shared(name) && *name != own).collect();
    let (mut waiting, mut files) = (vec![own], Vec::new());
    while let Some(name) = waiting.pop() {
        let content = std::fs::read(folder.join(&name)).map_err(about(&folder.join(&name)))?;
        let is_mentioned = |other: &mut String| content.split(|&byte| byte == 0).any(|text| text == other.as_bytes());
        waiting.extend(others.extract_if(.., is_mentioned));
        files.push((name, content));
    }
    Ok(files)
}
