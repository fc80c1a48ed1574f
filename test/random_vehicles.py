"""Random vehicles of three kinds, the owner's rough guess of each, and a plain pilot."""

from typing import NamedTuple

import numpy as np

from lie_adaptive_control.geometry import State, so3
from lie_adaptive_control.model import Flight, dynamics
from lie_adaptive_control.simulation import Simulator, SimulatorSettings

KINDS = ("rov", "free_flyer", "hexarotor")
SECONDS = {"rov": 60.0, "free_flyer": 120.0, "hexarotor": 60.0}


class Drawn(NamedTuple):
    """Keywords for `SimulatorSettings`, and for the settings of controller and identifier."""

    true: dict
    guess: dict


def rov_thrusters():
    """The BlueROV2 Heavy: four level ones at 45 degrees, and four vertical ones."""
    corners = [(1, -1), (1, 1), (-1, -1), (-1, 1)]
    positions = [(0.156 * x, 0.111 * y, -0.085) for x, y in corners]
    positions += [(0.12 * x, 0.218 * y, 0.0) for x, y in corners]
    directions = [(x * 0.5**0.5, -y * 0.5**0.5, 0.0) for x, y in corners] + [(0.0, 0.0, 1.0)] * 4
    return _placed(positions, directions)


def free_flyer_thrusters():
    """Twelve one-way nozzles: along each axis, two opposed pairs that lie 0.2 m apart."""
    unit = np.eye(3)
    cases = [(i, way, side) for i in range(3) for way in (1, -1) for side in (1, -1)]
    positions = [-0.15 * way * unit[i] + 0.1 * side * unit[(i + 1) % 3] for i, way, side in cases]
    return _placed(positions, [way * unit[i] for i, way, _ in cases])


def hexarotor_thrusters(arm=0.3):
    """Six rotors, each tilted by 30 degrees about its arm, the other way from its neighbours."""
    angles, signs = np.pi / 6 + np.pi / 3 * np.arange(6), np.tile([1.0, -1.0], 3)
    positions = arm * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(6)])
    sideways = 0.5 * signs[:, None] * np.column_stack([-np.sin(angles), np.cos(angles)])
    directions = np.column_stack([sideways, np.full(6, 0.75**0.5)])
    return {**_placed(positions, directions), "thrusters_torque_ratios": tuple(0.016 * signs)}


def _placed(positions, directions):
    return {
        "thrusters_positions": tuple(np.ravel(positions).tolist()),
        "thrusters_directions": tuple(np.ravel(directions).tolist()),
    }


# Rate, Hz; lag, delay and twist lag, ms; noise on twist and pose, mm/s and mm.
_RANGES = {
    "rov": [(25, 100), (40, 200), (0, 40), (10, 50), (3, 15), (1, 5)],
    "free_flyer": [(30, 100), (20, 100), (0, 40), (10, 50), (0.5, 3), (0.5, 2)],
    "hexarotor": [(100, 250), (20, 60), (0, 20), (5, 20), (5, 15), (0.3, 1)],
}


