"""Thrusters, vehicles and their stored form, and the simulator's thrusters and sensors."""

import copy
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_vehicles import KINDS, draw
from scipy import signal
from scipy.spatial.transform import Rotation

from lie_adaptive_control import Body, LieAdaptiveError, Simulator, SimulatorSettings
from lie_adaptive_control.geometry import so3
from lie_adaptive_control.logs import estimate_file
from lie_adaptive_control.model import Thrusters, Vehicle

ROV = draw("rov", 0).true
CURVE = {"curve_commands": (1100, 1472, 1528, 1900), "curve_thrusts": (-40, 0, 0, 50)}
TWO = {"thrusters_positions": (0, 1, 0, 0, -1, 0), "thrusters_directions": (1, 0, 0, 2, 0, 0)}


def simulator(**fields):
    return Simulator(SimulatorSettings(**fields), np.random.default_rng(0))


def test_a_column_of_the_mixer_is_the_wrench_of_one_newton():
    thrusters = Thrusters(positions=(0, 2, 0), directions=(0, 0, 5), torque_ratios=0.1)
    assert thrusters.matrix.ravel() == pytest.approx([2, 0, 0.1, 0, 0, 1])


@settings(derandomize=True, deadline=None)
@given(st.floats(-40.0, 50.0))
def test_the_curve_and_its_inverse(thrust):
    thrusters = Thrusters(matrix=np.ones(6), **CURVE)
    assert thrusters.to_thrust(thrusters.to_command([thrust])) == pytest.approx([thrust], abs=1e-9)
    assert thrusters.to_command([0.0]) == 1500 and (thrusters.min, thrusters.max) == (-40, 50)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({**TWO, "thrusters_positions": (0, 1, 0, 0)}, "three numbers for each"),
        ({**TWO, "thrusters_directions": (1, 0, 0)}, "is for 1 thrusters"),
        ({**TWO, "thrusters_directions": (1, 0, 0, 0, 0, 0)}, "that of thruster 2"),
        ({**TWO, "thrusters_max": (1, 2, 3)}, "each of the 2 thrusters"),
        ({**TWO, "thrusters_min": 2, "thrusters_max": 1}, "must not be above"),
        ({**TWO, "thrusters_matrix": (1,) * 12}, "give one of them"),
        (
            {"thrusters_curve_commands": (0, 1, 2), "thrusters_curve_thrusts": (0, 2, 1)},
            "monotonic",
        ),
        ({"thrusters_curve_commands": (0, 1, 2), "thrusters_curve_thrusts": (0, 2)}, "as many as"),
        ({"added_mass": (1,) * 6}, "needs medium water"),
        ({"medium": "air", "drag_linear": (-1,) * 6}, "drag.linear"),
        ({"medium": "oil"}, "medium"),
    ],
)
def test_a_bad_vehicle_names_the_cause(fields, words):
    with pytest.raises(LieAdaptiveError, match=words):
        SimulatorSettings(**fields)


def test_tipping_is_the_torque_of_a_drag_force_above_the_origin():
    velocity, height, drag = np.array([0.3, -0.7, 0.0]), 0.1, 2.0
    values = {"tipping": drag * height}
    vehicle = Vehicle(Body(1.0, np.eye(3)), 0.0, "air", values=values)
    torque = vehicle.passive(np.append(np.zeros(3), velocity), so3.IDENTITY)[:3]
    assert torque == pytest.approx(np.cross((0, 0, height), -drag * velocity))


@pytest.mark.parametrize("seed", range(5))
def test_drag_takes_energy_out_and_inertia_none(seed):
    rng = np.random.default_rng(seed)
    twists, turns = rng.standard_normal((50, 6)), Rotation.random(50, seed).as_quat()
    dragging = Vehicle.of(SimulatorSettings(**{**ROV, "buoyancy": 0.0}).vehicle, 0.0)
    coasting = dragging.with_values({"drag.linear": 0.0, "drag.quadratic": 0.0})
    assert ((dragging.passive(twists, turns) * twists).sum(axis=1) < 0.0).all()
    assert (coasting.passive(twists, turns) * twists).sum(axis=1) == pytest.approx(0.0, abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_vehicle_comes_back_from_its_file_and_from_its_parameters(kind, tmp_path):
    vehicle = simulator(**draw(kind, 0).true).vehicle
    estimate_file.save(tmp_path / "model.json", vehicle)
    assert estimate_file.load(tmp_path / "model.json") == vehicle
    fields = {name.replace(".", "_"): value for name, value in vehicle.settings().items()}
    again = SimulatorSettings(**fields).vehicle
    twist, turn = np.arange(6.0), so3.exp((0.1, 0.2, 0.3))
    assert again.passive(twist, turn) == pytest.approx(vehicle.passive(twist, turn))
    assert again.mixer == pytest.approx(vehicle.mixer) and again.lag == vehicle.lag


def test_the_released_estimate_file_opens():
    vehicle = estimate_file.load(Path(__file__).parent / "released" / "0.1.0" / "estimate.json")
    assert vehicle == Body(2.5, (1.0, 0.2, 0.1, 1.1, 0.2, 1.2), (0.01, 0.0, -0.02))


def test_a_later_version_is_refused_by_its_number():
    content = json.loads(json.dumps(SimulatorSettings(**ROV).vehicle.as_dict()))
    with pytest.raises(LieAdaptiveError, match="version"):
        Vehicle.from_dict({**content, "version": 3})


def test_gain_delay_lag_and_twist_lag_against_lsim():
    timings = {"thrusters_lag": 0.1, "twist_lag": 0.03, "delay": 0.04, "thrusters_gains": 0.9}
    plant, speeds = simulator(**TWO, **timings, mass=2.0), []
    thrusts = np.append(0.0, np.random.default_rng(1).standard_normal(49))
    for thrust in thrusts:
        speeds.append(plant.measure().twist[3])
        plant.command_thrusts([thrust, thrust])
        plant.advance()
    system = ([0.9 * 2 / 2.0], np.polymul([0.1, 1.0], [0.03, 1.0, 0.0]))
    late = np.append([0.0, 0.0], thrusts[:-2])
    assert speeds == pytest.approx(
        signal.lsim(system, late, 0.02 * np.arange(50), interp=False)[1], abs=1e-4
    )


def test_the_pose_error_wanders_and_angles_have_their_own_noise():
    plant, errors = simulator(noise_pose=(0.01, 0.001), noise_pose_time_constant=0.1), []
    for _ in range(4000):
        position, quaternion = plant.measure().pose
        errors.append([*so3.log(quaternion), *position])
        plant.advance()
    errors = np.array(errors) / np.repeat([0.01, 0.001], 3)
    assert errors.std(axis=0) == pytest.approx(1.0, abs=0.15)
    assert (errors[5:] * errors[:-5]).mean() == pytest.approx(np.exp(-1.0), abs=0.06)


def test_a_copy_of_a_simulator_flies_alike():
    original = simulator(**ROV)
    original.configure(replace(original.settings, disturbance_force=(1.0, 0.0, 0.0)))
    both = original, copy.deepcopy(original)
    for plant in both * 10:
        plant.command_thrusts(np.arange(8.0))
        plant.advance()
    assert both[0].state == both[1].state
