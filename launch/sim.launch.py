"""The simulator, the controller and the identifier."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from lie_adaptive_control.nodes import launching

CONFIG = Path(__file__).parents[1] / "config"


def start(context: LaunchContext) -> list:
    values = context.launch_configurations
    lockstep = launching.is_on(values, "lockstep")
    simulator = launching.given(values, "lockstep")
    parameters = {**simulator, "use_sim_time": lockstep} if simulator else {}
    return [
        *launching.recorder(values, sim_time=lockstep),
        *launching.viewer(values, CONFIG / "view.rviz", lockstep),
        launching.node("simulator", values, simulator),
        launching.node("controller", values, parameters),
        launching.node("identifier", values, parameters),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *launching.common_arguments(str(CONFIG / "paper.yaml")),
            launching.switch("lockstep", "Run as fast as possible on /clock, and repeatably."),
            OpaqueFunction(function=start),
        ]
    )
