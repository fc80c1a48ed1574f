"""The rigid body: `ad(ζ)ᵀ J ζ` and the weight, linear in `m`, `m c` and the origin's inertia."""

import numpy as np

from ...arrays import Array
from ..body import INERTIA_BASIS, PARAMETER_NAMES
from ..term import Feature, Term, attitude, coriolis, halves, products, upward

_CORIOLIS, _WEIGHT = coriolis(INERTIA_BASIS), upward(-INERTIA_BASIS[:, :, 3:])


def _wrench(gravity: float) -> dict[Feature, Array]:
    return {products: _CORIOLIS, attitude: gravity * _WEIGHT}


def _size(diagonal: Array) -> Array:
    moment, mass = halves(diagonal)
    return np.repeat([mass, np.sqrt(mass * moment), moment], [1, 3, 6])


TERMS = [
    Term(
        name="rigid_body",
        labels=PARAMETER_NAMES,
        units=("kg",) + ("kg m",) * 3 + ("kg m^2",) * 6,
        wrench=_wrench,
        inertia=INERTIA_BASIS,
        size=_size,
    )
]
