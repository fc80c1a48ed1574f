"""Names for the columns of `ros2 topic echo --csv`, which prints the fields without any."""

import re
from collections import Counter
from collections.abc import Sequence

from ..recording import POSE, TWIST, WRENCH, thrust_names

# A stamp, and the name of a frame. A spreadsheet may have saved the file again.
_ROW = re.compile(r'\W{0,3}?(-?\d+)(\.0)?"?([,;\t]) ?"?\d+(\.0)?"?\3(?! ?"?[-+.\d])')
_COVARIANCE = ("",) * 36
# What follows the header, by the number of its cells.
_FIELDS: dict[int, tuple[str, ...]] = {
    len(fields): fields
    for fields in (
        ("", *POSE, *_COVARIANCE, *TWIST, *_COVARIANCE),
        ("", *POSE, "", *TWIST, ""),  # With --no-arr.
        (*POSE, *_COVARIANCE),
        (*TWIST, *_COVARIANCE),
        ("", *POSE),  # TransformStamped.
        POSE,
        WRENCH,
    )
}


def echoed_separator(line: str) -> str:
    """What separates its cells, if the line starts like a stamped message."""
    match = _ROW.match(line)
    return match[3] if match else ""


def echoed_names(rows: Sequence[list[str]], file_name: str) -> list[str] | None:
    """The names, if these are the cells of a stamped message that a flight has a use for."""
    rows = [row[3:] for row in rows]
    if not any(row[-1] for row in rows[:-1] if row) and len(rows[0]) - 1 in _FIELDS:
        rows = [row[:-1] for row in rows]  # A separator too many.
    width = Counter(map(len, rows)).most_common(1)[0][0]
    cells = next(row for row in rows if len(row) == width)
    fields = _FIELDS.get(width, ())
    # A JointState has its names first and its efforts last. An empty list is one empty cell.
    joints = next((index for index, cell in enumerate(cells) if not _is_text(cell)), 0)
    if not joints and cells[:3] == ["", "", ""]:
        joints = width - 3
    if joints > 1 and width >= joints + 3 and cells[-1]:
        fields = ("",) * (width - joints) + thrust_names(joints)
    elif fields == WRENCH and re.search("twist|vel|dvl", file_name, re.IGNORECASE):
        fields = TWIST  # Only the file's name tells these two apart.
    return ["sec", "nanosec", "", *fields] if fields else None


def _is_text(cell: str) -> bool:
    return bool(cell) and not re.fullmatch(r"[-+]?([\d.]+(e[-+]?\d+)?|nan|inf)", cell)
