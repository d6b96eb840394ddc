//! The fbc package.

use crate::notation::{LEVEL_3, file};
use crate::{assert_errors, read};
use ecell_model::{Description, Diagnostics, Object};

/// A file with that version of the package, the species `M_A`, the parameter `most` and the genes `G_a` to `G_c`.
fn fbc(version: u8, reactions: &str, rest: &str) -> String {
    let genes = ["a", "b", "c"].map(|gene| format!("<f:geneProduct f:id='G_{gene}' f:label='{gene}1'/>")).concat();
    let body = format!(
        "<model><listOfCompartments><compartment id='cell' constant='true'/></listOfCompartments>\
         <listOfSpecies><species id='M_A' compartment='cell' hasOnlySubstanceUnits='true' boundaryCondition='false' \
         constant='false'/></listOfSpecies><listOfParameters><parameter id='most' value='5' constant='false'/>\
         </listOfParameters><f:listOfGeneProducts>{genes}</f:listOfGeneProducts>\n\
         <listOfReactions>{reactions}</listOfReactions>\n{rest}</model>"
    );
    let package = format!("<sbml xmlns:f='{LEVEL_3}/version1/fbc/version{version}' f:required='false'");
    file(&body).replacen("<sbml", &package, 1).replace(&format!(" xmlns:comp='{LEVEL_3}/version1/comp/version1'"), "")
}

/// A reaction that makes `M_A`.
fn reaction(id: &str, attributes: &str, inner: &str) -> String {
    let product =
        "<listOfProducts><speciesReference species='M_A' stoichiometry='2' constant='true'/></listOfProducts>";
    format!("<reaction id='{id}' reversible='false' {attributes}>{product}{inner}</reaction>")
}

fn bounded(inner: &str) -> String {
    reaction("R_in", "f:upperFluxBound='most'", inner)
}

fn gene(name: &str) -> String {
    format!("<f:geneProductRef f:geneProduct='G_{name}'/>")
}

fn association(inner: &str) -> String {
    bounded(&format!("<f:geneProductAssociation>{inner}</f:geneProductAssociation>"))
}

fn objectives(active: &str, term: &str) -> String {
    let one = |id, sense| {
        let list = format!("<f:listOfFluxObjectives><f:fluxObjective {term}/></f:listOfFluxObjectives>");
        format!("<f:objective f:id='{id}' f:type='{sense}'>{list}</f:objective>")
    };
    let both = one("high", "maximize") + &one("low", "minimize");
    format!("<f:listOfObjectives f:activeObjective='{active}'>{both}</f:listOfObjectives>")
}

const TERM: &str = "f:reaction='R_in' f:coefficient='3'";

fn described(text: &str) -> (Description, Diagnostics) {
    let mut diagnostics = Diagnostics::default();
    (ecell_sbml::read(text, "model.xml", &mut diagnostics).expect("it reads"), diagnostics)
}

fn object<'m>(model: &'m Description, id: &str) -> &'m Object {
    let mut all = model.systems.iter().flat_map(|system| system.variables.iter().chain(&system.processes));
    all.find(|object| object.id == id).expect("it is there")
}

fn property(model: &Description, id: &str, name: &str) -> String {
    object(model, id).get(name).map(ToString::to_string).unwrap_or_default()
}

#[test]
fn bounds_genes_and_objectives_become_properties() {
    let genes = format!("<f:and>{}<f:or>{}{}</f:or></f:and>", gene("a"), gene("b"), gene("c"));
    let (model, warnings) = described(&fbc(2, &association(&genes), &objectives("low", TERM)));
    assert_eq!(warnings.to_string(), "");
    assert_eq!(object(&model, "R_in").class, "FluxBalanceProcess");
    let found = ["LowerBound", "UpperBound", "GeneAssociation", "Aliases"].map(|name| property(&model, "R_in", name));
    assert_eq!(found, ["", "most.Value", "G_a and (G_b or G_c)", "[in]"]);
    assert_eq!([property(&model, "G_a", "Aliases"), property(&model, "M_A", "Aliases")], ["[a1 a]", "[A]"]);
    let active = model.systems[0].processes.iter().find(|process| process.class == "FluxObjectiveProcess").unwrap();
    assert_eq!(["Sense", "FluxList"].map(|name| property(&model, &active.id, name)), ["minimize", "[[R_in 3.0]]"]);
}

