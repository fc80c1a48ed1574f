"""What poses say about twists."""

from dataclasses import replace
from functools import cache

import identification_flights as flights
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from lie_adaptive_control.geometry import Pose, State, so3
from lie_adaptive_control.model import agreement, kinematics

TWIST = np.array([0.5, -1.0, 2.0, 1.0, 0.3, -0.7])


def screw(times):
    """Positions and quaternions along a constant twist, from scipy."""
    generator = np.zeros((4, 4))
    generator[:3, :3], generator[:3, 3] = so3.hat(TWIST[:3]), TWIST[3:]
    poses = np.array([expm(time * generator) for time in times])
    return poses[:, :3, 3], Rotation.from_matrix(poses[:, :3, :3]).as_quat()


@cache
def helix():
    return flights.own_plant_run(0, flights.NOISE).fly(4.0)


def cause(flight):
    motion = (flight.times, flight.positions, flight.quaternions_xyzw, flight.twists)
    return kinematics.twist_disagreement(*motion)[0]


def test_increments_are_logarithms_whatever_the_quaternions_sign():
    times = np.cumsum(np.random.default_rng(0).uniform(0.001, 0.08, 50))
    positions, quaternions = screw(times)
    quaternions[::3] *= -1.0
    expected = np.outer(np.diff(times), TWIST)
    assert kinematics.increments(positions, quaternions) == pytest.approx(expected, abs=1e-7)


def test_a_jump_across_a_gap_does_not_spoil_the_derived_twists():
    times = 0.005 * np.delete(np.arange(200), slice(80, 120))
    positions, quaternions = screw(times)
    positions[80:] += 1.0
    twists = kinematics.twists_from_poses(times, kinematics.increments(positions, quaternions))
    assert twists == pytest.approx(np.tile(TWIST, (160, 1)), abs=1e-2)


@pytest.mark.parametrize(
    ("factors", "expected"),
    [((1, 1), ""), ((1, 0), "missing"), ((180 / np.pi, 1), "degrees"), ((1, -1), "unknown")],
)
def test_each_fault_is_named(factors, expected):
    assert cause(replace(helix(), twists=helix().twists * np.repeat(factors, 3))) == expected


def test_the_world_frame_is_named():
    assert cause(flights.in_world_frame(helix())) == "frame"


def test_rest_a_pose_jump_and_too_little_data_are_no_faults():
    assert cause(flights.own_plant_run(1, flights.NOISE, flights.AT_REST).fly(4.0)) == ""
    jumped = helix().positions + 5.0 * (helix().times > 2.0)[:, None]
    assert cause(replace(helix(), positions=jumped)) == ""
    assert cause(replace(helix(), twists=0.0 * helix().twists).part(0, 15)) == ""


def compared(flight):
    return agreement.compare(flight.times, flight.positions, flight.quaternions_xyzw, flight.twists)


def linear_in_world(flight, swap=(0, 1, 2), signs=1.0):
    world = Rotation.from_quat(flight.quaternions_xyzw).apply(flight.twists[:, 3:])
    return np.hstack([flight.twists[:, :3], world[:, swap] * signs])


@pytest.mark.parametrize(
    ("spoil", "causes", "words"),
    [
        (lambda flight: flight.twists, ("", ""), ""),
        (linear_in_world, ("", "frame"), "other frame"),
        (lambda flight: linear_in_world(flight, (1, 0, 2), [1, 1, -1]), ("", "frame"), "y, x, -z"),
        (lambda flight: flight.twists * [1, -1, -1, 1, -1, -1], ("axes", "axes"), "x, -y, -z"),
        (lambda flight: flight.twists * [1, 1, 1, 100, 100, 100], ("", "scale"), "cm/s"),
        (lambda flight: flight.twists * [1, 1, 1, 2, 2, 2], ("", "scale"), "is 2 times"),
    ],
)
def test_the_reading_under_which_they_agree_mends_the_twist(spoil, causes, words):
    flight = replace(helix(), twists=spoil(helix()))
    found = compared(flight)
    assert (found.angular.cause, found.linear.cause, found.clock) == (*causes, 1.0)
    assert words in found.linear.description
    parts = zip(found.halves, np.hsplit(flight.twists, 2))
    mended = [half.mended(flight.times, flight.quaternions_xyzw, part) for half, part in parts]
    np.testing.assert_allclose(np.hstack(mended), helix().twists, atol=0.02)


@pytest.mark.parametrize("factor", [0.3, 0.8, 0.95, 1.5])
def test_a_clock_of_another_speed_shows_in_both_halves(factor):
    flight = replace(helix(), times=helix().times / factor)
    found = compared(flight)
    assert found.clock == pytest.approx(factor, rel=0.005)
    assert found.angular.cause == found.linear.cause == ""
    alone = agreement.compare(flight.times, None, flight.quaternions_xyzw, flight.twists)
    assert alone.clock == 1.0 and alone.possible_clock == pytest.approx(factor, rel=0.01)


def test_a_low_pass_is_no_fault_and_a_late_twist_is():
    kept = np.exp(-np.diff(helix().times).mean() / 0.05)
    start = kept * helix().twists[:1]
    smooth = lfilter([1 - kept], [1, -kept], helix().twists, axis=0, zi=start)[0]
    found = compared(replace(helix(), twists=smooth))
    assert (found.angular.cause, found.linear.cause, found.clock) == ("", "", 1.0)
    shift = int(np.searchsorted(helix().times, helix().times[0] + 0.4))
    late = replace(helix().part(shift), twists=helix().twists[:-shift])
    assert [half.late for half in compared(late).halves] == pytest.approx([0.4, 0.4], abs=0.025)


def test_a_sensor_away_from_the_origin_gives_the_state_of_the_body():
    mount = kinematics.sensor_mount([0.3, -0.1, 0.2], [0.4, -0.2, 2.0])
    times = np.array([0.7, 0.7 + 1e-6])
    positions, quaternions = screw(times)
    body, turn = Rotation.from_quat(quaternions), Rotation.from_euler("xyz", [0.4, -0.2, 2.0])
    sensor = positions + body.apply([0.3, -0.1, 0.2]), (body * turn).as_quat()
    twist = kinematics.increments(*sensor)[0] / 1e-6
    pose, found = kinematics.from_sensor(State(Pose(sensor[0][0], sensor[1][0]), twist), mount)
    np.testing.assert_allclose(found, TWIST, atol=1e-6)
    np.testing.assert_allclose(pose.position, positions[0], atol=1e-12)
    assert abs(np.dot(pose.quaternion_xyzw, quaternions[0])) == pytest.approx(1.0)
