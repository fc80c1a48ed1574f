"""The demo's figure. A colour means the same in every panel."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..errors import InvalidValueError
from ..model import Vehicle
from .result import Run

_FORMATS = (".png", ".svg", ".pdf")
_GUESS, _EXPLORING, _LEARNT, _MODEL = "#d55e00", "#999999", "#0072b2", "#009e73"
# Errors below this are rounding, and would only stretch the axes.
_ROUNDING = 1e-9


class _Phase(NamedTuple):
    label: str
    color: str
    rows: slice


def check_format(path: Path) -> None:
    """Raise unless `draw` can write this kind of file."""
    if path.suffix.lower() not in _FORMATS:
        raise InvalidValueError("--figure", str(path), f"must end in {', '.join(_FORMATS)}")


def draw(run: Run, title: str, path: Path) -> None:
    """The paths, the tracking errors, and the error of the model."""
    figure = Figure(figsize=(11, 5.2), constrained_layout=True)
    figure.suptitle(title)
    grid, phases = figure.add_gridspec(3, 2, width_ratios=(1, 1.2)), _phases(run)
    (_eights if run.scenario.exploring else _paths)(figure, grid[:, 0], run, phases)
    position, rotation, model = panels = [figure.add_subplot(grid[row, 1]) for row in range(3)]
    for axes, column, label in ((position, 1, "position\n(mm)"), (rotation, 0, "attitude\n(mrad)")):
        errors = np.where(run.errors[:, column] > _ROUNDING, 1e3 * run.errors[:, column], np.nan)
        errors[run.times < 0.5] = np.nan
        for _, color, rows in phases:
            axes.semilogy(run.times[rows], errors[rows], color=color, linewidth=1.0)
        axes.set_ylabel(label)
        axes.tick_params(labelbottom=False)
    position.set_title("Errors", fontsize="medium")
    if run.scenario.exploring:
        label, color, _ = phases[1]
        position.legend([Line2D([], [], color=color)], [label], fontsize="small", loc="upper right")
    _model_errors(model, run)
    for axes in panels:
        axes.set_xlim(0, run.times[-1])
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=100)


def _phases(run: Run) -> list[_Phase]:
    first, last = np.searchsorted(run.times, [run.scenario.before, run.explored_until])
    before, after = (_length(each[1]) for each in (run.before, run.after))
    guess = _Phase(f"on the guess: {before} RMS", _GUESS, slice(first + 1))
    if not run.scenario.exploring:
        return [guess, _Phase(f"learning: {after} at the end", _LEARNT, slice(first, None))]
    seconds = run.explored_until - run.scenario.before
    return [
        guess,
        _Phase(f"exploring for {seconds:g} s", _EXPLORING, slice(first, last + 1)),
        _Phase(f"on what it learnt: {after} RMS", _LEARNT, slice(last, None)),
    ]


def _length(metres: float) -> str:
    return f"{1e3 * metres:.0f} mm" if metres >= 0.01 else f"{1e3 * metres:.2g} mm"


def _paths(figure: Figure, place: Any, run: Run, phases: list[_Phase]) -> None:
    """From above, unless the path climbs about as far as it is wide."""
    extent = np.ptp(run.planned, axis=0)
    if extent[2] > 0.5 * extent[:2].max():
        axes: Any = figure.add_subplot(place, projection="3d", zlabel="z (m)")
        axes.set_box_aspect(None, zoom=0.88)
        axes.locator_params(nbins=5)
        shown = slice(3)
    else:
        axes, shown = _from_above(figure, place, "From above"), slice(2)
    for label, color, rows in phases:
        axes.plot(*run.flown[rows, shown].T, color=color, label=label, linewidth=2.0)
    axes.plot(*run.planned[:, shown].T, "k--", linewidth=0.8, label="reference")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.legend(fontsize="small", loc="upper left")


def _eights(figure: Figure, place: Any, run: Run, phases: list[_Phase]) -> None:
    """The last lap on the guess above the last on the model, each about its own centre."""
    first = None
    for cell, (label, color, rows) in zip(place.subgridspec(2, 1), phases[::2]):
        times = run.times[rows]
        lap = (run.times > times[-1] - run.scenario.window) & (run.times <= times[-1])
        planned, flown = run.planned[lap, :2], run.flown[lap, :2]
        center = 0.5 * (planned.min(axis=0) + planned.max(axis=0))
        axes = _from_above(figure, cell, f"From above, {label}", first)
        axes.plot(*(flown - center).T, color=color, linewidth=2.5)
        axes.plot(*(planned - center).T, "k--", linewidth=0.8, label="reference")
        axes.set_ylabel("y (m)")
        first = first or axes
    axes.set_xlabel("x (m)")
    axes.legend(fontsize="small", loc="upper center")


def _from_above(figure: Figure, place: Any, title: str, like: Any = None) -> Any:
    axes = figure.add_subplot(place, sharex=like, sharey=like)
    axes.set_title(title, fontsize="medium")
    axes.set_aspect("equal")
    axes.grid(alpha=0.3)
    return axes


def _model_errors(axes: Any, run: Run) -> None:
    rows = [_relative_errors(run.estimates[time], true) for time, true in run.truths.items()]
    for name, style in zip(rows[0], ("-", "--", ":")):
        errors = [100.0 * max(row[name], _ROUNDING) for row in rows]
        axes.step(list(run.truths), errors, style, where="post", color=_MODEL, label=name)
    axes.set(xlabel="time (s)", ylabel="model\n(%)", yscale="log")
    axes.legend(fontsize="small", loc="best")


def _relative_errors(found: Vehicle, true: Vehicle) -> dict[str, float]:
    """The two blocks of the generalized inertia in the Frobenius norm, and the worst gain."""
    wet = " with added mass" * (true.medium == "water")
    errors = {}
    for name, block in ((f"mass{wet}", np.s_[3:, 3:]), ("inertia", np.s_[:3, :3])):
        ours, theirs = found.generalized_inertia[block], true.generalized_inertia[block]
        errors[name] = float(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))
    if not true.thrusters.takes_wrench:
        errors["worst thruster gain"] = float(np.abs(found.gains / true.gains - 1.0).max())
    return errors
