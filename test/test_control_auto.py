"""Closed loops on the whole model. benchmarks/autopilot.py flies many more of them."""

from dataclasses import replace

import numpy as np
import pytest
from autopilot_flights import (
    LONGEST,
    Trip,
    backwards,
    rms,
    sensor_error,
    stranger,
    wrench_body,
)
from random_vehicles import KINDS, draw

from lie_adaptive_control import Controller, ControllerSettings, State

# A lower rate than most vehicles have, to keep the tests short.
SLOW = {"rov": {"period": 0.04}, "free_flyer": {"period": 0.04}, "hexarotor": {"period": 0.01}}
EXACT = {"noise_pose": 0.0, "noise_twist": 0.0}


def in_room(rows, radius=0.5, angle=0.4):
    return rows[:, 1].max() < angle and rows[:, 2].max() < radius


@pytest.mark.parametrize("kind", KINDS)
def test_it_learns_in_its_room_stops_and_tracks(kind):
    trip = Trip.of(kind, 5, learn=True, world=SLOW[kind])
    rows = trip.explore(LONGEST[kind])
    assert in_room(rows) and rows[:, 1].max() > 0.05
    assert trip.identifier.exploration_outcome and not trip.controller.exploration_level
    true, flown = trip.simulator.vehicle, trip.controller.body
    assert flown.gains == pytest.approx(true.gains / true.gains.mean(), abs=0.02)
    assert trip.eight(0.4) < max(1.5 * sensor_error(trip.simulator), 2.5e-3)
    assert not trip.controller.warnings and not trip.identifier.excitation_needed


@pytest.mark.parametrize("method", ["lqr", "tvlqr", "mpc"])
@pytest.mark.parametrize("kind", ["rov", "hexarotor"])
def test_each_method_tracks_on_the_true_model(kind, method):
    trip = Trip.of(kind, 0, world=EXACT | {"period": 0.02}, horizon=8).know_the_truth()
    trip.start_eight()
    trip.controller.configure(replace(trip.controller.settings, method=method))
    assert (rms(trip.fly(3.0)) < 1e-3).all() and not trip.controller.warnings


def test_mpc_plans_within_the_thrusters_bounds():
    """A goal that needs all the thrust there is: the allocator finds nothing left to cut."""
    at_origin = {"reference_angular_velocity": (0, 0, 0), "reference_linear_velocity": (0, 0, 0)}
    world = EXACT | SLOW["rov"] | {"initial_position": (1.0, -1.0, 0.5)}
    shares = {}
    for method in ("lqr", "mpc"):
        settings = {"method": method, "horizon": 8, "reference_type": "twist", **at_origin}
        trip, cut = Trip.of("rov", 5, world=world, **settings).know_the_truth(), []
        trip.fly(1.0, lambda trip=trip, cut=cut: cut.append(trip.controller.saturated))
        assert trip.controller.thrusts.max() == pytest.approx(world_max(trip), rel=1e-3)
        rows = trip.fly(7.0)
        assert rows[-1, 2] < 5e-3 and rows[:, 1].max() < 0.5
        shares[method] = np.mean(cut)
    assert shares["mpc"] < 0.1 and shares["lqr"] > 0.9


def world_max(trip):
    return trip.simulator.vehicle.thrusters.max.max()


@pytest.mark.parametrize("name", ["delay", "lag", "twist_lag"])
def test_each_lateness_is_compensated(name):
    world = EXACT | SLOW["rov"] | {"delay": 0.05, "thrusters_lag": 0.1, "twist_lag": 0.05}
    aware, unaware = (Trip.of("rov", 0, world=world).know_the_truth() for _ in range(2))
    unaware.controller.set_body(unaware.controller.body.with_values({name: 0.0}))
    assert aware.eight(0.3) < 0.5 * unaware.eight(0.3)


