//! `ecell dm check`. This process never loads the library: it starts the command again for each check, and that child
//! answers on standard output with a status, a tab and the detail.

use crate::cli::model::Classes;
use crate::cli::{Extend, Failure, Outcome, output, report};
use crate::dm::{self, Verdict};
use crate::files;
use clap::Args;
use ecell_model::Diagnostics;
use ecell_model::plain::Model;
use std::ffi::OsString;
use std::io::{self, Read, Seek};
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

/// The check that loads the library. Its detail is the other checks, one a line: a class, a tab and a name.
const ABI: &str = "abi";
const TIMEOUT: u32 = 60;
const PASSED: &str = "ok";
const SKIPPED: &str = "skipped";
const FAILED: &str = "FAILED";
/// How much of the end of a dead child's standard error is shown.
const LAST_WORDS: i64 = 600;

#[derive(Args)]
pub(in crate::cli) struct Check {
    /// A library, or a folder of them
    library: PathBuf,
    /// Check only this class
    #[arg(long = "class", value_name = "CLASS")]
    only: Vec<String>,
    /// Try the classes in this model: Processes in place of one that is made up, and Steppers as well as in the usual ones
    #[arg(long, value_name = "MODEL")]
    model: Option<PathBuf>,
    /// How far to run that model, or the made-up one of a Process
    #[arg(short = 't', long, value_name = "END", default_value_t = 1.0, value_parser = crate::cli::model::time)]
    end: f64,
    /// After how many seconds a check counts as hung
    #[arg(long, value_name = "SECONDS", default_value_t = TIMEOUT, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
    #[command(flatten)]
    classes: Classes,
    /// Be the child that makes this check.
    #[arg(long, hide = true)]
    child: Option<String>,
    #[arg(skip)]
    is_loading_only: bool,
}

/// `None` if it had to be stopped.
fn run_within(command: &mut Command, limit: Duration) -> io::Result<Option<ExitStatus>> {
    let (mut child, began) = (command.stdin(Stdio::null()).spawn()?, Instant::now());
    while began.elapsed() < limit {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        std::thread::sleep(Duration::from_millis(2) + began.elapsed().min(Duration::from_secs(1)) / 10);
    }
    child.kill().and_then(|()| child.wait()).map(|_| None)
}

fn rest_of(mut file: &std::fs::File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map(|_| String::from_utf8_lossy(&bytes).into())
}

impl Check {
    /// With no options.
    pub(super) fn of(library: &std::path::Path, is_loading_only: bool) -> Self {
        let classes = Classes { dm_path: Vec::new(), allow_python: false };
        let (library, only) = (library.into(), Vec::new());
        Self { library, only, model: None, end: 1.0, timeout: TIMEOUT, classes, child: None, is_loading_only }
    }

    pub(super) fn execute(self, launcher: &[OsString], extend: Extend) -> Outcome {
        std::fs::metadata(&self.library).map_err(files::about(&self.library))?;
        let Some(check) = &self.child else { return self.supervise(launcher) };
        let _reserved = output::reserve();
        let (status, detail) = match self.make(check, extend)? {
            Verdict::Passed(detail) => (PASSED, detail),
            Verdict::Skipped(detail) => (SKIPPED, detail),
            Verdict::Failed(detail) => (FAILED, detail),
        };
        Ok(output::write(format!("{status}\t{detail}").as_bytes())?)
    }

    fn read_model(&self) -> crate::Result<Option<Model>> {
        self.model.as_ref().map(|path| crate::read_model(path, &mut Diagnostics::default())).transpose()
    }

