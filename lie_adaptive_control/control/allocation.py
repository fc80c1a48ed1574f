"""From a wrench to thrusts: the least effort that gives it, within each thruster's bounds."""

from math import sqrt

import numpy as np
from scipy.linalg.lapack import dgels

from ..arrays import Array, Vector

# The weights of the errors in attitude, in the force that carries the weight, and in the rest,
# against an effort of weight 1. Each gives way to the next by its squared ratio, 1e-3 or less.
_ATTITUDE, _WEIGHT, _REST = 1e6, 3e4, 1e3


class Allocator:
    """Minimises `|u - preferred|` among the `low <= u <= high` that come closest to a wrench.

    Closest means: the angular acceleration first, which for a rigid body is the torque about the
    centre of mass; then the force against gravity; then the other forces.
    """

    def __init__(self, mixer: Array, low: Array, high: Array, inertia: Array) -> None:
        self.mixer, self.low, self.high = mixer, low, high
        #: Whether the last wrench was out of reach.
        self.saturated = False
        count = mixer.shape[1]
        mass = np.trace(inertia[3:, 3:]) / 3.0
        turning = np.linalg.inv(inertia)[:3]
        radius = sqrt(3.0 / (mass * np.trace(turning[:, :3])))
        # Takes a wrench to accelerations that are all in m/s^2.
        self._scale = np.vstack([radius * turning, np.eye(6)[3:] / mass])
        scaled = self._scale @ mixer
        self._effort = float(np.median(np.linalg.norm(scaled, axis=0))) or 1.0
        self._rows = np.zeros((7, 6))
        self._rows[:6] = np.repeat([_ATTITUDE, _REST], 3)[:, None] * self._scale
        self._stack = np.vstack([self._rows @ mixer, self._effort * np.eye(count)])
        self.spans = bool(np.linalg.matrix_rank(scaled, 1e-6 * self._effort) == 6)
        self.inverse = np.linalg.pinv(scaled) @ self._scale
        #: Projects thrusts on the combinations that cancel.
        self.null_space = np.eye(count) - self.inverse @ mixer
        self._bounds = list(zip(low.tolist(), high.tolist()))
        self._start = np.clip(0.0, low, high)

    def thrusts(
        self, wrench: Array, up: Vector | None = None, preferred: Array | None = None
    ) -> Array:
        """`up` is the direction against gravity in the body frame, if there is any."""
        thrusts = self.inverse.dot(wrench)
        if preferred is not None:
            thrusts += self.null_space.dot(preferred)
        if self.spans:
            for thrust, (low, high) in zip(thrusts.tolist(), self._bounds):
                if not low <= thrust <= high:
                    break
            else:
                self.saturated, self._start = False, thrusts
                return thrusts
        if not np.isfinite(thrusts).all():
            return np.full_like(thrusts, np.nan)
        self._rows[6] = 0.0 if up is None else _WEIGHT * np.dot(up, self._scale[3:])
        self._stack[6] = self._rows[6].dot(self.mixer)
        target = np.zeros(len(self._stack))
        target[:7] = self._rows.dot(wrench)
        if preferred is not None:
            target[7:] = self._effort * preferred
        thrusts = bounded_least_squares(self._stack, target, self.low, self.high, self._start)
        missed = self._scale.dot(self.mixer.dot(thrusts) - wrench)
        self.saturated = bool(
            missed.dot(missed) > (1e-3 * self._effort) ** 2 * thrusts.dot(thrusts)
        )
        self._start = thrusts
        return thrusts

    @np.errstate(over="ignore", invalid="ignore")  # Bounds near the largest float are no bounds.
    def reach(self, load: Array, direction: Array) -> float:
        """The largest s for which `load + s direction` is within reach; negative if none is."""
        along = self._scale @ direction
        length = np.linalg.norm(along)
        along /= length
        finite = np.abs(np.concatenate([self.low, self.high, self.inverse @ load]))
        far = 1e2 * self._effort * len(self.low) * finite[np.isfinite(finite)].max() or 1.0
        across = _ATTITUDE * (np.eye(6) - np.outer(along, along)) @ self._scale
        rows = np.vstack([across, 1e2 * along @ self._scale])
        stack = np.vstack([rows @ self.mixer, self._stack[7:]])
        target = np.zeros(len(stack))
        target[:7] = rows @ (load + far / length * direction)
        start = np.clip(self.inverse @ load, self.low, self.high)
        thrusts = bounded_least_squares(stack, target, self.low, self.high, start)
        gained = self._scale @ (self.mixer @ thrusts - load)
        reached = float(along @ gained)
        if np.linalg.norm(gained - reached * along) > 1e-6 * far:
            return -np.inf
        if abs(reached) < 1e-6 * far:
            return 0.0
        return np.inf if reached > 0.9 * far else float(reached / length)


def bounded_least_squares(
    matrix: Array, target: Array, low: Array, high: Array, start: Array
) -> Array:
    """Minimises `|matrix @ u - target|` by an active set, from a `start` within the bounds.

    It works on the matrix itself, by QR: weights this far apart do not survive being squared.
    Every iterate is within the bounds and better than the last, so the result is always usable.
    """
    point = start.copy()
    lows, highs = low.tolist(), high.tolist()
    # -1 or 1 for a variable that is held at its lower or upper bound.
    held = [-1 if u <= a else int(u >= b) for u, a, b in zip(point.tolist(), lows, highs)]
    freed = -1
    for _ in range(4 * len(held)):
        free = [index for index, side in enumerate(held) if not side]
        if free:
            step = dgels(matrix[:, free], target - matrix.dot(point))[1].tolist()
            values, share, blocking, side = point.tolist(), 1.0, -1, 0
            for index, change in zip(free, step):
                room = (highs[index] if change > 0.0 else lows[index]) - values[index]
                if abs(room) < share * abs(change):
                    share, blocking, side = room / change, index, 1 if change > 0.0 else -1
            for index, change in zip(free, step):
                values[index] = min(max(values[index] + share * change, lows[index]), highs[index])
            if side:
                values[blocking], held[blocking] = (highs if side > 0 else lows)[blocking], side
            point = np.array(values)
            if side and blocking == freed and share == 0.0:  # Its pull was rounding.
                break
            if side:
                continue
        slopes = (matrix.dot(point) - target).dot(matrix).tolist()
        pulls = [s * side if a < b else 0.0 for s, side, a, b in zip(slopes, held, lows, highs)]
        if max(pulls) <= 0.0:
            break
        freed = pulls.index(max(pulls))
        held[freed] = 0
    return point
