"""The topic `goal_status`: what has become of the last goal or trajectory."""

from math import dist, hypot

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.node import Node

from ..control.guidance import Step
from ..reference import Reference
from . import qos


class GoalStatus:
    """Each target is `refused`, or `moving` and then `reached` or `stopped`.

    Targets are numbered from 1, so that a latched answer to an earlier one is told apart.
    """

    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(DiagnosticStatus, "goal_status", qos.LATCHED_LOG)
        self._log = node.get_logger()
        self._count = 0
        self._active: tuple[str, int] | None = None

    def taken(self, topic: str) -> None:
        """The reference now leads to a target that came on `topic`."""
        self.stopped(f"a new {topic} has taken its place")
        self._count += 1
        self._active = (topic, self._count)
        self._log.info(f"{topic} {self._count} taken")
        self._publish(topic, self._count, "moving")

    def refused(self, topic: str, reason: str) -> None:
        """The present reference goes on. The caller logs this, as a fault."""
        self._count += 1
        self._publish(topic, self._count, "refused", reason)

    def stopped(self, reason: str) -> None:
        """The reference no longer leads to the target, if there is one."""
        self._end("stopped", reason)

    def update(self, step: Step, reference: Reference, distance: float, angle: float) -> None:
        """Reached means: the reference is at rest for good, and the body within these of it."""
        if self._active is None or any(step.wanted.twist):
            return
        off = dist(step.state.pose.position, step.wanted.pose.position)
        close = off <= distance and hypot(*step.error[:3]) <= angle
        if close and reference.from_time(step.time).steady:
            self._end("reached")

    def _end(self, outcome: str, reason: str = "") -> None:
        if self._active:
            (topic, number), self._active = self._active, None
            self._log.info(f"{topic} {number} {outcome}" + (reason and f": {reason}"))
            self._publish(topic, number, outcome, reason)

    def _publish(self, topic: str, number: int, state: str, reason: str = "") -> None:
        level = DiagnosticStatus.WARN if reason else DiagnosticStatus.OK
        values = [KeyValue(key="number", value=str(number)), KeyValue(key="reason", value=reason)]
        message = DiagnosticStatus(level=level, name=topic, message=state, values=values)
        self._publisher.publish(message)
