"""The paper's study: its targets on a few seeds, its baselines and its bound."""

from functools import partial

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from scipy.optimize import least_squares, minimize

from lie_adaptive_control.errors import DesignError
from lie_adaptive_control.experiments import (
    baselines,
    bound,
    monte_carlo,
    robustness,
    study,
    table,
    tracking,
)
from lie_adaptive_control.experiments.algorithm import algorithm_1, reconstruction_errors
from lie_adaptive_control.geometry import Pose, State, se3
from lie_adaptive_control.model import Body, dynamics
from lie_adaptive_control.model.body import PAPER_BODY, symmetric
from lie_adaptive_control.reference.shapes import HELIX_TWIST
from lie_adaptive_control.simulation.plant import Plant

rng_of = np.random.default_rng
PRINTED = np.array([0.011, 0.013, 0.016, 0.029])


@pytest.mark.parametrize("seed", range(3))
def test_algorithm_1_meets_its_target(seed):
    rng = rng_of(seed)
    estimate = algorithm_1(monte_carlo.random_nominal(rng), 2000, rng)
    assert estimate.samples == 2000
    assert max(reconstruction_errors(estimate)) < 0.005


def test_nominal_bodies_follow_the_paper_as_far_as_they_can_exist():
    moved = 0
    for seed in range(200):
        spread = rng_of(seed).random((3, 3))
        wanted = PAPER_BODY.inertia_matrix + 0.1 * spread @ spread.T
        low, middle, high = np.linalg.eigvalsh(wanted)
        body = monte_carlo.random_nominal(rng_of(seed))
        moved += high > low + middle
        assert 2.0 <= body.mass <= 3.0
        assert np.linalg.norm(body.inertia_matrix - wanted) < max(high - low - middle, 0.0) + 1e-3
    assert 0 < moved < 100


@pytest.mark.slow
def test_a_growing_flight_ends_where_algorithm_1_does():
    ours, momentum = monte_carlo.run(rng_of(0))
    rng = rng_of(0)
    estimate = algorithm_1(monte_carlo.random_nominal(rng), 2000, rng)
    assert tuple(ours[-1, :2]) == reconstruction_errors(estimate)
    assert momentum[:, :2].max() < 1e-4


@pytest.mark.parametrize("seed", range(2))
def test_table_one(seed):
    rows = table.run(rng_of(seed)).rows
    errors = {name: np.array(row.errors) for name, row in rows.items()}
    assert (errors["paper"] < 1e-3).all()
    assert (errors["momentum"] < PRINTED / 100).all()
    np.testing.assert_allclose(errors["paper_literal"][:2], PRINTED[:2], rtol=0.15)
    np.testing.assert_allclose(errors["nominal"], [0.66, 0.06, 0.02, 0.52], atol=0.006)
    assert all(rows[name].stable for name in ("nominal", "paper_literal", "paper", "momentum"))
    assert errors["paper"][0] < errors["ofu_rebuilt"][0] < errors["ofu_converged"][0]
    assert errors["paper"][0] < errors["ts_rebuilt"][0] < errors["ts"][0]


def test_ofu_as_the_paper_ran_it_is_within_a_factor_of_two_of_the_print():
    runs = [table.early_ofu(table.authors_ellipsoid(rng_of(seed))) for seed in range(100, 107)]
    ratios = np.median([run.errors for run in runs], axis=0) / table.ROWS["ofu"].printed
    assert (ratios > 0.5).all() and (ratios < 2.0).all()


def test_the_printed_draw_of_ts_is_placed_among_ours():
    draws = [tracking.Tracking((0.1 * k,) * 4, stable=k < 3) for k in range(1, 10)]
    found = study.distribution([*draws, tracking.Tracking()])
    assert (found["draws"], found["unstable"]) == (10, 8)
    assert found["at_most_printed"] == {"e_p": 0.5, "e_R": 0.6, "e_w": 0.3, "e_v": 0.5}
    assert found["percentiles"]["50"]["e_p"] == pytest.approx(0.55)
    assert found["percentiles"]["90"]["e_p"] is None


def test_the_adapted_path_joins_the_reference():
    paths = tracking.paths(rng_of(0))
    np.testing.assert_allclose(paths["adapted"][0], [0.4, 0.0, 0.0])
    assert np.linalg.norm(paths["adapted"][-1] - paths["reference"][-1]) < 0.02
    assert np.linalg.norm(paths["nominal"][-1] - paths["reference"][-1]) > 0.4


def test_a_run_that_diverges_is_counted_and_weighs_on_the_quartiles():
    lost = tracking.track(PAPER_BODY, np.zeros(6), 10.0 * np.eye(6, 12, 6))
    assert lost == tracking.Tracking((np.inf,) * 4, stable=False)
    good = [tracking.Tracking((error,) * 4, stable=True) for error in (1.0, 2.0, 3.0)]
    row = study.row("ts", [*good, lost, lost])
    assert (row["runs"], row["diverged"], row["unstable"]) == (5, 2, 2)
    assert (row["lower_quartile"]["e_p"], row["e_p"]) == (2.0, 3.0)
    assert row["upper_quartile"]["e_p"] is None


