"""Containers, the choice of topics, and the clocks of a bag."""

import shutil
import sqlite3
from contextlib import ExitStack, closing

import numpy as np
import pytest
from log_files import (
    DATA,
    EPOCH,
    ODOMETRY,
    POSE,
    STEP,
    WRENCH,
    WRENCH_STAMPED,
    assert_flight,
    flight_messages,
    needs_data,
    refusal,
    save_bag,
    stream,
    table,
    typestore,
    warned,
)

from lie_adaptive_control.logs import ReadOptions, read_log
from lie_adaptive_control.logs.bag import reader as bag_reader
from lie_adaptive_control.logs.bag.messages import Collector
from lie_adaptive_control.logs.bag.storage import open_storages

pytest.importorskip("rosbags")

ROWS = table()
TICKS = STEP * np.arange(60)
BAGS = DATA / "bags"


def storage_file(bag):
    return next(file for file in bag.iterdir() if file.name != "metadata.yaml")


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("compression", ["none", "file", "message"])
@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_every_way_to_name_a_bag(tmp_path, storage, compression):
    bag = save_bag(tmp_path / "bag", flight_messages(ROWS), storage, compression)
    renamed = shutil.copy(storage_file(bag), tmp_path / "50%41 #2?.bin")
    before = contents(tmp_path)
    for path in (bag, bag / "metadata.yaml", storage_file(bag), renamed):
        log = read_log(path)
        assert_flight(log.flight, ROWS)
        assert (log.source, log.warnings) == ("odometry from /odom, wrench from /cmd_wrench", [])
    assert contents(tmp_path) == before


@pytest.mark.parametrize("frame", ["", "a", "map", "odom", "world/enu"])
@pytest.mark.parametrize("form", [{}, {"little_endian": False}, {"ros1": True}])
def test_serializations_and_alignments(tmp_path, form, frame):
    storage = "ros1" if "ros1" in form else "mcap"
    bag = save_bag(tmp_path / "a.bag", flight_messages(ROWS[:3], frame=frame, **form), storage)
    log = read_log(bag)
    assert_flight(log.flight, ROWS[:3])
    assert warned(log, "names the world frame") == bool(frame)


@pytest.mark.parametrize("metadata", [None, "", "{", "rosbag2_bagfile_information: 3"])
def test_split_files_without_metadata_are_read_in_order(tmp_path, metadata):
    bag = tmp_path / "bag"
    bag.mkdir()
    for number, rows in zip((2, 9, 10), np.split(ROWS, 3)):
        part = save_bag(tmp_path / f"part{number}", flight_messages(rows))
        storage_file(part).rename(bag / f"bag_{number}.mcap")
    (bag / "bag_11.mcap").touch()
    if metadata is not None:
        (bag / "metadata.yaml").write_text(metadata)
    log = read_log(bag)
    assert_flight(log.flight, ROWS)
    assert warned(log, "no readable metadata.yaml") and warned(log, "Skipped bag_11.mcap")


def test_a_renamed_file_without_definitions(tmp_path):
    bag = save_bag(tmp_path / "bag", flight_messages(ROWS), "sqlite3")
    with closing(sqlite3.connect(storage_file(bag).rename(bag / "new.db3"))) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version=3")
    log = read_log(bag)
    assert_flight(log.flight, ROWS)
    assert warned(log, "lacks bag.db3, which metadata.yaml names; read new.db3")


