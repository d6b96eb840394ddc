"""Flux balance analysis. Its models need the module ecell-flux-balance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .. import _native
from .._stored import Record
from ._shared import Model, Table, opened, table

Names = str | Sequence[str]


@dataclass(frozen=True, eq=False, kw_only=True)
class FluxBalance(Record):
    """What `fba` returns. `result[name]` is a reaction's flux or an objective's value, by its ID in the model."""

    status: str
    """`optimal`, `infeasible` or `unbounded`. Unless it is optimal, all numbers are NaN."""
    optimum: float
    objectives: dict[str, float]
    """Each of the model's objectives, whether or not it was optimised."""
    fluxes: Table
    """Reactions, with the one column `flux`."""
    warnings: tuple[str, ...]

    def __getitem__(self, name: str) -> float:
        return self.objectives[name] if name in self.objectives else self.fluxes[name, "flux"]


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def fba(
    model: Model,
    *,
    parsimonious: bool = False,
    knock_out: Names = (),
    objective: str | None = None,
    fraction: float = 1.0,
) -> FluxBalance:
    """Optimal fluxes under the present bounds; if `parsimonious`, those of least total size that reach `fraction`.

    `knock_out` names genes and reactions to do without. `objective` is another objective, or a reaction to maximise.
    """
    kind = "parsimonious" if parsimonious else "optimal"
    found, warnings = _native.fba(opened(model)._core, kind, [], _listed(knock_out), objective, fraction)
    status, optimum, objectives, fluxes = found
    return FluxBalance(
        status=status, optimum=optimum, objectives=dict(objectives), fluxes=table(fluxes), warnings=tuple(warnings)
    )


def flux_variability(
    model: Model, reactions: Names = (), *, knock_out: Names = (), objective: str | None = None, fraction: float = 1.0
) -> Table:
    """The `minimum` and `maximum` of these reactions, or of all, while the objective reaches `fraction` of its best."""
    core = opened(model)._core
    return table(_native.fba(core, "variability", _listed(reactions), _listed(knock_out), objective, fraction)[0][3])


def gene_deletions(model: Model, genes: Names = (), *, knock_out: Names = (), objective: str | None = None) -> Table:
    """The `optimum` without each of these genes, or each of all; NaN where there is none."""
    return table(
        _native.fba(opened(model)._core, "deletions", _listed(genes), _listed(knock_out), objective, 1.0)[0][3]
    )
