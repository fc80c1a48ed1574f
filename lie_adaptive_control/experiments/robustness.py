"""Beyond the paper: the accuracy of both estimators with noisy sensors and delayed commands."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..identification import fit_flight, paper
from ..simulation import Simulator
from ..simulation.loop import as_flight, closed_loop
from .algorithm import EXPLORATION, PAPER_WORLD, dataset, make_controller, reconstruction_errors
from .bound import cramer_rao, median_errors
from .monte_carlo import ESTIMATORS, SIZES, random_nominal

CURVES = (*ESTIMATORS, "bound")
#: Each case is the noise on the twist (m/s, rad/s), and the delay (s).
SWEEPS = {
    "noise": [(noise, 0.0) for noise in (0.001, 0.01, 0.1)],
    "delay": [(0.01, delay) for delay in (0.0, 0.001, 0.003, 0.02, 0.05)],
}
#: The noise on the pose (m, rad) as a share of that on the twist.
POSE_NOISE = 0.1


def run(noise: float, delay: float, rng: np.random.Generator) -> Array:
    """`[e_Ib, e_m]` for each of `CURVES`, from one flight of N = 2000."""
    nominal = random_nominal(rng)
    world = replace(PAPER_WORLD, noise_pose=POSE_NOISE * noise, noise_twist=noise, delay=delay)
    simulator = Simulator(world, rng)
    steps, twists = [], []
    for step in closed_loop(simulator, make_controller(nominal, EXPLORATION, rng), SIZES[-1] + 1):
        steps.append(step)
        twists.append(simulator.state.twist)
    bound = cramer_rao(world.body, np.array(twists), world.period, POSE_NOISE * noise, noise)
    return np.array(
        [
            reconstruction_errors(paper.fit(*dataset(steps))),
            reconstruction_errors(fit_flight(as_flight(steps), nominal, gravity=0.0)),
            median_errors(bound, rng),
        ]
    )
