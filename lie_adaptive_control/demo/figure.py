"""The demo's figure. A colour means the same in every panel."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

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
    _paths(figure, grid[:, 0], run, phases)
    position, rotation, model = panels = [figure.add_subplot(grid[row, 1]) for row in range(3)]
    for axes, column, label in ((position, 1, "position\n(mm)"), (rotation, 0, "attitude\n(mrad)")):
        errors = np.where(run.errors[:, column] > _ROUNDING, 1e3 * run.errors[:, column], np.nan)
        errors[run.times < 0.5] = np.nan
        for _, color, rows in phases:
            axes.semilogy(run.times[rows], errors[rows], color=color, linewidth=1.0)
        axes.set_ylabel(label)
        axes.tick_params(labelbottom=False)
    position.set_title("Errors", fontsize="medium")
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
        axes, shown = figure.add_subplot(place), slice(2)
        axes.set_title("From above", fontsize="medium")
        axes.set_aspect("equal", "datalim")
        axes.grid(alpha=0.3)
    for label, color, rows in phases:
        style = {"linewidth": 0.7, "zorder": 1} if color == _EXPLORING else {"linewidth": 2.0}
        axes.plot(*run.flown[rows, shown].T, color=color, label=label, **style)
    axes.plot(*run.planned[:, shown].T, "k--", linewidth=0.8, label="reference")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.legend(fontsize="small", loc="upper left")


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
