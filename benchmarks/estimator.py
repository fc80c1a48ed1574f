"""The method `momentum` on a bare body. Flights are on MuJoCo, but for `rest`.

Run `python benchmarks/estimator.py` for all of it, in about ten minutes, or name its parts.
e_Ib and e_m are absolute, as in the paper. "Inertia error" and "mass error" are relative.
"""

import common  # isort: skip

import pickle
import sys
from functools import cache

import identification_flights as flights
import numpy as np
from identification_flights import GRAVITY, NOISE, NOMINAL, PAYLOAD, Run, deviations, errors

from lie_adaptive_control.experiments.algorithm import reconstruction_errors
from lie_adaptive_control.identification import Estimate, fit_flight

report = common.report
# The estimator was developed on the seeds below these.
SEEDS = range(100, 120)


@cache
def fitted(seed: int, seconds: float, **world: float) -> Estimate:
    return fit_flight(Run(seed, world).fly(seconds), NOMINAL, 0.0)


def report_errors(name: str, estimates: list[Estimate], targets: tuple[str, str]) -> np.ndarray:
    medians = np.median([reconstruction_errors(each) for each in estimates], axis=0)
    for symbol, median, target in zip(("e_Ib", "e_m"), medians, targets):
        report(f"{name}: median {symbol} of {len(estimates)}", median, target)
    return medians


def accuracy() -> None:
    report_errors("no noise, N = 200", [fitted(seed, 4.0) for seed in SEEDS], ("<= 1e-4",) * 2)
    estimates = [fitted(seed, 40.0, **NOISE) for seed in SEEDS]
    short = report_errors("noise, N = 2000", estimates, ("<= 3e-3", "<= 5e-4"))
    faults = {
        "delay of 0 to 2 periods": [{"delay": each} for each in np.linspace(0, 0.04, len(SEEDS))],
        "2 % of commands late": [{"late_probability": 0.02}] * len(SEEDS),
        "5 % of states dropped": [{"drop_probability": 0.05}] * len(SEEDS),
    }
    for name, worlds in faults.items():
        estimates = [fitted(seed, 40.0, **NOISE, **world) for seed, world in zip(SEEDS, worlds)]
        report_errors(name, estimates, ("<= 4.5e-3", "<= 7.5e-4"))
        report(f"{name}: share within 1.96 deviations", covered(estimates).mean())
    estimates = [fitted(seed, 400.0, **NOISE) for seed in SEEDS[:10]]
    long = report_errors("noise, N = 20000", estimates, ("", ""))
    for symbol, ratio in zip(("e_Ib", "e_m"), short / long):
        report(f"{symbol} at N = 2000 over that at N = 20000", ratio, ">= 2.5")


def covered(estimates: list[Estimate]) -> np.ndarray:
    """For each parameter, how often its 95 % interval holds the truth."""
    return np.mean([deviations(each) < 1.96 for each in estimates], axis=0)


def coverage() -> None:
    shares = covered([fitted(seed, 40.0, **NOISE) for seed in range(100, 200)])
    report("95 % intervals that hold the truth, 100 seeds", shares.mean(), "0.90 to 0.99")
    report("  the lowest of the ten parameters", shares.min(), ">= 0.90")
    report("  the highest", shares.max(), "<= 0.99")


def scales() -> None:
    for name in flights.VEHICLES:
        results = []
        for seed in SEEDS[:5]:
            run = flights.vehicle_run(name, seed, identify={})
            run.fly(20.0)
            results.append(run.errors())
        for symbol, median in zip(("inertia error", "mass error"), np.median(results, axis=0)):
            report(f"{name}, live for 20 s: median {symbol} of 5", median)
    runs = [Run(seed, NOISE, flights.NO_ROTATION) for seed in SEEDS]
    estimates = [fit_flight(run.fly(40.0), NOMINAL, 0.0) for run in runs]
    named = [each.unidentified == ["ixx", "ixy", "ixz", "iyy", "iyz", "izz"] for each in estimates]
    report("no rotation: share with just the inertia unidentified", np.mean(named), "1")
    report(
        "no rotation: median mass error", np.median([errors(each.body)[1] for each in estimates])
    )


def payload() -> None:
    results, alarms = [], 0
    for seed in SEEDS:
        start = 12.0 + 0.02 * (seed % 20)
        run = Run(seed, {**GRAVITY, **PAYLOAD, "payload_time": start}, identify={})
        faded = sum(run.identifier.excitation_needed for _ in run.steps(start)) * 0.02
        noticed = sum(not run.identifier.changes for _ in run.steps(2.0)) * 0.02
        mass_error = run.errors()[1]
        run.fly(8.0)
        results.append([faded, noticed, mass_error, run.errors()[0], run.identifier.changes])

        run = Run(seed, GRAVITY, identify={})
        run.fly(start)
        run.change(disturbance_force=np.random.default_rng(seed).standard_normal(3))
        run.fly(6.0)
        alarms += run.identifier.changes
    names = (
        "exploration lasts, s",
        "noticed after, s",
        "mass error after 2 s",
        "inertia error after 10 s",
        "changes",
    )
    targets = ("", "<= 1", "<= 0.01", "<= 0.05", "1")
    for name, column, target in zip(names, np.transpose(results), targets):
        report(f"payload: {name}, median of 20", np.median(column), target)
        report("  the largest", column.max())
    report("steps in wind taken for a payload, of 20", alarms, "0")


def jitter() -> None:
    results = []
    for seed in SEEDS:
        run = Run(seed, identify={}, plant=flights.with_jitter(flights.mujoco_simulator()))
        run.fly(25.0)
        results.append([*run.errors(), run.identifier.changes])
    names, targets = ("inertia error", "mass error", "false alarms"), ("<= 0.02", "<= 0.01", "0")
    for name, largest, target in zip(names, np.max(results, axis=0), targets):
        report(f"latency of 1 to 5 ms, 1 % late, 25 s: largest {name} of 20", largest, target)


def lag() -> None:
    for seconds in (0.02, 0.06):
        results = []
        for seed in SEEDS[:5]:
            run = Run(seed, {**NOISE, "thrusters_lag": seconds}, identify={})
            run.fly(30.0)
            results.append(run.errors())
        for symbol, median in zip(("inertia error", "mass error"), np.median(results, axis=0)):
            report(f"actuator lag of {seconds} s, live for 30 s: median {symbol} of 5", median)


def held(run: Run) -> int:
    """The most bytes that the identifier holds in the next four seconds, which span a fold."""
    return max(len(pickle.dumps(run.identifier)) for _ in run.steps(4.0))


def rest() -> None:
    run = flights.own_plant_run(0, GRAVITY, {"reference_type": "hold"}, identify={})
    run.fly(60.0)
    before, size = run.errors(), held(run)
    for _ in run.steps(1200.0):
        pass
    report(
        "20 minutes of hover: inertia error after over inertia error before",
        run.errors()[0] / before[0],
        "about 1",
    )
    report("  mass error", run.errors()[1])
    report("  false alarms", run.identifier.changes, "0")
    report("  kB held before", size / 1e3)
    report("  kB held after", held(run) / 1e3)


PARTS = (accuracy, coverage, scales, payload, jitter, lag, rest)

if __name__ == "__main__":
    by_name = {part.__name__: part for part in PARTS}
    if not set(sys.argv[1:]) <= set(by_name):
        sys.exit(f"the parts are: {', '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
