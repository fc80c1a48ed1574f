"""What `identify` found, in the words and numbers that all its outputs share."""

from dataclasses import dataclass, field
from typing import Any

from ..export.parameters import parameter_file
from ..export.sdf import sdf_model
from ..export.urdf import urdf_inertial
from ..identification import Estimate
from ..logs.wording import counted
from ..model import Body, Flight, Vehicle
from ..model.body import CENTER, INERTIA, MASS, PARAMETER_NAMES
from ..model.stored import counts_lag_in
from . import table
from .advice import next_steps

FORMAT_VERSION = 1
# The wrench's components, in its order.
AXIS_NAMES = tuple(f"{kind} {axis}" for kind in ("torque", "force") for axis in "xyz")
# The thirds of `Estimate.disturbance`: the words and the unit.
_OUTSIDE = (
    ("force in the world frame", "N"),
    ("force in the body frame", "N"),
    ("torque in the body frame", "N m"),
)
_BODY = {"mass": MASS, "center_of_mass": CENTER, "inertia": INERTIA}
_MANY_OUTLIERS = 0.05
# A steady vertical force of this share of the weight is worth a warning.
_ODD_WEIGHT = 0.05
# So is a mass this many times off the nominal one, which is more than added mass makes.
_ODD_MASS = 5.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """An estimate, with what it was made from.

    Attributes:
        name: The name of the file or folder with the longest flight, which is `flight`.
        source: Which topics or columns of that were read.
        given: What flags, vehicle file and log said of the vehicle, as keywords of the settings.
        doubt: Why gravity, the axes or the clock seem to be wrong; empty if they do not.
        remarks: What was dropped, repaired or assumed on the way to the flights.
        readings: What was taken for what.
    """

    name: str
    source: str
    flight: Flight
    others: list[Flight] = field(default_factory=list)
    gravity: float
    prior: Body | None
    given: dict[str, Any] = field(default_factory=dict)
    estimate: Estimate
    doubt: str
    remarks: list[str]
    readings: list[str] = field(default_factory=list)

    @property
    def vehicle(self) -> Vehicle:
        """The whole model."""
        return Vehicle.of(self.estimate.vehicle, self.gravity)

    @property
    def summary(self) -> str:
        """One line on the data behind the estimate."""
        times, source = self.flight.times, self.source.replace(f" from {self.name}", "")
        log = f"{self.name} ({source})"
        states = f"{counted(len(times), 'state')} from {times[0]:.1f} to {times[-1]:.1f} s"
        if self.others:
            flights = [self.flight, *self.others]
            seconds = sum(each.times[-1] - each.times[0] for each in flights)
            log += f" and {counted(len(self.others), 'other flight')}"
            states = f"{counted(sum(map(len, flights)), 'state')} over {seconds:.0f} s"
        medium = "" if self.vehicle.medium == "vacuum" else f", in {self.vehicle.medium}"
        gravity = f"gravity {self.gravity:g} m/s^2{medium}"
        return f"{log}, {states}, {gravity}. Results are in FLU body axes."

    @property
    def alarms(self) -> list[str]:
        """The warnings that put the whole result in question."""
        alarms = [self.doubt] if self.doubt else []
        if (misfit := self.estimate.misfit) and not self.estimate.parts:
            alarms.append(f"The model does not fit the data: {misfit}. Do not rely on any value.")
        return alarms

    @property
    def warnings(self) -> list[str]:
        """All warnings, the gravest first."""
        warnings, estimate = self.alarms, self.estimate
        if estimate.parts:
            warnings.append(
                f"The body changes during the log, so each of its {len(estimate.parts)} parts has "
                "a result of its own. Files hold the longest; --start and --end choose another."
            )
        if estimate.unidentified and not estimate.misfit:
            warnings.append(
                f"The log leaves {', '.join(estimate.unidentified)} unidentified. "
                "Such a value is a placeholder, not a measurement."
            )
        warnings += self._weight_doubt() + self._scale_doubt()
        if estimate.outlier_share > _MANY_OUTLIERS:
            share = 100 * estimate.outlier_share
            warnings.append(f"The fit treated {share:.0f} % of the steps as outliers.")
        if self.vehicle.medium == "water" and self.given.get("mass_is_weighed"):
            warnings.append(
                "In water, added mass hides the scale of the thrust from a weighed mass."
            )
        return warnings + self.remarks

    def _scale_doubt(self) -> list[str]:
        """An owner knows the order of the mass, but the commands may be in another unit."""
        nominal, found = (
            self.given.get("mass"),
            self.vehicle.generalized_inertia.diagonal()[3:].min(),
        )
        if self.alarms or not nominal or 1 / _ODD_MASS < found / nominal < _ODD_MASS:
            return []
        return [
            f"The log shows {found:.3g} kg where {nominal:g} kg was given. If the commands are not "
            "in newtons, give thrusters.curve in the vehicle file."
        ]

    def _weight_doubt(self) -> list[str]:
        """Without a twist, a wrong clock shows only as a weight that does not suit the mass."""
        weight = self.vehicle.mass * self.gravity
        if self.alarms or self.flight.twists is not None or self.vehicle.medium == "water":
            return []
        carried = weight - self.estimate.disturbance[2]
        if not weight or carried <= 0.0 or abs(carried / weight - 1.0) < _ODD_WEIGHT:
            return []
        factor = (carried / weight) ** 0.5
        return [
            f"The commands carry {carried / weight:.3g} times the weight of this mass. Unless a "
            "steady force does the rest, the clock is off, as in a simulator that does not run in "
            f"real time; then give --clock-factor {factor:.3g}."
        ]

    @property
    def advice(self) -> list[str]:
        """What to do for a better estimate."""
        if self.doubt:
            return ["Settle the first warning, and run this again."]
        return next_steps(self.longest_part[2])

    @property
    def longest_part(self) -> tuple[float, float, Estimate]:
        """The start, the end and the own estimate of what the files describe."""
        whole = (self.flight.times[0], self.flight.times[-1], self.estimate)
        return max(self.estimate.parts, key=lambda part: part[1] - part[0], default=whole)

    @property
    def findings(self) -> list[str]:
        """Sentences on what the fit found beside the table."""
        estimate, vehicle = self.estimate, self.vehicle
        found = [
            f"The fit includes a steady {words} of ({', '.join(f'{v:.3g}' for v in part)}) {unit}."
            for (words, unit), part in zip(_OUTSIDE, estimate.disturbance.reshape(3, 3))
            if part.any()
        ]
        if self.alarms:
            return found
        if vehicle.medium == "water":
            mass = "nominal mass" if "mass" in self.given else "mass, which --mass would give"
            found.append(
                "In water, only generalized_inertia (rigid plus added) and net_buoyancy are "
                f"measured. Their split rests on the {mass}."
            )
            if self.flight.thrusts is None and "axes" not in self.given:
                found.append(
                    "Under water, nothing shows NED axes; if the log has them, give --axes ned."
                )
        elif self.given.get("mass_is_weighed"):
            scale = vehicle.gains.mean()
            found.append(f"With the weighed mass, the thrust is {scale:.4g} times that commanded.")
        if not counts_lag_in(vehicle):
            shares = zip(AXIS_NAMES, estimate.explained)
            listed = ", ".join(f"{name} {100 * share:.0f} %" for name, share in shares)
            found.append(f"Variance explained on data that the fit did not see: {listed}.")
        return found

    def tables(self) -> list[tuple[str, list[table.Row]]]:
        """A title and the rows below `table.HEADER`, for each part of the log."""
        return [
            (f"From {start:.1f} to {end:.1f} s:", table.rows(each, bool(self.doubt or each.misfit)))
            for start, end, each in self.estimate.parts
        ] or [("", table.rows(self.estimate, bool(self.alarms)))]

    def as_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        parts = self.estimate.parts
        return {
            "format_version": FORMAT_VERSION,
            **self.estimate.as_dict(),
            "gravity": self.gravity,
            "parts": [{"start": start, "end": end, **each.as_dict()} for start, end, each in parts],
            "readings": self.readings,
            "warnings": self.warnings,
            "advice": self.advice,
        }

    @property
    def notes(self) -> list[str]:
        """What a written file says about itself."""
        return [self.summary, *(f"WARNING! {warning}" for warning in self.warnings)]

    def as_urdf(self) -> str:
        """The text for `--urdf`."""
        return urdf_inertial(self.vehicle, self.notes)

    def as_sdf(self, name: str) -> str:
        """The text for `--sdf`."""
        return sdf_model(self.vehicle, name, self.notes)

    def as_parameters(self, kept: dict[str, dict[str, Any]] | None = None) -> str:
        """The text for `--params`. `kept` holds further parameters, by section."""
        estimate, found = self.longest_part[2], self.vehicle.settings()
        parameters = {name: found[name] for name in (*_BODY, "gravity")}
        if not counts_lag_in(self.vehicle) or self.given.get("mass_is_weighed"):
            parameters |= found
        for name in ("position", "rotation"):
            if value := self.given.get(f"odom_sensor_{name}"):
                parameters[f"odom_sensor.{name}"] = value
        remarks = dict.fromkeys(estimate.assumed, "assumed")
        for key, part in _BODY.items():
            if names := [name for name in PARAMETER_NAMES[part] if name in estimate.unidentified]:
                remarks[key] = f"unidentified: {', '.join(names)}"
        if estimate.misfit:
            remarks = dict.fromkeys(_BODY, "unreliable")
        kept = kept or {}
        others = {
            name: value for name, value in kept.get("/**", {}).items() if name not in parameters
        }
        return parameter_file(kept | {"/**": parameters | others}, remarks, self.notes)
