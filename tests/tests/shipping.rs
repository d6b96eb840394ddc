//! Loading, rebuilding, naming and installing libraries.

use ecell_tests::*;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

fn compile(folder: &Path, name: &str, source: &str, more: &[&str]) -> PathBuf {
    std::fs::write(folder.join("source.c"), source).unwrap();
    let mut compiler = Command::new("cc");
    compiler.current_dir(folder).args(["-shared", "-fPIC", "source.c", "-L.", "-o", name, "-I"]);
    let (status, _, errors) = outcome(compiler.arg(project("plugin-api/include")).args(more));
    assert_eq!(status, 0, "{errors}");
    folder.join(name)
}

/// The library `feed` of a version, whose FeedProcess has the constant `rate`.
fn feed(folder: &Path, version: &str, rate: &str, more: &[&str]) -> PathBuf {
    let source = format!(
        "#define ECELL_LIBRARY_VERSION \"{version}\"\n#include <ecell/process.h>\ndouble elsewhere(void);\n\
         static void law(const void *self, const EcellLaw *law) {{ ecell_rate(law, ecell_number(law, {rate})); }}\n\
         static const EcellProcess FeedProcess = {{.doc = \"Feeds.\", .law = law}};\nECELL_EXPORT_PROCESS(FeedProcess);\n"
    );
    compile(folder, "libfeed.so", &source, more)
}

fn feeding(requires: &str) -> String {
    model(
        "ODEStepper",
        "",
        &(requires.to_owned() + &variable("x", 0.0) + &process("FeedProcess", "p", "", &[("x", 1.0)])),
    )
}

fn load_from(folder: &Path, requires: &str) -> ecell::Result<ecell::Simulation> {
    try_load(&feeding(requires), Arc::new(ecell::standard_factory(&[folder.into()])), options(|_| ()))
}

#[test]
fn the_next_load_has_the_new_build_and_earlier_runs_keep_theirs() {
    let [used, built] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let library = feed(used.path(), "1.0.0", "1", &[]);
    let mut old = load_from(used.path(), "").unwrap();
    // As `cp` does, this keeps the file and changes what it holds.
    std::fs::write(&library, std::fs::read(feed(built.path(), "1.1.0", "2", &[])).unwrap()).unwrap();
    let mut new = load_from(used.path(), "").unwrap();
    std::fs::write(&library, "").unwrap();
    old.create("Variable", "Variable:/:y").unwrap();
    assert_close(value_at(&mut old, "x", 1.0), 1.0, 1e-12);
    assert_close(value_at(&mut new, "x", 1.0), 2.0, 1e-12);
    assert_eq!([&old, &new].map(|run| &*run.libraries()[0].version), ["1.0.0", "1.1.0"]);
    assert_eq!(used.path().read_dir().unwrap().count(), 2, "only the source and the library");
}

#[test]
fn an_undefined_symbol_is_an_error_at_load() {
    let folder = tempfile::tempdir().unwrap();
    feed(folder.path(), "", "elsewhere()", &[]);
    let error = load_from(folder.path(), "").err().unwrap().to_string();
    assert!(error.contains("libfeed.so was not loaded: undefined symbol: elsewhere"), "{error}");
}

#[test]
fn a_dependency_beside_the_library_is_found_and_installed_with_it() {
    let [folder, home] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    compile(folder.path(), "libinner.so", "double inner(void) { return 3; }", &[]);
    compile(
        folder.path(),
        "libouter.so",
        "double inner(void); double elsewhere(void) { return inner(); }",
        &["-linner"],
    );
    let library = feed(folder.path(), "0.2.0", "elsewhere()", &["-louter"]);
    std::fs::write(home.path().join("m.em"), feeding("")).unwrap();
    let run = |line: &str| outcome(command_in(home.path(), line).env("XDG_DATA_HOME", home.path().join("data")));
    assert!(run("run m.em -t 1").2.contains("ecell dm install") && !home.path().join("data").exists());

    let (status, report, errors) = run(&format!("dm install {}", library.display()));
    assert!(status == 0 && report.contains("Installed feed 0.2.0 (sha256 "), "{report}{errors}");
    let hash = outcome(Command::new("sha256sum").arg(&library)).1;
    drop(folder);
    let (_, table, errors) = run("run m.em -t 1 --points 2 --stats");
    assert_close(table.trim().rsplit(',').next().unwrap().parse().unwrap(), 3.0, 1e-12);
    for text in [errors, run("dm list").1, run("dm info FeedProcess").1] {
        assert!(text.contains(&format!("feed 0.2.0 (sha256 {hash:.12})")), "{text}");
    }
    assert!(run("dm uninstall ../data").2.contains("has installed feed"));
    assert_eq!((run("dm uninstall feed").0, run("run m.em -t 1").0), (0, 1));
}

#[test]
fn a_library_that_fails_a_check_is_installed_only_on_request() {
    let folder = tempfile::tempdir().unwrap();
    feed(folder.path(), "", "0.0 / 0.0", &[]);
    let run = |line| outcome(command_in(folder.path(), line).env("XDG_DATA_HOME", folder.path().join("data")));
    assert!(run("dm install .").2.contains("--skip-checks") && !folder.path().join("data").exists());
    assert_eq!(run("dm install . --skip-checks").0, 0);
    assert!(folder.path().join("data/ecell/feed/libfeed.so").exists());
}

#[test]
fn a_model_says_what_it_needs() {
    let folder = tempfile::tempdir().unwrap();
    feed(folder.path(), "1.4.2", "1", &[]);
    let error = |items: &str| load_from(folder.path(), &format!("Requires {items};")).err().map(|it| it.to_string());
    assert_eq!([error("feed"), error("\"feed >=1.2, <2\" \"feed 1\"")], [None, None]);
    for (items, wanted) in [
        ("\"feed>=2\"", "libfeed.so has version 1.4.2"),
        ("feed \"hill 1 from https://example.org/h.git\"", "run `ecell dm install https://example.org/h.git`"),
        ("\"feed soon\"", "versions cannot be read"),
        ("3", "names no library"),
    ] {
        let error = error(items).unwrap();
        assert!(error.starts_with("test.em:4") && error.contains(wanted), "{error}");
    }
}

#[test]
fn resuming_under_another_build_warns() {
    let folder = tempfile::tempdir().unwrap();
    feed(folder.path(), "1.0.0", "1", &[]);
    std::fs::write(folder.path().join("m.em"), feeding("")).unwrap();
    run_in(folder.path(), "run m.em -t 1 --checkpoint m.ckpt --dm-path .");
    let errors = |more: &str| outcome(&mut command_in(folder.path(), &format!("run m.ckpt -t 2{more}"))).2;
    assert_eq!(errors(" --dm-path ."), "");
    feed(folder.path(), "1.0.1", "1", &[]);
    let said = errors(" --dm-path .");
    assert!(said.contains("written with the library feed 1.0.0") && said.contains("goes on with feed 1.0.1"), "{said}");
    assert!(errors("").contains("which is not installed"));
}
