"""Odometry as real vehicles send it, on the running controller and identifier."""

import pytest

pytest.importorskip("rclpy")

import numpy as np
from vehicle import PATIENT, Vehicle, relative_errors

from lie_adaptive_control import Pose, State
from lie_adaptive_control.geometry import frames, se3, so3
from lie_adaptive_control.model.body import PAPER_BODY
from lie_adaptive_control.nodes import messages

LIMITS = [15.0, 15.0, 15.0, 20.0, 20.0, 40.0]
NOMINAL = {"mass": 3.0, "inertia": (1.5 * PAPER_BODY.inertia).tolist(), "wrench_limits": LIMITS}
NAN, INF = float("nan"), float("inf")


def start(graph, vehicle, both=(), **controller):
    nodes = [
        graph.start("controller", {**NOMINAL, **PATIENT, **dict(both), **controller}),
        graph.start("identifier", {**NOMINAL, **dict(both)}),
    ]
    vehicle.connect(2)
    return nodes


def assert_unharmed(vehicle):
    vehicle.fly_until_learnt()
    wrenches = np.array([messages.wrench_of(each.wrench) for each in vehicle.wrenches])
    assert (np.abs(wrenches) <= LIMITS).all()
    for message in vehicle.estimates:
        assert messages.body_of(message.inertia).mass == pytest.approx(2.0, rel=0.05)


def counted(vehicle, node, fault):
    return f"faults.{fault}" in vehicle.diagnostics.values(node)


@pytest.mark.parametrize(
    ("rate", "reliable"), [pytest.param(20, True, marks=pytest.mark.slow), (500, False)]
)
def test_any_rate_and_either_reliability(graph, rate, reliable):
    vehicle = Vehicle(graph, reliable=reliable, period=1 / rate)
    start(graph, vehicle)
    vehicle.fly_until(lambda: vehicle.diagnostics.says("controller", f"at {rate} Hz"), "warning")
    assert_unharmed(vehicle)
    period = vehicle.diagnostics.values("controller")["period"]
    assert float(period) == pytest.approx(1 / rate)


def test_broken_values_are_dropped_or_mended_and_logged_sparingly(graph):
    vehicle = Vehicle(graph)
    controller, _ = start(graph, vehicle)
    for _ in range(12):
        vehicle.fly(0.3)
        (position, quaternion), twist = vehicle.plant.state
        for broken in [
            State(Pose((NAN, 0, 0), quaternion), twist),
            State(Pose(position, (0, 0, INF, 1)), twist),
            State(Pose(position, quaternion), (0, 0, 0, 1e300, 0, 0)),
            State(Pose(position, (0, 0, 0, 0)), twist),
        ]:
            vehicle.blind_step(vehicle.message(broken))
            vehicle.step()
        for factor in (-1.0, 3.0):
            (position, quaternion), twist = vehicle.plant.state
            scaled = Pose(position, factor * np.array(quaternion))
            vehicle.step(vehicle.message(State(scaled, twist)))
    for node in ("controller", "identifier"):
        for fault in ("not_finite", "zero_quaternion", "quaternion_length"):
            graph.wait_for(lambda n=node, f=fault: counted(vehicle, n, f), fault)
        assert not counted(vehicle, node, "pose_jump")
    assert 1 <= controller.output.count("not finite") < 12
    assert_unharmed(vehicle)


@pytest.mark.slow
def test_a_localisation_reset_does_not_move_the_vehicle(graph):
    vehicle = Vehicle(graph)
    start(graph, vehicle, **{"reference.type": "hold"})
    vehicle.fly_until_learnt()
    assert graph.set_parameters("controller", {"exploration.stddev": 0}) == ""
    vehicle.fly(8.0)
    before, reset = vehicle.position, Pose((30.0, -4.0, 2.0), so3.exp((0, 0, 2.0)))
    vehicle.report = lambda state: State(se3.compose(reset, state.pose), state.twist)
    assert np.abs(vehicle.fly(3.0)).max() < 0.1
    assert vehicle.position == pytest.approx(before, abs=0.02)
    vehicle.diagnostics.wait_for("controller", "jumped by")
    assert_unharmed(vehicle)


