"""The estimator's parts, each against scipy or against its own definition."""

from functools import cache

import numpy as np
import pytest
from random_vehicles import draw, flown
from scipy import integrate, optimize, signal

from lie_adaptive_control.identification.commands import Commands
from lie_adaptive_control.identification.equations import Equations
from lie_adaptive_control.identification.evidence import Evidence, bounded, combined, innovations_of
from lie_adaptive_control.identification.fitting import prior_of
from lie_adaptive_control.identification.noise import Noise, Whitener
from lie_adaptive_control.identification.solving import Problem
from lie_adaptive_control.identification.steps import Steps
from lie_adaptive_control.identification.unknowns import Unknowns
from lie_adaptive_control.model import Body, Vehicle
from lie_adaptive_control.model.body import natural_parameters, second_moment, symmetric


@cache
def rov(noise):
    true = {**draw("rov", 0).true, "noise_pose": 0.1 * noise, "noise_twist": noise}
    true |= {"noise_pose_time_constant": 0.0, "period": 0.02}
    vehicle, flight = flown(true, 0, 8.0)
    unknowns = Unknowns(vehicle, True)
    return Steps(flight.part(100)), unknowns, unknowns.of(vehicle)


@pytest.mark.parametrize("lags", [(0.0, 0.0), (0.1, 0.0), (0.05, 0.02), (0.03, 0.03)])
def test_the_integrals_of_lagged_commands_against_lsim(lags):
    rng, times = np.random.default_rng(0), np.linspace(0.0, 1.0, 10_001)
    starts = np.append(0, np.sort(rng.choice(10_000, 20, replace=False)))
    values = np.append(0.0, rng.standard_normal(20))
    held = values[np.searchsorted(starts, np.arange(len(times)), side="right") - 1]
    poles = np.polymul(np.polymul([lags[0], 1.0], [lags[1], 1.0]), [1.0, 0.0])
    once = signal.lsim(([1.0], poles), held, times, interp=False)[1]
    twice = integrate.cumulative_trapezoid(once, times, initial=0.0)
    found = Commands(times[starts], values[:, None]).integrals(times, lags)
    assert np.array(found)[:, :, 0] == pytest.approx(np.array([once, twice]), abs=1e-5)


def test_the_true_vehicle_leaves_next_to_no_residual():
    equations = Equations(*rov(0.0))
    assert equations.residuals[:, 6:].std() < 0.01 * equations.predicted.std()


def test_the_regressors_are_the_derivatives_of_the_twists_residuals():
    steps, unknowns, theta = rov(0.0)
    regressors = Equations(steps, unknowns, theta).regressors(np.zeros((len(steps), 6)))
    for step, regressor in zip(np.diag(1e-6 * unknowns.sizes(theta)), regressors):
        ahead, behind = (Equations(steps, unknowns, theta + way * step) for way in (1, -1))
        slope = (ahead.residuals - behind.residuals)[:, 6:] / (2.0 * step.sum())
        assert np.linalg.norm(slope - regressor[:, 6:]) < 0.1 * np.linalg.norm(slope)


def test_the_true_noise_makes_the_residuals_white_and_scoring_finds_it():
    equations = Equations(*rov(0.01))
    true = Noise(np.append(np.repeat([1e-6, 1e-4], 6), np.zeros(13)))
    errors = Whitener(equations, true).whiten(equations.residuals[None])[0]
    assert errors.var() == pytest.approx(1.0, abs=0.1)
    assert abs((errors[1:] * errors[:-1]).mean()) < 0.05

    noise = Noise(np.full(25, 1e-3)).bounded(equations.steps)
    for _ in range(8):
        noise = noise.refined(innovations_of(equations, noise).noise_powers(), 1.0, equations.steps)
    assert noise.variances[:12] == pytest.approx(true.variances[:12], rel=0.35)


def random_problem(seed, medium, theta_of):
    rng = np.random.default_rng(seed)
    prior = prior_of(Vehicle(Body(1.0, np.eye(3)), 0.0, medium), False, 0.2)
    count, theta = prior.unknowns.count, theta_of(prior.center, rng)
    rows = 30.0 * rng.standard_normal((100, count, count)) / 10.0
    blocks = [Evidence(each, each @ theta, np.zeros((count, 6))) for each in rows]
    return Problem(prior, blocks, prior.center)


@pytest.mark.parametrize("seed", range(5))
def test_bounds_against_lsq_linear(seed):
    problem = random_problem(seed, "air", lambda x, rng: x + 0.1 * rng.standard_normal(len(x)))
    stack, center = problem.stack, problem.prior.center
    best = optimize.lsq_linear(stack[:, :-1], stack[:, -1], (problem.low, problem.high), "bvls")
    assert best.active_mask.any()
    solution = problem.solve(np.ones(len(center), dtype=bool))
    assert solution.theta == pytest.approx(center + problem.scale * best.x, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_an_impossible_inertia_gives_the_nearest_possible_one(seed):
    def impossible(center, rng):
        return center + np.pad([3.0, *rng.normal(0, 0.3, 5)], (4, len(center) - 10))

    problem = random_problem(seed, "vacuum", impossible)
    free = np.arange(len(problem.scale)) < 10
    solution = problem.solve(free).physical()

    def thinnest(theta):
        return np.linalg.eigvalsh(second_moment(symmetric(natural_parameters(theta[:10])[4:])))[0]

    def cost(theta):
        x = (theta - problem.prior.center[:10]) / problem.scale[:10]
        return ((problem.stack[:, :10] @ x - problem.stack[:, -1]) ** 2).sum() / 1e3

    bound = {"type": "ineq", "fun": lambda theta: thinnest(theta) - 2e-3}
    best = optimize.minimize(cost, problem.prior.center[:10], method="SLSQP", constraints=bound)
    assert thinnest(solution.theta) > 0.0 and solution.strain > 4.0
    assert cost(solution.theta[:10]) < 1.02 * best.fun


def test_merging_blocks_loses_nothing():
    blocks = random_problem(0, "air", lambda x, rng: rng.standard_normal(len(x))).blocks
    count = blocks[0].rows.shape[1]
    few = bounded(blocks, count, 10)
    rows, values = (np.concatenate([each[part] for each in blocks]) for part in (0, 1))
    merged = combined(few, count)
    assert len(few) <= 10
    assert merged.rows.T @ merged.rows == pytest.approx(rows.T @ rows)
    assert merged.rows.T @ merged.values == pytest.approx(rows.T @ values)
