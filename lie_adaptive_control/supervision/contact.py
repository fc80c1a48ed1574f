"""Contact with the ground or a wall: a force that has appeared, and has moved nothing.

A payload or a gust accelerates a free body along itself. A surface only ever stops it.
"""

from collections import deque
from math import sqrt

import numpy as np

from ..arrays import Array, Vector

# Motion is judged in blocks of this length, s, and this many are kept.
_BLOCK, _BLOCKS = 0.2, 7
# The time constant of the unexplained acceleration of free flight, s.
_FREE_TIME = 5.0
# Still is within this many deviations of the twist's noise, plus this speed, m/s.
_STILL, _CREEP = 1.5, 0.003
# A push counts once it would have changed the speed by this many deviations in a block, plus this
# acceleration, m/s².
_PUSH, _LEAST_PUSH = 4.0, 0.05
# After this many blocks with a push contact is certain, and after as many without it is over.
_LASTING = 4


class Contact:
    """Takes the world-frame velocity, and the acceleration that the model does not explain."""

    def __init__(self) -> None:
        #: The direction of the surface's force while there is contact.
        self.normal: Array | None = None
        #: Whether the vehicle ran into the surface, or presses down on it. Else it is trying to
        #: lift off, with more thrust than the model says it needs.
        self.is_pressing = False
        self._rows: list[tuple[float, ...]] = []
        self._span = 0.0
        # For each block the velocities, and the mean acceleration.
        self._blocks: deque[tuple[Array, Array]] = deque(maxlen=_BLOCKS)
        self._free, self._before = np.zeros(3), np.zeros(3)
        self._pushed = self._idle = 0

    @property
    def is_certain(self) -> bool:
        """Whether the contact has lasted."""
        return self.normal is not None and self._pushed >= _LASTING

    def rebase(self, change: Array) -> None:
        """A new model has changed what is unexplained."""
        self._free, self._before = self._free + change, self._before + change
        self._blocks = deque(((v, a + change) for v, a in self._blocks), _BLOCKS)
        self._rows = [(*row[:4], *(row[4:] + row[0] * change)) for row in self._rows]

    def add(
        self, elapsed: float, velocity: Vector, missed: Vector, noise: float, gravity: float
    ) -> None:
        """`missed` is the unexplained change of the velocity, and `noise` the twist's deviation."""
        self._rows.append((elapsed, *velocity, *missed))
        self._span += elapsed
        if self._span < _BLOCK - 1e-6:
            return
        rows, blocks = np.array(self._rows), self._blocks
        blocks.append((rows[:, 1:4], rows[:, 4:].sum(axis=0) / self._span))
        self._rows, self._span = [], 0.0
        still, least = _STILL * noise + _CREEP, _PUSH * noise / _BLOCK + _LEAST_PUSH
        if self.normal is not None:
            self._keep(self.normal, still, least)
        elif len(blocks) >= 2:
            self._find(still, least, gravity)
        if self.normal is None:
            self._free = self._free + _BLOCK / _FREE_TIME * (blocks[-1][1] - self._free)

    def _find(self, still: float, least: float, gravity: float) -> None:
        blocks = list(self._blocks)
        latest = blocks[-1][1]
        # Before the first block the model is taken to hold, which finds a start on the ground.
        for first in range(-1 if gravity and len(blocks) < _BLOCKS else 0, len(blocks) - 1):
            before = blocks[first][1] if first >= 0 else np.zeros(3)
            push = latest - before
            if (size := sqrt(push @ push)) < least:
                continue
            normal = push / size
            if (first < 0 and normal[2] < 0.8) or (latest - self._free) @ normal < 0.5 * least:
                continue
            if max(_speed(block, normal) for block in blocks[-2:]) > still:
                continue
            speeds = [(velocities @ normal).mean() for velocities, _ in blocks[max(first, 0) :]]
            if max(speeds) <= still:
                self.normal, self._before, self._pushed, self._idle = normal, before, 1, 0
                self.is_pressing = not gravity or normal[2] > -0.8 or min(speeds) < -still
                return

    def _keep(self, normal: Array, still: float, least: float) -> None:
        latest = self._blocks[-1]
        pushing = bool((latest[1] - self._before) @ normal > 0.5 * least)
        self._pushed, self._idle = self._pushed + pushing, 0 if pushing else self._idle + 1
        if _speed(latest, normal) > 2.0 * still or self._idle >= _LASTING:
            self.normal = None
            # What was felt during the contact is no measure for the flight after it.
            self._blocks = deque([(latest[0], self._before)] * _BLOCKS, _BLOCKS)


def _speed(block: tuple[Array, Array], normal: Array) -> float:
    along = block[0] @ normal
    return sqrt(along @ along / len(along))
