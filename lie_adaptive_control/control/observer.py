"""A Kalman filter on the model: pose, twist and disturbance from a noisy, lagging odometry."""

from math import exp, hypot
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import expm

from ..arrays import Array
from ..geometry import State, se3, so3
from . import riccati
from .belief import Belief
from .noise import WANDER_TIME, Noise

# One axis has these states: its pose, its twist, the twist as it is reported, the disturbance as
# an acceleration, the wandering part of the pose's error, and the bias of the reported twist.
_POSE, _TWIST, _REPORTED, _DISTURBANCE, _WANDER, _BIAS = range(6)
_MEASURED = np.array([[1.0, 0, 0, 0, 1, 0], [0, 0, 1, 0, 0, 1]])
# The rate at which the pose corrects the integral of the twist lies within these multiples of the
# filter's bandwidth, whatever the noise. The twist's bias is learnt at the last multiple.
_POSE_RATES, _BIAS_RATE = (0.3, 3.0), 0.02
# Where the twist is taken directly, the disturbance follows at this multiple of the bandwidth.
_INTEGRAL = 0.55
# From this period on, s, one round no longer finds the drag in the middle of a period.
_LONG_PERIOD = 0.035
# An estimate starts again if its twist is this far beyond three times the measured one.
_ASTRAY = 10.0
# The gains of the first moments fade with this multiple of the lateness.
_EAGER_TIME = 4.0


class Axis(NamedTuple):
    """One period of one axis with unit inertia."""

    #: Takes the six states to the next six.
    transition: Array
    #: Takes `[thrust behind the lag, older command, newer command]` to the six states and thrust.
    drive: Array


def discretise(belief: Belief) -> Axis:
    """Exact for held commands. A delay that is no whole number of periods splits each in two."""
    period, (_, lag, twist_lag) = belief.period, belief.lateness
    lag, twist_lag = max(lag, 1e-4 * period), max(twist_lag, 1e-4 * period)
    thrust, command = 6, 7
    rates = np.zeros((8, 8))
    rates[_POSE, _TWIST] = rates[_TWIST, _DISTURBANCE] = rates[_TWIST, thrust] = 1.0
    rates[_REPORTED, [_TWIST, _REPORTED]] = 1.0 / twist_lag, -1.0 / twist_lag
    rates[thrust, [command, thrust]] = 1.0 / lag, -1.0 / lag
    rates[_WANDER, _WANDER] = -1.0 / WANDER_TIME
    share = belief.delay_steps[1]
    first, second = expm(rates * share * period)[:7], expm(rates * (1.0 - share) * period)[:7]
    both = second[:, :7] @ first
    return Axis(both[:6, :6], np.column_stack([both[:, 6:], second[:, 7]]))


def kalman_gain(axis: Axis, period: float, bandwidth: float, direct: float, noise: Noise) -> Array:
    """The steady gain (6, 2) for a disturbance that drifts just enough to need `bandwidth`.

    The twist follows its measurement at the rate `direct`, whatever the model says. That is loop
    transfer recovery: it costs noise, and doubles the error in inertia that the loop bears.
    """
    # Only ratios matter, so the twist's noise is taken as 1.
    white, wander = (noise.pose / noise.twist) ** 2, (noise.wander / noise.twist) ** 2
    rate = (white + 2.0 * wander * WANDER_TIME / period) ** -0.5
    trust = rate / np.clip(rate, *np.multiply(_POSE_RATES, bandwidth))
    drift = np.zeros(6)
    drift[_DISTURBANCE] = (bandwidth**2 * period) ** 2 * min(1.0, (bandwidth * trust / rate) ** 2)
    drift[_DISTURBANCE] += (_INTEGRAL * bandwidth * direct * period) ** 2
    drift[_WANDER] = wander * trust**2 * (1.0 - exp(-2.0 * period / WANDER_TIME))
    drift[_BIAS] = (_BIAS_RATE * bandwidth * period) ** 2
    sensors = np.diag([white * trust**2, 1.0])
    drift += 1e-9 * drift[_BIAS] * np.array([period**2, 1, 1, 0, period**2, 0])
    # An error of the model acts as a disturbance does, but for one period only.
    kick = direct * (axis.transition - np.eye(6))[:, _DISTURBANCE]
    process = np.diag(drift) + np.outer(kick, kick)
    _, covariance = riccati.solve_dare(axis.transition.T, _MEASURED.T, process, sensors)
    seen = _MEASURED @ covariance
    return np.linalg.solve(seen @ _MEASURED.T + sensors, seen).T


