"""Flights for the identifier's tests and benchmark, on MuJoCo unless another plant is given."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lie_adaptive_control.control import Controller, ControllerSettings
from lie_adaptive_control.geometry import State, so3
from lie_adaptive_control.identification import Identifier, IdentifierSettings
from lie_adaptive_control.model import Body, Flight
from lie_adaptive_control.model.body import PAPER_BODY
from lie_adaptive_control.settings import body_fields
from lie_adaptive_control.simulation import Simulator, SimulatorSettings
from lie_adaptive_control.simulation.loop import as_flight, closed_loop

NOMINAL = Body(3.0, 1.5 * PAPER_BODY.inertia)
NOISE = {"noise_pose": 1e-3, "noise_twist": 1e-2}
GRAVITY = {**NOISE, "gravity": 9.81}
# Half as much mass again, which moves the centre of mass by 5 cm.
PAYLOAD = {"payload_mass": 1.0, "payload_position": (0.1, 0.1, 0.05)}
AT_REST = {"reference_type": "hold", "exploration_stddev": 0.0}
NO_ROTATION = {"reference_angular_velocity": (0, 0, 0), "exploration_stddev": (0, 0, 0, 5, 5, 5)}

REAL_FLIGHTS = Path(__file__).resolve().parents[2] / "shared" / "data" / "flights"
PUBLISHED_MASSES = {"brushless_figure_eight": 0.037, "brushed_yaw_spin": 0.0347}
CRAZYFLIE = Body(0.03, (16.6e-6, 0, 0, 16.7e-6, 0, 29.3e-6))

# Each with its period, and its angular and linear accelerations beside those of the paper's body.
VEHICLES = {
    "35 g": (Body(0.035, (17e-6, 1e-6, 0, 18e-6, 0, 29e-6), (1e-3, 0, -2e-3)), 0.01, 6.0, 1.0),
    "10 kg": (Body(10.0, (0.15, 0.01, 0, 0.14, 0, 0.17), (0.01, 0, 0)), 0.02, 0.5, 0.3),
    "500 kg": (Body(500.0, (90, 5, 8, 260, 3, 280), (0.1, 0, -0.05)), 0.05, 0.2, 0.2),
}


def mujoco_simulator():
    from mujoco_plant import MujocoSimulator

    return MujocoSimulator


def with_jitter(base):
    """A simulator as on the wall clock: commands take 1 to 5 ms, and 1 % a period more."""

    class Jittery(base):
        def command(self, wrench):
            self.settings = replace(
                self.settings, delay=self._rng.uniform(0.001, 0.005), late_probability=0.01
            )
            return super().command(wrench)

    return Jittery


def with_slow_noise(base):
    """A simulator whose twist errors last for some ten samples, like those of a state estimator."""

    class Filtered(base):
        error = np.zeros(6)

        def measure(self):
            self.error = 0.9 * self.error + 0.0044 * self._rng.standard_normal(6)
            pose, twist = super().measure()
            return State(pose, tuple((twist + self.error).tolist()))

    return Filtered


class Run:
    """A closed loop. `world`, `control` and `identify` are settings; no `identify`, no adapting."""

    def __init__(self, seed, world=(), control=(), identify=None, plant=None, nominal=NOMINAL):
        rng = np.random.default_rng(seed)
        settings = SimulatorSettings(**dict(world))
        self.simulator = (plant or mujoco_simulator())(settings, rng)
        shared = {**body_fields(nominal), "gravity": settings.gravity}
        control = {**shared, "period": settings.period, **dict(control)}
        self.controller = Controller(ControllerSettings(**control), rng)
        self.identifier = None
        if identify is not None:
            self.identifier = Identifier(IdentifierSettings(**{**shared, **identify}))

    def steps(self, seconds):
        count = round(seconds / self.simulator.settings.period)
        return closed_loop(self.simulator, self.controller, count, self.identifier)

    def fly(self, seconds):
        return as_flight(list(self.steps(seconds)))

    def change(self, **world):
        self.simulator.configure(replace(self.simulator.settings, **world))

    def errors(self):
        """Those of the published body."""
        return errors(self.identifier.body, self.simulator.body)


def vehicle_run(name, seed, identify=None, plant=None):
    """A vehicle under gravity, whose nominal body is 50 % off. Only the controller is retuned."""
    body, period, angular, linear = VEHICLES[name]
    size = body.generalized_inertia.diagonal() / PAPER_BODY.generalized_inertia.diagonal()
    control = {
        "exploration_stddev": 5.0 * size * np.repeat([angular, linear], 3),
        "input_weights": (size * 0.02 / max(period, 0.02)) ** -2.0,
    }
    world = {**GRAVITY, **body_fields(body), "period": period}
    return Run(seed, world, control, identify, plant, Body(1.5 * body.mass, 1.5 * body.inertia))


def errors(body, true=PAPER_BODY):
    """The relative errors of the inertia, in the Frobenius norm, and of the mass."""
    gap = np.linalg.norm(body.inertia_matrix - true.inertia_matrix)
    return np.array([gap / np.linalg.norm(true.inertia_matrix), abs(body.mass / true.mass - 1.0)])


def deviations(estimate, true=PAPER_BODY):
    """Each parameter's error in its own standard deviations."""
    return np.abs(estimate.body.parameters - true.parameters) / estimate.stddev


def thinned(flight, kept):
    """The flight with all its wrenches, and the states `kept` only."""
    states = (flight.times, flight.positions, flight.quaternions_xyzw, flight.twists)
    return Flight(*(each[kept] for each in states), flight.wrench_times, flight.wrenches)


def in_world_frame(flight):
    """The flight with its linear twist in the wrong frame."""
    linear = np.transpose(so3.rotate(flight.quaternions_xyzw.T, flight.twists[:, 3:].T))
    return replace(flight, twists=np.hstack([flight.twists[:, :3], linear]))


def states(flight):
    rows = zip(flight.positions.tolist(), flight.quaternions_xyzw.tolist(), flight.twists.tolist())
    return [State((position, quaternion), twist) for position, quaternion, twist in rows]


def replay(identifier, flight, offset=0.0):
    """Feed a flight with one wrench for each state. Returns the bodies that were published."""
    published = []
    for time, state, wrench in zip(
        (flight.times + offset).tolist(), states(flight), flight.wrenches
    ):
        identifier.add_state(time, state)
        identifier.add_wrench(time, wrench)
        published.append(identifier.update())
    return [body for body in published if body is not None]


def own_plant_run(seed, *arguments, **keywords):
    """A run that does not need MuJoCo."""
    return Run(seed, *arguments, plant=Simulator, **keywords)
