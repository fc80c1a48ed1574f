"""Gravity and the direction of z, as far as a flight plainly shows them."""

from dataclasses import replace

import numpy as np
import pytest
from log_files import flown

from lie_adaptive_control.logs.checks.gravity import gravity_doubt
from lie_adaptive_control.model import Flight

MOTIONS = {
    "explored": {},
    "delayed": {"delay": 0.04},
    "tumbling": {"reference_angular_velocity": (1.0, 0.3, 0.0)},
    "hovering": {"reference_type": "hold", "exploration_stddev": 0.0},
    "smooth": {"reference_type": "figure_eight", "exploration_stddev": 0.0},
}


def flight_of(rows):
    wrenches = np.roll(rows[:, 14:], 3, axis=1)
    return Flight(rows[:, 0], rows[:, 1:4], rows[:, 4:8], None, rows[:, 0], wrenches)


def upside_down(flight):
    """The world turned by half a turn about x."""
    x, y, z, w = flight.quaternions_xyzw.T
    quaternions = np.column_stack([w, -z, y, -x])
    return replace(flight, positions=flight.positions * [1, -1, -1], quaternions_xyzw=quaternions)


@pytest.mark.parametrize("motion", MOTIONS)
def test_a_flight_under_gravity(motion):
    flight = flight_of(flown(gravity=9.81, **MOTIONS[motion]))
    assert gravity_doubt(flight, 9.81, "enu") == ""
    assert "give --gravity 9.81" in gravity_doubt(flight, 0.0, "enu")
    assert "give --axes ned." in gravity_doubt(upside_down(flight), 9.81, "enu")
    assert "give --axes enu --gravity 9.81." in gravity_doubt(upside_down(flight), 0.0, "ned")


@pytest.mark.parametrize("motion", MOTIONS)
def test_a_flight_without_gravity(motion):
    flight = flight_of(flown(**MOTIONS[motion]))
    assert gravity_doubt(flight, 0.0, "enu") == ""
    assert "Give --gravity 0" in gravity_doubt(flight, 9.81, "enu")


def test_gravity_of_another_size():
    flight = flight_of(flown(gravity=1.62))
    assert gravity_doubt(flight, 1.62, "enu") == ""
    assert "roughly 1.6 m/s^2" in gravity_doubt(flight, 9.81, "enu")
    assert gravity_doubt(flight_of(flown(gravity=0.3)), 0.3, "enu") == ""


def test_gaps_and_unknown_wrenches_do_not_hide_gravity():
    rows = np.delete(flown(gravity=9.81), np.s_[200:300], axis=0)
    rows[400:410, 14:] = np.nan
    assert gravity_doubt(flight_of(rows), 9.81, "enu") == ""
    assert "give --gravity 9.81" in gravity_doubt(flight_of(rows), 0.0, "enu")


def rising(thrust, acceleration):
    rows = np.zeros((500, 20))
    rows[:, 0], rows[:, 7], rows[:, 16] = 0.02 * np.arange(500), 1.0, thrust
    rows[:, 3] = 0.5 * acceleration * rows[:, 0] ** 2
    return flight_of(rows)


def test_a_steady_burn_says_nothing():
    for gravity in (0.0, 9.81):
        assert gravity_doubt(rising(5.0, 2.5), gravity, "enu") == ""


def test_a_body_that_rests_without_a_wrench_does_not_pass_for_weightless():
    assert gravity_doubt(rising(0.0, 0.0), 0.0, "enu") == ""
    assert "what carries the weight" in gravity_doubt(rising(0.0, 0.0), 9.81, "enu")


@pytest.mark.parametrize("column", [1, 3, 14, 16])
def test_one_wild_value_changes_no_verdict(column):
    rows = flown(gravity=9.81).copy()
    rows[100:102, column] = 1e6
    assert gravity_doubt(flight_of(rows), 9.81, "enu") == ""
    assert "give --gravity 9.81" in gravity_doubt(flight_of(rows), 0.0, "enu")
