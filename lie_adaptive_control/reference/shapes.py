"""The built-in references."""

from math import cos, inf, pi, sin

from ..arrays import Vector
from ..geometry import Pose, State, se3, so3
from .base import Reference
from .quintic import right_jacobian

HELIX_TWIST = (0.0, 0.0, 1.0, 2.0, 0.0, 0.2)
_IDENTITY = Pose()


class ConstantTwist(Reference):
    """`X_d(t) = origin exp((t - start) ζ_d)`: a helix, a circle, a line or a point."""

    steady = True

    def __init__(self, twist: Vector, origin: Pose = _IDENTITY, start: float = 0.0) -> None:
        self._twist = tuple(map(float, twist))
        self._origin = None if origin == _IDENTITY else origin
        self._start = start

    def state(self, time: float) -> State:
        t = time - self._start
        a, b, c, d, e, f = self._twist
        pose = se3.exp((a * t, b * t, c * t, d * t, e * t, f * t))
        return State(pose if self._origin is None else se3.compose(self._origin, pose), self._twist)


def hold(pose: Pose, due: float = -inf) -> Reference:
    """Stay at `pose`. The way there takes until `due`, or as long as the limits need."""
    reference = ConstantTwist(se3.AT_REST, pose)
    reference.due = due
    return reference


class FigureEight(Reference):
    """An eight through `origin` along the world's x axis, which climbs, rolls, pitches and yaws.

    With the phase `a = 2π (t - start) / period`, the position is offset by
    `size (sin a, sin 2a / 2, sin a / 5)` and the attitude by the rotation vector
    `tilt (sin 2a, sin a, sin a)`.
    """

    def __init__(
        self, size: float, period: float, tilt: float, origin: Pose = _IDENTITY, start: float = 0.0
    ) -> None:
        self._size, self._rate, self._tilt = size, 2.0 * pi / period, tilt
        self._origin, self._start = origin, start

    def state(self, time: float) -> State:
        size, rate, tilt = self._size, self._rate, self._tilt
        phase = rate * (time - self._start)
        once, twice = sin(phase), sin(2.0 * phase)
        once_rate, twice_rate = rate * cos(phase), 2.0 * rate * cos(2.0 * phase)

        turn = (tilt * twice, tilt * once, tilt * once)
        quaternion = so3.multiply(self._origin.quaternion_xyzw, so3.exp(turn))
        angular = right_jacobian(turn, (tilt * twice_rate, tilt * once_rate, tilt * once_rate))

        x, y, z = self._origin.position
        position = (x + size * once, y + 0.5 * size * twice, z + 0.2 * size * once)
        velocity = (size * once_rate, 0.5 * size * twice_rate, 0.2 * size * once_rate)
        linear = so3.rotate(so3.conjugate(quaternion), velocity)
        return State(Pose(position, quaternion), angular + linear)
