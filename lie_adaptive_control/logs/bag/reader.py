"""Read the states and the commands of a ROS 2 or ROS 1 bag."""

import re
from collections import Counter, defaultdict
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ...errors import LogError
from ..options import ReadOptions
from ..recording import ANGULAR, LINEAR, POSE, TWIST, Progress, Recording, Stream
from ..repair.commands import joined
from ..wording import counted, listed
from .fields import FieldCollector, decoder
from .messages import IMU, ODOMETRY, Collector, Samples
from .storage import Storage, open_storages
from .topics import JOINT_STATE, TRANSFORMS, Choice, Topic, choose_topics
from .transforms import TransformCollector

# On the topics that are read. Other topics do not count.
MAX_BAG_MESSAGES = 10_000_000
_MESSAGES_PER_REPORT = 10_000
_NED_FRAME = re.compile(r"(^|[_/])(ned|frd)$", re.IGNORECASE)

AnyCollector = Collector | FieldCollector | TransformCollector


def read_bag(
    path: Path, options: ReadOptions, progress: Progress, warnings: list[str], whole: bool = True
) -> Recording:
    """Read a bag given as its folder, its metadata.yaml or one storage file."""
    with ExitStack() as stack:
        storages = open_storages(path, stack, warnings)
        counts: Counter[Topic] = Counter()
        for storage in storages:
            for topic, count in storage.counts():
                counts[topic] += count
        choices, absent = choose_topics(counts, options, warnings, whole)
        topics = list(dict.fromkeys(choice.topic for choice in choices))
        total = sum(counts[topic] for topic in topics)
        if total > MAX_BAG_MESSAGES:
            raise LogError(
                f"{listed([topic.name for topic in topics])} have {total:,} messages, and the "
                f"limit is {MAX_BAG_MESSAGES:,}; split the bag and give one part"
            )
        collectors = [_collector(choice, storages) for choice in choices]
        by_topic: dict[Topic, list[AnyCollector]] = defaultdict(list)
        for choice, collector in zip(choices, collectors):
            by_topic[choice.topic].append(collector)
        place = 0
        for storage in storages:
            for topic, receipt, data in storage.messages(topics):
                if place % _MESSAGES_PER_REPORT == 0:
                    progress(min(place / total, 1.0))
                for collector in by_topic[topic]:
                    collector.add(data, storage.is_ros1, receipt, place)
                place += 1
    found = [_samples(*pair, counts, warnings) for pair in zip(choices, collectors)]
    return replace(_recording(choices, found, options, warnings), absent=absent)


def _collector(choice: Choice, storages: list[Storage]) -> AnyCollector:
    topic = choice.topic
    if topic.type_name in TRANSFORMS and choice.role == "state":
        return TransformCollector()
    if not choice.path or choice.role == "state":
        return Collector(topic.type_name)
    decode = decoder(max(storages, key=lambda storage: bool(storage.definition(topic))), topic)
    return FieldCollector(topic, choice.path, decode, choice.role == "wrench")


def _samples(
    choice: Choice, collector: AnyCollector, counts: Counter[Topic], warnings: list[str]
) -> Samples:
    topic = choice.topic
    if isinstance(collector, TransformCollector):
        samples = collector.chosen(topic, choice.path, warnings)
        lost = samples.unreadable
    else:
        samples, lost = collector, max(counts[topic] - len(collector), collector.unreadable)
    if not samples:
        wanted = f"has numbers in {choice.path}" if choice.path else "can be read"
        raise LogError(f"no message on {topic.name} {wanted} as {topic.type_name}")
    if lost:
        warnings.append(f"Dropped {counted(lost, 'damaged message')} on {topic.name}.")
    return samples


def _recording(
    choices: list[Choice], found: list[Samples], options: ReadOptions, warnings: list[str]
) -> Recording:
    by_role: dict[str, list[Samples]] = defaultdict(list)
    labels: dict[str, list[str]] = defaultdict(list)
    for choice, samples in zip(choices, found):
        by_role[choice.role].append(samples)
        topic, role = choice.topic, choice.role
        frame = (
            samples.frames[1].decode(errors="replace")
            if topic.type_name in TRANSFORMS
            else choice.path
        )
        if role == "state":
            role = {ODOMETRY: "odometry", IMU: "attitudes"}.get(topic.type_name, "poses")
        labels[role].append(topic.name + (f":{frame}" if frame else ""))
    streams = {role: [each.stream() for each in samples] for role, samples in by_role.items()}
    if "thrusts" in streams:
        streams["thrusts"] = [joined(streams["thrusts"])]
    if "twist" in streams:
        (state,), (twist,) = streams["state"], streams["twist"]
        # An Imu beside a DVL gives the angular half; otherwise the twist's topic gives all it has.
        taken = LINEAR if choices[0].topic.type_name == IMU else TWIST
        twist = _only(twist, taken)
        rest = POSE + tuple(name for name in LINEAR + ANGULAR if name not in twist.names)
        streams["state"], streams["twist"] = [_only(state, rest)], [twist]
    for state_samples, wrench in zip(by_role["state"], by_role["wrench"]):
        _check_wrench_frame(state_samples.frames, wrench.frames, warnings)
    named = [name.decode(errors="replace") for each in by_role["state"] for name in each.frames]
    if options.axes == "enu" and (ned := list(filter(_NED_FRAME.search, named))):
        warnings.append(f"The frame {ned[0][:80]!r} has a name that suggests --axes ned.")
    source = ", ".join(f"{role} from {listed(names)}" for role, names in labels.items())
    recording = Recording([each for (each,) in streams.values() if each.names], source)
    last = choices[-1]
    if (last.topic.type_name, last.path) == (JOINT_STATE, "effort") and not options.command_unit:
        recording.conventions["command_unit"] = "N"
    return recording


def _only(stream: Stream, names: tuple[str, ...]) -> Stream:
    kept = [index for index, name in enumerate(stream.names) if name in names]
    return Stream(stream.timeline, stream.values[:, kept], tuple(stream.names[i] for i in kept))


def _check_wrench_frame(state: list[bytes], wrench: list[bytes], warnings: list[str]) -> None:
    world, *body = state
    if world and world in wrench and world not in body:
        warnings.append(
            f"The wrench names the world frame {world.decode(errors='replace')!r}, "
            "but is read as a wrench in the body frame."
        )
