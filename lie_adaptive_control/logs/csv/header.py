"""Find out how a CSV file is written: its encoding, its separator and its columns."""

import codecs
import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import LogError
from ..wording import listed

POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")
TWIST = ("vx", "vy", "vz", "wx", "wy", "wz")
WRENCH = ("fx", "fy", "fz", "tx", "ty", "tz")
COLUMNS = ("t", *POSE, *TWIST, *WRENCH)

# The header has to lie within this much of the start of the file.
HEAD_BYTES = 100_000
_HEAD_LINES = 200
_SEPARATORS = ",;\t| "
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NAME_AND_UNIT = re.compile(r"(.*?)\s*[\[(]([^\[\]()]*)[\])]")


@dataclass(frozen=True)
class Header:
    """The header row, and where our columns are in it.

    Attributes:
        line: Its line number, counted from 1.
        separator: What separates the cells.
        cells: All its cells, trimmed.
        indices: The cell of each of our columns that the file has, in the order of COLUMNS.
        units: For each of those, the unit in brackets after the name, or "".
    """

    line: int
    separator: str
    cells: list[str]
    indices: dict[str, int]
    units: dict[str, str]


def detect_encoding(head: bytes) -> str:
    """The encoding of a file that starts with `head`.

    Digits and separators are the same in all legacy code pages, so a wrong guess among those
    cannot change a number.
    """
    for mark, encoding in _ENCODING_BY_MARK.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def split_rows(lines: Iterable[str], separator: str, strict: bool = False) -> Any:
    """A `csv.reader` that allows spaces after the separator."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def find_header(head: str, columns: Mapping[str, str]) -> Header:
    """Take the line and the separator that give most of the names wanted."""
    if "\0" in head.rstrip("\0"):
        raise LogError(
            "this is a binary file, neither a bag nor CSV text; "
            "unpack an archive, or save a spreadsheet as CSV"
        )
    renamed = {ours.strip().lower(): theirs.strip() for ours, theirs in columns.items()}
    if unknown := [name for name in renamed if name not in COLUMNS]:
        raise LogError(
            f"--columns takes OURS=THEIRS, where OURS is one of {','.join(COLUMNS)}; "
            f"got {listed(unknown)}"
        )
    wanted = {name: renamed.get(name, name) for name in COLUMNS}
    folded = {name.casefold() for name in wanted.values()}

    def merit(candidate: tuple[int, str, list[str]]) -> tuple[int, int]:
        cells = candidate[2]
        names = {form.casefold() for cell in cells for form in (cell, _name_and_unit(cell)[0])}
        return len(names & folded), sum(cell[:1].isalpha() for cell in cells)

    candidates = [
        (number, separator, [cell.strip() for cell in next(split_rows([text], separator))])
        for number, line in enumerate(re.split(r"\r\n|\r|\n", head)[:_HEAD_LINES], start=1)
        if (text := line.lstrip("#% \ufeff").rstrip("\0"))
        for separator in _SEPARATORS
    ]
    if not candidates or not any(merit(best := max(candidates, key=merit))):
        raise LogError(f"the file has no header row; it needs the names {','.join(COLUMNS)}")
    line, separator, cells = best
    found = {ours: _find_column(cells, ours, theirs) for ours, theirs in wanted.items()}
    indices = {name: index for name, index in found.items() if index is not None}
    has_twist = any(name in indices or name in renamed for name in TWIST)
    needed = [name for name in COLUMNS if has_twist or name not in TWIST]
    if missing := [name for name in needed if name not in indices]:
        raise LogError(
            f"no column is named {listed([wanted[name] for name in missing])}; line {line} has "
            f"{listed([cell[:40] for cell in cells if cell])}. "
            f"Map other names with --columns {missing[0]}=NAME"
        )
    units = {name: _name_and_unit(cells[index])[1] for name, index in indices.items()}
    return Header(line, separator, cells, indices, units)


def _name_and_unit(cell: str) -> tuple[str, str]:
    match = _NAME_AND_UNIT.fullmatch(cell) if cell.endswith((")", "]")) else None
    return (match[1], match[2]) if match else (cell, "")


def _find_column(cells: Sequence[str], ours: str, theirs: str) -> int | None:
    """The index of a column. The exact spelling wins, so that `t` and `T` can be told apart."""
    for spelling in (str, str.casefold):
        matches = [
            index
            for index, cell in enumerate(cells)
            if spelling(theirs) in (spelling(cell), spelling(_name_and_unit(cell)[0]))
        ]
        if len(matches) > 1:
            raise LogError(
                f"columns {listed([str(index + 1) for index in matches])} are all named {theirs}; "
                f"rename all but one, or choose with --columns {ours}=NAME"
            )
        if matches:
            return matches[0]
    return None
