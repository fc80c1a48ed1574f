"""The model's equations over each step, at one value of the unknowns.

The reported twist y is the true one behind a low pass τ. A step of length h has twelve residuals:

    pose:   (the move that the poses show) - ∫y ds - τ Δy
    twist:  Δy - J⁻¹ ∫ low pass of (M diag(g) lag(delay(u)) + passive) ds

The integrals are of fourth order, and exact for commands that change within the step.
"""

from functools import cached_property

import numpy as np

from ..arrays import Array
from ..geometry import se3
from ..model.vehicle import bases_in, evaluated
from .commands import relaxed
from .steps import Steps, midpoints
from .unknowns import Unknowns


class Equations:
    """The residuals (n, 12) of some steps, and on demand their derivatives."""

    def __init__(self, steps: Steps, unknowns: Unknowns, theta: Array) -> None:
        self.steps, self.unknowns, self.theta = steps, unknowns, theta
        self._dynamics = dynamics = unknowns.dynamics(theta)
        self._mobility = mobility = np.linalg.inv(dynamics.inertia)
        self._mixer = unknowns.mixer(theta)
        self._timings = theta[unknowns.timings]
        self.twist_lag = lag = float(self._timings[2])
        self._impulse, self._moment, known = steps.impulses(*self._timings)
        self.usable = known & steps.contiguous
        h = steps.spans[:, None]

        self._rotations = steps.mean_rotations
        if lag:
            change = np.diff(relaxed(self._rotations, steps.spans, lag), axis=0)
            self._rotations = self._rotations - lag / h * change
        #: The impulse of the commands.
        self.applied = self._impulse @ self._mixer.T
        free = dynamics.passive(steps.twists.T, steps.rotations.T).T @ mobility
        self._mean = midpoints(steps.twists) - h / 12 * np.diff(free, axis=0)
        self._mean += self._moment @ self._mixer.T @ mobility / h
        # Terms that are not linear are averaged over two points that have the twist's variance:
        # over the step, over the states that it averages, and behind the low pass.
        duration = np.sqrt(h**2 * (2.0 - steps.stride**-2.0) / 12 + lag**2)
        spread = duration * (self.applied @ mobility / h + midpoints(free))
        self._points = np.stack([(self._mean - spread).T, (self._mean + spread).T], axis=1)
        self._passive = h * dynamics.passive(self._points, self._rotations.T).mean(axis=1).T
        #: The change of twist that the model predicts.
        self.predicted = (self.applied + self._passive) @ mobility
        pose = steps.travel - h * self._mean - lag * steps.change
        self.residuals = np.hstack([pose, steps.change - self.predicted])

    @property
    def needed(self) -> Array:
        """The impulse that the measured motion needs of the commands."""
        return self.steps.change @ self._dynamics.inertia - self._passive

    @property
    def effort(self) -> Array:
        """The change of twist that the commands account for."""
        return self.applied @ self._mobility

    def by_linear(self, change: Array) -> Array:
        """The impulse (unknowns, 6, n) that a unit of each linear unknown needs for this change."""
        unknowns, nominal = self.unknowns, self.unknowns.nominal
        rows = unknowns.inertia @ change.T
        integrals = {}
        for term, bases in bases_in(nominal.medium, nominal.gravity):
            for feature, basis in bases.items():
                if feature not in integrals:
                    values = evaluated([feature], self._points, self._rotations.T)
                    integrals[feature] = values.mean(axis=1) * self.steps.spans
                rows[unknowns.places[term.name]] -= basis @ integrals[feature]
        return rows

    def regressors(self, pushes: Array) -> Array:
        """The derivatives (unknowns, n, 12) of the residuals.

        That of J⁻¹ brings in the predicted change of twist, not the measured one. So they hold the
        commands in place of the sensors' noise, which would bias the fit. `pushes` (n, 6) are added
        to that prediction.
        """
        unknowns, steps = self.unknowns, self.steps
        rows = np.zeros((unknowns.count, len(steps), 12))
        needed = self.by_linear(self.predicted + pushes)
        rows[unknowns.linear, :, 6:] = needed.swapaxes(1, 2) @ self._mobility
        if unknowns.thrusts:
            columns = unknowns.nominal.thrusters.matrix.T @ self._mobility
            rows[unknowns.gains, :, 6:] = -self._impulse.T[:, :, None] * columns[:, None]
        rows[unknowns.delay] = self.by_delay
        # A very short lag acts as a delay does, so only a finite one can be told from it.
        lag = self._timings[1]
        rows[unknowns.lag] = self._by_timing(1, max(0.02 * lag, 0.5 * (steps.period - 3.0 * lag)))
        if steps.measured[6:].any():
            step = max(0.02 * self.twist_lag, 0.01 * steps.period)
            by_turn = np.einsum("nij,nj->ni", self._slopes[:, :, 6:], self._mean[:, :3])
            rows[unknowns.twist_lag] = self._by_timing(2, step)
            rows[unknowns.twist_lag] += np.hstack([-self.predicted, steps.spans[:, None] * by_turn])
        return rows

    @cached_property
    def by_delay(self) -> Array:
        """The derivative by the delay. It looks back only, as later commands answer the state."""
        return self._by_timing(0, self.steps.period / self.steps.stride / 50)

    def _by_timing(self, which: int, step: float) -> Array:
        impulse, moment, _ = self.steps.impulses(*(self._timings + step * np.eye(3)[which]))
        response = self._mixer.T @ self._mobility / step
        return np.hstack([(self._moment - moment) @ response, (self._impulse - impulse) @ response])

    @cached_property
    def _slopes(self) -> Array:
        return self._mobility @ self._dynamics.slopes(self._mean.T, self._rotations.T)

    def drift(self) -> Array:
        """Proposition 1's A (n, 12, 12) for the whole model, times half of each step."""
        drift = np.zeros((len(self.steps), 12, 12))
        drift[:, :6, :6], drift[:, :6, 6:] = -se3.ad(self._mean), np.eye(6)
        drift[:, 6:, 6:], drift[:, 6:, :3] = self._slopes[:, :, :6], self._slopes[:, :, 6:]
        drift *= 0.5 * self.steps.spans[:, None, None]
        return drift
