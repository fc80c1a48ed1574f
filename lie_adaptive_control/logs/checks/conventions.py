"""Conventions that only the forces can show, and the state of the body from that of a sensor."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ...geometry import Pose, State, frames, so3
from ...model import Flight, Vehicle, kinematics
from ...settings import ZERO3
from .forces import unexplained_force

# Another reading has to leave less than this share of what the given one leaves unexplained.
_BETTER = 0.6


def in_body_terms(
    flight: Flight, vehicle: Vehicle, given: Mapping[str, Any], warnings: list[str]
) -> Flight:
    """The flight of the body's origin in ENU/FLU, under the reading in which it follows its forces.

    Its states come in the axes of the file. Thrusts are the same in any axes, so they show NED
    states. Without positions, nothing else shows the frame of a velocity.
    """
    frames_, axes = {"": flight}, {"": given.get("axes") == "ned"}
    if flight.positions is None:
        is_body = given.get("odom_twist_frame", "body") == "body"
        frame = "world frame (--twist-frame mixed)" if is_body else "body frame"
        frames_[f"the linear velocity to be in the {frame}"] = _turned(flight, is_body)
    if flight.thrusts is not None:
        other = "ENU and FLU (--axes enu)" if axes[""] else "NED and FRD (--axes ned)"
        axes[f"the axes to be {other}"] = not axes[""]
    mount = kinematics.sensor_mount(
        *(given.get(f"odom_sensor_{name}", ZERO3) for name in ("position", "rotation"))
    )

    def read(frame: str, axis: str) -> Flight:
        return _at_origin(swapped(frames_[frame]) if axes[axis] else frames_[frame], mount)

    readings = list(product(frames_, axes))
    if len(readings) == 1:
        return read("", "")
    thrusters, in_water = vehicle.thrusters, vehicle.medium == "water"
    left = {each: unexplained_force(read(*each), thrusters, in_water) for each in readings}
    frame, axis = min(left, key=left.__getitem__)
    # Each departure from what was given has to earn its place.
    frame = frame if left[frame, axis] < _BETTER * left["", axis] else ""
    axis = axis if left[frame, axis] < _BETTER * left[frame, ""] else ""
    if frame or axis:
        both = " and ".join(filter(None, [frame, axis]))
        warnings.append(f"Took {both}, as only then does the motion follow the forces.")
    rivals = [left[each, axis] for each in frames_ if each != frame]
    is_open = "odom_twist_frame" not in given and _frames_differ(flight)
    if is_open and any(left[frame, axis] > _BETTER * rival for rival in rivals):
        warnings.append(
            "Neither positions nor forces show the frame of the linear velocity. Took it to be the "
            "body's; give --twist-frame body, or mixed if it is the world's."
        )
    return read(frame, axis)


def swapped(flight: Flight) -> Flight:
    """With its states converted between NED/FRD and ENU/FLU. The commands stay."""
    return _converted(flight, frames.swap_axes)


def _frames_differ(flight: Flight) -> bool:
    """Whether the body is ever turned by more than 5 degrees from the world's axes."""
    return bool(np.abs(flight.quaternions_xyzw[:, 3]).min() < 0.999)


def _turned(flight: Flight, into_body: bool) -> Flight:
    def turn(state: State) -> State:
        attitude = state.pose.quaternion_xyzw
        rotation = so3.conjugate(attitude) if into_body else attitude
        return State(state.pose, (*state.twist[:3], *so3.rotate(rotation, state.twist[3:])))

    return _converted(flight, turn)


def _at_origin(flight: Flight, mount: Pose) -> Flight:
    if mount == Pose():
        return flight
    if flight.twists is None or flight.measured[6]:
        return _converted(flight, lambda state: kinematics.from_sensor(state, mount))
    # The sensor's velocity holds the body's turning, which only the attitudes tell here.
    steps = kinematics.increments(np.zeros((len(flight), 3)), flight.quaternions_xyzw)
    turning = kinematics.twists_from_poses(flight.times, steps)[:, :3]
    moved = _at_origin(replace(flight, twists=np.hstack([turning, flight.twists[:, 3:]])), mount)
    assert moved.twists is not None
    return replace(moved, twists=np.hstack([flight.twists[:, :3], moved.twists[:, 3:]]))


def _converted(flight: Flight, convert: Callable[[State], State]) -> Flight:
    positions, twists = flight.positions, flight.twists
    zeros = np.zeros((6, len(flight)))
    pose = Pose(zeros[:3] if positions is None else positions.T, flight.quaternions_xyzw.T)
    (position, quaternion), twist = convert(State(pose, zeros if twists is None else twists.T))
    return replace(
        flight,
        positions=None if positions is None else np.transpose(position),
        quaternions_xyzw=np.transpose(quaternion),
        twists=None if twists is None else np.transpose(twist),
    )
