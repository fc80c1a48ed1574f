"""The forms in which thrusts leave the controller node."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_vehicles import rov_thrusters

from lie_adaptive_control.errors import InvalidValueError
from lie_adaptive_control.nodes.output_settings import OutputSettings

# A T200's pulse widths, µs, with its dead band.
PULSES, THRUSTS = [1100.0, 1472.0, 1528.0, 1900.0], [-39.9, 0.0, 0.0, 51.4]


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"output_topics": "motor_{}"}, "needs thrusters"),
        ({"output_array_topic": "motors"}, "needs thrusters"),
        ({**rov_thrusters(), "output_topics": "motor"}, "8 different names"),
        ({**rov_thrusters(), "output_topics": ["a", "b"]}, "8 different names"),
        ({**rov_thrusters(), "output_unit": "curve"}, "needs thrusters.curve"),
    ],
)
def test_outputs_that_cannot_work_are_refused(given, reason):
    with pytest.raises(InvalidValueError, match=reason):
        OutputSettings(**given)


@pytest.mark.parametrize(
    "names", ["m{}", [f"m{n}" for n in range(1, 9)], "m1,m2 m3, m4 m5 m6 m7 m8"]
)
def test_the_spellings_of_the_topics(names):
    settings = OutputSettings(**rov_thrusters(), output_topics=names)
    assert settings.thruster_topics == [f"m{n}" for n in range(1, 9)]


@pytest.mark.parametrize("unit", ["newtons", "curve"])
def test_every_output_carries_the_same_thrusts(graph, unit):
    from sensor_msgs.msg import JointState
    from std_msgs.msg import Float64, Float64MultiArray
    from vehicle import PATIENT, Vehicle, listen

    from lie_adaptive_control.nodes import messages

    vehicle = Vehicle(graph, disturbance_torque=(0.0, 0.0, 0.3))
    stamped = listen(graph, JointState, "cmd_thrust")
    arrays = listen(graph, Float64MultiArray, "motors")
    singles = [listen(graph, Float64, f"motor_{number}") for number in range(1, 9)]
    values = {name.replace("_", ".", 1): list(each) for name, each in rov_thrusters().items()}
    values |= {"thrusters.curve.commands": PULSES, "thrusters.curve.thrusts": THRUSTS}
    values |= {"reference.type": "hold", "size": 2.0}
    values |= {"output.topics": "motor_{}", "output.array_topic": "motors", "output.unit": unit}
    graph.start("controller", {**PATIENT, **values, "tuning": "auto", "exploration.stddev": 0})
    vehicle.connect(1).fly_until(lambda: stamped and arrays and all(singles), "every output")
    vehicle.fly(1.0)
    wrench = vehicle.wrenches[-1]
    graph.wait_for(lambda: stamped[-1].header.stamp == wrench.header.stamp, "the last thrusts")

    thrusts = np.array(stamped[-1].effort)
    mixer = OutputSettings(**rov_thrusters()).vehicle.mixer
    assert thrusts.min() < 0.0 < thrusts.max()
    assert_allclose(mixer @ thrusts, messages.wrench_of(wrench.wrench), atol=1e-9)
    if unit == "curve":
        thrusts = np.where(thrusts > 0, 1528 + 372 * thrusts / 51.4, 1472 + 372 * thrusts / 39.9)
    graph.wait_for(lambda: np.allclose(arrays[-1].data, thrusts), "the array")
    graph.wait_for(lambda: np.allclose([each[-1].data for each in singles], thrusts), "each topic")
