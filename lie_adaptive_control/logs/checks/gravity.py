"""Where a flight plainly contradicts the flags that it was read with.

These checks do not use the estimator, whose result is no guide when a flag is wrong.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...geometry import se3, so3
from ...model import Flight
from ...model.kinematics import twist_disagreement

EARTH_GRAVITY = 9.81
_PIECE_STATES = 20_000
# Force and acceleration are compared as means over twice this time, s.
_STRIDE = 0.25
# Below the Moon's gravity, in m/s², a steady vertical force may as well be buoyancy or trim.
_LEAST_GRAVITY = 1.2


def pieces(flight: Flight) -> Iterator[Flight]:
    """The flight in equal parts that are small enough to keep the memory needed low."""
    edges = np.linspace(0, len(flight), len(flight) // _PIECE_STATES + 2).astype(int)
    return map(flight.part, edges, edges[1:])


def with_trusted_twist(flight: Flight, twist_frame: str) -> tuple[Flight, str]:
    """The flight, without its twists if they disagree with its poses, and then a warning."""
    for piece in pieces(flight):
        if piece.twists is None:
            break
        cause, description = _disagreement(piece, piece.twists)
        if cause:
            remedy = _twist_remedy(cause, piece, piece.twists, twist_frame)
            warning = f"Fitted from the poses alone, as {description}. {remedy}"
            return replace(flight, twists=None), warning
    return flight, ""


def _disagreement(flight: Flight, twists: Array) -> tuple[str, str]:
    return twist_disagreement(flight.times, flight.positions, flight.quaternions_xyzw, twists)


def _twist_remedy(cause: str, flight: Flight, twists: Array, twist_frame: str) -> str:
    if cause == "missing":
        return "If the log has it elsewhere, give --odom-topic or --columns."
    if cause == "degrees":
        return "To use the twist, convert it to rad/s."
    if cause != "frame":
        return "Check --twist-frame, --time-unit and --columns, and the order of the quaternion."
    quaternions = flight.quaternions_xyzw.T
    turn = so3.conjugate(quaternions) if twist_frame == "body" else quaternions
    if _disagreement(flight, np.transpose(se3.rotate_twist(turn, twists.T)))[0]:
        return "Neither --twist-frame suits both the angular and the linear twist."
    return f"To use the twist, give --twist-frame {'world' if twist_frame == 'body' else 'body'}."


def gravity_doubt(flight: Flight, gravity: float, axes: str) -> str:
    """A warning if the flight plainly has another gravity, or has it the other way up.

    In the world frame, `F = m (a + g e_z)`. The variation of F gives m, and its mean then gives g.
    """
    pairs = np.hstack([_force_and_acceleration(each) for each in pieces(flight)])
    if pairs.shape[1] < 4:
        return ""
    # A knock or a damaged number must not decide.
    offsets = np.linalg.norm(pairs - np.median(pairs, axis=1, keepdims=True), axis=2)
    usual = offsets <= 10.0 * np.quantile(offsets, 0.8, axis=1, keepdims=True)
    forces, accelerations = pairs[:, usual.all(axis=0)]
    seen = _apparent_gravity(forces, accelerations, gravity or EARTH_GRAVITY)
    if seen is None:
        return ""
    if abs(seen) < min(_LEAST_GRAVITY, 0.5 * gravity or np.inf):
        if not gravity:
            return ""
        return (
            f"The log shows no gravity, but --gravity is {gravity:g}. Give --gravity 0 if the body "
            "floats, or if the logged wrench leaves out what carries the weight."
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


def _force_and_acceleration(flight: Flight) -> Array:
    """Both in the world frame (2, n, 3), under the same triangular windows, away from gaps."""
    times = flight.times
    if not len(flight.wrenches) or len(times) < 3:
        return np.zeros((2, 0, 3))
    latest = np.searchsorted(flight.wrench_times, times, side="right") - 1
    forces = np.transpose(so3.rotate(flight.quaternions_xyzw.T, flight.wrenches[latest, 3:].T))
    stale = (latest < 0) | (times - flight.wrench_times[latest] > 2 * _STRIDE)
    spans = np.diff(times)[:, None]
    unknown = (stale | np.isnan(forces[:, 0]))[:-1] | (spans[:, 0] > 2 * _STRIDE)
    # The path that a unit mass would take under these forces alone.
    speeds = np.cumsum(np.where(unknown[:, None], 0.0, spans * forces[:-1]), axis=0)
    speeds = np.vstack([np.zeros(3), speeds])
    path = np.vstack([np.zeros(3), np.cumsum(0.5 * spans * (speeds[:-1] + speeds[1:]), axis=0)])

    marks = np.arange(0, len(times), max(round(_STRIDE / np.median(spans)), 1))
    steps = np.diff(times[marks])[:, None]
    slopes = np.diff([path[marks], flight.positions[marks]], axis=1) / steps
    curvatures = 2.0 * np.diff(slopes, axis=1) / (steps[:-1] + steps[1:])
    faults = np.append(0, np.cumsum(unknown))[marks]
    return curvatures[:, faults[2:] == faults[:-2]]
