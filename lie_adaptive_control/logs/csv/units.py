"""The units of a CSV file: SI for everything but time, whose unit may have to be inferred."""

import re
from collections.abc import Mapping

import numpy as np

from ...arrays import Array
from ...errors import LogError
from ..options import NANOSECONDS_PER
from ..recording import NO_STAMP
from ..repair.stamps import SECOND, typical_step, unset

# The steps in seconds at which a flight is plausibly logged: 10 kHz to 2 Hz.
_SHORTEST_STEP, _LONGEST_STEP = 1e-4, 0.5
# Seconds since 1970 in the years 2001 to 2096. Differences of stamps up to there fit 64 bits.
_EARLIEST_DATE, _LATEST_DATE = 1e9, 4e9

_SI_UNITS = {"", "1", "m", "m/s", "ms1", "rad/s", "rads1", "1/s", "n", "nm"}
_TIME_UNITS = {
    spelling: unit
    for unit, prefixes in {"s": [""], "ms": ["m", "milli"], "us": ["u", "μ", "micro"]}.items()
    for prefix in prefixes
    for spelling in (f"{prefix}s", f"{prefix}sec", f"{prefix}seconds")
} | dict.fromkeys(["ns", "nsec", "nanoseconds"], "ns")


def stated_time_unit(units: Mapping[str, str], line: int) -> str | None:
    """Refuse units that are not SI, and return the unit of time if the file states one."""
    plain = {name: re.sub(r"[-\s.*·^\[\]()]", "", unit.casefold()) for name, unit in units.items()}
    for name, unit in plain.items():
        if unit not in _SI_UNITS and name != "t":
            raise LogError(
                f"line {line} gives {name} the unit {units[name][:40]!r}; "
                "convert the columns to m, m/s, rad/s, N and N m"
            )
    if plain["t"] and plain["t"] not in _TIME_UNITS:
        raise LogError(
            f"line {line} gives t the unit {units['t'][:40]!r}; convert it to s, ms, us or ns"
        )
    return _TIME_UNITS.get(plain["t"])


def infer_time_unit(times: Array, warnings: list[str]) -> str:
    """The one unit in which the rows come at a plausible rate. Seconds need no warning."""
    times = times[np.isfinite(times)]
    step = typical_step(times)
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
