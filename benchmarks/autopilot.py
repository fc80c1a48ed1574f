"""`tuning: auto` on random vehicles, with no setting changed by hand.

Usage: autopilot.py [PART...] [--count N] [--first SEED]. The parts are learn, noise, strangers,
bodies, failure, backwards and speed; all take about twenty minutes of one core.
"""

import common

# isort: split
import argparse
from time import thread_time

import numpy as np
import vehicle_errors
from autopilot_flights import LONGEST, Trip, backwards, rms, sensor_error, stranger, wrench_body
from numpy.typing import ArrayLike
from random_vehicles import KINDS, Pilot, draw

from lie_adaptive_control import LieAdaptiveError, State
from lie_adaptive_control.geometry import so3


class Progress:
    """The errors of each estimate of a flight, over their bounds."""

    def __init__(self, trip: Trip) -> None:
        self.trip, self.twists, self.estimates = trip, [], []

    def note(self) -> None:
        simulator, estimate = self.trip.simulator, self.trip.identifier.estimate
        self.twists.append(simulator.state.twist)
        if not self.estimates or estimate is not self.estimates[-1][1]:
            self.estimates.append((simulator.time, estimate))

    def errors(self) -> np.ndarray:
        true, twists = vehicle_errors.figures(self.trip.simulator.vehicle), np.array(self.twists)
        found = (vehicle_errors.figures(estimate.vehicle) for _, estimate in self.estimates)
        errors = [vehicle_errors.errors(each, true, twists) for each in found]
        bounds = vehicle_errors.BOUNDS
        return np.array([[each[name] / bounds[name] for name in bounds] for each in errors])

    def reached(self) -> float:
        """From when on all errors stay within their bounds."""
        times = [time for time, _ in self.estimates] + [np.inf]
        return times[np.flatnonzero(self.errors().max(axis=1) > 1.0).max(initial=-1) + 1]


def count(name: str, outcomes: np.ndarray) -> None:
    missed = np.flatnonzero(outcomes == 0).tolist()[:10]
    common.report(f"{name}, of {len(outcomes)}", sum(outcomes), f"not runs {missed}" * bool(missed))


def spread(name: str, values: ArrayLike) -> None:
    common.report(f"{name}, median", np.median(values))
    common.report(f"{name}, worst", np.max(values))


def explored(trip: Trip, kind: str) -> tuple:
    """When exploring ended, the room used, the time to the bounds, and the last errors."""
    progress = Progress(trip)
    rows = trip.explore(1.5 * LONGEST[kind], progress.note)
    wrongly_named = "wiring" in trip.controller.warnings or bool(trip.identifier.thruster_faults)
    return *rows.max(axis=0), progress.reached(), wrongly_named, *progress.errors()[-1]


def report_exploration(kind: str, results: list) -> None:
    ended, turned, moved, reached, named, *errors = np.transpose(results)
    count(f"{kind}: within 0.5 m and 0.4 rad", (moved <= 0.5) & (turned <= 0.4))
    common.report(f"{kind}: room used, worst, m", moved.max())
    common.report(f"{kind}: room used, worst, rad", turned.max())
    count(f"{kind}: exploration over by {LONGEST[kind]:.0f} s", ended <= LONGEST[kind])
    spread(f"{kind}: exploration over, s", ended)
    for name, shares in zip(vehicle_errors.BOUNDS, errors):
        count(f"{kind}: {name} within {vehicle_errors.BOUNDS[name]} by then", shares <= 1.0)
    count(f"{kind}: all five", np.max(errors, axis=0) <= 1.0)
    common.report(f"{kind}: all five reached for good, median, s", np.median(reached))
    count(f"{kind}: no sound thruster is blamed", named == 0)


