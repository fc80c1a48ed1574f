"""Least squares on the evidence, pulled toward a prior, within bounds and kept physical."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from ..arrays import Array
from .evidence import Evidence, combined
from .unknowns import Unknowns

# The prior's deviation for a thruster's gain.
_GAIN_STDDEV = 0.25
# The steps integrate the weight of a turning body to about this share.
_WEIGHT_ERROR = 2.5e-5
# The least eigenvalue of a physical inertia, in natural sizes.
_THINNEST = 1e-3


class Prior(NamedTuple):
    """What is assumed before the data. Each unknown's deviation is its natural size."""

    unknowns: Unknowns
    center: Array
    max_delay: float
    #: The thrusters whose gains keep their sum. That fixes the scale, which no data can.
    healthy: Array


class Spread(NamedTuple):
    """Three square roots R of a covariance `R Rᵀ` of θ."""

    modelled: Array  # by the noise model
    scattered: Array  # by how much the blocks disagree, whatever the noise model says
    biased: Array  # by the bias that the unexplained wrench could cause

    def stddev(self, rows: Array | None = None) -> Array:
        """The standard deviations of θ, or of `rows θ`."""
        modelled, scattered, biased = (
            ((root if rows is None else rows @ root) ** 2).sum(axis=1) for root in self
        )
        return np.sqrt(np.maximum(modelled, scattered) + biased)


class Problem:
    """Minimise `|rows θ - values|² + |(θ - center) / scale|²`, linearised at `around`."""

    def __init__(self, prior: Prior, blocks: list[Evidence], around: Array) -> None:
        unknowns, self.prior, self.blocks, self.around = prior.unknowns, prior, blocks, around
        # The larger size counts, so that no prior is ever far off.
        self.scale = np.maximum(unknowns.sizes(around), unknowns.sizes(prior.center))
        self.scale[unknowns.gains] = np.where(prior.healthy, _GAIN_STDDEV, 1.0)
        self.evidence = evidence = combined(blocks, unknowns.count)
        # From here on the unknowns are x, with `θ = center + scale x`.
        rows, values = evidence.rows * self.scale, evidence.values - evidence.rows @ prior.center
        self.stack = np.vstack(
            [np.column_stack([rows, values]), np.eye(unknowns.count, unknowns.count + 1)]
        )
        self._firm = 1e4 + np.abs(rows).max()
        if unknowns.thrusts:
            total = np.zeros(unknowns.count)
            total[unknowns.gains] = prior.healthy
            self.stack = self.requiring(self.stack, total, float(total @ prior.center))
        least, most = unknowns.least.copy(), np.full(unknowns.count, np.inf)
        # An effect before its command has to be plain from the start; noise must not suggest it.
        least[unknowns.delay] = EARLIEST_DELAY if around[unknowns.delay] < 0.0 else 0.0
        most[unknowns.delay] = prior.max_delay
        self.bounds = least, most
        self.low, self.high = (np.array(self.bounds) - prior.center) / self.scale

    def requiring(self, stack: Array, row: Array, value: float) -> Array:
        """`stack` with the firm equation `row θ = value`."""
        equation = np.append(row * self.scale, value - row @ self.prior.center)
        return np.vstack([self._firm * equation / np.linalg.norm(equation[:-1]), stack])

    def solve(self, free: Array, stack: Array | None = None) -> "Solution":
        """The best θ within the bounds, with all but the `free` unknowns at the prior."""
        stack = self.stack if stack is None else stack
        x, pinned = np.zeros(len(free)), np.zeros(len(free), dtype=bool)
        for _ in range(12):
            moving = free & ~pinned
            triangle = _triangle(
                stack[:, :-1][:, moving], stack[:, -1] - stack[:, :-1] @ (x * pinned)
            )
            x[moving] = lapack.dtrtrs(triangle[:-1, :-1], triangle[:-1, -1])[0]
            inside = np.where(free, np.clip(x, self.low, self.high), 0.0)
            if (inside != x).any():
                pinned, x = pinned | (inside != x), inside
                continue
            # Of the unknowns that would rather leave their bound, the keenest does.
            pull = (stack[:, -1] - stack[:, :-1] @ x) @ stack[:, :-1] / self._norms
            pull *= pinned * np.where(x == self.low, 1.0, -1.0)
            if pull.max() < 0.01:
                break
            pinned[pull.argmax()] = False
        theta = self.prior.center + self.scale * x
        theta = np.where(free, np.clip(theta, *self.bounds), theta)
        return Solution(self, free, theta, float(triangle[-1, -1] ** 2))

    @cached_property
    def _norms(self) -> Array:
        return np.linalg.norm(self.stack[-len(self.evidence.rows) - len(self.scale) :, :-1], axis=0)


#: How far a log's commands may be stamped after their effect, s.
EARLIEST_DELAY = -0.05


