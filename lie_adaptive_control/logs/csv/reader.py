"""Read the states and the commands of a CSV file."""

import csv
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from io import TextIOWrapper
from itertools import islice
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import LogError
from ..options import ReadOptions
from ..recording import (
    ANGULAR,
    EULER,
    LINEAR,
    NO_STAMP,
    NUMBERED,
    QUATERNION,
    TWIST,
    WRENCH,
    Progress,
    Recording,
    Stream,
    Timeline,
)
from ..repair.commands import joined
from ..repair.stamps import SECOND, usable
from ..wording import counted, listed
from .columns import Clock, Layout, choose_columns
from .header import HEAD_BYTES, LONGEST_HEADER, Header, detect_encoding, find_header, split_rows
from .names import Group, name_and_unit, words
from .table import Table
from .units import infer_time_unit, plain, size_of, stated_time_unit, to_stamps

MAX_CSV_BYTES = 2_000_000_000
_ROWS_PER_BATCH = 100  # More rows than this keep the garbage collector busy.
# Empty cells mean "logged at another rate" once they come and go this often, and in this share
# of the rows. Otherwise they are values that went missing.
_ALTERNATIONS = 10
_BLANK_SHARE = 0.1
_NEWTONS = ("n", "newton", "newtons")
_UNIT_OF_TOOL = {"%time": "ns", "__time": "s"}


@contextmanager
def opened(
    path: Path, options: ReadOptions, progress: Progress
) -> Iterator[tuple[Header, Callable[[Sequence[int], int], Table]]]:
    """Yields the header, and a function that reads some columns, of which the first are times."""
    size = path.stat().st_size
    if size > MAX_CSV_BYTES:
        raise LogError(
            f"the file has {size:,} bytes, and the limit for CSV is {MAX_CSV_BYTES:,}; "
            "split it and give one part"
        )

    def read(indices: Sequence[int], times: int) -> Table:
        table = Table(header, indices, times)
        lines = _whole(islice(text, header.line, None), header.separator)
        reader = split_rows(lines, header.separator, strict=True)
        try:
            while rows := [
                (header.line + reader.line_num, cells) for cells in islice(reader, _ROWS_PER_BATCH)
            ]:
                table.add(rows)
                progress(min(stream.tell() / size, 1.0))
        except csv.Error as error:
            line = header.line + reader.line_num
            raise LogError(
                f"the file is not valid CSV at or before line {line} ({error})"
            ) from None
        return table

    with path.open("rb") as stream:
        head = stream.read(HEAD_BYTES)
        if not (b"\n" in head or b"\r" in head):
            head += stream.readline(LONGEST_HEADER)
        encoding = detect_encoding(head)
        header = find_header(head.decode(encoding, "replace"), options.columns, path.name)
        stream.seek(0)
        with TextIOWrapper(stream, encoding, "replace") as text:
            yield header, read


def _whole(lines: Iterator[str], separator: str) -> Iterator[str]:
    """Without the zero bytes that a loss of power leaves, and without a last number that is cut."""
    recent: deque[str] = deque(maxlen=100)
    for line in lines:
        if line.endswith("\n"):
            recent.append(line)
            yield line
            continue
        start, _, cell = line.rstrip("\0").rpartition(separator)
        lengths = [len(each.rpartition(separator)[2].strip()) for each in recent]
        yield start if len(cell.strip()) < min(lengths, default=0) - 1 else line.rstrip("\0")


