"""The command that `record:=true` runs."""

import re

import pytest

pytest.importorskip("launch_ros", reason="needs launch_ros, which comes with a ROS 2 installation")

from lie_adaptive_control.nodes import launching


def command(namespace, *topics):
    values = {"record": "true", "namespace": namespace, "bag": "flight"}
    (process,) = launching.recorder(values, topics, sim_time=True)
    return ["".join(piece.text for piece in word) for word in process.cmd]


@pytest.mark.parametrize(("namespace", "prefix"), [("", ""), ("one", "/one"), ("/a/b", "/a/b")])
def test_it_records_this_vehicle_and_no_other(namespace, prefix):
    *start, pattern, flag, folder, clock = command(namespace, "/mocap/odom", "")
    assert start == ["ros2", "bag", "record", "--regex"]
    assert [flag, folder, clock] == ["--output", "flight", "--use-sim-time"]
    own = [f"{prefix}/{name}" for name in ("odom", "cmd_wrench", "cmd_thrust", "model")]
    for topic in (*own, "/mocap/odom", "/diagnostics"):
        assert re.search(pattern, topic)
    for topic in ("/two/odom", f"{prefix}/odom_raw", f"/two{prefix}/odom"):
        assert not re.search(pattern, topic)
