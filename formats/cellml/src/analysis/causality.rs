//! Pairs each equation with the unknown that it determines, and orders the pairs into the smallest blocks.

use super::{Algebra, Equation, Math, Role, System, isolate, quantities_in};
use crate::flatten::Flat;
use crate::graph::{Matching, is_cycle, strong_components};
use ecell_model::{Diagnostic, Diagnostics};
use rustc_hash::FxHashSet;

/// How many quantities a message names.
const MAX_LISTED: usize = 8;

struct Causality<'a> {
    flat: &'a Flat<'a>,
    system: &'a mut System,
    math: &'a mut Math,
    equations: Vec<Equation>,
    /// The quantities in each equation that are neither states nor the time.
    occurrences: Vec<Vec<usize>>,
    matching: Matching,
}

/// Gives every quantity its role, or reports why not.
pub(super) fn assign(
    flat: &Flat,
    system: &mut System,
    math: &mut Math,
    equations: Vec<Equation>,
    diagnostics: &mut Diagnostics,
) {
    let occurrences = equations.iter().map(|equation| {
        let mut found = equation.quantities.clone();
        found.retain(|&quantity| matches!(system.quantities[quantity].role, Role::Open));
        found
    });
    let (occurrences, matching) = (occurrences.collect(), Matching::new(equations.len(), system.quantities.len()));
    let mut causality = Causality { flat, system, math, equations, occurrences, matching };
    causality.pair(diagnostics);
    causality.find_inputs(diagnostics);
    if !diagnostics.has_errors() {
        causality.solve(diagnostics);
        check_initial_values(flat, system, math, diagnostics);
        check_resets(flat, system, diagnostics);
    }
}

