"""Carrying the weight without usable odometry, on what the prediction says of the attitude."""

from ..arrays import Array, Vector
from ..control import Controller
from ..geometry import so3
from .gate import Gate
from .prediction import Forecast

# The time constant with which a spin is damped, s.
_DAMPING_TIME = 0.15
# A forecast over so long a time is dear, and serves for this long, s.
_FORECAST_AGE = 0.035


class Carrier:
    """Holds no position. It keeps the thrust upright and damps a spin."""

    def __init__(self, controller: Controller, gate: Gate) -> None:
        self._controller, self._gate = controller, gate
        #: Where the commands since the last reading have led; None while states are flown on.
        self.ahead: Forecast | None = None

    def forget(self) -> None:
        """A state is flown on again."""
        self.ahead = None

    def twist_at(self, time: float) -> Vector:
        """Look ahead to `time`, and return the twist there."""
        if not self.ahead or abs(time - self.ahead.time) > _FORECAST_AGE:
            self.ahead = self._gate.predictor.forecast(time)
        return self.ahead.twist.tolist()

    def wrench(self, twist: Vector) -> Array:
        """The weight at the latest attitude that is known or predicted, against `twist`'s spin."""
        gate = self._gate
        attitude = gate.state.pose.quaternion_xyzw if gate.stream.last else so3.IDENTITY
        if self.ahead and self.ahead.time > gate.predictor.now.time:
            attitude = so3.normalized(self.ahead.pose.quaternion_xyzw)
        inertia = gate.predictor.model.generalized_inertia[:3, :3]
        return self._controller.safe_command(attitude, -inertia.dot(twist[:3]) / _DAMPING_TIME)
