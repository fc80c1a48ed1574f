"""What `identify` found, in the words and numbers that all its outputs share."""

from dataclasses import dataclass
from math import floor, log10
from typing import Any

from ..arrays import Array
from ..export.parameters import parameter_file
from ..export.urdf import urdf_inertial
from ..identification import Estimate
from ..logs.wording import counted
from ..model import Body, Flight
from ..model.body import CENTER, INERTIA, MASS, PARAMETER_NAMES
from .advice import next_steps, weak_parameters

FORMAT_VERSION = 1
HEADER = ("parameter", "value", "stddev", "unit", "note")
_UNITS = ("kg",) + ("m",) * 3 + ("kg m^2",) * 6
# The thirds of `Estimate.disturbance`: the key in JSON, the words and the unit.
_OUTSIDE = (
    ("world_force", "force in the world frame", "N"),
    ("body_force", "force in the body frame", "N"),
    ("body_torque", "torque in the body frame", "N m"),
)
_MANY_OUTLIERS = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """An estimate, with what it was made from.

    Attributes:
        name: The name of the log's file or folder.
        source: Which topics or columns were read.
        doubt: Why gravity or the axes seem to be given wrongly; empty if they do not.
        remarks: What was dropped, repaired or assumed on the way to `flight`.
    """

    name: str
    source: str
    flight: Flight
    gravity: float
    prior: Body | None
    estimate: Estimate
    doubt: str
    remarks: list[str]

    @property
    def summary(self) -> str:
        """One line on the data behind the estimate."""
        times = self.flight.times
        source = self.source.removesuffix(f" from {self.name}")
        return (
            f"{self.name} ({source}), {counted(len(times), 'state')} from {times[0]:.1f} to "
            f"{times[-1]:.1f} s, gravity {self.gravity:g} m/s^2. Results are in FLU body axes."
        )

    @property
    def alarms(self) -> list[str]:
        """The warnings that put the whole result in question."""
        alarms = [self.doubt] if self.doubt else []
        if misfit := self.estimate.misfit:
            alarms.append(f"The model does not fit the data: {misfit}. Do not rely on any value.")
        return alarms

    @property
    def warnings(self) -> list[str]:
        """All warnings, the gravest first."""
        warnings, estimate = self.alarms, self.estimate
        if estimate.unidentified and not estimate.misfit:
            warnings.append(
                f"The log leaves {', '.join(estimate.unidentified)} unidentified. "
                "Such a value is a placeholder, not a measurement."
            )
        if estimate.outlier_share > _MANY_OUTLIERS:
            share = 100 * estimate.outlier_share
            warnings.append(f"The fit treated {share:.0f} % of the steps as outliers.")
        return warnings + self.remarks

    @property
    def advice(self) -> list[str]:
        """What to do for a better estimate."""
        return (
            ["Settle the first warning, and run this again."]
            if self.doubt
            else next_steps(self.estimate)
        )

    @property
    def outside_wrenches(self) -> list[str]:
        """A sentence for each steady outside wrench that the fit found."""
        return [
            f"The fit includes a steady {words} of ({', '.join(f'{v:.3g}' for v in part)}) {unit}."
            for (_, words, unit), part in zip(_OUTSIDE, self.estimate.disturbance.reshape(3, 3))
            if part.any()
        ]

    def rows(self) -> list[tuple[str, ...]]:
        """The table below HEADER."""
        estimate = self.estimate
        notes = dict.fromkeys(weak_parameters(estimate), "weak")
        notes |= dict.fromkeys(estimate.unidentified, "unidentified")
        if self.alarms:
            notes = dict.fromkeys([*PARAMETER_NAMES, "delay"], "unreliable")
        columns = zip(PARAMETER_NAMES, estimate.body.parameters, estimate.stddev, _UNITS)
        rows = [
            (name, _rounded(value, stddev), f"{stddev:.2g}", unit)
            for name, value, stddev, unit in columns
        ]
        rows.append(("delay", f"{round(estimate.delay, 4) + 0.0:.4f}", "", "s"))
        return [(*row, notes.get(row[0], "")) for row in rows]

    def as_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        estimate = self.estimate
        outside = zip(_OUTSIDE, estimate.disturbance.reshape(3, 3).tolist())
        return {
            "format_version": FORMAT_VERSION,
            **_grouped(estimate.body.parameters),
            "delay": float(estimate.delay),
            "stddev": _grouped(estimate.stddev),
            "unidentified": estimate.unidentified,
            "misfit": estimate.misfit or None,
            "gravity": self.gravity,
            "disturbance": {key: part for (key, _, _), part in outside},
            "warnings": self.warnings,
            "advice": self.advice,
        }

    @property
    def notes(self) -> list[str]:
        """What a written file says about itself."""
        return [self.summary, *(f"WARNING! {warning}" for warning in self.warnings)]

    def as_urdf(self) -> str:
        """The text for `--urdf`."""
        return urdf_inertial(self.estimate.body, self.notes)

    def as_parameters(self) -> str:
        """The text for `--params`."""
        estimate, remarks = self.estimate, {}
        for key, part in (("mass", MASS), ("center_of_mass", CENTER), ("inertia", INERTIA)):
            names = [name for name in PARAMETER_NAMES[part] if name in estimate.unidentified]
            if estimate.misfit or names:
                unknown = f"unidentified: {', '.join(names)}"
                remarks[key] = "unreliable" if estimate.misfit else unknown
        parameters = {**_grouped(estimate.body.parameters), "gravity": self.gravity}
        return parameter_file(parameters, remarks, self.notes)


def _grouped(ten: Array) -> dict[str, Any]:
    return {
        "mass": float(ten[0]),
        "center_of_mass": ten[CENTER].tolist(),
        "inertia": ten[INERTIA].tolist(),
    }


def _rounded(value: float, stddev: float) -> str:
    """The value down to the second digit of its standard deviation, in at most nine digits."""
    if stddev > 0.0:
        value = round(value, 1 - floor(log10(stddev))) + 0.0
    return f"{value:.9g}"
