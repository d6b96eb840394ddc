"""Libraries of Dynamic Modules, and those that pip has installed."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass

from ._errors import warn
from ._stored import Record

GROUP = "ecell.dm"


@dataclass(frozen=True, kw_only=True)
class Library(Record):
    """One build of a library of Dynamic Modules."""

    name: str
    version: str
    """Empty if it states none."""
    hash: str
    """The SHA-256 of its file as it was loaded."""
    path: str


def libraries_of(rows: Iterable[tuple[str, str, str, str]]) -> tuple[Library, ...]:
    return tuple(Library(name=name, version=version, hash=digest, path=path) for name, version, digest, path in rows)


def _mentions_group(folder: str) -> bool:
    for name in os.listdir(folder):
        if name.endswith((".dist-info", ".egg-info")):
            with contextlib.suppress(OSError), open(os.path.join(folder, name, "entry_points.txt"), "rb") as file:
                if GROUP.encode() in file.read():
                    return True
    return False


@functools.lru_cache(maxsize=1)
def _packaged(places: tuple[tuple[str, int], ...]) -> tuple[str, ...]:
    # Importing the standard library's reader of entry points takes longer than most runs.
    if not any(_mentions_group(folder) for folder, _ in places):
        return ()
    import importlib.metadata
    import importlib.util

    importlib.invalidate_caches()
    folders: list[str] = []
    for point in sorted(importlib.metadata.entry_points(group=GROUP), key=lambda point: point.name):
        try:
            package = importlib.util.find_spec(point.module)
        except ImportError:
            package = None
        if package and package.submodule_search_locations:
            folders += package.submodule_search_locations
        else:
            warn(f"the entry point `{point.name}` of {GROUP} names no package; install its wheel again")
    return tuple(folders)


def packaged() -> tuple[str, ...]:
    """The folders of the packages that entry points name. They are looked for again once pip has changed anything."""
    folders = [folder for folder in sys.path if os.path.isdir(folder) and os.access(folder, os.R_OK)]
    return _packaged(tuple((folder, os.stat(folder).st_mtime_ns) for folder in folders))
