//! The frame of an SBML file, read one list item at a time, and the reading of attributes.

use super::comp::{self, Composition};
use super::document::{Class, Content, Definition, Document, Origin};
use super::fbc::{self, Package};
use super::grammar::{self, Grammar, Open};
use super::metadata::{self, Source};
use super::rate_laws;
use super::units::Units;
use super::version::Version;
use super::violations::Violations;
use ecell_model::{Diagnostic, Diagnostics, Location};
use ecell_text::limits::check_name;
use ecell_xml::{Element, Node, Reader};
use rustc_hash::FxHashSet;
use std::path::Path;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    Main,
    /// The main file, without its fbc package.
    Core,
    /// Another file may refer to its elements.
    External,
}

pub(super) fn document(
    text: &str,
    path: &Path,
    usage: Use,
    violations: &mut Violations,
    diagnostics: &mut Diagnostics,
) -> Option<Document> {
    let file = Location::new(path.to_string_lossy(), 0);
    let mut xml = Reader::new(text);
    let element = diagnostics.report(xml.root().map_err(|error| error.diagnostic(&file)))?;
    let version = header(&element, &file.at(element.line), diagnostics)?;
    violations.file = file.clone();
    let (grammar, open) = Grammar::new(&element, version, violations);
    let mut parser = Parser {
        file: file.clone(),
        diagnostics,
        grammar,
        source: Source::new(text, &element),
        namespace: element.namespace().into(),
        level: version.level,
        is_indexed: usage == Use::External || text.contains(comp::NAMESPACE),
        composition: Composition::default(),
        reads_fbc: usage == Use::Main && version.level == 3,
        fbc: Package::default(),
    };
    let document = parser.document(Frame { element, open: Some(open) }, xml).map_err(|error| error.diagnostic(&file));
    diagnostics.report(document)
}

/// The Level and Version, if they and the required packages are supported.
fn header(root: &Element<'_>, location: &Location, diagnostics: &mut Diagnostics) -> Option<Version> {
    let mut fail = |message: String, help| diagnostics.report(Err(Diagnostic::error(location, message).help(help)));
    if root.local() != "sbml" {
        return fail(format!("the root element is `<{}>`", root.name), "SBML starts with `<sbml>`");
    }
    let Some(level) = attribute(root, "level") else {
        return fail(format!("`<{}>` has no `level`", root.name), "add the attribute");
    };
    let number = attribute(root, "version").unwrap_or("1");
    let mut version = Version::new(level, number).or_else(|| {
        let message = format!("SBML Level {level} Version {number} is not supported");
        fail(message, "the newest that is supported is Level 3 Version 2")
    });
    for flag in grammar::package_flags(root) {
        let namespace = &*flag.name.namespace;
        let is_known = [comp::NAMESPACE, grammar::EXTENDED_MATH].contains(&namespace) || fbc::is_namespace(namespace);
        if matches!(flag.value.trim(), "true" | "1") && !is_known {
            let package = namespace.strip_prefix("http://www.sbml.org/").and_then(|path| path.rsplit('/').nth(1));
            let package = package.unwrap_or(&flag.name.prefix);
            let message = format!("the model requires the SBML package `{package}`, which is not supported");
            version = fail(message, "export the model with core SBML, `comp` and `fbc` alone");
        }
    }
    version
}

pub(super) struct Parser<'p> {
    pub file: Location,
    pub diagnostics: &'p mut Diagnostics,
    grammar: Grammar<'p>,
    pub source: Source,
    /// That of SBML's core, in this file.
    namespace: Rc<str>,
    pub level: u8,
    /// Whether comp may refer to elements, so that they need keys.
    pub is_indexed: bool,
    /// Of the model that is being read.
    pub composition: Composition,
    pub fbc: Package,
    pub reads_fbc: bool,
}

/// An element that the XML reader has open.
struct Frame<'a> {
    element: Element<'a>,
    /// `None` if it does not belong where it stands.
    open: Option<Open>,
}

type Xml<T> = Result<T, ecell_xml::Error>;

pub(super) fn is_id(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_')
}

pub(super) fn is_remark(element: &Element<'_>) -> bool {
    matches!(element.local(), "notes" | "annotation" | "annotations")
}

/// An attribute in no namespace or in that of its element, as comp's are.
pub(super) fn attribute<'e>(element: &'e Element<'_>, name: &str) -> Option<&'e str> {
    let found = element.attributes.iter().find(|a| a.name.local == name && grammar::is_own(&a.name, element));
    found.map(|a| a.value.trim_ascii())
}

