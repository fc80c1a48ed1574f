"""The nodes over DDS on the wall clock: latency, the highest rate, CPU use and convergence.

Usage: nodes.py [latency] [alone] [rate] [convergence]. Each ends by itself; all take nine minutes.
"""

import common

# isort: split
import json
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from time import monotonic, perf_counter

import numpy as np
import rclpy
from geometry_msgs.msg import InertiaStamped, WrenchStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from vehicle import PATIENT, Diagnostics, listen, publisher, relative_errors, stamp_of

from lie_adaptive_control import Body, Simulator, SimulatorSettings
from lie_adaptive_control.demo.scenarios import config_file, settings_from
from lie_adaptive_control.model import Vehicle
from lie_adaptive_control.model.body import PAPER_BODY
from lie_adaptive_control.nodes import messages, qos
from lie_adaptive_control.nodes.loopback import Loopback, NodeProcess

NOMINAL = {"mass": 3.0, "inertia": (1.5 * PAPER_BODY.inertia).tolist()}
ROV = config_file("bluerov2_heavy")
COMMANDS = {False: (WrenchStamped, "cmd_wrench"), True: (JointState, "cmd_thrust")}


def bare_node(namespace: str, parent: int, thrusts: bool) -> None:
    """The baseline: answers each Odometry with an empty WrenchStamped, or eight zero thrusts."""
    rclpy.init()
    node = rclpy.create_node("bare", namespace=namespace)
    commands = node.create_publisher(*COMMANDS[thrusts], 10)

    def answer(message: Odometry) -> None:
        if thrusts:
            commands.publish(JointState(header=message.header, effort=[0.0] * 8))
        else:
            commands.publish(WrenchStamped(header=message.header))

    node.create_subscription(Odometry, "odom", answer, qos.listener(5))
    node.create_timer(5.0, lambda: os.getppid() == parent or sys.exit())
    rclpy.spin(node)


class Pinger:
    """A plant that times the round trip from each state to its command."""

    def __init__(self, graph: Loopback, prefix: str, period: float, thrusts: bool) -> None:
        self.graph, self.trips = graph, []
        world = settings_from(ROV, "simulator") if thrusts else SimulatorSettings()
        self.plant = Simulator(replace(world, period=period), np.random.default_rng(0))
        self.answer: tuple[float, WrenchStamped | JointState] | None = None
        kind, topic = COMMANDS[thrusts]
        graph.probe.create_subscription(kind, f"{prefix}/{topic}", self.on_command, 10)
        self.odom = publisher(graph, Odometry, f"{prefix}/odom")
        self.origin, self.message = graph.probe.get_clock().now().nanoseconds, Odometry()

    def on_command(self, message: WrenchStamped | JointState) -> None:
        if message.header.stamp == self.message.header.stamp:
            self.answer = perf_counter(), message

    def ping(self) -> None:
        message, self.answer = self.message, None
        message.header.stamp = messages.time_message(self.origin + round(self.plant.time * 1e9))
        messages.fill_state(message, self.plant.measure())
        sent = perf_counter()
        self.odom.publish(message)
        while self.answer is None and perf_counter() < sent + 0.5:
            self.graph.spin(0.5)
        answered, command = self.answer or (perf_counter(), None)
        self.trips.append(answered - sent)
        if isinstance(command, JointState):
            self.plant.command_thrusts(command.effort)
        elif command:
            self.plant.command(np.array(messages.wrench_of(command.wrench)))
        self.plant.advance()


def idle_until(graph: Loopback, deadline: float) -> None:
    while (left := deadline - monotonic()) > 0:
        graph.spin(left)


def both_nodes(graph: Loopback, period: float, thrusts: bool) -> list[Pinger]:
    """A bare node and the controller: on the paper's helix, or on the ROV's eight with `auto`."""
    command = [sys.executable, __file__, "bare", f"{graph.namespace}/bare", str(os.getpid())]
    bare = graph.enter_context(subprocess.Popen([*command, *["thrusts"] * thrusts]))
    graph.callback(bare.kill)
    graph.namespace += "/ours"
    values, file = {**PATIENT, "period": period}, ["--params-file", str(ROV)] * thrusts
    if thrusts:
        values |= {"reference.type": "figure_eight", "exploration.stddev": 0.0}
    graph.start("controller", values, file)
    return [Pinger(graph, prefix, period, thrusts) for prefix in ("bare", "ours")]


def estimator(graph: Loopback, true: Vehicle, rng: np.random.Generator) -> Callable[[], None]:
    """A function that sends the controller the true model, with a mass that is slightly off."""
    models = publisher(graph, String, "ours/model", qos.LATCHED)
    stddev = {
        "generalized_inertia": np.zeros((6, 6)),
        "lateness": np.zeros(1),
        "delay": np.zeros(1),
    }

    def send() -> None:
        body = Body(true.mass * rng.normal(1.0, 0.001), true.inertia)
        models.publish(String(data=json.dumps(true.with_body(body).with_stddev(stddev).as_dict())))

    return send


