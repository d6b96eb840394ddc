"""Small networks with closed-form answers, run by the `ecell` on PATH with this module on ECELL_DM_PATH."""

import csv
import math
import os
import re
import subprocess
from pathlib import Path

import pytest
from pytest import approx

BRANCH = Path(__file__).with_name("branch.xml")
DIAUXIE = Path(__file__).parents[3] / "examples" / "diauxie" / "diauxie.em"
MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'
TIME = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/>'


def ecell(*arguments, status=0, environment=None):
    command = ["ecell", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False, env=environment, timeout=120)
    assert done.returncode == status, done.stderr
    return done


def fba(*options, model=BRANCH, status=0):
    rows = list(csv.reader(ecell("fba", model, *options, status=status).stdout.splitlines()))[1:]
    return {name: float(row[0]) if len(row) == 1 else tuple(map(float, row)) for name, *row in rows}


def course(model, end, *names, options=(), points=21):
    printed = ecell("run", model, "-t", end, "--points", points, *(f"--log={name}" for name in names), *options).stdout
    return [list(map(float, line.split(","))) for line in printed.splitlines()[1:]]


@pytest.fixture
def edited(tmp_path):
    """The branch model with pairs of old and new text."""

    def edit(*pairs):
        text = BRANCH.read_text()
        for old, new in zip(pairs[::2], pairs[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "model.xml").write_text(text)
        return tmp_path / "model.xml"

    return edit


def rules(*texts):
    return "<listOfReactions>", f"<listOfRules>{''.join(texts)}</listOfRules><listOfReactions>"


def rule(kind, target, math):
    return f'<{kind}Rule variable="{target}">{MATH.format(math)}</{kind}Rule>'


@pytest.fixture
def culture(tmp_path):
    """Biomass X grows on S with the yield 1/2, under the given bound on uptake."""

    def write(bound, uptake="", more=""):
        (tmp_path / "culture.em").write_text(f"""
            Stepper FluxBalanceStepper( F ) {{}}
            Stepper ODEStepper( O ) {{}}
            System System( / ) {{
                StepperID F;
                Variable Variable( X ) {{ Value 1; }}
                Variable Variable( S ) {{ Value 10; }}
                Variable Variable( E ) {{ Value 1; }}
                Variable Variable( A ) {{ Value 0; }}
                Variable Variable( mu ) {{ Value 0; }}
                Process FluxBalanceProcess( uptake ) {{
                    LowerBound 0; UpperBound "{bound}"; ExchangeList [ S "X.Value" ]; {uptake}
                    VariableReferenceList [ S :.:S -1 ] [ A :.:A 1 ] [ X :.:X 0 ] [ E :.:E 0 ];
                }}
                Process FluxBalanceProcess( growth ) {{
                    LowerBound 0; ExchangeList [ X "X.Value" ]; VariableReferenceList [ A :.:A -2 ] [ X :.:X 1 ];
                }}
                Process FluxObjectiveProcess( goal ) {{ FluxList [ growth 1 ]; VariableReferenceList [ mu :.:mu 1 ]; }}
                {more}
            }}""")
        return tmp_path / "culture.em"

    return write


def test_a_run_to_time_0_gives_fluxes_and_objectives():
    assert course(BRANCH, 0, "gain", "cost", "R_uptake", "wasteful")[0] == approx([0, 9, 30, 10, 0])
    assert ecell("check", BRANCH).stderr.count("warning") == 0


def test_parsimonious_fluxes_take_the_short_way_first():
    found = fba("--parsimonious")
    assert [found[name] for name in ["gain", "R_direct", "R_first", "R_second"]] == approx([9, 4, 6, -6])
    half = fba("--parsimonious", "--fraction=0.5")
    assert [half["gain"], sum(abs(flux) for name, flux in half.items() if name.startswith("R_"))] == approx([4.5, 18])
    assert course(BRANCH, 0, "direct", options=["--set=FluxBalance.Parsimonious=1"])[0][1] == approx(4)


def test_variability():
    found = fba("--variability")
    assert [*found["R_direct"], *found["R_second"], *found["R_wasteful"]] == approx([0, 4, -10, -6, 0, 0])
    assert fba("--variability", "--fraction=0.5", "--log=uptake") == {"R_uptake": approx((5.5, 10))}
    unlimited = fba("--variability", "--objective=direct", "--set=supply=inf", "--log=growth")
    assert unlimited == {"R_growth": (0, math.inf)}


def test_deletions_and_knock_outs_agree():
    wanted = {"G_t": math.nan, "G_a": 6, "G_b": 9, "G_d": 9, "G_m": 10}
    assert fba("--deletions") == approx(wanted, nan_ok=True)
    assert fba("--deletions", "--knock-out=d", "--log=b") == {"G_b": approx(6)}
    for gene, optimum in wanted.items():
        assert fba(f"--knock-out={gene}", status=int(gene == "G_t"))["gain"] == approx(optimum, nan_ok=True)


@pytest.mark.parametrize(
    ("setting", "gain"),
    [
        ("supply=6", 5),
        ("uptake.UpperBound=3", 2),
        ("direct.UpperBound=inf", 9),
        ("a=0", 6),
        ("wasteful=2", 7),
        ("R_first=0", 6),
    ],
)
def test_settings(setting, gain):
    assert fba(f"--set={setting}")["gain"] == approx(gain)
    assert course(BRANCH, 0, "gain", options=[f"--set={setting}"])[0][1] == approx(gain)


@pytest.mark.parametrize(("axis", "gains"), [("uptake.UpperBound=2:6:3", [1, 3, 5]), ("a=0:1:2", [6, 9])])
def test_scans(axis, gains):
    printed = ecell("scan", BRANCH, f"--vary={axis}", "-t", 0, "--log=gain").stdout
    assert [float(line.split(",")[-1]) for line in printed.splitlines()[1:]] == approx(gains)


def test_other_objectives():
    assert fba("--objective=cost")["cost"] == approx(3)
    assert fba("--objective=wasteful")["R_wasteful"] == approx(5)


@pytest.mark.parametrize(("setting", "word"), [("supply=0.5", "infeasible"), ("supply=inf", "unbounded")])
def test_a_problem_without_an_optimum_says_so(setting, word):
    assert math.isnan(fba(f"--set={setting}", status=1)["gain"])
    assert word in ecell("fba", BRANCH, f"--set={setting}", status=1).stderr
    assert word in ecell("run", BRANCH, "-t", 0, f"--set={setting}", status=1).stderr


def test_fluxes_follow_a_rule_across_a_change_of_basis(edited):
    model = edited(*rules(rule("assignment", "supply", f"<apply><plus/><cn>2</cn>{TIME}</apply>")))
    for t, *row in course(model, 7, "gain", "direct", "first"):
        assert row == approx([1 + t, min(2 + t, 4), max(t - 2, 0)], abs=2e-5)


def test_infeasibility_comes_with_its_time(edited):
    model = edited(*rules(rule("rate", "supply", "<cn>-2</cn>")))
    message = ecell("run", model, "-t", 10, status=1).stderr
    assert "infeasible" in message
    assert float(re.search(r"time ([\d.]+)", message)[1]) == approx(4.5, abs=1e-4)


def test_a_rate_rule_reads_a_flux(edited):
    model = edited(*rules(rule("rate", "supply", "<apply><minus/><ci>R_growth</ci></apply>")))
    for t, supply in course(model, 3, "supply"):
        assert supply == approx(1 + 9 * math.exp(-t), rel=1e-4)


@pytest.mark.parametrize(("tolerance", "status"), [(1e-4, 0), (1e-6, 1)])
def test_a_moving_bound_within_the_tolerance_of_0_counts_as_0(edited, tolerance, status):
    model = edited(*rules(rule("rate", "supply", "<cn>-1e-4</cn>")))
    ecell("run", model, "-t", 2, "--set=supply=1e-4", "--set=upkeep=0", f"--rtol={tolerance}", status=status)


def test_an_event_changes_a_bound(edited):
    trigger = MATH.format(f"<apply><geq/>{TIME}<cn>1.5</cn></apply>")
    event = f"""<listOfEvents><event useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">{trigger}</trigger><listOfEventAssignments>
        <eventAssignment variable="supply">{MATH.format("<cn>3</cn>")}</eventAssignment>
        </listOfEventAssignments></event></listOfEvents>"""
    rows = course(edited("</listOfReactions>", f"</listOfReactions>{event}"), 3, "gain", "uptake", points=4)
    assert [row[1:] for row in rows] == [approx([9, 10])] * 2 + [approx([2, 3])] * 2


def test_a_species_that_a_kinetic_law_changes_is_moved(edited):
    pool = """<species id="P" compartment="c" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false"
        constant="false"/></listOfSpecies>"""
    reference = '<speciesReference species="P" stoichiometry="1" constant="true"/>'
    decay = f"""<reaction id="decay" reversible="false"><listOfReactants>{reference}</listOfReactants>
        <kineticLaw>{MATH.format("<ci>P</ci>")}</kineticLaw></reaction></listOfReactions>"""
    growth = '<reaction id="R_growth" reversible="false" fbc:lowerFluxBound="zero">'
    made = f"{growth}<listOfProducts>{reference}</listOfProducts>"
    for t, amount in course(edited("</listOfSpecies>", pool, "</listOfReactions>", decay, growth, made), 3, "P"):
        assert amount == approx(9 * (1 - math.exp(-t)), abs=1e-3)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-8])
