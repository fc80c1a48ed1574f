"""What the three nodes share: faults, diagnostics, and a timer that no clock can stop."""

import sys
from math import inf
from time import monotonic
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.executors import Executor

from ..errors import LieAdaptiveError
from ..supervision.faults import Faults
from . import qos
from .inputs import Input
from .parameter_files import warn_of_idle_files
from .parameters import ParameterNode, Settings

_IDLE_PERIOD, _DIAGNOSTICS_PERIOD = 0.05, 1.0


class BaseNode(ParameterNode[Settings]):
    """A subclass calls `started` at the end of its constructor."""

    def __init__(self, name: str, kind: type[Settings], **presets: dict[str, Any]) -> None:
        super().__init__(name, kind, **presets)
        self.faults = Faults(monotonic, lambda text: self.get_logger().warning(text))
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._diagnosed_at = -inf
        self._notes: list[str] = []
        self._inputs: list[Input] = []
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = self.create_timer(_IDLE_PERIOD, self._on_timer, clock=steady)

    def create_publisher(self, *arguments: Any, **options: Any) -> Any:
        return super().create_publisher(*arguments, event_callbacks=qos.SILENT_PUBLISHER, **options)

    def listen(
        self, kind: type, topic: str, callback: Any, profile: Any, required: bool = False
    ) -> None:
        """Subscribe to a stream. It is a fault if `odom`, or a `required` one, never arrives."""
        subscription = self.create_subscription(
            kind, topic, callback, profile, event_callbacks=qos.SILENT_SUBSCRIPTION
        )
        if required or topic == "odom":
            self._inputs.append(Input(self, subscription, callback))

    def require_inputs(self) -> None:
        """Raise a LieAdaptiveError if a required topic is known to have no publisher."""
        for each in self._inputs:
            if missing := each.missing():
                raise LieAdaptiveError(missing)

    def started(self) -> None:
        """Warn of misspelt parameters and idle files, and say that the node is up."""
        self._notes = self.warn_of_unknown_parameters()
        self._notes += warn_of_idle_files(sys.argv, self.get_fully_qualified_name())
        for note in self._notes:
            self.get_logger().warning(note)
        self.get_logger().info("ready")

    def status(self) -> tuple[str, dict[str, Any]]:
        """A word on what the node is doing, and the values to show with it."""
        raise NotImplementedError

    def on_idle(self) -> None:
        """Called after each 50 ms of real time without a call of `after_work`."""

    def spin_once(self, executor: Executor) -> None:
        """Wait for some work, and do it."""
        executor.spin_once()

    def finish(self) -> None:
        """The last call before the process ends."""

    def after_work(self) -> None:
        """Call this when a period's urgent work is done: the next is as far off as it can be."""
        self._timer.reset()
        self._diagnose()

    def _on_timer(self) -> None:
        self.on_idle()
        self._diagnose()

    def _diagnose(self) -> None:
        now, faults = monotonic(), self.faults
        if now < self._diagnosed_at + _DIAGNOSTICS_PERIOD and not faults.news:
            return
        if complaints := [text for each in self._inputs if (text := each.complaint())]:
            faults.report("no_input", "; ".join(complaints))
        activity, values = self.status()
        self._diagnosed_at, faults.news = now, False
        problems = [*faults.active().values(), *self._notes]
        values.update({f"faults.{name}": count for name, count in faults.counts.items()})
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if problems else DiagnosticStatus.OK,
            name=self.get_fully_qualified_name(),
            hardware_id=self.get_namespace(),
            message="; ".join(problems) or activity,
            values=[KeyValue(key="state", value=activity)]
            + [KeyValue(key=key, value=_shown(value)) for key, value in values.items()],
        )
        if faults.active().keys() & {"odom_timeout", "authority"}:
            status.level = DiagnosticStatus.ERROR
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_shown, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)
