"""Buoyancy: a force B straight up at the point r, linear in `B` and in the moment `B r`."""

import numpy as np

from ...arrays import Array
from ..body import INERTIA_BASIS
from ..term import Term, attitude, halves, upward

# It acts as a point mass does under a gravity of -1.
_LIFT = upward(INERTIA_BASIS[:4, :, 3:])
# The natural size is that of the weight on Earth, m/s².
_ACCELERATION = 10.0


def _moment_size(diagonal: Array) -> Array:
    return np.full(3, _ACCELERATION * np.sqrt(np.prod(halves(diagonal))))


TERMS = [
    Term(
        name="buoyancy",
        labels=("",),
        units=("N",),
        wrench=lambda gravity: {attitude: _LIFT[:1]},
        size=lambda diagonal: np.full(1, _ACCELERATION * halves(diagonal)[1]),
        media=("water",),
    ),
    Term(
        name="buoyancy_moment",
        labels=("x", "y", "z"),
        units=("N m",) * 3,
        wrench=lambda gravity: {attitude: _LIFT[1:]},
        size=_moment_size,
        media=("water",),
    ),
]