def test_logistic_growth_meets_the_tolerance(culture, tolerance):
    for t, x, s, mu in course(culture("0.2 * S.Value"), 8, "X", "S", "mu", options=[f"--rtol={tolerance}"]):
        exact = 6 / (1 + 5 * math.exp(-1.2 * t))
        assert [x, s + 2 * x] == approx([exact, 12], rel=20 * tolerance)
        assert mu == approx(0.1 * s, abs=20 * tolerance)


def test_a_held_activity_stays_near_its_flux(culture):
    for t, uptake in course(culture("1 + <t>"), 1, "uptake"):
        assert uptake == approx(1 + t, rel=0.011)


@pytest.mark.parametrize("bound", ["2 * S.Value / (1e-4 + S.Value)", "2 * gt(S.Value, 0)"])
def test_a_substrate_runs_out(culture, bound):
    rows = course(culture(bound), 20, "X", "S")
    assert rows[1][1] == approx(math.e, rel=1e-4)
    assert rows[-1][1:] == approx([6, 0], abs=1e-5)
    assert rows[-1][2] > -1e-12


@pytest.mark.parametrize(("condition", "end"), [("lt(X.Value, 2)", math.log(2)), ("lt(<t>, 0.555)", 0.555)])
def test_fluxes_jump_at_a_switch(culture, condition, end):
    for t, x, mu in course(culture(f"2 * {condition}"), 1, "X", "mu", points=101):
        assert [x, mu] == approx([math.exp(min(t, end)), float(t < end)], rel=2e-5, abs=1e-9)


