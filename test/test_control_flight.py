"""The controller's targets on MuJoCo, in fewer flights than benchmarks/tracking.py has."""

import numpy as np
import pytest
from control_scenarios import (
    AT_ORIGIN,
    OFFSET_BODY,
    TIGHT,
    adapted,
    cost,
    far_starts,
    fly,
    make_controller,
    make_simulator,
    rms_errors,
    settling_time,
)
from numpy.testing import assert_allclose

from lie_adaptive_control.geometry import Pose, State
from lie_adaptive_control.model.body import PAPER_BODY
from lie_adaptive_control.settings import body_fields

Mujoco = pytest.importorskip("mujoco_plant").MujocoSimulator
pytest.importorskip("proxsuite")
WIND = {"disturbance_force": (0.6, 0.0, -0.8)}


@pytest.mark.parametrize("method", ["tvlqr", "mpc"])
@pytest.mark.slow
def test_the_figure_eight_after_adaptation(method):
    simulator, controller, identifier = adapted(
        Mujoco, seconds=12.0, method=method, reference_type="figure_eight"
    )
    assert (rms_errors(fly(simulator, controller, 5.0, identifier)) < 1e-3).all()


def test_gravity_and_an_offset_centre_of_mass_are_compensated():
    world = {"gravity": 9.81, **body_fields(OFFSET_BODY)}
    controller = make_controller(reference_type="figure_eight", **world)
    assert (rms_errors(fly(make_simulator(Mujoco, **world), controller, 10.0)) < 2e-4).all()


@pytest.mark.parametrize(("method", "count"), [("lqr", 11), ("tvlqr", 2), ("mpc", 2)])
def test_the_feedback_converges_from_far_away(method, count):
    for start in far_starts(count):
        controller = make_controller(method=method, **AT_ORIGIN)
        assert 5.0 < settling_time(make_simulator(Mujoco, **start), controller) < 20.0


def test_the_feedback_converges_from_a_quaternion_without_a_scalar_part():
    simulator = make_simulator(Mujoco)
    simulator.state = State(Pose(quaternion_xyzw=(0.0, 1.0, 0.0, 0.0)))
    assert 5.0 < settling_time(simulator, make_controller(**AT_ORIGIN)) < 20.0


@pytest.mark.parametrize("gravity", [0.0, 0.1])
def test_within_tight_limits_mpc_costs_less_than_clipped_lqr(gravity):
    costs, world = [], {"gravity": gravity, "wrench_limits": TIGHT}
    for method in ("lqr", "mpc"):
        controller = make_controller(method=method, reference_type="figure_eight", **world)
        steps = fly(make_simulator(Mujoco, **world), controller, 10.0)
        assert np.abs([step.wrench for step in steps] / np.array(TIGHT)).max() == 1.0
        costs.append(cost(steps, controller))
    assert costs[1] < 0.9 * costs[0]


@pytest.mark.parametrize("reference", ["hold", "twist", "figure_eight"])
def test_a_steady_force_leaves_no_offset(reference):
    errors = []
    for enabled in (False, True):
        controller = make_controller(reference_type=reference, disturbance_enabled=enabled)
        errors.append(rms_errors(fly(make_simulator(Mujoco, **WIND), controller, 15.0)[-50:])[1])
    assert errors[0] > 0.1 and errors[1] < 1e-3


def test_the_disturbance_estimate_does_not_wind_up():
    limits = {"wrench_limits": (1.0, 1.0, 1.0, 0.5, 0.5, 0.5)}
    controller = make_controller(disturbance_enabled=True, **AT_ORIGIN, **limits)
    steps = fly(make_simulator(Mujoco, **WIND, **limits), controller, 15.0)
    assert steps[-1].wrench[5] == 0.5 and steps[-1].error[5] < -10.0
    assert_allclose(controller.disturbance, (0, 0, 0, 0.6, 0, -0.8), atol=1e-3)


@pytest.mark.parametrize(
    "world",
    [
        WIND,
        {"gravity": 9.81, "disturbance_force": (1, 0, 0)},
        {"wrench_limits": (3,) * 3 + (6,) * 3},
    ],
    ids=["wind", "wind and gravity", "saturation"],
)
def test_the_identified_mass_is_not_spoilt(world):
    simulator, controller, _ = adapted(Mujoco, world=world, disturbance_enabled=True)
    assert controller.body.mass == pytest.approx(simulator.body.mass, rel=1e-3)
    assert_allclose(controller.body.inertia, simulator.body.inertia, atol=5e-3)


@pytest.mark.parametrize(("mass", "moment"), [(0.035, 2e-5), (500.0, 200.0)])
def test_the_tuning_pages_rule_makes_any_body_fly_like_the_papers(mass, moment):
    def errors(mass, moment):
        torque, force = moment, mass / 2.0
        body = {"mass": mass, "inertia": moment * PAPER_BODY.inertia, "gravity": 9.81}
        controller = make_controller(
            method="mpc",
            input_weights=np.repeat([torque**-2, force**-2], 3),
            exploration_stddev=np.repeat([5.0 * torque, 5.0 * force], 3),
            wrench_limits=np.repeat([8.0 * torque, 25.0 * force], 3),
            **body,
        )
        return [step.error for step in fly(make_simulator(Mujoco, **body), controller, 1.5)]

    assert_allclose(errors(mass, moment), errors(2.0, 1.0), atol=1e-5)
