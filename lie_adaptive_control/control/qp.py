"""Box-constrained quadratic programs, by an active-set method with projected searches.

It follows Moré and Toraldo, "Algorithms for Bound Constrained Quadratic Programming Problems",
1989: many bounds can join or leave the working set in one step. The cost never rises, and bounds
leave only at the minimum of a face, so no face is visited twice and the solution is exact.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from ..arrays import Array
from ..errors import DesignError

# The solver reads no clock, so this bounds its time: factorisations for each variable.
_MOST_STEPS = 3
# A multiplier counts as negative from this share of the terms that it is the sum of.
_ROUNDING = 1e-12
_LENGTHS = 0.5 ** np.arange(8)


class BoxQp:
    """Minimises `z' H z / 2 + g' z` within bounds, starting from the last solution.

    H is positive definite. Between calls the problem is taken to move on by `shift` variables, as
    an MPC horizon does.
    """

    def __init__(self, size: int, shift: int) -> None:
        index = np.arange(size)
        self._later = np.where(index + shift < size, index + shift, index)
        self._start = np.zeros(size)
        # -1 for a variable that rests on its lower bound, and 1 on its upper.
        self._sides = np.zeros(size)

    def solve(self, hessian: Array, gradient: Array, lower: Array, upper: Array) -> Array:
        """The minimiser. Raises DesignError if the solver does not find it."""
        start = np.where(self._sides < 0, lower, np.where(self._sides > 0, upper, self._start))
        start = np.clip(np.where(np.isfinite(start), start, 0.0), lower, upper)
        self._start[:] = self._sides[:] = 0.0
        with np.errstate(all="ignore"):
            z = _minimise(hessian, gradient, lower, upper, start)
        self._start = z[self._later]
        self._sides = (1.0 * (z >= upper) - (z <= lower))[self._later]
        return z


def _minimise(hessian: Array, gradient: Array, lower: Array, upper: Array, z: Array) -> Array:
    held = (z <= lower) | (z >= upper)
    slope = hessian.dot(z) + gradient
    if not (np.isfinite(slope).all() and (lower <= upper).all()):
        raise DesignError("the QP is not finite, or its bounds cross")
    for _ in range(_MOST_STEPS * (len(z) + 1)):
        step = _newton_step(hessian, slope, np.flatnonzero(~held))
        target = z + step
        blocked = (target < lower) | (target > upper)
        if blocked.any():
            z = _search(hessian, slope, lower, upper, z, step, blocked)
            held |= blocked & ((z <= lower) & (step < 0.0) | (z >= upper) & (step > 0.0))
            slope = hessian.dot(z) + gradient
            continue
        z, slope = target, hessian.dot(target) + gradient
        # No entry of a positive definite H exceeds the product of these roots.
        roots = np.sqrt(hessian.diagonal())
        noise = _ROUNDING * (roots * roots.dot(np.abs(z)) + np.abs(gradient))
        leaving = held & ((slope < -noise) & (z < upper) | (slope > noise) & (z > lower))
        if not leaving.any():
            return z
        held &= ~leaving
    raise DesignError("the QP solver did not converge")


def _newton_step(hessian: Array, slope: Array, free: Array) -> Array:
    """The way to the minimum over the `free` variables."""
    step = np.zeros(len(slope))
    if len(free):
        block = hessian.take(free, 0).take(free, 1)
        _, step[free], failed = dposv(block.T, -slope[free], lower=True, overwrite_a=True)
        if failed or not np.isfinite(step).all():
            raise DesignError("the QP's Hessian is not positive definite")
    return step


def _search(
    hessian: Array, slope: Array, lower: Array, upper: Array, z: Array, step: Array, blocked: Array
) -> Array:
    """The best of a few points on the step's projection into the box, each with a further bound."""
    ahead = np.where(step < 0.0, lower, upper)
    room = np.where(blocked, (ahead - z) / step, np.inf)
    lengths = np.append(_LENGTHS[room.min() < _LENGTHS], room.min())[:, None]
    points = np.where(lengths >= room, ahead, np.clip(z + lengths * step, lower, upper))
    moves = points - z
    return points[np.argmin(((0.5 * moves.dot(hessian) + slope) * moves).sum(axis=1))]
