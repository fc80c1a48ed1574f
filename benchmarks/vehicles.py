"""The estimator on random vehicles, beside a plain windowed least-squares fit of the same model.

`python benchmarks/vehicles.py [COUNT]` flies COUNT vehicles of each kind, 30 unless given, under a
pilot that adds filtered noise. `python benchmarks/vehicles.py speed` measures time and memory.
"""

import common  # isort: skip

import sys
from resource import RUSAGE_SELF, getrusage
from time import process_time

import numpy as np
import vehicle_errors
from identification_flights import states
from random_vehicles import KINDS, SECONDS, draw, flown
from scipy.optimize import minimize
from scipy.signal import fftconvolve, lfilter
from scipy.spatial.transform import Rotation
from vehicle_errors import BOUNDS, figures, grouped

from lie_adaptive_control.arrays import Array
from lie_adaptive_control.geometry import se3
from lie_adaptive_control.identification import Identifier, IdentifierSettings, fit_flight
from lie_adaptive_control.identification.equations import Equations
from lie_adaptive_control.identification.noise import Noise, Whitener
from lie_adaptive_control.identification.steps import Steps
from lie_adaptive_control.identification.unknowns import Unknowns
from lie_adaptive_control.model import Flight, Vehicle
from lie_adaptive_control.model.body import INERTIA_BASIS

report = common.report
# The estimator was developed on the seeds below this one.
FIRST_SEED = 1000


