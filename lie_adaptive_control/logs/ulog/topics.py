"""What PX4's topics and parameters say about a flight. PX4's axes are NED and FRD."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InvalidValueError, LogError
from ...model.thrusters import MOST_THRUSTERS, Thrusters
from ..options import ReadOptions
from ..recording import (
    ANGULAR,
    LINEAR,
    NO_STAMP,
    POSITION,
    QUATERNION,
    Recording,
    Stream,
    Timeline,
    thrust_names,
)
from ..repair.stamps import SECOND, typical_step

Topics = dict[str, Mapping[str, Array]]
Parameters = Mapping[str, Any]
ATTITUDE, PLACE, RATES = "vehicle_attitude", "vehicle_local_position", "vehicle_angular_velocity"
MOTORS, OUTPUTS, LANDED = "actuator_motors", "actuator_outputs", "vehicle_land_detected"
TOPICS = (ATTITUDE, PLACE, RATES, MOTORS, OUTPUTS, LANDED)

# A multirotor's torques change at up to some 20 Hz, so slower samples of them alias.
_LEAST_RATE = 45.0
# The land detector is this late, s, in both directions.
_NEAR_GROUND = 1.0
_WINGED = {1, *range(19, 26)}  # Values of MAV_TYPE.
_COUNTS = range(1, MOST_THRUSTERS + 1)
_DEFAULT_THRUST, _FLU = 6.5, np.array([1.0, -1.0, -1.0])


def to_recording(
    topics: Topics, parameters: Parameters, options: ReadOptions, warnings: list[str]
) -> Recording:
    """The thrusters are those of the vehicle file, or else those of the log's parameters."""
    parameters = {k: v for k, v in parameters.items() if isinstance(v, int | float)}
    try:
        return _recording(topics, parameters, options, warnings)
    except KeyError as error:
        raise LogError(f"the log lacks the field {error}; it may be damaged") from None


def _recording(
    topics: Topics, parameters: Parameters, options: ReadOptions, warnings: list[str]
) -> Recording:
    for needed in ([ATTITUDE], [PLACE], [MOTORS, OUTPUTS]):
        if not any(name in topics for name in needed):
            raise LogError(" ".join([f"the log has no {' or '.join(needed)}.", *warnings]))
    _check_flown(topics)
    if parameters.get("MAV_TYPE") in _WINGED:
        warnings.append("The vehicle has wings, whose forces are not modelled; use only its hover.")
    vehicle: dict[str, Any] = {"medium": "air", "gravity": 9.81}
    readings, thrusters = [], options.thrusters
    causes = []
    try:
        states = _states(topics, warnings)
    except LogError as error:
        causes.append(str(error))
    if thrusters.takes_wrench and parameters.get("CA_ROTOR_COUNT") not in _COUNTS:
        causes.append(
            "nothing says where the rotors are, as the parameters CA_ROTOR* of PX4 1.13 and later "
            "are absent; give them with --vehicle"
        )
    if causes:
        raise LogError("; and ".join(causes))
    if thrusters.takes_wrench:
        vehicle |= _geometry(parameters, thrusters, warnings)
        thrusters = _thrusters(vehicle)
        readings.append(f"Took the {thrusters.count} rotors from the parameters CA_ROTOR*.")
    name, commands, unit = _motors(topics, parameters, thrusters, options, warnings)
    sent = _as_held(topics[name], states, name, warnings)
    commands[_on_ground(topics, sent, commands, readings)] = np.nan
    if np.isnan(commands).any(axis=1).all():
        raise LogError(f"the vehicle is never in the air for more than {2 * _NEAR_GROUND:g} s")
    streams = [*states, _stream(sent, commands, thrust_names(thrusters.count))]
    conventions = {
        "axes": "ned",
        "twist_frame": "mixed",
        "command_unit": unit,
        "thrusters": thrusters,
    }
    source = f"PX4's estimated state, thrusts from {name}"
    return Recording(streams, source, readings, conventions, vehicle)


def _check_flown(topics: Topics) -> None:
    if LANDED in topics and np.all(topics[LANDED]["landed"]):
        raise LogError(f"the vehicle never left the ground, as {LANDED} says throughout")
    motors = topics.get(MOTORS) or topics[OUTPUTS]
    columns = [values for key, values in motors.items() if key.startswith(("control[", "output["))]
    if not any((np.abs(np.diff(column)) > 0).any() for column in columns):
        raise LogError("the motors never ran: no command in the log changes")


