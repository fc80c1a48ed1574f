"""The controller and the identifier, for a real vehicle. The controller starts disabled."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from lie_adaptive_control.nodes import launching

VIEW = Path(__file__).parents[1] / "config" / "view.rviz"
TOPICS = {
    "odom_topic": ("odom", "The vehicle's nav_msgs/Odometry."),
    "wrench_topic": ("cmd_wrench", "Where the WrenchStamped commands go."),
    "thrust_topic": ("cmd_thrust", "Where the thrusts go, as a JointState."),
    "model_topic": ("model", "Where the identifier publishes the whole model."),
    "unstamped_wrench_topic": ("", "If given, each command also goes there as a plain Wrench."),
    "applied_wrench_topic": ("", "If given, the identifier reads this WrenchStamped instead."),
}


def start(context: LaunchContext) -> list:
    values = context.launch_configurations
    odom, wrench, thrust, model, unstamped, applied = (values[name] for name in TOPICS)
    remappings = [("odom", odom), ("cmd_wrench", wrench), ("cmd_thrust", thrust), ("model", model)]
    sim_time = launching.is_on(values, "use_sim_time")
    controller = launching.given(values, "use_sim_time")
    identifier = dict(controller)
    if unstamped:
        controller["publish_unstamped"] = True
        remappings.append(("cmd_wrench_unstamped", unstamped))
    if applied:
        identifier["applied_wrench_topic"] = applied
    return [
        *launching.recorder(values, [odom, wrench, thrust, model, applied], sim_time),
        *launching.viewer(values, VIEW, sim_time),
        launching.node(
            "controller", values, controller, remappings=remappings, arguments=["--vehicle"]
        ),
        launching.node("identifier", values, identifier, remappings=remappings),
    ]


def generate_launch_description() -> LaunchDescription:
    topics = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in TOPICS.items()
    ]
    return LaunchDescription(
        [
            *launching.common_arguments(""),
            *topics,
            launching.switch("use_sim_time", "Use /clock, for a vehicle in another simulator."),
            OpaqueFunction(function=start),
        ]
    )
