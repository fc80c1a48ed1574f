"""The poses of the frames on `/tf`, read in place."""

from collections.abc import Iterator
from struct import Struct
from struct import error as StructError

import numpy as np

from ...errors import LogError
from ..recording import POSE
from ..repair.stamps import SECOND
from ..wording import listed
from .messages import BYTE_ORDER_BY_CDR_HEADER, Samples
from .topics import Topic

_BODY_FRAMES = ("base_link", "base_footprint")
_WORLD_FRAMES = ("odom", "map", "world", "earth")
_FORMATS = {order: [Struct(order + fields) for fields in ("iI", "I", "7d")] for order in "<>"}


class TransformCollector:
    """Gathers the transforms of each pair of frames from a TFMessage topic."""

    def __init__(self) -> None:
        self._unreadable = 0
        self._pairs: dict[tuple[bytes, ...], Samples] = {}

    def add(self, data: bytes, is_ros1: bool, receipt: int, place: int) -> None:
        """Add the transforms of one message."""
        try:
            transforms = list(_transforms(data, is_ros1))
        except (StructError, KeyError):
            self._unreadable += 1
            return
        for frames, stamp, numbers in transforms:
            if (samples := self._pairs.get(frames)) is None:
                samples = self._pairs[frames] = Samples(POSE)
                samples.frames = list(frames)
            samples.append(numbers, stamp, receipt, place)

    def chosen(self, topic: Topic, child: str, warnings: list[str]) -> Samples:
        """The poses of `child` in its parent. Without a name, those of the frame that is a body."""
        # A frame that is given several parents keeps the most frequent one.
        children = {_text(each.frames[1]): each for each in sorted(self._pairs.values(), key=len)}
        moving = [name for name, each in children.items() if np.ptp(each.values(), axis=0).any()]
        names = [name for name in children if name == child.lstrip("/")]
        if not child:
            usual = ([name for name in moving if name.endswith(end)] for end in _BODY_FRAMES)
            names = next(filter(None, usual), moving)
        if len(names) != 1:
            raise LogError(
                f"choose the body's frame with --odom-topic {topic.name}:FRAME; {topic.name} "
                f"places {listed(sorted(children)) or 'no frame'}"
            )
        samples = children[names[0]]
        samples.unreadable, parent = self._unreadable, _text(samples.frames[0])
        if parent in moving and not parent.endswith(_WORLD_FRAMES):
            warnings.append(f"Took {parent} for the world, although {topic.name} moves it too.")
        return samples


def _transforms(data: bytes, is_ros1: bool) -> Iterator[tuple[tuple[bytes, ...], int, tuple]]:
    """The parent and the child, the stamp and the pose of each."""
    time, length, numbers = _FORMATS["<" if is_ros1 else BYTE_ORDER_BY_CDR_HEADER[data[:2]]]
    offset = 4 if is_ros1 else 8
    for _ in range(length.unpack_from(data, offset - 4)[0]):
        offset += 4 * is_ros1  # The sequence number.
        seconds, nanoseconds = time.unpack_from(data, offset)
        offset, frames = offset + time.size, []
        for _ in range(2):
            start = offset + 4 + (0 if is_ros1 else -offset % 4)
            offset = start + length.unpack_from(data, start - 4)[0]
            frames.append(data[start:offset].strip(b"/\0"))
        offset += 0 if is_ros1 else (4 - offset) % 8
        yield tuple(frames), seconds * SECOND + nanoseconds, numbers.unpack_from(data, offset)
        offset += numbers.size


def _text(name: bytes) -> str:
    return name.decode(errors="replace")[:200]
