"""The adaptive tracking controller: `u = clip(u_d + K x + support + γ)`."""

from dataclasses import replace
from math import hypot, inf, isfinite

import numpy as np

from ..arrays import Array, Vector
from ..errors import InvalidValueError
from ..geometry import State
from ..model import Body, dynamics
from ..reference import Reference
from .exploration import Exploration
from .guidance import Guidance, Step
from .lqr import Lqr, TimeVaryingLqr
from .mpc import Clock, Mpc
from .settings import ControllerSettings
from .support import DisturbanceObserver, attitude_after

_NO_WRENCH = np.zeros(6)
_NO_BLEND = (-inf, _NO_WRENCH)


class Controller:
    """Turns states into wrenches. It is given the time, and `rng` for its exploration.

    `clock` returns seconds of real time. Without it, the MPC solver is never deemed late.
    """

    def __init__(
        self, settings: ControllerSettings, rng: np.random.Generator, *, clock: Clock | None = None
    ) -> None:
        self.settings = settings
        self.body = settings.body
        #: Whether the identifier wants exploration.
        self.excitation_needed = True
        #: Whether the last tracking error was within the bounds that allow exploration.
        self.on_track = True
        self.last: Step | None = None
        #: While true, as in contact with the ground, the disturbance estimate stays as it is.
        self.hold_disturbance = False
        #: The thrusts of the last command, N. None for a vehicle that takes a wrench.
        self.thrusts: Array | None = None
        self.guidance = Guidance(settings)
        self.exploration = Exploration(settings, rng)
        self.observer = DisturbanceObserver()
        self._clock = clock
        # The last wrench without exploration, and `(end, offset)` of a takeover from it.
        self._tracking = _NO_WRENCH
        self._blend = _NO_BLEND
        self.law = _make_law(settings, self.body, self.guidance.first_twist, clock, None)
        self._settled: Reference | None = None
        self._adopt(settings, settings)

    def step(self, time: float, state: State) -> Array:
        """The wrench `[torque, force]` to hold from `time` (s) until the next state."""
        wrench = self.command(time, state)
        self.maintain()
        return wrench

    def command(self, time: float, state: State) -> Array:
        """The urgent half of `step`. A state that is not finite is refused and changes nothing."""
        settings, last = self.settings, self.last
        (position, quaternion), twist = state
        if not isfinite(time + sum(position) + sum(quaternion) + sum(twist)):
            raise InvalidValueError("the time and the state", (time, state), "must be finite")
        reference = self.guidance.reference or self.guidance.begin(time, state)
        wanted = reference.state(time)
        error = dynamics.error_state(wanted, state)
        self.on_track = (
            hypot(error[0], error[1], error[2]) <= settings.max_rotation_error
            and hypot(error[3], error[4], error[5]) <= settings.max_position_error
        )
        if settings.disturbance_enabled and last and time > last.time and not self.hold_disturbance:
            self.observer.observe(
                settings, self.law.inertia, last.state, state, last.wrench, time - last.time
            )

        wrench = self._tracking = self._tracking_wrench(time, reference, state, error)
        if self.exploration.active:
            if self.on_track:
                wanted_now = self.excitation_needed or not settings.exploration_on_demand
                wrench = wrench + self.exploration.draw(wanted_now)
            else:
                self.exploration.level = 0.0
        if self._limited:
            wrench = self.limit(wrench)
        self.last = Step(time, state, wanted, error, wrench)
        return wrench

    def maintain(self) -> None:
        """The half of `step` that can wait until the wrench is on its way: keep the gain fresh."""
        reference = self.guidance.reference
        if self.last is None or reference is None or reference is self._settled:
            return
        time = self.last.time
        reference = self.guidance.reference = reference.from_time(time)
        self._settled = reference if reference.steady else None
        self.law.refresh(time + self._period, reference)

    def set_body(self, body: Body) -> None:
        """Fly with a new estimate. On DesignError the last good design stays."""
        self._redesign(self.settings, self._timed, body)

    def configure(self, settings: ControllerSettings) -> None:
        """Take new settings. On DesignError nothing changes.

        A changed nominal body replaces the estimate until the next one comes.
        """
        old = self.settings
        period = self._period if settings.period == old.period else settings.period
        body = self.body if settings.body == old.body else settings.body
        self._redesign(settings, replace(settings, period=period), body)
        self.guidance.configure(settings, self.last)
        if not settings.disturbance_enabled:
            self.observer = DisturbanceObserver()

    @property
    def period(self) -> float:
        """The period that the gain is designed for."""
        return self._period

    def set_period(self, period: float) -> None:
        """Redesign for the period that the states really have."""
        self._redesign(self.settings, replace(self.settings, period=period), self.body)

    def interrupt(self) -> None:
        """Forget the last step, because the next state does not follow from it."""
        self.last, self._blend = None, _NO_BLEND
        self.exploration.level = 0.0

    def restart(self) -> None:
        """Forget the reference and the disturbance too. The estimate of the body stays."""
        self.interrupt()
        self.guidance.reference = None
        self.observer = DisturbanceObserver()
        self.on_track = True

    def follow(self, target: Reference) -> None:
        """Go over to `target` smoothly, from the last step."""
        if self.last is None:
            raise InvalidValueError("a state", None, "must come before a target")
        self.guidance.follow(target, self.last)

    def safe_command(self, attitude: Vector | None) -> Array:
        """The wrench that carries the weight at `attitude`, or without one none. Sets `thrusts`."""
        if attitude is None or not self.settings.gravity:
            return np.zeros(6)
        wrench = dynamics.hover_wrench(self.law.inertia, self.settings.gravity, attitude)
        # The disturbance estimate carries whatever part of the weight is not yet learnt.
        *torque, _, _, lift = np.nan_to_num(self.disturbance)
        wrench -= [*torque, *np.multiply(lift, dynamics.up_in_body(attitude))]
        return self.limit(wrench)

    @property
    def wanted(self) -> State | None:
        """The reference at the last step."""
        return self.last.wanted if self.last else None

    @property
    def disturbance(self) -> Array:
        """The outside wrench, `[torque in the body frame, force in the world frame]`."""
        return self.observer.estimate

    @property
    def authority(self) -> Array:
        """The acceleration that is left in a level hover: two rows of six, against and along."""
        inertia = self.law.inertia
        load = dynamics.hover_wrench(inertia, self.settings.gravity, (0.0, 0.0, 0.0, 1.0))
        return np.maximum([self._limits + load, self._limits - load], 0.0) / np.diag(inertia)

    @property
    def exploration_level(self) -> float:
        """The share of the exploration that is applied now."""
        return self.exploration.level if self.exploration.active and self.last else 0.0

    @property
    def saturated(self) -> bool:
        """Whether the last wrench asked for was out of reach."""
        return self.last is not None and bool((np.abs(self.last.wrench) >= self._limits).any())

    @property
    def warnings(self) -> dict[str, str]:
        """What is wrong now, by name: a sentence that says what to change."""
        if not self.law.fallback_reason:
            return {}
        message = f"{self.settings.method} falls back to limited LQR"
        return {"fallback": f"{message}: {self.law.fallback_reason}"}

    def limit(self, wrench: Array) -> Array:
        """`wrench` within `wrench_limits`."""
        return np.minimum(np.maximum(wrench, -self._limits), self._limits)

    def _tracking_wrench(
        self, time: float, reference: Reference, state: State, error: Vector
    ) -> Array:
        wrench = self.law.wrench(time, reference, state, error, self._support)
        if self._supported:
            wrench += self._support(state)
        end, offset = self._blend
        if time < end:
            # The fade begins at once, or else a stream of estimates would keep putting it off.
            wrench += min((end - time) / self.settings.blend_time, 1.0) ** 2 * offset
        return wrench

    def _support(self, state: State) -> Array:
        if not self._supported:
            return _NO_WRENCH
        attitude = attitude_after(state, 0.5 * self._period)
        wrench = dynamics.hover_wrench(self.law.inertia, self.settings.gravity, attitude)
        if self.settings.disturbance_enabled:
            wrench -= self.observer.in_body(attitude)
        return wrench

    def _redesign(
        self, settings: ControllerSettings, timed: ControllerSettings, body: Body
    ) -> None:
        last, reference = self.last, self.guidance.reference
        twist = self.law.twist if reference else self.guidance.first_twist
        law = _make_law(timed, body, twist, self._clock, self.law)

        before = self.limit(self._tracking)
        if last and settings.disturbance_enabled:
            self.observer.rebase(law.inertia - self.law.inertia, settings.gravity, last.state)
        self.body, self.law, self._settled, self._blend = body, law, None, _NO_BLEND
        if timed is not self._timed:
            self._adopt(settings, timed)
        if last and reference and settings.blend_time:
            # The difference between the two designs at the last state fades over `blend_time`.
            after = self._tracking_wrench(last.time, reference, last.state, last.error)
            offset = np.where(self.limit(after) == before, 0.0, before - after)
            self._blend = (last.time + settings.blend_time, offset)

    def _adopt(self, settings: ControllerSettings, timed: ControllerSettings) -> None:
        """`timed` is `settings` with the period that the states really have."""
        self.settings, self._timed, self._period = settings, timed, timed.period
        self._limits = np.array(settings.wrench_limits)
        self._limited = bool(np.isfinite(self._limits).any())
        self._supported = bool(settings.gravity or settings.disturbance_enabled)
        self.exploration.configure(timed)


def _make_law(
    settings: ControllerSettings, body: Body, twist: Vector, clock: Clock | None, old: Lqr | None
) -> Lqr:
    inertia = body.generalized_inertia
    if settings.method == "mpc":
        return Mpc(settings, inertia, twist, clock, old)
    return (TimeVaryingLqr if settings.method == "tvlqr" else Lqr)(settings, inertia, twist)
