"""Whole vehicles, from a guess that knows only where the thrusters are."""

import json
from dataclasses import replace
from functools import cache

import identification_flights as flights
import numpy as np
import pytest
import vehicle_errors
from autopilot_flights import Trip, wrench_body
from random_vehicles import KINDS, draw, flown
from vehicle_errors import BOUNDS, figures

from lie_adaptive_control import Identifier, IdentifierSettings, LieAdaptiveError, fit_flight
from lie_adaptive_control.model import Vehicle

SECONDS = {"rov": 20.0, "free_flyer": 40.0, "hexarotor": 15.0}


@cache
def case(kind):
    true, guess = draw(kind, 1)
    return (*flown(true, 1, SECONDS[kind]), IdentifierSettings(**guess))


def fitted(flight, settings, **changes):
    vehicle = replace(settings, **changes).vehicle
    return fit_flight(flight, vehicle, vehicle.gravity)


@cache
def estimate_of(kind):
    return fitted(*case(kind)[1:])


def assert_close(vehicle, true, flight):
    errors = vehicle_errors.errors(figures(vehicle), figures(true), flight.twists)
    assert all(errors[name] < bound for name, bound in BOUNDS.items()), errors
    deviations = vehicle_errors.deviations(vehicle, true)
    assert max(each.max() for each in deviations.values()) < 4.5, deviations


def replay(identifier, flight):
    for time, state, thrusts in zip(flight.times.tolist(), flights.states(flight), flight.thrusts):
        identifier.add_state(time, state)
        identifier.add_thrusts(time, thrusts)
        identifier.update()
    return identifier


@pytest.mark.parametrize("kind", KINDS)
def test_a_log_gives_the_whole_vehicle(kind):
    (true, flight, _), estimate = case(kind), estimate_of(kind)
    assert_close(estimate.vehicle, true, flight)
    assert not estimate.misfit and not estimate.unidentified and estimate.explained.min() > 0.9
    assert estimate.vehicle.gains.mean() == pytest.approx(1.0)
    assert "disturbance.world_force" in estimate.at_prior
    assert ("added_mass" in estimate.assumed) == (kind == "rov")
    assert Vehicle.from_dict(json.loads(json.dumps(estimate.as_dict()))) == estimate.vehicle


@pytest.mark.parametrize("kind", KINDS)
def test_so_does_the_live_identifier(kind):
    true, flight, settings = case(kind)
    identifier = replay(Identifier(settings), flight)
    assert_close(identifier.body, true, flight)
    assert identifier.changes == 0 and not identifier.thruster_faults


def test_the_deviations_are_neither_too_small_nor_too_large():
    found = [vehicle_errors.deviations(estimate_of(k).vehicle, case(k)[0]) for k in KINDS]
    deviations = np.concatenate([each for groups in found for each in groups.values()])
    assert 0.6 < np.sqrt(np.mean(deviations**2)) < 1.3


def test_drag_that_is_not_there_stays_at_its_prior_and_says_so():
    estimate = fitted(*case("free_flyer")[1:], medium="air")
    assert {"drag.linear", "drag.quadratic", "tipping"} <= set(estimate.at_prior)
    assert not estimate.vehicle.values["drag.linear"].any()


def test_a_weighed_mass_makes_the_gains_absolute():
    true, flight, settings = case("hexarotor")
    weak = replace(flight, thrusts=flight.thrusts / 0.8)
    guess = replace(settings, mass=true.mass, thrusters_max=100.0).vehicle
    found = fit_flight(weak, guess, 9.81, mass_is_weighed=True).vehicle
    assert found.mass == true.mass
    assert found.gains == pytest.approx(0.8 * true.gains, abs=0.003)


@pytest.mark.parametrize("missing", ["twists", "positions"])
def test_without_twists_or_positions(missing):
    true, flight, settings = case("hexarotor")
    found = fitted(replace(flight, **{missing: None}), settings).vehicle
    errors = vehicle_errors.errors(figures(found), figures(true), flight.twists)
    assert errors["rotational J"] < 0.01 and errors["gain"] < 0.01


