"""One odometry topic, as it arrived or as it was recorded."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from ..errors import LogError
from ..logs.bag.files import is_bag
from ..logs.bag.messages import ODOMETRY, Collector
from ..logs.bag.storage import open_storages
from ..logs.wording import cause_of, listed, one_line

# The start of a longer bag says all that there is to say.
_MOST_MESSAGES = 200_000
# These are odometry by their type, but not what a vehicle measures.
_OURS = ("reference", "ground_truth")


class Heard(NamedTuple):
    """The messages of a topic, and what went wrong on the way."""

    topic: str
    messages: Collector
    warnings: list[str]


def choose_topic(available: Sequence[str], wanted: str | None) -> str:
    """`wanted`, or else the one topic among these odometry topics that is a vehicle's."""
    others = f"{ODOMETRY} is on {listed(available)}" if available else f"no topic has {ODOMETRY}"
    if wanted:
        found = [topic for topic in available if topic.strip("/") == wanted.strip("/")]
        if not found:
            raise LogError(f"there is no odometry on {wanted}; {others}")
        return found[0]
    found = [topic for topic in available if topic.rpartition("/")[2] not in _OURS]
    if len(found) != 1:
        raise LogError(f"{others}: choose with --odom-topic" if available else others)
    return found[0]


def from_bag(path: Path, wanted: str | None) -> Heard:
    """Raises LogError, with one line that names the path."""
    try:
        return _read(path, wanted)
    except (LogError, OSError) as error:
        raise LogError(one_line(f"{path}: {cause_of(error)}")) from None


def _read(path: Path, wanted: str | None) -> Heard:
    if not (path.is_file() or path.is_dir()):
        raise LogError("no such file or folder")
    if not is_bag(path):
        raise LogError("this is not a bag; a vehicle file goes after --vehicle")
    messages, warnings = Collector(ODOMETRY), list[str]()
    with ExitStack() as stack:
        storages = open_storages(path, stack, warnings)
        counts = sum((Counter(dict(storage.counts())) for storage in storages), Counter())
        topics = {topic.name: topic for topic in counts if topic.type_name == ODOMETRY}
        name = choose_topic(sorted(topics), wanted)
        for storage in storages:
            for _, receipt, data in storage.messages([topics[name]]):
                if len(messages) == _MOST_MESSAGES:
                    warnings.append(f"Read only the first {_MOST_MESSAGES:,} messages.")
                    return Heard(name, messages, warnings)
                messages.add(data, storage.is_ros1, receipt, len(messages))
    return Heard(name, messages, warnings)
