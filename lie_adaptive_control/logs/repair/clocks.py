"""Bring the states and the wrenches onto one clock that only runs forward."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ..recording import NO_STAMP, Timeline
from ..wording import counted
from .stamps import SECOND, resets, rising, unrepeated, without_far_ends

# Wrench stamps this far from the states' clock, in seconds, are reported; and replaced.
SUSPECT_OFFSET = 0.1
FOREIGN_OFFSET = 1.0


def synchronize(
    states: Timeline, wrenches: Timeline, warnings: list[str]
) -> tuple[Timeline, Timeline]:
    """Return both timelines with strictly increasing stamps on one clock."""
    states, wrenches = _one_stretch(states, wrenches, warnings)
    state_clock, wrench_clock = _clock(states), _clock(wrenches)
    if state_clock and wrench_clock and _clocks_differ(state_clock, wrench_clock, warnings):
        wrenches = replace(wrenches, stamps=np.full(len(wrenches), NO_STAMP))
        wrench_clock = None
    states = _fill_in(states, "state", _nearer(states, state_clock, wrench_clock), warnings)
    wrenches = _fill_in(wrenches, "wrench", _nearer(wrenches, wrench_clock, state_clock), warnings)
    return _in_order(states, "state", warnings), _in_order(wrenches, "wrench", warnings)


def _stretches(timeline: Timeline) -> list[Timeline]:
    """Split a timeline where its clock is reset."""
    known = np.flatnonzero(timeline.stamps != NO_STAMP)
    if len(known) or timeline.receipts is None:
        cuts = known[resets(timeline.stamps[known])]
    else:
        cuts = resets(timeline.receipts)
    return [timeline[start:stop] for start, stop in zip([0, *cuts], [*cuts, None])]


def _one_stretch(
    states: Timeline, wrenches: Timeline, warnings: list[str]
) -> tuple[Timeline, Timeline]:
    """Keep the longest stretch of states between resets, and the wrenches recorded with it."""
    stretches = _stretches(states)
    count = max(len(stretches), len(_stretches(wrenches)))
    if count == 1 or not states:
        return states, wrenches
    # A recorder on simulated time is reset too. Then only the order in the file is left.
    by_receipt = states.receipts is not None and not len(resets(states.receipts))

    def arrivals(timeline: Timeline) -> Array:
        return (
            timeline.receipts if by_receipt and timeline.receipts is not None else timeline.places
        )

    longest = max(stretches, key=len)
    index = stretches.index(longest)
    during = arrivals(wrenches) >= arrivals(longest)[0]
    if index + 1 < len(stretches):
        during &= arrivals(wrenches) < arrivals(stretches[index + 1])[0]
    kept = max(_stretches(wrenches[during]), key=len)
    warnings.append(
        f"The clock jumps back {counted(count - 1, 'time')}. Kept the longest stretch, and dropped "
        f"{counted(len(states) - len(longest), 'state')} and "
        f"{counted(len(wrenches) - len(kept), 'wrench')}."
    )
    return longest, kept


def _clock(timeline: Timeline) -> Timeline | None:
    """The trustworthy pairs of stamp and receipt time, if there are any."""
    if timeline.receipts is None:
        return None
    return _in_order(timeline.stamped(), "state", []) or None


def _nearer(timeline: Timeline, own: Timeline | None, other: Timeline | None) -> Timeline | None:
    """The clock by which to fill in stamps: a stream's own, unless it lacks most of them."""
    return own if own and 2 * len(own) >= len(timeline) else other or own


def _read_clock(clock: Timeline, receipts: Array) -> Array:
    """What the sender's clock showed at these receipt times.

    Interpolation follows a simulation that pauses, or runs faster or slower than real time.
    """
    assert clock.receipts is not None
    known = np.maximum.accumulate(clock.receipts - clock.receipts[0]).astype(float)
    shown = (clock.stamps - clock.stamps[0]).astype(float)
    asked = (receipts - clock.receipts[0]).astype(float)
    rate = shown[-1] / known[-1] if known[-1] else 1.0
    elapsed = np.interp(asked, known, shown) + rate * (asked - np.clip(asked, 0.0, known[-1]))
    return clock.stamps[0] + np.rint(elapsed).astype(np.int64)


def _clocks_differ(states: Timeline, wrenches: Timeline, warnings: list[str]) -> bool:
    """Whether the wrench stamps are of no use beside the state stamps."""
    assert states.receipts is not None and wrenches.receipts is not None
    during = (wrenches.receipts > states.receipts[0]) & (wrenches.receipts < states.receipts[-1])
    if not during.any():
        return False
    offsets = (wrenches.stamps[during] - _read_clock(states, wrenches.receipts[during])) / SECOND
    offset = float(np.median(offsets))
    if abs(offset) <= max(SUSPECT_OFFSET, 3 * float(np.median(np.abs(offsets - offset)))):
        return False
    differ = abs(offset) > FOREIGN_OFFSET
    warnings.append(
        f"The wrenches are stamped {abs(offset):,.2f} s {'after' if offset > 0 else 'before'} the "
        "states received at the same time. "
        + (
            "They are on different clocks, so the wrench stamps were ignored."
            if differ
            else "The stamps were kept; check that both come from one clock."
        )
    )
    return differ


def _fill_in(
    timeline: Timeline, noun: str, clock: Timeline | None, warnings: list[str]
) -> Timeline:
    """Give a stamp to each sample without one, or drop it if it has no receipt time either."""
    missing = timeline.stamps == NO_STAMP
    if not missing.any():
        return timeline
    these = counted(int(missing.sum()), noun)
    if timeline.receipts is None:
        warnings.append(f"Dropped {these} whose time is missing or an out-of-place zero.")
        return timeline.stamped()
    stamps, receipts = timeline.stamps.copy(), timeline.receipts[missing]
    stamps[missing] = _read_clock(clock, receipts) if clock else receipts
    warnings.append(
        f"Timed {these} without a usable stamp by the time of receipt, "
        "which adds the delay and jitter of transport."
    )
    return replace(timeline, stamps=stamps)


def _in_order(timeline: Timeline, noun: str, warnings: list[str]) -> Timeline:
    """Drop repeated and stray stamps. Of wrenches with one stamp the last is the one that holds."""
    single = timeline[unrepeated(timeline.stamps, keep_last=noun == "wrench")]
    ordered = single[rising(single.stamps)]
    if noun == "state":  # A wrench may well be sent once and hold for long.
        ordered = ordered[without_far_ends(ordered.stamps)]
    for count, fault in (
        (len(timeline) - len(single), "a repeated time"),
        (len(single) - len(ordered), "a time out of order or far from all others"),
    ):
        if count:
            warnings.append(f"Dropped {counted(count, noun)} with {fault}.")
    return ordered
