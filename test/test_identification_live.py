"""The `Identifier` in the closed loop, and on replayed streams."""

import pickle
from dataclasses import replace
from functools import cache

import identification_flights as flights
import numpy as np
import pytest
from identification_flights import GRAVITY, NOISE, NOMINAL, PAYLOAD, errors, replay, states
from identification_flights import own_plant_run as run_of

from lie_adaptive_control.errors import InvalidValueError
from lie_adaptive_control.geometry import Pose, State
from lie_adaptive_control.identification import Identifier, IdentifierSettings
from lie_adaptive_control.model.body import PAPER_BODY
from lie_adaptive_control.settings import body_fields
from lie_adaptive_control.simulation import Simulator

SETTINGS = IdentifierSettings(**body_fields(NOMINAL))


@cache
def recorded():
    return run_of(0, NOISE).fly(6.0)


def trained():
    identifier = Identifier(SETTINGS)
    replay(identifier, recorded())
    return identifier


def test_a_payload_on_mujoco():
    pytest.importorskip("mujoco")
    run = flights.Run(0, {**GRAVITY, **PAYLOAD, "payload_time": 10.1}, identify={})
    run.fly(10.1)
    assert not run.identifier.excitation_needed and run.controller.exploration_level == 0.0
    assert run.identifier.changes == 0
    run.fly(1.0)
    assert run.identifier.changes == 1 and run.identifier.excitation_needed
    run.fly(1.0)
    assert run.errors()[1] < 0.01
    run.fly(8.0)
    assert run.errors()[0] < 0.05
    assert run.identifier.body.center_of_mass == pytest.approx([1 / 30, 1 / 30, 1 / 60], abs=2e-3)
    assert run.identifier.changes == 1 and not run.identifier.excitation_needed


@pytest.mark.parametrize("start", [6.02, 6.1, 6.18])
def test_a_payload_is_noticed_wherever_it_falls_between_updates(start):
    run = run_of(0, {**GRAVITY, **PAYLOAD, "payload_time": start}, identify={})
    run.fly(start + 1.0)
    assert run.identifier.changes == 1
    run.fly(1.0)
    assert run.errors()[1] < 0.01


def test_a_payload_under_noise_that_is_not_white():
    plant = flights.with_slow_noise(Simulator)
    run = flights.Run(0, {**GRAVITY, **PAYLOAD, "payload_time": 9.0}, identify={}, plant=plant)
    run.fly(12.0)
    assert run.identifier.changes == 1 and run.errors()[1] < 0.01


@pytest.mark.parametrize(
    "event", [{"disturbance_force": (2, 1, 0.5)}, {"noise_twist": 0.05}], ids=str
)
def test_wind_and_worse_sensors_are_no_payload(event):
    run = run_of(1, GRAVITY, identify={})
    run.fly(8.0)
    run.change(**event)
    assert max(run.errors()[1] for _ in run.steps(8.0)) < 0.01
    assert run.identifier.changes == 0 and not run.identifier.withheld


def test_exploration_stays_off_once_it_has_faded():
    run = run_of(2, {**GRAVITY, "late_probability": 0.02, "drop_probability": 0.02}, identify={})
    needed = [run.identifier.excitation_needed for _ in run.steps(25.0)]
    assert all(needed[:125]) and not any(needed[500:])
    assert (run.errors() < (0.015, 1e-3)).all()


@pytest.mark.slow
def test_jitter_as_on_the_wall_clock():
    run = flights.Run(3, identify={}, plant=flights.with_jitter(Simulator))
    run.fly(25.0)
    assert (run.errors() < (0.02, 0.01)).all() and run.identifier.changes == 0
    assert run.identifier.estimate.delay == pytest.approx(0.003, abs=1e-3)


@pytest.mark.parametrize(
    ("world", "control", "identify"),
    [
        ({"wrench_limits": (4,) * 6}, {}, {"wrench_limits": (4,) * 6}),
        ({}, {"exploration_bandwidth": 2.0}, {}),
        ({"period": 0.004}, {}, {}),
        ({"gravity": 9.81, "center_of_mass": (0.03, 0, 0.02)}, {}, {"gravity": 0.0}),
        ({}, {}, {"gravity": 9.81}),
    ],
    ids=["saturated", "band-limited", "250 Hz", "gravity unannounced", "gravity imagined"],
)
def test_every_published_body_is_close(world, control, identify):
    run = run_of(4, {**NOISE, **world}, control, identify)
    masses = [run.identifier.body.mass for _ in run.steps(6.0) if run.identifier.body]
    assert masses == pytest.approx([2.0] * len(masses), rel=0.03)
    assert (run.errors() < (0.02, 0.01)).all() and run.identifier.changes == 0


def test_lagging_actuators():
    run = run_of(0, {**NOISE, "thrusters_lag": 0.04}, identify={})
    run.fly(20.0)
    assert (run.errors() < (0.02, 0.01)).all() and run.identifier.changes == 0
    assert run.identifier.estimate.delay == pytest.approx(0.04, abs=0.005)


def test_an_uncertain_group_stays_as_it_was():
    run = run_of(5, NOISE, flights.NO_ROTATION, {})
    run.fly(10.0)
    assert run.errors()[1] < 0.01 and run.identifier.excitation_needed
    assert run.identifier.body.inertia.tolist() == NOMINAL.inertia.tolist()


