"""Starting, stopping and restarting."""

import pytest

pytest.importorskip("rclpy")

import json
import os
import signal
from pathlib import Path

import numpy as np
from geometry_msgs.msg import InertiaStamped, WrenchStamped
from nav_msgs.msg import Odometry
from vehicle import PATIENT, Vehicle, get, listen, stamp_of

from lie_adaptive_control.nodes import messages, qos
from lie_adaptive_control.nodes.main import NAMES


@pytest.mark.parametrize(
    "signals",
    [
        pytest.param([signal.SIGINT], marks=pytest.mark.slow),
        [signal.SIGINT] * 2,
        [signal.SIGTERM],
        pytest.param([signal.SIGHUP], marks=pytest.mark.slow),
    ],
)
def test_signals_end_every_node_with_code_0_after_the_safe_wrench(graph, signals):
    vehicle = Vehicle(graph)
    nodes = [
        graph.start("controller", {**PATIENT, "gravity": 10.0}),
        graph.start("identifier"),
        graph.start("simulator", arguments=["-r", "odom:=elsewhere"]),
    ]
    graph.wait_for(lambda: all("ready" in node.output for node in nodes), "the nodes")
    assert vehicle.connect(2).step()[:5].any()
    for node in nodes:
        node.process.send_signal(signals[0])

    def ended():
        # A second signal is sent over and over, so that one lands in each phase of the exit.
        for node in nodes * (len(signals) - 1):
            node.process.send_signal(signals[1])
        return all(node.process.poll() is not None for node in nodes)

    graph.wait_for(ended, "the exits")
    assert [node.process.returncode for node in nodes] == [0, 0, 0]
    safe = (0.0, 0.0, 0.0, 0.0, 0.0, 20.0)
    graph.wait_for(lambda: messages.wrench_of(vehicle.wrenches[-1].wrench) == safe, "safe wrench")


def test_a_misspelt_flag_starts_nothing(graph):
    node = graph.start("controller", arguments=["--", "--vehicel"])
    assert node.process.wait(60) == 2
    assert "unrecognized arguments: --vehicel" in node.output and "ready" not in node.output


@pytest.mark.slow
def test_any_node_can_be_killed_and_restarted(graph):
    wrenches = listen(graph, WrenchStamped, "cmd_wrench")
    states = listen(graph, Odometry, "odom")
    estimates = listen(graph, InertiaStamped, "inertia", qos.LATCHED)
    values = {name: {"mass": 3.0} for name in NAMES} | {"simulator": {}}
    values["controller"].update({"reference.type": "hold", "exploration.on_demand": False})
    nodes = {name: graph.start(name, values[name]) for name in reversed(NAMES)}

    def fresh_estimate():
        since = graph.probe.get_clock().now().nanoseconds
        graph.wait_for(lambda: estimates and stamp_of(estimates[-1]) > since, "an estimate", 90)
        assert estimates[-1].inertia.m == pytest.approx(2.0, rel=0.05)
        for stream in (wrenches, states):
            graph.wait_for(lambda seen=stream: seen and stamp_of(seen[-1]) > since, "the loop")

    fresh_estimate()
    for name in NAMES:
        assert nodes[name].stop(signal.SIGKILL) == -signal.SIGKILL
        nodes[name] = graph.start(name, values[name])
        graph.wait_for(lambda node=nodes[name]: "ready" in node.output, name)
        fresh_estimate()


def test_the_identifier_saves_its_estimate_and_starts_from_it(graph, tmp_path):
    file = tmp_path / "estimate.json"
    vehicle = Vehicle(graph, mass=2.6)
    graph.start("controller", PATIENT)
    identifier = graph.start("identifier", {"estimate_file": str(file)})
    vehicle.connect(2).fly_until_learnt()
    assert identifier.stop() == 0
    saved = json.loads(file.read_text())
    assert saved["version"] == 2 and saved["mass"] == pytest.approx(2.6, rel=0.01)
    assert os.listdir(tmp_path) == [file.name]

    graph.start("identifier", {"estimate_file": str(file)}, ["-r", "__node:=again"])
    assert get(graph, "again", "estimate.mass") == saved["mass"]
    graph.wait_for(lambda: stamp_of(vehicle.estimates[-1]) == 0, "the saved estimate")
    assert vehicle.estimate.mass == saved["mass"]


def test_an_estimate_file_that_cannot_be_read_is_left_alone(graph, tmp_path):
    file = tmp_path / "notes.txt"
    file.write_text("my notes")
    node = graph.start("identifier", {"estimate_file": str(file)})
    assert node.process.wait(60) == 1
    assert node.output.count("\n") == 1 and "cannot read" in node.output
    assert file.read_text() == "my notes"


def test_blas_starts_no_threads(graph, monkeypatch):
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.delenv(name)
    nodes = [graph.start("controller")]
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    nodes.append(graph.start("controller", arguments=["-r", "__node:=limited"]))
    graph.wait_for(lambda: all("ready" in node.output for node in nodes), "the nodes")
    # DDS names its threads. Those of BLAS keep the name of the process.
    counts = []
    for node in nodes:
        folder = Path(f"/proc/{node.process.pid}")
        names = [file.read_text() for file in folder.glob("task/*/comm")]
        counts.append(names.count((folder / "comm").read_text()))
    assert counts[0] == counts[1]


@pytest.mark.slow
def test_two_vehicles_in_two_namespaces(graph):
    root, vehicles = graph.namespace, []
    for name, mass in (("one", 1.5), ("two", 4.0)):
        graph.namespace = f"{root}/{name}"
        vehicles.append(Vehicle(graph, prefix=f"{name}/", mass=mass))
        graph.start("controller", PATIENT)
        graph.start("identifier")
    one, two = (vehicle.connect(2) for vehicle in vehicles)
    one.fly(1.0)
    assert not two.wrenches

    def both_learnt():
        two.step()
        return one.estimate and two.estimate

    one.fly_until(both_learnt, "estimates")
    assert np.array([one.estimate.mass, two.estimate.mass]) == pytest.approx([1.5, 4.0], rel=0.03)
