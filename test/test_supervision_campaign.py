"""A short run of the campaign in benchmarks/faults.py."""

import numpy as np
import pytest
from copies import copied
from guarded_flights import KINDS, Course, Episode, drawn_rig

from lie_adaptive_control.supervision.doubt import Doubt


def known(kind, seed):
    """To save the time of exploring, it is given the true model."""
    rig = drawn_rig(kind, seed)
    rig.controller.configure(learning=False, exploration_stddev=0.0)
    rig.controller.set_body(rig.plant.vehicle)
    return rig


@pytest.mark.parametrize("kind", ["hexarotor", "rov", "free_flyer"])
def test_no_episode_strays_much_further_than_under_silence(kind):
    course = Course(kind, 1, known(kind, 1))
    for seed in range(6):
        assert Episode.drawn(KINDS[kind], seed).excess(course)[0] < 0.3


def test_faults_teach_the_identifier_nothing_and_a_copy_flies_as_its_original():
    rig = drawn_rig("multirotor", 1).fly(3.0)
    assert np.array_equal(copied(rig).fly(0.2).position, rig.fly(0.2).position)
    faults = [("twist offset", 0.3, 0.4), ("flipped", 0.8, 0.2), ("frozen", 1.2, 0.3)]
    strayed, wrong, rig = Episode(0, "hover", faults, []).flown(Course("multirotor", 1, rig), True)
    assert 0.0 < strayed < 0.1 and not wrong
    assert rig.controller.body.mass == pytest.approx(rig.plant.body.mass, rel=0.01)


def test_a_pose_that_returns_far_from_the_prediction_is_trusted_from_then_on():
    course = Course("hexarotor", 1, known("hexarotor", 1))
    faults = [("frozen pose", 0.3, 0.82), ("differenced offset", 0.71, 0.64)]
    episode = Episode(200110, "goal", faults, [(0.37, [0.03, -0.03, -0.07, 0.2, -0.62, 0.14])])
    strayed, _, rig = episode.flown(course)
    assert strayed < 1.0 and "coasting" not in rig.modes[145:]


def test_the_last_pose_of_a_fault_gives_a_body_at_rest_no_speed():
    doubt, last_of_fault = Doubt(0.0), np.zeros((4, 6))
    last_of_fault[0, 3] = 0.04
    for travels in (last_of_fault, *np.zeros((4, 4, 6))):
        doubt.add(1 / 30, travels)
    evidence = doubt.evidence(np.full(2, 0.005))
    assert evidence.against_twists[1] and not evidence.rate.any()
