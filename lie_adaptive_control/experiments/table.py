"""Table I: each method learns from a flight with a wrong body, and then tracks the helix."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Array
from ..control import riccati
from ..errors import DesignError
from ..geometry import State
from ..identification import fit_flight, paper
from ..model import Body, dynamics
from ..model.body import PAPER_BODY
from ..reference.shapes import HELIX_TWIST
from ..simulation.loop import as_flight
from . import baselines
from .algorithm import EXPLORATION, PAPER_WORLD, dataset, explore
from .tracking import (
    Q,
    R,
    Tracking,
    fly_plainly,
    linear_model,
    literal_feed_forward,
    lqr_gain,
    track,
)

NOMINAL = Body(2.0 * PAPER_BODY.mass, 1.1 * PAPER_BODY.inertia)
_SIZE = 2000
# The exploration behind the printed table.
_STRONG = 50.0
# Draws of TS from each dataset.
_DRAWS = 10


class Row(NamedTuple):
    """What a row is, the exploration that it learns from, and the values that the paper prints."""

    label: str
    exploration: float
    printed: tuple[float, ...] | None = None


_PRINTED = (0.011, 0.013, 0.016, 0.029)
ROWS = {
    "nominal": Row("no adaptation", 0.0),
    "ofu": Row("OFU", _STRONG, (0.759, 0.063, 0.042, 0.637)),
    "ts": Row("TS", _STRONG, (0.505, 0.64, 0.372, 0.516)),
    "ofu_converged": Row("OFU, converged", _STRONG),
    "ofu_rebuilt": Row("OFU, rebuilt u_d", _STRONG),
    "ts_rebuilt": Row("TS, rebuilt u_d", _STRONG),
    "paper_literal": Row("paper, literal u_d", _STRONG, _PRINTED),
    "paper": Row("paper", EXPLORATION, _PRINTED),
    "momentum": Row("momentum", EXPLORATION),
}


class Run(NamedTuple):
    """One run of every row, and further draws of TS from the same data."""

    rows: dict[str, Tracking]
    draws: list[Tracking]


def run(rng: np.random.Generator) -> Run:
    """A method that finds no design counts as diverged."""
    rows = dict.fromkeys(ROWS, Tracking()) | our_rows(rng) | fair_rows(rng)
    models = authors_ellipsoid(rng)
    rows["ofu"] = early_ofu(models)
    draws = [_flown(partial(baselines.sampled_model, models, Q, R, rng)) for _ in range(_DRAWS)]
    return Run(rows | {"ts": draws[0]}, draws)


def our_rows(rng: np.random.Generator) -> dict[str, Tracking]:
    """This package's controller: as it starts, and with the body from each estimator."""
    steps = list(explore(NOMINAL, _SIZE, rng))
    bodies = {"nominal": NOMINAL, "momentum": fit_flight(as_flight(steps), NOMINAL, 0.0).body}
    if estimate := paper.fit(*dataset(steps)):
        bodies["paper"] = estimate.body
    return {name: track(body) for name, body in bodies.items()}


def fair_rows(rng: np.random.Generator) -> dict[str, Tracking]:
    """The paper's method and the baselines, all on the data of Algorithm 1 as it is printed."""
    times, errors, wrenches = dataset(list(explore(NOMINAL, _SIZE, rng, _STRONG)))
    rows = {}
    if estimate := paper.fit(times, errors, wrenches):
        body = estimate.body
        rows["paper_literal"] = track(body, literal_feed_forward(body.mass))
    regressors = np.hstack([errors, wrenches])[:-1]
    fit = paper.least_squares(regressors, errors[1:], paper.RIDGE, np.ones(len(regressors)))
    models = _reaching_the_nominal_model(fit.theta, fit.gram)
    converged = cache(partial(baselines.optimistic_model, models, Q, R))
    return rows | {
        "ofu_converged": _flown(converged),
        "ofu_rebuilt": _flown(converged, rebuilt=True),
        "ts_rebuilt": _flown(partial(baselines.sampled_model, models, Q, R, rng), rebuilt=True),
    }


def early_ofu(models: baselines.Ellipsoid) -> Tracking:
    """The row OFU, as the paper ran it."""
    return _flown(partial(baselines.early_optimistic_model, models, Q, R))


def authors_ellipsoid(rng: np.random.Generator) -> baselines.Ellipsoid:
    """The confidence set as the authors' code makes it.

    It applies `K x + γ` without u_d, records that input with u_d added, and fits no constant.
    """
    exploration = rng.normal(0.0, _STRONG, (_SIZE, 6))
    _, errors, applied = dataset(list(fly_plainly(lqr_gain(NOMINAL), exploration, State())))
    regressors = np.hstack([errors, applied + literal_feed_forward(NOMINAL.mass)])[:-1]
    gram = regressors.T @ regressors + paper.RIDGE * np.eye(regressors.shape[1])
    return _reaching_the_nominal_model(np.linalg.solve(gram, regressors.T @ errors[1:]), gram)


def _reaching_the_nominal_model(theta: Array, gram: Array) -> baselines.Ellipsoid:
    return baselines.Ellipsoid.reaching(np.hstack(linear_model(NOMINAL)).T, theta, gram)


def _flown(choose: Callable[[], Array], rebuilt: bool = False) -> Tracking:
    """Track on the gain of a chosen model, with the nominal u_d or with one rebuilt from it."""
    try:
        theta = choose()
        gain, _ = riccati.solve_dare(*baselines.matrices(theta), Q, R)
    except DesignError:
        return Tracking()
    steady = rebuilt_feed_forward(theta) if rebuilt else literal_feed_forward(NOMINAL.mass)
    return track(NOMINAL, steady, gain)


def rebuilt_feed_forward(theta: Array) -> Array:
    """The full u_d for the I_b and m that a model's B implies, be they physical or not."""
    mass, inertia = paper.reconstruct(baselines.matrices(theta)[1][6:] / PAPER_WORLD.period)
    return dynamics.feed_forward(block_diag(inertia, mass * np.eye(3)), HELIX_TWIST, np.zeros(6))
