"""Runs the flux balance cases of the SBML Test Suite: `fbc_suite.py FOLDER [--bin ECELL]`.

FOLDER holds one folder for each case, as `cases/semantic` of github.com/sbmlteam/sbml-test-suite does. The module
ecell-flux-balance must be installed, or on ECELL_DM_PATH.
"""

import argparse
import csv
import math
import subprocess
import sys
from pathlib import Path


def fault(ecell: str, model: Path) -> str | None:
    case = model.name.partition("-")[0]
    lines = model.with_name(f"{case}-settings.txt").read_text().splitlines()
    settings = {name: value.strip() for name, _, value in (line.partition(":") for line in lines)}
    names, values = list(csv.reader(model.with_name(f"{case}-results.csv").read_text().splitlines()))[:2]
    done = subprocess.run([ecell, "fba", model], capture_output=True, text=True, check=False)
    found = {name: float(value) for name, value in list(csv.reader(done.stdout.splitlines()))[1:]}
    for name, wanted in zip(map(str.strip, names), map(float, values), strict=True):
        if name not in found:
            return f"no {name}: {done.stderr}"
        if math.isnan(wanted):
            is_right = math.isnan(found[name]) and "infeasible" in done.stderr
        else:
            is_right = abs(found[name] - wanted) <= float(settings["absolute"]) + float(settings["relative"]) * abs(
                wanted
            )
        if not is_right:
            return f"{name} is {found[name]}, not {wanted}"
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--bin", default="ecell")
    arguments = parser.parse_args()
    descriptions = sorted(arguments.folder.glob("*/*-model.m"))
    cases = [one.parent for one in descriptions if "FluxBalanceSteadyState" in one.read_text(errors="replace")]
    faults = {model: fault(arguments.bin, model) for case in cases for model in sorted(case.glob("*-sbml-l3v?.xml"))}
    failed = {model: reason for model, reason in faults.items() if reason}
    for model, reason in failed.items():
        print(f"{model.name}: {reason}")
    print(f"{len(faults) - len(failed)} of {len(faults)} files pass, in {len(cases)} cases")
    return int(bool(failed) or not faults)


if __name__ == "__main__":
    sys.exit(main())
