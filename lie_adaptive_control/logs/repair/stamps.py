"""Faults in one sequence of stamps: zeros, resets, repeats and strays. All in nanoseconds."""

from bisect import bisect_left

import numpy as np

from ...arrays import Array
from ..recording import NO_STAMP

SECOND = 10**9
# Up to this many wrong stamps in a row are strays. More mean that the clock has changed.
MOST_STRAYS = 5
# A clock that steps back by less than this loses the overlap, and is not taken to be reset.
SMALLEST_RESET = SECOND // 10
# A few samples at either end that lie further than this from all others are strays.
LONGEST_WAIT = 10 * SECOND
# A step counts as a gap if it is longer than both this many typical steps and this many seconds.
GAP_STEPS, GAP_SECONDS = 5, 0.05


def typical_step(times: Array) -> float:
    """The median of the forward steps, or 0 if there is none."""
    steps = np.diff(times)
    steps = steps[steps > 0]
    return float(np.median(steps)) if len(steps) else 0.0


def longest_step(times: Array) -> float:
    """The longest step between these times, in seconds, that is no gap."""
    return max(GAP_SECONDS, GAP_STEPS * typical_step(times))


def usable(stamps: Array) -> Array:
    """Header stamps, with NO_STAMP for those that are not filled in or never change."""
    frozen = len(stamps) > 1 and (stamps == stamps[0]).all()
    return np.where(unset(stamps) | frozen, NO_STAMP, stamps)


def unset(stamps: Array) -> Array:
    """Mark the zeros that mean "not filled in", as opposed to a clock that starts at zero."""
    zero = stamps == 0
    if zero.any():
        following = np.append(stamps[1:], 0)
        zero &= (following <= 0) | (following > MOST_STRAYS * typical_step(stamps[~zero]))
    return zero


def resets(stamps: Array) -> Array:
    """The indices at which the clock jumps back and stays back."""
    if not (np.diff(stamps) < -SMALLEST_RESET).any():
        return np.zeros(0, dtype=int)
    from scipy.ndimage import median_filter  # Slow to import, and clean logs do not get here.

    # A running median leaves a rising sequence and its jumps in place, and removes strays.
    smooth = median_filter(stamps.astype(float), 2 * MOST_STRAYS + 1, mode="mirror")
    return np.flatnonzero(np.diff(smooth) < -max(SMALLEST_RESET, 2 * typical_step(stamps))) + 1


def unrepeated(stamps: Array, keep_last: bool) -> Array:
    """Mark one of each run of equal stamps."""
    keep = np.ones(len(stamps), dtype=bool)
    keep[slice(None, -1) if keep_last else slice(1, None)] = np.diff(stamps) != 0
    return keep


def rising(stamps: Array) -> Array:
    """Mark a longest strictly increasing subsequence.

    A stray stamp then costs one sample, whether it lies in the past or in the future.
    """
    if (np.diff(stamps) > 0).all():
        return np.ones(len(stamps), dtype=bool)
    lowest_ends: list[int] = []  # Of the subsequences of length 1, 2, ... found so far.
    ranks = np.empty(len(stamps), dtype=int)
    for index, stamp in enumerate(stamps.tolist()):
        ranks[index] = rank = bisect_left(lowest_ends, stamp)
        lowest_ends[rank : rank + 1] = [stamp]
    keep = np.zeros(len(stamps), dtype=bool)
    wanted = len(lowest_ends) - 1
    for index in range(len(stamps) - 1, -1, -1):
        if ranks[index] == wanted:
            keep[index] = True
            wanted -= 1
    return keep


def without_far_ends(stamps: Array) -> slice:
    """The part of rising stamps that is left without the strays at both ends."""
    count = len(stamps)
    if count <= 2 * MOST_STRAYS:
        return slice(None)
    jumps = np.flatnonzero(np.diff(stamps) > max(LONGEST_WAIT, 100 * typical_step(stamps))) + 1
    first = jumps[jumps <= MOST_STRAYS].max(initial=0)
    return slice(first, jumps[jumps >= count - MOST_STRAYS].min(initial=count))
