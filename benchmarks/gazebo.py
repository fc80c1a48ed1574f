"""The BlueROV2 of the example in real Gazebo: identified from a log, exported, and flown on `auto`.

Usage: gazebo.py [identify] [fly] [picture] [--runs N] [--first SEED] [--figure FILE]

Each run draws the thrusters' gains and lag, the delay, the rate, the sensors and the guess.
"""

import common

# isort: split
import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from autopilot_flights import half_thrust_eight, sensor_error
from gazebo_flights import Dive, apart_on_fresh_thrusts, drawn, identified, logged
from gazebo_plant import example_rov, example_settings
from gazebo_world import ABSENT, PREFIX
from vehicle_errors import BOUNDS, deviations, errors, figures

from lie_adaptive_control.demo import figure
from lie_adaptive_control.demo.result import Run
from lie_adaptive_control.demo.scenarios import SCENARIOS
from lie_adaptive_control.model import Vehicle

SECONDS = 60.0
# After a thruster has died, the body is watched for this long, s.
AFTERMATH = 8.0


def identify(seed: int) -> dict[str, float]:
    """A minute under the plain pilot, through `lie-adaptive identify --sdf`, and back to Gazebo."""
    settings, guess = drawn(seed)
    true, flight = logged(settings, seed, SECONDS)
    with tempfile.TemporaryDirectory() as folder:
        content, sdf = identified(flight, guess, Path(folder))
    found = Vehicle.from_dict(content)
    result = errors(figures(found), figures(true), flight.twists)
    names = (
        "--sdf strays, m",
        "--sdf strays, degrees",
        "the original moves, m",
        "and turns, degrees",
    )
    result |= dict(zip(names, apart_on_fresh_thrusts(settings, found, sdf, seed)))
    held = {name: np.mean(each < 1.96) for name, each in deviations(found, true).items()}
    return result | {f"share of 95 % intervals that hold: {name}": x for name, x in held.items()}


def eight(dive: Dive) -> float:
    """The RMS position error over a lap that uses half of the spare thrust."""
    size, lap, tilt = half_thrust_eight(dive.simulator.vehicle)
    shape = {"reference_size": size, "reference_lap_time": lap, "reference_tilt": tilt}
    dive.controller.configure(reference_type="figure_eight", **shape)
    dive.fly(8.0)
    return float(np.sqrt(np.mean(dive.fly(lap)[:, 1] ** 2)))


def fly(seed: int) -> dict[str, float]:
    """Explore until that stops, fly an eight, and lose a thruster. Then the true model's eight."""
    settings, guess = drawn(seed)
    with example_rov(settings, np.random.default_rng([seed, 2])) as simulator:
        dive = Dive(simulator, seed, **guess)
        angle, radius = dive.fly(2.0 * SECONDS, lambda: not dive.controller.exploring).max(axis=0)
        result = {"exploration stops after, s": simulator.time}
        result |= {"it explores within, m": radius, "it explores within, rad": angle}
        dive.fly(2.0)
        twists = np.array([state.twist for state in dive.truth.values()])
        result |= errors(figures(dive.controller.body), figures(simulator.vehicle), twists)
        learnt = eight(dive)
        if seed % 2:
            dive.controller.stop()
            dive.fly(5.0)
        result["faults reported until then"] = len(dive.faults)
        for name, time in dive.faults.items():
            print(f"  seed {seed}, {time:.1f} s: {dive.messages[name]}", file=sys.stderr)
        lost, since = seed // 2 * 3 % 8, simulator.time
        where = "in a hover" if seed % 2 else "on the eight"
        dive.lose_thruster(lost)
        result[f"a thruster dies {where}: it strays, m"] = dive.fly(AFTERMATH)[:, 1].max()
        named = f"thruster {lost + 1} " in dive.messages.get("thruster", "")
        waited = dive.faults["thruster"] - since if named else np.inf
        result[f"a thruster dies {where}: named after, s"] = waited
    with example_rov(settings, np.random.default_rng([seed, 2])) as simulator:
        dive = Dive(simulator, seed, **guess)
        dive.know_the_truth()
        dive.fly(2.0)
        known = eight(dive)
    return result | {
        "figure eight, RMS, m": learnt,
        "  over that with the true model": learnt / known,
        "  over the sensor's error, or 1.67 mm": learnt
        / max(sensor_error(simulator), 0.0025 / 1.5),
    }


TARGETS = {
    **{name: f"<= {bound:g}" for name, bound in BOUNDS.items()},
    "--sdf strays, m": "<= 0.02",
    "--sdf strays, degrees": "<= 2",
    "exploration stops after, s": "<= 60",
    "it explores within, m": "<= 0.5",
    "it explores within, rad": "<= 0.4",
    "it strays, m": "<= 0.2",
    "named after, s": "<= 3",
    "  over that with the true model": "<= 1.5",
    "  over the sensor's error, or 1.67 mm": "<= 1.5",
}


def campaign(title: str, run: Callable[[int], dict[str, float]], seeds: range) -> None:
    results = []
    for seed in seeds:
        results.append(run(seed))
        print(f"  seed {seed}:", *(f"{x:.3g}" for x in results[-1].values()), file=sys.stderr)
    print(f"{title}, {len(results)} runs")
    for name in dict.fromkeys(name for each in results for name in each):
        values = np.sort([each[name] for each in results if name in each])
        if name.startswith("share"):
            common.report(name, values.mean(), "0.9 to 0.99")
            continue
        ninth = values[int(np.ceil(0.9 * len(values))) - 1]
        target = TARGETS.get(name.rpartition(": ")[2], "")
        spread = f"nine in ten {ninth:.3g}, largest {values[-1]:.3g}  {target}"
        common.report(f"{name}, median", np.median(values), spread)


def picture(path: Path) -> None:
    """The flight of `lie-adaptive demo --scenario rov`, with Gazebo in place of our simulator."""
    settings, scenario = example_settings(), SCENARIOS["rov"]
    with example_rov(settings, np.random.default_rng(0)) as simulator:
        waiting = {"learning": False, "exploration_stddev": 0.0}
        dive = Dive(simulator, 0, reference_type="figure_eight", **waiting)
        controller, guess = dive.controller, dive.controller.body
        dive.fly(scenario.before)
        controller.configure(learning=True, exploration_stddev=1.0, reference_type="hold")
        dive.fly(scenario.exploring, lambda: not dive.controller.exploring)
        explored = round(simulator.time, 1), not dive.controller.exploring
        controller.configure(reference_type="figure_eight")
        dive.fly(scenario.after)
    run = Run.of(dive.truth, dive.wanted, dive.models, settings, guess, scenario, *explored)
    figure.draw(run, f"{scenario.title} in Gazebo, with no tuning", path)
    common.report("picture: RMS position error on the guess, m", run.before[1])
    common.report("picture: exploration, s", explored[0] - scenario.before)
    common.report("picture: RMS position error on what it learnt, m", run.after[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", default=["identify", "fly"])
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--first", type=int, default=100, help="the first seed")
    parser.add_argument("--figure", type=Path, default=Path("gazebo.png"))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - {"identify", "fly", "picture"}:
        parser.error(f"there is no part {min(unknown)}: choose identify, fly or picture")
    if not PREFIX:
        sys.exit(f"This benchmark {ABSENT}.")
    seeds = range(arguments.first, arguments.first + arguments.runs)
    if "identify" in arguments.parts:
        campaign("A log of 60 s", identify, seeds)
    if "fly" in arguments.parts:
        campaign("On tuning: auto", fly, seeds)
    if "picture" in arguments.parts:
        picture(arguments.figure)


if __name__ == "__main__":
    main()
