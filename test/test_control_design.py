"""The Riccati solutions and the QP against independent solvers, and MPC's fallback."""

import itertools

import numpy as np
import pytest
from control_scenarios import OFFSET_BODY, TIGHT, make_controller
from numpy.testing import assert_allclose
from scipy.linalg import cholesky, solve_discrete_are
from scipy.optimize import lsq_linear

from lie_adaptive_control.control import qp, riccati
from lie_adaptive_control.errors import DesignError
from lie_adaptive_control.geometry import State, se3
from lie_adaptive_control.model import Body, dynamics
from lie_adaptive_control.model.body import PAPER_BODY

Q, R = np.diag(np.repeat([100.0, 10.0, 200.0, 10.0], 3)), np.eye(6)
OFF = State(se3.exp((0.1, -0.2, 0.1, 0.3, 0.1, -0.2)), (0.0, 0.1, 0.9, 1.8, 0.1, 0.3))
BODIES = [
    PAPER_BODY,
    OFFSET_BODY,
    Body(0.035, np.diag([1.7e-5, 1.7e-5, 2.9e-5]), (0.001, 0.0, 0.002)),
    Body(500.0, np.diag([80.0, 200.0, 240.0]), (0.1, 0.0, -0.2)),
]


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("period", [0.002, 0.02, 0.2])
def test_the_dare_against_scipy(body, period):
    rng = np.random.default_rng(0)
    for speed in (0.0, 0.3, 2.0):
        twist = speed * rng.normal(size=6)
        a, b = dynamics.discrete_error_dynamics(body.generalized_inertia, twist, period)
        gain, cost = riccati.solve_dare(a, b, Q, R)
        theirs = solve_discrete_are(a, b, Q, R)
        scale = np.sqrt(np.outer(np.diag(theirs), np.diag(theirs)))
        assert_allclose(cost / scale, theirs / scale, atol=1e-6)
        assert np.abs(np.linalg.eigvals(a + b @ gain)).max() < 1.0


def test_doubling_alone_solves_the_usual_case(monkeypatch):
    monkeypatch.delattr(riccati, "solve_discrete_are")
    a, b = dynamics.discrete_error_dynamics(OFFSET_BODY.generalized_inertia, OFF.twist, 0.02)
    assert_allclose(riccati.solve_dare(a, b, Q, R)[1], solve_discrete_are(a, b, Q, R), atol=1e-6)


def test_an_unstable_mode_without_a_weight_is_still_stabilised():
    gain, cost = riccati.solve_dare(2.0 * np.eye(1), np.eye(1), np.zeros((1, 1)), np.eye(1))
    assert (gain.item(), cost.item()) == pytest.approx((-1.5, 3.0))


@pytest.mark.parametrize("pole", [1.0, 2.0, np.nan])
def test_a_dare_without_a_solution(pole):
    with pytest.raises(DesignError, match="DARE"):
        riccati.solve_dare(pole * np.eye(2), np.array([[1.0], [0.0]]), np.eye(2), np.eye(1))


def by_least_squares(controller, limits):
    """The first wrench of Problem 1, from a roll-out of the linear model and scipy's solver."""
    step, inertia = controller.last, controller.body.generalized_inertia
    horizon, reference = controller.settings.horizon, controller.guidance.reference
    twists = np.array([reference.state(step.time + 0.02 * k).twist for k in range(horizon + 1)])
    models = [dynamics.discrete_error_dynamics(inertia, twist, 0.02) for twist in twists]
    terminal = cholesky(solve_discrete_are(*models[-1], Q, R))

    def residuals(inputs):
        error, rows = np.array(step.error), [inputs]
        for k, ((a, b), push) in enumerate(zip(models, inputs.reshape(-1, 6)), start=1):
            error = a @ error + b @ push
            rows.append((terminal if k == horizon else np.sqrt(Q)) @ error)
        return np.concatenate(rows)

    constant = residuals(np.zeros(6 * horizon))
    matrix = np.transpose([residuals(unit) - constant for unit in np.eye(6 * horizon)])
    rates = np.diff(twists, axis=0) / 0.02
    spent = dynamics.feed_forward(inertia, 0.5 * (twists[1:] + twists[:-1]), rates)
    bounds = (-limits - spent).ravel(), (limits - spent).ravel()
    return spent[0] + lsq_linear(matrix, -constant, bounds, method="bvls", tol=1e-14).x[:6]


