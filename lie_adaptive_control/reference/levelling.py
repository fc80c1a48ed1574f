"""A transition whose attitude does not wait for its position."""

import numpy as np

from ..geometry import Pose, State, so3
from .base import Reference
from .quintic import Knot
from .transition import MotionLimits, Transition


class Levelling(Reference):
    """For a body that cannot carry its weight while it is tilted. The attitude goes over to
    `target` within `quick`, and the position as in a `Transition` within `limits`.
    """

    def __init__(
        self,
        origin: Knot,
        target: Reference,
        start: float,
        limits: MotionLimits,
        braking: tuple[float, float] | None,
        quick: MotionLimits,
    ) -> None:
        base, self._target = Knot.on(target, start), target
        self._turn = Transition(_mixed(origin, base), target, start, quick)
        self._move = Transition(_mixed(base, origin), target, start, limits, braking)
        self.end = max(self._turn.end, self._move.end)

    def state(self, time: float) -> State:
        (_, attitude), turning = self._turn.state(time)
        (position, other), moving = self._move.state(time)
        velocity = so3.rotate(so3.conjugate(attitude), so3.rotate(other, moving[3:]))
        return State(Pose(position, attitude), (*turning[:3], *velocity))

    def from_time(self, time: float) -> Reference:
        return self._target.from_time(time) if time >= self.end else self

    def destination(self) -> Reference:
        return self._target


def _mixed(angular: Knot, linear: Knot) -> Knot:
    return Knot(
        Pose(linear.pose.position, angular.pose.quaternion_xyzw),
        np.append(angular.velocity[:3], linear.velocity[3:]),
        np.append(angular.acceleration[:3], linear.acceleration[3:]),
    )
