import copy
import io
import math
import pickle
import signal
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ecell

# Never comes to rest. With `twin`, there are two parts that run on threads of their own.
ENDLESS = """
Stepper DiscreteEventStepper( a ) {}
Stepper DiscreteEventStepper( b ) {}
System System( / )
{
    StepperID a;
    Variable Variable( X ) { Value 100; }
    Variable Variable( Y ) { Value 100; }
    Process GillespieProcess( x ) { k 1; VariableReferenceList [ S :.:X -1 ] [ P :.:Y 1 ]; }
    Process GillespieProcess( y ) { k 1; VariableReferenceList [ S :.:Y -1 ] [ P :.:X 1 ]; }
}
"""


def test_a_time_course_follows_the_closed_form(sim):
    sim["R.k"] = 2
    sim["S"] = np.int64(10)
    result = sim.simulate(3, 7)
    assert result.names == ("S", "P")
    assert_array_equal(result.time, [0, 0.5, 1, 1.5, 2, 2.5, 3])
    assert_allclose(result["S"], 10 * np.exp(-2 * result.time), rtol=1e-6)
    assert_allclose(result["S"] + result["P"], 10)
    assert (sim.time, sim["S"]) == (3, result["S"][-1])


def test_a_run_goes_on_and_takes_any_times(sim):
    sim.simulate(1)
    assert sim.simulate(2, 3).time.tolist() == [1, 1.5, 2]
    result = sim.simulate(times=np.array([2.5, 7]), log="[S]")
    assert_allclose(result["[S]"], 500 * np.exp(-0.5 * result.time), rtol=1e-6)
    with pytest.raises(ecell.ArgumentError, match="reset"):
        sim.simulate(7)


def test_reset_equals_a_fresh_load_and_rewind_keeps_what_was_set(sim):
    fresh = sim.simulate(2).values
    sim.reset()
    sim["R.k"] = 3
    changed = sim.simulate(2).values
    sim.rewind()
    assert_array_equal(sim.simulate(2).values, changed)
    sim.reset()
    assert_array_equal(sim.simulate(2).values, fresh)
    assert not np.allclose(fresh, changed)


def test_a_setting_that_reset_undoes_unused_is_warned_of(sim):
    sim.simulate(1)
    sim["R.k"] = 3
    with pytest.warns(ecell.EcellWarning, match="R.k") as caught:
        sim.reset()
    assert caught[0].filename == __file__


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda sim: pickle.loads(pickle.dumps(sim))])
@pytest.mark.parametrize("method", ["ode", "ssa"])
def test_a_copy_goes_on_bit_for_bit(sim, duplicate, method):
    sim.simulate(1, method=method, seed=4)
    twin = duplicate(sim)
    assert_array_equal(twin.simulate(3).values, sim.simulate(3).values)


def test_a_method_holds_until_reset_and_keeps_the_settings(sim):
    sim["S"] = 50
    counts = sim.simulate(1, method="ssa", seed=1)["S"]
    assert counts[0] == 50 and counts[-1] < 50
    assert_array_equal(counts, counts.round())
    assert sim.simulate(2)["S"][-1].is_integer()
    sim.reset()
    assert sim.simulate(1)["S"][-1] == pytest.approx(1000 * math.exp(-0.5))


def test_an_ensemble_is_binomial_and_independent_of_threads(decay):
    one, many = (decay(threads=threads).simulate(2, 3, method="ssa", seed=7, runs=2000) for threads in (1, 3))
    assert_array_equal(one.values, many.values)
    assert (one.runs, one.seed, one["S"].shape) == (2000, 7, (2000, 3))
    p = math.exp(-1)
    assert one.mean()["S"][-1] == pytest.approx(1000 * p, abs=1.5)
    assert one.std()["S"][-1] == pytest.approx(math.sqrt(1000 * p * (1 - p)), rel=0.07)


def test_tables_and_plots_hold_the_values(sim):
    import matplotlib

    matplotlib.use("agg")
    ensemble = sim.simulate(1, 5, method="ssa", runs=3)
    assert ensemble.to_pandas().loc[(2, 0.5), "P"] == ensemble["P"][2, 2]
    assert len(ensemble.plot("S").lines) == 3
    result = sim.simulate(1, 5)
    assert result.to_pandas().loc[0.25, "S"] == result["S"][1]
    axes = result.plot()
    assert [text.get_text() for text in axes.get_legend().texts] == ["S", "P"]
    assert_array_equal(axes.lines[1].get_ydata(), result["P"])


def test_plots_have_display_names_and_units(sim):
    def labels(axes):
        return [axes.get_xlabel(), axes.get_ylabel(), *(text.get_text() for text in axes.get_legend().texts)]

    sim["Variable:/:S:Name"] = "$ugar"
    result = sim.simulate(1, 2, log=["S", "P", "Variable:/:P:MolarConc"])
    assert labels(result.plot(["S", "P"])) == ["time (s)", "molecules", r"\$ugar", "P"]
    assert labels(result.plot("Variable:/:P:MolarConc")) == ["time (s)", "[P] (M)", "[P]"]
    assert labels(result.plot())[1:] == ["", r"\$ugar (molecules)", "P (molecules)", "[P] (M)"]


def test_each_exact_step_is_one_reaction(decay):
    sim = decay(method="ssa")
    assert sim.step(10) == 10
    assert sim["S"] == 990
    assert sim.step(5000) == 990


