"""A file that is cut or damaged anywhere gives what is whole, or one line. All cases are seeded."""

import numpy as np
import pytest
from log_vehicles import CURVE, prepared, save_table, save_vehicle, thrust_flight, thrust_header
from test_logs_dialects import ODOM_FIELDS, echo, odometry_cells, plotjuggler, rostopic, stamps
from ulog_files import px4_topics, rotor_parameters, save_ulog

from lie_adaptive_control.errors import LogError
from lie_adaptive_control.logs import vehicle_file

CASES = 20
VEHICLE, GUESS, WHOLE = thrust_flight("hexarotor", 12.0, 0.01)
ROWS = WHOLE[:120]
EFFORTS = [f"effort{number}" for number in range(6)]


def table(folder):
    return [save_table(folder / "a.csv", ROWS, thrust_header(ROWS))]


def juggled(folder):
    odometry = ("/odom", ODOM_FIELDS, stamps(ROWS), ROWS[:, 1:14])
    return [plotjuggler(folder / "a.csv", odometry, ("/cmd", EFFORTS, stamps(ROWS), ROWS[:, 14:]))]


def pair(folder):
    states = rostopic(folder / "a.csv", ODOM_FIELDS, ROWS, slice(1, 14))
    return [rostopic(folder / "b.csv", EFFORTS, ROWS, slice(14, None)), states]


def echoed(folder):
    thrusts = echo(folder / "b.csv", ROWS, lambda row: ["", *"abcdef", "", "", *row[14:]])
    return [echo(folder / "a.csv", ROWS, odometry_cells), thrusts]


def ulog(folder):
    pytest.importorskip("pyulog")
    topics = px4_topics(ROWS, VEHICLE.thrusters.max)
    return [save_ulog(folder / "a.ulg", topics, rotor_parameters(VEHICLE.thrusters))]


def bag(storage):
    def write(folder):
        from bag_files import Recorder

        made = Recorder(ROWS, storage)
        made.add("/tf", lambda row: made.make("tf2_msgs/TFMessage", [made.transform(row)]))
        path = made.add("/cmd_thrust", made.joint_state).save(folder)
        return [path if path.is_file() else next(path.glob("bag*"))]

    return write


FORMATS = {each.__name__: each for each in (table, juggled, pair, echoed, ulog)}
FORMATS |= {storage: bag(storage) for storage in ("mcap", "sqlite3", "ros1")}


def outcome(*arguments):
    """The log, or None after a refusal in one line."""
    try:
        (log,) = prepared(*arguments)
    except LogError as error:
        assert str(error).isprintable() and len(str(error)) < 3000
        return None
    assert all(warning.isprintable() for warning in log.warnings)
    return log


def damaged(data, rng):
    """With a few bytes changed, or a stretch zeroed, cut out or repeated. Half hit the start."""
    data = bytearray(data)
    start = int(rng.integers(len(data) if rng.random() < 0.5 else min(len(data), 1500)))
    stretch = slice(start, start + int(rng.integers(1, 300)))
    kind = rng.integers(4)
    if kind == 0:
        for place in [start, *rng.integers(len(data), size=3)]:
            data[place] = rng.integers(256)
    else:
        data[stretch] = [bytes(len(data[stretch])), b"", 2 * data[stretch]][kind - 1]
    return bytes(data)


@pytest.mark.parametrize("name", FORMATS)
def test_what_is_read_of_a_cut_file_is_right(tmp_path, name):
    paths = FORMATS[name](tmp_path)
    arguments = [*paths, "--vehicle", save_vehicle(tmp_path, GUESS)]
    data, whole, read = paths[0].read_bytes(), outcome(*arguments).flight, 0
    for length in np.random.default_rng(0).integers(len(data), size=CASES):
        paths[0].write_bytes(data[:length])
        if log := outcome(*arguments):
            flight, read = log.flight, read + 1
            known = np.isfinite(flight.thrusts[:, 0])
            states, sent = (
                np.rint(100 * t).astype(int) for t in (flight.times, flight.wrench_times)
            )
            np.testing.assert_allclose(flight.positions, whole.positions[states], atol=1e-9)
            np.testing.assert_allclose(flight.thrusts[known], whole.thrusts[sent[known]])
    # The others keep these few messages in one chunk, or behind an index at the end.
    assert read > CASES / 2 or name in ("mcap", "sqlite3", "ros1")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", FORMATS)
def test_damage_gives_a_flight_or_one_line(tmp_path, name):
    paths, rng = FORMATS[name](tmp_path), np.random.default_rng(1)
    vehicle = [] if name == "ulog" else ["--vehicle", save_vehicle(tmp_path, GUESS)]
    data = paths[0].read_bytes()
    for _ in range(CASES):
        paths[0].write_bytes(damaged(data, rng))
        if log := outcome(*paths, *vehicle):
            assert (np.diff(log.flight.times) > 0).all() and np.isfinite(log.flight.thrusts).any()


def test_a_damaged_vehicle_file_gives_settings_or_one_line(tmp_path):
    path, rng, refused = save_vehicle(tmp_path, GUESS | CURVE), np.random.default_rng(2), 0
    data = path.read_bytes()
    for case in range(10 * CASES):
        path.write_bytes(damaged(data, rng) if case % 2 else data[: rng.integers(len(data))])
        try:
            assert vehicle_file.read(path)
        except LogError as error:
            refused += 1
            assert str(error).isprintable() and str(path) in str(error)
    assert refused > 5 * CASES
