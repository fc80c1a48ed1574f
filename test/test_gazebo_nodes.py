"""The Gazebo example: its world, its bridge's topics and its vehicle file, with our real nodes."""

import json

import numpy as np
import pytest
from gazebo_plant import example_settings
from gazebo_world import ABSENT, PREFIX
from vehicle import PATIENT, listen

from lie_adaptive_control.demo.scenarios import config_file
from lie_adaptive_control.model import Vehicle

pytestmark = pytest.mark.skipif(not PREFIX, reason=ABSENT)


def test_the_nodes_learn_the_rov_in_gazebo_and_hold_it_to_millimetres(graph):
    from diagnostic_msgs.msg import DiagnosticArray
    from gazebo_relay import PERIOD, Relay
    from std_msgs.msg import String
    from std_srvs.srv import SetBool

    from lie_adaptive_control.nodes import qos
    from lie_adaptive_control.nodes.adaptation import Adaptation

    # As the launch file starts them.
    file, sim_time = ["--params-file", str(config_file("bluerov2_heavy"))], {"use_sim_time": True}
    controller = {**sim_time, **PATIENT, "output.topics": "thruster{}"}
    graph.start("controller", controller, [*file, "--", "--vehicle"])
    graph.start("identifier", sim_time, file)
    relay, models = Relay(graph), listen(graph, String, "model", qos.LATCHED)
    requests = listen(graph, DiagnosticArray, "adaptation", qos.LATCHED)
    graph.wait_for(lambda: relay.connected and requests, "the nodes")
    for _ in range(25):
        relay.step(answered=False)
    assert not any(relay.thrusts.values())
    response = graph.call(SetBool, "controller/enable", SetBool.Request(data=True))
    assert response.success, response.message

    def fly(seconds):
        positions = []
        for _ in range(round(seconds / PERIOD)):
            relay.step()
            positions.append(relay.gazebo.state.pose.position)
        return np.linalg.norm(np.subtract(positions, start), axis=1)

    start = relay.gazebo.state.pose.position
    while Adaptation.of(requests[-1]).explore:
        assert fly(1.0).max() < 0.5 and relay.gazebo.time < 60.0
    assert fly(6.0)[-100:].max() < 0.0025

    found, true = Vehicle.from_dict(json.loads(models[-1].data)), example_settings().vehicle
    assert np.diag(found.generalized_inertia) == pytest.approx(
        np.diag(true.generalized_inertia), rel=0.03
    )
    assert found.gains == pytest.approx(1.0, abs=0.02)
    assert found.net_buoyancy == pytest.approx(true.net_buoyancy, abs=0.1)
