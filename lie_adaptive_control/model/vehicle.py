"""The whole model: `J ζ̇ = M diag(g) lag(delay(u)) + passive(ζ, R)`, with the terms summed."""

from collections.abc import Mapping
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from ..arrays import Array, Vector, as_array
from ..errors import InvalidValueError
from ..geometry import so3
from .body import Body, linear_parameters
from .term import MEDIA, Feature, Term
from .terms import TERMS
from .thrusters import IDEAL, Thrusters

RIGID, GAINS = "rigid_body", "thruster_gains"
#: The values that the model is not linear in, s.
TIMINGS = ("delay", "lag", "twist_lag")
# The step of `slopes`, in m/s, rad/s and rad.
_STEP = 1e-6


class Vehicle(Body):
    """A body with all that acts on it. It never changes.

    `values` holds an array for each term, and `thruster_gains`, `delay`, `lag` and `twist_lag`. One
    that is not given is zero, or one for a gain. `stddev` is empty unless this is an estimate.
    """

    def __init__(
        self,
        body: Body,
        gravity: float = 0.0,
        medium: str = "vacuum",
        thrusters: Thrusters = IDEAL,
        values: Mapping[str, Any] | None = None,
        stddev: Mapping[str, Array] | None = None,
    ) -> None:
        # The body is checked already.
        self.mass, self.inertia, self.center_of_mass = body.mass, body.inertia, body.center_of_mass
        if medium not in MEDIA:
            raise InvalidValueError("medium", medium, f"must be one of {', '.join(MEDIA)}")
        self.gravity, self.medium, self.thrusters = float(gravity), medium, thrusters
        self.values = _completed(values or {}, medium, thrusters)
        self.values[RIGID] = linear_parameters(body.parameters)
        self.stddev = dict(stddev or {})
        self.gains: Array = self.values[GAINS]
        self.delay, self.lag, self.twist_lag = (float(self.values[name][0]) for name in TIMINGS)
        if medium == "water" and np.linalg.eigvalsh(self.generalized_inertia)[0] <= 0.0:
            requirement = "must leave the generalized inertia positive definite"
            raise InvalidValueError("added_mass", self.values["added_mass"], requirement)

    @classmethod
    def of(cls, body: Body, gravity: float) -> "Vehicle":
        """`body` under this gravity. A bare body takes a wrench, in a vacuum."""
        if not isinstance(body, Vehicle):
            return cls(body, gravity)
        if body.gravity == gravity:
            return body
        return cls(body, gravity, body.medium, body.thrusters, body.values, body.stddev)

    def with_body(self, body: Body) -> "Vehicle":
        """This vehicle with another rigid body, and without deviations."""
        return Vehicle(body, self.gravity, self.medium, self.thrusters, self.values)

    def with_values(self, values: Mapping[str, Any]) -> "Vehicle":
        """This vehicle with some values replaced."""
        merged = {**self.values, **values}
        return Vehicle(self, self.gravity, self.medium, self.thrusters, merged, self.stddev)

    def with_stddev(self, stddev: Mapping[str, Array]) -> "Vehicle":
        """This vehicle as an estimate with these deviations."""
        return Vehicle(self, self.gravity, self.medium, self.thrusters, self.values, stddev)

    def with_payload(self, mass: float, position: Vector) -> "Vehicle":
        return self.with_body(super().with_payload(mass, position))

    @cached_property
    def dynamics(self) -> "Dynamics":
        """The sum of the terms."""
        return Dynamics(self.values, self.medium, self.gravity)

    @cached_property
    def generalized_inertia(self) -> Array:
        """J, rigid plus added."""
        return self.dynamics.inertia

    @cached_property
    def mixer(self) -> Array:
        """`M diag(g)`: the wrench that one commanded newton of each thruster really gives."""
        return self.thrusters.matrix * self.gains

    @property
    def net_buoyancy(self) -> float:
        """Buoyancy minus weight, N."""
        return float(self.values["buoyancy"][0]) - self.mass * self.gravity

    def passive(self, twist: Vector, quaternion: Vector) -> Array:
        """The wrench of all but the thrusters. Takes one state, or stacks (n, 6) and (n, 4)."""
        if isinstance(twist, np.ndarray) and twist.ndim == 2:
            return self.dynamics.passive(twist.T, so3.entries(np.transpose(quaternion))).T
        return self.dynamics.passive_at(twist, so3.entries(quaternion))

    def needed(self, twist: Vector, acceleration: Vector, quaternion: Vector) -> Array:
        """The wrench that the thrusters have to give for this motion; stacks as in `passive`."""
        return acceleration @ self.generalized_inertia - self.passive(twist, quaternion)

    def slopes(self, twist: Vector, quaternion: Vector) -> tuple[Array, Array]:
        """The derivatives of `passive` by the twist (..., 6, 6) and by a turn (..., 6, 3).

        The turn φ is in the body frame: the attitude becomes `R exp(φ)`.
        """
        shape = np.shape(twist)[:-1]
        rotations = np.array(so3.entries(np.reshape(quaternion, (-1, 4)).T))
        both = self.dynamics.slopes(np.reshape(twist, (-1, 6)).T, rotations).reshape(*shape, 6, 9)
        return both[..., :6], both[..., 6:]

    def as_dict(self) -> dict[str, Any]:
        """The JSON of the estimate file and of the topic `model`."""
        from .stored import as_dict

        return as_dict(self)

    @classmethod
    def from_dict(cls, content: Any) -> "Vehicle":
        """The inverse of `as_dict`, for every version. Raises InvalidValueError."""
        from .stored import from_dict

        return from_dict(content)

    @property
    def is_lifted(self) -> bool:
        """Whether the thrusters carry the weight."""
        return bool(self.gravity) and self.medium != "water"

    def settings(self) -> dict[str, Any]:
        """The parameters of a vehicle file, by their ROS names."""
        from .stored import as_parameters

        return as_parameters(self)

    def __eq__(self, other: object) -> bool:
        """Beside a bare body, only the rigid body counts."""
        if not isinstance(other, Vehicle):
            return super().__eq__(other)
        return self is other or (
            super().__eq__(other)
            and (self.gravity, self.medium) == (other.gravity, other.medium)
            and all((value == other.values[name]).all() for name, value in self.values.items())
            and self.thrusters == other.thrusters
        )

    __hash__ = Body.__hash__


