//! `ecell dm install` and `ecell dm package`.

use super::check::Check;
use crate::cli::{Failure, Outcome, output};
use crate::{LibraryInfo, dm};
use clap::Args;
use std::ffi::OsString;
use std::io;
use std::path::Path;

pub(super) const SOURCES: &str = "SOURCE is a crate's folder, a git URL, a library or a folder of them. URL#FOLDER is a \
                                  crate inside a repository.\nBuilding and checking run its code, so use only what you trust.";

#[derive(Args)]
pub(in crate::cli) struct Source {
    /// For a git URL: the branch, tag or commit
    #[arg(long, value_name = "REVISION")]
    rev: Option<String>,
    /// Check only that it loads, not that its classes pass `dm check`
    #[arg(long)]
    skip_checks: bool,
}

impl Source {
    /// Builds and checks all libraries of a source. Only then is each delivered, with the names of its classes.
    fn deliver(
        &self,
        source: &str,
        launcher: &[OsString],
        deliver: impl Fn(&LibraryInfo, &[&str]) -> io::Result<String>,
    ) -> Outcome {
        let built = dm::build(source, self.rev.as_deref())?;
        for file in &built.files {
            Check::of(file, self.skip_checks).supervise(launcher).map_err(|failure| match failure {
                Failure::Reported if self.skip_checks => io::Error::other("it does not load").into(),
                Failure::Reported => io::Error::other("a check failed; mend the class, or pass --skip-checks").into(),
                other => other,
            })?;
        }
        for file in &built.files {
            let factory = super::classes_in(file).map_err(io::Error::other)?;
            let classes: Vec<_> = factory.classes().iter().map(|class| class.name()).collect();
            output::write(format!("{}\n", deliver(factory.libraries()[0], &classes)?).as_bytes())?;
        }
        Ok(())
    }

    pub(super) fn install(&self, source: &str, launcher: &[OsString]) -> Outcome {
        self.deliver(source, launcher, |library, classes| {
            Ok(format!("Installed {library} in {}, with {}.", dm::install(library)?.display(), classes.join(", ")))
        })
    }

    pub(super) fn package(&self, source: &str, folder: &Path, launcher: &[OsString]) -> Outcome {
        self.deliver(source, launcher, |library, classes| {
            Ok(format!("Packaged {library}. Next: pip install {}", dm::package(library, classes, folder)?.display()))
        })
    }
}
