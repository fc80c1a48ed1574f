"""A short way for one stream, past rclpy's executor.

The executor builds a wait set of all the node's topics and services for every message, which takes
longer than the control law. While the stream flows, this waits for it alone, as
`rclpy.wait_for_message` does, and gives the executor its turn just after each answer.
"""

from math import inf
from time import monotonic
from typing import Any

from rclpy.executors import Executor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

# The stream counts as stopped after this long, ns. It is less than the period of the idle timer.
_WAIT = 45_000_000
# The executor has a turn no more often than this, s.
_TURN = 0.004


class Express:
    """The subscription stays with the executor, which serves it whenever the stream has stopped."""

    def __init__(self, node: Node, subscription: Any) -> None:
        self._subscription = subscription
        self._wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)
        self._turn_at = -inf
        #: The subscription's callback sets this.
        self.is_flowing = False

    def spin_once(self, executor: Executor) -> None:
        """Wait for some work, and do it."""
        if not self.is_flowing:
            executor.spin_once()
            return
        if (now := monotonic()) >= self._turn_at + _TURN:
            self._turn_at = now
            executor.spin_once(0.0)
        subscription, wait_set, self.is_flowing = self._subscription, self._wait_set, False
        wait_set.clear_entities()
        wait_set.add_subscription(subscription.handle)
        wait_set.wait(_WAIT)
        if taken := subscription.handle.take_message(subscription.msg_type, False):
            subscription.callback(taken[0])

    def close(self) -> None:
        """Call this before the context is shut down."""
        self._wait_set.destroy_when_not_in_use()
