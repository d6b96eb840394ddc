//! Between descriptions and the stored models.

use super::convert::path;
use super::version_2 as stored;
use ecell_model::math::{Formula, Member, Node, Symbol};
use ecell_model::{Description, EntityKind, Fragment, Location, Meaning, Object, Op, Property, System, Value};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Stores models, with each shared text once.
#[derive(Default)]
pub(super) struct Storer {
    texts: Vec<Arc<str>>,
    /// By address, since a text may be a whole file. `texts` keeps the addresses taken.
    positions: FxHashMap<*const u8, stored::Text>,
}

impl Storer {
    pub(super) fn into_texts(self) -> Vec<String> {
        self.texts.iter().map(ToString::to_string).collect()
    }

    fn text(&mut self, text: &Arc<str>) -> stored::Text {
        *self.positions.entry(text.as_ptr()).or_insert_with(|| {
            self.texts.push(text.clone());
            self.texts.len() as u32 - 1
        })
    }

    fn location(&mut self, location: &Location) -> stored::Location {
        (location.file.as_ref().map(|file| self.text(file)), location.line)
    }

    fn formula(&mut self, formula: &Formula) -> Vec<stored::Node> {
        let node = |node: &Node<Symbol>| match node {
            Node::Number(number) => stored::Node::Number(*number),
            Node::Time => stored::Node::Time,
            Node::Symbol(Symbol::Parameter(name)) => stored::Node::Parameter(self.text(name)),
            Node::Symbol(Symbol::Member(name, member)) => stored::Node::Member(self.text(name), *member as u8),
            Node::Symbol(Symbol::Size { reference, levels }) => {
                stored::Node::Size(reference.as_ref().map(|name| self.text(name)), *levels)
            }
            Node::Delay([value, delay]) => stored::Node::Delay(*value as u64, *delay as u64),
            Node::Apply(op, operands) => stored::Node::Apply(op.code(), operands.iter().map(|&id| id as u64).collect()),
        };
        formula.nodes().iter().map(node).collect()
    }

    fn property(&mut self, Property { name, value, location }: &Property) -> (String, stored::Value, stored::Location) {
        let value = match value {
            Value::Plain(value) => stored::Value::Plain(value.into()),
            Value::Formula(formula) => stored::Value::Formula(self.formula(formula)),
            Value::Rows(rows) => stored::Value::Rows(
                (rows.iter())
                    .map(|(name, formulas)| (self.text(name), formulas.iter().map(|one| self.formula(one)).collect()))
                    .collect(),
            ),
        };
        (name.clone(), value, self.location(location))
    }

    fn object(
        &mut self,
        (class, id): (&str, &str),
        properties: &[Property],
        meaning: &Meaning,
        location: &Location,
    ) -> stored::Object {
        let mut meaning = meaning.clone();
        let (notes, annotation, document) = meaning
            .metadata
            .as_mut()
            .map(Arc::make_mut)
            .map_or_else(Default::default, |all| (all.notes.take(), all.annotation.take(), all.document.take()));
        let [notes, annotation] = [notes, annotation].map(|fragment| {
            let Fragment { text, range, namespaces } = fragment?;
            Some((self.text(&text), range.start as u64, range.end as u64, self.text(&namespaces)))
        });
        stored::Object {
            class: class.into(),
            id: id.into(),
            properties: properties.iter().map(|property| self.property(property)).collect(),
            meaning: meaning.properties().iter().map(|(name, value)| (name.to_string(), value.into())).collect(),
            notes,
            annotation,
            document: document.map(|text| self.text(&text)),
            location: self.location(location),
        }
    }

    fn objects(&mut self, objects: &[Object]) -> Vec<stored::Object> {
        let store = |one: &Object| self.object((&one.class, &one.id), &one.properties, &one.meaning, &one.location);
        objects.iter().map(store).collect()
    }

    pub(super) fn model(&mut self, model: &Description) -> stored::Model {
        let steppers = self.objects(&model.steppers);
        let systems = model.systems.iter().map(|one| stored::System {
            own: self.object((&one.class, one.path.as_str()), &one.properties, &one.meaning, &one.location),
            variables: self.objects(&one.variables),
            processes: self.objects(&one.processes),
        });
        stored::Model { systems: systems.collect(), steppers }
    }
}

/// Loads models. `None` stands for damage.
pub(super) struct Loader {
    texts: Vec<Arc<str>>,
    /// The new paths of files, by their old ones.
    moved: FxHashMap<String, String>,
}