def test_flights_in_any_order_and_with_different_sensors_make_one_estimate():
    true, flight, settings = case("rov")
    third = len(flight) // 3
    parts = [flight.part(2 * third), flight.part(0, third), flight.part(third, 2 * third)]
    estimate = fitted([*parts[:2], replace(parts[2], twists=None)], settings)
    assert_close(estimate.vehicle, true, flight)
    assert estimate.samples > 0.9 * len(flight) and estimate.explained.min() > 0.9


def test_a_quadrotor_spans_four_axes_and_is_identified():
    true, guess = draw("hexarotor", 2)
    hover = 9.81 * true["mass"] / 4
    rotors = {
        "thrusters_positions": 0.2 * np.ravel([(1, 1, 0), (-1, 1, 0), (-1, -1, 0), (1, -1, 0)]),
        "thrusters_directions": (0.0, 0.0, 1.0) * 4,
        "thrusters_torque_ratios": (0.05, -0.05) * 2,
        "thrusters_min": 0.0,
        "thrusters_max": 2.5 * hover,
    }
    world = {**true, **rotors, "thrusters_gains": true["thrusters_gains"][:4]}
    vehicle, flight = flown(world, 2, 15.0)
    estimate = fitted(flight, IdentifierSettings(**{**guess, **rotors}))
    assert_close(estimate.vehicle, vehicle, flight)
    assert not estimate.misfit and not estimate.explained[3:5].any()


def test_drag_above_the_origin_is_found_as_tipping():
    true, flight, settings = case("hexarotor")
    # Thrusts that would also have had to hold this torque.
    tipping = 0.05 * np.column_stack([flight.twists[:, 4], -flight.twists[:, 3]])
    extra = np.pad(tipping, ((0, 0), (0, 4))) @ np.linalg.pinv(true.mixer).T
    estimate = fitted(replace(flight, thrusts=flight.thrusts - extra), settings)
    assert estimate.vehicle.values["tipping"] == pytest.approx([0.05, 0.05], rel=0.1)


def test_the_wrong_medium_is_a_misfit_without_small_deviations():
    estimate = fitted(*case("rov")[1:], medium="vacuum")
    assert "try medium water" in estimate.misfit and estimate.uncertainty.min() >= 1.0


def test_thrusts_in_the_wrong_order_are_a_misfit():
    _, flight, settings = case("rov")
    estimate = fitted(replace(flight, thrusts=np.roll(flight.thrusts, 1, axis=1)), settings)
    assert estimate.misfit and estimate.uncertainty.min() >= 1.0


def test_commands_with_noise_of_their_own_do_not_inflate_the_inertia():
    flight = flights.own_plant_run(0, {}, {"exploration_bandwidth": 1.0}).fly(30.0)
    noise = np.random.default_rng(1).standard_normal(flight.wrenches.shape)
    rough = flight.wrenches + 1.5 * flight.wrenches.std(axis=0) * noise
    estimate = fit_flight(replace(flight, wrenches=rough), flights.NOMINAL, 0.0)
    assert flights.errors(estimate.body).max() < 0.2 and not estimate.misfit
    assert flights.deviations(estimate).max() < 3.0


def test_another_number_of_thrusters_is_refused():
    _, flight, settings = case("rov")
    with pytest.raises(LieAdaptiveError, match="has 8 thrusters"):
        fitted(replace(flight, thrusts=flight.thrusts[:, :6]), settings)
    with pytest.raises(LieAdaptiveError, match="there are 8"):
        Identifier(settings).add_thrusts(0.0, np.zeros(6))


def test_at_500_hz_with_jittered_stamps_it_publishes():
    flight = flights.own_plant_run(0, {**flights.NOISE, "period": 0.002, "delay": 0.003}).fly(8.0)
    stamps = flight.times + np.random.default_rng(0).uniform(0.0, 0.0015, len(flight))
    identifier = Identifier(IdentifierSettings(mass=3.0))
    published = flights.replay(identifier, replace(flight, times=stamps, wrench_times=stamps))
    assert (flights.errors(published[-1]) < (0.03, 0.01)).all()


def test_a_long_hover_at_a_low_rate_is_no_misfit():
    trip, reasons = Trip(*wrench_body(22), 22, True), set()
    trip.explore(20.0)
    trip.fly(30.0, lambda: reasons.add(trip.identifier.withheld))
    assert reasons == {""} and not trip.identifier.excitation_needed
