"""An estimate as rows of text."""

from math import floor, isfinite, log10

from ..identification import Estimate
from ..model.body import PARAMETER_NAMES
from ..model.stored import counts_lag_in
from .advice import weak_parameters

HEADER = ("parameter", "value", "stddev", "unit", "note")
_UNITS = ("kg",) + ("m",) * 3 + ("kg m^2",) * 6
_GROUPS = ("mass",) + ("center_of_mass",) * 3 + ("inertia",) * 6
Row = tuple[str, ...]


def rows(estimate: Estimate, is_unreliable: bool) -> list[Row]:
    """The table below HEADER: the ten parameters, and then what else the model has."""
    ten = zip(PARAMETER_NAMES, estimate.body.parameters, estimate.stddev, _UNITS)
    more = estimate.rows()
    if counts_lag_in(estimate.vehicle):
        # The delay of a bare body says it all, unless the data plainly shows a lag.
        shown = [row for row in more if abs(row[1]) > 3.0 * row[2] and not is_unreliable]
        more = [row for row in more if row in shown or "lag" not in row[0]]
    notes = dict.fromkeys(weak_parameters(estimate), "weak")
    notes |= dict.fromkeys(estimate.unidentified, "unidentified")
    groups = dict(zip(PARAMETER_NAMES, _GROUPS))

    def note(name: str) -> str:
        def is_among(names: tuple[str, ...]) -> bool:
            return any(f"{groups.get(name, name)}.".startswith(f"{each}.") for each in names)

        if is_unreliable:
            return "unreliable"
        if is_among(estimate.assumed):
            return "assumed"
        return "at prior" if is_among(estimate.at_prior) else notes.get(name, "")

    return [
        (name, _rounded(value, stddev), f"{stddev:.2g}", unit, note(name))
        for name, value, stddev, unit in (*ten, *more)
    ]


def _rounded(value: float, stddev: float) -> str:
    """The value down to the second digit of its standard deviation, in at most nine digits."""
    if stddev > 0.0 and isfinite(stddev):
        value = round(value, 1 - floor(log10(stddev))) + 0.0
    return f"{value:.9g}"