def learn(seeds: range) -> None:
    for kind in KINDS:
        results, eights = [], []
        for seed in seeds:
            trip, knowing = Trip.of(kind, seed, learn=True), Trip.of(kind, seed).know_the_truth()
            results.append(explored(trip, kind))
            knowing.fly(2.0)
            eights.append((trip.eight(), knowing.eight(), sensor_error(trip.simulator)))
        report_exploration(kind, results)
        learnt, known, sensor = np.transpose(eights)
        spread(f"{kind}: eight, RMS, mm", 1e3 * learnt)
        spread(f"{kind}: eight / with the true model", learnt / known)
        spread(f"{kind}: eight / the sensor's error", learnt / sensor)
        count(f"{kind}: eight <= 1.5 x true model", learnt <= 1.5 * known)
        count(f"{kind}: eight <= 1.5 x sensor, or 2.5 mm", learnt <= np.fmax(1.5 * sensor, 2.5e-3))


def under_noise(kind: str, seed: int, scales: np.ndarray, learn: bool) -> ArrayLike:
    """A pilot that knows the true vehicle adds filtered noise: angular and linear, so scaled."""
    trip, room = Trip.of(kind, seed, learn), np.zeros(2)
    simulator, identifier, progress = trip.simulator, trip.identifier, Progress(trip)
    pilot = Pilot(simulator.vehicle, simulator.settings.period, np.random.default_rng(seed))
    response = np.linalg.solve(simulator.vehicle.generalized_inertia, simulator.vehicle.mixer)
    change = np.linalg.pinv(response) * (np.repeat(scales, 3) - 1.0) @ response
    shaping, pilot.stddev = (np.eye(len(change)) + change) * pilot.stddev, 0.0
    while simulator.time < LONGEST[kind] * (1.0 if learn else 0.25):
        time, state = simulator.time, simulator.measure()
        thrusts = simulator.command_thrusts(pilot.thrusts(state) + shaping @ pilot.noise)
        simulator.advance()
        position, attitude = simulator.state.pose
        room = np.maximum(room, np.linalg.norm([so3.log(attitude), position], axis=1))
        if learn:
            identifier.add_state(time, state)
            identifier.add_thrusts(time, thrusts)
            identifier.update()
            progress.note()
            if not identifier.excitation_needed:
                break
    return (progress.reached(), simulator.time, *room) if learn else room


def noise(seeds: range) -> None:
    """The baseline. Two flights beforehand scale the noise to the room, which no owner could."""
    for kind in KINDS:
        results = []
        for seed in seeds:
            scales = np.ones(2)
            for _ in range(2):
                room = under_noise(kind, seed, scales, learn=False)
                scales = np.minimum(scales * 0.9 * np.array([0.4, 0.5]) / room, 1.5)
            results.append(under_noise(kind, seed, scales, learn=True))
        names = "all five reached for good, s", "the identifier is content, s", "rad", "m"
        for name, value in zip(names, np.median(results, axis=0)):
            common.report(f"{kind} under filtered noise, median: {name}", value)


def strangers(seeds: range) -> None:
    for kind in KINDS:
        results, hovers = [], []
        for seed in seeds:
            trip = Trip(*stranger(kind, seed), seed, learn=True)
            results.append(explored(trip, kind))
            trip.fly(5.0)
            hovers.append(rms(trip.fly(5.0))[1] / max(sensor_error(trip.simulator), 2.5e-3 / 1.5))
        report_exploration(kind, results)
        spread(f"{kind}: hover, RMS / the sensor's error, or 1.7 mm", hovers)


