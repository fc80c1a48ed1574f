"""Listens to a running vehicle's odometry, for `lie-adaptive check`. It commands nothing."""

from collections.abc import Callable
from time import monotonic, time_ns

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ..checkup.heard import Heard, choose_topic
from ..errors import LogError
from ..logs.bag.messages import ODOMETRY, Collector
from . import qos
from .inputs import published_topics

# Discovery gets at least the first, so that all topics are known, and at most the second, s.
_SETTLING, _PATIENCE = 2.0, 10.0


def listen(wanted: str | None, seconds: float, progress: Callable[[float], None]) -> Heard:
    """Collect odometry for `seconds` from its first message, in the user's own ROS domain."""
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = Node("check", context=context, enable_rosout=False, start_parameter_services=False)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    try:
        topic, messages = _discover(node, executor, wanted), Collector(ODOMETRY)

        def take(data: bytes) -> None:
            messages.add(data, False, time_ns(), len(messages))

        node.create_subscription(Odometry, topic, take, qos.listener(100), raw=True)
        started = monotonic()
        while not messages and monotonic() < started + _PATIENCE:
            executor.spin_once(0.1)
        started = monotonic()
        while messages and (elapsed := monotonic() - started) < seconds:
            progress(elapsed / seconds)
            executor.spin_once(0.1)
        count = node.count_publishers(topic)
        return Heard(topic, messages, [f"{count} nodes publish {topic}"] if count > 1 else [])
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()


def _discover(node: Node, executor: SingleThreadedExecutor, wanted: str | None) -> str:
    started = monotonic()
    while True:
        executor.spin_once(0.2)
        waited = monotonic() - started
        try:
            topic = choose_topic(published_topics(node, Odometry), wanted)
        except LogError as error:
            if waited > _PATIENCE:
                raise LogError(f"{error} (ROS domain {node.context.get_domain_id()})") from None
        else:
            if wanted or waited > _SETTLING:
                return topic
