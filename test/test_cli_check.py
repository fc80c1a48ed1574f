"""`lie-adaptive check`, on bags with one fault each, and on a running simulator."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from log_files import DATA, needs_data, save_bag, stream
from scipy.spatial.transform import Rotation

from lie_adaptive_control.checkup.motion import white_noise
from lie_adaptive_control.cli.main import main
from lie_adaptive_control.logs.bag.messages import ODOMETRY

CONFIG = Path(__file__).parents[1] / "config"
START = 1_700_000_000 * 10**9


def moved(rate=50.0, size=1.0):
    """Stamps, and the rows of Odometry for eight seconds of a vehicle that is moved by hand."""
    times = np.arange(int(8 * rate)) / rate

    def pose(t):
        waves = size * np.sin(np.outer(t, [1.1, 1.7, 0.9, 1.3, 0.8, 1.9]) + np.arange(6))
        return 0.5 * waves[:, :3], Rotation.from_rotvec(0.8 * waves[:, 3:])

    (position, attitude), before, after = (pose(times + each) for each in (0.0, -1e-5, 1e-5))
    linear = attitude.inv().apply(after[0] - before[0]) / 2e-5
    angular = (before[1].inv() * after[1]).as_rotvec() / 2e-5
    rows = np.hstack([position, attitude.as_quat(), linear, angular])
    noise = np.repeat([0.001, 0.0, 0.01, 0.004], [3, 4, 3, 3])
    rows += noise * np.random.default_rng(0).standard_normal(rows.shape)
    return START + (times * 1e9).round().astype(int), rows


@pytest.fixture
def check(tmp_path, capsys):
    def run(stamps, rows, receipts=None, frame="odom", **vehicle):
        receipts = stamps + 3_000_000 if receipts is None else receipts
        table = np.pad(rows, ((0, 0), (1, 6)))
        messages = stream("/odom", ODOMETRY, table, stamps, receipts, frame=frame)
        bag = save_bag(tmp_path / f"bag{len(list(tmp_path.iterdir()))}", messages)
        file, values = tmp_path / "vehicle.yaml", {"wrench_limits": [9.0] * 6, **vehicle}
        file.write_text(yaml.dump({"/**": {"ros__parameters": values}}))
        code = main(["check", str(bag), "--vehicle", str(file), "--json"])
        result = json.loads(capsys.readouterr().out)
        found = {each["subject"]: each for each in reversed(result["findings"])}
        assert code == any(each["level"] == "error" for each in result["findings"])
        odd = {name: each["level"] for name, each in found.items() if each["level"] != "ok"}
        return odd, result["settings"], found

    return run


def test_a_good_vehicle_gets_its_figures_and_no_advice(check):
    odd, settings, found = check(*moved())
    assert (odd, settings) == ({}, {})
    assert found["rate"]["figures"]["rate"] == pytest.approx(50.0)
    assert found["latency"]["figures"]["latency"] == pytest.approx(0.003)
    noise = {"attitude": 0.0, "position": 0.001, "angular_twist": 0.004, "linear_twist": 0.01}
    assert found["noise"]["figures"] == pytest.approx(noise, rel=0.12, abs=2e-5)


def test_noise_is_found_between_uneven_stamps():
    rng = np.random.default_rng(1)
    times = np.cumsum(rng.uniform(0.002, 0.04, 3000))
    values = 3.0 * np.sin(times)[:, None] + rng.normal(0.0, 1e-3, (3000, 3))
    assert white_noise(times, values) == pytest.approx(1e-3, rel=0.05)


def test_a_twist_in_the_other_frame_is_found_and_the_advice_mends_it(check):
    stamps, rows = moved()
    wrong = check(stamps, rows, odom_twist_frame="world")
    assert wrong[:2] == ({"twist": "error"}, {"odom_twist_frame": "body"})
    turn = Rotation.from_quat(rows[:, 3:7])
    rows[:, 7:] = np.hstack([turn.apply(rows[:, 7:10]), turn.apply(rows[:, 10:])])
    odd, settings, _ = check(stamps, rows)
    assert (odd, settings) == ({"twist": "error"}, {"odom_twist_frame": "world"})
    assert check(stamps, rows, **settings)[:2] == ({}, {})


@pytest.mark.parametrize(
    ("factor", "words"), [(57.3, "degrees"), (0.0, "never filled in"), (np.nan, "not finite")]
)
def test_a_useless_twist_is_replaced_by_the_poses(check, factor, words):
    stamps, rows = moved()
    rows[:, 10:] *= factor
    odd, settings, found = check(stamps, rows)
    assert settings == {"odom_twist_source": "pose"} and words in found[next(iter(odd))]["text"]
    assert check(stamps, rows, **settings)[:2] == ({}, {})


def test_a_vehicle_at_rest_is_not_passed(check):
    assert check(*moved(size=0.0))[:2] == ({"twist": "open"}, {})


def test_faults_of_timing(check):
    stamps, rows = moved()
    assert check(*moved(rate=100.0))[:2] == ({"rate": "warning"}, {"period": 0.01})
    kept = np.r_[:100, 120:400]
    assert check(stamps[kept], rows[kept])[:2] == ({"gaps": "warning"}, {"odom_timeout": 0.63})
    assert check(0 * stamps, rows, stamps)[0] == {"stamps": "error"}
    assert check(stamps - START + 5 * 10**9, rows, stamps)[1] == {"use_sim_time": True}
    assert "4 s old" in check(stamps, rows, stamps + 4 * 10**9)[2]["latency"]["text"]
    slow = check(START + (stamps - START) * 5 // 4, rows, period=0.025)
    assert slow[0] == {"clock": "error"}
    assert slow[2]["clock"]["figures"]["clock"] == pytest.approx(0.8, rel=0.02)


def test_faults_of_frames_poses_and_the_file(check):
    stamps, rows = moved()
    assert check(stamps, rows, frame="world_ned")[:2] == ({"frames": "error"}, {"axes": "ned"})
    assert check(stamps, rows, wrench_limits=[np.inf] * 6)[0] == {"vehicle": "error"}
    weak = check(stamps, rows, tuning="auto", gravity=9.81, wrench_limits=[1.0] * 6)
    assert "carry the weight" in weak[2]["vehicle"]["text"] and weak[0] == {"vehicle": "error"}
    rows[200:, 0] += 1.0
    assert check(stamps, rows)[2]["pose"]["figures"] == {"jumps": 1}
    rows[:, :7] = rows[::4, :7].repeat(4, axis=0)
    assert "pose" in check(stamps, rows, max_position_jump=2.0)[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent"], "no such file"),
        ([str(CONFIG / "paper.yaml")], "goes after --vehicle"),
        (["absent", "--vehicle", "absent.yaml"], "absent.yaml: no such file"),
    ],
)
def test_bad_input_gets_one_line(arguments, words, capsys):
    assert main(["check", *arguments]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1) and words in err


@needs_data
def test_a_bag_of_other_people(capsys):
    pytest.importorskip("rosbags")
    bag = str(DATA / "bags" / "nav2_turtlebot.mcap")
    main(["check", bag])
    assert "    use_sim_time: true" in capsys.readouterr().out
    assert main(["check", bag, "--odom-topic", "/typo"]) == 1
    assert "is on /odom" in capsys.readouterr().err


def test_it_listens_to_a_running_vehicle_and_publishes_on_none_of_its_topics(graph):
    graph.start("simulator", {"noise.pose": 0.002, "noise.twist": 0.01})
    graph.wait_for(lambda: graph.probe.count_publishers(f"{graph.namespace}/odom"), "the simulator")
    command = [sys.executable, "-m", "lie_adaptive_control.cli", "check", "--json", "--seconds=3"]
    published = set()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:

        def ended():
            for topic, _ in graph.probe.get_topic_names_and_types():
                senders = graph.probe.get_publishers_info_by_topic(topic)
                published.update(topic for each in senders if each.node_name == "check")
            return process.poll() is not None

        graph.wait_for(ended, "the check")
        result = json.load(process.stdout)
    assert published == {"/parameter_events"}  # which every node has
    assert result["topic"] == f"{graph.namespace}/odom"
    found = {each["subject"]: each for each in result["findings"]}
    assert found["noise"]["figures"]["position"] == pytest.approx(0.002, rel=0.35)
    assert found["twist"]["level"] == "open"
