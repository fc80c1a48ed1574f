"""From odometry as it arrives to a reading: finite, in our conventions, and with a time."""

from math import hypot
from typing import NamedTuple

from ..geometry import Pose, State, frames, so3
from ..model import kinematics
from .faults import Faults
from .settings import OdometrySettings
from .timeline import SECOND, Timeline, Timing

# Beyond these a position, a twist or a wrench is garbage. Earth-centred positions pass.
FARTHEST, _FASTEST, STRONGEST = 1e8, 1e4, 1e9
# Another source takes over once it has been the only one for this long, s.
_ALONE = 1.0

#: The `frame_id` and `child_frame_id` of a message.
Source = tuple[str, str]


class Reading(NamedTuple):
    """A state of the body in REP 103 axes with a body twist. It may yet be false."""

    time: float
    state: State
    timing: Timing


class Intake:
    """Checks one odometry stream. What it refuses or repairs is reported to `faults`."""

    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self.timeline = Timeline(faults)
        self._last_given: State | None = None
        # The frames of the first source, those of the one in use, and since when another is alone.
        self._first: Source | None = None
        self._source: Source | None = None
        self._alone_since: tuple[int, float] | None = None

    def is_duplicate(self, stamp: int, given: State) -> bool:
        """Whether this is the last message once more. Without stamps, exact rest is not."""
        same_time = stamp == self.timeline.stamp if stamp else any(given.twist)
        return same_time and given == self._last_given

    def takes(self, source: Source, stamp: int, arrival: float) -> bool:
        """Whether to listen to this source. Another than the first only counts once it is alone."""
        self._first = self._first or source
        if source in (self._source, self._first):
            self._source, self._alone_since = source, None
            return True
        first_stamp, first_arrival = self._alone_since = self._alone_since or (stamp, arrival)
        ours, theirs = (" -> ".join(each or ()) for each in (self._source, source))
        if max(arrival - first_arrival, (stamp - first_stamp) / SECOND) < _ALONE:
            message = f"odom has a second publisher: {theirs} is dropped, and {ours} is used"
            self._faults.report("second_source", message)
            return False
        self._faults.report("second_source", f"odom's frames changed from {ours} to {theirs}")
        self._source, self._alone_since = source, None
        return True

    def read(
        self, settings: OdometrySettings, stamp: int, arrival: float, given: State
    ) -> Reading | None:
        """The reading, or None if the message cannot be used."""
        state = self._checked(State(given.pose) if settings.odom_twist_source == "pose" else given)
        if state is None:
            return None
        timing = self.timeline.place(stamp, arrival)
        if timing is Timing.REFUSED:
            return None
        if settings.odom_twist_frame == "mixed":
            angular = so3.rotate(state.pose.quaternion_xyzw, state.twist[:3])
            state = State(state.pose, (*angular, *state.twist[3:]))
        frame = "body" if settings.odom_twist_frame == "body" else "world"
        state = frames.to_standard(state, frame, settings.axes)
        if settings.sensor_mount:
            state = kinematics.from_sensor(state, settings.sensor_mount)
        self._last_given = given
        return Reading(self.timeline.time, state, timing)

    def _checked(self, state: State) -> State | None:
        (position, quaternion), twist = state
        norm = hypot(*quaternion)
        # Each comparison is false for NaN.
        if not (hypot(*position) < FARTHEST and norm < FARTHEST and hypot(*twist) < _FASTEST):
            part = "pose" if hypot(*twist) < _FASTEST else "twist"
            message = f"odom dropped: its {part} is not finite (NaN or infinity), or absurdly large"
            self._faults.report("not_finite", message)
            return None
        if abs(norm - 1.0) < 1e-12:
            return state
        if norm < 1e-3:
            self._faults.report("zero_quaternion", "odom dropped: its quaternion is all zero")
            return None
        if abs(norm - 1.0) > 0.01:
            message = f"odom's quaternion has the length {norm:.3g}: it is normalised"
            self._faults.report("quaternion_length", message)
        return State(Pose(position, so3.normalized(quaternion)), twist)
