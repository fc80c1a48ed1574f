"""The method `momentum` on a flight that grows. Old steps are folded into bounded evidence."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model import Flight, Vehicle
from . import change, evidence
from .equations import Equations
from .estimate import Estimate
from .evidence import Evidence
from .fitting import NUMERICAL_ERRORS, Fit, fit, prior_of, started
from .need import drag_uncertainty
from .noise import Noise, Whitener
from .selection import with_chosen_terms
from .solving import Prior, Problem
from .steps import FEWEST_STEPS, Steps, stride_of
from .survey import survey
from .verdict import misfit_of, refusal, verdict
from .windows import Score

#: The states from a time on, with their commands.
Source = Callable[[float], Flight]

# A stretch is fitted again once it has grown by this share, or by this time, s.
_GROWTH, _LONGEST_WAIT = 0.15, 2.0
# It is folded at the first length, s, if the model is firm or the states are many, and else at
# the second.
_SHORTEST_STRETCH, _LONGEST_STRETCH, _MOST_STATES = 4.0, 20.0, 5000
# A firm model has this relative uncertainty, and at least this much flight behind it, s.
_FIRM, _FIRM_TIME = 0.02, 8.0
# The filter is primed over this time, s. Surprises count once as much has been fitted.
_LEAD_IN = 2.0
# For this long after a surprise, s, one thruster may turn out to be its cause.
_DIAGNOSIS = 2.5


class _Memory(NamedTuple):
    """What earlier stretches have left."""

    prior: Prior
    theta: Array
    noise: Noise | None = None
    blocks: tuple[Evidence, ...] = ()
    samples: int = 0
    outliers: int = 0
    #: Of predictions for flight that no fit had seen.
    score: Score = Score()
    #: Of the fits themselves.
    fitted: Score = Score()


class LiveEstimator:
    """Fits the open stretch of flight, which begins at `_since`, on top of its memory."""

    def __init__(self, nominal: Vehicle, thrusts: bool, max_delay: float, weighed: bool) -> None:
        self.thrusts, self.max_delay, self.mass_is_weighed = thrusts, max_delay, weighed
        #: Whether the latest stretch moved the vehicle by more than its sensors' noise.
        self.lively = False
        self._before: _Memory | None = None
        self._contradicted: Fit | None = None
        self.restart(nominal, -inf)

    @property
    def keep_from(self) -> float:
        """The time of the oldest state that is still needed."""
        return max(self._since - _LEAD_IN - change.WATCHED, self._earliest)

    @property
    def _seen(self) -> float:
        """The flight behind the estimate, s."""
        return self._memory.fitted.duration + (self._open.score.duration if self._open else 0.0)

    @property
    def _is_firm(self) -> bool:
        return self._seen >= _FIRM_TIME and self.estimate.uncertainty.max() < _FIRM

    def restart(self, nominal: Vehicle, time: float) -> None:
        """Forget all evidence, and go on from `time` with a new prior."""
        prior = prior_of(nominal, self.thrusts, self.max_delay)
        self._memory = _Memory(prior, prior.center)
        #: As a share of the drag, at the usual speeds of the liveliest stretch.
        self.drag_uncertainty, self._speeds = 0.0, np.zeros(6)
        self._fit: Fit | None = None
        self._open: Fit | None = None
        self._since = self._earliest = self._fitted_at = time
        self.estimate = Estimate.of_prior(nominal.with_body(nominal))

    def interrupt(self) -> None:
        """Keep what was learnt. The next flight does not continue the last one."""
        self._fold(-inf)
        self._earliest, self._fitted_at, self._contradicted = -inf, -inf, None

    def surprised(self, source: Source, now: float) -> bool:
        """Whether the latest flight contradicts the estimate. If so, call `restart`."""
        last = self._fit
        if last is None or self.estimate.misfit or not self._has_watched(last):
            return False
        steps = _steps(
            source(max(now - _LEAD_IN - change.WATCHED, self._earliest)), now - change.WATCHED
        )
        if steps is None or steps.first >= len(steps):
            return False
        with suppress(*NUMERICAL_ERRORS), np.errstate(over="raise", invalid="raise"):
            equations = Equations(steps, self._memory.prior.unknowns, last.theta)
            if change.contradicts(equations, Whitener(equations, last.noise), last.solution):
                self._fold(now)
                self._before, self._contradicted = self._memory, last
                return True
        return False

    def _has_watched(self, last: Fit) -> bool:
        return self._memory.fitted.duration + last.score.duration >= _LEAD_IN - 0.1

    def failed_thruster(self, source: Source, now: float) -> int | None:
        """After a surprise: the thruster that explains it. All else that was learnt is kept."""
        last, before = self._contradicted, self._before
        if last is None or before is None or not self.thrusts or now > self._earliest + _DIAGNOSIS:
            return None
        if (steps := _steps(source(self._earliest), -inf, 4)) is None:
            return None
        with suppress(*NUMERICAL_ERRORS), np.errstate(over="raise", invalid="raise"):
            unknowns = before.prior.unknowns
            innovations = evidence.innovations_of(
                Equations(steps, unknowns, last.theta), last.noise
            )
            if (found := change.failed_thruster(innovations, last.solution)) is None:
                return None
            index, gain = found
            theta, center = last.theta.copy(), before.prior.center.copy()
            theta[unknowns.gains][index] = gain
            center[unknowns.gains] = theta[unknowns.gains]
            healthy = before.prior.healthy & (np.arange(len(before.prior.healthy)) != index)
            self._memory = before._replace(
                prior=before.prior._replace(center=center, healthy=healthy),
                theta=theta,
                blocks=tuple(b.forgetting(unknowns.gains.start + index) for b in before.blocks),
            )
            # These steps may be too few for a fit of their own, and the controller cannot wait.
            blocks = [innovations.gathered(slice(None))]
            problem = Problem(self._memory.prior, [*self._memory.blocks, *blocks], theta)
            solution = with_chosen_terms(problem, unknowns.groups).physical()
            self._contradicted, self._since, self._fitted_at = None, self._earliest, now
            self._take(Fit(solution, solution.theta, last.noise, blocks, Score(), len(steps), 0))
            return index
        return None

    def update(self, source: Source, now: float) -> None:
        """Refresh `estimate`, if enough flight is new."""
        if self._since == -inf:
            times = source(-inf).times
            self._since = self._fitted_at = float(times[0]) - 1e-9
        known = min(self._seen, now - self._earliest) if self._is_firm else now - self._since
        if now - self._fitted_at < min(_GROWTH * known, _LONGEST_WAIT) - 1e-6:
            return
        lead_in = max(self._since - _LEAD_IN, self._earliest)
        flight = source(lead_in)
        if (steps := _steps(flight, self._since)) is not None:
            try:
                with np.errstate(over="raise", invalid="raise", divide="raise"):
                    self._refit(steps)
            except NUMERICAL_ERRORS:
                # Data too wild to factorise: go on without it.
                self._open = None
                self._fold(now)
                self._earliest = now
        self._fitted_at = now
        short = self._is_firm or self.estimate.misfit or len(flight) > _MOST_STATES
        if now - self._since >= (_SHORTEST_STRETCH if short else _LONGEST_STRETCH) - 1e-6:
            self._fold(now)

    def _refit(self, steps: Steps) -> None:
        memory, last = self._memory, self._fit
        prior = memory.prior._replace(max_delay=self.max_delay)
        theta, noise = (last.theta, last.noise) if last else (memory.theta, memory.noise)
        if last and self.estimate.uncertainty.max() < _FIRM:
            memory = memory._replace(score=memory.score.plus(self._predicted(steps, last)))
        unsure = self.estimate.uncertainty[[2, 0]] > 10.0 * _FIRM
        late = self.estimate.vehicle.stddev["lateness"][0] > 0.5 * steps.period
        if (unsure.any() or late) and (last or not memory.blocks):
            look = survey(steps, prior.unknowns, theta, self.max_delay)
            look = look._replace(factors=np.where(unsure, look.factors, np.nan))
            look = look if late else look._replace(delay=np.nan)
            if not np.isnan([*look.factors, look.delay]).all():
                (prior, theta), noise = started(prior, theta, look), None
        # What a long flight has shown of the noise is changed only gently.
        rounds, weight = (8, 1.0) if noise is None else (2, 0.3) if self._is_firm else (3, 1.0)
        found = fit(
            lambda: [steps], prior, theta, noise, rounds, memory.blocks, noise_weight=weight
        )
        self._memory = memory
        if found is None:
            return
        self.lively = bool(found.score.moving.any(axis=0).sum() >= 3)
        if misfit := misfit_of(found.solution, memory.fitted.plus(found.score)):
            self._open = self._fit = None
            self.estimate = refusal(prior.unknowns.nominal, misfit)
            return
        self._memory = memory._replace(prior=prior)
        self._speeds = np.maximum(self._speeds, steps.twists.std(axis=0))
        self._take(found)

    def _take(self, found: Fit) -> None:
        memory, self._open, self._fit = self._memory, found, found
        self.drag_uncertainty = drag_uncertainty(found.solution, self._speeds)
        samples = memory.samples + found.samples
        self.estimate = replace(
            verdict(found.solution, self.mass_is_weighed),
            samples=samples,
            outlier_share=(memory.outliers + found.outliers) / samples,
            explained=memory.score.explained,
        )

    def _predicted(self, steps: Steps, last: Fit) -> Score:
        """How well the last fit predicts the flight since, on the axes that moved."""
        equations = Equations(steps, self._memory.prior.unknowns, last.theta)
        score = Score.of(equations, equations.usable & (steps.times[:-1] >= self._fitted_at))
        return score._replace(varied=score.moving, missed=score.missed_moving)

    def _fold(self, until: float) -> None:
        memory, done = self._memory, self._open
        if done is not None:
            blocks = evidence.bounded([*memory.blocks, *done.blocks], memory.prior.unknowns.count)
            self._memory = memory._replace(
                theta=done.theta,
                noise=done.noise,
                blocks=tuple(blocks),
                samples=memory.samples + done.samples,
                outliers=memory.outliers + done.outliers,
                fitted=memory.fitted.plus(done.score),
            )
        self._open, self._since = None, until


def _steps(flight: Flight, start: float, fewest: int = FEWEST_STEPS) -> Steps | None:
    return Steps(flight, start) if len(flight) > fewest * stride_of(flight.times) else None
