"""Turn a recording into a Flight: usable samples, standard axes, the range asked for."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import LogError
from ...geometry import Pose, State, frames
from ...model.flight import Flight
from ..options import ReadOptions
from ..recording import ANGULAR, LINEAR, POSITION, QUATERNION, WRENCH, Recording, Stream
from ..wording import counted, plural
from .attitudes import repair_quaternions, with_quaternions
from .clocks import COMMANDS, in_order, on_one_clock
from .commands import describe_gaps, in_newtons, mark_unknown, with_commands, with_gaps_marked
from .pacing import evenly_paced, without_repeats
from .samples import compacted, merged, refresh_stale_parts, usable_states, without_patchy_twists
from .stamps import SECOND, longest_step

_BLOCK = 50_000


def to_flight(recording: Recording, options: ReadOptions, warnings: list[str]) -> Flight:
    """Repair what can be repaired, and add a sentence to `warnings` for each kind of repair.

    The flight takes over the recording's arrays, since a copy would double the memory needed.
    """
    options = replace(options, **recording.conventions)
    (commands,) = (stream for stream in recording.streams if "commands" in stream.roles)
    noun = COMMANDS[commands.names != WRENCH]
    parts = [usable_states(each, warnings) for each in recording.streams if each is not commands]
    parts = [with_quaternions(each, parts, options, recording.readings) for each in parts]
    parts = [without_repeats(each, warnings) for each in parts if each.names]
    parts = without_patchy_twists(parts, warnings)
    states, commands = _on_one_timeline(parts, commands, noun, options, warnings)
    if not states.roles & {"position", "linear velocity"}:
        raise LogError("the log has neither positions nor linear velocities")

    origin = states.timeline.stamps[0]
    times, sent = ((each.timeline.stamps - origin) / SECOND for each in (states, commands))
    _check_overlap(times, sent, noun)
    values = commands.values
    mark_unknown(values, noun, [] if recording.vehicle else warnings)  # PX4's reader tells why.
    if commands.names == WRENCH:
        _standardize_wrenches(values, options)
    else:
        values = in_newtons(values, options, recording.readings, warnings)
    flight = _standard_flight(states, times, sent, values, commands.names == WRENCH, options)
    flight = _in_range(flight, options)
    _check_overlap(flight.times, flight.wrench_times, noun)
    return _with_gaps_reported(flight, noun, warnings)


def _on_one_timeline(
    parts: list[Stream], commands: Stream, noun: str, options: ReadOptions, warnings: list[str]
) -> tuple[Stream, Stream]:
    """The states at the times of their fastest part, and the commands on the same clock."""
    base = max(parts, key=lambda part: (len(part.timeline), "attitude" in part.roles))
    own, sent = on_one_clock(base.timeline, commands.timeline, noun, warnings)
    own, sent = evenly_paced(own, base.values, sent, noun, warnings)
    others = []
    for part in parts:
        if part is not base:
            word = "pose" if part.roles & {"attitude", "position"} else "twist"
            timeline = on_one_clock(base.timeline, part.timeline, word, warnings)[1]
            timeline = evenly_paced(timeline, part.values, timeline[:0], noun, warnings)[0]
            others.append(_ordered(replace(part, timeline=timeline), word, 5, warnings))
    states = _ordered(replace(base, timeline=own), "state", 2, warnings)
    commands = _ordered(replace(commands, timeline=sent), noun, 1, warnings)
    for part in (states, *others):
        if QUATERNION[0] in part.names:
            repair_quaternions(part.values[:, part.span(QUATERNION)], warnings)
        if options.is_checked:
            refresh_stale_parts(part, warnings)
    states = merged(states, others, warnings)
    if len(states.timeline) < 2:
        raise LogError("the parts of the state do not overlap in time; check their clocks")
    return states, commands


def _ordered(stream: Stream, noun: str, least: int, warnings: list[str]) -> Stream:
    timeline = in_order(stream.timeline, noun, warnings)
    if len(timeline) < least:
        found = f"the log has {counted(len(timeline), f'usable {noun}')}, which is too few"
        raise LogError(". ".join([found, " ".join(warnings)]).rstrip(". "))
    return compacted(replace(stream, timeline=timeline))


def _standardize_wrenches(wrenches: Array, options: ReadOptions) -> None:
    """Convert to FLU and `[torque, force]`, in place and block by block."""
    for first in range(0, len(wrenches), _BLOCK):
        block = wrenches[first : first + _BLOCK].T
        wrench = np.roll(block, 3, axis=0)
        block[:] = frames.swap_body_axes(wrench) if options.axes == "ned" else wrench


def _standard_flight(
    states: Stream,
    times: Array,
    sent: Array,
    commands: Array,
    is_wrench: bool,
    options: ReadOptions,
) -> Flight:
    """In ENU/FLU with `[angular, linear]` body twists, converted in place and block by block."""
    positions, quaternions, linear, angular = (
        states.values[:, states.span(names)] for names in (POSITION, QUATERNION, LINEAR, ANGULAR)
    )
    twists = None
    if linear.size and angular.size:
        twists = states.values[:, states.span(LINEAR + ANGULAR)]
    elif linear.size or angular.size:
        twists = np.empty((len(times), 6))
    for first in range(0, len(times), _BLOCK):
        rows = slice(first, first + _BLOCK)
        attitude = quaternions[rows].T
        place, turning, moving = (
            each[rows].T if each.size else np.full_like(attitude[:3], np.nan)
            for each in (positions, angular, linear)
        )
        state = State(Pose(place, attitude), np.vstack([turning, moving]))
        pose, twist = frames.to_standard(state, options.twist_frame, options.axes)
        for target, value in zip((positions, quaternions, twists), (*pose, twist)):
            if target is not None and target.size:
                target[rows] = np.array(value).T
    if twists is not None and np.isnan(twists[0]).all():
        twists = None
    given = (commands, None) if is_wrench else (None, commands)
    return Flight(times, positions if positions.size else None, quaternions, twists, sent, *given)


def _in_range(flight: Flight, options: ReadOptions) -> Flight:
    """Apply `--start` and `--end`. Times still count from the first state of the log."""
    if options.start is None and options.end is None:
        return flight
    first = 0 if options.start is None else int(np.searchsorted(flight.times, options.start))
    stop = None if options.end is None else int(np.searchsorted(flight.times, options.end, "right"))
    if (count := len(flight.times[first:stop])) < 2:
        raise LogError(
            f"--start and --end leave {counted(count, 'state')}; they count "
            f"seconds from the first state, and the log lasts {flight.times[-1]:g} s"
        )
    return flight.part(first, stop)


def _check_overlap(times: Array, sent: Array, noun: str) -> None:
    """A few commands may all lie before the states, as the last one holds."""
    if sent[0] >= times[-1] or (len(sent) > 2 and sent[-1] < times[0]):
        raise LogError(
            f"the states ({times[0]:g} to {times[-1]:g} s) and the {plural(noun)} ({sent[0]:g} to "
            f"{sent[-1]:g} s) do not overlap; check --start and --end, and that both "
            "are stamped on one clock"
        )


def _with_gaps_reported(flight: Flight, noun: str, warnings: list[str]) -> Flight:
    times, sent = flight.times, flight.wrench_times
    warnings += filter(None, [describe_gaps(times, "states")])
    if (wait := sent[0] - times[0]) > max(longest_step(sent), longest_step(times)):
        warnings.append(f"The {plural(noun)} start {wait:.3g} s after the states.")
    return with_commands(flight, *with_gaps_marked(sent, flight.commands, times, noun, warnings))
