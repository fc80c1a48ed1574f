"""What the controller sends, and what it takes from the identifier."""

import pytest

pytest.importorskip("rclpy")

import numpy as np
from geometry_msgs.msg import Inertia, InertiaStamped, Wrench, WrenchStamped
from std_srvs.srv import SetBool
from vehicle import PATIENT, Vehicle, get, listen, publisher

from lie_adaptive_control import Body
from lie_adaptive_control.cli.demo import config_file, settings_from
from lie_adaptive_control.nodes import messages, qos

HOVER = {**PATIENT, "gravity": 10.0, "reference.type": "hold", "exploration.stddev": 0}


def enable(graph, value=True):
    return graph.call(SetBool, "controller/enable", SetBool.Request(data=value))


def test_the_unstamped_wrench_is_the_same_wrench(graph):
    vehicle, plain = Vehicle(graph), listen(graph, Wrench, "cmd_wrench_unstamped")
    graph.start("controller", {**PATIENT, "publish_unstamped": True})
    vehicle.connect(1).fly_until(lambda: plain, "plain wrench")
    vehicle.step()
    graph.wait_for(lambda: plain[-1] == vehicle.wrenches[-1].wrench, "the last wrench")
    assert any(messages.wrench_of(plain[-1]))


def test_the_identifier_learns_from_the_wrench_actually_applied(graph):
    vehicle = Vehicle(graph)
    graph.start("controller", PATIENT)
    graph.start(
        "identifier", {"applied_wrench_topic": "applied", "mass": 3, "wrench_limits": [1] * 6}
    )
    applied = publisher(graph, WrenchStamped, "applied")

    def weak_thrusters(wrench):
        message = WrenchStamped()
        message.header.stamp = messages.time_message(vehicle.stamp)
        messages.fill_wrench(message.wrench, 0.7 * wrench)
        applied.publish(message)
        return 0.7 * wrench

    vehicle.actuate = weak_thrusters
    vehicle.connect(2).fly_until_learnt()
    assert vehicle.estimate.mass == pytest.approx(2.0, rel=0.01)


def test_bad_estimates_leave_the_design_and_a_good_one_takes_over_without_a_jolt(graph):
    vehicle = Vehicle(graph, gravity=10.0)
    graph.start("controller", HOVER)
    estimates = publisher(graph, InertiaStamped, "inertia", qos.LATCHED)
    vehicle.connect(1).step()
    unit = {"ixx": 1.0, "iyy": 1.0, "izz": 1.0}
    for inertia, reason in [
        (Inertia(), "mass must be positive"),
        (Inertia(m=float("nan"), **unit), "mass must be finite"),
        (Inertia(m=2.0, ixx=1.0, iyy=1.0, izz=5.0), "triangle"),
        (Inertia(m=1e-12, **unit), "max_estimate_ratio"),
    ]:
        estimates.publish(InertiaStamped(inertia=inertia))
        vehicle.diagnostics.wait_for("controller", reason)
        assert vehicle.step() == pytest.approx([0, 0, 0, 0, 0, 20.0], abs=1e-6)

    estimates.publish(InertiaStamped(inertia=Inertia(m=3.0, **unit)))
    graph.wait_for(lambda: vehicle.diagnostics.values("controller")["mass"] == "3", "the estimate")
    lift = np.append(20.0, vehicle.fly(0.6)[:, 5])
    assert lift.max() > 25.0
    assert np.abs(np.diff(lift)).max() < 1.0


def test_a_design_that_fails_changes_nothing(graph):
    vehicle = Vehicle(graph, gravity=10.0)
    graph.start("controller", {**HOVER, "max_estimate_ratio": "inf"})
    estimates = publisher(graph, InertiaStamped, "inertia", qos.LATCHED)
    vehicle.connect(1).step()
    immovable = Body(1e100, [1e100, 0, 0, 1e100, 0, 1e100])
    estimates.publish(InertiaStamped(inertia=messages.inertia_message(immovable)))
    vehicle.diagnostics.wait_for("controller", "the last good design stays")
    assert vehicle.step() == pytest.approx([0, 0, 0, 0, 0, 20.0], abs=1e-6)


