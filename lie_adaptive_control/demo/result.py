"""What a demo flight showed."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..geometry import State
from ..model import Body, dynamics
from ..simulation import SimulatorSettings

ERROR_NAMES = {
    "e_R": "rotation (rad)",
    "e_p": "position (m)",
    "e_w": "angular velocity (rad/s)",
    "e_v": "linear velocity (m/s)",
}
# Errors are compared over the last seconds before learning starts, and before the end.
WINDOW = 3.0


@dataclass(frozen=True)
class Run:
    """One row for each step."""

    times: Array
    flown: Array
    planned: Array
    errors: Array  # the four norms of ERROR_NAMES
    true_bodies: list[Body]
    estimates: list[Body]
    nominal: Body
    learning_starts: float

    @classmethod
    def of(
        cls,
        truth: dict[float, State],
        wanted: dict[float, State],
        published: dict[float, Body],
        world: SimulatorSettings,
        nominal: Body,
        learning_starts: float,
    ) -> "Run":
        """From the observer's streams."""
        times = sorted(truth.keys() & wanted.keys())
        errors = np.array([dynamics.error_state(wanted[t], truth[t]) for t in times])
        estimates = [nominal]
        for time in times:
            estimates.append(published.get(time, estimates[-1]))
        empty = world.body
        loaded = empty.with_payload(world.payload_mass, world.payload_position)
        return cls(
            times=np.array(times),
            flown=np.array([truth[t].pose.position for t in times]),
            planned=np.array([wanted[t].pose.position for t in times]),
            errors=np.linalg.norm(errors.reshape(-1, 4, 3), axis=2),
            true_bodies=[loaded if t >= world.payload_time else empty for t in times],
            estimates=estimates[1:],
            nominal=nominal,
            learning_starts=learning_starts,
        )

    @property
    def before(self) -> Array:
        """The RMS errors on the nominal body."""
        return self._rms(self.learning_starts)

    @property
    def after(self) -> Array:
        """The RMS errors at the end."""
        return self._rms(self.times[-1])

    def _rms(self, end: float) -> Array:
        rows = (self.times > end - WINDOW) & (self.times <= end)
        return np.sqrt(np.mean(self.errors[rows] ** 2, axis=0))
