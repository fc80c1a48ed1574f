"""The settings of the controller."""

from dataclasses import dataclass

from ..errors import InvalidValueError
from ..model.body import PAPER_BODY
from ..reference import MotionLimits
from ..reference.shapes import HELIX_TWIST
from ..settings import (
    NOT_NEGATIVE,
    PERIOD,
    POSITIVE,
    AdaptiveSettings,
    Floats,
    choice,
    flag,
    integer,
    numbers,
    setting,
)

# The radius of gyration of a compact body of 1 kg, m.
_COMPACT = 0.1


@dataclass(frozen=True, kw_only=True)
class ControllerSettings(AdaptiveSettings):
    """The nominal body and the tuning. The defaults are the paper's."""

    method: str = setting("lqr", choice("lqr", "tvlqr", "mpc"), "lqr, tvlqr or mpc.")
    tuning: str = setting(
        "manual",
        choice("manual", "auto"),
        "manual, or auto to have the weights and the exploration follow from the model.",
    )
    stiffness: float = setting(
        1.0,
        numbers(1, at_least=0.1, at_most=3),
        "With auto, a factor on the bandwidth: below 1 is softer, above 1 stiffer.",
    )
    period: float = setting(
        0.02, PERIOD, "Expected time between states, s. The node goes on to measure it."
    )
    state_weights: Floats = setting(
        (100.0,) * 3 + (10.0,) * 3 + (200.0,) * 3 + (10.0,) * 3,
        numbers(12, at_least=0),
        "Diagonal of Q on [rotation, position, angular velocity, linear velocity].",
    )
    input_weights: Floats = setting(
        (1.0,) * 6, numbers(6, above=0), "Diagonal of R on [torque, force]."
    )
    horizon: int = setting(20, integer(1, 200), "Steps that tvlqr and mpc look ahead.")
    blend_time: float = setting(
        0.5, NOT_NEGATIVE, "Time over which a new estimate or tuning takes over, s."
    )

    reference_type: str = setting(
        "twist",
        choice("twist", "hold", "figure_eight"),
        "twist, hold or figure_eight. A goal, a trajectory and enabling set it to hold.",
        group="reference",
    )
    reference_angular_velocity: Floats = setting(
        HELIX_TWIST[:3], numbers(3), "Angular part of the constant twist, rad/s.", group="reference"
    )
    reference_linear_velocity: Floats = setting(
        HELIX_TWIST[3:], numbers(3), "Linear part of the constant twist, m/s.", group="reference"
    )
    reference_size: float = setting(
        1.0, NOT_NEGATIVE, "Half the length of the figure eight, m.", group="reference"
    )
    reference_lap_time: float = setting(
        10.0, numbers(1, at_least=0.1), "Time for one figure eight, s.", group="reference"
    )
    reference_tilt: float = setting(
        0.3,
        numbers(1, at_least=0, at_most=1.5),
        "Amplitude of the figure eight's roll, pitch and yaw, rad.",
        group="reference",
    )

    goal_max_speed: float = setting(
        1.0, POSITIVE, "Speed on the way to a goal or onto a reference, m/s.", group="goal"
    )
    goal_max_acceleration: float = setting(1.0, POSITIVE, "Likewise, m/s^2.", group="goal")
    goal_max_angular_speed: float = setting(1.0, POSITIVE, "Likewise, rad/s.", group="goal")
    goal_max_angular_acceleration: float = setting(
        1.0, POSITIVE, "Likewise, rad/s^2.", group="goal"
    )

    exploration_stddev: float | Floats = setting(
        5.0,
        numbers(1, 6, at_least=0),
        "Standard deviation of the exploration wrench, one number or six; 0 turns it off.",
        group="exploration",
    )
    exploration_bandwidth: float = setting(
        0.0,
        NOT_NEGATIVE,
        "Corner frequency of the exploration, Hz; 0 is the paper's white noise.",
        group="exploration",
    )
    exploration_on_demand: bool = setting(
        True, flag, "Fade the exploration out while the identifier needs none.", group="exploration"
    )
    exploration_radius: float = setting(
        0.5, POSITIVE, "With auto, how far exploring may take the body, m.", group="exploration"
    )
    exploration_angle: float = setting(
        0.4, numbers(1, above=0, at_most=1), "Likewise for the attitude, rad.", group="exploration"
    )

    disturbance_enabled: bool = setting(
        False, flag, "Estimate and cancel a steady outside wrench.", group="disturbance"
    )
    disturbance_time_constant: float = setting(
        1.0, POSITIVE, "Time constant of that estimate, s.", group="disturbance"
    )
    disturbance_max_acceleration: float = setting(
        5.0,
        POSITIVE,
        "Bound on that estimate, as the acceleration that it would cause, m/s^2 and rad/s^2.",
        group="disturbance",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.state_weights[:6]) <= 0.0:
            requirement = "must be positive for rotation and position, the first six"
            raise InvalidValueError("state_weights", self.state_weights, requirement)

    def _rough_radius(self) -> float:
        """`auto` goes by the guess, and the paper's inertia suits no other mass."""
        is_other = self.tuning == "auto" and self.mass != PAPER_BODY.mass
        return super()._rough_radius() or is_other * _COMPACT * self.mass ** (1 / 3)

    @property
    def motion_limits(self) -> MotionLimits:
        """The four `goal.` settings."""
        return MotionLimits(
            (self.goal_max_angular_speed, self.goal_max_speed),
            (self.goal_max_angular_acceleration, self.goal_max_acceleration),
        )
