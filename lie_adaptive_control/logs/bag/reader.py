"""Read the states and the wrenches of a ROS 2 or ROS 1 bag."""

from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from ...errors import LogError
from ..options import ReadOptions
from ..recording import Progress, Recording
from ..wording import counted
from .messages import ODOMETRY, Collector
from .storage import open_storages
from .topics import Topic, choose_topics

# On the two topics that are read. Other topics do not count.
MAX_BAG_MESSAGES = 10_000_000
_MESSAGES_PER_REPORT = 10_000


def read_bag(
    path: Path, options: ReadOptions, progress: Progress, warnings: list[str]
) -> Recording:
    """Read a bag given as its folder, its metadata.yaml or one storage file."""
    with ExitStack() as stack:
        storages = open_storages(path, stack, warnings)
        counts: Counter[Topic] = Counter()
        for storage in storages:
            for topic, count in storage.counts():
                counts[topic] += count
        state_topic, wrench_topic = choose_topics(counts, options, warnings)
        total = counts[state_topic] + counts[wrench_topic]
        if total > MAX_BAG_MESSAGES:
            raise LogError(
                f"{state_topic.name} and {wrench_topic.name} have {total:,} messages, and the "
                f"limit is {MAX_BAG_MESSAGES:,}; split the bag and give one part"
            )
        collectors = {topic: Collector(topic.type_name) for topic in (state_topic, wrench_topic)}
        place = 0
        for storage in storages:
            for topic, receipt, data in storage.messages(collectors):
                if place % _MESSAGES_PER_REPORT == 0:
                    progress(min(place / total, 1.0))
                collectors[topic].add(data, storage.is_ros1, receipt, place)
                place += 1

    for topic, collector in collectors.items():
        if not collector:
            raise LogError(f"no message on {topic.name} can be read as {topic.type_name}")
        if lost := max(counts[topic] - len(collector), collector.unreadable):
            warnings.append(f"Dropped {counted(lost, 'damaged message')} on {topic.name}.")
    states, wrenches = collectors.values()
    _check_wrench_frame(states.frames, wrenches.frames, warnings)
    kind = "odometry" if state_topic.type_name == ODOMETRY else "poses"
    source = f"{kind} from {state_topic.name}, wrench from {wrench_topic.name}"
    return Recording(
        states.timeline(), states.values(), wrenches.timeline(), wrenches.values(), source
    )


def _check_wrench_frame(state: list[bytes], wrench: list[bytes], warnings: list[str]) -> None:
    world, *body = state
    if world and world in wrench and world not in body:
        warnings.append(
            f"The wrench names the world frame {world.decode(errors='replace')!r}, "
            "but is read as a wrench in the body frame."
        )
