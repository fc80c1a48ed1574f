"""The unknowns of a fit, by name, and their places in one vector θ."""

from math import inf
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model import Vehicle
from ..model.vehicle import GAINS, TIMINGS, Dynamics, bases_in

# The natural size of a timing, s.
_TIME = 0.1


class Group(NamedTuple):
    """Unknowns that stay at their prior, together, unless the data calls for them."""

    name: str
    members: Array
    rare: bool


class Unknowns:
    """The terms of a vehicle's medium, then its gains if it is sent `thrusts`, then the timings."""

    def __init__(self, nominal: Vehicle, thrusts: bool) -> None:
        self.nominal, self.thrusts = nominal, thrusts
        bases = bases_in(nominal.medium, nominal.gravity)
        names = [term.name for term, _ in bases] + [GAINS] * thrusts + list(TIMINGS)
        ends = np.cumsum([len(nominal.values[name]) for name in names]).tolist()
        self.places = dict(zip(names, map(slice, [0, *ends], ends)))
        self.count, self.linear = ends[-1], slice(0, ends[len(bases) - 1])
        self.gains = self.places.get(GAINS, slice(0, 0))
        self.delay, self.lag, self.twist_lag = (self.places[name].start for name in TIMINGS)
        self.timings = slice(self.delay, self.count)

        #: For each linear unknown, what it adds to J.
        self.inertia = np.zeros((self.linear.stop, 6, 6))
        self.least = np.full(self.count, -inf)
        self.least[self.timings] = 0.0
        self.groups = [Group(name, self.mask(name), False) for name in TIMINGS[1:]]
        for term, _ in bases:
            place = self.places[term.name]
            self.inertia[place] = 0.0 if term.inertia is None else term.inertia
            self.least[place] = term.least
            for part in term.optional:
                members = np.zeros(self.count, dtype=bool)
                members[place][part] = True
                self.groups.append(Group(term.name, members, term.rare))
        self.rare = np.any([self.mask(), *(g.members for g in self.groups if g.rare)], axis=0)

    def mask(self, *names: str) -> Array:
        """True at the unknowns of these names."""
        mask = np.zeros(self.count, dtype=bool)
        for name in names:
            mask[self.places[name]] = True
        return mask

    def lifts(self, group: Group) -> bool:
        """Whether these unknowns act on a level body at rest as its weight does."""
        wrench = self.dynamics(1.0 * group.members).passive_at(np.zeros(6), np.eye(3).ravel())
        return bool(self.nominal.gravity and wrench[5])

    def of(self, vehicle: Vehicle) -> Array:
        """θ for a vehicle."""
        return np.concatenate([vehicle.values[name] for name in self.places])

    def values(self, theta: Array) -> dict[str, Array]:
        """The inverse of `of`."""
        return {name: theta[place] for name, place in self.places.items()}

    def dynamics(self, theta: Array) -> Dynamics:
        """The sum of the terms."""
        return Dynamics(self.values(theta), self.nominal.medium, self.nominal.gravity)

    def generalized_inertia(self, theta: Array) -> Array:
        """J."""
        return (theta[self.linear] @ self.inertia.reshape(-1, 36)).reshape(6, 6)

    def mixer(self, theta: Array) -> Array:
        """What turns a command into a wrench."""
        if self.thrusts:
            return self.nominal.thrusters.matrix * theta[self.gains]
        return self.nominal.mixer if self.nominal.thrusters.takes_wrench else np.eye(6)

    def sizes(self, theta: Array) -> Array:
        """The natural size of each unknown, for a vehicle with the J of `theta`."""
        diagonal = self.generalized_inertia(theta).diagonal()
        sizes = np.full(self.count, _TIME)
        for term, _ in bases_in(self.nominal.medium, self.nominal.gravity):
            sizes[self.places[term.name]] = term.size(diagonal)
        # One thruster is about this much less than all that drive an axis.
        sizes[self.gains] = 2.0
        return sizes

    def sensitivities(self, theta: Array) -> Array:
        """For each axis, the derivative (6, count) of the log of its acceleration per command."""
        rows = np.zeros((6, self.count))
        diagonals = np.einsum("pii->ip", self.inertia)
        rows[:, self.linear] = -diagonals / self.generalized_inertia(theta).diagonal()[:, None]
        if self.thrusts:
            mixer = self.mixer(theta)
            power = (mixer**2).sum(axis=1, keepdims=True) + 1e-300
            rows[:, self.gains] = mixer * self.nominal.thrusters.matrix / power
        return rows
