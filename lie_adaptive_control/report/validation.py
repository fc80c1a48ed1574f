"""Fit a flight without its last part, and predict the wrench of that part."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..identification import Comparison, Estimate, fit_flight, predict
from ..logs.recording import Progress
from ..logs.repair.commands import with_commands
from ..model import Flight
from .result import Result

# Those of the wrench's components, in its order.
AXIS_UNITS = ("N m",) * 3 + ("N",) * 3

_FITTED_SHARE = 0.7
# The fit keeps at least this many seconds, or half the flight; and at most this share of it.
_LEAST_SECONDS, _MOST_SHARE = 5.0, 0.8


@dataclass(frozen=True, eq=False)
class Validation:
    """Smoothed wrenches, as logged and as the motion needs them.

    Attributes:
        whole: For the reported estimate, over the whole flight.
        split: The time from which on the data was left out of `partial`.
        partial: The fit to the data before that time.
        left_out: For `partial`, from that time on. Empty if that fit found nothing.
    """

    whole: Comparison
    split: float
    partial: Estimate
    left_out: Comparison


def validate(result: Result, progress: Progress) -> Validation:
    """Fit again on the first part only. Nothing of the reported estimate enters that fit."""
    (start, end, estimate), gravity = result.longest_part, result.gravity
    first, last = np.searchsorted(result.flight.times, [start, end])
    flight = result.flight.part(first, last + 1)
    whole = predict(flight, estimate, gravity)
    index = int(np.searchsorted(flight.times, _split_time(flight, whole)))
    split = float(flight.times[index])
    before = flight.part(0, index)
    known = before.wrench_times < split
    before = with_commands(before, before.wrench_times[known], before.commands[known])
    weighed = bool(result.given.get("mass_is_weighed"))
    partial = fit_flight([before, *result.others], result.prior, gravity, progress, weighed)
    left_out = Comparison(*(each[:0] for each in whole))
    if partial.samples:
        left_out = predict(flight.part(index), partial, gravity)
    return Validation(whole, split, partial, left_out)


def variation(comparison: Comparison) -> Array:
    """For each axis, the standard deviation of the logged wrench. A constant one has exactly 0."""
    stddev = comparison.applied.std(axis=0)
    return np.where(stddev > 1e-9 * np.abs(comparison.applied).max(axis=0), stddev, 0.0)


def residual(comparison: Comparison) -> Array:
    """For each axis, the root mean square of the logged minus the predicted wrench."""
    return np.sqrt(np.mean((comparison.applied - comparison.needed) ** 2, axis=0))


def _split_time(flight: Flight, whole: Comparison) -> float:
    """Divide the variation of the wrench, not the time: a calm ending would test nothing."""
    start, duration = flight.times[0], flight.times[-1] - flight.times[0]
    time = start + _FITTED_SHARE * duration
    if len(whole.times) and (varied := variation(whole) > 0.0).any():
        changes = np.diff(whole.applied[:, varied], axis=0) / variation(whole)[varied]
        activity = np.cumsum((changes**2).sum(axis=1))
        time = whole.times[np.searchsorted(activity, _FITTED_SHARE * activity[-1])]
    earliest = start + min(_LEAST_SECONDS, 0.5 * duration)
    return float(np.clip(time, earliest, start + _MOST_SHARE * duration))
