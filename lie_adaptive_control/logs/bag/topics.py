"""Choose the topics of a bag that hold the state and the commands."""

import re
from collections.abc import Callable, Mapping
from fnmatch import fnmatchcase
from functools import partial
from typing import NamedTuple

from ...errors import LogError
from ..options import ReadOptions
from ..wording import counted, listed, natural
from .messages import (
    IMU,
    NUMBERS,
    ODOMETRY,
    POSE_STAMPED,
    POSE_WITH_COVARIANCE,
    TRANSFORM,
    TWISTS,
    WRENCH,
    WRENCH_STAMPED,
)

TRANSFORMS = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
JOINT_STATE = "sensor_msgs/msg/JointState"
_ARRAYS = ("std_msgs/msg/Float64MultiArray", "std_msgs/msg/Float32MultiArray")
_THRUST_FIELDS = {
    JOINT_STATE: "effort",
    **dict.fromkeys(_ARRAYS, "data"),
    **dict.fromkeys(NUMBERS, ""),
}
# The types that hold a pose, the best first.
_STATES = (ODOMETRY, POSE_STAMPED, POSE_WITH_COVARIANCE, TRANSFORM, *TRANSFORMS, IMU)
_WRENCHES = (WRENCH_STAMPED, WRENCH)
# Topics of a state's type that usually are not the measured state.
_LAST_RESORTS = ("reference", "ground_truth", "goal_pose", "initialpose", "tf_static")
_COMMANDED = re.compile("thrust|cmd|command|setpoint")
_NO_STATE = re.compile("cmd|command|setpoint|reference|desired|error")


class Topic(NamedTuple):
    """A topic's name, and its message type in the form `nav_msgs/msg/Odometry`."""

    name: str
    type_name: str

    @property
    def last_name(self) -> str:
        return self.name.rpartition("/")[2]


class Choice(NamedTuple):
    """A topic, what it is for (`state`, `twist`, `wrench` or `thrusts`), and a field or frame."""

    topic: Topic
    role: str
    path: str = ""


Counts = Mapping[Topic, int]


def choose_topics(
    counts: Counts, options: ReadOptions, warnings: list[str], whole: bool = True
) -> tuple[list[Choice], list[str]]:
    """The choices, given the number of messages of each topic, and why any part is absent.

    With `whole`, none may be.
    """
    chosen: list[Choice] = []
    problems = []
    for choose in (partial(_state, warnings=warnings), _commands):
        try:
            chosen += choose(counts, options)
        except LogError as problem:
            problems.append(str(problem))
    if grave := [each for each in problems if whole or not chosen or "choose with" in each]:
        # What was wrong with the files may be the reason.
        cause = "; ".join(grave)
        raise LogError(" ".join([f"{cause}. The bag holds {_contents(counts)}.", *warnings]))
    if chosen[0].topic.last_name in _LAST_RESORTS and not options.state_topic:
        warnings.append(
            f"Took the states from {chosen[0].topic.name} for want of another topic; "
            "it may not be what the vehicle measured."
        )
    return chosen, problems


def _state(counts: Counts, options: ReadOptions, warnings: list[str]) -> list[Choice]:
    def rank(topic: Topic) -> tuple[int, int]:
        place = _STATES.index(topic.type_name)
        if topic.last_name in _LAST_RESORTS:
            return (1 if topic.last_name == "ground_truth" else 3), place
        return (2 if topic.type_name in (*TRANSFORMS, IMU) else 0), place

    twists = [each for each in _of_type(counts, TWISTS) if not _NO_STATE.search(each.name)]
    if options.state_topic:
        name, _, frame = options.state_topic.partition(":")
        state = Choice(_by_name(counts, "--odom-topic", name, _STATES), "state", frame)
    else:
        usable = _STATES if twists or options.twist_topic else _STATES[:-1]
        topics = [each for each in _of_type(counts, usable) if each.last_name != "tf_static"]
        if not topics:
            types = " or ".join(_STATES[:3] + TRANSFORMS[:1])
            raise LogError(f"the state is missing: no topic has {types} messages")
        state = Choice(_best(topics, "state", "--odom-topic", rank), "state")
    if options.twist_topic:
        types_of_twist = (*TWISTS, ODOMETRY, IMU)
        twists = [_by_name(counts, "--twist-topic", options.twist_topic, types_of_twist)]
    elif state.topic.type_name == IMU and twists:
        twists = [_best(twists, "twist", "--twist-topic")]
    elif state.topic.type_name == ODOMETRY or not options.is_checked:
        twists = []
    elif len(twists) > 1:
        names, twists = listed(sorted(topic.name for topic in twists)), []
        warnings.append(f"Used the poses alone; choose one of {names} with --twist-topic.")
    return [state, *(Choice(topic, "twist") for topic in twists)]


