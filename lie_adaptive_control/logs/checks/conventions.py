"""Conventions that only the forces can show, and the state of the body from that of a sensor."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...geometry import Pose, State, frames, so3
from ...model import Flight, kinematics
from ...model.thrusters import Thrusters
from .forces import unexplained_force

# Another reading has to leave less than this share of what the given one leaves unexplained.
_BETTER = 0.6


def in_body_terms(
    flight: Flight,
    thrusters: Thrusters,
    mount: Pose,
    may_be_ned: bool,
    may_be_world: bool,
    warnings: list[str],
) -> Flight:
    """The flight of the body's origin, under the reading in which it follows its forces.

    Thrusts are the same in any axes, so they show NED states. Without positions, nothing else shows
    whether a velocity is in the world frame.
    """
    readings = {"": flight}
    if may_be_world and flight.positions is None:
        readings["the linear velocity to be in the world frame (--twist-frame mixed)"] = _turned(
            flight
        )
    if may_be_ned and flight.thrusts is not None:
        for words, each in list(readings.items()):
            both = " and ".join(filter(None, [words, "the axes to be NED and FRD (--axes ned)"]))
            readings[both] = _converted(each, frames.swap_axes)
    readings = {words: _at_origin(each, mount) for words, each in readings.items()}
    if len(readings) == 1:
        return readings[""]
    left = {words: unexplained_force(each, thrusters) for words, each in readings.items()}
    best = min(left, key=left.__getitem__)
    if left[best] < _BETTER * left[""]:
        warnings.append(f"Took {best}, as only then does the motion follow the forces.")
        return readings[best]
    rivals = [words for words in left if "world" in words and left[""] > _BETTER * left[words]]
    if rivals and np.abs(flight.quaternions_xyzw[:, 3]).min() < 0.99:
        warnings.append(
            "Neither positions nor forces show the frame of the linear velocity. Took it to be the "
            "body's; give --twist-frame body, or mixed if it is the world's."
        )
    return readings[""]


def _turned(flight: Flight) -> Flight:
    def turn(state: State) -> State:
        back = so3.conjugate(state.pose.quaternion_xyzw)
        return State(state.pose, (*state.twist[:3], *so3.rotate(back, state.twist[3:])))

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
