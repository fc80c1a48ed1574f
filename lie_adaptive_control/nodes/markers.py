"""The topic `markers`, for RViz: the body, its reference, its thrusts and its inertia."""

from math import inf

import numpy as np
from geometry_msgs.msg import Point
from rclpy.node import Node
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ..arrays import Array, Vector
from ..control.guidance import Step
from ..geometry import Pose, State, se3
from ..model import Body, Thrusters
from ..model.body import second_moment
from . import messages

_PERIOD = 0.1
_ORANGE, _PURPLE, _BLUE = (0.84, 0.37, 0.0, 1.0), (0.8, 0.47, 0.65, 1.0), (0.34, 0.7, 0.91, 0.4)
_FRD_FROM_FLU = np.array([1.0, -1.0, -1.0])


class Markers:
    """Ten messages a second, and only while someone listens. Sizes follow that of the body."""

    def __init__(self, node: Node, axes: str) -> None:
        self._publisher = node.create_publisher(MarkerArray, "markers", 1)
        self._axes = axes
        self._signs = _FRD_FROM_FLU if axes == "ned" else np.ones(3)
        self._published_at = -inf
        self._largest: dict[str, float] = {}
        self._made: dict[tuple[str, int], Marker] = {}

    def update(
        self, step: Step, body: Body, thrusters: Thrusters, thrusts: Vector, frame: str, now: float
    ) -> None:
        """Show a step. `frame` is the odometry's, and `now` is real time, s."""
        if now < self._published_at + _PERIOD:
            return
        self._published_at = now
        if not self._publisher.get_subscription_count():
            return
        pose, size = step.state.pose, 3.0 * body.gyration_radius
        self._triad("body", pose, size, 1.0)
        self._triad("reference", step.wanted.pose, size, 0.35)
        self._ellipsoid(pose, body)
        if len(thrusters.positions):
            forces = np.asarray(thrusts)[:, None] * thrusters.directions
            self._arrows("thrust", pose, thrusters.positions, forces, size, _ORANGE)
        else:
            torque, force = np.reshape(step.wrench, (2, 1, 3))
            self._arrows("force", pose, np.zeros((1, 3)), force, size, _ORANGE)
            self._arrows("torque", pose, np.zeros((1, 3)), torque, size, _PURPLE)
        # The stamps stay zero, which RViz takes as the present, whichever clock it is on.
        for marker in self._made.values():
            marker.header.frame_id = frame
        self._publisher.publish(MarkerArray(markers=list(self._made.values())))

    def _marker(self, name: str, index: int, kind: int, pose: Pose, color: Vector) -> Marker:
        if (name, index) not in self._made:
            self._made[name, index] = Marker(ns=name, id=index, type=kind, color=_color(color))
        marker = self._made[name, index]
        messages.fill_pose(marker.pose, messages.in_axes(State(pose), self._axes).pose)
        return marker

    def _triad(self, name: str, pose: Pose, size: float, opacity: float) -> None:
        """The vehicle's own x, y and z axis, in red, green and blue."""
        marker = self._marker(name, 0, Marker.LINE_LIST, pose, (1.0, 1.0, 1.0, opacity))
        marker.scale.x = 0.04 * size
        marker.points = [_point(end * axis) for axis in np.eye(3) for end in (0.0, size)]
        marker.colors = marker.colors or [_color([*x, opacity]) for x in np.eye(3).repeat(2, 0)]

    def _ellipsoid(self, pose: Pose, body: Body) -> None:
        """The solid ellipsoid that has the body's mass, centre of mass and inertia."""
        moments, turn = np.linalg.eigh(second_moment(body.inertia_matrix))
        turn = Rotation.from_matrix(turn * np.linalg.det(turn)).as_quat()
        placed = se3.compose(pose, Pose(tuple(body.center_of_mass), tuple(turn)))
        scale = self._marker("inertia", 0, Marker.SPHERE, placed, _BLUE).scale
        widths = 2.0 * np.sqrt(5.0 * np.maximum(moments, 1e-6 * moments[-1]) / body.mass)
        scale.x, scale.y, scale.z = widths.tolist()

    def _arrows(
        self, name: str, pose: Pose, starts: Array, vectors: Array, size: float, color: Vector
    ) -> None:
        """The longest so far has the length `size`."""
        largest = max(self._largest.get(name, 1e-12), np.linalg.norm(vectors, axis=1).max())
        self._largest[name] = largest
        for index, (start, vector) in enumerate(zip(starts, vectors * (size / largest))):
            marker = self._marker(name, index, Marker.ARROW, pose, color)
            marker.points = [_point(self._signs * each) for each in (start, start + vector)]
            marker.scale.x, marker.scale.y = 0.03 * size, 0.07 * size


def _point(vector: Array) -> Point:
    x, y, z = vector.tolist()
    return Point(x=x, y=y, z=z)


def _color(parts: Vector) -> ColorRGBA:
    r, g, b, a = map(float, parts)
    return ColorRGBA(r=r, g=g, b=b, a=a)
