"""Stamps that tell when a sample arrived, and samples that only repeat the one before."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ..recording import ANGULAR, LINEAR, POSITION, QUATERNION, Stream, Timeline
from ..wording import counted, plural
from .stamps import SECOND, rising

# Steps that vary by less than this share are even enough.
_LEAST_JITTER = 0.05
# Samples came in bursts if this share of them follows the one before within this many seconds.
_BURST_SHARE, _BURST_STEP = 0.2, 1e-3
_FEWEST, _SMOOTHED, _JUDGED = 40, 201, 20_000
# A state that stays for more samples than this is at rest, unless its twist is above this speed.
_LONGEST_FILL, _RESTING = 50, 1e-3
# A part of the state is stale if it repeats in this share of the samples.
_STALE_SHARE = 0.2


def without_repeats(stream: Stream, warnings: list[str]) -> Stream:
    """Keep the first of each run of equal states, as a forward fill leaves them."""
    values, rows = stream.values, stream.timeline.rows
    same = _repeats(values, rows)
    if not same.any():
        return stream
    dropped = _in_short_runs(same)
    for names in (LINEAR, ANGULAR):
        if stream.span(QUATERNION).stop:
            dropped |= same & (np.abs(values[rows, stream.span(names)]) > _RESTING).any(axis=1)
    # A body at rest has no twist, and says so in every sample.
    twists = [values[rows, stream.span(names)] for names in (LINEAR, ANGULAR)]
    if all(twist.size for twist in twists):
        dropped &= np.hstack(twists).any(axis=1)
    if dropped.any():
        these = counted(int(dropped.sum()), "state")
        warnings.append(f"Dropped {these} that only repeat the one before, as in a forward fill.")
    return replace(stream, timeline=stream.timeline[~dropped])


def stale_parts(states: Stream) -> dict[tuple[str, ...], Array]:
    """For each part that is updated less often than the rest, the samples that only repeat it."""
    found: dict[tuple[str, ...], Array] = {}
    for names in (POSITION, QUATERNION, LINEAR, ANGULAR):
        if (span := states.span(names)).stop:
            stale = _in_short_runs(_repeats(states.values[:, span], states.timeline.rows))
            if stale.mean() > _STALE_SHARE:
                found[names] = stale
    return found


def _repeats(values: Array, rows: Array) -> Array:
    same = np.ones(len(rows), dtype=bool)
    same[:1] = False
    for column in values.T:
        same[1:] &= np.diff(column[rows]) == 0.0
    return same


def _in_short_runs(same: Array) -> Array:
    runs = np.cumsum(~same)
    return same & (np.bincount(runs)[runs] <= _LONGEST_FILL)


def evenly_paced(
    states: Timeline, values: Array, commands: Timeline, noun: str, warnings: list[str]
) -> tuple[Timeline, Timeline]:
    """Give even stamps to states whose values show that they were taken at a steady rate."""
    ordered, times, even = _evened(states)
    given = states
    if even is not None:
        middle = slice(max(len(times) - _JUDGED, 0) // 2, (len(times) + _JUDGED) // 2)
        share, stddev = _true_share(values[ordered.rows[middle]], times[middle], even[middle])
        if share + 3.0 * stddev < 0.5 or (share - 3.0 * stddev < 0.5 and _is_bursty(times)):
            states = _restamped(ordered, even, "state", warnings)
            if (shared := _shared_stamps(ordered, states, commands)) is not None:
                return states, replace(commands, stamps=shared)
    # Commands may well come at uneven times, but nobody means several within a millisecond.
    # Nor is a little jitter meant, where the states have shown that it comes from the transport.
    ordered, times, even = _evened(commands)
    if even is not None:
        is_steady = np.quantile(np.abs(times - even), 0.99) < 0.75 * np.median(np.diff(even))
        if (_is_bursty(times) and np.median(times - even) < 1.0) or (
            is_steady and states is not given
        ):
            commands = _restamped(ordered, even, noun, warnings)
    return states, commands


def _shared_stamps(old: Timeline, new: Timeline, commands: Timeline) -> Array | None:
    """The new stamps of commands that are in the states' rows, or have the states' stamps."""
    for keys, wanted in ((old.places, commands.places), (old.stamps, commands.stamps)):
        index = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        if len(wanted) and (old.stamps[index] == commands.stamps).mean() > 0.9:
            return commands.stamps + (new.stamps - old.stamps)[index]
    return None


def _evened(timeline: Timeline) -> tuple[Timeline, Array, Array | None]:
    """The samples that are in order, their times, and even times if those differ."""
    ordered = timeline[rising(timeline.stamps + np.arange(len(timeline)))]
    times, count = (ordered.stamps - ordered.stamps[:1]) / SECOND, len(ordered)
    if count < _FEWEST:
        return ordered, times, None
    reach, steps = min(count // 3, 500), np.diff(times)
    step = np.quantile(times[reach:] - times[:-reach], 0.25) / reach
    if not step or (np.abs(steps - np.median(steps)) > _LEAST_JITTER * step).mean() < 0.05:
        return ordered, times, None
    # No sample was taken after it arrived, nor less than a step before the next one.
    ramp = 0.98 * step * np.arange(count)
    even = np.minimum.accumulate((times - ramp)[::-1])[::-1] + ramp
    for run in np.split(even, np.flatnonzero(np.diff(even) > 1.7 * step) + 1):
        run[:] = _straightened(run)
    if (np.diff(even) <= 0.0).any() or np.std(np.diff(even) - steps) < _LEAST_JITTER * step:
        return ordered, times, None
    return ordered, times, even


def _straightened(times: Array) -> Array:
    from scipy.signal import savgol_filter  # Slow to import, and clean logs do not get here.

    window = min(_SMOOTHED, len(times) - 1 + len(times) % 2)
    return savgol_filter(times - times[0], window, 1) + times[0] if window > 2 else times


def _is_bursty(times: Array) -> bool:
    steps = np.diff(times)
    return bool((steps < min(_BURST_STEP, 0.2 * steps.mean())).mean() > _BURST_SHARE)


def _true_share(values: Array, times: Array, even: Array) -> tuple[float, float]:
    """How much of the unevenness of the stamps shows in the values, and its standard deviation.

    It is 1 if a longer step holds more change, and 0 if all steps hold the same. The rate of change
    is found twice from different samples, so that its noise does not shrink the answer.
    """
    index = np.arange(5, len(times) - 6)
    first, second = (
        (values[index + 1 + k] - values[index - k])
        / (even[index + 1 + k] - even[index - k])[:, None]
        for k in (4, 5)
    )
    steps, excess = np.diff(even)[index, None], np.diff(times - even)[index, None]
    surplus = np.diff(values, axis=0)[index] - second * steps
    size = np.quantile(np.abs(surplus), 0.9, axis=0) + 1e-12
    # Jumps, and quaternions that change their sign, must not decide.
    rate = np.quantile(np.abs(second), 0.8, axis=0)
    usual = (np.abs(surplus) < 10 * size) & (np.maximum(abs(first), abs(second)) <= 5 * rate)
    tool = usual * np.clip(excess, -steps, 3 * steps) * first / size**2
    strength = (tool * excess * second).sum()
    if not strength > 0.0:
        return 0.0, np.inf
    share = (tool * surplus).sum() / strength
    errors = (tool * (surplus - share * excess * second)).sum(axis=1)
    return float(share), float(np.linalg.norm(errors) / strength)


def _restamped(timeline: Timeline, even: Array, noun: str, warnings: list[str]) -> Timeline:
    stamps = timeline.stamps[0] + np.rint(even * SECOND).astype(np.int64)
    moved = np.abs(stamps - timeline.stamps).max() / SECOND
    warnings.append(
        f"The {plural(noun)} seem to be stamped on arrival, in bursts or with jitter. Spread them "
        f"evenly at {1 / np.median(np.diff(even)):.3g} Hz, which moves a stamp by up to "
        f"{moved:.2g} s and leaves the delay uncertain."
    )
    return replace(timeline, stamps=stamps)
