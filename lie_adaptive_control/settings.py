"""Checked, documented settings. Each field is also a ROS parameter of the node that uses it.

A check accepts a value in any form that plainly means it (`2` for `2.0`, the string `"1e-5"`,
`"[2, 0, 0.2]"`) and returns it in one form. ROS's tools produce all of these.
"""

import math
from collections.abc import Callable
from dataclasses import Field, dataclass, field, fields
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from .arrays import as_array
from .errors import InvalidValueError
from .model import Thrusters, Vehicle
from .model.body import PAPER_BODY, Body
from .model.term import MEDIA

Check = Callable[[str, Any], Any]
Floats = tuple[float, ...]
UNLIMITED: Floats = (math.inf,) * 6
ZERO3: Floats = (0.0,) * 3
ZERO6: Floats = (0.0,) * 6
# Products of a few numbers within these bounds neither overflow nor vanish.
_LARGEST, _SMALLEST = 1e15, 1e-15


def setting(
    default: Any, check: Check, description: str, *, group: str = "", live: bool = True
) -> Any:
    """Declare a field. With a `group`, `group_name` is the parameter `group.name`."""
    metadata = {"check": check, "description": description, "group": group, "live": live}
    return field(default=default, metadata=metadata)


def parameter_name(entry: Field) -> str:
    """The ROS name of a field."""
    group = entry.metadata["group"]
    return f"{group}.{entry.name[len(group) + 1 :]}" if group else entry.name


def numbers(
    *sizes: int,
    at_least: float = -math.inf,
    above: float = -math.inf,
    at_most: float = math.inf,
    finite: bool = True,
) -> Check:
    """A check for one of `sizes` numbers. A single number comes back bare, several as a tuple."""
    if finite:
        at_least = -_LARGEST if at_least == -math.inf else at_least
        at_most = _LARGEST if at_most == math.inf else at_most
    if above == 0:
        at_least = max(at_least, _SMALLEST)

    def check(name: str, value: Any) -> float | Floats:
        array = as_array(name, _parsed(name, value), *sizes, finite=finite)
        if above > -math.inf and (array <= above).any():
            bound = "positive" if above == 0 else f"above {above:g}"
            raise InvalidValueError(name, value, f"must be {bound}")
        if (array < at_least).any():
            raise InvalidValueError(name, value, f"must be at least {at_least:g}")
        if (array > at_most).any():
            raise InvalidValueError(name, value, f"must be at most {at_most:g}")
        return float(array[0]) if array.size == 1 else tuple(array.tolist())

    return _with_bounds(check, max(at_least, above), at_most)


def _with_bounds(check: Check, low: float, high: float) -> Check:
    """`bounds` is the range that `ros2 param describe` shows."""
    setattr(check, "bounds", (low, high))  # noqa: B010
    return check


def listed(name: str, value: Any) -> Floats:
    """A check for any count of numbers. ROS has no empty list, so `none` stands for it."""
    if isinstance(value, str) and value.lower() == "none":
        return ()
    items = _parsed(name, value)
    if isinstance(value, str) and not items and "[" not in value:
        raise InvalidValueError(name, value, "must hold numbers, or be none")
    return tuple(np.ravel(numbers(len(items))(name, items)).tolist())


def for_each(**bounds: Any) -> Check:
    """A check for one number, or one for each thruster. `Thrusters` checks their count."""

    def check(name: str, value: Any) -> float | Floats:
        items = _parsed(name, value)
        return numbers(len(items) or 1, **bounds)(name, items)

    return check


def _buoyancy(name: str, value: Any) -> float | str:
    neutral = isinstance(value, str) and value.lower() == "neutral"
    return "neutral" if neutral else numbers(1)(name, value)


def _parsed(name: str, value: Any) -> list[float]:
    items = value
    if isinstance(value, str):
        items = value.replace("[", " ").replace("]", " ").replace(",", " ").split()
    try:
        if isinstance(value, bytearray | memoryview):
            raise ValueError
        return [_number(item) for item in np.ravel(np.array(items, dtype=object))]
    except (TypeError, ValueError, OverflowError):
        raise InvalidValueError(name, value, "must hold numbers") from None


def _number(item: Any) -> float:
    if isinstance(item, str):
        return float(item.strip("'\"").lower().replace(".inf", "inf"))
    if isinstance(item, bool) or not isinstance(item, Real):
        raise TypeError
    return float(item)