def latency(thrusts: bool, period: float = 0.005, count: int = 4000) -> None:
    """The two nodes take turns, so both see the same machine. Four estimates come a second."""
    with Loopback(f"/bench_{os.getpid()}") as graph:
        pingers, rng = both_nodes(graph, 2 * period, thrusts), np.random.default_rng(0)
        send_estimate, start = estimator(graph, pingers[1].plant.vehicle, rng), monotonic()
        for index in range(2 * count):
            pingers[index % 2].ping()
            if rng.random() < 4 * period:
                # At a random moment of the period, so that some meet a state.
                idle_until(graph, start + (index + rng.random()) * period)
                send_estimate()
            start = max(start, monotonic() - (index + 1) * period)
            idle_until(graph, start + (index + 1) * period)
    what, targets = ("thrust", ("<= 1.3", "")) if thrusts else ("wrench", ("<= 1.25", "<= 1.5"))
    for name, share, target in zip(("median", "99th percentile"), (50, 99), targets):
        base, ours = (np.percentile(each.trips[200:], share) for each in pingers)
        common.report(f"odom to {what}, {name}, bare node, ms", 1e3 * base)
        common.report(f"odom to {what}, {name}, controller, ms", 1e3 * ours)
        common.report(f"odom to {what}, {name}, ratio", ours / base, target)


def alone(hertz: int, thrusts: bool, seconds: int = 5) -> None:
    """The two nodes take turns of a second. A late answer loses each period that it takes."""
    with Loopback(f"/bench_{os.getpid()}") as graph:
        pingers = both_nodes(graph, 1 / hertz, thrusts)
        estimator(graph, pingers[1].plant.vehicle, np.random.default_rng(0))()
        rates: list[list[float]] = [[], []]
        for _, turn in np.ndindex(seconds + 1, 2):
            begun = due = monotonic()
            for _ in range(hertz):
                pingers[turn].ping()
                due = max(due + 1 / hertz, monotonic() - 0.5 / hertz)
                idle_until(graph, due)
            rates[turn].append(hertz / (monotonic() - begun))
    for name, pinger, reached in zip(("bare node", "controller"), pingers, rates):
        periods = np.ceil(np.multiply(pinger.trips[hertz:], hertz))
        what = f"{hertz} Hz, {'thrusts' if thrusts else 'a wrench'}, {name}: answered in time, %"
        share = 100 * (periods == 1).sum() / periods.sum()
        common.report(what, share, f">= 99; the plant sent {np.median(reached):.0f} a second")


def cpu_seconds(node: NodeProcess) -> float:
    with open(f"/proc/{node.process.pid}/stat") as file:
        user, system = file.read().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def rate(hertz: int, seconds: float = 20.0) -> None:
    """The simulator counts the periods whose state was answered before the next began."""
    with Loopback(f"/bench_{os.getpid()}") as graph:
        diagnostics = Diagnostics(graph)
        graph.start("identifier", NOMINAL)
        always = {"period": 1 / hertz, "exploration.on_demand": False}
        controller = graph.start("controller", {**NOMINAL, **always})
        graph.start("simulator", {"period": 1 / hertz})

        def counts_at(time: float) -> np.ndarray:
            graph.wait_for(lambda: float(diagnostics.values("simulator").get("time", 0)) > time, "")
            values = diagnostics.values("simulator")
            counts = float(values["time"]) * hertz, float(values["answered_in_time"])
            return np.array([*counts, monotonic(), cpu_seconds(controller)])

        periods, answered, elapsed, used = -counts_at(3.0) + counts_at(3.0 + seconds)
    common.report(f"{hertz} Hz: periods answered in time, %", 100 * answered / periods, ">= 99")
    target = "< 0.25" if hertz == 50 else ""
    common.report(f"{hertz} Hz: the controller's share of one core", used / elapsed, target)


def convergence(seed: int) -> tuple[float, float]:
    """The errors of the last estimate published within 25 s of the first command."""
    with Loopback(f"/bench_{os.getpid()}") as graph:
        wrenches = listen(graph, WrenchStamped, "cmd_wrench")
        estimates = listen(graph, InertiaStamped, "inertia", qos.LATCHED)
        for name, values in (("simulator", {}), ("identifier", NOMINAL)):
            graph.start(name, values)
        graph.start("controller", {**NOMINAL, "seed": seed})
        graph.wait_for(
            lambda: wrenches and stamp_of(wrenches[-1]) - stamp_of(wrenches[0]) > 25e9, ""
        )
    body = messages.body_of(estimates[-1].inertia) if estimates else Body(**NOMINAL)
    return relative_errors(body, PAPER_BODY)


def main(parts: list[str]) -> None:
    if "latency" in parts:
        latency(thrusts=False)
        latency(thrusts=True)
    if "alone" in parts:
        for thrusts, hertz in product((False, True), (250, 500, 750, 1000)):
            alone(hertz, thrusts)
    if "rate" in parts:
        for hertz in (50, 200, 300, 400, 500):
            rate(hertz)
    if "convergence" in parts:
        mass, inertia = 100 * np.max([convergence(seed) for seed in range(3)], axis=0)
        common.report("after 25 s from 50 % off, worst of 3: mass, %", mass, "<= 1")
        common.report("after 25 s from 50 % off, worst of 3: inertia, %", inertia, "<= 2")


if __name__ == "__main__":
    if sys.argv[1:2] == ["bare"]:
        bare_node(sys.argv[2], int(sys.argv[3]), "thrusts" in sys.argv)
    else:
        main(sys.argv[1:] or ["latency", "alone", "rate", "convergence"])
