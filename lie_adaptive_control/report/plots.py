"""The report's figures, as SVG. No text from a log enters them."""

from collections.abc import Iterator
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from ..arrays import Array
from ..identification import Comparison
from .result import AXIS_NAMES
from .validation import AXIS_UNITS

_LOGGED, _PREDICTED, _RESIDUAL = "#b6bcc6", "#c2410c", "#0072b2"
# More than this would blur the two curves into one band.
_SHOWN_SECONDS = 15.0
_MOST_BINS = 500
_STYLE: Any = {
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "report",
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.0,
}


def prediction_plot(comparison: Comparison) -> bytes:
    """The logged and the predicted wrench, over the first seconds of `comparison`."""
    shown = comparison.times <= comparison.times[0] + _SHOWN_SECONDS
    times, applied, needed = _broken_at_gaps(*(each[shown] for each in comparison))
    with rc_context(_STYLE):
        figure = Figure(figsize=(9.5, 5.6))
        for index, axes in _panels(figure):
            axes.plot(times, applied[:, index], color=_LOGGED, linewidth=3.0, label="measured")
            axes.plot(times, needed[:, index], color=_PREDICTED, label="predicted")
        figure.legend(handles=list(axes.lines), loc="upper center", ncol=2, frameon=False)
        return _svg(figure)


def residual_plot(comparison: Comparison) -> bytes:
    """The logged minus the predicted wrench. A long flight keeps the extremes of each stretch."""
    times, residuals = comparison.times, comparison.applied - comparison.needed
    if len(times) > 2 * _MOST_BINS:
        starts = np.linspace(0, len(times), _MOST_BINS, endpoint=False).astype(int)
        extremes = [pick.reduceat(residuals, starts) for pick in (np.minimum, np.maximum)]
        times, residuals = np.repeat(times[starts], 2), np.hstack(extremes).reshape(-1, 6)
    times, residuals = _broken_at_gaps(times, residuals)
    with rc_context(_STYLE):
        figure = Figure(figsize=(9.5, 4.6))
        for index, axes in _panels(figure):
            axes.axhline(0.0, color="#9ca3af", linewidth=0.8)
            axes.plot(times, residuals[:, index], color=_RESIDUAL)
        return _svg(figure)


def _panels(figure: Figure) -> Iterator[tuple[int, Any]]:
    """The index in the wrench and the axes of each panel: torques left, forces right."""
    spacing = {"left": 0.09, "right": 0.99, "top": 0.92, "bottom": 0.1, "hspace": 0.28}
    grid: Any = figure.subplots(3, 2, sharex=True, gridspec_kw={**spacing, "wspace": 0.27})
    for axes in grid[-1]:
        axes.set_xlabel("time in the log (s)")
    for index, axes in enumerate(grid.T.flat):
        axes.set_ylabel(f"{AXIS_NAMES[index]} ({AXIS_UNITS[index]})")
        yield index, axes
    figure.align_ylabels()


def _broken_at_gaps(times: Array, *series: Array) -> list[Array]:
    """Put NaN into each gap, so that no line is drawn across it."""
    steps = np.diff(times)
    gaps = np.flatnonzero(steps > 4.0 * np.median(steps[steps > 0])) if steps.any() else steps[:0]
    return [np.insert(each, gaps.astype(int) + 1, np.nan, axis=0) for each in (times, *series)]


def _svg(figure: Figure) -> bytes:
    stream = BytesIO()
    figure.savefig(stream, format="svg", metadata={"Date": None})
    return stream.getvalue()