impl Causality<'_> {
    fn list(&self, quantities: &[usize]) -> String {
        let mut names: Vec<_> =
            quantities.iter().take(MAX_LISTED).map(|&q| self.system.quantities[q].describe(self.flat)).collect();
        names.extend((quantities.len() > MAX_LISTED).then(|| format!("{} more", quantities.len() - MAX_LISTED)));
        names.join(", ")
    }

    fn spare_equations(&self) -> Vec<usize> {
        (0..self.equations.len()).filter(|&equation| self.matching.unknown_of[equation].is_none()).collect()
    }

    /// Quantities without an initial value come first. One that has a value is a constant, unless an equation is left
    /// over that can mean no other: then the value is only a first guess.
    fn pair(&mut self, diagnostics: &mut Diagnostics) {
        let quantities = &self.system.quantities;
        let is_open = |quantity: usize| matches!(quantities[quantity].role, Role::Open);
        let mut eligible: Vec<_> =
            (0..quantities.len()).map(|q| is_open(q) && quantities[q].initial.is_none()).collect();
        let offer_subjects = |matching: &mut Matching, allowed: &dyn Fn(usize) -> bool| {
            for (i, equation) in self.equations.iter().enumerate() {
                if let Some(subject) = equation.subject.filter(|&subject| allowed(subject)) {
                    matching.offer(i, subject);
                }
            }
        };
        offer_subjects(&mut self.matching, &|subject| eligible[subject]);
        self.matching.extend(&self.occurrences, &eligible);
        let is_left_over = |&quantity: &usize| eligible[quantity] && self.matching.equation_of[quantity].is_none();
        if self.occurrences.iter().flatten().any(is_left_over) {
            self.matching = self.pairs_that_spare_inputs(&eligible);
        }
        offer_subjects(&mut self.matching, &is_open);

        let spare = self.spare_equations();
        let rival = |equation: usize| {
            let subject = self.equations[equation].subject?;
            self.matching.equation_of[subject].filter(|&owner| self.equations[owner].subject == Some(subject))
        };
        let rivals: Vec<_> = spare.iter().map(|&equation| rival(equation)).collect();
        let guesses = |(&equation, rival): (&usize, &Option<usize>)| {
            let is_free = |&quantity: &usize| rival.is_none() && self.matching.equation_of[quantity].is_none();
            self.occurrences[equation].iter().copied().filter(is_free).collect::<Vec<_>>()
        };
        let guesses: Vec<_> = spare.iter().zip(&rivals).map(guesses).collect();
        guesses.iter().flatten().for_each(|&guess| eligible[guess] = true);
        self.matching.extend(&self.occurrences, &eligible);

        for ((equation, rival), guesses) in spare.into_iter().zip(rivals).zip(guesses) {
            diagnostics.extend(self.overconstraint(equation, rival, &guesses));
        }
    }

    /// Whether the file says that a quantity comes from a component which it does not connect.
    fn is_declared_input(&self, quantity: usize) -> bool {
        let quantity = &self.system.quantities[quantity];
        quantity.order == 0 && self.flat.members[quantity.member].variable.is_input()
    }

    /// With more unknowns than equations there is a choice. What stands alone on the left comes first, then derivatives,
    /// and declared inputs last.
    fn pairs_that_spare_inputs(&self, eligible: &[bool]) -> Matching {
        let mut matching = Matching::new(self.equations.len(), eligible.len());
        for (i, equation) in self.equations.iter().enumerate().filter(|(_, equation)| equation.is_subject_left) {
            equation.subject.filter(|&subject| eligible[subject]).into_iter().for_each(|q| matching.offer(i, q));
        }
        let rank =
            |q: usize| if self.system.quantities[q].order > 0 { 0 } else { 1 + u8::from(self.is_declared_input(q)) };
        for last in 0..3 {
            let allowed: Vec<_> = (0..eligible.len()).map(|q| eligible[q] && rank(q) <= last).collect();
            matching.extend(&self.occurrences, &allowed);
        }
        matching
    }

    /// Whether the form of an equation shows what it determines: the variable alone on its left, or a derivative.
    fn is_explicit(&self, equation: usize) -> bool {
        let Equation { subject, is_subject_left, .. } = self.equations[equation];
        let is_meant = |q: usize| self.system.quantities[q].order > 0 || (is_subject_left && subject == Some(q));
        self.matching.unknown_of[equation].is_some_and(is_meant)
    }

    /// What is wrong with an equation that was left over until the `guesses` became unknowns. `rival` has its subject.
    fn overconstraint(&self, equation: usize, rival: Option<usize>, guesses: &[usize]) -> Option<Diagnostic> {
        let Equation { origin, subject, quantities: known, .. } = &self.equations[equation];
        let (cause, help) = if let Some((rival, subject)) = rival.zip(*subject) {
            let (name, other) = (self.list(&[subject]), &self.equations[rival].origin.location);
            (format!("{name} is also given at {other}"), "remove one of the two equations")
        } else if self.matching.unknown_of[equation].is_none() {
            let list = if known.is_empty() { "numbers".into() } else { self.list(known) };
            let help = "remove an equation; a variable whose derivative occurs anywhere is known by integration";
            (format!("this equation holds only what is known already: {list}"), help)
        } else if guesses.iter().any(|&guess| self.matching.equation_of[guess].is_none()) {
            let help = "remove that of the one which this equation is to determine";
            (format!("{} all have initial values", self.list(guesses)), help)
        } else {
            return None;
        };
        Some(Diagnostic::error(&origin.location, format!("the model is overconstrained: {cause}")).help(help))
    }

    /// A quantity that nothing determines is an input, to be set before a run, if it is declared as one or its equations
    /// plainly determine others. Otherwise it is not clear which quantity lacks an equation.
    fn find_inputs(&mut self, diagnostics: &mut Diagnostics) {
        let quantities = &self.system.quantities;
        let mut users = vec![Vec::new(); quantities.len()];
        for (equation, found) in self.occurrences.iter().enumerate() {
            found.iter().for_each(|&quantity| users[quantity].push(equation));
        }
        let side_uses: FxHashSet<_> = self.system.side_uses(self.math).into_iter().collect();
        let (mut unused, mut inputs) = (Vec::new(), Vec::new());
        for (i, quantity) in quantities.iter().enumerate().filter(|(_, quantity)| quantity.initial.is_none()) {
            let error = |message: String| Diagnostic::error(&self.flat.location(quantity.member), message);
            match quantity.role {
                Role::Open if self.matching.equation_of[i].is_some() => {}
                Role::Open if users[i].is_empty() && !side_uses.contains(&i) => unused.push(i),
                Role::Open if self.is_declared_input(i) => inputs.push(i),
                Role::Open if quantity.order == 0 && users[i].iter().all(|&user| self.is_explicit(user)) => {
                    inputs.push(i)
                }
                Role::Open => {
                    let affected: Vec<_> = users[i].iter().filter_map(|&user| self.matching.unknown_of[user]).collect();
                    let mut message = format!("the model is underconstrained: nothing determines {}", self.list(&[i]));
                    if !affected.is_empty() {
                        message += &format!(", which occurs in the equations for {}", self.list(&affected));
                    }
                    diagnostics.push(error(message).help("give it an initial value, an equation or a connection"));
                }
                _ => {}
            }
        }
        diagnostics.extend(unused.first().map(|&first| {
            let message = format!("left out for having no value and no use: {}", self.list(&unused));
            Diagnostic::warning(&self.flat.location(quantities[first].member), message)
        }));
        inputs.into_iter().for_each(|input| self.system.quantities[input].role = Role::Constant);
    }

    fn solve(self, diagnostics: &mut Diagnostics) {
        let Self { flat, system, math, equations, occurrences, matching } = self;
        for (quantity, equation) in system.quantities.iter_mut().zip(&matching.equation_of) {
            if matches!(quantity.role, Role::Open) && quantity.initial.is_some() && equation.is_none() {
                quantity.role = Role::Constant;
            }
        }
        let needs = |found: &Vec<usize>| found.iter().filter_map(|&quantity| matching.equation_of[quantity]).collect();
        let blocks = strong_components(&occurrences.iter().map(needs).collect::<Vec<_>>());
        let mut equations: Vec<_> = equations.into_iter().map(Some).collect();
        for (block, members) in blocks.iter().enumerate() {
            for &member in members {
                let Some((equation, unknown)) = equations[member].take().zip(matching.unknown_of[member]) else {
                    continue;
                };
                let Equation { left, right, subject, origin, .. } = equation;
                let solution = if members.len() == 1 {
                    isolate::solve(math, left, right, unknown)
                } else {
                    Err(math.minus(left, right))
                };
                let is_explicit = solution.is_ok();
                let law = solution.unwrap_or_else(|residual| residual);
                let quantity = &mut system.quantities[unknown];
                if is_explicit && quantity.initial.take().is_some() && subject.is_some() {
                    let message = format!("this equation overrides the initial value of {}", quantity.describe(flat));
                    diagnostics.push(Diagnostic::warning(&origin.location, message).help("remove one of the two"));
                }
                quantity.role =
                    if is_explicit { Role::Rule(law, origin) } else { Role::Implicit { residual: law, block, origin } };
            }
        }
    }
}

