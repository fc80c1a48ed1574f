"""Odometry as real sensors give it: a low-passed twist, white noise, and a pose that wanders."""

from math import exp, expm1, sqrt

import numpy as np

from ..arrays import Vector
from ..geometry import Pose, State, so3
from .settings import SimulatorSettings


class Sensors:
    """`follow` takes each step of the true motion, and `read` gives what is reported."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        # What the low pass adds to the true twist, and the pose error in its own deviations.
        self._behind = np.zeros(6)
        self._wander: Vector | None = None
        self._read_at = 0.0

    def configure(self, settings: SimulatorSettings) -> None:
        """Take new settings."""
        self._lag, self._memory = settings.twist_lag, settings.noise_pose_time_constant
        halves = [np.resize(each, 2) for each in (settings.noise_pose, settings.noise_twist)]
        self._stddev = np.repeat(halves, 3)
        self._noisy = bool(self._stddev.any())

    def follow(self, before: Vector, after: Vector, duration: float) -> None:
        """The true twist has gone from `before` to `after`, at a steady rate."""
        if self._lag:
            gone = expm1(-duration / self._lag)
            self._behind += gone * (
                self._behind + self._lag / duration * np.subtract(after, before)
            )

    def read(self, time: float, state: State) -> State:
        """What is reported of the true `state`."""
        if self._lag:
            state = State(state.pose, tuple((state.twist + self._behind).tolist()))
        if not self._noisy:
            return state
        noise = self._rng.standard_normal(12)
        if self._memory:
            if self._wander is not None:
                kept = exp((self._read_at - time) / self._memory)
                noise[:6] = np.multiply(kept, self._wander) + sqrt(1.0 - kept**2) * noise[:6]
            self._wander, self._read_at = noise[:6], time
        return displaced(state, (self._stddev * noise).tolist())


def displaced(state: State, error: Vector) -> State:
    """`state` with an error `[turn in the body frame, move in the world frame, twist]`."""
    (position, quaternion), twist = state
    quaternion = so3.multiply(quaternion, so3.exp(error[:3]))
    position = tuple([p + e for p, e in zip(position, error[3:6])])
    return State(Pose(position, quaternion), tuple([v + e for v, e in zip(twist, error[6:])]))
