"""Logs that would give a wrong body in silence: odd clocks, frames, units and repeats."""

import numpy as np
import pytest
from log_files import BODY, NAMES, csv_text, failure, flown, identified, warned
from log_vehicles import (
    STATE,
    TUMBLING,
    assert_commands,
    assert_states,
    attitudes,
    in_ned,
    in_world_frame,
    prepared,
    save_table,
    save_vehicle,
    scaled,
    thrust_flight,
    thrust_header,
)
from random_vehicles import Pilot, draw, piloted
from scipy.spatial.transform import Rotation

from lie_adaptive_control.logs.checks.twists import reconciled
from lie_adaptive_control.simulation import Simulator, SimulatorSettings

OURS = NAMES.split(",")


@pytest.fixture
def rows():
    return flown(**TUMBLING)


@pytest.fixture
def read(tmp_path):
    def read(rows, *flags, header=None):
        (log,) = prepared(save_table(tmp_path / "a.csv", rows, header), *flags)
        return log

    return read


@pytest.mark.parametrize("factor", [0.1, 0.5, 0.8, 0.97, 1.05, 3.0])
def test_a_clock_that_runs_at_another_rate(read, rows, factor):
    log = read(scaled(rows, 0, 1, 1 / factor))
    assert f"The clock is off by a factor of {factor:g}:" in log.warnings[0]
    np.testing.assert_allclose(log.flight.times, rows[:, 0], rtol=1e-3)
    np.testing.assert_array_equal(log.flight.wrench_times, log.flight.times)


def test_a_vague_half_bears_out_the_clock_that_the_other_shows(tmp_path, read):
    _, guess, rows = thrust_flight("rov", 30.0, 0.04)
    vehicle = ["--vehicle", save_vehicle(tmp_path, guess)]
    log = read(scaled(rows, 0, 1, 1 / 0.93), *vehicle, header=thrust_header(rows))
    assert "The clock is off by a factor of 0.93" in log.warnings[0]


def test_a_clock_whose_rate_wanders(read, rows):
    table, rates = rows.copy(), 0.7 + 0.2 * np.sin(0.7 * rows[:, 0])
    table[:, 0] = np.append(0.0, np.cumsum(0.02 / rates[1:]))
    log = read(table)
    assert "clock" in log.warnings[0]
    np.testing.assert_allclose(np.diff(log.flight.times), 0.02, rtol=0.02)


def test_the_user_may_say_that_the_clock_is_right(read, rows):
    log = read(scaled(rows, 8, 14, 1.25), "--clock-factor", 1)
    assert_states(log.flight, rows, 5e-3)
    assert warned(log, "both twists are 1.25 times")


@pytest.mark.parametrize("kind", ["rov", "free_flyer", "hexarotor"])
def test_sensors_that_lag_and_wander_are_no_fault(tmp_path, read, kind):
    _, guess, rows = thrust_flight(kind)
    log = read(rows, "--vehicle", save_vehicle(tmp_path, guess), header=thrust_header(rows))
    assert log.warnings == []
    assert_states(log.flight, rows)


@pytest.mark.parametrize("seed", range(3))
def test_a_hover_that_chases_a_wandering_pose_is_no_fault(seed):
    rng, true = np.random.default_rng(seed), draw("rov", seed).true | {"period": 0.03}
    simulator = Simulator(SimulatorSettings(**true), rng)
    pilot = Pilot(simulator.vehicle, 0.03, rng)
    pilot.stddev *= 0.08
    flight, warnings = piloted(simulator, pilot, 10.0), []
    assert reconciled(flight, None, warnings) == (flight, "") and warnings == []


def shifted(rows, count):
    rows = rows.copy()
    rows[count:, 8:14] = rows[:-count, 8:14].copy()
    return rows


@pytest.mark.parametrize("axes", ["enu", "ned"])
@pytest.mark.parametrize(
    ("spoil", "flags", "words"),
    [
        (lambda rows: in_world_frame(rows, 8, 11), "", "in the other frame"),
        (lambda rows: in_world_frame(rows, 8), "", "linear twist fits the motion"),
        (lambda rows: in_world_frame(rows, 8), "--twist-frame world", "angular twist fits"),
        (lambda rows: rows, "--twist-frame world", "in the other frame"),
        (lambda rows: scaled(rows, 11, 14, 180 / np.pi), "", "degrees per second"),
        (lambda rows: scaled(rows, 8, 11, 100.0), "", "cm/s"),
        (lambda rows: scaled(rows, 8, 11, 2.0), "", "2 times the motion"),
        (lambda rows: scaled(rows, 8, 11, 1.04), "", "1.04 times the motion"),
        (lambda rows: scaled(rows, 8, 14, -1.0), "", "(-x, -y, -z)"),
        (lambda rows: scaled(rows, 13, 14, -1.0), "", "(x, y, -z)"),
        (lambda rows: scaled(rows, 8, 14, [1, -1, -1] * 2), "", "(x, -y, -z)"),
        (lambda rows: rows[:, [*range(8), 9, 8, *range(10, 20)]], "", "(y, x, z)"),
        (lambda rows: rows[:, [*range(8), 11, 12, 13, 8, 9, 10, *range(14, 20)]], "", "swapped"),
        (lambda rows: scaled(rows, 4, 7, -1.0), "", "inverted"),
    ],
)
def test_the_reading_under_which_twist_and_poses_agree(read, rows, spoil, flags, words, axes):
    log = read(spoil(in_ned(rows) if axes == "ned" else rows), "--axes", axes, *flags.split())
    assert warned(log, words), log.warnings
    assert_states(log.flight, rows, 5e-3)


