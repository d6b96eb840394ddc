//! Resolving a description, with every problem reported in one pass.

use super::properties::{Holder, REFERENCES};
use super::{Layout, ProcessEntry, Reference, StepperEntry, Structure, SystemEntry, VariableEntry};
use crate::Factory;
use crate::error::{list, suggest};
use crate::factory::Family;
use ecell_model::{
    Description, Diagnostic, Diagnostics, EntityKind, FullId, Kind, Location, N_A, Object, Polymorph, Property, System,
    SystemPath,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::fmt::Display;

impl Structure {
    /// `None` if an error was reported.
    pub(crate) fn new(mut model: Description, factory: &Factory, problems: &mut Diagnostics) -> Option<Self> {
        problems.report(order_systems(&mut model))?;
        // The classes of a library that is missing would only be so many unknown names.
        problems.extend(super::requirements::unmet(&model, factory));
        (!problems.has_errors()).then_some(())?;
        let root = &mut model.systems[0];
        if !root.variables.iter().any(|variable| variable.id == "SIZE") {
            root.variables.push(Object::implicit_size(&root.location));
        }
        let mut structure = Self {
            model: Description::default(),
            systems: Vec::new(),
            variables: Vec::new(),
            processes: Vec::new(),
            steppers: Vec::new(),
            layout: Layout::default(),
            couplings: FxHashMap::default(),
            paths: model.systems.iter().enumerate().map(|(i, system)| (system.path.clone(), i)).collect(),
            names: Default::default(),
        };
        let mut loader =
            Loader { model: &model, factory, problems, steppers: FxHashMap::default(), unknown: FxHashSet::default() };
        structure.steppers =
            model.steppers.iter().enumerate().filter_map(|(i, stepper)| loader.stepper(i, stepper)).collect();
        model.systems.iter().for_each(|system| loader.system(system, &mut structure));
        (0..model.systems.len()).for_each(|system| loader.processes(system, &mut structure));
        structure.layout = Layout { variables: structure.variables.len(), processes: structure.processes.len() };
        for system in (1..structure.systems.len()).rev() {
            let SystemEntry { parent, end, .. } = structure.systems[system];
            structure.systems[parent].end = structure.systems[parent].end.max(end);
        }
        let mut structure = (!problems.has_errors()).then_some(Self { model, ..structure })?;
        structure.resolve_paths(problems);
        structure.convert_declared(problems);
        structure.couple(problems);
        (!problems.has_errors()).then_some(structure)
    }
}

/// How EM gives a System that volume.
pub(crate) fn size_example(litres: &ecell_model::Value) -> String {
    format!("`Variable Variable( SIZE ) {{ Value {}; }}`, in litres", litres.to_text().unwrap_or_default())
}

/// Puts the Systems in creation order.
fn order_systems(model: &mut Description) -> Result<(), Diagnostic> {
    let mut children: FxHashMap<Option<SystemPath>, Vec<System>> = FxHashMap::default();
    let (mut seen, first) = (FxHashSet::default(), model.steppers.first().map(|stepper| stepper.location.at(0)));
    for system in std::mem::take(&mut model.systems) {
        if !seen.insert(system.path.clone()) {
            return Err(Diagnostic::error(&system.location, format!("the System {} is defined twice", system.path)));
        }
        children.entry(system.path.parent()).or_default().push(system);
    }
    let no_root = || {
        Diagnostic::error(&first.unwrap_or_default(), "the model has no root System").help("add `System System( / )`")
    };
    let mut stack = children.remove(&None).ok_or_else(no_root)?;
    while let Some(system) = stack.pop() {
        stack.extend(children.remove(&Some(system.path.clone())).into_iter().flatten().rev());
        model.systems.push(system);
    }
    match children.values().flatten().min_by_key(|system| &system.path) {
        Some(orphan) => {
            Err(Diagnostic::error(&orphan.location, format!("the parent of the System {} is not defined", orphan.path)))
        }
        None => Ok(()),
    }
}

struct Loader<'a> {
    model: &'a Description,
    factory: &'a Factory,
    problems: &'a mut Diagnostics,
    steppers: FxHashMap<&'a str, usize>,
    /// Classes that have been reported once.
    unknown: FxHashSet<&'a str>,
}

