"""Flights of vehicles with thrusters, their vehicle files, and logs as the fit receives them."""

import argparse
from functools import cache

import numpy as np
import random_vehicles
from log_files import NAMES, csv_text
from scipy.spatial.transform import Rotation

from lie_adaptive_control.cli import identify_flags
from lie_adaptive_control.logs import read_logs
from lie_adaptive_control.logs.checks.log import checked

STATE = NAMES.split(",")[:14]
NED, FRD = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])
TUMBLING = {"reference_type": "figure_eight", "reference_tilt": 1.2}
# A thruster with a dead band, from microseconds to newtons.
CURVE = {
    "thrusters_curve_commands": (1100.0, 1300.0, 1472.0, 1528.0, 1700.0, 1900.0),
    "thrusters_curve_thrusts": (-45.0, -15.0, 0.0, 0.0, 18.0, 55.0),
}


@cache
def thrust_flight(kind="rov", seconds=12.0, period=0.02):
    """The true vehicle, the owner's guess, and rows of STATE followed by the thrusts."""
    drawn = random_vehicles.draw(kind, 1)
    vehicle, flight = random_vehicles.flown(drawn.true | {"period": period}, 1, seconds)
    twists = np.roll(flight.twists, 3, axis=1)
    rows = np.column_stack(
        [flight.times, flight.positions, flight.quaternions_xyzw, twists, flight.thrusts]
    )
    rows = turned(rows, 1.0)  # So that the world's axes are not the body's.
    rows.flags.writeable = False
    return vehicle, drawn.guess, rows


def turned(rows, yaw):
    """The same flight with another heading."""
    rows, turn = rows.copy(), Rotation.from_euler("z", yaw)
    rows[:, 1:4] = turn.apply(rows[:, 1:4])
    rows[:, 4:8] = (turn * attitudes(rows)).as_quat()
    return rows


def attitudes(rows):
    return Rotation.from_quat(rows[:, 4:8].copy())


def in_world_frame(rows, *firsts):
    """With the three columns from each of `firsts` on in the world frame."""
    rows = rows.copy()
    for first in firsts:
        rows[:, first : first + 3] = attitudes(rows).apply(rows[:, first : first + 3])
    return rows


def in_ned(rows, wrench=True):
    """By scipy, and not by the package's own conversion."""
    rows, stop = rows.copy(), 20 if wrench else 14
    rows[:, 1:4] = rows[:, 1:4] @ NED
    rows[:, 4:8] = Rotation.from_matrix(NED @ attitudes(rows).as_matrix() @ FRD).as_quat()
    rows[:, 8:stop] *= np.resize(np.diag(FRD), stop - 8)
    return rows


def scaled(rows, first, stop, factor):
    rows = rows.copy()
    rows[:, first:stop] *= factor
    return rows


def to_microseconds(thrusts):
    return np.interp(thrusts, CURVE["thrusters_curve_thrusts"], CURVE["thrusters_curve_commands"])


def thrust_header(rows):
    return ",".join(STATE + [f"u{number + 1}" for number in range(rows.shape[1] - 14)])


def save_table(path, rows, header=None):
    path.write_text(csv_text(rows, header or NAMES))
    return path


def save_vehicle(folder, keywords):
    """A vehicle file with these keywords of the settings."""
    lines = ["/**:", "  ros__parameters:"]
    for name, value in keywords.items():
        for group in ("thrusters", "thrusters.curve", "odom_sensor"):
            name = name.replace(f"{group}_", f"{group}.")
        text = np.ravel(value).tolist() if np.ndim(value) else value
        lines.append(f"    {name}: {text}")
    (folder / "vehicle.yaml").write_text("\n".join(lines) + "\n")
    return folder / "vehicle.yaml"


def prepared(*arguments):
    """The logs as `identify` hands them to the fit. A doubt is the first warning."""
    parser = argparse.ArgumentParser()
    identify_flags.add_arguments(parser)
    parsed = parser.parse_args([str(argument) for argument in arguments])
    given = identify_flags.described(parsed)
    logs = read_logs(parsed.logs, identify_flags.read_options(parsed, given))
    given = {**logs[0].vehicle, **given}
    clock = parsed.clock_factor and float(parsed.clock_factor)
    pairs = [checked(log, identify_flags.vehicle_of(given), given, clock) for log in logs]
    for log, doubt in pairs:
        log.warnings[:0] = filter(None, [doubt])
    return [log for log, _ in pairs]


def assert_states(flight, rows, tolerance=1e-6, without=""):
    """Check against rows that start with STATE. `without` may name `position` and `twist`."""
    np.testing.assert_allclose(flight.times, rows[:, 0] - rows[0, 0], atol=tolerance)
    turns = Rotation.from_quat(flight.quaternions_xyzw.copy()).inv() * attitudes(rows)
    assert turns.magnitude().max() < tolerance
    for name, found, columns in (
        ("position", flight.positions, [1, 2, 3]),
        ("twist", flight.twists, [11, 12, 13, 8, 9, 10]),
    ):
        if name in without:
            assert found is None
        else:
            np.testing.assert_allclose(found, rows[:, columns], atol=tolerance)


def assert_commands(flight, rows, tolerance=1e-6):
    """The commands that hold in the middle of each step are those of its row."""
    middles = 0.5 * (rows[:-1, 0] + rows[1:, 0]) - rows[0, 0]
    held = flight.commands[np.searchsorted(flight.wrench_times, middles) - 1]
    wanted = rows[:-1, 14:] if flight.wrenches is None else np.roll(rows[:-1, 14:], 3, axis=1)
    np.testing.assert_allclose(held, wanted, atol=tolerance)
