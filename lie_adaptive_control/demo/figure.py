"""The demo's figure."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..errors import InvalidValueError
from .result import ERROR_NAMES, Run

_FORMATS = (".png", ".svg", ".pdf")
_NOMINAL, _ADAPTIVE = "#d55e00", "#0072b2"


def check_format(path: Path) -> None:
    """Raise unless `draw` can write this kind of file."""
    if path.suffix.lower() not in _FORMATS:
        raise InvalidValueError("--figure", str(path), f"must end in {', '.join(_FORMATS)}")


def draw(run: Run, title: str, path: Path) -> None:
    """The paths, the tracking errors, and the error of the estimate."""
    figure = Figure(figsize=(11, 4.8), constrained_layout=True)
    grid = figure.add_gridspec(2, 2, width_ratios=(1, 1.25))
    _paths(figure.add_subplot(grid[:, 0], projection="3d"), run, title)
    errors = figure.add_subplot(grid[0, 1], title="Tracking error")
    estimate = figure.add_subplot(grid[1, 1], title="Error of the estimate", xlabel="time (s)")
    for column, label in zip(run.errors.T[:2], ERROR_NAMES.values()):
        errors.semilogy(run.times, np.where(column > 1e-9, column, np.nan), label=label)
    _estimate_errors(estimate, run)
    for axes in (errors, estimate):
        axes.axvspan(0, run.learning_starts, color=_NOMINAL, alpha=0.1, label="not yet learning")
        axes.set_xlim(0, run.times[-1])
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small", loc="lower left")
    figure.savefig(path, dpi=100)


def _paths(axes: Any, run: Run, title: str) -> None:
    split = int(np.searchsorted(run.times, run.learning_starts))
    axes.plot(*run.flown[: split + 1].T, color=_NOMINAL, label="on the nominal body")
    axes.plot(*run.flown[split:].T, color=_ADAPTIVE, label="learning, then adapted")
    axes.plot(*run.planned.T, "k--", linewidth=0.9, label="reference")
    axes.set(xlabel="x (m)", ylabel="y (m)", zlabel="z (m)", title=f"Scenario: {title}")
    axes.locator_params(nbins=5)
    axes.set_box_aspect(None, zoom=0.88)
    axes.legend(fontsize="small", loc="upper left")


def _estimate_errors(axes: Any, run: Run) -> None:
    norm = np.linalg.norm
    rows = [
        (
            abs(found.mass / true.mass - 1.0),
            norm(found.inertia_matrix - true.inertia_matrix) / norm(true.inertia_matrix),
        )
        for found, true in zip(run.estimates, run.true_bodies)
    ]
    for column, label, color in zip(np.array(rows).T, ("mass", "inertia"), ("C2", "C4")):
        axes.semilogy(run.times, np.maximum(column, 1e-10), color, label=f"{label} (relative)")