class Dynamics:
    """The terms of a medium at some values, which need not be physical.

    Twists (6, ...) and rotations (9, ...) have their components first, as features take them.
    """

    def __init__(self, values: Mapping[str, Array], medium: str, gravity: float) -> None:
        self.inertia = np.zeros((6, 6))
        summed: dict[Feature, Array] = {}
        for term, bases in bases_in(medium, gravity):
            theta = values[term.name]
            if not theta.any():
                continue
            if term.inertia is not None:
                self.inertia += (theta @ term.inertia.reshape(-1, 36)).reshape(6, 6)
            for feature, basis in bases.items():
                part = (theta @ basis.reshape(len(theta), -1)).reshape(6, -1)
                summed[feature] = summed.get(feature, 0.0) + part
        self.inertia.flags.writeable = False
        #: For each feature that matters, the matrix (6, k) that turns it into a wrench.
        self.matrices = summed
        self._matrix = np.hstack([np.zeros((6, 0)), *summed.values()])

    def passive_at(self, twist: Vector, rotation: Vector) -> Array:
        """The wrench in one state."""
        values: tuple[float, ...] = ()
        for feature in self.matrices:
            values += feature(twist, rotation)
        return self._matrix.dot(values)

    def passive(self, twists: Array, rotations: Any) -> Array:
        """The wrenches (6, ...) in many states."""
        table = evaluated(list(self.matrices), twists, rotations)
        return (self._matrix @ table.reshape(len(table), twists[0].size)).reshape(twists.shape)

    def slopes(self, twists: Array, rotations: Array) -> Array:
        """For n states, the derivatives (n, 6, 9) of the wrench by the twist and by a turn."""
        turned = (so3.hat(np.eye(3)).swapaxes(1, 2)[:, None] @ rotations.reshape(3, 3, -1)).reshape(
            3, 9, -1
        )
        moved = twists[:, None] + _STEP * np.eye(6, 10)[:, :, None]
        attitudes = np.repeat(rotations[:, None], 10, axis=1)
        attitudes[:, 6:9] += _STEP * turned.swapaxes(0, 1)
        wrenches = self.passive(moved, attitudes)
        return (wrenches[:, :9] - wrenches[:, 9:]).transpose(2, 0, 1) / _STEP


def evaluated(features: list[Feature], twists: Array, rotations: Any) -> Array:
    """The values (k, ...) of these features, one after the other."""
    rows = [row for feature in features for row in feature(twists, rotations)]
    table = np.empty((len(rows), *twists.shape[1:]))
    for index, row in enumerate(rows):
        table[index] = row
    return table


@cache
def terms_in(medium: str) -> list[Term]:
    """The terms that this medium has, with the rigid body first."""
    found = [term for term in TERMS.values() if medium in term.media]
    return sorted(found, key=lambda term: term.name != RIGID)


@lru_cache(maxsize=16)
def bases_in(medium: str, gravity: float) -> list[tuple[Term, dict[Feature, Array]]]:
    """Each term of the medium, with the bases of its wrench that are not zero."""
    return [
        (term, {key: basis for key, basis in term.wrench(gravity).items() if basis.any()})
        for term in terms_in(medium)
    ]


def _completed(given: Mapping[str, Any], medium: str, thrusters: Thrusters) -> dict[str, Array]:
    values = {name: np.zeros(len(term.labels)) for name, term in TERMS.items()}
    values |= {GAINS: np.ones(thrusters.count), **{name: np.zeros(1) for name in TIMINGS}}
    for name, value in given.items():
        if name not in values:
            raise InvalidValueError(name, value, "is no value of the model")
        size = len(values[name])
        array = values[name] = np.resize(as_array(name, value, *{size, 1}), size)
        term = TERMS.get(name)
        if term and array.any() and medium not in term.media:
            requirement = f"needs medium {' or '.join(term.media)}, not {medium}"
            raise InvalidValueError(name, value, requirement)
        least = term.least if term else 0.0 if name in TIMINGS[1:] else -np.inf
        if (array < least).any():
            raise InvalidValueError(name, value, f"must be at least {least:g}")
    return values
