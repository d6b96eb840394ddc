//! The libraries that a model says it needs. Each item of `Requires` is `NAME [VERSIONS] [from SOURCE]`.

use crate::Factory;
use ecell_model::{Description, Diagnostic, Location};
use semver::{Version, VersionReq};

pub(super) const REQUIRES: &str = "Requires";

fn check(item: &str, factory: &Factory, location: &Location) -> Result<(), Diagnostic> {
    let (wanted, source) = item.split_once(" from ").unwrap_or((item, ""));
    let wanted = wanted.trim();
    let (name, versions) = wanted.split_at(wanted.find([' ', '<', '>', '=', '^', '~']).unwrap_or(wanted.len()));
    let malformed = |reason: String| {
        Diagnostic::error(location, format!("{REQUIRES} has `{item}`, {reason}"))
            .help("write each library in quotes, as in \"hill >=1.2, <2 from https://example.org/hill.git\"")
    };
    if !name.starts_with(char::is_alphabetic) {
        return Err(malformed("which names no library".into()));
    }
    let versions = (!versions.is_empty()).then(|| VersionReq::parse(versions)).transpose();
    let versions = versions.map_err(|error| malformed(format!("whose versions cannot be read: {error}")))?;
    let found = match factory.libraries().into_iter().find(|library| library.is_named(name)) {
        Some(library) => match (versions, Version::parse(&library.version)) {
            (None, _) => return Ok(()),
            (Some(versions), Ok(version)) if versions.matches(&version) => return Ok(()),
            (_, Ok(version)) => format!("but {} has version {version}", library.path.display()),
            _ => format!("but {} states no version", library.path.display()),
        },
        None => "which is not installed".into(),
    };
    let mut help = vec![match source.trim() {
        "" => "install it with `ecell dm install` from its folder, git URL or file, or with pip from its wheel".into(),
        source => format!("if you trust the source that the model names, run `ecell dm install {source}`"),
    }];
    help.extend(factory.refused().iter().filter(|refusal| !refusal.is_foreign).map(ToString::to_string));
    Err(Diagnostic::error(location, format!("the model needs the library {wanted}, {found}"))
        .help(help.join("\n        ")))
}

/// An error for each requirement that is not met.
pub(super) fn unmet(model: &Description, factory: &Factory) -> Vec<Diagnostic> {
    let lists = model.systems.iter().flat_map(|system| &system.properties).filter(|property| property.name == REQUIRES);
    let items = lists.flat_map(|list| list.value.items().iter().map(move |item| (item.to_string(), &list.location)));
    items.filter_map(|(item, location)| check(&item, factory, location).err()).collect()
}
