"""Drag in a still fluid, axis by axis: `-(D + Q |ζ|) ζ`."""

from typing import Any

from ..term import AXES, EACH_AXIS, HALVES, Term, rates

# Strong drag takes a speed away at this rate, 1/s, or within this many metres or radians.
_RATE, _DISTANCE = 3.0, 0.1


def signed_squares(twist: Any, rotation: Any) -> tuple[Any, ...]:
    """`|ζ| ζ`, for each component."""
    a, b, c, d, e, f = twist
    return (abs(a) * a, abs(b) * b, abs(c) * c, abs(d) * d, abs(e) * e, abs(f) * f)


TERMS = [
    Term(
        name="drag.linear",
        labels=AXES,
        units=("N m s",) * 3 + ("N s/m",) * 3,
        wrench=lambda gravity: {rates: -EACH_AXIS},
        size=lambda diagonal: _RATE * diagonal,
        least=0.0,
        media=("air", "water"),
        optional=HALVES,
    ),
    Term(
        name="drag.quadratic",
        labels=AXES,
        units=("N m s^2",) * 3 + ("N s^2/m^2",) * 3,
        wrench=lambda gravity: {signed_squares: -EACH_AXIS},
        size=lambda diagonal: diagonal / _DISTANCE,
        least=0.0,
        media=("air", "water"),
        optional=HALVES,
    ),
]
