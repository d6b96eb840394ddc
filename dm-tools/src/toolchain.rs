//! The system's compilers, and the headers that they are given.

use super::{API, CompileOptions, write_file};
use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// E-Cell 3's headers that libecs.hpp stands in for.
const ALIASES: &str = "libecs ContinuousProcess Process Util System PropertyInterface Stepper Variable VariableReference \
                       Interpolant Model FullID Exceptions Logger LoggerBroker";
const STEPPER_HEADERS: &str =
    "DifferentialStepper AdaptiveDifferentialStepper DiscreteTimeStepper DiscreteEventStepper";
const NO_STEPPERS: &str =
    "#error \"ecell does not offer Steppers in C++; start one with `ecell dm new --kind stepper`\"\n";
const PRELUDE: &str = "#include <libecs/libecs.hpp>\n";
const OTHER_HEADERS: [(&str, &str); 3] = [
    ("prelude.hpp", PRELUDE),
    ("iostream.h", "#include <iostream>\nusing std::cerr;\nusing std::cout;\nusing std::endl;\n"),
    ("boost/shared_ptr.hpp", "#include <memory>\nnamespace boost { using std::shared_ptr; }\n"),
];
/// No fused multiply-add, so that results do not depend on the processor. Private symbols, since folders reuse names.
const FLAGS: [&str; 6] = ["-O2", "-pipe", "-fPIC", "-fvisibility=hidden", "-ffp-contract=off", "-fno-math-errno"];
const RUNTIME: &str = "runtime.o";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Language {
    C,
    Cpp,
}

impl Language {
    pub(super) fn of(source: &Path) -> Option<Self> {
        match source.extension()?.to_str()? {
            "c" => Some(Self::C),
            "cpp" | "cc" | "cxx" | "C" => Some(Self::Cpp),
            _ => None,
        }
    }
}

pub(super) struct Compiler {
    language: Language,
    /// The program, and the options that `CC` or `CXX` gives with it.
    words: Vec<String>,
    flags: Vec<String>,
    linker_flags: Vec<String>,
    /// Changes with the compiler, its options and the headers.
    pub(super) fingerprint: u64,
}

fn words_in(variable: &str) -> Vec<String> {
    std::env::var(variable).unwrap_or_default().split_whitespace().map(String::from).collect()
}

/// What a command said, as an error if it failed.
fn run(command: &mut Command) -> Result<String, String> {
    let output = command.stdin(Stdio::null()).output().map_err(|error| error.to_string())?;
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).replace('\r', "");
    if output.status.success() { Ok(said) } else { Err(said) }
}

/// Writes the headers and the C++ runtime into `work`.
fn write_headers(work: &Path) -> io::Result<()> {
    let forwarded = ALIASES.split_whitespace().map(|name| (name, PRELUDE));
    for (name, text) in forwarded.chain(STEPPER_HEADERS.split_whitespace().map(|name| (name, NO_STEPPERS))) {
        write_file(&work.join(format!("{name}.hpp")), text)?;
        write_file(&work.join(format!("libecs/{name}.hpp")), text)?;
    }
    let carried = API.iter().filter_map(|&(path, text)| Some((path.strip_prefix("include/")?, text)));
    carried.chain(OTHER_HEADERS).try_for_each(|(path, text)| write_file(&work.join(path), text))
}

impl Compiler {
    pub(super) fn find(language: Language, options: &CompileOptions) -> io::Result<Self> {
        let (variable, usual, flags, standard) = match language {
            Language::C => ("CC", "cc", "CFLAGS", "-std=gnu11"),
            Language::Cpp => ("CXX", "c++", "CXXFLAGS", "-std=gnu++17"),
        };
        let words = Some(words_in(variable)).filter(|words| !words.is_empty()).unwrap_or(vec![usual.into()]);
        let version = run(Command::new(&words[0]).args(&words[1..]).arg("--version")).map_err(|said| {
            let (program, said) = (&words[0], said.trim());
            io::Error::other(format!("the compiler `{program}` cannot be run ({said}); install it, or set {variable}"))
        })?;
        let own = FLAGS.into_iter().chain([standard]).map(String::from);
        let flags: Vec<_> = own.chain(words_in(flags)).chain(options.compiler_flags.clone()).collect();
        // A function that is declared and nowhere defined should fail here, not when a model is run.
        let checked = cfg!(target_os = "linux").then(|| "-Wl,-z,defs".into());
        let given = words_in("LDFLAGS").into_iter().chain(options.linker_flags.clone());
        let linker_flags: Vec<_> = checked.into_iter().chain(given).chain(["-lm".into()]).collect();
        let mut hasher = DefaultHasher::new();
        let headers: Vec<_> = API.iter().filter(|(path, _)| path.starts_with("include/")).collect();
        (version, &words, &flags, &linker_flags, headers, OTHER_HEADERS).hash(&mut hasher);
        Ok(Self { language, words, flags, linker_flags, fingerprint: hasher.finish() })
    }

