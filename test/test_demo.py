"""`lie-adaptive demo`, its bag, and that bag replayed to the identifier node."""

import pytest

pytest.importorskip("rclpy")

import json
import signal
import subprocess
import sys

import numpy as np
from geometry_msgs.msg import InertiaStamped, WrenchStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from vehicle import Diagnostics, listen, publisher

from lie_adaptive_control.cli.demo import SCENARIOS
from lie_adaptive_control.cli.main import main
from lie_adaptive_control.nodes import messages, qos

COMMAND = [sys.executable, "-m", "lie_adaptive_control.cli"]


def lie_adaptive(*arguments):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, check=False
    )


def result_of(*arguments):
    ended = lie_adaptive(*arguments, "--json")
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout)


def bag_messages(bag):
    """Through a reader that shares no code with the writer."""
    reader = pytest.importorskip("mcap.reader")
    decoder = pytest.importorskip("mcap_ros2.decoder")
    (file,) = bag.glob("*.mcap")
    with file.open("rb") as stream:
        opened = reader.make_reader(stream, decoder_factories=[decoder.DecoderFactory()])
        return [(c.topic, raw.data, m) for _, c, raw, m in opened.iter_decoded_messages()]


@pytest.fixture
def briefly(tmp_path, monkeypatch, capsys):
    """Runs `demo` in this process on a shorter schedule. Gives its JSON and its figure's text."""

    def run(scenario, after):
        short = SCENARIOS[scenario]._replace(before=2.0, after=after, window=1.0)
        monkeypatch.setitem(SCENARIOS, scenario, short)
        figure = tmp_path / "demo.svg"
        assert main(["demo", "--scenario", scenario, "--figure", str(figure), "--json"]) == 0
        return json.loads(capsys.readouterr().out), figure.read_text()

    return run


@pytest.mark.parametrize(
    ("scenario", "after"),
    [
        ("rov", 6),
        pytest.param("free_flyer", 8, marks=pytest.mark.slow),
        pytest.param("hexarotor", 3, marks=pytest.mark.slow),
    ],
)
def test_in_each_scenario_with_thrusters_exploration_ends_in_millimetres(briefly, scenario, after):
    result, figure = briefly(scenario, after)
    found, true, guess = (result[key] for key in ("estimated", "true", "nominal"))
    diagonals = [np.diag(each["generalized_inertia"]) for each in (found, true, guess)]
    assert diagonals[0] == pytest.approx(diagonals[1], rel=0.02)
    assert (np.abs(diagonals[2] / diagonals[1] - 1.0) > 0.15).all()
    assert found["thruster_gains"] == pytest.approx(true["thruster_gains"], abs=0.02)
    assert result["exploration"]["stopped"] and result["after"]["e_p"] < 0.005
    assert "on what it learnt" in figure


@pytest.mark.parametrize(
    ("scenario", "after"), [("figure_eight", 9), ("limits", 10), ("payload", 26), ("wind", 11)]
)
@pytest.mark.slow
def test_in_each_scenario_the_body_is_learnt_and_the_error_falls(briefly, scenario, after):
    result, figure = briefly(scenario, after)
    assert result["estimated"]["mass"] == pytest.approx(result["true"]["mass"], rel=0.005)
    assert result["estimated"]["inertia"] == pytest.approx(result["true"]["inertia"], abs=0.02)
    assert result["after"]["e_p"] < result["before"]["e_p"] / 10
    assert "<svg" in figure


@pytest.mark.slow
def test_a_recorded_demo_gives_its_estimate_back_offline_and_on_replay(graph, tmp_path, capsys):
    pytest.importorskip("rosbags")
    bag, figure = tmp_path / "bag", tmp_path / "demo.png"
    live = result_of("demo", "--record", bag, "--figure", figure)
    assert figure.read_bytes().startswith(b"\x89PNG")
    assert live["nominal"]["mass"] == 4.0 and max(live["after"].values()) < 1e-3

    assert main(["identify", str(bag), "--json"]) == 0
    offline = json.loads(capsys.readouterr().out)
    for key in ("mass", "center_of_mass", "inertia"):
        difference = np.subtract(offline[key], live["estimated"][key])
        assert (np.abs(difference) < 3 * np.array(offline["stddev"][key])).all()

    before = {file: file.read_bytes() for file in bag.iterdir()}
    assert main(["demo", "--record", str(bag), "--figure", str(figure)]) == 1
    assert "never overwritten" in capsys.readouterr().err
    assert {file: file.read_bytes() for file in bag.iterdir()} == before

    recorded = bag_messages(bag)
    assert [topic for topic, _, _ in recorded].count("/odom") == 1301
    last_inertia = [message for topic, _, message in recorded if topic == "/inertia"][-1]
    assert last_inertia.inertia.m == live["estimated"]["mass"]

    estimates, diagnostics = (
        listen(graph, InertiaStamped, "inertia", qos.LATCHED),
        Diagnostics(graph),
    )
    graph.start("identifier", {"use_sim_time": True, "mass": 3.0})
    players = {
        "/odom": publisher(graph, Odometry, "odom", 1000),
        "/cmd_wrench": publisher(graph, WrenchStamped, "cmd_wrench", 1000),
    }
    clock = publisher(graph, Clock, "/clock")
    diagnostics.wait_for("identifier", "withheld")
    for topic, data, message in recorded:
        if topic in players and message.header.stamp.sec < 15:
            clock.publish(Clock(clock=messages.time_message(message.header.stamp.sec * 10**9)))
            players[topic].publish(data)
            graph.spin(0.002)
    graph.wait_for(lambda: estimates and estimates[-1].header.stamp.sec >= 10, "an estimate")
    assert estimates[-1].inertia.m == pytest.approx(2.0, rel=1e-3)


@pytest.mark.slow
def test_ctrl_c_leaves_a_readable_bag(tmp_path):
    pytest.importorskip("rosbags")
    arguments = ["demo", "--record", str(tmp_path / "bag"), "--figure", str(tmp_path / "demo.png")]
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True) as process:
        assert "25 %" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().endswith("lie-adaptive: interrupted\n")
    assert process.returncode == 130
    assert (tmp_path / "bag" / "metadata.yaml").exists()
    assert len(bag_messages(tmp_path / "bag")) > 1000


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--figure", "/no/such/folder/demo.png"], "cannot write"),
        (["--figure", "demo.txt"], "must end in .png"),
        (["--seed", "-1"], "seed must be at least 0"),
    ],
)
def test_bad_arguments_are_one_line_before_any_flight(arguments, cause, capsys):
    assert main(["demo", *arguments]) == 1
    out, err = capsys.readouterr()
    assert out == "" and cause in err and err.count("\n") == 1