@pytest.mark.parametrize("factor", [1 / 3, 3.0])
def test_a_multirotor_bears_a_guess_that_is_far_off(factor):
    true, guess = draw("hexarotor", 2)
    guess |= {"mass": true["mass"] * factor**0.6, "inertia": true["inertia"] * factor}
    assert in_room(Trip(true, guess).fly(3.0), angle=0.5)


@pytest.mark.parametrize("seed", [2, 7])
def test_multirotors_that_once_turned_over(seed):
    assert in_room(Trip(*stranger("hexarotor", seed), seed).fly(2.0))


@pytest.mark.parametrize("seed", [7, 12, 14, 25, 27])
def test_wrench_bodies_need_neither_weights_nor_their_period(seed):
    true, guess = wrench_body(seed)
    trip = Trip(true, guess, seed, exploration_stddev=0.0)
    rows = trip.fly(min(400 * true["period"], 40.0))
    assert trip.controller.period == pytest.approx(true["period"], rel=0.1)
    assert in_room(rows, radius=2.5) and (rms(rows[-10:]) < 0.05).all()


@pytest.mark.parametrize(("mass", "size"), [(0.035, 0.1), (400.0, 2.0)])
def test_a_body_that_takes_a_wrench_needs_only_its_mass(mass, size):
    true = {"mass": mass, "size": size, "noise_pose": 1e-3, "noise_twist": 2e-3, "delay": 0.02}
    trip = Trip(true, {"mass": 1.3 * mass}, learn=True)
    assert in_room(trip.explore(30.0)) and not trip.identifier.excitation_needed
    moments = trip.controller.body.inertia_matrix.diagonal()
    assert moments == pytest.approx(trip.simulator.body.inertia_matrix.diagonal(), rel=0.02)


def test_a_rate_that_collapses_is_followed_within_five_states():
    controller = Controller(ControllerSettings(tuning="auto"), np.random.default_rng(0))
    times = np.cumsum([0.005] * 300 + [0.1] + [0.005] * 20 + [0.1] * 4)
    periods = []
    for time in times:
        controller.step(time, State())
        periods.append(controller.period)
    assert periods[299:-1] == pytest.approx([0.005] * 25) and periods[-1] == pytest.approx(0.1)


def test_a_small_room_is_kept():
    room = {"exploration_radius": 0.1, "exploration_angle": 0.1}
    rows = Trip.of("free_flyer", 1, world=SLOW["free_flyer"], **room).fly(25.0)
    assert in_room(rows, 0.1, 0.1) and (rows[:, 1:].max(axis=0) > 0.03).all()


def test_exploration_includes_thrusts_that_cancel():
    trip, cancelling = Trip.of("rov", 0, world=SLOW["rov"]), []
    mixer = trip.controller.settings.vehicle.mixer
    null_space = np.eye(8) - np.linalg.pinv(mixer) @ mixer
    trip.fly(8.0, lambda: cancelling.append(null_space @ trip.controller.thrusts))
    sizes = np.linalg.svd(cancelling, compute_uv=False) / np.sqrt(len(cancelling))
    assert sizes[1] > 0.1 * world_max(trip)


@pytest.mark.slow
def test_exploration_returns_for_a_payload():
    trip = Trip.of("hexarotor", 1, learn=True, world=SLOW["hexarotor"])
    trip.explore(40.0)
    trip.change_world(payload_mass=0.4, payload_position=(0.03, 0.0, -0.1))
    trip.fly(3.0, lambda: trip.controller.exploration_level)
    assert trip.controller.exploration_level and in_room(trip.explore(40.0))
    true = trip.simulator.vehicle
    assert trip.controller.body.mass == pytest.approx(true.mass / true.gains.mean(), rel=0.01)
    assert not trip.controller.exploration_level


def test_stiffness_sets_how_far_a_push_moves_the_vehicle():
    peaks = []
    for stiffness in (0.5, 1.0, 1.5):
        trip = Trip.of("rov", 0, world=EXACT | SLOW["rov"], stiffness=stiffness).know_the_truth()
        trip.fly(2.0)
        trip.change_world(disturbance_force=(5.0, 0.0, 0.0))
        rows = trip.fly(8.0)
        peaks.append(rows[:, 2].max())
        assert rows[-1, 2] < 0.1 * peaks[-1]
    assert peaks[0] > 1.5 * peaks[1] > 1.5**2 * peaks[2]


