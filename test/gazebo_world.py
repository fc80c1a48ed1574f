"""Real Gazebo in a process of its own, on loopback, moved step by step.

LIE_GAZEBO_PREFIX names the conda environment that holds it; docs/gazebo.md says how to make one.
"""

import json
import os
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from xml.etree import ElementTree

from lie_adaptive_control.geometry import Pose, State

EXAMPLE = Path(__file__).parents[1] / "examples" / "gazebo"
PREFIX = os.environ.get("LIE_GAZEBO_PREFIX", "")
ABSENT = "needs Gazebo: set LIE_GAZEBO_PREFIX, as docs/gazebo.md says"
STEP = 0.002


def example_world():
    """The BlueROV2 of the example, which owes nothing to our SDF writer."""
    return ElementTree.parse(EXAMPLE / "bluerov2_heavy.sdf").getroot()


def world_around(model_file_text, gravity, water):
    """The example's world, with this model in place of its own."""
    root = example_world()
    world = root.find("world")
    world.remove(world.find("model"))
    world.append(ElementTree.fromstring(model_file_text).find("model"))
    world.find("gravity").text = f"0 0 {-gravity}"
    if not water:
        remove_system(world, "Buoyancy")
    return root


def remove_system(parent, name):
    for plugin in parent.findall(f"plugin[@name='gz::sim::systems::{name}']"):
        parent.remove(plugin)


def thrust_topics(model, count):
    return [f"/model/{model}/joint/thruster{k + 1}_joint/cmd_thrust" for k in range(count)]


class Gazebo(ExitStack):
    """A context that runs the world under `root`, which holds one model.

    Gazebo has taken one step with no command when this returns. `time` counts from there.
    """

    def __init__(self, root, step=STEP, odometry_topic=""):
        super().__init__()
        self.step, self.model = step, root.find("world/model").get("name")
        folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        (folder / "world.sdf").write_bytes(_headless(root, step, bool(odometry_topic)))
        self._log = folder / "log"
        stepper = Path(__file__).with_name("gazebo_stepper.py")
        self._process = subprocess.Popen(
            [f"{PREFIX}/bin/python", stepper, folder / "world.sdf", self.model, odometry_topic],
            env={"HOME": str(folder), "GZ_IP": "127.0.0.1", "GZ_PARTITION": folder.name},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.enter_context(self._log.open("w")),
            text=True,
        )
        self.callback(self._stop)
        self._read()

    @property
    def output(self):
        """Gazebo's warnings and errors."""
        return self._log.read_text(errors="replace")

    def advance(self, topics, rows, odometry=False):
        """Take a step for each row of commands. Returns the true state."""
        request = json.dumps({"topics": topics, "rows": rows, "odometry": odometry})
        with suppress(BrokenPipeError):
            print(request, file=self._process.stdin, flush=True)
        self._read()
        return self.state

    def _read(self):
        line = self._process.stdout.readline()
        if not line:
            output = self.output
            self.close()
            raise RuntimeError(f"Gazebo has ended:\n{output}")
        answer = json.loads(line)
        pose = Pose(tuple(answer["position"]), tuple(answer["quaternion"]))
        self.state = State(pose, tuple(answer["twist"]))
        self.time, self.odometry = answer["time"] - self.step, answer["odometry"]

    def _stop(self):
        self._process.kill()
        self._process.communicate()


def _headless(root, step, with_odometry):
    """As fast as it can, and without the systems that nobody listens to."""
    root = ElementTree.fromstring(ElementTree.tostring(root))
    world = root.find("world")
    world.find("physics/max_step_size").text = str(step)
    world.find("physics/real_time_factor").text = "0"
    remove_system(world, "SceneBroadcaster")
    if not with_odometry:
        remove_system(world.find("model"), "OdometryPublisher")
    policies = ElementTree.SubElement(world, "gz:policies")
    ElementTree.SubElement(policies, "include_server_config_plugins").text = "false"
    return ElementTree.tostring(root)
