"""The SDF writer: its text, and its file in real Gazebo."""

from xml.etree import ElementTree

import gazebo_flights
import numpy as np
import pytest
from gazebo_plant import misfit, stepped
from gazebo_world import ABSENT, PREFIX, Gazebo, thrust_topics, world_around
from hypothesis import given, settings
from hypothesis import strategies as st
from random_vehicles import draw
from vehicle_errors import BOUNDS, errors, figures

from lie_adaptive_control.errors import InvalidValueError
from lie_adaptive_control.export.sdf import sdf_model
from lie_adaptive_control.export.text import SIGNATURE
from lie_adaptive_control.model import Vehicle
from lie_adaptive_control.simulation import SimulatorSettings


def drawn(kind):
    return SimulatorSettings(**draw(kind, 0).true).vehicle


def with_matrix(matrix, **others):
    return SimulatorSettings(thrusters_matrix=np.ravel(matrix), **others).vehicle


VEHICLES = {
    # An estimate may give an axis less inertia than the nominal body has.
    "rov": drawn("rov").with_values({"added_mass": (0.2, -0.05, 0.2, 6.0, -1.0, 18.0)}),
    "free_flyer": drawn("free_flyer"),
    "hexarotor": drawn("hexarotor"),
    "wrench": SimulatorSettings(center_of_mass=(0.1, 0, -0.2), gravity=1.62).vehicle,
    "matrix": with_matrix(
        np.random.default_rng(0).normal(0, 1.5, (6, 4)), thrusters_gains=(1, 0, -1, 0.5)
    ),
    "tiny": SimulatorSettings(
        mass=0.03, inertia=np.diag([17e-6, 17e-6, 29e-6]), wrench_limits=[1e-4] * 3 + [0.1] * 3
    ).vehicle,
}


@pytest.mark.skipif(not PREFIX, reason=ABSENT)
@pytest.mark.parametrize("kind", VEHICLES)
def test_gazebo_moves_the_file_as_the_model_says_and_keeps_to_the_bounds(kind):
    vehicle = VEHICLES[kind]
    thrusters, rng = vehicle.thrusters, np.random.default_rng(0)
    low, high = np.clip([thrusters.min, thrusters.max], -50.0, 50.0)
    shares = np.repeat(rng.uniform(-0.1, 1.1, (10, thrusters.count)), 20, axis=0)
    commands = low + shares * (high - low)
    root = world_around(sdf_model(vehicle, "a log"), vehicle.gravity, vehicle.medium == "water")
    with Gazebo(root) as gazebo:
        topics = thrust_topics("a_log", thrusters.count)
        # Gazebo does not report a move of less than a micrometre, so get going first.
        gazebo.advance(topics, [commands[0].tolist()] * 50)
        motion = stepped(gazebo, topics, commands.tolist())
        assert gazebo.output == ""
    thrusts = np.clip(commands, np.minimum(thrusters.min, 0.0), thrusters.max)
    assert (misfit(vehicle, thrusts, motion) < 1e-4 * np.std(thrusts @ vehicle.mixer.T, 0)).all()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([0.0, 1e-12, 1e-6, 0.3, 1.0, -1.0, 2.0]), min_size=6, max_size=6))
def test_the_forces_in_the_file_add_up_to_any_column_and_stay_near_the_body(column):
    vehicle = with_matrix(column if any(column) else np.ones(6))
    model, total = ElementTree.fromstring(sdf_model(vehicle, "x")).find("model"), np.zeros(6)
    for joint in model.iterfind("joint"):
        pose = model.findtext(f"link[@name='{joint.findtext('child')}']/pose")
        position = np.array(pose.split()[:3], float)
        direction = np.array(joint.findtext("axis/xyz").split(), float)
        direction /= np.linalg.norm(direction)
        total += [*np.cross(position, direction), *direction]
        assert np.linalg.norm(position) < 10.0
    assert total == pytest.approx(vehicle.mixer[:, 0], abs=1e-9)


def test_a_plain_thruster_stays_one_thruster_at_its_place():
    vehicle = VEHICLES["rov"].with_values({"thruster_gains": 1.0})
    links = ElementTree.fromstring(sdf_model(vehicle, "x")).findall("model/link")[1:]
    places = [np.array(link.findtext("pose").split()[:3], float) for link in links]
    assert np.array(places) == pytest.approx(vehicle.thrusters.positions)


@pytest.mark.parametrize(
    ("name", "written"),
    [('a"/><b> $(rm)', "a_b_rm"), ("2024-05 run", "vehicle_2024_05_run"), ("", "vehicle")],
)
def test_names_and_notes_from_a_log_stay_text(name, written):
    text = sdf_model(VEHICLES["wrench"], name, ["--> <plugin/> <!-- \x00 $(id) -"])
    model = ElementTree.fromstring(text).find("model")
    plain = ElementTree.fromstring(sdf_model(VEHICLES["wrench"], written)).find("model")
    assert [(e.tag, e.attrib) for e in model.iter()] == [(e.tag, e.attrib) for e in plain.iter()]
    assert text.startswith(f"<!-- {SIGNATURE} -->") and "$(" not in text


def test_what_gazebo_cannot_hold_is_named():
    values = {"disturbance.body_torque": (0, 0.25, 0), "delay": 0.03, "lag": 0.125, "buoyancy": -2}
    text = sdf_model(VEHICLES["rov"].with_values(values), "x")
    for words in ("disturbance.body_torque, 0 0.25 0", "0.0300 s", "0.1250 s", "buoyancy, -2"):
        assert words in text
    assert "Left out" not in sdf_model(VEHICLES["rov"], "x")


def test_a_mixer_that_is_not_in_newtons_is_refused():
    with pytest.raises(InvalidValueError, match="use newtons"):
        sdf_model(with_matrix([0, 0, 0, 0, 0, 1e4]), "x")


@pytest.mark.skipif(not PREFIX, reason=ABSENT)
@pytest.mark.slow
def test_a_log_from_gazebo_gives_the_rov_and_a_file_that_follows_it(tmp_path):
    settings, guess = gazebo_flights.drawn(1)
    true, flight = gazebo_flights.logged(settings, 1, 15.0)
    content, sdf = gazebo_flights.identified(flight, guess, tmp_path)
    found = Vehicle.from_dict(content)
    for name, error in errors(figures(found), figures(true), flight.twists).items():
        assert error < BOUNDS[name], name
    apart, turned, *moved = gazebo_flights.apart_on_fresh_thrusts(settings, found, sdf, 0)
    assert apart < 0.02 and turned < 2.0 and moved[0] > 0.2 and moved[1] > 20.0
