"""Drag that acts above or below the origin, as that of rotors does, and so tips the body."""

import numpy as np

from ..term import Term, halves, rates

# Strong drag takes a speed away at this rate, 1/s.
_RATE = 3.0
# The torque about x follows the speed along y, and that about y the speed along x.
_BASIS = np.zeros((2, 6, 6))
_BASIS[0, 0, 4], _BASIS[1, 1, 3] = 1.0, -1.0

TERMS = [
    Term(
        name="tipping",
        labels=("roll", "pitch"),
        units=("N s",) * 2,
        wrench=lambda gravity: {rates: _BASIS},
        size=lambda diagonal: np.full(2, _RATE * np.sqrt(np.prod(halves(diagonal)))),
        media=("air", "water"),
        optional=(slice(0, 2),),
        rare=True,
    )
]
