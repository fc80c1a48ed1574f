"""A fourth-order integrator for a vehicle on SE(3)."""

from functools import lru_cache
from math import ceil, hypot
from typing import Any

import numpy as np

from ..arrays import Array, Vector
from ..errors import InvalidValueError
from ..geometry import Pose, State, se3, so3
from ..model import Body, Vehicle, term

# Longer or faster steps are split, s and rad.
_MAX_STEP, _MAX_TURN, _MAX_PIECES = 0.025, 0.2, 100
# For the features that are products of two entries of z, the places of those entries.
_POLYNOMIALS: dict[term.Feature, tuple[Any, Any]] = {
    term.products: term.PAIRS,
    term.rates: (slice(0, 6), -1),
    term.attitude: (slice(6, 15), -1),
    term.constant: (slice(-1, None), -1),
}


class Plant:
    """A vehicle, or a bare body, under gravity and a steady world-frame force.

    With the rotation's entries R, `z = [ζ, R, 1]` obeys the quadratic equation `ż = (T z) z`, plus
    the features that are no polynomials. Classical Runge-Kutta integrates z, and the fourth-order
    Magnus formula moves the pose along the group.
    """

    def __init__(
        self, body: Body, gravity: float | None = None, force: Vector = (0.0, 0.0, 0.0)
    ) -> None:
        vehicle = Vehicle.of(body, getattr(body, "gravity", 0.0) if gravity is None else gravity)
        if any(force):
            vehicle = vehicle.with_values({"disturbance.world_force": force})
        self._vehicle = vehicle
        self._mobility = mobility = np.linalg.inv(vehicle.generalized_inertia)
        parts = {key: mobility @ each for key, each in vehicle.dynamics.matrices.items()}
        self._others = [(key, each) for key, each in parts.items() if key not in _POLYNOMIALS]
        self._turns = term.attitude in parts or bool(self._others)
        size = 16 if self._turns else 7
        tensor = np.zeros((size, size, size))
        for feature, (first, second) in _POLYNOMIALS.items():
            if feature in parts:
                tensor[:6, first, second] = parts[feature]
        if self._turns:
            # Each row r of R obeys ṙ = r × w.
            tensor[6:15, 6:15, :3] = np.kron(np.eye(3), -so3.hat(np.eye(3))).transpose(1, 2, 0)
        self._tensor, self._drive = tensor.reshape(-1, size), tensor[:6, -1, -1]
        self._steady = self._drive.copy() if term.constant in parts else None
        # Work space: z above its four slopes, and the matrix `T z`, flat and square.
        self._table = np.zeros((5, size))
        self._table[0, -1] = 1.0
        self._z, *self._slopes = self._table
        self._flat = np.zeros(size * size)
        self._square = self._flat.reshape(size, size)

    def __reduce__(self) -> tuple[type, tuple[Vehicle]]:
        # A copy would lose the views into the work space.
        return Plant, (self._vehicle,)

    def advance(self, state: State, wrench: Array, duration: float) -> State:
        """The state after holding `wrench` for `duration`."""
        turn = duration * hypot(*state.twist[:3])
        if not turn <= _MAX_PIECES:  # One radian a piece, which is no longer accurate.
            raise InvalidValueError("the twist", state.twist, "is too fast to integrate")
        pieces = max(ceil(duration / _MAX_STEP), min(ceil(turn / _MAX_TURN), _MAX_PIECES))
        self._drive[:] = self._mobility.dot(wrench)
        if self._steady is not None:
            self._drive += self._steady
        for _ in range(pieces):
            state = self._step(state, duration / pieces)
        return state

    def _step(self, state: State, h: float) -> State:
        pose, twist = state
        table, stage = self._table, self._z
        stage[:6] = twist
        if self._turns:
            stage[6:15] = so3.entries(pose.quaternion_xyzw)
        for slope, weights in zip(self._slopes, _runge_kutta(h)):
            self._tensor.dot(stage, self._flat)
            self._square.dot(stage, slope)
            for feature, matrix in self._others:
                values = stage.tolist()
                slope[:6] += matrix.dot(feature(values[:6], values[6:15]))
            stage = weights.dot(table)
        after, integral = stage[:, :6].tolist()
        position, quaternion = se3.compose(pose, se3.exp(_magnus(integral, twist, after, h)))
        return State(Pose(position, so3.normalized(quaternion)), tuple(after))


@lru_cache(maxsize=64)
def _runge_kutta(h: float) -> list[Array]:
    """Weights on `[z, k1, k2, k3, k4]`: for three stages, and last for `z(h)` above `∫z dt`."""
    stages = [[1, h / 2, 0, 0, 0], [1, 0, h / 2, 0, 0], [1, 0, 0, h, 0]]
    ends = [[1, h / 6, h / 3, h / 3, h / 6], [h, h * h / 6, h * h / 6, h * h / 6, 0]]
    return [np.array(weights) for weights in (*stages, ends)]


def _magnus(integral: Vector, before: Vector, after: Vector, h: float) -> se3.Twist:
    """The step on the group, `Ω = ∫ζ dt + h²/12 [ζ(0), ζ(h)]`."""
    a, b, c, d, e, f = integral
    p, q, r, s, t, u = se3.bracket(before, after)
    k = h * h / 12.0
    return (a + k * p, b + k * q, c + k * r, d + k * s, e + k * t, f + k * u)