def _geometry(parameters: Parameters, own: Thrusters, warnings: list[str]) -> dict[str, Any]:
    """A rotor's force is `CT a`, and its moment `CT (p × a - KM a)`.

    The curve or the largest thrust of the vehicle file, `own`, stands in for `CT`.
    """
    count = parameters["CA_ROTOR_COUNT"]

    def each(*keys: str) -> Array:
        return np.array([[parameters[f"CA_ROTOR{i}_{k}"] for k in keys] for i in range(int(count))])

    largest = each("CT").ravel()
    if np.isfinite(own.max).all():
        largest[:] = own.max[0]
    elif (largest == _DEFAULT_THRUST).all():
        warnings.append(
            f"CA_ROTORn_CT is at its default of {_DEFAULT_THRUST} N, and mass and inertia scale "
            "with it. With --mass and --mass-is-weighed, the thrust is found instead."
        )
    reversible = int(parameters.get("CA_R_REV", 0)) >> np.arange(len(largest)) & 1
    found = {
        "positions": each("PX", "PY", "PZ") * _FLU,
        "directions": each("AX", "AY", "AZ") * _FLU,
        "torque_ratios": -each("KM"),
        "min": -largest * reversible,
        "max": largest,
        "curve_commands": own.curve_commands,
        "curve_thrusts": own.curve_thrusts,
    }
    return {f"thrusters_{key}": (value.ravel() + 0.0).tolist() for key, value in found.items()}


def _thrusters(vehicle: Mapping[str, Any]) -> Thrusters:
    given = {key[10:]: value for key, value in vehicle.items() if key.startswith("thrusters_")}
    try:
        return Thrusters(**given)
    except InvalidValueError as error:
        raise LogError(f"CA_ROTOR* are of no use ({error}); give --vehicle") from None


def _motors(
    topics: Topics,
    parameters: Parameters,
    thrusters: Thrusters,
    options: ReadOptions,
    warnings: list[str],
) -> tuple[str, Array, str]:
    """The topic, its commands, and their unit. A curve is over that topic's own values."""
    curve, count = thrusters.curve_commands, thrusters.count
    by_curve = len(curve) and options.command_unit != "N"
    wants_outputs = by_curve and np.abs(curve).max() > 1.0
    name = OUTPUTS if MOTORS not in topics or (wants_outputs and OUTPUTS in topics) else MOTORS
    # From 1.13 on, any output may be given the function of any motor, from 101.
    functions = {parameters.get(f"PWM_MAIN_FUNC{i + 1}"): i for i in range(16)}
    is_assigned = any(key.startswith(("PWM_MAIN_FUNC", "PWM_AUX_FUNC")) for key in parameters)
    if name == OUTPUTS and is_assigned and any(101 + i not in functions for i in range(count)):
        raise LogError(
            f"the {count} motors are not all on the MAIN outputs, so their place in {OUTPUTS} is "
            f"unknown; give thrusters.curve over the 0 to 1 of {MOTORS}"
        )
    keys = [
        f"control[{i}]" if name == MOTORS else f"output[{functions.get(101 + i, i)}]"
        for i in range(count)
    ]
    commands = _columns(topics[name], [key for key in keys if key in topics[name]])
    more = name == MOTORS and np.isfinite(topics[name].get(f"control[{count}]", np.nan)).any()
    if commands.shape[1] < count or np.isnan(commands).all(axis=0).any() or more:
        raise LogError(f"{name} does not drive the {count} thrusters that the vehicle has")
    if name == MOTORS:
        commands = np.nan_to_num(commands)  # PX4 stops a motor with NaN.
    if by_curve:
        return name, commands, "curve"
    if not np.isfinite(thrusters.max).all():
        raise LogError(
            f"{name} is not in newtons; give thrusters.max or thrusters.curve in the vehicle file"
        )
    if name == OUTPUTS:
        low, high = (
            parameters.get(f"PWM_MAIN_{end}", parameters.get(f"PWM_{end}", usual))
            for end, usual in (("MIN", 1000), ("MAX", 2000))
        )
        signal, bend = (
            np.clip((commands - low) / (high - low), 0, 1),
            parameters.get("THR_MDL_FAC", 0),
        )
        commands = bend * signal**2 + (1.0 - bend) * signal
    if not parameters.get("THR_MDL_FAC"):
        warnings.append(
            "Took thrust to be proportional to the command, as THR_MDL_FAC does. A real rotor's is "
            "steeper, which makes the inertia too small; give thrusters.curve in a vehicle file."
        )
    return name, commands * thrusters.max, "N"


