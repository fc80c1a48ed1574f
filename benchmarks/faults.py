"""The guards without ROS: episodes of bad odometry, and hours of clean flight.

Usage: faults.py episodes [COUNT [FIRST_SEED]], or faults.py clean [HOURS [FIRST_SEED]].
"""

import common

# isort: split
import sys
from collections import Counter
from itertools import count

import numpy as np
from guarded_flights import KINDS, Course, Episode, Rig, drawn_rig

from lie_adaptive_control import Pose
from lie_adaptive_control.geometry import se3

# Each vehicle flies this many episodes, and the identifier takes part in one of this many.
PER_VEHICLE, LEARNING = 200, 5
# What only a fault of odometry, contact or a thruster should cause.
ALARMS = {"pose_jump", "twist_spike", "twist", "frozen", "attitude", "new_origin"}
ALARMS |= {"odom_timeout", "contact", "late", "clock_rate", "thruster", "wiring"}


def episodes(total: int = 5000, first: int = 100_000) -> None:
    """Each episode that fails is printed."""
    excesses, wrongs = [], 0
    for index, start in enumerate(range(first, first + total, PER_VEHICLE)):
        kind = list(KINDS)[index % len(KINDS)]
        course = Course(kind, start // PER_VEHICLE)
        for seed in range(start, min(start + PER_VEHICLE, first + total)):
            episode = Episode.drawn(course.kind, seed)
            excess, wrong = episode.excess(course, learning=not seed % LEARNING)
            excesses.append(excess)
            wrongs += wrong
            if excess > 0.3 or wrong:
                quiet = episode.flown(course, not seed % LEARNING, silent=True)[0]
                strays = f"{excess:.2f} m further than the {quiet:.2f} m of silence"
                print(kind, strays, "wrong estimate" * wrong, episode, flush=True)
        print(f"{len(excesses)} episodes so far", file=sys.stderr, flush=True)
    common.report("episodes", len(excesses))
    common.report("those over 0.3 m further than under silence", np.sum(np.array(excesses) > 0.3))
    common.report("the furthest, m", max(excesses))
    common.report("those in which a wrong estimate was published", wrongs)


def clean(hours: float = 10.0, first: int = 1000) -> None:
    """Flights of three minutes from a rough guess: goals, a figure eight and a payload."""
    seconds, alarms, doubted, states = 0.0, Counter(), 0, 0
    for seed in count(first):
        if seconds >= 3600.0 * hours:
            break
        # The fast vehicles cost three times as much, so they fly less often.
        kind = ["rov", "free_flyer", "hexarotor", "rov", "free_flyer", "multirotor"][seed % 6]
        rig = _clean_flight(kind, seed, 60.0 if KINDS[kind].rate > 50.0 else 180.0)
        seconds += rig.plant.time
        doubted, states = doubted + rig.modes.count("coasting"), states + len(rig.modes)
        for name in ALARMS & rig.faults.keys():
            alarms[name] += 1
            print(kind, seed, rig.faults[name], flush=True)
        print(f"{seconds / 3600.0:.2f} hours so far", file=sys.stderr, flush=True)
    common.report("hours", seconds / 3600.0)
    common.report("false alarms", alarms.total())
    common.report("states doubted, per million", 1e6 * doubted / states)


def _clean_flight(kind: str, seed: int, seconds: float) -> Rig:
    rng, mass = np.random.default_rng(seed), drawn_rig(kind, seed).plant.vehicle.mass
    share = rng.uniform(0.05, 0.1 if kind == "rov" else 0.2)
    payload = {"payload_mass": share * mass, "payload_position": rng.uniform(-0.03, 0.03, 3)}
    rig = drawn_rig(kind, seed, payload_time=rng.uniform(0.4, 0.7) * seconds, **payload)
    controller = rig.fly(0.3 * seconds).controller
    for _ in range(4):
        step = se3.exp((0.0, 0.0, rng.normal(), *rng.normal(0.0, 0.7, 3)))
        controller.go_to(Pose(*se3.compose(controller.wanted.pose, step)))
        rig.fly(0.1 * seconds)
    lap = 60.0 if kind == "free_flyer" else 20.0
    controller.configure(reference_type="figure_eight", reference_lap_time=lap, reference_tilt=0.08)
    return rig.fly(0.3 * seconds)


if __name__ == "__main__":
    part, *numbers = sys.argv[1:] or ["episodes"]
    if part == "clean":
        clean(*map(float, numbers[:1]), *map(int, numbers[1:]))
    else:
        episodes(*map(int, numbers))
