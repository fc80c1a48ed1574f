"""The exploration wrench γ of Algorithm 1."""

from math import exp, pi, sqrt

import numpy as np

from ..arrays import Array
from .settings import ControllerSettings

_RISE_TIME, _FADE_TIME = 0.1, 1.0


class Exploration:
    """Normal noise, white or band-limited, whose level follows the need for it."""

    def __init__(
        self, settings: ControllerSettings, period: float, rng: np.random.Generator
    ) -> None:
        self._rng = rng
        self._filter = np.zeros((2, 6))
        #: The share of `exploration.stddev` that is applied now.
        self.level = 1.0
        self.configure(settings, period)

    def configure(self, settings: ControllerSettings, period: float) -> None:
        """Take new settings."""
        self._stddev = np.broadcast_to(settings.exploration_stddev, 6).copy()
        self._period = period
        self.active = bool(self._stddev.any())
        bandwidth = settings.exploration_bandwidth
        self._pole = exp(-2.0 * pi * bandwidth * period) if bandwidth else 0.0
        # The inputs that give each of two such poles in a row unit variance. As their states keep
        # that size at any bandwidth, changing it causes no burst.
        leak = 1.0 - self._pole**2
        self._inputs = sqrt(leak), leak / sqrt(2.0 - leak)

    def draw(self, wanted: bool) -> Array:
        """The wrench for the next period."""
        if not wanted:
            self.level = max(self.level - self._period / _FADE_TIME, 0.0)
        elif self.level < 1.0:
            self.level = min(self.level + self._period / _RISE_TIME, 1.0)
        noise = self._rng.standard_normal(6)
        if self._pole:
            self._filter *= self._pole
            self._filter[0] += self._inputs[0] * noise
            self._filter[1] += self._inputs[1] * self._filter[0]
            noise = self._filter[1]
        wrench = self._stddev * noise
        return wrench if self.level == 1.0 else self.level * wrench
