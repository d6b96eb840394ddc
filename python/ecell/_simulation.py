"""Loading and running a model."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any, Literal

from . import _native
from ._arguments import Names, grid, listed, whole
from ._arrays import array
from ._captions import captions_of
from ._classes import ClassSources
from ._errors import ArgumentError, RunError, UnknownNameError, keep_in, warn, warn_of_run
from ._files import FilePath, path_and_text, paths, write_text
from ._info import ModelInfo, model_info
from ._libraries import Library, libraries_of
from ._process import Process
from ._result import Result
from ._stored import State, fields_of, state_of

FORMATS = {".em": "em", ".eml": "eml", ".xml": "sbml", ".sbml": "sbml", ".cellml": "cellml"}


def load(
    model: FilePath | IO[str],
    *,
    method: str | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    dm_path: FilePath | Iterable[FilePath] = (),
    classes: Iterable[type[Process]] = (),
    allow_python: bool = False,
    amounts: Literal["declared", "molecules"] | None = None,
) -> Simulation:
    """Loads an EM, EML, SBML or CellML model, or a checkpoint.

    Args:
        model: A path, or an open text file such as `io.StringIO(text)`. The format is told from the content.
        method: `ode`, `ssa`, `tau-leap`, `langevin`, `hybrid` or a class of Stepper, in place of the model's own.
        rtol: The relative tolerance; by default the model's, or 1e-6.
        atol: The absolute tolerance; by default one that is scaled to each variable.
        seed: The seed of all random streams; by default one is drawn.
        threads: The most threads to use; by default all cores. It never changes a result.
        dm_path: Folders of Dynamic Modules, searched before `ECELL_DM_PATH`.
        classes: Process classes written in Python, which the model names by their `__name__`.
        allow_python: Run the code of the model's PythonProcesses and PythonFluxProcesses. It can do anything.
        amounts: What amounts are to a stochastic method: in their `declared` units, or numbers of `molecules`. By
            default the former, unless that gives counts that no cell has.
    """
    seed = None if seed is None else whole("seed", seed, 0)
    threads = None if threads is None else whole("threads", threads, 1)
    sources = ClassSources(paths(dm_path), tuple(classes), allow_python)
    core = _native.Core.load(*path_and_text(model), sources.build(), (method, rtol, atol, seed, threads), amounts)
    return Simulation(core, sources, threads)


def resume(checkpoint: bytes, sources: ClassSources, threads: int | None) -> Simulation:
    return Simulation(_native.Core.resume(checkpoint, sources.build(), threads), sources, threads)


class Simulation:
    """A model and one run of it, as `load` returns them.

    `sim[name]` gets and sets any property. Before the run has begun, a value that is set is an initial value. A
    Simulation can be copied and pickled at any time, and the copy goes on exactly as the original does.
    """

    def __init__(self, _core: _native.Core, _sources: ClassSources, _threads: int | None) -> None:
        self._core, self._sources, self._threads = _core, _sources, _threads
        # The name last set in the course of a run, and when.
        self._late_setting: tuple[str, float] | None = None
        self._is_restructured = False

    @property
    def time(self) -> float:
        """The time that the run has reached."""
        return self._core.time

    @property
    def seed(self) -> int:
        """The seed of the run, given or drawn."""
        return self._core.seed

    @property
    def variables(self) -> list[str]:
        """The shortest names of the variables that can change, which `simulate` logs by default."""
        return self._core.changing_variables()

    @property
    def libraries(self) -> tuple[Library, ...]:
        """The builds of the plugins that the model uses."""
        return libraries_of(self._core.libraries())

    def info(self) -> ModelInfo:
        """The compartments, species, parameters, reactions, rules and events, with their present values and units."""
        return model_info(self._core.info())

    def __getitem__(self, name: str) -> Any:
        return self._core.get(name)

    def __setitem__(self, name: str, value: object) -> None:
        # Asking compiles the model, which need not be whole while it is being changed by FullPN.
        may_be_open = name.count(":") > 1 and (self._is_restructured or not name.endswith(("Value", "Conc")))
        if not may_be_open and (message := self._core.setting_warning(name)):
            warn(message)
        self._core.set(name, value)
        if time := self._core.time:
            self._late_setting = name, time

    def __contains__(self, name: str) -> bool:
        try:
            self._core.full_name(name)
        except UnknownNameError:
            return False
        return True

    def __repr__(self) -> str:
        return f"<Simulation at time {self.time:g}>"

    def simulate(
        self,
        end: float | None = None,
        points: int = 101,
        *,
        start: float | None = None,
        times: Iterable[float] | None = None,
        log: Names | None = None,
        method: str | None = None,
        seed: int | None = None,
        runs: int | None = None,
    ) -> Result:
        """Runs on from the present time to `end`, and returns the time course.

        Args:
            end: The time to run to.
            points: The number of rows, at even times from `start` to `end`.
            start: The time of the first row; by default the present.
            times: The times of the rows, in place of those three.
            log: The names to record; by default `variables`.
            method: As for `load`. It holds until `reset`.
            seed: A new seed, for a run that has not begun.
            runs: Make an ensemble of this many runs from time 0, on all cores. This run stays at time 0.
        """
        rows = grid(end, points, times=times, start=start, now=self.time)
        runs = self._prepare(method=method, seed=seed, runs=runs)
        names = self._logged(log)
        reached, values, failure, warnings = self._core.sample(names, rows, runs)
        shape = [len(reached) // 8, len(names)]
        if runs is not None:
            shape.insert(0, len(values) // max(8 * shape[0] * shape[1], 1) if failure else runs)
        result = Result(
            time=array(reached, len(reached) // 8),
            names=tuple(names),
            values=array(values, *shape),
            seed=self.seed,
            _libraries=self.libraries,
            _warnings=tuple(warnings),
            _captions=captions_of(self._core, names),
        )
        warn_of_run(warnings)
        if failure is None:
            return result
        if isinstance(failure, RunError):
            failure.result = result
        elif isinstance(failure, KeyboardInterrupt):
            keep_in(failure, result, "the rows so far" if runs is None else "the finished runs")
        try:
            raise failure
        finally:
            # Its traceback holds this frame.
            del failure

    def _prepare(self, *, method: str | None, seed: int | None, runs: int | None) -> int | None:
        """Applies the method and the seed of `simulate`. Returns its `runs`, checked."""
        core, now = self._core, self._core.time
        if now and (seed is not None or runs is not None):
            raise ArgumentError(
                f"`seed` and `runs` are for time 0, and the run is at {now:g}; reset() or rewind() first"
            )
        runs = None if runs is None else whole("runs", runs, 1)
        if seed is not None:
            core.reseed(whole("seed", seed, 0), 0)
        if method is not None:
            core.use_method(method)
        return runs

    def _logged(self, log: Names | None) -> list[str]:
        return self.variables if log is None else self._core.expand_arrays(listed(log))

    def run_until(self, time: float) -> None:
        """Runs on to `time` without recording."""
        self._core.run_until(time)

    def step(self, count: int = 1) -> int:
        """Takes `count` steps of the scheduler. Returns how many it took: fewer if nothing will ever happen again."""
        return self._core.step(whole("count", count, 0), None)

    def reset(self) -> None:
        """Goes back to the model as it was loaded, with the same seed. All that was set or changed is undone."""
        self._forget_late_setting("reset")
        self._core.reset()
        self._is_restructured = False

    def rewind(self) -> None:
        """Goes back to time 0 with the same seed, keeping what was set or changed before the run began."""
        self._forget_late_setting("rewind")
        self._core.rewind()

    def _forget_late_setting(self, method: str) -> None:
        setting, self._late_setting = self._late_setting, None
        if setting and setting[1] == self.time:
            warn(f"{method}() undoes the setting of `{setting[0]}`, which no run has used; set it after {method}()")

    def copy(self) -> Simulation:
        """An independent run that shares the compiled model."""
        return Simulation(self._core.copy(), self._sources, self._threads)

    __copy__ = copy

    def __getstate__(self) -> State:
        dm_path, classes, allow_python = self._sources
        return state_of(
            checkpoint=self._core.checkpoint(),
            dm_path=dm_path,
            classes=classes,
            allow_python=allow_python,
            threads=self._threads,
        )

    def __setstate__(self, state: State) -> None:
        fields = fields_of(state)
        sources = ClassSources(fields["dm_path"], fields["classes"], fields["allow_python"])
        vars(self).update(vars(resume(fields["checkpoint"], sources, fields["threads"])))

    def save(self, path: FilePath) -> None:
        """Writes the model with its present values as `.em`, `.eml`, SBML (`.xml`, `.sbml`) or `.cellml`."""
        format = FORMATS.get(Path(path).suffix.lower())
        if format is None:
            raise ArgumentError(f"{path} must end in {', '.join(FORMATS)}")
        is_cellml = format == "cellml"
        write_text(path, _native.write_cellml(self._core, Path(path).stem) if is_cellml else self._core.write(format))

    def checkpoint(self, path: FilePath) -> None:
        """Writes the whole run, so that `load` or `ecell run` can go on from it."""
        _native.write_atomically(path, self._core.checkpoint())

    def entities(self, kind: Literal["Variable", "Process", "System"], path: str = "/") -> list[str]:
        """The FullIDs of the entities of one kind in the System at `path` and in all below it."""
        found, waiting = [], [path]
        while waiting:
            system = waiting.pop()
            found += self._core.entities(kind, system)
            children = (child.rpartition(":")[2] for child in reversed(self._core.entities("System", system)))
            waiting += [f"{system.rstrip('/')}/{child}" for child in children]
        return found

    def properties(self, full_id: str) -> list[str]:
        """The names of the properties of an entity, or of `Stepper:ID`."""
        return [info[0] for info in self._core.inspect(full_id)[1]]

    def create(self, class_name: str, full_id: str, /, **properties: object) -> None:
        """Adds an entity, or a Stepper by `Stepper:ID`, at any time. The model need be whole only when next used."""
        self._is_restructured = True
        self._core.create(class_name, full_id)
        try:
            for name, value in properties.items():
                self._core.set(f"{full_id}:{name}", value)
        except Exception:
            self._core.remove(full_id)
            raise

    def copy_entity(self, source: str, target: str) -> None:
        """Copies an entity as it stands, a System with all that it holds. Both are FullIDs."""
        self._is_restructured = True
        self._core.copy_entity(source, target)

    def remove(self, full_id: str) -> None:
        """Removes an entity or a Stepper, a System with all that it holds."""
        self._is_restructured = True
        self._core.remove(full_id)

    def discard_changes(self) -> None:
        """Drops the changes to the structure that have not been compiled, as after a `ModelError` about them."""
        self._core.discard_changes()
