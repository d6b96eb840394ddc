"""Libraries: their builds, their wheels, and what they offer to Python."""

import hashlib
import os
import pickle
import subprocess
import sys

import pytest

import ecell

SOURCE = """#define ECELL_LIBRARY_NAME "feed"
#define ECELL_LIBRARY_VERSION "1.{rate}.0"
#include <ecell/process.h>
static void law(const void *self, const EcellLaw *law) {{ (void)self; ecell_rate(law, ecell_number(law, {rate})); }}
static const EcellProcess FeedProcess = {{.doc = "Feeds.", .law = law}};
ECELL_EXPORT_PROCESS(FeedProcess);
"""
MODEL = """Stepper ODEStepper( s ) {}
System System( / ) { StepperID s; Requires "feed 1"; Variable Variable( x ) { Value 0; }
    Process FeedProcess( feed ) { VariableReferenceList [ P0 :.:x 1 ]; } }
"""


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True, **options).stdout


def build(folder, rate):
    (folder / "m.em").write_text(MODEL)
    (folder / "FeedProcess.c").write_text(SOURCE.format(rate=rate))
    python("-m", "ecell", "dm", "compile", "FeedProcess.c", "-o", "dm", cwd=folder)
    return folder / "dm" / "FeedProcess.so"


def test_a_rebuilt_library_is_used_and_named(tmp_path):
    pickled = []
    for rate in (1, 2):
        library = build(tmp_path, rate)
        sim = ecell.load(tmp_path / "m.em", dm_path=library)
        pickled.append(pickle.dumps(sim))
        swept, result = ecell.sweep(sim, None, 1, points=2, workers=1), sim.simulate(1, points=2)
        assert [result["x"][-1], swept["x"][0, -1]] == pytest.approx([rate, rate])
        digest = hashlib.sha256(library.read_bytes()).hexdigest()
        wanted = (ecell.Library(name="feed", version=f"1.{rate}.0", hash=digest, path=str(library)),)
        stored = pickle.loads(pickle.dumps(result))
        assert sim.libraries == stored.libraries == swept[0].libraries == ecell.libraries(library)[:1] == wanted
    with pytest.warns(ecell.EcellWarning, match="written with the library feed 1.1.0"):
        pickle.loads(pickled[0])


def test_a_wheel_is_found_by_the_package_and_its_command(tmp_path):
    python("-m", "ecell", "dm", "package", build(tmp_path, 3), cwd=tmp_path)
    [wheel] = (tmp_path / "dist").iterdir()
    python("-m", "pip", "install", "--no-index", "--target", tmp_path / "site", wheel)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), *sys.path])}
    table = python("-m", "ecell", "run", "m.em", "-t", "1", cwd=tmp_path, env=environment)
    assert float(table.split(",")[-1]) == pytest.approx(3)
    script = "import ecell; print(ecell.sweep(ecell.load('m.em'), None, 1, workers=1)['x'][0, -1])"
    assert float(python("-c", script, cwd=tmp_path, env=environment)) == pytest.approx(3)
    with pytest.raises(ecell.ModelError, match="needs the library feed 1"):
        ecell.load(tmp_path / "m.em")


def test_a_python_process_asks_for_stop_times(tmp_path):
    class FeedProcess(ecell.Process):
        def initialize(self, frame):
            frame.stop_at(0.25, every=2)

        def fire(self, frame):
            frame["P0"].value += frame.time % 2 == 0.25

    (tmp_path / "m.em").write_text(MODEL.replace('Requires "feed 1";', ""))
    assert ecell.load(tmp_path / "m.em", classes=[FeedProcess]).simulate(7)["x"][-1] == 4


def test_an_array_is_a_block_of_columns():
    import numpy

    names = ("p.a[0]", "p.a[1]", "[S]")
    result = ecell.Result(time=numpy.arange(2.0), names=names, values=numpy.arange(6.0).reshape(2, 3), seed=1)
    assert result["p.a"].tolist() == [[0, 1], [3, 4]]
    with pytest.raises(ecell.UnknownNameError):
        result[""]
