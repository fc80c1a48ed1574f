"""`lie-adaptive identify` from its flags to its table and its JSON."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from log_files import (
    BODY,
    POSE,
    WRENCH,
    csv_text,
    failure,
    flight_messages,
    flown,
    identified,
    identify,
    save_bag,
    save_csv,
    stream,
    ten,
)
from log_vehicles import TUMBLING, in_ned, in_world_frame, scaled

from lie_adaptive_control.model import Body
from lie_adaptive_control.model.body import PARAMETER_NAMES
from lie_adaptive_control.settings import body_fields
from lie_adaptive_control.simulation import Simulator, SimulatorSettings

pytest.importorskip("rich")

PLAIN = Body(2.0, (1.0, 0.0, 0.0, 1.2, 0.0, 0.9))


def saved(folder, rows, **form):
    return save_csv(folder, csv_text(rows, **form))


def shaken(*torques):
    """Rows of PLAIN under random forces, and random torques of these sizes, without feedback."""
    rng, rows = np.random.default_rng(0), []
    settings = SimulatorSettings(**body_fields(PLAIN), noise_pose=1e-4, noise_twist=1e-3)
    simulator = Simulator(settings, rng)
    for wrench in rng.normal(size=(400, 6)) * [*torques, 5, 5, 5]:
        (position, quaternion), twist = simulator.measure()
        pairs = np.roll([twist, wrench], 3, axis=1)
        rows.append([simulator.time, *position, *quaternion, *pairs.flat])
        simulator.command(wrench)
        simulator.advance()
    return rows


def assert_body(result, tolerance=2e-3):
    np.testing.assert_allclose(ten(result), BODY.parameters, atol=tolerance)


def test_a_flight_on_mujoco_gives_its_body_and_delay(tmp_path, capsys):
    pytest.importorskip("mujoco")
    from mujoco_plant import MujocoSimulator

    log = saved(tmp_path, flown(gravity=9.81, delay=0.03, plant=MujocoSimulator))
    result = identified(capsys, log, "--gravity", 9.81)
    assert_body(result)
    assert result["delay"] == pytest.approx(0.03, abs=1e-3)
    assert (np.abs(ten(result) - BODY.parameters) < 6 * ten(result["stddev"]) + 1e-5).all()
    assert result["unidentified"] == result["warnings"] == result["advice"] == []
    assert (result["format_version"], result["misfit"], result["gravity"]) == (1, None, 9.81)


def test_the_table_agrees_with_the_json(tmp_path, capsys):
    log = saved(tmp_path, flown())
    result, (code, out, err) = identified(capsys, log), identify(capsys, log)
    assert (code, err) == (0, "") and out.isascii()
    cells = {line.split()[0]: line.split()[1:] for line in out.splitlines() if line}
    for name, value, stddev in zip(PARAMETER_NAMES, ten(result), ten(result["stddev"])):
        assert float(cells[name][0]) == pytest.approx(value, abs=0.1 * stddev + 1e-8)
        assert float(cells[name][1]) == pytest.approx(stddev, rel=0.06)
    assert float(cells["delay"][0]) == pytest.approx(result["delay"], abs=1e-4)


def test_it_needs_neither_ros_nor_the_libraries_for_bags_and_plots(tmp_path):
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['rclpy', 'rosbags', 'matplotlib', 'yaml']));"
        "from lie_adaptive_control.cli.main import main;"
        "sys.exit(main(sys.argv[1:]) or main([*sys.argv[1:], '--report', sys.argv[2] + '.html']))"
    )
    command = [sys.executable, "-c", code, "identify", saved(tmp_path, flown()), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[1])
    assert_body(json.loads(done.stdout))
    assert done.returncode == 1 and "needs the Python package matplotlib" in done.stderr


def test_a_bag_gives_the_result_of_the_csv_file(tmp_path, capsys):
    pytest.importorskip("rosbags")
    rows = flown()
    messages = flight_messages(rows) + stream("/mocap", POSE, rows) + stream("/u", WRENCH, rows)
    bag = save_bag(tmp_path / "bag", sorted(messages, key=lambda message: message[2]))
    assert "--wrench-topic" in failure(capsys, bag)
    from_bag = identified(capsys, bag, "--wrench-topic", "cmd_wrench")
    from_csv = identified(capsys, saved(tmp_path, rows))
    np.testing.assert_allclose(ten(from_bag), ten(from_csv), atol=1e-5)
    from_poses = identified(capsys, bag, "--odom-topic", "/mocap", "--wrench-topic", "/u")
    assert_body(from_poses)
    assert from_poses["mass"] != from_bag["mass"]


def test_the_flags_for_columns_unit_and_range(tmp_path, capsys):
    rows = flown().copy()
    rows[:, 0] *= 1000
    rows[:90, 14:] *= 3
    rows[-90:, 14:] *= 3
    text = csv_text(rows).replace("t,x,y", 'ms,"east, local",north', 1)
    flags = ["--columns", "t=ms,X=east, local", "--columns", "y=north", "--time-unit", "ms"]
    result = identified(capsys, save_csv(tmp_path, text), *flags, "--start", 2, "--end", 10)
    assert_body(result)
    assert result["warnings"] == []


@pytest.fixture
def priors(monkeypatch):
    """The nominal body of each fit. Each fit also says that it is half done."""
    from lie_adaptive_control.cli import identify as command

    def fit_flight(flight, prior, gravity, progress, mass_is_weighed):
        seen.append(prior)
        progress(0.5)
        return fit(flight, prior, gravity)

    seen, fit = [], command.fit_flight
    monkeypatch.setattr(command, "fit_flight", fit_flight)
    return seen


@pytest.mark.parametrize(
    "nominal",
    [
        "--mass 3 --inertia 0.7 -1e-2 -.01 0.8 0 0.6 --center-of-mass -1e-3 0 -0.001",
        "--mass 3 --inertia [0.7,-1e-2,-.01,0.8,0,0.6] --center-of-mass -1e-3,0,-0.001",
        "--mass=3 --inertia .7 -.01 -.01 -.01 .8 0 -.01 0 .6 --center-of-mass=-.001,0,-.001",
    ],
)
def test_a_nominal_body_with_negative_numbers(tmp_path, capsys, priors, nominal):
    assert_body(identified(capsys, saved(tmp_path, flown()), *nominal.split()))
    assert priors == [Body(3.0, [0.7, -0.01, -0.01, 0.8, 0, 0.6], [-0.001, 0, -0.001])]


def test_a_first_fit_completes_a_nominal_mass(tmp_path, capsys, priors):
    assert_body(identified(capsys, saved(tmp_path, flown()), "--mass", 2.5))
    assert priors[0] is None and priors[1].mass == 2.5
    np.testing.assert_allclose(priors[1].inertia, BODY.inertia, atol=2e-3)


def test_following_the_advice_identifies_the_rest(tmp_path, capsys):
    first = identified(capsys, saved(tmp_path, shaken(1, 0, 0)))
    assert first["unidentified"] == ["iyy", "iyz", "izz"] and "placeholder" in first["warnings"][0]
    pitch, yaw = (step for step in first["advice"] if step.startswith("For i"))
    assert pitch.startswith("For iyy, iyz: pitch") and yaw.startswith("For izz: yaw")
    second = identified(capsys, saved(tmp_path, shaken(1, 1, 1)))
    assert second["unidentified"] == second["advice"] == []


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--gravity -9.81", "--gravity must be at least 0"),
        ("--gravity nan", "--gravity must be finite"),
        ("--mass 0", "--mass must be positive"),
        ("--mass heavy", "--mass must hold numbers"),
        ("--inertia 1 1 1", "--inertia must be 6 or 9 numbers"),
        ("--inertia 1 0 0 1 0 3", "--inertia must meet the triangle inequality"),
        ("--center-of-mass 0 -1", "--center-of-mass must be 3 numbers"),
        ("--columns time", "--columns takes pairs"),
        ("--columns t=a,t=b", "one column for t"),
        ("--start 2 --end 1", "must be before --end"),
        ("--axes up", "invalid choice"),
        ("", "absent.csv: no such file"),
    ],
)
def test_bad_flags_are_refused_before_the_log_is_read(tmp_path, capsys, flags, words):
    assert words in failure(capsys, tmp_path / "absent.csv", *flags.split())


@pytest.mark.parametrize("count", [2, 12])
def test_too_short_a_log_is_an_error_and_writes_nothing(tmp_path, capsys, count):
    log = saved(tmp_path, flown()[:count])
    assert "nothing to fit" in failure(capsys, log, "--urdf", tmp_path / "out.urdf")
    assert list(tmp_path.iterdir()) == [log]


def test_a_wrench_that_explains_nothing_is_a_misfit(tmp_path, capsys):
    rows = flown().copy()
    rows[:, 14:] = np.random.default_rng(1).normal(size=(len(rows), 6))
    result = identified(capsys, saved(tmp_path, rows))
    assert result["misfit"] and "The model does not fit" in result["warnings"][0]
    assert "will not help" in result["advice"][0]


def test_long_logs_show_progress_on_standard_error(tmp_path, capsys, monkeypatch, priors):
    log = saved(tmp_path, flown())
    assert identify(capsys, log, "--json")[2] == ""
    monkeypatch.setattr("lie_adaptive_control.cli.identify.LONG_BYTES", 1000)
    monkeypatch.setattr("lie_adaptive_control.cli.identify.LONG_STATES", 100)
    _, out, err = identify(capsys, log, "--json")
    assert "Reading: " in err and "Fitting: 50 %" in err
    assert_body(json.loads(out))


@pytest.mark.parametrize(
    ("spoil", "flags", "words"),
    [
        (lambda rows: in_world_frame(rows, 8, 11), "", "in the other frame"),
        (lambda rows: rows, "--twist-frame world", "in the other frame"),
        (lambda rows: in_world_frame(rows, 8), "", "linear twist fits the motion"),
        (lambda rows: scaled(rows, 8, 14, 0.0), "", "never filled in"),
        (lambda rows: scaled(rows, 11, 14, 180 / np.pi), "", "degrees per second"),
        (lambda rows: scaled(rows, 8, 11, 100.0), "", "cm/s"),
    ],
)
def test_a_twist_that_disagrees_is_named_and_mended(tmp_path, capsys, spoil, flags, words):
    rows = spoil(flown(**TUMBLING))
    result = identified(capsys, saved(tmp_path, rows), *flags.split())
    (warning,) = result["warnings"]
    assert words in warning
    assert_body(result, 5e-3)


def test_the_named_twist_frame_ends_the_warning(tmp_path, capsys):
    log = saved(tmp_path, in_world_frame(flown(**TUMBLING), 8, 11))
    assert identified(capsys, log, "--twist-frame", "world")["warnings"] == []


def test_ned_axes_are_noticed_and_the_result_is_in_flu(tmp_path, capsys):
    log = saved(tmp_path, in_ned(flown(gravity=9.81)))
    assert "give --axes ned." in identified(capsys, log, "--gravity", 9.81)["warnings"][0]
    result = identified(capsys, log, "--gravity", 9.81, "--axes", "ned")
    assert_body(result)
    assert not any("--axes" in warning for warning in result["warnings"])


def test_forgotten_gravity_marks_the_table(tmp_path, capsys):
    code, out, _ = identify(capsys, saved(tmp_path, flown(gravity=9.81)))
    assert code == 0 and "give --gravity 9.81" in out and out.count("unreliable") == 11
