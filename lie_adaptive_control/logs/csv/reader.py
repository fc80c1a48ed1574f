"""Read the states and the wrenches of a CSV file."""

import csv
from collections.abc import Callable, Iterable
from io import TextIOWrapper
from itertools import islice
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import LogError
from ..options import ReadOptions
from ..recording import Progress, Recording, Timeline
from ..wording import counted, listed
from .header import HEAD_BYTES, TWIST, WRENCH, Header, detect_encoding, find_header, split_rows
from .table import Table
from .units import infer_time_unit, to_stamps

MAX_CSV_BYTES = 2_000_000_000
_ROWS_PER_BATCH = 500
# Empty cells mean "logged at another rate" once they come and go this often, and in this share
# of the rows. Otherwise they are values that went missing.
_ALTERNATIONS = 10
_BLANK_SHARE = 0.1


def read_csv(
    path: Path, options: ReadOptions, progress: Progress, warnings: list[str]
) -> Recording:
    """Read a table with one header row and the columns `csv_header.COLUMNS`."""
    size = path.stat().st_size
    if size > MAX_CSV_BYTES:
        raise LogError(
            f"the file has {size:,} bytes, and the limit for CSV is {MAX_CSV_BYTES:,}; "
            "split it and give one part"
        )
    with path.open("rb") as stream:
        head = stream.read(HEAD_BYTES)
        encoding = detect_encoding(head)
        header = find_header(head.decode(encoding, "replace"), options.columns)
        stream.seek(0)
        with TextIOWrapper(stream, encoding, "replace") as text:
            table = _read_table(text, header, lambda: progress(min(stream.tell() / size, 1.0)))
    values = table.values()
    warnings += table.warnings()
    _check_columns(values, header)

    unit = options.time_unit or table.time_unit or infer_time_unit(values[:, 0], warnings)
    if table.time_unit not in (None, unit):
        warnings.append(f"The file gives the time in {table.time_unit}; --time-unit says {unit}.")
    rows = np.arange(len(values))
    timeline = Timeline(to_stamps(values[:, 0], table.time_remainders(), unit), None, rows, rows)
    no_state, no_wrench = table.blanks().T
    has_twist = TWIST[0] in header.indices
    if not has_twist and sum(map(bool, header.cells)) >= len(header.indices) + len(TWIST):
        warnings.append(
            f"No column is named {', '.join(TWIST)}, so only the poses are used. "
            "If other columns hold the twist, map them with --columns."
        )
    return Recording(
        _own_rows(timeline, no_state, "state", warnings),
        values[:, 1 : -len(WRENCH)],
        _own_rows(timeline, no_wrench, "wrench", warnings),
        values[:, -len(WRENCH) :],
        f"poses{', twists' if has_twist else ''} and wrenches from {path.name}",
    )


def _read_table(text: Iterable[str], header: Header, report: Callable[[], None]) -> Table:
    table = Table(header)
    # A logger that loses power leaves zero bytes at the end of the file.
    lines = (line.rstrip("\0") for line in islice(text, header.line, None))
    reader = split_rows(lines, header.separator, strict=True)
    try:
        while rows := [
            (header.line + reader.line_num, cells) for cells in islice(reader, _ROWS_PER_BATCH)
        ]:
            table.add(rows)
            report()
    except csv.Error as error:
        line = header.line + reader.line_num
        raise LogError(f"the file is not valid CSV at or before line {line} ({error})") from None
    return table


def _check_columns(values: Array, header: Header) -> None:
    """Name the columns without a number. Only the twist may be empty, and only as a whole."""
    empty = [name for name, column in zip(header.indices, values.T) if np.isnan(column).all()]
    if set(TWIST) <= set(empty):
        empty = [name for name in empty if name not in TWIST]
    if empty:
        names = listed([header.cells[header.indices[name]][:40] for name in empty])
        raise LogError(f"no row has a number for {names}; write 0 where that is meant")


def _own_rows(timeline: Timeline, blank: Array, noun: str, warnings: list[str]) -> Timeline:
    """Leave out the rows that only the other stream fills, in a file that merges two rates."""
    if blank.mean() < _BLANK_SHARE or (blank[1:] & ~blank[:-1]).sum() < _ALTERNATIONS:
        return timeline
    warnings.append(
        f"The {noun} cells are empty in {counted(int(blank.sum()), 'row')}; "
        "took the states and the wrenches to be logged at different times."
    )
    return timeline[~blank]
