"""Write a rosbag2 bag in MCAP storage, without ROS."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

from ...errors import LogError
from ..wording import cause_of, one_line, rosbags_missing

# The last version whose QoS profiles are a string with numbered policies. Humble reads no other
# form, and later distributions read both.
_METADATA_VERSION: Final = 8
_MESSAGES_PER_FLUSH = 500


class BagWriter:
    """A new bag folder that Humble, Jazzy and Kilted can open. Use it as a context manager.

    Raises:
        LogError: If the path exists, since nothing is ever overwritten, or cannot be written.
    """

    def __init__(self, path: str | Path) -> None:
        try:
            from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
            from rosbags.typesys import Stores, get_typestore
        except ImportError:
            raise rosbags_missing() from None
        self._path = Path(path)
        if os.path.lexists(self._path):
            raise LogError(one_line(f"{path} exists, and is never overwritten; give a new path"))
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._connections: dict[str, Any] = {}
        self._pending: list[tuple[Any, int, bytes]] = []
        self._closed = False
        with self._writing():
            self._writer = Writer(
                self._path, version=_METADATA_VERSION, storage_plugin=StoragePlugin.MCAP
            )
            self._writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
            self._writer.open()

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def write(
        self, topic: str, type_name: str, time_ns: int, cdr: bytes, latched: bool = False
    ) -> None:
        """Add a serialized message of a standard type, such as `nav_msgs/msg/Odometry`.

        A topic's first message fixes its type, and whether it is latched (transient local).
        A relative topic name gets a leading slash, as in any recorded bag.
        """
        topic = topic if topic.startswith("/") else f"/{topic}"
        if self._closed:
            raise self._error("it is closed")
        if not 0 <= time_ns < 2**63:
            raise self._error(f"the time {time_ns} ns is out of range")
        if topic not in self._connections:
            self._connect(topic, type_name, latched)
        connection = self._connections[topic]
        if connection.msgtype != type_name:
            raise self._error(f"{topic} holds {connection.msgtype}, not {type_name}")
        self._pending.append((connection, int(time_ns), bytes(cdr)))
        if len(self._pending) >= _MESSAGES_PER_FLUSH:
            with self._writing():
                self._flush()

    def close(self) -> None:
        """Write the index and the metadata. A second call does nothing."""
        with self._writing():
            if not self._closed:
                self._closed = True
                self._flush()
                self._writer.close()

    def _connect(self, topic: str, type_name: str, latched: bool) -> None:
        if type_name not in self._types.fielddefs:
            raise self._error(f"{type_name} is not a standard message type")
        with self._writing():
            self._connections[topic] = self._writer.add_connection(
                topic, type_name, typestore=self._types, offered_qos_profiles=[_qos(latched)]
            )

    def _flush(self) -> None:
        pending, self._pending = self._pending, []
        for message in pending:
            self._writer.write(*message)

    def _error(self, cause: str) -> LogError:
        return LogError(one_line(f"cannot write the bag {self._path}: {cause}"))

    @contextmanager
    def _writing(self) -> Iterator[None]:
        from rosbags.rosbag2 import WriterError

        with _interrupt_deferred():
            try:
                yield
            except (OSError, WriterError) as error:
                raise self._error(cause_of(error)) from error


def _qos(latched: bool) -> Any:
    from rosbags import interfaces

    unspecified = interfaces.QosTime(0, 0)
    return interfaces.Qos(
        history=interfaces.QosHistory.KEEP_LAST,
        depth=1 if latched else 10,
        reliability=interfaces.QosReliability.RELIABLE,
        durability=interfaces.QosDurability["TRANSIENT_LOCAL" if latched else "VOLATILE"],
        deadline=unspecified,
        lifespan=unspecified,
        liveliness=interfaces.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unspecified,
        avoid_ros_namespace_conventions=False,
    )


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends, so that it cannot leave half a record in the file."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[Any] = []
    signal.signal(signal.SIGINT, lambda *arguments: caught.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(*caught[0])
