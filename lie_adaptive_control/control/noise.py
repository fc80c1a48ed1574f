"""How noisy the odometry is, measured on the state observer's residuals."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array

#: The time constant that the wandering part of a pose's error is taken to have, s.
WANDER_TIME = 0.5
# No sensor is taken to be better than this, in SI units.
_LEAST = 1e-5
# Samples in the first measurement and in each later one, and the factor that counts as a change.
_FIRST, _LATER, _CHANGE = 32, 256, 1.5


class Noise(NamedTuple):
    """Standard deviations on the angular or the linear axes: two white, and one that wanders."""

    twist: float = 5e-3
    pose: float = 5e-4
    wander: float = 1e-3


class NoiseMeter:
    """Differences of the residuals hold the noise, and little of the model's smooth errors."""

    def __init__(self) -> None:
        #: Angular and linear.
        self.noise = Noise(), Noise()
        self._residuals: list[Array] = []
        self._needed = _FIRST

    def add(self, residual: Array) -> None:
        """Take six numbers of the pose and six of the twist."""
        self._residuals.append(residual)

    def has_changed(self, period: float) -> bool:
        """Measure if enough has come together, and say whether `noise` is new."""
        if len(self._residuals) < self._needed:
            return False
        residuals, self._residuals = np.array(self._residuals), []
        self._needed = min(2 * self._needed, _LATER)
        # White noise adds the same to the variance at both spacings; a random walk, twice as much.
        near, far = (
            _variance(residuals[1:] - residuals[:-1]),
            _variance(residuals[2:] - residuals[:-2]),
        )
        twist = np.sqrt(_variance(np.diff(residuals, 2, axis=0))[2:] / 6.0)
        walk = np.clip(far[:2] - near[:2], 0.0, near[:2])
        pose = np.sqrt(0.5 * np.maximum(near[:2] - walk, 0.1 * near[:2]))
        wander = np.sqrt(0.5 * WANDER_TIME / period * np.maximum(walk, 0.1 * near[:2]))
        new = np.fmax([twist, pose, wander], _LEAST).T
        ratios = _sizes(new) / _sizes(np.array(self.noise))
        if np.abs(np.log(ratios)).max() < np.log(_CHANGE):
            return False
        self.noise = Noise(*new[0]), Noise(*new[1])
        return True


def _variance(differences: Array) -> Array:
    """For each three columns, from the mean size, which a few outliers hardly move."""
    return 0.5 * np.pi * np.abs(differences).mean(axis=0).reshape(-1, 3).mean(axis=1) ** 2


def _sizes(noise: Array) -> Array:
    return np.array([noise[:, 0], np.hypot(noise[:, 1], noise[:, 2])])
