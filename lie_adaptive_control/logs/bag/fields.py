"""Take numbers out of any message by the path of a field, with rosbags' own decoder."""

import re
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from struct import Struct
from typing import Any

import numpy as np

from ...errors import LogError
from ..recording import WRENCH, thrust_names
from ..repair.stamps import SECOND
from ..wording import cause_of, listed
from .messages import Samples
from .storage import Storage
from .topics import JOINT_STATE, Topic

Decode = Callable[[bytes], Any]
_STEP = re.compile(r"\.?([A-Za-z]\w*)|\[(\d+)\]|\[(\d*):(\d*)\]")
_STAMP = Struct("<iI")
_STAMP_BYTES = {(JOINT_STATE, "effort"): 12, ("std_msgs/msg/Float64MultiArray", "data"): 0}


def decoder(storage: Storage, topic: Topic) -> Decode:
    """Decodes by the bag's own definition of the type, or else by the standard one."""
    from rosbags import typesys

    name, text = topic.type_name, storage.definition(topic)
    standard = typesys.Stores.ROS1_NOETIC if storage.is_ros1 else typesys.Stores.ROS2_HUMBLE
    try:
        store = typesys.get_typestore(typesys.Stores.EMPTY if text else standard)
        if text.startswith("=" * 80 + "\nIDL: "):
            for part in text.split("=" * 80 + "\n")[1:]:
                store.register(typesys.get_types_from_idl(part.partition("\n")[2]))
        elif text:
            store.register(typesys.get_types_from_msg(text, name))
        if name not in store.fielddefs:
            raise LogError(
                f"the bag does not hold the definition of {name}, the type of {topic.name}; "
                "record it in MCAP storage"
            )
        store.get_msgdef(name)
    except LogError:
        raise
    except Exception as error:  # The parser raises exceptions of almost any class.
        raise LogError(f"the definition of {name} is damaged ({cause_of(error)[:200]})") from None
    decode = store.deserialize_ros1 if storage.is_ros1 else store.deserialize_cdr
    return lambda data: decode(data, name)


class FieldCollector(Samples):
    """Gathers all the numbers below one field, such as `effort`, `data[0:8]` or `motors.pwm`."""

    def __init__(self, topic: Topic, path: str, decode: Decode, is_wrench: bool) -> None:
        super().__init__(())
        self._label, self._decode, self._is_wrench = f"{topic.name}:{path}", decode, is_wrench
        if _STEP.sub("", path):
            raise LogError(f"{path} is no path of a field, such as effort, a.b[2] or data[0:8]")
        self._steps = [
            name or (int(index) if index else slice(int(first or 0), int(stop) if stop else None))
            for name, index, first, stop in _STEP.findall(path)
        ]
        self._joints: list[str] = []
        # These two end in their numbers. What comes before those seldom changes, but for the stamp.
        self._skipped = _STAMP_BYTES.get((topic.type_name, path))
        self._before: bytes | None = None
        self._tail = Struct("")

    def add(self, data: bytes, is_ros1: bool, receipt: int, place: int) -> None:
        """Add one message. One with another number of values than the first is unreadable."""
        size = self._tail.size
        if data[self._skipped : -size] == self._before:
            seconds, nanoseconds = _STAMP.unpack_from(data, 4) if self._skipped else (0, 0)
            self.append(
                self._tail.unpack(data[-size:]), seconds * SECOND + nanoseconds, receipt, place
            )
            return
        try:
            message = self._decode(data)
        except Exception:  # Damage makes the decoder raise almost anything.
            self.unreadable += 1
            return
        try:
            numbers = self._in_order(message, list(self._numbers(message, self._steps)))
        except IndexError:
            numbers = []
        if numbers and not self.names:
            if self._is_wrench and len(numbers) != len(WRENCH):
                raise LogError(f"{self._label} holds {len(numbers)} numbers, and a wrench six")
            self.names = WRENCH if self._is_wrench else thrust_names(len(numbers))
        if numbers and len(numbers) == len(self.names):
            self.append(numbers, _stamp(message), receipt, place)
            self._tail = Struct(f"<{len(numbers)}d")
            is_plain = is_ros1 or data[:2] == b"\0\1"
            if self._skipped is not None and is_plain and data.endswith(self._tail.pack(*numbers)):
                self._note_form(data, numbers)
        else:
            self.unreadable += 1

    def _note_form(self, data: bytes, numbers: list[float]) -> None:
        """Equal numbers would hide that this message names its joints in another order."""
        if len(set(numbers)) == len(numbers):
            self._before = bytes(data[self._skipped : -self._tail.size])

    def _numbers(self, value: Any, steps: list[Any]) -> Iterator[float]:
        step, is_list = steps[0] if steps else None, isinstance(value, list | np.ndarray)
        if isinstance(step, int | slice):
            if not is_list:
                raise LogError(f"{self._label} has an index where there is no list")
            yield from self._numbers(value[step], steps[1:])
        elif isinstance(value, np.ndarray) and not steps:
            yield from value.tolist()
        elif is_list:
            for item in value:
                yield from self._numbers(item, steps)
        elif step:
            if step not in _field_names(value):
                known = listed(_field_names(value)) or "none"
                raise LogError(f"{self._label} names no field {step}; those there are {known}")
            yield from self._numbers(getattr(value, step), steps[1:])
        elif is_dataclass(value):
            for name in _field_names(value):
                yield from self._numbers(getattr(value, name), steps)
        elif isinstance(value, str):
            raise LogError(f"{self._label} holds text; name a field of numbers")
        else:
            yield value

    def _in_order(self, message: Any, numbers: list[float]) -> list[float]:
        """A JointState may name its joints in any order. That of the first message counts."""
        joints = getattr(message, "name", None)
        if not isinstance(joints, list) or len(joints) != len(numbers):
            return numbers
        self._joints = self._joints or joints
        if joints == self._joints:
            return numbers
        by_name = dict(zip(joints, numbers))
        return [by_name[name] for name in self._joints if name in by_name]


def _field_names(value: Any) -> list[str]:
    return (
        [each.name for each in fields(value) if each.name.islower() and each.name[0] != "_"]
        if is_dataclass(value)
        else []
    )


def _stamp(message: Any) -> int:
    """In nanoseconds, or 0 for a message without a header."""
    stamp = getattr(getattr(message, "header", message), "stamp", None)
    return getattr(stamp, "sec", 0) * SECOND + getattr(stamp, "nanosec", 0)
