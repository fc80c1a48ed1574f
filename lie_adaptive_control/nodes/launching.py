"""What the launch files share."""

import atexit
import os
import posixpath
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import DeclareLaunchArgument, ExecuteProcess
from launch_ros.actions import Node

from .parameter_files import write_overrides

PACKAGE = "lie_adaptive_control"
_RECORDED = (
    "odom",
    "cmd_wrench",
    "cmd_thrust",
    "reference",
    "inertia",
    "model",
    "estimate",
    "estimate_stddev",
    "pose_error",
    "twist_error",
    "adaptation",
    "goal_pose",
    "trajectory",
    "goal_status",
    "ground_truth",
)


def switch(name: str, description: str) -> DeclareLaunchArgument:
    """An argument that is true, false, or by default not given."""
    choices = ["true", "false", "True", "False", ""]
    return DeclareLaunchArgument(name, default_value="", description=description, choices=choices)


def common_arguments(params_file: str) -> list[DeclareLaunchArgument]:
    """`params_file`, `namespace`, `record`, `bag`, `rviz` and `rviz_frame`."""
    return [
        DeclareLaunchArgument(
            "params_file", default_value=params_file, description="The parameter file."
        ),
        DeclareLaunchArgument(
            "namespace", default_value="", description="The namespace of this vehicle."
        ),
        switch("record", "Run ros2 bag record on this vehicle's topics."),
        DeclareLaunchArgument(
            "bag", default_value="", description="The new folder to record to. Default: by date."
        ),
        switch("rviz", "Show the vehicle in RViz."),
        DeclareLaunchArgument(
            "rviz_frame", default_value="odom", description="The frame_id of the odometry."
        ),
    ]


def is_on(values: dict[str, str], name: str) -> bool:
    """The value of a `switch`."""
    return values[name].lower() == "true"


def given(values: dict[str, str], name: str) -> dict[str, Any]:
    """A `switch` as the parameter of its name. One that is not given leaves it to the file."""
    return {name: is_on(values, name)} if values[name] else {}


def node(name: str, values: dict[str, str], parameters: dict[str, Any], **options: Any) -> Node:
    """One of our nodes, with the parameter file and then `parameters`."""
    files = [os.path.expanduser(values["params_file"])] if values["params_file"] else []
    # launch_ros would only warn, and the node would fly on its defaults.
    if files and not os.path.isfile(files[0]):
        raise FileNotFoundError(f"params_file {files[0]} does not exist")
    # Without a namespace, a dictionary would lose to the file's section for this node.
    if parameters:
        handle, overrides = tempfile.mkstemp(prefix=f"{name}_", suffix=".yaml")
        os.close(handle)
        atexit.register(Path(overrides).unlink, missing_ok=True)
        write_overrides(Path(overrides), parameters)
        files.append(overrides)
    return Node(
        package=PACKAGE,
        executable=f"{name}_node",
        name=name,
        namespace=values["namespace"] or None,
        parameters=files,
        output="screen",
        **options,
    )


def require(package: str, need: str) -> None:
    """Raise before any process starts: launch would leave the earlier ones running."""
    try:
        get_package_prefix(package)
    except PackageNotFoundError:
        name = f"ros-{os.environ.get('ROS_DISTRO', 'DISTRO')}-{package.replace('_', '-')}"
        raise FileNotFoundError(f"{need}: install {name}") from None


def viewer(values: dict[str, str], configuration: Path, sim_time: bool = False) -> list:
    """RViz, if `rviz` asks for it. The configuration's topics are relative to the namespace."""
    if not is_on(values, "rviz"):
        return []
    require("rviz2", "rviz:=true needs RViz")
    return [
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=values["namespace"] or None,
            arguments=["-d", str(configuration), "-f", values["rviz_frame"]],
            parameters=[{"use_sim_time": sim_time}],
        )
    ]


def recorder(values: dict[str, str], topics: Sequence[str] = (), sim_time: bool = False) -> list:
    """`ros2 bag record`, if `record` asks for it.

    Only `--regex` names topics in the same way in Humble, Jazzy and Kilted.
    """
    if not is_on(values, "record"):
        return []
    # ros_namespace is set where another launch file has pushed a namespace.
    prefix = posixpath.join("/", values.get("ros_namespace") or "", values["namespace"])
    names = [*_RECORDED, *filter(None, topics), "/diagnostics"]
    absolute = sorted({posixpath.join(prefix, name) for name in names})
    command = ["ros2", "bag", "record", "--regex", f"^({'|'.join(map(re.escape, absolute))})$"]
    command += ["--output", os.path.expanduser(values["bag"])] if values["bag"] else []
    command += ["--use-sim-time"] if sim_time else []
    return [ExecuteProcess(cmd=command, output="screen")]