impl<'a> Loader<'a> {
    fn error(&mut self, location: &Location, owner: &dyn Display, (message, help): (String, Option<String>)) {
        self.problems.push(Diagnostic::error(location, format!("{owner}: {message}")).maybe_help(help));
    }

    fn class(&mut self, object: &'a Object, family: Family) -> Option<&'a std::sync::Arc<crate::Class>> {
        if self.unknown.contains(object.class.as_str()) {
            return None;
        }
        let class = self.problems.report(self.factory.resolve(&object.class, family, &object.location));
        if class.is_none() {
            self.unknown.insert(&object.class);
        }
        class
    }

    /// Checks that every property can be loaded.
    fn check(&mut self, holder: Holder, properties: &[Property], owner: &dyn Display) {
        for Property { name, value, location } in properties {
            let problem = match holder.info(name) {
                _ if matches!(holder, Holder::System) && matches!(&**name, "Size" | "SIZE" | "Volume") => (
                    format!("{name} cannot be set on a System"),
                    Some(format!("give it a Variable: {}", size_example(value))),
                ),
                None if name == "Kind" && matches!(holder, Holder::Variable) => {
                    let kinds = Kind::ALL.iter().filter(|kind| kind.holder() == EntityKind::Variable);
                    (
                        format!("its Kind is `{}`", value.to_text().unwrap_or_default()),
                        Some(format!("use one of: {}", list(kinds))),
                    )
                }
                None => holder.unknown(name, &[]),
                Some(info) if !info.is_stored => (format!("{name} cannot be set in a model"), Some("remove it".into())),
                Some(info) if info.kind == crate::PropertyType::Polymorph => continue,
                Some(info) if info.kind == crate::PropertyType::String && value.is_text() => continue,
                Some(info) => match info.convert(&value.plain()) {
                    Ok(_) => continue,
                    Err(message) if holder.declared(name).is_none() => {
                        (message, Some("a property that the class does not declare is a numeric parameter".into()))
                    }
                    Err(message) => (message, None),
                },
            };
            self.error(location, owner, problem);
        }
    }

    fn stepper(&mut self, index: usize, object: &'a Object) -> Option<StepperEntry> {
        let owner = format_args!("Stepper {}", object.id);
        if self.steppers.insert(&object.id, index).is_some() {
            self.error(&object.location, &owner, ("it is defined twice".into(), Some("rename one".into())));
        }
        let class = self.class(object, Family::Stepper)?;
        let holder = Holder::Plugin(class);
        self.check(holder, &object.properties, &owner);
        let read = |name| holder.read(&object.properties, name).unwrap_or_default();
        let real = |name| read(name).to_real().unwrap_or_default();
        let seed = match read("RngSeed").to_string().as_str() {
            "TIME" | "" => None,
            "DEFAULT" => Some(0),
            text => text.parse().ok().or_else(|| {
                let problem = (format!("RngSeed is `{text}`"), Some("use a whole number, TIME or DEFAULT".into()));
                self.error(&object.location, &owner, problem);
                None
            }),
        };
        Some(StepperEntry {
            class: class.clone(),
            traits: class.stepper_traits()?,
            priority: read("Priority").to_integer().unwrap_or_default(),
            step_interval: real("StepInterval"),
            min_step_interval: real("MinStepInterval"),
            max_step_interval: real("MaxStepInterval"),
            seed,
        })
    }

    /// `None` if the properties name no Stepper.
    fn stepper_of(&mut self, properties: &[Property], owner: &dyn Display) -> Option<usize> {
        let property = properties.iter().find(|property| property.name == "StepperID")?;
        let id = property.value.to_text().ok().filter(|id| !id.is_empty())?;
        self.steppers.get(id.as_str()).copied().or_else(|| {
            let known = self.model.steppers.iter().map(|stepper| &stepper.id);
            let help = format!("define it, or use one of: {}", list(known));
            self.error(&property.location, owner, (format!("there is no Stepper `{id}`"), Some(help)));
            Some(0)
        })
    }

    fn system(&mut self, system: &System, structure: &mut Structure) {
        let (index, owner) = (structure.systems.len(), FullId::of_system(&system.path));
        if !system.path.is_root() && !matches!(system.class.as_str(), "System" | "CompartmentSystem") {
            self.error(
                &system.location,
                &owner,
                (format!("unknown class `{}`", system.class), Some("use `System`".into())),
            );
        }
        self.check(Holder::System, &system.properties, &owner);
        let stepper = self.stepper_of(&system.properties, &owner).unwrap_or_else(|| {
            let help = "every System needs one, as in `StepperID main;`".into();
            self.error(&system.location, &owner, ("it has no StepperID".into(), Some(help)));
            0
        });
        let (first_variable, mut variables) = (structure.variables.len(), FxHashMap::default());
        for object in &system.variables {
            let owner = format_args!("Variable:{}:{}", system.path, object.id);
            if variables.insert(object.id.as_str().into(), structure.variables.len()).is_some() {
                self.error(&object.location, &owner, ("it is defined twice".into(), Some("rename one".into())));
            }
            structure.variables.push(self.variable(index, object, &owner));
        }
        let parent = system.path.parent().map_or(0, |parent| structure.paths[&parent]);
        let size = variables.get("SIZE").copied().unwrap_or_else(|| structure.systems[parent].size);
        let number = |name| Holder::System.read(&system.properties, name).and_then(|value| value.to_real().ok());
        let (outer, outer_scale) =
            structure.systems.get(parent).map_or((0, 1.0), |outer| (outer.module, outer.time_scale));
        let module = if number("IsModule").is_some_and(|flag| flag != 0.0) { index } else { outer };
        let (time_scale, end) = (outer_scale * number("TimeScale").unwrap_or(1.0), index + 1);
        let first_process = 0;
        let entry =
            SystemEntry { parent, size, stepper, module, time_scale, end, first_variable, first_process, variables };
        structure.systems.push(entry);
    }

    fn variable(&mut self, system: usize, object: &Object, owner: &dyn Display) -> VariableEntry {
        if object.class != "Variable" {
            self.error(
                &object.location,
                owner,
                (format!("unknown class `{}`", object.class), Some("use `Variable`".into())),
            );
        }
        self.check(Holder::Variable, &object.properties, owner);
        let mut entry = VariableEntry { system, declared: 0.0, per_size: None, is_fixed: false };
        for Property { name, value, .. } in &object.properties {
            let number = || value.to_real().unwrap_or_default();
            match name.as_str() {
                "Value" => (entry.declared, entry.per_size) = (number(), None),
                "NumberConc" => (entry.declared, entry.per_size) = (number(), Some(1.0)),
                "MolarConc" => (entry.declared, entry.per_size) = (number(), Some(N_A)),
                "Fixed" => entry.is_fixed = number() != 0.0,
                _ => {}
            }
        }
        entry
    }

    fn processes(&mut self, index: usize, structure: &mut Structure) {
        let (system, mut ids) = (&self.model.systems[index], FxHashSet::default());
        structure.systems[index].first_process = structure.processes.len();
        for object in &system.processes {
            let owner = format_args!("Process:{}:{}", system.path, object.id);
            if !ids.insert(&object.id) {
                self.error(&object.location, &owner, ("it is defined twice".into(), Some("rename one".into())));
            }
            let stepper = self.stepper_of(&object.properties, &owner).unwrap_or(structure.systems[index].stepper);
            let references = self.references(index, object, structure, &owner);
            let Some(class) = self.class(object, Family::Process) else { continue };
            self.check(Holder::Plugin(class), &object.properties, &owner);
            let priority = object.get("Priority").and_then(|priority| priority.to_integer().ok()).unwrap_or(0);
            structure.processes.push(ProcessEntry {
                system: index,
                class: class.clone(),
                stepper,
                priority,
                references,
            });
        }
    }

    fn references(
        &mut self,
        system: usize,
        object: &Object,
        structure: &Structure,
        owner: &dyn Display,
    ) -> Vec<Reference> {
        let Some(property) = object.properties.iter().find(|property| property.name == REFERENCES) else {
            return Vec::new();
        };
        let (mut references, mut unnamed) = (Vec::new(), 0);
        for item in property.value.items() {
            match self.reference(system, item, structure) {
                Ok((written, mut reference)) => {
                    if &*reference.name == "_" {
                        reference.name = format!("___{unnamed:03}").into();
                        unnamed += 1;
                    }
                    references.push((written, reference));
                }
                Err(problem) => self.error(&property.location, owner, problem),
            }
        }
        references.sort_by(|(a_id, a), (b_id, b)| a.coefficient.total_cmp(&b.coefficient).then_with(|| a_id.cmp(b_id)));
        references.into_iter().map(|(_, reference)| reference).collect()
    }

    /// The FullID as written, and the reference.
    fn reference<'i>(
        &self,
        system: usize,
        item: &'i Polymorph,
        structure: &Structure,
    ) -> Result<(&'i str, Reference), (String, Option<String>)> {
        let malformed = || (format!("`{item}` is not a reference"), Some("write [ name FullID coefficient ]".into()));
        let Polymorph::Tuple(fields) = item else { return Err(malformed()) };
        let [name, Polymorph::String(written), rest @ ..] = &fields[..] else { return Err(malformed()) };
        let number = |i: usize, default| {
            rest.get(i).map_or(Some(default), |field| field.to_real().ok()).filter(|x| x.is_finite())
        };
        let (coefficient, accessor) = number(0, 0.0).zip(number(1, 1.0)).ok_or_else(malformed)?;
        let variable = self.referenced(system, written, structure)?;
        // Adding 0 turns -0 into 0, which sorts after it.
        let reference = Reference {
            name: if let Polymorph::String(name) = name { name.as_str().into() } else { name.to_string().into() },
            variable,
            coefficient: coefficient + 0.0,
            is_accessor: accessor != 0.0,
        };
        Ok((written, reference))
    }

