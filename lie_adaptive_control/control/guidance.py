"""Which reference the controller follows, and how it gets from one to the next."""

from math import atan2, hypot
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Vector
from ..geometry import Pose, State, se3, so3
from ..model.dynamics import up_in_body
from ..reference import (
    Braking,
    ConstantTwist,
    FigureEight,
    Knot,
    Levelling,
    MotionLimits,
    Reference,
    Shifted,
    Transition,
    hold,
)
from .settings import ControllerSettings

# Within this error (m, rad) a new reference starts from the old one, which keeps the wrench
# continuous and the error that carries an unmodelled load. Beyond it, it starts from the body.
_CLOSE = 0.5
# Braking aims to stop within this distance, m and rad. It takes no more than a share of the
# authority, which leaves the rest to feedback, and no more than this acceleration, m/s² and rad/s².
_SHORT_STOP, _BRAKING_SHARE, _HARDEST = 0.1, 0.85, 15.0
# A body is levelled first if its tilt, this many seconds ahead, takes this share of the sideways
# force. It then turns at up to this rate, rad/s, with the same share of its torque.
_AHEAD, _TILT_SHARE, _QUICK_TURN = 0.3, 0.5, 3.0


class Step(NamedTuple):
    """One control period: what the controller saw, wanted and sent."""

    time: float
    state: State
    wanted: State
    error: Vector
    wrench: Array


class Guidance:
    """Holds the present reference. It is None until the first state."""

    def __init__(self, settings: ControllerSettings) -> None:
        self._settings = settings
        self.reference: Reference | None = None
        self._from_origin = True
        self._authority: Array | None = None

    @property
    def first_twist(self) -> Vector:
        """The twist that the built-in reference starts with."""
        settings = self._settings
        if settings.reference_type != "twist":
            return se3.AT_REST
        return settings.reference_angular_velocity + settings.reference_linear_velocity

    def begin(self, time: float, state: State, authority: Array | None = None) -> Reference:
        """Start the built-in reference at the body. Only the paper's flight, a constant twist from
        the very first state on, starts at the origin. `authority` is the controller's.
        """
        from_origin, self._from_origin = self._from_origin, False
        if from_origin and self._settings.reference_type == "twist":
            self.reference = ConstantTwist(self.first_twist, start=time)
            return self.reference
        pose, self._authority = state.pose, authority
        if self._is_steep(State(pose)):
            x, y, _ = so3.rotate(pose.quaternion_xyzw, (1.0, 0.0, 0.0))
            pose = Pose(pose.position, so3.exp((0.0, 0.0, atan2(y, x))))
        target = self._built_in(time, pose)
        return self._switch(Knot.of_state(state), target, time, self._braking(state, authority))

    def forget(self) -> None:
        """Give up the reference. The next one starts at the body."""
        self.reference, self._from_origin = None, False

    def configure(self, settings: ControllerSettings, last: Step | None) -> None:
        """Take new settings, and start the built-in reference again if they change it."""
        changed = _shape(settings) != _shape(self._settings)
        self._settings = settings
        if changed and last:
            self.follow(self._built_in(last.time, self._departure(last).pose), last)
        elif changed and self.reference is not None:
            self.forget()

    def follow(self, target: Reference, last: Step) -> None:
        """Go over to `target` smoothly."""
        self._switch(self._departure(last), target, last.time)

    def stop(self, last: Step, authority: Array) -> None:
        """Brake, and hold the pose where that ends."""
        if isinstance(self.reference, Levelling):
            self._from_origin = False
            self.begin(last.time, last.state, authority)
            return
        origin = self._departure(last)
        braking = self._braking(last.wanted if self._is_close(last) else last.state, authority)
        limits = self._settings.motion_limits
        limits = limits._replace(acceleration=braking or limits.acceleration)
        self.reference = Braking(origin, last.time, limits)

    def rejoin(self, time: float, state: State, authority: Array | None = None) -> float:
        """Lead a body that has drifted back to the reference. Returns when it will be there."""
        if self.reference is None:
            return time
        target, braking = self.reference.destination(), self._braking(state, authority)
        self._authority = authority
        return self._switch(Knot.of_state(state), target, time, braking).end

    def shift(self, new_from_old: Pose) -> None:
        """Carry the reference along with a world frame that has jumped."""
        if self.reference is not None:
            self.reference = Shifted(self.reference, new_from_old)

    def _switch(
        self,
        origin: Knot,
        target: Reference,
        time: float,
        braking: tuple[float, float] | None = None,
    ) -> Transition | Levelling:
        limits, authority = self._settings.motion_limits, self._authority
        is_upset = braking or isinstance(self.reference, Levelling)
        if (
            authority is None
            or not is_upset
            or not self._is_steep(State(origin.pose, origin.velocity))
        ):
            self.reference = Transition(origin, target, time, limits, braking)
            return self.reference
        firm = min(_TILT_SHARE * authority[:, :2].min(), _HARDEST)
        quick = MotionLimits(*((max(a, b), c) for a, (b, c) in zip((_QUICK_TURN, firm), limits)))
        self.reference = Levelling(origin, target, time, limits, braking, quick)
        return self.reference

    def _is_steep(self, state: State) -> bool:
        """Whether thrusters that carry the weight have too little sideways force for this tilt."""
        settings = self._settings
        if self._authority is None or settings.medium == "water":
            return False
        x, y, z = up_in_body(state.pose.quaternion_xyzw)
        tilt = (hypot(x, y) if z > 0.0 else 1.0) + _AHEAD * hypot(*state.twist[:2])
        return bool(settings.gravity * tilt > _TILT_SHARE * self._authority[:, 3:5].min())

    def _braking(self, state: State, authority: Array | None) -> tuple[float, float] | None:
        """The decelerations against the twist: firm if it is fast, and else the `goal.` ones."""
        if authority is None:
            return None
        twist = np.array(state.twist)
        # At this share of each axis's own bound, the sum is within reach whatever couples them.
        bounds = np.where(twist > 0.0, *authority)
        seconds = (np.abs(twist) / np.maximum(bounds, 1e-9)).reshape(2, 3).sum(axis=1)
        speeds = np.linalg.norm(twist.reshape(2, 3), axis=1)
        possible = np.minimum(_BRAKING_SHARE * speeds / np.maximum(seconds, 1e-12), _HARDEST)
        firm = np.minimum(speeds**2 / (2.0 * _SHORT_STOP), possible)
        angular, linear = np.maximum(firm, self._settings.motion_limits.acceleration).tolist()
        return angular, linear

    def _is_close(self, last: Step) -> bool:
        return max(hypot(*last.error[:3]), hypot(*last.error[3:6])) < _CLOSE

    def _departure(self, last: Step) -> Knot:
        if self.reference and self._is_close(last):
            return Knot.on(self.reference, last.time)
        return Knot.of_state(last.state)

    def _built_in(self, time: float, origin: Pose) -> Reference:
        settings = self._settings
        if settings.reference_type == "figure_eight":
            shape = settings.reference_size, settings.reference_lap_time, settings.reference_tilt
            return FigureEight(*shape, origin, time)
        if settings.reference_type == "twist":
            return ConstantTwist(self.first_twist, origin, time)
        return hold(origin)


def _shape(settings: ControllerSettings) -> tuple[object, ...]:
    """The settings that matter to the built-in reference in use."""
    if settings.reference_type == "figure_eight":
        return settings.reference_size, settings.reference_lap_time, settings.reference_tilt
    if settings.reference_type == "twist":
        return settings.reference_angular_velocity, settings.reference_linear_velocity
    return ()
