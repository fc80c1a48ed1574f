"""The units of a CSV file: those that it states, and that of time, which may be inferred."""

import re

import numpy as np

from ...arrays import Array
from ...errors import LogError
from ..options import NANOSECONDS_PER
from ..recording import ANGULAR, EULER, LINEAR, NO_STAMP, NUMBERED, POSITION, QUATERNION
from ..repair.stamps import SECOND, typical_step, unset

# The steps in seconds at which a flight is plausibly logged: 10 kHz to 2 Hz.
_SHORTEST_STEP, _LONGEST_STEP = 1e-4, 0.5
# Seconds since 1970 in the years 2001 to 2096. Differences of stamps up to there fit 64 bits.
_EARLIEST_DATE, _LATEST_DATE = 1e9, 4e9

_JUDGED = 20_000
_DEGREE = np.pi / 180
_SI_UNITS = {"", "1", "m", "m/s", "ms1", "ms", "mps", "rad/s", "rads1", "rads", "1/s", "n", "nm"}
# For each kind of column, the size of the other units that it may have.
_SIZES = {
    POSITION: {"mm": 1e-3, "cm": 0.01},
    LINEAR: {"mm/s": 1e-3, "mms": 1e-3, "mmps": 1e-3, "cm/s": 0.01, "cms": 0.01, "cmps": 0.01},
    ANGULAR: {"radps": 1.0} | dict.fromkeys(["deg/s", "degs", "degps", "dps", "°/s"], _DEGREE),
    EULER: {"rad": 1.0, "radians": 1.0} | dict.fromkeys(["deg", "degrees", "°"], _DEGREE),
}
_TIME_UNITS = {
    spelling: unit
    for unit, prefixes in {"s": [""], "ms": ["m", "milli"], "us": ["u", "μ", "micro"]}.items()
    for prefix in prefixes
    for spelling in (f"{prefix}s", f"{prefix}sec", f"{prefix}seconds")
} | dict.fromkeys(["ns", "nsec", "nanoseconds"], "ns")


def plain(unit: str) -> str:
    """One spelling for `N m`, `[Nm]` and `N·m`."""
    return re.sub(r"[-\s.*·^\[\]()_]|per", "", unit.casefold())


def size_of(name: str, unit: str, line: int) -> float:
    """What one of the unit that the file gives to our column `name` is in SI."""
    sizes = next((sizes for names, sizes in _SIZES.items() if name in names), {})
    if plain(unit) not in _SI_UNITS and plain(unit) not in sizes:
        raise LogError(
            f"line {line} gives {name} the unit {unit[:40]!r}; "
            "convert the columns to m, m/s, rad/s, N and N m"
        )
    return sizes.get(plain(unit), 1.0)


def stated_time_unit(unit: str, line: int) -> str | None:
    """Our name for the unit that the file gives to a time, if it gives one."""
    if plain(unit) and plain(unit) not in _TIME_UNITS:
        raise LogError(f"line {line} gives t the unit {unit[:40]!r}; convert it to s, ms, us or ns")
    return _TIME_UNITS.get(plain(unit))


def infer_time_unit(
    times: Array, values: Array, names: tuple[str, ...], warnings: list[str]
) -> str:
    """The one unit in which the rows come at a plausible rate. Seconds need no warning.

    Where several do, the velocities among the rows' `values` may tell.
    """
    every = times
    times = times[np.isfinite(times)]
    # Rows that come in bursts show their rate only over several steps.
    step = max(typical_step(times), typical_step(times[::12]) / 24)
    if not step:
        return "s"
    seconds = {unit: size / SECOND for unit, size in NANOSECONDS_PER.items()}
    units = [unit for unit in seconds if _SHORTEST_STEP <= step * seconds[unit] <= _LONGEST_STEP]
    if _LONGEST_STEP < step <= 1.0:  # Also what a row counter looks like.
        units.insert(0, "s")
    middle = np.median(times)
    dates = [unit for unit in units if _EARLIEST_DATE < middle * seconds[unit] < _LATEST_DATE]
    if not dates and _SHORTEST_STEP / 10 <= step < 1.0:
        return "s"
    units = dates or units
    if len(units) > 1 and (shown := _seconds_per_unit(every, values, names)):
        units = [unit for unit in units if 0.2 < shown / seconds[unit] < 5.0] or units
    if len(units) != 1:
        raise LogError(
            f"the unit of time is unclear, as t advances by {step:g} from row to row; "
            f"give --time-unit {' or '.join(units or NANOSECONDS_PER)}"
        )
    if units != ["s"]:
        warnings.append(
            f"Took the time to be in {units[0]}, which gives {1 / (step * seconds[units[0]]):.4g} "
            "rows a second. If it is not, give --time-unit."
        )
    return units[0]


def _seconds_per_unit(times: Array, values: Array, names: tuple[str, ...]) -> float:
    """By how far the body gets at its speed; 0 unless that is the same throughout."""
    # A unit quaternion moves at half the angular speed, in either order of its components.
    for place, speed, factor in (
        (POSITION, LINEAR, 1),
        (QUATERNION, ANGULAR, 2),
        (NUMBERED, ANGULAR, 2),
    ):
        if place[0] in names and speed[0] in names:
            wanted = [names.index(name) for name in (*speed, *place)]
            rows = np.column_stack([times[:_JUDGED], values[:_JUDGED, wanted]])
            rows = rows[np.isfinite(rows).all(axis=1)]
            steps, speeds = np.diff(rows, axis=0), np.linalg.norm(rows[1:, 1:4], axis=1)
            ratios = factor * np.linalg.norm(steps[:, 4:], axis=1) / (speeds * steps[:, 0])
            ratios = ratios[np.argsort(speeds)[len(speeds) // 2 :]]
            if len(ratios := ratios[np.isfinite(ratios)]) >= 20:
                low, middle, high = np.quantile(ratios, [0.2, 0.5, 0.8])
                if 0.0 < high < 1.5 * low:
                    return float(middle)
    return 0.0


def to_stamps(times: Array, remainders: Array, unit: str) -> Array:
    """Convert `times + remainders` to integer nanoseconds, or NO_STAMP where there is no time."""
    size = NANOSECONDS_PER[unit]
    known = np.abs(times) * size < _LATEST_DATE * SECOND
    if not known.any() and np.isfinite(times).any():
        raise LogError(f"the times are too large to be in {unit}; check --time-unit")
    times = np.where(known, times, 0.0)
    whole = np.floor(times)
    fraction = np.rint((times - whole + np.where(known, remainders, 0.0)) * size)
    stamps = whole.astype(np.int64) * size + fraction.astype(np.int64)
    known[1:] &= ~unset(stamps)[1:]
    return np.where(known, stamps, NO_STAMP)
