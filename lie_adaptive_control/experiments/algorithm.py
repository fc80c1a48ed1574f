"""Algorithm 1, in the paper's scenario: the defaults of the controller and the simulator."""

from collections.abc import Iterator
from itertools import chain
from math import inf

import numpy as np

from ..arrays import Array
from ..control import Controller, ControllerSettings
from ..control.guidance import Step
from ..identification import Estimate, paper
from ..model import Body
from ..model.body import PAPER_BODY
from ..settings import body_fields
from ..simulation import Simulator, SimulatorSettings
from ..simulation.loop import closed_loop

#: The standard deviation of γ, N and N m.
EXPLORATION = 5.0
PAPER_WORLD = SimulatorSettings()


def algorithm_1(nominal: Body, size: int, rng: np.random.Generator) -> Estimate | None:
    """Fly the paper's body for N = `size` steps as if it were `nominal`, and identify it."""
    controller = make_controller(nominal, EXPLORATION, rng)  # u_k = K x_k + u_d + γ_k
    steps = list(closed_loop(Simulator(PAPER_WORLD, rng), controller, size + 1))  # x_0 ... x_N
    times, errors, wrenches = dataset(steps)  # X₋, U and X₊
    return paper.fit(times, errors, wrenches, paper.RIDGE)  # (A, B), and from them I_b and m


def make_controller(body: Body, exploration: float, rng: np.random.Generator) -> Controller:
    """The paper's LQR for `body`, which goes on exploring however large the error grows."""
    settings = ControllerSettings(
        **body_fields(body),
        exploration_stddev=exploration,
        max_position_error=inf,
        max_rotation_error=inf,
    )
    return Controller(settings, rng)


def explore(
    nominal: Body, size: int, rng: np.random.Generator, exploration: float = EXPLORATION
) -> Iterator[Step]:
    """The flight of Algorithm 1 alone, for studies that fit it in several ways."""
    controller = make_controller(nominal, exploration, rng)
    return closed_loop(Simulator(PAPER_WORLD, rng), controller, size + 1)


def dataset(steps: list[Step]) -> tuple[Array, Array, Array]:
    """The times, error states and wrenches of these steps."""
    times, _, _, errors, wrenches = zip(*steps)
    flat = np.fromiter(chain.from_iterable(errors), float, 12 * len(errors))
    return np.array(times), flat.reshape(-1, 12), np.concatenate(wrenches).reshape(-1, 6)


def reconstruction_errors(estimate: Estimate | None) -> tuple[float, float]:
    """`e_Ib = |Î_b - I_b|` in the Frobenius norm and `e_m = |m̂ - m|`; infinite without estimate."""
    if estimate is None:
        return inf, inf
    inertia = np.linalg.norm(estimate.body.inertia_matrix - PAPER_BODY.inertia_matrix)
    return float(inertia), abs(estimate.body.mass - PAPER_BODY.mass)
