"""Bags with the state and the thrusts in other types than Odometry and WrenchStamped."""

import numpy as np
import pytest
from bag_files import Recorder
from log_files import failure, warned
from log_vehicles import (
    CURVE,
    assert_commands,
    assert_states,
    in_ned,
    in_world_frame,
    prepared,
    save_vehicle,
    thrust_flight,
    to_microseconds,
)

from lie_adaptive_control.logs import ReadOptions, read_log

_, GUESS, WHOLE = thrust_flight()
ROWS = WHOLE[:150]
STORAGES = ["mcap", "sqlite3", "ros1"]


@pytest.fixture
def read(tmp_path):
    def read(bag, *flags, vehicle=GUESS):
        path = next(tmp_path.glob("*bag"), None) or bag.save(tmp_path)
        (log,) = prepared(path, "--vehicle", save_vehicle(tmp_path, vehicle), *flags)
        return log

    return read


def with_thrusts(rows=ROWS, storage="mcap"):
    bag = Recorder(rows, storage)
    return bag.add("/cmd_thrust", bag.joint_state)


def with_odometry(rows=ROWS, storage="mcap"):
    bag = Recorder(rows, storage)
    return bag.add("/odom", bag.odometry)


def assert_same(log, without="", rows=ROWS):
    assert_states(log.flight, rows, without=without)
    assert_commands(log.flight, rows, 1e-5)


@pytest.mark.parametrize("storage", STORAGES)
def test_the_pose_from_tf_among_other_frames(read, storage):
    bag = with_thrusts(storage=storage)

    def transforms(row):
        others = bag.transform(row * [1, 2, *[1] * 20], "base_link", "camera")
        return bag.make("tf2_msgs/TFMessage", [others, bag.transform(row)])

    bag.add("/tf", transforms)
    assert_same(read(bag), "twist")
    camera = read(bag, "--odom-topic", "/tf:camera")
    assert camera.flight.positions[:, 0] == pytest.approx(2 * ROWS[:, 1])
    assert warned(camera, "Took base_link for the world")


@pytest.mark.parametrize("frame", ["body", "world"])
def test_a_pose_with_covariance_and_a_twist_apart(read, frame):
    bag = with_thrusts(WHOLE if frame == "body" else in_world_frame(WHOLE, 8, 11))

    def pose(row):
        inner = bag.make("PoseWithCovariance", bag.pose(row), np.ones(36))
        return bag.make("PoseWithCovarianceStamped", bag.header(row, "map"), inner)

    bag.add("/pose", pose)
    bag.add("/velocity", lambda row: bag.make("TwistStamped", bag.header(row), bag.twist(row)))
    bag.add("/cmd_vel", lambda row: bag.make("TwistStamped", bag.header(row), bag.twist(-row)))
    assert_same(read(bag), rows=WHOLE)


def test_several_twists_are_not_dropped_in_silence(read):
    bag = with_thrusts()
    bag.add("/pose", lambda row: bag.make("PoseStamped", bag.header(row), bag.pose(row)))
    for topic in ("/velocity_body", "/velocity_local"):
        bag.add(topic, lambda row: bag.make("TwistStamped", bag.header(row), bag.twist(row)))
    assert warned(read(bag), "--twist-topic")
    assert_same(read(bag, "--twist-topic", "velocity_body"))


def test_a_joint_state_goes_by_its_names_and_is_in_newtons(read):
    bag, rng = with_odometry(), np.random.default_rng(0)
    bag.add(
        "/cmd_thrust", lambda row: bag.joint_state(row, rng.permutation(8) if row[0] else range(8))
    )
    bag.add("/joint_states", lambda row: bag.joint_state(2 * row))
    assert_same(read(bag, vehicle=GUESS | CURVE))


@pytest.mark.parametrize("storage", STORAGES)
def test_an_array_in_the_unit_of_the_curve(read, storage):
    bag = with_odometry(storage=storage)
    bag.add("/pwm", lambda row: bag.array(to_microseconds(row[14:])))
    assert_same(read(bag, vehicle=GUESS | CURVE))


