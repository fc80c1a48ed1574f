"""The loop on the whole model: observe, look past the lateness, apply the law, allocate."""

from math import exp, inf

import numpy as np

from ..arrays import Array, Vector
from ..geometry import State, se3, so3
from ..model import Vehicle, term
from ..reference import Reference
from . import tuning
from .authority import weight
from .belief import Corrections, believe
from .design import Design, design
from .explorer import Explorer
from .guidance import Step
from .lead import FeedForward, Predictor
from .lqr import Lqr
from .mpc import Clock, make_law
from .noise import NoiseMeter
from .observer import StateObserver
from .settings import ControllerSettings

_NO_WRENCH = np.zeros(6)
_NO_BLEND = (-inf, 0.0, _NO_WRENCH)
# The time between rounds of the slow work, and over which `auto` averages the disturbance, s.
_SLOW, _STEADY = 0.1, 0.5
# Each lasting oscillation lowers the bandwidth of `auto` by this factor, down to the second.
_SOFTENING, _SOFTEST = 0.7, 0.3


class ModelLoop:
    """It has the methods of `PaperLoop`."""

    law: Lqr
    _observer: StateObserver
    _predictor: Predictor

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
        self._meter, self._explorer = NoiseMeter(), Explorer(settings, period, rng)
        self._softening = 1.0
        #: The disturbance, averaged: `[torque in the body frame, force in the world frame]`.
        self.disturbance = np.zeros(6)
        self.thrusts: Array | None = None
        # Whether the observer has a state, and whether the commands on their way are known.
        self._seeded = self._flying = self._held = False
        self._sent = np.zeros(vehicle.thrusters.count)
        self._state, self._z = State(), np.zeros(12)
        self._time = self._maintained = self._refreshed = -inf
        # The start, the length and the wrench of a takeover from another design.
        self._blend = _NO_BLEND
        self._before: Array | None = None
        self._adopt(settings, vehicle, period, twist, None, Corrections())

    def _adopt(
        self,
        settings: ControllerSettings,
        vehicle: Vehicle,
        period: float,
        twist: Vector,
        old: Design | None,
        corrections: Corrections,
    ) -> None:
        auto = settings.tuning == "auto"
        belief = believe(vehicle, period, auto, corrections)
        # What a new model accounts for is no longer a disturbance, but no more than was learnt.
        attitude, explained = self._state.pose[1], np.zeros(6)
        if old and self._flying:
            explained = (
                vehicle.passive(se3.AT_REST, attitude)
                + (belief.mixer - old.belief.mixer) @ self._observer.thrusts
            )
            explained -= old.belief.vehicle.passive(se3.AT_REST, attitude)
        steady = _less(self.disturbance, _in_world(explained, attitude))
        load = weight(vehicle) - steady
        # What made a guess oscillate says nothing of the first estimate.
        learnt = old and vehicle.stddev and not old.belief.vehicle.stddev
        softening = 1.0 if learnt else self._softening
        new = design(settings, belief, self._meter.noise, load, softening, old)
        law = make_law(
            settings, belief.inertia, twist, new.problem, self._clock, self.law if old else None
        )

        observer, predictor = (
            StateObserver(belief, new.axis, new.gains, new.first_gains),
            Predictor(belief, new.axis),
        )
        if old:
            observer.continue_from(self._observer)
            observer.disturbance[:] = _less(observer.disturbance, explained)
            predictor.continue_from(
                self._predictor, self._observer.disturbance - observer.disturbance
            )
            # A wrench that lingers would be a disturbance to a loop that is faster than the blend.
            offset = self._blended(self._time) + (self.law.gain - law.gain) @ self._z
            longest = sum(belief.lateness) + period if auto else inf
            self._blend = (self._time, min(settings.blend_time, longest), offset)
        self._settings, self._design, self.law, self.period = settings, new, law, period
        self._observer, self._predictor, self._feed_forward = (
            observer,
            predictor,
            FeedForward(belief),
        )
        self._auto, self.disturbance, self._softening = auto, steady, softening
        self._by_up = _by_up(vehicle)
        self._explorer.corrections = corrections
        self._explorer.configure(settings, new, load)
        self._warn(corrections)

    def _warn(self, corrections: Corrections) -> None:
        belief, self.warnings = self._design.belief, {}
        if lost := self._design.authority.lost:
            self.warnings["authority"] = (
                f"the thrusters have nothing left for {', '.join(lost)}, so the vehicle cannot be "
                "held there: recover it, and check its load and its thrusters"
            )
        gains, late = belief.mobility @ self.law.gain, sum(belief.lateness)
        drag = -np.diag(belief.mobility @ belief.vehicle.slopes(self.law.twist, so3.IDENTITY)[0])
        if margin := tuning.margin_warning(gains, drag, self.period, late, True, self._auto):
            self.warnings["margin"] = margin
        if wrong := [index + 1 for index in corrections.backwards]:
            names = " and ".join(f"thruster {number}" for number in wrong)
            self.warnings["wiring"] = (
                f"wired backwards: {names}. The controller allows for it as far as the bounds "
                "let it: check the wiring and thrusters.directions"
            )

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
        same = settings.vehicle == self._settings.vehicle
        corrections = self._explorer.corrections if same else Corrections()
        self._adopt(settings, vehicle, period, twist, self._design, corrections)

    def take_over(
        self, before: Array, disturbance: Array, last: Step | None, reference: Reference | None
    ) -> None:
        """Go on from another loop's wrench and disturbance."""
        self.disturbance, self._before = disturbance, before if last else None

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
        observer, predictor, elapsed = self._observer, self._predictor, time - self._time
        if self._seeded and self._held <= hold and 0.0 < elapsed < 10.0 * self.period:
            observer.observe(state, elapsed, predictor.acting, hold)
            if not hold:
                self._meter.add(observer.residual)
        else:
            self._seed(state)
        self._time, self._state, self._held = time, state, hold
        z = predictor.ahead(observer.offset + error, observer.disturbance)
        heading = z.tolist()

        base = self._feed_forward.wrench(time, reference)
        up = None
        if self._by_up is not None:
            level = self._feed_forward.up
            up = so3.rotate(so3.exp((-heading[0], -heading[1], -heading[2])), level)
            base = base - self._by_up.dot((up[0] - level[0], up[1] - level[1], up[2] - level[2]))
        wrench = base - (observer.disturbance if self._auto else self._cancelled(state))
        drawn, preferred = self._explorer.draw(explore), None
        if drawn:
            offset, push, preferred = drawn
            wrench += push
            if offset is not None:
                z = z - offset
                extra = self._feed_forward.beside(offset[6:].tolist())
                base = base + extra
                wrench += extra
        if time < self._blend[0] + self._blend[1]:
            wrench += self._blended(time)
        self._z = z = self._design.within_reach(z)
        self._spent = wrench
        wrench = wrench + self.law.feedback(
            time + self._design.belief.lateness.delay, reference, z, self._load
        )
        if self._before is not None:
            self._blend = (time, self._settings.blend_time, self._before - wrench)
            self._before = None
            wrench += self._blended(time)

        wrench = self._allocated(wrench, up, preferred)
        if not self._flying:
            observer.thrusts[:], self._flying = self._sent, True
            predictor.fill(self._sent, wrench - base)
        predictor.add(self._sent, wrench - base)
        if hold:
            self._explorer.interrupt()
        else:
            self._explorer.watch(time, state, self._sent, heading, self.saturated)
        return wrench

    def _seed(self, state: State) -> None:
        if not self._flying:
            self._predictor.fill(self._sent, -self._in_body(state))
            self._observer.disturbance[:] = self._in_body(state)
            self._observer.eagerness = 1.0
        self._observer.seed(state)
        self._seeded = True

    def _load(self, states: list[State]) -> Array:
        """For `mpc`: the present wrench beside the feedback, changing as the feed-forward does."""
        twists = np.array([state.twist for state in states])
        attitudes = np.array([state.pose[1] for state in states[:-1]])
        rates = np.diff(twists, axis=0) / self.period
        needed = self._design.belief.vehicle.needed(twists[:-1], rates, attitudes)
        return self._spent + needed - needed[0]

    def _allocated(self, wrench: Array, up: Vector | None, preferred: Array | None) -> Array:
        allocator = self._design.allocator
        self._sent = allocator.thrusts(wrench, up, preferred)
        if self._settings.vehicle.thrusters.takes_wrench:
            return self._sent
        self.thrusts = self._sent
        return allocator.mixer.dot(self._sent)

    def _blended(self, time: float) -> Array:
        start, length, offset = self._blend
        if not start <= time < start + length:
            return _NO_WRENCH
        return (1.0 - (time - start) / length) ** 2 * offset

    def _cancelled(self, state: State) -> Array:
        return self._in_body(state) if self._settings.disturbance_enabled else _NO_WRENCH

    def _in_body(self, state: State) -> Array:
        return _in_world(self.disturbance, so3.conjugate(state.pose[1]))

    def refresh(self, time: float, reference: Reference) -> None:
        """Have the gain follow the reference: at once if it has come to stay."""
        if reference.steady or not 0.0 <= time - self._refreshed < _SLOW:
            self._refreshed = time
            self.law.refresh(time + self.period, reference)

    def maintain(self, time: float, reference: Reference) -> bool:
        """The slow work. Returns whether what it measured calls for a new design."""
        elapsed = time - self._maintained
        if 0.0 <= elapsed < _SLOW:
            return False
        self._maintained, elapsed, settings = time, min(abs(elapsed), _STEADY), self._settings
        if not self._held and (self._auto or settings.disturbance_enabled):
            seen = _in_world(self._observer.disturbance, self._state.pose[1])
            share = 1.0 - exp(
                -elapsed / (_STEADY if self._auto else settings.disturbance_time_constant)
            )
            self.disturbance = self.disturbance + share * (seen - self.disturbance)
            if not self._auto:
                bound = settings.disturbance_max_acceleration * np.diag(self.law.inertia)
                self.disturbance = np.clip(self.disturbance, -bound, bound)
        return self._explorer.has_news(elapsed) | self._meter.has_changed(self.period)

    def soften(self) -> None:
        """Have the next design of `auto` answer an oscillation."""
        self._softening = max(self._softening * _SOFTENING, _SOFTEST)

    def interrupt(self) -> None:
        """The next state does not follow from the last."""
        self._seeded, self._blend, self._z = False, _NO_BLEND, np.zeros(12)
        self._explorer.interrupt()

    def forget_disturbance(self) -> None:
        """Start its estimate again."""
        self.disturbance, self._flying = np.zeros(6), False

    def set_disturbance(self, disturbance: Array) -> None:
        """Replace its estimate."""
        self.disturbance = disturbance
        self._observer.disturbance[:] = self._in_body(self._state)

    def safe_command(self, wrench: Array, up: Vector | None) -> Array:
        """The wrench nearest to `wrench` that the thrusters can give."""
        self._flying = self._seeded = False
        return self._allocated(wrench, up, None)

    def weight(self, attitude: Vector) -> Array:
        """The wrench that carries the weight. In water, the vehicle is left to right itself."""
        wrench = -self._design.belief.vehicle.passive(se3.AT_REST, attitude)
        if self._design.belief.vehicle.medium == "water":
            wrench[:3] = 0.0
        return wrench

    @property
    def authority(self) -> Array:
        """The acceleration that is left in a level hover, against and along each axis."""
        return self._design.authority.reach / np.diag(self.law.inertia)

    @property
    def exploration_level(self) -> float:
        """The share of the exploration that is applied."""
        return self._explorer.level

    @property
    def planned(self) -> Array:
        """The twist that the exploration plans."""
        return self._explorer.planned

    @property
    def saturated(self) -> bool:
        """Whether the last wrench was out of reach."""
        return self._design.allocator.saturated


def _by_up(vehicle: Vehicle) -> Array | None:
    """The passive wrench's derivative by the world's z axis in the body frame."""
    by_attitude = vehicle.dynamics.matrices.get(term.attitude)
    return by_attitude[:, 6:] if vehicle.gravity and by_attitude is not None else None


def _in_world(wrench: Array, attitude: Vector) -> Array:
    """The torque as it is, and the force turned by `attitude`."""
    values = wrench.tolist()
    return np.array([*values[:3], *so3.rotate(attitude, values[3:])])


def _less(disturbance: Array, explained: Array) -> Array:
    return np.clip(
        disturbance - explained, np.minimum(disturbance, 0.0), np.maximum(disturbance, 0.0)
    )
