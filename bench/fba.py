"""Flux balance analysis of the models that COBRApy ships, against COBRApy with its default solver, GLPK.

The first table times reading the unpacked SBML file and finding the optimum. ecell is a whole process that also prints
every flux; COBRApy is `read_sbml_model` and `slim_optimize` in a Python that has imported it already. The second gives
the largest differences between the two, and COBRApy's time over ecell's with one thread each. There ecell loads the
model anew each time, and COBRApy does not. Arguments choose models.
"""

import csv
import gzip
import logging
import math
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cobra
from cobra.flux_analysis import flux_variability_analysis, pfba, single_gene_deletion
from common import PROJECT, best_times, ecell, is_chosen, table

MODELS = ["textbook", "iJO1366", "salmonella"]
TARGET = PROJECT / "target" / "flux-balance"
# Variability is compared for about this many reactions, evenly spread.
SAMPLE = 100
TOLERANCE = 1e-5


def ours(path: Path, *options: str) -> dict[str, list[float]]:
    printed = ecell("fba", path, "--dm-path", TARGET / "release", "--threads=1", *options).stdout
    return {name: list(map(float, row)) for name, *row in list(csv.reader(printed.splitlines()))[1:]}


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def difference(found: float, wanted: float) -> float:
    """Relative above 1. NaN stands for an infeasible problem."""
    if math.isnan(found) or math.isnan(wanted):
        return 0.0 if math.isnan(found) and math.isnan(wanted) else math.inf
    return abs(found - wanted) / max(1.0, abs(wanted))


def loading(path: Path) -> list[object]:
    own, peer = best_times(lambda: ours(path), lambda: cobra.io.read_sbml_model(path).slim_optimize(), repeats=3)
    return [path.stem, own, peer, peer / own]


def agreement(path: Path) -> list[tuple[str, str, float, float]]:
    model, rows = cobra.io.read_sbml_model(path), []
    # The objective's row comes first.
    (optimum,), *fluxes = ours(path, "--parsimonious").values()
    rows.append(("optimum", difference(optimum, model.slim_optimize()), math.nan))
    rows.append(("total flux", difference(sum(abs(v) for (v,) in fluxes), pfba(model).objective_value), math.nan))

    sample = model.reactions[:: max(1, len(model.reactions) // SAMPLE)]
    found, own = timed(lambda: ours(path, "--variability", *(f"--log={reaction.id}" for reaction in sample)))
    ranges, peer = timed(lambda: flux_variability_analysis(model, sample, processes=1))
    pairs = zip(found.values(), ranges.values, strict=True)
    worst = max(difference(a, b) for mine, theirs in pairs for a, b in zip(mine, theirs, strict=True))
    rows.append((f"variability of {len(sample)} reactions", worst, peer / own))

    found, own = timed(lambda: ours(path, "--deletions"))
    deletions, peer = timed(lambda: single_gene_deletion(model, processes=1))
    # A gene that no reaction depends on has no row.
    growths = zip(deletions.ids, deletions.growth, strict=True)
    worst = max(difference(found.get(f"G_{gene}", [optimum])[0], growth) for (gene,), growth in growths)
    rows.append((f"deletion of {len(deletions)} genes", worst, peer / own))
    return [(path.stem, *row) for row in rows]


def main() -> None:
    logging.disable(logging.WARNING)
    manifest = PROJECT / "modules" / "flux-balance" / "Cargo.toml"
    build = ["cargo", "build", "--quiet", "--release", "--locked", "--manifest-path", manifest, "--target-dir", TARGET]
    subprocess.run(build, check=True)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{name}.xml") for name in MODELS if is_chosen(name)]
        for path in paths:
            path.write_bytes(
                gzip.decompress(Path(cobra.__file__).with_name("data").joinpath(f"{path.name}.gz").read_bytes())
            )
        table(["load and solve", "ecell, s", "COBRApy, s", "COBRApy / ecell"], [loading(path) for path in paths])
        rows = [row for path in paths for row in agreement(path)]
    shown = [[*row[:3], "" if math.isnan(row[3]) else row[3]] for row in rows]
    table(["model", "analysis", "largest difference", "COBRApy / ecell"], shown)
    if any(row[2] > TOLERANCE for row in rows):
        raise SystemExit(f"ecell and COBRApy differ by more than {TOLERANCE}")


if __name__ == "__main__":
    main()
