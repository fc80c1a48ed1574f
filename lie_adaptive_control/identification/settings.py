"""The settings of the identifier."""

from dataclasses import dataclass

from ..settings import (
    NOT_NEGATIVE,
    POSITIVE,
    AdaptiveSettings,
    choice,
    flag,
    integer,
    numbers,
    setting,
)


@dataclass(frozen=True, kw_only=True)
class IdentifierSettings(AdaptiveSettings):
    """The nominal body, which is the prior, and the tuning."""

    method: str = setting("momentum", choice("momentum", "paper"), "momentum or paper.")
    update_period: float = setting(
        0.25, numbers(1, above=0, at_most=10), "Time between fits, s of message stamps."
    )
    ridge: float = setting(1e-5, NOT_NEGATIVE, "The weight lambda of method paper's ridge.")
    buffer_size: int = setting(
        2000, integer(50, 100_000), "The number of latest samples that method paper fits."
    )
    max_delay: float = setting(
        0.2,
        numbers(1, at_least=0, at_most=1),
        "Longest delay from a command to its effect that method momentum looks for, s.",
    )
    mass_is_weighed: bool = setting(
        False, flag, "Take mass as exact, so that the thrusters' gains come out absolute."
    )
    max_uncertainty: float = setting(
        0.01,
        POSITIVE,
        "Relative standard deviation up to which the mass is published. "
        "The centre of mass may have twice this, and the inertia three times.",
    )
    target_uncertainty: float = setting(
        0.002, POSITIVE, "Relative standard deviation below which exploration may fade."
    )
