"""Flights on `tuning: auto`. Tests fly a few of them, benchmarks/autopilot.py many."""

from dataclasses import replace
from math import dist, hypot

import numpy as np
from random_vehicles import draw

from lie_adaptive_control.control import Controller, ControllerSettings
from lie_adaptive_control.geometry import Pose, se3, so3
from lie_adaptive_control.identification import Identifier, IdentifierSettings
from lie_adaptive_control.model import Vehicle
from lie_adaptive_control.reference import FigureEight
from lie_adaptive_control.simulation import Simulator, SimulatorSettings

AUTO = {"tuning": "auto", "reference_type": "hold"}
#: By when exploration has to be over, s.
LONGEST = {"rov": 60.0, "free_flyer": 120.0, "hexarotor": 40.0}


class Trip:
    """The loop of docs/python.md. It keeps the true errors, and checks every thrust's bounds."""

    def __init__(self, true, guess, seed=0, learn=False, **settings):
        rng = np.random.default_rng([seed, 3])
        self.simulator = Simulator(SimulatorSettings(**true), rng)
        self.controller = Controller(ControllerSettings(**{**guess, **AUTO, **settings}), rng)
        self.identifier = Identifier(IdentifierSettings(**guess)) if learn else None

    @classmethod
    def of(cls, kind, seed, learn=False, world=None, **settings):
        true, guess = draw(kind, seed)
        return cls({**true, **(world or {})}, guess, seed, learn, **settings)

    def fly(self, seconds, until=lambda: False):
        """A row for each step: the time, and the true errors in attitude and position."""
        simulator, controller, identifier = self.simulator, self.controller, self.identifier
        thrusters, rows = controller.settings.vehicle.thrusters, []
        for _ in range(round(seconds / simulator.settings.period)):
            time, state = simulator.time, simulator.measure()
            if state is not None:
                wrench = controller.step(time, state)
                sent = wrench if controller.thrusts is None else controller.thrusts
                assert (thrusters.min <= sent).all() and (sent <= thrusters.max).all()
                simulator.command_thrusts(sent)
                wanted, pose = controller.wanted.pose, simulator.state.pose
                turn = hypot(*so3.log(se3.between(wanted, pose)[1]))
                rows.append((time, turn, dist(wanted.position, pose.position)))
                if identifier:
                    self._learn(time, state, sent)
            simulator.advance()
            if until():
                break
        return np.array(rows)

    def _learn(self, time, state, sent):
        identifier, controller = self.identifier, self.controller
        identifier.add_state(time, state)
        add = identifier.add_wrench if controller.thrusts is None else identifier.add_thrusts
        add(time, sent)
        if body := identifier.update():
            controller.set_body(body)
        controller.excitation_needed = identifier.excitation_needed

    def know_the_truth(self):
        """Give the controller the true model, as an estimate that leaves no doubt."""
        true = self.simulator.vehicle
        stddev = {"generalized_inertia": np.zeros((6, 6)), "lateness": np.zeros(1)}
        known = Vehicle(true, true.gravity, true.medium, true.thrusters, true.values, stddev)
        self.controller.set_body(known)
        self.controller.excitation_needed, self.identifier = False, None
        return self

    def change_world(self, **settings):
        self.simulator.configure(replace(self.simulator.settings, **settings))

    def explore(self, longest, each_step=lambda: None):
        """Fly until the exploration has faded out."""

        def is_over():
            each_step()
            return not (self.identifier.excitation_needed or self.controller.exploration_level)

        return self.fly(longest, is_over)

    def names_backwards(self, index):
        """Whether that thruster, from 0, and no other is said to be wired backwards."""
        return f"backwards: thruster {index + 1}." in self.controller.warnings.get("wiring", "")

    def start_eight(self):
        """Join a figure eight that uses half of the spare thrust. Returns its lap time."""
        size, lap, tilt = half_thrust_eight(self.simulator.vehicle)
        controller = self.controller
        shape = {"reference_size": size, "reference_lap_time": lap, "reference_tilt": tilt}
        controller.configure(replace(controller.settings, reference_type="figure_eight", **shape))
        self.fly(10 * lap, lambda: isinstance(controller.guidance.reference, FigureEight))
        self.fly(min(0.3 * lap, 3.0))
        return lap

    def eight(self, laps=1.0):
        """The RMS position error on that figure eight."""
        return rms(self.fly(laps * self.start_eight()))[1]

    def lose_thruster(self, index, left=0.0, seconds=12.0):
        """How long it takes until that thruster, and no other, is named; and the rows flown."""
        gains, start, named = self.simulator.vehicle.gains.copy(), self.simulator.time, []
        gains[index] *= left
        self.change_world(thrusters_gains=gains)
        rows = self.fly(seconds, lambda: named.append(list(self.identifier.thruster_faults)))
        wrong = [time for time, each in zip(rows[:, 0], named) if each != [index]]
        return (max(wrong, default=start) - start if named[-1] == [index] else np.inf), rows


def rms(rows):
    return np.sqrt((rows[:, 1:] ** 2).mean(axis=0))