@pytest.mark.parametrize(("method", "limit"), [("tvlqr", np.inf), ("mpc", np.inf), ("mpc", 3.0)])
def test_the_wrench_solves_problem_1(method, limit):
    limits = np.full(6, limit)
    controller = make_controller(method=method, reference_type="figure_eight", wrench_limits=limits)
    controller.step(0.0, State())
    pose, twist = controller.guidance.reference.state(7.0)
    state = State(se3.compose(pose, OFF.pose), np.add(twist, [0.3, 0, 0, 0, 0.1, 0]))
    controller.step(3.0, state)
    controller.step(7.0 - 0.02, state)
    wrench = controller.step(7.0, state)
    assert_allclose(wrench, by_least_squares(controller, limits), atol=1e-5)
    assert limit == np.inf or 0 < np.isclose(np.abs(wrench), limit).sum() < 6


@pytest.mark.parametrize("method", ["tvlqr", "mpc"])
@pytest.mark.parametrize("horizon", [1, 20])
def test_on_a_constant_twist_all_methods_agree(method, horizon):
    settings = {"gravity": 9.81, "wrench_limits": (500,) * 6, "horizon": horizon}
    controller, lqr = make_controller(method=method, **settings), make_controller(**settings)
    for time in (0.0, 0.02, 1.0):
        assert_allclose(controller.step(time, OFF), lqr.step(time, OFF), atol=1e-6)
    assert not controller.law.fallback_reason


def test_mpc_with_an_axis_that_has_no_actuator():
    controller = make_controller(method="mpc", wrench_limits=(1, 1, 1, 3, 0, np.inf))
    assert controller.step(0.0, OFF)[4] == 0.0
    assert not controller.law.fallback_reason


def assert_limited_lqr(controller, time, words):
    lqr = make_controller(wrench_limits=TIGHT)
    lqr.step(0.0, OFF)
    assert_allclose(controller.step(time, OFF), lqr.step(time, OFF), atol=1e-12)
    assert words in controller.law.fallback_reason


def test_a_solver_that_does_not_converge(monkeypatch):
    monkeypatch.setattr(qp, "_MOST_STEPS", 0)
    assert_limited_lqr(make_controller(method="mpc", wrench_limits=TIGHT), 0.0, "did not converge")


def test_a_late_solver_rests_for_a_second_even_if_estimates_arrive():
    readings = itertools.chain([0.0, 0.021], itertools.repeat(1.0))
    controller = make_controller(method="mpc", wrench_limits=TIGHT, clock=lambda: next(readings))
    assert_limited_lqr(controller, 0.0, "late")
    controller.set_body(PAPER_BODY)
    assert_limited_lqr(controller, 0.98, "late")
    controller.step(1.0, OFF)
    assert not controller.law.fallback_reason


def test_a_failed_design_leaves_the_last_one(monkeypatch):
    def fail(*_):
        raise DesignError("the DARE has no solution")

    controller = make_controller(reference_type="figure_eight")
    controller.step(0.0, State())
    gain = controller.law.gain
    with monkeypatch.context() as patch:
        patch.setattr(riccati, "solve_dare", fail)
        with pytest.raises(DesignError):
            controller.set_body(OFFSET_BODY)
        assert np.isfinite(controller.step(3.0, State())).all()
    assert controller.body == PAPER_BODY and controller.law.gain is gain
    assert "out of date" in controller.law.fallback_reason
    controller.step(4.0, State())
    assert controller.law.gain is not gain and not controller.law.fallback_reason
