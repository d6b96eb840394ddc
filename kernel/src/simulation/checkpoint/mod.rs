//! Checkpoints: the magic, the format's version as four little-endian bytes, a checksum as eight, and the body.

mod convert;
mod exact;
mod exact_1;
mod files;
mod migrate;
mod models;
mod version_1;
mod version_2;

pub use files::cache_folder;

use super::carry::Carry;
use super::start::Presets;
use super::stepper_states::lose;
use super::{Options, Simulation, compile};
use crate::plan::Compiled;
use crate::random::SplitMix;
use crate::run::Settings;
use crate::{Amounts, Error, Factory, LibraryInfo, Result};
use ecell_model::{Diagnostic, Diagnostics, Location};
use models::{Loader, Storer};
use std::sync::Arc;
use version_2::{Checkpoint, Start};

const MAGIC: &[u8] = b"ecell checkpoint\n";
const VERSION: u32 = 2;

fn checksum(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks::<8>();
    SplitMix::keyed(words.iter().map(|word| u64::from_le_bytes(*word)).chain(rest.iter().map(|&byte| byte.into())))
        .next()
}

fn encode(value: &impl serde::Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(value).map_err(|error| Error::Checkpoint(error.to_string()))
}

fn damaged() -> Error {
    Error::Checkpoint("the checkpoint is damaged or cut short; copy it again, in binary mode".into())
}

/// The body, and the version that it had.
fn decode(bytes: &[u8]) -> Result<(Checkpoint, u32)> {
    let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| Error::Checkpoint("this is not a checkpoint".into()))?;
    let (version, rest) = rest.split_first_chunk().ok_or_else(damaged)?;
    let version = u32::from_le_bytes(*version);
    if !(1..=VERSION).contains(&version) {
        return Err(Error::Checkpoint(format!(
            "the checkpoint has format version {version}, which needs a later ecell"
        )));
    }
    let (sum, body) = rest.split_first_chunk().ok_or_else(damaged)?;
    if u64::from_le_bytes(*sum) != checksum(body) {
        return Err(damaged());
    }
    match version {
        1 => postcard::from_bytes::<version_1::Checkpoint>(body).map(Into::into),
        _ => postcard::from_bytes(body),
    }
    .map(|body| (body, version))
    .map_err(|_| damaged())
}

/// A warning for each library that is not the build that wrote the checkpoint.
fn compare_libraries(saved: Vec<(String, String, String)>, factory: &Factory) -> Vec<Diagnostic> {
    let present = factory.libraries();
    let changed = saved.into_iter().filter(|(.., hash)| present.iter().all(|library| library.hash != *hash));
    let describe = |(name, version, hash)| {
        let old = LibraryInfo { name, version, hash, path: Default::default() };
        let message = match present.iter().find(|library| library.is_named(&old.name)) {
            Some(new) => format!("the checkpoint was written with the library {old}, and goes on with {new}"),
            None => format!("the checkpoint was written with the library {old}, which is not installed"),
        };
        Diagnostic::warning(&Location::default(), message)
    };
    changed.map(describe).collect()
}

impl Simulation {
    /// Refuses a model with a class that cannot save its state, which [`Simulation::checkpoint`] would find out only
    /// once the run has begun.
    #[doc(hidden)]
    pub fn check_checkpoint(&mut self) -> Result {
        self.compile_draft()?;
        let structure = &self.compiled.structure;
        let problem = "its class cannot save its state, so the run can have no checkpoint";
        let mut problems = Diagnostics::default();
        for plan in &self.compiled.partitions {
            let fired = plan.fired.iter().filter(|fired| !structure.processes[fired.process].class.can_save_state());
            problems.extend(fired.map(|fired| structure.process_error(fired.process, problem)));
            let steppers = plan.steppers.iter().filter(|one| !structure.steppers[one.index].class.can_save_state());
            problems.extend(steppers.map(|one| structure.stepper_error(one.index, problem)));
        }
        if problems.is_empty() { Ok(()) } else { Err(Error::Model(problems)) }
    }

