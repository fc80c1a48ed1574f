"""The plant, seen through its actuators and sensors."""

from collections import deque
from math import ceil, expm1, inf, isfinite

import numpy as np

from ..arrays import Array, Vector
from ..errors import InvalidValueError
from ..geometry import Pose, State, so3
from ..model import Body, Thrusters
from .plant import Plant
from .sensors import Sensors
from .settings import SimulatorSettings

_INSTANT = 1e-9
# Lags are followed in steps of at most this length, s. Each step has the exact impulse.
_LAG_STEP = 0.005


class Simulator:
    """Takes commands, moves one period at a time, and reports noisy states."""

    _plant_type = Plant

    def __init__(self, settings: SimulatorSettings, rng: np.random.Generator) -> None:
        self.state = State(Pose(settings.initial_position, so3.exp(settings.initial_rotation)))
        self.time = 0.0
        self._steps = 0
        self._rng = rng
        self._sensors = Sensors(rng)
        self._queue: deque[tuple[float, Array]] = deque()
        # The thrusts in force, and behind the lag. Without thrusters they are the wrench.
        self._commanded = self._lagged = np.zeros(settings.vehicle.thrusters.count)
        self._commanded_at = inf
        self.configure(settings)

    def configure(self, settings: SimulatorSettings) -> None:
        """Take new settings. A new body keeps the twist, like a payload that moved along."""
        thrusters = settings.vehicle.thrusters
        if thrusters.count != len(self._commanded):
            requirement = f"must stay {len(self._commanded)} while the simulator runs"
            raise InvalidValueError("the number of thrusters", thrusters.count, requirement)
        self.settings = settings
        timings = {"delay": settings.delay, "twist_lag": settings.twist_lag}
        vehicle = settings.vehicle.with_values(timings)
        self._payload_due = settings.payload_time if settings.payload_mass else inf
        if self.time >= self._payload_due - _INSTANT:
            vehicle = vehicle.with_payload(settings.payload_mass, settings.payload_position)
            self._payload_due = inf
        #: The true vehicle, and its rigid body.
        self.vehicle, self.body = vehicle, Body.from_parameters(vehicle.parameters)
        self._plant = self._plant_type(vehicle, settings.gravity, settings.disturbance_force)
        self._sensors.configure(settings)
        self._limited = bool(np.isfinite([thrusters.min, thrusters.max]).any())
        self._mixed = not thrusters.takes_wrench or bool((vehicle.gains != 1.0).any())
        torque = settings.disturbance_torque
        self._trim = np.array([*torque, 0.0, 0.0, 0.0]) if any(torque) else None

    def command(self, wrench: Vector) -> Array:
        """Send a wrench to the actuators now. Returns it as they will try to apply it.

        Thrusters get the least thrusts that would give it at their nominal gains.
        """
        wrench = _checked("the wrench", wrench, 6)
        thrusters = self.vehicle.thrusters
        if thrusters.takes_wrench:
            return self._send(wrench)
        limits = self.settings.wrench_limits
        return thrusters.matrix @ self._send(
            _allocated(thrusters, np.clip(wrench, np.negative(limits), limits))
        )

    def command_thrusts(self, thrusts: Vector) -> Array:
        """Send a thrust, N, to each thruster now. Returns them within their bounds."""
        return self._send(_checked("the thrusts", thrusts, len(self._commanded)))

    def _send(self, thrusts: Array) -> Array:
        settings, thrusters = self.settings, self.vehicle.thrusters
        if self._limited:
            thrusts = np.minimum(np.maximum(thrusts, thrusters.min), thrusters.max)
        if self._commanded_at == inf and self.time == 0.0 and self.vehicle.lag:
            # A vehicle that starts in flight has its thrusters running already.
            self._commanded = self._lagged = thrusts
        due = self.time + settings.delay
        if settings.late_probability and self._rng.random() < settings.late_probability:
            due += settings.period
        self._queue.append((due, thrusts))
        self._commanded_at = self.time
        return thrusts

    @property
    def command_is_stale(self) -> bool:
        """Whether the last command is older than `command_timeout`."""
        timeout = self.settings.command_timeout + self.settings.delay
        return self.time - self._commanded_at >= timeout - _INSTANT

    def advance(self) -> None:
        """Let one period pass. Raises InvalidValueError if the motion has diverged."""
        if self.command_is_stale:
            self._commanded = np.zeros_like(self._commanded)
        self._steps += 1
        end = self._steps * self.settings.period
        while self._queue and self._queue[0][0] < end - _INSTANT:
            due, thrusts = self._queue.popleft()
            self._run_until(due)
            self._commanded = thrusts
        self._run_until(end)
        if end >= self._payload_due - _INSTANT:
            self.configure(self.settings)

    def _run_until(self, time: float) -> None:
        if time <= self.time + _INSTANT:
            return
        vehicle, duration = self.vehicle, time - self.time
        pieces = ceil(duration / _LAG_STEP - 1e-6) if vehicle.lag or vehicle.twist_lag else 1
        try:
            for _ in range(pieces):
                self._move(duration / pieces)
        except ValueError:
            requirement = "has diverged: check the tuning and the body"
            raise InvalidValueError("the simulation", self.state.twist, requirement) from None
        self.time = time

    def _move(self, duration: float) -> None:
        thrusts, lag = self._commanded, self.vehicle.lag
        if lag:
            # From τ ẏ = u - y follows the mean, u - τ Δy / Δt.
            change = expm1(-duration / lag) * (self._lagged - thrusts)
            self._lagged, thrusts = self._lagged + change, thrusts - lag / duration * change
        else:
            self._lagged = thrusts
        before, self.state = self.state, self._driven(thrusts, duration)
        self._sensors.follow(before.twist, self.state.twist, duration)

    def _driven(self, thrusts: Array, duration: float) -> State:
        """The state after these thrusts, which have passed the lag but not the gains."""
        wrench = self.vehicle.mixer.dot(thrusts) if self._mixed else thrusts
        if self._trim is not None:
            wrench = wrench + self._trim
        return self._plant.advance(self.state, wrench, duration)

    def measure(self) -> State | None:
        """The state as the sensors report it, or None if its message is lost."""
        settings = self.settings
        if settings.drop_probability and self._rng.random() < settings.drop_probability:
            return None
        return self._sensors.read(self.time, self.state)


def _checked(name: str, values: Vector, count: int) -> Array:
    array = np.array(values, dtype=float)
    if array.shape != (count,) or not isfinite(sum(array.tolist())):
        raise InvalidValueError(name, array, f"must be {count} finite numbers")
    return array


def _allocated(thrusters: Thrusters, wrench: Array) -> Array:
    from scipy.optimize import lsq_linear

    # The faint second block picks the least thrusts among those that come equally close.
    rows = np.vstack([thrusters.matrix, 1e-6 * np.eye(thrusters.count)])
    bounds = thrusters.min, np.maximum(thrusters.max, np.nextafter(thrusters.min, inf))
    return lsq_linear(rows, np.pad(wrench, (0, thrusters.count)), bounds, "bvls").x
