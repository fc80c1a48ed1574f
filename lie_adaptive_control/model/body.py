"""The ten inertial parameters of a rigid body."""

from functools import cached_property
from math import hypot, sqrt

import numpy as np

from ..arrays import Array, Vector, as_array
from ..errors import InvalidValueError
from ..geometry import so3

PARAMETER_NAMES = ("mass", "cx", "cy", "cz", "ixx", "ixy", "ixz", "iyy", "iyz", "izz")
MASS, CENTER, INERTIA = slice(0, 1), slice(1, 4), slice(4, 10)
UPPER = np.triu_indices(3)
# The thinnest estimate allowed: the least second moment along any axis, over their sum.
_THINNEST = 3e-5


def symmetric(upper: Vector) -> Array:
    """The 3x3 matrix of `[xx, xy, xz, yy, yz, zz]`."""
    return np.asarray(upper, dtype=float)[[0, 1, 2, 1, 3, 4, 2, 4, 5]].reshape(3, 3)


def second_moment(inertia: Array) -> Array:
    """`Σ = ∫ r rᵀ dm = tr(I)/2 - I`. With m > 0, `Σ > 0` is a positive definite pseudo-inertia."""
    return 0.5 * np.trace(inertia) * np.eye(3) - inertia


class Body:
    """Mass (kg), inertia about the centre of mass (kg m²), and centre of mass (m).

    `inertia` is `[ixx, ixy, ixz, iyy, iyz, izz]` as in URDF, or a 3x3 matrix. Values that no
    real body can have are refused. A body never changes.
    """

    def __init__(
        self, mass: float, inertia: Vector, center_of_mass: Vector = (0.0, 0.0, 0.0)
    ) -> None:
        self.mass = float(as_array("mass", mass, 1)[0])
        if self.mass <= 0.0:
            raise InvalidValueError("mass", mass, "must be positive")
        self.inertia = _checked_inertia(inertia)
        self.center_of_mass = as_array("center_of_mass", center_of_mass, 3)
        # Farther out, the inertia about the origin is singular to rounding.
        if hypot(*self.center_of_mass) > 1e5 * self.gyration_radius:
            requirement = "must be within 1e5 radii of gyration of the body's origin"
            raise InvalidValueError("center_of_mass", center_of_mass, requirement)
        self.inertia.flags.writeable = self.center_of_mass.flags.writeable = False

    @classmethod
    def from_parameters(cls, parameters: Vector) -> "Body":
        """The inverse of `parameters`."""
        return cls(parameters[0], parameters[INERTIA], parameters[CENTER])

    @property
    def parameters(self) -> Array:
        """The ten numbers `mass, cx, cy, cz, ixx, ixy, ixz, iyy, iyz, izz`."""
        return np.concatenate([[self.mass], self.center_of_mass, self.inertia])

    @property
    def inertia_matrix(self) -> Array:
        """The 3x3 inertia about the centre of mass."""
        return symmetric(self.inertia)

    @property
    def gyration_radius(self) -> float:
        """A length of the body's own, `sqrt(mean moment of inertia / mass)`."""
        xx, _, _, yy, _, zz = self.inertia.tolist()
        return sqrt((xx + yy + zz) / (3.0 * self.mass))

    @cached_property
    def generalized_inertia(self) -> Array:
        """The 6x6 matrix `J = [[I - m c^ c^, m c^], [-m c^, m 1]]` about the body's origin."""
        matrix = np.tensordot(linear_parameters(self.parameters), INERTIA_BASIS, 1)
        matrix.flags.writeable = False
        return matrix

    def with_payload(self, mass: float, position: Vector) -> "Body":
        """This body with a point mass attached at `position` in the body frame."""
        total = self.mass + mass
        arm = np.asarray(position) - self.center_of_mass
        inertia = self.inertia_matrix - self.mass * mass / total * so3.hat(arm) @ so3.hat(arm)
        return Body(total, inertia, self.center_of_mass + mass / total * arm)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Body) and bool((self.parameters == other.parameters).all())

    def __hash__(self) -> int:
        return hash(tuple(self.parameters))

    def __repr__(self) -> str:
        return f"Body({self.mass}, {self.inertia.tolist()}, {self.center_of_mass.tolist()})"


def linear_parameters(parameters: Array) -> Array:
    """Mass, first moment `m c` and inertia about the origin: the numbers that J is linear in."""
    mass, center = parameters[0], parameters[CENTER]
    shift = mass * (center @ center * np.eye(3) - np.outer(center, center))
    return np.concatenate([[mass], mass * center, parameters[INERTIA] + shift[UPPER]])


def natural_parameters(linear: Array) -> Array:
    """The inverse of `linear_parameters`."""
    mass, center = linear[0], linear[CENTER] / linear[0]
    shift = mass * (center @ center * np.eye(3) - np.outer(center, center))
    return np.concatenate([[mass], center, linear[INERTIA] - shift[UPPER]])


def physical_body(parameters: Array, like: Body) -> Body:
    """The nearest body with a positive definite pseudo-inertia. `like` gives the scale."""
    mass = parameters[0] if parameters[0] > 0.0 else 0.1 * like.mass
    moments, axes = np.linalg.eigh(second_moment(symmetric(parameters[INERTIA])))
    size = np.maximum(moments, 0.0).sum() or 0.1 * np.trace(like.inertia_matrix)
    if moments[0] >= _THINNEST * size:
        return Body(mass, parameters[INERTIA], parameters[CENTER])
    moment = axes * np.maximum(moments, _THINNEST * size) @ axes.T
    return Body(mass, (np.trace(moment) * np.eye(3) - moment)[UPPER], parameters[CENTER])


def _inertia_basis() -> Array:
    basis = np.zeros((10, 6, 6))
    basis[0, 3:, 3:] = np.eye(3)
    basis[CENTER, :3, 3:] = so3.hat(np.eye(3))
    basis[CENTER, 3:, :3] = -so3.hat(np.eye(3))
    basis[INERTIA, :3, :3] = [symmetric(row) for row in np.eye(6)]
    return basis


# J = Σ linear_parameters[i] INERTIA_BASIS[i]
INERTIA_BASIS = _inertia_basis()


def _checked_inertia(inertia: Vector) -> Array:
    values = as_array("inertia", inertia, 6, 9)
    matrix = symmetric(values) if values.size == 6 else values.reshape(3, 3)
    if np.abs(matrix - matrix.T).max() > 1e-6 * np.abs(matrix).max():
        raise InvalidValueError("inertia", inertia, "must be symmetric")
    low, middle, high = np.linalg.eigvalsh(matrix)
    if low <= 1e-12 * high:
        requirement = "must be positive definite, in the order [ixx, ixy, ixz, iyy, iyz, izz]"
        raise InvalidValueError("inertia", inertia, requirement)
    # A thin plate lies on the boundary; the margin lets its rounded values through.
    if high > (low + middle) * (1.0 + 1e-6):
        requirement = (
            f"must meet the triangle inequality, but the principal moment {high:.4g} "
            f"exceeds {low:.4g} + {middle:.4g}"
        )
        raise InvalidValueError("inertia", inertia, requirement)
    return matrix[UPPER]


# The body of the paper's simulations.
PAPER_BODY = Body(2.0, (1.0, 0.2, 0.1, 1.0, 0.2, 1.0))
