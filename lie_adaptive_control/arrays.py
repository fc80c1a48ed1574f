"""Array types and the checks that turn user input into them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InvalidValueError

Array = NDArray[Any]
# A few floats. The per-sample code uses tuples, which are ten times faster than small arrays.
Vector = Sequence[float] | Array


def as_array(name: str, value: Any, *sizes: int, finite: bool = True) -> Array:
    """Return `value` as a flat array of floats whose length is one of `sizes`."""
    expected = " or ".join(map(str, sizes)) + (" number" if sizes == (1,) else " numbers")
    try:
        array = np.array(value, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InvalidValueError(name, value, f"must be {expected}") from None
    if array.size not in sizes:
        raise InvalidValueError(name, value, f"must be {expected}, not {array.size}")
    if np.isnan(array).any() or (finite and np.isinf(array).any()):
        raise InvalidValueError(name, value, "must be finite" if finite else "must not be NaN")
    return array


def median(values: Array) -> float:
    """Of a flat array without NaN. On a short one, `np.median` takes ten times as long."""
    ordered = np.sort(values)
    return float(0.5 * (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]))
