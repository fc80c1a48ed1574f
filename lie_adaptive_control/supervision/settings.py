"""The settings that say how odometry is read, and what happens when it fails."""

from dataclasses import dataclass, fields
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np

from ..control import ControllerSettings
from ..errors import InvalidValueError
from ..geometry import Pose
from ..geometry.frames import AXES
from ..identification import IdentifierSettings
from ..model import kinematics
from ..settings import BOUND, POSITIVE, ZERO3, BodySettings, Floats, choice, flag, numbers, setting


@dataclass(frozen=True, kw_only=True)
class OdometrySettings(BodySettings):
    """For every node that reads `odom`."""

    odom_twist_frame: str = setting(
        "body",
        choice("body", "world", "mixed"),
        "The frame of the twist in odom: body, world, or mixed for PX4's angular twist in the body "
        "frame and linear twist in the world frame.",
    )
    odom_twist_source: str = setting(
        "message",
        choice("message", "pose"),
        "message, or pose to ignore the twist in odom and go by the poses alone.",
    )
    axes: str = setting(
        "enu",
        choice(*AXES),
        "enu (REP 103), or ned for a vehicle whose messages use NED and FRD axes.",
        live=False,
    )
    odom_sensor_position: Floats = setting(
        ZERO3,
        numbers(3),
        "Where the frame that odom describes sits in the body frame, m.",
        group="odom_sensor",
        live=False,
    )
    odom_sensor_rotation: Floats = setting(
        ZERO3,
        numbers(3, 4),
        "How it is turned: roll, pitch and yaw as in URDF, rad, or a quaternion x y z w.",
        group="odom_sensor",
        live=False,
    )
    max_position_jump: float = setting(
        0.25,
        BOUND,
        "Change of position, beyond the motion, that is a localisation reset, m. "
        "A tenth of it is always believed.",
    )
    max_rotation_jump: float = setting(0.35, BOUND, "Likewise for the attitude, rad.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.odom_sensor_rotation) == 4 and np.linalg.norm(self.odom_sensor_rotation) < 1e-3:
            raise InvalidValueError(
                "odom_sensor.rotation", self.odom_sensor_rotation, "must not be a zero quaternion"
            )

    @cached_property
    def sensor_mount(self) -> Pose | None:
        """`body_from_sensor`, or None if odom describes the body itself."""
        mount = kinematics.sensor_mount(self.odom_sensor_position, self.odom_sensor_rotation)
        return None if mount == Pose() else mount

    @property
    def twist_reading(self) -> tuple[str, str]:
        """The two settings that say how the twist is read."""
        return self.odom_twist_frame, self.odom_twist_source


@dataclass(frozen=True, kw_only=True)
class SupervisorSettings(OdometrySettings, ControllerSettings):
    """The controller's settings, and those of its guards."""

    enabled: bool = setting(
        True, flag, "Whether to publish wrenches. Enabling holds the pose where the vehicle is."
    )
    require_limits: bool = setting(
        False, flag, "Refuse to be enabled without finite wrench_limits or thrusts.", live=False
    )
    odom_timeout: float = setting(
        0.25, POSITIVE, "Time without usable odometry after which the safe wrench is sent, s."
    )
    safe_wrench: str = setting(
        "weight",
        choice("weight", "zero"),
        "Sent on timeout, disabling and exit: weight (zero without gravity), or zero.",
    )
    max_rejoin_distance: float = setting(
        2.0,
        numbers(1, at_least=0, finite=False),
        "After a jump of the pose up to this far, fly back to the reference, m. "
        "A longer jump is a new origin, and the reference moves along.",
    )
    goal_position_tolerance: float = setting(
        0.05, BOUND, "A goal is reached within this distance, m.", group="goal"
    )
    goal_rotation_tolerance: float = setting(
        0.1, BOUND, "And within this angle, rad.", group="goal"
    )
    use_estimates: bool = setting(
        True, flag, "Fly with the estimates on model and inertia. If false, keep the present one."
    )
    max_estimate_ratio: float = setting(
        100.0,
        numbers(1, above=1, finite=False),
        "Refuse an estimate that is this many times heavier or lighter than the nominal body.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        thrusters = self.vehicle.thrusters
        bounded = np.isfinite([thrusters.min, thrusters.max]).all()
        if not (self.enabled and self.require_limits) or bounded:
            return
        if thrusters.takes_wrench:
            requirement = "must be six finite numbers while the controller is enabled"
            raise InvalidValueError("wrench_limits", list(self.wrench_limits), requirement)
        if not np.isfinite(self.wrench_limits).all():
            bounds = self.thrusters_min, self.thrusters_max
            requirement = "must be finite while the controller is enabled"
            raise InvalidValueError("thrusters.min and thrusters.max", bounds, requirement)


@dataclass(frozen=True, kw_only=True)
class LearnerSettings(OdometrySettings, IdentifierSettings):
    """The identifier's settings, and those of its guards."""

    learning: bool = setting(True, flag, "Whether to learn. If false, the estimate stays as it is.")


def split(parameters: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords for the controller and for the identifier. `method` goes where it is known."""
    kinds = SupervisorSettings, LearnerSettings
    ours, theirs = (
        {each.name: parameters[each.name] for each in fields(kind) if each.name in parameters}
        for kind in kinds
    )
    for name in parameters.keys() - ours.keys() - theirs.keys():
        known = [each.name for kind in kinds for each in fields(kind)]
        nearest = get_close_matches(name, known, n=1, cutoff=0.0)[0]
        raise InvalidValueError(name, parameters[name], f"is no parameter: did you mean {nearest}?")
    if "method" in parameters:
        del (ours if parameters["method"] in ("momentum", "paper") else theirs)["method"]
    return ours, theirs
