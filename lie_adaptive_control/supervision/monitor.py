"""What shows only over many states: their rate, their lateness, and how to read their twist."""

from collections import deque
from itertools import islice
from math import inf
from statistics import median_low

import numpy as np

from ..arrays import Array
from ..geometry import so3
from ..model import agreement
from .intake import Reading
from .settings import OdometrySettings

_RATE_SAMPLES, _FEWEST_SAMPLES = 100, 10
_WINDOW, _CHECK_PERIOD, _SPACING = 3.0, 1.0, 0.008
# A check takes some milliseconds. Below this period, s, it is made only once a window.
_FAST = 0.004
# A twist is wrong if it misses this share of the motion.
_MISS = 0.25
# States are late if this share of them waits for over this many periods, and seconds.
_LATE_SHARE, _LATE_PERIODS, _LATE = 0.1, 2.0, 0.03
# For each setting of `odom_twist_frame`, the frames of the angular and the linear twist.
_FRAMES = {"body": ("body", "body"), "world": ("world", "world"), "mixed": ("body", "world")}
# The frame that a twist is really in, by the one that it is read in and the one that it then fits.
_REAL = {
    ("body", "body"): "body",
    ("body", "world"): "world",
    ("world", "body"): "world",
    ("world", "twice"): "body",
}


def twist_advice(found: agreement.Agreement, setting: str, angular_frame: str) -> str:
    """What is wrong with the twist, and a setting under which it would be right; or nothing.

    `angular_frame` is the frame that the angular twist is known to be in, if any.
    """
    wrong = [half for half in found.halves if half.cause and half.miss_as_given > _MISS]
    if not wrong:
        return ""
    fault = "in odom, " + ", and ".join(half.description for half in wrong)
    if not all(_is_only_turned(half) for half in wrong):
        return f"{fault}: mend it, or set odom_twist_source to pose"
    linear = found.linear
    known = (
        angular_frame,
        _REAL.get((_FRAMES[setting][1], linear.frame)) if linear.is_judged else "",
    )
    fitting = [
        name
        for name, frames in _FRAMES.items()
        if all(seen in (frame, "") for seen, frame in zip(known, frames))
    ]
    if len(fitting) == 1 and fitting != [setting]:
        return f"{fault}: set odom_twist_frame to {fitting[0]}"
    remedy = "move and tilt the vehicle to show its frames" if len(fitting) > 1 else "mend it"
    return f"{fault}: {remedy}, or set odom_twist_source to pose"


def _is_only_turned(half: agreement.Half) -> bool:
    return (
        half.cause == "frame" and half.scale == 1.0 and np.trace(half.axes) == 3 and not half.late
    )


def _angular_frame(half: agreement.Half, setting: str, quaternions: Array, rates: Array) -> str:
    """The frame that the angular twist is in. A turn about the vertical shows none."""
    read_in = _FRAMES[setting][0]
    if half.cause:
        return _REAL.get((read_in, half.frame), "") if _is_only_turned(half) else ""
    other = np.transpose(so3.rotate(quaternions.T, rates.T))
    differs = np.linalg.norm(other - rates) > (3.0 * half.miss + 0.05) * np.linalg.norm(rates)
    return read_in if half.is_judged and differs else ""


class Monitor:
    """Watches the readings of one odometry stream."""

    def __init__(self) -> None:
        self._spans: deque[float] = deque(maxlen=_RATE_SAMPLES)
        self._count = 0
        self._time: float | None = None
        self._rows: deque[tuple[float, ...]] = deque()
        self._checked_at, self._angular_frame = -inf, ""
        #: The measured time between states, or zero while it is not known.
        self.period = 0.0
        #: How long states have lately waited to be answered, s, if that is a fault.
        self.lateness = 0.0
        #: What is wrong, by the name of the fault.
        self.findings: dict[str, str] = {}

    def add(self, settings: OdometrySettings, reading: Reading, arrival: float | None) -> None:
        """Take the next reading. `arrival` is in seconds of real time, if lateness matters."""
        rows, time = self._rows, reading.time
        if self._time is not None:
            self._measure_period(time - self._time)
        self._time = time
        (position, quaternion), twist = reading.state
        if not rows or time - rows[-1][0] >= _SPACING:
            rows.append(
                (time, *position, *quaternion, *twist, time if arrival is None else arrival)
            )
        while time - rows[0][0] > _WINDOW:
            rows.popleft()
        is_hurried = 0.0 < self.period < _FAST and not self.findings
        if time >= self._checked_at + (_WINDOW if is_hurried else _CHECK_PERIOD):
            self._checked_at = time
            self._check(settings, np.array(rows))

    def interrupt(self) -> None:
        """The next reading does not go on from those so far."""
        self._rows.clear()

    def _check(self, settings: OdometrySettings, table: Array) -> None:
        times, findings = table[:, 0], {}
        late = self.lateness = self._lateness(table[:, -1] - times)
        if late:
            findings["late"] = (
                f"commands are up to {late:.2g} s late, as states wait to be answered: this"
                " machine is too busy"
            )
        elif settings.odom_twist_source == "message":
            found = agreement.compare(times, table[:, 1:4], table[:, 4:8], table[:, 8:14])
            setting = settings.odom_twist_frame
            seen = _angular_frame(found.angular, setting, table[:, 4:8], table[:, 8:11])
            self._angular_frame = seen or self._angular_frame
            if found.clock != 1.0:
                findings["clock_rate"] = (
                    f"the vehicle moves {found.clock:.2f} s in each second of odom's stamps:"
                    " stamp odom with the simulator's time, and set use_sim_time"
                )
            elif advice := twist_advice(found, setting, self._angular_frame):
                findings["twist"] = advice
        self.findings = findings

    def _lateness(self, ages: Array) -> float:
        """How long states wait, if the stream keeps pace with real time but comes in bursts."""
        if len(ages) < 3 * _FEWEST_SAMPLES or not self.period:
            return 0.0
        least = [part.min() for part in np.array_split(ages, 3)]
        waits = ages - min(least)
        bound = max(_LATE_PERIODS * self.period, _LATE)
        keeps_pace = max(least) - min(least) < 0.5 * bound
        return waits.max() if keeps_pace and (waits > bound).mean() > _LATE_SHARE else 0.0

    def _measure_period(self, elapsed: float) -> None:
        self._spans.append(elapsed)
        self._count += 1
        if self._count % _FEWEST_SAMPLES == 0:
            # Means of a few are blind to bursts, and their median to gaps.
            spans = iter(self._spans)
            means = [sum(islice(spans, 5)) / 5 for _ in range(len(self._spans) // 5)]
            self.period = median_low(means)