@pytest.mark.parametrize(
    ("report", "parameter", "value"),
    [
        (
            lambda s: State(s.pose, se3.rotate_twist(s.pose.quaternion_xyzw, s.twist)),
            "odom_twist_frame",
            "world",
        ),
        pytest.param(
            lambda s: State(s.pose, (0, 0, 0, *s.twist[3:])),
            "odom_twist_source",
            "pose",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_wrong_twist_is_noticed_and_the_parameter_named_mends_it(graph, report, parameter, value):
    vehicle = Vehicle(graph)
    vehicle.report = report
    start(graph, vehicle)
    advice = f"{parameter} to {value}"
    vehicle.fly_until(lambda: vehicle.diagnostics.says("controller", advice), "advice")
    for message in vehicle.estimates:
        assert messages.body_of(message.inertia).mass == pytest.approx(2.0, rel=0.05)
    assert graph.set_parameters("controller", {parameter: value, "exploration.stddev": 0}) == ""

    def tracking():
        values = vehicle.diagnostics.values("controller")
        return float(values["rotation_error"]) < 0.1 and float(values["position_error"]) < 0.7

    vehicle.fly(10.0)
    vehicle.fly_until(tracking, "tracking")


def test_a_ned_vehicle(graph):
    vehicle = Vehicle(graph, gravity=9.81, center_of_mass=(0.0, 0.02, 0.03))
    vehicle.report, vehicle.actuate = frames.swap_axes, frames.swap_body_axes
    start(graph, vehicle, {"axes": "ned", "gravity": 9.81}, **{"reference.type": "hold"})
    assert_unharmed(vehicle)
    assert graph.set_parameters("controller", {"exploration.stddev": 0}) == ""
    assert vehicle.fly(12.0)[-1][3:] == pytest.approx([0, 0, -19.62], abs=0.05)
    assert vehicle.position == pytest.approx([0, 0, 0], abs=0.02)
    assert vehicle.estimate.center_of_mass == pytest.approx([0.0, 0.02, 0.03], abs=2e-3)


def test_bad_stamps_and_a_switch_to_simulated_time(graph):
    vehicle = Vehicle(graph)
    start(graph, vehicle)
    vehicle.fly(1.0)
    for stamp in (0, vehicle.stamp - 20_000_000):
        for _ in range(10):
            vehicle.step(vehicle.message(stamp=stamp))
    vehicle.fly(1.0)
    for offset in (-(10**8), -(10**11), 10**12):
        vehicle.blind_step(vehicle.message(State(), vehicle.stamp + offset))
        vehicle.fly(0.5)
    vehicle.diagnostics.wait_for("controller", "stamp went")

    for node in ("controller", "identifier"):
        assert graph.set_parameters(node, {"use_sim_time": True}) == ""
    vehicle.origin = 0
    for _ in range(2):
        vehicle.blind_step(vehicle.message())
    vehicle.fly(1.0)
    for fault in ("zero_stamp", "repeated_stamp", "stamp_order", "clock_jump"):
        graph.wait_for(lambda name=fault: counted(vehicle, "controller", name), fault)
    assert not counted(vehicle, "controller", "pose_jump")
    vehicle.fly_until(
        lambda: vehicle.estimates and vehicle.estimates[-1].header.stamp.sec < 1000, "estimate"
    )
    assert_unharmed(vehicle)
    assert max(relative_errors(vehicle.estimate, PAPER_BODY)) < 0.02


@pytest.mark.parametrize(
    ("kind", "lift"), [("weight", 19.62), pytest.param("zero", 0.0, marks=pytest.mark.slow)]
)
def test_when_odometry_stops_the_safe_wrench_goes_out_and_flight_resumes_gently(graph, kind, lift):
    vehicle = Vehicle(graph, gravity=9.81)
    values = {"gravity": 9.81, "reference.type": "hold", "exploration.stddev": 0}
    graph.start("controller", {**values, "safe_wrench": kind, "use_sim_time": True})
    vehicle.connect(1).ask(vehicle.message(State(twist=(0, 0, 0, 0.1, 0, 0))))
    vehicle.ask(vehicle.message(State(), vehicle.stamp + 20_000_000))
    vehicle.diagnostics.wait_for("controller", "odom timeout")
    vehicle.wrenches.clear()
    graph.wait_for(lambda: len(vehicle.wrenches) > 2, "the safe wrench")
    assert messages.wrench_of(vehicle.wrenches[-1].wrench) == pytest.approx([0] * 5 + [lift])

    vehicle.origin += 10**9
    vehicle.plant.state = State(Pose((2.0, 0.0, 0.0)))
    wrenches = vehicle.fly(8.0)
    assert wrenches[0] == pytest.approx([0] * 5 + [19.62], abs=0.3)
    assert np.abs(wrenches[:, 3]).max() < 2.2
    assert abs(vehicle.position[0]) < 0.02


def test_a_frozen_source_counts_as_stopped(graph):
    vehicle = Vehicle(graph)
    graph.start("controller")
    frozen = vehicle.connect(1).message()
    graph.wait_for(lambda: not vehicle.ask(frozen).any(), "the safe wrench")
    vehicle.diagnostics.wait_for("controller", "repeats its last message")
