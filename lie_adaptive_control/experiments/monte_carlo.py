"""Figures 2 and 3: the error and the time of identification over the size N of the dataset."""

from itertools import islice
from time import process_time

import numpy as np

from ..arrays import Array
from ..control.guidance import Step
from ..identification import fit_flight, paper
from ..model import Body
from ..model.body import INERTIA, PAPER_BODY, UPPER, physical_body
from ..simulation.loop import as_flight
from .algorithm import dataset, explore, reconstruction_errors

SIZES = tuple(range(200, 2001, 200))
ESTIMATORS = ("paper", "momentum")


def random_nominal(rng: np.random.Generator) -> Body:
    """`m + U(0, 1)` and `I_b + 0.1 A Aᵀ` with A uniform, or the nearest body that can exist."""
    spread = rng.random((3, 3))
    parameters = PAPER_BODY.parameters
    parameters[0] += rng.random()
    parameters[INERTIA] += 0.1 * (spread @ spread.T)[UPPER]
    return physical_body(parameters, PAPER_BODY)


def run(rng: np.random.Generator) -> Array:
    """`[e_Ib, e_m, seconds]` for each estimator and each N, from one flight that grows.

    The seconds are processor time for the first N steps and for one fit of them.
    """
    started = process_time()
    nominal = random_nominal(rng)
    flight = explore(nominal, SIZES[-1], rng)
    steps: list[Step] = []
    results = np.zeros((len(ESTIMATORS), len(SIZES), 3))
    flying = 0.0
    for index, size in enumerate(SIZES):
        steps += islice(flight, size + 1 - len(steps))
        flown = process_time()
        estimate = paper.fit(*dataset(steps))
        fitted = process_time()
        momentum = fit_flight(as_flight(steps), nominal, gravity=0.0)
        flying, started = flying + flown - started, process_time()
        results[0, index] = *reconstruction_errors(estimate), flying + fitted - flown
        results[1, index] = *reconstruction_errors(momentum), flying + started - fitted
    return results