def read_csv(
    path: Path, options: ReadOptions, progress: Progress, warnings: list[str], whole: bool = True
) -> Recording:
    """Read a table with one header row. Without `whole`, it may hold only a part of a flight."""
    with opened(path, options, progress) as (header, read):
        layout = choose_columns(header.cells, header.line, options, whole, warnings)
        clocks = list(dict.fromkeys(filter(None, [layout.receipts, *layout.stamps])))
        times = [index for clock in clocks for index in clock if index is not None]
        indices = times + [index for group in layout.groups for index in group.indices]
        table = read(indices, len(times))
    values = table.values()
    warnings += table.warnings()
    names = ("t",) * len(times) + tuple(name for group in layout.groups for name in group.names)
    _check_columns(values, names, [header.cells[index] for index in indices])

    if (
        (options.state_topic or options.wrench_topic)
        and whole
        and not any(g.topic for g in layout.groups)
    ):
        warnings.append("Ignored --odom-topic and --wrench-topic, as no column names a topic.")
    recording = Recording([], _source(names, path), _readings(header, layout, clocks))
    recording.absent = layout.absent
    _check_frames(names, [header.cells[index] for index in indices], options, warnings)
    for place, (name, (unit, line)) in enumerate(zip(names, table.units)):
        if name[0] == "u":
            _check_thrust_unit(name, unit, line, options)
            is_effort = "effort" in header.cells[indices[place]] or not header.line
            if (plain(unit) in _NEWTONS or is_effort) and not options.command_unit:
                recording.conventions["command_unit"] = "N"
        elif name != "t" and (size := size_of(name, unit, line)) != 1.0:
            values[:, place] *= size
        if name in EULER and unit:
            recording.conventions["angle_unit"] = "rad"
    if options.quaternion_order == "wxyz":
        names = tuple(dict(zip(QUATERNION, NUMBERED)).get(name, name) for name in names)

    tool = _UNIT_OF_TOOL.get(header.cells[times[0]])
    stamps = {
        clock: _stamps(table, names, times.index(clock.whole), clock, tool, options, warnings)
        for clock in clocks
    }
    if layout.receipts and (lost := int((stamps[layout.receipts] == NO_STAMP).sum())):
        warnings.append(f"Dropped {counted(lost, 'row')} without a time.")
    recording.streams = _streams(table, names, layout, stamps, warnings)
    if whole and not set(TWIST) & set(names) and sum(map(bool, header.cells)) >= len(names) + 6:
        warnings.append(
            f"No column is named {', '.join(TWIST)}, so only the poses are used. "
            "If other columns hold the twist, map them with --columns."
        )
    return recording


def _stamps(
    table: Table,
    names: tuple[str, ...],
    place: int,
    clock: Clock,
    tool_unit: str | None,
    options: ReadOptions,
    warnings: list[str],
) -> Array:
    times = table.values()[:, place]
    # Beside a time with a fraction, or as large as a whole time, nanoseconds are something else.
    if clock.nanoseconds is not None and not (
        np.nanmax(times % 1.0) or np.nanmedian(table.values()[:, place + 1]) >= SECOND
    ):
        return to_stamps(times, 1e-9 * table.values()[:, place + 1], "s")
    stated = stated_time_unit(*table.units[place]) or tool_unit
    unit = options.time_unit or stated or infer_time_unit(times, table.values(), names, warnings)
    if stated not in (None, unit):
        warnings.append(f"The file gives the time in {stated}; --time-unit says {unit}.")
    return to_stamps(times, table.time_remainders(place), unit)


def _streams(
    table: Table,
    names: tuple[str, ...],
    layout: Layout,
    stamps: dict[Clock, Array],
    warnings: list[str],
) -> list[Stream]:
    """One stream for the neighbouring groups that have the same stamps and fill the same rows."""
    values, blanks, rows = table.values(), table.blanks(), np.arange(len(table.values()))
    spans, place = [], names.count("t")
    for group, clock in zip(layout.groups, layout.stamps):
        for width in _widths(group, blanks[:, place : place + len(group.names)]):
            spans.append((place, place + width, clock))
            place += width
    filled: list[Array] = [
        np.asarray(~blanks[:, first:stop].all(axis=1)) for first, stop, _ in spans
    ]
    if any(map(_has_own_rate, filled)):
        gone = counted(int((~filled[-1]).sum()), "row")
        if names[-1] == WRENCH[-1] and not filled[-1].all() and layout.receipts is None:
            warnings.append(
                f"The wrench cells are empty in {gone}; "
                "took the states and the wrenches to be logged at different times."
            )
    else:
        filled = [np.ones(len(rows), dtype=bool)] * len(spans)

    states: list[Stream] = []
    commands: list[Stream] = []
    for index, ((first, stop, clock), own) in enumerate(zip(spans, filled)):
        is_command = names[first] == WRENCH[0] or names[first][0] == "u"
        # An empty twist goes with the pose, which leaves it out with a warning.
        same_rows = np.array_equal(own, filled[index - 1]) or not own.any()
        if states and not is_command and clock == spans[index - 1][2] and same_rows:
            first -= len(states.pop().names)
            own = filled[index] = filled[index - 1]
        receipts = None if layout.receipts is None else stamps[layout.receipts]
        timeline = Timeline(stamps[clock], receipts, rows, rows)[own]
        if timeline.receipts is not None:
            timeline = timeline[timeline.receipts != NO_STAMP]
            if clock != layout.receipts:
                timeline = replace(timeline, stamps=usable(timeline.stamps))
        stream = Stream(timeline, values[:, first:stop], names[first:stop])
        (commands if is_command else states).append(stream)
    return states + ([joined(commands)] if len(commands) > 1 else commands)


