"""Where a simulation's classes come from."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import NamedTuple

from . import _native
from ._adapter import Definable
from ._errors import ArgumentError
from ._files import FilePath, paths
from ._libraries import Library, libraries_of, packaged
from ._model_code import PythonFluxProcess, PythonProcess

# A description is never freed, so each class gets only one.
_DESCRIBED: dict[type, _native.PythonClass] = {}


def _native_class(cls: type[Definable]) -> _native.PythonClass:
    if not (isinstance(cls, type) and issubclass(cls, Definable)):
        raise ArgumentError(f"{cls!r} is not a subclass of ecell.Process")
    if cls not in _DESCRIBED:
        defaults = cls._defaults()
        make = functools.partial(cls._adapter, defaults)
        _DESCRIBED[cls] = _native.PythonClass(cls.__name__, cls.__doc__ or "", cls._is_open, [*defaults.items()], make)
    return _DESCRIBED[cls]


def model_code_classes() -> list[_native.PythonClass]:
    """The classes that run the Python code in a model's file."""
    return [_native_class(PythonProcess), _native_class(PythonFluxProcess)]


class ClassSources(NamedTuple):
    """What it takes to find the same classes again, in another process too."""

    dm_path: tuple[str, ...]
    classes: tuple[type[Definable], ...]
    allow_python: bool

    def build(self) -> _native.Classes:
        python = [*model_code_classes(), *map(_native_class, self.classes)]
        return _native.Classes(self.dm_path, packaged(), python, self.allow_python)


def libraries(dm_path: FilePath | Iterable[FilePath] = ()) -> tuple[Library, ...]:
    """The libraries of Dynamic Modules that `load` finds, in the order of its search."""
    return libraries_of(ClassSources(paths(dm_path), (), allow_python=False).build().libraries())
