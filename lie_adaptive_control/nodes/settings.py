"""The parameters of each node. This file imports no ROS, so the docs can be checked against it."""

from dataclasses import dataclass

from ..settings import NOT_NEGATIVE, BodySettings, flag, integer, setting, text
from ..simulation import SimulatorSettings
from ..supervision.settings import LearnerSettings, SupervisorSettings
from .output_settings import OutputSettings


@dataclass(frozen=True, kw_only=True)
class NodeSettings(BodySettings):
    """What all three have."""

    lockstep: bool = setting(
        False,
        flag,
        "Wait for the other nodes, not for the wall clock. For simulation only.",
        live=False,
    )


@dataclass(frozen=True, kw_only=True)
class _Seeded(NodeSettings):
    seed: int = setting(0, integer(0), "Seed of the random numbers.", live=False)


@dataclass(frozen=True, kw_only=True)
class SimulatorNodeSettings(_Seeded, SimulatorSettings):
    """The parameters of `simulator`."""

    pause_at: float = setting(
        0.0, NOT_NEGATIVE, "In lockstep, stop the clock after this many seconds; 0 is never."
    )
    frame_id: str = setting("odom", text, "The name of the world frame.", live=False)
    child_frame_id: str = setting("base_link", text, "The name of the body frame.", live=False)


@dataclass(frozen=True, kw_only=True)
class ControllerNodeSettings(_Seeded, OutputSettings, SupervisorSettings):
    """The parameters of `controller`."""

    publish_unstamped: bool = setting(
        False, flag, "Also publish each wrench as a plain Wrench on cmd_wrench_unstamped."
    )


@dataclass(frozen=True, kw_only=True)
class IdentifierNodeSettings(NodeSettings, LearnerSettings):
    """The parameters of `identifier`."""

    applied_wrench_topic: str = setting(
        "",
        text,
        "A WrenchStamped topic with the wrench actually applied, to read in place of cmd_wrench.",
        live=False,
    )
    estimate_file: str = setting(
        "", text, "A file to keep the estimate in, and to start from if it exists.", live=False
    )


SETTINGS = {
    "simulator": SimulatorNodeSettings,
    "controller": ControllerNodeSettings,
    "identifier": IdentifierNodeSettings,
}
