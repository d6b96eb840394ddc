//! The text of `dm list` and `dm info`.

use crate::{Class, ClassKind, Factory, PropertyInfo};
use ecell_model::Polymorph;
use std::path::PathBuf;
use std::sync::Arc;

pub(super) const COLUMNS: [&str; 5] = ["Name", "Type", "Default", "Unit", "Meaning"];

/// A property, under [`COLUMNS`].
pub(super) type Row = [String; COLUMNS.len()];

fn origin(class: &Class) -> String {
    class.origin().map_or("built in".into(), |path| path.display().to_string())
}

pub(super) fn kind(class: &Class) -> &'static str {
    match class.kind() {
        ClassKind::DifferentialStepper => "differential Stepper",
        ClassKind::DiscreteStepper => "discrete Stepper",
        _ => "Process",
    }
}

pub(super) fn family(class: &Class) -> &'static str {
    if class.kind() == ClassKind::Process { "Process" } else { "Stepper" }
}

/// Indented rows with their columns aligned.
fn aligned<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let line =
        |row: &[String; N]| row.iter().zip(widths).map(|(cell, width)| format!("  {cell:width$}")).collect::<String>();
    rows.iter().map(|row| format!("{}\n", line(row).trim_end())).collect()
}

pub(super) fn list(factory: &Factory) -> String {
    let mut classes: Vec<_> = factory.classes().iter().collect();
    classes.sort_by_key(|class| (class.kind(), class.name()));
    let classes = classes.iter().map(|class| [class.name().into(), kind(class).into(), origin(class)]);
    let winner = |class: &Class| {
        factory.class(class.name()).map(|winner| format!("hidden by {}", origin(winner))).unwrap_or_default()
    };
    let shadowed = factory.shadowed().iter().map(|class| [class.name().into(), origin(class), winner(class)]);
    let refused = factory.refused().iter().map(|refusal| [refusal.path.display().to_string(), refusal.reason.clone()]);
    let folder = |path: &PathBuf| [path.display().to_string(), if path.exists() { "" } else { "missing" }.into()];
    let sections = [
        ("Classes", aligned(classes)),
        ("Libraries", aligned(factory.libraries().iter().map(|it| [it.to_string(), it.path.display().to_string()]))),
        ("Shadowed", aligned(shadowed)),
        ("Refused", aligned(refused)),
        ("Searched", aligned(factory.searched().iter().map(folder))),
    ];
    let filled = sections.iter().filter(|(_, rows)| !rows.is_empty());
    filled.map(|(title, rows)| format!("{title}\n{rows}")).collect::<Vec<_>>().join("\n")
}

pub(super) fn row(property: &PropertyInfo, default: Option<&Polymorph>) -> Row {
    let default = match default {
        _ if !property.is_settable => "(output)".into(),
        Some(Polymorph::String(text)) => format!("{text:?}"),
        Some(Polymorph::None) | None => "[]".into(),
        Some(value) => value.to_string(),
    };
    let kind = match property {
        PropertyInfo { is_path: true, .. } => "Path".into(),
        PropertyInfo { is_array: true, .. } => "Array".into(),
        _ => format!("{:?}{}", property.kind, if property.is_positive { " > 0" } else { "" }),
    };
    [property.name.clone(), kind, default, property.unit.clone(), property.doc.clone()]
}

pub(super) fn own_rows(class: &Arc<Class>) -> Vec<Row> {
    class.properties().iter().map(|property| row(property, class.default_of(&property.name).as_ref())).collect()
}

pub(super) fn common_rows(class: &Arc<Class>) -> Vec<Row> {
    class.common_properties().map(|(property, default)| row(property, Some(default))).collect()
}

pub(super) fn info(class: &Arc<Class>) -> String {
    let mut text = format!("{} ({}, {})\n\n{}\n", class.name(), kind(class), origin(class), class.doc());
    if let Some(library) = class.library() {
        text += &format!("\nLibrary\n  {library}\n");
    }
    if !class.properties().is_empty() {
        let header = COLUMNS.map(str::to_lowercase);
        text += &format!("\nProperties\n{}", aligned([header].into_iter().chain(own_rows(class))));
    }
    if class.is_open() {
        text += "  Any other property is a numeric parameter.\n";
    }
    text + &format!("\nProperties of every {}\n{}", family(class), aligned(common_rows(class)))
}
