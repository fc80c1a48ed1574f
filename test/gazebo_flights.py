"""The ROV of the example in Gazebo, with random thrusters and sensors: identified, and flown."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from math import dist, hypot

import numpy as np
import yaml
from gazebo_plant import example_rov, example_settings, exported, furthest_apart, replayed
from gazebo_world import STEP
from random_vehicles import Pilot, draw, piloted

from lie_adaptive_control import GuardedController
from lie_adaptive_control.cli.main import main
from lie_adaptive_control.demo.scenarios import config_file
from lie_adaptive_control.geometry import se3, so3
from lie_adaptive_control.logs import vehicle_file

FILE = config_file("bluerov2_heavy")
_DRAWN = ("thrusters_gains", "thrusters_lag", "delay", "twist_lag")
_DRAWN += ("noise_twist", "noise_pose", "noise_pose_time_constant")


def drawn(seed):
    """The simulator's settings, and a mass and an inertia that are 25 to 50 % off."""
    (true, guess), example = draw("rov", seed), example_settings()
    period = STEP * round(true["period"] / STEP)
    settings = replace(example, period=period, **{name: true[name] for name in _DRAWN})
    moments = np.trace(guess["inertia"]) / np.trace(true["inertia"])
    return settings, {
        "mass": float(example.mass * guess["mass"] / true["mass"]),
        "inertia": np.multiply(example.inertia, moments).tolist(),
    }


def logged(settings, seed, seconds):
    """The true vehicle, and a log of it under the plain pilot."""
    rng = np.random.default_rng([seed, 7])
    with example_rov(settings, rng) as simulator:
        pilot = Pilot(simulator.vehicle, settings.period, rng)
        return simulator.vehicle, piloted(simulator, pilot, seconds)


def identified(flight, guess, folder):
    """What `lie-adaptive identify` finds from a CSV file, and the text of its `--sdf` file."""
    log, file, sdf = (folder / name for name in ("log.csv", "vehicle.yaml", "found.sdf"))
    header = "t,x,y,z,qx,qy,qz,qw,wx,wy,wz,vx,vy,vz," + ",".join(f"u{k}" for k in range(1, 9))
    columns = flight.times, flight.positions, flight.quaternions_xyzw, flight.twists, flight.thrusts
    np.savetxt(log, np.column_stack(columns), delimiter=",", header=header, comments="")
    shared = yaml.safe_load(FILE.read_text())["/**"]["ros__parameters"]
    file.write_text(yaml.safe_dump({"/**": {"ros__parameters": shared | guess}}))
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = main(["identify", str(log), "--vehicle", str(file), "--sdf", str(sdf), "--json"])
    assert not code, err.getvalue()
    return json.loads(out.getvalue()), sdf.read_text()


def apart_on_fresh_thrusts(settings, found, sdf, seed, seconds=5.0):
    """How far the file strays from the original, and how far that moves: m and degrees each.

    Both get the same thrusts without feedback: up to 15 N, and new ones five times a second.
    """
    rng, count = np.random.default_rng([seed, 8]), round(seconds / settings.period)
    held = (np.arange(count) * settings.period / 0.2).astype(int)
    thrusts = rng.uniform(-15.0, 15.0, (held[-1] + 1, 8))[held]
    with example_rov(settings, rng) as simulator:
        original = replayed(simulator, thrusts)
    with exported(found, sdf, settings.period) as simulator:
        copy = replayed(simulator, thrusts)
    return *furthest_apart(original, copy), *furthest_apart(original, original[:1] * count)


class Dive:
    """The guarded controller and the identifier on the example's vehicle file, without ROS."""

    def __init__(self, simulator, seed, **parameters):
        self.simulator = simulator
        given = {**vehicle_file.read(FILE, "controller"), **parameters}
        self.controller = GuardedController(np.random.default_rng([seed, 1]), **given)
        #: By time: the true and the wanted states, and each model that was flown on.
        self.truth, self.wanted, self.models = {}, {}, {}
        #: When each fault was first reported, and its last message.
        self.faults, self.messages = {}, {}

    def fly(self, seconds, until=lambda: False):
        """A row for each step: the true errors in attitude and position."""
        simulator, controller, rows = self.simulator, self.controller, []
        thrusters = simulator.vehicle.thrusters
        for _ in range(round(seconds / simulator.settings.period)):
            time, body = simulator.time, controller.body
            if controller.step(time, simulator.measure()) is not None:
                thrusts = controller.thrusts
                assert (thrusters.min <= thrusts).all() and (thrusts <= thrusters.max).all()
                simulator.command_thrusts(thrusts)
            if controller.body is not body:
                self.models[time] = controller.body
            self.messages |= controller.faults
            self.faults = dict.fromkeys(self.messages, time) | self.faults
            if wanted := controller.wanted:
                self.truth[time], self.wanted[time], pose = (
                    simulator.state,
                    wanted,
                    simulator.state[0],
                )
                turn = hypot(*so3.log(se3.between(wanted.pose, pose)[1]))
                rows.append((turn, dist(wanted.pose.position, pose.position)))
            simulator.advance()
            if until():
                break
        return np.array(rows)

    def know_the_truth(self):
        """Give the controller the true model, as an estimate that leaves no doubt."""
        true = self.simulator.vehicle
        stddev = {"generalized_inertia": np.zeros((6, 6)), "lateness": np.zeros(1)}
        self.controller.configure(learning=False, exploration_stddev=0.0)
        self.controller.set_body(true.with_stddev(stddev))

    def lose_thruster(self, index):
        simulator = self.simulator
        gains = np.where(np.arange(8) == index, 0.0, simulator.vehicle.gains)
        simulator.configure(replace(simulator.settings, thrusters_gains=gains))
