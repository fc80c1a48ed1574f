"""The result of an identification."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..model import Body, Vehicle
from ..model.body import CENTER, INERTIA, PARAMETER_NAMES, UPPER, symmetric
from ..model.stored import counts_lag_in
from ..model.term import AXES, halves
from ..model.vehicle import GAINS, RIGID, terms_in

# A parameter less certain than this share of its scale counts as not determined by the data.
UNIDENTIFIED_ABOVE = 0.3
OUTSIDE = tuple(f"disturbance.{name}" for name in ("world_force", "body_force", "body_torque"))


def parameter_scales(body: Body) -> Array:
    """The natural size of each of the ten parameters: mass, gyration radius, mean moment."""
    radius = body.gyration_radius
    return np.repeat([body.mass, radius, body.mass * radius**2], [1, 3, 6])


def inertia_scales(vehicle: Body) -> Array:
    """The natural size (6, 6) of each entry of J."""
    roots = np.repeat(np.sqrt(halves(vehicle.generalized_inertia.diagonal())), 3)
    return np.outer(roots, roots)


class Part(NamedTuple):
    """A stretch of a flight, in its own times, over which the body stays the same."""

    start: float
    end: float
    estimate: "Estimate"


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """A physically consistent vehicle, and how well the data determines it."""

    #: A Vehicle with its `stddev`, unless the method knows only a bare body.
    body: Body
    #: Standard deviations, in the order of `Body.parameters`.
    stddev: Array
    #: Time from a command to its effect, s. For a bare body the lag is counted in.
    delay: float = 0.0
    #: Number of steps behind the estimate, and the share of steps treated as outliers.
    samples: int = 0
    outlier_share: float = 0.0
    #: Steady outside wrenches: force in the world frame, force and torque in the body frame.
    disturbance: Array = field(default_factory=lambda: np.zeros(9))
    #: Why the model does not fit the data; empty if it does.
    misfit: str = ""
    #: For each axis, the share of the wrench's variance that is predicted on unseen data.
    explained: Array = field(default_factory=lambda: np.zeros(6))
    #: The terms that the data does not call for, and the values that only a convention gives.
    at_prior: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    #: Each part, if the body changes during a log.
    parts: tuple[Part, ...] = ()

    @classmethod
    def of_prior(cls, body: Body) -> "Estimate":
        """What is known without data."""
        return cls(body=body, stddev=parameter_scales(body))

    @cached_property
    def vehicle(self) -> Vehicle:
        """The whole model, with a deviation for each value."""
        body = self.body
        vehicle = body if isinstance(body, Vehicle) else Vehicle(body)
        return (
            vehicle
            if vehicle.stddev
            else vehicle.with_stddev(stddev_of_guess(vehicle, self.stddev))
        )

    @property
    def relative_stddev(self) -> Array:
        """Each of the ten deviations over its scale. In water, those of the matching sums in J."""
        if getattr(self.body, "medium", "") != "water":
            return self.stddev / parameter_scales(self.body)
        shares = self.vehicle.stddev["generalized_inertia"] / inertia_scales(self.body)
        center = shares[[2, 0, 1], [4, 5, 3]]
        return np.concatenate([[shares.diagonal()[3:].max()], center, shares[UPPER]])

    @property
    def unidentified(self) -> list[str]:
        """The names of the parameters that the data does not determine."""
        shares = zip(PARAMETER_NAMES, self.relative_stddev)
        return [name for name, share in shares if share > UNIDENTIFIED_ABOVE]

    @property
    def uncertainty(self) -> Array:
        """Relative standard deviations of mass, centre of mass and inertia, each as a whole.

        The centre of mass is measured in gyration radii, and the inertia in the Frobenius norm.
        """
        shares, inertia, norm = self.relative_stddev, self.body.inertia_matrix, np.linalg.norm
        moments = norm(symmetric(shares[INERTIA])) * np.trace(inertia) / 3.0 / norm(inertia)
        return np.array([shares[0], norm(shares[CENTER]), moments])

    def rows(self) -> list[tuple[str, float, float, str]]:
        """Name, value, deviation and unit of all that is fitted beyond the ten parameters."""
        vehicle = self.vehicle
        values, stddev = vehicle.values, vehicle.stddev
        rows: list[tuple[Any, ...]] = []
        if vehicle.medium == "water":
            diagonals = (
                vehicle.generalized_inertia.diagonal(),
                stddev["generalized_inertia"].diagonal(),
            )
            names = [f"generalized_inertia.{axis}" for axis in AXES]
            rows += zip(names, *diagonals, ["kg m^2"] * 3 + ["kg"] * 3)
            rows.append(("net_buoyancy", vehicle.net_buoyancy, stddev["net_buoyancy"][0], "N"))
        for term in terms_in(vehicle.medium):
            if term.name not in (RIGID, *OUTSIDE) and (values[term.name].any() or not term.rare):
                names = [f"{term.name}.{label}".rstrip(".") for label in term.labels]
                rows += zip(names, values[term.name], stddev[term.name], term.units)
        if not vehicle.thrusters.takes_wrench or (vehicle.gains != 1.0).any():
            gains = enumerate(zip(vehicle.gains, stddev[GAINS]), 1)
            rows += [(f"{GAINS}.{number}", *both, "") for number, both in gains]
        rows.append(
            ("delay", self.delay, stddev["lateness" if counts_lag_in(vehicle) else "delay"][0], "s")
        )
        rows += [(name, values[name][0], stddev[name][0], "s") for name in ("lag", "twist_lag")]
        return [(name, float(value), float(spread), unit) for name, value, spread, unit in rows]

    def as_dict(self) -> dict[str, Any]:
        """The JSON of the estimate file, of the topic `model` and of `identify`."""
        return {
            **self.vehicle.as_dict(),
            "explained": self.explained.tolist(),
            "unidentified": self.unidentified,
            "at_prior": list(self.at_prior),
            "assumed": list(self.assumed),
            "misfit": self.misfit or None,
        }


def stddev_of_guess(vehicle: Vehicle, ten: Array) -> dict[str, Array]:
    """Deviations for a vehicle of which at most the `ten` parameters have been measured."""
    diagonal = vehicle.generalized_inertia.diagonal()
    stddev = {name: np.zeros(len(value)) for name, value in vehicle.values.items()}
    stddev |= {term.name: term.size(diagonal) for term in terms_in(vehicle.medium)}
    stddev |= {name: np.full(1, 0.1) for name in ("delay", "lag", "twist_lag", "lateness")}
    stddev[GAINS] += 0.0 if vehicle.thrusters.takes_wrench else 0.25
    shares = ten / parameter_scales(vehicle)
    stddev["generalized_inertia"] = inertia_scales(vehicle) * np.block(
        [
            [symmetric(shares[INERTIA]), np.full((3, 3), shares[CENTER].max())],
            [np.full((3, 3), shares[CENTER].max()), np.full((3, 3), shares[0])],
        ]
    )
    stddev["net_buoyancy"] = np.hypot(stddev["buoyancy"], vehicle.gravity * ten[0])
    del stddev[RIGID]
    return stddev | by_name(ten)


def by_name(ten: Array) -> dict[str, Array]:
    """The ten parameters as `mass`, `center_of_mass` and `inertia`."""
    return {"mass": ten[:1], "center_of_mass": ten[CENTER], "inertia": ten[INERTIA]}