def test_a_topic_for_each_thruster(read):
    _, guess, rows = thrust_flight("free_flyer", 4.0)
    bag = with_odometry(rows)
    bag.add("/depth", lambda row: bag.make("std_msgs/Float64", row[3]))
    for i in np.random.default_rng(0).permutation(12):
        topic = f"/model/bee/joint/thruster{i + 1}_joint/cmd_thrust"
        bag.add(topic, lambda row, i=i: bag.make("std_msgs/Float64", row[14 + i]))
    assert_same(read(bag, vehicle=guess), rows=rows)
    assert_same(read(bag, "--thrust-topic", "/model/*/cmd_thrust", vehicle=guess), rows=rows)


def with_motors(storage="mcap"):
    bag = with_odometry(storage=storage)

    def motors(row):
        each = [bag.make("rov_msgs/Motor", "m", 1.0, thrust) for thrust in row[14:]]
        return bag.make("rov_msgs/Motors", bag.header(row), each, np.pad(row[14:], 1))

    return bag.add("/motors", motors)


@pytest.mark.parametrize("storage", STORAGES)
def test_any_field_by_its_path(read, storage):
    bag = with_motors(storage)
    singly = ",".join(f"/motors:motors[{i}].command" for i in range(8))
    for path in ("/motors:motors.command", "motors:padded[1:9]", singly):
        assert_same(read(bag, "--thrust-topic", path))


def test_a_wrong_path_names_what_is_there(tmp_path, capsys):
    log = [with_motors().save(tmp_path), "--vehicle", save_vehicle(tmp_path, GUESS)]
    for path, words in {
        "/motors": "name its field too",
        "/motors:pwm": "those there are header, motors, padded",
        "/motors:motors.name": "holds text",
        "/motors:padded": "commands for 10 thrusters, and the vehicle has 8",
        "/motors:padded[40]": "no message on /motors has numbers",
        "/motors:padded;": "is no path of a field",
    }.items():
        assert words in failure(capsys, *log, "--thrust-topic", path)


def test_thrusts_show_ned_axes(read):
    bag = with_thrusts(in_ned(WHOLE, wrench=False))
    log = read(bag.add("/odom", lambda row: bag.odometry(row, "world_ned")))
    assert_same(log, rows=WHOLE)
    assert warned(log, "NED and FRD") and warned(log, "'world_ned'")


@pytest.mark.parametrize("part", [slice(3), slice(60), slice(90, None)])
def test_a_twist_for_a_part_of_the_time_costs_no_poses(read, part):
    bag = with_thrusts()
    bag.add("/pose", lambda row: bag.make("PoseStamped", bag.header(row), bag.pose(row)))
    bag.rows = ROWS[part]
    bag.add("/joystick", lambda row: bag.make("TwistStamped", bag.header(row), bag.twist(row)))
    log = read(bag)
    assert_same(log, "twist")
    assert warned(log, "Left out vx")


def test_a_topic_that_is_absent_from_several_bags_is_named(tmp_path, capsys):
    paths = []
    for topic, rows in (("odom", ROWS), ("state", WHOLE[200:350])):
        bag = with_thrusts(rows)
        (tmp_path / topic).mkdir()
        paths.append(bag.add(f"/{topic}", bag.odometry).save(tmp_path / topic))
    paths += ["--vehicle", save_vehicle(tmp_path, GUESS)]
    for flag in ("--odom-topic", "--twist-topic", "--wrench-topic", "--thrust-topic"):
        assert f"{flag} names /typo, which is not" in failure(capsys, *paths, flag, "/typo")
    assert warned(*prepared(*paths, "--odom-topic", "/odom"), "names /odom, which is not")


def test_read_log_takes_a_twist_beside_a_pose_only_by_name(tmp_path):
    """It makes no checks, and this one is in the world frame."""
    bag = with_thrusts(in_world_frame(ROWS, 8, 11))
    bag.add("/pose", lambda row: bag.make("PoseStamped", bag.header(row), bag.pose(row)))
    bag.add("/velocity", lambda row: bag.make("TwistStamped", bag.header(row), bag.twist(row)))
    path = bag.save(tmp_path)
    assert_same(read_log(path), "twist")
    assert_same(read_log(path, ReadOptions(twist_topic="velocity", twist_frame="world")))
