"""Structure, steady states, control analysis, sensitivities, scans, bifurcations, fitting and flux balance.

Each function has the name of its command, and takes a `Simulation`, which it does not change, or the path of a model.
The modules with capitals in their names, `emlsupport` and `ecdsupport` are E-Cell 3's.
"""

from .. import _stored
from ._courses import Scan, Sensitivities, scan, sensitivity
from ._fitting import Experiment, Fit, fit
from ._fluxes import FluxBalance, fba, flux_variability, gene_deletions
from ._shared import Table
from ._steady import Bifurcation, Branch, Control, Diagram, SteadyState, bifurcate, mca, steady
from ._structure import Network, structure

__all__ = [
    "Bifurcation",
    "Branch",
    "Control",
    "Diagram",
    "Experiment",
    "Fit",
    "FluxBalance",
    "Network",
    "Scan",
    "Sensitivities",
    "SteadyState",
    "Table",
    "bifurcate",
    "fba",
    "fit",
    "flux_variability",
    "gene_deletions",
    "mca",
    "scan",
    "sensitivity",
    "steady",
    "structure",
]

_stored.publish(__name__)
