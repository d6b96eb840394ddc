//! Reading numeric properties.

use super::Simulation;
use super::columns::{Columns, bind_all};
use crate::plan::Compiled;
use crate::structure::Target;
use crate::{Error, Result};
use std::sync::Arc;

/// Names that have been looked up, so that they can be read quickly and often.
///
/// It follows changes of structure; what has been removed reads as NaN.
#[derive(Clone, Default)]
pub struct Observer {
    names: Vec<String>,
    /// The names in full, which stay unique when entities are added.
    exact: Vec<String>,
    has_extremes: bool,
    pub(super) bound: Option<(Arc<Compiled>, Arc<[Columns]>)>,
    scratch: Vec<f64>,
}

impl Observer {
    /// As they were given.
    pub fn names(&self) -> &[String] {
        &self.names
    }
}

impl Simulation {
    /// The names, with that of an array replaced by those of its present elements: `name[0]`, `name[1]` and so on.
    pub fn expand_arrays<S: AsRef<str>>(&mut self, names: &[S]) -> Result<Vec<String>> {
        self.compile_draft()?;
        let (compiled, mut expanded) = (self.compiled.clone(), Vec::new());
        for name in names.iter().map(AsRef::as_ref) {
            match compiled.structure.resolve(name).is_ok_and(|target| compiled.structure.is_array(&target)) {
                true => match self.get(name)?.items().len() {
                    0 => {
                        return Err(Error::argument(format!(
                            "the array `{name}` is empty; name its elements, as `{name}[0]`"
                        )));
                    }
                    length => expanded.extend((0..length).map(|index| format!("{name}[{index}]"))),
                },
                false => expanded.push(name.into()),
            }
        }
        Ok(expanded)
    }

    /// Looks up the names of numeric properties.
    pub fn observer<S: AsRef<str>>(&mut self, names: &[S]) -> Result<Observer> {
        self.compile_draft()?;
        let structure = &self.compiled.structure;
        let targets = names.iter().map(|name| structure.resolve_column(name.as_ref())).collect::<Result<Vec<_>>>()?;
        Ok(Observer {
            names: names.iter().map(|name| name.as_ref().into()).collect(),
            exact: targets.iter().map(|target| structure.exact_name(target)).collect(),
            bound: Some((self.compiled.clone(), bind_all(&self.compiled, targets.into_iter().map(Some))?)),
            ..Observer::default()
        })
    }

    /// An observer that misses no spike between two readings. After the values it has four columns for each name: the
    /// time and value of the lowest point that the Steppers' own steps have reached since it was last read, then those
    /// of the highest. They are NaN where no step was taken, and for numbers that only a plugin can give.
    ///
    /// A run serves one such observer at a time, from its first reading on.
    #[doc(hidden)]
    pub fn observer_with_extremes<S: AsRef<str>>(&mut self, names: &[S]) -> Result<Observer> {
        let mut observer = Observer { has_extremes: true, bound: None, ..self.observer(names)? };
        let columns = |name: &S| ["argmin", "min", "argmax", "max"].map(|of| format!("{of}({})", name.as_ref()));
        observer.names.extend(names.iter().flat_map(columns));
        Ok(observer)
    }

    /// The shortest names of the Variables that can change. Helpers are left out; in EM, an ID that begins with `__`
    /// marks one.
    pub fn changing_variables(&mut self) -> Result<Vec<String>> {
        self.compile_draft()?;
        let Compiled { structure, values, program, .. } = &*self.compiled;
        let is_shown = |&variable: &usize| {
            let is_defined = self.compiled.roles.variables[variable].definition.is_some();
            (is_defined || !program.graph.is_static(values[variable]))
                && self.compiled.kinds.variables[variable] != ecell_model::Kind::Helper
        };
        Ok((0..values.len()).filter(is_shown).map(|variable| structure.short_name(variable)).collect())
    }

    /// The columns for the model as it is now.
    pub(super) fn columns(&self, observer: &mut Observer) -> Result<Arc<[Columns]>> {
        if let Some((_, columns)) =
            observer.bound.as_ref().filter(|(compiled, _)| Arc::ptr_eq(compiled, &self.compiled))
        {
            return Ok(columns.clone());
        }
        let mut columns = bind_all(
            &self.compiled,
            observer.exact.iter().map(|name| self.compiled.structure.resolve_column(name).ok()),
        )?;
        let partitions = Arc::get_mut(&mut columns).filter(|_| observer.has_extremes).into_iter().flatten();
        partitions.enumerate().for_each(|(index, own)| own.add_extremes(&self.compiled, index, observer.exact.len()));
        observer.bound = Some((self.compiled.clone(), columns.clone()));
        Ok(columns)
    }

    /// Fills in one value for each name, at the present time.
    pub fn observe(&mut self, observer: &mut Observer, row: &mut [f64]) -> Result {
        if row.len() != observer.names.len() {
            return Err(Error::argument(format!(
                "a row for {} names cannot have {} values",
                observer.names.len(),
                row.len()
            )));
        }
        self.look()?;
        self.read_row(observer, row)
    }

    pub(super) fn read_row(&mut self, observer: &mut Observer, row: &mut [f64]) -> Result {
        let columns = self.columns(observer)?;
        self.read_columns(&columns, &mut observer.scratch, row)
    }

    pub(super) fn read_columns(&mut self, columns: &[Columns], scratch: &mut Vec<f64>, row: &mut [f64]) -> Result {
        for (index, (columns, partition)) in columns.iter().zip(&mut self.partitions).enumerate() {
            columns.read(
                (partition, index),
                (&self.compiled, &self.settings),
                self.time,
                scratch,
                |column, value| row[column] = value,
            )?;
        }
        Ok(())
    }

    /// The present values of some numeric properties.
    pub(super) fn read_targets(&mut self, targets: Vec<Target>) -> Result<Vec<f64>> {
        let mut row = vec![0.0; targets.len()];
        let columns = bind_all(&self.compiled, targets.into_iter().map(Some))?;
        self.read_columns(&columns, &mut Vec::new(), &mut row).map(|()| row)
    }
}
