"""A vehicle as JSON, and as the parameters of a vehicle file."""

from collections.abc import Mapping
from math import inf, isinf
from typing import Any

import numpy as np

from ..arrays import Array, as_array
from ..errors import InvalidValueError
from .body import Body
from .terms import TERMS
from .thrusters import Thrusters
from .vehicle import GAINS, RIGID, TIMINGS, Vehicle

FORMAT, VERSION = "lie_adaptive_control estimate", 2
_BODY = ("mass", "inertia", "center_of_mass")
_VALUES = [name for name in (*TERMS, GAINS, *TIMINGS) if name != RIGID]
# `delay` has a meaning of its own in the JSON: see `stated_delay`.
_KEYS = {name: "transport_delay" if name == "delay" else name for name in _VALUES}


def counts_lag_in(vehicle: Vehicle) -> bool:
    """Whether the `delay` that users read includes the lag, as it always has for a bare body."""
    return vehicle.medium == "vacuum" and vehicle.thrusters.takes_wrench


def stated_delay(vehicle: Vehicle) -> float:
    """The `delay` that users read, s."""
    return vehicle.delay + vehicle.lag * counts_lag_in(vehicle)


def as_dict(vehicle: Vehicle) -> dict[str, Any]:
    """Strict JSON. A dot in a name opens an object, and an infinite bound is null."""
    values = {
        **{name: getattr(vehicle, name) for name in _BODY},
        "generalized_inertia": vehicle.generalized_inertia,
        "net_buoyancy": vehicle.net_buoyancy,
        "delay": stated_delay(vehicle),
        **{key: vehicle.values[name] for name, key in _KEYS.items()},
    }
    stddev = {_KEYS.get(name, name): value for name, value in vehicle.stddev.items()}
    if stddev:
        stddev["delay"] = vehicle.stddev["lateness" if counts_lag_in(vehicle) else "delay"]
    thrusters = {
        name: [None if isinf(number) else number for number in numbers]
        for name, numbers in vehicle.thrusters.arguments().items()
    }
    return {
        "format": FORMAT,
        "version": VERSION,
        "medium": vehicle.medium,
        "gravity": vehicle.gravity,
        **_nested(values),
        "thrusters": thrusters,
        "stddev": _nested(stddev),
    }


def from_dict(content: Any) -> Vehicle:
    """The inverse of `as_dict`. Version 1 holds a bare body."""
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        found = content.get("format") if isinstance(content, dict) else None
        raise InvalidValueError("it is not an estimate file: format", found, f"must be {FORMAT!r}")
    if (version := content.get("version")) not in (1, VERSION):
        requirement = f"must be 1 or {VERSION}, which this release reads"
        raise InvalidValueError("its format version", version, requirement)
    needed = _BODY if version == 1 else (*_BODY, "medium", "gravity", "thrusters")
    if missing := [key for key in needed if key not in content]:
        raise InvalidValueError(f"it lacks {missing[0]}, and", sorted(content), "has other keys")
    body = Body(*(content[key] for key in _BODY))
    if version == 1:
        return Vehicle(body)
    flat = _flattened(content)
    values = {name: flat[key] for name, key in _KEYS.items() if key in flat}
    gravity = as_array("gravity", content["gravity"], 1)[0]
    thrusters, stddev = _thrusters(content["thrusters"]), _stddev(content.get("stddev"))
    return Vehicle(body, gravity, content["medium"], thrusters, values, stddev)


def as_parameters(vehicle: Vehicle) -> dict[str, Any]:
    """What a vehicle file can say of this vehicle. Delay and outside wrenches are not among it."""
    values = vehicle.values
    found = {name: getattr(vehicle, name) for name in (*_BODY, "gravity")}
    if vehicle.medium != "vacuum":
        found["medium"] = vehicle.medium
        found |= {name: values[name] for name in ("drag.linear", "drag.quadratic")}
    if vehicle.medium == "water":
        lift = float(values["buoyancy"][0])
        found |= {"added_mass": np.maximum(values["added_mass"], 0.0), "buoyancy": lift}
        found["center_of_buoyancy"] = values["buoyancy_moment"] / (lift or inf)
    for name, numbers in vehicle.thrusters.arguments().items():
        found["thrusters." + name.replace("curve_", "curve.")] = numbers
    if (vehicle.gains != 1.0).any():
        found["thrusters.gains"] = vehicle.gains
    if vehicle.lag:
        found["thrusters.lag"] = vehicle.lag
    return {name: np.asarray(value).tolist() for name, value in found.items()}


def _thrusters(content: Any) -> Thrusters:
    try:
        unbounded = {"min": -inf, "max": inf}
        lists = {
            name: [unbounded[name] if number is None else number for number in numbers]
            for name, numbers in content.items()
        }
        return Thrusters(**lists)
    except (AttributeError, KeyError, TypeError):
        raise InvalidValueError("thrusters", content, "must hold lists of numbers") from None


def _stddev(content: Any) -> dict[str, Array]:
    flat = _flattened(content) if isinstance(content, dict) else {}
    flat.pop("delay", None)
    names = {key: name for name, key in _KEYS.items()}
    try:
        return {names.get(key, key): np.array(v, float, ndmin=1) for key, v in flat.items()}
    except (TypeError, ValueError):
        raise InvalidValueError("stddev", content, "must hold numbers") from None


def _nested(values: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for name, value in values.items():
        group, _, key = name.rpartition(".")
        single = np.size(value) == 1 and name != GAINS
        plain = np.asarray(value).item() if single else np.asarray(value).tolist()
        (nested.setdefault(group, {}) if group else nested)[key] = plain
    return nested


def _flattened(content: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in content.items():
        inner = value if isinstance(value, dict) else {"": value}
        flat |= {f"{key}.{name}".rstrip("."): each for name, each in inner.items()}
    return flat
