"""Whether a flight plainly shows another gravity than the one given."""

import numpy as np

from ...arrays import Array
from ...model import Flight
from ...model.thrusters import IDEAL, Thrusters
from .forces import smooth_motion

EARTH_GRAVITY = 9.81
# Below the Moon's gravity, in m/s², a steady vertical force may as well be buoyancy or trim.
_LEAST_GRAVITY = 1.2


def gravity_doubt(flight: Flight, gravity: float, axes: str, thrusters: Thrusters = IDEAL) -> str:
    """A warning if the flight plainly has another gravity, or has it the other way up.

    In the world frame, `F = m (a + g e_z)`. The variation of F gives m, and its mean then gives g.
    In water, where buoyancy carries the weight, this says nothing.
    """
    forces, accelerations, _ = smooth_motion(flight, thrusters)
    if len(forces) < 4:
        return ""
    seen = _apparent_gravity(forces, accelerations, gravity or EARTH_GRAVITY)
    if seen is None:
        return ""
    if abs(seen) < min(_LEAST_GRAVITY, 0.5 * gravity or np.inf):
        if not gravity:
            return ""
        return (
            f"The log shows no gravity, but --gravity is {gravity:g}. Give --gravity 0 if the body "
            "floats, or if the logged wrench leaves out what carries the weight; under water, give "
            "--medium water."
        )
    if seen < 0.0:
        flags = f"--axes {'ned' if axes == 'enu' else 'enu'}"
        flags += "" if gravity else f" --gravity {EARTH_GRAVITY}"
        return (
            "The log shows gravity that points up, so its z axis is reversed, or else the sign of "
            f"its wrench. For the axis, give {flags}."
        )
    if not gravity:
        return (
            "The log shows gravity, as the body is steadily pulled down, but --gravity is 0. "
            f"On Earth, give --gravity {EARTH_GRAVITY}."
        )
    if not 0.4 < seen / gravity < 2.5:
        return f"The log shows a gravity of roughly {seen:.2g} m/s^2, but --gravity is {gravity:g}."
    return ""


def is_weightless(flight: Flight, thrusters: Thrusters) -> bool:
    """Whether the forces carry no weight: their mean is no more than the motion accounts for."""
    forces, accelerations, _ = smooth_motion(flight, thrusters)
    if len(forces) < 4:
        return False
    seen = _apparent_gravity(forces, accelerations, EARTH_GRAVITY)
    if seen is None:
        return bool(abs(forces[:, 2].mean()) < forces.std(axis=0).max())
    return abs(seen) < _LEAST_GRAVITY


def _apparent_gravity(forces: Array, accelerations: Array, usual: float) -> float | None:
    """Gravity along -z, or None if unclear. Where only its sign shows, its size is `usual`."""
    force, acceleration = forces.mean(axis=0), accelerations.mean(axis=0)
    pushes, responses = forces - force, accelerations - acceleration
    push, response = (np.sqrt((each**2).sum(axis=1).mean()) for each in (pushes, responses))
    together = (pushes * responses).sum(axis=1).mean()
    if len(forces) >= 10 and response > 1e-3 and together > 0.9 * push * response:
        *level, up = force * response / push - acceleration
        return float(up) if np.hypot(*level) < max(0.3 * abs(up), _LEAST_GRAVITY) else None
    if abs(acceleration[2]) > 0.1 * usual:
        return None
    # The mass does not show. Only a steady vertical force, or the lack of one, is plain.
    if abs(force[2]) > 3.0 * max(push, np.hypot(*force[:2])):
        return float(np.copysign(usual, force[2]))
    return 0.0 if abs(force[2]) <= 0.1 * push else None
