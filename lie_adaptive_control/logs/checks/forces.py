"""The force on a body beside its motion, without a model of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ...arrays import Array
from ...geometry import so3
from ...model import Flight
from ...model.thrusters import Thrusters

_PIECE_STATES = 20_000
# Force and acceleration are compared as means over twice this time, s.
_STRIDE = 0.25
# Thrusters take about one of these times to act, s.
_DELAYS = (0.0, 0.1, 0.2)


def pieces(flight: Flight) -> Iterator[Flight]:
    """The flight in equal parts that are small enough to keep the memory needed low."""
    edges = np.linspace(0, len(flight), len(flight) // _PIECE_STATES + 2).astype(int)
    return map(flight.part, edges, edges[1:])


def smooth_motion(flight: Flight, thrusters: Thrusters, in_body: bool = False) -> Array:
    """Force, acceleration and velocity (3, n, 3), under the same windows and away from gaps."""
    found = np.hstack([_windowed(each, thrusters, in_body) for each in pieces(flight)])
    if not found.size:
        return found
    # A knock or a damaged number must not decide.
    offsets = np.linalg.norm(found[:2] - np.median(found[:2], axis=1, keepdims=True), axis=2)
    return found[
        :, (offsets <= 10.0 * np.quantile(offsets, 0.8, axis=1, keepdims=True)).all(axis=0)
    ]


def unexplained_force(flight: Flight, thrusters: Thrusters, in_water: bool) -> float:
    """The share of the force's variance that no positive mass and drag account for.

    In water, each axis of the body has a mass and a drag of its own.
    """
    late = (replace(flight, wrench_times=flight.wrench_times + delay) for delay in _DELAYS)
    return min(_left(smooth_motion(each, thrusters, in_water), in_water) for each in late)


def rough_mass(flights: Sequence[Flight], thrusters: Thrusters) -> float | None:
    """A mass of the right order for a body in water, added mass included.

    It is the ratio of the force to the acceleration, apart from what goes with the velocity. Noise
    would shrink a regression of one on the other much more.
    """
    late = [replace(each, wrench_times=each.wrench_times + _DELAYS[1]) for each in flights]
    smooth = (replace(each, positions=None) if each.measured[9] else each for each in late)
    motion = np.hstack([smooth_motion(each, thrusters, True) for each in smooth])
    if motion.shape[1] < 10:
        return None
    masses = []
    for part in _terms(motion, True):
        both, drag = part[:2].T, part[2:].T
        sizes = np.linalg.norm(both - drag @ np.linalg.lstsq(drag, both, rcond=None)[0], axis=0)
        masses += [sizes[0] / sizes[1]] if sizes.all() else []
    return float(np.median(masses)) if masses else None


def _terms(motion: Array, by_axis: bool) -> Array:
    """Force, acceleration, velocity and its square, less their means, for each axis or all."""
    motion = np.vstack([motion, motion[2:] * np.abs(motion[2:])])
    motion -= motion.mean(axis=1, keepdims=True)
    return np.moveaxis(motion, 2, 0) if by_axis else motion.reshape(1, 4, -1)


def _left(motion: Array, in_water: bool) -> float:
    if motion.shape[1] < 10:
        return 1.0
    parts = _terms(motion, in_water)
    left = sum(_least_residual(part[1:].T, part[0]) for part in parts)
    return float(left / (parts[:, 0] ** 2).sum()) if parts[:, 0].any() else 1.0


def _least_residual(columns: Array, wanted: Array) -> float:
    """The sum of squares that is left with coefficients of at least zero, by trying each subset."""
    least = float(wanted @ wanted)
    for chosen in product((False, True), repeat=columns.shape[1]):
        if any(chosen):
            found = np.linalg.lstsq(columns[:, chosen], wanted, rcond=None)[0]
            if (found >= 0.0).all():
                least = min(least, float(((wanted - columns[:, chosen] @ found) ** 2).sum()))
    return least


def _windowed(flight: Flight, thrusters: Thrusters, in_body: bool) -> Array:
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
    motion = np.vstack([curvatures, velocities])
    if in_body:
        back = so3.conjugate(attitudes[:, marks[1:-1]])
        motion = np.array([np.transpose(so3.rotate(back, each.T)) for each in motion])
    return motion[:, faults[2:] == faults[:-2]]
