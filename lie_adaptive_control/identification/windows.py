"""The wrench that was applied beside the one that the motion needs, under a smooth window.

This view needs no noise model. It is what a person looks at, and it judges the fit.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .equations import Equations
from .outliers import robust_variance
from .steps import Steps

#: Window lengths, s. The longer one serves where noise hides the motion under the shorter.
WIDTHS = (0.2, 0.8)
OVERLAP = 4
# An axis moves where it has this many times the power of the sensors' noise. A slow motion is
# looked for in means over this time, s.
_MOVING, _SMOOTHING = 3.0, 0.3


class Comparison(NamedTuple):
    """Smoothed wrenches `[torque, force]` at some times."""

    times: Array
    applied: Array
    needed: Array  # by the model, for the motion that was measured


class Window:
    """Hann-weighted means over the steps, at the places where all of them are usable."""

    def __init__(self, steps: Steps, usable: Array, width: float) -> None:
        size = max(round(width / steps.period), 4)
        stride = max(size // OVERLAP, 1)
        self._steps, self._usable, self._weights = steps, usable, np.hanning(size + 2)[1:-1]
        unusable = np.concatenate([[0], np.cumsum(~usable)])
        starts = np.flatnonzero(unusable[size:] == unusable[:-size])
        starts = starts[starts + size > steps.first]
        starts = starts[(len(starts) - 1) % stride :: stride]
        self._members = starts[:, None] + np.arange(size)
        self._durations = steps.spans[self._members] @ self._weights
        self.times = steps.times[starts + size // 2]

    def __len__(self) -> int:
        return len(self.times)

    def rates(self, impulses: Array) -> Array:
        """Impulses (n, ...) as smoothed wrenches."""
        flat = impulses.reshape(len(impulses), -1)
        sums = self._weights @ flat[self._members] / self._durations[:, None]
        return sums.reshape(len(self), *impulses.shape[1:])

    def moving(self) -> Array:
        """For each axis, whether the smoothed acceleration is more than white noise would give."""
        if len(self) < 2:
            return np.zeros(6, dtype=bool)
        steps, weights = self._steps, np.pad(self._weights, 1)
        # A twist that was derived from the poses is smooth, so their own noise has to tell.
        speeds = np.where(steps.measured[6:], steps.change, 0.0)
        derived = np.diff(steps.travel / steps.spans[:, None], axis=0, prepend=0.0)
        derived[0] = 0.0
        by_twist = (np.diff(weights) ** 2).sum() * speeds[self._usable].var(axis=0) / 2.0
        by_pose = (np.diff(np.pad(weights, 1), 2) ** 2).sum() * derived[self._usable].var(0) / 6.0
        noise = np.where(steps.measured[6:], by_twist, by_pose) / self._durations.mean() ** 2
        return self.rates(steps.change).var(axis=0) > _MOVING * noise

    def compare(self, equations: Equations) -> Comparison:
        """Both wrenches."""
        return Comparison(self.times, self.rates(equations.applied), self.rates(equations.needed))


def still_axes(equations: Equations) -> Array:
    """The axes whose twist varies by no more than feedback can make of the sensors' noise."""
    steps = equations.steps
    speeds = np.where(steps.measured[6:], steps.twists[1:], steps.travel / steps.spans[:, None])
    speeds, misses = speeds[equations.usable], equations.residuals[equations.usable, 6:]
    count = int(np.clip(_SMOOTHING / steps.period, 1, max(len(speeds) // 8, 1)))
    if len(speeds) < 2 * count:
        return np.zeros(6, dtype=bool)
    noise = 0.5 * np.minimum(robust_variance(np.diff(speeds, axis=0)), robust_variance(misses))
    means = speeds[: len(speeds) // count * count].reshape(-1, count, 6).mean(axis=1)
    return (means.var(axis=0) < _MOVING * noise / count) & (speeds.var(axis=0) < _MOVING * noise)


def driven(wrenches: Array) -> Array:
    """The axes along which the wrench varies at all. A multirotor has no sideways force."""
    spread = wrenches.std(axis=0).reshape(2, 3)
    largest = np.abs(wrenches).reshape(-1, 2, 3).max(axis=(0, 2))
    return (spread > (1e-4 * spread.max(axis=1) + 1e-9 * largest)[:, None]).ravel()


class Score(NamedTuple):
    """Sums of squares for each window length and axis (2, 6), which add up over stretches."""

    varied: Array = np.zeros((2, 6))  # of the applied wrench, about its mean
    missed: Array = np.zeros((2, 6))  # of its difference from the needed one
    moving: Array = np.zeros((2, 6))  # `varied` again, where the axis moves and is driven
    missed_moving: Array = np.zeros((2, 6))
    force: Array = np.zeros(2)  # of the applied force, about zero
    windows: Array = np.zeros(2)
    duration: float = 0.0

    @classmethod
    def of(cls, equations: Equations, usable: Array) -> "Score":
        """Over the `usable` steps."""
        sums, (force, count), steps = np.zeros((4, 2, 6)), np.zeros((2, 2)), equations.steps
        still = still_axes(equations)
        for index, width in enumerate(WIDTHS):
            if len(window := Window(steps, usable, width)) >= 3 * OVERLAP:
                _, applied, needed = window.compare(equations)
                both = np.stack([applied - applied.mean(axis=0), applied - needed])
                sums[:2, index] = (both**2).sum(axis=1)
                sums[2:, index] = sums[:2, index] * (window.moving() & driven(applied) & ~still)
                force[index], count[index] = (applied[:, 3:] ** 2).sum(), len(window)
        duration = float(steps.spans[steps.first :] @ usable[steps.first :])
        return cls._make([*sums, force, count, duration])

    def plus(self, other: "Score") -> "Score":
        """Both together."""
        return Score(*(a + b for a, b in zip(self, other)))  # type: ignore[operator]

    @property
    def explained(self) -> Array:
        """For each axis, the share of the variance that is predicted, under the better window."""
        varies = self.varied > 1e-20 * self.missed
        shares = 1.0 - self.missed / np.where(varies, self.varied, np.inf)
        return np.where(varies, np.maximum(shares, 0.0), 0.0).max(axis=0)

    @property
    def best_window(self) -> int:
        """The index of the short window, unless the long one misses a third less."""
        short, long = ((self.missed + 1e-300) / (self.varied + self.missed + 1e-300)).sum(axis=1)
        return int(self.windows[1] >= 10 * OVERLAP and 1.5 * long < short)

    @property
    def unexplained(self) -> Array:
        """For torque and force, the share that is missed on the axes that move; NaN if none do."""
        varied, missed = (x.reshape(2, 2, 3).sum(axis=2) for x in (self.moving, self.missed_moving))
        return np.fmin(*(missed / np.where(varied > 0.0, varied, np.nan)))

    @property
    def missed_shares(self) -> Array:
        """The same for each axis."""
        return np.fmin(*(self.missed_moving / np.where(self.moving > 0.0, self.moving, np.nan)))