def plain_fit(flight: Flight, guess: Vehicle) -> dict[str, Array]:
    """Least squares on `d(Jζ)/dt - ad(ζ)ᵀ J ζ + drag - weight = M g u` under a Hann window.

    A search over delay and lag goes around it. It takes the twist as it is reported.
    """
    twists, period, wet = flight.twists, flight.times[1] - flight.times[0], guess.medium == "water"
    each_axis = np.eye(6)[:, :, None] * np.eye(6)[:, None, :]
    basis = np.concatenate([INERTIA_BASIS, each_axis[3 : 5 if wet else 3]])
    up = Rotation.from_quat(flight.quaternions_xyzw).inv().apply([0.0, 0.0, 1.0])
    momenta = np.einsum("pij,nj->nip", basis, twists)
    passive = -se3.ad(twists).swapaxes(1, 2) @ momenta
    weights = np.einsum("pij,nj->nip", INERTIA_BASIS[:4, :, 3:], up)
    passive[:, :, :4] += guess.gravity * weights * (not wet)
    others = [twists[:, None] * np.eye(6), (np.abs(twists) * twists)[:, None] * np.eye(6)]
    others = others * (guess.medium != "vacuum") + [weights] * wet
    size = round((0.6 if guess.medium == "air" else 1.0) / period)
    window = np.hanning(size)

    def smooth(values: Array) -> Array:
        return fftconvolve(values, window[:, None, None], "valid", axes=0)[size :: size // 4]

    def between(values: Array) -> Array:
        return 0.5 * (values[1:] + values[:-1])

    motion = [np.diff(momenta, axis=0) / period + between(passive), *map(between, others)]
    motion, count = smooth(np.concatenate(motion, axis=2)), flight.thrusts.shape[1]
    scales = guess.generalized_inertia.diagonal()[:, None] ** -0.5

    def solved(timing: Array) -> tuple[Array, float]:
        delay, lag = np.abs(timing)
        kept = np.exp(-period / max(lag, 1e-6))
        lagged = lfilter([1.0 - kept], [1.0, -kept], flight.thrusts, axis=0)
        means = flight.thrusts - lag / period * np.diff(lagged, axis=0, prepend=0.0)
        means = np.transpose([np.interp(flight.times - delay, flight.times, u) for u in means.T])
        pushes = smooth(means[:-1, None] * guess.thrusters.matrix)
        # The last gain is what makes their mean 1.
        rows = np.concatenate([motion, pushes[..., -1:] - pushes[..., :-1]], axis=2) * scales
        values = (count * pushes[..., -1:] * scales).ravel()
        rows = rows.reshape(len(values), -1)
        theta = np.linalg.lstsq(rows.T @ rows, rows.T @ values, rcond=1e-14)[0]
        return theta, float(((rows @ theta - values) ** 2).sum())

    timing = minimize(
        lambda x: np.log(solved(x)[1]), [0.02, 0.06], method="Nelder-Mead", options={"xatol": 1e-4}
    ).x
    theta = solved(timing)[0]
    drag = theta[len(basis) : len(basis) + 12] if guess.medium != "vacuum" else np.zeros(12)
    return {
        "generalized_inertia": np.tensordot(theta[: len(basis)], basis, 1),
        "thruster_gains": np.append(theta[1 - count :], count - theta[1 - count :].sum()),
        "drag.linear": drag[:6],
        "drag.quadratic": drag[6:],
        "lateness": np.abs(timing).sum(keepdims=True),
    }


def accuracy(kind: str, count: int) -> None:
    ours, plain, deviations = [], [], []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        true, guess = draw(kind, seed)
        (true, flight), guess = (
            flown(true, seed, SECONDS[kind]),
            IdentifierSettings(**guess).vehicle,
        )
        found = fit_flight(flight, guess, guess.gravity).vehicle
        ours.append(vehicle_errors.errors(figures(found), figures(true), flight.twists))
        plain.append(vehicle_errors.errors(plain_fit(flight, guess), figures(true), flight.twists))
        deviations.append(vehicle_errors.deviations(found, true))
    for name, bound in BOUNDS.items():
        for fit, runs in (("ours", ours), ("plain", plain)):
            error = np.quantile([each[name] for each in runs], 0.9)
            report(f"{kind}: {name}, 90th percentile of {count}, {fit}", error, f"<= {bound}")
    within = [all(each[name] <= bound for name, bound in BOUNDS.items()) for each in ours]
    report(f"{kind}: share of runs within all bounds", np.mean(within), ">= 0.9")
    for name in deviations[0]:
        share = np.mean([each[name] < 1.96 for each in deviations])
        report(f"{kind}: 95 % intervals that hold the truth, {name}", share, "0.90 to 0.99")


class ExactNoise(Noise):
    """Noise without the floors that keep a fit safe."""

    def bounded(self, steps: Steps) -> "Noise":
        return self


def cramer_rao(true: Vehicle, world: dict, flight: Flight) -> dict[str, Array]:
    """The least deviations under white noise on the sensors, with nothing else pushing the body."""
    steps, unknowns = Steps(flight), Unknowns(true, True)
    equations = Equations(steps, unknowns, unknowns.of(true))
    sensor = np.repeat([world["noise_pose"], world["noise_twist"]], 6) ** 2 / steps.stride
    whitener = Whitener(equations, ExactNoise(np.concatenate([sensor, np.full(13, 1e-16)])))
    slopes = whitener.whiten(equations.regressors(np.zeros((len(steps), 6))))
    # The gains keep their sum, rare terms are known to be absent, and a prior splits the water.
    rows = [slopes.reshape(unknowns.count, -1).T, 1e9 * unknowns.mask("thruster_gains")]
    rows.append(np.diag(np.where(unknowns.rare, 1e12, 1.0) / unknowns.sizes(equations.theta)))
    root = np.linalg.inv(np.linalg.qr(np.vstack(rows), mode="r"))
    inertia = np.linalg.norm(unknowns.inertia.T @ root[unknowns.linear], axis=2)
    bounds = unknowns.values(np.linalg.norm(root, axis=1)) | {"generalized_inertia": inertia}
    bounds["lateness"] = np.linalg.norm(root[unknowns.delay] + root[unknowns.lag], keepdims=True)
    return bounds


def efficiency(kind: str, count: int) -> None:
    ratios = []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        world, guess = draw(kind, seed)
        world["noise_pose_time_constant"] = 0.0
        (true, flight), guess = (
            flown(world, seed, SECONDS[kind]),
            IdentifierSettings(**guess).vehicle,
        )
        found, real, bounds = (
            grouped(each, "vacuum")
            for each in (
                figures(fit_flight(flight, guess, guess.gravity).vehicle),
                figures(true),
                cramer_rao(true, world, flight),
            )
        )
        ratios.append({name: (found[name] - real[name]) / bounds[name] for name in found})
    for name in ("linear J", "rotational J", "thruster_gains", "lateness"):
        ratio = np.sqrt(np.mean([each[name] ** 2 for each in ratios]))
        report(f"{kind}, white noise: RMS error over Cramér-Rao bound, {name}", ratio, "<= 1.5")


def repeated(flight: Flight, count: int) -> Flight:
    """The flight flown `count` times, with a pause in between."""
    times = (flight.times + (flight.times[-1] + 1.0) * np.arange(count)[:, None]).ravel()
    columns = (flight.positions, flight.quaternions_xyzw, flight.twists, flight.thrusts)
    *motion, thrusts = (np.tile(each, (count, 1)) for each in columns)
    return Flight(times, *motion, times, None, thrusts)


def speed() -> None:
    world, guess = draw("rov", FIRST_SEED)
    settings = IdentifierSettings(**guess)
    short, costs = repeated(flown({**world, "period": 0.005}, 0, 120.0)[1], 5), []
    for count in (1, 10):
        flight = repeated(short, count)
        start = process_time()
        assert fit_flight(flight, settings.vehicle, 9.81).samples > 0.9 * len(flight)
        costs.append([process_time() - start, getrusage(RUSAGE_SELF).ru_maxrss / 1e3])
    report("ten minutes at 200 Hz with eight thrusters: processor seconds", costs[0][0], "<= 10")
    report("  peak memory of the process, MB", costs[0][1])
    for name, ratio in zip(("time", "memory"), np.divide(*costs[::-1])):
        report(f"  ten times as much, over that: {name}", ratio, "<= 12")

    flight = flown({**world, "period": 0.01}, 0, 120.0)[1]
    identifier, start = Identifier(settings), process_time()
    for time, state, thrusts in zip(flight.times.tolist(), states(flight), flight.thrusts):
        identifier.add_state(time, state)
        identifier.add_thrusts(time, thrusts)
        identifier.update()
    report("live at 100 Hz: share of a core", (process_time() - start) / 120.0, "<= 0.25")


if __name__ == "__main__":
    if sys.argv[1:] == ["speed"]:
        speed()
    else:
        count = int(sys.argv[1]) if sys.argv[1:] else 30
        for kind in KINDS:
            accuracy(kind, count)
            efficiency(kind, max(count // 4, 1))
