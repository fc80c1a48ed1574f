"""Commands in newtons, with a row of NaN wherever one is unknown."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import LogError
from ...model.flight import Flight
from ..options import ReadOptions
from ..recording import NO_STAMP, Stream, Timeline, thrust_names
from ..wording import counted, plural
from .samples import finite_rows
from .stamps import longest_step, typical_step

# With more long steps than this share, and no value sent twice, commands are sent on change.
_RARE = 0.02
# Commands answer the states one by one if this share of the states has one under its own stamp.
_ANSWERED = 0.9
# Commands of which this share lies outside the thrusters' range are in another unit.
_OUT_OF_RANGE = 0.5


def joined(streams: list[Stream]) -> Stream:
    """One stream of thrusts from several, each of which holds its values until its next ones."""
    if len(streams) == 1:
        return Stream(streams[0].timeline, streams[0].values, thrust_names(len(streams[0].names)))
    lines = [stream.timeline for stream in streams]
    order = np.argsort(np.concatenate([line.places for line in lines]), kind="stable")
    places = np.concatenate([line.places for line in lines])[order]
    stamps = np.concatenate([line.stamps for line in lines])[order]
    receipts = None
    if all(line.receipts is not None for line in lines):
        receipts = np.concatenate([np.asarray(line.receipts) for line in lines])[order]
    # Those that are sent together arrive one after the other. The last completes the command.
    times = stamps if receipts is None or (stamps != NO_STAMP).all() else receipts
    senders = np.repeat(np.arange(len(lines)), [len(line) for line in lines])[order]
    step = min(typical_step(times[senders == index]) for index in range(len(lines)))
    last = np.append(np.abs(np.diff(times)) > 0.1 * step, True)
    columns = []
    for stream, line in zip(streams, lines):
        latest = np.searchsorted(line.places, places[last], side="right") - 1
        columns.append(np.where(latest[:, None] < 0, np.nan, stream.values[line.rows[latest]]))
    values = np.hstack(columns)
    receipts = None if receipts is None else receipts[last]
    timeline = Timeline(stamps[last], receipts, places[last], np.arange(len(values)))
    return Stream(timeline, values, thrust_names(values.shape[1]))


def mark_unknown(commands: Array, noun: str, warnings: list[str]) -> None:
    """Make each command that is not wholly finite a row of NaN, in place."""
    unknown = ~finite_rows(commands)
    if unknown.all():
        raise LogError(f"every {noun} has a value that is missing, NaN or infinite")
    if unknown.any():
        commands[unknown] = np.nan
        warnings.append(
            f"Marked {counted(int(unknown.sum()), noun)} as unknown "
            "for a value that is missing, NaN or infinite."
        )


def in_newtons(
    commands: Array, options: ReadOptions, readings: list[str], warnings: list[str]
) -> Array:
    """The thrusts that the vehicle's thrusters make of these commands."""
    thrusters = options.thrusters
    if thrusters.takes_wrench:
        return commands
    if commands.shape[1] != thrusters.count:
        raise LogError(
            f"the log has commands for {counted(commands.shape[1], 'thruster')}, and the vehicle "
            f"has {thrusters.count}; check --vehicle, or choose with --thrust-topic or --columns"
        )
    curve = thrusters.curve_commands
    if options.command_unit == "curve" and not len(curve):
        raise LogError("--command-unit curve needs thrusters.curve in the vehicle file")
    by_curve = len(curve) and options.command_unit != "N"
    low, high = curve[[0, -1]] if by_curve else (thrusters.min, thrusters.max)
    margin = 0.01 * np.nan_to_num(high - low, posinf=0.0)
    outside = ((commands < low - margin) | (commands > high + margin)).sum(axis=1)
    if outside.sum() > _OUT_OF_RANGE * np.isfinite(commands).sum():
        found = f"the commands run from {np.nanmin(commands):.4g} to {np.nanmax(commands):.4g}"
        raise LogError(
            f"{found}, mostly outside thrusters.curve.commands ({low:g} to {high:g}); "
            "if they are newtons, give --command-unit N"
            if by_curve
            else f"{found}, mostly outside thrusters.min and thrusters.max; if they are not "
            "newtons, give thrusters.curve in the vehicle file, and --command-unit curve"
        )
    if outside.any():
        these = counted(int(np.count_nonzero(outside)), "thrust command")
        warnings.append(f"Took the thrusters to saturate in {these} beyond their range.")
    if by_curve:
        readings.append("Turned the commands into newtons by the vehicle's thrusters.curve.")
        commands = thrusters.to_thrust(commands)
    return np.clip(commands, thrusters.min, thrusters.max)


def with_gaps_marked(
    times: Array, commands: Array, states: Array, noun: str, warnings: list[str]
) -> tuple[Array, Array]:
    """Commands that come at a steady rate are unknown where they stay out. Others hold."""
    steps, longest = np.diff(times), longest_step(times)
    long = steps > longest
    resent = (np.diff(commands, axis=0) == 0.0).all(axis=1)
    if len(times) < 2 or (long.sum() > max(_RARE * len(steps), 1) and resent.mean() < _RARE):
        return times, commands
    if long.any():
        warnings.append(describe_gaps(times, plural(noun)))
    usual = typical_step(times)
    starts = times[:-1][long] + usual
    # A gap that holds no state is a gap of the states, and needs no mark.
    ends = times[1:][long] - 1e-7
    marks = [starts[np.searchsorted(states, starts - 1e-7) < np.searchsorted(states, ends)]]
    if len(times) * _RARE >= 1 and (wait := states[-1] - times[-1]) > max(
        longest, longest_step(states)
    ):
        warnings.append(f"The {plural(noun)} end {wait:.3g} s before the states.")
        marks.append(times[-1:] + usual)
    answered = np.isin(states, times)
    if answered.mean() > _ANSWERED and np.isin(times, states).mean() > _ANSWERED:
        lost = ~answered[1:] & answered[:-1]
        marks.append(states[1:][lost])
    added = np.setdiff1d(np.concatenate(marks), times)
    if not len(added):
        return times, commands
    places = np.searchsorted(times, added)
    return np.insert(times, places, added), np.insert(commands, places, np.nan, axis=0)


def with_outages_marked(flight: Flight) -> Flight:
    """Where states and commands stop and resume together, the commands in between are unknown.

    They still act afterwards, through the delay and the thrusters' lag.
    """
    times, sent, longest = flight.times, flight.wrench_times, longest_step(flight.times)
    gaps = np.flatnonzero(np.diff(times) > longest)
    starts, ends = times[gaps] + 0.5 * longest, times[gaps + 1]
    places = np.searchsorted(sent, starts)
    resumed = np.abs(np.append(sent, np.inf)[places] - ends) < 0.5 * longest
    places, starts = places[resumed], starts[resumed]
    if not len(places):
        return flight
    commands = np.insert(flight.commands, places, np.nan, axis=0)
    return with_commands(flight, np.insert(sent, places, starts), commands)


def with_commands(flight: Flight, times: Array, commands: Array) -> Flight:
    """The flight with other commands of the same kind."""
    if flight.thrusts is None:
        return replace(flight, wrench_times=times, wrenches=commands)
    return replace(flight, wrench_times=times, thrusts=commands)


def describe_gaps(times: Array, what: str) -> str:
    """A warning on the gaps between these times; empty if there is none."""
    steps = np.diff(times)
    if not (gaps := int((steps > longest_step(times)).sum())):
        return ""
    return (
        f"The {what} have {counted(gaps, 'gap')}; the longest lasts {steps.max():.3g} s "
        f"from t = {times[steps.argmax()]:.2f} s."
    )
