"""The controller's thrusts, in the forms that drivers and simulators take."""

from typing import Any

from builtin_interfaces.msg import Time
from rclpy.exceptions import InvalidTopicNameException
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray

from ..arrays import Array
from ..errors import InvalidValueError
from . import qos
from .output_settings import OutputSettings


class Outputs:
    """`cmd_thrust`, and the topics that the `output.` parameters ask for."""

    def __init__(self, node: Any, settings: OutputSettings, lockstep: bool) -> None:
        #: All of them. Empty for a vehicle that takes a wrench.
        self.publishers: list[Any] = []
        self._node = node
        self.configure(settings)
        if self._thrusters.takes_wrench:
            return
        self._message = JointState(name=[f"thruster_{n + 1}" for n in range(self._thrusters.count)])
        self._stamped = self._publisher(JointState, "cmd_thrust", qos.stream(10, lockstep))
        self._singles = [self._publisher(Float64, name, 10) for name in settings.thruster_topics]
        self._array = None
        if settings.output_array_topic:
            self._array = self._publisher(Float64MultiArray, settings.output_array_topic, 10)

    def configure(self, settings: OutputSettings) -> None:
        """Take a new curve. The topics stay as they are."""
        self._thrusters = settings.vehicle.thrusters
        self._through_curve = settings.output_unit == "curve"

    def send(self, thrusts: Array | None, stamp: Time, frame_id: str) -> None:
        """Publish `thrusts`, N. None stands for a vehicle that takes a wrench."""
        if thrusts is None:
            return
        message, values = self._message, thrusts.tolist()
        message.header.stamp, message.header.frame_id, message.effort = stamp, frame_id, values
        self._stamped.publish(message)
        if self._through_curve:
            values = self._thrusters.to_command(thrusts).tolist()
        for publisher, value in zip(self._singles, values):
            publisher.publish(Float64(data=value))
        if self._array:
            self._array.publish(Float64MultiArray(data=values))

    def _publisher(self, kind: type, topic: str, profile: Any) -> Any:
        try:
            publisher = self._node.create_publisher(kind, topic, profile)
        except InvalidTopicNameException:
            requirement = "must be valid names of ROS topics"
            raise InvalidValueError(
                "output.topics and output.array_topic", topic, requirement
            ) from None
        self.publishers.append(publisher)
        return publisher
