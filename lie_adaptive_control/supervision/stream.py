"""What consecutive readings say without any model: their noise, and whether they have frozen."""

from math import exp, pi

import numpy as np

from ..arrays import Array, Vector
from ..geometry import State, se3
from .intake import Reading
from .prediction import Forecast, sizes
from .repeats import RESTLESS, Repeats
from .settings import OdometrySettings
from .timeline import Timing
from .tolerance import JITTER, LAG, POSE_TIME, Tolerance

# Two messages that are closer than this came together, s.
_TOGETHER = 5e-4
# Poses that imply more than this acceleration have a break between them, rad/s² and m/s².
_SUDDEN = 30.0
# A twist that was wrong is used again once it has agreed with the poses for this long, s.
_PROBATION = 1.0
# A twist that is stuck may miss this share of the pose that is always believed.
_STUCK = 0.2
# The median norm of the difference of two samples of normal noise, in deviations.
_MEDIAN_STEP = 2.18


class Stream:
    """Remembers the last reading that was news, and gives each its twist."""

    def __init__(self, tolerance: Tolerance) -> None:
        self._tolerance = tolerance
        self.last: Reading | None = None
        #: The twist to go by at the last reading.
        self.twist: Vector = se3.AT_REST
        #: The usual time between readings, or zero.
        self.period = 0.0
        #: For each half, whether its twist comes from the poses; and whether that is because
        #: the reported one is wrong.
        self.derived, self.is_mending = np.zeros(2, dtype=bool), False
        #: Whether the last pose lay a whole `max_*_jump` off the line of the two before it.
        self.has_leapt = False
        #: Whether a noisy twist has stopped changing.
        self.twist_is_stuck = False
        #: Whether the last reading was frozen.
        self.is_stalled = False
        self._by_setting = self._has_stamps = False
        self._rate, self._mismatch = np.zeros(6), np.zeros(6)
        self._agreed_for = 0.0
        self._interval: tuple[float, Array, Array, Array] | None = None
        self._repeats = Repeats()
        # How often each half of the twist has changed, and how far the poses have left one that
        # no longer does.
        self._changes = [0, 0]
        self._overtaken: Array | None = None
        self._reading: tuple[str, str] | None = None

    def configure(self, settings: OdometrySettings) -> None:
        """Take new settings."""
        if settings.twist_reading != self._reading:
            self._reading = settings.twist_reading
            self._by_setting = settings.odom_twist_source == "pose"
            self.derived, self.is_mending = np.full(2, self._by_setting), False

    @property
    def noises(self) -> Array:
        """The standard deviations of the twist's halves."""
        tolerance = self._tolerance
        if self._by_setting or self.is_mending:
            levels = tolerance.rate_noise.level, tolerance.twist_noise.level
            return np.where(self.derived, *levels) / _MEDIAN_STEP
        return tolerance.twist_noise.level / _MEDIAN_STEP

    def derive(self, halves: Array, rate: Array | None = None) -> None:
        """Take these halves of the twist from the poses, beginning with `rate`."""
        if (halves & ~self.derived).any():
            self.derived, self.is_mending = self.derived | halves, True
            self._agreed_for = 0.0
        if rate is not None and halves.any():
            self.twist = tuple(np.where(halves.repeat(3), rate, self.twist).tolist())

    def is_timed(self, reading: Reading) -> bool:
        """Whether the time since the last reading is known from their stamps."""
        last = self.last
        stamped = reading.timing is Timing.STAMPED
        return stamped and last is not None and last.timing is not Timing.BY_ARRIVAL

    def is_ordinary(self, reading: Reading) -> bool:
        """Whether nothing but its distance from the prediction can speak against a reading."""
        if self.is_mending or not self.is_timed(reading):
            return False
        return self.last is not None and reading.state.pose != self.last.state.pose

    def is_frozen(self, reading: Reading, before: Forecast, forecast: Forecast) -> bool:
        """Whether the pose repeats exactly, though it had noise or ought to move."""
        assert self.last is not None
        if reading.state.pose != self.last.state.pose:
            return False
        floor = self._tolerance.floor[1]
        return self._repeats.is_frozen(reading, self.last, before, forecast, floor, self.is_stalled)

    def state_of(self, reading: Reading) -> State:
        """The state of the next reading, with the twist to go by."""
        if not (self._by_setting or self.is_mending):
            return reading.state
        return self.with_twist(reading, self._rate_to(reading))

    def with_twist(self, reading: Reading, other: Vector) -> State:
        """Its state, with `other` for the halves of the twist that are not used."""
        if not (self._by_setting or self.is_mending):
            return reading.state
        pose, twist = reading.state
        return State(pose, tuple(np.where(self.derived.repeat(3), other, twist).tolist()))

    def add(self, reading: Reading, is_frozen: bool = False) -> None:
        """Move on to the next reading."""
        last, tolerance, self._interval = self.last, self._tolerance, None
        if last is None:
            self.last, self.twist = reading, reading.state.twist
            self._rate = np.array(self.twist)
            return
        was_stalled, is_timed = self.is_stalled, self.is_timed(reading)
        self.is_stalled, self.twist = is_frozen, self.state_of(reading).twist
        stuck = reading.state.twist == last.state.twist or not any(reading.state.twist)
        self.twist_is_stuck = stuck and self._repeats.is_restless and not self.derived.all()
        if is_frozen:
            self.twist_is_stuck |= bool(self.derived.any()) or stuck
            return
        elapsed, rate = reading.time - last.time, self._rate_to(reading)
        if reading.state.pose != last.state.pose:
            self._repeats.add_news(reading, last, rate)
        if is_timed or not self._has_stamps:
            period = self.period or elapsed
            self.period = period + 0.2 * (min(elapsed, 2.0 * period) - period)
        self._has_stamps |= is_timed

        before, after = np.array(last.state.twist), np.array(reading.state.twist)
        bend, change = sizes(rate - self._rate), after - before
        tolerance.rate_noise.add(bend, elapsed)
        tolerance.twist_noise.add(sizes(change), elapsed)
        self.last, self._rate = reading, rate
        if not was_stalled:
            self._interval = elapsed, bend, before + 0.5 * change, change
        self._watch_twist(elapsed, rate, before, after)
        if self.is_mending:
            self._try_twist(elapsed, rate - before - 0.5 * change, after)

    def travels(self) -> Array | None:
        """For the last interval, the travel by the poses and by the twists, and the change of
        the twist. None if its pose does not go on smoothly from those before.
        """
        self.has_leapt = False
        if self._interval is None:
            return None
        (elapsed, bend, mean, change), tolerance = self._interval, self._tolerance
        # After a break the poses before say nothing, but the twists may.
        beside = np.where(self.derived, np.inf, sizes(self._rate - mean))
        off_line = elapsed * np.minimum(bend, beside)
        # Half a turn and back looks like a steady spin, so no step that long counts as motion.
        if elapsed * sizes(self._rate)[0] > 0.5 * pi:
            off_line[0] = np.inf
        self.has_leapt = bool((off_line > tolerance.jump).any())
        smooth = 0.5 * tolerance.floor[0] + 2.0 * tolerance.of_poses(self.period)
        if (off_line > smooth + _SUDDEN * elapsed**2).any():
            return None
        mean = np.where(self.derived.repeat(3), self._rate, mean)
        return np.array([elapsed * self._rate, elapsed * mean, change])

    def _watch_twist(self, elapsed: float, rate: Array, before: Array, after: Array) -> None:
        """A half of the twist that has stopped changing is given up as soon as the poses differ."""
        same = before[:3].tolist() == after[:3].tolist(), before[3:].tolist() == after[3:].tolist()
        self._changes = [count + 1 - held for count, held in zip(self._changes, same)]
        if not any(same):
            self._overtaken = None
            return
        tolerance, stuck = self._tolerance, np.array(same) & (np.array(self._changes) >= RESTLESS)
        sum_before = 0.0 if self._overtaken is None else self._overtaken
        self._overtaken = (sum_before + elapsed * (rate - after)) * stuck.repeat(3)
        allowed = _STUCK * tolerance.floor[0] + tolerance.of_poses(self.period)
        # A sudden step is the pose's fault, and the gate sees to it.
        is_smooth = sizes(elapsed * (rate - after)) < tolerance.floor[0] + allowed
        self._overtaken *= is_smooth.repeat(3)
        self.derive(sizes(self._overtaken) > allowed, rate)

    def _try_twist(self, elapsed: float, mismatch: Array, twist: Array) -> None:
        """Go back to the reported twist once it has kept to the poses for a while."""
        tolerance = self._tolerance
        self._mismatch = exp(-elapsed / POSE_TIME) * self._mismatch + elapsed * mismatch
        allowed = 0.5 * tolerance.floor[0] + tolerance.of_poses(self.period)
        allowed += LAG * sizes(tolerance.swing) + JITTER * sizes(twist)
        agrees = (sizes(self._mismatch) <= allowed).all()
        self._agreed_for = self._agreed_for + elapsed if agrees else 0.0
        if self._agreed_for > _PROBATION:
            self.derived, self.is_mending = np.zeros(2, dtype=bool), False

    def _rate_to(self, reading: Reading) -> Array:
        assert self.last is not None
        elapsed = reading.time - self.last.time
        if elapsed < _TOGETHER:
            return self._rate
        return np.array(se3.log(se3.between(self.last.state.pose, reading.state.pose))) / elapsed