class Solution:
    """A value of the unknowns, its cost, and its uncertainty."""

    def __init__(self, problem: Problem, free: Array, theta: Array, cost: float) -> None:
        self.problem, self.free, self.theta, self.cost = problem, free, theta, cost
        #: How far the data lies outside the physical bodies, in standard deviations.
        self.strain = 0.0
        #: For the unknowns that stay at their prior, how far from it the data would allow them.
        self.allowance = np.zeros(len(theta))

    @cached_property
    def spread(self) -> Spread:
        """An unknown at its bound counts as free."""
        problem, count = self.problem, int(self.free.sum())
        triangle = _triangle(problem.stack[:, :-1][:, self.free], problem.stack[:, -1])
        root = np.zeros((len(self.theta), count))
        root[self.free] = np.triu(lapack.dtrtri(triangle[:-1, :-1])[0])
        root *= problem.scale[:, None]
        blocks = problem.blocks
        pulls = np.array([(each.values - each.rows @ self.theta) @ each.rows for each in blocks])
        pulls = pulls.reshape(-1, len(self.theta))
        if len(blocks) > 1:
            # What all blocks agree on is the pull against a bound or the prior, and no scatter.
            pulls = (pulls - pulls.mean(axis=0)) * np.sqrt(len(blocks) / (len(blocks) - 1))
        else:
            pulls = 0.0 * pulls
        doubt = problem.evidence.doubt.T @ problem.evidence.rows
        unknowns, weight = problem.prior.unknowns, np.zeros(len(root))
        weight[unknowns.linear] = self.theta[unknowns.linear] * bool(unknowns.nominal.gravity)
        biased = np.column_stack([root @ (doubt @ root).T, _WEIGHT_ERROR * weight])
        return Spread(root, root @ (pulls @ root).T, biased)

    def physical(self) -> "Solution":
        """This solution, or the best one whose inertia a real body can have."""
        problem, best, planes = self.problem, self, []
        bases = _definite_basis(problem.prior.unknowns, problem.around)
        for turn in range(40):
            values, vectors = np.linalg.eigh(np.tensordot(best.theta, bases, 1))
            if values[0] >= 0.5 * _THINNEST:
                break
            if turn < 16:
                # Each thin direction gives a plane. The dual problem says which of them bind.
                planes += [bases @ each @ each for each in vectors.T[values < _THINNEST]]
                lacking = 2.0 * _THINNEST - np.array(planes) @ self.theta
                dual = np.vstack([(planes @ self.spread.modelled).T, lacking])
                binding = nnls(dual / np.abs(dual).max(), np.eye(len(dual))[-1], maxiter=1000)[0]
                stack = problem.stack
                for index in np.flatnonzero(binding):
                    stack = problem.requiring(stack, planes[index], 2.0 * _THINNEST)
                best = problem.solve(self.free, stack)
            else:
                # The physical bodies are a convex set, and `around` is one of them.
                best.theta = best.theta + 0.1 * (turn - 15) ** 0.5 * self.free * (
                    problem.around - best.theta
                )
        if best is not self:
            floor = 0.03 * problem.prior.unknowns.sizes(problem.around)
            pushed = np.abs(best.theta - self.theta) / np.maximum(self.spread.stddev(), floor)
            # With no mass at all, any body stays at rest without a wrench.
            weightless = np.tensordot(best.theta, bases, 1)[-1, -1] < 4.0 * _THINNEST
            best.strain = np.inf if weightless else float(pushed.max())
            best.allowance = self.allowance
        return best


def _triangle(columns: Array, values: Array) -> Array:
    """R of the QR factorisation; only its upper triangle is meaningful."""
    return lapack.dgeqrf(np.column_stack([columns, values]))[0][: columns.shape[1] + 1]


def _definite_basis(unknowns: Unknowns, theta: Array) -> Array:
    """The basis of the matrix that has to be positive definite, scaled to natural sizes.

    That is the pseudo-inertia `[[∫r rᵀ dm, m c], [m cᵀ, m]]`; in water, J itself.
    """
    inertia = np.zeros((unknowns.count, 6, 6))
    inertia[unknowns.linear] = unknowns.inertia
    sizes = unknowns.generalized_inertia(theta).diagonal().reshape(2, 3).mean(axis=1)
    scale = np.repeat(sizes**-0.5, 3)
    inertia *= np.outer(scale, scale)
    if unknowns.nominal.medium == "water":
        return inertia
    pseudo = np.zeros((unknowns.count, 4, 4))
    moments = inertia[:, :3, :3]
    pseudo[:, :3, :3] = 0.5 * np.einsum("pii->p", moments)[:, None, None] * np.eye(3) - moments
    pseudo[:, 3, :3] = pseudo[:, :3, 3] = inertia[:, [2, 0, 1], [4, 5, 3]]
    pseudo[:, 3, 3] = inertia[:, 3, 3]
    return pseudo
