"""What no data can separate, and the conventions that do: the scale, and the water's share.

Each takes θ to another θ of the same motion, and returns the derivative of that too.
"""

import numpy as np

from ..arrays import Array
from ..model.body import (
    INERTIA,
    linear_parameters,
    natural_parameters,
    second_moment,
    symmetric,
)
from ..model.vehicle import RIGID
from .unknowns import Unknowns

# The rigid body is at most this share of the generalized inertia.
_MOST_RIGID = 0.95
_DIAGONAL = INERTIA.start + np.array([0, 3, 5])


def weighed(unknowns: Unknowns, theta: Array) -> tuple[Array, Array, float]:
    """Scale the body and the gains so that the mass is the nominal one. Also gives the factor."""
    mass = unknowns.places[RIGID].start
    factor = unknowns.nominal.mass / theta[mass]
    scales = np.arange(unknowns.count) < unknowns.timings.start
    theta = np.where(scales, factor * theta, theta)
    slope = np.diag(np.where(scales, factor, 1.0))
    slope[:, mass] -= scales * theta * factor / theta[mass]
    return theta, slope, factor


def split(unknowns: Unknowns, theta: Array) -> tuple[Array, Array]:
    """Give the rigid body its nominal mass and moments, as far as J allows, and water the rest."""
    nominal, inertia = unknowns.nominal, unknowns.generalized_inertia(theta)
    rigid = theta[unknowns.places[RIGID]].copy()
    rigid[0], rigid[_DIAGONAL] = inertia.diagonal()[3:].min(), inertia.diagonal()[:3]
    rigid[0] = min(nominal.mass, _MOST_RIGID * rigid[0])
    natural = natural_parameters(rigid)
    most = _MOST_RIGID * natural[_DIAGONAL]
    shape = nominal.parameters[_DIAGONAL]
    # A small or flat nominal body may not be able to have the products of inertia that were found.
    # As a last resort the water's share is negative.
    larger = (np.full(3, 2.0**k * np.abs(natural[INERTIA]).max()) for k in range(-3, 4))
    for moments in (shape * min((most / shape).min(), 1.0), np.full(3, most.min()), most, *larger):
        natural[_DIAGONAL] = moments
        if np.linalg.eigvalsh(second_moment(symmetric(natural[INERTIA])))[0] > 0.01 * moments.min():
            break

    # Each column moves a unit from the rigid body to the water.
    moved = unknowns.places[RIGID].start + np.append(_DIAGONAL, 0)
    moves = np.zeros((unknowns.count, 4))
    moves[moved, range(4)] = -1.0
    moves[unknowns.places["added_mass"]] = np.eye(4)[[0, 1, 2, 3, 3, 3]]
    moves[unknowns.places["buoyancy"], 3] = -nominal.gravity
    slope = np.eye(unknowns.count)
    slope[:, moved] += moves
    wanted = linear_parameters(natural)[np.append(_DIAGONAL, 0)]
    return theta + moves @ (theta[moved] - wanted), slope