/// The value of a Boolean attribute, if it has a valid one.
pub(super) fn flag(element: &Element<'_>, name: &str) -> Option<bool> {
    match attribute(element, name)? {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

impl<'p> Parser<'p> {
    fn document(&mut self, mut root: Frame<'p>, mut xml: Reader<'p>) -> Xml<Document> {
        let location = self.at(&root.element);
        let mut document = Document { model: None, definitions: Vec::new(), externals: Vec::new(), location };
        while let Some(mut child) = self.next_child(&mut root, &mut xml)? {
            match child.element.local() {
                "model" if document.model.is_none() => document.model = Some(self.definition(child, &mut xml)?),
                "listOfModelDefinitions" => {
                    self.source.enter(&child.element);
                    while let Some(definition) = self.next_child(&mut child, &mut xml)? {
                        document.definitions.push(self.definition(definition, &mut xml)?);
                    }
                    self.source.leave();
                }
                "listOfExternalModelDefinitions" => {
                    while let Some(external) = self.next_child(&mut child, &mut xml)? {
                        let external = self.whole(external, &mut xml)?;
                        document.externals.extend(self.external(&external));
                    }
                }
                _ => {
                    self.misplaced(&child.element, &root.element);
                    xml.skip()?;
                }
            }
        }
        xml.end().map(|_| document)
    }

    fn definition(&mut self, mut model: Frame<'p>, xml: &mut Reader<'p>) -> Xml<Definition> {
        let (mut content, mut units, mut size) = (Content::default(), Units::default(), 0);
        self.source.enter(&model.element);
        while let Some(mut list) = self.next_child(&mut model, xml)? {
            if !list.element.local().starts_with("listOf") {
                self.misplaced(&list.element, &model.element);
                xml.skip()?;
                continue;
            }
            let key = self.open_list(&list.element);
            self.source.enter(&list.element);
            while let Some(item) = self.next_child(&mut list, xml)? {
                let item = self.whole(item, xml)?;
                if item.local() == "unitDefinition" {
                    units.define(&item);
                }
                if !self.replaces_list(&item, key) {
                    self.item(&item, &list.element, &mut content);
                }
                if self.is_indexed {
                    size += comp::size_of(&item);
                    self.index_the_rest(&item);
                }
            }
            self.source.leave();
            self.close_list(key);
        }
        self.source.leave();
        let model = &model.element;
        self.settle_species(model, &mut content);
        if self.level == 1 {
            rate_laws::define(&mut content, &self.file, self.diagnostics);
        }
        let [time_units, extent_units] = units.settle(model, self.level, &mut content);
        let mut metadata = self.source.metadata(model);
        metadata::edit(&mut metadata).document = Some(self.source.text.clone());
        Ok(Definition {
            id: attribute(model, "id").unwrap_or_default().into(),
            name: attribute(model, "name").map(Into::into),
            location: self.at(model),
            is_level_1: self.level == 1,
            time_units,
            extent_units,
            metadata,
            content,
            composition: std::mem::take(&mut self.composition),
            fbc: std::mem::take(&mut self.fbc),
            size,
        })
    }

    /// Opens the next child that can bear on the model's mathematics. The parent keeps its remarks, emptied.
    fn next_child(&mut self, parent: &mut Frame<'p>, xml: &mut Reader<'p>) -> Xml<Option<Frame<'p>>> {
        while let Some(mut element) = xml.next_child()? {
            let open = parent.open.as_mut().and_then(|open| self.grammar.enter(&element, &parent.element, open));
            if is_remark(&element) {
                xml.skip()?;
                element.span.end = xml.bytes_read();
                if parent.element.elements().all(|earlier| earlier.local() != element.local()) {
                    parent.element.children.push(Node::Element(element));
                }
            } else if self.is_understood(&element) {
                return Ok(Some(Frame { element, open }));
            } else if self.reads_fbc && fbc::is_namespace(element.namespace()) {
                xml.content(&mut element, |inner| !is_remark(inner))?;
                self.fbc_list(&element);
                if self.is_indexed {
                    self.index_the_rest(&element);
                }
            } else {
                self.pass_over(&element, xml)?;
            }
        }
        if let Some(open) = &parent.open {
            self.grammar.leave(&parent.element, open);
        }
        Ok(None)
    }

    /// Reads the rest of an element. Its remarks are left empty, unless they may give a function its meaning.
    fn whole(&mut self, Frame { mut element, open }: Frame<'p>, xml: &mut Reader<'p>) -> Xml<Element<'p>> {
        let is_function = element.local() == "functionDefinition";
        xml.content(&mut element, |inner| is_function || !is_remark(inner))?;
        if let Some(open) = open {
            self.grammar.content(&element, open);
        }
        Ok(element)
    }

    /// Skips an element of another package, noting only the names by which comp may refer to its parts.
    fn pass_over(&mut self, element: &Element<'p>, xml: &mut Reader<'p>) -> Xml<()> {
        let mut depth = usize::from(self.is_indexed);
        if depth == 0 {
            return xml.skip();
        }
        self.index_the_rest(element);
        while depth > 0 {
            match xml.next_child()? {
                Some(inner) if is_remark(&inner) => xml.skip()?,
                Some(inner) => {
                    self.index_the_rest(&inner);
                    depth += 1;
                }
                None => depth -= 1,
            }
        }
        Ok(())
    }
}

