"""The paper's loop, for a bare body and set weights: `u = clip(u_d + K x + support + γ)`."""

from math import inf

import numpy as np

from ..arrays import Array, Vector
from ..geometry import State, so3
from ..model import Vehicle, dynamics
from ..reference import Reference
from .exploration import Exploration
from .guidance import Step
from .lqr import Lqr, paper_problem
from .mpc import Clock, make_law
from .settings import ControllerSettings
from .support import DisturbanceObserver, attitude_after
from .tuning import margin_warning

_NO_WRENCH = np.zeros(6)
_NO_BLEND = (-inf, _NO_WRENCH)


class PaperLoop:
    """It believes each state as it is, and takes the wrench to act at once."""

    law: Lqr
    thrusts = None
    #: The twist that the exploration plans.
    planned = _NO_WRENCH

    def __init__(
        self,
        settings: ControllerSettings,
        vehicle: Vehicle,
        period: float,
        twist: Vector,
        rng: np.random.Generator,
        clock: Clock | None,
    ) -> None:
        self._clock = clock
        self._exploration = Exploration(settings, period, rng)
        self._observer = DisturbanceObserver()
        # The last wrench, without and with exploration.
        self._tracking = self._sent = _NO_WRENCH
        # `(end, offset)` of a takeover from it.
        self._blend = _NO_BLEND
        self._held = False
        self._adopt(settings, vehicle, period, twist, None)

    def redesign(
        self,
        settings: ControllerSettings,
        vehicle: Vehicle,
        period: float,
        twist: Vector,
        last: Step | None,
        reference: Reference | None,
    ) -> None:
        """On DesignError nothing changes."""
        old, before = self.law, self._limit(self._tracking)
        self._adopt(settings, vehicle, period, twist, old)
        if not settings.disturbance_enabled:
            self._observer = DisturbanceObserver()
        elif last:
            self._observer.rebase(self.law.inertia - old.inertia, settings.gravity, last.state)
        self.take_over(before, self.disturbance, last, reference)

    def take_over(
        self, before: Array, disturbance: Array, last: Step | None, reference: Reference | None
    ) -> None:
        """The difference from the wrench `before`, at the last state, fades over `blend_time`."""
        self._blend = _NO_BLEND
        if self._settings.disturbance_enabled:
            self._observer.estimate = disturbance
        if last and reference and self._settings.blend_time:
            after = self._tracking_wrench(last.time, reference, last.state, last.error)
            offset = np.where(self._limit(after) == before, 0.0, before - after)
            self._blend = (last.time + self._settings.blend_time, offset)

    def _adopt(
        self,
        settings: ControllerSettings,
        vehicle: Vehicle,
        period: float,
        twist: Vector,
        old: Lqr | None,
    ) -> None:
        inertia = vehicle.generalized_inertia
        problem = paper_problem(settings, inertia, period)
        self.law = make_law(settings, inertia, twist, problem, self._clock, old)
        self._settings, self.period = settings, period
        self._low, self._high = problem.low, problem.high
        self._limited = bool(np.isfinite([problem.low, problem.high]).any())
        self._supported = bool(settings.gravity or settings.disturbance_enabled)
        self._exploration.configure(settings, period)
        late = max(vehicle.delay, 0.0) + vehicle.lag + vehicle.twist_lag
        gains = np.linalg.solve(inertia, self.law.gain)
        margin = margin_warning(gains, np.zeros(6), period, late, False, False)
        self.warnings = {"margin": margin} if margin else {}

    def command(
        self,
        time: float,
        state: State,
        reference: Reference,
        error: Vector,
        last: Step | None,
        explore: bool | None,
        hold: bool,
    ) -> Array:
        """`explore` is None where the exploration has to stop at once."""
        if self._settings.disturbance_enabled:
            if last and time > last.time and not (hold or self._held):
                self._observer.observe(
                    self._settings,
                    self.law.inertia,
                    last.state,
                    state,
                    last.wrench,
                    time - last.time,
                )
            self._held = hold
        wrench = self._tracking = self._tracking_wrench(time, reference, state, error)
        if self._exploration.active:
            if explore is None:
                self._exploration.level = 0.0
            else:
                wrench = wrench + self._exploration.draw(explore)
        if self._limited:
            wrench = self._limit(wrench)
        self._sent = wrench
        return wrench

    def refresh(self, time: float, reference: Reference) -> None:
        """Have the gain follow the reference."""
        self.law.refresh(time + self.period, reference)

    def maintain(self, time: float, reference: Reference) -> bool:
        """There is nothing to measure here, so there is never a new design."""
        return False

    def soften(self) -> None:
        """Weights that are set stay as they are."""

    def interrupt(self) -> None:
        """The next state does not follow from the last."""
        self._blend, self._exploration.level = _NO_BLEND, 0.0

    def forget_disturbance(self) -> None:
        """Start its estimate again."""
        self._observer = DisturbanceObserver()

    def set_disturbance(self, disturbance: Array) -> None:
        """Replace its estimate."""
        self._observer.estimate = disturbance

    def safe_command(self, wrench: Array, up: Vector | None) -> Array:
        """`wrench` within the limits."""
        return self._limit(wrench)

    def weight(self, attitude: Vector) -> Array:
        """The wrench that carries the weight."""
        return dynamics.hover_wrench(self.law.inertia, self._settings.gravity, attitude)

    @property
    def disturbance(self) -> Array:
        """`[torque in the body frame, force in the world frame]`."""
        return self._observer.estimate

    @property
    def authority(self) -> Array:
        """The acceleration that is left in a level hover, against and along each axis."""
        load = self.weight(so3.IDENTITY)
        return np.maximum([load - self._low, self._high - load], 0.0) / np.diag(self.law.inertia)

    @property
    def exploration_level(self) -> float:
        """The share of the exploration that is applied."""
        return self._exploration.level if self._exploration.active else 0.0

    @property
    def saturated(self) -> bool:
        """Whether the last wrench was at a limit."""
        return bool(((self._sent <= self._low) | (self._sent >= self._high)).any())

    def _limit(self, wrench: Array) -> Array:
        return np.minimum(np.maximum(wrench, self._low), self._high)

    def _tracking_wrench(
        self, time: float, reference: Reference, state: State, error: Vector
    ) -> Array:
        wrench = self.law.wrench(time, reference, state, error, self._support)
        if self._supported:
            wrench += self._support(state)
        end, offset = self._blend
        if time < end:
            # The fade begins at once, or else a stream of estimates would keep putting it off.
            wrench += min((end - time) / self._settings.blend_time, 1.0) ** 2 * offset
        return wrench

    def _support(self, state: State) -> Array:
        if not self._supported:
            return _NO_WRENCH
        attitude = attitude_after(state, 0.5 * self.period)
        wrench = self.weight(attitude)
        if self._settings.disturbance_enabled:
            wrench -= self._observer.in_body(attitude)
        return wrench
