"""The usable samples of a stream, and several streams of the state on one timeline."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ..recording import ANGULAR, LINEAR, POSE, POSITION, QUATERNION, TWIST, Stream, Timeline
from ..wording import counted
from .attitudes import norms
from .pacing import stale_parts
from .stamps import SECOND, longest_step, typical_step

# Larger values count as infinite. They are damage, or a driver's mark for "no value".
LARGEST = 1e15
_BLOCK = 50_000
# A twist that comes this many times less often than its pose is worse than none, if interpolated.
_SLOWER = 3.5
# So is one that would leave less than this share of the poses.
_COVERED = 0.8
_POSE_OF = {LINEAR: POSITION, ANGULAR: QUATERNION}


def finite_rows(values: Array) -> Array:
    """Mark the rows that hold nothing but numbers."""
    return np.asarray(((values > -LARGEST) & (values < LARGEST)).all(axis=1))


def usable_states(stream: Stream, warnings: list[str]) -> Stream:
    """Without the rows that describe no state, and without a twist that is never given."""
    empty = [
        names
        for names in (LINEAR, ANGULAR)
        if names[0] in stream.names and not np.isfinite(stream.values[:, stream.span(names)]).any()
    ]
    if empty:
        half = "linear" if empty == [LINEAR] else "angular"
        warnings.append(
            "No twist holds a number, so only the poses are used."
            if len(empty) == 2
            else f"The {half} twist never holds a number, and is left out."
        )
        kept = [i for i, name in enumerate(stream.names) if name not in sum(empty, ())]
        stream = Stream(
            stream.timeline, stream.values[:, kept], tuple(stream.names[i] for i in kept)
        )
    rows = stream.timeline.rows
    usable = finite = finite_rows(stream.values)[rows]
    if QUATERNION[0] in stream.names:
        usable = finite & (norms(stream.values[:, stream.span(QUATERNION)])[rows] > 1e-6)
    for dropped, fault in (
        (~finite, "a value that is missing, NaN or infinite"),
        (finite & ~usable, "an all-zero quaternion"),
    ):
        if dropped.any():
            warnings.append(f"Dropped {counted(int(dropped.sum()), 'state')} with {fault}.")
    return replace(stream, timeline=stream.timeline[usable])


def without_patchy_twists(parts: list[Stream], warnings: list[str]) -> list[Stream]:
    """Without the twists that lie apart from a whole pose, and cover only a part of its time."""
    pose = next((part for part in parts if set(POSE) <= set(part.names)), None)
    kept = []
    for part in parts:
        is_spare = set(part.names) <= set(TWIST)
        if pose and is_spare and (share := _covered(pose.timeline, part.timeline)) < _COVERED:
            warnings.append(
                f"Left out {', '.join(part.names)}, which cover only {100 * share:.0f} % of the "
                "poses; the poses tell that motion."
            )
        else:
            kept.append(part)
    return kept


def _covered(poses: Timeline, other: Timeline) -> float:
    """The share of the poses at whose time the other stream runs without a gap."""
    if poses.receipts is not None and other.receipts is not None:
        times, own = poses.receipts / SECOND, np.sort(other.receipts) / SECOND
    else:
        times, own = poses.stamped().stamps / SECOND, np.sort(other.stamped().stamps) / SECOND
    if not len(times) or len(own) < 5:
        return float(not len(times))
    # Messages that arrive in bursts show their rate only over several steps.
    longest = max(longest_step(own), longest_step(own[::12]) / 12)
    waits = np.diff(own, prepend=-np.inf, append=np.inf)
    return float(np.mean(waits[np.searchsorted(own, times)] <= longest))


def compacted(stream: Stream) -> Stream:
    """The stream with only its own rows, which are moved to the front in place."""
    rows, values = stream.timeline.rows, stream.values
    kept = values[: len(rows)]
    for first in range(0, len(rows), _BLOCK):
        kept[first : first + _BLOCK] = values[rows[first : first + _BLOCK]]
    return Stream(replace(stream.timeline, rows=np.arange(len(rows))), kept, stream.names)


def refresh_stale_parts(states: Stream, warnings: list[str]) -> None:
    """In place, interpolate a part that only repeats while the rest of the state moves on."""
    times = (states.timeline.stamps - states.timeline.stamps[0]) / SECOND
    stale = stale_parts(states)
    for half, pose in _POSE_OF.items():
        if (
            half in stale
            and pose[0] in states.names
            and pose not in stale
            and stale[half].mean() > 1 - 1 / _SLOWER
        ):
            states.values[:, states.span(half)] = np.nan
            these = counted(int(stale.pop(half).sum()), "state")
            warnings.append(
                f"Left out {', '.join(half)}, which only repeat their last value in {these}; "
                "the poses tell that motion."
            )
    for names, old in stale.items():
        part = states.values[:, states.span(names)]
        for column in part.T:
            column[old] = np.interp(times[old], times[~old], column[~old])
        if names == QUATERNION:
            part /= norms(part)[:, None]
    if stale:
        most = counted(max(int(old.sum()) for old in stale.values()), "state")
        warnings.append(
            f"Interpolated {', '.join(sum(stale, ()))}, which only repeat their last value "
            f"in up to {most}."
        )


def merged(base: Stream, others: list[Stream], warnings: list[str]) -> Stream:
    """All of the state at the times of `base`, except where another stream has a gap."""
    if not others:
        return base
    from scipy.interpolate import Akima1DInterpolator  # It is local, so a jump does not ring.

    origin = base.timeline.stamps[0]
    times = (base.timeline.stamps - origin) / SECOND
    known, columns = np.ones(len(times), dtype=bool), dict(zip(base.names, base.values.T))
    for other in others:
        own = (other.timeline.stamps - origin) / SECOND
        poses = [_POSE_OF[half][0] for half in _POSE_OF if half[0] in other.names]
        is_spare = set(other.names) <= set(TWIST) and set(poses) <= set(base.names)
        if is_spare and typical_step(own) > _SLOWER * typical_step(times):
            warnings.append(
                f"Left out {', '.join(other.names)}, which come at only "
                f"{1 / typical_step(own):.3g} Hz; the poses tell that motion."
            )
            continue
        after = np.clip(np.searchsorted(own, times), 1, len(own) - 1)
        known &= (own[0] <= times) & (times <= own[-1])
        known &= own[after] - own[after - 1] <= longest_step(own)
        for name, column in zip(other.names, other.values.T):
            columns[name] = Akima1DInterpolator(own, column)(np.clip(times, own[0], own[-1]))
    if (~known).mean() > 0.02:
        these = counted(int((~known).sum()), "state")
        warnings.append(f"Dropped {these} at whose time another part of the state was not logged.")
    names = tuple(name for name in POSE + TWIST if name in columns)
    states = Stream(base.timeline[known], np.column_stack([columns[each] for each in names]), names)
    states = compacted(states)
    quaternions = states.values[:, states.span(QUATERNION)]
    quaternions /= norms(quaternions)[:, None]
    return states
