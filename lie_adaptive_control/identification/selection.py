"""Which terms the data calls for."""

from functools import cache

import numpy as np
from scipy.special import chdtri

from ..arrays import Array
from ..model.stored import counts_lag_in
from .solving import Problem, Solution
from .unknowns import Group

# The chance that noise alone brings in a usual term, and a rare one.
_USUAL, _RARE = 1e-2, 1e-5


def with_chosen_terms(problem: Problem, groups: list[Group]) -> Solution:
    """Of these groups, add the rare that the data insists on, and drop the usual it can spare."""
    best, allowance = problem.solve(~problem.prior.unknowns.rare), np.zeros(len(problem.scale))
    waiting = [group for group in groups if group.rare]
    while waiting:
        trials = [problem.solve(best.free | group.members) for group in waiting]
        ranked = np.argsort([trial.cost for trial in trials])
        called = (i for i in ranked if _is_called_for(waiting[i], best, trials[i]))
        if (index := next(called, None)) is None:
            for group, trial in zip(waiting, trials):
                allowance += _allowance(group, trial)
            break
        best = trials[index]
        del waiting[index]

    full, usual = best, [group for group in groups if not group.rare]
    costs = [problem.solve(best.free & ~group.members).cost for group in usual]
    for group in (usual[index] for index in np.argsort(costs)):
        without = problem.solve(best.free & ~group.members)
        if not _is_called_for(group, without, best):
            allowance += _allowance(group, best)
            best = without
    best.allowance = allowance
    if best is not full and not counts_lag_in(problem.prior.unknowns.nominal):
        # A real vehicle has the usual terms. Where they are left out, others take their place.
        shift = 0.5 * (full.theta - best.theta)
        best.spread = full.spread._replace(biased=np.column_stack([full.spread.biased, shift]))
    return best


def _is_called_for(group: Group, without: Solution, including: Solution) -> bool:
    """A likelihood-ratio test, discounted by as much as the noise model understates the errors."""
    bound = _bound(int(group.members.sum()), _RARE if group.rare else _USUAL)
    gain = without.cost - including.cost
    if gain < bound:
        return False
    spread = including.spread
    modelled = (spread.modelled[group.members] ** 2).sum(axis=1)
    return bool(gain > bound * np.mean(spread.stddev()[group.members] ** 2 / modelled))


def _allowance(group: Group, including: Solution) -> Array:
    offset = including.theta - including.problem.prior.center
    return group.members * np.hypot(including.spread.stddev(), offset)


@cache
def _bound(freedom: int, chance: float) -> float:
    return float(chdtri(freedom, chance))
