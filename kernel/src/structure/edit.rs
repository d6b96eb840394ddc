//! Changes to a description. It need not be whole in between; it is checked when it is compiled.

use super::properties::{Holder, is_amount};
use crate::factory::Family;
use crate::{Error, Factory, Result};
use ecell_model::{Description, EntityKind, FullId, Location, Object, Polymorph, Property, System, SystemPath};

/// An entity or a Stepper, by name.
#[derive(Clone, Debug)]
pub(crate) enum Address {
    Entity(FullId),
    Stepper(String),
}

impl std::fmt::Display for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Entity(id) => id.fmt(f),
            Self::Stepper(id) => write!(f, "Stepper:{id}"),
        }
    }
}

impl Address {
    /// Reads a FullID or `Stepper:ID`, and the property after it if there is one. Relative paths start at `from`.
    pub(crate) fn parse<'n>(name: &'n str, from: &SystemPath) -> Result<(Self, Option<&'n str>)> {
        let invalid = |error| Error::name(format!("{error}"), None);
        match name.split(':').map(str::trim).collect::<Vec<_>>()[..] {
            ["Stepper", id, ref rest @ ..] => Ok((Self::Stepper(id.into()), rest.first().copied())),
            [kind, path, id, ref rest @ ..] => {
                let path = if path.is_empty() { SystemPath::root() } else { from.join(path).map_err(invalid)? };
                Ok((Self::Entity(format!("{kind}:{path}:{id}").parse().map_err(invalid)?), rest.first().copied()))
            }
            _ => Err(Error::name(format!("`{name}` is neither a FullID nor `Stepper:ID`"), None)),
        }
    }

    fn missing(&self) -> Error {
        Error::name(format!("the model has no `{self}`"), None)
    }
}

fn system<'m>(model: &'m mut Description, path: &SystemPath) -> Result<&'m mut System> {
    let missing = || Address::Entity(FullId::of_system(path)).missing();
    model.systems.iter_mut().find(|system| system.path == *path).ok_or_else(missing)
}

/// The list that holds or would hold something other than a System, and its ID there.
fn siblings<'m, 'a>(model: &'m mut Description, address: &'a Address) -> Result<(&'m mut Vec<Object>, &'a str)> {
    match address {
        Address::Stepper(id) => Ok((&mut model.steppers, id)),
        Address::Entity(id) if id.kind == EntityKind::Variable => Ok((&mut system(model, &id.path)?.variables, &id.id)),
        Address::Entity(id) => Ok((&mut system(model, &id.path)?.processes, &id.id)),
    }
}

fn system_path(address: &Address) -> Option<SystemPath> {
    if let Address::Entity(id) = address { id.system_path() } else { None }
}

pub(super) fn holder<'f>(factory: &'f Factory, address: &Address, class: &str) -> Result<Holder<'f>> {
    let family = match address {
        Address::Entity(id) if id.kind == EntityKind::System => return Ok(Holder::System),
        Address::Entity(id) if id.kind == EntityKind::Variable => return Ok(Holder::Variable),
        Address::Entity(_) => Family::Process,
        _ => Family::Stepper,
    };
    factory
        .resolve(class, family, &Location::default())
        .map(Holder::Plugin)
        .map_err(|problem| Error::Name(problem.into()))
}

/// The properties at an address, with what gives them their meaning.
pub(crate) fn properties<'m, 'f>(
    model: &'m mut Description,
    factory: &'f Factory,
    address: &Address,
) -> Result<(&'m mut Vec<Property>, Holder<'f>)> {
    if let Some(path) = system_path(address) {
        return Ok((&mut system(model, &path)?.properties, Holder::System));
    }
    let (objects, id) = siblings(model, address)?;
    let object = objects.iter_mut().rfind(|object| object.id == id).ok_or_else(|| address.missing())?;
    Ok((&mut object.properties, holder(factory, address, &object.class)?))
}

/// Replaces a property, or adds it at the end. Of a Variable's Value and concentrations only the last is kept.
pub(crate) fn put(properties: &mut Vec<Property>, holder: Holder, name: &str, value: Polymorph) {
    if matches!(holder, Holder::Variable) && is_amount(name) {
        properties.retain(|property| property.name == name || !is_amount(&property.name));
    }
    match properties.iter_mut().find(|property| property.name == name) {
        Some(property) => property.value = value.into(),
        None => properties.push(Property { name: name.into(), value: value.into(), location: Location::default() }),
    }
}

