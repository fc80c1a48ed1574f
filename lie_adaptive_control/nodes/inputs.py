"""The streams that a node cannot work without, and what to say while one has never arrived."""

from collections.abc import Callable
from time import monotonic
from typing import Any

from rclpy.node import Node

# Discovery gets this long, s. Where nothing of the right type is published at all, the vehicle is
# probably still starting, and gets longer.
_DISCOVERY, _START_UP = 3.0, 10.0
_MOST_NAMED = 8


def type_name(kind: type) -> str:
    """As the ROS graph has it: `nav_msgs/msg/Odometry`."""
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def _published_types(node: Node, topic: str) -> set[str]:
    return {each.topic_type for each in node.get_publishers_info_by_topic(topic)}


def published_topics(node: Node, kind: type) -> list[str]:
    """The topics on which this type is published, without a controller's `reference`."""
    wanted = type_name(kind)
    return sorted(
        topic
        for topic, types in node.get_topic_names_and_types()
        if wanted in types and not topic.endswith("/reference")
        if wanted in _published_types(node, topic)  # and not just subscribed to
    )


def absence(node: Node, topic: str, kind: type) -> str:
    """Why nothing can arrive on `topic`, or nothing if it has a publisher of the right type."""
    wanted = type_name(kind)
    types = _published_types(node, topic)
    if wanted in types:
        return ""
    cause = f"{topic} carries {min(types)}" if types else f"nothing publishes {topic}"
    others = [each for each in published_topics(node, kind) if each != topic]
    if not others:
        return f"{cause}, and no other topic has {wanted}"
    return f"{cause}; {wanted} is published on {', '.join(others[:_MOST_NAMED])}"


class Input:
    """Watches a subscription until its first message, and costs nothing from then on."""

    def __init__(self, node: Node, subscription: Any, callback: Callable[[Any], None]) -> None:
        self._node, self._kind = node, subscription.msg_type
        self._topic, self._since = subscription.topic_name, monotonic()
        self._heard = False

        def first(message: Any) -> None:
            self._heard, subscription.callback = True, callback
            callback(message)

        subscription.callback = first

    def missing(self) -> str:
        """The complaint about a topic that has had no publisher in good time."""
        waited = monotonic() - self._since
        if self._heard or waited < _DISCOVERY:
            return ""
        if waited < _START_UP and not published_topics(self._node, self._kind):
            return ""
        return absence(self._node, self._topic, self._kind)

    def complaint(self) -> str:
        """Also that about a publisher which sends nothing."""
        if not self._heard and monotonic() - self._since >= _START_UP:
            return self.missing() or f"{self._topic} has a publisher, but no message has come"
        return self.missing()
