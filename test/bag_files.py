"""Bags with messages of any type, serialized by rosbags."""

from dataclasses import fields

import numpy as np
from log_files import EPOCH
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

_OWN_TYPES = {
    "rov_msgs/msg/Motor": "string name\nfloat32 current\nfloat64 command",
    "rov_msgs/msg/Motors": "std_msgs/Header header\nrov_msgs/Motor[] motors\nfloat64[10] padded",
}


class Recorder:
    """Collects a message for each row of a flight, topic by topic, and saves them by time."""

    def __init__(self, rows, storage="mcap"):
        self.rows, self.storage, self.messages = rows, storage, []
        self.store = get_typestore(Stores.ROS1_NOETIC if storage == "ros1" else Stores.ROS2_HUMBLE)
        own = dict(_OWN_TYPES)
        if storage == "ros1":
            own["tf2_msgs/msg/TFMessage"] = "geometry_msgs/TransformStamped[] transforms"
        for name, text in own.items():
            self.store.register(get_types_from_msg(text, name))

    def make(self, name, *values):
        name = name if "/" in name else f"geometry_msgs/{name}"
        return self.store.types[name.replace("/", "/msg/")](*values)

    def header(self, row, frame=""):
        time = self.make("builtin_interfaces/Time", *divmod(EPOCH + round(row[0] * 1e9), 10**9))
        kind = self.store.types["std_msgs/msg/Header"]
        return kind(*[0] * (fields(kind)[0].name == "seq"), time, frame)

    def add(self, topic, message_of, stride=1):
        for row in self.rows[::stride]:
            self.messages.append((EPOCH + round(row[0] * 1e9), topic, message_of(row)))
        return self

    def pose(self, row):
        return self.make("Pose", self.make("Point", *row[1:4]), self.make("Quaternion", *row[4:8]))

    def twist(self, row):
        return self.make(
            "Twist", self.make("Vector3", *row[8:11]), self.make("Vector3", *row[11:14])
        )

    def odometry(self, row, frame="odom"):
        pose = self.make("PoseWithCovariance", self.pose(row), np.zeros(36))
        twist = self.make("TwistWithCovariance", self.twist(row), np.zeros(36))
        return self.make("nav_msgs/Odometry", self.header(row, frame), "base_link", pose, twist)

    def transform(self, row, parent="odom", child="base_link"):
        move, turn = self.make("Vector3", *row[1:4]), self.make("Quaternion", *row[4:8])
        transform = self.make("Transform", move, turn)
        return self.make("TransformStamped", self.header(row, parent), child, transform)

    def joint_state(self, row, order=slice(None)):
        names, none = np.array([f"thruster{i}" for i in range(len(row) - 14)]), np.zeros(0)
        efforts = row[14:][order].copy()
        header = self.header(row)
        return self.make(
            "sensor_msgs/JointState", header, names[order].tolist(), none, none, efforts
        )

    def array(self, values):
        layout = self.make("std_msgs/MultiArrayLayout", [], 0)
        return self.make("std_msgs/Float64MultiArray", layout, np.array(values))

    def save(self, folder):
        if self.storage == "ros1":
            writer, serialize = rosbag1.Writer(path := folder / "a.bag"), self.store.serialize_ros1
        else:
            plugin = rosbag2.StoragePlugin[self.storage.upper()]
            writer = rosbag2.Writer(path := folder / "bag", version=8, storage_plugin=plugin)
            serialize = self.store.serialize_cdr
        with writer:
            connections = {}
            for receipt, topic, message in sorted(self.messages, key=lambda each: each[0]):
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=self.store)
                writer.write(connections[topic], receipt, serialize(message, kind))
        return path
