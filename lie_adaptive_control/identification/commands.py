"""The commands as a function of time: held, delayed and lagged, with exact integrals."""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from ..arrays import Array


def relaxed(inputs: Array, spans: Array, lag: float) -> Array:
    """The state y of `lag ẏ = u - y` before and after each of the `spans` over which u holds.

    It starts settled. The recursion `y' = k y + (1 - k) u` is a bidiagonal system.
    """
    kept = np.exp(-spans / lag)
    bands = np.stack([np.ones(len(spans) + 1), np.append(-kept, 0.0)])
    right = np.vstack([inputs[:1], (1.0 - kept)[:, None] * inputs[: len(spans)]])
    return np.ascontiguousarray(dtbtrs(bands, right, uplo="L", diag="U")[0])


class Commands:
    """Rows of commands, each held until the next. A last column is 1 where they are unknown."""

    def __init__(self, times: Array, values: Array) -> None:
        # Before the first command nothing is known. An unknown stretch repeats its neighbour.
        self._times = np.append(times[0] - 1.0 if len(times) else 0.0, times)
        values = np.vstack([np.full(values.shape[1], np.nan), values])
        known = np.isfinite(values).all(axis=1)
        source = np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))
        self._values = np.column_stack([np.nan_to_num(values[source]), ~known])
        self._spans = np.diff(self._times)
        spans = self._spans[:, None]
        self._once, self._twice = np.zeros((2, *self._values.shape))
        np.cumsum(spans * self._values[:-1], axis=0, out=self._once[1:])
        np.cumsum(0.5 * spans * (self._once[:-1] + self._once[1:]), axis=0, out=self._twice[1:])
        self._states: dict[float, Array] = {}

    def integrals(self, times: Array, lags: tuple[float, float]) -> tuple[Array, Array]:
        """The first and second integral, up to `times`, of the commands behind both lags."""
        index = np.maximum(np.searchsorted(self._times, times, side="right") - 1, 0)
        since, held, before = (
            (times - self._times[index])[..., None],
            *(table.take(index, axis=0) for table in (self._values, self._once)),
        )
        once = before + since * held
        twice = self._twice.take(index, axis=0) + 0.5 * since * (before + once)
        # Two lags in a row are a weighted sum of each alone, and `∫y = ∫u - lag y`.
        long, short = max(lags), min(lags)
        short = min(short, long * (1.0 - 1e-4))
        if long:
            twice -= (long + short) * once
        for lag, other in ((long, short), (short, long)):
            if lag:
                start = self._state(lag).take(index, axis=0)
                lagged = held + np.exp(-np.maximum(since, 0.0) / lag) * (start - held)
                lagged *= lag * lag / (lag - other)
                once -= lagged
                twice += lag * lagged
        return once, twice

    def _state(self, lag: float) -> Array:
        if lag not in self._states:
            if len(self._states) >= 4:
                self._states.clear()
            self._states[lag] = relaxed(self._values, self._spans, lag)
        return self._states[lag]
