"""What a Process without a law sees when it is fired."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ._law import HasReferences
from ._native import N_A

if TYPE_CHECKING:
    from random import Random


class FrameReference:
    """A VariableReference in a firing. Writes to a Fixed Variable are ignored."""

    name: str
    coefficient: float

    def __init__(self, _frame: Frame, _name: str, _coefficient: float, _slots: Sequence[int]) -> None:
        self._frame, self.name, self.coefficient = _frame, _name, _coefficient
        self._value, self._size, self._fixed, self._velocity = _slots

    @property
    def value(self) -> float:
        return self._frame._memory[self._value]

    @value.setter
    def value(self, value: float) -> None:
        if not self.is_fixed:
            self._frame._memory[self._value] = float(value)

    @property
    def is_fixed(self) -> bool:
        return self._frame._memory[self._fixed] != 0

    @is_fixed.setter
    def is_fixed(self, is_fixed: bool) -> None:
        self._frame._memory[self._fixed] = float(bool(is_fixed))

    @property
    def size(self) -> float:
        """The size of the Variable's System."""
        return self._frame._memory[self._size]

    @property
    def number_conc(self) -> float:
        return self.value / self.size

    @property
    def molar_conc(self) -> float:
        return self.value / (self.size * N_A)

    @property
    def velocity(self) -> float:
        """The Variable's mean slope over the previous step."""
        return self._frame._memory[self._velocity]


class Frame(HasReferences[FrameReference]):
    """What a fired Process can read and change. `frame[name]` is a reference.

    A discrete Process may change the model. Its changes are made in order once the firing is over; relative paths in
    their FullIDs start at its System.
    """

    full_id: str
    """The Process's own."""
    time: float
    step_interval: float
    """The step that the Stepper has under way, or its StepInterval."""
    random: Random
    """The Process's own stream, which differs for every seed, run and Process."""
    _memory: list[float]
    _size: int
    _activity: float
    _edits: list[tuple[str, str, object]]

    def _enter(self, memory: list[float], time: float, step_interval: float, activity: float) -> Frame:
        self._memory, self._activity, self._edits = memory, activity, []
        self.time, self.step_interval = time, step_interval
        return self

    @property
    def size(self) -> float:
        """The size of the Process's System."""
        return self._memory[self._size]

    def stop_at(self, time: float, every: float = 0.0) -> None:
        """Ends the Stepper's step at `time`, and after each period `every`. A continuous Process asks in `initialize`."""
        self._edits.append(("stop", "", (float(time), float(every))))

    def create(self, class_name: str, full_id: str, /, **properties: object) -> None:
        """Adds an entity, as `Simulation.create` does."""
        self._edits.append(("create", full_id, class_name))
        self._edits += [("set", f"{full_id}:{name}", value) for name, value in properties.items()]

    def copy_entity(self, source: str, target: str) -> None:
        self._edits.append(("copy", target, source))

    def set_property(self, full_pn: str, value: object) -> None:
        self._edits.append(("set", full_pn, value))

    def remove(self, full_id: str) -> None:
        self._edits.append(("remove", full_id, None))
