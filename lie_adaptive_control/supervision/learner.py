"""The identifier with its guards. Nothing doubtful gets into the estimate."""

from collections import deque
from functools import lru_cache
from math import dist, hypot, inf

import numpy as np

from ..arrays import Array, Vector
from ..geometry import Pose, State, frames, so3
from ..identification import Identifier
from ..model import Body, Thrusters, Vehicle
from .adoption import SAGGING
from .faults import Faults
from .gate import Gate
from .intake import FARTHEST, STRONGEST, Intake, Reading, Source
from .monitor import Monitor
from .settings import LearnerSettings
from .timeline import Timing

# A command or a reference further than this from the last state is on another clock, s.
_NEAR = 30.0
# A state waits this long for the commands that led to it, s.
_PATIENCE = 1.0
# The identifier gets everything this much later, s: contact, and a twist that goes wrong
# gradually, take that long to show.
_HOLD_BACK = 0.45
# A twist that has been wrong for this long will stay so, s. The identifier then goes by the poses.
_WRONG_FOR_GOOD = 3.0
_MOST_WAITING = 20_000


class Learner:
    """Takes messages in the vehicle's own axes. Stamps are integer nanoseconds."""

    def __init__(self, settings: LearnerSettings, prior: Body | None, faults: Faults) -> None:
        self._settings, self._faults, self._prior = settings, faults, prior
        self._intake, self._monitor = Intake(faults), Monitor()
        self.identifier = Identifier(settings, prior)
        self._gate = Gate(settings, self._model(), faults)
        self._command_stamp, self._commanded_at = 0, -inf
        self._unjudged: deque[Reading] = deque(maxlen=_MOST_WAITING)
        # What is held back for the identifier. No state stands for a break.
        self._states: deque[tuple[float, State | None]] = deque(maxlen=_MOST_WAITING)
        self._commands: deque[tuple[float, Vector, bool]] = deque(maxlen=_MOST_WAITING)
        self._references: deque[tuple[float, State]] = deque(maxlen=_MOST_WAITING)
        self._is_broken = self._has_states = False
        self._twist_right_at = self._on_track_at = 0.0

    @property
    def stamp(self) -> int:
        """The stamp of the last state."""
        return self._intake.timeline.stamp

    @property
    def excitation_needed(self) -> bool:
        """Whether exploration would be of use."""
        return self._settings.learning and self.identifier.excitation_needed

    def configure(self, settings: LearnerSettings) -> None:
        """Take new settings."""
        old, self._settings = self._settings, settings
        self.identifier.configure(settings)
        if old.vehicle != settings.vehicle:
            self._prior = None
        if old.twist_reading != settings.twist_reading:
            self._monitor = Monitor()
            self._start_afresh()
        if (old.twist_reading, old.learning) != (settings.twist_reading, settings.learning):
            self._unjudged.clear()
            self._take_back()
            self._gate = Gate(settings, self._model(), self._faults)
        self._gate.configure(settings)
        self._gate.set_model(self._model())

    def add_state(self, stamp: int, now: float, given: State, source: Source = ("", "")) -> None:
        """Add odometry that arrived at `now`, in seconds of real time."""
        intake = self._intake
        if not intake.takes(source, stamp, now) or intake.is_duplicate(stamp, given):
            return
        reading = intake.read(self._settings, stamp, now, given)
        if reading is not None and self._settings.learning:
            self._unjudged.append(reading)
            self._judge()

    def add_wrench(self, stamp: int, wrench: Vector) -> None:
        """Add the wrench that holds from `stamp`. Of two with one stamp, the first counts."""
        time = self._command_time("a wrench was", stamp, wrench)
        if time is not None:
            wrench = frames.swap_body_axes(wrench) if self._settings.axes == "ned" else wrench
            self._commands.append((time, wrench, False))
            thrusters = self._settings.vehicle.thrusters
            if thrusters.takes_wrench:
                self._gate.command(time, _bounded(wrench, thrusters))
            else:
                self._gate.command(time, _allocation(thrusters).dot(wrench))

    def add_thrusts(self, stamp: int, thrusts: Vector) -> None:
        """Likewise the thrust of each thruster, N."""
        thrusters = self._settings.vehicle.thrusters
        if len(thrusts) != thrusters.count:
            message = f"thrusts were dropped: there are {len(thrusts)}, not {thrusters.count}"
            self._faults.report("wrench", message)
        elif (time := self._command_time("thrusts were", stamp, thrusts)) is not None:
            self._commands.append((time, thrusts, True))
            self._gate.command(time, _bounded(thrusts, thrusters))

    def add_reference(self, stamp: int, wanted: State) -> None:
        """Add the state wanted at `stamp`."""
        (position, quaternion), twist = wanted
        time = self._time_of(stamp)
        if (
            time is not None
            and hypot(*position, *twist) < FARTHEST
            and 0.5 < hypot(*quaternion) < 2
        ):
            wanted = State(Pose(position, so3.normalized(quaternion)), twist)
            self._references.append((time, frames.to_standard(wanted, "body", self._settings.axes)))

    def update(self) -> Vehicle | None:
        """Fit again if that is due. Returns a model when there is a new one fit to fly with."""
        identifier = self.identifier
        if not self._settings.learning:
            return None
        self._judge()
        before, changes = identifier.estimate, identifier.changes
        try:
            body = identifier.update()
        except ValueError as error:  # numpy's LinAlgError and our InvalidValueError among them
            self._faults.report("misfit", f"the fit failed, and starts afresh: {error}")
            self._start_afresh()
            return None
        problems = {**self._gate.warnings, **self._monitor.findings}
        if identifier.estimate is not before and identifier.estimate.misfit:
            problems["misfit"] = f"no estimate is published: {identifier.estimate.misfit}"
        if identifier.changes > changes:
            problems["body_changed"] = "the body has changed: learning it afresh"
        if weak := getattr(identifier, "thruster_faults", None):
            problems["thruster"] = "; ".join(map(_thruster_fault, sorted(weak.items())))
        for name, message in problems.items():
            self._faults.report(name, message)
        if body is None:
            return None
        self._gate.set_model(model := self._model())
        return model

    def _judge(self) -> None:
        """Pass the states whose commands are in through the gate."""
        unjudged, gate = self._unjudged, self._gate
        while unjudged and unjudged[0].time <= max(
            self._commanded_at, unjudged[-1].time - _PATIENCE
        ):
            reading = unjudged.popleft()
            gate.judge(reading)
            gate.prepare()
            if gate.is_torn:
                self._monitor.interrupt()
            self._monitor.add(self._settings, reading, None)
            self._hold(reading)
            if gate.contact.is_found or gate.contact.normal is None:
                self._release(reading.time - _HOLD_BACK)

    def _hold(self, reading: Reading) -> None:
        gate, (time, state, timing) = self._gate, reading
        if not gate.stream.is_mending:
            self._twist_right_at = time
        twist_is_new_fault = 0.0 < time - self._twist_right_at < _WRONG_FOR_GOOD
        if gate.contact.is_certain and self._has_states and self.identifier.body is None:
            # It has probably stood on the ground from the start.
            self.identifier, self._has_states = Identifier(self._settings, self._prior), False
        if gate.contact.is_found or twist_is_new_fault or gate.has_crept:
            self._take_back()
            return
        if gate.is_break or gate.is_blind or timing is not Timing.STAMPED:
            self._break(time)
        if gate.is_trusted and timing is not Timing.BY_ARRIVAL:
            self._states.append((time, state))
            self._is_broken = False

    def _take_back(self) -> None:
        """What is still held back is not to be learnt from."""
        if self._states:
            time = self._states[0][0]
            self._states.clear()
            self._is_broken = False
            self._break(time)

    def _break(self, time: float) -> None:
        if not self._is_broken:
            self._states.append((time, None))
            self._is_broken = True

    def _release(self, horizon: float) -> None:
        identifier, settings = self.identifier, self._settings
        states, commands, references = self._states, self._commands, self._references
        state = None
        while states and states[0][0] <= horizon:
            time, state = states.popleft()
            if state is None:
                identifier.interrupt()
            else:
                identifier.add_state(time, state)
                self._has_states = True
        while commands and commands[0][0] <= horizon:
            time, values, are_thrusts = commands.popleft()
            getattr(identifier, "add_thrusts" if are_thrusts else "add_wrench")(time, values)
        while references and references[0][0] <= horizon:
            time, wanted = references.popleft()
            off = dist(state.pose.position, wanted.pose.position) if state else 0.0
            if off <= settings.max_position_error or settings.method == "paper":
                self._on_track_at = time
            # Without its reference a state counts as on track.
            if time <= self._on_track_at + SAGGING:
                identifier.add_reference(time, wanted)

    def _model(self) -> Vehicle:
        body, settings = self.identifier.body or self._prior, self._settings
        if body is None or isinstance(body, Vehicle):
            return Vehicle.of(body or settings.vehicle, settings.gravity)
        return settings.vehicle.with_body(body)

    def _start_afresh(self) -> None:
        self.identifier = Identifier(self._settings, self.identifier.body)

    def _command_time(self, subject: str, stamp: int, values: Vector) -> float | None:
        time, repeated = self._time_of(stamp), stamp == self._command_stamp
        self._command_stamp = stamp
        if not hypot(*values) < STRONGEST:
            self._faults.report("wrench", f"{subject} dropped: not finite, or absurd")
            return None
        if time is None and self.stamp and self._settings.learning:
            message = f"{subject} dropped: the stamp is zero, or not on the clock of odom's"
            self._faults.report("wrench_stamp", message)
        if time is None or repeated:
            return None
        self._commanded_at = time
        return time

    def _time_of(self, stamp: int) -> float | None:
        timeline = self._intake.timeline
        time = timeline.seconds(stamp)
        usable = self._settings.learning and stamp and timeline.stamp
        return time if usable and abs(time - timeline.time) < _NEAR else None


def _bounded(thrusts: Vector, thrusters: Thrusters) -> Array:
    return np.minimum(np.maximum(thrusts, thrusters.min), thrusters.max)


@lru_cache(maxsize=1)
def _allocation(thrusters: Thrusters) -> Array:
    return np.linalg.pinv(thrusters.matrix)


def _thruster_fault(item: tuple[int, float]) -> str:
    index, share = item
    if share < -0.1:
        return f"thruster {index + 1} pushes the wrong way"
    return f"thruster {index + 1} gives {max(share, 0.0):.0%} of its thrust"
