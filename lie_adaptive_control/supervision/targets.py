"""Goals and trajectories in the vehicle's own axes, checked and turned into references."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, as_array
from ..errors import InvalidValueError
from ..geometry import Pose, State, frames, so3
from ..reference import MotionLimits, Reference, Waypoints, hold
from .intake import FARTHEST


def in_axes(state: State, axes: str) -> State:
    """Convert between our axes and the vehicle's, in either direction."""
    return frames.to_standard(state, "body", axes)


def plain(state: State) -> State:
    """`state` as tuples of floats, which need not be finite."""
    try:
        (position, quaternion), twist = state
        parts = [tuple(map(float, part)) for part in (position, quaternion, twist)]
    except (TypeError, ValueError):
        parts = []
    if list(map(len, parts)) != [3, 4, 6]:
        requirement = "must have a position of 3, a quaternion of 4 and a twist of 6 numbers"
        raise InvalidValueError("the state", state, requirement)
    return State(Pose(*parts[:2]), parts[2])


def goal(pose: Pose, axes: str) -> Reference:
    """Hold the pose."""
    return hold(_checked(pose, axes))


def trajectory(
    times: Array,
    poses: Sequence[Pose],
    velocities: Array | None,
    accelerations: Array | None,
    axes: str,
    now: float,
    limits: MotionLimits,
) -> Reference:
    """Pass through the poses. A single one is a goal, which is reached no sooner than its time."""
    checked = [_checked(pose, axes) for pose in poses]
    if len(checked) == 1:
        return hold(checked[0], as_array("the trajectory's time", times, 1)[0])
    rates = [_in_world(rows, axes) for rows in (velocities, accelerations)]
    waypoints = Waypoints(times, checked, rates[0], rates[1], limits)
    if times[-1] <= now:
        ago = round(now - times[-1], 3)
        raise InvalidValueError("the trajectory's end", f"{ago} s ago", "must not be in the past")
    return waypoints


def _checked(pose: Pose, axes: str) -> Pose:
    position = as_array("the position", pose[0], 3)
    if np.abs(position).max() > FARTHEST:
        raise InvalidValueError("the position", position, f"must be within {FARTHEST:g} m")
    quaternion = so3.normalized(as_array("the quaternion", pose[1], 4).tolist())
    return in_axes(State(Pose(tuple(position.tolist()), quaternion)), axes).pose


def _in_world(rows: Array | None, axes: str) -> Array | None:
    if rows is None or axes != "ned" or np.shape(rows)[1:] != (6,):
        return rows
    columns = np.transpose(rows)
    return np.transpose(frames.swap_world_axes(columns[:3]) + frames.swap_world_axes(columns[3:]))
