"""Faults of the poses, the columns or the stamps that show only beside the twists."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial.transform import Rotation

from ...arrays import Array
from ...model import Flight
from ...model.agreement import Agreement, compare

# Of a long flight, this many pieces of this many states are compared.
_PIECES, _PIECE_STATES = 5, 12_000
# A twist that misses less than this share of the motion leaves nothing to mend.
_CLOSE = 0.02
# Another reading may miss this share of what the given one misses.
_BETTER = 0.7
# The local rate of the stamps is the median of this many steps.
_LOCAL = 11


def reread(flight: Flight, warnings: list[str]) -> tuple[Flight, Agreement]:
    """The flight under the reading in which its twists fit best, and how they fit."""
    agreement = _compared(flight)
    for candidates in (_units, _attitudes, _columns, _euler_rates, _paces):
        for words, other, is_plain in candidates(flight, agreement):
            found = _compared(other)
            if _is_better(found, agreement, is_plain):
                warnings.append(f"Took {words}, as only then do twists and poses agree.")
                flight, agreement = other, found
                break
    return flight, agreement


def _compared(flight: Flight) -> Agreement:
    """Over the states with a known command. The others, as on the ground, are never fitted."""
    latest = np.searchsorted(flight.wrench_times, flight.times, side="right") - 1
    rows = np.flatnonzero((latest >= 0) & np.isfinite(flight.commands[latest, 0]))
    if len(rows) > _PIECES * _PIECE_STATES:
        starts = np.linspace(0, len(rows) - _PIECE_STATES, _PIECES).astype(int)
        rows = rows[np.add.outer(starts, np.arange(_PIECE_STATES)).ravel()]
    assert flight.twists is not None
    positions = None if flight.positions is None else flight.positions[rows]
    return compare(
        flight.times[rows], positions, flight.quaternions_xyzw[rows], flight.twists[rows], True
    )


def _is_better(found: Agreement, given: Agreement, is_plain: bool) -> bool:
    """With `is_plain`, it counts for a reading that the twists need less mending under it."""
    pairs = [
        (new, old)
        for new, old in zip(found.halves, given.halves)
        if old.is_judged or old.cause or new.is_judged
    ]
    if not pairs or any(new.cause == "unknown" != old.cause for new, old in pairs):
        return False
    if is_plain:
        judged = [(new, old) for new, old in pairs if new.is_judged]
        mended = any(old.cause and new.cause in ("", "frame") for new, old in judged)
        faults = [sum(bool(half.cause) for half in each.halves) for each in (found, given)]
        lost = any(old.is_judged and not new.is_judged for new, old in pairs)
        rescaled = any(old.cause not in ("", "frame", "axes") for _, old in judged)
        return mended and not lost and (faults[0] < faults[1] or rescaled)
    gains = [old.miss - new.miss for new, old in pairs if new.is_judged]
    return any(
        new.is_judged and old.miss > _CLOSE and new.miss < _BETTER * old.miss for new, old in pairs
    ) and min(gains) > -0.25 * max(gains)


Candidates = Iterator[tuple[str, Flight, bool]]


def _units(flight: Flight, agreement: Agreement) -> Candidates:
    """No twist is logged in km/s, so it is the positions that are not in metres."""
    linear = agreement.linear
    if flight.positions is not None and (
        linear.scale > 50 or linear.cause in ("missing", "unknown")
    ):
        for unit, size in (("mm", 1e-3), ("cm", 0.01)):
            other = replace(flight, positions=size * flight.positions)
            yield f"the positions to be in {unit}", other, True


def _attitudes(flight: Flight, agreement: Agreement) -> Candidates:
    given, angular = flight.quaternions_xyzw, agreement.angular
    if not {half.cause for half in agreement.halves} & {"frame", "axes", "unknown"}:
        return
    if angular.cause in ("", "missing") and angular.is_judged:
        return
    first = replace(flight, quaternions_xyzw=np.roll(given, -1, axis=1))
    yield "the quaternion to have w first", first, True
    # Where the body turns about one axis only, a reversed gyro looks the same.
    if angular.cause == "unknown" or (angular.cause and agreement.linear.cause):
        inverse = replace(flight, quaternions_xyzw=given * [-1, -1, -1, 1])
        yield "the quaternion for the world's attitude in the body, and inverted it", inverse, True


def _columns(flight: Flight, agreement: Agreement) -> Candidates:
    assert flight.twists is not None
    if agreement.angular.cause and flight.measured[6:].all():
        other = replace(flight, twists=np.roll(flight.twists, 3, axis=1))
        yield "the linear and the angular twist to be swapped", other, True


def _euler_rates(flight: Flight, agreement: Agreement) -> Candidates:
    assert flight.twists is not None
    if agreement.angular.miss > _CLOSE and agreement.angular.cause != "missing":
        down = Rotation.from_quat(flight.quaternions_xyzw.copy()).as_matrix()[:, 2]
        roll = np.arctan2(down[:, 1], down[:, 2])
        rolling, pitching, yawing = flight.twists[:, :3].T
        rates = yawing[:, None] * down
        rates += np.column_stack([rolling, pitching * np.cos(roll), -pitching * np.sin(roll)])
        other = replace(flight, twists=np.hstack([rates, flight.twists[:, 3:]]))
        yield "the angular velocity for the rates of roll, pitch and yaw", other, False


def _paces(flight: Flight, agreement: Agreement) -> Candidates:
    """A simulator takes even steps, however its speed varies against the wall clock."""
    times, steps = flight.times, np.diff(flight.times)
    if max(half.miss for half in agreement.halves) <= _CLOSE:
        return
    local = median_filter(steps, _LOCAL, mode="mirror")
    low, high = np.quantile(local, [0.05, 0.95])
    if high > (1.0 + _CLOSE) * low:
        ticks = np.append(0.0, np.cumsum(np.maximum(np.round(steps / local - 0.25), 1.0)))
        even = times[0] + ticks * (times[-1] - times[0]) / ticks[-1]

        def moved(stamps: Array) -> Array:
            return stamps + np.interp(stamps, times, even - times)

        if (np.diff(sent := moved(flight.wrench_times)) > 0.0).all():
            other = replace(flight, times=moved(times), wrench_times=sent)
            yield "the clock to run unevenly, and spread the states evenly", other, False
