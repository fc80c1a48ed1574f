"""A planned trajectory, interpolated through its points."""

from bisect import bisect_right

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from ..arrays import Array
from ..errors import InvalidValueError
from ..geometry import Pose, State, so3
from .base import Reference
from .quintic import HERMITE, Knot, Quintic, basis, chart_point, in_chart
from .shapes import hold
from .transition import MotionLimits, Transition

_CACHED_SEGMENTS = 512
# Points closer in time than this, s, are samples of a motion rather than places to visit.
_DENSE = 0.25
# Takes a segment's ends to its values at the phases where an overshoot is looked for.
_SAMPLED = basis(np.linspace(0.0, 1.0, 33)) @ HERMITE
# With no acceleration at its ends, a quintic is monotone up to this multiple of its mean slope.
_STEEPEST = 2.0


class Waypoints(Reference):
    """Quintic segments through timed poses, twice differentiable, ending in a held pose.

    `velocities` and `accelerations` are rows `[angular, linear]` in the world frame. Those left
    out come from a cubic spline. Between points that are 0.25 s or more apart they are tamed, so
    that no coordinate overshoots, and without velocities such an end is at rest. After the last
    point the motion brakes within `limits` and returns there. Likewise it waits at the first
    point, and takes a run-up if that has a velocity.
    """

    def __init__(
        self,
        times: Array,
        poses: list[Pose],
        velocities: Array | None,
        accelerations: Array | None,
        limits: MotionLimits,
    ) -> None:
        times = np.asarray(times, dtype=float)
        _check(times, poses, velocities, accelerations)
        poses = [Pose(position, so3.normalized(quaternion)) for position, quaternion in poses]
        attitudes = Rotation.from_quat([pose.quaternion_xyzw for pose in poses])
        rates = _completed(times, poses, attitudes, velocities, accelerations)
        for rate in rates:
            rate[:, :3] = attitudes.apply(rate[:, :3], inverse=True)
        self._times = times.tolist()
        self._knots = [Knot(*knot) for knot in zip(poses, *rates)]
        self._segments: dict[int, Quintic] = {}
        self._ending = Transition(self._knots[-1], hold(poses[-1]), self._times[-1], limits)
        # The run-up is an ending played backwards.
        backwards = self._knots[0]._replace(velocity=-self._knots[0].velocity)
        self._run_up = Transition(backwards, hold(poses[0]), 0.0, limits)

    def state(self, time: float) -> State:
        if time >= self._times[-1]:
            return self._ending.state(time)
        index = bisect_right(self._times, time) - 1
        if index < 0:
            pose, twist = self._run_up.state(self._times[0] - time)
            return State(pose, tuple(-value for value in twist))
        if index not in self._segments:
            if len(self._segments) >= _CACHED_SEGMENTS:
                self._segments.clear()
            self._segments[index] = self._segment(index)
        base = State(self._knots[index].pose)
        return self._segments[index].applied_to(base, time - self._times[index])

    def from_time(self, time: float) -> Reference:
        return self._ending.from_time(time) if time >= self._times[-1] else self

    def _segment(self, index: int) -> Quintic:
        first, last = self._knots[index : index + 2]
        return Quintic(
            in_chart(np.zeros(6), first.velocity, first.acceleration),
            in_chart(chart_point(first.pose, last.pose), last.velocity, last.acceleration),
            self._times[index + 1] - self._times[index],
        )


def _check(times: Array, poses: list[Pose], *rates: Array | None) -> None:
    if not poses:
        raise InvalidValueError("the trajectory", [], "must have at least one point")
    if times.shape != (len(poses),):
        raise InvalidValueError("the trajectory's times", times.shape, "must be one for each point")
    if not np.isfinite(times).all():
        raise InvalidValueError("time_from_start", times[~np.isfinite(times)][0], "must be finite")
    if (unordered := np.flatnonzero(np.diff(times) < 1e-6)).size:
        index = unordered[0]
        requirement = f"must increase, but point {index + 1} is not after point {index}"
        raise InvalidValueError("time_from_start", times[index : index + 2] - times[0], requirement)
    positions = [pose.position for pose in poses]
    names = ("positions", "velocities", "accelerations")
    for name, rows, width in zip(names, (positions, *rates), (3, 6, 6)):
        if rows is None:
            continue
        name, values = f"the trajectory's {name}", np.asarray(rows, dtype=float)
        if values.shape != (len(poses), width):
            raise InvalidValueError(name, values.shape, f"must be {width} numbers for each point")
        if (bad := ~(np.abs(values) < 1e9)).any():
            raise InvalidValueError(name, values[bad][0], "must be finite and below 1e9")


def _completed(
    times: Array,
    poses: list[Pose],
    attitudes: Rotation,
    velocities: Array | None,
    accelerations: Array | None,
) -> tuple[Array, Array]:
    """World-frame velocities and accelerations, with the missing ones estimated."""
    if len(poses) == 1:
        return np.zeros((1, 6)), np.zeros((1, 6))
    turns = (attitudes[1:] * attitudes[:-1].inv()).as_rotvec()
    turned = np.vstack([np.zeros(3), np.cumsum(turns, axis=0)])
    path = np.hstack([turned, np.array([pose.position for pose in poses])])
    if velocities is None:
        ends = ["not-a-knot" if gap < _DENSE else "clamped" for gap in np.diff(times)[[0, -1]]]
        spline = CubicSpline(times, path, bc_type=ends)
        first, second = spline(times, 1), spline(times, 2)
    else:
        first, second = np.array(velocities, dtype=float), CubicSpline(times, velocities)(times, 1)
    if accelerations is not None:
        return first, np.array(accelerations, dtype=float)
    _tame(np.diff(times), np.diff(path, axis=0), first, second, velocities is None)
    return first, second


def _tame(spans: Array, moves: Array, first: Array, second: Array, first_is_free: bool) -> None:
    """Change the derivatives in place at the ends of each sparse segment that overshoots."""
    slopes = np.pad(moves / spans[:, None], ((1, 1), (0, 0)), mode="edge")
    low = _STEEPEST * np.minimum(np.maximum(slopes[:-1], slopes[1:]), 0.0)
    high = _STEEPEST * np.maximum(np.minimum(slopes[:-1], slopes[1:]), 0.0)
    calm = np.clip(first, low, high)
    # A given velocity that leads beyond its neighbour is meant to.
    can_change = first_is_free | (calm == first)
    sparse = np.flatnonzero(spans >= _DENSE)
    span, move = spans[sparse, None], moves[sparse]
    while True:
        ends = [
            (value, span * first[at], span**2 * second[at])
            for value, at in ((0.0 * move, sparse), (move, sparse + 1))
        ]
        values = np.tensordot(_SAMPLED, np.concatenate(ends), 1)
        beyond = np.abs(values - 0.5 * move).max(axis=0) > 0.5 * np.abs(move) + 1e-9
        beyond &= can_change[sparse] & can_change[sparse + 1]
        changed = np.zeros(first.shape, dtype=bool)
        changed[sparse] |= beyond
        changed[sparse + 1] |= beyond
        changed &= (first != calm) | (second != 0.0)
        if not changed.any():
            return
        first[changed], second[changed] = calm[changed], 0.0
