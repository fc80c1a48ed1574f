"""Allocation against scipy's solvers, the thrusters that are refused, and the safe thrusts."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_vehicles import KINDS, draw, hexarotor_thrusters, rov_thrusters
from scipy.optimize import linprog, lsq_linear, minimize

from lie_adaptive_control import Controller, ControllerSettings, SimulatorSettings, State
from lie_adaptive_control.control.allocation import Allocator, bounded_least_squares
from lie_adaptive_control.control.authority import Authority, weight
from lie_adaptive_control.errors import InvalidValueError
from lie_adaptive_control.geometry import Pose, so3

solve_lp = partial(linprog, method="highs")
UP = (0.0, 0.0, 1.0)
AT_ORIGIN = {"reference_angular_velocity": (0, 0, 0), "reference_linear_velocity": (0, 0, 0)}


def allocator_of(kind, seed=0):
    vehicle = SimulatorSettings(**draw(kind, seed).true).vehicle
    bounds = vehicle.thrusters.min, vehicle.thrusters.max
    return vehicle, Allocator(vehicle.mixer, *bounds, vehicle.generalized_inertia), bounds


def controller_of(**settings):
    settings = ControllerSettings(**{"exploration_stddev": 0.0, **AT_ORIGIN, **settings})
    return Controller(settings, np.random.default_rng(0))


def test_bounded_least_squares_against_scipy():
    rng = np.random.default_rng(0)
    for _ in range(60):
        count = rng.integers(1, 13)
        matrix = rng.normal(size=(count + 3, count)) * 10.0 ** rng.uniform(0, 3, (count + 3, 1))
        target, low = matrix @ rng.normal(size=count), rng.uniform(-1.0, 0.2, count)
        high = np.where(rng.random(count) < 0.2, np.inf, low + rng.uniform(0.1, 1.5, count))
        start = np.clip(rng.normal(size=count), low, high)
        expected = lsq_linear(matrix, target, (low, high), "bvls", tol=1e-14, max_iter=200).x
        assert_allclose(
            bounded_least_squares(matrix, target, low, high, start), expected, atol=1e-7
        )


@pytest.mark.parametrize("kind", KINDS)
def test_a_wrench_within_reach_is_met_with_the_least_effort(kind):
    vehicle, allocator, (low, high) = allocator_of(kind)
    rng, bounded = np.random.default_rng(1), 0
    for _ in range(15):
        some = low + (high - low) * rng.beta(0.3, 0.3, len(low))
        wrench = vehicle.mixer @ some
        gives = {"type": "eq", "fun": lambda u, wrench=wrench: vehicle.mixer @ u - wrench}
        least = minimize(
            lambda u: u @ u / (high @ high),
            some,
            bounds=list(zip(low, high)),
            constraints=gives,
            options={"ftol": 1e-14},
        ).x
        thrusts = allocator.thrusts(wrench, UP)
        assert_allclose(thrusts, least, atol=2e-3 * high.max())
        assert not allocator.saturated
        bounded += ((thrusts == low) | (thrusts == high)).any()
    assert bounded or kind == "hexarotor"


@pytest.mark.parametrize("kind", ["rov", "hexarotor"])
def test_out_of_reach_attitude_comes_first_and_then_the_weight(kind):
    vehicle, allocator, (low, high) = allocator_of(kind)
    mobility, rng = np.linalg.inv(vehicle.generalized_inertia), np.random.default_rng(2)
    bounds, turning = list(zip(low, high)), mobility[:3] @ vehicle.mixer
    for lift in np.tile([0.3, 20.0], 8) * high[0]:
        push = 6.0 * high[0] * np.array(so3.rotate(so3.exp((0, 0, rng.uniform(0, 7))), (1, 0, 0)))
        wrench = weight(vehicle) + np.array([0, 0, 0, push[0], push[1], lift])
        wrench[:3] = np.linalg.solve(
            mobility[:3, :3], rng.normal(0.0, 2.0, 3) - mobility[:3, 3:] @ wrench[3:]
        )
        thrusts = allocator.thrusts(wrench, UP)
        assert allocator.saturated and (low <= thrusts).all() and (thrusts <= high).all()
        assert_allclose(turning @ thrusts, mobility[:3] @ wrench, atol=0.4)  # of 60 rad/s^2
        most = -solve_lp(
            -vehicle.mixer[5], A_eq=turning, b_eq=mobility[:3] @ wrench, bounds=bounds
        ).fun
        assert vehicle.mixer[5] @ thrusts == pytest.approx(min(most, wrench[5]), abs=0.02 * high[0])


@pytest.mark.parametrize("kind", KINDS)
def test_the_authority_against_a_linear_program(kind):
    vehicle, allocator, bounds = allocator_of(kind)
    inertia, load = vehicle.generalized_inertia, weight(vehicle)
    reach = Authority(allocator, inertia, load).reach
    for way, axis in np.ndindex(2, 6):
        direction = (2 * way - 1) * inertia[axis] / inertia[axis, axis]
        rows = np.column_stack([vehicle.mixer, -direction])
        costs = -np.eye(rows.shape[1])[-1]
        best = -solve_lp(costs, A_eq=rows, b_eq=load, bounds=[*zip(*bounds), (0, None)]).fun
        assert reach[way, axis] == pytest.approx(best, rel=1e-3)


def test_a_weak_thruster_is_spared_and_a_dead_one_is_not_used():
    controller = controller_of(**draw("rov", 0).guess, tuning="auto")
    gains = np.array([0.01, 1, 1, 1, 0.5, 1, 1, 1])
    controller.set_body(controller.body.with_values({"thruster_gains": gains}))
    for far in (0.01, 4.0):
        wrench = controller.step(far, State(Pose((far, far, far), so3.IDENTITY)))
        given = controller.body.mixer @ controller.thrusts
        assert abs(controller.thrusts[0]) < 1e-9
        assert_allclose(given, wrench, atol=1e-9)
    assert np.abs(controller.thrusts).max() > 10.0


@pytest.mark.parametrize("tuning", ["manual", "auto"])
@pytest.mark.parametrize("method", ["lqr", "tvlqr", "mpc"])
def test_a_wrench_keeps_asymmetric_limits(method, tuning):
    low, high = (-1, -1, -1, -0.2, -0.3, -0.4), (1, 1, 1, 0.5, 0.6, 0.7)
    for side, bound in ((4.0, low), (-4.0, high)):
        controller = controller_of(
            thrusters_min=low, thrusters_max=high, method=method, tuning=tuning
        )
        wrench = controller.step(0.0, State(Pose((side,) * 3, so3.IDENTITY)))
        assert controller.thrusts is None
        assert_allclose(wrench[3:], bound[3:], atol=1e-6)


def test_the_safe_thrusts_carry_the_weight_or_idle():
    controller = controller_of(**draw("hexarotor", 0).guess, tuning="auto")
    vehicle, tilted = controller.body, so3.exp((0.1, 0.0, 0.0))
    controller.safe_command(tilted)
    wrench = vehicle.mixer @ controller.thrusts
    assert_allclose(wrench[:3], 0.0, atol=1e-9)
    assert_allclose(so3.rotate(tilted, wrench[3:]), (0, 0, 9.81 * vehicle.mass), atol=1e-9)
    controller.safe_command(None)
    assert_allclose(controller.thrusts, vehicle.thrusters.min)


def without(thrusters, *indices):
    rows = {name: np.reshape(values, (-1, 3)) for name, values in thrusters.items()}
    return {name: np.delete(values, indices, axis=0).ravel() for name, values in rows.items()}


HEXAROTOR = {**hexarotor_thrusters(), "medium": "air", "gravity": 9.81, "thrusters_min": 0.0}
REFUSED = {
    "cannot move x and y": {**HEXAROTOR, "thrusters_directions": (0, 0, 1) * 6},
    "cannot move pitch": without(rov_thrusters(), 6, 7) | {"center_of_mass": (0.12, 0, -0.085)},
    "carry the weight of 2 kg, but miss by 4.03 N on the axis z": {**HEXAROTOR, "thrusters_max": 3},
    "nothing for .*-z": {**rov_thrusters(), "thrusters_min": (-9,) * 4 + (0,) * 4},
    "must be in metres": {**HEXAROTOR, **hexarotor_thrusters(arm=30.0)},
    "have nothing for .yaw": {"size": 1.0, "thrusters_max": (1, 1, 0, 1, 1, 1)},
}


@pytest.mark.parametrize("reason", REFUSED)
def test_thrusters_that_cannot_do_the_job_are_refused(reason):
    with pytest.raises(InvalidValueError, match=reason):
        controller_of(tuning="auto", **REFUSED[reason])


def test_a_refused_change_leaves_the_controller_as_it_was():
    controller = controller_of(**HEXAROTOR, thrusters_max=10.0, tuning="auto")
    settings = controller.settings
    with pytest.raises(InvalidValueError, match="carry the weight"):
        controller.configure(ControllerSettings(**HEXAROTOR, thrusters_max=10.0, mass=20.0))
    with pytest.raises(InvalidValueError, match="own 6 thrusters"):
        controller.set_body(ControllerSettings(**rov_thrusters()).vehicle)
    assert controller.settings is settings
    assert controller.step(0.0, State())[5] == pytest.approx(2 * 9.81)
