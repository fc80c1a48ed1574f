"""The noise in the residuals, and the weights that make them white.

With the error e of each measured state and the random push w within a step, a residual is
`P e' - M e + w`. So the covariance Σ of all residuals is banded. Dividing by its Cholesky factor
leaves the innovations of a Kalman filter, which no earlier command has seen.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import lapack
from scipy.optimize import nnls

from ..arrays import Array
from .equations import Equations
from .outliers import FINEST, Outliers, robust_variance, rows_in_use
from .steps import Steps

# No model is trusted to predict for longer than about this, s.
_MEMORY = 10.0
# The least variance of the commands' timing, in squared steps.
_LEAST_JITTER = 1e-12
# The number of simulated innovations that the real ones are compared with.
_PROBES = 3
# A step of scoring leaves at least this share of a variance. The damping is in degrees of freedom.
_LEAST_RATIO, _DAMPING = 0.003, 0.2
SENSOR, PROCESS, TIMING = slice(0, 12), slice(12, 24), 24


class Noise(NamedTuple):
    """25 variances: of the sensors and of the process, for each residual, and of the timing.

    Process noise is gained per second. On the twist it is a random wrench, and on the pose an error
    that wanders. The last is the jitter of the commands, in squared steps.
    """

    variances: Array
    #: The share of commands that come late, where that shows.
    late_share: float = 0.0

    @classmethod
    def first_guess(cls, equations: Equations) -> "Noise":
        """Blame the sensors for what cancels between steps, and the process for what adds up."""
        steps, residuals = equations.steps, equations.residuals[equations.usable]
        count = int(np.clip(0.5 / steps.period, 1, max(len(residuals) // 8, 1)))
        sums = residuals[: len(residuals) // count * count].reshape(-1, count, 12).sum(axis=1)
        sensor = robust_variance(np.diff(residuals, axis=0)) / 6.0
        process = robust_variance(sums) / (count * steps.period)
        return cls(np.concatenate([sensor, process, [1e-4]])).bounded(steps)

    def bounded(self, steps: Steps) -> "Noise":
        """This noise, no finer than is believable."""
        h, process = steps.period, self.variances[PROCESS]
        # A variance that vanished beside the process's would never be seen to grow again.
        sensor = np.maximum(self.variances[SENSOR], np.maximum(0.01 * h * process, FINEST**2))
        # What was not measured gets so much noise that the filter ignores it.
        sensor[:6] = np.where(steps.measured[:6], sensor[:6], sensor[6:] * _MEMORY**2)
        ignored = 100.0 * (sensor[:6] / h**2 + process[6:] * h + process[:6] / h)
        sensor[6:] = np.where(steps.measured[6:], sensor[6:], ignored)
        twist = np.minimum(sensor[6:], sensor[:6] / _MEMORY**2)
        floor = np.concatenate([1e-2 * sensor[:6], twist]) * h / _MEMORY**2
        timing = np.clip(self.variances[TIMING], _LEAST_JITTER, 1.0)
        variances = np.concatenate([sensor, np.maximum(process, floor), [timing]])
        return Noise(variances, self.late_share)

    def refined(self, powers: Array, weight: float, steps: Steps) -> "Noise":
        """A step of Fisher scoring on `Innovations.noise_powers`, or the share `weight` of it."""
        seen, expected, coupling = powers[0], powers[1], powers[2:]
        root = np.linalg.cholesky(coupling + np.diag(_DAMPING + 0.02 * expected)).T
        pull = np.linalg.solve(root.T, seen - expected)
        least = Noise(_LEAST_RATIO * self.variances).bounded(steps).variances / self.variances
        ratios = least + nnls(root, pull + root @ (1.0 - least))[0]
        variances = self.variances * (1.0 + weight * (ratios - 1.0))
        return Noise(variances, self.late_share).bounded(steps)

    def distance(self, other: "Noise", powers: Array) -> float:
        """The χ² of the change to `other`."""
        change = 2.0 * (other.variances - self.variances) / (other.variances + self.variances)
        return float(0.5 * change @ powers[2:] @ change)


class Whitener:
    """The factor L of `Σ = L Lᵀ`, for some equations under some noise."""

    def __init__(self, equations: Equations, noise: Noise) -> None:
        steps, count = equations.steps, len(equations.steps)
        self.noise, self.outliers = noise.bounded(steps), Outliers.find(equations)
        self.rows = rows_in_use(equations) & ~self.outliers.cut[:, None]
        variances, drift = self.noise.variances, equations.drift()
        unit = np.eye(12) - equations.twist_lag * np.eye(12, k=6)
        scale = self.rows[:, :, None] * np.sqrt(variances[SENSOR])
        self._after, self._before = (unit - drift) * scale, (unit + drift) * scale
        self._process = np.sqrt(steps.spans[:, None] * variances[PROCESS]) * self.rows
        lateness = steps.spans[:, None] * equations.by_delay * self.rows
        self._timing = np.sqrt(variances[TIMING]) * lateness
        # A command may be late by any share of its step, which moves pose and twist apart.
        chance = np.maximum(self.outliers.late, self.outliers.hidden * noise.late_share)
        late = (np.sqrt(chance)[:, None] * lateness)[:, :, None] * np.repeat(np.eye(2), 6, 0)

        # Row c of step k holds column c of Σ from its diagonal block down.
        sources = np.concatenate([self._after, self._before, self._timing[:, :, None], late], 2)
        columns = np.zeros((count, 12, 36))
        columns[:, :, :12] = sources @ sources.swapaxes(1, 2)
        columns[:-1, :, 12:24] = -self._after[:-1] @ self._before[1:].swapaxes(1, 2)
        step, row, entry = columns.strides
        bands = as_strided(columns, (count, 12, 24), (step, row + entry, entry)).copy()
        bands[:, :, 0] += self._process**2 + ~self.rows
        self._factor, failure = lapack.dpbtrf(bands.reshape(-1, 24).T, lower=1, overwrite_ab=1)
        if failure:
            raise np.linalg.LinAlgError("the residuals' covariance is not positive definite")

    def whiten(self, values: Array, transposed: bool = False) -> Array:
        """`L⁻¹` or `L⁻ᵀ` times each of the `values` (m, n, 12)."""
        right = np.where(self.rows, values, 0.0).reshape(len(values), -1).T
        solved, _ = lapack.dtbtrs(self._factor, right, "L", "NT"[transposed], overwrite_b=1)
        return solved.T.reshape(values.shape)

    def probes(self) -> Array:
        """Innovations as they would be if the noise were right."""
        return np.random.default_rng(0).standard_normal((_PROBES, *self.rows.shape)) * self.rows

    def powers(self, innovations: Array) -> tuple[Array, Array]:
        """For each of the `innovations` (m, n, 12), the power (m, 25) of each smoothed noise.

        Its expected value is the number of degrees of freedom that this noise accounts for. Also
        gives, from the last of them, how much of each such power each noise causes (25, 25).
        """
        weights = self.whiten(innovations, transposed=True).swapaxes(0, 1)
        sensor = np.zeros((len(weights) + 1, *weights.shape[1:]))
        sensor[1:] = weights @ self._after
        sensor[:-1] -= weights @ self._before
        process = weights * self._process[:, None]
        timing = weights @ self._timing[:, :, None]
        powers = [np.einsum("nmi,nmi->mi", each, each) for each in (sensor, process, timing)]
        caused = np.zeros((25, *self.rows.shape))
        by_sensor = self._after * sensor[1:, -1:] - self._before * sensor[:-1, -1:]
        caused[SENSOR] = by_sensor.transpose(2, 0, 1)
        caused[range(12, 24), :, range(12)] = (self._process * process[:, -1]).T
        caused[TIMING] = self._timing * timing[:, -1]
        caused = self.whiten(caused).reshape(25, -1)
        return np.hstack(powers), caused @ caused.T
