"""The guards, goals and trajectories of the controller node, for plain Python."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array, Vector
from ..errors import InvalidValueError
from ..geometry import Pose, State
from ..model import Body
from ..reference import Reference
from . import targets
from .faults import Faults
from .learner import Learner
from .settings import LearnerSettings, SupervisorSettings, split
from .supervisor import Supervisor
from .timeline import SECOND

# Stamps begin here, because a stamp of zero is no stamp.
_EPOCH = 10**6 * SECOND


def _ignore(message: str) -> None:
    pass


class GuardedController:
    """What the nodes `controller` and `identifier` do, in one object that reads no clock.

    `parameters` are theirs, with `_` for the dot. `learning=False` leaves the identifier out.
    `log` takes each warning.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        log: Callable[[str], object] = _ignore,
        **parameters: Any,
    ) -> None:
        self._time = 0.0
        self._faults = Faults(self._now, log)
        ours, theirs = split({"reference_type": "hold", **parameters})
        self._supervisor = Supervisor(SupervisorSettings(**ours), rng, self._faults)
        self._learner_settings = LearnerSettings(**theirs)
        # Both see the same odometry, and its faults are told once.
        self._lessons = Faults(self._now, _ignore)
        self._learner = Learner(self._learner_settings, None, self._lessons)

    @property
    def mode(self) -> str:
        """`disabled`, `waiting for odom`, `tracking`, `coasting`, `lost` or `recovering`."""
        return self._supervisor.mode.value

    @property
    def faults(self) -> dict[str, str]:
        """The message of each fault of the last five seconds, by its name."""
        return self._faults.active()

    @property
    def thrusts(self) -> Array | None:
        """The thrusts that go with the last wrench, N. None for a vehicle that takes a wrench."""
        return self._supervisor.controller.thrusts

    @property
    def wanted(self) -> State | None:
        """The reference at the last step, in REP 103 axes."""
        return self._supervisor.controller.wanted

    @property
    def body(self) -> Body:
        """The model that it flies on."""
        return self._supervisor.controller.body

    @property
    def exploring(self) -> bool:
        """Whether the identifier still asks for exploration."""
        return self._learner.excitation_needed

    def step(self, time: float, state: State | None) -> Array | None:
        """The wrench to hold from `time`, s. None says that there is no new one.

        Call it with no state, too, whenever a period passes without one.
        """
        if not abs(time) < 1e12:
            raise InvalidValueError("the time", time, "must be finite")
        supervisor, learner = self._supervisor, self._learner
        self._time, stamp, wrench = time, _EPOCH + round(time * SECOND), None
        before = supervisor.controller.last
        if state is not None:
            state = targets.plain(state)
            wrench = supervisor.answer(stamp, time, state)
            learner.add_state(stamp, time, state)
        if wrench is None:
            wrench = supervisor.on_silence(time)
        if self.thrusts is not None and wrench is not None:
            learner.add_thrusts(stamp, self.thrusts)
        elif wrench is not None:
            learner.add_wrench(stamp, wrench)
        if (step := supervisor.controller.last) and step is not before:
            learner.add_reference(stamp, targets.in_axes(step.wanted, supervisor.settings.axes))
        self._learn()
        supervisor.catch_up()
        return None if wrench is None else np.array(wrench)

    def set_body(self, body: Body) -> None:
        """Fly on an estimate from elsewhere. One that is beyond belief is refused."""
        self._supervisor.offer(body)

    def go_to(self, pose: Pose) -> None:
        """Fly to `pose` within the `goal.` limits, and hold it."""
        self._follow(targets.goal(pose, self._supervisor.settings.axes))

    def follow(self, times: Vector, poses: Sequence[Pose], velocities: Array | None = None) -> None:
        """Pass through `poses` at `times`, on the clock of `step`.

        `velocities` are rows `[angular, linear]` in the world frame.
        """
        supervisor = self._supervisor
        timeline = supervisor.intake.timeline
        times = np.asarray(times, dtype=float) + timeline.seconds(_EPOCH)
        limits, axes = supervisor.controller.motion_limits, supervisor.settings.axes
        self._follow(
            targets.trajectory(times, poses, velocities, None, axes, timeline.time, limits)
        )

    def stop(self) -> None:
        """Brake, and hold the pose where that ends."""
        self.configure(reference_type="hold")
        self._supervisor.stop()

    def configure(self, **parameters: Any) -> Array | None:
        """Change parameters, or raise and change nothing. Disabling returns the safe wrench."""
        ours, theirs = split(parameters)
        old = self._supervisor.settings
        settings, learning = replace(old, **ours), replace(self._learner_settings, **theirs)
        if settings.enabled and not old.enabled:
            settings = replace(settings, reference_type=ours.get("reference_type", "hold"))
        parting = None if settings == old else self._supervisor.configure(settings)
        if theirs:
            self._learner.configure(learning)
            self._learner_settings = learning
        return None if parting is None else np.array(parting)

    def _now(self) -> float:
        return self._time

    def _follow(self, target: Reference) -> None:
        self._supervisor.last_step(self._time)
        self.configure(reference_type="hold")
        self._supervisor.follow(target, self._time)

    def _learn(self) -> None:
        if model := self._learner.update():
            try:
                self._supervisor.offer(model)
            except InvalidValueError as error:
                self._faults.report("inertia", f"an estimate is refused: {error}")
        self._supervisor.excitation_needed = (
            self._learner.excitation_needed or not self._learner_settings.learning
        )
        for name in {"misfit", "body_changed", "thruster"} & self._lessons.counts.keys():
            self._faults.report(name, self._lessons.active()[name])
            del self._lessons.counts[name]
