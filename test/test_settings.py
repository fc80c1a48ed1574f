"""What the settings accept and refuse, and that what they accept is safe to fly."""

from array import array
from dataclasses import fields, replace

import numpy as np
import pytest
from control_scenarios import make_controller, make_simulator

from lie_adaptive_control.control import ControllerSettings
from lie_adaptive_control.errors import DesignError, InvalidValueError
from lie_adaptive_control.geometry import State, se3
from lie_adaptive_control.settings import parameter_name
from lie_adaptive_control.simulation import SimulatorSettings

KINDS = (ControllerSettings, SimulatorSettings)
NEVER_VALID = [
    *(None, b"1", bytearray(b"1"), bytearray(b"123"), [b"1"] * 3, "", "much", {}, {1.0}, object()),
    *([], [None] * 3, [True] * 3, np.ones(3, dtype=bool), [np.True_] * 6, [1, [2, 3], 4]),
    *([np.ones((2, 2)), np.ones((2, 3))], 1j, np.ones(3, dtype=complex), 10**400, np.nan, "nan"),
]


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("mass", 3, 3.0),
        ("mass", "1e-5", 1e-5),
        ("mass", np.float32(0.5), 0.5),
        ("horizon", "30.0", 30),
        ("method", "MPC", "mpc"),
        ("disturbance_enabled", "True", True),
        ("exploration_on_demand", 0, False),
        ("exploration_stddev", [2], 2.0),
        ("center_of_mass", "[2, 0, 0.2]", (2.0, 0.0, 0.2)),
        ("center_of_mass", array("d", [1, 2, 3]), (1.0, 2.0, 3.0)),
        ("inertia", np.eye(3, dtype=int), (1.0, 0.0, 0.0, 1.0, 0.0, 1.0)),
        ("wrench_limits", [".inf", "inf", 1e300, 0, 1, "2"], (np.inf, np.inf, 1e300, 0, 1, 2)),
    ],
)
def test_a_value_in_any_plain_form(name, value, expected):
    found = getattr(ControllerSettings(**{name: value}), name)
    assert (found, type(found)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("mass", -1, "mass must be positive; got -1"),
        ("mass", True, "mass must hold numbers"),
        ("mass", 1e-300, "mass must be at least 1e-15"),
        ("gravity", 1e300, "gravity must be at most 1e+15"),
        ("gravity", np.inf, "gravity must be finite"),
        ("horizon", 2.5, "horizon must be a whole number"),
        ("method", "pid", "method must be one of lqr, tvlqr, mpc"),
        ("exploration_stddev", [1, 2], "exploration.stddev must be 1 or 6 numbers, not 2"),
        ("state_weights", [0] * 12, "state_weights must be positive for rotation and position"),
        ("wrench_limits", [-1] * 6, "wrench_limits must be at least 0"),
    ],
)
def test_a_refusal_gives_the_reason(name, value, message):
    with pytest.raises(InvalidValueError) as caught:
        ControllerSettings(**{name: value})
    assert str(caught.value).startswith(message)


@pytest.mark.parametrize("kind", KINDS)
def test_every_field_is_described_and_refuses_nonsense_by_name(kind):
    assert replace(kind()) == kind()
    for entry in fields(kind):
        assert entry.metadata["description"].endswith(".")
        for value in NEVER_VALID:
            if entry.default == () and isinstance(value, list) and not value:
                continue
            with pytest.raises(InvalidValueError) as caught:
                entry.metadata["check"](parameter_name(entry), value)
            assert str(caught.value).startswith(parameter_name(entry))


def test_a_payload_that_makes_no_body_is_refused_before_it_is_due():
    with pytest.raises(InvalidValueError, match="payload.position"):
        SimulatorSettings(payload_mass=1.0, payload_position=(1e12, 0, 0), payload_time=5.0)


def extremes(kind):
    """One numeric field at a time, set to a huge or a tiny value."""
    for entry in fields(kind):
        if isinstance(entry.default, float | tuple):
            shape = entry.default if entry.name == "inertia" else np.ones_like(entry.default)
            for size in (1e300, 1e15, 1e-15, 1e-300):
                yield {entry.name: size * np.array(shape)}


@pytest.mark.parametrize(
    ("method", "reference"), [("lqr", "twist"), ("tvlqr", "hold"), ("mpc", "figure_eight")]
)
def test_extreme_settings_are_refused_or_give_finite_wrenches(method, reference):
    state = State(se3.exp((1.0, 0.0, 0.5, 1.0, 2.0, 0.0)), (0.1,) * 6)
    usual = {"method": method, "reference_type": reference, "horizon": 3, "gravity": 9.81}
    usual |= {"exploration_stddev": 5.0, "disturbance_enabled": True}
    flown = 0
    for change in extremes(ControllerSettings):
        controller = make_controller(**usual)
        controller.step(0.0, state)
        try:
            controller.configure(replace(controller.settings, **change))
        except (InvalidValueError, DesignError):
            continue
        flown += 1
        assert np.isfinite([controller.step(time, state) for time in (0.02, 0.04)]).all(), change
    assert flown > 30


def test_an_extreme_simulator_is_refused_or_reports_finite_states():
    flown = 0
    for change in extremes(SimulatorSettings):
        try:
            with np.errstate(all="ignore"):
                simulator = make_simulator(**change)
                simulator.command(np.arange(6.0))
                simulator.advance()
        except InvalidValueError:
            continue
        flown += 1
        assert np.isfinite([*sum(simulator.measure().pose, ()), *simulator.state.twist]).all()
    assert flown > 20
