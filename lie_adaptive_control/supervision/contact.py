"""Contact with the ground or a wall, which shows in one of two ways.

- A force has appeared, and has moved nothing. A payload or a gust accelerates a free body along
  itself, but a surface only ever stops it.
- The body is pinned: it stands still along some direction, however the commands change.
"""

from collections import deque
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Vector
from ..model import Vehicle
from .pinning import pinned, resting
from .tolerance import LAG

# Motion is judged in blocks of at least this length, s, and this many samples.
_BLOCK, _FEWEST = 0.2, 2
# A push has to appear within this many blocks. It is compared with at least and at most these.
_ONSET, _SHORTEST, _LONGEST = 7, 3, 25
# Still is within this many deviations of the twist's noise, plus this speed, m/s.
_STILL, _CREEP = 1.5, 0.003
# One sample this many times faster ends a contact: over five deviations.
_LEAVING = 3.5
# A push counts once it would have changed the speed by this many deviations in a block, plus this
# acceleration, m/s².
_PUSH, _LEAST_PUSH = 4.0, 0.05
# It also exceeds this many median deviations of free flight: for normal errors, four deviations.
_UNUSUAL = 6.0
# A stiff controller hardly moves in a slow gust. So a body that has run into nothing is in contact
# only with the ground, and only if that takes or leaves this share of its weight.
_GROUND_PUSH = 0.06
# After this many blocks with a push, contact is found and is certain; after as many without, over.
_FOUND, _LASTING = 2, 5
# Contact stops exploration, which may be all that could end it. So away from the ground it lapses
# after this many blocks, unless its push is this many times what it took to be found.
_LAPSE, _FIRM = 20, 3.0
# The blocks that show whether a body is pinned.
_WINDOW = 5
_UP = np.array([0.0, 0.0, 1.0])


class Block(NamedTuple):
    """World-frame velocities, and the mean acceleration that the model does not explain."""

    velocities: Array
    missed: Array
    #: The samples: the time step, the twist, and its unexplained change.
    rows: Array

    def speed(self, normal: Array) -> float:
        """The root mean square along `normal`."""
        along = self.velocities @ normal
        return sqrt(along @ along / len(along))


