"""What a reader found in a file, before any repair."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array

Progress = Callable[[float], None]
NO_STAMP = np.iinfo(np.int64).min

POSITION, QUATERNION = ("x", "y", "z"), ("qx", "qy", "qz", "qw")
# Attitudes whose unit, or whose order, has yet to be found.
EULER, NUMBERED = ("roll", "pitch", "yaw"), ("q0", "q1", "q2", "q3")
LINEAR, ANGULAR = ("vx", "vy", "vz"), ("wx", "wy", "wz")
FORCE, TORQUE = ("fx", "fy", "fz"), ("tx", "ty", "tz")
POSE, TWIST, WRENCH = POSITION + QUATERNION, LINEAR + ANGULAR, FORCE + TORQUE
#: The parts of a flight, and the forms that each may come in.
ROLES: dict[str, list[tuple[str, ...]]] = {
    "position": [POSITION],
    "attitude": [QUATERNION, EULER, NUMBERED],
    "linear velocity": [LINEAR],
    "angular velocity": [ANGULAR],
    "commands": [WRENCH, ("u1",)],
}


@dataclass(frozen=True, eq=False)
class Timeline:
    """When the samples of one stream were taken, in the order in which they were recorded.

    Attributes:
        stamps: Integer nanoseconds on the sender's clock, or NO_STAMP.
        receipts: Integer nanoseconds on the recorder's clock. None if the file has none.
        places: The place of each sample in the file, counted over all streams.
        rows: The row of each sample in the stream's array of values.
    """

    stamps: Array
    receipts: Array | None
    places: Array
    rows: Array

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, chosen: Array | slice) -> "Timeline":
        """The samples in a slice, or those marked in a mask."""
        if not isinstance(chosen, slice) and chosen.all():
            return self
        receipts = None if self.receipts is None else self.receipts[chosen]
        return Timeline(self.stamps[chosen], receipts, self.places[chosen], self.rows[chosen])

    def stamped(self) -> "Timeline":
        """The samples that have a stamp."""
        return self[self.stamps != NO_STAMP]


@dataclass(frozen=True, eq=False)
class Stream:
    """Samples that share their times, in the axes of the file. `names` says what each column is."""

    timeline: Timeline
    values: Array
    names: tuple[str, ...]

    @property
    def roles(self) -> set[str]:
        """Which of the keys of ROLES it fills."""
        return {role for role, forms in ROLES.items() if any(f[0] in self.names for f in forms)}

    def span(self, names: tuple[str, ...]) -> slice:
        """Where one of the groups of names lies; an empty slice if it is absent."""
        if names[0] not in self.names:
            return slice(0, 0)
        first = self.names.index(names[0])
        return slice(first, first + len(names))


@dataclass(eq=False)
class Recording:
    """What one file holds, which need not be all of a flight.

    Attributes:
        source: A few words on what was read.
        readings: A sentence for each name or convention that was recognised.
        conventions: The fields of `ReadOptions` that the format itself settles.
        vehicle: What the file says of the vehicle, as keywords of the settings.
        absent: What was looked for in vain, in words. Another file may hold it.
    """

    streams: list[Stream]
    source: str
    readings: list[str] = field(default_factory=list)
    conventions: dict[str, Any] = field(default_factory=dict)
    vehicle: dict[str, Any] = field(default_factory=dict)
    absent: list[str] = field(default_factory=list)

    @property
    def roles(self) -> set[str]:
        """Those of all its streams."""
        return {role for stream in self.streams for role in stream.roles}


def thrust_names(count: int) -> tuple[str, ...]:
    """`u1` to `un`."""
    return tuple(f"u{number}" for number in range(1, count + 1))
