"""How much acceleration the thrusters have to spare, and the refusal of those that have none."""

import numpy as np

from ..arrays import Array
from ..errors import InvalidValueError
from ..geometry import se3, so3
from ..model import Vehicle
from .allocation import Allocator

_AXES = ("roll", "pitch", "yaw", "x", "y", "z")
# The reach is found again once a thruster's gain or the load has changed by this share.
_CHANGE = 0.15
# The mass over the cube of its thrusters' span is at least this, kg/m³, even for an airship.
_THINNEST = 0.002


def weight(vehicle: Vehicle) -> Array:
    """The wrench that holds the vehicle level and at rest."""
    return -vehicle.passive(se3.AT_REST, so3.IDENTITY)


class Authority:
    """The reach along each axis, from the wrench `load` that the thrusters already give."""

    def __init__(self, allocator: Allocator, inertia: Array, load: Array) -> None:
        self._allocator, self._load = allocator, load
        columns = (inertia / np.diag(inertia)).T
        reach = [[allocator.reach(load, way * column) for column in columns] for way in (-1, 1)]
        #: Two rows of six, against and along each axis, in N m and N.
        self.reach = np.maximum(reach, 0.0)
        #: The ways in which there is none, such as `-yaw`.
        self.lost = ["-+"[way] + _AXES[axis] for axis, way in np.argwhere(self.reach.T == 0.0)]

    def holds_for(self, allocator: Allocator, load: Array) -> bool:
        """Whether it is near enough to the reach for these."""
        old = self._allocator
        if not np.array_equal([allocator.low, allocator.high], [old.low, old.high]):
            return False
        sizes = np.linalg.norm([allocator.mixer - old.mixer, old.mixer], axis=1)
        span = self.reach.mean(axis=0) + 0.1 * np.abs(self._load).max()
        moved = np.abs(load - self._load) > _CHANGE * span
        return not (moved.any() or (sizes[0] > _CHANGE * sizes[1]).any())


def check_thrusters(vehicle: Vehicle) -> None:
    """Raise InvalidValueError unless the thrusters can hover, and then move each axis both ways."""
    thrusters, inertia = vehicle.thrusters, vehicle.generalized_inertia
    span = np.ptp(thrusters.positions, axis=0).max() if len(thrusters.positions) else 0.0
    if vehicle.mass < _THINNEST * span**3:
        requirement = f"must be in metres, and suit a mass of {vehicle.mass:.3g} kg"
        raise InvalidValueError("thrusters.positions", f"a span of {span:.3g}", requirement)
    name = (
        "wrench_limits, thrusters.min and thrusters.max" if thrusters.takes_wrench else "thrusters"
    )
    bounds = {"min": thrusters.min.tolist(), "max": thrusters.max.tolist()}
    roots = np.sqrt(np.diag(inertia))
    moving = vehicle.mixer * (thrusters.max > thrusters.min)
    directions, sizes, _ = np.linalg.svd(moving / roots[:, None])
    rank = int((sizes > 1e-6 * sizes[0]).sum())
    if rank < 6:
        missing = np.argsort(-np.linalg.norm(directions[:, rank:], axis=1))[: 6 - rank]
        axes = " and ".join(_AXES[axis] for axis in sorted(missing))
        requirement = f"must span six axes, but cannot move {axes} apart from the others"
        raise InvalidValueError(name, f"rank {rank}", requirement)

    allocator, load = (
        Allocator(vehicle.mixer, thrusters.min, thrusters.max, inertia),
        weight(vehicle),
    )
    missed = vehicle.mixer @ allocator.thrusts(load, (0.0, 0.0, 1.0)) - load
    if allocator.saturated:
        axis = int(np.argmax(np.abs(missed) / roots))
        task = f"carry the weight of {vehicle.mass:.3g} kg" if vehicle.gravity else "stand still"
        miss = f"{abs(missed[axis]):.3g} {'N m' if axis < 3 else 'N'} on the axis {_AXES[axis]}"
        raise InvalidValueError(name, bounds, f"must be able to {task}, but miss by {miss}")
    if lost := Authority(allocator, inertia, load).lost:
        requirement = f"must span six axes both ways, but have nothing for {', '.join(lost)}"
        raise InvalidValueError(name, bounds, requirement)
