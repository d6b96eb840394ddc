"""Time courses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ._arguments import listed
from ._captions import Captions, annotate, look_up
from ._errors import ArgumentError, UnknownNameError
from ._extras import axes_or_new, optional
from ._libraries import Library
from ._stored import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

    from ._arrays import Array

PLOTTED_RUNS = 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Record):
    """What `Simulation.simulate` returns. `result[name]` is a column of `values`, or the columns of an array."""

    time: Array
    """The times, ascending."""
    names: tuple[str, ...]
    values: Array
    """By time and name; for an ensemble by run, time and name."""
    seed: int
    """The seed, given or drawn, with which the same numbers come again."""
    _libraries: tuple[Library, ...] = ()
    _warnings: tuple[str, ...] = ()
    _captions: Captions = ()

    @property
    def libraries(self) -> tuple[Library, ...]:
        """The builds of the plugins that made these values."""
        return self._libraries

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that the run gave while it made these values."""
        return self._warnings

    @property
    def runs(self) -> int | None:
        """The number of runs, if this is an ensemble."""
        return len(self.values) if self.values.ndim == 3 else None

    def __getitem__(self, name: str) -> Array:
        if name in self.names:
            return self.values[..., self.names.index(name)]
        if name == "time":
            return self.time
        if elements := [i for i, known in enumerate(self.names) if known.rpartition("[")[0] == name != ""]:
            return self.values[..., elements]
        import difflib

        near = difflib.get_close_matches(str(name), self.names) or self.names[:8]
        raise UnknownNameError(f"`{name}` was not logged; add it to `log`, or use one such as {', '.join(near)}")

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __repr__(self) -> str:
        runs = "" if self.runs is None else f"{self.runs} runs of "
        names = ", ".join(self.names[:8]) + (", ..." if len(self.names) > 8 else "")
        return f"<Result: {runs}{len(self.time)} points of {names}>"

    def _ensemble(self) -> Array:
        if self.runs is None:
            raise ArgumentError("this is one run, not an ensemble; pass `runs` to simulate")
        return self.values

    def mean(self) -> Result:
        """The mean over the runs of an ensemble."""
        return replace(self, values=self._ensemble().mean(axis=0))

    def std(self) -> Result:
        """The sample standard deviation over the runs of an ensemble; 0 if there is only one."""
        return replace(self, values=self._ensemble().std(axis=0, ddof=int(self.runs != 1)))

    def to_pandas(self) -> DataFrame:
        """A column for each name, indexed by time; for an ensemble by run (from 0) and time."""
        pandas = optional("pandas", "pandas")
        if self.runs is None:
            index = pandas.Index(self.time, name="time")
        else:
            index = pandas.MultiIndex.from_product([range(self.runs), self.time], names=["run", "time"])
        return pandas.DataFrame(self.values.reshape(len(index), len(self.names)), index, list(self.names), copy=True)

    def plot(self, names: str | Sequence[str] | None = None, *, ax: Axes | None = None) -> Axes:
        """Draws the time courses with Matplotlib, on new axes by default. An ensemble shows its first 20 runs."""
        ax, shown = axes_or_new(ax), self.names if names is None else listed(names)
        lines: list[Any] = []
        for name in shown:
            first, *others = [self[name]] if self.runs is None else self[name][:PLOTTED_RUNS]
            lines += ax.plot(self.time, first, alpha=0.5 if others else 1)
            for other in others:
                ax.plot(self.time, other, alpha=0.5, color=lines[-1].get_color())
        time, *curves = look_up(self._captions, [None, *shown])
        annotate(ax, time, lines, curves)
        return ax
