//! From the names that users type to properties.

use super::edit::Address;
use super::{Owner, Structure};
use crate::error::{list, suggest};
use crate::{Error, Result};
use ecell_model::names::{Found, Namespace, Naming};
use ecell_model::{EntityKind, FullId, Polymorph};
use rustc_hash::FxHashMap;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Target {
    pub(crate) owner: Owner,
    pub(crate) property: String,
}

/// `profile[3]` as `profile` and 3.
pub(crate) fn split_element(name: &str) -> Option<(&str, usize)> {
    let (array, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    Some((array, index.parse().ok()?))
}

/// A name that more than this many share is not worth the search for a short name.
const COMMON: usize = 32;

/// Owners by name, ascending.
pub(super) type Index = FxHashMap<Box<str>, Vec<Owner>>;

impl Namespace for Structure {
    type Place = usize;

    fn named(&self, name: &str, naming: Naming, scope: usize) -> Vec<Owner> {
        let mut owners: Vec<_> = self.within(name, naming, scope).collect();
        // The SIZE that a model's root gets for want of one must not hide those that the model has.
        if scope == 0 && owners.len() > 1 && self.variable(self.systems[0].size).meaning.is_unnamed {
            owners.retain(|&owner| owner != Owner::Variable(self.systems[0].size));
        }
        owners
    }

    fn home(&self, owner: Owner) -> Option<usize> {
        Some(match owner {
            Owner::Variable(variable) => self.variables[variable].system,
            Owner::Process(process) => self.processes[process].system,
            Owner::System(system) => self.systems[system].parent,
            Owner::Stepper(_) => 0,
        })
    }

    fn module(&self, id: &str, scope: usize) -> Option<usize> {
        let system = *self.paths.get(&self.system(scope).path.child(id))?;
        (self.systems[system].module == system && self.systems[system].parent == scope && system != 0).then_some(system)
    }

    /// A composition's own Variables are its buses and ports.
    fn reserved(&self, name: &str, scope: usize) -> Option<Found<usize>> {
        let variable = self.systems[scope].variables.get(name).filter(|_| self.is_composition(scope))?;
        Some((Owner::Variable(*variable), None))
    }

    fn having(&self, name: &str, owners: &[Owner]) -> Vec<Owner> {
        let has_it = |&owner: &Owner| {
            self.holder(owner).declared(name).is_some()
                || self.properties(owner).iter().any(|property| property.name == name)
        };
        owners.iter().copied().filter(has_it).collect()
    }
}

impl Structure {
    fn index(&self, naming: Naming) -> &Index {
        self.names[naming as usize].get_or_init(|| {
            let mut index = Index::default();
            let mut add = |name: &str, owner| {
                let owners: &mut Vec<_> = index.entry(name.into()).or_default();
                if owners.last() != Some(&owner) {
                    owners.push(owner);
                }
            };
            let owners = ((0..self.variables.len()).map(Owner::Variable))
                .chain((0..self.processes.len()).map(Owner::Process))
                .chain((1..self.systems.len()).map(Owner::System))
                .chain((0..self.steppers.len()).map(Owner::Stepper));
            for owner in owners {
                match owner {
                    _ if naming == Naming::Display => {
                        self.text(owner, "Name").iter().for_each(|name| add(name.trim(), owner))
                    }
                    Owner::Variable(variable) => {
                        let object = self.variable(variable);
                        add(&object.id, owner);
                        let aliases = object.get("Aliases").map_or(&[][..], |aliases| aliases.items());
                        aliases.iter().for_each(|alias| add(&alias.to_string(), owner));
                    }
                    Owner::Process(process) => {
                        let object = self.process(process);
                        add(&object.id, owner);
                        let aliases = object.get("Aliases").map_or(&[][..], |aliases| aliases.items());
                        let names = aliases.iter().filter(|alias| matches!(alias, Polymorph::String(_)));
                        names.for_each(|alias| add(&alias.to_string(), owner));
                    }
                    Owner::System(system) => add(self.system(system).path.id(), owner),
                    Owner::Stepper(stepper) => add(&self.model.steppers[stepper].id, owner),
                }
            }
            index
        })
    }

    pub(crate) fn owner_name(&self, owner: Owner) -> String {
        self.address(owner).to_string()
    }

    pub(crate) fn address(&self, owner: Owner) -> Address {
        match owner {
            Owner::Variable(variable) => Address::Entity(self.variable_id(variable)),
            Owner::Process(process) => Address::Entity(self.process_id(process)),
            Owner::System(system) => Address::Entity(FullId::of_system(&self.system(system).path)),
            Owner::Stepper(stepper) => Address::Stepper(self.model.steppers[stepper].id.clone()),
        }
    }

    pub(crate) fn find(&self, id: &FullId) -> Option<Owner> {
        match id.kind {
            EntityKind::Variable => self.find_variable(id).map(Owner::Variable),
            EntityKind::System => self.paths.get(&id.system_path()?).copied().map(Owner::System),
            EntityKind::Process => {
                let system = *self.paths.get(&id.path)?;
                let is_it = |owner: &Owner| matches!(owner, Owner::Process(_)) && self.home(*owner) == Some(system);
                self.within(&id.id, Naming::Id, system).find(is_it)
            }
        }
    }

    pub(crate) fn stepper_named(&self, id: &str) -> Option<usize> {
        self.model.steppers.iter().position(|stepper| stepper.id == id)
    }

    /// The owners of a bare name within a System, Variables first. Those of one kind have consecutive numbers.
    fn within(&self, name: &str, naming: Naming, scope: usize) -> impl Iterator<Item = Owner> + Clone + use<'_> {
        let owners = self.index(naming).get(name).map_or(&[][..], Vec::as_slice);
        let (first, after) = (&self.systems[scope], self.systems.get(self.systems[scope].end));
        let ranges = [
            Owner::Variable(first.first_variable)..Owner::Variable(after.map_or(usize::MAX, |s| s.first_variable)),
            Owner::Process(first.first_process)..Owner::Process(after.map_or(usize::MAX, |s| s.first_process)),
            Owner::System(scope + 1)..Owner::System(first.end),
            Owner::Stepper(0)..Owner::Stepper(if scope == 0 { usize::MAX } else { 0 }),
        ];
        let position = move |bound: Owner| owners.partition_point(|&owner| owner < bound);
        ranges.into_iter().flat_map(move |range| &owners[position(range.start)..position(range.end)]).copied()
    }

    /// Whether a System holds modules. Its own Variables are then buses and ports.
    fn is_composition(&self, system: usize) -> bool {
        system + 1 < self.systems[system].end && self.systems[system + 1].module == system + 1
    }

    /// The entity or Stepper that a name stands for, and the property if it names one.
    pub(crate) fn locate(&self, name: &str) -> Result<(Owner, Option<String>)> {
        if let Some(mut parts) = name.strip_prefix("Stepper:").map(|rest| rest.split(':')) {
            let id = parts.next().unwrap_or_default();
            let stepper = self.stepper_named(id).ok_or_else(|| self.unknown(name, id))?;
            return Ok((Owner::Stepper(stepper), parts.next().map(Into::into)));
        }
        let by_full_id = (name.matches(':').count() >= 2).then(|| {
            let id: FullId = name.parse().map_err(|error| Error::name(format!("{error}"), None))?;
            let owner = self.find(&id).ok_or_else(|| self.unknown(&id.to_string(), &id.id))?;
            Ok((owner, name.split(':').nth(3).map(|property| property.trim().into())))
        });
        if let Some(found @ Ok(_)) = by_full_id {
            return found;
        }
        // A display name may hold colons.
        let mut candidates = self.candidates(name, 0);
        if candidates.len() > 1 {
            let names = list(candidates.iter().map(|(owner, _)| self.short_owner_name(*owner)));
            return Err(Error::name(format!("`{name}` is ambiguous"), Some(format!("use one of {names}"))));
        }
        candidates.pop().map(Ok).or(by_full_id).unwrap_or_else(|| Err(self.unknown(name, name)))
    }

    fn unknown(&self, name: &str, bare: &str) -> Error {
        let (ids, named) = (self.index(Naming::Id), |name, scope| self.within(name, Naming::Id, scope));
        let is_offered = |owners: &[Owner]| !owners.iter().all(|&owner| self.meaning(owner).is_unnamed);
        let all =
            || ids.iter().chain(self.index(Naming::Display)).filter(|entry| is_offered(entry.1)).map(|entry| entry.0);
        let help = match (ids.get(bare), bare.split_once('.')) {
            (Some(owners), _) => {
                Some(format!("did you mean {}?", list(owners.iter().map(|&owner| self.owner_name(owner)))))
            }
            (_, Some((head, rest))) => match named(head, 0).last() {
                Some(Owner::System(system)) => {
                    let inside = all().filter(|name| named(name, system).next().is_some());
                    suggest(bare, inside.map(|name| format!("{head}.{name}")))
                }
                Some(owner) => self.holder(owner).unknown(rest, self.properties(owner)).1,
                None => suggest(bare, all()).or_else(|| suggest(head, all())),
            },
            _ => suggest(bare, all()),
        };
        let offered = (0..self.variables.len()).filter(|&variable| is_offered(&[Owner::Variable(variable)]));
        let some = || format!("it has {}", list(offered.map(|variable| self.short_name(variable))));
        Error::name(format!("the model has no `{name}`"), Some(help.unwrap_or_else(some)))
    }

    pub(crate) fn is_array(&self, Target { owner, property }: &Target) -> bool {
        self.holder(*owner).own(property).is_some_and(|info| info.is_array)
    }

    /// [`Structure::resolve`] for a column, which may be an element of an array.
    pub(crate) fn resolve_column(&self, name: &str) -> Result<Target> {
        let element = split_element(name.trim()).and_then(|(array, index)| {
            let array = self.resolve(array).ok().filter(|array| self.is_array(array))?;
            Some(Target { property: format!("{}[{index}]", array.property), ..array })
        });
        element.map_or_else(|| self.resolve(name), Ok)
    }

    pub(crate) fn resolve(&self, name: &str) -> Result<Target> {
        let name = name.trim();
        let moved =
            name.split_once(".[").filter(|_| !name.starts_with('[')).map(|(module, rest)| format!("[{module}.{rest}"));
        let inner = moved.as_deref().unwrap_or(name).strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let (found, inner) = match inner.map(|inner| self.locate(inner)) {
            Some(Ok(found)) => (found, inner),
            // A display name may be in brackets itself.
            Some(Err(error)) => (self.locate(name).map_err(|_| error)?, None),
            None => (self.locate(name)?, None),
        };
        let (owner, property) = match (found, inner) {
            ((owner @ Owner::Variable(_), None), Some(_)) => (owner, "NumberConc".into()),
            (_, Some(inner)) => {
                return Err(Error::name(format!("`{inner}` is not a Variable, so it has no concentration"), None));
            }
            ((owner, Some(property)), _) => (owner, property),
            ((Owner::System(system), None), _) => (Owner::Variable(self.systems[system].size), "Value".into()),
            ((owner @ Owner::Variable(_), None), _) => (owner, "Value".into()),
            ((owner, None), _) => (owner, "Activity".into()),
        };
        if self.holder(owner).info(&property).is_none() {
            return Err(self.unknown_property(owner, &property));
        }
        Ok(Target { owner, property })
    }

    pub(crate) fn unknown_property(&self, owner: Owner, name: &str) -> Error {
        let (message, help) = self.holder(owner).unknown(name, self.properties(owner));
        Error::name(format!("{}: {message}", self.term(owner)), help)
    }

    /// The shortest name that [`Structure::resolve`] takes for a Variable's Value. In a module, that is the module's
    /// name and the shortest name there.
    pub(crate) fn short_name(&self, variable: usize) -> String {
        let (id, system) = (&self.variable(variable).id, self.variables[variable].system);
        let (path, module) = (&self.system(system).path, self.systems[system].module);
        let dotted =
            |path: &str| path.split('/').filter(|part| !part.is_empty()).flat_map(|part| [part, "."]).collect();
        let (prefix, whole): (String, String) = (dotted(self.system(module).path.as_str()), dotted(path.as_str()));
        let is_plain = |name: &str| {
            let head = name.split('.').next().unwrap_or(name);
            let is_own = system == module && module != 0 || self.is_composition(system);
            !name.contains([':', '['])
                && (is_own || self.within(head, Naming::Id, module).nth(COMMON).is_none())
                && (module != 0 || is_own || !self.is_shared(name))
                && match self.by_id(&format!("{prefix}{name}"), 0)[..] {
                    [(Owner::Variable(found), None)] => found == variable,
                    [(Owner::System(found), None)] => self.systems[found].size == variable,
                    _ => false,
                }
        };
        let first = if id == "SIZE" && system != module { path.id() } else { id };
        [first.into(), format!("{}.{id}", path.id()), format!("{}{id}", &whole[prefix.len()..])]
            .into_iter()
            .find(|name| is_plain(name))
            .map_or_else(|| format!("{}:Value", self.variable_id(variable)), |name| format!("{prefix}{name}"))
    }

    /// Whether several entities of the first kind that has a name have it. The root's own hides the others, but a column
    /// is not headed by such a name.
    pub(crate) fn is_shared(&self, name: &str) -> bool {
        let mut kinds = self.within(name, Naming::Id, 0).map(|owner| std::mem::discriminant(&owner));
        kinds.next().is_some_and(|first| kinds.next() == Some(first))
    }

    /// Its ID, if that stands for it, after the name of its module; else its FullID.
    pub(crate) fn short_process_name(&self, process: usize) -> String {
        let module = &self.system(self.systems[self.processes[process].system].module).path;
        let parts = module.as_str().split('/').filter(|part| !part.is_empty()).chain([&*self.process(process).id]);
        let name = parts.collect::<Vec<_>>().join(".");
        if self.by_id(&name, 0) == [(Owner::Process(process), None)] {
            name
        } else {
            self.process_id(process).to_string()
        }
    }

    fn short_owner_name(&self, owner: Owner) -> String {
        match owner {
            Owner::Variable(variable) if self.meaning(owner).kind.is_some() => self.short_name(variable),
            Owner::Process(process) if self.meaning(owner).kind.is_some() => self.short_process_name(process),
            _ => self.owner_name(owner),
        }
    }

    /// The FullPN of a target, or for a Stepper `Stepper:ID:Property`.
    pub(crate) fn exact_name(&self, Target { owner, property }: &Target) -> String {
        format!("{}:{property}", self.address(*owner))
    }
}
