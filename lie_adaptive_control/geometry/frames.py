"""Other conventions for axes and twists, converted to REP 103 axes and body twists.

Like the rotations they build on, these functions accept arrays as components.
"""

from math import sqrt

from ..arrays import Vector
from . import se3, so3
from .se3 import Pose, State

# A mixed twist has its angular half in the body frame and its linear half in the world's.
TWIST_FRAMES = ("body", "world", "mixed")
AXES = ("enu", "ned")

_ENU_FROM_NED = (sqrt(0.5), sqrt(0.5), 0.0, 0.0)
_FRD_FROM_FLU = (1.0, 0.0, 0.0, 0.0)


def swap_body_axes(vector: Vector) -> se3.Twist:
    """Convert a body twist or wrench between FRD and FLU, in either direction."""
    a, b, c, d, e, f = vector
    return (a, -b, -c, d, -e, -f)


def swap_world_axes(vector: Vector) -> so3.Vector3:
    """Convert a world vector between NED and ENU, in either direction."""
    x, y, z = vector
    return (y, x, -z)


def swap_axes(state: State) -> State:
    """Convert a state between NED/FRD and ENU/FLU, in either direction."""
    (position, quaternion), twist = state
    quaternion = so3.multiply(so3.multiply(_ENU_FROM_NED, quaternion), _FRD_FROM_FLU)
    return State(Pose(swap_world_axes(position), quaternion), swap_body_axes(twist))


def to_standard(state: State, twist_frame: str, axes: str) -> State:
    """Return the state in ENU/FLU axes with a body twist."""
    if twist_frame != "body":
        twist = se3.rotate_twist(so3.conjugate(state.pose.quaternion_xyzw), state.twist)
        angular = twist[:3] if twist_frame == "world" else state.twist[:3]
        state = State(state.pose, (*angular, *twist[3:]))
    return swap_axes(state) if axes == "ned" else state
