"""What the launch tests share. Importing it skips them where launch_testing is absent."""

import os
import unittest

import pytest

from lie_adaptive_control.nodes.isolation import select_dds

select_dds(os.environ)

# The folder launch/ would pass for the module `launch`, so the probe is for these two.
for module in ("launch_ros", "launch_testing"):
    pytest.importorskip(module, reason=f"needs {module}, which comes with a ROS 2 installation")

import launch_testing
from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from lie_adaptive_control.nodes.loopback import Loopback

_NAMESPACE = f"/launch_{os.getpid()}"
_graphs = []


def description(file, namespace=_NAMESPACE, **arguments):
    """The installed launch file, on loopback, in a domain of its own."""
    graph = Loopback(namespace or "/")
    _graphs.append(graph)
    path = os.path.join(get_package_share_directory("lie_adaptive_control"), "launch", file)
    included = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(path),
        launch_arguments={"namespace": namespace, **arguments}.items(),
    )
    return LaunchDescription([included, launch_testing.actions.ReadyToTest()])


class Running(unittest.TestCase):
    @property
    def graph(self):
        return _graphs[-1]


class Ended(unittest.TestCase):
    processes = 0

    def test_exit_codes(self, proc_info):
        _graphs.pop().close()
        assert len(proc_info.process_names()) == self.processes
        launch_testing.asserts.assertExitCodes(proc_info)
