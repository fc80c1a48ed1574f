"""A first look at a stretch of flight: the size of the vehicle, and how late its commands act.

It regresses each axis's smoothed wrench on the motion, over a grid of delays and lags. That rests
on correlations alone, so it gives the fit a starting point however wrong the nominal body is.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.body import INERTIA, MASS
from ..model.term import HALVES
from ..model.vehicle import RIGID
from .equations import Equations
from .solving import EARLIEST_DELAY
from .steps import Steps
from .unknowns import Unknowns
from .windows import OVERLAP, WIDTHS, Window, driven, still_axes

_MOST_DELAYS, _LAGS = 25, (0.0, 0.04, 0.12)
_FEWEST_WINDOWS = 3 * OVERLAP
# The share of a wrench's variation that the motion has to explain to be believed.
_ENOUGH = 0.5


class Survey(NamedTuple):
    """What a first look shows. NaN stands for what it does not."""

    #: What the moments of inertia and the mass have to be multiplied by.
    factors: Array
    delay: float = np.nan
    lag: float = np.nan


def survey(steps: Steps, unknowns: Unknowns, theta: Array, max_delay: float) -> Survey:
    """Look at the steps, for a vehicle of the shape of `theta`."""
    # The commands do not bend the motion of so heavy a body between its samples.
    heavy = np.where(np.arange(unknowns.count) < unknowns.linear.stop, 1e12 * theta, theta)
    equations = Equations(steps, unknowns, heavy)
    spacing = max(0.5 * steps.period, (max_delay - EARLIEST_DELAY) / _MOST_DELAYS)
    delays = spacing * np.arange(int(EARLIEST_DELAY / spacing), int(max_delay / spacing) + 1)
    impulses = np.concatenate([steps.rough_impulses(delays, lag) for lag in _LAGS], axis=1)
    impulses = impulses @ unknowns.mixer(theta).T
    timings = np.array([(delay, lag) for lag in _LAGS for delay in delays])
    # A wrench that comes after its effect is what feedback looks like: ask for more proof.
    early, lagged = timings[:, 0] < 0.0, timings[:, 1] > 0.0
    penalty = np.where(early & lagged, np.inf, 0.3 * early + 0.05 * lagged)

    rows = equations.by_linear(steps.change).transpose(2, 1, 0)
    inertial = unknowns.inertia.any(axis=(1, 2))
    motion = rows[:, :, inertial] @ theta[unknowns.linear][inertial]
    others = rows[:, :, ~inertial & ~unknowns.rare[unknowns.linear]]
    found, still = Survey(np.full(2, np.nan)), still_axes(Equations(steps, unknowns, theta))
    for width in np.unique(np.minimum(WIDTHS, steps.period * equations.usable.sum() / 8)):
        window = Window(steps, equations.usable, width)
        if len(window) < _FEWEST_WINDOWS:
            break
        wrenches, needs, extras = map(window.rates, (impulses, motion, others))
        factors, misses = np.swapaxes(
            [_regressed(wrenches[:, :, i], needs[:, i], extras[:, i]) for i in range(6)], 0, 1
        )
        # At rest, feedback makes the wrench follow the sensors' noise. That is no motion.
        judged = window.moving() & driven(wrenches[:, 0]) & ~still
        misses = np.where(judged[:, None] & (factors > 0.0), misses, 1.0)
        best = int(np.argmin(np.log(misses + 1e-6).sum(axis=0) / 3.0 + penalty))
        shown = np.where(misses[:, best] < 1.0 - _ENOUGH, factors[:, best], np.nan)
        if np.isnan(found.delay) and not np.isnan(shown).all():
            found = Survey(found.factors, *timings[best])
        for index, half in enumerate(HALVES):
            if np.isnan(found.factors[index]) and not np.isnan(shown[half]).all():
                found.factors[index] = np.nanmedian(shown[half])
        if not np.isnan(found.factors).any():
            break
    if unknowns.nominal.gravity and unknowns.nominal.medium != "water":
        # The weight is the better witness, unless the varying force plainly contradicts it.
        weight = _by_weight(motion[equations.usable, 3:], equations.applied[equations.usable, 3:])
        if weight > 0.0 and not abs(np.log(found.factors[1] / weight)) > np.log(3.0):
            found.factors[1] = weight
    return found


def scaled(unknowns: Unknowns, theta: Array, factors: Array) -> Array:
    """`theta`, with its moments and its masses times the `factors`, and the net buoyancy kept."""
    theta, values = theta.copy(), {}
    roots = np.repeat(np.sqrt(factors), 3)
    gains = np.einsum("pij,pij,i,j->p", unknowns.inertia, unknowns.inertia, roots, roots)
    norms = (unknowns.inertia**2).sum(axis=(1, 2))
    values = unknowns.values(theta)
    before = values[RIGID][: INERTIA.start].copy()
    theta[unknowns.linear] *= np.where(norms > 0.0, gains / np.maximum(norms, 1e-300), 1.0)
    if "buoyancy" in values:
        heavier = unknowns.nominal.gravity * (values[RIGID][: INERTIA.start] - before)
        values["buoyancy"] += heavier[MASS]
        values["buoyancy_moment"] += heavier[MASS.stop :]
    return theta


def _regressed(wrenches: Array, need: Array, extras: Array) -> tuple[Array, Array]:
    """For each column of `wrenches`: the factor on `need`, and the share that stays unexplained."""
    extras = np.column_stack([np.ones(len(need)), extras[:, extras.any(axis=0)]])
    basis, _ = np.linalg.qr(extras)
    wrenches, need = (values - basis @ (basis.T @ values) for values in (wrenches, need))
    overlap, power = need @ wrenches, need @ need + 1e-300
    misses = 1.0 - overlap / power * overlap / ((wrenches**2).sum(axis=0) + 1e-300)
    # Overlapping windows hold few independent samples, and some are explained by chance.
    by_chance = min(OVERLAP * (1 + extras.shape[1]) / len(need), 0.9)
    return overlap / power, np.clip(misses / (1.0 - by_chance), 0.0, 1.0)


def _by_weight(need: Array, force: Array) -> float:
    """The factor on the mass that the mean force carries; zero if that force does not stand out."""
    need, force = need.sum(axis=0), force.sum(axis=0)
    along = need @ force
    return (
        along / (need @ need) if along > 0.7 * np.linalg.norm(need) * np.linalg.norm(force) else 0.0
    )
