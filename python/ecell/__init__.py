"""A simulator for cell biology. It runs EM, EML, SBML and CellML models.

sim = ecell.load("model.xml")
sim["k1"] = 2
result = sim.simulate(100)
result.time, result["S1"]
"""

from . import _stored
from ._classes import libraries
from ._errors import (
    AnalysisError,
    ArgumentError,
    CheckpointError,
    EcellError,
    EcellWarning,
    JobError,
    ModelError,
    RunError,
    UnknownNameError,
)
from ._frame import Frame, FrameReference
from ._info import LawInfo, ModelInfo, QuantityInfo
from ._law import Expr, Law, LawReference
from ._libraries import Library
from ._native import N_A
from ._native import VERSION as __version__
from ._process import Process
from ._result import Result
from ._simulation import Simulation, load
from ._sweep import Failure, Sweep, sweep

__all__ = [
    "N_A",
    "AnalysisError",
    "ArgumentError",
    "CheckpointError",
    "EcellError",
    "EcellWarning",
    "Expr",
    "Failure",
    "Frame",
    "FrameReference",
    "JobError",
    "Law",
    "LawInfo",
    "LawReference",
    "Library",
    "ModelError",
    "ModelInfo",
    "Process",
    "QuantityInfo",
    "Result",
    "RunError",
    "Simulation",
    "Sweep",
    "UnknownNameError",
    "__version__",
    "libraries",
    "load",
    "sweep",
]

_stored.publish(__name__)
