"""Flux balance analysis, with the module that `.ci/steps/flux-balance` builds."""

import math
import pickle
from pathlib import Path

import pytest
from pytest import approx

import ecell
from ecell.analysis import fba, flux_variability, gene_deletions

PROJECT = Path(__file__).parents[2]
BRANCH = PROJECT / "modules" / "flux-balance" / "tests" / "branch.xml"
MODULE = PROJECT / "target" / "flux-balance" / "debug"

pytestmark = pytest.mark.skipif(not any(MODULE.glob("libecell_flux_balance.*")), reason="the module is not built")


@pytest.fixture(autouse=True)
def module(monkeypatch):
    monkeypatch.setenv("ECELL_DM_PATH", str(MODULE))


def test_fluxes():
    found = pickle.loads(pickle.dumps(fba(BRANCH, parsimonious=True)))
    assert found.status == "optimal"
    assert [found.optimum, found["cost"], found["R_direct"], found["R_second"]] == approx([9, 30, 4, -6])
    assert fba(BRANCH, knock_out=["b", "d"]).optimum == approx(6)
    assert fba(BRANCH, objective="cost").optimum == approx(3)


def test_variability_and_deletions():
    assert flux_variability(BRANCH, "uptake", fraction=0.5).values.tolist() == [approx([5.5, 10])]
    deletions = gene_deletions(BRANCH)
    assert deletions["G_a", "optimum"] == approx(6)
    assert math.isnan(deletions["G_t", "optimum"])


def test_a_run_is_analysed_as_it_stands_and_not_changed():
    sim = ecell.load(BRANCH)
    sim.run_until(1)
    sim["supply"] = 5
    assert fba(sim, knock_out="a").optimum == approx(3.5)
    assert [sim["gain"], sim["G_a"]] == approx([4, 1])
    sim["direct.UpperBound"] = 0
    sim["a"] = 0
    sim.run_until(2)
    assert sim["gain"] == approx(1.5)


def test_sbml_is_saved_with_its_package(tmp_path):
    sim = ecell.load(BRANCH)
    sim["supply"] = 5
    sim.save(tmp_path / "less.xml")
    assert fba(tmp_path / "less.xml").optimum == approx(4)


def test_failures():
    with pytest.warns(ecell.EcellWarning, match="infeasible"):
        assert fba(BRANCH, knock_out="transporter").status == "infeasible"
    with pytest.raises(ecell.ArgumentError, match="fraction"):
        flux_variability(BRANCH, fraction=2)
