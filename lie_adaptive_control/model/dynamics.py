"""Rigid-body dynamics, `J ζ̇ = ad(ζ)ᵀ J ζ + u + J [0, Rᵀ g]`, and the paper's error dynamics.

`inertia` is the 6x6 generalized inertia J. Functions of a twist accept a stack (..., 6) of them.
"""

import numpy as np

from ..arrays import Array, Vector
from ..geometry import State, se3

# Takes a momentum `[k, p]` to the entries of `[[k^, p^], [p^, 0]]`.
_SWING = se3.ad(np.eye(6)).transpose(1, 2, 0).reshape(6, 36)


def coriolis(inertia: Array, twist: Vector) -> Array:
    """The wrench `ad(ζ)ᵀ J ζ`: gyroscopic torque and Coriolis force."""
    return np.einsum("...ji,...j->...i", se3.ad(twist), twist @ inertia)


def feed_forward(inertia: Array, twist: Vector, acceleration: Vector) -> Array:
    """The wrench `u_d = J ζ̇ - ad(ζ)ᵀ J ζ` that makes a motion feasible without gravity."""
    return acceleration @ inertia - coriolis(inertia, twist)


def up_in_body(quaternion: Vector) -> tuple[float, float, float]:
    """The world's +z axis in the body frame, `Rᵀ e_z`."""
    x, y, z, w = quaternion
    return (2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y))


def hover_wrench(inertia: Array, gravity: float, quaternion: Vector) -> Array:
    """The wrench that carries the weight, with its torque about the body's origin."""
    return gravity * (inertia[:, 3:] @ up_in_body(quaternion))


def error_state(wanted: State, state: State) -> se3.Twist:
    """The paper's `x = [ψ, δζ]`, with `ψ = log(X_d⁻¹ X)` and `δζ = ζ - ζ_d`."""
    pose_d, (ad, bd, cd, dd, ed, fd) = wanted
    pose, (a, b, c, d, e, f) = state
    return se3.log(se3.between(pose_d, pose)) + (a - ad, b - bd, c - cd, d - dd, e - ed, f - fd)


def twist_jacobian(inertia: Array, twist: Vector) -> Array:
    """`Γ = ∂ζ̇/∂ζ = J⁻¹ (ad(ζ)ᵀ J + [[k^, p^], [p^, 0]])`, where `[k, p] = J ζ`.

    With the centre of mass at the origin, `k = I_b w` and `p = m v` as in the paper.
    """
    transport = se3.ad(twist).swapaxes(-1, -2) @ inertia
    swing = (twist @ inertia @ _SWING).reshape(transport.shape)
    return np.linalg.inv(inertia) @ (transport + swing)


def linear_error_dynamics(inertia: Array, twist_d: Vector) -> tuple[Array, Array]:
    """Proposition 1: `ẋ = A x + B δu`, with `A = [[-ad(ζ_d), 1], [0, Γ]]` and `B = [0, J⁻¹]`."""
    a = np.zeros((*np.shape(twist_d)[:-1], 12, 12))
    a[..., :6, :6] = -se3.ad(twist_d)
    a[..., :6, 6:] = np.eye(6)
    a[..., 6:, 6:] = twist_jacobian(inertia, twist_d)
    b = np.zeros((12, 6))
    b[6:] = np.linalg.inv(inertia)
    return a, b


def discrete_error_dynamics(inertia: Array, twist_d: Vector, period: float) -> tuple[Array, Array]:
    """The paper's Euler discretisation: `x' = (1 + A Δt) x + B Δt δu`."""
    a, b = linear_error_dynamics(inertia, twist_d)
    return np.eye(12) + period * a, period * b


def held_error_dynamics(
    mobility: Array, slope: Array, twist_d: Vector, period: float
) -> tuple[Array, Array]:
    """Proposition 1 for the whole model, where `Γ = J⁻¹ slope`, over a period of held wrench.

    `slope` is the passive wrench's derivative by the twist. The trapezoidal rule stays stable under
    any drag, where Euler's does not. For a stack of twists, B is that of the first.
    """
    half = np.zeros((*np.shape(twist_d)[:-1], 12, 12))
    half[..., :6, :6] = -se3.ad(twist_d)
    half[..., :6, 6:] = np.eye(6)
    half[..., 6:, 6:] = mobility @ slope
    inverse = np.linalg.inv(np.eye(12) - 0.5 * period * half)
    return 2.0 * inverse - np.eye(12), period * inverse.reshape(-1, 12, 12)[0, :, 6:] @ mobility
