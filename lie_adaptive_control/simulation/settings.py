"""The settings of the simulator."""

from dataclasses import dataclass

from ..errors import InvalidValueError
from ..settings import (
    NOT_NEGATIVE,
    PERIOD,
    POSITIVE,
    ZERO3,
    BodySettings,
    Floats,
    numbers,
    setting,
)

_SHARE = numbers(1, at_least=0, at_most=0.99)
_NOISE = numbers(1, 2, at_least=0)


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings(BodySettings):
    """The true body and its world. The defaults are the paper's."""

    period: float = setting(0.02, PERIOD, "Time between states, s.", live=False)
    initial_position: Floats = setting(
        ZERO3, numbers(3), "Where the body starts, at rest, m.", group="initial", live=False
    )
    initial_rotation: Floats = setting(
        ZERO3, numbers(3), "Its attitude as a rotation vector, rad.", group="initial", live=False
    )
    noise_pose: float | Floats = setting(
        0.0,
        _NOISE,
        "Standard deviation on each pose component: one number, or [rad, m].",
        group="noise",
    )
    noise_twist: float | Floats = setting(
        0.0, _NOISE, "Likewise on each twist component: one number, or [rad/s, m/s].", group="noise"
    )
    noise_pose_time_constant: float = setting(
        0.0, NOT_NEGATIVE, "Time over which the pose error wanders, s; 0 is white.", group="noise"
    )
    twist_lag: float = setting(
        0.0, NOT_NEGATIVE, "Time constant of a low pass on the reported twist, s."
    )
    delay: float = setting(
        0.0, numbers(1, at_least=0, at_most=1), "Time from a command to its effect, s."
    )
    late_probability: float = setting(0.0, _SHARE, "Share of commands that act one period late.")
    drop_probability: float = setting(0.0, _SHARE, "Share of states that are not reported.")
    command_timeout: float = setting(
        0.5, POSITIVE, "Age at which a command is dropped for a zero wrench, s."
    )
    disturbance_force: Floats = setting(
        ZERO3,
        numbers(3),
        "Outside force on the origin, in the world frame, N.",
        group="disturbance",
    )
    disturbance_torque: Floats = setting(
        ZERO3, numbers(3), "Outside torque in the body frame, N m.", group="disturbance"
    )
    payload_mass: float = setting(
        0.0, NOT_NEGATIVE, "A point mass that the body picks up, kg.", group="payload"
    )
    payload_position: Floats = setting(
        ZERO3, numbers(3), "Where it sits in the body frame, m.", group="payload"
    )
    payload_time: float = setting(
        0.0, NOT_NEGATIVE, "When it is picked up, s after the start.", group="payload"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            self.body.with_payload(self.payload_mass, self.payload_position)
        except InvalidValueError:
            requirement = "is too far out for a payload of this mass"
            raise InvalidValueError(
                "payload.position", self.payload_position, requirement
            ) from None
