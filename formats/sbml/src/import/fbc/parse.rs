//! Reading the package's elements.

use super::{Flux, FluxBound, Objective, Word, is_namespace};
use crate::import::document::{Origin, Quantity};
use crate::import::parse::{Parser, attribute};
use ecell_mathml::Expr;
use ecell_text::limits::check_name;
use ecell_xml::Element;

fn children<'e, 'a>(element: &'e Element<'a>) -> impl DoubleEndedIterator<Item = &'e Element<'a>> {
    element.elements().filter(|child| is_namespace(child.namespace()))
}

impl Parser<'_> {
    /// One of the lists that the package adds to a model.
    pub(in crate::import) fn fbc_list(&mut self, list: &Element<'_>) {
        if let Some(active) = attribute(list, "activeObjective") {
            self.fbc.active = Some((active.into(), self.at(list)));
        }
        for item in children(list) {
            let read = match item.local() {
                "fluxBound" => self.flux_bound(item).map(|bound| self.fbc.bounds.push(bound)),
                "objective" => self.objective(item).map(|objective| self.fbc.objectives.push(objective)),
                "geneProduct" => self.gene_product(item).map(|gene| self.fbc.genes.push(gene)),
                "userDefinedConstraint" => {
                    let help = "write a linear one as a species that its reactions make, and a bounded reaction uses";
                    self.fail(item, format!("`<{}>` is not supported", item.name), help)
                }
                _ => self.stranger(item, list),
            };
            if read.is_some() && item.local() != "geneProduct" {
                self.note_use(item);
            }
        }
    }

    fn stranger<T>(&mut self, element: &Element<'_>, parent: &Element<'_>) -> Option<T> {
        self.misplaced(element, parent);
        None
    }

    fn note_use(&mut self, element: &Element<'_>) {
        let location = self.at(element);
        self.fbc.first_use.get_or_insert(location);
    }

    /// A number that an element must have.
    fn required_number(&mut self, element: &Element<'_>, name: &str, fits: fn(f64) -> bool) -> Option<f64> {
        let text = self.required(element, name)?;
        let number = self.number(element, name)?;
        fits(number).then_some(number).or_else(|| self.fail(element, format!("`{name}` is `{text}`"), "give a number"))
    }

    fn flux_bound(&mut self, element: &Element<'_>) -> Option<FluxBound> {
        let sides = match self.required(element, "operation")? {
            "greaterEqual" | "greater" => [true, false],
            "lessEqual" | "less" => [false, true],
            "equal" => [true, true],
            other => {
                let help = "write `lessEqual`, `greaterEqual` or `equal`";
                return self.fail(element, format!("the bound's `operation` is `{other}`"), help);
            }
        };
        let value = self.required_number(element, "value", |value| !value.is_nan())?;
        Some(FluxBound {
            reaction: self.required(element, "reaction")?.into(),
            sides,
            value,
            location: self.at(element),
        })
    }

    fn objective(&mut self, element: &Element<'_>) -> Option<Objective> {
        let sense = match self.required(element, "type")? {
            "maximize" => "maximize",
            "minimize" => "minimize",
            other => {
                let message = format!("the objective's `type` is `{other}`");
                return self.fail(element, message, "write `maximize` or `minimize`");
            }
        };
        let fluxes =
            children(element).flat_map(children).filter_map(|term| self.flux_objective(term, element)).collect();
        let origin = Origin::at(self.at(element));
        Some(Objective { origin, id: self.id(element)?, name: self.label(element), sense, fluxes })
    }

    fn flux_objective(&mut self, term: &Element<'_>, objective: &Element<'_>) -> Option<(String, f64, u32)> {
        if term.local() != "fluxObjective" {
            return self.stranger(term, objective);
        }
        if attribute(term, "variableType").is_some_and(|kind| kind != "linear")
            || attribute(term, "reaction2").is_some()
        {
            return self.fail(term, "a quadratic objective is not supported".into(), "use a linear one");
        }
        let coefficient = self.required_number(term, "coefficient", f64::is_finite)?;
        Some((self.required(term, "reaction")?.into(), coefficient, term.line))
    }

    /// A parameter that is 1 while the gene is present.
    fn gene_product(&mut self, element: &Element<'_>) -> Option<Quantity> {
        Some(Quantity {
            origin: Origin::at(self.at(element)),
            id: self.id(element)?,
            name: self.label(element),
            aliases: attribute(element, "label").map(String::from).into_iter().collect(),
            value: Some(1.0),
            ..Quantity::default()
        })
    }

    /// What the package says within a reaction.
    pub(in crate::import) fn flux(&mut self, reaction: &Element<'_>) -> Option<Box<Flux>> {
        let bounds = ["lowerFluxBound", "upperFluxBound"].map(|name| {
            let is_it = |given: &&ecell_xml::Attribute| given.name.local == name && is_namespace(&given.name.namespace);
            let id = reaction.attributes.iter().find(is_it)?.value.trim_ascii();
            self.note_use(reaction);
            self.diagnostics.report(check_name(id, &self.at(reaction)))?;
            Some(Expr::identifier(id, reaction.line))
        });
        let association = children(reaction).find(|child| child.local() == "geneProductAssociation");
        let association = association.and_then(|association| self.association(association)).unwrap_or_default();
        (bounds.iter().any(Option::is_some) || !association.is_empty())
            .then(|| Box::new(Flux { bounds, association, ..Flux::default() }))
    }

    fn association(&mut self, association: &Element<'_>) -> Option<Vec<Word>> {
        enum Part<'e, 'a> {
            Element(&'e Element<'a>),
            Sign(&'static str),
        }
        let (mut waiting, mut words): (Vec<_>, _) = (children(association).map(Part::Element).collect(), Vec::new());
        if waiting.len() > 1 {
            let message = format!("`<{}>` holds more than one association", association.name);
            return self.fail(association, message, "join them by `<and>` or `<or>`");
        }
        while let Some(part) = waiting.pop() {
            match part {
                Part::Sign(sign) => words.push(Word::Sign(sign)),
                Part::Element(gene) if gene.local() == "geneProductRef" => {
                    words.push(Word::Gene(self.required(gene, "geneProduct")?.into(), gene.line));
                }
                Part::Element(group) => {
                    let operator = match group.local() {
                        "and" => " and ",
                        "or" => " or ",
                        _ => return self.stranger(group, association),
                    };
                    if children(group).next().is_none() {
                        return self.fail(group, format!("`<{}>` is empty", group.name), "remove it");
                    }
                    let brackets = if waiting.is_empty() { ["", ""] } else { ["(", ")"] };
                    waiting.push(Part::Sign(brackets[1]));
                    waiting.extend(children(group).rev().flat_map(|one| [Part::Element(one), Part::Sign(operator)]));
                    waiting.pop();
                    waiting.push(Part::Sign(brackets[0]));
                }
            }
        }
        Some(words)
    }
}
