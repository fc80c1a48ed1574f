"""From message stamps, which may do anything, to a time that only goes forward."""

from enum import Enum, auto

from .faults import Faults

SECOND = 1_000_000_000  # in stamps
# This many stamps in a row that are out of line mean that the clock itself was set.
_STRIKES = 3
# A stamp may be this far ahead of twice the real time that has passed, s.
_LEAP = 2.0
_LEAST_STEP = 1e-4


class Timing(Enum):
    """Where the time of a state came from."""

    STAMPED = auto()
    BY_ARRIVAL = auto()  # its stamp is zero or repeated
    RESTARTED = auto()  # its stamp is the first of a new clock
    REFUSED = auto()  # its stamp is out of line, so it has no time


class Timeline:
    """Stamps are integer nanoseconds. `time` is seconds since the first state."""

    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self.time = 0.0
        #: The last stamp that gave a time, or zero.
        self.stamp = 0
        self._origin = 0
        self._arrival: float | None = None
        self._stamp_arrival = 0.0
        self._strikes = 0
        # Stamp time over real time, where that is slower: a slow simulator with a coarse clock.
        self._pace = 1.0

    def seconds(self, stamp: int) -> float:
        """The time of any stamp from the odometry's clock."""
        return (stamp - self._origin) / SECOND

    def time_at(self, arrival: float) -> float:
        """The time that a moment of real time after the last state presumably has."""
        return self.time + (0.0 if self._arrival is None else arrival - self._arrival) * self._pace

    def place(self, stamp: int, arrival: float) -> Timing:
        """Move `time` on to a state that arrived at `arrival`, in seconds of real time."""
        timing = self._judge(stamp, arrival)
        if timing is Timing.REFUSED:
            return timing
        if timing is Timing.STAMPED and self.seconds(stamp) > self.time:
            self.time = self.seconds(stamp)
        elif self._arrival is not None:
            # Stamps that fell behind a stretch without any catch up, as the origin stays.
            waited = 0.0 if timing is Timing.STAMPED else arrival - self._arrival
            self.time += max(waited * (self._pace if stamp else 1.0), _LEAST_STEP)
        if timing is Timing.STAMPED:
            step = (stamp - self.stamp) / SECOND
            self._pace = step / max(arrival - self._stamp_arrival, step)
        if timing is Timing.RESTARTED:
            self._origin = stamp - round(self.time * SECOND)
        if timing is not Timing.BY_ARRIVAL:
            self.stamp, self._stamp_arrival = stamp, arrival
        self._arrival, self._strikes = arrival, 0
        return timing

    def _judge(self, stamp: int, arrival: float) -> Timing:
        if stamp in (0, self.stamp):
            kind = "repeated" if stamp else "zero"
            message = f"odom has a {kind} stamp: it is timed by its arrival, and not learnt from"
            self._faults.report(f"{kind}_stamp", message)
            return Timing.BY_ARRIVAL
        if not self.stamp:
            return Timing.RESTARTED
        step = (stamp - self.stamp) / SECOND
        if 0.0 < step < _LEAP + 2.0 * (arrival - self._stamp_arrival):
            return Timing.STAMPED
        self._strikes += 1
        leap = f"{abs(step):.3g} s {'backward' if step < 0 else 'forward'}"
        if self._strikes < _STRIKES:
            self._faults.report("stamp_order", f"odom dropped: its stamp went {leap}")
            return Timing.REFUSED
        self._faults.report("clock_jump", f"the clock of odom's stamps jumped {leap}: following it")
        return Timing.RESTARTED
