"""Algorithm 1, simulation included: its time beside a plain version, its growth, its accuracy."""

import time

import common
import numpy as np
from scipy.linalg import expm, solve_discrete_are
from scipy.spatial.transform import Rotation

from lie_adaptive_control.arrays import Array
from lie_adaptive_control.control import ControllerSettings
from lie_adaptive_control.experiments import monte_carlo, table, tracking
from lie_adaptive_control.experiments.algorithm import algorithm_1, reconstruction_errors
from lie_adaptive_control.model import Body, dynamics
from lie_adaptive_control.model.body import PAPER_BODY
from lie_adaptive_control.reference.shapes import HELIX_TWIST

SEEDS, REPEATS = 50, 15


def skew(w: Array) -> Array:
    return np.array([[0.0, -w[2], w[1]], [w[2], 0.0, -w[0]], [-w[1], w[0], 0.0]])


def exp(twist: Array) -> Array:
    matrix = np.zeros((4, 4))
    matrix[:3, :3], matrix[:3, 3] = skew(twist[:3]), twist[3:]
    return expm(matrix)


def log(pose: Array) -> Array:
    turn = Rotation.from_matrix(pose[:3, :3]).as_rotvec()
    cross = skew(turn)
    return np.concatenate([turn, (np.eye(3) - cross / 2 + cross @ cross / 12) @ pose[:3, 3]])


def plain(nominal: Body, size: int, rng: np.random.Generator) -> float:
    """Algorithm 1 in ordinary numpy and scipy, on an Euler plant. Returns the mass."""
    tuning, wanted = ControllerSettings(), np.array(HELIX_TWIST)
    h, q, r = tuning.period, np.diag(tuning.state_weights), np.diag(tuning.input_weights)
    a, b = dynamics.discrete_error_dynamics(nominal.generalized_inertia, wanted, h)
    cost = solve_discrete_are(a, b, q, r)
    gain = -np.linalg.solve(r + b.T @ cost @ b, b.T @ cost @ a)
    forward = dynamics.feed_forward(nominal.generalized_inertia, wanted, np.zeros(6))
    inertia = PAPER_BODY.generalized_inertia
    mobility, back = np.linalg.inv(inertia), exp(-h * wanted)
    error, twist, rows = np.eye(4), np.zeros(6), np.ones((size + 1, 19))
    for row in rows:
        row[:6], row[6:12] = log(error), twist - wanted
        row[12:18] = forward + gain @ row[:12] + 5.0 * rng.standard_normal(6)
        spin, momentum = skew(twist[:3]), inertia @ twist
        coriolis = np.concatenate([spin @ momentum[:3], spin @ momentum[3:]])
        error = back @ error @ exp(h * twist)
        twist = twist + h * mobility @ (row[12:18] - coriolis)
    z = rows[:-1]
    theta = np.linalg.solve(z.T @ z + 1e-5 * np.eye(19), z.T @ rows[1:, :12])
    return h * np.trace(np.linalg.inv(theta[15:18, 9:])) / 3.0


def speed() -> None:
    cases = [(plain, 2000), (algorithm_1, 2000), (algorithm_1, 6000), (algorithm_1, 20000)]
    seconds = np.zeros((REPEATS, len(cases)))
    for repeat, index in np.ndindex(seconds.shape):
        function, size = cases[index]
        started = time.process_time()
        function(table.NOMINAL, size, np.random.default_rng(repeat))
        seconds[repeat, index] = time.process_time() - started
    baseline, ours, *longer = np.median(seconds, axis=0)
    common.report("Algorithm 1 at N = 2000, s", ours, "<= 0.1")
    common.report("  plain numpy and scipy on an Euler plant, s", baseline)
    common.report("  ratio to that", np.median(seconds[:, 1] / seconds[:, 0]), "<= 0.18")
    for (_, size), each in zip(cases[2:], longer):
        common.report(f"Algorithm 1 at N = {size}, s", each)
        common.report(
            "  time per step, over that at N = 2000", each / ours * 2000 / size, "about 1"
        )


def accuracy() -> None:
    generators = [np.random.default_rng(seed) for seed in range(SEEDS)]
    found = [algorithm_1(monte_carlo.random_nominal(rng), 2000, rng) for rng in generators]
    for name, median in zip(("e_Ib", "e_m"), np.median([*map(reconstruction_errors, found)], 0)):
        common.report(f"{name} at N = 2000, median of {SEEDS} seeds", median, "<= 0.005")
    mass = [plain(table.NOMINAL, 2000, rng) for rng in generators[:9]]
    error = np.median(np.abs(np.subtract(mass, PAPER_BODY.mass)))
    common.report("  e_m of the plain version, median of 9 seeds", error)

    found = [algorithm_1(table.NOMINAL, 2000, rng) for rng in generators]
    errors = [(tracking.track(each.body) if each else tracking.Tracking()).errors for each in found]
    for name, column in zip(tracking.TRACKING_ERRORS, np.transpose(errors)):
        common.report(f"{name} of Table I, median of {SEEDS} seeds", np.median(column), "<= 0.001")
        common.report("  worst seed", column.max())


if __name__ == "__main__":
    speed()
    accuracy()