#[test]
fn the_tightest_bounds_of_version_1_hold() {
    let bound =
        |(operation, value)| format!("<f:fluxBound f:reaction='R' f:operation='{operation}' f:value='{value}'/>");
    let bounds = [("lessEqual", "4"), ("lessEqual", "INF"), ("greaterEqual", "-1"), ("greaterEqual", "-2")].map(bound);
    let list = format!("<f:listOfFluxBounds>{}</f:listOfFluxBounds>", bounds.concat());
    let (model, _) = described(&fbc(1, &reaction("R", "", ""), &list));
    assert_eq!(["LowerBound", "UpperBound"].map(|name| property(&model, "R", name)), ["-1.0", "4.0"]);
}

#[test]
fn a_kinetic_reaction_stays_so_and_its_species_is_exchanged() {
    let (model, _) = described(&fbc(2, &(bounded("") + &reaction("K", "", "<kineticLaw>{R_in}</kineticLaw>")), ""));
    assert_eq!(object(&model, "K").class, "ExpressionFluxProcess");
    assert!(property(&model, "R_in", "ExchangeList").contains("M_A"));
    assert_eq!(property(&model, "K", "Expression"), property(&model, "R_in", "FluxVariable") + ".Value");
}

#[test]
fn without_bounds_or_objectives_the_package_changes_nothing() {
    let (model, warnings) = described(&fbc(2, &reaction("R", "", ""), ""));
    assert_eq!((model.steppers.len(), &*object(&model, "R").class), (1, "ExpressionFluxProcess"));
    assert!(warnings.to_string().contains("no kinetic law"));
}

#[test]
fn faults_and_what_is_not_supported_are_named() {
    let constraints = "<f:listOfUserDefinedConstraints><f:userDefinedConstraint/></f:listOfUserDefinedConstraints>";
    let bound = |attributes| format!("<f:listOfFluxBounds><f:fluxBound {attributes}/></f:listOfFluxBounds>");
    for (reactions, rest, line, message) in [
        (association(&gene("x")), String::new(), 2, "no gene product `G_x`"),
        (association("<f:or/>"), String::new(), 2, "is empty"),
        (association("<f:not/>"), String::new(), 2, "does not belong"),
        (association(&gene("a").repeat(2)), String::new(), 2, "more than one"),
        (reaction("R", "f:lowerFluxBound='least'", ""), String::new(), 2, "`least`"),
        (bounded(""), objectives("best", TERM), 3, "no objective `best`"),
        (bounded(""), objectives("low", "f:reaction='Q' f:coefficient='1'"), 3, "no reaction `Q`"),
        (bounded(""), objectives("low", "f:reaction='R_in' f:coefficient='NaN'"), 3, "`coefficient` is `NaN`"),
        (bounded(""), objectives("low", &format!("{TERM} f:variableType='quadratic'")), 3, "quadratic"),
        (bounded(""), constraints.into(), 3, "userDefinedConstraint"),
        (bounded(""), bound("f:reaction='R_in' f:operation='near' f:value='1'"), 3, "`near`"),
        (bounded(""), bound("f:reaction='R_in' f:operation='equal'"), 3, "no `value`"),
    ] {
        assert_errors(read(&fbc(3, &reactions, &rest)), &[(line, message)]);
    }
}

#[test]
fn deep_associations_are_read_or_refused() {
    let nested = |depth: usize| {
        let inner = format!("<f:or>{}", gene("a")).repeat(depth) + &gene("b") + &"</f:or>".repeat(depth);
        fbc(2, &association(&inner), "")
    };
    assert_eq!(property(&described(&nested(1900)).0, "R_in", "GeneAssociation").matches('(').count(), 1899);
    assert_errors(read(&nested(100_000)), &[(2, "deep")]);
}
