//! From version 1 to version 2. Version 1 holds plain models, in which formulas are text.

use super::convert::path;
use super::models::Storer;
use super::{version_1 as stored, version_2};
use ecell_model::Location;
use ecell_model::plain::{Model, Object, Property, System};
use std::sync::Arc;

impl From<stored::Model> for Model {
    fn from(stored::Model { files, steppers, systems }: stored::Model) -> Self {
        let files: Vec<Arc<str>> = files.into_iter().map(Arc::from).collect();
        let location = |(file, line): stored::Location| match file.and_then(|file| files.get(file as usize)) {
            Some(file) => Location::new(file.clone(), line),
            None => Location::default(),
        };
        let property = |(name, value, place): (_, stored::Value, _)| Property {
            name,
            value: value.into(),
            location: location(place),
        };
        let object = |one: stored::Object| Object {
            class: one.class,
            id: one.id,
            properties: one.properties.into_iter().map(property).collect(),
            location: location(one.location),
        };
        let objects = |all: Vec<_>| all.into_iter().map(object).collect();
        let system = |stored::System { own, variables, processes }| {
            let Object { class, id, properties, location } = object(own);
            let (variables, processes) = (objects(variables), objects(processes));
            System { path: path(&id), class, properties, variables, processes, location }
        };
        Self { steppers: objects(steppers), systems: systems.into_iter().map(system).collect() }
    }
}

impl From<stored::Checkpoint> for version_2::Checkpoint {
    fn from(old: stored::Checkpoint) -> Self {
        let mut storer = Storer::default();
        let origin = storer.model(&Model::from(old.origin).into());
        let mut start = |stored::Start { model, overridden, started }| version_2::Start {
            model: storer.model(&Model::from(model).into()),
            overridden,
            started,
        };
        let (outset, present) = (old.outset.map(&mut start), start(old.present));
        Self {
            seed: old.seed,
            is_seed_given: old.is_seed_given,
            run: old.run,
            generation: old.generation,
            relative_tolerance: old.relative_tolerance,
            absolute_tolerance: old.absolute_tolerance,
            amounts: None,
            // A run that has begun has taken its amounts for numbers of molecules.
            counts_molecules: old.has_begun.then_some(false),
            time: old.time,
            has_begun: old.has_begun,
            texts: storer.into_texts(),
            origin,
            outset,
            present,
            carry: old.carry,
            stops: Vec::new(),
            libraries: Vec::new(),
            files: Vec::new(),
            build: old.build,
            exact: old.exact,
        }
    }
}
