"""What every reference offers."""

from abc import ABC, abstractmethod
from math import inf

import numpy as np

from ..arrays import Array
from ..geometry import Pose, State, se3


class Reference(ABC):
    """A motion on SE(3) with a continuous twist."""

    #: True where the twist never changes, so that one feed-forward wrench serves for good.
    steady = False
    #: The time before which a transition should not end on this reference.
    due = -inf

    @abstractmethod
    def state(self, time: float) -> State:
        """The pose and the body twist wanted at `time`."""

    def acceleration(self, time: float) -> Array:
        """The derivative of the body twist just after `time`."""
        step = 2.0**-16  # A power of two adds exactly, even to seconds since 1970.
        first, second, third = (np.array(self.state(time + k * step).twist) for k in range(3))
        return (4.0 * second - 3.0 * first - third) / (2.0 * step)

    def from_time(self, time: float) -> "Reference":
        """The simplest reference that equals this one from `time` on."""
        return self

    def destination(self) -> "Reference":
        """This reference without the transition that leads onto it."""
        return self


class Shifted(Reference):
    """The same motion after the world frame has moved by `new_from_old`."""

    def __init__(self, original: Reference, new_from_old: Pose) -> None:
        if isinstance(original, Shifted):
            new_from_old = se3.compose(new_from_old, original._new_from_old)
            original = original._original
        self._original: Reference = original
        self._new_from_old: Pose = new_from_old
        self.steady, self.due = original.steady, original.due

    def state(self, time: float) -> State:
        pose, twist = self._original.state(time)
        return State(se3.compose(self._new_from_old, pose), twist)

    def from_time(self, time: float) -> Reference:
        simpler = self._original.from_time(time)
        return self if simpler is self._original else Shifted(simpler, self._new_from_old)

    def destination(self) -> Reference:
        return Shifted(self._original.destination(), self._new_from_old)
