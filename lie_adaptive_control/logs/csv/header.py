"""Find out how a CSV file is written: its encoding, its separator and its columns."""

import codecs
import csv
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ...errors import LogError
from .columns import COLUMNS
from .echo import echoed_names, echoed_separator
from .names import name_and_unit, recognised

# The header has to start within this much of the file, and may be that long.
HEAD_BYTES, LONGEST_HEADER = 100_000, 2_000_000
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


@dataclass(frozen=True)
class Header:
    """The header row: its line number from 1, what separates its cells, and the cells, trimmed.

    The line is 0 where the names were supplied for a file that has none.
    """

    line: int
    separator: str
    cells: list[str]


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


def _has_short_cells(line: str, separator: str) -> bool:
    """Whether `csv` can split it: it raises for a cell of over 128 kB."""
    return '"' not in line and max(map(len, line.split(separator))) < HEAD_BYTES


def _tidied(line: str) -> str:
    """Without a comment mark, and without the bare comma of PlotJuggler's `covariance[0,1]`."""
    line = re.sub(r"^\ufeff*(?!%time)[#% ]*", "", line).rstrip("\0")
    return re.sub(r"(?<=\[\d),(?=\d\])", ":", line)


def find_header(head: str, columns: Mapping[str, str], file_name: str) -> Header:
    """Take the line and the separator that give most of the names wanted."""
    if "\0" in head.rstrip("\0"):
        raise LogError(
            "this is a binary file, neither a bag nor CSV text; "
            "unpack an archive, or save a spreadsheet as CSV"
        )
    lines = re.split(r"\r\n|\r|\n", head)[:_HEAD_LINES]
    folded = {name.strip().casefold() for name in (*COLUMNS, *columns.values())}

    def merit(header: Header) -> tuple[int, int]:
        cells = header.cells
        names = {form.casefold() for cell in cells for form in (cell, name_and_unit(cell)[0])}
        named = sum(cell.lstrip("/_%")[:1].isalpha() for cell in cells)
        known = sum(len(group.names) for group in recognised(cells)) if named > 2 else 0
        return max(len(names & folded), known), named

    candidates = [
        Header(number, separator, [cell.strip() for cell in next(split_rows([text], separator))])
        for number, line in enumerate(lines, start=1)
        if (text := _tidied(line))
        for separator in _SEPARATORS
        if len(text) <= HEAD_BYTES or _has_short_cells(text, separator)
    ]
    best = max(candidates, key=merit, default=None)
    is_named = best and merit(best)[0] and not echoed_separator(lines[best.line - 1])
    if not is_named and (echoed := [line for line in lines if echoed_separator(line)]):
        separator = echoed_separator(echoed[0])
        rows = [next(split_rows([line[:HEAD_BYTES]], separator)) for line in echoed]
        if cells := echoed_names(rows, file_name):
            return Header(0, separator, cells)
    if not (best and any(merit(best))):
        raise LogError(
            f"the file has no header row; it needs the names {','.join(COLUMNS)}, "
            "or rows of a stamped message as ros2 topic echo --csv prints them"
        )
    return best
