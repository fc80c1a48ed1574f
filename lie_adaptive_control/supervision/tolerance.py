"""How far a good state may lie from its prediction. Each pair is `[angular, linear]`."""

from math import exp

import numpy as np

from ..arrays import Array
from .prediction import Forecast, sizes
from .settings import OdometrySettings

# A multiple of the median norm of a noise. For normal noise in three axes it is 6.2 deviations,
# which one sample in 30 million exceeds.
_MEDIANS = 4.0
# The medians start from this many samples, then change by at most a factor of e in this time, s.
_FIRST_SAMPLES, _NOISE_TIME, _LEAST_NOISE = 12, 1.0, 1e-4
# Always believed, as shares of `max_position_jump` and `max_rotation_jump`: this much of a pose,
# and this much a second of a twist. Until the noise is measured, ten times as much.
_POSE_SHARE, _TWIST_SHARE, _AT_FIRST = 0.1, 0.4, 10.0
# The share of the effort by which the acceleration may be off, for a guess and for an estimate.
_GUESS_ERROR, _ESTIMATE_ERROR = 1.5, 0.5
# The unseen acceleration from outside, and the bias of a twist, in SI units.
_OUTSIDE, _TWIST_BIAS = 0.3, 0.02
# How far a stamp may be off, and a twist may lag behind its pose, s.
JITTER, LAG = 0.03, 0.08
#: After this long without a reading, the twist before it tells nothing, s.
GAP = 0.2
#: The time constants with which the prediction follows trusted poses and twists, s.
POSE_TIME, TWIST_TIME = 0.4, 0.03


class Noise:
    """Running medians of norms. Being slow to rise, they cannot follow a fault as it grows."""

    def __init__(self) -> None:
        self._first: list[Array] = []
        self.level = np.full(2, _LEAST_NOISE)
        self.is_measured = False

    def add(self, norms: Array, elapsed: float) -> None:
        """Take one sample of each half."""
        if self.is_measured:
            factor = exp(min(elapsed, 0.1) / _NOISE_TIME)
            self.level = np.array(
                [
                    level * factor if norm > level else max(level / factor, _LEAST_NOISE)
                    for level, norm in zip(self.level.tolist(), norms.tolist())
                ]
            )
            return
        self._first.append(norms)
        if len(self._first) == _FIRST_SAMPLES:
            self.level = np.maximum(np.median(self._first, axis=0), _LEAST_NOISE)
            self.is_measured = True


class Tolerance:
    """A floor, the measured noise, and the model's error over the time since the last check."""

    def __init__(self, settings: OdometrySettings) -> None:
        #: Of the innovation of trusted poses, and of the change from one sample to the next of
        #: the reported twist and of the twist that the poses imply.
        self.pose_noise, self.twist_noise, self.rate_noise = Noise(), Noise(), Noise()
        #: The error that the predicted pose and twist have gathered since they were corrected.
        self.pose_spread, self.twist_spread = np.zeros(2), np.zeros(2)
        #: The recent change of the twist, and the part of it that was not predicted.
        self.swing, self.surprise = np.zeros(6), np.zeros(6)
        self._model_error = _GUESS_ERROR
        self.configure(settings)

    def configure(self, settings: OdometrySettings) -> None:
        """Take new settings."""
        #: The two `max_*_jump` settings.
        self.jump = np.array([settings.max_rotation_jump, settings.max_position_jump])
        self.floor = np.array([_POSE_SHARE * self.jump, _TWIST_SHARE * self.jump])

    def trust_model(self, is_estimate: bool) -> None:
        """Say whether the model is measured or guessed."""
        self._model_error = _ESTIMATE_ERROR if is_estimate else _GUESS_ERROR

    def of_poses(self, period: float) -> Array:
        """What noise alone can put between two poses."""
        return _MEDIANS * np.maximum(self.pose_noise.level, 0.5 * period * self.rate_noise.level)

    def at(self, forecast: Forecast, elapsed: float, period: float, derived: Array) -> Array:
        """Rows for the pose and the twist. In the halves `derived`, twists come from poses."""
        floor = self.floor if self.twist_noise.is_measured else _AT_FIRST * self.floor
        error = self._model_error * forecast.effort + _OUTSIDE
        pose = self.of_poses(period) + self.pose_spread + LAG * sizes(self.swing)
        pose += JITTER * sizes(forecast.twist)
        pose += elapsed * (self.twist_spread + 0.5 * elapsed * error)
        # An outside force that has just been seen may go on, so a surprise widens the gate.
        twist = _MEDIANS * np.where(derived, self.rate_noise.level, self.twist_noise.level)
        twist += self.twist_spread + (elapsed + TWIST_TIME) * error + 0.5 * sizes(self.surprise)
        return floor + (pose, twist)

    def coast(self, forecast: Forecast, elapsed: float, twist_is_known: bool) -> None:
        """A step was taken without a pose."""
        growth = 0.0 if twist_is_known else self._model_error * forecast.effort + _OUTSIDE
        mean = self.twist_spread + 0.5 * elapsed * growth
        self.pose_spread = self.pose_spread + elapsed * (mean + _TWIST_BIAS)
        self.twist_spread = np.zeros(2) if twist_is_known else self.twist_spread + elapsed * growth

    def note(self, change: Array, correction: Array, elapsed: float) -> None:
        """The twist has changed, and needed a correction."""
        kept = exp(-elapsed / POSE_TIME)
        self.swing, self.surprise = kept * self.swing + change, kept * self.surprise + correction
