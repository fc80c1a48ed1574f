"""Turn a recording into a Flight: usable samples, standard axes, the range asked for."""

import numpy as np

from ...arrays import Array
from ...errors import LogError
from ...geometry import Pose, State, frames
from ...model.flight import Flight
from ..options import ReadOptions
from ..recording import Recording
from ..wording import counted
from .clocks import synchronize
from .stamps import SECOND, typical_step

# A step counts as a gap if it is longer than both this many typical steps and this many seconds.
GAP_STEPS = 5
GAP_SECONDS = 0.05
# Quaternions printed with three decimals are this close to unit length.
ROUNDED_NORM = 2e-3
# Larger values count as infinite. They are damage, or a driver's mark for "no value".
LARGEST = 1e15
_BLOCK = 50_000
_ANGULAR_FIRST = [3, 4, 5, 0, 1, 2]


def to_flight(recording: Recording, options: ReadOptions, warnings: list[str]) -> Flight:
    """Repair what can be repaired, and add a sentence to `warnings` for each kind of repair.

    The flight takes over the recording's arrays, since a copy would double the memory needed.
    """
    states, state_timeline = recording.states, recording.state_timeline
    if states.shape[1] > 7 and not np.isfinite(states[:, 7:]).any():
        warnings.append("No twist holds a number, so only the poses are used.")
        states = states[:, :7]
    usable = _usable(states, state_timeline.rows, warnings)
    state_timeline, wrench_timeline = synchronize(
        state_timeline[usable], recording.wrench_timeline, warnings
    )
    for timeline, noun, least in ((state_timeline, "state", 2), (wrench_timeline, "wrench", 1)):
        if len(timeline) < least:
            found = f"the log has {counted(len(timeline), f'usable {noun}')}, which is too few"
            raise LogError(". ".join([found, " ".join(warnings)]).rstrip(". "))

    states = _compact(states, state_timeline.rows)
    wrenches = _compact(recording.wrenches, wrench_timeline.rows)
    _repair_quaternions(states[:, 3:7], warnings)
    _mark_unknown(wrenches, warnings)
    _standardize(states, wrenches, options)
    origin = state_timeline.stamps[0]
    flight = Flight(
        times=(state_timeline.stamps - origin) / SECOND,
        positions=states[:, :3],
        quaternions_xyzw=states[:, 3:7],
        twists=states[:, 7:] if states.shape[1] > 7 else None,
        wrench_times=(wrench_timeline.stamps - origin) / SECOND,
        wrenches=wrenches,
    )
    flight = _in_range(flight, options)
    _check_coverage(flight, warnings)
    return flight


def _finite_rows(values: Array) -> Array:
    return np.asarray(((values > -LARGEST) & (values < LARGEST)).all(axis=1))


def _usable(states: Array, rows: Array, warnings: list[str]) -> Array:
    """Mark the rows that describe a state."""
    finite = _finite_rows(states)[rows]
    norms = _norms(states[:, 3:7])[rows]
    usable = finite & (norms > 1e-6)
    for dropped, fault in (
        (~finite, "a value that is missing, NaN or infinite"),
        (finite & ~usable, "an all-zero quaternion"),
    ):
        if dropped.any():
            warnings.append(f"Dropped {counted(int(dropped.sum()), 'state')} with {fault}.")
    return usable


def _compact(values: Array, rows: Array) -> Array:
    """Return `values[rows]` for rising `rows`, by moving those rows to the front in place."""
    kept = values[: len(rows)]
    for first in range(0, len(rows), _BLOCK):
        kept[first : first + _BLOCK] = values[rows[first : first + _BLOCK]]
    return kept


