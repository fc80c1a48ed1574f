"""The whole study: which runs it takes, and their summary as plain JSON values."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from math import ceil
from typing import Any

import numpy as np

from ..arrays import Array
from . import monte_carlo, parallel, robustness, table, tracking
from .tracking import TRACKING_ERRORS, Tracking

#: Of the summary's layout.
VERSION = 1
_QUANTILES = {"median": 0.5, "lower_quartile": 0.25, "upper_quartile": 0.75}
_PERCENTILES = (1, 5, 10, 25, 50, 75, 90)
# The runs of Table I, and of each case of noise and delay, for each run of Figure 2.
_TABLE_SHARE, _ROBUSTNESS_SHARE = 0.4, 0.2
# Stands in for infinity, between which and a number no quantile can be interpolated.
_HUGE = 1e300

Summary = dict[str, Any]


def run(seed: int, runs: int, jobs: int, progress: Callable[[float], None]) -> Summary:
    """Run everything. Apart from the times, the result depends on `seed` and `runs` alone."""

    def repeat(study: Callable[..., Any], stream: int, count: float) -> list[parallel.Task]:
        generators = (np.random.default_rng([seed, stream, index]) for index in range(ceil(count)))
        return [partial(study, rng) for rng in generators]

    groups: dict[Any, list[parallel.Task]] = {
        "table": repeat(table.run, 0, runs * _TABLE_SHARE),
        "monte_carlo": repeat(monte_carlo.run, 1, runs),
        "paths": repeat(tracking.paths, 2, 1),
    }
    for cases in robustness.SWEEPS.values():
        for case in cases:
            groups[case] = repeat(partial(robustness.run, *case), 3, runs * _ROBUSTNESS_SHARE)
    results = iter(parallel.run_all(sum(groups.values(), []), jobs, progress))
    found = {name: list(islice(results, len(tasks))) for name, tasks in groups.items()}
    return {
        "version": VERSION,
        "seed": seed,
        "tracking": {
            name: row(name, [run.rows[name] for run in found["table"]]) for name in table.ROWS
        },
        "thompson": distribution([draw for run in found["table"] for draw in run.draws]),
        "convergence": _convergence(np.array(found["monte_carlo"])),
        "robustness": {
            name: _sweep(cases, np.stack([found[case] for case in cases], axis=2))
            for name, cases in robustness.SWEEPS.items()
        },
        "paths": {name: path.round(4).tolist() for name, path in found["paths"][0].items()},
    }


def quartiles(values: Array) -> dict[str, Any]:
    """Over the first axis. Failed runs count as infinite, and an infinite quartile is None."""
    return dict(zip(_QUANTILES, _quantiles(values, list(_QUANTILES.values()))))


def _quantiles(values: Array, shares: Sequence[float]) -> list[Any]:
    found = np.quantile(np.minimum(values, _HUGE), shares, axis=0)
    return np.ma.masked_greater(found, 1e-6 * _HUGE).tolist()


def distribution(draws: Sequence[Tracking]) -> Summary:
    """The draws of TS, and the share of them that is at least as good as the printed one."""
    errors = np.array([draw.errors for draw in draws])
    levels = _quantiles(errors, [each / 100 for each in _PERCENTILES])
    reached = (errors <= np.array(table.ROWS["ts"].printed)).mean(axis=0)
    return {
        "draws": len(draws),
        "unstable": sum(not draw.stable for draw in draws),
        "percentiles": {
            str(each): dict(zip(TRACKING_ERRORS, level))
            for each, level in zip(_PERCENTILES, levels)
        },
        "at_most_printed": dict(zip(TRACKING_ERRORS, reached.tolist())),
    }


def row(name: str, runs: Sequence[Tracking]) -> Summary:
    """One row of Table I."""
    errors = np.array([run.errors for run in runs])
    spread = {key: dict(zip(TRACKING_ERRORS, each)) for key, each in quartiles(errors).items()}
    _, exploration, printed = table.ROWS[name]
    return {
        **spread.pop("median"),
        **spread,
        "printed": printed and dict(zip(TRACKING_ERRORS, printed)),
        "exploration": exploration,
        "runs": len(runs),
        "diverged": int(np.isinf(errors[:, 0]).sum()),
        "unstable": sum(not run.stable for run in runs),
    }


def _convergence(results: Array) -> Summary:
    curves = _curves(monte_carlo.ESTIMATORS, ("e_Ib", "e_m", "seconds"), results)
    return {"sizes": list(monte_carlo.SIZES), **curves}


def _sweep(cases: list[tuple[float, float]], results: Array) -> Summary:
    noise, delay = map(list, zip(*cases))
    return {"noise": noise, "delay": delay, **_curves(robustness.CURVES, ("e_Ib", "e_m"), results)}


def _curves(names: Sequence[str], quantities: Sequence[str], results: Array) -> Summary:
    """`results` has the axes run, name, point on the curve, quantity."""
    curves: Summary = {"runs": len(results)}
    for name, values in zip(names, np.swapaxes(results, 0, 1)):
        curves[name] = {key: quartiles(values[..., i]) for i, key in enumerate(quantities)}
        curves[name]["no_estimate"] = np.isinf(values[..., 0]).sum(axis=0).tolist()
    return curves
