"""Goals and trajectories, from their messages to references."""

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import MultiDOFJointTrajectory

from ..arrays import Array
from ..errors import InvalidValueError
from ..reference import MotionLimits, Reference
from ..supervision import targets
from ..supervision.timeline import SECOND, Timeline
from . import messages

# A stamp this far from the odometry's comes from another clock, s.
_OTHER_CLOCK = 1e6


def _check_frame(given: str, odom_frame: str) -> None:
    """There is no tf here, so a target has to be in the odometry's frame, or name none."""
    if given and given.lstrip("/") != odom_frame.lstrip("/"):
        raise InvalidValueError("frame_id", given, f"must be odom's frame, {odom_frame!r}")


def goal(message: PoseStamped, odom_frame: str, axes: str) -> Reference:
    """Hold the pose."""
    _check_frame(message.header.frame_id, odom_frame)
    return targets.goal(messages.pose_of(message.pose.position, message.pose.orientation), axes)


def trajectory(
    data: bytes, odom_frame: str, axes: str, timeline: Timeline, limits: MotionLimits
) -> Reference:
    """Pass through the points of a serialized message."""
    message = deserialize_message(data, MultiDOFJointTrajectory)
    _check_frame(message.header.frame_id, odom_frame)
    points = message.points
    if not points:
        raise InvalidValueError("the trajectory", [], "is empty, but must have a point")
    for point in points:
        if len(point.transforms) != 1:
            raise InvalidValueError("each point", len(point.transforms), "must have one transform")
    transforms = [point.transforms[0] for point in points]
    poses = [messages.pose_of(each.translation, each.rotation) for each in transforms]
    stamp = messages.nanoseconds(message.header.stamp)
    start = timeline.seconds(stamp)
    if not stamp or abs(start - timeline.time) > _OTHER_CLOCK:
        start = timeline.time
    offsets = [messages.nanoseconds(point.time_from_start) for point in points]
    times = start + np.array(offsets) / SECOND
    velocities = _rates([point.velocities for point in points])
    accelerations = _rates([point.accelerations for point in points])
    return targets.trajectory(times, poses, velocities, accelerations, axes, timeline.time, limits)


def _rates(twists: list[list[Twist]]) -> Array | None:
    """World-frame rows `[angular, linear]`. None unless all points have one, and not all zero."""
    if not all(twists):
        return None
    rows = np.array([messages.six(each[0].angular, each[0].linear) for each in twists])
    return rows if rows.any() else None
