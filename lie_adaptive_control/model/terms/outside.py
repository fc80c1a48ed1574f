"""Steady outside wrenches: wind or a tether in the world frame, and trim in the body frame."""

import numpy as np

from ...arrays import Array
from ..term import Feature, Term, attitude, constant, halves

# The natural size is that of this acceleration, m/s² or rad/s².
_ACCELERATION = 10.0
# A force along z looks like weight, so it enters the model apart from the other two.
_LEVEL_AND_VERTICAL = (slice(0, 2), slice(2, 3))

_IN_WORLD = np.concatenate([np.zeros((3, 3, 9)), np.eye(9).reshape(3, 3, 9)], axis=1)
_IN_BODY = np.eye(6)[:, :, None]


def _steady(name: str, feature: Feature, basis: Array, is_force: bool) -> Term:
    return Term(
        name=f"disturbance.{name}",
        labels=("x", "y", "z"),
        units=("N" if is_force else "N m",) * 3,
        wrench=lambda gravity: {feature: basis},
        size=lambda diagonal: np.full(3, _ACCELERATION * halves(diagonal)[is_force]),
        optional=_LEVEL_AND_VERTICAL if is_force else (slice(0, 3),),
        rare=True,
    )


TERMS = [
    _steady("world_force", attitude, _IN_WORLD, True),
    _steady("body_force", constant, _IN_BODY[3:], True),
    _steady("body_torque", constant, _IN_BODY[:3], False),
]
