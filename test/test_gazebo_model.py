"""Each term of the model against real Gazebo, in worlds that our SDF writer had no part in."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from gazebo_plant import example_rov, example_settings, furthest_apart, misfit, replayed, stepped
from gazebo_world import ABSENT, PREFIX, Gazebo, example_world, thrust_topics, world_around

from lie_adaptive_control.simulation import Simulator, SimulatorSettings

pytestmark = pytest.mark.skipif(not PREFIX, reason=ABSENT)


@pytest.fixture(scope="module")
def lopsided():
    """The example's ROV with no number left at zero, its thrusts, and its motion in Gazebo."""
    root = example_world()
    link, drag = root.find("world/model/link"), root.find("world/model/plugin[link_name]")
    ElementTree.SubElement(link.find("inertial"), "pose").text = "0.02 -0.01 -0.03 0 0 0"
    for tag, value in {"ixy": 0.02, "ixz": -0.03, "iyz": 0.01}.items():
        ElementTree.SubElement(link.find("inertial/inertia"), tag).text = str(value)
    for tag, value in {"kP": -0.3, "nR": -0.5, "yV": -21.0}.items():
        ElementTree.SubElement(drag, tag).text = str(value)
    link.find("collision/pose").text = "0.015 0.01 0.02 0 0 0"
    changed = {
        "center_of_mass": (0.02, -0.01, -0.03),
        "inertia": (0.26, 0.02, -0.03, 0.23, 0.01, 0.37),
        "drag_linear": (0.3, 0.8, 0.5, 13.7, 21.0, 33.0),
        "center_of_buoyancy": (0.015, 0.01, 0.02),
        "thrusters_gains": 1.0,
    }
    vehicle = replace(example_settings(), **changed).vehicle
    thrusts = np.repeat(np.random.default_rng(0).uniform(-30, 30, (8, 8)), 125, axis=0)
    with Gazebo(root) as gazebo:
        return vehicle, thrusts, stepped(gazebo, thrust_topics("rov", 8), thrusts.tolist())


def test_the_terms_add_up_to_the_wrench_behind_each_step_of_gazebo(lopsided):
    vehicle, thrusts, _ = lopsided
    assert (misfit(*lopsided) < 1e-4 * np.std(thrusts @ vehicle.mixer.T, axis=0)).all()


@pytest.mark.parametrize(
    "name",
    [
        "added_mass",
        "drag.linear",
        "drag.quadratic",
        "buoyancy",
        "buoyancy_moment",
        "thruster_gains",
    ],
)
def test_gazebo_would_show_one_percent_of_error_in_any_number_of_a_term(lopsided, name):
    vehicle, thrusts, motion = lopsided
    for change in np.diag(0.01 * vehicle.values[name]):
        wrong = vehicle.with_values({name: vehicle.values[name] + change})
        assert (misfit(wrong, thrusts, motion) / misfit(*lopsided)).max() > 5.0


ROTOR = """<sdf><model name="rotor">
  <link name="base_link"><inertial><mass>2</mass>
    <inertia><ixx>0.03</ixx><iyy>0.04</iyy><izz>0.05</izz></inertia></inertial></link>
  <link name="rotor"><pose degrees="true">0.3 0.1 0.05 30 0 0</pose><inertial><mass>1e-7</mass>
    <inertia><ixx>1e-12</ixx><iyy>1e-12</iyy><izz>1e-12</izz></inertia></inertial></link>
  <joint name="shaft" type="revolute"><parent>base_link</parent><child>rotor</child>
    <axis><xyz>0 0 1</xyz></axis></joint>
  <plugin filename="gz-sim-multicopter-motor-model-system"
          name="gz::sim::systems::MulticopterMotorModel">
    <robotNamespace>rotor</robotNamespace><commandSubTopic>speed</commandSubTopic>
    <jointName>shaft</jointName><linkName>rotor</linkName><actuator_number>0</actuator_number>
    <turningDirection>cw</turningDirection><motorType>velocity</motorType>
    <motorConstant>1e-5</motorConstant><momentConstant>0.016</momentConstant>
    <timeConstantUp>1e-6</timeConstantUp><timeConstantDown>1e-6</timeConstantDown>
    <maxRotVelocity>1000</maxRotVelocity><rotorVelocitySlowdownSim>10</rotorVelocitySlowdownSim>
    <rotorDragCoefficient>0</rotorDragCoefficient>
    <rollingMomentCoefficient>0</rollingMomentCoefficient>
  </plugin></model></sdf>"""


def test_a_clockwise_rotor_of_gazebo_has_a_positive_torque_ratio():
    vehicle = SimulatorSettings(
        mass=2.0,
        inertia=np.diag([0.03, 0.04, 0.05]),
        gravity=9.81,
        thrusters_positions=(0.3, 0.1, 0.05),
        thrusters_directions=(0.0, -0.5, 0.75**0.5),
        thrusters_torque_ratios=0.016,
    ).vehicle
    with Gazebo(world_around(ROTOR, 9.81, water=False)) as gazebo:
        gazebo.advance(["/rotor/speed"], [[[500.0]]] * 5)
        motion = stepped(gazebo, [], [[]] * 100)
    thrust = 1e-5 * 500.0**2
    assert misfit(vehicle, np.full((100, 1), thrust), motion).max() < 0.01 * 0.016 * thrust


def test_our_simulator_flies_the_vehicle_file_as_gazebo_flies_the_example():
    settings, rng = example_settings(), np.random.default_rng(1)
    thrusts = np.repeat(rng.uniform(-8, 8, (15, 8)), 10, axis=0)
    with example_rov(settings, rng) as simulator:
        theirs = replayed(simulator, thrusts)
        assert simulator.gazebo.output == ""
    distance, angle = furthest_apart(theirs, replayed(Simulator(settings, rng), thrusts))
    assert distance < 0.002 and angle < 0.5
    assert min(furthest_apart(theirs, theirs[:1] * len(theirs))) > 0.1