def half_thrust_eight(vehicle, size=1.0):
    """Size, lap time and tilt at which the busiest thruster uses half of what a hover leaves it.

    Where holding the default tilt would take more than half of that, the tilt is less.
    """
    thrusters, inverse = vehicle.thrusters, np.linalg.pinv(vehicle.mixer)
    rest = inverse @ vehicle.needed(np.zeros(6), np.zeros(6), so3.IDENTITY)
    rest += (
        (np.eye(thrusters.count) - inverse @ vehicle.mixer) @ (thrusters.min + thrusters.max) / 2
    )

    def used(lap, tilt):
        eight = FigureEight(size, lap, tilt, Pose(), 0.0)
        times = np.linspace(0.0, lap, 40)
        twists = np.array([eight.state(time).twist for time in times])
        attitudes = np.array([eight.state(time).pose[1] for time in times])
        needed = vehicle.needed(twists, np.array([eight.acceleration(t) for t in times]), attitudes)
        extra = (needed + vehicle.passive(se3.AT_REST, so3.IDENTITY)) @ inverse.T
        return np.maximum(extra / (thrusters.max - rest), extra / (thrusters.min - rest)).max()

    tilt = 0.3 * min(1.0, 0.25 / max(used(1e3, 0.3), 1e-9))
    fast, slow = 1.0, 200.0
    for _ in range(10):
        lap = (fast * slow) ** 0.5
        fast, slow = (lap, slow) if used(lap, tilt) > 0.5 else (fast, lap)
    return size, lap, tilt


def sensor_error(simulator):
    """The norm of the position's error, as a standard deviation."""
    return 3**0.5 * np.ravel(simulator.settings.noise_pose)[-1]


def wrench_body(seed):
    """30 g to 1,000 kg at 5 to 500 Hz, up to two periods late; the guess is off by up to two.

    Half have gravity, and half have limits. The guess does not know the period.
    """
    rng = np.random.default_rng([seed, 5])
    mass, rate = np.exp(rng.uniform(np.log([0.03, 5.0]), np.log([1000.0, 500.0])))
    radius = 0.1 * mass ** (1 / 3) * rng.uniform(0.7, 1.4)
    inertia = mass * radius**2 * np.diag(rng.uniform(0.7, 1.3, 3))
    known = {"gravity": 9.81 * rng.integers(2)}
    if rng.integers(2):
        force = mass * (2.2 * known["gravity"] + rng.uniform(0.5, 5.0))
        known["wrench_limits"] = (force * radius,) * 3 + (force,) * 3
    true = {"mass": mass, "inertia": inertia, "period": 1.0 / rate}
    true |= {"delay": min(rng.uniform(0.0, 2.4), 2.0) / rate, "command_timeout": 5.0}
    true |= {"noise_pose": 1e-3 * rng.uniform(), "noise_twist": 1e-2 * rng.uniform()}
    wrong = 2.0 ** np.clip(rng.uniform(-1.3, 1.3, 2), -1.0, 1.0)
    return {**known, **true}, {**known, "mass": mass * wrong[0], "inertia": inertia * wrong[1]}


def stranger(kind, seed):
    """A vehicle of `draw` at another size, with other thrusters, in a current or a wind.

    The owner gives the thrusters and a mass that is off by up to two, and no inertia.
    """
    true, guess = draw(kind, seed)
    rng = np.random.default_rng([seed, 11])
    length = np.exp(rng.uniform(np.log(0.6), np.log(2.2)))
    positions, directions = (
        np.reshape(true[f"thrusters_{name}"], (-1, 3)) for name in ("positions", "directions")
    )
    if kind == "hexarotor":
        count, tilt = rng.choice([6, 8]), rng.uniform(0.4, 0.7)
        angles, signs = 2.0 * np.pi * (np.arange(count) + 0.5) / count, np.resize([1, -1], count)
        positions = 0.3 * np.column_stack([np.cos(angles), np.sin(angles), 0.0 * angles])
        directions = np.sin(tilt) / 0.3 * signs[:, None] * np.cross((0, 0, 1), positions)
        directions[:, 2] = np.cos(tilt)
        hover = 9.81 * true["mass"] / count / np.cos(tilt)
        true |= {"thrusters_min": 0.1 * hover, "thrusters_max": 2.5 * hover}
        true["thrusters_torque_ratios"] = 0.016 * length * signs
    elif rng.integers(2):
        kept = [0, 1, 2, 4, 5, 6] if kind == "rov" else [0, 1, 4, 5, 8, 9]
        positions, directions = positions[kept], directions[kept]
        true["thrusters_min"] = true["thrusters_min"] or -true["thrusters_max"]
    positions = length * (positions + rng.normal(0.0, 0.005, positions.shape))
    true |= {"thrusters_positions": positions.ravel(), "thrusters_directions": directions.ravel()}
    true["thrusters_gains"] = rng.uniform(0.9, 1.1, len(positions))
    true["center_of_mass"] *= 2.0 * length * (kind != "rov") or length
    powers = {"mass": 3, "inertia": 5, "buoyancy": 3, "center_of_buoyancy": 1}
    powers |= {"added_mass": np.repeat([5, 3], 3), "drag_linear": np.repeat([4, 2], 3)}
    powers |= {"drag_quadratic": np.repeat([5, 2], 3)}
    powers |= dict.fromkeys(["thrusters_min", "thrusters_max"], 3 if kind == "hexarotor" else 2)
    true |= {name: np.multiply(true[name], length**n) for name, n in powers.items() if name in true}
    if kind != "free_flyer":
        true["disturbance_force"] = rng.normal(0.0, 0.03, 3) * true["thrusters_max"] * (1, 1, 0)
    guess = {name: true[name] for name in guess if name != "inertia"}
    return true, guess | {"mass": true["mass"] * 2.0 ** np.clip(rng.uniform(-1.3, 1.3), -1, 1)}


def backwards(kind, seed, *thrusters, learn=False):
    """A trip on which these thrusters, from 0, push the wrong way."""
    true, guess = draw(kind, seed)
    true["thrusters_gains"][list(thrusters)] *= -1.0
    return Trip(true, guess, seed, learn)
