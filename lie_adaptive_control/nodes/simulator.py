"""The node `simulator`."""

from math import hypot
from typing import Any

import numpy as np
from geometry_msgs.msg import WrenchStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from ..arrays import Vector
from ..errors import InvalidValueError
from ..geometry import State
from ..simulation import Simulator
from ..supervision.intake import STRONGEST
from ..supervision.timeline import SECOND
from . import messages, qos
from .base import BaseNode
from .settings import SimulatorNodeSettings

# To ROS a time of zero means that there is no clock yet.
LOCKSTEP_START = SECOND
# After a longer stall of this process the body is not moved through all the lost time, s.
_LONGEST_CATCH_UP = 0.2
_RUNAWAY = 1e3


class SimulatorNode(BaseNode[SimulatorNodeSettings]):
    """Commands in, states out. The body rests until the first command."""

    def __init__(self) -> None:
        super().__init__("simulator", SimulatorNodeSettings)
        settings = self.settings
        self._simulator = Simulator(settings, np.random.default_rng([settings.seed, 0]))
        self._period = round(settings.period * SECOND)
        self._moving = False
        self._answered_in_time = 0
        self._state = Odometry(child_frame_id=settings.child_frame_id)
        self._state.header.frame_id = settings.frame_id

        self._odom = self.create_publisher(Odometry, "odom", qos.stream(10, settings.lockstep))
        self._truth = self.create_publisher(
            Odometry, "ground_truth", qos.stream(10, settings.lockstep)
        )
        self.listen(WrenchStamped, "cmd_wrench", self._on_wrench, qos.listener(10))
        self._by_thrusts = False
        if not settings.vehicle.thrusters.takes_wrench:
            self.listen(JointState, "cmd_thrust", self._on_thrusts, qos.listener(10))
        if settings.lockstep:
            self._clock_topic = self.create_publisher(Clock, "/clock", 10)
            self._stamp, self._answered = LOCKSTEP_START, False
            self._measured = self._simulator.measure()
            self._step_in_lockstep()
        else:
            self._stamp = self.get_clock().now().nanoseconds
            self.create_timer(settings.period, self._on_tick)
        self.started()

    def apply(self, settings: SimulatorNodeSettings) -> None:
        self._simulator.configure(settings)

    def _on_wrench(self, message: WrenchStamped) -> None:
        """A vehicle with thrusters takes a wrench only while nobody offers it thrusts."""
        if not (self._by_thrusts or self._simulator.vehicle.thrusters.takes_wrench):
            self._by_thrusts = self._thrusts_are_offered()
        if not self._by_thrusts:
            wrench = messages.wrench_of(message.wrench)
            self._on_command("cmd_wrench", message.header, wrench, self._simulator.command)

    def _thrusts_are_offered(self) -> bool:
        return bool(self.count_publishers(self.resolve_topic_name("cmd_thrust")))

    def _on_thrusts(self, message: JointState) -> None:
        self._by_thrusts, count = True, self._simulator.vehicle.thrusters.count
        if len(message.effort) != count:
            problem = f"it has {len(message.effort)} efforts for {count} thrusters"
            self.faults.report("thrust_count", f"cmd_thrust dropped: {problem}")
            return
        self._on_command(
            "cmd_thrust", message.header, message.effort, self._simulator.command_thrusts
        )

    def _on_command(self, topic: str, header: Any, values: Vector, send: Any) -> None:
        stamp, lockstep = messages.nanoseconds(header.stamp), self.settings.lockstep
        if lockstep and (self._answered or stamp not in (0, self._stamp)):
            return
        age = (self._stamp - stamp) / SECOND
        if stamp and age > self.settings.command_timeout:
            self.faults.report("old_command", f"{topic} dropped: its stamp is {age:.3g} s old")
        elif hypot(*values) < STRONGEST:
            send(values)
            self._moving = True
            self._answered_in_time += stamp == self._stamp
        else:
            self.faults.report("not_finite", f"{topic} dropped: it is not finite, or absurd")
        if lockstep:
            self._answered = True
            self._step_in_lockstep()

    def _on_tick(self) -> None:
        # Stamps stay on one grid, even if the timer is late or the clock is set.
        late = self.get_clock().now().nanoseconds - self._stamp
        periods = (late + self._period // 10) // self._period
        if periods == 0:
            return
        self._stamp += periods * self._period
        if self._moving:
            caught_up = 0 < periods * self.settings.period <= _LONGEST_CATCH_UP
            for _ in range(periods if caught_up else 1):
                self._advance()
        self._publish(self._simulator.measure())
        self.after_work()

    def _step_in_lockstep(self) -> None:
        """Go on to the next state that needs an answer. A lost state needs none."""
        while self._answered or self._measured is None:
            if self._paused():
                return
            self._advance()
            self._stamp += self._period
            self._answered, self._measured = False, self._simulator.measure()
        self._clock_topic.publish(Clock(clock=messages.time_message(self._stamp)))
        self._publish(self._measured)
        self.after_work()

    def _paused(self) -> bool:
        return self.settings.lockstep and 0.0 < self.settings.pause_at < self._simulator.time + 1e-9

    def on_idle(self) -> None:
        if self.settings.lockstep:
            # The state again, for a controller that missed it; or the next, after a pause.
            self._step_in_lockstep()

    def _advance(self) -> None:
        simulator = self._simulator
        if simulator.command_is_stale:
            topic = "cmd_thrust" if self._by_thrusts else "cmd_wrench"
            message = f"{topic} is stale, older than command_timeout: the wrench is zero"
            self.faults.report("stale_command", message)
        before = simulator.state
        try:
            with np.errstate(all="ignore"):
                simulator.advance()
        except InvalidValueError:
            simulator.state = State(before.pose, (np.inf,) * 6)
        if not hypot(*simulator.state.twist) < _RUNAWAY:
            self.faults.report("runaway", "the body ran away, and was stopped: check the tuning")
            simulator.state = State(before.pose)

    def _publish(self, measured: State | None) -> None:
        message = self._state
        message.header.stamp = messages.time_message(self._stamp)
        if measured is not None:
            messages.fill_state(message, measured)
            self._odom.publish(message)
        if self.settings.lockstep or self._truth.get_subscription_count():
            if measured is not self._simulator.state:
                messages.fill_state(message, self._simulator.state)
            self._truth.publish(message)

    def status(self) -> tuple[str, dict[str, Any]]:
        activity = "running" if self._moving else "waiting for a controller"
        values = {
            "time": self._simulator.time,
            "mass": self._simulator.body.mass,
            "answered_in_time": self._answered_in_time,
        }
        return "paused" if self._paused() else activity, values
