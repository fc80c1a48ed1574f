"""Which estimates the controller takes over, and when."""

import numpy as np
from scipy.linalg import eigvalsh

from ..errors import InvalidValueError
from ..model import Body, Vehicle
from .settings import SupervisorSettings

#: A tracking error that has lasted this long is no passing upset, s. It may be the sag of a wrong
#: mass, which only an estimate can mend.
SAGGING = 1.0


def check_estimate(settings: SupervisorSettings, body: Body) -> None:
    """Raise InvalidValueError if `body` is beyond belief, or of another vehicle."""
    nominal, bound = settings.vehicle, settings.max_estimate_ratio
    if isinstance(body, Vehicle) and not (body.medium == "vacuum" and body.thrusters.takes_wrench):
        ours, theirs = nominal.thrusters.matrix, body.thrusters.matrix
        if body.medium != nominal.medium:
            requirement = f"must be the controller's, {nominal.medium}"
            raise InvalidValueError("the estimate's medium", body.medium, requirement)
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, atol=1e-4):
            requirement = "must be those of the controller's vehicle file"
            raise InvalidValueError("the estimate's thrusters", body.thrusters.count, requirement)
    with np.errstate(over="ignore", invalid="ignore"):
        # Added mass is left out: a guess has none, and water may add any multiple of the body's.
        inertia = Body(body.mass, body.inertia, body.center_of_mass).generalized_inertia
    believable = np.isfinite(inertia).all() and all(
        1.0 / bound < ratio < bound
        for ratio in eigvalsh(inertia, settings.body.generalized_inertia)
    )
    if not believable:
        requirement = f"must be within max_estimate_ratio ({bound:g}) of the nominal body"
        raise InvalidValueError("the estimate", body, requirement)