    fn command(&self, work: &Path) -> Command {
        let mut command = Command::new(&self.words[0]);
        // Before the user's own folders, which may hold E-Cell 3's real headers.
        command.args(&self.words[1..]).arg("-I").arg(work).args(&self.flags);
        command
    }

    /// The folder with what all sources share. For C++ that takes seconds to build, so it is kept in the user's cache if
    /// there is one; otherwise it is `spare`.
    pub(super) fn prepare(&self, spare: &Path) -> io::Result<PathBuf> {
        let cached = self.lock_cache();
        let work = cached.as_ref().map_or(spare, |(folder, _lock)| folder);
        if !work.join(RUNTIME).exists() {
            write_headers(work)?;
            if self.language == Language::Cpp {
                self.build_shared(work)?;
            }
        }
        Ok(work.into())
    }

    fn lock_cache(&self) -> Option<(PathBuf, File)> {
        let cache = ecell_library::cache_folder().filter(|_| self.language == Language::Cpp)?;
        let folder = cache.join(format!("cpp-{:016x}", self.fingerprint));
        let lock = std::fs::create_dir_all(&folder).and_then(|()| File::create(folder.join("lock"))).ok()?;
        lock.lock().ok().map(|()| (folder, lock))
    }

    /// The runtime takes its name last, and so marks the folder as complete.
    fn build_shared(&self, work: &Path) -> io::Result<()> {
        let build = |options: &[&str], source: &str, product: &str| {
            run(self.command(work).args(options).arg(work.join(source)).arg("-o").arg(work.join(product)))
        };
        let built = std::thread::scope(|scope| {
            // If this fails, the header is read as text.
            scope.spawn(|| build(&["-x", "c++-header"], "prelude.hpp", "prelude.hpp.gch"));
            build(&["-c"], "libecs/runtime.cpp", "unfinished.o")
        });
        built.map_err(|said| io::Error::other(format!("the C++ runtime does not compile:\n{said}")))?;
        std::fs::rename(work.join("unfinished.o"), work.join(RUNTIME))
    }

    /// Builds a library. Gives the compiler's warnings and the user's own headers that it read, or its errors.
    pub(super) fn build(&self, work: &Path, source: &Path, library: &Path) -> Result<(String, Vec<PathBuf>), String> {
        let (mut command, rule) = (self.command(work), library.with_extension("d"));
        command.args(["-shared", "-MMD", "-MT", "library", "-MF"]).arg(&rule).arg("-o").arg(library).arg(source);
        if self.language == Language::Cpp {
            command.arg("-include").arg(work.join("prelude.hpp")).arg(work.join(RUNTIME));
        }
        let warnings = run(command.args(&self.linker_flags))?;
        let rule = std::fs::read(&rule).map_err(|error| error.to_string())?;
        let read = prerequisites(&String::from_utf8_lossy(&rule));
        Ok((warnings, read.into_iter().filter(|path| !path.starts_with(work) && path != source).collect()))
    }
}

/// The files on the right of a Makefile rule.
fn prerequisites(rule: &str) -> Vec<PathBuf> {
    let rule = rule.replace("\\\n", " ").replace("\\ ", "\0").replace("\\#", "#").replace("$$", "$");
    rule.split_ascii_whitespace().skip(1).map(|word| word.replace('\0', " ").into()).collect()
}
