"""Steps a Gazebo world on request. It runs in Gazebo's own Python, and imports nothing of ours.

Usage: gazebo_stepper.py WORLD_FILE MODEL [ODOMETRY_TOPIC]

A request is a line of JSON: `topics`, and `rows`, which holds for each step what to publish on
them first. A number goes as a Double, a list as the speeds of an Actuators message. The answer is
the time and the state of the model's first link. With `odometry`, it waits for the next message on
that topic, and holds it too. The process ends with its input.
"""

import json
import os
import sys
from queue import SimpleQueue

import gz.math  # noqa: F401  (registers the types that gz.sim returns)
from google.protobuf.json_format import MessageToDict
from gz.msgs.actuators_pb2 import Actuators
from gz.msgs.double_pb2 import Double
from gz.msgs.odometry_pb2 import Odometry
from gz.sim import Link, Model, TestFixture, World, world_entity
from gz.transport import Node


def xyz(vector):
    return [vector.x(), vector.y(), vector.z()]


class Stepper:
    def __init__(self, model, odometry_topic=""):
        self.model, self.link = model, None
        self.node, self.publishers = Node(), {}
        self.topics, self.rows, self.wants_odometry = [], [], False
        self.odometry = SimpleQueue()
        if odometry_topic:
            self.node.subscribe(Odometry, odometry_topic, self.odometry.put)
        # Gazebo prints to standard output too.
        self.answers = os.fdopen(os.dup(1), "w")
        os.dup2(2, 1)

    def before_step(self, info, ecm):
        if self.link is None:
            model = Model(World(world_entity(ecm)).model_by_name(ecm, self.model))
            self.link = Link(model.canonical_link(ecm))
            self.link.enable_velocity_checks(ecm, True)

    def after_step(self, info, ecm):
        while not self.rows:
            answer = {"time": info.sim_time.total_seconds(), **self.state(ecm)}
            print(json.dumps(answer), file=self.answers, flush=True)
            line = sys.stdin.readline()
            if not line:
                os._exit(0)
            request = json.loads(line)
            self.topics, self.rows = request["topics"], request["rows"][::-1]
            self.wants_odometry = request["odometry"]
        for topic, value in zip(self.topics, self.rows.pop()):
            self.publish(topic, value)

    def publish(self, topic, value):
        """Within one process, a subscriber has the message when this returns."""
        message = Actuators(velocity=value) if isinstance(value, list) else Double(data=value)
        if topic not in self.publishers:
            self.publishers[topic] = self.node.advertise(topic, type(message))
        if not self.publishers[topic].has_connections():
            raise LookupError(f"nothing in this world listens to {topic}")
        self.publishers[topic].publish(message)

    def state(self, ecm):
        pose = self.link.world_pose(ecm)
        turn = pose.rot()
        angular = turn.rotate_vector_reverse(self.link.world_angular_velocity(ecm))
        linear = turn.rotate_vector_reverse(self.link.world_linear_velocity(ecm))
        odometry = None
        if self.wants_odometry:
            message = self.odometry.get(timeout=60.0)
            odometry = MessageToDict(message, always_print_fields_with_no_presence=True)
        return {
            "position": xyz(pose.pos()),
            "quaternion": [*xyz(turn), turn.w()],
            "twist": xyz(angular) + xyz(linear),
            "odometry": odometry,
        }


if __name__ == "__main__":
    stepper = Stepper(*sys.argv[2:])
    fixture = TestFixture(sys.argv[1])
    fixture.on_pre_update(stepper.before_step)
    fixture.on_post_update(stepper.after_step)
    fixture.finalize()
    fixture.server().run(True, 0, False)