class Contact:
    """Takes the world-frame velocity, and the acceleration that the model does not explain."""

    def __init__(self) -> None:
        #: The direction of the surface's force, from the first block that suggests one.
        self.normal: Array | None = None
        #: How long before that block's end the contact may have begun, s.
        self.age = 0.0
        self._rows: list[tuple[float, ...]] = []
        self._span = 0.0
        self._blocks: deque[Block] = deque(maxlen=_LONGEST)
        self._recent: deque[Block] = deque(maxlen=_WINDOW)
        # The unexplained acceleration along the normal in free flight, and the least push.
        self._level = self._margin = 0.0
        self._pushed = self._idle = 0
        self._is_first, self._is_whole, self._presses = True, True, False
        # The directions, as rows, in which it is pinned.
        self._pinned: Array | None = None

    @property
    def is_found(self) -> bool:
        """Whether contact is more than a suspicion."""
        return self.normal is not None and self._pushed >= _FOUND

    @property
    def is_pressing(self) -> bool:
        """Whether the vehicle ran into a surface or presses down on one, and is not lifting off."""
        return self.is_found and self._presses

    @property
    def is_certain(self) -> bool:
        """Whether the contact has lasted."""
        return self.normal is not None and self._pushed >= _LASTING

    def interrupt(self) -> None:
        """The twist was unknown, or has changed at once. That is no sign of being pinned."""
        self._recent.clear()
        self._is_whole = False

    def rebase(self, change: Array) -> None:
        """A new model has changed what is unexplained. If by much, the past tells nothing."""
        if self.normal is not None:
            self._level += change @ self.normal
        elif change @ change > _LEAST_PUSH**2:
            self._blocks.clear()
            self._recent.clear()
            self._is_first = False
        self._blocks = deque(
            (each._replace(missed=each.missed + change) for each in self._blocks), _LONGEST
        )
        self._rows = [(*row[:10], *(row[10:] + row[0] * change)) for row in self._rows]

    def add(
        self, elapsed: float, twist: Vector, missed: Vector, noises: Array, model: Vehicle
    ) -> None:
        """`missed` is the unexplained change of the twist. Both have their linear half in the world
        frame. `noises` are the deviations of the twist's halves.
        """
        noise, velocity = float(noises[1]), twist[3:]
        still, least = _STILL * noise + _CREEP, _PUSH * noise / _BLOCK + _LEAST_PUSH
        if self.normal is not None and abs(self.normal.dot(velocity)) > _LEAVING * still:
            self._leave()
        self._rows.append((elapsed, *twist, *missed))
        self._span += elapsed
        if self._span < _BLOCK - 1e-6 or len(self._rows) < _FEWEST:
            return
        rows, span = np.array(self._rows), self._span
        block = Block(rows[:, 4:7], rows[:, 10:].sum(axis=0) / span, rows)
        self._rows, self._span = [], 0.0
        is_wet = model.medium == "water"
        # In water a guess lacks added mass, drag and a long lag, and all three look like a wall.
        is_rough = is_wet and not model.stddev
        gravity = 0.0 if is_wet else model.gravity
        self._is_first &= bool(gravity) and len(self._blocks) < _ONSET
        if self.normal is not None:
            self._keep(block, self.normal, still, gravity)
        elif len(self._blocks) >= _ONSET or not is_rough:
            self.age = span * self._find(block, still, least, gravity)
        if self._is_whole:
            self._recent.append(block)
        self._is_whole = True
        if self._pinned is None and len(self._recent) == _WINDOW and not is_rough:
            self._find_pinned(noises, gravity)
        if self.normal is None:
            self._blocks.append(block)

    def _find_pinned(self, noises: Array, gravity: float) -> None:
        table, stills = np.vstack([block.rows for block in self._recent]), _STILL * noises + _CREEP
        steps, (spins, velocities, *missed) = table[:, 0], np.split(table[:, 1:], 4, axis=1)
        fixed = resting(velocities, stills[1])
        if not len(fixed):
            return
        # A twist that lags tilts the prediction, which then misplaces some of the weight.
        misplaced = gravity * LAG * _BLOCK * np.abs(spins).max()
        normal = pinned(steps, velocities, missed[1], fixed, noises[1], misplaced)
        if gravity and np.linalg.norm(fixed @ _UP) > 0.9:
            # What stands on the ground does not tilt either, and that shows sooner.
            axes = resting(spins, stills[0])
            tilt = pinned(steps, spins, missed[0], axes, noises[0])
            normal = None if normal is None and (tilt is None or len(axes) < 2) else _UP
        elif normal is not None:
            normal *= np.copysign(1.0, self._recent[-1].missed @ normal)
        if normal is not None:
            if self.normal is None or normal @ self.normal < 0.8:
                self.age, self._margin = steps.sum(), inf
            elif normal is not _UP:
                normal = self.normal
            self._pushed = max(self._pushed * self.is_found, _FOUND)
            self.normal, self._pinned, self._presses = normal, fixed, True

    def _find(self, latest: Block, still: float, least: float, gravity: float) -> int:
        """Returns the number of blocks that a new contact has taken."""
        blocks = list(self._blocks)
        if not blocks:
            return 0
        past = np.array([block.missed for block in blocks])
        # Before the first block the model is taken to hold, which finds a start on the ground.
        starts = [0] * self._is_first + [*range(_SHORTEST, len(blocks) + 1)][-_ONSET:]
        for start in starts:
            before = past[start - 1] if start else np.zeros(3)
            push = latest.missed - before
            if (size := sqrt(push @ push)) < least or latest.speed(normal := push / size) > still:
                continue
            speeds = [(each.velocities @ normal).mean() for each in blocks[max(start - 1, 0) :]]
            if max(speeds) > still or not (start or normal[2] > 0.8):
                continue
            level = scatter = 0.0
            if start:
                level = float(np.median(along := past[:start] @ normal))
                scatter = float(np.median(np.abs(along - level)))
            level, margin = max(level, float(before @ normal)), max(least, _UNUSUAL * scatter)
            has_arrived = min(speeds) < -2.0 * still
            if not has_arrived:
                is_level = gravity and abs(normal[2]) > 0.8
                margin = max(margin, _GROUND_PUSH * gravity) if is_level else inf
            if latest.missed @ normal > level + margin:
                self.normal, self._level, self._margin = normal, level, margin
                self._pushed, self._idle = 1, 0
                self._presses = has_arrived or normal[2] > 0.0
                return len(blocks) + 1 - start
        return 0

    def _keep(self, latest: Block, normal: Array, still: float, gravity: float) -> None:
        push, is_pinned = latest.missed @ normal - self._level, self._pinned is not None
        pushing = is_pinned or bool(push > 0.5 * self._margin)
        self._pushed, self._idle = self._pushed + pushing, 0 if pushing else self._idle + 1
        speed = max(map(latest.speed, [normal] if self._pinned is None else self._pinned))
        is_firm = push > _FIRM * self._margin or (gravity and normal[2] > 0.8)
        has_lapsed = self._pushed > _LAPSE and not is_firm
        if speed > 2.0 * still or has_lapsed or self._idle >= min(self._pushed, _LASTING):
            self._leave()

    def _leave(self) -> None:
        if self._pinned is not None or (self.is_found and not self._presses):
            self._blocks.clear()  # It has lifted off, and all before may have been on the ground.
        if self.is_found:
            self._recent.clear()
        self.normal, self._pinned, self._is_first = None, None, False
