"""Single steps that the noise does not explain."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..arrays import Array
from .equations import Equations

#: No sensor is taken to be better than this, m, rad, m/s or rad/s.
FINEST = 1e-5
#: Errors that last this long, s, are no knock and no glitch: something has changed.
BRIEF = 0.25
# χ² bounds for twelve residuals (passed once in 10⁵) and for one (once in 2000).
_OUTLIER, _LATE = 45.0, 12.0


class Outliers(NamedTuple):
    """For each step, whether it is one, and of which kind."""

    late: Array  # a command's timing explains the residual; the step counts in other directions
    cut: Array  # nothing explains it; the step is left out
    pushes: Array  # (n, 6): the change of twist that a late command accounts for
    hidden: Array  # a late command would not show

    @classmethod
    def find(cls, equations: Equations) -> "Outliers":
        """Compare each residual with the usual ones."""
        steps, usable = equations.steps, equations.usable
        residuals, h = equations.residuals * rows_in_use(equations), steps.spans[:, None]
        variance = robust_variance(residuals[usable]) * np.maximum(h / steps.period, 1.0)
        # However clean the data, an error of a per cent is no outlier.
        effort = np.repeat((equations.effort**2).reshape(-1, 2, 3).sum(axis=2), 3, axis=1)
        variance += FINEST**2 + 1e-4 * np.hstack([effort * h**2, effort])

        lateness = h * equations.by_delay * rows_in_use(equations)
        overlap = (lateness * residuals / variance).sum(axis=1)
        power = (lateness**2 / variance).sum(axis=1)
        share = overlap / (power + 1.0)
        explained = overlap * share
        cut = (residuals**2 / variance).sum(axis=1) - explained > _OUTLIER
        late = ~cut & (explained > _LATE)
        width = max(round(BRIEF / steps.period), 7)
        brief = uniform_filter1d(1.0 * (cut | late), width, mode="mirror") <= 0.5
        pushes = (share * late * brief)[:, None] * lateness[:, 6:]
        return cls(late & brief, cut & brief, pushes, power < _LATE)


def rows_in_use(equations: Equations) -> Array:
    """Which of the residuals (n, 12) the log has the data for."""
    measured = equations.steps.measured
    return equations.usable[:, None] & np.append(measured[:6], measured[:6] | measured[6:])


def robust_variance(values: Array) -> Array:
    """Each column's variance about zero, from its upper quartile, so that outliers do not count."""
    if not len(values):
        return np.zeros(values.shape[1])
    rank = 3 * len(values) // 4
    return (np.partition(np.abs(values), rank, axis=0)[rank] / 1.15) ** 2
