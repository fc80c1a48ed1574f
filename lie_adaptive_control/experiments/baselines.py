"""The paper's two baselines. Each picks a model `Θ = [A, B]ᵀ` from a confidence ellipsoid.

OFU: Dean, Mania, Matni, Recht and Tu, "Regret Bounds for Robust Adaptive Control of the Linear
Quadratic Regulator", 2018. TS: Abeille and Lazaric, "Thompson Sampling for Linear-Quadratic
Control Problems", 2017.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.optimize import brentq

from ..arrays import Array
from ..control import riccati
from ..errors import DesignError

_MOST_STEPS, _SHORTEST_STEP, _LEAST_GAIN = 200, 1e-4, 1e-4
_MOST_DRAWS = 100
# The descent in the code of the paper's authors.
_FIXED_STEPS, _FIXED_LENGTH, _FIXED_LEAST_GAIN = 100, 0.01, 1e-6


class Ellipsoid(NamedTuple):
    """The models `center + axes w` with `|w| <= 1` in the Frobenius norm."""

    center: Array
    axes: Array

    @classmethod
    def reaching(cls, edge: Array, center: Array, gram: Array) -> "Ellipsoid":
        """`tr((Θ - center)ᵀ gram (Θ - center)) <= ε`, with the ε that puts `edge` on the edge."""
        root = np.linalg.cholesky(gram).T
        return cls(center, np.linalg.norm(root @ (edge - center)) * np.linalg.inv(root))

    def at(self, w: Array) -> Array:
        """The model at a point of the unit ball."""
        return self.center + self.axes @ w

    def nearest(self, theta: Array) -> Array:
        """The model that is closest to `theta` in the Frobenius norm.

        Along a principal axis of length s, the offset shrinks by `s² / (s² + λ)`.
        """
        directions, lengths, _ = np.linalg.svd(self.axes)
        offsets = directions.T @ (theta - self.center)
        weights, squares = lengths * np.linalg.norm(offsets, axis=1), lengths**2

        def outside(multiplier: float) -> float:
            return float(np.linalg.norm(weights / (squares + multiplier))) - 1.0

        if outside(0.0) <= 0.0:
            return theta
        multiplier = brentq(outside, 0.0, 2.0 * np.linalg.norm(weights), xtol=1e-300)
        return self.center + directions @ (offsets * (squares / (squares + multiplier))[:, None])


def matrices(theta: Array) -> tuple[Array, Array]:
    """A and B."""
    states = theta.shape[1]
    return theta[:states].T, theta[states:].T


def optimal_cost(theta: Array, q: Array, r: Array) -> tuple[float, Array]:
    """`tr P`, the mean cost of the model's own LQR under unit noise, and its gradient by Θ.

    K is optimal, so only the closed loop `L = A + B K` varies: `d tr P = 2 tr(Σ Lᵀ P dL)`, where
    Σ solves the adjoint Lyapunov equation `Σ = L Σ Lᵀ + 1`.
    """
    a, b = matrices(theta)
    gain, cost = riccati.solve_dare(a, b, q, r)
    loop = a + b @ gain
    by_loop = 2.0 * cost @ loop @ solve_discrete_lyapunov(loop, np.eye(len(a)))
    return float(np.trace(cost)), np.vstack([by_loop.T, gain @ by_loop.T])


def early_optimistic_model(models: Ellipsoid, q: Array, r: Array) -> Array:
    """OFU as the paper ran it: projected gradient steps of a fixed length in Θ, from the centre.

    They end far short of the minimum.
    """
    theta = models.center
    cost, gradient = optimal_cost(theta, q, r)
    for _ in range(_FIXED_STEPS):
        trial = models.nearest(theta - _FIXED_LENGTH * gradient)
        trial_cost, gradient = optimal_cost(trial, q, r)
        if abs(cost - trial_cost) <= _FIXED_LEAST_GAIN * cost:
            break
        theta, cost = trial, trial_cost
    return theta


def optimistic_model(models: Ellipsoid, q: Array, r: Array) -> Array:
    """OFU, converged: a local minimum of the optimal cost, by projected descent from the centre.

    The descent runs in w, where projecting is a division. A step that does not help is shortened.
    """
    w, length = np.zeros_like(models.center), 0.25
    cost, gradient = optimal_cost(models.center, q, r)
    for _ in range(_MOST_STEPS):
        slope = models.axes.T @ gradient
        trial = w - length * slope / max(np.linalg.norm(slope), np.finfo(float).tiny)
        trial /= max(np.linalg.norm(trial), 1.0)
        try:
            trial_cost, trial_gradient = optimal_cost(models.at(trial), q, r)
        except DesignError:
            trial_cost = np.inf
        if trial_cost < cost:
            settled = cost - trial_cost < _LEAST_GAIN * cost
            w, cost, gradient, length = trial, trial_cost, trial_gradient, min(1.5 * length, 1.0)
        else:
            length *= 0.3
            settled = length < _SHORTEST_STEP
        if settled:
            break
    return models.at(w)


def sampled_model(models: Ellipsoid, q: Array, r: Array, rng: np.random.Generator) -> Array:
    """TS: a uniform draw from the ellipsoid, drawn again until it has a stabilising LQR."""
    for _ in range(_MOST_DRAWS):
        w = rng.standard_normal(models.center.shape)
        theta = models.at(w * rng.random() ** (1.0 / w.size) / np.linalg.norm(w))
        try:
            riccati.solve_dare(*matrices(theta), q, r)
        except DesignError:
            continue
        return theta
    raise DesignError(f"none of {_MOST_DRAWS} sampled models has a stabilising LQR")
