"""Load the topics of a ULog file with pyulog, or from the CSV files of `ulog2csv`."""

import re
from collections.abc import Sequence
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np

from ...errors import LogError
from ..csv.reader import opened
from ..options import ReadOptions
from ..recording import Progress, Recording
from ..wording import cause_of, counted
from .topics import TOPICS, Topics, to_recording

MAX_ULOG_BYTES = 1_000_000_000
_MAGIC = b"ULog\x01\x12\x35"
_TABLE = re.compile(rf"(.*)_({'|'.join(TOPICS)})_0\.csv")


def is_ulog(path: Path) -> bool:
    """Whether the file is, or by its name claims to be, a ULog file."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(len(_MAGIC)) == _MAGIC or path.suffix.lower() == ".ulg"


def read_ulog(path: Path, options: ReadOptions, warnings: list[str]) -> Recording:
    """Read the state, the motors and the rotors' geometry."""
    if (size := path.stat().st_size) > MAX_ULOG_BYTES:
        raise LogError(
            f"the file has {size:,} bytes, and the limit for ULog is {MAX_ULOG_BYTES:,}; "
            "log a shorter flight, or fewer topics"
        )
    from pyulog import ULog

    try:
        # pyulog prints what it finds wrong, and damage makes it raise almost anything.
        with path.open("rb") as stream, redirect_stdout(StringIO()):
            log = ULog(stream, list(TOPICS))
    except MemoryError:
        raise
    except Exception as error:
        raise LogError(f"it is damaged, or no ULog file ({cause_of(error)[:200]})") from error
    if log.file_corruption:
        warnings.append("The file is damaged; read the messages that are whole.")
    if lost := sum(dropout.duration for dropout in log.dropouts):
        times = counted(len(log.dropouts), "time")
        warnings.append(f"The logger fell behind {times}, and lost {lost / 1000:.2g} s in all.")
    topics = {each.name: each.data for each in log.data_list if each.multi_id == 0}
    return to_recording(topics, log.initial_parameters, options, warnings)


def log_of_table(path: Path) -> Path | None:
    """The name that the tables of one log share, if `ulog2csv` wrote this one and it is of use."""
    match = _TABLE.fullmatch(path.name)
    return path.with_name(match[1] or "log") if match else None


def read_tables(
    paths: Sequence[Path], options: ReadOptions, progress: Progress, warnings: list[str]
) -> Recording:
    """Read the tables of one log. They hold no parameters."""
    topics: Topics = {}
    for path in paths:
        match = _TABLE.fullmatch(path.name)
        try:
            with opened(path, ReadOptions(), progress) as (header, read):
                if len(header.cells) < 2:
                    raise LogError("the file has only one column")
                table = read(range(len(header.cells)), 0)
            columns = np.ascontiguousarray(table.values().T)
        except LogError as error:
            raise LogError(f"{path.name}: {error}") from None
        warnings += table.warnings()
        topics[match[2] if match else ""] = dict(zip(header.cells, columns))
    return to_recording(topics, {}, options, warnings)
