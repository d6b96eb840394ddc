//! Writing a model, with a warning for whatever the format cannot keep.

use crate::{Error, Format, Result, Simulation};
use ecell_model::equations::{Equations, Node, omission};
use ecell_model::{Description, Diagnostic, Diagnostics, Location, Object, stepper_class};
use std::path::Path;

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Em,
    Eml,
    Sbml,
}

/// A file's text, and what the file lacks.
pub struct Export {
    pub text: String,
    pub warnings: Diagnostics,
}

/// The model with its present values.
pub fn model(simulation: &mut Simulation, target: Target) -> Result<Export> {
    if target != Target::Sbml {
        return description(simulation.description_to_save()?, target == Target::Eml);
    }
    let model = simulation.description()?;
    if let Some(core) = ecell_sbml::core_of(&model) {
        return self::model(&mut load_core(core.map_err(Error::Model)?)?, target);
    }
    let equations = simulation.equations()?;
    let mut warnings = beyond_equations(&model, &equations, simulation.time(), "SBML");
    warnings.extend(only_in_cellml(&model));
    let text = ecell_sbml::export(&model, &equations, &mut warnings).map_err(Error::Model)?;
    Ok(Export { text, warnings })
}

fn load_core(core: Description) -> Result<Simulation> {
    Simulation::from_description(core, crate::built_in().into(), Default::default(), &mut Diagnostics::default())
}

/// For writing as SBML, which needs no plugin: the core of an SBML file that uses the fbc package. `None` for any other
/// file, and for one that cannot be read.
pub fn core_of_fbc_file(path: &Path) -> Option<Simulation> {
    let text = ecell_text::read(path).ok().filter(|text| text.contains("/fbc/version"))?;
    Format::detect(&text, path).ok().filter(|format| *format == Format::Sbml)?;
    load_core(ecell_sbml::read_core(&text, path, &mut Diagnostics::default())?).ok()
}

/// As EML, or else as EM. Neither needs the model's classes.
pub fn description(model: Description, is_eml: bool) -> Result<Export> {
    let mut warnings = ecell_sbml::only_in_document(&model);
    warnings.extend(only_in_cellml(&model));
    let model = model.into();
    let text = if is_eml { ecell_em::write_eml(&model) } else { ecell_em::write_em(&model) };
    Ok(Export { text: text.map_err(|problem| Error::Model(problem.into()))?, warnings })
}

/// The equations to generate code from, and what of the model's behaviour that code lacks.
pub fn equations_for_code(simulation: &mut Simulation) -> Result<(Equations, Diagnostics)> {
    let (equations, model) = (simulation.equations()?, simulation.description()?);
    let mut warnings = beyond_equations(&model, &equations, simulation.time(), "generated code");
    let stochastic = equations.reactions.iter().filter(|one| one.is_stochastic && one.propensity != one.rate);
    warnings.extend(omission(
        "generated code has the deterministic rates of these reactions, and not their propensities",
        stochastic.map(|reaction| (&reaction.process.id, &reaction.about.location)),
    ));
    Ok((equations, warnings))
}

/// A warning for each CellML file that the model was read from and that holds RDF, which a description does not.
fn only_in_cellml(model: &Description) -> impl Iterator<Item = Diagnostic> {
    model.systems.iter().filter_map(|system| {
        let text = system.meaning.metadata.as_ref()?.document.as_deref()?;
        let is_cellml = Format::detect(text, "".as_ref()) == Ok(Format::Cellml);
        let message = "the RDF metadata of the file is not written";
        (is_cellml && text.contains(RDF)).then(|| Diagnostic::warning(&system.location.at(0), message))
    })
}

/// Warnings for what no format of equations keeps.
fn beyond_equations(model: &Description, equations: &Equations, time: f64, format: &str) -> Diagnostics {
    let mut warnings = Diagnostics::default();
    let usual = stepper_class("ode", !equations.residuals.is_empty());
    let is_chosen = |stepper: &&Object| stepper.class != usual || !stepper.properties.is_empty();
    for stepper in model.steppers.iter().filter(is_chosen) {
        let settings: Vec<_> = stepper.properties.iter().map(|property| format!("`{}`", property.name)).collect();
        let settings = if settings.is_empty() { String::new() } else { format!(" with its {}", settings.join(", ")) };
        let message =
            format!("{format} has no Steppers, so the {} `{}`{settings} is not written", stepper.class, stepper.id);
        warnings.push(Diagnostic::warning(&stepper.location, message));
    }
    let reads_time = equations.nodes.iter().any(|node| matches!(node, Node::Time | Node::Delay(_)));
    if time != 0.0 && (reads_time || !equations.events.is_empty()) {
        let message = format!(
            "the values at time {time} become those at time 0; the time, the past and the state of events are not written"
        );
        warnings.push(Diagnostic::warning(&Location::default(), message).help("a checkpoint keeps them"));
    }
    warnings
}
