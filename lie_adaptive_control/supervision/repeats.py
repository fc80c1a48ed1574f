"""Whether a pose that repeats exactly has frozen, or is a simulator's body at rest."""

from math import dist, hypot

from ..arrays import Array, Vector
from ..geometry import Pose
from .intake import Reading
from .prediction import Forecast, sizes
from .tolerance import GAP

#: A sensor whose every coordinate has changed this many times in a row does not repeat by chance.
RESTLESS = 10
# Below this a twist is rounding, rad/s and m/s.
_NO_MOTION = 1e-6
# A pose may repeat until the model has gathered this share of the twist that is always believed.
_DUE = 0.2
# A step is cut short if it lacks this many times the error of those before, and this share.
# The largest error fades by the last factor with each step.
_SHORT, _LEAST_SHORT, _FADING = 10.0, 0.005, 0.8
# Within this distance of where it has rested, a body may rest again, m.
_SAME_PLACE = 0.02


class Repeats:
    """An exact pose may repeat from the start, after a gap, and once a surface has stopped it."""

    def __init__(self) -> None:
        self._changes = 0
        self._is_parked = True
        self._parked_at: Vector | None = None
        # The twist that the vehicle would have by now, while the pose repeats.
        self._due: Array | None = None
        # The speed that the next step should have, and by how much the last ones missed theirs.
        self._speed, self._error = 0.0, 0.0

    @property
    def is_restless(self) -> bool:
        """Whether the pose has noise, or moves along every axis."""
        return self._changes >= RESTLESS

    def add_news(self, reading: Reading, last: Reading, rate: Array) -> None:
        """The pose has changed, at this rate."""
        (pose, twist), (last_pose, last_twist) = reading.state, last.state
        elapsed, speed = reading.time - last.time, hypot(*twist[3:])
        least = min(abs(a - b) for a, b in zip(pose.position, last_pose.position))
        self._changes = self._changes + 1 if least > _NO_MOTION * elapsed else 0
        if self._is_parked:
            self._parked_at = last_pose.position
        lacking, self._is_parked, self._due = self._speed - hypot(*rate[3:].tolist()), False, None
        if hypot(*twist) <= _NO_MOTION:
            # A surface stops the body within a step. A source freezes after a whole one.
            if lacking > _SHORT * self._error + _LEAST_SHORT * self._speed:
                self._is_parked, self._changes = True, 0
            elif not self.is_restless and pose != Pose():
                is_back = self._parked_at and dist(self._parked_at, pose.position) < _SAME_PLACE
                self._is_parked = bool(is_back) or elapsed > GAP
        self._speed = 1.5 * speed - 0.5 * hypot(*last_twist[3:])
        self._error = max(abs(lacking), _FADING * self._error)

    def is_frozen(
        self,
        reading: Reading,
        last: Reading,
        before: Forecast,
        forecast: Forecast,
        floor: Array,
        was_frozen: bool,
    ) -> bool:
        """The pose of `reading` is that of `last`. A twist within `floor` is always believed."""
        twist = reading.state.twist
        if self.is_restless:
            return True
        if hypot(*twist) > _NO_MOTION:
            too_fast = (sizes(before.twist) > floor).any()
            return was_frozen or twist == last.state.twist or bool(too_fast)
        if forecast.acting is None:  # Someone else is in command, and may have landed it.
            self._is_parked = True
        if self._is_parked:
            return False
        self._due = forecast.twist + (0.0 if self._due is None else self._due - before.twist)
        return was_frozen or bool((sizes(self._due) > _DUE * floor).any())
