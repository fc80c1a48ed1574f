"""What the user can say about a log that the log does not say itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import isnan

from ..errors import LogError
from ..geometry.frames import AXES
from ..model.thrusters import IDEAL, Thrusters

NANOSECONDS_PER = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
#: The values of each field that is a choice. Its flag has the same name.
CHOICES = {
    "time_unit": tuple(NANOSECONDS_PER),
    "twist_frame": ("body", "world", "mixed"),
    "axes": AXES,
    "angle_unit": ("rad", "deg"),
    "quaternion_order": ("xyzw", "wxyz"),
    "command_unit": ("N", "curve"),
}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a log. Messages name each field by its command-line flag.

    Attributes:
        state_topic: The topic with the pose (`--odom-topic`).
        wrench_topic: The topic with the wrench (`--wrench-topic`).
        columns: The name in a CSV file for each of our names that it lacks (`--columns`).
        time_unit: The unit of the CSV time column: s, ms, us or ns (`--time-unit`).
        start: Seconds from the first state at which to start (`--start`).
        end: Seconds from the first state at which to end (`--end`).
        twist_frame: `body`, `world`, or `mixed` for a world-frame linear half (`--twist-frame`).
        axes: `enu` for ENU/FLU, or `ned` for NED/FRD, the wrench included (`--axes`).
        twist_topic: A topic with the twist, beside the pose (`--twist-topic`).
        thrust_topics: The topics or fields with the thrusts, in order (`--thrust-topic`).
        angle_unit: `rad` or `deg`, for roll, pitch and yaw (`--angle-unit`).
        quaternion_order: `xyzw` or `wxyz`, for a CSV file (`--quaternion-order`).
        command_unit: `N` or `curve`, for the thrusts (`--command-unit`).
        thrusters: Those of the vehicle (`--vehicle`). With them, thrusts win over a wrench.
        is_checked: Whether the twists will be checked against the poses, as `identify` does. Only
            then is a twist looked for beside a pose, and a stale part of the state interpolated.
    """

    state_topic: str | None = None
    wrench_topic: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    time_unit: str | None = None
    start: float | None = None
    end: float | None = None
    twist_frame: str = "body"
    axes: str = "enu"
    twist_topic: str | None = None
    thrust_topics: Sequence[str] = ()
    angle_unit: str | None = None
    quaternion_order: str | None = None
    command_unit: str | None = None
    thrusters: Thrusters = IDEAL
    is_checked: bool = False

    @property
    def prefers_thrusts(self) -> bool:
        """Whether to take the thrusts from a log that has a wrench too."""
        return bool(self.thrust_topics) or not (self.thrusters.takes_wrench or self.wrench_topic)

    def check(self) -> None:
        """Raise LogError for a value that suits no log."""
        for name, choices in CHOICES.items():
            value, flag = getattr(self, name), "--" + name.replace("_", "-")
            if value not in choices and (value or getattr(ReadOptions, name)):
                raise LogError(f"{flag} must be one of {', '.join(choices)}; got {value!r}")
        if self.wrench_topic and self.thrust_topics:
            raise LogError("--wrench-topic and --thrust-topic both name the commands; give one")
        if any(bound is not None and isnan(bound) for bound in (self.start, self.end)):
            raise LogError("--start and --end must be numbers of seconds; got nan")
        if self.start is not None and self.end is not None and self.start >= self.end:
            raise LogError(f"--start ({self.start:g} s) must be before --end ({self.end:g} s)")