@pytest.mark.parametrize("axes", ["enu", "ned"])
@pytest.mark.parametrize(("frame", "firsts"), [("body", []), ("mixed", [8]), ("world", [8, 11])])
def test_the_right_flags_leave_nothing_to_mend(read, rows, frame, firsts, axes):
    table = in_world_frame(in_ned(rows) if axes == "ned" else rows, *firsts)
    log = read(table, "--axes", axes, "--twist-frame", frame)
    assert_states(log.flight, rows)
    assert not warned(log, "twist")


@pytest.mark.parametrize(("unit", "factor"), [("mm", 1000.0), ("cm", 100.0)])
def test_positions_in_another_unit(read, rows, unit, factor):
    log = read(scaled(rows, 1, 4, factor))
    assert warned(log, f"positions to be in {unit}")
    assert_states(log.flight, rows)


def test_the_rates_of_roll_pitch_and_yaw_are_not_taken_for_a_twist(read, rows):
    table = rows.copy()
    angles = np.unwrap(attitudes(rows).as_euler("xyz"), axis=0)
    table[:, 11:14] = np.gradient(angles, rows[:, 0], axis=0, edge_order=2)
    log = read(table)
    assert warned(log, "roll, pitch and yaw")
    assert np.abs(log.flight.twists[:, :3] - rows[:, 11:14]).mean() < 0.05
    assert np.abs(table - rows)[:, 11:14].mean() > 0.15


@pytest.mark.parametrize("count", [4, 15])
def test_a_twist_that_is_stamped_late(read, rows, count):
    log = read(shifted(rows, count))
    assert warned(log, f"stamped {0.02 * count:.2f} s late")
    assert np.median(np.abs(log.flight.twists[:, 3:] - rows[:, 8:11])) < 0.01


