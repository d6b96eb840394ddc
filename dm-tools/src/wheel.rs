//! A library as a Python wheel: a package without code, which an entry point in the group `ecell.dm` names.

use super::install::plain_name;
use super::source::with_dependencies;
use base64::Engine;
use ecell_library::LibraryInfo;
use ecell_library::files::about;
use sha2::{Digest, Sha256};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A semantic version as Python's packages spell it. Any pre-release comes before its release.
fn python_version(version: &str) -> String {
    let version = version.split('+').next().unwrap_or_default();
    let (release, early) = version.split_once('-').map_or((version, None), |(release, early)| (release, Some(early)));
    let release = if release.split('.').all(|part| part.parse::<u32>().is_ok()) { release } else { "0" };
    let Some(early) = early else { return release.into() };
    let number = early.trim_start_matches(|letter: char| !letter.is_ascii_digit()).parse::<u32>().unwrap_or(0);
    let stages = [("alpha", "a"), ("beta", "b"), ("rc", "rc")];
    let stage = stages.iter().find(|stage| early.starts_with(stage.0)).map_or(".dev", |stage| stage.1);
    format!("{release}{stage}{number}")
}

fn platform() -> String {
    match (std::env::consts::OS, std::env::consts::ARCH) {
        ("macos", "aarch64") => "macosx_11_0_arm64".into(),
        ("macos", machine) => format!("macosx_10_12_{machine}"),
        ("windows", "x86_64") => "win_amd64".into(),
        (system, machine) => format!("{system}_{machine}"),
    }
}

/// Writes the wheel into a folder, and gives its path.
pub fn package(library: &LibraryInfo, classes: &[&str], folder: &Path) -> io::Result<PathBuf> {
    let (name, version) = (plain_name(&library.name).to_lowercase(), python_version(&library.version));
    let (stem, tag) = (name.replace('-', "_"), format!("py3-none-{}", platform()));
    let (module, info) = (format!("ecell_dm_{stem}"), format!("{stem}-{version}.dist-info"));
    let summary = format!("A Dynamic Module for the ecell simulator, with {}", classes.join(", ")).replace('\n', " ");
    let texts = [
        (format!("{module}/__init__.py"), "\"\"\"A Dynamic Module for the ecell simulator.\"\"\"\n".into()),
        (
            format!("{info}/METADATA"),
            format!("Metadata-Version: 2.1\nName: {name}\nVersion: {version}\nSummary: {summary}\n"),
        ),
        (
            format!("{info}/WHEEL"),
            format!("Wheel-Version: 1.0\nGenerator: ecell\nRoot-Is-Purelib: false\nTag: {tag}\n"),
        ),
        (format!("{info}/entry_points.txt"), format!("[ecell.dm]\n{name} = {module}\n")),
    ];
    let libraries =
        with_dependencies(&library.path)?.into_iter().map(|(name, bytes)| (format!("{module}/{name}"), bytes));
    let mut files: Vec<_> = libraries.chain(texts.map(|(path, text)| (path, text.into_bytes()))).collect();
    let line = |(path, content): &(String, Vec<u8>)| {
        let hash = base64::engine::general_purpose::URL_SAFE_NO_PAD.encode(Sha256::digest(content));
        format!("{path},sha256={hash},{}\n", content.len())
    };
    let record = files.iter().map(line).collect::<String>() + &format!("{info}/RECORD,,\n");
    files.push((format!("{info}/RECORD"), record.into_bytes()));

    let mut archive = zip::ZipWriter::new(io::Cursor::new(Vec::new()));
    for (path, content) in &files {
        archive.start_file(path, zip::write::SimpleFileOptions::default())?;
        archive.write_all(content)?;
    }
    let (path, bytes) = (folder.join(format!("{stem}-{version}-{tag}.whl")), archive.finish()?.into_inner());
    std::fs::create_dir_all(folder).and_then(|()| std::fs::write(&path, bytes)).map_err(about(&path))?;
    Ok(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_are_spelt_as_python_does() {
        let spelt = ["1.2.3", "1.0.0-beta.2", "1.0.0-rc1+build", "2.0.0-nightly", "", "x"].map(python_version);
        assert_eq!(spelt, ["1.2.3", "1.0.0b2", "1.0.0rc1", "2.0.0.dev0", "0", "0"]);
    }
}
