//! `ecell dm`.

mod check;
mod describe;
mod reference;
mod ship;

use super::model::Classes;
use super::{Extend, Failure, Outcome, output, report};
use crate::dm::{self, CompileOptions, Progress};
use crate::{Error, Factory, files};
use clap::{Subcommand, ValueEnum};
use ecell_model::Location;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[derive(Subcommand)]
pub(super) enum Dm {
    /// List the classes with their origins, and the libraries that are shadowed or refused
    List {
        /// Write a reference page instead: of the built-in classes, or of those in a library or a folder of them
        #[arg(long, value_name = "LIBRARY", conflicts_with = "dm_path")]
        markdown: Option<Option<PathBuf>>,
        #[command(flatten)]
        classes: Classes,
    },
    /// Show a class's properties, with their types, defaults, units and meanings
    Info {
        class: String,
        #[command(flatten)]
        classes: Classes,
    },
    /// Start a Rust crate for a Process or a Stepper, with a test and an example model
    New {
        /// The folder to make; the crate and the class are named after it
        name: PathBuf,
        /// [default: stepper if the name ends so, and otherwise process]
        #[arg(long)]
        kind: Option<Kind>,
        /// The plugin API to build against: a version, a git URL, or the folder for a copy [default: a copy]
        #[arg(long, value_name = "SOURCE")]
        api: Option<String>,
    },
    /// Build and check a library, and install it for this user
    #[command(after_help = ship::SOURCES)]
    Install {
        source: String,
        #[command(flatten)]
        options: ship::Source,
    },
    /// Remove a library that `dm install` has installed
    Uninstall { name: String },
    /// Build and check a library, and make a wheel of it for `pip install`
    #[command(after_help = ship::SOURCES)]
    Package {
        #[arg(default_value = ".")]
        source: String,
        /// The folder for the wheel
        #[arg(short, long, value_name = "DIR", default_value = "dist")]
        output: PathBuf,
        #[command(flatten)]
        options: ship::Source,
    },
    /// Write the plugin API, for Rust and for C, into a folder, replacing an earlier copy's files
    Api {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Test the classes of a library, each check in a process of its own
    Check(check::Check),
    /// Compile Processes in C, or in E-Cell 3's C++, to one library each
    #[command(after_help = "CC, CXX, CFLAGS, CXXFLAGS and LDFLAGS choose the compilers and add to their options.")]
    Compile {
        #[arg(value_name = "SOURCE", required = true)]
        sources: Vec<PathBuf>,
        /// The folder for the libraries
        #[arg(short, long, value_name = "DIR")]
        output: PathBuf,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Kind {
    Process,
    Stepper,
    DiscreteStepper,
}

fn show_progress(source: &Path, progress: &Progress) {
    let source = source.display();
    match progress {
        Progress::Compiled { library, warnings } => {
            report::say(format_args!("{warnings}compiled {}", library.display()))
        }
        Progress::UpToDate { .. } => {}
        Progress::Skipped { reason } => report::say(format_args!("{source}: note: skipped: {reason}")),
        Progress::Failed { reason } => report::say(format_args!("{source}: error: {reason}")),
    }
}

/// The classes of a library or a folder alone, or all that is wrong with them.
fn classes_in(library: &Path) -> Result<Factory, String> {
    std::fs::metadata(library).map_err(|error| files::about(library)(error).to_string())?;
    let mut alone = Factory::default();
    alone.search(library);
    let refused = alone.refused().iter().filter(|refusal| !refusal.is_foreign || refusal.path == library);
    let repeated = alone.shadowed().iter().map(|class| format!("two classes are named {}", class.name()));
    let problems: Vec<_> = refused.map(ToString::to_string).chain(repeated).collect();
    match alone.classes() {
        _ if !problems.is_empty() => Err(problems.join("\n")),
        [] => Err(format!("there is no class in {}", library.display())),
        _ => Ok(alone),
    }
}

impl Dm {
    pub(super) fn execute(self, launcher: &[OsString], extend: Extend) -> Outcome {
        let text = match self {
            Self::List { markdown: None, classes } => describe::list(&classes.factory(extend)),
            Self::List { markdown: Some(None), .. } => reference::standard_page(),
            Self::List { markdown: Some(Some(library)), .. } => {
                reference::page(classes_in(&library).map_err(std::io::Error::other)?.classes())
            }
            Self::Info { class, classes } => {
                let factory = classes.factory(extend);
                let unknown = || Error::Name(factory.explain_unknown(&class, &Location::default()).into());
                describe::info(factory.class(&class).ok_or_else(unknown)?)
            }
            Self::New { name, kind, api } => {
                let kind = kind.map(|kind| match kind {
                    Kind::Process => dm::Kind::Process,
                    Kind::Stepper => dm::Kind::Stepper,
                    Kind::DiscreteStepper => dm::Kind::DiscreteStepper,
                });
                let template = dm::Template::new(&name, kind).map_err(Failure::Usage)?;
                template.write(&name, api.as_deref())?;
                format!(
                    "Made {} with the class {}. Next:\n\n    cd {0}\n    cargo build --release\n    \
                     ecell run example.em -t 10 --dm-path target/release\n",
                    name.display(),
                    template.class
                )
            }
            Self::Install { source, options } => return options.install(&source, launcher),
            Self::Uninstall { name } => format!("Removed {}.\n", dm::uninstall(&name)?.display()),
            Self::Package { source, output, options } => return options.package(&source, &output, launcher),
            Self::Api { folder } => return Ok(dm::write_api(&folder)?),
            Self::Check(command) => return command.execute(launcher, extend),
            Self::Compile { sources, output } => {
                return Ok(dm::compile(&sources, &output, &CompileOptions::default(), show_progress)?);
            }
        };
        Ok(output::write(text.as_bytes())?)
    }
}
