"""Notices a lasting oscillation: one narrow peak in the twist's error, window after window."""

import numpy as np

from ..arrays import Array, Vector

# A window is at least this long, s, and has at least and about at most this many samples.
_WINDOW, _FEWEST, _MOST = 4.0, 100, 200
# The least number of cycles in a window, and the peak's least share of an axis's power.
_CYCLES, _SHARE = 2, 0.7
# Smaller amplitudes are of no concern, m/s and rad/s. One that falls below this share is decaying.
_SMALLEST, _LASTING = 5e-3, 0.7


class OscillationWatch:
    """An error that is smaller than the wanted motion is put down to that motion."""

    def __init__(self, period: float) -> None:
        #: The frequency, Hz, the half (0 is angular) and the amplitude of the twist; or None.
        self.found: tuple[float, int, float] | None = None
        #: The caller adds one sample in this many.
        self.stride = max(round(_WINDOW / period / _MOST), 1)
        self._spacing = self.stride * period
        self._size = max(round(_WINDOW / self._spacing), _FEWEST)
        self._samples: list[tuple[Vector, Vector, Vector]] = []
        self._peaks = np.zeros(6), np.zeros(6)

    def add(self, error: Vector, wanted: Vector, planned: Vector) -> bool:
        """Take the error state, and the twists of reference and exploration. True ends a window."""
        self._samples.append((error, wanted, planned))
        if len(self._samples) < self._size:
            return False
        samples, self._samples = self._samples, []
        with np.errstate(all="ignore"):
            motion = np.array([each[1:] for each in samples[::7]]).sum(axis=1)
            self._judge(np.array([each[0][6:] for each in samples]), motion)
        return True

    def _judge(self, errors: Array, wanted: Array) -> None:
        errors = errors - errors.mean(axis=0)
        power = np.abs(np.fft.rfft(errors * np.hanning(self._size)[:, None], axis=0)) ** 2
        # The window spreads a tone over three bins.
        bands = power[:-2] + power[1:-1] + power[2:]
        cycles, share = bands.argmax(axis=0) + 1, bands.max(axis=0) / power.sum(axis=0)
        amplitudes = np.sqrt(2.0 * share) * errors.std(axis=0)
        motion = np.repeat(wanted.std(axis=0).reshape(2, 3).max(axis=1), 3)
        peaked = (share > _SHARE) & (cycles >= _CYCLES) & (amplitudes > _SMALLEST + 1.5 * motion)
        amplitudes = np.where(peaked, amplitudes, 0.0)
        (old_cycles, old), self._peaks = self._peaks, (cycles, amplitudes)
        same = np.abs(cycles - old_cycles) <= 1.0 + 0.2 * cycles
        lasting = amplitudes * (same & (old > 0.0) & (amplitudes > _LASTING * old))
        axis = int(lasting.argmax())
        frequency = cycles[axis] / (self._size * self._spacing)
        self.found = (frequency, axis // 3, lasting[axis]) if lasting[axis] else None
