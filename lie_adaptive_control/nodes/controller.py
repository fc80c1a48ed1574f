"""The node `controller`."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from copy import copy
from dataclasses import replace
from functools import partial
from math import hypot
from time import monotonic
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Wrench, WrenchStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import SetParametersResult
from rclpy.duration import Duration
from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool, Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory

from ..arrays import Vector
from ..control.guidance import Step
from ..errors import LieAdaptiveError
from ..reference import Reference
from ..supervision.supervisor import Mode, Supervisor
from ..supervision.timeline import SECOND
from . import messages, qos, targets
from .adaptation import Adaptation, Gate
from .base import BaseNode
from .estimates import Estimates
from .express import Express
from .goals import GoalStatus
from .markers import Markers
from .outputs import Outputs
from .paths import Paths
from .settings import ControllerNodeSettings
from .telemetry import ErrorTopics

# From this many bytes on, a trajectory is read in a thread, so that wrenches go on meanwhile.
_LONG_TRAJECTORY = 20_000
# The flag `--vehicle`. It is no parameter, because a parameter file could override one.
_VEHICLE = {
    "defaults": {"exploration_stddev": 0.0},
    "forced": {
        "enabled": False,
        "require_limits": True,
        "reference_type": "hold",
        "lockstep": False,
    },
}


class ControllerNode(BaseNode[ControllerNodeSettings]):
    """Answers each odometry message with a wrench. Everything else happens after that."""

    def __init__(self, vehicle: bool = False) -> None:
        presets: Any = _VEHICLE if vehicle else {}
        super().__init__("controller", ControllerNodeSettings, **presets)
        settings = self.settings
        if vehicle and settings.tuning == "auto":
            settings = self._explore_unless_turned_off()
        lockstep = settings.lockstep
        # In lockstep real time stands still, so nothing times out and no solver is late.
        self._now: Callable[[], float] = (lambda: 0.0) if lockstep else monotonic
        rng = np.random.default_rng([settings.seed, 1])
        self._supervisor = Supervisor(settings, rng, self.faults, self._now)
        self._gate = Gate()
        self._reader = ThreadPoolExecutor(1)
        self._reading: Future[Reference] | None = None
        self._held: Odometry | None = None
        self._odom, self._odom_received = Odometry(), 0
        self._wrench, self._wanted = WrenchStamped(), Odometry()

        stream = qos.stream(10, lockstep)
        self._commands = self.create_publisher(WrenchStamped, "cmd_wrench", stream)
        self._unstamped = self.create_publisher(Wrench, "cmd_wrench_unstamped", 10)
        self._references = self.create_publisher(Odometry, "reference", stream)
        self._thrusts = Outputs(self, settings, lockstep)
        self._paths, self._goals = Paths(self, settings.axes), GoalStatus(self)
        self._markers, self._errors = Markers(self, settings.axes), ErrorTopics(self, settings.axes)
        on_odom = self._on_odom_in_lockstep if lockstep else self._on_odom
        self.listen(Odometry, "odom", on_odom, qos.listener(5))
        self._express = Express(self, next(s for s in self.subscriptions if s.msg_type is Odometry))
        self._estimates = Estimates(self, self._supervisor.offer, self._on_estimate)
        self.listen(DiagnosticArray, "adaptation", self._on_adaptation, qos.LATCHED)
        self.create_subscription(PoseStamped, "goal_pose", self._on_goal, 1)
        self.create_subscription(
            MultiDOFJointTrajectory, "trajectory", self._on_trajectory, 1, raw=True
        )
        self.create_service(SetBool, "~/enable", self._on_enable)
        self.create_service(Trigger, "~/stop", self._on_stop)
        self.started()

    def _explore_unless_turned_off(self) -> ControllerNodeSettings:
        """With `auto` exploration needs no size, so the flag leaves it as it is by default."""
        if "exploration.stddev" not in self._parameter_overrides:
            stddev = ControllerNodeSettings.exploration_stddev
            self.settings = replace(self.settings, exploration_stddev=stddev)
            Node.set_parameters_atomically(self, [Parameter("exploration.stddev", value=stddev)])
        return self.settings

    def spin_once(self, executor: Executor) -> None:
        self._express.spin_once(executor)

    def _on_odom(self, message: Odometry) -> None:
        self._express.is_flowing = not self.settings.lockstep
        supervisor, header = self._supervisor, message.header
        controller, before = supervisor.controller, supervisor.controller.last
        stamp = messages.nanoseconds(header.stamp)
        now, source = self._now(), (header.frame_id, message.child_frame_id)
        if not supervisor.intake.takes(source, stamp, now):
            self._watch()
            return
        wrench = supervisor.answer(stamp, now, messages.state_of(message))
        if wrench is not None:
            self._wrench.header.frame_id = message.child_frame_id
            self._send(wrench, header.stamp)

        if stamp in (0, supervisor.intake.timeline.stamp):
            self._odom, self._odom_received = message, self.get_clock().now().nanoseconds
        step, reference = controller.last, controller.guidance.reference
        if step and reference and step is not before:
            self._show(step, reference, message)
        elif wrench is not None and self.settings.lockstep:
            self._wanted.header = header  # The identifier's round needs all three topics.
            self._references.publish(self._wanted)
        if wrench is None:
            self._watch()
        self._catch_up()
        self.after_work()

    def _show(self, step: Step, reference: Reference, odom: Odometry) -> None:
        settings, controller, now = self.settings, self._supervisor.controller, monotonic()
        if settings.lockstep or self._references.get_subscription_count():
            self._wanted.header, self._wanted.child_frame_id = odom.header, odom.child_frame_id
            messages.fill_state(self._wanted, messages.in_axes(step.wanted, settings.axes))
            self._references.publish(self._wanted)
        self._paths.update(step, reference, odom.header, now)
        self._errors.publish(step.error, odom)
        thrusts = () if controller.thrusts is None else controller.thrusts
        thrusters, frame = settings.vehicle.thrusters, odom.header.frame_id
        self._markers.update(step, controller.body, thrusters, thrusts, frame, now)
        if self._supervisor.mode is not Mode.COASTING:
            tolerances = settings.goal_position_tolerance, settings.goal_rotation_tolerance
            self._goals.update(step, reference, *tolerances)

    def _on_odom_in_lockstep(self, message: Odometry | None) -> None:
        self._held = message
        if message is None:
            return
        stamp = messages.nanoseconds(message.header.stamp)
        if self._gate.lets_pass(stamp, monotonic()):
            self._held = None
            if stamp == messages.nanoseconds(self._wrench.header.stamp):
                # The simulator missed the answer.
                self._send(messages.wrench_of(self._wrench.wrench), message.header.stamp)
            else:
                self._on_odom(message)

    def _send(self, wrench: Vector, stamp: Time) -> None:
        self._thrusts.send(self._supervisor.controller.thrusts, stamp, self._wrench.header.frame_id)
        self._wrench.header.stamp = stamp
        messages.fill_wrench(self._wrench.wrench, wrench)
        self._commands.publish(self._wrench)
        if self.settings.publish_unstamped:
            self._unstamped.publish(self._wrench.wrench)

    def _send_unasked(self, wrench: Vector | None) -> None:
        """Send a wrench that answers no state. Its stamp goes on from the odometry's."""
        if wrench is not None and not self.settings.lockstep:
            stamp = messages.nanoseconds(self._odom.header.stamp)
            waited = self.get_clock().now().nanoseconds - self._odom_received
            plausible = stamp and 0 < waited < 86400 * SECOND
            self._send(wrench, messages.time_message(stamp + waited if plausible else stamp))

    def _watch(self) -> None:
        self._send_unasked(self._supervisor.on_silence(self._now()))

    def on_idle(self) -> None:
        if self.settings.lockstep:
            self._on_odom_in_lockstep(self._held)
        else:
            self._watch()
            self._catch_up()

    def finish(self) -> None:
        self._express.close()
        if self._supervisor.in_command:
            self._send_unasked(self._supervisor.safe_wrench())
            for publisher in (self._commands, self._unstamped, *self._thrusts.publishers):
                publisher.wait_for_all_acked(Duration(seconds=0.5))

    def _on_estimate(self) -> None:
        self._gate.inertia = self._estimates.stamp
        self._on_odom_in_lockstep(self._held)

    def _on_adaptation(self, message: DiagnosticArray) -> None:
        if adaptation := Adaptation.of(message):
            self._gate.adaptation = adaptation
            self._supervisor.excitation_needed = adaptation.explore
            self._on_odom_in_lockstep(self._held)

    def _on_goal(self, message: PoseStamped) -> None:
        frame = self._odom.header.frame_id
        self._follow("goal_pose", partial(targets.goal, message, frame, self.settings.axes))

    def _on_trajectory(self, data: bytes) -> None:
        settings, frame = self.settings, self._odom.header.frame_id
        timeline = copy(self._supervisor.intake.timeline)
        limits = self._supervisor.controller.motion_limits
        read = partial(targets.trajectory, data, frame, settings.axes, timeline, limits)
        if len(data) < _LONG_TRAJECTORY or settings.lockstep:
            self._follow("trajectory", read)
            return
        self._drop_reading("a newer target came while it was read")
        self._reading = self._reader.submit(read)

    def _drop_reading(self, reason: str) -> None:
        if self._reading:
            self._reading.cancel()
            self._reading = None
            self._goals.refused("trajectory", reason)

    def _catch_up(self) -> None:
        self._estimates.catch_up()
        self._supervisor.catch_up()
        if self._reading and self._reading.done():
            reading, self._reading = self._reading, None
            self._follow("trajectory", reading.result)

    def _follow(self, topic: str, make_target: Callable[[], Reference]) -> None:
        now = self._now()
        try:
            self._supervisor.last_step(now)
            target = make_target()
            self.change(reference_type="hold")
            self._supervisor.follow(target, now)
        except LieAdaptiveError as error:
            self._goals.refused(topic, str(error))
            self.faults.report(topic, f"{topic} refused, the present reference goes on: {error}")
        else:
            self._drop_reading("a newer target came while it was read")
            self._goals.taken(topic)

    def _stop(self, reason: str) -> None:
        self._drop_reading(reason)
        self._goals.stopped(reason)
        self.change(reference_type="hold")
        self._supervisor.stop()

    def _on_stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self.settings.enabled
        response.message = "braking to a hold" if response.success else "the controller is disabled"
        if response.success:
            self._stop("stop was called")
            self.get_logger().info("stopped")
        return response

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        """A goal leaves `reference.type` at hold. Setting that again asks for a hold here."""
        was_hold = self.settings.reference_type == "hold"
        result = super().set_parameters_atomically(parameter_list)
        asked = any(each.name == "reference.type" for each in parameter_list)
        stays = was_hold and self.settings.reference_type == "hold"
        if result.successful and asked and stays and self._supervisor.is_under_way:
            self._stop("reference.type was set to hold")
        return result

    def _on_enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        try:
            self.change(enabled=request.data)
            response.success, response.message = True, "enabled" if request.data else "disabled"
        except LieAdaptiveError as error:
            response.success, response.message = False, str(error)
            self.faults.report("enable", f"not enabled: {error}")
        return response

    def complete(self, settings: ControllerNodeSettings) -> ControllerNodeSettings:
        enabling = settings.enabled and not self.settings.enabled
        return replace(settings, reference_type="hold") if enabling else settings

    def apply(self, settings: ControllerNodeSettings) -> None:
        old, switched = self.settings, settings.enabled != self.settings.enabled
        if switched and settings.enabled:
            self.require_inputs()
        self._send_unasked(self._supervisor.configure(settings))
        self._thrusts.configure(settings)
        if switched:
            self._goals.stopped("the controller was disabled")
            self.get_logger().info("enabled" if settings.enabled else "disabled")
        elif settings.reference_type != old.reference_type:
            self._goals.stopped("reference.type was changed")

    def status(self) -> tuple[str, dict[str, Any]]:
        supervisor, settings = self._supervisor, self.settings
        controller, step = supervisor.controller, supervisor.controller.last
        self._check_stamp_age()
        if self._gate.abandoned:
            self.faults.report("lockstep", "no identifier answers: this run may not repeat exactly")
        values = {
            "mode": supervisor.mode.value,
            "method": settings.method,
            "period": controller.period,
            "mass": controller.body.mass,
            "estimates_taken": supervisor.adaptations,
            "exploration_level": controller.exploration_level,
            "disturbance": controller.disturbance.tolist(),
            "exploration_outcome": "" if supervisor.excitation_needed else self._estimates.outcome,
            "shoves": supervisor.gate.shoves,
        }
        if step is None:
            return supervisor.mode.value, values
        names = ("rotation", "position", "angular_velocity", "linear_velocity")
        values.update({f"{n}_error": hypot(*step.error[3 * i :][:3]) for i, n in enumerate(names)})
        values["saturated"] = controller.saturated
        return supervisor.mode.value, values

    def _check_stamp_age(self) -> None:
        """A late stream cannot be told from a clock that is off, so it is used, with a warning."""
        stamp = messages.nanoseconds(self._odom.header.stamp)
        age = (self._odom_received - stamp) / SECOND
        if stamp and abs(age) > 1.0 and not self.settings.lockstep:
            off = f"{age:.3g} s old" if age > 0 else f"{-age:.3g} s ahead"
            self.faults.report(
                "stamp_age", f"odom's stamps are {off}: check its latency, and use_sim_time"
            )