def integer(at_least: int, at_most: int = 2**53) -> Check:
    """A check for a whole number."""

    def check(name: str, value: Any) -> int:
        number = numbers(1, at_least=at_least, at_most=at_most)(name, value)
        if number != int(number):
            raise InvalidValueError(name, value, "must be a whole number")
        return int(number)

    return _with_bounds(check, at_least, at_most)


def choice(*options: str) -> Check:
    """A check for one of a few words."""

    def check(name: str, value: Any) -> str:
        if not isinstance(value, str) or value.lower() not in options:
            raise InvalidValueError(name, value, f"must be one of {', '.join(options)}")
        return value.lower()

    return check


def flag(name: str, value: Any) -> bool:
    """A check for true or false."""
    word = str(value).lower() if isinstance(value, str | int | np.generic) else ""
    if word not in ("true", "false", "1", "0"):
        raise InvalidValueError(name, value, "must be true or false")
    return word in ("true", "1")


def text(name: str, value: Any) -> str:
    """A check for a string."""
    if not isinstance(value, str):
        raise InvalidValueError(name, value, "must be text")
    return value


POSITIVE = numbers(1, above=0)
NOT_NEGATIVE = numbers(1, at_least=0)
PERIOD = numbers(1, at_least=1e-4, at_most=1)
BOUND = numbers(1, above=0, finite=False)
LIMITS = numbers(6, at_least=0, finite=False)
_NO_INERTIA = tuple(PAPER_BODY.inertia.tolist())
# A vehicle's usual radius of gyration, over its longest side and over its thrusters' distance.
# A multirotor's mass lies nearer its centre.
_RADIUS_PER_SIZE, _RADIUS_PER_ARM, _RADIUS_PER_ROTOR_ARM = 0.3, 0.65, 0.45
_SIX = numbers(6, at_least=0)


def _of_thrusters(default: Any, check: Check, description: str, live: bool = True) -> Any:
    return setting(default, check, description, group="thrusters", live=live)


