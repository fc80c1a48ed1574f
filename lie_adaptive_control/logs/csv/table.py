"""Turn the rows of a CSV file into numbers, a batch at a time."""

import re
from array import array
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import chain, compress
from math import isnan, nan
from operator import itemgetter, not_

import numpy as np

from ...arrays import Array
from ...errors import LogError
from ..wording import counted
from .header import Header
from .names import parsed

Row = tuple[int, list[str]]  # A line number and the cells on that line.

# How programs and spreadsheets write "no value", beside the spellings that `float` knows.
_NO_VALUE = re.compile(r"|-+|n/?a|null|none|#\S+|-?nan\(\w*\)|-?1\.#\w+", re.IGNORECASE)
# A float resolves a nanosecond only in times below this, if they are in seconds.
_EXACT_BELOW = 1e6


class Table:
    """The numbers in some columns. A cell without a value is NaN; any other text is an error.

    The first `times` of the columns are times, which are kept to the nanosecond.

    Attributes:
        units: For each column, the unit that the header or a row of units states, and the line.
    """

    def __init__(self, header: Header, indices: Sequence[int], times: int) -> None:
        self._header, self._indices = header, list(indices)
        self._pick = itemgetter(*indices)
        self._needed = max(indices) + 1
        self._named = max(index for index, cell in enumerate(header.cells) if cell) + 1
        self._values = array("d")
        self._remainders = [array("d") for _ in range(times)]
        self._blanks = bytearray()
        self._first_with_mark: dict[str, tuple[int, str]] = {}
        self._odd_lines: dict[str, list[int]] = defaultdict(list)
        self.units = [(parsed(header.cells[index])[1], header.line) for index in indices]

    def add(self, rows: Sequence[Row]) -> None:
        """Add the next rows of the file."""
        width = len(self._header.cells)
        rows = [row for row in rows if len(row[1]) == width or self._fits(*row)]
        # One string for the whole batch keeps the work on ordinary rows out of Python loops.
        picks = [self._pick(cells) for _, cells in rows]
        if not all(map(any, picks)):
            rows, picks = list(compress(rows, map(any, picks))), list(filter(any, picks))
        step, picked = len(self._indices), list(chain.from_iterable(picks))
        text = "\0".join(picked)
        plain = picked if "," not in text and text.isascii() else _plain(text).split("\0")
        values, blanks = np.full(len(picked), nan), np.zeros(len(picked), dtype=bool)
        if "" in picked:
            blanks = np.frombuffer(bytes(map(not_, picked)), dtype=bool)
        try:
            if len(plain) != len(picked) or "_" in text:  # `float` would read 1_0 as 10.
                raise ValueError
            values[~blanks] = np.fromiter(map(float, filter(None, plain)), float)
        except ValueError:
            for (line, _), cells in zip(rows, picks):
                self._add_carefully(line, cells)
            return
        for mark in ".,":
            if mark in text and mark not in self._first_with_mark:
                index = next(index for index, cell in enumerate(picked) if mark in cell)
                self._note_mark(mark, rows[index // step][0], picked[index])
        self._values.frombytes(values.tobytes())
        for place, remainders in enumerate(self._remainders):
            remainders.extend(map(_remainder, plain[place::step], values[place::step].tolist()))
        self._blanks.extend(blanks.tobytes())

    def values(self) -> Array:
        """The rows of numbers, with the columns in the order in which they were given."""
        if not self._values:
            odd = "".join(f". {warning}" for warning in self.warnings())
            raise LogError(f"the file has no rows of numbers below its header{odd}")
        return np.frombuffer(self._values).reshape(-1, len(self._indices))

    def time_remainders(self, place: int) -> Array:
        """What each time in one of the columns lost on becoming a float."""
        return np.frombuffer(self._remainders[place])

    def blanks(self) -> Array:
        """Mark the cells that are empty."""
        return np.frombuffer(self._blanks, dtype=bool).reshape(-1, len(self._indices))

    def warnings(self) -> list[str]:
        """A sentence for each kind of odd row."""
        return [
            f"{sentence.format(counted(len(lines), 'row'))}, first on line {lines[0]}."
            for sentence, lines in self._odd_lines.items()
        ]

    def _fits(self, line: int, cells: list[str]) -> bool:
        """Whether to read a row that is longer or shorter than the header."""
        if not "".join(cells).strip():
            return False
        width = len(self._header.cells)
        if "".join(cells[width:]).strip():
            raise LogError(
                f"line {line} has {len(cells)} cells and the header has {width}, so the columns "
                "cannot be matched; name every column, and with decimal commas use semicolons"
            )
        if len(cells) < self._needed:
            self._odd_lines["Skipped {} with too few cells"].append(line)
            return False
        if len(cells) < self._named:
            self._odd_lines["Assumed that the last cells are the ones absent in {}"].append(line)
        return True

    def _add_carefully(self, line: int, cells: Sequence[str]) -> None:
        cells = [cell.strip() for cell in cells]
        if not any(cells):
            return
        numbers = [_number(cell) for cell in cells]
        # A row of units may give 1 for the quaternion, so only the time and position decide.
        unplaced = all(number is None or isnan(number) for number in numbers[:4])
        if unplaced and (None in numbers or set(cells) <= {"", "-"}):
            self._skip_text(line, cells)
            return
        for index, cell, number in zip(self._indices, cells, numbers):
            if number is None:
                column = self._header.cells[index]
                raise LogError(f"line {line}, column {column}: {cell[:40]!r} is not a number")
            for mark in ".,":
                if mark in cell and mark not in self._first_with_mark:
                    self._note_mark(mark, line, cell)
            self._values.append(number)
        for place, remainders in enumerate(self._remainders):
            remainders.append(_remainder(_plain(cells[place]), self._values[place - len(cells)]))
        self._blanks.extend(map(not_, cells))

    def _skip_text(self, line: int, cells: Sequence[str]) -> None:
        """Text right below the header gives the units. Further down it is a remark or a header."""
        if line == self._header.line + 1 > 1 and cells != list(self._pick(self._header.cells)):
            self.units = [(cell, line) if cell else old for cell, old in zip(cells, self.units)]
        else:
            self._odd_lines["Skipped {} of text"].append(line)

    def _note_mark(self, mark: str, line: int, cell: str) -> None:
        """Allow one decimal mark in a file. With both, one of them may group thousands."""
        self._first_with_mark[mark] = (line, cell)
        if len(self._first_with_mark) > 1:
            seen = [
                f"{cell[:40]!r} on line {line}" for line, cell in self._first_with_mark.values()
            ]
            raise LogError(
                f"the numbers mix points and commas ({' and '.join(seen)}); "
                "save them with one decimal mark and no thousands separator"
            )


def _plain(text: str) -> str:
    return text.replace(",", ".").replace("\N{MINUS SIGN}", "-")


def _number(cell: str) -> float | None:
    """The value of a cell, NaN if it has none, or None if it is text."""
    try:
        return None if "_" in cell else float(_plain(cell))
    except ValueError:
        return nan if _NO_VALUE.fullmatch(cell) else None


def _remainder(cell: str, value: float) -> float:
    if not _EXACT_BELOW < abs(value) < 1e19:
        return 0.0
    return (
        int(cell) - int(value)
        if cell.isdecimal() and len(cell) < 30
        else float(Decimal(cell) - Decimal(value))
    )