def bodies(seeds: range) -> None:
    results = []
    for seed in seeds:
        true, guess = wrench_body(seed)
        trip = Trip(true, guess, seed, learn=True)
        try:
            rows = trip.explore(60.0)
            over = not trip.identifier.excitation_needed
            trip.controller.excitation_needed, trip.identifier = False, None
            rows = np.vstack([rows, trip.fly(min(3.0 + 100.0 * true["period"], 15.0))])
            results.append((*rows.max(axis=0)[1:], *rms(rows[-10:]), over, true["gravity"]))
        except LieAdaptiveError:
            results.append((np.inf, np.inf, np.inf, np.inf, False, true["gravity"]))
    turned, moved, last_turn, last_move, over, gravity = np.transpose(results)
    count("wrench bodies: at rest within 5 cm and 0.05 rad", np.fmax(last_turn, last_move) < 0.05)
    count("wrench bodies: exploration over by 60 s", over)
    count("wrench bodies: within 0.5 m and 0.4 rad", (moved <= 0.5) & (turned <= 0.4))
    common.report("wrench bodies: worst excursion, rad", turned.max())
    common.report("wrench bodies: worst excursion without gravity, m", moved[gravity == 0].max())
    common.report("wrench bodies: worst excursion with gravity, m", moved[gravity > 0].max())


def failure(seeds: range) -> None:
    for where in ("figure eight", "hover"):
        results = []
        for seed in seeds:
            trip = Trip.of("rov", seed, learn=True)
            trip.explore(90.0)
            trip.fly(3.0 + (trip.start_eight() * (seed % 5) / 5 if where != "hover" else 0.0))
            named, rows = trip.lose_thruster(seed % 8, seconds=7.0)
            results.append((named, *rows.max(axis=0)[1:]))
        named, turned, moved = np.transpose(results)
        count(f"dead thruster, {where}: named within 3 s", named <= 3.0)
        count(f"dead thruster, {where}: within 0.2 m", moved <= 0.2)
        spread(f"dead thruster, {where}: named after, s", named)
        spread(f"dead thruster, {where}: m", moved)
        spread(f"dead thruster, {where}: rad", turned)


def wiring(seeds: range) -> None:
    for kind in KINDS:
        results = []
        for seed in seeds:
            index = seed % len(draw(kind, seed).true["thrusters_gains"])
            trip = backwards(kind, seed, index)
            rows = trip.fly(6.0, lambda trip=trip, index=index: trip.names_backwards(index))
            results.append((trip.names_backwards(index), *rows.max(axis=0)))
        named, *figures = np.transpose(results)
        count(f"{kind}: a backwards thruster is named", named)
        for name, values in zip(("after, s", "by then, rad", "by then, m"), figures):
            spread(f"{kind}: named {name}", values)


def speed(seeds: range) -> None:
    """Processor time of `step` in a closed loop, whose simulator leaves the caches cold."""
    times = {}

    def fly(trip: Trip, phase: str, seconds: float) -> None:
        controller, step = trip.controller, trip.controller.step
        thrusters = controller.settings.vehicle.thrusters

        def timed(time: float, state: State) -> np.ndarray:
            start = thread_time()
            wrench = step(time, state)
            used, thrusts = thread_time() - start, controller.thrusts
            bound = ((thrusts <= thrusters.min) | (thrusts >= thrusters.max)).any()
            times.setdefault("a bound active" if bound else phase, []).append(1e6 * used)
            return wrench

        controller.step = timed
        trip.fly(seconds)
        del controller.step

    for kind in KINDS:
        trip = Trip.of(kind, seeds[0])
        fly(trip, "exploring", 30.0)
        trip.know_the_truth().fly(6.0)
        fly(trip, "hover", 10.0)
        trip.start_eight()
        fly(trip, "figure eight", 20.0)
    for phase, values in times.items():
        for share in (50, 99):
            common.report(f"step, {phase}, percentile {share}, us", np.percentile(values, share))


# Each part, and how many seeds it takes.
PARTS = {
    "learn": (learn, 30),
    "noise": (noise, 10),
    "strangers": (strangers, 15),
    "bodies": (bodies, 200),
    "failure": (failure, 16),
    "backwards": (wiring, 24),
    "speed": (speed, 1),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--count", type=int)
    parser.add_argument("--first", type=int, default=1000)
    arguments = parser.parse_args()
    for part in arguments.parts or PARTS:
        run, number = PARTS[part]
        print(f"--- {part}")
        run(range(arguments.first, arguments.first + (arguments.count or number)))
