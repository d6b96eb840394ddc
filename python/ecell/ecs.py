"""E-Cell 3's Simulator."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from . import _native
from ._adapter import Definable
from ._classes import ClassSources
from ._description import by_address, system_id
from ._errors import ArgumentError, EcellError, UnknownNameError, warn
from ._files import paths
from ._firing_objects import Process
from ._live_objects import Entity, Logger, LoggerPolicy, PropertyAttributes, Stepper, System, Variable

if TYPE_CHECKING:
    from ._arrays import Array

__all__ = [
    "Entity",
    "Logger",
    "LoggerPolicy",
    "Process",
    "PropertyAttributes",
    "Simulator",
    "Stepper",
    "System",
    "Variable",
    "getLibECSVersion",
    "getLibECSVersionInfo",
]

_STEPS_PER_EVENT = 20
# The kernel loads only whole models, so the empty one begins with a Stepper and a SIZE, which are then removed.
_EMPTY = "Stepper DiscreteTimeStepper( none ) {} System System( / ) { StepperID none; }"
_allows_python = False
"""The default for `allow_python`, which ecell3-session turns on."""


def getLibECSVersion() -> str:
    """The version of ecell."""
    return _native.VERSION


def getLibECSVersionInfo() -> tuple[int, ...]:
    return tuple(int(part) for part in _native.VERSION.partition("-")[0].split("."))


class Simulator:
    """A model, empty at first, and a run of it. Entities are named by FullID, and their properties by FullPN."""

    DM_SEARCH_PATH_SEPARATOR = os.pathsep

    def __init__(self, *, allow_python: bool = False) -> None:
        self._sources = ClassSources((), (), allow_python=allow_python or _allows_python)
        self._classes = self._sources.build()
        self._open("<simulator>", _EMPTY)
        self._core.set("System::/:StepperID", "")
        self._core.remove("Stepper:none")
        self._core.remove("Variable:/:SIZE")
        self._handler: Callable[[], object] | None = None
        self._is_stopped = False

    def _open(self, path: str, text: str | None) -> None:
        self._core = _native.Core.load(path, text, self._classes, (None, None, None, None, None))

    def _load(self, path: str, text: str | None) -> None:
        """Adds a model's contents."""
        if not (
            self.getStepperList() or any(self.getEntityList(kind, "/") for kind in ("Variable", "Process", "System"))
        ):
            return self._open(path, text)
        for address, (class_name, _, properties) in by_address(_native.read_description(path, text)):
            if address != "System::/":
                self._core.create(class_name, address)
            for name, value in properties:
                self._core.set(f"{address}:{name}", value)

    # Control

    def initialize(self) -> None:
        self._core.initialize()

    def markDirty(self) -> None:
        """Does nothing, since every change is noticed."""

    def getCurrentTime(self) -> float:
        return self._core.time

    def getNextEvent(self) -> tuple[float, str]:
        """The time of the next step, and the ID of its Stepper; an event has none."""
        time, stepper = self._core.next_event() or (math.inf, None)
        return time, stepper or ""

    def setEventHandler(self, handler: Callable[[], object] | None) -> None:
        """`handler` is called every 20 steps, and again at once while it returns true."""
        self._handler = handler

    def stop(self) -> None:
        self._is_stopped = True

    def step(self, count: int = 1) -> None:
        if count <= 0:
            raise ArgumentError(f"the number of steps must be above 0, not {count}")
        self._is_stopped = False
        if self._handler:
            self._step_with_events(count, None)
        else:
            self._core.step(int(count), None)

    def run(self, duration: float | None = None) -> None:
        """Advances by `duration`; without one, until `stop` is called or nothing will ever happen again."""
        self._is_stopped = False
        if duration is None:
            return self._step_with_events(math.inf, None)
        if not 0 < duration < math.inf:
            raise ArgumentError(f"the duration must be finite and above 0, not {duration}")
        end = self._core.time + duration
        if self._handler:
            self._step_with_events(math.inf, end)
        if not self._is_stopped:
            self._core.run_until(end)

    def _step_with_events(self, count: float, until: float | None) -> None:
        while count > 0 and not self._is_stopped:
            if self._core.step(int(min(count, _STEPS_PER_EVENT)), until) < _STEPS_PER_EVENT:
                return
            count -= _STEPS_PER_EVENT
            while self._handler and self._handler():
                pass

    # Steppers

    def createStepper(self, classname: str, id: str) -> Stepper:
        self._core.create(classname, f"Stepper:{id}")
        return Stepper(self, f"Stepper:{id}")

    def getStepper(self, id: str) -> Stepper:
        self.getStepperClassName(id)
        return Stepper(self, f"Stepper:{id}")

    def deleteStepper(self, id: str) -> None:
        waiting = ["/"]
        while waiting:
            path = waiting.pop()
            default = self._core.get(f"{system_id(path)}:StepperID")
            for process in self._core.entities("Process", path):
                if (self._core.get(f"{process}:StepperID") or default) == id:
                    raise ArgumentError(f"the Stepper {id} still runs {process}")
            waiting += [f"{path.rstrip('/')}/{child}" for child in self.getEntityList("System", path)]
        self._core.remove(f"Stepper:{id}")

    def getStepperList(self) -> list[str]:
        return sorted(self._core.steppers())

    def getStepperClassName(self, id: str) -> str:
        return self.getEntityClassName(f"Stepper:{id}")

    def getStepperPropertyList(self, id: str) -> tuple[str, ...]:
        return self.getEntityPropertyList(f"Stepper:{id}")

    def getStepperPropertyAttributes(self, id: str, name: str) -> PropertyAttributes:
        return self.getEntityPropertyAttributes(f"Stepper:{id}:{name}")

    def getStepperProperty(self, id: str, name: str) -> Any:
        return self._core.get(f"Stepper:{id}:{name}")

    def setStepperProperty(self, id: str, name: str, value: object) -> None:
        self._core.set(f"Stepper:{id}:{name}", value)

    saveStepperProperty, loadStepperProperty = getStepperProperty, setStepperProperty

    # Entities

    @property
    def rootSystem(self) -> System:
        return System(self, "System::/")

    def createEntity(self, classname: str, fullid: str) -> Entity:
        self._core.create(classname, fullid)
        return Entity._at(self, fullid)

    def createVariable(self, classname: str) -> Entity:
        """An entity for `System.registerEntity`. Give it an `ID` first."""
        return Variable._unattached(self, "Variable", classname)

    def createProcess(self, classname: str) -> Entity:
        return Entity._unattached(self, "Process", classname)

    def createSystem(self, classname: str) -> Entity:
        return System._unattached(self, "System", classname)

    def getEntity(self, fullid: str) -> Entity:
        self.getEntityClassName(fullid)
        return Entity._at(self, fullid)

    def deleteEntity(self, fullid: str) -> None:
        self._core.remove(fullid)

    def entityExists(self, fullid: str) -> bool:
        try:
            self.getEntityClassName(fullid)
        except UnknownNameError:
            return False
        return True

    isEntityExist = entityExists

    def getEntityList(self, type: str, path: str) -> tuple[str, ...]:
        """The sorted IDs of the entities of a type in a System."""
        if not path:
            return ("/",) if type == "System" else ()
        return tuple(sorted(fullid.rpartition(":")[2] for fullid in self._core.entities(type, path)))

    def getEntityClassName(self, fullid: str) -> str:
        return self._core.inspect(fullid)[0]

    def getEntityPropertyList(self, fullid: str) -> tuple[str, ...]:
        return tuple(info[0] for info in self._core.inspect(fullid)[1])

    def getEntityPropertyAttributes(self, fullpn: str) -> PropertyAttributes:
        owner, _, name = fullpn.rpartition(":")
        classname, properties = self._core.inspect(owner)
        declared = properties if owner.startswith(("Variable", "System")) else self._classes.describe(classname)[1]
        for info in properties:
            if info[0] == name:
                return PropertyAttributes._of(info, is_dynamic=all(other[0] != name for other in declared))
        raise UnknownNameError(f"{owner} has no property `{name}`")

    def getEntityProperty(self, fullpn: str) -> Any:
        return self._core.get(fullpn)

    def setEntityProperty(self, fullpn: str, value: object) -> None:
        owner, _, name = fullpn.rpartition(":")
        is_amount = owner.startswith("Variable:") and name in ("Value", "MolarConc", "NumberConc")
        if is_amount and self._core.time > 0 and self._core.get(f"{owner}:Fixed"):
            warn(f"{owner} is Fixed, so as in E-Cell 3 the setting is ignored; set Fixed to 0 first")
        else:
            self._core.set(fullpn, value)

    def loadEntityProperty(self, fullpn: str, value: object) -> None:
        self._core.set(fullpn, value)

    saveEntityProperty = getEntityProperty

    # Loggers

    def createLogger(self, fullpn: str, policy: Iterable[float] | None = None) -> Logger:
        self._core.create_logger(fullpn, LoggerPolicy._checked(policy or LoggerPolicy()))
        return Logger(self, fullpn)

    def getLogger(self, fullpn: str) -> Logger:
        self.getLoggerSize(fullpn)
        return Logger(self, fullpn)

    def removeLogger(self, fullpn: str) -> None:
        self._core.remove_logger(fullpn)

    def getLoggerList(self) -> list[str]:
        return self._core.loggers()

    def getLoggerData(
        self, fullpn: str, start: float | None = None, end: float | None = None, interval: float | None = None
    ) -> Array:
        return Logger(self, fullpn).getData(start, end, interval)

    def getLoggerSize(self, fullpn: str) -> int:
        return self._core.logger_extent(fullpn)[0]

    def getLoggerStartTime(self, fullpn: str) -> float:
        return self._core.logger_extent(fullpn)[1]

    def getLoggerEndTime(self, fullpn: str) -> float:
        return self._core.logger_extent(fullpn)[2]

    def getLoggerPolicy(self, fullpn: str) -> LoggerPolicy:
        return LoggerPolicy(*self._core.logger_policy(fullpn))

    def setLoggerPolicy(self, fullpn: str, policy: Iterable[float]) -> None:
        self._core.set_logger_policy(fullpn, LoggerPolicy._checked(policy))

    # Classes

    def _describe(self, classname: str) -> tuple[str, Sequence[_native._Property]]:
        if classname not in ("Variable", "System"):
            return self._classes.describe(classname)
        sample = Simulator()._core
        sample.create(classname, f"{classname}:/:sample")
        return "", sample.inspect(f"{classname}:/:sample")[1]

    def getClassInfo(self, classname: str) -> dict[str, Any]:
        description, properties = self._describe(classname)
        base = next((kind for kind, name, _ in self.getDMInfo() if name == classname), classname)
        info = {"Description": description, "Baseclass": base, "PropertyList": tuple(item[0] for item in properties)}
        return info | {f"Property__{name}": item for name, item in self.getPropertyInfo(classname).items()}

    def getPropertyInfo(self, classname: str) -> dict[str, PropertyAttributes]:
        return {info[0]: PropertyAttributes._of(info, is_dynamic=False) for info in self._describe(classname)[1]}

    def getDMInfo(self) -> list[tuple[str, str, str]]:
        """The type, name and library of each class. A built-in one has no library."""
        listed = self._classes.list()
        plugins = [("Process" if is_process else "Stepper", name, str(file or "")) for is_process, name, file in listed]
        return [("System", "System", ""), ("Variable", "Variable", ""), *plugins]

    def getDMSearchPath(self) -> str:
        """The folders that are searched before `ECELL_DM_PATH` and `ECELL3_DM_PATH`."""
        return os.pathsep.join(self._sources.dm_path)

    def setDMSearchPath(self, path: str) -> None:
        self._use(self._sources._replace(dm_path=paths(path.split(os.pathsep))))

    def addPythonDM(self, cls: type[Definable]) -> None:
        """Adds a subclass of `ecell.ecs.Process` or of `ecell.Process`, under its `__name__`."""
        if isinstance(cls, type) and issubclass(cls, Entity):
            raise EcellError(f"{cls.__name__}: classes of Variables and Systems are not supported, only of Processes")
        self._use(self._sources._replace(classes=(*self._sources.classes, cls)))

    def _use(self, sources: ClassSources) -> None:
        self._classes, self._sources = sources.build(), sources
        self._core.set_classes(self._classes)
