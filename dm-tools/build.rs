//! Lists the files that `ecell dm` carries: the plugin API and the template.
//!
//! `carried/` holds links to them, which `cargo package` follows. It would leave out a folder with a `Cargo.toml`.

use std::error::Error;
use std::path::Path;

type Files = Vec<(String, String)>;

/// Adds the texts at or under `path`, by their paths from `root`.
fn gather(root: &Path, path: &str, files: &mut Files) -> Result<(), Box<dyn Error>> {
    let place = root.join(path);
    println!("cargo::rerun-if-changed={}", place.display());
    if place.is_file() {
        files.push((path.trim_start_matches("./").into(), std::fs::read_to_string(place)?));
        return Ok(());
    }
    place.read_dir()?.try_for_each(|entry| gather(root, &format!("{path}/{}", entry?.file_name().display()), files))
}

fn main() -> Result<(), Box<dyn Error>> {
    for part in ["api", "template"] {
        let mut files = Files::new();
        gather(&Path::new("carried").join(part), ".", &mut files)?;
        files.iter_mut().for_each(|(path, _)| *path = path.replace("manifest.toml", "Cargo.toml"));
        files.sort();
        std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join(format!("{part}.rs")), format!("&{files:?}"))?;
    }
    Ok(())
}
