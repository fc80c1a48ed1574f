"""A BlueROV2 Heavy in Gazebo, the bridge, and our two nodes. The controller starts disabled."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import ExecuteProcess, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from lie_adaptive_control.nodes import launching

HERE = Path(__file__).absolute().parent
CONFIG = HERE.parents[1] / "config"


def start(context: LaunchContext) -> list:
    launching.require("ros_gz_bridge", "this example needs Gazebo's bridge")
    values = context.launch_configurations
    headless = ["-s"] if launching.is_on(values, "headless") else []
    sim_time = {"use_sim_time": True}
    controller = {**sim_time, "output.topics": "thruster{}"}
    return [
        *launching.recorder(values, sim_time=True),
        *launching.viewer(values, CONFIG / "view.rviz", sim_time=True),
        ExecuteProcess(
            cmd=["gz", "sim", "-r", *headless, str(HERE / "bluerov2_heavy.sdf")],
            output="screen",
            on_exit=Shutdown(),
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=values["namespace"] or None,
            parameters=[{"config_file": str(HERE / "bridge.yaml")}],
            output="screen",
        ),
        launching.node("controller", values, controller, arguments=["--vehicle"]),
        launching.node("identifier", values, sim_time),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *launching.common_arguments(str(CONFIG / "bluerov2_heavy.yaml")),
            launching.switch("headless", "Run Gazebo without its window."),
            OpaqueFunction(function=start),
        ]
    )
