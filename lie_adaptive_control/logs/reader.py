"""Read a log of any supported format."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InvalidValueError, LogError
from ..model.flight import Flight
from .bag.files import is_bag
from .bag.reader import read_bag
from .csv.reader import read_csv
from .options import ReadOptions
from .recording import Progress, Recording
from .repair.flight import to_flight
from .wording import cause_of, one_line


@dataclass(frozen=True)
class Log:
    """A flight, where it came from, and everything that was dropped, repaired or assumed.

    The flight is in ENU/FLU axes with body twists and unit quaternions. Its times are seconds from
    the first state of the log, also where `start` leaves that state out.
    """

    flight: Flight
    source: str
    warnings: list[str]


_DEFAULTS = ReadOptions()


def read_log(
    path: str | Path, options: ReadOptions = _DEFAULTS, progress: Progress | None = None
) -> Log:
    """Read a bag or a CSV file, told apart by content. `progress` gets fractions from 0 to 1.

    Raises:
        LogError: With one line that names the path, the cause and any flag that mends it.
    """
    options.check()
    report = progress or (lambda fraction: None)
    warnings: list[str] = []
    try:
        with np.errstate(all="ignore"):  # Damaged numbers overflow; the repairs report them.
            recording = _read(Path(path), options, report, warnings)
            flight = to_flight(recording, options, warnings)
    except (LogError, InvalidValueError, OSError) as error:
        raise LogError(one_line(f"{path}: {cause_of(error)}")) from error
    except MemoryError:
        raise LogError(one_line(f"{path}: the log does not fit in memory; split it")) from None
    report(1.0)
    return Log(flight, one_line(recording.source), [one_line(warning) for warning in warnings])


def _read(path: Path, options: ReadOptions, progress: Progress, warnings: list[str]) -> Recording:
    if not path.exists():
        raise LogError("no such file or folder")
    if not (path.is_file() or path.is_dir()):
        raise LogError("this is a pipe or a device; save the log to a file first")
    if path.is_file() and path.stat().st_size == 0 and path.name != "metadata.yaml":
        raise LogError("the file is empty")
    if is_bag(path):
        if options.columns or options.time_unit:
            warnings.append("Ignored --columns and --time-unit, which apply to CSV files only.")
        return read_bag(path, options, progress, warnings)
    if options.state_topic or options.wrench_topic:
        warnings.append("Ignored --odom-topic and --wrench-topic, which apply to bags only.")
    return read_csv(path, options, progress, warnings)
