"""Listens to a lockstep run: for the demo's figure, and for its bag."""

import json
import posixpath
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import InertiaStamped, WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from ..geometry import State
from ..logs import BagWriter
from ..model import Body, Vehicle
from ..supervision.timeline import SECOND
from . import messages, qos
from .adaptation import Adaptation
from .simulator import LOCKSTEP_START

_TOPICS = {
    "ground_truth": (Odometry, "nav_msgs/msg/Odometry"),
    "reference": (Odometry, "nav_msgs/msg/Odometry"),
    "inertia": (InertiaStamped, "geometry_msgs/msg/InertiaStamped"),
    "odom": (Odometry, "nav_msgs/msg/Odometry"),
    "cmd_wrench": (WrenchStamped, "geometry_msgs/msg/WrenchStamped"),
    "model": (String, "std_msgs/msg/String"),
    "cmd_thrust": (JointState, "sensor_msgs/msg/JointState"),
}
# These come with a new estimate only, and the others at every step.
_ESTIMATES = ("inertia", "model")


def _seconds(stamp: int) -> float:
    return (stamp - LOCKSTEP_START) / SECOND


class Observer:
    """Keys are seconds since the start. `thrusts` says that the vehicle has thrusters."""

    def __init__(
        self, node: Node, bag: BagWriter | None = None, namespace: str = "", thrusts: bool = False
    ) -> None:
        self.truth: dict[float, State] = {}
        self.wanted: dict[float, State] = {}
        self.estimates: dict[float, Body] = {}
        self.models: dict[float, Vehicle] = {}
        self._bag = bag
        self._thrusts = thrusts
        topics = ["ground_truth", "reference", "inertia", *["model"] * thrusts]
        if bag:
            topics += ["odom", "cmd_wrench", *["cmd_thrust"] * thrusts]
        self._latest = dict.fromkeys(topics, -1.0)
        options = {"raw": True, "event_callbacks": qos.SILENT_SUBSCRIPTION}
        for topic in self._latest:
            callback, profile = partial(self._on_message, topic), qos.listener(5000, True)
            name = posixpath.join(namespace, topic)
            node.create_subscription(_TOPICS[topic][0], name, callback, profile, **options)
        self._adaptation = Adaptation(True)
        name = posixpath.join(namespace, "adaptation")
        node.create_subscription(DiagnosticArray, name, self._on_adaptation, qos.LATCHED)

    @property
    def time(self) -> float:
        """The time up to which all streams are complete, the estimates included."""
        latest, adaptation = self._latest.items(), self._adaptation
        estimated = min(time for topic, time in latest if topic in _ESTIMATES)
        behind = estimated < _seconds(adaptation.last_inertia)
        fitted = estimated if behind else _seconds(adaptation.next_fit) - 1e-5
        return min(fitted, *(time for topic, time in latest if topic not in _ESTIMATES))

    @property
    def exploring(self) -> bool:
        """Whether the identifier asks for exploration."""
        return self._adaptation.explore

    def _on_adaptation(self, message: DiagnosticArray) -> None:
        self._adaptation = Adaptation.of(message) or self._adaptation

    def _on_message(self, topic: str, data: bytes) -> None:
        kind, type_name = _TOPICS[topic]
        message: Any = deserialize_message(data, kind)
        model = json.loads(message.data) if topic == "model" else None
        stamp = model["stamp"] if model else messages.nanoseconds(message.header.stamp)
        time = _seconds(stamp)
        if time <= self._latest[topic]:
            return  # the simulator repeats a state until it is answered
        self._latest[topic] = time
        if self._bag:
            self._bag.write(topic, type_name, stamp, data, latched=topic in _ESTIMATES)
        if model:
            self.models[time] = Vehicle.from_dict(model)
        elif topic == "inertia":
            self.estimates[time] = messages.body_of(message.inertia)
            if not self._thrusts:
                self.models[time] = Vehicle(self.estimates[time])
        elif topic in ("ground_truth", "reference"):
            states = self.truth if topic == "ground_truth" else self.wanted
            states[time] = messages.state_of(message)