def test_messages_left_in_the_write_ahead_log(tmp_path):
    messages = flight_messages(ROWS)
    bag = save_bag(tmp_path / "bag", messages[:20], "sqlite3")
    late = [(1 + index % 2, *message[2:]) for index, message in enumerate(messages[20:])]
    with closing(sqlite3.connect(bag / "bag.db3", isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode=WAL")
        database.executemany("INSERT INTO messages(topic_id, timestamp, data) VALUES(?,?,?)", late)
        killed = shutil.copytree(bag, tmp_path / "killed")
    before = contents(killed)
    assert_flight(read_log(killed).flight, ROWS)
    assert contents(killed) == before


def test_an_mcap_file_that_is_cut_short_gives_its_whole_chunks(tmp_path):
    rows = table(1500)
    file = storage_file(save_bag(tmp_path / "bag", flight_messages(rows)))
    file.write_bytes(file.read_bytes()[:1_200_000])
    log = read_log(file)
    assert 1000 < len(log.flight) < 1500
    np.testing.assert_array_equal(log.flight.positions, rows[: len(log.flight), 1:4])
    assert warned(log, "cut short")


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
@pytest.mark.parametrize("length", [0, 5, 20, 300, 9000])
def test_a_stump_is_refused(tmp_path, storage, length):
    bag = save_bag(tmp_path / "a.bag", flight_messages(ROWS, ros1=storage == "ros1"), storage)
    file = bag if bag.is_file() else storage_file(bag)
    file.write_bytes(file.read_bytes()[:length])
    assert any(words in refusal(bag) for words in ("empty", "not in the", "cut short"))


def test_folders_that_are_not_one_bag(tmp_path):
    assert "holds no .mcap" in refusal(tmp_path)
    for name in ("a.mcap", "b.db3"):
        (tmp_path / name).touch()
    assert "several bags (a.mcap, b.db3)" in refusal(tmp_path)


def test_damaged_messages_are_counted(tmp_path):
    messages = flight_messages(ROWS)
    messages[20] = (*messages[20][:3], messages[20][3][:100])
    log = read_log(save_bag(tmp_path / "bag", messages))
    assert log.flight.positions[9:11, 0].tolist() == [9, 11]
    assert log.warnings == ["Dropped 1 damaged message on /odom."]


def test_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(bag_reader, "MAX_BAG_MESSAGES", 100)
    bag = save_bag(tmp_path / "bag", flight_messages(ROWS))
    assert "120 messages, and the limit is 100" in refusal(bag)


def test_the_topics_of_this_package_need_no_flag(tmp_path):
    messages = stream("/a/odom", ODOMETRY, ROWS) + stream("/a/cmd_wrench", WRENCH_STAMPED, ROWS)
    others = {"reference": ODOMETRY, "ground_truth": ODOMETRY, "goal_pose": POSE, "mocap": POSE}
    for name, type_name in others.items():
        messages += stream(f"/a/{name}", type_name, ROWS[:9])
    bag = save_bag(tmp_path / "bag", messages, empty=[("/b", ODOMETRY), ("/c", WRENCH)])
    assert_flight(read_log(bag).flight, ROWS)
    log = read_log(bag, ReadOptions(state_topic="a/mocap"))
    assert log.source == "poses from /a/mocap, wrench from /a/cmd_wrench"
    assert log.flight.twists is None
    np.testing.assert_array_equal(log.flight.positions, ROWS[:9, 1:4])
    assert "/b, which has no messages" in refusal(bag, state_topic="/b")
    assert "/d, which is not in the bag" in refusal(bag, wrench_topic="/d")
    assert f"/a/odom, which is {ODOMETRY} and not" in refusal(bag, wrench_topic="/a/odom")


def test_an_ambiguous_choice_lists_the_bag(tmp_path):
    messages = flight_messages(ROWS) + stream("/ekf", ODOMETRY, ROWS[:2])
    message = refusal(save_bag(tmp_path / "bag", messages))
    assert "could be the state (/ekf, /odom): choose with --odom-topic" in message
    assert f"/cmd_wrench ({WRENCH_STAMPED}, 60 messages), /ekf ({ODOMETRY}, 2 messages)" in message


def test_a_last_resort_is_reported(tmp_path):
    messages = stream("/reference", ODOMETRY, ROWS) + stream("/w", WRENCH_STAMPED, ROWS)
    assert warned(read_log(save_bag(tmp_path / "bag", messages)), "states from /reference")


@pytest.mark.parametrize(
    ("type_name", "stamps"),
    [(WRENCH, None), (WRENCH_STAMPED, 0 * TICKS), (WRENCH_STAMPED, EPOCH + 4 * TICKS)],
    ids=["no header", "zero stamps", "wall clock"],
)
def test_wrenches_are_placed_on_a_slow_simulated_clock(tmp_path, type_name, stamps):
    receipts = EPOCH + 4 * TICKS
    messages = stream("/odom", ODOMETRY, ROWS, TICKS, receipts)
    messages += stream("/w", type_name, ROWS, stamps, receipts + STEP)[1::2]
    log = read_log(save_bag(tmp_path / "bag", messages))
    np.testing.assert_allclose(log.flight.times, ROWS[:, 0])
    np.testing.assert_allclose(log.flight.wrench_times, ROWS[1::2, 0] + 0.0025)
    assert warned(log, "Timed 30 wrenches") and not warned(log, "Timed 1 state")
    assert warned(log, "different clocks") == (stamps is not None and stamps[0] == EPOCH)


@pytest.mark.parametrize("wrench_stamps", [TICKS + 10**10, 0 * TICKS])
@pytest.mark.parametrize("unstamped", [slice(None), slice(20, 30), slice(1)])
def test_states_with_zero_stamps(tmp_path, unstamped, wrench_stamps):
    stamps = TICKS + 10**10
    stamps[unstamped] = 0
    messages = stream("/odom", ODOMETRY, ROWS, stamps)
    messages += stream("/w", WRENCH_STAMPED, ROWS, wrench_stamps)
    log = read_log(save_bag(tmp_path / "bag", messages))
    assert_flight(log.flight, ROWS)
    assert warned(log, f"Timed {(stamps == 0).sum()} state")


def test_a_small_offset_is_reported_and_kept(tmp_path):
    messages = stream("/odom", ODOMETRY, ROWS)
    messages += stream("/w", WRENCH_STAMPED, ROWS, EPOCH + TICKS - 30 * STEP)
    log = read_log(save_bag(tmp_path / "bag", messages))
    assert log.flight.wrench_times[0] == -0.3
    assert warned(log, "0.30 s before the states")


def test_streams_that_never_meet(tmp_path):
    messages = stream("/odom", ODOMETRY, ROWS[:20]) + stream("/w", WRENCH_STAMPED, ROWS[30:])
    assert "do not overlap" in refusal(save_bag(tmp_path / "bag", messages))


@pytest.mark.parametrize("type_name", [WRENCH, WRENCH_STAMPED])
@pytest.mark.parametrize("recorder_is_reset", [False, True])
@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_a_reset_does_not_interleave_two_runs(tmp_path, storage, recorder_is_reset, type_name):
    rows, stamps = table(100), np.concatenate([TICKS[:40] + STEP // 2, TICKS])
    form = {"receipts": stamps if recorder_is_reset else None, "ros1": storage == "ros1"}
    states = stream("/odom", ODOMETRY, rows, stamps, **form)
    pairs = zip(states, stream("/w", type_name, rows, stamps, **form))
    log = read_log(save_bag(tmp_path / "a.bag", [one for pair in pairs for one in pair], storage))
    rows[40:, 0] = ROWS[:, 0]
    assert_flight(log.flight, rows[40:])
    assert warned(log, "The clock jumps back 1 time")


@needs_data
@pytest.mark.parametrize("name", ["walker_bag", "nav2_turtlebot.mcap", "test2.bag"])
def test_real_odometry_is_decoded_as_rosbags_decodes_it(name):
    collector, expected = Collector(ODOMETRY), []
    with ExitStack() as stack:
        (storage,) = open_storages(BAGS / name, stack, [])
        store = typestore(storage.is_ros1)
        decode = store.deserialize_ros1 if storage.is_ros1 else store.deserialize_cdr
        topics = [topic for topic, _ in storage.counts() if topic.type_name == ODOMETRY]
        for _, receipt, data in storage.messages(topics):
            collector.add(data, storage.is_ros1, receipt, 0)
            message = decode(data, ODOMETRY)
            pose, twist = message.pose.pose, message.twist.twist
            expected.append([pose.position.y, pose.orientation.w, twist.linear.x, twist.angular.z])
    assert expected and collector.values()[:, [1, 6, 7, 12]].tolist() == expected