def _widths(group: Group, blanks: Array) -> list[int]:
    """Thrusters that each have a topic fill different rows, and are read one by one."""
    filled = ~blanks
    apart = group.names[0] == "u1" and filled.all(axis=1).sum() < 0.5 * filled.any(axis=1).sum()
    return [1] * len(group.names) if apart else [len(group.names)]


def _has_own_rate(filled: Array) -> bool:
    """Whether cells are empty for being logged at other times, and not for being lost."""
    alternations = int((filled[1:] & ~filled[:-1]).sum()) + int(filled[0])
    now_and_then = filled.mean() < 0.5 and 0 < filled.sum() <= 2 * alternations
    return now_and_then or (1 - filled.mean() >= _BLANK_SHARE and alternations >= _ALTERNATIONS)


def _check_columns(values: Array, names: Sequence[str], cells: Sequence[str]) -> None:
    """Name the columns without a number. Only a half of the twist may be empty, as a whole."""
    empty = [index for index, column in enumerate(values.T) if np.isnan(column).all()]
    for half in (LINEAR, ANGULAR):
        if set(half) <= {names[index] for index in empty}:
            empty = [index for index in empty if names[index] not in half]
    if empty:
        these = listed([cells[index][:40] for index in empty])
        raise LogError(f"no row has a number for {these}; write 0 where that is meant")


def _check_thrust_unit(name: str, unit: str, line: int, options: ReadOptions) -> None:
    thrusters = options.thrusters
    is_settled = options.command_unit or thrusters.takes_wrench or len(thrusters.curve_commands)
    if plain(unit) not in ("", *_NEWTONS) and not is_settled:
        raise LogError(
            f"line {line} gives {name} the unit {unit[:40]!r}; give thrusters.curve in the vehicle "
            "file, or --command-unit N to take the numbers for newtons"
        )


def _check_frames(
    names: Sequence[str], cells: Sequence[str], options: ReadOptions, warnings: list[str]
) -> None:
    """Warn of a frame in a column's name that the motion might not show."""
    named = [(name, cell[:80], set(words(cell).split("_"))) for name, cell in zip(names, cells)]
    if world := [cell for name, cell, parts in named if name in WRENCH and "world" in parts]:
        warnings.append(
            f"The column {world[0]!r} names the world frame, but is read in the body frame."
        )
    ned = [cell for _, cell, parts in named if parts & {"ned", "frd"}]
    if ned and options.axes == "enu":
        warnings.append(f"The column {ned[0]!r} has a name that suggests --axes ned.")


def _source(names: Sequence[str], path: Path) -> str:
    has_attitude = bool({"qx", "roll", "q0"} & set(names))
    parts = {
        "poses" if "x" in names and has_attitude else "attitudes": has_attitude,
        "positions": "x" in names and not has_attitude,
        "twists": set(TWIST) & set(names),
        "wrenches": "fx" in names,
        "thrusts": "u1" in names,
    }
    *rest, last = [part for part, held in parts.items() if held]
    return f"{', '.join(rest)}{' and ' if rest else ''}{last} from {path.name}"


def _readings(header: Header, layout: Layout, clocks: list[Clock]) -> list[str]:
    """What was taken for what, where the names are not ours."""
    if not header.line:
        held = ",".join(name for group in layout.groups for name in group.names)
        return [f"Took the rows for those of ros2 topic echo --csv, with {held}."]
    times = [
        Group(("t", "nsec")[: len(found)], found, "")
        for clock in clocks
        if clock in layout.stamps and (found := tuple(i for i in clock if i is not None))
    ]
    pairs = []
    for names, indices, _ in times + layout.groups:
        cells = [header.cells[index] for index in indices]
        if tuple(name_and_unit(cell)[0].casefold() for cell in cells) != names:
            pairs.append(f"{_range(cells)} for {_range(names)}")
    return [f"Took {'; '.join(pairs)}."] if pairs else []


def _range(names: Sequence[str]) -> str:
    return " to ".join(name[:80] for name in dict.fromkeys([names[0], names[-1]]))