def test_a_bound_follows_another_stepper(culture):
    decay = "Process DecayFluxProcess( decay ) { StepperID O; T 1; VariableReferenceList [ S0 :.:E -1 ]; }"
    for t, x in course(culture("2 * E.Value", more=decay), 5, "X"):
        assert x == approx(math.exp((1 - 2**-t) / math.log(2)), rel=2e-5)


def test_a_coefficient_may_change(culture):
    for t, x in course(culture("1", uptake='StoichiometryList [ A "1 + <t>" ];'), 1, "X"):
        assert x == approx(math.exp(t / 2 + t * t / 4), rel=2e-5)


@pytest.mark.parametrize(
    ("uptake", "words"),
    [
        ('GeneAssociation "E and";', "ends too soon"),
        ('GeneAssociation "E E";', "out of place"),
        ('GeneAssociation "E)";', "closes nothing"),
        ('GeneAssociation "Q";', "no reference named `Q`"),
        ("StoichiometryList [ A ];", "write each item"),
    ],
)
def test_bad_properties_are_named_with_their_line(culture, uptake, words):
    message = ecell("run", culture("1", uptake=uptake), "-t", 1, status=1).stderr
    assert words in message
    assert re.search(r"culture.em:1[12]:", message)


def test_a_bound_that_is_no_number_is_an_error(culture):
    assert "uptake" in ecell("run", culture("sqrt(-S.Value)"), "-t", 1, status=1).stderr


