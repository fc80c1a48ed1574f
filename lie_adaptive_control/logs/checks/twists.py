"""Read the twists and the clock of a flight in the way under which they agree with its poses."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...model import Flight
from ...model.agreement import Agreement
from .rereading import reread


def reconciled(flight: Flight, clock: float | None, warnings: list[str]) -> tuple[Flight, str]:
    """The mended flight, and a doubt that the data cannot settle. `clock` is `--clock-factor`."""
    if clock is not None:
        flight = _retimed(flight, clock)
    if flight.twists is None:
        return flight, ""
    if flight.positions is not None and _is_placeholder(flight.positions, flight.twists[:, 3:]):
        warnings.append("The position is never filled in, so only the velocities tell the motion.")
        flight = replace(flight, positions=None)
    flight, agreement = reread(flight, warnings)
    flight = _mended(flight, agreement, clock is not None, warnings)
    if clock is None and agreement.clock != 1.0:
        warnings.insert(
            0,
            f"The clock is off by a factor of {agreement.clock:.3g}: the twists show that much "
            "motion in each second of the stamps, as when a simulator runs at that share of real "
            "time and is stamped by the wall clock. Scaled all times by it; if the stamps are "
            "right, give --clock-factor 1.",
        )
        return _retimed(flight, agreement.clock), ""
    if clock is None and (factor := agreement.possible_clock) != 1.0:
        return flight, (
            f"Twist and poses differ by a factor of {factor:.3g}, and the log does not show "
            f"whether the clock or the twist is off. Give --clock-factor {factor:.3g} if it is the "
            "clock, as in a simulator that does not run in real time, or else --clock-factor 1."
        )
    return flight, ""


def _retimed(flight: Flight, factor: float) -> Flight:
    return replace(flight, times=factor * flight.times, wrench_times=factor * flight.wrench_times)


def _is_placeholder(positions: Array, velocities: Array) -> bool:
    return not np.ptp(positions, axis=0).any() and bool(np.ptp(velocities, axis=0).max() > 1e-3)


def _mended(flight: Flight, agreement: Agreement, trust_clock: bool, warnings: list[str]) -> Flight:
    assert flight.twists is not None
    scale = agreement.clock if trust_clock else 1.0
    if scale == 1.0 and not any(half.cause for half in agreement.halves):
        return flight
    parts, lost, mended = np.hsplit(scale * flight.twists, 2), [], []
    if scale != 1.0:
        mended.append(f"both twists are {1 / scale:.3g} times the motion of the pose")
    for half, part in zip(agreement.halves, parts):
        if half.cause in ("missing", "unknown"):
            part[:] = np.nan
            lost.append(half.description)
        elif half.cause:
            part[:] = half.mended(flight.times, flight.quaternions_xyzw, part)
            mended.append(half.description)
    if mended:
        warnings.append(f"Mended the twist to agree with the poses, as {', and '.join(mended)}.")
    if lost:
        advice = "If the log has it elsewhere, give --twist-topic or --columns."
        what = "Fitted" if len(lost) == 2 else "Took that half of the motion"
        warnings.append(f"{what} from the poses alone, as {', and '.join(lost)}. {advice}")
    twists = np.hstack(parts)
    return replace(flight, twists=None if np.isnan(twists).all() else twists)
