//! The items of a model's lists.

use super::document::*;
use super::parse::{Parser, attribute};
use super::{formula, math, metadata};
use crate::RATE_OF;
use ecell_mathml::{Expr, Kind, Operator};
use ecell_model::Diagnostic;
use ecell_xml::{Element, Node};
use rustc_hash::FxHashSet;

impl Parser<'_> {
    pub(super) fn item(&mut self, item: &Element<'_>, list: &Element<'_>, content: &mut Content) {
        match item.local() {
            "functionDefinition" => content.functions.extend(self.function(item)),
            "compartment" => content.quantities.extend(self.compartment(item)),
            "species" | "specie" => content.quantities.extend(self.species(item)),
            "parameter" => content.quantities.extend(self.quantity(item, "value", Class::Parameter)),
            "initialAssignment" => content.rules.extend(self.rule(item, RuleKind::Initial, "symbol")),
            "assignmentRule" => content.rules.extend(self.rule(item, RuleKind::Assignment, "variable")),
            "rateRule" => content.rules.extend(self.rule(item, RuleKind::Rate, "variable")),
            "algebraicRule" => content.rules.extend(self.rule(item, RuleKind::Algebraic, "")),
            "compartmentVolumeRule" => content.rules.extend(self.level_1_rule(item, "compartment")),
            "speciesConcentrationRule" => content.rules.extend(self.level_1_rule(item, "species")),
            "specieConcentrationRule" => content.rules.extend(self.level_1_rule(item, "specie")),
            "parameterRule" => content.rules.extend(self.level_1_rule(item, "name")),
            "reaction" => content.reactions.extend(self.reaction(item)),
            "event" => content.events.push(self.event(item)),
            "constraint" => content.events.extend(self.constraint(item)),
            "unitDefinition" | "compartmentType" | "speciesType" => drop(self.key(item, None)),
            "submodel" => drop(self.submodel(item)),
            "port" => drop(self.port(item)),
            _ => self.misplaced(item, list),
        }
    }

    /// Reads each item of a list that lies inside an item.
    fn list(&mut self, list: &Element<'_>, mut read: impl FnMut(&mut Self, &Element<'_>)) {
        let key = self.open_list(list);
        for item in self.children(list) {
            read(self, item);
        }
        self.close_list(key);
    }

    /// The element's mathematics, if it has any. Faulty mathematics is reported and stands as 0.
    fn math(&mut self, element: &Element<'_>) -> Option<Expr> {
        let math = element.elements().find(|child| child.local() == "math");
        let expr = match math {
            Some(math) if math.children.is_empty() => return None,
            Some(math) => ecell_mathml::read_math(math, &self.file, self.diagnostics),
            None => self.diagnostics.report(formula::parse(attribute(element, "formula")?, &self.at(element))),
        };
        Some(expr.unwrap_or_else(|| Expr::number(0.0, element.line)))
    }

    fn part(&mut self, element: &Element<'_>) -> Option<Part> {
        Some(Part { key: self.key(element, attribute(element, "id")), math: self.math(element)? })
    }

    fn function(&mut self, element: &Element<'_>) -> Option<Function> {
        let id = self.id(element)?;
        let origin = self.origin(element, Some(&id));
        let errors = self.diagnostics.iter().len();
        let (parameters, mut body) = match self.math(element).map(|math| math.kind) {
            Some(Kind::Lambda(parameters, body)) => (parameters, Some(*body)),
            Some(_) if self.diagnostics.iter().len() == errors => {
                let help = "wrap its arguments and body in `<lambda>`";
                (Box::default(), self.fail(element, format!("the function `{id}` is not a `<lambda>`"), help))
            }
            _ => Default::default(),
        };
        // Before Level 3 Version 2, tools wrote a stand-in body and gave the real meaning in an annotation.
        for note in element.elements().filter(|child| child.local() == "annotation").flat_map(Element::elements) {
            match (note.namespace(), attribute(note, "definition"), &parameters[..]) {
                ("http://sbml.org/annotations/symbols", Some("http://en.wikipedia.org/wiki/Derivative"), [x]) => {
                    body = Some(math::symbol(RATE_OF, Expr::identifier(x, element.line)));
                }
                ("http://sbml.org/annotations/distribution", ..) => {
                    let message = format!("`{id}` is annotated as a random draw, but its body is used as written");
                    self.diagnostics.push(Diagnostic::warning(&origin.location, message));
                }
                _ => {}
            }
        }
        // Of two parameters with one name, the first is meant.
        let (arity, positions) = (parameters.len(), parameters.into_iter().enumerate().rev());
        Some(Function {
            origin,
            id,
            arity,
            parameters: positions.map(|(position, name)| (name, position)).collect(),
            body,
        })
    }

    fn quantity(&mut self, element: &Element<'_>, value: &str, class: Class) -> Option<Quantity> {
        let id = self.id(element)?;
        let usually = !matches!(class, Class::Species(_));
        Some(Quantity {
            origin: self.item_origin(element, Some(&id)),
            id,
            name: self.label(element),
            aliases: Vec::new(),
            value: self.number(element, value),
            constant: self.flag(element, "constant").or((self.level == 2).then_some(usually)),
            units: self.units_of(element, &class),
            class,
        })
    }

    fn compartment(&mut self, element: &Element<'_>) -> Option<Quantity> {
        let dimensions = self.number(element, "spatialDimensions").or((self.level < 3).then_some(3.0));
        let class = Class::Compartment { is_point: dimensions == Some(0.0) };
        let mut compartment = self.quantity(element, if self.level == 1 { "volume" } else { "size" }, class)?;
        metadata::edit(&mut compartment.origin.metadata).dimensions = dimensions;
        Some(compartment)
    }

    fn species(&mut self, element: &Element<'_>) -> Option<Quantity> {
        let value_is_concentration = attribute(element, "initialConcentration").is_some();
        if value_is_concentration && attribute(element, "initialAmount").is_some() {
            let message = "the species has both an `initialAmount` and an `initialConcentration`";
            self.fail::<()>(element, message.into(), "remove one of the two");
        }
        let species = Species {
            compartment: self.required(element, "compartment").unwrap_or_default().into(),
            value_is_concentration,
            only_substance: self.flag(element, "hasOnlySubstanceUnits").unwrap_or(false),
            boundary: self.flag(element, "boundaryCondition").unwrap_or(false),
            factor: self.factor(element, "conversionFactor"),
        };
        let value = if value_is_concentration { "initialConcentration" } else { "initialAmount" };
        self.quantity(element, value, Class::Species(species))
    }

    /// A rule without mathematics has no effect.
    fn rule(&mut self, element: &Element<'_>, kind: RuleKind, target: &str) -> Option<Rule> {
        let origin = self.item_origin(element, attribute(element, "id"));
        let math = self.math(element);
        let target = if kind == RuleKind::Algebraic { "" } else { self.required(element, target)? };
        Some(Rule { origin, kind, target: target.into(), math: math? })
    }

    fn level_1_rule(&mut self, element: &Element<'_>, target: &str) -> Option<Rule> {
        match attribute(element, "type") {
            Some("rate") => self.rule(element, RuleKind::Rate, target),
            Some("scalar") | None => self.rule(element, RuleKind::Assignment, target),
            Some(other) => self.fail(element, format!("the rule's `type` is `{other}`"), "write `scalar` or `rate`"),
        }
    }

    fn reaction(&mut self, element: &Element<'_>) -> Option<Reaction> {
        let id = self.id(element)?;
        let mut reaction = Reaction {
            origin: self.item_origin(element, Some(&id)),
            id,
            name: self.label(element),
            reversible: self.flag(element, "reversible").unwrap_or(true),
            fast: self.flag(element, "fast").unwrap_or(false),
            flux: if self.reads_fbc { self.flux(element) } else { None },
            ..Reaction::default()
        };
        for child in self.children(element) {
            match child.local() {
                "listOfReactants" => self.participants(child, -1.0, &mut reaction),
                "listOfProducts" => self.participants(child, 1.0, &mut reaction),
                "listOfModifiers" => self.participants(child, 0.0, &mut reaction),
                "kineticLaw" if reaction.law.is_none() => self.kinetic_law(child, &mut reaction),
                _ => self.misplaced(child, element),
            }
        }
        reaction.participants.shrink_to_fit();
        reaction.locals.shrink_to_fit();
        Some(reaction)
    }

    fn participants(&mut self, list: &Element<'_>, sign: f64, reaction: &mut Reaction) {
        self.list(list, |parser, element| match element.local() {
            "speciesReference" | "specieReference" | "modifierSpeciesReference" => {
                reaction.participants.extend(parser.participant(element, sign));
            }
            _ => parser.misplaced(element, list),
        });
    }

    fn participant(&mut self, element: &Element<'_>, sign: f64) -> Option<Participant> {
        let species = attribute(element, "specie").or_else(|| self.required(element, "species"))?.into();
        let math = element.elements().find(|child| child.local() == "stoichiometryMath");
        let stoichiometry = math.and_then(|math| self.math(math)).or_else(|| {
            let numerator = self.number(element, "stoichiometry").or((self.level < 3).then_some(1.0))?;
            Some(Expr::number(numerator / self.number(element, "denominator").unwrap_or(1.0), element.line))
        });
        let id = if self.level == 3 && sign != 0.0 { self.optional_id(element) } else { None };
        let key = self.key(element, attribute(element, "id"));
        Some(Participant { key, species, quantity: None, id, sign, stoichiometry, line: element.line })
    }

    fn kinetic_law(&mut self, element: &Element<'_>, reaction: &mut Reaction) {
        reaction.law = self.part(element);
        for list in self.children(element) {
            match list.local() {
                "listOfParameters" | "listOfLocalParameters" => {
                    self.list(list, |parser, local| reaction.locals.extend(parser.local(local)));
                }
                "math" => {}
                _ => self.misplaced(list, element),
            }
        }
        let mut ids = FxHashSet::default();
        for local in reaction.locals.iter().filter(|local| !ids.insert(&local.id[1..])) {
            let message = format!("the local parameter `{}` is defined twice", &local.id[1..]);
            self.diagnostics.push(Diagnostic::error(&local.origin.location, message).help("remove one of the two"));
        }
        if let Some(law) = reaction.law.as_mut().filter(|_| !ids.is_empty()) {
            math::rewrite(&mut law.math, &mut |expr| match &mut expr.kind {
                Kind::Identifier(id) if ids.contains(id.as_str()) => id.insert(0, LOCAL),
                _ => {}
            });
        }
    }

    fn local(&mut self, element: &Element<'_>) -> Option<Local> {
        let mut id = self.id(element)?;
        id.insert(0, LOCAL);
        let (value, units) = (self.number(element, "value"), attribute(element, "units").map(Into::into));
        Some(Local { origin: self.origin(element, Some(&id)), id, value, units })
    }

    fn event(&mut self, element: &Element<'_>) -> Event {
        let id = self.optional_id(element);
        let mut event = Event {
            origin: self.item_origin(element, id.as_deref()),
            id,
            name: self.label(element),
            uses_trigger_values: self.flag(element, "useValuesFromTriggerTime").unwrap_or(true),
            ..Event::default()
        };
        for child in self.children(element) {
            match child.local() {
                "trigger" => {
                    event.trigger = self.part(child);
                    event.initial_trigger = self.flag(child, "initialValue").unwrap_or(true);
                    event.persistent = self.flag(child, "persistent").unwrap_or(true);
                }
                "delay" => event.delay = self.part(child),
                "priority" => event.priority = self.part(child),
                "listOfEventAssignments" => {
                    self.list(child, |parser, one| event.assignments.extend(parser.assignment(one)));
                }
                _ => self.misplaced(child, element),
            }
        }
        event
    }

    fn assignment(&mut self, element: &Element<'_>) -> Option<Assignment> {
        let Rule { origin, target, math, .. } = self.rule(element, RuleKind::Assignment, "variable")?;
        Some(Assignment { key: origin.key, target, math, line: element.line })
    }

    fn constraint(&mut self, element: &Element<'_>) -> Option<Event> {
        let Part { key, math } = self.part(element)?;
        let mut words = Vec::new();
        let message = element.elements().find(|child| child.local() == "message");
        let mut waiting: Vec<_> = message.iter().flat_map(|message| message.children.iter().rev()).collect();
        while let Some(node) = waiting.pop() {
            match node {
                Node::Text(text) => words.extend(text.split_whitespace()),
                Node::Element(inner) => waiting.extend(inner.children.iter().rev()),
                _ => {}
            }
        }
        Some(Event {
            origin: Origin { key, location: self.at(element), metadata: self.source.metadata(element) },
            id: self.optional_id(element),
            trigger: Some(Part { key, math: Expr::apply(Operator::Not, vec![math]) }),
            persistent: true,
            message: Some(if words.is_empty() { "a constraint is violated".into() } else { words.join(" ") }),
            ..Event::default()
        })
    }
}
