"""The ground and walls: nothing is learnt from them, and nothing winds up."""

import numpy as np
import pytest
from guarded_flights import Rig
from random_vehicles import draw
from surfaces import bounded
from test_supervision_rows import BODY, FILE, NOISES

from lie_adaptive_control import Pose

FLOOR = bounded((0.0, 0.0, 1.0), (0.0, 0.0, 0.0))
WALL = bounded((-1.0, 0.0, 0.0), (0.4, 0.0, 0.0), grips=False)
EXPLORING = {**FILE, "exploration_stddev": [0.15, 0.15, 0.15, 1.5, 1.5, 2.0], "period": 0.02}


def disturbance(rig):
    return np.abs(rig.controller._supervisor.controller.disturbance[3:]).max()


@pytest.mark.parametrize("noise", NOISES)
def test_a_landing_is_no_lighter_body_and_the_take_off_does_not_overshoot(noise):
    true = {**BODY, **NOISES[noise], "period": 0.02, "initial_position": (0.0, 0.0, 0.4)}
    rig = Rig(true, EXPLORING, plant=FLOOR).fly(4.0)
    rig.controller.go_to(Pose((0.0, 0.0, -0.3)))
    for _ in range(10):
        assert rig.fly(0.5).controller.body.mass == pytest.approx(2.5, rel=0.01)
    assert rig.faults.keys() == {"contact"} and disturbance(rig) < 0.3
    rig.controller.go_to(Pose((0.0, 0.0, 0.5)))
    assert np.max(rig.forget().fly(3.0).positions, axis=0)[2] == pytest.approx(0.5, abs=0.1)


def test_exploring_on_the_ground_teaches_nothing_and_the_flight_after_it_does():
    rig = Rig({**BODY, **NOISES["noisy"], "period": 0.02, "mass": 3.2}, EXPLORING, plant=FLOOR)
    assert rig.fly(4.0).controller.body.mass == 2.5
    assert "contact" in rig.faults and disturbance(rig) < 0.3
    rig.controller.go_to(Pose((0.0, 0.0, 0.5)))
    assert rig.fly(6.0).controller.body.mass == pytest.approx(3.2, rel=0.01)
    assert np.max(rig.positions, axis=0)[2] < 0.7


def test_a_wall_winds_nothing_up_on_auto():
    true, guess = draw("free_flyer", 1)
    quiet = {"tuning": "auto", "period": 0.05, "exploration_stddev": 0.0, "learning": False}
    rig = Rig({**true, "period": 0.05}, {**guess, **quiet}, plant=WALL)
    rig.controller.set_body(rig.plant.vehicle)
    rig.fly(1.0).controller.go_to(Pose((0.6, 0.0, 0.0)))
    assert "contact" in rig.fly(12.0).faults and disturbance(rig) < 0.1
    rig.controller.go_to(Pose())
    assert np.abs(rig.fly(10.0).position).max() < 0.02


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_drag_that_the_guess_lacks_is_no_wall(seed):
    true, guess = draw("rov", seed)
    rig = Rig(true, {**guess, "tuning": "auto", "learning": False}, seed)
    assert "contact" not in rig.fly(3.0).faults
