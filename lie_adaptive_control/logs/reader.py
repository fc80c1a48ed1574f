"""Read logs of any supported format."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InvalidValueError, LogError
from ..model.flight import Flight
from .bag.files import holds_bag, is_bag
from .bag.reader import read_bag
from .csv.reader import read_csv
from .grouping import Part, combined, flights_of
from .options import ReadOptions
from .recording import Progress, Recording
from .repair.flight import to_flight
from .ulog.reader import is_ulog, log_of_table, read_tables, read_ulog
from .wording import cause_of, natural, one_line


@dataclass(frozen=True)
class Log:
    """A flight, where it came from, and everything that was dropped, repaired or assumed.

    The flight is in ENU/FLU axes with body twists and unit quaternions. Its times are seconds from
    the first state of the log, also where `start` leaves that state out.
    """

    flight: Flight
    source: str
    warnings: list[str]
    #: What was taken for what.
    readings: list[str] = field(default_factory=list)
    #: What the log says of the vehicle, as keywords of the settings.
    vehicle: dict[str, Any] = field(default_factory=dict)
    #: The name of the file or folder with the states.
    name: str = ""
    #: The axes and the twist's frame, where the format settles them, likewise as keywords.
    conventions: dict[str, Any] = field(default_factory=dict)


_DEFAULTS = ReadOptions()
_SETTINGS = {"axes": "axes", "twist_frame": "odom_twist_frame"}


def read_log(
    path: str | Path, options: ReadOptions = _DEFAULTS, progress: Progress | None = None
) -> Log:
    """Read a bag, a ULog or a CSV file, told apart by content. `progress` gets shares from 0 to 1.

    Raises:
        LogError: With one line that names the path, the cause and any flag that mends it.
    """
    log, *more = read_logs([path], options, progress)
    if more:
        raise LogError(one_line(f"{path}: it holds {len(more) + 1} flights; use read_logs"))
    return log


def read_logs(
    paths: Sequence[str | Path], options: ReadOptions = _DEFAULTS, progress: Progress | None = None
) -> list[Log]:
    """The flights in these files and folders. States and commands may lie in different files."""
    options.check()
    report = progress or (lambda fraction: None)
    general: list[str] = []
    sources = _sources([Path(path) for path in paths], general)
    parts = []
    for index, (path, files) in enumerate(sources.items()):

        def report_part(share: float, done: int = index) -> None:
            report((done + share) / len(sources))

        warnings: list[str] = []
        with _explained(path, general):
            recording = _read(path, files, options, report_part, warnings, len(sources) == 1)
        parts.append(Part(path, recording, warnings))
    with _explained(None, general):
        flights = flights_of(parts, options, general) if len(parts) > 1 else [parts]
    logs = []
    for flight in flights:
        recording, path = combined(flight), flight[0].path
        warnings = [*general, *(warning for part in flight for warning in part.warnings)]
        with _explained(path):
            made = to_flight(recording, options, warnings)
        told, read = (
            [one_line(line) for line in dict.fromkeys(each)]
            for each in (warnings, recording.readings)
        )
        is_unique = [each[0].path.name for each in flights].count(path.name) == 1
        name, general = one_line(path.absolute().name if is_unique else str(path)), []
        settled = recording.conventions
        conventions = {name: settled[key] for key, name in _SETTINGS.items() if key in settled}
        source = one_line(recording.source)
        logs.append(Log(made, source, told, read, recording.vehicle, name, conventions))
    report(1.0)
    return logs


@contextmanager
def _explained(path: Path | None, remarks: Sequence[str] = ()) -> Iterator[None]:
    """The remarks are on other files, which may be what this one lacks."""
    where = "" if path is None else f"{path}: "
    try:
        with np.errstate(all="ignore"):  # Damaged numbers overflow; the repairs report them.
            yield
    except (LogError, InvalidValueError, OSError) as error:
        raise LogError(one_line(". ".join([where + cause_of(error), *remarks[:3]]))) from error
    except MemoryError:
        raise LogError(one_line(f"{where}the log does not fit in memory; split it")) from None


def _sources(paths: list[Path], warnings: list[str]) -> dict[Path, list[Path]]:
    """Each thing to read. Only the tables of `ulog2csv` come with a list of their files."""
    files: list[Path] = []
    for path in paths:
        with _explained(path):
            inside = [] if not path.is_dir() or holds_bag(path) else list(path.iterdir())
        tables = [each for each in inside if each.suffix.lower() in (".csv", ".ulg")]
        files += sorted(tables, key=lambda each: natural(each.name)) or [path]
    logs = {
        log for each in files if "_vehicle_attitude_0" in each.name and (log := log_of_table(each))
    }
    sources: dict[Path, list[Path]] = {}
    for file in files:
        if (log := log_of_table(file)) in logs:
            sources.setdefault(log or file, []).append(file)
        elif any(file.name.startswith(f"{log.name}_") and file.suffix == ".csv" for log in logs):
            continue  # One of the many other topics.
        elif len(files) > 1 and file.is_file() and not file.stat().st_size:
            warnings.append(f"Skipped {file}, which is empty.")
        elif file in sources:
            warnings.append(f"Read {file} only once.")
        else:
            sources[file] = []
    if not sources:
        raise LogError("every file is empty")
    return sources


def _read(
    path: Path,
    tables: list[Path],
    options: ReadOptions,
    progress: Progress,
    warnings: list[str],
    whole: bool,
) -> Recording:
    if tables:
        return read_tables(tables, options, progress, warnings)
    if not path.exists():
        raise LogError("no such file or folder")
    if not (path.is_file() or path.is_dir()):
        raise LogError("this is a pipe or a device; save the log to a file first")
    if path.is_file() and path.stat().st_size == 0 and path.name != "metadata.yaml":
        raise LogError("the file is empty")
    if not (is_bag(path) or is_ulog(path)):
        return read_csv(path, options, progress, warnings, whole)
    if whole and (options.columns or options.time_unit):
        warnings.append("Ignored --columns and --time-unit, which apply to CSV files only.")
    if is_ulog(path):
        return read_ulog(path, options, warnings)
    return read_bag(path, options, progress, warnings, whole)