fn check_initial_values(flat: &Flat, system: &System, math: &Math, diagnostics: &mut Diagnostics) {
    let needs = system.quantities.iter().map(|quantity| {
        let source = if let Role::Rule(rule, _) = quantity.role { Some(rule) } else { quantity.initial };
        source.into_iter().flat_map(|root| quantities_in(math, root)).collect::<Vec<_>>()
    });
    let graph: Vec<_> = needs.collect();
    let cycles = strong_components(&graph).into_iter().filter(|component| is_cycle(component, &graph));
    let culprits =
        cycles.filter_map(|cycle| cycle.into_iter().map(|i| &system.quantities[i]).find(|q| q.initial.is_some()));
    diagnostics.extend(culprits.map(|quantity| {
        let message = format!("the initial value of {} depends on itself", quantity.describe(flat));
        Diagnostic::error(&flat.location(quantity.member), message).help("give it a number")
    }));
}

fn check_resets(flat: &Flat, system: &System, diagnostics: &mut Diagnostics) {
    for reset in &system.resets {
        let target = &system.quantities[reset.target];
        if !matches!(target.role, Role::Constant | Role::State { .. }) {
            let message = format!("{} cannot be reset", target.describe(flat));
            let help = "reset a state, or a variable that has an initial value and no equation";
            diagnostics.push(Diagnostic::error(&reset.location, message).help(help));
        }
    }
}
