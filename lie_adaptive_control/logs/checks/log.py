"""All checks of one log, in their order."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import LogError
from ...model import Flight, Vehicle
from ..reader import Log
from ..repair.commands import with_outages_marked
from ..repair.stamps import longest_step
from ..wording import counted
from .conventions import in_body_terms, swapped
from .gravity import gravity_doubt
from .twists import reconciled

# Fewer states than this are too few for any fit.
_FEWEST_STATES = 40


def checked(
    log: Log, vehicle: Vehicle, given: Mapping[str, Any], clock: float | None
) -> tuple[Log, str]:
    """The log as the fit should see it, and a doubt that would put any result in question.

    `given` holds the settings that the user gave, and `clock` is `--clock-factor`.
    """
    flight, found = with_outages_marked(log.flight), list[str]()
    if flight.thrusts is not None and vehicle.thrusters.takes_wrench:
        raise LogError(
            f"{log.name}: it holds commands for {counted(flight.thrusts.shape[1], 'thruster')} "
            "and no wrench; say where the thrusters are with --vehicle FILE"
        )
    if given.get("odom_twist_source") == "pose" and flight.positions is not None:
        flight = replace(flight, twists=None)
    given = {**given, **log.conventions}
    # A twist that was read in the wrong frame is a plain rotation away only in the file's axes.
    axes = given.get("axes", "enu")
    flight, doubt = reconciled(swapped(flight) if axes == "ned" else flight, clock, found)
    flight = in_body_terms(flight, vehicle, given, found)
    if vehicle.medium != "water" and not doubt:
        doubt = gravity_doubt(flight, vehicle.gravity, axes, vehicle.thrusters)
    return replace(log, flight=flight, warnings=found + log.warnings), doubt


def why_nothing_fits(flights: list[Flight]) -> str:
    """The likeliest reason why the estimator could use no step of these flights."""
    states, longest = sum(map(len, flights)), max(map(len, flights))
    if longest < _FEWEST_STATES:
        return f"the log is too short, with {counted(longest, 'state')}"
    unknown = gaps = stretch = 0
    for flight in flights:
        latest = np.searchsorted(flight.wrench_times, flight.times[:-1], side="right") - 1
        without = (latest < 0) | np.isnan(flight.commands[latest, 0])
        long = np.diff(flight.times) > longest_step(flight.times)
        unknown, gaps = unknown + int(without.sum()), gaps + int(long.sum())
        breaks = np.flatnonzero(np.concatenate([[True], without | long, [True]]))
        stretch = max(stretch, int(np.diff(breaks).max()))
    if unknown > 0.5 * states or (stretch < 5 * _FEWEST_STATES and unknown > gaps):
        return (
            f"{unknown:,} of the {counted(states, 'state')} have no known command, "
            f"and at most {stretch:,} in a row have one"
        )
    if stretch < 5 * _FEWEST_STATES and gaps:
        return f"{counted(gaps, 'gap')} leave at most {counted(stretch, 'state')} in a row"
    step = float(np.median(np.diff(max(flights, key=len).times)))
    duration = sum(each.times[-1] - each.times[0] for each in flights)
    if duration < 2.0:
        return f"the log is too short, as its {counted(states, 'state')} span {duration:.2g} s"
    if step > 0.2:
        return f"the {counted(states, 'state')} come at only {1 / step:.2g} Hz"
    largest = max(float(np.nanmax(np.abs(each.commands))) for each in flights)
    if not largest:
        return f"all {counted(sum(len(each.commands) for each in flights), 'command')} are zero"
    return (
        f"the numbers of the {counted(states, 'state')} are out of all scale beside commands of "
        f"up to {largest:.3g}; check the units"
    )