    /// The whole run as bytes, model included. Loggers are not saved.
    pub fn checkpoint(&mut self) -> Result<Vec<u8>> {
        let partitions = self.hold()?;
        let processes = (0..partitions).map(|index| self.save_processes(index)).collect::<Result<Vec<_>>>()?;
        let mut carry = if self.has_begun { self.carry()? } else { Carry::default() };
        for (plan, saved) in self.compiled.partitions.iter().zip(&processes) {
            let names = plan.fired.iter().map(|fired| self.compiled.structure.process_id(fired.process));
            carry.states.extend(names.zip(saved.iter().map(|saved| saved.state.clone())));
        }
        let mut outset = self.sibling();
        let is_as_loaded = Arc::ptr_eq(outset.compiled.uncounted(), &self.origin) && outset.presets.is_empty();
        let Settings { seed, is_seed_given, run, generation, relative_tolerance, absolute_tolerance, .. } =
            self.settings;
        let files = files::store(&[&self.origin, &outset.compiled, &self.compiled].map(|it| &it.structure))?;
        let mut storer = Storer::default();
        let origin = storer.model(&self.origin.structure.model);
        let outset = (self.has_begun && !is_as_loaded).then(|| outset.store_start(&mut storer)).transpose()?;
        let (present, exact) = (self.store_start(&mut storer)?, self.save_exactly(processes, &mut storer)?);
        let body = encode(&Checkpoint {
            seed,
            is_seed_given,
            run,
            generation,
            relative_tolerance,
            absolute_tolerance,
            amounts: self.options.amounts.map(|amounts| amounts == Amounts::Declared),
            counts_molecules: self.presets.counts_molecules.filter(|_| self.has_begun),
            time: self.latest_time(),
            has_begun: self.has_begun,
            texts: storer.into_texts(),
            origin,
            outset,
            present,
            stops: convert::store_stops(&carry.stops),
            carry: convert::store_carry(carry),
            libraries: self
                .libraries()
                .iter()
                .map(|it| (it.name.clone(), it.version.clone(), it.hash.clone()))
                .collect(),
            files,
            build: exact::BUILD.into(),
            exact,
        })?;
        Ok([MAGIC, &VERSION.to_le_bytes(), &checksum(&body).to_le_bytes(), &body].concat())
    }

    fn store_start(&mut self, storer: &mut Storer) -> Result<Start> {
        let Presets { overridden, started, .. } = self.described_presets();
        let [overridden, started] = [&overridden, &started].map(convert::store_variables);
        Ok(Start { model: storer.model(&self.description()?), overridden, started })
    }

    fn load_start(
        &self,
        Start { model, overridden, started }: Start,
        loader: &Loader,
    ) -> Result<(Arc<Compiled>, Presets)> {
        let compiled = compile(
            loader.model(model).ok_or_else(damaged)?,
            &self.factory,
            &self.options,
            &mut Diagnostics::default(),
        )?;
        let [overridden, started] = [overridden, started].map(convert::load_variables);
        Ok((compiled, Presets { overridden, started, ..Presets::default() }))
    }

    /// Whether bytes begin as a checkpoint does.
    pub fn is_checkpoint(bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
    }

    /// Goes on from a checkpoint. Of the options only `threads` and `compilation` count.
    ///
    /// With the same builds of ecell and the plugins, the run goes on bit for bit. Otherwise it goes on from the saved
    /// values, events and states as after a jump, and a warning says so.
    pub fn resume(bytes: &[u8], factory: Arc<Factory>, options: Options, warnings: &mut Diagnostics) -> Result<Self> {
        let (saved, version) = decode(bytes)?;
        warnings.extend(compare_libraries(saved.libraries, &factory));
        let Checkpoint { seed, is_seed_given, run, generation, relative_tolerance, absolute_tolerance, .. } = saved;
        let (loader, raised) = (Loader::new(saved.texts, files::restore(saved.files)?), Default::default());
        let settings =
            Settings { seed, is_seed_given, run, generation, relative_tolerance, absolute_tolerance, warnings: raised };
        let amounts = saved.amounts.map(|is_declared| if is_declared { Amounts::Declared } else { Amounts::Molecules });
        let options =
            Options { method: None, seed: Some(seed), amounts, relative_tolerance, absolute_tolerance, ..options };
        let origin = compile(loader.model(saved.origin).ok_or_else(damaged)?, &factory, &options, warnings)?;
        let mut simulation = Self::assemble(factory, options, settings, origin);
        (simulation.time, simulation.has_begun) = (saved.time, saved.has_begun);
        let is_exact = saved.build == exact::BUILD && simulation.resume_exactly(&saved.exact, &loader).is_some();
        if !is_exact {
            (simulation.compiled, simulation.presets) = simulation.load_start(saved.present, &loader)?;
            simulation.presets.counts_molecules = saved.counts_molecules;
            simulation.partitions.clear();
        }
        if !is_exact && saved.has_begun {
            let message = "the checkpoint comes from another build of ecell or its plugins, so the Steppers start afresh \
                           from its values and their own states";
            warnings.push(Diagnostic::warning(&Location::default(), message));
            simulation.settings.generation += 1;
            let mut carry = convert::load_carry(saved.carry).ok_or_else(damaged)?;
            carry.stops = convert::load_stops(saved.stops);
            let compiled = &simulation.compiled;
            let mut own = compiled.structure.steppers.iter().enumerate().filter(|(_, it)| !it.class.is_restartable());
            if version == 1 && exact_1::add_states(&saved.exact, compiled, &mut carry.steppers).is_none() {
                let reason = "the checkpoint's Steppers cannot be told apart";
                let lost = own.try_for_each(|(index, _)| lose(compiled, index, reason, &simulation.settings.warnings));
                lost.map_err(|problem| Error::Model(problem.into()))?;
            }
            simulation.start(Some(carry))?;
        }
        if simulation.settings.generation > 0 {
            let outset = saved.outset.map(|outset| simulation.load_start(outset, &loader)).transpose()?;
            simulation.outset = outset.or_else(|| Some((simulation.origin.clone(), Presets::default())));
        }
        Ok(simulation)
    }
}
