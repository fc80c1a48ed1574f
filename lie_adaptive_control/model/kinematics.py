"""What the poses of a flight say about its twists, and what a sensor's say about the body's."""

import numpy as np
from scipy.ndimage import convolve1d
from scipy.spatial.transform import Rotation

from ..arrays import Array, Vector
from ..geometry import Pose, State, se3, so3


def increments(positions: Array, quaternions: Array) -> Array:
    """`log(X_k⁻¹ X_{k+1})` for each pair of neighbours; exact to 1e-7 for turns up to 0.2 rad."""
    before, after = (positions[:-1].T, quaternions[:-1].T), (positions[1:].T, quaternions[1:].T)
    move, turn = se3.between(se3.Pose(*before), se3.Pose(*after))
    angular = Rotation.from_quat(np.transpose(turn)).as_rotvec().T
    once = np.array(so3.cross(angular, move))
    twice = np.array(so3.cross(angular, once))
    linear = move - 0.5 * once + (1 / 12 + (angular**2).sum(axis=0) / 720) * twice
    return np.vstack([angular, linear]).T


def twists_from_poses(times: Array, steps: Array) -> Array:
    """A smooth body twist at each time, from the `increments` between them."""
    spans = np.diff(times)
    half = int(np.clip(0.02 / np.median(spans), 1, 20))
    window = np.hanning(2 * half + 2)[1:-1]
    # A step across a gap says little about the twist on either side of it.
    trust = np.where(spans > 3.5 * np.median(spans), 1e-6 / spans, 1.0)
    padded = np.pad(trust[:, None] * np.column_stack([steps, spans]), ((0, 1), (0, 0)))
    sums = convolve1d(padded, window, axis=0, mode="constant", origin=-1)
    return sums[:, :6] / sums[:, 6:]


def from_sensor(state: State, mount: Pose) -> State:
    """The state of the body, from that of a sensor at `mount`, which is `body_from_sensor`.

    Both states have REP 103 axes and body twists. Their components may be arrays.
    """
    angular, linear = (so3.rotate(mount.quaternion_xyzw, state.twist[i : i + 3]) for i in (0, 3))
    swept = so3.cross(mount.position, angular)
    twist = (*angular, *(own + other for own, other in zip(linear, swept)))
    return State(se3.compose(state.pose, se3.inverse(mount)), twist)


def sensor_mount(position: Vector, rotation: Vector) -> Pose:
    """`body_from_sensor`. The rotation is roll, pitch and yaw as in URDF, or `x y z w`."""
    if len(rotation) == 3:
        rotation = Rotation.from_euler("xyz", rotation).as_quat()
    return Pose(tuple(map(float, position)), so3.normalized(tuple(map(float, rotation))))


def long_enough(times: Array) -> bool:
    """Whether states at these times are enough to compare twists with poses."""
    return len(times) >= 20 and times[-1] - times[0] >= 0.8


def twist_disagreement(
    times: Array, positions: Array, quaternions: Array, twists: Array
) -> tuple[str, str]:
    """Whether twists are plainly of no use as they are. Returns a cause and its description.

    The cause is `frame`, `missing`, `degrees` or `unknown`, or empty if they roughly agree with
    the poses. `agreement.compare` finds smaller faults too, and mends them.
    """
    from .agreement import compare  # That module builds on this one.

    for half in compare(times, positions, quaternions, twists).halves:
        if half.cause in ("frame", "missing", "degrees") and half.miss_as_given > 0.25:
            return half.cause, half.description
        if half.cause and half.miss_as_given > 0.6:
            return "unknown", half.description
    return "", ""
