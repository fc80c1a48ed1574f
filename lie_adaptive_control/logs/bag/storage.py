"""One interface to the three kinds of storage file that rosbags opens."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...errors import LogError
from ..wording import cause_of, rosbags_missing
from .files import ZSTD_MAGIC, readable, storage_files, zstd
from .topics import Topic


class Storage:
    """An open MCAP, sqlite3 or ROS 1 file, which `stack` closes."""

    def __init__(self, file: Path, stack: ExitStack, warnings: list[str]) -> None:
        from rosbags import rosbag1, rosbag2

        self._name = file.name
        with self._explained():
            scratch = Path(stack.enter_context(TemporaryDirectory()))
            file = readable(file, scratch, warnings)
            self._suffix = file.suffix
            self.is_ros1 = file.suffix == ".bag"
            self._reader: Any = rosbag1.Reader(file) if self.is_ros1 else rosbag2.Reader(file)
            stack.enter_context(self._reader)

    def counts(self) -> Iterator[tuple[Topic, int]]:
        """The topic and the number of messages of each connection."""
        for connection in self._reader.connections:
            yield Topic(connection.topic, connection.msgtype), connection.msgcount

    def definition(self, topic: Topic) -> str:
        """The definition of the topic's type, as .msg or IDL text; empty if the file has none."""
        pairs = zip(self._reader.connections, self.counts())
        return next((each.msgdef.data for each, (found, _) in pairs if found == topic), "")

    def messages(self, topics: Collection[Topic]) -> Iterator[tuple[Topic, int, bytes]]:
        """The topic, receipt time and serialized form of each message, as they were recorded."""
        wanted = {
            connection.id: topic
            for connection, (topic, _) in zip(self._reader.connections, self.counts())
            if topic in topics
        }
        if not wanted:
            return
        with self._explained():
            decompress = zstd().decompress
            for key, receipt, data in self._in_file_order(wanted):
                # CDR starts with a zero byte, so compression shows without the metadata.
                packed = data[:4] == ZSTD_MAGIC and not self.is_ros1
                yield wanted[key], receipt, decompress(data) if packed else data

    def _in_file_order(self, keys: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        """Bypass rosbags' sorting by receipt time, which shuffles the two sides of a reset."""
        reader = self._reader
        if self._suffix == ".db3":
            query = "SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({}) "
            marks = ",".join("?" * len(keys))
            return reader.storage.dbconn.execute(query.format(marks) + "ORDER BY id", tuple(keys))
        connections = [connection for connection in reader.connections if connection.id in keys]
        if self.is_ros1:
            entries = [entry for key in keys for entry in reader.indexes[key]]
            entries.sort(key=lambda entry: (entry.chunk_pos, entry.offset))
            reader.indexes[connections[0].id] = entries
            found = reader.messages(connections[:1])
        else:
            found = reader.storage.messages_scan(connections)
        return ((connection.id, receipt, data) for connection, receipt, data in found)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Damage makes rosbags and its decompressors raise exceptions of almost any class."""
        try:
            yield
        except LogError:
            raise
        except OSError as error:
            raise LogError(f"cannot read {self._name}: {cause_of(error)}") from error
        except Exception as error:
            raise LogError(f"{self._name} is damaged or cut short ({cause_of(error)})") from error


def open_storages(path: Path, stack: ExitStack, warnings: list[str]) -> list[Storage]:
    """Open every file of the bag at `path`, without writing to it or beside it."""
    try:
        from rosbags.rosbag2.reader import DirectoryReader  # noqa: F401
    except ImportError:  # Absent, or older than 0.11, which cannot open a bare file.
        raise rosbags_missing() from None
    files = storage_files(path, warnings)
    # A recorder that is killed just after a split leaves an empty last file.
    if len(files) > 1 and files[-1].stat().st_size == 0:
        warnings.append(f"Skipped {files.pop().name}, which is empty.")
    return [Storage(file, stack, warnings) for file in files]