def _norms(quaternions: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", quaternions, quaternions))


def _repair_quaternions(quaternions: Array, warnings: list[str]) -> None:
    """Scale to unit length and make the sign continuous, in place."""
    norms = _norms(quaternions)
    quaternions /= norms[:, None]
    if scaled := int((np.abs(norms - 1.0) > ROUNDED_NORM).sum()):
        warnings.append(
            f"Scaled {counted(scaled, 'quaternion')} to unit length; "
            f"the lengths run from {norms.min():.3g} to {norms.max():.3g}."
        )
    flips = np.einsum("ij,ij->i", quaternions[1:], quaternions[:-1]) < 0.0
    if flips.any():
        quaternions[1:] *= np.cumprod(np.where(flips, -1.0, 1.0))[:, None]
        warnings.append(
            f"Undid {counted(int(flips.sum()), 'quaternion sign flip')}, which changes no attitude."
        )


def _mark_unknown(wrenches: Array, warnings: list[str]) -> None:
    """Make each wrench that is not wholly finite a row of NaN, in place."""
    unknown = ~_finite_rows(wrenches)
    if unknown.all():
        raise LogError("every wrench has a value that is missing, NaN or infinite")
    if unknown.any():
        wrenches[unknown] = np.nan
        warnings.append(
            f"Marked {counted(int(unknown.sum()), 'wrench')} as unknown "
            "for a value that is missing, NaN or infinite."
        )


def _standardize(states: Array, wrenches: Array, options: ReadOptions) -> None:
    """Convert to ENU/FLU and `[angular, linear]` body twists, in place and block by block."""
    for first in range(0, len(states), _BLOCK):
        block = states[first : first + _BLOCK].T
        twist = block[7:][_ANGULAR_FIRST] if len(block) > 7 else np.zeros_like(block[:6])
        state = State(Pose(block[:3], block[3:7]), twist)
        state = frames.to_standard(state, options.twist_frame, options.axes)
        block[:] = np.vstack([*state.pose, state.twist])[: len(block)]
    for first in range(0, len(wrenches), _BLOCK):
        block = wrenches[first : first + _BLOCK].T
        wrench = block[_ANGULAR_FIRST]
        block[:] = frames.swap_body_axes(wrench) if options.axes == "ned" else wrench


def _in_range(flight: Flight, options: ReadOptions) -> Flight:
    """Apply `--start` and `--end`. Times still count from the first state of the log."""
    if options.start is None and options.end is None:
        return flight
    first = 0 if options.start is None else int(np.searchsorted(flight.times, options.start))
    stop = None if options.end is None else int(np.searchsorted(flight.times, options.end, "right"))
    part = flight.part(first, stop)
    if len(part) < 2:
        raise LogError(
            f"--start and --end leave {counted(len(part), 'state')}; they count seconds from the "
            f"first state, and the log lasts {flight.times[-1]:g} s"
        )
    return part


def _check_coverage(flight: Flight, warnings: list[str]) -> None:
    """Report gaps, and the time for which states have no wrench."""
    times, commands = flight.times, flight.wrench_times
    if commands[0] >= times[-1] or (len(commands) > 1 and commands[-1] < times[0]):
        raise LogError(
            f"the states ({times[0]:g} to {times[-1]:g} s) and the wrenches ({commands[0]:g} to "
            f"{commands[-1]:g} s) do not overlap; check --start and --end, and that both "
            "are stamped on one clock"
        )
    for noun, series in (("states", times), ("wrenches", commands)):
        steps = np.diff(series)
        if gaps := int((steps > _longest_step(series)).sum()):
            warnings.append(
                f"The {noun} have {counted(gaps, 'gap')}; the longest lasts {steps.max():.3g} s "
                f"from t = {series[steps.argmax()]:.2f} s."
            )
    for wait, what in (
        (commands[0] - times[0], "start {:.3g} s after"),
        (times[-1] - commands[-1], "end {:.3g} s before"),
    ):
        if wait > max(_longest_step(commands), _longest_step(times)):
            warnings.append(f"The wrenches {what.format(wait)} the states.")


def _longest_step(times: Array) -> float:
    return max(GAP_SECONDS, GAP_STEPS * typical_step(times))
