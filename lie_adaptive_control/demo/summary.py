"""A demo flight as tables, whose first row is the heading, and as JSON."""

from typing import Any

import numpy as np

from ..model import Vehicle
from ..model.body import PARAMETER_NAMES
from ..model.term import AXES
from ..settings import body_fields
from .result import Run

_ERRORS = {
    "e_R": "rotation (rad)",
    "e_p": "position (m)",
    "e_w": "angular velocity (rad/s)",
    "e_v": "linear velocity (m/s)",
}


def parameters(run: Run) -> list[list[str]]:
    """The ten numbers of a bare body; of a vehicle with thrusters, those that it flies on."""
    heading = ["parameter (SI)", "true", "nominal", "estimated"]
    (true, _, found), stddev = run.vehicles, {}
    if true.thrusters.takes_wrench:
        columns = [dict(zip(PARAMETER_NAMES, each.parameters)) for each in run.vehicles]
    else:
        columns = [_shown(_values(each), true) for each in run.vehicles]
        if found.stddev:
            stddev = _shown(found.stddev, true)
    rows = [[name, *(f"{round(c[name], 4) + 0.0:.4f}" for c in columns)] for name in columns[0]]
    if not stddev:
        return [heading, *rows]
    return [[*heading, "stddev"], *([*row, f"{stddev[row[0]]:.1e}"] for row in rows)]


def _values(vehicle: Vehicle) -> dict[str, Any]:
    """Under the names of `Vehicle.stddev`."""
    return {
        **vehicle.values,
        "generalized_inertia": vehicle.generalized_inertia,
        "net_buoyancy": vehicle.net_buoyancy,
        "lateness": vehicle.delay + vehicle.lag,
    }


def _shown(values: dict[str, Any], true: Vehicle) -> dict[str, float]:
    """One number for each row. Drag has a row only where the vehicle has some."""
    diagonal = np.diag(np.reshape(values["generalized_inertia"], (6, 6)))
    rows = {f"inertia, {axis}": value for axis, value in zip(AXES[:3], diagonal)}
    if true.medium == "water":
        rows |= {f"mass and added mass, {x}": value for x, value in zip(AXES[3:], diagonal[3:])}
    else:
        rows["mass"] = diagonal[3]
    for kind in ("linear", "quadratic"):
        for index in np.flatnonzero(true.values[f"drag.{kind}"]):
            rows[f"{kind} drag, {AXES[index]}"] = values[f"drag.{kind}"][index]
    if true.medium == "water":
        rows["net buoyancy"] = np.ravel(values["net_buoyancy"])[0]
    rows |= {f"gain {k}": gain for k, gain in enumerate(values["thruster_gains"], 1)}
    return rows | {"delay and lag": np.ravel(values["lateness"])[0]}


def errors(run: Run) -> list[list[str]]:
    """The tracking errors before and after learning."""
    rows = zip(_ERRORS.values(), run.before, run.after)
    return [["RMS error", "before", "after"], *([n, f"{a:.2e}", f"{b:.2e}"] for n, a, b in rows)]


def exploration(run: Run) -> str:
    """How long the vehicle explored."""
    how = "stopped by itself" if run.exploration_stopped else "had not stopped"
    return f"The exploration {how} after {run.explored_until - run.scenario.before:g} s."


def as_dict(run: Run) -> dict[str, Any]:
    """A vehicle with thrusters has the keys of the estimate file."""
    bare = run.vehicles[0].thrusters.takes_wrench
    vehicles = (body_fields(each) if bare else each.as_dict() for each in run.vehicles)
    content: dict[str, Any] = {
        **dict(zip(("true", "nominal", "estimated"), vehicles)),
        "before": dict(zip(_ERRORS, run.before.tolist())),
        "after": dict(zip(_ERRORS, run.after.tolist())),
    }
    if run.scenario.exploring:
        seconds = run.explored_until - run.scenario.before
        content["exploration"] = {"seconds": seconds, "stopped": run.exploration_stopped}
    return content
