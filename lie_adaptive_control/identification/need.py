"""Whether exploration is still of use."""

from collections import deque

import numpy as np

from ..arrays import Array
from .estimate import Estimate
from .settings import IdentifierSettings
from .solving import Solution

#: Mass, centre of mass and inertia may have these multiples of the two uncertainty settings.
ALLOWANCE = np.array([1.0, 2.0, 3.0])
# Likewise a thruster's gain, delay plus lag in seconds, and the drag.
_GAIN_ALLOWANCE, _LATENESS_ALLOWANCE, _DRAG_ALLOWANCE = 2.5, 0.75, 20.0
# Exploration lasts at least this long, s. It returns at this multiple of `target_uncertainty`,
# or at `max_uncertainty` if that is more.
_SHORTEST, _RETURN = 3.0, 2.0
# The model no longer improves if its uncertainty falls by less than this share over the first
# time of lively flight, s; or over the second, while it is above half of `max_uncertainty`.
_IMPROVEMENT, _PATIENCE, _LONG_PATIENCE = 0.1, 7.0, 30.0
_DRAG_PATIENCE = 30.0
GOOD_ENOUGH, STALLED = "the model is good enough", "the model no longer improves"


class Need:
    """Follows one fit from its start. `outcome` is empty while exploration is needed."""

    def __init__(self) -> None:
        self.outcome = ""
        #: Seconds of flight that the fit has seen; the identifier counts them.
        self.elapsed = 0.0
        self._judged: Estimate | None = None
        self._judged_at = self._lively_time = 0.0
        self._history: deque[tuple[float, float]] = deque(maxlen=200)

    def judge(
        self, estimate: Estimate, settings: IdentifierSettings, lively: bool, drag: float
    ) -> None:
        """Look at the latest estimate. `lively` says that the flight behind it explored."""
        # A drag that is still unclear after so long is too small to matter.
        drag *= self._lively_time < _DRAG_PATIENCE
        worst = max(_worst_uncertainty(estimate), drag / _DRAG_ALLOWANCE)
        target = settings.target_uncertainty
        if self.outcome == GOOD_ENOUGH:
            target = max(_RETURN * target, settings.max_uncertainty)
        if estimate is not self._judged:
            self._lively_time += lively * (self.elapsed - self._judged_at)
            self._judged, self._judged_at = estimate, self.elapsed
            if lively and not self.outcome:
                self._history.append((self._lively_time, worst))
        if self.elapsed < _SHORTEST:
            self.outcome = ""
        elif worst <= target:
            self.outcome = GOOD_ENOUGH
        elif self.outcome != STALLED:
            patience = _PATIENCE if worst < 0.5 * settings.max_uncertainty else _LONG_PATIENCE
            earlier = [each for time, each in self._history if time <= self._lively_time - patience]
            # Errors that are only large because the data is odd for a while are no stall.
            best = min([worst, *(each for _, each in self._history)])
            stalled = bool(earlier) and best > (1.0 - _IMPROVEMENT) * min(earlier)
            self.outcome = STALLED if stalled and not self.outcome else ""


def drag_uncertainty(solution: Solution, speeds: Array) -> float:
    """The deviation of the drag force at these speeds, as a share of it."""
    unknowns = solution.problem.prior.unknowns
    if "drag.linear" not in unknowns.places or not speeds[3:].any():
        return 0.0
    rows = np.zeros((3, unknowns.count))
    rows[:, unknowns.places["drag.linear"]] = np.diag(speeds)[3:]
    rows[:, unknowns.places["drag.quadratic"]] = np.diag(speeds**2)[3:]
    stddev, force = np.linalg.norm([solution.spread.stddev(rows), rows @ solution.theta], axis=1)
    return float(stddev / max(force, 5.0 * stddev))


def _worst_uncertainty(estimate: Estimate) -> float:
    """The largest uncertainty, each over its allowance."""
    shares, vehicle = estimate.uncertainty / ALLOWANCE, estimate.vehicle
    gains = vehicle.gains
    # A dead thruster is not used, so nothing more is learnt of it.
    working = vehicle.stddev["thruster_gains"][gains > 0.3 * np.median(gains)] / np.median(gains)
    lateness = vehicle.stddev["lateness"][0] / _LATENESS_ALLOWANCE
    return float(max(*shares, working.max(initial=0.0) / _GAIN_ALLOWANCE, lateness))
