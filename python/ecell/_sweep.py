"""Many runs of one model, on local cores or a cluster."""

from __future__ import annotations

import itertools
import math
import pickle
import sys
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, overload

from ._arguments import Names, grid, value_lists, whole
from ._captions import Captions, captions_of
from ._errors import ArgumentError, JobError, keep_in, warn, warn_of_run
from ._extras import optional
from ._files import FilePath
from ._libraries import Library
from ._result import Result
from ._simulation import Simulation, load
from ._stored import Record

if TYPE_CHECKING:
    from distributed import Client
    from pandas import DataFrame

    from ._arrays import Array
    from ._runner import Job, Outcome, Plan

    Keep = Callable[[int, Outcome], None]
    """Stores the outcome of the job with this number."""
    Ticks = Generator[None, None, None]
    """One for each run that is over. Closing it stops the runs, and keeps those that had finished."""

# The seconds that a cluster is given to hand in the finished runs of a sweep that is interrupted.
GRACE = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Failure(Record):
    """A run of a sweep that gave no result."""

    position: int
    """Of its parameter set."""
    run: int
    error: Exception


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sweep(Record):
    """What `sweep` returns. `sweep[i]` is the `Result` of one parameter set, and `sweep[name]` a column of `values`."""

    parameters: list[dict[str, Any]]
    time: Array
    names: tuple[str, ...]
    values: Array
    """By parameter set, run (if `runs` was given), time and name. A run that failed has NaN."""
    seed: int
    failures: list[Failure]
    _libraries: tuple[Library, ...] = ()
    # By parameter set.
    _warnings: tuple[tuple[str, ...], ...] = ()
    _captions: Captions = ()

    @property
    def libraries(self) -> tuple[Library, ...]:
        """The builds of the plugins that the model used."""
        return self._libraries

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of all runs, without repeats. `sweep[i].warnings` has those of one parameter set."""
        return tuple(dict.fromkeys(itertools.chain(*self._warnings)))

    def __len__(self) -> int:
        return len(self.parameters)

    @overload
    def __getitem__(self, key: int) -> Result: ...
    @overload
    def __getitem__(self, key: str) -> Array: ...
    def __getitem__(self, key: int | str) -> Result | Array:
        result = Result(time=self.time, names=self.names, values=self.values, seed=self.seed, _captions=self._captions)
        if isinstance(key, str):
            return result[key]
        own = self._warnings[key] if self._warnings and isinstance(key, Integral) else ()
        return replace(result, values=self.values[key], _libraries=self._libraries, _warnings=own)

    def __iter__(self) -> Iterator[Result]:
        return (self[position] for position in range(len(self)))

    def __repr__(self) -> str:
        return f"<Sweep of {len(self)} parameter sets, {len(self.failures)} runs failed>"

    def to_pandas(self) -> DataFrame:
        """As `Result.to_pandas`, with the position of the parameter set first in the index."""
        tables = [result.to_pandas() for result in self]
        return optional("pandas", "pandas").concat(tables, keys=range(len(self)), names=["set"])


def sweep(
    model: Simulation | FilePath,
    vary: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]] | None,
    end: float | None = None,
    points: int = 101,
    *,
    start: float | None = None,
    times: Iterable[float] | None = None,
    log: Names | None = None,
    method: str | None = None,
    seed: int | None = None,
    runs: int | None = None,
    workers: int | None = None,
    client: Client | str | None = None,
    timeout: float | None = None,
    retries: int = 1,
    progress: bool | Callable[[int, int], object] = False,
) -> Sweep:
    """Simulates a model once for each parameter set, or `runs` times. A run that fails does not stop the others.

    The arguments from `end` to `runs` are those of `Simulation.simulate`. Every set has the same seed.
    After Ctrl-C, the KeyboardInterrupt's `result` is the Sweep so far.

    Args:
        model: A Simulation, which is not changed, or the path of a model.
        vary: Lists of values by name, for all their combinations; or the sets themselves; or None for one empty set.
        workers: The number of local processes; by default one for each core.
        client: A Dask client, or a scheduler's address, to run on in their place.
        timeout: The seconds after which a run is killed.
        retries: How often to try again a run that was killed, crashed or was lost with its worker.
        progress: True for a count on standard error, or a function of the runs that are done and of all.
    """
    import numpy

    from ._cluster import by_value
    from ._runner import Job, Plan

    simulation = model.copy() if isinstance(model, Simulation) else load(model)
    if timeout is not None and not 0 < timeout < math.inf:
        raise ArgumentError(f"the time-out must be finite and above 0, not {timeout}")
    sets = _parameter_sets(vary)
    # What is wrong for every run is raised here.
    for name in {name for values in sets for name in values}:
        simulation._core.full_name(name)
    rows = grid(end, points, times=times, start=start, now=simulation.time)
    runs = simulation._prepare(method=method, seed=seed, runs=runs)
    names = simulation._logged(log)
    times = simulation._core.times(names, rows)
    own_seed = None if seed is None and runs is None else simulation.seed
    checkpoint, sources = simulation._core.checkpoint(), simulation._sources
    plan = Plan(checkpoint, by_value(sources), names, times, own_seed, timeout, whole("retries", retries, 0))

    values = numpy.full((len(sets), runs or 1, len(times), len(names)), math.nan)
    jobs = [Job(chosen, run) for chosen in sets for run in range(runs or 1)]
    # Each job that has no values, with the reason.
    errors: dict[int, Exception] = dict.fromkeys(range(len(jobs)), JobError("the sweep was interrupted"))
    messages: dict[int, tuple[str, ...]] = {}

    def keep(number: int, outcome: Outcome) -> None:
        if outcome.warnings:
            messages[number] = outcome.warnings
        if isinstance(outcome.values, Exception):
            errors[number] = outcome.values
        else:
            values[divmod(number, runs or 1)] = outcome.values
            errors.pop(number, None)

    def so_far() -> Sweep:
        each = runs or 1
        by_set: list[dict[str, None]] = [{} for _ in sets]
        for number in sorted(messages):
            by_set[number // each].update(dict.fromkeys(messages[number]))
        return Sweep(
            parameters=sets,
            time=numpy.array(times),
            names=tuple(names),
            values=values if runs else values[:, 0],
            seed=simulation.seed,
            _libraries=simulation.libraries,
            failures=[Failure(position=job // each, run=job % each, error=error) for job, error in errors.items()],
            _warnings=tuple(map(tuple, by_set)),
            _captions=captions_of(simulation._core, names),
        )

    if client is None:
        workers = None if workers is None else whole("workers", workers, 1)
        ticks = _locally(plan, sources.dm_path, jobs, workers, keep)
    else:
        ticks = _on_dask(plan, sources.dm_path, jobs, client, keep)
    try:
        with closing(ticks):
            for done, _ in enumerate(ticks, 1):
                if progress:
                    (progress if callable(progress) else _show_progress)(done, len(jobs))
    except KeyboardInterrupt as interrupt:
        keep_in(interrupt, so_far(), f"the {len(jobs) - len(errors)} finished runs")
        raise
    swept = so_far()
    _give_warnings(swept, len(jobs))
    return swept


def _give_warnings(swept: Sweep, runs: int) -> None:
    first: dict[str, dict[str, Any]] = {}
    for parameters, messages in zip(swept.parameters, swept._warnings, strict=True):
        for message in messages:
            first.setdefault(message, parameters)
    warn_of_run([f"with {parameters}: {message}" if parameters else message for message, parameters in first.items()])
    if failures := swept.failures:
        reason = f"the first, with {swept.parameters[failures[0].position]}: {failures[0].error}"
        warn(f"{len(failures)} of {runs} runs failed, and have NaN; `failures` lists them. Of {reason}")


def _parameter_sets(given: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]] | None) -> list[dict[str, Any]]:
    if not isinstance(given, Mapping):
        return [{}] if given is None else [dict(values) for values in given]
    return [dict(zip(given, values, strict=True)) for values in itertools.product(*value_lists(given).values())]


def _show_progress(done: int, total: int) -> None:
    if done * 100 // total != (done - 1) * 100 // total:
        print(f"\r{done} of {total} runs", end="\n" if done == total else "", file=sys.stderr, flush=True)


def _locally(plan: Plan, dm_path: Sequence[str], jobs: Sequence[Job], workers: int | None, keep: Keep) -> Ticks:
    import queue
    from concurrent.futures import ThreadPoolExecutor

    from ._cluster import cores, libraries
    from ._runner import Outcome, Runner

    found = libraries(dm_path)
    runners = [Runner(plan, found) for _ in range(min(workers or cores(), len(jobs)))]
    numbers = itertools.count()
    finished: queue.SimpleQueue[None] = queue.SimpleQueue()

    def work(runner: Runner) -> None:
        while not runner.is_closed and (number := next(numbers)) < len(jobs):
            try:
                if outcome := runner.run(jobs[number]):
                    keep(number, outcome)
            except Exception as error:
                runner.end()
                keep(number, Outcome(error))
            finished.put(None)
        runner.end()

    with ThreadPoolExecutor(len(runners) or 1) as pool:
        try:
            pool.map(work, runners)
            for _ in jobs:
                yield finished.get()
        finally:
            for runner in runners:
                runner.close()


def _on_dask(plan: Plan, dm_path: Sequence[str], jobs: Sequence[Job], given: Client | str, keep: Keep) -> Ticks:
    from ._cluster import connected, libraries, pack, shares, ship
    from ._runner import Outcome, run_batch

    distributed = optional("distributed", "dask")
    with connected(given) as client:
        shipped = ship(client, (plan, pack(libraries(dm_path))))
        tasks: dict[Any, tuple[range, int]] = {}
        completed = distributed.as_completed(loop=client.loop)
        stop_event = f"ecell-stop-{uuid.uuid4()}"

        def keep_all(numbers: range, outcomes: Iterable[Outcome]) -> None:
            for number, outcome in zip(numbers, outcomes, strict=False):
                keep(number, outcome)

        def submit(numbers: range, tries: int) -> None:
            batch = pickle.dumps(jobs[numbers.start : numbers.stop])
            future = client.submit(run_batch, shipped, batch, stop_event, pure=False)
            tasks[future] = numbers, tries
            completed.add(future)

        try:
            for numbers in shares(client, len(jobs)):
                submit(numbers, 0)
            for future in completed:
                numbers, tries = tasks[future]
                try:
                    outcomes = future.result()
                except Exception as error:
                    if tries < plan.retries and not future.cancelled():
                        del tasks[future]
                        submit(numbers, tries + 1)
                        continue
                    outcomes = [Outcome(JobError(f"its task failed: {type(error).__name__}: {error}"))] * len(numbers)
                keep_all(numbers, outcomes)
                del tasks[future]
                yield from itertools.repeat(None, len(numbers))
        except (KeyboardInterrupt, GeneratorExit):
            # A second Ctrl-C gives up the wait.
            with suppress(Exception, KeyboardInterrupt):
                distributed.Event(stop_event, client).set()
                for future in distributed.as_completed(list(tasks), loop=client.loop, timeout=GRACE):
                    with suppress(Exception):
                        keep_all(tasks[future][0], future.result(GRACE))
            raise
        finally:
            if tasks:
                client.cancel(list(tasks))