    fn referenced(
        &self,
        system: usize,
        written: &str,
        structure: &Structure,
    ) -> Result<usize, (String, Option<String>)> {
        // Most are written in full or with `.`, and need no parsing.
        if let Some((path, id)) = written.split_once(':').and_then(|(_, rest)| rest.split_once(':'))
            && let Some(&home) = if path == "." { Some(&system) } else { structure.paths.get(path) }
            && let Some(&variable) = structure.systems[home].variables.get(id)
        {
            return Ok(variable);
        }
        let id = FullId::of_reference(written, &self.model.systems[system].path)
            .map_err(|error| (error.to_string(), None))?;
        structure.find_variable(&id).ok_or_else(|| {
            let known = self
                .model
                .systems
                .iter()
                .flat_map(|system| system.variables.iter().map(move |variable| (system, variable)));
            let nearest = || match known.clone().find(|(_, variable)| variable.id == id.id) {
                Some((system, _)) => Some(format!("did you mean `Variable:{}:{}`?", system.path, id.id)),
                None => suggest(&id.id, known.clone().map(|(_, variable)| &variable.id)),
            };
            // Searching every name for each of thousands of errors would take minutes.
            let help = (self.problems.iter().len() < 20).then(nearest).flatten();
            (format!("it refers to {id}, which does not exist"), help.or_else(|| Some("define that Variable".into())))
        })
    }
}