def test_associations_nest_to_any_depth(culture):
    model = culture("1", uptake=f'GeneAssociation "{"(X and " * 50_000}E{")" * 50_000}";')
    assert fba("--deletions", model=model) == {"X": 0, "E": 0}


def test_diauxie_waits_for_its_gene():
    lags = set()
    for seed in range(1, 4):
        rows = course(
            DIAUXIE,
            20,
            "glucose",
            "lactose",
            "lac",
            "growth_rate",
            options=[f"--seed={seed}", "--rtol=1e-4"],
            points=401,
        )
        starved = next(row[0] for row in rows if row[1] < 1e-3)
        induced = next(row[0] for row in rows if row[3] == 1)
        assert all(row[2] == 8 for row in rows if row[0] < induced)
        assert rows[-1][2] < 1e-3
        lags.add(induced - starved)
    assert len(lags) == 3


def test_looking_and_checkpoints_change_nothing(tmp_path):
    def last(model, *options):
        return ecell("run", model, "--log=biomass", "--log=lactose", "--log=overflow", *options).stdout.splitlines()[-1]

    whole = last(DIAUXIE, "-t", 6, "--seed=1", "--rtol=1e-4", "--points=2")
    assert last(DIAUXIE, "-t", 6, "--seed=1", "--rtol=1e-4", "--points=777") == whole
    for pause in [1, 2.9, 5]:
        last(DIAUXIE, "-t", pause, "--seed=1", "--rtol=1e-4", "--checkpoint", tmp_path / "pause.ckpt")
        assert last(tmp_path / "pause.ckpt", "-t", 6) == whole


def test_a_checkpoint_is_analysed_and_written_as_it_stands(tmp_path):
    ecell("run", DIAUXIE, "-t", 20, "--seed=1", "--rtol=1e-4", "--checkpoint", tmp_path / "starved.ckpt")
    assert fba(model=tmp_path / "starved.ckpt")["growth_rate"] == approx(0, abs=1e-6)
    ecell("run", BRANCH, "-t", 1, "--set=supply=5", "--checkpoint", tmp_path / "less.ckpt")
    ecell("convert", tmp_path / "less.ckpt", "-o", tmp_path / "less.xml")
    assert fba(model=tmp_path / "less.xml")["gain"] == approx(4)
    ecell("run", BRANCH, "-t", 1, "--set=a=0", "--checkpoint", tmp_path / "mutant.ckpt")
    assert "`G_a`" in ecell("convert", tmp_path / "mutant.ckpt", "-o", tmp_path / "mutant.xml", status=1).stderr


def test_without_the_module_a_run_says_how_to_install_it_and_sbml_still_converts(tmp_path):
    bare = {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}
    assert "ecell dm install" in ecell("run", BRANCH, "-t", 0, status=1, environment=bare).stderr
    for name in ["copy.xml", "copy.em"]:
        ecell("convert", BRANCH, "-o", tmp_path / name, environment=bare)
        assert fba("--deletions", "--log=a", model=tmp_path / name) == {"G_a": approx(6)}
    ecell("convert", BRANCH, "--set=supply=3", "-o", tmp_path / "less.xml", environment=bare)
    assert fba(model=tmp_path / "less.xml")["gain"] == approx(2)
