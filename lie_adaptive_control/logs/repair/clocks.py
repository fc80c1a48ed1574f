"""Bring the states and another stream onto one clock that only runs forward."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ..recording import NO_STAMP, Timeline
from ..wording import counted, plural
from .stamps import SECOND, resets, rising, unrepeated, without_far_ends

# Stamps this far from the states' clock, in seconds, are reported; and replaced.
SUSPECT_OFFSET = 0.1
FOREIGN_OFFSET = 1.0
COMMANDS = ("wrench", "thrust command")


def on_one_clock(
    states: Timeline, others: Timeline, noun: str, warnings: list[str]
) -> tuple[Timeline, Timeline]:
    """Return both timelines without resets, and with a stamp on the states' clock for each sample.

    `noun` names one of the others.
    """
    states, others = _one_stretch(states, others, noun, warnings)
    state_clock, other_clock = _clock(states), _clock(others)
    if state_clock and other_clock and _clocks_differ(state_clock, other_clock, noun, warnings):
        others = replace(others, stamps=np.full(len(others), NO_STAMP))
        other_clock = None
    states = _fill_in(states, "state", _nearer(states, state_clock, other_clock), warnings)
    return states, _fill_in(others, noun, _nearer(others, other_clock, state_clock), warnings)


def _stretches(timeline: Timeline) -> list[Timeline]:
    """Split a timeline where its clock is reset."""
    known = np.flatnonzero(timeline.stamps != NO_STAMP)
    if len(known) or timeline.receipts is None:
        cuts = known[resets(timeline.stamps[known])]
    else:
        cuts = resets(timeline.receipts)
    return [timeline[start:stop] for start, stop in zip([0, *cuts], [*cuts, None])]


def _one_stretch(
    states: Timeline, others: Timeline, noun: str, warnings: list[str]
) -> tuple[Timeline, Timeline]:
    """Keep the longest stretch of states between resets, and the others recorded with it."""
    stretches = _stretches(states)
    count = max(len(stretches), len(_stretches(others)))
    if count == 1 or not states:
        return states, others
    # A recorder on simulated time is reset too. Then only the order in the file is left.
    by_receipt = states.receipts is not None and not len(resets(states.receipts))

    def arrivals(timeline: Timeline) -> Array:
        return (
            timeline.receipts if by_receipt and timeline.receipts is not None else timeline.places
        )

    longest = max(stretches, key=len)
    index = stretches.index(longest)
    during = arrivals(others) >= arrivals(longest)[0]
    if index + 1 < len(stretches):
        during &= arrivals(others) < arrivals(stretches[index + 1])[0]
    kept = max(_stretches(others[during]), key=len)
    warnings.append(
        f"The clock jumps back {counted(count - 1, 'time')}. Kept the longest stretch, and dropped "
        f"{counted(len(states) - len(longest), 'state')} and "
        f"{counted(len(others) - len(kept), noun)}."
    )
    return longest, kept


def _clock(timeline: Timeline) -> Timeline | None:
    """The trustworthy pairs of stamp and receipt time, if there are any."""
    if timeline.receipts is None:
        return None
    return in_order(timeline.stamped(), "state", []) or None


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


def _clocks_differ(states: Timeline, others: Timeline, noun: str, warnings: list[str]) -> bool:
    """Whether the other stamps are of no use beside the state stamps."""
    assert states.receipts is not None and others.receipts is not None
    during = (others.receipts > states.receipts[0]) & (others.receipts < states.receipts[-1])
    if not during.any():
        return False
    offsets = (others.stamps[during] - _read_clock(states, others.receipts[during])) / SECOND
    offset = float(np.median(offsets))
    if abs(offset) <= max(SUSPECT_OFFSET, 3 * float(np.median(np.abs(offsets - offset)))):
        return False
    differ = abs(offset) > FOREIGN_OFFSET
    warnings.append(
        f"The {plural(noun)} are stamped {abs(offset):,.2f} s "
        f"{'after' if offset > 0 else 'before'} the states received at the same time. "
        + (
            f"They are on different clocks, so the {noun} stamps were ignored."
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


def in_order(timeline: Timeline, noun: str, warnings: list[str]) -> Timeline:
    """Drop repeated and stray stamps. Of commands with one stamp the last is the one that holds."""
    single = timeline[unrepeated(timeline.stamps, keep_last=noun in COMMANDS)]
    ordered = single[rising(single.stamps)]
    if noun not in COMMANDS:  # A command may well be sent once and hold for long.
        ordered = ordered[without_far_ends(ordered.stamps)]
    for count, fault in (
        (len(timeline) - len(single), "a repeated time"),
        (len(single) - len(ordered), "a time out of order or far from all others"),
    ):
        if count:
            warnings.append(f"Dropped {counted(count, noun)} with {fault}.")
    return ordered