def test_a_large_tracking_error_stops_exploration_and_adaptation(graph):
    vehicle = Vehicle(graph, initial_position=(8.0, 0.0, 0.0))
    origin = {"reference.angular_velocity": [0] * 3, "reference.linear_velocity": [0] * 3}
    graph.start("controller", {**PATIENT, **origin})
    estimates = publisher(graph, InertiaStamped, "inertia", qos.LATCHED)
    vehicle.connect(1).step()
    estimates.publish(InertiaStamped(inertia=Inertia(m=2.2, ixx=1.0, iyy=1.0, izz=1.0)))
    assert np.abs(vehicle.fly(0.5)[:, :3]).max() < 1e-6
    vehicle.diagnostics.wait_for("controller", "exploration and adaptation are stopped")
    assert vehicle.diagnostics.values("controller")["estimates_taken"] == "0"
    assert vehicle.fly(5.0)[-50:, :3].std() > 3.0
    graph.wait_for(lambda: vehicle.diagnostics.values("controller")["mass"] == "2.2", "adaptation")


def test_on_a_vehicle_it_starts_disabled_needs_limits_and_holds_where_it_is(graph):
    vehicle = Vehicle(graph, initial_position=(3.0, 4.0, 5.0), initial_rotation=(0.0, 0.0, 2.0))
    graph.start("controller", {**PATIENT, "enabled": True}, ["--", "--vehicle"])
    vehicle.connect(1)

    def disabled():
        vehicle.blind_step(vehicle.message())
        return vehicle.diagnostics.values("controller").get("state") == "disabled"

    graph.wait_for(disabled, "the status")
    refusal = enable(graph)
    assert not refusal.success and "wrench_limits" in refusal.message
    assert "wrench_limits" in graph.set_parameters("controller", {"enabled": True})
    assert not vehicle.wrenches

    assert graph.set_parameters("controller", {"wrench_limits": [5] * 6}) == ""
    assert enable(graph).success
    assert get(graph, "controller", "enabled") is True
    assert np.abs(vehicle.fly(1.0)).max() < 1e-6
    assert "wrench_limits" in graph.set_parameters("controller", {"wrench_limits": ["inf"] * 6})
    assert graph.set_parameters("controller", {"exploration.stddev": 50}) == ""
    assert np.abs(vehicle.fly(1.0)).max() == 5.0

    assert enable(graph, False).success
    graph.wait_for(lambda: not any(messages.wrench_of(vehicle.wrenches[-1].wrench)), "zero")
    vehicle.wrenches.clear()
    vehicle.diagnostics.statuses.clear()
    graph.wait_for(disabled, "the status")
    assert not vehicle.wrenches


@pytest.mark.parametrize(
    ("name", "stddev"),
    [
        ("free_flyer", [0.025, 0.025, 0.025, 0.2, 0.2, 0.2]),
        ("multirotor", [0.15, 0.15, 0.15, 1.5, 1.5, 2.0]),
    ],
)
@pytest.mark.slow
def test_the_example_vehicles_fly_as_the_manual_says(graph, name, stddev):
    pytest.importorskip("mujoco")
    from geometry_msgs.msg import PoseStamped
    from mujoco_plant import MujocoSimulator

    file = config_file(name)
    assert str(stddev) in file.read_text()
    nominal = settings_from(file, "controller")
    vehicle = Vehicle(
        graph,
        MujocoSimulator,
        mass=1.2 * nominal.mass,
        inertia=1.3 * np.array(nominal.inertia),
        center_of_mass=(0.01, -0.005, 0.0),
        gravity=nominal.gravity,
        wrench_limits=nominal.wrench_limits,
        period=nominal.period,
        delay=0.015,
        noise_pose=5e-4,
        noise_twist=2e-3,
    )
    graph.start("controller", PATIENT, ["--params-file", str(file), "--", "--vehicle"])
    graph.start("identifier", arguments=["--params-file", str(file)])
    goals = publisher(graph, PoseStamped, "goal_pose")
    assert enable(graph).success
    vehicle.connect(2).fly(2.0)
    assert graph.set_parameters("controller", {"exploration.stddev": stddev}) == ""
    vehicle.fly_until_learnt(0.02, 0.08)
    assert np.linalg.norm(vehicle.position) < nominal.max_position_error

    assert graph.set_parameters("controller", {"exploration.stddev": 0}) == ""
    goal = PoseStamped()
    goal.pose.position.x, goal.pose.orientation.z = 0.5, 0.4
    goals.publish(goal)
    vehicle.fly_until(lambda: np.linalg.norm(vehicle.position - [0.5, 0, 0]) < 0.01, "arrival", 40)
    wrenches = np.array([messages.wrench_of(each.wrench) for each in vehicle.wrenches])
    assert (np.abs(wrenches) <= nominal.wrench_limits).all()