def test_a_slow_velocity_beside_fast_poses_is_left_out(read, rows):
    table = rows.copy()
    table[:, 8:11] = rows[np.arange(len(rows)) // 10 * 10, 8:11]
    blanked = [
        row[:8] + [""] * 3 + row[11:] if i % 10 else row for i, row in enumerate(rows.tolist())
    ]
    for log in (read(table), read(blanked)):
        assert warned(log, "Left out vx, vy, vz") and list(log.flight.measured[6::3]) == [
            True,
            False,
        ]


def test_a_dead_half_of_the_twist_is_left_out(read, rows):
    log = read(scaled(rows, 11, 14, 0.0))
    assert warned(log, "never filled in") and list(log.flight.measured[6::3]) == [False, True]


@pytest.mark.parametrize("kind", ["rov", "hexarotor"])
@pytest.mark.parametrize("flags", ["", "--axes ned", "--axes ned --twist-frame world"])
def test_without_positions_the_forces_show_frame_and_axes(tmp_path, read, kind, flags):
    _, guess, rows = thrust_flight(kind)
    table = np.delete(in_world_frame(in_ned(rows, wrench=False), 8), [1, 2, 3], axis=1)
    header = thrust_header(rows).replace("x,y,z,", "", 1)
    log = read(table, "--vehicle", save_vehicle(tmp_path, guess), *flags.split(), header=header)
    assert_states(log.flight, rows, without="position")
    assert log.warnings


def test_without_positions_a_body_twist_stays(read, rows):
    log = read(np.delete(rows, [1, 2, 3], axis=1), header=NAMES.replace("x,y,z,", "", 1))
    assert_states(log.flight, rows, without="position")
    assert log.warnings == []


@pytest.mark.parametrize("rotation", [(0.0, 0.0, 0.0), (np.pi, 0.0, 0.4)])
def test_a_sensor_away_from_the_origin(tmp_path, read, rows, rotation):
    arm, turn, table = np.array([0.3, -0.1, 0.2]), Rotation.from_euler("xyz", rotation), rows.copy()
    table[:, 1:4] += attitudes(rows).apply(arm)
    table[:, 4:8] = (attitudes(rows) * turn).as_quat()
    table[:, 8:11] = turn.inv().apply(rows[:, 8:11] + np.cross(rows[:, 11:14], arm))
    table[:, 11:14] = turn.inv().apply(rows[:, 11:14].copy())
    mount = {"odom_sensor_position": arm, "odom_sensor_rotation": rotation}
    flags = ["--sensor-position", *arm, "--sensor-rotation", *rotation]
    for given in (flags, ["--vehicle", save_vehicle(tmp_path, mount)]):
        log = read(table, *given)
        assert_states(log.flight, rows)
        assert_commands(log.flight, rows)


def arriving(rows, kind):
    rows, index = rows.copy(), np.arange(len(rows))
    if kind == "jitter":
        rows[:, 0] += np.random.default_rng(0).uniform(0.0, 0.015, len(rows))
    else:
        size, apart = kind
        rows[:, 0] = 0.02 * (index // size * size + size) + apart * (index % size)
    return rows


@pytest.mark.parametrize("kind", ["jitter", (2, 1e-4), (5, 1e-5), (4, 0.0), (10, 2e-3)], ids=str)
def test_stamps_that_were_taken_on_arrival(read, rows, kind):
    log = read(arriving(rows, kind))
    assert warned(log, "stamped on arrival") and len(log.flight) == len(rows)
    np.testing.assert_allclose(np.diff(log.flight.times), 0.02, rtol=0.02)
    np.testing.assert_array_equal(log.flight.wrench_times, log.flight.times)


def unevenly(rows, low, high):
    kept = np.cumsum(np.random.default_rng(0).integers(low, high, len(rows)))
    return np.append(0, kept[kept < len(rows)])


def test_steps_that_really_are_uneven_stay(read, rows):
    rows = rows[unevenly(rows, 3, 11)]
    log = read(rows)
    assert_states(log.flight, rows)
    assert log.warnings == []


def assert_mass(result, share=0.005):
    assert result["mass"] == pytest.approx(BODY.mass, rel=share) and not result["misfit"]


def test_slow_uneven_states_beside_fast_commands(tmp_path, capsys):
    rows = flown(1000, **TUMBLING)
    states = save_table(tmp_path / "a.csv", rows[unevenly(rows, 3, 11), :14], ",".join(STATE))
    header = ",".join(["t", *OURS[14:]])
    wrenches = save_table(tmp_path / "b.csv", rows[:, [0, *range(14, 20)]], header)
    assert_mass(identified(capsys, states, wrenches), 0.01)


@pytest.mark.parametrize(("repeats", "columns"), [(2, 14), (5, 14), (4, 8)])
def test_a_forward_fill_gives_neither_bias_nor_delay(tmp_path, capsys, repeats, columns):
    rows = flown(**TUMBLING).copy()
    rows[:, 1:columns] = rows[np.arange(len(rows)) // repeats * repeats, 1:columns]
    result = identified(capsys, save_table(tmp_path / "a.csv", rows))
    assert_mass(result)
    assert abs(result["delay"]) < 0.003 and "repeat" in result["warnings"][0]


@pytest.mark.parametrize("holds", [(1, 30), (20, 21), (1, 3)], ids=str)
def test_a_wrench_that_is_sent_only_when_it_changes(read, rows, holds):
    sent, table = unevenly(rows, *holds), rows.copy()
    table[:, 14:] = rows[sent[np.searchsorted(sent, np.arange(len(rows)), "right") - 1], 14:]
    cells = [
        row[:14] + (row[14:] if i in sent else [""] * 6) for i, row in enumerate(table.tolist())
    ]
    log = read(cells)
    assert_states(log.flight, table)
    assert_commands(log.flight, table)
    assert not warned(log, "Dropped") and not warned(log, "gap")


def test_the_commands_during_an_outage_are_unknown(read, rows):
    flight = read(np.delete(rows, range(200, 260), axis=0)).flight
    (unknown,) = np.flatnonzero(np.isnan(flight.wrenches[:, 0]))
    assert flight.wrench_times[[unknown, unknown + 1]] == pytest.approx([4.0, 5.2], abs=0.05)


def without_most_commands(rows):
    rows = rows.copy()
    rows[np.arange(len(rows)) % 50 > 0, 14] = np.nan
    return rows


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda rows: rows[:12], "too short, with 12 states"),
        (without_most_commands, "of the 600 states have no known command"),
    ],
)
def test_nothing_to_fit_names_its_cause_with_a_count(tmp_path, capsys, rows, spoil, words):
    (tmp_path / "a.csv").write_text(csv_text(spoil(rows)))
    message = failure(capsys, tmp_path / "a.csv")
    assert "nothing to fit" in message and words in message


def test_without_a_twist_the_weight_shows_a_slow_clock(tmp_path, capsys):
    rows = np.delete(scaled(flown(gravity=9.81), 0, 1, 1.25), range(8, 14), axis=1)
    log = [save_table(tmp_path / "a.csv", rows, ",".join(OURS[:8] + OURS[14:])), "--gravity", 9.81]
    assert "give --clock-factor 0.8" in identified(capsys, *log)["warnings"][0]
    result = identified(capsys, *log, "--clock-factor", 0.8)
    assert_mass(result)
    assert result["warnings"] == []
