"""The controller with its guards. Every command that leaves the node passes through here."""

from collections.abc import Callable
from enum import Enum
from math import dist, hypot, inf, isfinite

import numpy as np

from ..arrays import Array, Vector
from ..control import Controller
from ..control.guidance import Step
from ..errors import DesignError, InvalidValueError
from ..geometry import Pose, State, frames, se3
from ..model import Body, Vehicle
from ..reference import Reference
from .adoption import SAGGING, check_estimate
from .carrying import Carrier
from .faults import Faults
from .gate import Gate
from .intake import Intake, Reading
from .monitor import Monitor
from .settings import SupervisorSettings
from .windup import Unwinder, winds_up

# The gain is designed again for a measured period that is this far off, within these bounds.
_PERIOD_TOLERANCE, _PERIODS = 0.1, (1e-3, 0.25)
# A spin would tip over what flies on its thrusters. So once coasting has run out, the predicted one
# is damped for this long, s.
_DAMPING = 2.0
# An exploring torque would do the same if it were held. It ends once a state is overdue: after this
# many times the longest recent wait, whose memory fades by this factor with each state.
_OVERDUE, _FADING = 2.5, 0.98
# After a silence the weight is carried for this long, while the new states are checked, s.
_CHECKING = 0.1
# Exploration stops while commands are this late, s. Less is common on a busy machine.
_TOO_LATE = 0.25
# What a body may do unseen while odometry is silent, m/s².
_UNSEEN_ACCELERATION = 10.0


class Mode(Enum):
    """What the controller is doing. The values are what diagnostics show."""

    DISABLED = "disabled"
    WAITING = "waiting for odom"  # enabled, and no state has been trusted since
    TRACKING = "tracking"
    COASTING = "coasting"  # on the prediction, as the last state is in doubt
    LOST = "lost"  # the safe wrench is sent
    RECOVERING = "recovering"  # braking, and on the way back to the reference


