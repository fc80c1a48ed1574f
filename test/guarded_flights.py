"""Flights of the guarded controller through faults of odometry, without ROS."""

from math import dist
from pathlib import Path
from typing import NamedTuple

import numpy as np
from copies import copied
from odometry_faults import FAULTS, vector
from random_vehicles import draw
from scipy.spatial import cKDTree

from lie_adaptive_control import GuardedController, Pose, Simulator, SimulatorSettings, State
from lie_adaptive_control.geometry import se3
from lie_adaptive_control.logs import vehicle_file

MOTIONS = ("hover", "goal", "eight")
MULTIROTOR = vehicle_file.read(Path(__file__).parents[1] / "config/multirotor.yaml", "controller")


class Kind(NamedTuple):
    """The rate, Hz; the seconds of exploration, and at most after a fault; the hardest shove."""

    rate: float
    learning: float
    aftermath: float
    shove: float


KINDS = {
    "hexarotor": Kind(100.0, 10.0, 3.0, 2.0),
    "rov": Kind(30.0, 25.0, 4.0, 1.0),
    "free_flyer": Kind(30.0, 30.0, 6.0, 0.3),
    "multirotor": Kind(100.0, 5.0, 3.0, 2.0),
}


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


def drawn_rig(kind, seed, **changes):
    """A random vehicle on `auto`, or a heavier body than multirotor.yaml has, off the origin."""
    if kind == "multirotor":
        rng, stddev = np.random.default_rng(seed), [0.15, 0.15, 0.15, 1.5, 1.5, 2.0]
        guess = {**MULTIROTOR, "exploration_stddev": stddev}
        true = {name: guess[name] for name in ("gravity", "wrench_limits")}
        true |= {
            name: np.multiply(guess[name], rng.uniform(0.7, 1.4)) for name in ("mass", "inertia")
        }
        if seed % 3:  # The others have a simulator's exact sensors.
            true |= {"noise_pose": 5e-4, "noise_twist": 5e-3, "delay": 0.01}
    else:
        true, guess = draw(kind, seed)
        guess = {**guess, "tuning": "auto"}
    period = {"period": 1.0 / KINDS[kind].rate}
    place = {"initial_position": (3.0, -2.0, 1.5), "initial_rotation": (0.0, 0.0, 1.2)}
    return Rig({**true, **place, **period, **changes}, {**guess, **period}, seed)


class Course:
    """A vehicle that has learnt itself, ready for episodes in each of the `MOTIONS`."""

    def __init__(self, kind, seed, rig=None):
        self.kind = KINDS[kind]
        rig = rig or drawn_rig(kind, seed).fly(self.kind.learning)
        rig.controller.configure(exploration_stddev=0.0)
        self._rig, self._starts = rig.fly(self.kind.aftermath).forget(), {}

    def start(self, motion, learning):
        """A copy that has been in this motion for a while, and its path if nothing goes wrong."""
        if motion not in self._starts:
            rig = copied(self._rig)
            _set_off(rig, motion, slow=self.kind is KINDS["free_flyer"])
            blind = copied(rig.fly(1.0).forget())
            blind.controller.configure(learning=False)
            ahead = copied(blind).fly(8.0 + self.kind.aftermath)
            self._starts[motion] = blind, rig, [rig.position, *ahead.positions]
        *rigs, path = self._starts[motion]
        return copied(rigs[learning]), path


class Episode(NamedTuple):
    """Faults as `(name, start, length)` and shoves as `(time, twist)`, in s from its start."""

    seed: int
    motion: str
    faults: list
    shoves: list

    @classmethod
    def drawn(cls, kind, seed):
        """One to three faults of up to 2 s, which may overlap. A third have a shove too."""
        rng, faults, start = np.random.default_rng([seed, 3]), [], 0.3
        for _ in range(rng.integers(1, 4)):
            length = np.exp(rng.uniform(np.log(0.01), np.log(2.0)))
            faults.append((str(rng.choice(list(FAULTS))), start, length))
            start += length * rng.choice([0.5, 1.0, 1.0]) + rng.choice([0.0, rng.uniform(0, 0.7)])
        hardest = kind.shove
        twist = [*vector(rng, 0.03 * hardest, 0.5 * hardest), *vector(rng, 0.1 * hardest, hardest)]
        shoves = [(rng.uniform(0.0, start + 0.3), twist)] if rng.random() < 1 / 3 else []
        return cls(seed, MOTIONS[rng.integers(3)], faults, shoves)

    def flown(self, course, learning=False, silent=False):
        """How far it strays, whether it took a wrong estimate, and the rig at the end."""
        (rig, path), rng = (
            course.start(self.motion, learning),
            np.random.default_rng([self.seed, 4]),
        )
        controller, plant = rig.controller, rig.plant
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

        rig.report, shoves, wrong, body = report, list(self.shoves), False, known
        upset = last = max([end for _, end, _ in spans] + [time for time, _ in shoves])
        # It ends once the vehicle has been back on track for a while; an estimate takes longer.
        calm = 1.5 if learning else 0.3
        while (time := plant.time - begun) < min(last + course.kind.aftermath, upset + calm):
            if shoves and time >= shoves[0][0]:
                rig.shove(shoves.pop(0)[1])
            rig.step()
            if time > last and not _is_on_track(rig):
                upset = time
            if controller.body is not body:
                body = controller.body
                wrong |= is_wrong(body, plant.vehicle, known)
        return stray(rig.positions, path), wrong, rig

    def excess(self, course, learning=False, bound=0.3):
        """How much further than under silence it strays, or its whole stray if that is within
        `bound`; and whether it took a wrong estimate.
        """
        strayed, wrong, _ = self.flown(course, learning)
        if strayed > bound:
            strayed -= self.flown(course, learning, silent=True)[0]
        return strayed, wrong


def _is_on_track(rig):
    wanted, (pose, twist) = rig.controller.wanted, rig.plant.state
    if rig.modes[-1] != "tracking" or wanted is None:
        return False
    return max(dist(pose.position, wanted.pose.position), dist(twist, wanted.twist)) < 0.06


def _set_off(rig, motion, slow):
    if motion == "goal":
        way = se3.exp((0.0, 0.0, 0.8, 2.0, 1.0, 0.6))
        rig.controller.go_to(Pose(*se3.compose(rig.controller.wanted.pose, way)))
    elif motion == "eight":
        shape = {"size": 0.5 if slow else 1.0, "lap_time": 40.0 if slow else 14.0, "tilt": 0.08}
        shape = {f"reference_{name}": value for name, value in shape.items()}
        rig.controller.configure(reference_type="figure_eight", **shape)
