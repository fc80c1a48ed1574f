"""Choose the columns of a CSV file that hold the time, the state and the commands."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...errors import LogError
from ..options import ReadOptions
from ..recording import (
    ANGULAR,
    EULER,
    FORCE,
    LINEAR,
    NUMBERED,
    POSE,
    POSITION,
    QUATERNION,
    TORQUE,
    TWIST,
    WRENCH,
    thrust_names,
)
from ..wording import listed
from .names import Group, name_and_unit, parsed, recognised, topic_of, words

COLUMNS = ("t", *POSE, *TWIST, *WRENCH)
_OTHERS = ("nsec", *EULER)
_FIXED = (POSITION, QUATERNION, EULER, LINEAR, ANGULAR, FORCE, TORQUE)
# Words in a topic whose values usually are not the measured state.
_NOT_MEASURED = re.compile(
    r"(^|_)(ref|reference|ground_?truth|gt|goal|setpoint|sp|des|desired|target|cmd|command"
    r"|acc|accel|acceleration|err|error|cov|covariance|std|bias|mag)(_|$)"
)
_TIMES = ("sim_time", "t", "time", "timestamp", "time_stamp", "stamp", "times", "seconds")
_NANOSECONDS = re.compile(r"(time_|t_)?n(ano)?_?sec(ond)?s?")
_STAMP = re.compile(r"(?:(.*?)_)??(?:header_stamp|stamp|time|t)?_?(secs?|n(?:ano)?_?secs?)?")


class Clock(NamedTuple):
    """The column with a time, and the one with its nanoseconds if they stand apart."""

    whole: int
    nanoseconds: int | None = None


class Layout(NamedTuple):
    """The groups to read, the stamps of each, and when rows were received if that is known."""

    groups: list[Group]
    stamps: list[Clock]
    receipts: Clock | None
    #: For each name in `--columns` that the file lacks, words that say so.
    absent: list[str]


def choose_columns(
    cells: Sequence[str], line: int, options: ReadOptions, whole: bool, warnings: list[str]
) -> Layout:
    """With `whole`, the file has to hold all that a flight needs."""
    renamed = _renamed(options.columns)
    count = max((int(name[1:]) for name in renamed if name[0] == "u"), default=0)
    if count and not options.thrusters.takes_wrench:
        count = max(count, options.thrusters.count)
    # The quantities of which `--columns` names a part.
    touched = [names for names in (*_FIXED, thrust_names(count)) if set(names) & set(renamed)]
    named = _named(cells, renamed, sum(touched, COLUMNS))

    def lacking(names: Sequence[str]) -> LogError:
        missing = [name for name in names if name not in named]
        return LogError(
            f"no column is named {listed([renamed.get(name, name) for name in missing])}; line "
            f"{line} has {listed([cell[:40] for cell in cells if cell])}. "
            f"Map other names with --columns {missing[0]}=NAME"
        )

    unmatched = [name for name in renamed if name not in named]
    if whole and unmatched:
        raise lacking(unmatched)
    for names in touched:
        if set(names) & set(renamed) & set(named) and not set(names) <= set(named):
            raise lacking(names)
    groups = _chosen(_candidates(cells, named, renamed, count), cells, named, options, warnings)
    have = {name for group in groups for name in group.names}
    for names in (POSITION, LINEAR, ANGULAR):
        # A depth alone is no position, but is no mistake either if the velocities are there.
        only_depth = names == POSITION and not {"x", "y"} & set(named) and "vx" in have
        if names[0] not in have and set(names) & set(named) and not only_depth:
            raise lacking(names)
    needed = [
        *(POSITION if not have & {"x", "vx"} else ()),
        *(QUATERNION if not have & {"qx", "roll", "q0"} else ()),
        *(WRENCH if not have & {"fx", "u1"} else ()),
    ]
    stamps, receipts = _clocks(cells, groups, named)
    if needed and (whole or not groups):
        hint = "" if len(needed) != len(WRENCH) else ", or give the file with the commands too"
        raise LogError(f"{lacking(needed)}{hint}")
    if len(stamps) < len(groups):
        raise lacking(["t"])
    absent = [f"no column is named {renamed[name]}, as --columns has it" for name in unmatched]
    return Layout(groups, stamps, receipts, absent)


def _renamed(columns: Mapping[str, str]) -> dict[str, str]:
    renamed = {ours.strip().lower(): theirs.strip() for ours, theirs in columns.items()}
    known = COLUMNS + _OTHERS + thrust_names(99)
    if unknown := [name for name in renamed if name not in known]:
        raise LogError(
            f"--columns takes OURS=THEIRS, where OURS is one of {','.join(COLUMNS + _OTHERS)} "
            f"and u1 to un; got {listed(unknown)}"
        )
    return renamed


def _named(cells: Sequence[str], renamed: Mapping[str, str], own: Sequence[str]) -> dict[str, int]:
    """The columns that have one of our `own` names, or that `--columns` names."""
    found = {ours: _find_column(cells, ours, theirs) for ours, theirs in renamed.items()}
    given = set(found.values())
    for ours in own:
        if ours not in found and (index := _find_column(cells, ours, ours)) not in given:
            found[ours] = index
    return {ours: index for ours, index in found.items() if index is not None}


def _find_column(cells: Sequence[str], ours: str, theirs: str) -> int | None:
    """The index of a column. The exact spelling wins, so that `t` and `T` can be told apart."""
    for spelling in (str, str.casefold, lambda name: name.lstrip("#% ").casefold()):
        matches = [
            index
            for index, cell in enumerate(cells)
            if spelling(theirs) in (spelling(cell), spelling(name_and_unit(cell)[0]))
        ]
        if len(matches) > 1:
            raise LogError(
                f"columns {listed([str(index + 1) for index in matches])} are all named {theirs}; "
                f"rename all but one, or choose with --columns {ours}=NAME"
            )
        if matches:
            return matches[0]
    return None


def _candidates(
    cells: Sequence[str], named: Mapping[str, int], renamed: Mapping[str, str], count: int
) -> list[Group]:
    """The groups that were recognised, and those that `--columns` makes, with `count` thrusts."""
    mapped = {named[name] for name in renamed if name in named}
    groups = [group for group in recognised(cells) if not mapped & set(group.indices)]
    for names in (*_FIXED, thrust_names(count)):
        indices = [named.get(name, _find_column(cells, name, name)) for name in names if named]
        if set(names) & set(renamed):
            rivals = (QUATERNION, EULER, NUMBERED) if names in (QUATERNION, EULER) else (names,)
            if None not in indices:
                groups = [each for each in groups if each.names[0] not in (r[0] for r in rivals)]
        elif not all(name in named for name in names):
            continue
        if names and indices and None not in indices:
            group = Group(names, tuple(index or 0 for index in indices), "")
            groups += [group] * (group not in groups)
    if count:
        groups = [group for group in groups if group.names not in (FORCE, TORQUE)]
    return groups


def _chosen(
    groups: list[Group],
    cells: Sequence[str],
    named: Mapping[str, int],
    options: ReadOptions,
    warnings: list[str],
) -> list[Group]:
    """One group for each part of the state, and the commands, in the order of COLUMNS."""

    def pick(firsts: str, flag: str, wanted: str | None, beside: Group | None) -> Group | None:
        found = [group for group in groups if group.names[0] in firsts.split()]
        if wanted:
            start = f"{words(wanted.partition(':')[0])}_"
            fitting = [each for each in found if words(cells[each.indices[0]]).startswith(start)]
            if fitting or any(each.topic for each in found):
                found = fitting
        elif flag != "--wrench-topic" and firsts != "u1":
            # Whatever else has an x, a y and a z may look like a position.
            found = [each for each in found if _is_plausible(each, beside, cells)]

        def merit(group: Group) -> tuple[bool, ...]:
            fellows = {each.names for each in groups if each.topic == group.topic}
            return (
                group.indices == tuple(named.get(name) for name in group.names),
                beside is not None and group.topic == beside.topic,
                firsts == "u1" and words(cells[group.indices[0]]) in ("u0", "u1"),
                firsts == "u1" and len(group.names) == options.thrusters.count,
                firsts.startswith("q") and not _NOT_MEASURED.search(group.topic),
                POSITION in fellows,
                LINEAR in fellows,
                group.names == QUATERNION,
                group.names == NUMBERED,
            )

        best = [group for group in found if merit(group) == max(map(merit, found))]
        if len(best) > 1:
            names = listed([cells[group.indices[0]][:60] for group in best])
            problem = (
                f"several columns could be {best[0].names[0]} ({names}): "
                f"choose with {flag} or --columns"
            )
            if flag != "--twist-topic" or not (position and attitude):
                raise LogError(problem)
            warnings.append(f"Left out a part of the twist, as {problem}.")
            return None
        return best[0] if best else None

    attitude = pick("qx roll q0", "--odom-topic", options.state_topic, None)
    position = pick("x", "--odom-topic", options.state_topic, attitude)
    if set(POSE) <= set(named) and not (options.is_checked or options.twist_topic):
        # Nothing would show it if other columns only looked like the body's twist.
        groups = [
            each
            for each in groups
            if each.names not in (LINEAR, ANGULAR) or set(each.indices) <= set(named.values())
        ]
    twist = [pick(first, "--twist-topic", options.twist_topic, attitude) for first in ("vx", "wx")]
    commands = None
    has_thrusts = any(group.names[0] == "u1" for group in groups)
    if not (options.prefers_thrusts and has_thrusts):
        force = pick("fx", "--wrench-topic", options.wrench_topic, None)
        torque = pick("tx", "--wrench-topic", options.wrench_topic, force)
        if force and torque:
            commands = Group(WRENCH, force.indices + torque.indices, force.topic)
        elif torque and attitude and not position and torque.indices[0] == named.get("tx"):
            position = torque._replace(names=POSITION)  # As in the TUM format.
    # Any numbered columns look like thrusts, so half a wrench is rather a mistake.
    if not commands and (options.prefers_thrusts or not set(FORCE) & set(named)):
        commands = pick("u1", "--thrust-topic", next(iter(options.thrust_topics), None), None)
    return [group for group in (position, attitude, *twist, commands) if group]


def _is_plausible(group: Group, attitude: Group | None, cells: Sequence[str]) -> bool:
    if group.names in (QUATERNION, EULER, NUMBERED) or not group.topic:
        return True
    if attitude and group.topic == attitude.topic:
        return True
    is_bare = parsed(cells[group.indices[0]])[0] == f"{group.topic}_x" and group.names == POSITION
    return not (is_bare or _NOT_MEASURED.search(group.topic))


def _clocks(
    cells: Sequence[str], groups: list[Group], named: Mapping[str, int]
) -> tuple[list[Clock], Clock | None]:
    """A message's own stamp wins over the time at which a tool received it."""
    names = [parsed(cell)[0] for cell in cells]
    fraction = next((i for i, name in enumerate(names) if _NANOSECONDS.fullmatch(name)), None)
    if "t" in named:
        fraction = named.get("nsec", None if fraction == named["t"] else fraction)
        return [Clock(named["t"], fraction)] * len(groups), None
    parts: dict[tuple[str, str], int] = {}
    for index, name in enumerate(names):
        match = _STAMP.fullmatch(name)
        if match and (match[2] or name.endswith("stamp") and name not in _TIMES):
            parts[topic_of(match[1]), (match[2] or "s")[0]] = index
    stamps = {
        topic: Clock(index, parts.get((topic, "n")))
        for (topic, kind), index in parts.items()
        if kind == "s"
    }
    shared = next((Clock(names.index(name), fraction) for name in _TIMES if name in names), None)
    general = stamps.get("", shared)
    found = [clock for group in groups if (clock := stamps.get(group.topic, general))]
    from_tool = shared is not None and cells[shared.whole] in ("%time", "__time")
    return found, shared if from_tool else None