pub(crate) fn set(
    model: &mut Description,
    factory: &Factory,
    address: &Address,
    name: &str,
    value: &Polymorph,
) -> Result {
    let (properties, holder) = properties(model, factory, address)?;
    let Some(info) = holder.info(name) else {
        let (message, help) = holder.unknown(name, properties);
        return Err(Error::name(format!("{address}: {message}"), help));
    };
    if !info.is_stored {
        return Err(Error::argument(format!("{address}: {name} cannot be set")));
    }
    let value = info.convert(value).map_err(|message| Error::argument(format!("{address}: {message}")))?;
    if info.is_path {
        // It was not written in the model's file, so it does not start there.
        properties.retain(|property| property.name != name);
    }
    put(properties, holder, name, value);
    Ok(())
}

fn add(model: &mut Description, address: &Address, object: Object) -> Result {
    let (objects, id) = siblings(model, address)?;
    if id.is_empty() || objects.iter().any(|object| object.id == id) {
        return Err(Error::argument(format!("{address} needs an ID that is not in use")));
    }
    objects.push(Object { id: id.into(), ..object });
    Ok(())
}

/// Checks that a System can be made at `path`, and gives its parent's StepperID.
fn vacancy(model: &mut Description, path: &SystemPath) -> Result<String> {
    let parent = path.parent().filter(|_| model.systems.iter().all(|system| system.path != *path));
    let parent = parent.ok_or_else(|| Error::argument(format!("the System {path} exists already")))?;
    let stepper = Holder::System.read(&system(model, &parent)?.properties, "StepperID");
    Ok(stepper.unwrap_or_default().to_string())
}

/// A new System starts with its parent's StepperID.
pub(crate) fn create(model: &mut Description, factory: &Factory, class: &str, address: &Address) -> Result {
    match (holder(factory, address, class)?, class) {
        (Holder::Plugin(_), _) | (Holder::Variable, "Variable") => {
            add(model, address, Object::new(class, "", Location::default()))
        }
        (Holder::System, "System" | "CompartmentSystem") => {
            let path = system_path(address).ok_or_else(|| address.missing())?;
            let stepper = vacancy(model, &path)?;
            model.systems.push(System::new(path, &stepper, Location::default()));
            Ok(())
        }
        _ => Err(Error::argument(format!("{address} cannot be of the class `{class}`"))),
    }
}

fn is_within(path: &SystemPath, top: &SystemPath) -> bool {
    top.is_root()
        || path.as_str().strip_prefix(top.as_str()).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// References are copied as written, so relative ones follow the copy.
pub(crate) fn copy(model: &mut Description, from: &Address, to: &Address) -> Result {
    let kind = |address: &Address| if let Address::Entity(id) = address { Some(id.kind) } else { None };
    if kind(from) != kind(to) {
        return Err(Error::argument(format!("{from} cannot be copied to {to}, which is of another kind")));
    }
    let (Some(source), Some(target)) = (system_path(from), system_path(to)) else {
        let (objects, id) = siblings(model, from)?;
        let object = objects.iter().find(|object| object.id == id).ok_or_else(|| from.missing())?.clone();
        return add(model, to, object);
    };
    system(model, &source)?;
    vacancy(model, &target)?;
    let moved = |system: &System| {
        let path = target.join(&format!("./{}", &system.path.as_str()[source.as_str().len()..])).ok()?;
        Some(System { path, ..system.clone() })
    };
    let copies: Vec<_> =
        model.systems.iter().filter(|system| is_within(&system.path, &source)).filter_map(moved).collect();
    model.systems.extend(copies);
    Ok(())
}

pub(crate) fn remove(model: &mut Description, address: &Address) -> Result {
    if let Some(path) = system_path(address) {
        if system(model, &path)?.path.is_root() {
            return Err(Error::argument("the root System cannot be removed"));
        }
        model.systems.retain(|system| !is_within(&system.path, &path));
        return Ok(());
    }
    let (objects, id) = siblings(model, address)?;
    objects.remove(objects.iter().position(|object| object.id == id).ok_or_else(|| address.missing())?);
    Ok(())
}
