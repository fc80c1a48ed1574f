"""The force on a body beside its motion, in the world frame and without a model of it."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...geometry import so3
from ...model import Flight
from ...model.thrusters import Thrusters

_PIECE_STATES = 20_000
# Force and acceleration are compared as means over twice this time, s.
_STRIDE = 0.25


def pieces(flight: Flight) -> Iterator[Flight]:
    """The flight in equal parts that are small enough to keep the memory needed low."""
    edges = np.linspace(0, len(flight), len(flight) // _PIECE_STATES + 2).astype(int)
    return map(flight.part, edges, edges[1:])


def smooth_motion(flight: Flight, thrusters: Thrusters) -> Array:
    """Force, acceleration and velocity (3, n, 3), under the same windows and away from gaps."""
    found = np.hstack([_windowed(each, thrusters) for each in pieces(flight)])
    if not found.size:
        return found
    # A knock or a damaged number must not decide.
    offsets = np.linalg.norm(found[:2] - np.median(found[:2], axis=1, keepdims=True), axis=2)
    return found[
        :, (offsets <= 10.0 * np.quantile(offsets, 0.8, axis=1, keepdims=True)).all(axis=0)
    ]


def unexplained_force(flight: Flight, thrusters: Thrusters) -> float:
    """The share of the force's variance that no positive mass and linear drag account for."""
    motion = smooth_motion(flight, thrusters)
    if motion.shape[1] < 10:
        return 1.0
    force, *responses = (motion - motion.mean(axis=1, keepdims=True)).reshape(3, -1)
    from scipy.optimize import nnls  # Slow to import, and few logs get here.

    return (
        float(nnls(np.transpose(responses), force)[1] ** 2 / (force @ force))
        if force.any()
        else 1.0
    )


def _windowed(flight: Flight, thrusters: Thrusters) -> Array:
    times, attitudes = flight.times, flight.quaternions_xyzw.T
    if not len(flight.commands) or len(times) < 3:
        return np.zeros((3, 0, 3))
    spans = np.diff(times)[:, None]
    latest = np.searchsorted(flight.wrench_times, times, side="right") - 1
    mixer = np.eye(6) if flight.thrusts is None else thrusters.matrix
    forces = np.array(so3.rotate(attitudes, mixer[3:] @ flight.commands[latest].T)).T
    unknown = ((latest < 0) | np.isnan(forces[:, 0]))[:-1] | (spans[:, 0] > 2 * _STRIDE)

    def travelled(speeds: Array) -> Array:
        return np.vstack([np.zeros(3), np.cumsum(0.5 * spans * (speeds[:-1] + speeds[1:]), axis=0)])

    # The path that a unit mass would take under these forces alone.
    speeds = np.cumsum(np.where(unknown[:, None], 0.0, spans * forces[:-1]), axis=0)
    path, positions = travelled(np.vstack([np.zeros(3), speeds])), flight.positions
    if positions is None:
        assert flight.twists is not None
        positions = travelled(np.array(so3.rotate(attitudes, flight.twists[:, 3:].T)).T)

    marks = np.arange(0, len(times), max(round(_STRIDE / np.median(spans)), 1))
    steps = np.diff(times[marks])[:, None]
    slopes = np.diff([path[marks], positions[marks]], axis=1) / steps
    curvatures = 2.0 * np.diff(slopes, axis=1) / (steps[:-1] + steps[1:])
    velocities = 0.5 * (slopes[1:, :-1] + slopes[1:, 1:])
    faults = np.append(0, np.cumsum(unknown))[marks]
    return np.vstack([curvatures, velocities])[:, faults[2:] == faults[:-2]]