def _commands(counts: Counts, options: ReadOptions) -> list[Choice]:
    if options.thrust_topics:
        return [each for text in options.thrust_topics for each in _named_thrusts(counts, text)]
    if options.wrench_topic:
        name, _, path = options.wrench_topic.partition(":")
        return [
            Choice(
                _by_name(counts, "--wrench-topic", name, () if path else _WRENCHES), "wrench", path
            )
        ]
    wrenches = _of_type(counts, _WRENCHES)
    if (options.prefers_thrusts or not wrenches) and (thrusts := _found_thrusts(counts, options)):
        return [Choice(topic, "thrusts", _THRUST_FIELDS[topic.type_name]) for topic in thrusts]
    if not wrenches:
        raise LogError(
            f"the wrench is missing: no topic has {' or '.join(_WRENCHES)} messages, "
            "and for thrusts give --vehicle and --thrust-topic"
        )
    best = _best(wrenches, "wrench", "--wrench-topic", lambda each: each.last_name in _LAST_RESORTS)
    return [Choice(best, "wrench")]


def _found_thrusts(counts: Counts, options: ReadOptions) -> list[Topic]:
    """One topic for all thrusters, or one for each. `joint_states` holds no commands."""
    together = [each for each in _of_type(counts, (JOINT_STATE,)) if _COMMANDED.search(each.name)]
    if options.prefers_thrusts:
        singles = sorted(_of_type(counts, NUMBERS), key=lambda topic: natural(topic.name))
        named = [topic for topic in singles if _COMMANDED.search(topic.name)]
        for apart in (named, singles):
            if len(apart) == options.thrusters.count and not together:
                return apart
        together = together or _of_type(counts, _ARRAYS)

    def rank(topic: Topic) -> tuple[bool, bool]:
        return topic.last_name != "cmd_thrust", not _COMMANDED.search(topic.name)

    return [_best(together, "thrusts", "--thrust-topic", rank)] if together else []


def _named_thrusts(counts: Counts, text: str) -> list[Choice]:
    """`TOPIC` or `TOPIC:FIELD`, where the topic may hold `*`."""
    pattern, _, path = text.partition(":")
    names = {
        each.name for each in counts if fnmatchcase(each.name.lstrip("/"), pattern.lstrip("/"))
    }
    chosen = []
    for name in sorted(names, key=natural) or [pattern]:
        topic = _by_name(counts, "--thrust-topic", name, ())
        if not path and topic.type_name not in _THRUST_FIELDS:
            raise LogError(
                f"--thrust-topic names {name}, which is {topic.type_name}; "
                f"name its field too, as in {name}:FIELD"
            )
        chosen.append(Choice(topic, "thrusts", path or _THRUST_FIELDS[topic.type_name]))
    return chosen


def _by_name(counts: Counts, flag: str, name: str, type_names: tuple[str, ...]) -> Topic:
    """Any type will do if none is given."""
    named = [topic for topic in counts if topic.name.lstrip("/") == name.lstrip("/")]
    if not named:
        raise LogError(f"{flag} names {name}, which is not in the bag")
    fitting = [topic for topic in named if topic.type_name in type_names or not type_names]
    if not fitting:
        types = " or ".join(type_names)
        raise LogError(f"{flag} names {name}, which is {named[0].type_name} and not {types}")
    topic = max(fitting, key=counts.__getitem__)
    if not counts[topic]:
        raise LogError(f"{flag} names {name}, which has no messages")
    return topic


def _of_type(counts: Counts, type_names: tuple[str, ...]) -> list[Topic]:
    return [topic for topic in counts if topic.type_name in type_names and counts[topic]]


def _best(topics: list[Topic], noun: str, flag: str, rank: Callable = lambda topic: 0) -> Topic:
    topics = [topic for topic in topics if rank(topic) == min(map(rank, topics))]
    if len(topics) > 1:
        names = listed(sorted(topic.name for topic in topics))
        raise LogError(f"several topics could be the {noun} ({names}): choose with {flag}")
    return topics[0]


def _contents(counts: Counts) -> str:
    """Every topic with its type and count. Those of use come first, as a long list is cut."""
    useful = (*_STATES, *_WRENCHES, *TWISTS, *_THRUST_FIELDS)
    topics = sorted(counts, key=lambda topic: (topic.type_name not in useful, topic))
    entries = [
        f"{topic.name} ({topic.type_name}, {counted(counts[topic], 'message')})" for topic in topics
    ]
    return listed(entries) or "no topics"
