"""What the controller takes the vehicle to be, and how far it trusts that."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model import Vehicle

#: A guess may be wrong by this factor.
GUESS_SPREAD = 2.0
# The share of the doubt about a guess that the trial leaves.
_CHECKED = 0.3
# The share of a guessed lateness that is added to it, for caution.
_DOUBT = 0.2
# An estimate is taken to be within this many of its standard deviations.
_DEVIATIONS = 3.0
# A thruster with less than this share of the others' gain is not used.
_DEAD = 0.1
# A body in water carries about this multiple of its own inertia, if no added mass is given.
_WET = 1.5


class Lateness(NamedTuple):
    """The transport delay, the thrusters' time constant and that of the reported twist, s."""

    delay: float = 0.0
    lag: float = 0.0
    twist_lag: float = 0.0


# What is usual for thrusters in each medium.
_USUAL = {
    "water": Lateness(0.02, 0.12, 0.03),
    "air": Lateness(0.01, 0.04, 0.012),
    "vacuum": Lateness(0.02, 0.06, 0.03),
}


class Corrections(NamedTuple):
    """What the first seconds of flight have shown."""

    #: Factors on each axis's inertia, on the gains, and on the usual lateness; for a guess only.
    inertia: Array = np.ones(6)
    gains: Array = np.ones(1)
    lateness: float = 1.0
    #: Whether the angular and the linear inertia have been measured.
    checked: tuple[bool, bool] = (False, False)
    #: The thrusters, from 0, that push the wrong way.
    backwards: tuple[int, ...] = ()
    #: Whether that is settled for all of them.
    wiring_known: bool = False


@dataclass(frozen=True, eq=False)
class Belief:
    """A vehicle, with what it lacks filled in."""

    vehicle: Vehicle
    period: float
    inertia: Array
    mixer: Array
    lateness: Lateness
    #: The factor by which the response to a command may be off: angular, linear.
    spread: tuple[float, float]
    #: By how much the lateness may be off, s.
    doubt: float

    @cached_property
    def mobility(self) -> Array:
        """`J⁻¹`."""
        return np.linalg.inv(self.inertia)

    @property
    def delay_steps(self) -> tuple[int, float]:
        """The delay as whole periods, and a share of one."""
        whole, share = divmod(self.lateness.delay / self.period, 1.0)
        return int(whole), share


def believe(vehicle: Vehicle, period: float, fill_in: bool, corrections: Corrections) -> Belief:
    """With `fill_in`, a guess gets the usual lateness and added mass where it gives none."""
    inertia, stddev = vehicle.generalized_inertia, vehicle.stddev
    mixer = vehicle.mixer.copy()
    # Else the allocator would drive a dead thruster to its bound, for what little it seems to give.
    mixer[:, np.abs(vehicle.gains) < _DEAD * np.median(np.abs(vehicle.gains))] = 0.0
    for index in corrections.backwards:
        mixer[:, index] = -abs(vehicle.gains[index]) * vehicle.thrusters.matrix[:, index]

    late = Lateness(max(vehicle.delay, 0.0), vehicle.lag, vehicle.twist_lag)
    if "lateness" in stddev:
        doubt = _DEVIATIONS * float(
            np.hypot(stddev["lateness"], stddev.get("twist_lag", 0.0)).max()
        )
        doubt = float(np.fmin(doubt, sum(late) + period))
    else:
        if fill_in:
            late = _filled(late, vehicle, period, corrections.lateness)
        doubt = _DOUBT * sum(late)

    if "generalized_inertia" in stddev:
        relative = np.diag(stddev["generalized_inertia"]) / np.diag(inertia)
        factors = np.fmin(1.0 + _DEVIATIONS * relative, GUESS_SPREAD).reshape(2, 3).max(axis=1)
        return Belief(vehicle, period, inertia, mixer, late, (factors[0], factors[1]), doubt)
    if fill_in:
        wet = vehicle.medium == "water" and not vehicle.values["added_mass"].any()
        roots = np.sqrt(corrections.inertia * (_WET if wet else 1.0))
        inertia = inertia * np.outer(roots, roots)
        mixer *= corrections.gains
    angular, linear = (GUESS_SPREAD ** (_CHECKED if each else 1.0) for each in corrections.checked)
    return Belief(vehicle, period, inertia, mixer, late, (angular, linear), doubt)


def _filled(given: Lateness, vehicle: Vehicle, period: float, factor: float) -> Lateness:
    usual = _USUAL[vehicle.medium]
    if vehicle.thrusters.takes_wrench and vehicle.medium != "water":
        usual = Lateness(0.01, 0.02, 0.01)
    # Whatever computes the command is apt to be a period late.
    usual = usual._replace(delay=max(usual.delay, period))
    return Lateness(*(known or factor * other for known, other in zip(given, usual)))
