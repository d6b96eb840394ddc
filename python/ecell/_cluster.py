"""What sweeps, fits and the SessionManager share: cores, Dask clients, and classes that travel."""

from __future__ import annotations

import contextlib
import math
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _classes, _native
from ._classes import ClassSources
from ._errors import EcellError
from ._extras import optional

if TYPE_CHECKING:
    from distributed import Client

# A task starts a process and loads the model, so there should be few; but a slow one holds up the end.
TASKS_PER_THREAD = 8
# For a cluster whose workers have not come yet.
LEAST_TASKS = 32
# The seconds between a task's looks at whether it should stop.
STOP_INTERVAL = 0.2
DM_VARIABLES = ("ECELL_DM_PATH", "ECELL3_DM_PATH")
Library = tuple[str, bytes]
"""A file's name and contents."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def connected(client: Client | str) -> Iterator[Client]:
    """The client itself, or one for a scheduler's address that is closed afterwards."""
    if isinstance(client, str):
        with contextlib.closing(optional("distributed", "dask").Client(client, set_as_default=False)) as made:
            yield made
    else:
        yield client


def ship(client: Client, cargo: object) -> Any:
    """A future for what many tasks need. A task's result, unlike scattered data, is made again if its worker dies."""
    return client.submit(pickle.loads, pickle.dumps(cargo), pure=False)


def cancellation() -> Callable[[], bool]:
    """In a task: a test, for any thread, of whether the task has been cancelled or its client has gone.

    Dask cannot end a task that has begun, so the task has to ask.
    """
    worker = optional("distributed", "dask").get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return lambda: task is None or task.state == "cancelled"


def shares(client: Client, count: int) -> list[range]:
    """The numbers below `count`, divided among tasks."""
    size = math.ceil(count / max(TASKS_PER_THREAD * sum(client.nthreads().values()), LEAST_TASKS)) or 1
    return [range(first, min(first + size, count)) for first in range(0, count, size)]


def check_version(version: str) -> None:
    """On a worker, with the client's version. What they exchange is no stored format."""
    if version != _native.VERSION:
        raise EcellError(f"a worker has ecell {_native.VERSION}; install {version} there")


def by_value(sources: ClassSources) -> bytes:
    """Pickles classes with their code, since a worker may lack their modules."""
    portable = sources._replace(dm_path=())
    if not sources.classes:
        return pickle.dumps(portable)
    import cloudpickle

    names = {base.__module__ for cls in sources.classes for base in cls.__mro__}
    names -= {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    shipped = [name for name in names if name.partition(".")[0] not in ("ecell", *sys.stdlib_module_names)]
    modules = [sys.modules[name] for name in shipped if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(portable))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def libraries(dm_path: Sequence[str]) -> list[str]:
    """The libraries that provide classes here, in search order."""
    return [library.path for library in _classes.libraries(dm_path)]


def pack(files: Iterable[str]) -> list[Library]:
    return [(os.path.basename(file), Path(file).read_bytes()) for file in files]


def unpack(packed: Iterable[Library], folder: str) -> list[str]:
    """Writes libraries out, and returns their paths in the same order."""
    files = []
    for position, (name, contents) in enumerate(packed):
        file = Path(folder, str(position), name)
        file.parent.mkdir(parents=True)
        file.write_bytes(contents)
        files.append(str(file))
    return files


def child_environment(dm_path: Iterable[str]) -> dict[str, str]:
    """For a process that is to find these DMs and no others, whatever the machine has."""
    inherited = {name: value for name, value in os.environ.items() if name not in DM_VARIABLES}
    return inherited | {"ECELL_DM_PATH": os.pathsep.join(dm_path)}
