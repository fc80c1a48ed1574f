"""Gauss-Newton: linearise, whiten, solve, and learn the noise, until nothing moves."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh

from ..arrays import Array
from ..errors import InvalidValueError
from ..model import Vehicle
from . import selection
from .equations import Equations
from .evidence import BLOCK_TIME, Evidence, innovations_of
from .noise import PROCESS, Noise
from .solving import Prior, Problem, Solution
from .steps import FEWEST_STEPS, Steps
from .survey import Survey, scaled
from .unknowns import Unknowns
from .windows import Score

#: Gives the steps of some flights afresh, piece by piece.
Pieces = Callable[[], Iterable[Steps]]
#: What wild data can raise on its way through the algebra.
NUMERICAL_ERRORS = (np.linalg.LinAlgError, FloatingPointError, InvalidValueError)
# One step changes J by at most this factor, and a timing by at most this, s, plus half of itself.
_INERTIA_STEP, _TIMING_STEP = 2.0, 0.02
# The fit has converged once the steps of θ and of the noise have a χ² below these: about as much
# as either is uncertain.
_COST_LEFT, _NOISE_LEFT = 10.0, 25.0
# A nominal body that is off by this factor is in other units, or of another vehicle.
_FAR_OFF = 4.0
# The share of late commands is counted over at least so many steps.
_LATE_STEPS = 100


class Fit(NamedTuple):
    """The outcome of `fit`."""

    solution: Solution
    #: Where the next step would start, and the noise that it would assume.
    theta: Array
    noise: Noise
    #: The evidence of the steps, without that which was given.
    blocks: list[Evidence]
    score: Score
    #: The number of states behind it, and of those that were outliers.
    samples: int
    outliers: int
    #: For each axis, the share of the noise that is a wrench, and not the sensors'.
    pushed: Array = np.zeros(6)
    #: The number of the twelve residuals that the richest steps have data for.
    measured: int = 12


def prior_of(vehicle: Vehicle, thrusts: bool, max_delay: float) -> Prior:
    """The prior around a guess, whose gains are made to average 1, or an earlier estimate."""
    unknowns = Unknowns(vehicle, thrusts)
    center = unknowns.of(vehicle) * ~unknowns.rare
    gains = center[unknowns.gains]
    healthy = gains >= 0.5 * np.median(gains) if thrusts else np.zeros(0, dtype=bool)
    if thrusts and not vehicle.stddev and gains[healthy].mean() > 0.0:
        gains /= gains[healthy].mean()
    return Prior(unknowns, center, max_delay, healthy)


def started(prior: Prior, theta: Array, look: Survey) -> tuple[Prior, Array]:
    """`theta` with what a survey shows, and the prior, moved there too if it is far off."""
    unknowns, known = prior.unknowns, ~np.isnan(look.factors)
    theta = scaled(unknowns, theta, np.where(known, look.factors, 1.0))
    if not np.isnan(look.delay):
        theta[unknowns.timings] = look.delay, look.lag, 0.0
    found, nominal = (
        unknowns.generalized_inertia(each).diagonal().reshape(2, 3).mean(axis=1)
        for each in (theta, prior.center)
    )
    factors = np.where(known & (np.abs(np.log(found / nominal)) > np.log(_FAR_OFF)), found, nominal)
    factors /= nominal
    if not known[0] and factors[1] != 1.0:
        # A body of the same density has these moments.
        factors[0] = factors[1] ** (5 / 3)
        theta = scaled(unknowns, theta, np.array([factors[0], 1.0]))
    return prior._replace(center=scaled(unknowns, prior.center, factors)), theta


def fit(
    pieces: Pieces,
    prior: Prior,
    theta: Array,
    noise: Noise | None,
    rounds: int,
    given: Sequence[Evidence] = (),
    block_time: float = BLOCK_TIME,
    noise_weight: float = 1.0,
) -> Fit | None:
    """At most `rounds` steps from `theta`. None says that too few of the steps are usable.

    Without a `noise` the start is cold: the noise is guessed, and no term is dropped at first.
    `given` is the evidence of earlier flight. Each step changes the noise by `noise_weight`.
    """
    unknowns, unchosen = prior.unknowns, 2 if noise is None else 0
    richest: Steps | None = None
    for turn in range(rounds):
        blocks, powers, score = [], np.zeros((27, 25)), Score()
        count = samples = outliers = 0
        for steps in pieces():
            equations = Equations(steps, unknowns, theta)
            if equations.usable[steps.first :].sum() < FEWEST_STEPS:
                continue
            noise = noise or Noise.first_guess(equations)
            richest = max(richest or steps, steps, key=lambda each: each.measured.sum())
            innovations = innovations_of(equations, noise)
            late, cut, _, hidden = innovations.whitener.outliers
            if (shown := (equations.usable & ~hidden).sum()) >= _LATE_STEPS:
                noise = noise._replace(late_share=float((late & ~hidden).sum() / shown))
            powers += innovations.noise_powers()
            blocks += innovations.blocks(block_time)
            score = score.plus(Score.of(equations, equations.usable & ~cut))
            count += int(equations.usable.sum())
            samples += steps.stride * int(equations.usable[steps.first :].sum())
            outliers += steps.stride * int((late | cut)[steps.first :].sum())
        if noise is None or richest is None or not samples:
            return None
        problem = Problem(prior, [*given, *blocks], theta)
        groups = unknowns.groups if turn >= unchosen else []
        solution = selection.with_chosen_terms(problem, groups).physical()
        step = _limited(unknowns, theta, solution.theta - theta)
        theta, used = theta + step, noise.bounded(richest)
        noise = used.refined(powers, noise_weight, richest)
        left = ((problem.evidence.rows @ step) ** 2).sum(), used.distance(noise, powers)
        if turn >= unchosen and left[0] < _COST_LEFT and left[1] < _NOISE_LEFT:
            break
    assert noise is not None and richest is not None
    pushed, measured = powers[1, PROCESS][6:] / count, int(richest.measured.sum())
    return Fit(solution, theta, noise, blocks, score, samples, outliers, pushed, measured)


def _limited(unknowns: Unknowns, theta: Array, step: Array) -> Array:
    """As much of `step` as the linearisation can be trusted for."""
    changes = eigvalsh(*(unknowns.generalized_inertia(each) for each in (step, theta)))
    reach = _TIMING_STEP + 0.5 * np.abs(theta[unknowns.timings]).sum()
    excess = (
        changes[-1] / (_INERTIA_STEP - 1.0),
        changes[0] / (1.0 / _INERTIA_STEP - 1.0),
        np.abs(step[unknowns.timings]).max() / reach,
    )
    step = step / max(1.0, *excess)
    # Rounding must not take a bounded unknown below its bound.
    return np.where(theta >= unknowns.least, np.maximum(step, unknowns.least - theta), step)
