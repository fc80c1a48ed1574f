"""The three nodes together, each in a process of its own."""

import pytest

pytest.importorskip("rclpy")

import numpy as np
from geometry_msgs.msg import InertiaStamped, WrenchStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from vehicle import PATIENT, Diagnostics, Vehicle, get, listen, publisher, relative_errors, stamp_of

from lie_adaptive_control import Body
from lie_adaptive_control.cli.demo import config_file
from lie_adaptive_control.model.body import PAPER_BODY
from lie_adaptive_control.nodes import messages, qos
from lie_adaptive_control.nodes.observer import Observer

PAPER = ["--params-file", str(config_file("paper"))]
HEAVY = {"mass": 3.0, "inertia": (1.5 * PAPER_BODY.inertia).tolist()}


def start_lockstep(graph, order=("simulator", "controller", "identifier"), **values):
    return {
        name: graph.start(name, {"lockstep": True, **values.get(name, {})}, PAPER) for name in order
    }


@pytest.mark.slow
def test_lockstep_repeats_exactly_for_a_seed_whatever_the_start_order(graph):
    world = {"pause_at": 6.0, "noise.twist": 0.01, "noise.pose": 0.001, "drop_probability": 0.02}
    runs = []
    for index, (seed, order) in enumerate([(1, 1), (1, -1), (2, 1)]):
        graph.namespace += f"_{index}"
        observer = Observer(graph.probe, namespace=graph.namespace)
        names = ("simulator", "controller", "identifier")[::order]
        start_lockstep(graph, names, simulator={**world, "seed": seed}, controller={"seed": seed})
        graph.wait_for(lambda seen=observer: seen.time >= 5.9, "the run")
        graph.stop_nodes()
        assert min(observer.estimates) < 5.5
        runs.append([state for time, state in observer.truth.items() if time < 5.9])
    assert len(runs[0]) > 280
    assert runs[0] == runs[1]
    assert runs[0] != runs[2]


@pytest.mark.slow
def test_paper_method_learns_and_the_tracking_error_falls(graph):
    observer, clock = Observer(graph.probe), listen(graph, Clock, "/clock")
    start_lockstep(graph, simulator={"pause_at": 30.0}, identifier={"method": "paper"})
    graph.wait_for(lambda: observer.time >= 30.0, "the run", 180)
    found = Body(*get(graph, "identifier", "estimate.mass", "estimate.inertia"))
    assert max(relative_errors(found, PAPER_BODY)) < 0.02
    assert messages.nanoseconds(clock[-1].clock) == 31 * 10**9

    assert graph.set_parameters("controller", {"exploration.stddev": 0}) == ""
    assert graph.set_parameters("simulator", {"pause_at": 42}) == ""
    graph.wait_for(lambda: observer.time >= 42.0, "the run", 180)
    flown, wanted = observer.truth[42.0], observer.wanted[42.0]
    # On the nominal body the error would be 0.8 m.
    assert np.linalg.norm(np.subtract(flown.pose.position, wanted.pose.position)) < 0.02


@pytest.mark.slow
def test_a_mass_set_on_the_simulator_is_a_payload_that_gets_learnt(graph):
    observer, diagnostics = Observer(graph.probe), Diagnostics(graph)
    start_lockstep(graph, simulator={"pause_at": 10.0})
    graph.wait_for(lambda: observer.time >= 10.0, "the run")
    graph.wait_for(
        lambda: diagnostics.values("controller").get("exploration_level") == "0", "the fade"
    )
    change = {"mass": 3, "center_of_mass": [0.05, 0.0, 0.0], "pause_at": 16}
    assert graph.set_parameters("simulator", change) == ""
    graph.wait_for(lambda: observer.time >= 16.0, "the run")
    found = observer.estimates[max(observer.estimates)]
    assert found.parameters[:4] == pytest.approx([3.0, 0.05, 0.0, 0.0], abs=2e-3)
    graph.wait_for(lambda: diagnostics.values("identifier").get("changes") == "1", "the count")


def test_on_the_wall_clock_the_body_rests_until_a_controller_comes_and_is_then_learnt(graph):
    states = listen(graph, Odometry, "odom")
    wrenches = listen(graph, WrenchStamped, "cmd_wrench")
    estimates = listen(graph, InertiaStamped, "inertia", qos.LATCHED)
    graph.start("simulator", {"gravity": 1.0})
    graph.start("identifier", {**HEAVY, "gravity": 1.0})
    graph.wait_for(lambda: len(states) > 10, "odometry")
    assert states[-1].pose.pose.position.z == 0.0
    graph.start("controller", {**HEAVY, **PATIENT, "gravity": 1.0})

    def learnt():
        found = messages.body_of(estimates[-1].inertia) if estimates else Body(**HEAVY)
        return np.less(relative_errors(found, PAPER_BODY), (0.01, 0.02)).all()

    graph.wait_for(learnt, "a good estimate", 120)
    assert {stamp_of(each) for each in list(wrenches)[:10]} <= {stamp_of(s) for s in states}


def test_the_simulator_drops_stale_old_and_broken_commands(graph):
    states, diagnostics = listen(graph, Odometry, "odom"), Diagnostics(graph)
    graph.start("simulator", {"command_timeout": 0.2})
    commands = publisher(graph, WrenchStamped, "cmd_wrench")

    def send_until(text, force, stamp):
        message = WrenchStamped()
        message.wrench.force.x, message.header.stamp.sec = force, stamp
        graph.wait_for(lambda: commands.publish(message) or text(), "its effect")

    send_until(lambda: diagnostics.says("simulator", "not finite"), float("nan"), 0)
    send_until(lambda: diagnostics.says("simulator", "s old"), 1.0, 1000)
    graph.wait_for(lambda: states, "odometry")
    assert states[-1].twist.twist.linear.x == 0.0
    send_until(lambda: states[-1].twist.twist.linear.x > 0.0, 1.0, 0)
    diagnostics.wait_for("simulator", "stale")
    states.clear()
    graph.wait_for(lambda: len(states) > 30, "odometry")
    assert states[-1].twist.twist.linear.x == states[-5].twist.twist.linear.x > 0.0


@pytest.mark.slow
def test_a_mujoco_body_is_learnt_and_tracked(graph):
    pytest.importorskip("mujoco")
    from mujoco_plant import MujocoSimulator

    true = {"mass": 3.3, "inertia": (0.7, -0.1, 0.05, 1.2, 0.1, 1.5)}
    vehicle = Vehicle(graph, MujocoSimulator, center_of_mass=(0.02, -0.03, 0.01), **true)
    references = listen(graph, Odometry, "reference", keep=1)
    graph.start("controller", PATIENT)
    graph.start("identifier")
    vehicle.connect(2).fly_until_learnt(1e-3, 1e-3)
    assert vehicle.estimate.center_of_mass == pytest.approx([0.02, -0.03, 0.01], abs=1e-3)
    assert graph.set_parameters("controller", {"exploration.stddev": 0}) == ""
    vehicle.fly(15.0)
    vehicle.ask(vehicle.message())
    graph.wait_for(lambda: stamp_of(references[-1]) == vehicle.stamp, "the reference")
    wanted = messages.state_of(references[-1]).pose.position
    assert np.linalg.norm(vehicle.position - wanted) < 2e-3
