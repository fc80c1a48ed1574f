"""Take the numbers out of serialized messages whose fields have fixed places.

These types have kept their layout since ROS 1, so a bag needs no message definitions. Reading
the fields in place is also several times faster than building a message object.
"""

from array import array
from collections.abc import Iterable
from struct import Struct
from struct import error as StructError
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..recording import ANGULAR, POSE, QUATERNION, TWIST, Stream, Timeline
from ..recording import WRENCH as FORCE_AND_TORQUE
from ..repair.stamps import SECOND, usable

ODOMETRY = "nav_msgs/msg/Odometry"
POSE_STAMPED = "geometry_msgs/msg/PoseStamped"
WRENCH = "geometry_msgs/msg/Wrench"
WRENCH_STAMPED = "geometry_msgs/msg/WrenchStamped"
POSE_WITH_COVARIANCE = "geometry_msgs/msg/PoseWithCovarianceStamped"
TRANSFORM = "geometry_msgs/msg/TransformStamped"
TWISTS = ("geometry_msgs/msg/TwistStamped", "geometry_msgs/msg/TwistWithCovarianceStamped")
IMU = "sensor_msgs/msg/Imu"
NUMBERS = ("std_msgs/msg/Float64", "std_msgs/msg/Float32")


class _Layout(NamedTuple):
    frames: int  # Frame names between the stamp and the numbers; 0 for a type without a header.
    numbers: str  # As for `struct`. The 288 bytes skipped are a covariance.
    names: tuple[str, ...]


LAYOUTS = {
    ODOMETRY: _Layout(2, "7d 288x 6d 288x", POSE + TWIST),
    POSE_STAMPED: _Layout(1, "7d", POSE),
    POSE_WITH_COVARIANCE: _Layout(1, "7d 288x", POSE),
    TRANSFORM: _Layout(2, "7d", POSE),
    TWISTS[0]: _Layout(1, "6d", TWIST),
    TWISTS[1]: _Layout(1, "6d 288x", TWIST),
    IMU: _Layout(1, "4d 72x 3d 168x", QUATERNION + ANGULAR),
    WRENCH: _Layout(0, "6d", FORCE_AND_TORQUE),
    WRENCH_STAMPED: _Layout(1, "6d", FORCE_AND_TORQUE),
    NUMBERS[0]: _Layout(0, "d", ("u1",)),
    NUMBERS[1]: _Layout(0, "f", ("u1",)),
}
BYTE_ORDER_BY_CDR_HEADER = {b"\0\0": ">", b"\0\1": "<"}


class Samples:
    """Rows of numbers with their times, in compact arrays.

    Attributes:
        names: What each number of a row is.
        unreadable: The number of messages that do not have the layout of their type.
        frames: The frame names in the first message.
    """

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = names
        self._values = array("d")
        self._times = array("q")  # The stamp, receipt time and place of each message.
        self.unreadable = 0
        self.frames: list[bytes] = []

    def __len__(self) -> int:
        return len(self._times) // 3

    def append(self, numbers: Iterable[float], stamp: int, receipt: int, place: int) -> None:
        """Add one row."""
        self._values.extend(numbers)
        self._times.extend((stamp, receipt, place))

    def values(self) -> Array:
        """One row for each message, with the numbers in the order of its fields."""
        return np.frombuffer(self._values).reshape(-1, len(self.names))

    def timeline(self) -> Timeline:
        """When the rows were stamped and received."""
        stamps, receipts, places = np.frombuffer(self._times, dtype=np.int64).reshape(-1, 3).T
        return Timeline(usable(stamps), receipts, places, np.arange(len(stamps)))

    def stream(self) -> Stream:
        """The rows with their times."""
        return Stream(self.timeline(), self.values(), self.names)


class Collector(Samples):
    """Gathers the messages of one topic, whose type is in LAYOUTS."""

    def __init__(self, type_name: str) -> None:
        self._layout = LAYOUTS[type_name]
        super().__init__(self._layout.names)
        self._formats = {
            order: [Struct(order + fields) for fields in ("iI", "I", self._layout.numbers)]
            for order in "<>"
        }

    def add(self, data: bytes, is_ros1: bool, receipt: int, place: int) -> None:
        """Add one message, in CDR or in the serialization of ROS 1."""
        try:
            stamp, numbers = self._decode(data, is_ros1)
        except (StructError, KeyError):
            self.unreadable += 1
        else:
            self.append(numbers, stamp, receipt, place)

    def _decode(self, data: bytes, is_ros1: bool) -> tuple[int, tuple[float, ...]]:
        order = "<" if is_ros1 else BYTE_ORDER_BY_CDR_HEADER[data[:2]]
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
