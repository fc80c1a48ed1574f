"""A simulator with a floor or a wall."""

import numpy as np

from lie_adaptive_control import Pose, Simulator, State
from lie_adaptive_control.geometry import so3


def bounded(normal, point, grips=True):
    """The vehicle stays on the side of `point` that `normal` shows to. Nothing bounces.

    While it presses on a surface that `grips`, it neither slides nor turns.
    """
    normal = np.array(normal, dtype=float)

    class Bounded(Simulator):
        def _driven(self, thrusts, duration):
            (position, quaternion), twist = after = super()._driven(thrusts, duration)
            depth = (np.subtract(point, position)) @ normal
            if depth <= 0.0:
                return after
            if grips:
                position, quaternion = self.state.pose
                depth, twist = np.subtract(point, position) @ normal, np.zeros(6)
            inward = np.array(so3.rotate(so3.conjugate(quaternion), normal))
            velocity = twist[3:] - min(twist[3:] @ inward, 0.0) * inward
            pose = Pose(tuple((position + depth * normal).tolist()), quaternion)
            return State(pose, (*map(float, twist[:3]), *velocity.tolist()))

    return Bounded
