"""A smooth way from any state onto any reference."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..geometry import Pose, State, se3, so3
from .base import Reference
from .quintic import HERMITE, Knot, Quintic, basis, chart_point, in_chart
from .shapes import hold

_SHORTEST = 0.1
# The durations tried, as multiples of one that is too short.
_STRETCHES = np.geomspace(1.0, 6.0, 30)
# The peaks are only sampled, so aim a little below each limit.
_PHASES, _MARGIN = np.linspace(0.0, 1.0, 41), 0.99
_BASES = np.array([basis(_PHASES, order) for order in range(3)])
# Each takes a start's value, first and second derivative to polynomial coefficients. `_ARRIVE` ends
# at rest at zero. `_BRAKE` ends at rest wherever the least jerk takes it, which is `_STOP`.
_STOP = np.array([1.0, 1 / 2, 1 / 12])
_ARRIVE = HERMITE[:, :3]
_BRAKE = _ARRIVE + np.outer(HERMITE[:, 3], _STOP)
_AT_REST = np.zeros((3, 6))
# How far a recovery, or a move that takes its time, may swing off its line, rad and m.
_NARROW = np.array([0.1, 0.1])


class MotionLimits(NamedTuple):
    """Bounds on the norms of velocity and acceleration, each as `(angular, linear)`."""

    speed: tuple[float, float]
    acceleration: tuple[float, float]


class Transition(Reference):
    """`target`, plus an offset that starts at `origin` and dies away within `limits`.

    Onto a held pose this is the move to a goal. An offset that changes too fast, or would swing
    wide, is brought to rest first. A recovery does that at once, at the decelerations `braking`.
    """

    def __init__(
        self,
        origin: Knot,
        target: Reference,
        start: float,
        limits: MotionLimits,
        braking: tuple[float, float] | None = None,
    ) -> None:
        point, velocity, acceleration = _offset(origin, Knot.on(target, start))
        self._target = target
        self._start = self._stopped = start
        first, duration, fits = _plan(in_chart(point, velocity, acceleration), _ARRIVE, limits)
        is_early = start + duration < target.due
        swing = np.square(limits.speed) / limits.acceleration
        duration = max(duration, target.due - start)
        if not fits or _must_brake(
            first, duration, limits, _NARROW if braking or is_early else swing
        ):
            if braking and not acceleration.any():
                acceleration = _against(velocity, braking, limits)
            firm = MotionLimits(limits.speed, braking or limits.acceleration)
            self._braking, self._braking_from = (
                _to_rest(velocity, acceleration, firm),
                point.tolist(),
            )
            self._stopped += self._braking.duration
            stop = chart_point(Pose(), self._braked(State(), self._braking.duration).pose)
            first, duration, _ = _plan(np.vstack([stop, _AT_REST[1:]]), _ARRIVE, limits)
            duration = max(duration, target.due - self._stopped)
        self._arriving = Quintic(first, _AT_REST, duration)
        self.end = self._stopped + duration

    def state(self, time: float) -> State:
        base = self._target.state(time)
        if time >= self.end:
            return base
        time = max(time, self._start)
        if time < self._stopped:
            return self._braked(base, time - self._start)
        return self._arriving.applied_to(base, time - self._stopped)

    def from_time(self, time: float) -> Reference:
        return self._target.from_time(time) if time >= self.end else self

    def destination(self) -> Reference:
        return self._target

    def _braked(self, base: State, elapsed: float) -> State:
        """Braking has its own chart around the first offset, so that a spin keeps its axis."""
        (position, quaternion), twist = base
        turn = so3.exp(self._braking_from[:3])
        position = tuple(a + b for a, b in zip(position, self._braking_from[3:]))
        pose = Pose(position, so3.multiply(quaternion, turn))
        twist = se3.rotate_twist(so3.conjugate(turn), twist)
        return self._braking.applied_to(State(pose, twist), elapsed)


class Braking(Reference):
    """From `origin` to rest within `limits`, wherever that is, and then held there."""

    def __init__(self, origin: Knot, start: float, limits: MotionLimits) -> None:
        self._origin, self._start = State(origin.pose), start
        self._way = _to_rest(origin.velocity, origin.acceleration, limits)
        self.end = start + self._way.duration
        self._target = hold(self._way.applied_to(self._origin, self._way.duration).pose)

    def state(self, time: float) -> State:
        if time >= self.end:
            return self._target.state(time)
        return self._way.applied_to(self._origin, max(time - self._start, 0.0))

    def from_time(self, time: float) -> Reference:
        return self._target if time >= self.end else self

    def destination(self) -> Reference:
        return self._target


def _to_rest(velocity: Array, acceleration: Array, limits: MotionLimits) -> Quintic:
    """The quickest stop from the origin of the chart."""
    first, duration, _ = _plan(np.array([np.zeros(6), velocity, acceleration]), _BRAKE, limits)
    return Quintic(first, np.vstack([_STOP @ _in_phase(first, duration), _AT_REST[1:]]), duration)


def _against(velocity: Array, braking: tuple[float, float], limits: MotionLimits) -> Array:
    """A deceleration to begin with, where `braking` is firmer than the limits.

    Both halves stop together, so the one that needs less time brakes less.
    """
    duration = max((_norms(velocity) / braking).max(), _SHORTEST)
    return -0.75 * velocity / duration * np.greater(braking, limits.acceleration).repeat(3)


def _offset(origin: Knot, base: Knot) -> tuple[Array, Array, Array]:
    """The chart point that takes `base` to `origin`, and its rates in the frames of a knot."""
    body_from_base = se3.between(origin.pose, base.pose)[1]
    spin = so3.rotate(body_from_base, base.velocity[:3])
    velocity = origin.velocity - [*spin, *base.velocity[3:]]
    spin_rate = np.subtract(
        so3.rotate(body_from_base, base.acceleration[:3]), so3.cross(velocity[:3], spin)
    )
    acceleration = origin.acceleration - [*spin_rate, *base.acceleration[3:]]
    return chart_point(base.pose, origin.pose), velocity, acceleration


def _in_phase(offset: Array, duration: float | Array) -> Array:
    """`offset` with its derivatives taken over the phase, which runs from 0 to 1."""
    return offset * duration ** np.arange(3)[:, None]


def _norms(rows: Array) -> Array:
    """The angular and the linear norm. Maps shape (..., 6) to (..., 2)."""
    return np.sqrt(rows**2 @ np.repeat(np.eye(2), 3, axis=0))


def _plan(offset: Array, shape: Array, limits: MotionLimits) -> tuple[Array, float, bool]:
    """The start and duration of the quickest polynomial of this shape, and whether it fits."""
    if not offset.any():
        return offset, _SHORTEST, True
    duration, fits = _shortest_duration(offset, shape, limits)
    if not fits:
        # Carrying the present acceleration on would break a limit: let it step instead.
        offset = offset * [[1.0], [1.0], [0.0]]
        duration, fits = _shortest_duration(offset, shape, limits)
    return offset, duration, fits


def _shortest_duration(offset: Array, shape: Array, limits: MotionLimits) -> tuple[float, bool]:
    """The shortest duration within the limits and True, or else the best one and False."""
    (distance, speed, _), bounds = _norms(offset), np.array(limits)
    too_short = [distance / bounds[0], np.sqrt(distance / bounds[1]), speed / bounds[1]]
    durations = max(np.max(too_short), _SHORTEST) * _STRETCHES[:, None, None]
    ends = _in_phase(offset, durations)
    value, rate, second = (_BASES[k] @ shape @ ends / durations**k for k in range(3))
    norms = _norms(np.array([rate, second]))
    # Off its own axis a rotation vector φ bends, by less than |φ̇| |φ × φ̇| / 5.
    swept = np.linalg.norm(so3.cross(value.T[:3], rate.T[:3]), axis=0).T
    norms[1, ..., 0] += 0.2 * norms[0, ..., 0] * swept
    # A motion that starts beyond a limit can only be asked not to go further beyond it.
    allowed = np.maximum(_MARGIN * bounds, _norms(offset[1:]) * (1.0 + 1e-9))
    excess = (norms.max(axis=2) / allowed[:, None]).max(axis=(0, 2))
    best = np.argmin(np.maximum(excess, 1.0))
    return durations[best].item(), bool(excess[best] <= 1.0)


def _must_brake(offset: Array, duration: float, limits: MotionLimits, swing: Array) -> bool:
    """Whether the direct way starts too fast, or strays further than `swing` from its line."""
    if (_norms(offset[1]) > limits.speed).any():
        return True
    path = (_BASES[0] @ _ARRIVE @ _in_phase(offset, duration)).reshape(-1, 2, 3)
    line = offset[0].reshape(2, 3)
    along = (path * line).sum(axis=2) / np.maximum(_norms(offset[0]) ** 2, 1e-30)
    strayed = np.linalg.norm(path - np.clip(along, 0.0, 1.0)[..., None] * line, axis=2)
    return bool((strayed > swing).any())