impl Parser<'_> {
    /// Gives species what they take from their model and compartment.
    fn settle_species(&mut self, model: &Element<'_>, content: &mut Content) {
        let is_point = |class: &Class| self.level < 3 && matches!(class, Class::Compartment { is_point: true });
        let points: FxHashSet<_> =
            content.quantities.iter().filter(|q| is_point(&q.class)).map(|q| q.id.clone()).collect();
        let factor = self.factor(model, "conversionFactor");
        for quantity in &mut content.quantities {
            if let Class::Species(species) = &mut quantity.class {
                species.only_substance |= points.contains(&species.compartment);
                species.factor = species.factor.take().or_else(|| factor.clone());
            }
        }
    }

    /// Whether an element is of SBML's core or of comp.
    pub(super) fn is_understood(&self, element: &Element<'_>) -> bool {
        element.namespace() == &*self.namespace || element.namespace() == comp::NAMESPACE
    }

    /// The children of `element` that are core SBML, other than remarks.
    pub(super) fn children<'e, 'a>(
        &self,
        element: &'e Element<'a>,
    ) -> impl Iterator<Item = &'e Element<'a>> + use<'e, 'a> {
        let namespace = self.namespace.clone();
        element.elements().filter(move |child| child.namespace() == &*namespace && !is_remark(child))
    }

    pub(super) fn at(&self, element: &Element<'_>) -> Location {
        self.file.at(element.line)
    }

    pub(super) fn fail<T>(&mut self, element: &Element<'_>, message: String, help: &str) -> Option<T> {
        self.diagnostics.push(Diagnostic::error(&self.at(element), message).help(help));
        None
    }

    pub(super) fn misplaced(&mut self, element: &Element<'_>, parent: &Element<'_>) {
        let message = format!("`<{}>` does not belong in this `<{}>`", element.name, parent.name);
        self.fail::<()>(element, message, "check its spelling and its place");
    }

    /// Numbers an element that is known by `id`, and notes what comp says of it.
    pub(super) fn key(&mut self, element: &Element<'_>, id: Option<&str>) -> usize {
        if self.is_indexed { self.index(element, id) } else { 0 }
    }

    pub(super) fn origin(&mut self, element: &Element<'_>, id: Option<&str>) -> Origin {
        Origin { key: self.key(element, id), ..Origin::at(self.at(element)) }
    }

    /// With the metadata, for an item of one of the model's lists.
    pub(super) fn item_origin(&mut self, element: &Element<'_>, id: Option<&str>) -> Origin {
        Origin { metadata: self.source.metadata(element), ..self.origin(element, id) }
    }

    pub(super) fn required<'e>(&mut self, element: &'e Element<'_>, name: &str) -> Option<&'e str> {
        attribute(element, name)
            .filter(|value| !value.is_empty())
            .or_else(|| self.fail(element, format!("`<{}>` has no `{name}`", element.name), "add the attribute"))
    }

    /// The identifier that an element must have.
    pub(super) fn id(&mut self, element: &Element<'_>) -> Option<String> {
        let id = self.required(element, if self.level == 1 { "name" } else { "id" })?;
        self.diagnostics.report(check_name(id, &self.at(element)))?;
        if !is_id(id) {
            let help = "use letters, digits and `_`, and do not start with a digit";
            self.fail::<()>(element, format!("`{id}` is not an SBML identifier"), help);
        }
        Some(id.into())
    }

    pub(super) fn optional_id(&mut self, element: &Element<'_>) -> Option<String> {
        attribute(element, "id").filter(|_| self.level > 1).and_then(|_| self.id(element))
    }

    /// The `name`, if it says more than the identifier.
    pub(super) fn label(&self, element: &Element<'_>) -> Option<String> {
        let name = attribute(element, "name").filter(|name| self.level > 1 && !name.is_empty())?;
        (Some(name) != attribute(element, "id")).then(|| name.into())
    }

    pub(super) fn factor(&mut self, element: &Element<'_>, name: &str) -> Option<ecell_mathml::Expr> {
        let id = attribute(element, name)?;
        self.diagnostics.report(check_name(id, &self.at(element)))?;
        Some(ecell_mathml::Expr::identifier(id, element.line))
    }

    pub(super) fn number(&mut self, element: &Element<'_>, name: &str) -> Option<f64> {
        let text = attribute(element, name)?;
        text.parse().ok().or_else(|| {
            self.fail(element, format!("`{name}` is `{text}`, which is not a number"), "write one such as `1.5e-3`")
        })
    }

    pub(super) fn flag(&mut self, element: &Element<'_>, name: &str) -> Option<bool> {
        let text = attribute(element, name)?;
        flag(element, name).or_else(|| self.fail(element, format!("`{name}` is `{text}`"), "write `true` or `false`"))
    }
}
