//! From a description to its plan. Each stage is a file, and uses only those that it imports.

mod components;
mod context;
mod dae;
mod equations;
mod events;
mod fired;
mod initial;
mod inputs;
mod links;
mod partition;
mod setup;
mod stepper;
mod tangents;

pub(crate) use dae::FlatDae;
pub(crate) use tangents::{Influence, Tangents};

use crate::code::Program;
use crate::factory::Factory;
use crate::graph::{Graph, NodeId};
use crate::laws::{Expander, Kinds, Laws, Named, Roles, View, check_volumes};
use crate::options::Options;
use crate::plan::{Compiled, Counts};
use crate::structure::Structure;
use context::Compiler;
use ecell_model::{Description, Diagnostics};
use std::sync::Arc;

impl Compiled {
    /// `None` if an error was reported.
    pub(crate) fn new(
        model: Description,
        factory: &Factory,
        options: &Options,
        problems: &mut Diagnostics,
    ) -> Option<Self> {
        Self::build(model, factory, options, problems, None, |_, _, _| Some(()))
    }

    /// The same model, with some of its Values held as numbers of molecules.
    pub(crate) fn with_counts(
        self: &Arc<Self>,
        counts: Counts,
        factory: &Factory,
        options: &Options,
    ) -> Result<Arc<Self>, Diagnostics> {
        let (base, mut problems) = (self.uncounted(), Diagnostics::default());
        let (model, counted) = (base.structure.model.clone(), Some((counts, base.clone())));
        Self::build(model, factory, options, &mut problems, counted, |_, _, _| Some(())).map(Arc::new).ok_or(problems)
    }

    /// `extend` may add to the laws that the Processes have stated, or give up.
    pub(crate) fn extended(
        model: Description,
        factory: &Factory,
        options: &Options,
        problems: &mut Diagnostics,
        extend: impl FnOnce(&Structure, &mut Graph, &mut Laws) -> Option<()>,
    ) -> Option<Self> {
        Self::build(model, factory, options, problems, None, extend)
    }

    fn build(
        model: Description,
        factory: &Factory,
        options: &Options,
        problems: &mut Diagnostics,
        counted: Option<(Counts, Arc<Self>)>,
        extend: impl FnOnce(&Structure, &mut Graph, &mut Laws) -> Option<()>,
    ) -> Option<Self> {
        let _span = tracing::info_span!("compile").entered();
        let structure = Structure::new(model, factory, problems)?;
        let (layout, mut graph) = (structure.layout, Graph::default());
        let mut memory = vec![0.0; layout.size()];
        for (variable, entry) in structure.variables.iter().enumerate() {
            memory[layout.value(variable) as usize] = entry.declared;
            memory[layout.fixed(variable) as usize] = f64::from(
                entry.is_fixed || structure.couplings.get(&variable).is_some_and(|coupling| coupling.is_read_only),
            );
        }
        let mut laws = Laws::new(&structure, &mut graph, &mut memory, problems);
        extend(&structure, &mut graph, &mut laws)?;
        let roles = Roles::new(&structure, &laws, problems);
        graph.classify(roles.dependence(&structure));
        let expander = Expander::new(&structure, &laws, roles, &mut graph, problems);
        problems.report(expander.check_size());
        if problems.has_errors() {
            return None;
        }

        check_volumes(&structure, &laws, &graph, problems);
        let (counts, counted_nodes) = (counted.as_ref().map(|counted| &counted.0), Default::default());
        let kinds = Kinds::new(&structure, &laws);
        let mut compiler = Compiler {
            structure: &structure,
            laws: &laws,
            kinds: &kinds,
            options,
            expander,
            graph,
            memory,
            problems,
            counts,
            counted_nodes,
        };
        let override_flags = initial::override_flags(&mut compiler);
        let values: Vec<_> =
            (0..layout.variables).map(|variable| compiler.value_of(variable, View::Continuous)).collect();
        let activities: Vec<_> = (0..layout.processes).map(|process| compiler.activity_of(process)).collect();
        let output = |output: &Named<NodeId>| Named {
            process: output.process,
            name: output.name.clone(),
            item: compiler.expand(output.item, View::Continuous),
        };
        let outputs = laws.outputs.iter().map(output).collect();
        let initial = initial::initial(&mut compiler, override_flags);
        let initial = compiler.problems.report(initial);
        let (partitions, partitioning) = partition::partitions(&mut compiler, &values, &activities);
        let Compiler { expander, graph, memory: mut template, problems, .. } = compiler;
        problems.report(expander.check_size());
        let (initial, roles) = (initial.filter(|_| !problems.has_errors())?, expander.into_roles());
        let program = Program::new(graph, &mut template, options.compilation);
        Some(Self {
            structure,
            laws,
            roles,
            kinds,
            program,
            template,
            initial,
            partitions,
            partitioning,
            values,
            activities,
            outputs,
            counted,
        })
    }
}
