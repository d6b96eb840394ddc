//! Fills in dm-template as cargo-generate does with its hooks.

use super::{require_empty, write_api, write_file};
use std::io;
use std::path::Path;

const TEMPLATE: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/template.rs"));
const DISCRETE: &str = "discrete-stepper";

#[derive(Clone, Copy)]
pub enum Kind {
    Process,
    Stepper,
    DiscreteStepper,
}

pub struct Template {
    /// The stem of this kind's files in the template.
    variant: &'static str,
    package: String,
    pub class: String,
}

/// Words end at `-` and `_`, and before a capital that follows something else or begins a lower-case run.
fn words(name: &str) -> Vec<String> {
    let (bytes, mut spaced) = (name.as_bytes(), String::new());
    for (i, letter) in name.char_indices() {
        let starts_word = i > 0
            && letter.is_ascii_uppercase()
            && (!bytes[i - 1].is_ascii_uppercase() || bytes.get(i + 1).is_some_and(u8::is_ascii_lowercase));
        spaced.extend(starts_word.then_some('-').into_iter().chain([letter]));
    }
    spaced.split(['-', '_']).filter(|word| !word.is_empty()).map(String::from).collect()
}

impl Template {
    /// Names the crate and its class after a folder.
    pub fn new(folder: &Path, kind: Option<Kind>) -> Result<Self, String> {
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || letter == '-' || letter == '_';
        if !name.starts_with(|letter: char| letter.is_ascii_alphabetic()) || !name.chars().all(is_allowed) {
            return Err(format!("`{name}` cannot name a crate; start with a letter, and use letters, digits, - and _"));
        }
        let words = words(&name);
        let stem: String = words.iter().map(|word| word[..1].to_uppercase() + &word[1..]).collect();
        let suffix = match kind {
            None if stem.ends_with("Stepper") => "Stepper",
            Some(Kind::Stepper | Kind::DiscreteStepper) => "Stepper",
            _ => "Process",
        };
        let class = format!("{}{suffix}", stem.strip_suffix(suffix).unwrap_or(&stem));
        if ["Process", "DifferentialStepper", "DiscreteStepper"].contains(&&*class) {
            return Err(format!("{class} is a trait of the plugin API; choose another name"));
        }
        let is_snake_case = words.join("_").to_lowercase() == name;
        let package = if is_snake_case { name.into() } else { words.join("-").to_lowercase() };
        let variant = match (kind, suffix) {
            (Some(Kind::DiscreteStepper), _) => DISCRETE,
            (_, "Stepper") => "stepper",
            _ => "process",
        };
        Ok(Self { variant, package, class })
    }

    /// `api` is a version, a git URL, or the folder of a copy as seen from the crate. By default the crate gets a copy,
    /// or shares one if it is a member of a workspace.
    pub fn write(&self, folder: &Path, api: Option<&str>) -> io::Result<()> {
        require_empty(folder)?;
        let is_member = is_member(folder).unwrap_or_default();
        let api = api.unwrap_or(if is_member { "../plugin-api" } else { "plugin-api" });
        let key = match api {
            _ if api.contains(':') => "git",
            _ if api.starts_with(|first: char| first.is_ascii_digit()) => "version",
            _ => "path",
        };
        let (scale, tolerance) = if self.variant == DISCRETE { ("1e5", "0.05") } else { ("1.0", "1e-3") };
        let values = [
            ("project-name", &*self.package),
            ("crate_name", &self.package.replace('-', "_")),
            ("class", &self.class),
            ("scale", scale),
            ("tolerance", tolerance),
            ("workspace", if is_member { "" } else { "\n[workspace]\n" }),
            ("dependency", &format!("{{ {key} = {api:?} }}")),
        ];
        for &(path, text) in TEMPLATE {
            let path = match path.trim_start_matches("src/").split_once('.') {
                Some(("cargo-generate", _) | (_, "rhai")) => continue,
                Some((variant, "rs")) if variant == self.variant => "src/lib.rs",
                Some((variant, _)) if variant == self.variant => "example.em",
                Some(("process" | "stepper" | DISCRETE, _)) => continue,
                _ => path.trim_end_matches(".liquid"),
            };
            let fill = |text: String, (name, value): &(&str, &str)| text.replace(&format!("{{{{{name}}}}}"), value);
            write_file(&folder.join(path), &values.iter().fold(text.into(), fill))?;
        }
        let copy = folder.join(api);
        if key == "path" && !copy.join("Cargo.toml").exists() { write_api(&copy) } else { Ok(()) }
    }
}

/// Whether the folder above has a workspace that lists this one.
fn is_member(folder: &Path) -> Option<bool> {
    let manifest = std::fs::read_to_string(folder.parent()?.join("Cargo.toml")).ok()?;
    let (manifest, name) = (manifest.parse::<toml::Table>().ok()?, folder.file_name()?.to_str()?);
    let members = manifest.get("workspace")?.get("members")?.as_array()?;
    Some(members.iter().any(|member| member.as_str().is_some_and(|member| member == name || member == "*")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_crate_and_the_class_are_named_after_the_folder() {
        let names =
            |name: &str, kind| Template::new(Path::new(name), kind).map(|it| format!("{} {}", it.package, it.class));
        assert_eq!(names("models/hill", None).unwrap(), "hill HillProcess");
        assert_eq!(names("my_pump_process", None).unwrap(), "my_pump_process MyPumpProcess");
        assert_eq!(names("RK4Stepper", None).unwrap(), "rk4-stepper RK4Stepper");
        assert_eq!(names("ATPLeak", None).unwrap(), "atp-leak ATPLeakProcess");
        assert_eq!(names("heun", Some(Kind::Stepper)).unwrap(), "heun HeunStepper");
        assert!(["2x", "a b", "é", "..", "process"].iter().all(|name| names(name, None).is_err()));
    }
}
