"""Goals, trajectories, paths and changes of method, on the running controller."""

import pytest

pytest.importorskip("rclpy")

import numpy as np
from geometry_msgs.msg import PoseStamped, Transform, Twist
from nav_msgs.msg import Odometry, Path
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from vehicle import PATIENT, Vehicle, get, listen, publisher, stamp_of

from lie_adaptive_control.geometry import frames, so3
from lie_adaptive_control.nodes import messages

QUIET = {**PATIENT, "exploration.stddev": 0}


def line(times, speed=0.2, frame="odom", velocities=False):
    """Along the world's y axis, with the body yawed by a quarter turn."""
    message = MultiDOFJointTrajectory()
    message.header.frame_id = frame
    for time in times:
        transform, velocity = Transform(), Twist()
        transform.translation.y, velocity.linear.y = speed * time, speed
        transform.rotation.z = transform.rotation.w = 0.5**0.5
        point = MultiDOFJointTrajectoryPoint(transforms=[transform])
        point.velocities = [velocity] if velocities else []
        point.time_from_start.sec = time
        message.points.append(point)
    return message


def test_a_goal_is_reached_within_the_speed_limit_and_the_paths_show_it(graph):
    vehicle, references = Vehicle(graph), listen(graph, Odometry, "reference")
    flown, planned = (listen(graph, Path, topic) for topic in ("flown_path", "planned_path"))
    graph.start("controller", {**QUIET, "reference.type": "hold", "goal.max_speed": 0.5})
    goals = publisher(graph, PoseStamped, "goal_pose")
    vehicle.connect(1).fly(0.1)
    goal = PoseStamped()
    goal.header.frame_id, goal.pose.position.x, goal.pose.orientation.z = "odom", 2.0, 1.0
    goals.publish(goal)
    vehicle.fly(32.0)
    assert vehicle.position == pytest.approx([2.0, 0.0, 0.0], abs=1e-3)
    assert so3.log(vehicle.plant.state.pose[1]) == pytest.approx([0, 0, np.pi / 2], abs=1e-3)
    speeds = [np.linalg.norm(messages.state_of(each).twist[3:]) for each in references]
    assert 0.4 < max(speeds) <= 0.5
    flown.clear(), planned.clear()
    vehicle.fly_until(lambda: len(flown) > 1 and len(planned) > 1, "paths")
    assert len(flown[-1].poses) == 300 and len(planned[-1].poses) == 100
    for path in (flown[-1], planned[-1]):
        assert path.header.frame_id == "odom"
        assert path.poses[-1].pose.position.x == pytest.approx(2.0, abs=1e-3)


@pytest.mark.parametrize("axes", ["enu", "ned"])
@pytest.mark.slow
def test_a_trajectory_takes_over_without_a_jump_and_bad_ones_are_refused(graph, axes):
    vehicle, references = Vehicle(graph), listen(graph, Odometry, "reference")
    if axes == "ned":
        vehicle.report, vehicle.actuate = frames.swap_axes, frames.swap_body_axes
    graph.start("controller", {**QUIET, "axes": axes, "reference.linear_velocity": [0.5, 0, 0]})
    planner = publisher(graph, MultiDOFJointTrajectory, "trajectory")
    vehicle.connect(1).fly(3.0)

    broken, past = line([0, 1]), line([0, 1])
    broken.points[1].transforms[0].translation.x = float("nan")
    past.header.stamp = messages.time_message(vehicle.stamp - 10**10)
    for message, reason in [
        (line([]), "is empty"),
        (line([0, 2, 1]), "must increase"),
        (line([0, 1], frame="map"), "must be odom's frame, 'odom'"),
        (broken, "must be finite"),
        (past, "in the past"),
    ]:
        planner.publish(message)
        vehicle.diagnostics.wait_for("controller", reason)
    assert get(graph, "controller", "reference.type") == "twist"

    message = line(range(13), velocities=True)
    message.header.stamp = messages.time_message(start := vehicle.stamp)
    planner.publish(message)
    graph.wait_for(lambda: get(graph, "controller", "reference.type") == "hold", "the takeover")
    vehicle.fly(22.0)
    states = {stamp_of(each): messages.state_of(each) for each in references}
    # The velocity was in the world frame, so the yawed body moves along its own x axis.
    assert states[start + 10_500_000_000].twist == pytest.approx([0, 0, 0, 0.2, 0, 0], abs=1e-6)
    assert np.abs(np.diff([state.twist for state in states.values()], axis=0)).max() < 0.06
    end = vehicle.report(vehicle.plant.state).pose.position
    assert end == pytest.approx([0.0, 2.4, 0.0], abs=2e-3)


def test_a_long_trajectory_is_read_while_the_flight_goes_on(graph):
    vehicle = Vehicle(graph)
    graph.start("controller", {**QUIET, "reference.type": "hold"})
    planner = publisher(graph, MultiDOFJointTrajectory, "trajectory")
    vehicle.connect(1).step()
    planner.publish(line(range(3000), frame="map"))
    vehicle.diagnostics.wait_for("controller", "must be odom's frame")
    planner.publish(line(range(3000), velocities=True))
    vehicle.fly_until(lambda: vehicle.position[1] > 0.5, "motion")


@pytest.mark.slow
def test_the_method_changes_in_flight(graph):
    vehicle, references = Vehicle(graph), listen(graph, Odometry, "reference", keep=1)
    limits = [2.0, 2.0, 2.0, 3.0, 3.0, 3.0]
    graph.start("controller", {**QUIET, "reference.type": "figure_eight", "wrench_limits": limits})
    wrenches = [vehicle.connect(1).fly(4.0)]
    for method in ("tvlqr", "mpc", "lqr"):
        assert graph.set_parameters("controller", {"method": method}) == ""
        wrenches.append(vehicle.fly(1.0))
        graph.wait_for(
            lambda m=method: vehicle.diagnostics.values("controller").get("method") == m, method
        )
    assert np.abs(np.diff(np.vstack(wrenches)[199:], axis=0)).max() < 0.1
    vehicle.ask(vehicle.message())
    graph.wait_for(lambda: stamp_of(references[-1]) == vehicle.stamp, "the reference")
    assert vehicle.position == pytest.approx(messages.state_of(references[-1]).pose[0], abs=5e-3)


def test_a_solver_that_is_late_gives_way_to_lqr_and_says_so(graph):
    vehicle = Vehicle(graph, period=0.001)
    values = {"method": "mpc", "horizon": 200, "period": 0.001, "wrench_limits": [1] * 6}
    graph.start("controller", {**QUIET, **values})
    assert np.abs(vehicle.connect(1).fly(0.05)).max() == 1.0
    vehicle.diagnostics.wait_for("controller", "falls back to limited LQR")
