"""The fit for logs whose commands say only roughly what the wrench was.

Innovations take the commands as exact, and so give too large a J where they are not. The same
equations under a smooth window take the motion as exact, and err to the other side.
"""

import numpy as np

from ..arrays import Array
from . import selection
from .equations import Equations
from .evidence import Weighted, bounded
from .fitting import Fit, Pieces
from .solving import Problem
from .windows import OVERLAP, WIDTHS, Score, Window, driven

# A fit is rough if an axis misses the first share of its wrench, and the second share of its noise
# is a wrench.
_MISSED, _PUSHED = 0.03, 0.05
# Errors of the model do not average out, so no log counts as more than this many windows.
_WINDOWS, _BLOCKS = 100, 20
# The smoothed fit is taken if it misses this many times less.
_BETTER = 1.03
# This share of the gap between the two fits counts as a standard deviation.
_GAP = 0.25


class Smoothed(Weighted):
    """The wrench that is missed under a window, over its `stddev`."""

    least_power, rough = 0.0, 10.0

    def __init__(self, equations: Equations, window: Window, stddev: Array) -> None:
        super().__init__(equations)
        unknowns, applied = equations.unknowns, window.rates(equations.applied)
        table = self.table(equations.residuals[:, 6:])[..., 6:]
        table = table @ unknowns.generalized_inertia(equations.theta) / stddev
        table = window.rates(table.swapaxes(0, 1)).swapaxes(0, 1)
        # The error must not be lessened by merely shrinking the body, or the commands.
        table[np.flatnonzero(unknowns.inertia.any(axis=(1, 2)))] *= driven(applied)
        applied = (applied - applied.mean(axis=0)) * driven(applied)
        applied /= np.linalg.norm(applied, axis=0) + 1e-300
        of_commands = table[unknowns.linear.stop : -1]
        of_commands -= applied * (applied * of_commands).sum(axis=1, keepdims=True)
        # A lag in front of a small mass looks like a large mass with drag. Only the delay is free.
        table[[unknowns.lag, unknowns.twist_lag]] = 0.0
        self.slopes, self.errors, self.times = table[:-1], table[-1], window.times
        self.rows = np.ones(self.errors.shape, dtype=bool)


def reconsidered(found: Fit, pieces: Pieces, start: Array, block_time: float) -> Fit:
    """`found` unless it is rough; else the better of both fits, with deviations that span them."""
    first, missed = found.solution, found.score.missed_shares
    if not ((missed > _MISSED) & (found.pushed > _PUSHED)).any():
        return found
    other = _smoothed(found, pieces, start, block_time)
    best = other if np.nansum(missed - _BETTER * other.score.missed_shares) > 0.0 else found
    solution, unknowns = best.solution, first.problem.prior.unknowns
    sizes = unknowns.sizes(solution.theta) * solution.free
    gap = np.clip(first.theta - other.solution.theta, -2 * sizes, 2 * sizes)
    # Both may also share an error: no moment is better known than the torque.
    moments = np.flatnonzero(unknowns.inertia[:, :3, :3].any(axis=(1, 2)))
    shared = np.diag(sizes)[:, moments] * min(np.nan_to_num(best.score.unexplained[0]), 1.0)
    biased = np.column_stack([solution.spread.biased, _GAP * gap, _GAP * shared])
    solution.spread = solution.spread._replace(biased=biased)
    return best


def _smoothed(found: Fit, pieces: Pieces, theta: Array, block_time: float) -> Fit:
    """Weight each axis by its error, three times over. Then choose the terms, and step twice."""
    prior, weights = found.solution.problem.prior, Score()
    unknowns = prior.unknowns
    # Only the mass that accelerations show tells a vertical force from weight. Here it is rough.
    groups = [each for each in unknowns.groups if not (each.rare and unknowns.lifts(each))]
    for turn in range(6):
        score, blocks, best = Score(), [], weights.best_window
        count = weights.windows[best] * (turn < 5)
        # Twists that are derived from poses are too noisy to be taken as exact beside others.
        for steps in (each for each in pieces() if each.measured.sum() == found.measured):
            equations = Equations(steps, unknowns, theta)
            score = score.plus(Score.of(equations, equations.usable))
            if count and len(window := Window(steps, equations.usable, WIDTHS[best])) > 1:
                stddev = np.sqrt(weights.missed[best] / count) + 1e-150
                new = Smoothed(equations, window, stddev).blocks(block_time)
                blocks += [each.times(min(_WINDOWS / count, 1.0 / OVERLAP)) for each in new]
        if blocks:
            problem = Problem(prior, bounded(blocks, unknowns.count, _BLOCKS), theta)
            solution = selection.with_chosen_terms(problem, groups if turn > 2 else []).physical()
            found = found._replace(solution=solution, blocks=blocks)
            theta = solution.theta
        weights = score if turn < 3 else weights
    return found._replace(score=score)