def draw(kind, seed):
    """The guess is 25 to 50 % off in mass and inertia, and else knows only the thrusters."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])

    def near(*values):
        return np.multiply(values, rng.uniform(0.7, 1.3, len(values)))

    if kind == "rov":
        mass, moments, power = near(13.5)[0], near(0.26, 0.23, 0.37), rng.uniform(0.5, 1.0)
        known = {**rov_thrusters(), "medium": "water", "gravity": 9.81}
        known |= {"thrusters_min": -40.0 * power, "thrusters_max": 50.0 * power}
        hidden = {
            "added_mass": near(0.189, 0.135, 0.222, 6.36, 7.12, 18.68),
            "drag_linear": near(0, 0.8, 0, 13.7, 0, 33),
            "drag_quadratic": near(1.19, 0.47, 1.5, 141, 217, 190),
            "buoyancy": 9.81 * mass * rng.uniform(0.98, 1.02),
            "center_of_buoyancy": (0.0, 0.0, 0.01 * near(1.0)[0]),
        }
    elif kind == "free_flyer":
        mass, moments = near(9.584)[0], near(0.1534, 0.1427, 0.1623)
        known = {**free_flyer_thrusters(), "thrusters_min": 0.0}
        known, hidden = known | {"thrusters_max": rng.uniform(0.4, 1.5)}, {}
    else:
        mass = rng.uniform(1.5, 4.0)
        moments, hover = mass * near(0.016, 0.016, 0.026), 9.81 * mass / 6 / 0.75**0.5
        known = {**hexarotor_thrusters(), "medium": "air", "gravity": 9.81}
        known |= {"thrusters_min": 0.1 * hover, "thrusters_max": 2.5 * hover}
        hidden = {"drag_linear": (0, 0, 0, *rng.uniform(0.0, 0.5, 3))}

    moments = np.minimum(moments, 0.95 * (moments.sum() - moments))
    axes = so3.matrix(so3.exp(rng.normal(0.0, 0.05, 3)))
    rate, *small = (rng.uniform(*each) for each in _RANGES[kind])
    lag, delay, twist_lag, noise_twist, noise_pose = 1e-3 * np.array(small)
    true = {
        **known,
        **hidden,
        "mass": mass,
        "inertia": axes * moments @ axes.T,
        "center_of_mass": rng.uniform(-0.005, 0.005, 3),
        "thrusters_gains": rng.uniform(0.9, 1.1, len(known["thrusters_positions"]) // 3),
        "thrusters_lag": lag,
        "period": 1.0 / round(rate),
        "delay": delay,
        "twist_lag": twist_lag,
        "noise_twist": noise_twist,
        "noise_pose": noise_pose,
        "noise_pose_time_constant": rng.uniform(0.2, 1.0),
    }
    wrong = 1.0 + rng.choice([-1.0, 1.0], 2) * rng.uniform(0.25, 0.5, 2)
    guess = {**known, "mass": mass * wrong[0], "inertia": np.diag(moments) * wrong[1]}
    return Drawn(true, guess)


class Pilot:
    """Holds the origin softly, and adds filtered noise to each thruster. It learns nothing.

    `vehicle` is what it knows. It keeps within about half a metre and half a radian.
    """

    def __init__(self, vehicle, period, rng):
        self.vehicle, self.rng, thrusters = vehicle, rng, vehicle.thrusters
        self.allocation = np.linalg.pinv(vehicle.mixer)
        self.idle = np.zeros(thrusters.count)
        if vehicle.medium == "vacuum" and (thrusters.min >= 0).all():
            self.idle = 0.5 * (thrusters.min + thrusters.max)
        rest = self.idle - self.allocation @ vehicle.passive(np.zeros(6), so3.IDENTITY)
        # Rates of attitude and position, rad/s; the noise's corner, Hz, and share of spare thrust.
        turn, move, corner, effort = {
            "water": (3.0, 1.0, 1.0, 0.3),
            "vacuum": (0.8, 0.3, 0.3, 0.6),
            "air": (6.0, 1.3, 3.0, 0.2),
        }[vehicle.medium]
        self.stddev = effort * np.minimum(thrusters.max - rest, rest - thrusters.min)
        self.rates = np.repeat([turn, move], 3)
        self.pole = np.exp(-2.0 * np.pi * corner * period)
        self.noise = np.zeros(thrusters.count)

    def thrusts(self, state):
        vehicle, thrusters = self.vehicle, self.vehicle.thrusters
        error = np.array(dynamics.error_state(State(), state))
        wanted = -(self.rates**2) * error[:6] - 1.6 * self.rates * error[6:]
        wrench = vehicle.needed(np.zeros(6), wanted, state.pose.quaternion_xyzw)
        if vehicle.medium == "air":
            # Sideways force is scarce on a tilted hexarotor, so it leans, as any multirotor does.
            lean = np.array([-wrench[4], wrench[3]]) / np.linalg.norm(wrench[3:])
            wanted[:2] = self.rates[:2] ** 2 * lean - 1.6 * self.rates[:2] * error[6:8]
            wrench = vehicle.needed(np.zeros(6), wanted, state.pose.quaternion_xyzw)
            wrench[3:5] = 0.0
        fresh = np.sqrt(1.0 - self.pole**2) * self.rng.standard_normal(thrusters.count)
        self.noise = self.pole * self.noise + fresh
        thrusts = self.idle + self.allocation @ wrench + self.stddev * self.noise
        return np.clip(thrusts, thrusters.min, thrusters.max)


def piloted(simulator, pilot, seconds):
    """Fly, and return the log."""
    rows = []
    for _ in range(round(seconds / simulator.settings.period)):
        time, state = simulator.time, simulator.measure()
        thrusts = pilot.thrusts(state)
        simulator.command_thrusts(thrusts)
        simulator.advance()
        rows.append((time, *state.pose[0], *state.pose[1], *state.twist, *thrusts))
    times, positions, quaternions, twists, thrusts = np.split(np.array(rows), [1, 4, 8, 14], axis=1)
    return Flight(times[:, 0], positions, quaternions, twists, times[:, 0], None, thrusts)


def flown(true, seed, seconds, kind=Simulator):
    """The true vehicle of these settings, and a log of it under the pilot."""
    rng = np.random.default_rng([seed, 7])
    simulator = kind(SimulatorSettings(**true), rng)
    vehicle = simulator.vehicle
    return vehicle, piloted(simulator, Pilot(vehicle, true["period"], rng), seconds)
