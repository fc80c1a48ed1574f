"""Choose the state topic and the wrench topic of a bag."""

from collections.abc import Mapping
from typing import NamedTuple

from ...errors import LogError
from ..options import ReadOptions
from ..wording import counted, listed
from .messages import ODOMETRY, POSE_STAMPED, WRENCH, WRENCH_STAMPED

# Topics of a state's type that usually are not the measured state.
_LAST_RESORTS = ("reference", "ground_truth", "goal_pose")


class Topic(NamedTuple):
    """A topic's name, and its message type in the form `nav_msgs/msg/Odometry`."""

    name: str
    type_name: str

    @property
    def is_last_resort(self) -> bool:
        return self.name.rpartition("/")[2] in _LAST_RESORTS


class _Role(NamedTuple):
    noun: str
    flag: str
    type_names: tuple[str, ...]


_STATE = _Role("state", "--odom-topic", (ODOMETRY, POSE_STAMPED))
_WRENCH = _Role("wrench", "--wrench-topic", (WRENCH_STAMPED, WRENCH))


def choose_topics(
    counts: Mapping[Topic, int], options: ReadOptions, warnings: list[str]
) -> tuple[Topic, Topic]:
    """Return the state topic and the wrench topic, given the number of messages of each topic."""
    chosen, problems = [], []
    for role, name in ((_STATE, options.state_topic), (_WRENCH, options.wrench_topic)):
        try:
            chosen.append(_by_name(counts, role, name) if name else _by_type(counts, role))
        except LogError as problem:
            problems.append(str(problem))
    if problems:
        # What was wrong with the files may be the reason.
        found = f"{'; '.join(problems)}. The bag holds {_contents(counts)}."
        raise LogError(" ".join([found, *warnings]))
    state, wrench = chosen
    if state.is_last_resort and not options.state_topic:
        warnings.append(
            f"Took the states from {state.name} for want of another topic; "
            "it may not be what the vehicle measured."
        )
    return state, wrench


def _by_name(counts: Mapping[Topic, int], role: _Role, name: str) -> Topic:
    named = [topic for topic in counts if topic.name.lstrip("/") == name.lstrip("/")]
    if not named:
        raise LogError(f"{role.flag} names {name}, which is not in the bag")
    fitting = [topic for topic in named if topic.type_name in role.type_names]
    if not fitting:
        types = " or ".join(role.type_names)
        raise LogError(f"{role.flag} names {name}, which is {named[0].type_name} and not {types}")
    topic = max(fitting, key=counts.__getitem__)
    if not counts[topic]:
        raise LogError(f"{role.flag} names {name}, which has no messages")
    return topic


def _by_type(counts: Mapping[Topic, int], role: _Role) -> Topic:
    topics = [topic for topic in counts if topic.type_name in role.type_names and counts[topic]]
    topics = [topic for topic in topics if not topic.is_last_resort] or topics
    topics = [topic for topic in topics if topic.type_name == ODOMETRY] or topics
    if not topics:
        types = " or ".join(role.type_names)
        raise LogError(f"the {role.noun} is missing: no topic has {types} messages")
    if len(topics) > 1:
        names = listed(sorted(topic.name for topic in topics))
        raise LogError(
            f"several topics could be the {role.noun} ({names}): choose with {role.flag}"
        )
    return topics[0]


def _contents(counts: Mapping[Topic, int]) -> str:
    """Every topic with its type and count. Those of use come first, as a long list is cut."""
    useful = _STATE.type_names + _WRENCH.type_names
    topics = sorted(counts, key=lambda topic: (topic.type_name not in useful, topic))
    entries = [
        f"{topic.name} ({topic.type_name}, {counted(counts[topic], 'message')})" for topic in topics
    ]
    return listed(entries) or "no topics"
