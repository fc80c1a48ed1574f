"""The water that moves along: a diagonal added to J, with its Coriolis and Munk wrench."""

import numpy as np

from ..term import AXES, EACH_AXIS, Term, coriolis, halves, products

_CORIOLIS = coriolis(EACH_AXIS)

TERMS = [
    Term(
        name="added_mass",
        labels=AXES,
        units=("kg m^2",) * 3 + ("kg",) * 3,
        wrench=lambda gravity: {products: _CORIOLIS},
        inertia=EACH_AXIS,
        size=lambda diagonal: np.repeat(halves(diagonal), 3),
        media=("water",),
    )
]
