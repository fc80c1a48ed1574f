"""One HTML page that shows how far a result can be trusted. It loads nothing and runs nothing."""

import re
from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from .. import __version__
from ..export.text import SIGNATURE
from ..identification import Comparison
from .advice import WEAK_ABOVE
from .plots import prediction_plot, residual_plot
from .result import AXIS_NAMES, Result
from .table import HEADER
from .validation import AXIS_UNITS, Validation, residual, variation

# The ratios of a wrench's variation to its residual from which on it is fair, and good.
_FAIR, _GOOD = 2.0, 5.0
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1f2937; background: #fff;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem; line-height: 1.25 }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #d1d5db }
.alarm { background: #fef2f2; border-left: 4px solid #b91c1c; padding: .6rem 1rem }
.wide, pre { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .15rem .9rem; text-align: right; border-bottom: 1px solid #e5e7eb }
tr > :first-child { text-align: left; padding-left: 0 }
tr > :last-child { text-align: left }
meter { width: 8rem; margin-right: .6rem }
img { display: block; width: 100%; min-width: 40rem }
pre { background: #f3f4f6; padding: .8rem; font-size: .8rem }
code { white-space: nowrap }
summary { cursor: pointer }
footer { margin-top: 2rem; color: #6b7280; font-size: .85rem }
"""


class _Html(str):
    """Markup. Every other string is text, and is escaped on its way into an element."""


def page(result: Result, validation: Validation) -> str:
    """The whole document."""
    title = f"Inertial parameters from {result.name}"
    settled = f"Nothing: each standard deviation is below {100 * WEAK_ABOVE:g} % of its scale."
    body = [
        _tag("h1", title),
        *(_tag("p", sentence) for sentence in (result.summary, *result.readings)),
        *(_tag('p class="alarm"', alarm) for alarm in result.alarms),
        *_estimate(result),
        _tag("h2", "What to fly next"),
        _list(result.advice) if result.advice else _tag("p", settled),
        *_prediction(validation),
        *(_residuals(validation.whole) if len(validation.whole.times) else []),
        _tag("h2", "To copy"),
        _tag("details", _tag("summary", "URDF"), _tag("pre", result.as_urdf())),
        _tag("details", _tag("summary", "ROS parameters"), _tag("pre", result.as_parameters())),
        _tag("footer", f"lie-adaptive {__version__}"),
    ]
    lines = [
        "<!DOCTYPE html>",
        f"<!-- {SIGNATURE} -->",
        '<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        _tag("title", title),
        f"<style>{_STYLE}</style></head><body>",
        *body,
        "</body></html>",
    ]
    return "\n".join(lines) + "\n"


def _estimate(result: Result) -> list[_Html]:
    about = (
        "From all the data. cx, cy and cz are the centre of mass; the inertia is about it. An "
        "error in the scale of the logged wrench scales mass and inertia, and is not in stddev."
    )
    parts = [
        _tag("h2", "Estimate"),
        _tag("p", about),
    ]
    for title, rows in result.tables():
        parts += [_tag("h3", title)] * bool(title) + [_table(HEADER, rows)]
    parts += [_tag("p", sentence) for sentence in result.findings]
    if warnings := result.warnings[len(result.alarms) :]:
        parts += [_tag("h2", "Warnings"), _list(warnings)]
    return parts


def _prediction(validation: Validation) -> list[_Html]:
    heading, left_out = _tag("h2", "Measured against predicted"), validation.left_out
    if len(left_out.times) < 2:
        reason = "The log is too short to leave a part of it out of the fit."
        if validation.partial.misfit:
            reason = "The model does not fit the first part of the log, so it predicts nothing."
        return [heading, _tag("p", reason)]
    about = (
        f"A second fit saw only the log before {validation.split:.1f} s. For the motion after "
        "that, it predicts the wrench, which is shown beside the one in the log. Both are smoothed."
    )
    if unknown := validation.partial.unidentified:
        about += f" That fit left {', '.join(unknown)} unidentified."
    rows = [
        (name, f"{varied:.2g}", f"{missed:.2g}", unit, _explained(varied, missed))
        for name, unit, varied, missed in _axes(left_out)
    ]
    return [
        heading,
        _tag("p", about),
        _image(prediction_plot(left_out), "The measured and the predicted wrench on each axis"),
        _tag("p", f"Over all that was left out, up to {left_out.times[-1]:.1f} s:"),
        _table(("axis", "variation", "residual", "unit", "variance explained"), rows),
    ]


def _residuals(whole: Comparison) -> list[_Html]:
    residuals = (
        "The measured wrench minus the one that the reported estimate predicts. Noise is harmless. "
        "A pattern is something that the model lacks, such as drag in a vacuum; "
        "a burst is often contact, "
        "which --start and --end can leave out."
    )
    excitation = (
        "How much the wrench varied on each axis (standard deviation), against the residual (root "
        "mean square). An axis tells little about the body unless it stands well above that."
    )
    rows = [
        (name, f"{varied:.2g}", f"{missed:.2g}", unit, _excitation(varied, missed))
        for name, unit, varied, missed in _axes(whole)
    ]
    return [
        _tag("h2", "Residuals"),
        _tag("p", residuals),
        _image(residual_plot(whole), "The residual wrench on each axis"),
        _tag("h2", "Excitation"),
        _tag("p", excitation),
        _table(("axis", "variation", "residual", "unit", "excitation"), rows),
    ]


def _axes(comparison: Comparison) -> Iterable[tuple[str, str, float, float]]:
    return zip(AXIS_NAMES, AXIS_UNITS, variation(comparison), residual(comparison))


def _explained(varied: float, missed: float) -> str:
    if not varied:
        return "nothing varied"
    return f"{100 * (1 - (missed / varied) ** 2):.1f} %" if missed < varied else "none"


def _excitation(varied: float, missed: float) -> _Html:
    """A bar that is logarithmic in the ratio, and full at 30."""
    ratio = varied / max(missed, 1e-6 * varied) if varied else 0.0
    low, high, full, value = np.log1p([_FAIR, _GOOD, 30.0, min(ratio, 30.0)])
    limits = f'low="{low:.3f}" high="{high:.3f}" max="{full:.3f}" optimum="{full:.3f}"'
    word = "good" if ratio >= _GOOD else "fair" if ratio >= _FAIR else "weak" if ratio else "none"
    return _tag("span", _tag(f'meter {limits} value="{value:.3f}"'), word)


def _tag(opening: str, *children: str) -> _Html:
    inner = "".join(child if isinstance(child, _Html) else _text(child) for child in children)
    return _Html(f"<{opening}>{inner}</{opening.split()[0]}>")


def _text(text: str) -> str:
    """Escape, and keep each flag on one line."""
    return re.sub(r"(?<= )--[a-z][a-z-]*", r"<code>\g<0></code>", escape(text))


def _list(items: Iterable[str]) -> _Html:
    return _tag("ul", *(_tag("li", item) for item in items))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> _Html:
    lines = [_tag("tr", *(_tag("th", cell) for cell in header))]
    lines += [_tag("tr", *(_tag("td", cell) for cell in row)) for row in rows]
    return _tag('div class="wide"', _tag("table", *lines))


def _image(svg: bytes, description: str) -> _Html:
    source = f"data:image/svg+xml;base64,{b64encode(svg).decode()}"
    return _tag('div class="wide"', _Html(f'<img alt="{escape(description)}" src="{source}">'))
