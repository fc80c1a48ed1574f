"""What a term of the model is, and the features of a motion that several terms share.

A feature takes the twist and the nine entries of the rotation `world_from_body`, row by row. It
has no branches, so each of those may be a float, or an array that holds a whole flight.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from ..arrays import Array
from ..geometry import se3

MEDIA = ("vacuum", "air", "water")
Feature = Callable[[Any, Any], tuple[Any, ...]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Term:
    """One effect: p numbers θ under one name, and a wrench that is linear in them."""

    name: str
    #: For each number, its label and its unit.
    labels: tuple[str, ...]
    units: tuple[str, ...]
    #: Given gravity: for each feature f, the B (p, 6, k) with which the wrench is `θ B f`.
    wrench: Callable[[float], Mapping[Feature, Array]]
    #: The B (p, 6, 6) with which it adds `θ B` to the generalized inertia.
    inertia: Array | None = None
    #: Given the diagonal of J: each number's natural size, which is its prior's deviation.
    size: Callable[[Array], Array]
    least: float = -inf
    media: tuple[str, ...] = MEDIA
    #: Numbers that stay at their prior, together, unless the data calls for them.
    optional: tuple[slice, ...] = ()
    #: Whether few vehicles have it, so that it takes strong evidence.
    rare: bool = False


AXES = ("roll", "pitch", "yaw", "x", "y", "z")
HALVES = (slice(0, 3), slice(3, 6))
#: The basis in which number i acts on axis i, through feature i.
EACH_AXIS = np.eye(6)[:, :, None] * np.eye(6)[:, None, :]
#: The pairs of twist components, in the order of `products`.
PAIRS = np.triu_indices(6)


def constant(twist: Any, rotation: Any) -> tuple[Any, ...]:
    """The number one."""
    return (1.0,)


def rates(twist: Any, rotation: Any) -> tuple[Any, ...]:
    """The twist."""
    return tuple(twist)


def attitude(twist: Any, rotation: Any) -> tuple[Any, ...]:
    """The world's x, y and z axes in the body frame."""
    return tuple(rotation)


def products(twist: Any, rotation: Any) -> tuple[Any, ...]:
    """The 21 products of two components of the twist."""
    a, b, c, d, e, f = twist
    return (
        *(a * a, a * b, a * c, a * d, a * e, a * f),
        *(b * b, b * c, b * d, b * e, b * f),
        *(c * c, c * d, c * e, c * f, d * d, d * e, d * f, e * e, e * f, f * f),
    )


def coriolis(inertia: Array) -> Array:
    """The basis over `products` of `ad(ζ)ᵀ J ζ`, for the basis (p, 6, 6) of J."""
    full = np.einsum("aji,pjb->piab", se3.ad(np.eye(6)), inertia)
    both = full + full.swapaxes(2, 3) * (1.0 - np.eye(6))
    return both[:, :, PAIRS[0], PAIRS[1]]


def upward(basis: Array) -> Array:
    """A basis (p, 6, 3) over the world's z axis in the body frame, as one over `attitude`."""
    return np.concatenate([np.zeros((len(basis), 6, 6)), basis], axis=2)


def halves(diagonal: Array) -> tuple[float, float]:
    """The mean moment of inertia and the mean mass, from the diagonal of J."""
    return float(diagonal[:3].mean()), float(diagonal[3:].mean())
