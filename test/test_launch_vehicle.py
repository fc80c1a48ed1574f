"""vehicle.launch.py under launch_testing, with the vehicle in this process."""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))  # launch_test does not do this, as pytest does

import launched  # skips where launch_testing is absent

# isort: split
import launch_testing
import numpy as np
import pytest
from geometry_msgs.msg import Wrench
from std_srvs.srv import SetBool
from vehicle import PATIENT, Vehicle, get, listen

from lie_adaptive_control.cli.demo import config_file

# Each of these has to lose to a launch argument.
CONTRARY = """
/**/controller:
  ros__parameters:
    publish_unstamped: false
    use_sim_time: true
/**/identifier:
  ros__parameters:
    applied_wrench_topic: other
"""
FOLDER = tempfile.TemporaryDirectory()


@pytest.mark.launch_test
@launch_testing.parametrize("namespace", ["", "one"])
def generate_test_description(namespace):
    file = Path(FOLDER.name) / "vehicle.yaml"
    file.write_text(config_file("free_flyer").read_text() + CONTRARY)
    return launched.description(
        "vehicle.launch.py",
        namespace=namespace and f"/{namespace}",
        params_file=str(file),
        use_sim_time="false",
        applied_wrench_topic="flyer/cmd_wrench",
        odom_topic="flyer/odom",
        wrench_topic="flyer/cmd_wrench",
        unstamped_wrench_topic="thrusters",
    )


class TestFlight(launched.Running):
    def test_arguments_win_over_the_file(self):
        assert get(self.graph, "controller", "publish_unstamped", "use_sim_time") == [True, False]
        assert get(self.graph, "identifier", "applied_wrench_topic") == "flyer/cmd_wrench"

    def test_it_starts_disabled_and_then_holds_its_pose(self):
        graph = self.graph
        vehicle = Vehicle(graph, prefix="flyer/", mass=10.0, initial_position=(1.0, 2.0, 3.0))
        plain = listen(graph, Wrench, "thrusters")
        assert get(graph, "controller", "enabled", "exploration.stddev") == [False, 0.0]
        assert graph.set_parameters("controller", PATIENT) == ""
        assert graph.call(SetBool, "controller/enable", SetBool.Request(data=True)).success
        assert np.abs(vehicle.connect(2).fly(1.0)).max() < 1e-9
        vehicle.fly_until(lambda: plain, "plain wrench")


@launch_testing.post_shutdown_test()
class TestExit(launched.Ended):
    processes = 2
