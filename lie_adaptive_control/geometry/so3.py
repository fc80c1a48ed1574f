"""Rotations as unit quaternions `(x, y, z, w)`.

`cross`, `multiply`, `conjugate`, `rotate` and `entries` have no branches, so each component may
also be an array: pass `quaternions.T` to work on a whole flight at once.
"""

from math import atan2, cos, hypot, isfinite, sin, sqrt

import numpy as np

from ..arrays import Array, Vector
from ..errors import InvalidValueError

Vector3 = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

IDENTITY: Quaternion = (0.0, 0.0, 0.0, 1.0)
# Below this squared angle the closed forms cancel, and their series are exact to rounding.
SMALL_ANGLE_SQUARED = 1e-3


def hat(vector: Vector) -> Array:
    """The matrix with `hat(a) @ b = a × b`. Maps shape (..., 3) to (..., 3, 3)."""
    vector = np.asarray(vector, dtype=float)
    return (vector @ _GENERATORS).reshape(*vector.shape, 3)


_GENERATORS = np.cross(np.eye(3)[None, :], np.eye(3)[:, None]).reshape(3, 9)


def cross(a: Vector, b: Vector) -> Vector3:
    """The cross product `a × b`."""
    ax, ay, az = a
    bx, by, bz = b
    return (ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx)


def multiply(a: Vector, b: Vector) -> Quaternion:
    """The rotation `R(a) R(b)`."""
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by + ay * bw + az * bx - ax * bz,
        aw * bz + az * bw + ax * by - ay * bx,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def conjugate(quaternion: Vector) -> Quaternion:
    """The inverse rotation."""
    x, y, z, w = quaternion
    return (-x, -y, -z, w)


def rotate(quaternion: Vector, vector: Vector) -> Vector3:
    """The vector `R(quaternion) vector`."""
    x, y, z, w = quaternion
    a, b, c = vector
    tx, ty, tz = y * c - z * b, z * a - x * c, x * b - y * a
    return (
        a + 2.0 * (w * tx + y * tz - z * ty),
        b + 2.0 * (w * ty + z * tx - x * tz),
        c + 2.0 * (w * tz + x * ty - y * tx),
    )


def normalized(quaternion: Vector) -> Quaternion:
    """Scale to unit length. A quaternion that is zero or not finite is refused."""
    x, y, z, w = quaternion
    norm = hypot(x, y, z, w)
    if not (isfinite(norm) and norm > 1e-6):
        raise InvalidValueError("the quaternion", (x, y, z, w), "must be finite and not zero")
    return (x / norm, y / norm, z / norm, w / norm)


def exp(rotation_vector: Vector) -> Quaternion:
    """The rotation by the angle `|rotation_vector|` about its direction."""
    x, y, z = rotation_vector
    angle = sqrt(x * x + y * y + z * z)
    scale = sin(0.5 * angle) / angle if angle > 1e-8 else 0.5
    return (scale * x, scale * y, scale * z, cos(0.5 * angle))


def log(quaternion: Vector) -> Vector3:
    """The rotation vector, of length at most π. `atan2` keeps it exact at both 0 and π."""
    x, y, z, w = quaternion
    sine = sqrt(x * x + y * y + z * z)
    scale = 2.0 * atan2(sine, abs(w)) / sine if sine > 1e-8 else 2.0
    if w < 0.0:
        scale = -scale
    return (scale * x, scale * y, scale * z)


def matrix(quaternion: Vector) -> Array:
    """The rotation matrix. Maps shape (..., 4) to (..., 3, 3)."""
    quaternion = np.asarray(quaternion, dtype=float)
    skew = hat(quaternion[..., :3])
    return np.eye(3) + 2.0 * (quaternion[..., 3, None, None] * skew + skew @ skew)


def entries(quaternion: Vector) -> tuple[float, ...]:
    """The nine entries of the rotation matrix, row by row."""
    x, y, z, w = quaternion
    a, b, c = 2.0 * x, 2.0 * y, 2.0 * z
    xx, xy, xz, yy, yz, zz, wx, wy, wz = a*x, a*y, a*z, b*y, b*z, c*z, a*w, b*w, c*w  # fmt: skip
    return (
        *(1.0 - yy - zz, xy - wz, xz + wy),
        *(xy + wz, 1.0 - xx - zz, yz - wx),
        *(xz - wy, yz + wx, 1.0 - xx - yy),
    )


def left_jacobian(rotation_vector: Vector, vector: Vector) -> Vector3:
    """The product `V(φ) vector`, where `V = I + (1 - cos θ)/θ² φ^ + (θ - sin θ)/θ³ φ^²`."""
    x, y, z = rotation_vector
    squared = x * x + y * y + z * z
    if squared < SMALL_ANGLE_SQUARED:
        first = 0.5 - squared * (1 / 24 - squared * (1 / 720 - squared / 40320))
        second = 1 / 6 - squared * (1 / 120 - squared / 5040)
    else:
        angle = sqrt(squared)
        half_sine = sin(0.5 * angle)
        first = 2.0 * half_sine * half_sine / squared
        second = (angle - sin(angle)) / (squared * angle)
    return _quadratic(x, y, z, first, second, vector)


def left_jacobian_inverse(rotation_vector: Vector, vector: Vector) -> Vector3:
    """The product `V(φ)⁻¹ vector`, where `V⁻¹ = I - φ^/2 + (1 - θ/2 cot θ/2)/θ² φ^²`."""
    x, y, z = rotation_vector
    squared = x * x + y * y + z * z
    if squared < SMALL_ANGLE_SQUARED:
        second = 1 / 12 + squared * (1 / 720 + squared / 30240)
    else:
        half = 0.5 * sqrt(squared)
        second = (1.0 - half * cos(half) / sin(half)) / squared
    return _quadratic(x, y, z, -0.5, second, vector)


def _quadratic(
    x: float, y: float, z: float, first: float, second: float, vector: Vector
) -> Vector3:
    """The product `(I + first φ^ + second φ^²) vector` for `φ = (x, y, z)`."""
    a, b, c = vector
    tx, ty, tz = y * c - z * b, z * a - x * c, x * b - y * a
    return (
        a + first * tx + second * (y * tz - z * ty),
        b + first * ty + second * (z * tx - x * tz),
        c + first * tz + second * (x * ty - y * tx),
    )
