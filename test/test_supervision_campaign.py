"""A short run of the campaign in benchmarks/faults.py."""

import numpy as np
import pytest
from copies import copied
from guarded_flights import KINDS, Course, Episode, drawn_rig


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
