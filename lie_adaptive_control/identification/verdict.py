"""From the best fit to what may be claimed: the vehicle, its deviations, and if the model holds."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import InvalidValueError
from ..model import Body, Vehicle
from ..model.body import natural_parameters, physical_body
from ..model.stored import stated_delay
from ..model.vehicle import GAINS, RIGID
from . import conventions
from .estimate import (
    OUTSIDE,
    UNIDENTIFIED_ABOVE,
    Estimate,
    by_name,
    parameter_scales,
    stddev_of_guess,
)
from .solving import Solution
from .windows import Score

# How far outside the physical bodies the data may lie, in standard deviations.
_STRAIN = 4.0
# A model may miss this share of the variance of torque and force, or half of it in one of them.
# Water has currents and tethers. No flight under the last figure, s, is judged.
_MISSED, _MISSED_IN_WATER, _SHORTEST_MISFIT = 0.4, 0.6, 2.0
# A force is explained, however it varies, if no more than this share of it is missed.
_STEADY = 0.02
# The deviation of a value that is only assumed, as a share of it.
_ASSUMED = 0.25
_SPLIT = ("mass", "center_of_mass", "inertia", "added_mass", "buoyancy", "buoyancy_moment")


def misfit_of(solution: Solution, score: Score) -> str:
    """Why the model does not fit; empty if it does."""
    judged = np.minimum(score.unexplained[~np.isnan(score.unexplained)], 1.0)
    steady = score.missed[0, 3:].sum() < _STEADY**2 * score.force[0]
    most = (
        _MISSED_IN_WATER if solution.problem.prior.unknowns.nominal.medium == "water" else _MISSED
    )
    passable = not len(judged) or judged.min() < 0.5 * _MISSED or judged.mean() < most
    if not (steady or passable) and score.duration >= _SHORTEST_MISFIT:
        return f"no rigid body explains over {1.0 - judged.mean():.0%} of how the wrench varies"
    return "the best fit is not a physical body" if solution.strain > _STRAIN else ""


def refusal(nominal: Vehicle, misfit: str) -> Estimate:
    """An estimate that claims nothing."""
    return replace(Estimate.of_prior(nominal.with_body(nominal)), misfit=misfit)


def verdict(solution: Solution, mass_is_weighed: bool) -> Estimate:
    """The estimate of a model that fits."""
    prior = solution.problem.prior
    unknowns, theta = prior.unknowns, solution.theta
    nominal, slope, factor = unknowns.nominal, np.eye(unknowns.count), 1.0
    in_water, mass = nominal.medium == "water", unknowns.places[RIGID].start
    if in_water:
        theta, slope = conventions.split(unknowns, theta)
    elif mass_is_weighed:
        theta, slope, factor = conventions.weighed(unknowns, theta)

    def stddev_of(rows: Array) -> Array:
        return solution.spread.stddev(rows.reshape(-1, unknowns.count) @ slope)

    unit = np.eye(unknowns.count)
    values = unknowns.values(theta)
    stddev = unknowns.values(np.where(solution.free, stddev_of(unit), factor * solution.allowance))
    linear, lift = values.pop(RIGID), unit[unknowns.places.get("buoyancy", slice(0, 0))].sum(axis=0)
    ten = stddev_of(_natural_slope(linear) @ unit[unknowns.places[RIGID]])
    body = physical_body(natural_parameters(linear), nominal)
    if not (in_water or mass_is_weighed):
        center = physical_body(natural_parameters(unknowns.values(prior.center)[RIGID]), nominal)
        body, ten = _anchored(body, ten, nominal if _is_near(center, nominal) else center)
    stddev |= {
        "generalized_inertia": stddev_of(unknowns.inertia.T @ unit[unknowns.linear]).reshape(6, 6),
        "net_buoyancy": stddev_of(lift - nominal.gravity * unit[mass]),
        "lateness": stddev_of(unit[unknowns.delay] + unit[unknowns.lag]),
    }
    if not unknowns.thrusts:
        values[GAINS] = factor * (nominal.gains if nominal.thrusters.takes_wrench else np.ones(1))
        if factor != 1.0:
            spread = solution.spread.stddev(unit[mass][None])[0] * factor / nominal.mass
            stddev[GAINS] = np.full(nominal.thrusters.count, factor * spread)
    assumed = _SPLIT[mass_is_weighed:] if in_water else ()
    if in_water:
        rough = _ASSUMED * np.abs(body.parameters)
        rough[0] *= not mass_is_weighed
        ten = np.hypot(ten, rough)
        moved = np.append(rough[[4, 7, 9]], [rough[0]] * 3)
        stddev["added_mass"] = np.hypot(stddev["added_mass"], moved)
        stddev["buoyancy"] = np.hypot(stddev["buoyancy"], nominal.gravity * rough[0])

    shape = nominal.gravity, nominal.medium, nominal.thrusters, values
    del stddev[RIGID]
    stddev = stddev_of_guess(Vehicle(body, *shape), ten) | stddev | by_name(ten)
    vehicle = Vehicle(body, *shape, stddev)
    idle = (group.name for group in unknowns.groups)
    return Estimate(
        body=vehicle,
        stddev=ten,
        delay=stated_delay(vehicle),
        disturbance=np.concatenate([vehicle.values[name] for name in OUTSIDE]),
        at_prior=tuple(
            name for name in dict.fromkeys(idle) if not solution.free[unknowns.places[name]].any()
        ),
        assumed=assumed,
    )


def _natural_slope(linear: Array) -> Array:
    """The derivative of `natural_parameters`, by a complex step."""
    return (
        np.transpose([natural_parameters(linear + 1e-30j * row).imag for row in np.eye(10)]) * 1e30
    )


def _is_near(a: Body, b: Body) -> bool:
    return bool((np.abs(a.parameters - b.parameters) < 1e-9 * parameter_scales(b)).all())


def _anchored(best: Body, stddev: Array, prior: Body) -> tuple[Body, Array]:
    """The body with the parameters that the data does not determine at their `prior`."""
    vague = stddev > UNIDENTIFIED_ABOVE * parameter_scales(best)
    # A prior that the data rules out is no place to stay, however vague the data is.
    staying = vague & (np.abs(best.parameters - prior.parameters) < 3.0 * stddev)
    if staying.any():
        with suppress(InvalidValueError):
            best = Body.from_parameters(np.where(staying, prior.parameters, best.parameters))
    return best, np.where(vague, np.maximum(stddev, parameter_scales(best)), stddev)
