"""The box QP against scipy's bounded least squares, and against ProxQP where that is installed."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from lie_adaptive_control.control.qp import BoxQp
from lie_adaptive_control.errors import DesignError


def problem(rng, size, condition):
    """`|A z - b|²`, with bounds that are tight, loose, one-sided or absent."""
    turn = np.linalg.qr(rng.standard_normal((size, size)))[0]
    units = 10.0 ** rng.uniform(-2, 2, size)
    a = np.geomspace(1.0, condition**-0.5, size)[:, None] * turn / units
    b = a @ (units * rng.normal(0.0, 10.0 ** rng.uniform(-1, 1), size))
    lower = -units * rng.choice([0.0, 0.3, 1.0, np.inf], size)
    upper = units * rng.choice([0.3, 1.0, np.inf], size)
    return a, b, lower, upper, units


@pytest.mark.parametrize("size", [1, 6, 40, 120])
@pytest.mark.parametrize("condition", [1e1, 1e4, 1e8])
def test_it_finds_what_scipy_finds_from_any_last_solution(size, condition):
    rng, solver = np.random.default_rng(size), BoxQp(size, shift=min(size - 1, 6))
    for _ in range(4 if size > 100 else 20):
        a, b, lower, upper, units = problem(rng, size, condition)
        found = solver.solve(a.T @ a, -a.T @ b, lower, upper)
        bounds = lower / units, upper / units
        best = lsq_linear(a * units, b, bounds, method="bvls", tol=1e-15, max_iter=2000).x
        assert (lower <= found).all() and (found <= upper).all()
        np.testing.assert_allclose(found / units, best, atol=1e-13 * condition + 1e-10)


def test_it_finds_what_proxqp_finds():
    proxqp = pytest.importorskip("proxsuite").proxqp
    a, b, lower, upper, units = problem(np.random.default_rng(0), 60, 1e3)
    a, lower, upper = a * units, np.maximum(lower / units, -1e9), np.minimum(upper / units, 1e9)
    theirs = proxqp.dense.solve(a.T @ a, -a.T @ b, C=np.eye(60), l=lower, u=upper, eps_abs=1e-10)
    ours = BoxQp(60, 0).solve(a.T @ a, -a.T @ b, lower, upper)
    np.testing.assert_allclose(ours, theirs.x, atol=1e-6)


def test_equal_bounds_fix_a_variable_and_a_minimum_may_lie_on_a_bound():
    hessian, lower, upper = np.eye(3) + 1.0, np.array([0.5, 0.0, -1.0]), np.array([0.5, 2.0, 1.0])
    wanted, solver = np.array([0.5, 0.0, 1.0]), BoxQp(3, 0)
    for push in (0.0, 9.0, -9.0):
        found = solver.solve(hessian, [push, 0.0, 0.0] - hessian @ wanted, lower, upper)
        np.testing.assert_allclose(found, wanted, atol=1e-14)


@pytest.mark.parametrize(
    ("hessian", "gradient", "lower", "words"),
    [
        (-np.eye(2), [1.0, 1.0], -1.0, "not positive definite"),
        (np.eye(2), [np.nan, 1.0], -1.0, "not finite"),
        (np.diag([np.inf, 1.0]), [1.0, 1.0], -1.0, "not finite"),
        (np.eye(2), [1.0, 1.0], 2.0, "bounds cross"),
    ],
)
def test_a_bad_problem_is_refused_and_the_next_is_solved(hessian, gradient, lower, words):
    solver, ones = BoxQp(2, 1), np.ones(2)
    with pytest.raises(DesignError, match=words):
        solver.solve(hessian, np.array(gradient), lower * ones, ones)
    assert solver.solve(np.eye(2), np.array([3.0, -0.5]), -ones, ones).tolist() == [-1.0, 0.5]
