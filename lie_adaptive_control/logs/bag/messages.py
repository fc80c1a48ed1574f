"""Take the numbers out of serialized state and wrench messages.

The four types have kept their layout since ROS 1, so a bag needs no message definitions. Reading
the fields in place is also several times faster than building a message object.
"""

from array import array
from struct import Struct
from struct import error as StructError
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..recording import NO_STAMP, Timeline
from ..repair.stamps import SECOND, unset

ODOMETRY = "nav_msgs/msg/Odometry"
POSE_STAMPED = "geometry_msgs/msg/PoseStamped"
WRENCH = "geometry_msgs/msg/Wrench"
WRENCH_STAMPED = "geometry_msgs/msg/WrenchStamped"


class _Layout(NamedTuple):
    frames: int  # Frame names between the stamp and the numbers; 0 for a type without a header.
    numbers: str  # As for `struct`. The 288 bytes skipped are a covariance.
    width: int


_LAYOUTS = {
    ODOMETRY: _Layout(2, "7d 288x 6d 288x", 13),
    POSE_STAMPED: _Layout(1, "7d", 7),
    WRENCH: _Layout(0, "6d", 6),
    WRENCH_STAMPED: _Layout(1, "6d", 6),
}
_BYTE_ORDER_BY_CDR_HEADER = {b"\0\0": ">", b"\0\1": "<"}


class Collector:
    """Gathers the messages of one topic in compact arrays.

    Attributes:
        unreadable: The number of messages that do not have the layout of their type.
        frames: The frame names in the first message.
    """

    def __init__(self, type_name: str) -> None:
        self._layout = _LAYOUTS[type_name]
        self._formats = {
            order: [Struct(order + fields) for fields in ("iI", "I", self._layout.numbers)]
            for order in "<>"
        }
        self._values = array("d")
        self._times = array("q")  # The stamp, receipt time and place of each message.
        self.unreadable = 0
        self.frames: list[bytes] = []

    def __len__(self) -> int:
        return len(self._times) // 3

    def add(self, data: bytes, is_ros1: bool, receipt: int, place: int) -> None:
        """Add one message, in CDR or in the serialization of ROS 1."""
        try:
            stamp, numbers = self._decode(data, is_ros1)
        except (StructError, KeyError):
            self.unreadable += 1
        else:
            self._values.extend(numbers)
            self._times.extend((stamp, receipt, place))

    def values(self) -> Array:
        """One row for each message, with the numbers in the order of its fields."""
        return np.frombuffer(self._values).reshape(-1, self._layout.width)

    def timeline(self) -> Timeline:
        """When the messages were stamped and received."""
        stamps, receipts, places = np.frombuffer(self._times, dtype=np.int64).reshape(-1, 3).T
        frozen = len(stamps) > 1 and (stamps == stamps[0]).all()
        stamps = np.where(unset(stamps) | frozen, NO_STAMP, stamps)
        return Timeline(stamps, receipts, places, np.arange(len(stamps)))

    def _decode(self, data: bytes, is_ros1: bool) -> tuple[int, tuple[float, ...]]:
        order = "<" if is_ros1 else _BYTE_ORDER_BY_CDR_HEADER[data[:2]]
        time, length, numbers = self._formats[order]
        if not self._layout.frames:
            return 0, numbers.unpack_from(data, 0 if is_ros1 else 4)
        # The stamp follows four bytes in both: the CDR header, or the sequence number of ROS 1.
        seconds, nanoseconds = time.unpack_from(data, 4)
        offset = 12
        for _ in range(self._layout.frames):
            if not is_ros1:
                offset += -offset % 4
            start = offset + 4
            offset = start + length.unpack_from(data, offset)[0]
            if not self._times:
                self.frames.append(data[start:offset].strip(b"/\0"))
        if not is_ros1:
            offset += (4 - offset) % 8  # Alignment counts from the end of the CDR header.
        return seconds * SECOND + nanoseconds, numbers.unpack_from(data, offset)
