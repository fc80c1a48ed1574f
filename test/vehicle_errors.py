"""How far an estimate lies from the true vehicle, and whether its deviations say so."""

import numpy as np

#: For each error, the bound that nine runs of ten have to keep.
BOUNDS = {"linear J": 0.01, "rotational J": 0.02, "gain": 0.02, "lateness": 0.005, "drag": 0.1}
_ENTRIES = {
    "linear J": ([3, 4, 5], [3, 4, 5]),
    "rotational J": np.triu_indices(3),
    "first moment": ([2, 0, 1], [4, 5, 3]),
}


def figures(vehicle):
    """What the data can show of a vehicle, at the scale at which its gains average 1."""
    scale, values = vehicle.gains.mean(), vehicle.values
    return {
        "generalized_inertia": vehicle.generalized_inertia / scale,
        "thruster_gains": vehicle.gains / scale,
        "drag.linear": values["drag.linear"] / scale,
        "drag.quadratic": values["drag.quadratic"] / scale,
        "net_buoyancy": np.array([vehicle.net_buoyancy / scale]),
        "lateness": np.array([vehicle.delay + vehicle.lag]),
        "twist_lag": np.array([vehicle.twist_lag]),
    }


def errors(found, true, twists):
    """The errors named in `BOUNDS`, from two sets of `figures`; the drag's is over these twists."""
    norm = np.linalg.norm
    inertia = true["generalized_inertia"]
    gap = found["generalized_inertia"] - inertia
    drags = [
        (each["drag.linear"] + each["drag.quadratic"] * np.abs(twists)) * twists
        for each in (found, true)
    ]
    return {
        "linear J": norm(gap[3:, 3:]) / norm(inertia[3:, 3:]),
        "rotational J": norm(gap[:3, :3]) / norm(inertia[:3, :3]),
        "gain": np.abs(found["thruster_gains"] - true["thruster_gains"]).max(),
        "lateness": abs(found["lateness"] - true["lateness"])[0],
        "drag": norm(drags[0] - drags[1]) / norm(drags[1]) if drags[1].any() else 0.0,
    }


def grouped(values, medium):
    """`figures`, or their deviations, as the groups of parameters that this medium has."""
    groups = {name: values["generalized_inertia"][at] for name, at in _ENTRIES.items()}
    names = ["thruster_gains", "lateness", "twist_lag"]
    names += ["drag.linear", "drag.quadratic"] * (medium != "vacuum")
    names += ["net_buoyancy"] * (medium == "water")
    return groups | {name: values[name] for name in names}


def deviations(vehicle, true):
    """For each group of parameters, the errors of an estimate in its own standard deviations."""
    found, real, stddev = (
        grouped(each, true.medium) for each in (figures(vehicle), figures(true), vehicle.stddev)
    )
    return {name: np.abs(found[name] - real[name]) / stddev[name] for name in found}
