"""Numbers for plots: the tracking error, and the estimate with its deviations."""

from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import JointState

from ..arrays import Vector
from ..geometry import frames
from ..identification import Estimate
from ..model.body import PARAMETER_NAMES
from . import messages, qos


class ErrorTopics:
    """`pose_error` and `twist_error`: the two halves of the error state, while someone listens."""

    def __init__(self, node: Node, axes: str) -> None:
        topics = ("pose_error", "twist_error")
        self._publishers = [node.create_publisher(TwistStamped, topic, 10) for topic in topics]
        self._axes, self._message = axes, TwistStamped()

    def publish(self, error: Vector, odom: Odometry) -> None:
        """The error at this odometry, in the vehicle's own body axes."""
        message = self._message
        for start, publisher in zip((0, 6), self._publishers):
            if publisher.get_subscription_count():
                half = error[start : start + 6]
                half = frames.swap_body_axes(half) if self._axes == "ned" else half
                message.header.stamp = odom.header.stamp
                message.header.frame_id = odom.child_frame_id
                w, v = message.twist.angular, message.twist.linear
                w.x, w.y, w.z, v.x, v.y, v.z = map(float, half)
                publisher.publish(message)


class EstimateTopics:
    """`estimate` and `estimate_stddev`, and the lines of the log that mark the learning's course.

    A JointState is the one standard message in which plotting tools find numbers by their names.
    """

    def __init__(self, node: Node) -> None:
        topics = ("estimate", "estimate_stddev")
        self._publishers = [node.create_publisher(JointState, each, qos.LATCHED) for each in topics]
        self._log = node.get_logger()
        self._last: Estimate | None = None
        self._announced = self._exploring = False

    def publish(self, estimate: Estimate, further: Iterable[Any], stamp: int) -> None:
        """Any new estimate, fit to fly with or not. A row of `further` is name, value, stddev."""
        if estimate is self._last:
            return
        self._last = estimate
        rows = [*zip(PARAMETER_NAMES, estimate.body.parameters, estimate.stddev), *further]
        for column, publisher in enumerate(self._publishers, 1):
            message = JointState(name=[row[0] for row in rows])
            message.position = [float(row[column]) for row in rows]
            message.header.stamp = messages.time_message(stamp)
            publisher.publish(message)

    def note_published(self, estimate: Estimate) -> None:
        """Log the first estimate that goes to the controller."""
        if not self._announced:
            self._announced = True
            self._log.info(f"first estimate: {_summary(estimate)}")

    def note_exploration(self, needed: bool, outcome: str, estimate: Estimate) -> None:
        """Log each end of the need to explore."""
        if self._exploring and not needed:
            self._log.info(f"exploration ends{outcome and ', as '}{outcome}: {_summary(estimate)}")
        self._exploring = needed


def _summary(estimate: Estimate) -> str:
    vehicle, (of_mass, _, of_inertia) = estimate.vehicle, 100.0 * estimate.uncertainty
    mass = f"mass {estimate.body.mass:.5g} +- {estimate.stddev[0]:.2g} kg"
    if vehicle.medium == "water":
        masses = ", ".join(f"{each:.4g}" for each in vehicle.generalized_inertia.diagonal()[3:])
        mass = f"mass with added mass {masses} kg within {of_mass:.2g} %"
    return f"{mass}, inertia within {of_inertia:.2g} %"