def test_rest_publishes_nothing_and_does_not_spoil_what_follows():
    run = run_of(6, {**NOISE, "delay": 0.03}, flights.AT_REST, {})
    run.fly(21.0)
    assert run.identifier.body is None and run.identifier.estimate.body == NOMINAL
    assert run.identifier.withheld == "the mass is too uncertain"
    run.controller.configure(replace(run.controller.settings, exploration_stddev=5.0))
    run.fly(6.0)
    assert (run.errors() < (0.02, 0.01)).all() and run.identifier.changes == 0


def test_data_that_starts_as_all_zeros():
    identifier = Identifier(SETTINGS)
    for step in range(-500, 0):
        identifier.add_state(0.02 * step, State())
        identifier.add_wrench(0.02 * step, np.zeros(6))
        assert identifier.update() is None
    assert identifier.estimate.body == NOMINAL
    assert (errors(replay(identifier, recorded())[-1]) < (0.02, 0.01)).all()


@pytest.mark.parametrize("lag", [-40, 40])
def test_either_stream_may_lag(lag):
    identifier, flight = Identifier(SETTINGS), recorded()
    rows = states(flight)
    for step in range(-40, len(flight) + 40):
        if 0 <= step < len(flight):
            identifier.add_state(flight.times[step], rows[step])
        if 0 <= step - lag < len(flight):
            identifier.add_wrench(flight.times[step - lag], np.ones(6))
            identifier.add_wrench(flight.times[step - lag], flight.wrenches[step - lag])
        identifier.update()
    assert identifier.body.parameters == pytest.approx(trained().body.parameters, abs=1e-6)


def test_a_lost_wrench_is_left_out():
    identifier, flight = Identifier(SETTINGS), recorded()
    for step, state in enumerate(states(flight)):
        identifier.add_state(flight.times[step], state)
        if step % 10:
            identifier.add_wrench(flight.times[step], flight.wrenches[step])
        identifier.update()
    assert (errors(identifier.body) < (0.03, 0.01)).all()
    assert identifier.estimate.outlier_share < 0.01 and identifier.estimate.samples < 275


@pytest.mark.parametrize("stream", ["add_state", "add_wrench", "add_reference"])
def test_one_stream_alone_takes_bounded_memory(stream):
    identifier, sizes = Identifier(SETTINGS), []
    for step in range(40_000):
        getattr(identifier, stream)(0.02 * step, [0.0] * 6 if "wrench" in stream else State())
        assert identifier.update() is None
        if step in (8_500, 39_999):
            sizes.append(len(pickle.dumps(identifier)))
    assert sizes[1] < 1.2 * sizes[0] and "waiting" in identifier.withheld


def test_states_off_the_reference_are_not_learnt_from():
    identifier, flight = Identifier(SETTINGS), recorded()
    for time, state, wrench in zip(flight.times, states(flight), flight.wrenches):
        identifier.add_reference(time, State(Pose((100.0, 0.0, 0.0))))
        identifier.add_state(time, state)
        identifier.add_wrench(time, wrench)
        assert identifier.update() is None
    assert identifier.estimate.samples == 0 and "too far" in identifier.withheld


def test_an_interruption_keeps_what_was_learnt():
    identifier = trained()
    before = identifier.estimate
    identifier.interrupt()
    replay(identifier, run_of(7, NOISE).fly(4.0), offset=-100.0)
    assert identifier.changes == 0 and identifier.estimate.samples > before.samples + 150
    assert (identifier.estimate.uncertainty < before.uncertainty).all()


def test_configure_starts_afresh_only_where_it_must():
    identifier = trained()
    identifier.configure(replace(SETTINGS, max_uncertainty=1e-9))
    assert identifier.estimate.samples > 250
    assert not replay(identifier, recorded().part(0, 50), offset=10.0)
    identifier.configure(replace(SETTINGS, mass=5.0))
    assert identifier.body is None and identifier.estimate.body.mass == 5.0


def test_a_prior_replaces_the_nominal_body():
    assert Identifier(SETTINGS, PAPER_BODY).estimate.body == PAPER_BODY


def test_twists_in_the_wrong_frame_are_named_and_not_used():
    identifier = Identifier(SETTINGS)
    published = replay(identifier, flights.in_world_frame(run_of(8, NOISE).fly(10.0)))
    assert identifier.twist_fault[0] == "frame"
    assert max(errors(body)[1] for body in published) < 0.03
    assert (errors(published[-1]) < (0.02, 0.01)).all()


def test_method_paper():
    run = run_of(9, identify={"method": "paper", "buffer_size": 200})
    run.fly(8.0)
    assert (run.errors() < 0.01).all() and run.identifier.estimate.samples < 200
    identifier = Identifier(replace(SETTINGS, method="paper"))
    assert not replay(identifier, recorded()) and "needs a reference" in identifier.withheld


@pytest.mark.parametrize("name", ["method", "update_period", "buffer_size", "max_uncertainty"])
def test_bad_settings_are_refused_by_name(name):
    with pytest.raises(InvalidValueError, match=name):
        IdentifierSettings(**{name: 0})