def test_entities_come_and_go_during_a_run(sim):
    sim.run_until(1)
    made = sim["P"]
    sim.remove("Process:/:R")
    sim.create("Variable", "Variable:/:Q", Value=1)
    sim.create(
        "MassActionFluxProcess", "Process:/:on", k=2, VariableReferenceList=[["S", ":.:P", -1], ["P", ":.:Q", 1]]
    )
    sim.run_until(2)
    assert sim["Q"] == pytest.approx(1 + made * (1 - math.exp(-2)), rel=1e-6)
    assert sim.entities("Process") == ["Process:/:on"]
    assert "k" in sim.properties("on")
    sim.reset()
    assert "R" in sim and "Q" not in sim


def test_a_bad_change_can_be_discarded(sim):
    sim.remove("Variable:/:S")
    with pytest.raises(ecell.ModelError, match="S"):
        sim.run_until(1)
    sim.discard_changes()
    assert sim["S"] == 1000


@pytest.mark.parametrize("name", ["saved.em", "saved.eml", "saved.xml"])
def test_a_saved_model_has_the_present_values(sim, tmp_path, name):
    sim.run_until(2)
    sim.save(tmp_path / name)
    assert ecell.load(tmp_path / name).simulate(2)["S"][-1] == pytest.approx(1000 * math.exp(-2), rel=1e-4)


def test_a_model_is_saved_as_cellml(sim, tmp_path):
    sim["S"] = 500
    sim.run_until(2)
    with pytest.warns(ecell.EcellWarning) as caught:
        sim.save(tmp_path / "m.cellml")
    assert any("the values at time 2" in str(warning.message) for warning in caught)
    assert ecell.load(tmp_path / "m.cellml").simulate(2)["S"][-1] == pytest.approx(500 * math.exp(-2), rel=1e-4)


def test_a_checkpoint_goes_on(sim, tmp_path):
    sim.run_until(2)
    sim.checkpoint(tmp_path / "run")
    assert_array_equal(ecell.load(tmp_path / "run").simulate(3).values, sim.simulate(3).values)


def looped():
    items = []
    items.append(items)
    return items


@pytest.mark.parametrize(
    ("action", "error", "words"),
    [
        (lambda sim: ecell.load("nowhere.em"), ecell.ModelError, "nowhere.em"),
        (lambda sim: ecell.load(io.StringIO("\nSystem {")), ecell.ModelError, ":2"),
        (lambda sim: sim["R.kk"], KeyError, "did you mean `k`"),
        (lambda sim: sim.simulate(1, log=["Z"]), ecell.UnknownNameError, "Z"),
        (lambda sim: sim.simulate(1, log=["S"])["P"], ecell.UnknownNameError, "not logged"),
        (lambda sim: sim.simulate(1, method="ODEStpper"), ecell.UnknownNameError, "ODEStepper"),
        (lambda sim: sim.__setitem__("S", "much"), ValueError, "not a number"),
        (lambda sim: sim.__setitem__("S", object()), ecell.ArgumentError, "not a number"),
        (lambda sim: sim.__setitem__("S", looped()), ecell.ArgumentError, "nested"),
        (lambda sim: sim.simulate(), ecell.ArgumentError, "end"),
        (lambda sim: sim.simulate(-1), ecell.ArgumentError, "times"),
        (lambda sim: sim.simulate(math.nan), ecell.ArgumentError, "times"),
        (lambda sim: sim.simulate(1, 0), ecell.ArgumentError, "points"),
        (lambda sim: sim.simulate(1, seed=-1), ecell.ArgumentError, "seed"),
        (lambda sim: sim.simulate(1, 10**17), MemoryError, "fewer"),
        (lambda sim: (sim.run_until(1), sim.simulate(2, runs=2)), ecell.ArgumentError, "time 0"),
        (lambda sim: sim.save("model.txt"), ecell.ArgumentError, ".eml"),
    ],
)
def test_bad_input_gets_a_typed_error(sim, action, error, words):
    with pytest.raises(error, match=words):
        action(sim)


def test_a_failed_run_keeps_its_rows(decay):
    sim = decay("ExpressionFluxProcess", 'Expression "-S0.Value * S0.Value / 1000";')
    with pytest.raises(ecell.RunError) as caught, pytest.warns(ecell.EcellWarning, match="become negative"):
        sim.simulate(2, 21)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.time == pytest.approx(1, abs=1e-3)
    assert_allclose(error.result["S"][:10], 1000 / (1 - error.result.time[:10]), rtol=1e-5)


def twins():
    sim = ecell.load(io.StringIO(ENDLESS), seed=1, threads=2)
    sim.copy_entity("System::/", "System:/:twin")
    sim["System:/:twin:StepperID"] = "b"
    return sim


@pytest.mark.parametrize(
    "run",
    [
        lambda sim: sim.simulate(1e15),
        lambda sim: sim.simulate(1e15, runs=4),
        lambda sim: sim.step(10**15),
        lambda sim: twins().run_until(1e15),
    ],
)
def test_a_run_releases_the_gil_and_answers_ctrl_c(run):
    sim = ecell.load(io.StringIO(ENDLESS), threads=2)
    # The timer's thread can send the signal only if it gets the GIL.
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        run(sim)
    assert sim["X"] + sim["Y"] == 200


def test_an_interrupted_run_is_not_changed_and_cannot_be_shared():
    sim, quiet = (ecell.load(io.StringIO(ENDLESS), seed=3) for _ in range(2))
    errors = []

    def intrude():
        while not errors:
            time.sleep(0.05)
            try:
                sim["X"]
            except ecell.EcellError as error:
                errors.append(str(error))
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=intrude).start()
    with pytest.raises(KeyboardInterrupt):
        sim.run_until(1e15)
    assert "is running" in errors[0]
    times = sim.time + np.arange(1, 20)
    assert_array_equal(sim.simulate(times=times).values, quiet.simulate(times=times).values)