def test_a_wind_beyond_the_sideways_thrust_is_reported_and_turns_nothing_over():
    trip = Trip.of("hexarotor", 3, world={"period": 0.02}).know_the_truth()
    trip.change_world(disturbance_force=(5.0, 0.0, 0.0))
    assert trip.fly(5.0)[:, 1].max() < 0.02 and abs(trip.simulator.state.pose[0][2]) < 0.05
    assert "out of reach" in trip.controller.warnings["saturation"]
    trip.change_world(disturbance_force=(0.0, 0.0, 0.0))
    assert rms(trip.fly(20.0)[-50:])[1] < 5e-3 and not trip.controller.warnings


def test_set_weights_with_too_little_margin_are_reported():
    light = {"mass": 0.5, "inertia": 0.2 * np.eye(3)}
    controller = Controller(ControllerSettings(**light), np.random.default_rng(0))
    assert not controller.warnings
    controller.set_body(controller.body.with_values({"delay": 0.04}))
    assert "raise the first three input_weights" in controller.warnings["margin"]


def test_a_lasting_oscillation_of_set_weights_is_reported():
    body = {"inertia": 0.3 * np.eye(3), "wrench_limits": (2.0,) * 6}
    for delay in (0.0, 0.08):
        true = {**body, "delay": delay, "noise_twist": 1e-3}
        trip = Trip(true, body, tuning="manual", exploration_stddev=0.0)
        trip.fly(13.0)
        assert ("attitude oscillates" in trip.controller.warnings.get("oscillation", "")) == (
            delay > 0.0
        )


def test_auto_softens_until_an_oscillation_ends():
    limits = {"wrench_limits": (2.0,) * 6}
    trip = Trip({**limits, "noise_twist": 1e-3}, limits).know_the_truth()
    trip.change_world(delay=0.06)
    trip.fly(20.0, lambda: "oscillation" in trip.controller.warnings)
    assert "lower stiffness" in trip.controller.warnings["oscillation"]
    assert (rms(trip.fly(30.0)[-100:]) < 1e-3).all() and not trip.controller.warnings


@pytest.mark.parametrize("indices", [(0,), (6,), (4, 7)])
def test_backwards_thrusters_are_named_and_reversed(indices):
    trip = backwards("rov", 3, *indices)
    assert in_room(trip.fly(5.0), angle=0.5 * len(indices))
    names = " and ".join(f"thruster {index + 1}" for index in indices)
    assert f"wired backwards: {names}." in trip.controller.warnings["wiring"]


def test_a_nozzle_that_points_the_wrong_way_ends_exploration():
    trip = backwards("free_flyer", 0, 0)
    assert in_room(trip.fly(3.0)) and trip.names_backwards(0)
    assert "+x" in trip.controller.warnings["authority"] and not trip.controller.exploration_level


def test_the_thrusts_stay_finite_and_bounded_at_absurd_speeds():
    controller = Trip.of("rov", 1).know_the_truth().controller
    thrusters = controller.body.thrusters
    for step in range(50):
        controller.step(0.02 * step, State(twist=(80.0,) * 6))
        assert (thrusters.min <= controller.thrusts).all()
        assert (controller.thrusts <= thrusters.max).all()


def test_an_rov_flies_on_without_one_thruster():
    trip = Trip.of("rov", 7, learn=True, world=SLOW["rov"])
    trip.explore(60.0)
    trip.start_eight()
    named, rows = trip.lose_thruster(3, seconds=7.0)
    assert named < 3.0 and rows[:, 2].max() < 0.2
    assert rms(rows[-25:])[1] < 0.02 and abs(trip.controller.thrusts[3]) < 1e-6