# A double integrator with a weak input, as Θ = [A, B]ᵀ.
THETA = np.array([[1.0, 0.0], [0.1, 1.0], [0.0, 0.1]])
Q, R = np.eye(2), np.eye(1)
GRAM = np.array([[9.0, 2.0, 0.0], [2.0, 4.0, 1.0], [0.0, 1.0, 3.0]])
MODELS = baselines.Ellipsoid.reaching(THETA + 0.02, THETA, GRAM)


def size(theta):
    """The ellipsoid's quadratic form, which is one at the edge."""
    offset, edge = theta - THETA, np.full((3, 2), 0.02)
    return np.trace(offset.T @ GRAM @ offset) / np.trace(edge.T @ GRAM @ edge)


def test_the_adjoint_gradient_matches_finite_differences():
    a, b = dynamics.discrete_error_dynamics(PAPER_BODY.generalized_inertia, HELIX_TWIST, 0.02)
    cost = partial(baselines.optimal_cost, q=np.eye(12), r=np.eye(6))
    theta = np.vstack([a.T, b.T])
    gradient = cost(theta)[1]
    for step in 1e-7 * rng_of(0).standard_normal((5, 18, 12)):
        change = 0.5 * (cost(theta + step)[0] - cost(theta - step)[0])
        assert change == pytest.approx((gradient * step).sum(), rel=1e-4)


def test_ofu_finds_the_minimum_that_scipy_finds():
    def cost(flat):
        theta = flat.reshape(3, 2)
        return np.log(np.trace(solve_discrete_are(theta[:2].T, theta[2:].T, Q, R)))

    inside = {"type": "ineq", "fun": lambda flat: 1.0 - size(flat.reshape(3, 2))}
    best = minimize(cost, THETA.ravel(), constraints=inside, method="SLSQP", tol=1e-10)
    found = baselines.optimistic_model(MODELS, Q, R)
    assert size(found) < 1.0 + 1e-9
    assert cost(found) == pytest.approx(best.fun, abs=2e-3)
    assert cost(found) < cost(THETA) - 0.3


def test_the_projection_is_the_nearest_model_that_scipy_finds():
    far = THETA + rng_of(0).normal(0.0, 0.2, THETA.shape)
    inside = {"type": "ineq", "fun": lambda flat: 1.0 - size(flat.reshape(3, 2))}
    distance = lambda flat: np.sum((flat - far.ravel()) ** 2)  # noqa: E731
    best = minimize(distance, THETA.ravel(), constraints=inside, method="SLSQP", tol=1e-12)
    np.testing.assert_allclose(MODELS.nearest(far).ravel(), best.x, atol=1e-5)
    np.testing.assert_array_equal(MODELS.nearest(THETA + 0.01), THETA + 0.01)


def test_ts_draws_uniformly_from_the_ellipsoid():
    rng = rng_of(0)
    draws = np.array([baselines.sampled_model(MODELS, Q, R, rng) for _ in range(400)])
    # In six dimensions, the share of the volume within a radius is its sixth power.
    volumes = np.sort([size(theta) ** 3 for theta in draws])
    np.testing.assert_allclose(volumes, np.linspace(0.0, 1.0, 400), atol=0.08)
    np.testing.assert_allclose(draws.mean(axis=0), THETA, atol=0.005)


def test_ts_gives_up_where_no_model_can_be_stabilised():
    hopeless = baselines.Ellipsoid(np.eye(3, 2) * 2.0, np.diag([0.1, 0.1, 0.0]))
    with pytest.raises(DesignError, match="stabilising"):
        baselines.sampled_model(hopeless, Q, R, rng_of(0))


WRENCHES = rng_of(0).normal(0.0, 5.0, (40, 6))
TRUTH = np.concatenate([[2.0], PAPER_BODY.inertia, np.zeros(6), HELIX_TWIST])


def replay(unknowns):
    """The states under `WRENCHES`, for a mass, an inertia, a first pose and a first twist."""
    plant = Plant(Body(unknowns[0], unknowns[1:7]), 0.0)
    states = [State(Pose(*se3.exp(unknowns[7:13].tolist())), tuple(unknowns[13:].tolist()))]
    for wrench in WRENCHES:
        states.append(plant.advance(states[-1], wrench, 0.02))
    return states


def test_the_bound_is_the_covariance_of_a_maximum_likelihood_fit():
    true, noise = replay(TRUTH), np.repeat([0.001, 0.01], 6)

    def misfit(unknowns):
        return np.ravel([*map(dynamics.error_state, true, replay(unknowns))] / noise)

    jacobian = least_squares(misfit, TRUTH, jac="3-point", max_nfev=1).jac
    expected = np.linalg.inv(jacobian.T @ jacobian)[:7, :7]
    found = bound.cramer_rao(PAPER_BODY, np.array([s.twist for s in true]), 0.02, 0.001, 0.01)
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(found / scale, expected / scale, atol=0.01)


def test_median_errors_of_a_normal_estimator():
    direction = np.array([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0])
    covariance = np.outer(direction, direction) + np.diag([4.0] + [1e-9] * 6)
    expected = 0.6745 * np.array([np.linalg.norm(symmetric(direction[1:])), 2.0])
    np.testing.assert_allclose(bound.median_errors(covariance, rng_of(0)), expected, rtol=0.06)


def test_a_period_of_delay_stops_only_the_papers_fit():
    ours, momentum, limit = robustness.run(0.01, 0.02, rng_of(0))
    assert np.isinf(ours).all()
    assert momentum.max() < 3e-3
    assert 0.0 < limit[0] < momentum[0]