@dataclass(frozen=True, kw_only=True)
class BodySettings:
    """What every part needs to know: the vehicle, and gravity."""

    mass: float = setting(PAPER_BODY.mass, POSITIVE, "Mass, kg.")
    inertia: Floats = setting(
        _NO_INERTIA,
        numbers(6, 9),
        "[ixx, ixy, ixz, iyy, iyz, izz] or a 3x3 matrix, about the centre of mass, kg m^2.",
    )
    size: float = setting(
        0.0, NOT_NEGATIVE, "Longest side, m, for a rough inertia if none is given.", live=False
    )
    center_of_mass: Floats = setting(ZERO3, numbers(3), "Centre of mass in the body frame, m.")
    gravity: float = setting(0.0, NOT_NEGATIVE, "Gravity along world -z, m/s^2.")
    wrench_limits: Floats = setting(
        UNLIMITED, LIMITS, "Symmetric actuator bounds, [torque, force]; .inf is no bound."
    )

    medium: str = setting(
        "vacuum",
        choice(*MEDIA),
        "vacuum: the rigid body; air: and drag; water: and drag, added mass and buoyancy.",
    )
    added_mass: Floats = setting(ZERO6, _SIX, "Added mass, [angular, linear], kg m^2 and kg.")
    drag_linear: Floats = setting(
        ZERO6, _SIX, "Drag per speed, [angular, linear], N m s and N s/m.", group="drag"
    )
    drag_quadratic: Floats = setting(
        ZERO6, _SIX, "Drag per squared speed, N m s^2 and N s^2/m^2.", group="drag"
    )
    buoyancy: float | str = setting(
        "neutral", _buoyancy, "Buoyancy in water, N; or neutral, which equals the weight."
    )
    center_of_buoyancy: Floats = setting(ZERO3, numbers(3), "Where it acts in the body frame, m.")

    thrusters_positions: Floats = _of_thrusters(
        (), listed, "Three numbers for each thruster, m. With none, it takes a wrench.", False
    )
    thrusters_directions: Floats = _of_thrusters(
        (), listed, "Three numbers for each: the direction of its force on the body.", False
    )
    thrusters_matrix: Floats = _of_thrusters(
        (), listed, "In their place: the 6 x n mixer, row by row, [torque, force].", False
    )
    thrusters_torque_ratios: float | Floats = _of_thrusters(
        0.0, for_each(), "Torque on the body along the direction, per newton of thrust, m."
    )
    thrusters_min: float | Floats = _of_thrusters(
        -math.inf,
        for_each(finite=False),
        "Least thrust, N; one number, or one for each. Without thrusters, the least wrench.",
    )
    thrusters_max: float | Floats = _of_thrusters(
        math.inf, for_each(finite=False), "Likewise the largest."
    )
    thrusters_gains: float | Floats = _of_thrusters(
        1.0, for_each(), "Real over commanded thrust; one number, or one for each."
    )
    thrusters_lag: float = _of_thrusters(
        0.0, numbers(1, at_least=0, at_most=10), "First-order time constant of the thrust, s."
    )
    thrusters_curve_commands: Floats = setting(
        (), listed, "Commands in the driver's unit, in order.", group="thrusters.curve"
    )
    thrusters_curve_thrusts: Floats = setting(
        (), listed, "The thrust at each of them, N, dead band included.", group="thrusters.curve"
    )

    def __post_init__(self) -> None:
        for entry in fields(self):
            value = entry.metadata["check"](parameter_name(entry), getattr(self, entry.name))
            object.__setattr__(self, entry.name, value)
        if self.inertia == _NO_INERTIA and (radius := self._rough_radius()):
            object.__setattr__(self, "inertia", self.mass * radius**2 * np.eye(3))
        object.__setattr__(self, "inertia", tuple(self.body.inertia.tolist()))
        _ = self.vehicle  # refuses lists that do not go together

    @property
    def body(self) -> Body:
        """The body that `mass`, `inertia` and `center_of_mass` describe."""
        return Body(self.mass, self.inertia, self.center_of_mass)

    @cached_property
    def vehicle(self) -> Vehicle:
        """The whole model that these settings describe."""
        thrusters = self._thrusters()
        lift = self.buoyancy
        if isinstance(lift, str):
            lift = self.mass * self.gravity if self.medium == "water" else 0.0
        values = {
            "added_mass": self.added_mass,
            "drag.linear": self.drag_linear,
            "drag.quadratic": self.drag_quadratic,
            "buoyancy": lift,
            "buoyancy_moment": np.multiply(lift, self.center_of_buoyancy),
            "thruster_gains": thrusters.each("thrusters.gains", self.thrusters_gains),
            "lag": self.thrusters_lag,
        }
        return Vehicle(self.body, self.gravity, self.medium, thrusters, values)

    def _rough_radius(self) -> float:
        """The radius of gyration to take if no inertia is given; zero keeps the paper's."""
        return _RADIUS_PER_SIZE * self.size

    def _thrusters(self) -> Thrusters:
        names = ["positions", "directions", "matrix", "torque_ratios", "min", "max"]
        names += ["curve_commands", "curve_thrusts"]
        given = {name: getattr(self, f"thrusters_{name}") for name in names}
        thrusters = Thrusters(**given)
        if not thrusters.takes_wrench:
            return thrusters
        limits = np.array(self.wrench_limits)
        given["min"] = np.clip(thrusters.min, -limits, limits)
        given["max"] = np.clip(thrusters.max, -limits, limits)
        return Thrusters(**given)


@dataclass(frozen=True, kw_only=True)
class AdaptiveSettings(BodySettings):
    """What the controller and the identifier share: when the body is too far off to learn."""

    max_position_error: float = setting(
        5.0, BOUND, "Position error that stops exploration and adaptation, m."
    )
    max_rotation_error: float = setting(1.5, BOUND, "Likewise for the attitude, rad.")

    def _rough_radius(self) -> float:
        thrusters = self._thrusters()
        torque, force = np.linalg.norm(thrusters.matrix.reshape(2, -1), axis=1)
        arm = 0.0 if thrusters.takes_wrench or not force else torque / force
        if len(thrusters.positions):
            arm = np.sqrt((thrusters.positions**2).sum(axis=1).mean())
        ratio = _RADIUS_PER_ROTOR_ARM if self.medium == "air" else _RADIUS_PER_ARM
        return super()._rough_radius() or ratio * arm


def body_fields(body: Body) -> dict[str, Any]:
    """The keyword arguments that give settings this body."""
    return {
        "mass": body.mass,
        "center_of_mass": body.center_of_mass.tolist(),
        "inertia": body.inertia.tolist(),
    }