class StateObserver:
    """Each axis has its own filter, and the model couples them.

    The pose is held as its offset from the last one measured, so that all but the passive wrench is
    linear, and one step is one product of a matrix and a vector.
    """

    def __init__(self, belief: Belief, axis: Axis, gains: Array, first: Array | None) -> None:
        self._vehicle, self._period = belief.vehicle, belief.period
        self._half_step = 0.5 * belief.period * belief.mobility
        count = belief.mixer.shape[1]
        self._size = size = 36 + count
        # The states; then the passive wrench, the two commands, and the measured step and twist.
        self._inputs = np.zeros(size + 6 + 2 * count + 12)
        self._name_parts()
        self._predict, self._update = _matrices(belief, axis, gains)
        self._eager = None if first is None else _matrices(belief, axis, first)[1] - self._update
        self._decay = exp(-belief.period / (_EAGER_TIME * (sum(belief.lateness) + belief.period)))
        #: How far the gains are those for the first moments, when the weight is still unknown.
        self.eagerness = 1.0
        self._measured = State()
        self._middle: list[float] = []
        self._rates = np.zeros(18)
        #: The estimate less the measurement, as twelve numbers.
        self.offset = np.zeros(12)
        #: The measured pose less the estimate, and the twist's innovation.
        self.residual = np.zeros(12)

    def _name_parts(self) -> None:
        inputs, size = self._inputs, self._size
        #: The wrench that the model does not explain, in the body frame.
        self.disturbance = inputs[18:24]
        #: The thrusts behind the delay and the lag.
        self.thrusts = inputs[36:size]
        self._passive = inputs[size : size + 6]
        self._commands = inputs[size + 6 : -12].reshape(2, -1)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy's parts have to be views of its own array."""
        self.__dict__.update(state)
        self._name_parts()

    def seed(self, state: State) -> None:
        """Start from a measurement. The disturbance and the thrusts stay."""
        self._inputs[:6] = self._inputs[24:36] = 0.0
        self._inputs[6:12] = self._inputs[12:18] = state.twist
        self.offset, self._rates = np.zeros(12), np.zeros(18)
        self._measured, self._middle = state, [0.0, 0.0, 0.0, *state.twist]
        self._passive[:] = self._vehicle.passive(state.twist, state.pose[1])

    def continue_from(self, old: "StateObserver") -> None:
        """Take over the states of a filter with another design."""
        self._inputs[:] = old._inputs
        self.offset, self._rates = old.offset, old._rates
        self._measured, self._middle, self.eagerness = old._measured, old._middle, old.eagerness

    def observe(self, state: State, elapsed: float, commands: Array, hold: bool) -> None:
        """`commands` are the two that acted, the newer first. `hold` keeps the disturbance."""
        inputs, size, period = self._inputs, self._size, self._period
        self._commands[:] = commands
        self._load()
        if abs(elapsed - period) > 1e-6 * period:
            missed = max(round(elapsed / period) - 1, 0)
            for _ in range(missed):
                inputs[:size] = self._predict.dot(inputs)
            inputs[:18] += (elapsed - (missed + 1) * period) * self._rates
        step = se3.log(se3.between(self._measured[0], state[0]))
        inputs[-12:] = (*step, *state[1])
        out = self._update.dot(inputs)
        if self._eager is not None and self.eagerness:
            out += self.eagerness * self._eager.dot(inputs)
            self.eagerness *= self._decay if self.eagerness > 0.01 else 0.0
        x, y, z = (self.disturbance if hold else out[18:24])[3:].tolist()
        if hold:  # The end of a contact may be a lift-off.
            out[18:21], self.eagerness = inputs[18:21], 1.0
        # A steady force stays in the world frame, while the body turns.
        out[21:24] = so3.rotate(so3.exp((-step[0], -step[1], -step[2])), (x, y, z))
        inputs[:size] = out[:size]
        self.offset, self.residual = out[size : size + 12], out[size + 12 : size + 24]
        self._rates, self._middle = out[size + 24 : size + 42], out[size + 42 :].tolist()
        self._measured = state
        # In a wild tumble the model's quadratic terms can carry the estimate off.
        if not hypot(*self._middle) < _ASTRAY + 3.0 * hypot(*state[1]):
            self.disturbance[:], self.residual = 0.0, np.zeros(12)
            self.seed(state)

    def _load(self) -> None:
        """Find the passive wrench in the middle of the period after the last measurement."""
        attitude = so3.multiply(self._measured[0][1], so3.exp(self._middle[:3]))
        passive = self._vehicle.passive(self._middle[3:], attitude)
        if self._period > _LONG_PERIOD:
            twist = self._middle[3:] + self._half_step.dot(passive - self._passive)
            passive = self._vehicle.passive(twist.tolist(), attitude)
        self._passive[:] = passive


def _matrices(belief: Belief, axis: Axis, gains: Array) -> tuple[Array, Array]:
    """From the inputs: the predicted states; and the corrected ones above all that is read off."""
    count, mobility = belief.mixer.shape[1], belief.mobility
    edges = np.cumsum([6] * 6 + [count, 6, count, count, 6])
    *states, thrusts, passive, newer, older, step, twist = np.split(np.eye(edges[-1] + 6), edges)
    states[_DISTURBANCE], disturbance = mobility @ (states[_DISTURBANCE] + passive), states[3]
    driving = np.array([thrusts, older, newer])
    predicted = np.tensordot(axis.transition, states, 1)
    predicted += np.tensordot(axis.drive[:6], mobility @ belief.mixer @ driving, 1)
    predicted[_DISTURBANCE] = disturbance
    thrusts = np.tensordot(axis.drive[6], driving, 1)

    innovation = np.array([step, twist]) - np.tensordot(_MEASURED, predicted, 1)
    correction = np.einsum("asm,mai->sai", np.repeat(gains, 3, axis=0), innovation)
    correction[_DISTURBANCE] = belief.inertia @ correction[_DISTURBANCE]
    new = predicted + correction
    new[_POSE] -= step
    acceleration = mobility @ (belief.mixer @ thrusts + new[_DISTURBANCE] + passive)
    half = 0.5 * belief.period
    offset = [new[_POSE], new[_TWIST] - twist]
    residual = [step - predicted[_POSE], innovation[1]]
    rates = [new[_TWIST], acceleration, acceleration]
    middle = [(new[_POSE] + half * new[_TWIST])[:3], new[_TWIST] + half * acceleration]
    read = [*offset, *residual, *rates, *middle]
    return np.vstack([*predicted, thrusts]), np.vstack([*new, thrusts, *read])
