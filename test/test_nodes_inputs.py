"""What the nodes say of a wrong topic and of a file that sets nothing, and the tests' isolation."""

import os
import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import SetBool
from vehicle import PATIENT, Diagnostics, Vehicle, get

from lie_adaptive_control.geometry import frames
from lie_adaptive_control.nodes import inputs
from lie_adaptive_control.nodes.isolation import confine
from lie_adaptive_control.nodes.parameter_files import warn_of_idle_files


def test_a_misspelt_odom_topic_is_named_with_those_that_exist(graph):
    diagnostics = Diagnostics(graph)
    graph.probe.create_publisher(Odometry, "/mocap/odom", 1)
    graph.probe.create_publisher(PoseStamped, "/mocap/pose", 1)
    node = graph.start("controller", {"enabled": False}, ["-r", "odom:=/typo"])
    graph.start("identifier", arguments=["-r", "odom:=/mocap/pose"])
    words = "nothing publishes /typo; nav_msgs/msg/Odometry is published on /mocap/odom"
    diagnostics.wait_for("controller", words)
    assert diagnostics.statuses["controller"].message == words
    assert diagnostics.statuses["controller"].level != b"\0" and words in node.output
    diagnostics.wait_for("identifier", "/mocap/pose carries geometry_msgs/msg/PoseStamped")
    response = graph.call(SetBool, "controller/enable", SetBool.Request(data=True))
    assert (response.success, response.message) == (False, words)


def test_with_ned_axes_the_inertia_has_a_frame_of_its_own(graph):
    vehicle = Vehicle(graph)
    vehicle.report, vehicle.actuate = frames.swap_axes, frames.swap_body_axes
    for node in ("controller", "identifier"):
        graph.start(node, {"axes": "ned", **PATIENT})
    vehicle.connect(2).fly_until(lambda: vehicle.estimates, "estimate")
    assert vehicle.estimates[-1].header.frame_id == "base_link_flu"
    assert vehicle.estimate.inertia == pytest.approx(vehicle.plant.body.inertia, abs=0.05)


def test_ctrl_c_after_mpc_prints_nothing(graph):
    vehicle = Vehicle(graph)
    node = graph.start("controller", {"method": "mpc", "wrench_limits": [1] * 6, **PATIENT})
    assert abs(vehicle.connect(1).fly(0.2)).max() == pytest.approx(1.0)
    assert node.stop() == 0
    assert all(line.startswith(("[INFO]", "[WARN]")) for line in node.output.splitlines())


def test_a_silent_publisher_is_named_until_it_speaks(graph, monkeypatch):
    monkeypatch.setattr(inputs, "_DISCOVERY", 0.0)
    monkeypatch.setattr(inputs, "_START_UP", 0.0)
    heard, probe = [], graph.probe
    subscription = probe.create_subscription(Odometry, "odom", print, 1)
    watched = inputs.Input(probe, subscription, lambda message: heard.append(message))
    assert "no other topic has nav_msgs/msg/Odometry" in watched.complaint()
    publisher = probe.create_publisher(Odometry, "odom", 1)
    graph.wait_for(lambda: "no message has come" in watched.complaint(), "the publisher")
    graph.wait_for(lambda: publisher.publish(Odometry()) or len(heard) > 1, "two messages")
    assert watched.complaint() == ""


def test_an_empty_parameter_file_gets_a_warning(graph):
    diagnostics, file = Diagnostics(graph), graph.folder / "empty.yaml"
    file.write_text("# mass: 3.0\n")
    node = graph.start("controller", arguments=["--params-file", str(file)])
    diagnostics.wait_for("controller", "empty.yaml is empty")
    assert "empty.yaml is empty" in node.output


@pytest.mark.parametrize(
    ("section", "reaches"),
    [
        ("/**: {", True),
        ("/**/controller: {", True),
        ("/*/controller: {", True),
        ("one/controller: {", True),
        ("one: {controller: {", True),
        ("controller: {", False),
        ("/**/controler: {", False),
        ("/two/controller: {", False),
    ],
)
def test_a_file_is_idle_exactly_if_ros_takes_nothing_from_it(graph, section, reaches):
    import rclpy

    file = graph.folder / "params.yaml"
    file.write_text(section + "ros__parameters: {mass: 3.0}" + "}" * section.count("{"))
    arguments = ["--ros-args", "--params-file", str(file)]
    node = rclpy.create_node(
        "controller", namespace="/one", context=graph.probe.context, cli_args=arguments
    )
    graph.callback(node.destroy_node)
    assert (node.declare_parameter("mass", 1.0).value == 3.0) == reaches
    assert len(warn_of_idle_files(arguments, "/one/controller")) == (not reaches)


def test_overrides_win_over_every_section(graph):
    file = graph.folder / "params.yaml"
    sections = ("/**", f"{graph.namespace}/identifier", "/**/identifier")
    file.write_text("".join(f"{each}:\n  ros__parameters:\n    mass: 3.0\n" for each in sections))
    graph.start("identifier", {"mass": 5.0}, ["--params-file", str(file)])
    assert get(graph, "identifier", "mass") == 5.0


def test_no_setting_of_the_user_leads_off_this_machine():
    ways_out = dict.fromkeys(["ROS2_EASY_MODE", "ROS_DISCOVERY_SERVER", "ROS_STATIC_PEERS"], "x")
    environment = {**ways_out, "RMW_IMPLEMENTATION": "rmw_zenoh_cpp", "HOME": "/home"}
    confine(environment, 42)
    assert not environment.keys() & {*ways_out, "RMW_IMPLEMENTATION"}
    assert (environment["ROS_DOMAIN_ID"], environment["HOME"]) == ("42", "/home")
    assert environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"


def test_a_user_of_zenoh_gets_a_dds_on_loopback():
    script = (
        "from lie_adaptive_control.nodes.loopback import Loopback, rclpy\n"
        "with Loopback(): print(rclpy.get_rmw_implementation_identifier())"
    )
    environment = {**os.environ, "RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert output.strip() == "rmw_fastrtps_cpp"
