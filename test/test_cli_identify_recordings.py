"""`lie-adaptive identify` on other people's recordings, where they lie beside the checkout."""

import pytest
from log_files import DATA, failure, identified, needs_data

pytest.importorskip("rich")
pytestmark = needs_data

GOOD_FLIGHTS = {"brushless_figure_eight.csv": 0.037, "brushed_yaw_spin.csv": 0.0347}


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ("slow_clock", "clock is off by a factor of 0.8"),
        ("stamped_in_bursts", "in bursts"),
        ("wrench_on_change", ""),
        ("plotjuggler", ""),
        ("rostopic_state rostopic_wrench", ""),
    ],
)
def test_each_awkward_file_gives_its_body(capsys, names, words):
    logs = [DATA / "awkward" / f"{name}.csv" for name in names.split()]
    result = identified(capsys, *logs, "--gravity", 0 if "change" in names else 9.81)
    assert result["mass"] == pytest.approx(4.0, rel=0.005)
    assert result["inertia"] == pytest.approx([0.12, 0.005, -0.01, 0.15, 0.004, 0.2], abs=5e-4)
    assert words in "".join(result["warnings"][:1]) and not result["misfit"]


@pytest.mark.parametrize("name", GOOD_FLIGHTS)
def test_a_crazyflie_gives_its_published_mass(capsys, name):
    result = identified(capsys, DATA / "flights" / name, "--gravity", 9.81)
    assert result["mass"] == pytest.approx(GOOD_FLIGHTS[name], rel=0.06)
    assert "mass" not in result["unidentified"] and result["misfit"] is None
    assert not any("--" in warning for warning in result["warnings"])


@pytest.mark.parametrize("name", GOOD_FLIGHTS)
def test_forgotten_gravity_is_the_first_warning(capsys, name):
    result = identified(capsys, DATA / "flights" / name, "--end", 6)
    assert "give --gravity 9.81" in result["warnings"][0]


def test_a_dead_rotor_sensor_gives_no_confident_wrong_answer(tmp_path, capsys):
    log, path = DATA / "flights" / "brushed_dead_rotor_sensor.csv", tmp_path / "body.yaml"
    result = identified(capsys, log, "--gravity", 9.81, "--params", path)
    assert result["misfit"] and "The model does not fit" in result["warnings"][0]
    error = abs(result["mass"] - 0.0347)
    assert "mass" in result["unidentified"] or error < 3 * result["stddev"]["mass"]
    assert path.read_text().count("# unreliable") == 3


@pytest.mark.parametrize(
    ("name", "missing", "held"),
    [
        ("walker_bag", "wrench", "/odom (nav_msgs/msg/Odometry, 543 messages)"),
        ("nav2_turtlebot.mcap", "wrench", "/odom (nav_msgs/msg/Odometry, 2,639 messages)"),
        ("test2.bag", "wrench", "/odom (nav_msgs/msg/Odometry, 3,060 messages)"),
        ("sg_exp", "state", "/sg/wrench (geometry_msgs/msg/WrenchStamped, 23 messages)"),
    ],
)
def test_each_bag_says_what_is_missing(capsys, name, missing, held):
    pytest.importorskip("rosbags")
    message = failure(capsys, DATA / "bags" / name)
    assert f"the {missing} is missing" in message and message.count("is missing") == 1
    assert held in message
