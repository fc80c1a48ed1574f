"""Flights of the guarded controller through faults of odometry, without ROS."""

from typing import NamedTuple

import numpy as np
from odometry_faults import FAULTS, vector
from random_vehicles import draw
from scipy.spatial import cKDTree

from lie_adaptive_control import Pose, Simulator, SimulatorSettings, State
from lie_adaptive_control.geometry import se3, so3
from lie_adaptive_control.supervision.guarded import GuardedController

MOTIONS = ("hover", "goal", "eight")
# The seconds of exploration before the faults, the seconds after the last, and the hardest shove
# in m/s and rad/s.
LEARNING = {"hexarotor": 12.0, "rov": 20.0, "free_flyer": 30.0}
AFTERMATH = {"hexarotor": 2.0, "rov": 3.0, "free_flyer": 5.0}
SHOVE = {"hexarotor": 2.0, "rov": 1.0, "free_flyer": 0.3}


def unchanged(state):
    return state


class Rig:
    """A simulator under the guarded controller. `report` turns a measured state into odometry."""

    def __init__(self, true, parameters, seed=0, plant=Simulator):
        self.plant = plant(SimulatorSettings(**true), np.random.default_rng([seed, 1]))
        self.controller = GuardedController(np.random.default_rng([seed, 2]), **parameters)
        self.report = unchanged
        self.positions, self.wrenches, self.modes, self.faults = [], [], [], {}

    @property
    def position(self):
        return np.array(self.plant.state.pose.position)

    def step(self):
        plant, controller = self.plant, self.controller
        wrench = controller.step(plant.time, self.report(plant.measure()))
        if wrench is not None:
            self.wrenches.append(wrench)
            thrusts = controller.thrusts
            plant.command(wrench) if thrusts is None else plant.command_thrusts(thrusts)
        plant.advance()
        self.positions.append(plant.state.pose.position)
        self.modes.append(controller.mode)
        self.faults |= controller.faults

    def fly(self, seconds, report=None):
        """With `report` for this while only. At least one step."""
        usual, self.report = self.report, report or self.report
        for _ in range(max(round(seconds / self.plant.settings.period), 1)):
            self.step()
        self.report = usual
        return self

    def shove(self, twist):
        pose, before = self.plant.state
        self.plant.state = State(pose, tuple(np.add(before, twist).tolist()))

    def forget(self):
        self.positions, self.wrenches, self.modes, self.faults = [], [], [], {}
        return self


def stray(positions, path):
    """The largest distance from the points of `path`."""
    return cKDTree(np.unique(path, axis=0)).query(positions)[0].max()


def is_wrong(found, true, guess):
    """Whether an estimate's mass or inertia is over 20 % off, and further than the guess was."""
    # The gains average 1 in an estimate, and the body is scaled along.
    scale = true.gains.mean()

    def errors(body):
        ours, theirs = np.diag(body.generalized_inertia), np.diag(true.generalized_inertia) / scale
        return np.abs(np.log(ours / theirs))

    return bool((errors(found) > np.maximum(0.2, errors(guess) + 0.1)).any())


def learnt(kind, seed, seconds=None):
    """A random vehicle on `auto`, away from the origin, that has explored for a while."""
    true, guess = draw(kind, seed)
    place = {"initial_position": (3.0, -2.0, 1.5), "initial_rotation": (0.0, 0.0, 1.2)}
    rig = Rig({**true, **place}, {**guess, "tuning": "auto", "period": true["period"]}, seed)
    rig.kind = kind
    rig.fly(LEARNING[kind] if seconds is None else seconds)
    rig.controller.configure(exploration_stddev=0.0)
    return rig.fly(AFTERMATH[kind] + 1.0)


class Episode(NamedTuple):
    """Faults as `(name, start, length)` and shoves as `(time, twist)`, in s from its start."""

    seed: int
    motion: str
    faults: list
    shoves: list

    @classmethod
    def drawn(cls, kind, seed):
        """One to three faults of up to 2 s, which may overlap. A third have a shove too."""
        rng, faults, start = np.random.default_rng([seed, 3]), [], 1.0
        for _ in range(rng.integers(1, 4)):
            length = np.exp(rng.uniform(np.log(0.01), np.log(2.0)))
            faults.append((str(rng.choice(list(FAULTS))), start, length))
            start += length * rng.choice([0.5, 1.0, 1.0]) + rng.choice([0.0, rng.uniform(0, 0.7)])
        hardest = SHOVE[kind]
        twist = [*vector(rng, 0.03 * hardest, 0.5 * hardest), *vector(rng, 0.1 * hardest, hardest)]
        shoves = [(rng.uniform(0.5, start + 0.5), twist)] if rng.random() < 1 / 3 else []
        return cls(seed, MOTIONS[rng.integers(3)], faults, shoves)

    def flown(self, rig, silent=False, seconds=None):
        """The true positions, and whether a wrong estimate was taken."""
        controller, plant, rng = rig.controller, rig.plant, np.random.default_rng([self.seed, 4])
        begun, period, known = plant.time, plant.settings.period, controller.body
        spans = [
            (start, start + max(length, period), FAULTS["silence" if silent else name](rng, period))
            for name, start, length in self.faults
        ]

        def report(state):
            for start, end, fault in spans:
                if state is not None and start <= plant.time - begun < end:
                    state = fault(state)
            return state

        _set_off(rig, self.motion)
        rig.forget().report, shoves, wrong, body = report, list(self.shoves), False, known
        seconds = seconds or max(end for _, end, _ in spans) + AFTERMATH[rig.kind]
        while plant.time - begun < seconds:
            if shoves and plant.time - begun >= shoves[0][0]:
                rig.shove(shoves.pop(0)[1])
            rig.step()
            if controller.body is not body:
                body = controller.body
                wrong |= is_wrong(body, plant.vehicle, known)
        return np.array(rig.positions), wrong


def _set_off(rig, motion):
    slow = rig.kind == "free_flyer"
    if motion == "goal":
        way = se3.exp((0.0, 0.0, 0.8, 2.0, 1.0, 0.6))
        rig.controller.go_to(Pose(*se3.compose(rig.controller.wanted.pose, way)))
    elif motion == "eight":
        shape = {"size": 0.5 if slow else 1.0, "lap_time": 40.0 if slow else 14.0, "tilt": 0.08}
        shape = {f"reference_{name}": value for name, value in shape.items()}
        rig.controller.configure(reference_type="figure_eight", **shape)


def clean_path(rig, motion):
    """Where the vehicle goes without faults, for longer than any episode."""
    return Episode(0, motion, [], []).flown(rig, seconds=9.0 + AFTERMATH[rig.kind])[0]


def yawed(angle):
    return so3.exp((0.0, 0.0, angle))
