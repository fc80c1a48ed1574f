"""Where the vehicle should be, from the last trusted state, the commands since and the model."""

from collections import deque
from math import ceil, exp, expm1, hypot, inf
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Vector
from ..geometry import Pose, State, se3, so3
from ..model import Vehicle

# The longest step of the integration, and the time after which a forecast stands still, s.
_STEP, _HORIZON = 0.04, 3.0
# A command with no successor for this long is no longer known to hold, s.
_COMMAND_LIFE = 1.0
# The time constants of the bias and of the effort, s.
_BIAS_TIME, _EFFORT_TIME = 1.0, 0.3
# The effort while the commands are unknown, rad/s² and m/s².
_UNKNOWN_EFFORT = 10.0
_MOST_COMMANDS = 4096


def sizes(values: Vector) -> Array:
    """The norms of the angular and the linear half."""
    a, b, c, d, e, f = values.tolist() if isinstance(values, np.ndarray) else values
    return np.array((hypot(a, b, c), hypot(d, e, f)))


class Forecast(NamedTuple):
    """The prediction for one time."""

    time: float
    pose: Pose
    twist: Array
    #: The integral of the twist since the last forecast.
    travel: Array
    #: The thrusts behind the lags; None while the commands are unknown.
    acting: Array | None
    #: The largest recent acceleration of each half. The model's errors grow with it.
    effort: Array


class Predictor:
    """Integrates the model. A slow bias stands for the acceleration that the model misses.

    It predicts the twist as it is reported, so the twist's lag is added to the thrusters'.
    """

    def __init__(self, model: Vehicle) -> None:
        self._commands: deque[tuple[float, Array | None]] = deque(maxlen=_MOST_COMMANDS)
        self._known_for = 0.0
        #: `[angular in the body frame, linear in the world frame]`
        self.bias = np.zeros(6)
        self.start(0.0, State())
        self.set_model(model)

    def start(self, time: float, state: State) -> None:
        """Begin at `state`."""
        effort = np.full(2, _UNKNOWN_EFFORT)
        self.now = Forecast(time, state.pose, np.array(state.twist), np.zeros(6), None, effort)

    def set_model(self, model: Vehicle) -> Array:
        """Take a new model. The bias gives up what that explains; returns its change."""
        now, known = self.now, self.now.acting is not None
        attitude = now.pose.quaternion_xyzw
        before = self.modelled(attitude) if known else None
        self.model, self._mobility = model, np.linalg.inv(model.generalized_inertia)
        self._response = self._mobility @ model.mixer
        if before is None:
            return np.zeros(6)
        change = turned(attitude, before - self.modelled(attitude))
        self.bias = self.bias + change
        return change

    def modelled(self, attitude: Vector) -> Array:
        """The model's own acceleration now, if the vehicle had this attitude."""
        assert self.now.acting is not None
        return self._acceleration(self.now.acting, self.now.twist, attitude)

    def _acceleration(self, thrusts: Array, twist: Array, attitude: Vector) -> Array:
        passive = self.model.passive(twist.tolist(), attitude)
        return self._response.dot(thrusts) + self._mobility.dot(passive)

    def command(self, time: float, thrusts: Vector | None) -> None:
        """Add the thrusts that hold from `time`, in place of any later ones. None is unknown.

        For a vehicle that takes a wrench, they are that wrench.
        """
        commands = self._commands
        while commands and commands[-1][0] >= time:
            commands.pop()
        commands.append((time, None if thrusts is None else np.array(thrusts, dtype=float)))

    def forecast(self, time: float) -> Forecast:
        """The prediction for `time`. Nothing changes."""
        start, pose, twist, _, acting, effort = self.now
        span, model = min(time - start, _HORIZON), self.model
        if span <= 0.0:
            return self.now
        pieces = max(ceil(span / _STEP - 1e-6), 1)
        step, lag = span / pieces, model.lag + model.twist_lag
        start -= max(model.delay, 0.0)
        travel: Array | float = 0.0
        for piece in range(pieces):
            thrusts = self._mean_command(start + piece * step, step)
            effort, after = effort * exp(-step / _EFFORT_TIME), twist
            if thrusts is None or acting is None or not lag:
                acting = thrusts
            else:
                change = expm1(-step / lag) * (acting - thrusts)
                acting, thrusts = acting + change, thrusts - lag / step * change
            size = inf
            if thrusts is not None:
                attitude = pose.quaternion_xyzw
                rate = self._acceleration(thrusts, twist, attitude)
                rate += turned(so3.conjugate(attitude), self.bias)
                size = max(needed := sizes(rate))
            if size < 1e6:  # Beyond it, a drag that is too stiff for these steps has blown up.
                after, effort = twist + step * rate, np.maximum(effort, needed)
            else:
                effort = np.maximum(effort, _UNKNOWN_EFFORT)
            moved = 0.5 * step * (twist + after)
            pose, twist, travel = se3.compose(pose, se3.exp(moved.tolist())), after, travel + moved
        return Forecast(time, pose, twist, np.asarray(travel), acting, effort)

    def advance(self, forecast: Forecast, correction: Array | None = None) -> None:
        """Move on to `forecast`. The bias learns from a `correction` that its twist has had."""
        elapsed, self.now = forecast.time - self.now.time, forecast
        commands, earliest = self._commands, forecast.time - self.model.delay
        while len(commands) > 1 and commands[1][0] <= earliest:
            commands.popleft()
        if forecast.acting is None:
            self._known_for, self.bias = 0.0, np.zeros(6)
        elif correction is not None:
            # At first the bias is the plain mean of what was missed.
            self._known_for = min(self._known_for + elapsed, _BIAS_TIME)
            memory = max(self._known_for, 0.1, elapsed)
            self.bias = self.bias + turned(forecast.pose.quaternion_xyzw, correction) / memory

    def _mean_command(self, start: float, span: float) -> Array | None:
        mean, end, latest = None, start + span, True
        for time, thrusts in reversed(self._commands):
            if time >= end - 1e-9:
                continue
            if thrusts is None or (latest and time < start - _COMMAND_LIFE):
                return None
            if time <= start + 1e-9:
                return thrusts if mean is None else mean + (end - start) / span * thrusts
            part = (end - time) / span * thrusts
            mean, end, latest = part if mean is None else mean + part, time, False
        return None


def turned(quaternion: Vector, values: Array) -> Array:
    """Six values with their linear half rotated."""
    a, b, c, *linear = values.tolist()
    return np.array((a, b, c, *so3.rotate(quaternion, linear)))
