"""What an owner knows of the thrusters: the mixer M, their bounds, and the driver's curve."""

from math import inf
from typing import Any

import numpy as np

from ..arrays import Array, Vector, as_array
from ..errors import InvalidValueError

MOST_THRUSTERS = 64


class Thrusters:
    """The arguments are the parameters `thrusters.*`. Without a geometry, it takes a wrench.

    Column j of `matrix` is the wrench `[p × d + k d, d]` of one newton from thruster j, which sits
    at p, points along d, and has the torque ratio k. Thrusters never change.
    """

    def __init__(
        self,
        *,
        positions: Vector = (),
        directions: Vector = (),
        torque_ratios: Vector | float = 0.0,
        matrix: Vector = (),
        min: Vector | float = -inf,
        max: Vector | float = inf,
        curve_commands: Vector = (),
        curve_thrusts: Vector = (),
    ) -> None:
        #: Shape (n, 3); empty if only a matrix is known.
        self.positions = _rows("thrusters.positions", positions, 3)
        self.directions = _directions(directions, len(self.positions))
        self.takes_wrench = not (len(self.positions) or np.size(matrix))
        if np.size(matrix) and len(self.positions):
            requirement = "replaces thrusters.positions and thrusters.directions: give one of them"
            raise InvalidValueError("thrusters.matrix", matrix, requirement)
        columns = len(_rows("thrusters.matrix", matrix, 6))
        self.count = 6 if self.takes_wrench else columns or len(self.positions)
        self.torque_ratios = self.each("thrusters.torque_ratios", torque_ratios)
        if len(self.positions):
            torques = np.cross(self.positions, self.directions)
            torques += self.torque_ratios[:, None] * self.directions
            self.matrix = np.vstack([torques.T, self.directions.T])
        elif self.torque_ratios.any():
            requirement = "needs thrusters.positions and thrusters.directions"
            raise InvalidValueError("thrusters.torque_ratios", torque_ratios, requirement)
        else:
            self.matrix = np.reshape(matrix, (6, -1)).astype(float) if columns else np.eye(6)
        if (idle := np.flatnonzero(~self.matrix.any(axis=0))).size:
            requirement = f"must have no column of zeros, but that of thruster {idle[0] + 1} is"
            raise InvalidValueError("thrusters.matrix", matrix, requirement)

        self.curve_commands, self.curve_thrusts = _curve(curve_commands, curve_thrusts)
        self.min, self.max = self.each("thrusters.min", min), self.each("thrusters.max", max)
        if len(self.curve_thrusts):
            self.min = np.maximum(self.min, self.curve_thrusts.min())
            self.max = np.minimum(self.max, self.curve_thrusts.max())
        if (self.min > self.max).any() or (self.min == inf).any() or (self.max == -inf).any():
            requirement = "must not be above thrusters.max, nor above the curve's largest thrust"
            raise InvalidValueError("thrusters.min", min, requirement)
        for array in (self.matrix, self.min, self.max):
            array.flags.writeable = False

    def each(self, name: str, value: Vector | float) -> Array:
        """One number, or one for each thruster, as one for each."""
        if np.size(value) not in (1, self.count):
            which = "axes, as no thrusters are given" if self.takes_wrench else "thrusters"
            requirement = f"must be one number, or one for each of the {self.count} {which}"
            raise InvalidValueError(name, value, requirement)
        return np.resize(as_array(name, value, 1, self.count, finite=False), self.count)

    def to_thrust(self, commands: Vector) -> Array:
        """Newtons, from the driver's unit. Without a curve, that unit is the newton."""
        if not len(self.curve_thrusts):
            return np.array(commands, dtype=float)
        return np.interp(commands, self.curve_commands, self.curve_thrusts)

    def to_command(self, thrusts: Vector) -> Array:
        """The inverse of `to_thrust`. A dead band's thrust gives the middle of the band."""
        wanted, commands = np.array(thrusts, dtype=float), self.curve_commands
        if not len(commands):
            return wanted
        sign = np.sign(self.curve_thrusts[-1] - self.curve_thrusts[0])
        table = sign * self.curve_thrusts
        wanted = np.clip(sign * wanted, table[0], table[-1])
        last = np.interp(wanted, table, commands)
        first = np.interp(-wanted, -table[::-1], commands[::-1])
        return 0.5 * (first + last)

    def arguments(self) -> dict[str, Any]:
        """What makes these thrusters again, as lists of finite numbers or infinite bounds."""
        placed = bool(len(self.positions))
        values = {
            "positions": self.positions,
            "directions": self.directions,
            "torque_ratios": self.torque_ratios if self.torque_ratios.any() else (),
            "matrix": () if placed or self.takes_wrench else self.matrix,
            "min": self.min if np.isfinite(self.min).any() else (),
            "max": self.max if np.isfinite(self.max).any() else (),
            "curve_commands": self.curve_commands,
            "curve_thrusts": self.curve_thrusts,
        }
        return {name: np.ravel(value).tolist() for name, value in values.items() if len(value)}

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Thrusters) and self.arguments() == other.arguments()
        )

    def __hash__(self) -> int:
        return hash(self.count)


def _rows(name: str, value: Vector, width: int) -> Array:
    size = np.size(value)
    if size % width or size > width * MOST_THRUSTERS:
        words = {3: "three", 6: "six"}[width]
        requirement = f"must be {words} numbers for each of up to {MOST_THRUSTERS} thrusters"
        raise InvalidValueError(name, value, f"{requirement}, not {size} in all")
    return as_array(name, value, size).reshape(-1, width)


def _directions(value: Vector, count: int) -> Array:
    directions = _rows("thrusters.directions", value, 3)
    if len(directions) != count:
        requirement = f"is for {len(directions)} thrusters, and thrusters.positions for {count}"
        raise InvalidValueError("thrusters.directions", value, requirement)
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    if (zero := np.flatnonzero(lengths < 1e-9)).size:
        requirement = f"must not be zero, but that of thruster {zero[0] + 1} is"
        raise InvalidValueError("thrusters.directions", value, requirement)
    # Unit vectors stay as they are, so that a stored vehicle comes back exactly.
    return directions / np.where(np.abs(lengths - 1.0) < 1e-12, 1.0, lengths)


def _curve(commands: Vector, thrusts: Vector) -> tuple[Array, Array]:
    """The table, with its commands increasing."""
    given = as_array("thrusters.curve.commands", commands, np.size(commands))
    if len(given) != np.size(thrusts) or len(given) == 1:
        requirement = (
            f"must be as many as thrusters.curve.commands ({len(given)}), and at least two"
        )
        raise InvalidValueError("thrusters.curve.thrusts", thrusts, requirement)
    made = as_array("thrusters.curve.thrusts", thrusts, len(given))
    if not len(given):
        return given, made
    if given[0] > given[-1]:
        given, made = given[::-1], made[::-1]
    if (np.diff(given) <= 0.0).any():
        requirement = "must be strictly monotonic"
        raise InvalidValueError("thrusters.curve.commands", commands, requirement)
    if made[0] == made[-1] or (np.sign(made[-1] - made[0]) * np.diff(made) < 0.0).any():
        requirement = "must be monotonic, and not all the same"
        raise InvalidValueError("thrusters.curve.thrusts", thrusts, requirement)
    return given, made


#: A vehicle that takes a wrench of any size.
IDEAL = Thrusters()