    pub(super) fn supervise(&self, launcher: &[OsString]) -> Outcome {
        self.read_model()?;
        let mut statuses = Vec::new();
        let mut show = |check: &str, status: String, detail: &str| {
            let detail = report::printable(detail.trim()).replace('\n', &format!("\n{:27}", ""));
            let line = format!("  {status:8} {check:15} {detail}");
            statuses.push(status);
            output::write(format!("{}\n", line.trim_end()).as_bytes())
        };
        output::write(format!("{}\n", self.library.display()).as_bytes())?;
        let (status, detail) = self.ask_child(launcher, ABI, &self.only)?;
        let (problem, checks) = if status == PASSED { ("", &*detail) } else { (&*detail, "") };
        show(ABI, status, problem)?;
        let mut heading = "";
        for (class, check) in checks.lines().filter(|_| !self.is_loading_only).filter_map(|line| line.split_once('\t'))
        {
            if std::mem::replace(&mut heading, class) != class {
                output::write(format!("{}\n", report::printable(class)).as_bytes())?;
            }
            let (status, detail) = self.ask_child(launcher, check, &[class.into()])?;
            show(check, status, &detail)?;
        }
        let [passed, failed, skipped] =
            [PASSED, FAILED, SKIPPED].map(|it| statuses.iter().filter(|s| *s == it).count());
        output::write(format!("{passed} passed, {failed} failed, {skipped} skipped\n").as_bytes())?;
        if failed == 0 { Ok(()) } else { Err(Failure::Reported) }
    }

    /// The status and the detail of one check.
    fn ask_child(&self, launcher: &[OsString], check: &str, classes: &[String]) -> io::Result<(String, String)> {
        let (program, words) = launcher.split_first().ok_or_else(|| io::Error::other("the launcher is empty"))?;
        let mut command = Command::new(program);
        command.args(words).args(["dm", "check", "--child", check, "--end", &self.end.to_string()]);
        command.args(classes.iter().map(|class| format!("--class={class}")));
        command.args(self.classes.allow_python.then_some("--allow-python"));
        let paths = self.model.iter().map(|path| ("--model", path));
        for (option, path) in paths.chain(self.classes.dm_path.iter().map(|path| ("--dm-path", path))) {
            command.arg(option).arg(std::path::absolute(path)?);
        }
        // Files, since a pipe that fills up would look like a hang.
        let (mut answer, mut errors) = (tempfile::tempfile()?, tempfile::tempfile()?);
        command.arg("--").arg(&self.library).stdout(answer.try_clone()?).stderr(errors.try_clone()?);
        let ended = run_within(&mut command, Duration::from_secs(self.timeout.into()));
        let ended = ended.map_err(files::about(program.as_ref()))?;
        answer.rewind()?;
        errors.seek(io::SeekFrom::End(-LAST_WORDS)).map(drop).or_else(|_| errors.rewind())?;
        Ok(match (ended, rest_of(&answer)?.split_once('\t')) {
            (Some(exit), Some((status, detail))) if exit.success() => (status.into(), detail.into()),
            (Some(exit), _) => (FAILED.into(), format!("it crashed ({exit})\n{}", rest_of(&errors)?)),
            (None, _) => (FAILED.into(), format!("it hangs: no answer in {} s; see --timeout", self.timeout)),
        })
    }

    /// The child's work.
    fn make(&self, name: &str, extend: Extend) -> Outcome<Verdict> {
        let dm_path = [&self.library].into_iter().chain(&self.classes.dm_path).cloned().collect();
        let factory = Classes { dm_path, ..self.classes }.factory(extend);
        let model = self.read_model()?;
        let subject = |class: &str| {
            let subject =
                dm::Subject::new(factory.clone(), class).ok_or_else(|| format!("there is no class `{class}`"));
            subject.map(|subject| subject.in_model(model.clone(), self.end))
        };
        let list = |class: &String| {
            Ok(subject(class)?.checks().iter().map(|check| format!("{class}\t{}\n", check.name)).collect::<String>())
        };
        let made = match &self.only[..] {
            _ if name == ABI => self.own_classes().and_then(|own| own.iter().map(list).collect()).map(Verdict::Passed),
            [class] => subject(class).and_then(|subject| {
                let check = subject.checks().into_iter().find(|check| check.name == name);
                check.map(|check| check.run(&subject)).ok_or_else(|| format!("there is no check `{name}`"))
            }),
            _ => return Err(Failure::Usage("a child checks one class".into())),
        };
        Ok(made.unwrap_or_else(Verdict::Failed))
    }

    /// The names of the classes to check, or what is wrong with the library.
    fn own_classes(&self) -> Result<Vec<String>, String> {
        let alone = super::classes_in(&self.library)?;
        if let Some(unknown) = self.only.iter().find(|class| alone.class(class).is_none()) {
            return Err(format!("it has no class `{unknown}`"));
        }
        let names = alone.classes().iter().map(|class| class.name().to_owned());
        Ok(names.filter(|name| self.only.is_empty() || self.only.contains(name)).collect())
    }
}
