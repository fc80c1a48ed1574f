"""`lie-adaptive identify` on whole vehicles: the vehicle file, and what each output holds."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from log_files import BODY, failure, flown, identified, identify, ten
from log_vehicles import save_table, save_vehicle, scaled, thrust_flight, thrust_header

from lie_adaptive_control.logs import vehicle_file
from lie_adaptive_control.nodes.settings import SETTINGS
from lie_adaptive_control.settings import body_fields
from lie_adaptive_control.simulation import Simulator, SimulatorSettings

pytest.importorskip("rich")

VEHICLE, GUESS, ROWS = thrust_flight("rov", 30.0, 0.04)
SCALE = VEHICLE.gains.mean()  # The gains average 1, by convention.
SHAPES = {"generalized_inertia": (6, 6), "net_buoyancy": (), "thruster_gains": (8,), "lag": ()}
SHAPES |= {"twist_lag": ()}


def assert_inertia(result, share=0.05):
    found = np.diag(result["generalized_inertia"])
    np.testing.assert_allclose(found, VEHICLE.generalized_inertia.diagonal() / SCALE, rtol=share)


def test_every_output_of_a_vehicle_in_water(tmp_path, capsys):
    log = save_table(tmp_path / "a&<b>.csv", ROWS, thrust_header(ROWS))
    paths = {flag: tmp_path / f"rov.{flag}" for flag in ("sdf", "params", "urdf")}
    flags = [each for flag, path in paths.items() for each in (f"--{flag}", path)]
    result = identified(capsys, log, "--vehicle", save_vehicle(tmp_path, GUESS), *flags)
    assert_inertia(result)
    assert result["net_buoyancy"] == pytest.approx(VEHICLE.net_buoyancy / SCALE, abs=0.1)
    np.testing.assert_allclose(result["thruster_gains"], VEHICLE.gains / SCALE, atol=0.03)
    for values in (result, result["stddev"]):
        assert {key: np.shape(values[key]) for key in SHAPES} == SHAPES
        assert [len(values["drag"][key]) for key in ("linear", "quadratic")] == [6, 6]
    assert len(result["explained"]) == 6 and min(result["explained"]) > 0.9

    for node, settings in SETTINGS.items():
        vehicle = settings(**vehicle_file.read(paths["params"], node)).vehicle
        np.testing.assert_allclose(
            vehicle.generalized_inertia, result["generalized_inertia"], atol=1e-9
        )
        assert vehicle.net_buoyancy == pytest.approx(result["net_buoyancy"])
        assert vehicle.gains.tolist() == result["thruster_gains"]
        np.testing.assert_allclose(vehicle.thrusters.matrix, VEHICLE.thrusters.matrix)
    model = ElementTree.parse(paths["sdf"])
    joints = {each.get("name") for each in model.iter("joint")}
    assert {f"thruster{i}_joint" for i in range(1, 9)} <= joints and model.find(
        ".//fluid_added_mass"
    ) is not None
    # The files may be written again, and the parameters are a vehicle file in their turn.
    (tmp_path / "again.yaml").write_text(paths["params"].read_text())
    code, out, _ = identify(capsys, log, "--vehicle", tmp_path / "again.yaml", *flags)
    rows = {line.split()[0]: line.split()[1:] for line in out.splitlines() if line}
    assert code == 0 and rows["mass"][-1] == "assumed" and "Variance explained" in out
    assert float(rows["thruster_gains.1"][0]) == pytest.approx(
        result["thruster_gains"][0], abs=0.01
    )


def test_the_parameter_file_keeps_the_owners_other_settings(tmp_path, capsys):
    log, found = save_table(tmp_path / "a.csv", ROWS, thrust_header(ROWS)), tmp_path / "found.yaml"
    file = save_vehicle(tmp_path, GUESS)
    controller = '{tuning: auto, horizon: 7, method: mpc, output.topics: "/Rov/t{}"}'
    sections = {"controller": controller, "identifier": "{method: momentum}"}
    with file.open("a") as stream:
        for node, values in (sections | {"simulator": "{period: 0.5}"}).items():
            stream.write(f"\n/**/{node}:\n  ros__parameters: {values}\n")
    result = identified(capsys, log, "--vehicle", file, "--params", found)
    ours = vehicle_file.read(found, "controller")
    assert (ours["tuning"], ours["horizon"], ours["method"]) == ("auto", 7, "mpc")
    assert ours["output_topics"] == "/Rov/t{}" and "period" not in ours
    assert list(ours["thrusters_gains"]) == result["thruster_gains"]
    assert vehicle_file.read(found, "identifier")["method"] == "momentum"


def test_the_medium_alone_serves_a_log_of_wrenches(tmp_path, capsys):
    wrenches = np.roll(ROWS[:, 14:] @ VEHICLE.mixer.T / SCALE, 3, axis=1)
    log = save_table(tmp_path / "a.csv", np.column_stack([ROWS[:, :14], wrenches]))
    result = identified(capsys, log, "--medium", "water")
    assert_inertia(result)
    assert result["gravity"] == 9.81 and 0.5 < result["mass"] / VEHICLE.mass < 2.0


@pytest.mark.parametrize("gravity", [0.0, 9.81])
def test_in_air_the_log_shows_whether_there_is_gravity(tmp_path, capsys, gravity):
    log = save_table(tmp_path / "a.csv", flown(gravity=gravity))
    result = identified(capsys, log, "--medium", "air")
    assert (result["gravity"], result["warnings"]) == (gravity, [])


def test_several_flights_make_one_estimate(tmp_path, capsys):
    logs = [save_table(tmp_path / f"{i}.csv", flown()[150 * i :][:150]) for i in range(4)]
    one, four = identified(capsys, logs[0]), identified(capsys, *logs)
    np.testing.assert_allclose(ten(four), BODY.parameters, atol=2e-3)
    assert four["stddev"]["mass"] < 0.8 * one["stddev"]["mass"]


def test_flights_of_different_bodies_are_named(tmp_path, capsys):
    light = save_table(tmp_path / "a.csv", flown()[:200])
    heavy = save_table(tmp_path / "b.csv", scaled(flown()[200:400], 14, 20, 3.0))
    result = identified(capsys, light, heavy)
    assert "a.csv 2 kg, b.csv 6 kg" in result["misfit"]


def test_commands_that_are_not_in_newtons_show_beside_the_nominal_mass(tmp_path, capsys):
    log = save_table(tmp_path / "a.csv", scaled(flown()[:200], 14, 20, 0.02))
    assert "0.04 kg where 2 kg was given" in identified(capsys, log, "--mass", 2)["warnings"][0]


def test_each_side_of_a_payload_change_has_its_body(tmp_path, capsys):
    rng, loaded = np.random.default_rng(0), BODY.with_payload(1.0, (0.2, 0.0, -0.1))
    rows, state = [], None
    for body in (BODY, loaded):
        settings = SimulatorSettings(**body_fields(body), noise_pose=1e-4, noise_twist=1e-3)
        simulator = Simulator(settings, rng)
        simulator.state = state or simulator.state
        for _ in range(500):
            (position, quaternion), twist = simulator.measure()
            wrench = rng.normal(size=6) * [2, 2, 2, 6, 6, 6] - np.array(twist)
            rows.append(
                [0.02 * len(rows), *position, *quaternion, *np.roll([twist, wrench], 3, 1).flat]
            )
            simulator.command(wrench)
            simulator.advance()
        state = simulator.state
    result = identified(capsys, save_table(tmp_path / "a.csv", rows))
    first, second = result["parts"]
    assert first["end"] == second["start"] == pytest.approx(10.0, abs=0.3)
    for part, body in ((first, BODY), (second, loaded)):
        np.testing.assert_allclose(ten(part), body.parameters, atol=0.01)
    assert "Do not rely" not in json.dumps(result["warnings"])


HEAD = "/**:\n  ros__parameters:\n"
PLACED = HEAD + "    thrusters.positions: [0.1, 0.0, 0.0, -0.1, 0.0, 0.0]\n"
AIMED = PLACED + "    thrusters.directions: [0.0, 0.0, 1.0, 0.0, 0.0, 1.0]\n"
CURVED = AIMED + "    thrusters.curve.commands: [0.0, 0.5, 1.0]\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "sets no parameter"),
        (HEAD, "sets no parameter"),
        ("mass: 2.0\n", "line 1: mass is not below a node's name and ros__parameters"),
        (HEAD + "    medum: water\n", "line 3: there is no parameter medum; did you mean medium?"),
        (HEAD + "    thrusters:\n      position: [1.0]\n", "did you mean thrusters.positions?"),
        (HEAD + "    medium: oil\n", "vacuum, air, water"),
        (HEAD + "    mass:\n", "mass has no value"),
        (HEAD + "    mass: [1.0\n", "not valid YAML"),
        (HEAD + "    medium: air\n    drag.linear: [1.0, 2.0]\n", "drag.linear must be"),
        (HEAD + "    thrusters.positions: [[0.0, 0.0, 1.0]]\n", "no list of lists"),
        (PLACED + "    thrusters.directions: [0.0, 0.0, 1.0]\n", "is for 1 thrusters"),
        (AIMED.replace("1.0]", "0.0]"), "must not be zero, but that of thruster 2 is"),
        (AIMED + "    thrusters.max: [1.0, 2.0, 3.0]\n", "one for each of the 2 thrusters"),
        (CURVED + "    thrusters.curve.thrusts: [0.0, 2.0, 1.0]\n", "must be monotonic"),
        (HEAD.replace("/**", "identifer") + "    mass: 2.0\n", "did you mean identifier?"),
    ],
)
def test_a_bad_vehicle_file_is_refused_before_the_log_is_read(tmp_path, capsys, text, words):
    (path := tmp_path / "vehicle.yaml").write_text(text)
    message = failure(capsys, tmp_path / "absent.csv", "--vehicle", path)
    assert words in message and str(path) in message


def test_the_nodes_own_section_wins_over_a_wildcard(tmp_path):
    own = "/rov/identifier:\n  ros__parameters:\n    mass: 3\n"
    others = "/**/simulator:\n  ros__parameters:\n    mass: 4.0\n"
    (path := tmp_path / "vehicle.yaml").write_text(own + HEAD + "    mass: 2e0\n" + others)
    assert [vehicle_file.read(path, node)["mass"] for node in ("identifier", "controller")] == [
        3,
        2,
    ]
