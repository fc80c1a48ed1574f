"""The guards and a vehicle with thrusters, on the running nodes."""

import pytest

pytest.importorskip("rclpy")

import json

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from random_vehicles import draw
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, String
from std_srvs.srv import Trigger
from vehicle import PATIENT, Vehicle, listen, publisher, stamp_of

from lie_adaptive_control import Pose, State
from lie_adaptive_control.nodes import qos

HOLD = {**PATIENT, "reference.type": "hold", "exploration.stddev": 0}


def parameters(guess):
    values = {name.replace("thrusters_", "thrusters."): value for name, value in guess.items()}
    values["inertia"] = guess["inertia"][np.triu_indices(3)]
    return {name: np.asarray(value).tolist() for name, value in values.items()}


class Thrusting(Vehicle):
    """It flies on `cmd_thrust`."""

    def __init__(self, graph, **settings):
        super().__init__(graph, **settings)
        self.thrusts = listen(graph, JointState, "cmd_thrust", keep=10)

    def step(self, message=None):
        def answered():
            if not self.thrusts:  # Discovery is still under way.
                self.ask(message)
            return self.thrusts and stamp_of(self.thrusts[-1]) == self.stamp

        wrench = self.ask(message := message or self.message())
        self.graph.wait_for(answered, "thrusts")
        self.plant.command_thrusts(self.thrusts[-1].effort)
        self.plant.advance()
        return wrench


@pytest.mark.parametrize("way", ["service", "parameter"])
def test_a_goal_can_be_stopped(graph, way):
    vehicle = Vehicle(graph)
    states = listen(graph, DiagnosticStatus, "goal_status", qos.LATCHED_LOG)
    graph.start("controller", HOLD)
    goals, goal = publisher(graph, PoseStamped, "goal_pose"), PoseStamped()
    goal.pose.position.x, goal.pose.orientation.w = 10.0, 1.0
    vehicle.connect(1).step()
    goals.publish(goal)
    vehicle.fly_until(lambda: vehicle.position[0] > 1.0, "motion")
    if way == "service":
        assert graph.call(Trigger, "controller/stop", Trigger.Request()).success
    else:
        assert graph.set_parameters("controller", {"reference.type": "hold"}) == ""
    vehicle.fly(4.0)
    assert 1.0 < vehicle.position[0] < 1.6 and abs(vehicle.plant.state.twist[3]) < 0.01
    graph.wait_for(lambda: [each.message for each in states] == ["moving", "stopped"], "status")


def test_a_second_publisher_is_named_and_not_flown_on(graph):
    vehicle = Vehicle(graph)
    graph.start("controller", HOLD)
    vehicle.connect(1).step()
    for _ in range(100):
        other = vehicle.message(State(Pose((0.8, 0.0, 0.0))), vehicle.stamp - 10**7)
        other.header.frame_id = "map"
        vehicle.odom.publish(other)
        assert np.abs(vehicle.step()).max() < 1e-9
    vehicle.diagnostics.wait_for("controller", "second publisher: map -> base_link is dropped")


def test_thrusts_go_out_and_the_model_comes_in(graph):
    true, guess = draw("hexarotor", 3)
    true = {**true, "period": 0.01}
    vehicle, first = Thrusting(graph, **true), listen(graph, Float64, "rotor_1")
    values = {**parameters(guess), **HOLD, "tuning": "auto", "output.topics": "rotor_{}"}
    graph.start("controller", values)
    models = publisher(graph, String, "model", qos.LATCHED)
    models.publish(String(data=json.dumps(vehicle.plant.vehicle.as_dict())))
    vehicle.diagnostics.wait_for("controller", "")

    def has_model():
        mass = float(vehicle.diagnostics.values("controller")["mass"])
        return mass == pytest.approx(true["mass"], rel=1e-5)

    graph.wait_for(has_model, "the model")
    vehicle.connect(1).fly(2.0)
    assert np.linalg.norm(vehicle.position) < 0.01
    graph.wait_for(lambda: first and first[-1].data == vehicle.thrusts[-1].effort[0], "rotor_1")
    models.publish(String(data="[]"))
    vehicle.diagnostics.wait_for("controller", "model refused")


def test_a_backwards_thruster_is_named(graph):
    true, guess = draw("rov", 2)
    true["thrusters_gains"][2] *= -1.0
    vehicle = Thrusting(graph, **{**true, "period": 0.04})
    values = {**parameters(guess), **PATIENT, "reference.type": "hold", "tuning": "auto"}
    graph.start("controller", values)
    vehicle.connect(1)
    vehicle.fly_until(lambda: vehicle.diagnostics.says("controller", "thruster 3"), "name", 20.0)
    assert np.linalg.norm(vehicle.position) < 0.5


def test_thrusters_that_cannot_carry_the_weight_are_refused_at_the_start(graph):
    guess = {**draw("hexarotor", 3).guess, "mass": 50.0}
    node = graph.start("controller", parameters(guess))
    assert node.process.wait(60.0) == 1
    assert "carry the weight" in node.output and "axis z" in node.output
