"""The evidence in a run of doubted states: whether they agree with themselves or the model."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .prediction import sizes
from .tolerance import LAG

# The window needs two intervals and the first time, or one of the second. It keeps the third, s.
_SHORTEST, _SHORTEST_ALONE, _LONGEST = 0.035, 0.06, 0.4
# Of two explanations of the poses, one wins if it misses less than this share of the other.
_BETTER = 0.5
# The share of the travel that stamps and the twist's scale may be off by.
_SCALE_ERROR = 0.15


class Evidence(NamedTuple):
    """The verdict of a window, for the angular and the linear half."""

    span: float
    #: The poses leave the prediction, and follow the twists.
    for_twists: Array
    #: The poses and the twists differ by more than noise and lag explain.
    against_twists: Array
    #: The poses follow the prediction rather than the twists.
    for_model: Array
    #: The latest twist of the poses, and the travel that the prediction has missed.
    rate: Array
    missed: Array


class Doubt:
    """Lasts from the first state that fails the gate to the next that is trusted."""

    def __init__(self, time: float) -> None:
        #: Since when the poses have gone on without a break.
        self.steady_since = time
        #: Whether every twist so far has passed the gate, or been borne out by the poses since.
        self.twist_is_sound = True
        #: The largest innovations, in rows for pose and twist.
        self.worst = np.zeros((2, 2))
        #: The time for which no twist was known.
        self.unseen = 0.0
        self.reported: set[str] = set()
        self._window: deque[tuple[float, Array]] = deque()
        self._span = 0.0

    def clear(self) -> None:
        """The next interval does not follow from the last."""
        self._window.clear()
        self._span = 0.0

    def add(self, elapsed: float, travels: Array) -> None:
        """Add an interval: its travel by the poses, twists and model, and its change of twist."""
        window = self._window
        window.append((elapsed, travels))
        self._span += elapsed
        while len(window) > 2 and self._span - window[0][0] >= _LONGEST:
            self._span -= window.popleft()[0]

    def evidence(self, noise: Array) -> Evidence | None:
        """None while the window is too short. `noise` bounds the error of a pair of poses."""
        if self._span < (_SHORTEST if len(self._window) > 1 else _SHORTEST_ALONE):
            return None
        poses, twists, model, change = np.sum([each for _, each in self._window], axis=0)
        off_twists, off_model = sizes(poses - twists), sizes(poses - model)
        noise = noise + _SCALE_ERROR * np.minimum(sizes(poses), sizes(twists))
        for_twists = (off_model > noise) & (off_twists < _BETTER * off_model)
        against = (off_twists > noise + LAG * sizes(change)) & ~for_twists
        for_model = against & (off_model < _BETTER * off_twists)
        return Evidence(self._span, for_twists, against, for_model, self._rate(), poses - model)

    def _rate(self) -> Array:
        """From the later half of the window, whose first pose may be the last of a fault."""
        span, travel = 0.0, np.zeros(6)
        for elapsed, travels in reversed(self._window):
            span, travel = span + elapsed, travel + travels[0]
            if span >= max(0.5 * self._span, _SHORTEST_ALONE):
                break
        return travel / span
