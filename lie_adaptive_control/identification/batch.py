"""The method `momentum` on whole recorded flights."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InvalidValueError
from ..model import Body, Flight, Vehicle
from ..model.body import PARAMETER_NAMES, natural_parameters, physical_body
from . import change
from .equations import Equations
from .estimate import Estimate, Part, by_name, inertia_scales
from .evidence import BLOCK_TIME
from .fitting import NUMERICAL_ERRORS, Fit, fit, prior_of, started
from .rough import reconsidered
from .solving import Problem
from .steps import FEWEST_STEPS, Steps, stride_of
from .survey import survey
from .unknowns import Unknowns
from .verdict import misfit_of, refusal, verdict
from .windows import WIDTHS, Comparison, Score, Window

# In steps: the length of a piece, of its lead-in, and of the stretch that a fit starts on.
_PIECE, _LEAD_IN, _START = 2500, 100, 500
# Up to this many pieces are kept between the rounds of a fit.
_KEPT_PIECES = 16
_MAX_DELAY, _MOST_BLOCKS, _FOLDS, _MOST_SPLITS = 0.2, 120, 4, 3
# A solid of the density of a typical vehicle has this gyration radius at 1 kg, m.
_TYPICAL_RADIUS = 0.08
# A richer medium is advised if it leaves this share of what the one given misses, which is at
# least the second figure.
_RICHER, _MISSED = 0.25, 0.05


def fit_flight(
    flight: Flight | Sequence[Flight],
    prior: Body | None,
    gravity: float,
    progress: Callable[[float], None] | None = None,
    mass_is_weighed: bool = False,
) -> Estimate:
    """Fit one unchanging vehicle to a flight, or to several.

    A `prior` that is a Vehicle gives the medium and the thrusters. Without a plausible one, the
    scale is guessed from the data. `progress` is told the share of the work that is done. If the
    body changes during a single flight, the result is that of the longest part, with a `misfit`,
    deviations that span the others, and all `parts`.
    """
    flights = [flight] if isinstance(flight, Flight) else list(flight)
    nominal = Vehicle.of(prior or Body(1.0, _TYPICAL_RADIUS**2 * np.eye(3)), gravity)
    flights = [_as_applied(each, nominal) for each in _one_after_another(flights)]
    if len({each.thrusts is None for each in flights}) > 1:
        raise InvalidValueError("the flights", "both", "must all have thrusts, or all wrenches")
    job = _Job(nominal, mass_is_weighed and prior is not None, progress or (lambda share: None))
    estimate, solved = job.fitted(flights)
    if len(flights) == 1 and len(parts := job.parts(flights[0], estimate, solved)) > 1:
        estimate = _of_parts(parts)
    elif solved and nominal.medium != "water":
        estimate = job.doubting_the_medium(flights, estimate, solved)
    if prior is None and solved and not estimate.samples:
        # What claims nothing is at least of the size that the data shows.
        center = natural_parameters(solved.solution.problem.prior.center[: len(PARAMETER_NAMES)])
        rough = refusal(nominal.with_body(physical_body(center, nominal)), estimate.misfit)
        estimate = replace(rough, explained=estimate.explained)
    if progress:
        progress(1.0)
    return estimate


def predict(flight: Flight, estimate: Estimate, gravity: float) -> Comparison:
    """The smoothed wrench that was applied, beside the one that `estimate` says was needed."""
    vehicle = Vehicle.of(estimate.body, gravity)
    unknowns = Unknowns(vehicle, flight.thrusts is not None)
    found = [Comparison(np.zeros(0), np.zeros((0, 6)), np.zeros((0, 6)))]
    for steps in _pieces([_as_applied(flight, vehicle)]):
        equations = Equations(steps, unknowns, unknowns.of(vehicle))
        found.append(Window(steps, equations.usable, WIDTHS[0]).compare(equations))
    return Comparison(*(np.concatenate(column) for column in zip(*found)))


class _Job(NamedTuple):
    nominal: Vehicle
    mass_is_weighed: bool
    progress: Callable[[float], None]

    def fitted(self, flights: list[Flight]) -> tuple[Estimate, Fit | None]:
        """The estimate of one vehicle for all of the flights, and the fit behind it."""
        with suppress(*NUMERICAL_ERRORS), np.errstate(over="raise", invalid="raise"):
            if (solved := self._solved(flights)) is None:
                return refusal(self.nominal, ""), None
            if misfit := misfit_of(solved.solution, solved.score):
                return replace(
                    refusal(self.nominal, misfit), explained=solved.score.explained
                ), solved
            estimate = replace(
                verdict(solved.solution, self.mass_is_weighed),
                samples=solved.samples,
                outlier_share=solved.outliers / solved.samples,
                explained=_held_out(flights, solved).explained,
            )
            return estimate, solved
        return refusal(self.nominal, ""), None

    def _solved(self, flights: list[Flight]) -> Fit | None:
        """Converge on the liveliest stretch, and then go over everything."""
        lengths = [len(each) // stride_of(each.times) for each in flights]
        if max(lengths, default=0) <= FEWEST_STEPS:
            return None
        prior = prior_of(self.nominal, flights[0].thrusts is not None, _MAX_DELAY)
        lively = _liveliest(flights)
        start = [Steps(lively)]
        prior, theta = started(
            prior, prior.center, survey(start[0], prior.unknowns, prior.center, _MAX_DELAY)
        )
        whole = len(lively) == sum(map(len, flights))
        found = fit(lambda: start, prior, theta, None, 16 if whole else 6)
        rounds = int(np.clip(20_000 // sum(lengths), 3, 6))
        kept = list(_pieces(flights)) if sum(lengths) <= _KEPT_PIECES * _PIECE else None
        done = iter(range(1, 2**62))

        def pieces() -> Iterator[Steps]:
            for steps in kept or _pieces(flights):
                yield steps
                share = next(done) / rounds / (sum(lengths) / _PIECE + len(flights))
                self.progress(min(share, 0.99))

        duration = sum(each.times[-1] - each.times[0] for each in flights if len(each))
        block_time = max(BLOCK_TIME, duration / _MOST_BLOCKS)
        if not whole:
            near, noise = (found.theta, found.noise) if found else (theta, None)
            found = fit(pieces, prior, near, noise, rounds, (), block_time)
        return found and reconsidered(found, pieces, theta, block_time)

    def parts(
        self, flight: Flight, estimate: Estimate, solved: Fit | None, depth: int = 0
    ) -> list[Part]:
        """The flight, split for as long as the two sides show different bodies."""
        if not len(flight):
            return []
        whole = [Part(float(flight.times[0]), float(flight.times[-1]), estimate)]
        if solved is None or depth == _MOST_SPLITS:
            return whole
        with suppress(*NUMERICAL_ERRORS):
            if (time := change.likeliest_change(solved.solution)) is None:
                return whole
            # The change lies within a block of that time.
            margin = max(BLOCK_TIME, (flight.times[-1] - flight.times[0]) / _MOST_BLOCKS)
            stop, start = np.searchsorted(flight.times, [time - margin, time + margin])
            quiet = self._replace(progress=lambda share: None)
            sides = [flight.part(0, stop), flight.part(start)]
            fits = [quiet.fitted([side]) for side in sides]
            before, after = (quiet.parts(s, *f, depth + 1) for s, f in zip(sides, fits))
            if not (before and after):
                return whole
            last, first = before[-1], after[0]
            fitted = last.estimate.samples and first.estimate.samples
            if fitted and change.differ(last.estimate, first.estimate):
                time = _moment_of_change(flight.part(stop, start + 1), last, first, time)
                before[-1], after[0] = last._replace(end=time), first._replace(start=time)
                return before + after
        return whole

    def doubting_the_medium(
        self, flights: list[Flight], estimate: Estimate, solved: Fit
    ) -> Estimate:
        """`estimate`, or a refusal if the flights plainly show water around the vehicle."""
        nominal, score = self.nominal, solved.score
        weight = estimate.body.mass * nominal.gravity
        # Nothing under water carries half of its weight by thrust.
        flies = weight and score.force[0] > score.windows[0] * (0.5 * weight) ** 2
        if flies or not (missed := score.unexplained[1]) > _MISSED:
            return estimate
        wet = Vehicle(nominal, nominal.gravity, "water", nominal.thrusters, nominal.values)
        trial, other = _Job(wet, False, lambda share: None).fitted([_liveliest(flights)])
        if other is None or trial.misfit or not other.score.unexplained[1] < _RICHER * missed:
            return estimate
        cause = f"the motion shows drag or added mass that medium {nominal.medium} lacks"
        return refusal(nominal, f"{cause}; try medium water")


def _one_after_another(flights: list[Flight]) -> Iterator[Flight]:
    """The flights on one clock, on which the first keeps its times."""
    end = -np.inf
    for flight in flights:
        if len(flight):
            shift = max(end + 1.0 - flight.times[0], 0.0)
            times, end = flight.times + shift, flight.times[-1] + shift
            flight = replace(flight, times=times, wrench_times=flight.wrench_times + shift)
        yield flight


def _as_applied(flight: Flight, vehicle: Vehicle) -> Flight:
    """The flight with its thrusts within their bounds."""
    thrusters = vehicle.thrusters
    if flight.thrusts is None:
        return flight
    if thrusters.takes_wrench or flight.thrusts.shape[1] != thrusters.count:
        count = "no" if thrusters.takes_wrench else thrusters.count
        requirement = f"must be the vehicle's, which has {count} thrusters"
        raise InvalidValueError("the log's number of thrusts", flight.thrusts.shape[1], requirement)
    return replace(flight, thrusts=np.clip(flight.thrusts, thrusters.min, thrusters.max))


def _pieces(flights: list[Flight], length: int = _PIECE) -> Iterator[Steps]:
    """The flights in pieces of about `length` steps, so that memory stays bounded."""
    for flight in flights:
        stride = stride_of(flight.times)
        count = max(round(len(flight) / stride / length), 1)
        edges = np.linspace(0, len(flight) - 1, count + 1).astype(int)
        for start, stop in zip(edges, edges[1:]):
            if stop - start >= 4 * stride:
                piece = flight.part(max(start - _LEAD_IN * stride, 0), stop + 1)
                yield Steps(piece, flight.times[start])


def _liveliest(flights: list[Flight]) -> Flight:
    """The stretch in which the commands keep varying most."""
    stretches = []
    for flight in flights:
        length = _START * stride_of(flight.times)
        count = 1 if len(flight) < 1.5 * length else min(len(flight) // length + 1, 40)
        starts = np.linspace(0, len(flight) - length, count).astype(int)
        stretches += [flight] if count == 1 else [flight.part(i, i + length) for i in starts]
    stretches = [each for each in stretches if len(each) > FEWEST_STEPS]
    richest = max(each.measured.sum() for each in stretches)
    stretches = [each for each in stretches if each.measured.sum() == richest]

    def variation(flight: Flight) -> Array:
        during = (flight.wrench_times >= flight.times[0]) & (flight.wrench_times < flight.times[-1])
        commands = flight.commands[during & np.isfinite(flight.commands).all(axis=1)]
        if not len(commands):
            return np.zeros(commands.shape[1])
        return np.subtract(*np.quantile(commands, [0.8, 0.2], axis=0)) * np.sqrt(len(commands))

    spreads = np.array([variation(each) for each in stretches])
    return stretches[int(np.argmax(np.sqrt(spreads / (spreads.max(axis=0) + 1e-300)).sum(axis=1)))]


def _held_out(flights: list[Flight], solved: Fit) -> Score:
    """Predict each part of the flights with the solution of all the others."""
    solution, score = solved.solution, Score()
    prior, blocks = solution.problem.prior, solved.blocks
    length = sum(len(each) // stride_of(each.times) for each in flights) // _FOLDS
    ends = np.array([each.end for each in blocks])
    for index, steps in enumerate(_pieces(flights, int(np.clip(length, FEWEST_STEPS, _PIECE)))):
        # Blocks that overlap the piece count as seen. Long logs are tested on a sample.
        if length > 2 * _PIECE and index % (length // _PIECE):
            continue
        start, stop = steps.times[steps.first], steps.times[-1]
        unseen = (ends <= start) | (ends > ends[ends >= stop].min(initial=np.inf))
        others = [each for each, kept in zip(blocks, unseen) if kept]
        theta = Problem(prior, others, solution.theta).solve(solution.free).physical().theta
        equations = Equations(steps, prior.unknowns, theta)
        score = score.plus(Score.of(equations, equations.usable))
    return score


def _moment_of_change(flight: Flight, before: Part, after: Part, roughly: float) -> float:
    """The time up to which the first vehicle explains the wrench better, and the second after."""
    first, second = (
        predict(flight, part.estimate, part.estimate.vehicle.gravity) for part in (before, after)
    )
    times, in_first, in_second = np.intersect1d(first.times, second.times, return_indices=True)
    if not len(times):
        return roughly
    scales = inertia_scales(before.estimate.body).diagonal()
    misses = [((each.applied - each.needed) ** 2) @ (1.0 / scales) for each in (first, second)]
    return float(times[np.argmin(np.cumsum(misses[0][in_first] - misses[1][in_second]))])


def _of_parts(parts: list[Part]) -> Estimate:
    """The longest part's estimate, with deviations that span the others."""
    index = int(np.argmax([part.end - part.start for part in parts]))
    best, vehicle = parts[index].estimate, parts[index].estimate.vehicle
    others = [part.estimate.vehicle for part in parts]
    ten = np.max(
        [best.stddev, *(np.abs(each.parameters - vehicle.parameters) for each in others)], 0
    )
    stddev = vehicle.stddev | by_name(ten)
    for name in ("generalized_inertia", "net_buoyancy"):
        gaps = np.abs([getattr(each, name) - getattr(vehicle, name) for each in others]).max(axis=0)
        stddev[name] = np.maximum(stddev[name], gaps)
    since = parts[max(index, 1)].start - parts[0].start
    return replace(
        best,
        body=vehicle.with_stddev(stddev),
        stddev=ten,
        misfit=f"the body changes about {since:.0f} s into the flight",
        parts=tuple(parts),
    )
