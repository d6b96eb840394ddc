//! What a quantity is, for legends and axes.

use super::Simulation;
use crate::Result;
use crate::plan::Compiled;
use crate::structure::{Owner, Target};
use ecell_model::{Kind, Location, Unit};

/// A quantity in the terms of the model's file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Label {
    /// What to call it before people: its display name, or else its shortest name. A concentration is in brackets.
    pub text: String,
    /// What its entity is. A Stepper, a System that only groups and a Process that is only fired have no kind.
    pub kind: Option<Kind>,
    /// The usual symbol of its unit, such as `mV` or `nM/s`, if that is known.
    pub unit: Option<String>,
    pub location: Location,
}

pub(super) fn label(compiled: &Compiled, Target { owner, property }: &Target) -> Label {
    let (structure, about) = (&compiled.structure, compiled.about(*owner));
    let name = about.display_name.unwrap_or_else(|| match *owner {
        Owner::Variable(variable) => structure.short_name(variable),
        Owner::Process(_) if about.is_unnamed => structure.term(*owner),
        Owner::Process(process) => structure.short_process_name(process),
        Owner::System(system) => structure.system(system).path.id().into(),
        Owner::Stepper(stepper) => structure.model.steppers[stepper].id.clone(),
    });
    let per = |above: Option<Unit>, below: Option<Unit>| Some(above?.times(&below?, -1.0));
    let (text, unit) = match (*owner, property.as_str()) {
        (Owner::Variable(_), "Value") => (name, about.unit),
        (Owner::Variable(variable), "NumberConc") => {
            (format!("[{name}]"), per(about.unit, structure.unit(structure.size_of_variable(variable))))
        }
        (Owner::Variable(_), "MolarConc") => (format!("[{name}]"), "M".parse().ok()),
        (Owner::Variable(_), "Velocity" | "TotalVelocity") => {
            (format!("d{name}/dt"), per(about.unit, structure.time_unit(0)))
        }
        (Owner::System(system), "Size") => (name, structure.unit(structure.systems[system].size)),
        (Owner::Process(_), "Activity") => (name, per(about.unit, structure.time_unit(0))),
        (Owner::Process(process), _) if let Some(unit) = structure.parameter_unit(process, property) => {
            (format!("{name}.{property}"), Some(unit))
        }
        _ => (
            format!("{name}.{property}"),
            structure.holder(*owner).info(property).and_then(|info| info.unit.parse().ok()),
        ),
    };
    Label { text, kind: about.kind, unit: unit.map(|unit| unit.symbol()), location: about.location }
}

impl Simulation {
    /// What a name stands for, in the terms of the model's file.
    pub fn label(&mut self, name: &str) -> Result<Label> {
        self.compile_draft()?;
        Ok(label(&self.compiled, &self.compiled.structure.resolve_column(name)?))
    }

    /// The usual symbol of the unit of time, if that is known.
    pub fn time_unit(&self) -> Option<String> {
        self.compiled.structure.time_unit(0).map(|unit| unit.symbol())
    }
}
