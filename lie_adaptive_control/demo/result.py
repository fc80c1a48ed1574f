"""What a demo flight showed."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..geometry import State
from ..model import Vehicle, dynamics
from ..simulation import SimulatorSettings
from .scenarios import Scenario


@dataclass(frozen=True)
class Run:
    """One row for each step."""

    scenario: Scenario
    times: Array
    flown: Array
    planned: Array
    #: The norms of the errors in rotation, position, angular velocity and linear velocity.
    errors: Array
    #: The guess and each estimate, by the time from which it holds, and the truth at that time.
    estimates: dict[float, Vehicle]
    truths: dict[float, Vehicle]
    #: When the last part of the flight began, and whether the exploration had ended by then.
    explored_until: float
    exploration_stopped: bool

    @classmethod
    def of(
        cls,
        truth: dict[float, State],
        wanted: dict[float, State],
        published: dict[float, Vehicle],
        world: SimulatorSettings,
        nominal: Vehicle,
        scenario: Scenario,
        explored_until: float,
        exploration_stopped: bool,
    ) -> "Run":
        """From the observer's streams."""
        times = sorted(truth.keys() & wanted.keys())
        errors = np.array([dynamics.error_state(wanted[t], truth[t]) for t in times])
        empty = world.vehicle.with_values({"delay": world.delay, "twist_lag": world.twist_lag})
        loaded = empty.with_payload(world.payload_mass, world.payload_position)
        known = {0.0: nominal, **published}
        estimates = {
            time: known[max(t for t in known if t <= time)]
            for time in sorted({*known, min(world.payload_time, times[-1]), times[-1]})
        }
        return cls(
            scenario=scenario,
            times=np.array(times),
            flown=np.array([truth[t].pose.position for t in times]),
            planned=np.array([wanted[t].pose.position for t in times]),
            errors=np.linalg.norm(errors.reshape(-1, 4, 3), axis=2),
            estimates=estimates,
            truths={t: loaded if t >= world.payload_time else empty for t in estimates},
            explored_until=explored_until,
            exploration_stopped=exploration_stopped,
        )

    @property
    def vehicles(self) -> tuple[Vehicle, Vehicle, Vehicle]:
        """The truth at the end, the guess, and the last estimate."""
        end = max(self.estimates)
        return self.truths[end], self.estimates[0.0], self.estimates[end]

    @property
    def before(self) -> Array:
        """The RMS errors on the guess."""
        return self._rms(self.scenario.before)

    @property
    def after(self) -> Array:
        """The RMS errors at the end."""
        return self._rms(self.times[-1])

    def _rms(self, end: float) -> Array:
        rows = (self.times > end - self.scenario.window) & (self.times <= end)
        return np.sqrt(np.mean(self.errors[rows] ** 2, axis=0))
