"""Bounded buffers that turn three streams of messages into a flight."""

from bisect import bisect_left, bisect_right
from math import hypot, inf, nan
from typing import Generic, TypeVar

import numpy as np

from ..arrays import Array, Vector
from ..geometry import State
from ..model import Flight, dynamics

# How long a state waits for its reference, s.
_PATIENCE = 1.0
_NO_ERROR = (nan,) * 12
_SAME_TIME = 1e-7
# A command is taken to hold for at most this many of its usual intervals.
_LONGEST_HOLD = 5.0

Row = TypeVar("Row")
#: The least and the largest of each command.
Bounds = tuple[Vector, Vector]


class _Series(Generic[Row]):
    """Rows sorted by time. For the same time the newest wins."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self.rows: list[Row] = []

    @property
    def end(self) -> float:
        return self.times[-1] if self.times else -inf

    def add(self, time: float, row: Row, capacity: int) -> None:
        times = self.times
        index = bisect_left(times, time) if time <= self.end else len(times)
        if index < len(times) and times[index] == time:
            self.rows[index] = row
            return
        times.insert(index, time)
        self.rows.insert(index, row)
        if len(times) > capacity + capacity // 8:
            self.drop(len(times) - capacity)

    def at(self, time: float) -> Row | None:
        index = bisect_left(self.times, time)
        return self.rows[index] if self.times[index : index + 1] == [time] else None

    def in_force(self, time: float) -> int:
        """The index of the last row at or before `time`, or else of the first."""
        return max(bisect_right(self.times, time) - 1, 0)

    def drop(self, count: int) -> None:
        del self.times[:count], self.rows[:count]


class Streams:
    """States, commands and references, which arrive in any interleaving.

    A state waits until the other two streams have caught up with it, and is then admitted.
    """

    def __init__(self, capacity: int) -> None:
        #: About how many rows of each stream are held at most.
        self.capacity = capacity
        #: The time of the latest state.
        self.time = -inf
        self._waiting: _Series[State] = _Series()
        self._commands: _Series[tuple[float, ...]] = _Series()
        self._references: _Series[State] = _Series()
        # For each admitted state: time, position, quaternion, twist, and its error or NaN.
        self._admitted = np.zeros((0, 26))

    def add_state(self, time: float, state: State) -> None:
        """Add a state, unless it is no later than the last."""
        if time > self.time:
            self.time = time
            self._waiting.add(time, state, self.capacity)

    def add_command(self, time: float, command: Vector) -> None:
        """Add the wrench or the thrusts that hold from `time`."""
        self._commands.add(time, tuple(np.asarray(command, dtype=float).tolist()), self.capacity)

    def add_reference(self, time: float, wanted: State) -> None:
        """Add the state wanted at `time`."""
        self._references.add(time, wanted, self.capacity)

    @property
    def ready(self) -> float:
        """The time up to which states need not wait any more."""
        ready = min(self.time, self._commands.end)
        if self._references.times:
            ready = min(ready, max(self._references.end, self.time - _PATIENCE))
        return ready

    def admit(self, max_rotation_error: float, max_position_error: float) -> tuple[int, int]:
        """Take in the states that are ready. Returns how many were on track, and how many not."""
        ready, waiting, rows = self.ready, self._waiting, []
        count = bisect_right(waiting.times, ready)
        for time, state in zip(waiting.times[:count], waiting.rows):
            wanted = self._references.at(time)
            error = _NO_ERROR if wanted is None else dynamics.error_state(wanted, state)
            if hypot(*error[:3]) > max_rotation_error or hypot(*error[3:6]) > max_position_error:
                continue
            (position, quaternion), twist = state
            rows.append((time, *position, *quaternion, *twist, *error))
        waiting.drop(count)
        self._references.drop(self._references.in_force(ready))
        if rows:
            self._admitted = np.vstack([self._admitted[-self.capacity :], rows])
        return len(rows), count - len(rows)

    def forget_before(self, time: float, margin: float) -> None:
        """Drop the admitted states before `time`, and the commands from `margin` before that."""
        self._admitted = self._since(time)
        self._commands.drop(self._commands.in_force(time - margin))

    def motion(self, since: float) -> tuple[Array, Array, Array, Array]:
        """Times, positions, quaternions and twists of the admitted states from `since` on."""
        rows = self._since(since)
        return rows[:, 0], rows[:, 1:4], rows[:, 4:8], rows[:, 8:14]

    def flight(self, since: float, margin: float, bounds: Bounds, thrusts: bool) -> Flight:
        """That motion, with the commands from `margin` before it on, and NaN where one is lost."""
        motion = self.motion(since)
        times, commands = _with_gaps_marked(*self._clipped(since - margin, bounds), motion[0])
        return Flight(*motion, times, *((None, commands) if thrusts else (commands, None)))

    def matched(self, count: int, bounds: Bounds) -> tuple[Array, Array, Array]:
        """Times, errors and commands of the last `count` states that have all three."""
        (command_times, commands), errors = self._clipped(-inf, bounds), self._admitted[:, 14:]
        times, states, answers = np.intersect1d(
            self._admitted[:, 0], command_times, assume_unique=True, return_indices=True
        )
        kept = np.flatnonzero(np.isfinite(errors[states, 0]))[-count:]
        return times[kept], errors[states[kept]], commands[answers[kept]]

    def _clipped(self, since: float, bounds: Bounds) -> tuple[Array, Array]:
        series = self._commands
        kept = slice(series.in_force(since), series.in_force(self.time) + 2)
        commands = np.reshape(series.rows[kept], (-1, len(bounds[0])))
        return np.array(series.times[kept]), np.clip(commands, *bounds)

    def _since(self, time: float) -> Array:
        return self._admitted[np.searchsorted(self._admitted[:, 0], time) :]


def _with_gaps_marked(times: Array, commands: Array, states: Array) -> tuple[Array, Array]:
    """The commands, with a row of NaN wherever a message seems to be lost."""
    if len(times) < 2 or not len(states):
        return times, commands
    spans = np.diff(times)
    usual = np.median(spans)
    gaps = times[:-1][spans > _LONGEST_HOLD * usual] + usual
    # Where each state is answered under its own stamp, one without an answer lost it.
    following = times[np.minimum(np.searchsorted(times, states - _SAME_TIME), len(times) - 1)]
    answered = np.abs(following - states) < _SAME_TIME
    if answered.mean() > 0.7:
        gaps = np.append(gaps, states[~answered])
    every, order = np.unique(np.append(times, gaps), return_index=True)
    return every, np.vstack([commands, np.full((len(gaps), commands.shape[1]), nan)])[order]
