"""What the nodes show of themselves: markers, numbers for plots, and the state of a goal."""

from pathlib import Path

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from vehicle import listen
from visualization_msgs.msg import MarkerArray

from lie_adaptive_control.control.guidance import Step
from lie_adaptive_control.geometry import Pose, State, se3
from lie_adaptive_control.identification import Estimate
from lie_adaptive_control.model import Body, Thrusters
from lie_adaptive_control.nodes import messages, qos
from lie_adaptive_control.nodes.goals import GoalStatus
from lie_adaptive_control.nodes.markers import Markers
from lie_adaptive_control.nodes.paths import Paths
from lie_adaptive_control.nodes.telemetry import ErrorTopics, EstimateTopics
from lie_adaptive_control.reference import MotionLimits, Waypoints

BODY = Body(3.0, [0.3, 0.02, -0.01, 0.25, 0.03, 0.4], (0.1, -0.05, 0.02))
POSE = Pose(*se3.exp((0.3, -0.5, 0.9, 1.0, 2.0, 3.0)))
STEP = Step(0.0, State(POSE), State(), np.arange(12.0), np.array([0, 0, 1.0, 0, 2.0, 0]))
ENU_FROM = {"enu": np.eye(3), "ned": np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1.0]])}


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def placement(marker, axes):
    """The marker's origin and axes, in ENU."""
    position, quaternion = messages.pose_of(marker.pose.position, marker.pose.orientation)
    return ENU_FROM[axes] @ position, ENU_FROM[axes] @ Rotation.from_quat(quaternion).as_matrix()


def shown(graph, axes, thrusters, thrusts):
    received, markers = listen(graph, MarkerArray, "markers"), Markers(graph.probe, axes)
    clock = iter(range(10**6))
    graph.wait_for(
        lambda: markers.update(STEP, BODY, thrusters, thrusts, "map", next(clock)) or received,
        "markers",
    )
    assert {marker.header.frame_id for marker in received[-1].markers} == {"map"}
    return {(marker.ns, marker.id): marker for marker in received[-1].markers}


@pytest.mark.parametrize("axes", ["enu", "ned"])
def test_markers_show_the_inertia_and_the_thrusts_where_they_are(graph, axes):
    thrusters = Thrusters(positions=[0.2, 0.1, 0, 0, 0.3, 0.1], directions=[0, 0, 1, 0, 1, 0])
    markers = shown(graph, axes, thrusters, np.array([4.0, -2.0]))
    turn = Rotation.from_quat(POSE.quaternion_xyzw).as_matrix()
    assert placement(markers["body", 0], axes)[0] == pytest.approx(POSE.position)
    assert placement(markers["reference", 0], axes)[0] == pytest.approx([0, 0, 0])

    center, directions = placement(markers["inertia", 0], axes)
    squares = (xyz(markers["inertia", 0].scale) / 2) ** 2
    inertia = directions @ np.diag(BODY.mass / 5 * (squares.sum() - squares)) @ directions.T
    np.testing.assert_allclose(turn.T @ inertia @ turn, BODY.inertia_matrix, atol=1e-12)
    np.testing.assert_allclose(center, POSE.position + turn @ BODY.center_of_mass)

    for index, share in enumerate([1.0, -0.5]):
        origin, directions = placement(markers["thrust", index], axes)
        start, end = (origin + directions @ xyz(each) for each in markers["thrust", index].points)
        np.testing.assert_allclose(start, POSE.position + turn @ thrusters.positions[index])
        length = 3.0 * BODY.gyration_radius * share
        np.testing.assert_allclose(end - start, length * turn @ thrusters.directions[index])


def test_a_vehicle_without_thrusters_shows_its_wrench(graph):
    markers = shown(graph, "enu", Thrusters(), STEP.wrench)
    assert np.sign(xyz(markers["force", 0].points[1])).tolist() == [0, 1, 0]
    assert np.sign(xyz(markers["torque", 0].points[1])).tolist() == [0, 0, 1]


def test_rviz_is_set_to_topics_that_exist_with_their_types(graph):
    Markers(graph.probe, "enu"), Paths(graph.probe, "enu")
    ours = {(each.topic, each.msg_type.__name__) for each in graph.probe.publishers}
    view = yaml.safe_load((Path(__file__).parents[1] / "config" / "view.rviz").read_text())
    displays = [each for each in view["Visualization Manager"]["Displays"] if "Topic" in each]
    wanted = {(each["Topic"]["Value"], each["Class"].partition("/")[2]) for each in displays}
    assert len(wanted) == 3 and wanted <= ours


@pytest.mark.parametrize(("axes", "signs"), [("enu", [1] * 6), ("ned", [1, -1, -1] * 2)])
def test_the_error_comes_in_the_vehicles_axes(graph, axes, signs):
    halves = [listen(graph, TwistStamped, topic) for topic in ("pose_error", "twist_error")]
    topics, odom = ErrorTopics(graph.probe, axes), Odometry(child_frame_id="base")
    graph.wait_for(lambda: topics.publish(STEP.error, odom) or all(halves), "the errors")
    for half, expected in zip(halves, STEP.error.reshape(2, 6) * signs):
        assert messages.six(half[-1].twist.angular, half[-1].twist.linear) == tuple(expected)
        assert half[-1].header.frame_id == "base"


def test_each_estimated_number_has_its_deviation_under_the_same_name(graph):
    estimate = Estimate.of_prior(BODY)
    EstimateTopics(graph.probe).publish(estimate, [("lag", 0.1, 0.02, "s")], 0)
    both = [
        listen(graph, JointState, each, qos.LATCHED) for each in ("estimate", "estimate_stddev")
    ]
    graph.wait_for(lambda: all(both), "the estimate")
    values, stddev = (dict(zip(each[0].name, each[0].position)) for each in both)
    assert (values["mass"], values["izz"], values["lag"]) == (3.0, 0.4, 0.1)
    assert (stddev["mass"], stddev["lag"]) == (estimate.stddev[0], 0.02)


def test_a_trajectory_that_returns_to_its_start_is_reached_only_at_its_end(graph):
    status, limits = GoalStatus(graph.probe), MotionLimits((1.0, 1.0), (1.0, 1.0))
    loop = Waypoints([5.0, 8.0, 11.0], [Pose(), Pose((1.0, 0.0, 0.0)), Pose()], None, None, limits)

    def at(time, off):
        state = State(Pose((off, 0.0, 0.0)))
        status.update(Step(time, state, loop.state(time), np.zeros(12), None), loop, 0.05, 0.1)

    status.taken("goal_pose")
    status.taken("trajectory")
    at(1.0, 0.0)
    at(20.0, 0.06)
    status.refused("goal_pose", "wrong frame")
    at(20.0, 0.04)
    status.stopped("nothing is left to stop")
    status.taken("goal_pose")
    received = listen(graph, DiagnosticStatus, "goal_status", qos.LATCHED_LOG)
    graph.wait_for(lambda: len(received) == 6, "the states")
    assert [(each.values[0].value, each.message) for each in received] == [
        ("1", "moving"),
        ("1", "stopped"),
        ("2", "moving"),
        ("3", "refused"),
        ("2", "reached"),
        ("4", "moving"),
    ]
    assert received[3].values[1].value == "wrong frame"
