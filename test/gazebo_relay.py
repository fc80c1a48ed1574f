"""Carries the topics of the example's bridge.yaml between real Gazebo and real ROS nodes.

It stands in for ros_gz_bridge. Unlike that, it holds Gazebo until each state has been answered, so
that a busy machine does not change the flight.
"""

import yaml
from gazebo_world import EXAMPLE, Gazebo, example_world
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

from lie_adaptive_control.geometry import Pose, State
from lie_adaptive_control.nodes import messages

PERIOD = 0.02


def routes(direction, ros_type, gazebo_type):
    """Each ROS topic of this kind in bridge.yaml, with its topic in Gazebo."""
    return {
        entry["ros_topic_name"]: entry["gz_topic_name"]
        for entry in yaml.safe_load((EXAMPLE / "bridge.yaml").read_text())
        if (entry["direction"], entry["ros_type_name"], entry["gz_type_name"])
        == (direction, ros_type, f"gz.msgs.{gazebo_type}")
    }


class Relay:
    """Gazebo ends with `graph`."""

    def __init__(self, graph):
        ((odom, source),) = routes("GZ_TO_ROS", "nav_msgs/msg/Odometry", "Odometry").items()
        (clock,) = routes("GZ_TO_ROS", "rosgraph_msgs/msg/Clock", "Clock")
        self.graph, probe = graph, graph.probe
        self.gazebo = graph.enter_context(Gazebo(example_world(), odometry_topic=source))
        self.odom = probe.create_publisher(Odometry, odom, 10)
        self._clock = probe.create_publisher(Clock, clock, 10)
        self._inputs = routes("ROS_TO_GZ", "std_msgs/msg/Float64", "Double")
        self.thrusts, self._fresh = dict.fromkeys(self._inputs, 0.0), set()
        self._subscriptions = [
            probe.create_subscription(Float64, topic, self._taker(topic), 10)
            for topic in self._inputs
        ]
        # Gazebo has taken its first step.
        self._steps = round(PERIOD / self.gazebo.step) - 1

    def _taker(self, topic):
        def take(message):
            self.thrusts[topic] = message.data
            self._fresh.add(topic)

        return take

    @property
    def connected(self):
        """Whether two nodes listen to the odometry, and each thrust has a publisher."""
        publishers = [each.get_publisher_count() for each in self._subscriptions]
        return self.odom.get_subscription_count() >= 2 and all(publishers)

    def step(self, answered=True):
        """Run Gazebo up to its next odometry message, pass that on, and wait for the thrusts."""
        rows = [list(self.thrusts.values())] * self._steps
        self.gazebo.advance(list(self._inputs.values()), rows, odometry=True)
        self._steps = round(PERIOD / self.gazebo.step)
        message = _odometry(self.gazebo.odometry)
        self._fresh.clear()
        self._clock.publish(Clock(clock=message.header.stamp))
        self.odom.publish(message)
        if answered:
            self.graph.wait_for(lambda: len(self._fresh) == len(self.thrusts), "the thrusts")
        else:
            self.graph.spin(PERIOD)


def _odometry(content):
    header, pose, twist = content["header"], content["pose"], content["twist"]
    frames = {entry["key"]: entry["value"][0] for entry in header["data"]}
    message = Odometry(child_frame_id=frames["child_frame_id"])
    message.header.frame_id = frames["frame_id"]
    message.header.stamp.sec = int(header["stamp"]["sec"])
    message.header.stamp.nanosec = header["stamp"]["nsec"]
    position, angular, linear = (
        [vector[axis] for axis in "xyz"]
        for vector in (pose["position"], twist["angular"], twist["linear"])
    )
    quaternion = [pose["orientation"][axis] for axis in "xyzw"]
    messages.fill_state(message, State(Pose(position, quaternion), angular + linear))
    return message