def _states(topics: Topics, warnings: list[str]) -> list[Stream]:
    attitude, place = topics[ATTITUDE], topics[PLACE]
    turns = _columns(attitude, ["q[1]", "q[2]", "q[3]", "q[0]"])
    streams = [_stream(_stamps(attitude), turns, QUATERNION)]
    if RATES in topics:
        rates = _columns(topics[RATES], ["xyz[0]", "xyz[1]", "xyz[2]"])
        streams.append(_stream(_stamps(topics[RATES]), rates, ANGULAR))
    elif "rollspeed" in attitude:  # Before 1.10.
        rates = _columns(attitude, ["rollspeed", "pitchspeed", "yawspeed"])
        streams = [_stream(_stamps(attitude), np.hstack([turns, rates]), QUATERNION + ANGULAR)]
    for names, flag in ((POSITION, "xy_valid"), (LINEAR, "v_xy_valid")):
        valid = np.broadcast_to(place.get(flag, 1), len(place["x"])) != 0
        if valid.mean() > 0.5:
            streams.append(_stream(_stamps(place)[valid], _columns(place, names)[valid], names))
        else:
            warnings.append(f"Left out {', '.join(names)}, as {flag} of {PLACE} is mostly false.")
    if len(streams) == 1 + (RATES in topics):
        raise LogError(f"PX4 knew neither its position nor its velocity, as {PLACE} says")
    return streams


def _as_held(
    motors: Mapping[str, Array], states: list[Stream], name: str, warnings: list[str]
) -> Array:
    """The log holds samples of commands that change faster, so each stands for both its sides."""
    stamps = _stamps(motors, "timestamp")
    step = typical_step(stamps)
    if step * _LEAST_RATE > SECOND:
        warnings.insert(
            0,
            f"The motors were logged at {SECOND / step:.0f} Hz, which is too slow for the inertia. "
            "Add System identification (8) to SDLOG_PROFILE, or list "
            f"{name} in etc/logging/logger_topics.txt on the SD card, and fly again.",
        )
    fastest = min(typical_step(stream.timeline.stamps) for stream in states)
    return np.where(stamps == NO_STAMP, stamps, stamps - round(0.5 * max(step - fastest, 0.0)))


def _on_ground(topics: Topics, stamps: Array, commands: Array, readings: list[str]) -> Array:
    """Mark the times at which the ground may carry some of the weight."""
    times, down = np.maximum.accumulate(stamps), np.asarray(~commands.any(axis=1))
    if detector := topics.get(LANDED):
        times = np.maximum.accumulate(_stamps(detector))
        down = (detector["landed"] != 0) | (detector.get("ground_contact", 0) != 0)
    near = np.zeros(len(stamps), dtype=bool)
    for shift in np.linspace(-_NEAR_GROUND, _NEAR_GROUND, 9) * SECOND:
        near |= down[np.maximum(np.searchsorted(times, stamps + int(shift), "right") - 1, 0)]
    if near.any():
        readings.append(f"Left out the {100 * near.mean():.0f} % of the log on or near the ground.")
    return near


def _stamps(topic: Mapping[str, Array], key: str = "timestamp_sample") -> Array:
    """When the sensors were read, or else when the message was made, in nanoseconds."""
    micros = topic[key] if key in topic and np.all(topic[key]) else topic["timestamp"]
    known = (micros >= 0) & (micros < 4e15)
    return np.where(known, np.where(known, micros, 0).astype(np.int64) * 1000, NO_STAMP)


def _columns(topic: Mapping[str, Array], keys: Sequence[str]) -> Array:
    return np.array([topic[key] for key in keys], dtype=float).reshape(len(keys), -1).T.copy()


def _stream(stamps: Array, values: Array, names: tuple[str, ...]) -> Stream:
    """Each topic is in the order of time, which is all that its places have to show."""
    rows = np.arange(len(stamps))
    return Stream(Timeline(stamps, None, np.maximum.accumulate(stamps), rows), values, names)
