"""The pose, twist and acceleration wanted at time t."""

from .base import Reference, Shifted
from .levelling import Levelling
from .quintic import Knot
from .shapes import ConstantTwist, FigureEight, hold
from .transition import Braking, MotionLimits, Transition
from .waypoints import Waypoints

__all__ = [
    "Braking",
    "ConstantTwist",
    "FigureEight",
    "Knot",
    "Levelling",
    "MotionLimits",
    "Reference",
    "Shifted",
    "Transition",
    "Waypoints",
    "hold",
]
