"""The time between states, as they come."""

from statistics import median

# A period that is measured is taken once it is this far off, and within these bounds, s.
_TOLERANCE, _PERIODS = 0.1, (1e-3, 0.25)
_MOST_INTERVALS = 65
# Gains for a much shorter period are unstable, so this many intervals in a row of this many periods
# count at once. Lost messages do that once in 15,000 steps if 30 % are lost.
_RUN, _LONG = 4, 2.5


class PeriodMeter:
    """The median of the intervals: of one at first, and then of more and more."""

    def __init__(self) -> None:
        self._intervals: list[float] = []
        self._due, self._long = 1, 0

    def add(self, interval: float, period: float) -> bool:
        """Take an interval. True if a design for `period` should not answer the next state."""
        self._intervals.append(interval)
        self._long = self._long + 1 if interval > _LONG * period else 0
        if self._long and (self._long >= _RUN or self._due <= _RUN):
            self._intervals, self._due, self._long = self._intervals[-self._long :], 1, 0
        return self._due == 1 and interval > period

    def measure(self, period: float) -> float:
        """The period to design for: the same one, unless that is plainly wrong."""
        if len(self._intervals) < self._due:
            return period
        measured = min(max(median(self._intervals), _PERIODS[0]), _PERIODS[1])
        self._intervals.clear()
        self._due = min(2 * self._due + 1, _MOST_INTERVALS)
        return measured if abs(measured / period - 1.0) > _TOLERANCE else period
