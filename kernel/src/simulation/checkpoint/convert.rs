//! Between the kernel's types and the stored ones.

use super::version_1 as stored;
use super::version_2::Stops;
use crate::run::{CarriedEvent, CarriedEvents, Record, Series};
use crate::simulation::carry::Carry;
use crate::simulation::stepper_states::{Saved, StepperStates};
use ecell_model::{EntityKind, FullId, Polymorph, SystemPath};
use std::collections::{BTreeMap, BTreeSet};

fn entity(id: &FullId) -> stored::Entity {
    (id.path.to_string(), id.id.clone())
}

/// Parsing it would drop blanks.
pub(super) fn path(text: &str) -> SystemPath {
    text.split('/').filter(|id| !id.is_empty()).fold(SystemPath::root(), |path, id| path.child(id))
}

fn full_id(kind: EntityKind, (system, id): stored::Entity) -> FullId {
    FullId::new(kind, path(&system), id)
}

pub(super) fn store_variables(ids: &BTreeSet<FullId>) -> Vec<stored::Entity> {
    ids.iter().map(entity).collect()
}

pub(super) fn load_variables(entities: Vec<stored::Entity>) -> BTreeSet<FullId> {
    entities.into_iter().map(|entity| full_id(EntityKind::Variable, entity)).collect()
}

impl From<&Polymorph> for stored::Value {
    fn from(value: &Polymorph) -> Self {
        match value {
            Polymorph::Real(number) => Self::Real(*number),
            Polymorph::Integer(number) => Self::Integer(*number),
            Polymorph::String(text) => Self::String(text.clone()),
            Polymorph::Tuple(items) => Self::Tuple(items.iter().map(Self::from).collect()),
            Polymorph::None => Self::None,
        }
    }
}

impl From<stored::Value> for Polymorph {
    fn from(value: stored::Value) -> Self {
        match value {
            stored::Value::Real(number) => Self::Real(number),
            stored::Value::Integer(number) => Self::Integer(number),
            stored::Value::String(text) => Self::String(text),
            stored::Value::Tuple(items) => Self::Tuple(items.into_iter().map(Self::from).collect()),
            stored::Value::None => Self::None,
        }
    }
}

pub(super) fn store_carry(carry: Carry) -> stored::Carry {
    let event = |((process, position), CarriedEvent { trigger, pending })| stored::Event {
        process,
        position: position as u32,
        trigger,
        pending,
    };
    let record = |(id, record): (&FullId, &Record)| stored::Record {
        variable: entity(id),
        initial: record.initial,
        span: record.span,
        pieces: record.pieces().collect(),
    };
    let clock =
        |(stepper, Saved { class, step_interval, state })| stored::Clock { stepper, class, step_interval, state };
    stored::Carry {
        events: carry.events.0.into_iter().map(event).collect(),
        records: carry.records.iter().map(record).collect(),
        clocks: carry.steppers.0.into_iter().map(clock).collect(),
        states: carry.states.into_iter().map(|(id, state)| (entity(&id), state)).collect(),
    }
}

/// `None` if it is damaged.
pub(super) fn load_carry(carry: stored::Carry) -> Option<Carry> {
    let event = |stored::Event { process, position, trigger, pending }| {
        ((process, position as usize), CarriedEvent { trigger, pending })
    };
    let record = |stored::Record { variable, initial, span, pieces }| {
        Some((full_id(EntityKind::Variable, variable), Record::new(initial, span, pieces.into_iter())?))
    };
    let clock =
        |stored::Clock { stepper, class, step_interval, state }| (stepper, Saved { class, step_interval, state });
    Some(Carry {
        events: CarriedEvents(carry.events.into_iter().map(event).collect()),
        records: carry.records.into_iter().map(record).collect::<Option<_>>()?,
        steppers: StepperStates(carry.clocks.into_iter().map(clock).collect()),
        states: carry.states.into_iter().map(|(id, state)| (full_id(EntityKind::Process, id), state)).collect(),
        ..Carry::default()
    })
}

pub(super) fn store_stops(stops: &BTreeMap<FullId, Vec<Series>>) -> Stops {
    stops.iter().map(|(id, all)| (entity(id), all.iter().map(|it| (it.first, it.period)).collect())).collect()
}

pub(super) fn load_stops(stops: Stops) -> BTreeMap<FullId, Vec<Series>> {
    let series = |all: Vec<_>| all.into_iter().map(|(first, period)| Series { first, period }).collect();
    stops.into_iter().map(|(id, all)| (full_id(EntityKind::Process, id), series(all))).collect()
}
