"""Notices that a flight no longer follows the estimate, and what has changed."""

import numpy as np

from ..arrays import Array
from .equations import Equations
from .estimate import Estimate, inertia_scales
from .evidence import Evidence, Innovations
from .noise import Whitener
from .outliers import BRIEF
from .solving import Problem, Solution

#: The longest stretch that is tested for a surprise, s.
WATCHED = 1.0
# A surprise has five times the χ² that sixty unknowns give by chance. Before that test, each
# unknown is allowed twice its deviation, and this share of its natural size.
_SURPRISE, _SLACK, _TIMING_SLACK = 300.0, 2e-3, 2e-2
# One thruster is to blame if its gain alone removes this share of a surprise.
_BLAME = 0.9
# Two bodies differ by at least this many deviations, and this share of their natural size.
_DEVIATIONS, _SHARE = 6.0, 0.05
# On fewer steps a steady wind may still pass for a body, and the share is larger.
_YOUNG_STEPS, _YOUNG_SHARE = 100, 0.12


def contradicts(equations: Equations, whitener: Whitener, solution: Solution) -> bool:
    """Whether the latest steps are explained far better by other values of the unknowns."""
    steps = equations.steps
    errors = whitener.whiten(equations.residuals[None])[0, steps.first :]
    times, rows = steps.times[steps.first + 1 :], whitener.rows[steps.first :]
    innovations = None
    for start in set(np.searchsorted(times, times[-1] - np.array([BRIEF, WATCHED])).tolist()):
        power, freedom = (errors[start:] ** 2).sum(), rows[start:].sum()
        if power < _SURPRISE + 0.8 * freedom:
            continue
        innovations = innovations or Innovations(equations, whitener)
        evidence = innovations.gathered(slice(start, None))
        surprise = _surprises(evidence, solution, _level(evidence, equations.theta, power, freedom))
        if (surprise[:, -1] ** 2).sum() > _SURPRISE:
            return True
    return False


def failed_thruster(innovations: Innovations, solution: Solution) -> tuple[int, float] | None:
    """The one thruster whose gain explains why these steps contradict `solution`, and that gain."""
    unknowns, theta = innovations.equations.unknowns, innovations.equations.theta
    evidence = innovations.gathered(slice(None))
    level = _level(evidence, theta, (innovations.errors**2).sum(), innovations.rows.sum())
    table = _surprises(evidence, solution, level)
    columns, surprise = table[:, unknowns.gains], table[:, -1]
    overlap, power = surprise @ columns, (columns**2).sum(axis=0) + 1.0
    removed, total = overlap**2 / power, surprise @ surprise - len(surprise)
    best, rival = int(np.argmax(removed)), np.sort(np.append(removed, 0.0))[-2]
    if total < _SURPRISE or removed[best] < _BLAME * total:
        return None
    if removed[best] - rival < 0.1 * _SURPRISE:
        return None
    return best, float(solution.theta[unknowns.gains][best] + overlap[best] / power[best])


def _level(evidence: Evidence, theta: Array, power: float, freedom: int) -> float:
    """The power of what no unknowns explain. Noise that has merely grown raises it too."""
    left = power - ((evidence.values - evidence.rows @ theta) ** 2).sum()
    return max(left / max(freedom - len(evidence.values), 0.5 * freedom, 1.0), 1.0)


def _surprises(evidence: Evidence, solution: Solution, level: float) -> Array:
    """The rows of `evidence` and, last, its errors at `solution`, in their standard deviations."""
    unknowns, spread, rows = solution.problem.prior.unknowns, solution.spread, evidence.rows
    slack = _SLACK * unknowns.sizes(solution.theta)
    slack[unknowns.timings] *= _TIMING_SLACK / _SLACK
    slack = np.hypot(slack, 2.0 * solution.allowance * ~unknowns.rare)
    directions, sizes, _ = np.linalg.svd(
        np.hstack([2.0 * rows @ np.hstack(spread), rows * slack]), full_matrices=False
    )
    # Coloured noise makes the blocks scatter by more than the noise model says.
    modelled, scattered = ((root[solution.free] ** 2).sum(axis=1) for root in spread[:2])
    colour = max(np.quantile(scattered / modelled, 0.75), 1.0)
    table = np.column_stack([rows, evidence.values - rows @ solution.theta])
    return directions.T @ table / np.sqrt(level * colour + sizes**2)[:, None]


def likeliest_change(solution: Solution) -> float | None:
    """The time at which the blocks disagree most about the body, if they do so plainly."""
    problem = solution.problem
    prior, blocks, unknowns = problem.prior, problem.blocks, problem.prior.unknowns
    if len(blocks) < 2:
        return None
    # The score of a step in the inertia at each border between blocks, the rest being as it is.
    inertial = np.flatnonzero(unknowns.inertia.any(axis=(1, 2)) & ~unknowns.rare[unknowns.linear])
    scale = problem.scale[inertial]
    columns = [each.rows[:, inertial] * scale for each in blocks]
    errors = [each.values - each.rows @ solution.theta for each in blocks]
    pulls = np.cumsum([e @ c for e, c in zip(errors, columns)], axis=0)
    before = np.cumsum([c.T @ c for c in columns], axis=0)
    total = before[-1] + np.diag(1.0 + 1e-10 * before[-1].diagonal())
    variance = before - before @ np.linalg.solve(total, before) + total * 1e-9 + np.eye(len(scale))
    scores = (pulls * np.linalg.solve(variance, pulls[:, :, None])[:, :, 0]).sum(axis=1)[:-1]
    border = int(np.argmax(scores)) + 1
    sides = [
        Problem(prior, side, solution.theta).solve(solution.free)
        for side in (blocks[:border], blocks[border:])
    ]
    first, second = (unknowns.generalized_inertia(side.theta) for side in sides)
    rows = np.zeros((36, unknowns.count))
    rows[:, unknowns.linear] = unknowns.inertia.reshape(-1, 36).T
    stddev = np.hypot(*(side.spread._replace(biased=0.0 * rows.T).stddev(rows) for side in sides))
    roots = np.sqrt(unknowns.generalized_inertia(problem.around).diagonal())
    bound = 0.7 * (_DEVIATIONS * stddev.reshape(6, 6) + _SHARE * np.outer(roots, roots))
    return blocks[border - 1].end if (np.abs(first - second) > bound).any() else None


def differ(a: Estimate, b: Estimate) -> bool:
    """Whether two estimates cannot be of the same body."""
    share = _YOUNG_SHARE if min(a.samples, b.samples) < _YOUNG_STEPS else _SHARE
    first, second = a.vehicle, b.vehicle
    sizes: dict[str, Array | float] = {
        "generalized_inertia": inertia_scales(first),
        "net_buoyancy": first.mass * first.gravity or np.inf,
    }
    for name, size in sizes.items():
        bound = _DEVIATIONS * np.hypot(first.stddev[name], second.stddev[name]) + share * size
        if (np.abs(getattr(first, name) - getattr(second, name)) > bound).any():
            return True
    return False
