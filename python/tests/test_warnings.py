"""A warning belongs to the Simulation, Result or Sweep whose run raised it."""

import io
import pickle
import threading

import pytest

import ecell
from ecell.Session import Session

# x rises at the rate k, and must not pass 1.
BOUNDED = """
Stepper ODEStepper( main ) {}
System System( / )
{
    StepperID main;
    Variable Variable( x ) { Value 0; }
    Process ExpressionFluxProcess( rise ) { k 1; Expression "k"; VariableReferenceList [ x :.:x 1 ]; }
    Process ExpressionEventProcess( limit )
    {
        Trigger "gt(x.Value, 1)"; Message "x is too large"; VariableReferenceList [ x :.:x 0 ];
    }
    %s
}
"""


def test_another_threads_run_does_not_raise_it(sim):
    has_warned, may_go_on = threading.Event(), threading.Event()

    class Waiting(ecell.Process):
        def fire(self, frame):
            if frame.time > 2:
                has_warned.set()
                may_go_on.wait()

    waiting = "Process Waiting( w ) { StepperID clock; VariableReferenceList [ x :.:x 0 ]; }"
    text = "Stepper DiscreteTimeStepper( clock ) { StepInterval 1; }" + BOUNDED % waiting
    loud, raised = ecell.load(io.StringIO(text), classes=[Waiting]), []

    def run():
        try:
            loud.run_until(4)
        except ecell.EcellWarning as warning:
            raised.append(str(warning))

    thread = threading.Thread(target=run)
    thread.start()
    try:
        assert has_warned.wait(120)
        assert sim.simulate(1).warnings == ()
    finally:
        may_go_on.set()
        thread.join()
    assert len(raised) == 1 and "x is too large" in raised[0]


def test_a_result_keeps_its_own():
    sim = ecell.load(io.StringIO(BOUNDED % ""))
    with pytest.warns(ecell.EcellWarning, match="x is too large") as caught:
        ensemble, before, during, after = sim.simulate(2, runs=5), *map(sim.simulate, (0.5, 1.5, 2.5))
    assert before.warnings == after.warnings == ()
    assert [*ensemble.mean().warnings, *during.warnings] == [str(warning.message) for warning in caught]
    assert len(pickle.loads(pickle.dumps(during)).warnings) == 1


def test_a_sweep_says_which_set_raised_it(capfd):
    with pytest.warns(ecell.EcellWarning, match="with {'rise.k': 2}: .*x is too large") as caught:
        swept = ecell.sweep(ecell.load(io.StringIO(BOUNDED % "")), {"rise.k": [0.5, 2]}, 1, runs=2, workers=1)
    assert len(caught) == len(swept.warnings) == 1
    assert [result.warnings for result in swept] == [(), swept.warnings]
    assert capfd.readouterr().err == ""


def test_a_setting_takes_effect_or_warns(tmp_path):
    path = tmp_path / "feed.em"
    path.write_text(
        """Stepper ODEStepper( main ) {}
        System System( / ) {
            StepperID main;
            Variable Variable( A ) { Value 0; }
            Variable Variable( B ) { Value 1; Fixed 1; }
            Process ExpressionFluxProcess( feed ) {
                Expression "B.Value"; spare 1; VariableReferenceList [ A :.:A 1 ] [ B :.:B 0 ];
            }
        }"""
    )
    simulation = ecell.load(path)
    for end, (name, value), amount in [(1, ("B", 1), 1), (2, ("B", 6), 7), (3, ("feed", 0), 7)]:
        simulation[name] = value
        assert simulation.simulate(end)["A"][-1] == pytest.approx(amount)
    with pytest.warns(ecell.EcellWarning, match="no formula reads"):
        simulation["feed.spare"] = 2

    session = Session()
    session.loadModel(str(path))
    session.run(1)
    with pytest.warns(ecell.EcellWarning, match="is Fixed"):
        session.theSimulator.setEntityProperty("Variable:/:B:Value", 6)
    assert session.theSimulator.getEntityProperty("Variable:/:B:Value") == 1