class Supervisor:
    """States in and wrenches out, both in the vehicle's own axes. `now` is real time, s."""

    def __init__(
        self,
        settings: SupervisorSettings,
        rng: np.random.Generator,
        faults: Faults,
        clock: Callable[[], float] | None = None,
    ) -> None:
        self.settings = settings
        self.controller = Controller(settings, rng, clock=clock)
        self.intake = Intake(faults)
        self._body = self.controller.body
        self.gate = Gate(settings, Vehicle.of(self._body, settings.gravity), faults)
        self.mode = Mode.WAITING if settings.enabled else Mode.DISABLED
        #: Whether the identifier asks for exploration.
        self.excitation_needed = True
        #: The estimates taken over so far.
        self.adaptations = 0
        self._faults = faults
        self._monitor, self._unwinder = Monitor(), Unwinder()
        self._carrier = Carrier(self.controller, self.gate)
        self._estimate: Body | None = None
        self._answer: Vector | None = None
        self._unseen: tuple[Reading, float] | None = None
        # When a state was last of use, in real time and in the states' time.
        self._heard_at, self._used_at = inf, -inf
        # When a reading last came, in both times, and when they began again after a silence.
        self._arrived_at = self._read_at = self._back_at = -inf
        self._wait, self._was_late = 0.0, False
        self._recovered_at = self._on_track_at = 0.0
        if not settings.enabled:
            self.controller.guidance.forget()

    @property
    def in_command(self) -> bool:
        """Whether the vehicle is flying on our wrenches."""
        return self._answer is not None

    @property
    def is_under_way(self) -> bool:
        """Whether the reference is leading somewhere, as to a goal."""
        reference = self.controller.guidance.reference
        return reference is not None and not reference.steady

    @property
    def _timeout(self) -> float:
        """A slow stream gets the time for the two states that settle a doubt."""
        least = 2.5 * self.gate.stream.period if self.gate.doubt else 0.0
        return max(self.settings.odom_timeout, min(least, 2.5 * self.settings.odom_timeout))

    def answer(self, stamp: int, now: float, given: State) -> Vector | None:
        """The wrench for an odometry message, if there is one. Call `catch_up` once it is sent."""
        settings, gate = self.settings, self.gate
        if self.in_command and self.intake.is_duplicate(stamp, given):
            # It does not count as a sign of life: a source that has frozen looks like this.
            self._faults.report("duplicate", "odom repeats its last message, stamp and all")
            return self.on_silence(now) or self._answer
        reading = self.intake.read(settings, stamp, now, given)
        if reading is None:
            return None
        self._unseen, time = (reading, now), reading.time
        if max(now - self._arrived_at, time - self._read_at) > settings.odom_timeout:
            self._back_at = time
        self._wait = max(min(now - self._arrived_at, settings.odom_timeout), _FADING * self._wait)
        self._arrived_at, self._read_at = now, time
        timeout = self._timeout
        state, unused = gate.judge(reading), time - self._used_at
        timeout = max(timeout, self._timeout)
        if gate.is_usable:
            self._heard_at, self._used_at = now, time
        if not settings.enabled:
            return None
        if gate.is_trusted:
            self._resume(time, state, unused > timeout)
        elif not self.in_command:
            return None
        elif gate.is_usable or max(unused, now - self._heard_at) <= timeout:
            if unused > timeout:
                self._rejoin(time, state)
            self.mode = Mode.COASTING
        elif time < self._back_at + _CHECKING:
            return self._sent(time, self._carrier.wrench(state.twist))
        else:
            return self._lose(time, max(unused, now - self._heard_at))
        return self._track(time, state)

    def on_silence(self, now: float) -> Vector | None:
        """The wrench to send in place of the last one, if usable odometry has stopped."""
        silence = now - self._heard_at
        if not self.settings.enabled:
            return None
        if not silence > self._timeout:
            return self._steady(now)
        if self.in_command:
            return self._lose(self.intake.timeline.time_at(now), silence)
        message = f"odom timeout: none usable for {silence:.2f} s, so control cannot start"
        self._faults.report("odom_timeout", message)
        return None

    def safe_wrench(self) -> Vector:
        """Zero, or the weight at the attitude that the trusted states lead to."""
        return self._outward(self._safe(se3.AT_REST))

    def catch_up(self) -> None:
        """The work that can wait until the wrench is on its way."""
        controller, monitor, gate = self.controller, self._monitor, self.gate
        if self._unseen:
            if gate.is_torn:
                monitor.interrupt()
            monitor.add(self.settings, *self._unseen)
            self._unseen = None
        gate.settle()
        self._unwinder.watch(controller, gate)
        # Late commands and a wrong twist make any tuning look bad.
        problems = {**gate.warnings, **monitor.findings}
        for name, message in controller.warnings.items():
            if name == "fallback" or "late" not in problems:
                problems[name] = message
        if controller.last and not controller.on_track:
            problems["tracking_error"] = _off_track(controller.last)
        elif controller.last:
            self._on_track_at = controller.last.time
        for name, message in problems.items():
            self._faults.report(name, message)
        upset = "twist" in problems or monitor.lateness > _TOO_LATE or gate.contact.is_found
        controller.excitation_needed = self.excitation_needed and not upset
        try:
            self._redesign()
        except (DesignError, InvalidValueError) as error:
            self._faults.report("design", f"the last good design stays, as {error}")
        if controller.body is not self._body:
            self._body = controller.body
            gate.set_model(Vehicle.of(self._body, self.settings.gravity))
        gate.prepare()

    def offer(self, body: Body) -> None:
        """Have the next `catch_up` take over an estimate. One beyond belief is refused."""
        check_estimate(self.settings, body)
        self._estimate = body

    def configure(self, settings: SupervisorSettings) -> Vector | None:
        """Take new settings, or raise and change nothing. Disabling returns the safe wrench."""
        old = self.settings
        self.controller.configure(settings)
        self.settings, self._body = settings, self.controller.body
        self.gate.configure(settings)
        self.gate.set_model(Vehicle.of(self._body, settings.gravity))
        if old.twist_reading != settings.twist_reading:
            self._monitor = Monitor()
        if settings.enabled == old.enabled:
            return None
        parting = self.safe_wrench() if self.in_command else None
        self._answer, self.mode = None, Mode.WAITING if settings.enabled else Mode.DISABLED
        self.gate.command(self.intake.timeline.time, None)
        self._restart()
        return parting

    def last_step(self, now: float) -> Step:
        """The step that a new reference would start from. Raises if there is none."""
        if not self.settings.enabled:
            raise InvalidValueError("enabled", False, "must be true first")
        silent = self.mode is Mode.LOST or now - self._heard_at > self.settings.odom_timeout
        if self.controller.last is None or silent:
            raise InvalidValueError("odom", None, "must be arriving first")
        return self.controller.last

    def follow(self, target: Reference, now: float) -> None:
        """Go over to `target` smoothly."""
        self.last_step(now)
        self.controller.follow(target)
        self._recovered_at = 0.0

    def stop(self) -> None:
        """Brake and hold. Without odometry, that is wherever the vehicle is next found."""
        controller = self.controller
        if controller.last is None or self.mode is Mode.LOST:
            controller.guidance.forget()
        else:
            controller.guidance.stop(controller.last, controller.authority)
        self._recovered_at = 0.0

    def _resume(self, time: float, state: State, was_lost: bool) -> None:
        """Go on with a trusted state, whatever came before it."""
        controller, gate = self.controller, self.gate
        if gate.is_break or was_lost:
            flown = controller.last.state if controller.last else state
            has_stepped = dist(flown.pose[0], state.pose[0]) > self.settings.max_position_jump
            controller.interrupt()
            if gate.was_unfounded:
                controller.guidance.forget()
            shifted = gate.jump is not None and self._shifted(gate.jump, state.pose)
            if was_lost or ((gate.jump or has_stepped) and not shifted):
                self._rejoin(time, state)
        self.mode = Mode.RECOVERING if time < self._recovered_at else Mode.TRACKING

    def _rejoin(self, time: float, state: State) -> None:
        controller = self.controller
        controller.interrupt()
        self._recovered_at = controller.guidance.rejoin(time, state, controller.authority)

    def _track(self, time: float, state: State) -> Vector:
        controller, gate = self.controller, self.gate
        self._carrier.forget()
        if controller.guidance.reference is None:
            controller.guidance.begin(time, state, controller.authority)
        controller.hold_disturbance = gate.is_blind or winds_up(controller, gate.contact)
        wrench = controller.command(time, state)
        if not isfinite(sum(wrench.tolist())):
            message = "the wrench was not finite, so the safe wrench is sent: check the tuning"
            self._faults.report("wrench_not_finite", message)
            self._restart()
            wrench = self._safe(se3.AT_REST)
        return self._sent(time, wrench)

    def _steady(self, now: float) -> Vector | None:
        controller, carrier = self.controller, self._carrier
        has_explored = controller.exploration_level or carrier.ahead
        is_exploring = controller.measures_period and has_explored
        is_overdue = now - self._arrived_at > _OVERDUE * self._wait
        if not (
            self.in_command and self.settings.vehicle.is_lifted and is_exploring and is_overdue
        ):
            return None
        controller.interrupt()
        self.mode, time = Mode.COASTING, self.intake.timeline.time_at(now)
        return self._sent(time, carrier.wrench(carrier.twist_at(time)))

    def _lose(self, time: float, silence: float) -> Vector:
        message = f"odom timeout: none usable for {silence:.2f} s, so the safe wrench is sent"
        self._faults.report("odom_timeout", message)
        self.mode = Mode.LOST
        # In silence, set weights on a bare body get the plain weight.
        is_known = self.controller.measures_period or time <= self._read_at
        is_recent = silence <= self.settings.odom_timeout + _DAMPING
        damps = self.settings.vehicle.is_lifted and is_known and is_recent
        return self._sent(time, self._safe(self._carrier.twist_at(time) if damps else se3.AT_REST))

    def _safe(self, twist: Vector) -> Array:
        if self.settings.safe_wrench == "zero":
            return self.controller.safe_command(None)
        return self._carrier.wrench(twist)

    def _sent(self, time: float, wrench: Array) -> Vector:
        thrusts = self.controller.thrusts
        self.gate.command(time, wrench if thrusts is None else thrusts)
        self._answer = self._outward(wrench)
        return self._answer

    def _redesign(self) -> None:
        controller, last = self.controller, self.controller.last
        settled = controller.on_track or (last and last.time > self._on_track_at + SAGGING)
        if self._estimate and self.settings.use_estimates and settled:
            body, self._estimate = self._estimate, None
            controller.set_body(body)
            self.adaptations += 1
        monitor = self._monitor
        # A gain for a short period is unstable if its commands are held for long.
        late = monitor.lateness if monitor.lateness > _TOO_LATE / 2 else 0.0
        period = min(max(monitor.period, late, _PERIODS[0]), _PERIODS[1])
        is_off = monitor.period and abs(period / controller.period - 1.0) > _PERIOD_TOLERANCE
        if is_off and not controller.measures_period:
            if not (late or self._was_late):
                message = f"odom comes at {1 / period:.3g} Hz, not {1 / controller.period:.3g} Hz"
                self._faults.report("rate", message + ": the gain follows; the parameter is period")
            monitor.period, self._was_late = 0.0, bool(late)
            controller.set_period(period)
        controller.maintain()

    def _shifted(self, jump: Pose, pose: Pose) -> bool:
        """Move the reference along with a new origin. A glitch or a correction must not move it."""
        distance = dist(se3.between(jump, pose)[0], pose.position)
        unseen = 0.5 * _UNSEEN_ACCELERATION * self.gate.unseen**2
        if distance <= self.settings.max_rejoin_distance + unseen:
            return False
        self.controller.guidance.shift(jump)
        message = f"the reference moved {distance:.3g} m with the pose: over max_rejoin_distance"
        self._faults.report("new_origin", message)
        return True

    def _restart(self) -> None:
        self.controller.restart()
        self.controller.guidance.forget()
        self._recovered_at, self._on_track_at = 0.0, self.intake.timeline.time

    def _outward(self, wrench: Array) -> Vector:
        values = wrench.tolist()
        return frames.swap_body_axes(values) if self.settings.axes == "ned" else values


def _off_track(step: Step) -> str:
    return (
        f"the tracking error, {hypot(*step.error[3:6]):.3g} m and {hypot(*step.error[:3]):.3g}"
        " rad, is over max_position_error or max_rotation_error: exploration and adaptation"
        " are stopped"
    )
