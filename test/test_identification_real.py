"""Real Crazyflie flights, which are not ours to ship."""

from dataclasses import replace
from functools import cache

import identification_flights as flights
import pytest
from identification_flights import CRAZYFLIE, PUBLISHED_MASSES, REAL_FLIGHTS

from lie_adaptive_control.identification import Identifier, IdentifierSettings, fit_flight
from lie_adaptive_control.logs import read_log
from lie_adaptive_control.model.body import PAPER_BODY, PARAMETER_NAMES
from lie_adaptive_control.settings import body_fields

pytestmark = pytest.mark.skipif(not REAL_FLIGHTS.is_dir(), reason=f"{REAL_FLIGHTS} is absent")
priors = pytest.mark.parametrize(
    "prior", [None, CRAZYFLIE, PAPER_BODY], ids=["none", "near", "far"]
)
DEAD_SENSOR = "brushed_dead_rotor_sensor"


@cache
def flight(name):
    return read_log(REAL_FLIGHTS / f"{name}.csv").flight


@priors
@pytest.mark.parametrize("name", PUBLISHED_MASSES)
def test_good_flights_give_the_mass(name, prior):
    estimate = fit_flight(flight(name), prior, 9.81)
    assert estimate.body.mass == pytest.approx(PUBLISHED_MASSES[name], rel=0.06)
    assert not estimate.misfit and "mass" not in estimate.unidentified
    # The torques come from rotor speeds, and leave much of the rotation unexplained.
    assert estimate.uncertainty[2] > 0.1
    assert (flights.deviations(estimate, CRAZYFLIE)[[4, 7, 9]] < 3.0).all()


@pytest.mark.parametrize("name", PUBLISHED_MASSES)
def test_poses_alone_give_the_mass(name):
    estimate = fit_flight(replace(flight(name), twists=None), None, 9.81)
    assert estimate.body.mass == pytest.approx(PUBLISHED_MASSES[name], rel=0.06)


@priors
def test_the_dead_sensor_is_a_misfit(prior):
    estimate = fit_flight(flight(DEAD_SENSOR), prior, 9.81)
    assert estimate.misfit and estimate.unidentified == list(PARAMETER_NAMES)
    assert prior or estimate.body.mass == pytest.approx(0.03, rel=0.5)


@pytest.mark.parametrize("name", PUBLISHED_MASSES)
def test_live_the_mass_is_published_and_the_inertia_is_not(name):
    identifier = Identifier(IdentifierSettings(**body_fields(CRAZYFLIE), gravity=9.81))
    published = flights.replay(identifier, flight(name))
    assert published[-1].mass == pytest.approx(PUBLISHED_MASSES[name], rel=0.06)
    assert all(body.inertia.tolist() == CRAZYFLIE.inertia.tolist() for body in published)
    assert identifier.changes == 0 and identifier.twist_fault == ("", "")
