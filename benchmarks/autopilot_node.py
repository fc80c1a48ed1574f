"""The time from odometry to thrusts over DDS, for an ROV on `auto`, beside a bare node."""

import common

# isort: split
import os
import subprocess
import sys
from time import monotonic, perf_counter

import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from random_vehicles import draw, rov_thrusters
from sensor_msgs.msg import JointState
from vehicle import PATIENT, publisher

from lie_adaptive_control import Simulator, SimulatorSettings
from lie_adaptive_control.nodes import messages, qos
from lie_adaptive_control.nodes.loopback import Loopback

PERIOD, COUNT = 0.02, 1500
TRUE, GUESS = draw("rov", 0)


def bare(namespace: str, parent: int) -> None:
    """Answers each Odometry with eight zeros."""
    rclpy.init()
    node = rclpy.create_node("bare", namespace=namespace)
    commands = node.create_publisher(JointState, "cmd_thrust", 10)

    def answer(message: Odometry) -> None:
        commands.publish(JointState(header=message.header, effort=[0.0] * 8))

    node.create_subscription(Odometry, "odom", answer, qos.listener(5))
    node.create_timer(5.0, lambda: os.getppid() == parent or sys.exit())
    rclpy.spin(node)


class Rov:
    """Times the round trip from each state to its thrusts."""

    def __init__(self, graph: Loopback, prefix: str) -> None:
        self.graph, self.trips, self.answers = graph, [], []
        self.plant = Simulator(
            SimulatorSettings(**TRUE | {"period": PERIOD}), np.random.default_rng(0)
        )
        graph.probe.create_subscription(
            JointState,
            f"{prefix}/cmd_thrust",
            lambda message: self.answers.append((perf_counter(), message)),
            qos.listener(10),
        )
        self.odom = publisher(graph, Odometry, f"{prefix}/odom")
        self.origin = graph.probe.get_clock().now().nanoseconds

    def step(self) -> None:
        message, self.answers = Odometry(), []
        message.header.stamp = messages.time_message(self.origin + round(self.plant.time * 1e9))
        messages.fill_state(message, self.plant.measure())
        sent = perf_counter()
        self.odom.publish(message)
        while not self.answers and perf_counter() < sent + 0.5:
            self.graph.spin(0.5)
        for arrived, answer in self.answers[:1]:
            self.trips.append(arrived - sent)
            self.plant.command_thrusts(np.array(answer.effort))
        self.plant.advance()


def main() -> None:
    values = {name: GUESS[name] for name in ("medium", "gravity")}
    values |= {name.replace("_", "."): list(each) for name, each in rov_thrusters().items()}
    values |= {f"thrusters.{name}": float(GUESS[f"thrusters_{name}"]) for name in ("min", "max")}
    values |= {**PATIENT, "mass": float(GUESS["mass"]), "tuning": "auto", "reference.type": "hold"}
    with Loopback(f"/bench_{os.getpid()}") as graph:
        base = graph.namespace
        command = [sys.executable, __file__, f"{base}/bare", str(os.getpid())]
        graph.callback(graph.enter_context(subprocess.Popen(command)).kill)
        for name, stddev in (("holding", 0.0), ("exploring", 1.0)):
            graph.namespace = f"{base}/{name}"
            graph.start("controller", {**values, "exploration.stddev": stddev})
        rovs = {name: Rov(graph, name) for name in ("bare", "holding", "exploring")}
        # They take turns, so that all see the same machine.
        for _ in range(COUNT):
            for rov in rovs.values():
                end = monotonic() + PERIOD / len(rovs)
                rov.step()
                while (left := end - monotonic()) > 0:
                    graph.spin(left)
    medians = {name: np.median(rov.trips[200:]) for name, rov in rovs.items()}
    for name, median in medians.items():
        common.report(f"odom to thrust, median, {name}, ms", 1e3 * median)
        common.report(f"odom to thrust, median, {name} / bare", median / medians["bare"])


if __name__ == "__main__":
    bare(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()