impl Loader {
    pub(super) fn new(texts: Vec<String>, moved: FxHashMap<String, String>) -> Self {
        Self { texts: texts.into_iter().map(Arc::from).collect(), moved }
    }

    fn text(&self, position: stored::Text) -> Option<Arc<str>> {
        self.texts.get(position as usize).cloned()
    }

    fn location(&self, (file, line): stored::Location) -> Location {
        file.and_then(|file| self.text(file)).map_or_else(Location::default, |file| Location::new(file, line))
    }

    fn formula(&self, nodes: Vec<stored::Node>) -> Option<Formula> {
        let node = |node| {
            Some(match node {
                stored::Node::Number(number) => Node::Number(number),
                stored::Node::Time => Node::Time,
                stored::Node::Parameter(name) => Node::Symbol(Symbol::Parameter(self.text(name)?)),
                stored::Node::Member(name, member) => {
                    Node::Symbol(Symbol::Member(self.text(name)?, *Member::ALL.get(usize::from(member))?))
                }
                stored::Node::Size(None, levels) => Node::Symbol(Symbol::Size { reference: None, levels }),
                stored::Node::Size(Some(name), levels) => {
                    Node::Symbol(Symbol::Size { reference: Some(self.text(name)?), levels })
                }
                stored::Node::Delay(value, delay) => Node::Delay([value as usize, delay as usize]),
                stored::Node::Apply(code, operands) => {
                    let op = Op::from_code(code).filter(|op| op.arity() == operands.len())?;
                    Node::Apply(op, operands.into_iter().map(|id| id as usize).collect())
                }
            })
        };
        Formula::from_nodes(nodes.into_iter().map(node).collect::<Option<_>>()?)
    }

    fn property(&self, (name, value, location): (String, stored::Value, stored::Location)) -> Option<Property> {
        let row = |(name, formulas): (_, Vec<_>)| {
            Some((self.text(name)?, formulas.into_iter().map(|nodes| self.formula(nodes)).collect::<Option<_>>()?))
        };
        let value = match value {
            stored::Value::Plain(stored::Plain::String(text)) if let Some(path) = self.moved.get(&text) => {
                Value::Plain(path.as_str().into())
            }
            stored::Value::Plain(value) => Value::Plain(value.into()),
            stored::Value::Formula(nodes) => Value::Formula(self.formula(nodes)?),
            stored::Value::Rows(rows) => Value::Rows(rows.into_iter().map(row).collect::<Option<_>>()?),
        };
        Some(Property { name, value, location: self.location(location) })
    }

    fn fragment(&self, (text, start, end, namespaces): stored::Fragment) -> Option<Fragment> {
        let (text, range) = (self.text(text)?, start as usize..end as usize);
        text.get(range.clone())?;
        Some(Fragment { text, range, namespaces: self.text(namespaces)? })
    }

    fn object(&self, holder: EntityKind, one: stored::Object) -> Option<Object> {
        let mut meaning = Meaning::default();
        one.meaning.into_iter().for_each(|(name, value)| _ = meaning.absorb(holder, &name, &value.into()));
        if one.notes.or(one.annotation).is_some() || one.document.is_some() {
            let all = Arc::make_mut(meaning.metadata.get_or_insert_default());
            for (field, fragment) in [(&mut all.notes, one.notes), (&mut all.annotation, one.annotation)] {
                *field = fragment.map_or(Some(None), |fragment| self.fragment(fragment).map(Some))?;
            }
            all.document = one.document.and_then(|text| self.text(text));
        }
        let properties = one.properties.into_iter().map(|property| self.property(property)).collect::<Option<_>>()?;
        Some(Object { class: one.class, id: one.id, properties, meaning, location: self.location(one.location) })
    }

    pub(super) fn model(&self, stored::Model { steppers, systems }: stored::Model) -> Option<Description> {
        let objects = |holder, all: Vec<_>| all.into_iter().map(|one| self.object(holder, one)).collect::<Option<_>>();
        let system = |stored::System { own, variables, processes }| {
            let Object { class, id, properties, meaning, location } = self.object(EntityKind::System, own)?;
            let (variables, processes) =
                (objects(EntityKind::Variable, variables)?, objects(EntityKind::Process, processes)?);
            Some(System { path: path(&id), class, properties, variables, processes, meaning, location })
        };
        let systems = systems.into_iter().map(system).collect::<Option<_>>()?;
        Some(Description { steppers: objects(EntityKind::Process, steppers)?, systems })
    }
}
