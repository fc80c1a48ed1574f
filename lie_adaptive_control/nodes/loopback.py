"""Node processes in a DDS domain of their own on loopback, for the demo, tests and benchmarks."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from time import monotonic
from typing import Any

from ..errors import LieAdaptiveError
from .isolation import CONFINED, isolate, select_dds
from .parameter_files import write_overrides

select_dds(os.environ)

import rclpy
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions


class NodeProcess:
    """One of our nodes as a child process. It ends with its parent."""

    def __init__(self, name: str, arguments: Sequence[str], log: Path) -> None:
        self.name, self._log = name, log
        command = [sys.executable, "-m", __package__, name, str(os.getpid()), *arguments]
        with log.open("wb") as stream:
            self.process = subprocess.Popen(command, stdout=stream, stderr=stream)

    @property
    def output(self) -> str:
        """All that it has printed."""
        return self._log.read_text(errors="replace")

    def stop(self, number: int = signal.SIGINT) -> int:
        """Signal it, wait for its end, and return the exit code."""
        self.process.send_signal(number)
        with suppress(subprocess.TimeoutExpired):
            return self.process.wait(20.0)
        self.process.kill()
        return self.process.wait()


class Loopback(ExitStack):
    """A context with a node of its own, `probe`, that starts nodes and stops them on exit."""

    def __init__(self, namespace: str = "/") -> None:
        super().__init__()
        self.namespace = namespace
        self.nodes: list[NodeProcess] = []
        self._clients: dict[str, Any] = {}
        if (middleware := rclpy.get_rmw_implementation_identifier()) not in CONFINED:
            raise LieAdaptiveError(
                f"{middleware} cannot be kept on this machine: set RMW_IMPLEMENTATION={CONFINED[0]}"
            )
        self.enter_context(isolate())
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        self.callback(context.shutdown)
        self.probe = rclpy.create_node(
            "probe", namespace=namespace, context=context, start_parameter_services=False
        )
        self.callback(self.probe.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.probe)
        self.callback(self._executor.shutdown)
        self.callback(self.stop_nodes)

    def start(
        self, name: str, values: dict[str, Any] | None = None, arguments: Sequence[str] = ()
    ) -> NodeProcess:
        """Start a node. `values` override any parameter file among the ROS `arguments`."""
        arguments = ["--ros-args", *arguments, "--ros-args", "-r", f"__ns:={self.namespace}"]
        if values:
            overrides = self.folder / f"{len(self.nodes)}.yaml"
            write_overrides(overrides, values)
            arguments += ["--params-file", str(overrides)]
        self.nodes.append(NodeProcess(name, arguments, self.folder / f"{len(self.nodes)}.log"))
        return self.nodes[-1]

    def spin(self, timeout: float) -> None:
        """Handle one message for `probe`, waiting at most `timeout` seconds for it."""
        self._executor.spin_once(timeout)

    def wait_for(self, condition: Callable[[], Any], what: str, timeout: float = 60.0) -> None:
        """Spin until `condition()` holds. Raises if time runs out, or a node fails."""
        deadline = monotonic() + timeout
        while not condition():
            for node in self.nodes:
                if node.process.returncode is None and node.process.poll():
                    last_words = node.output.strip().rpartition("\n")[2]
                    raise LieAdaptiveError(f"the node {node.name} has ended: {last_words}")
            if monotonic() > deadline:
                raise LieAdaptiveError(f"gave up waiting for {what} after {timeout:g} s")
            self.spin(0.02)

    def call(self, kind: Any, service: str, request: Any) -> Any:
        """Call a service and wait for the response."""
        if service not in self._clients:
            self._clients[service] = self.probe.create_client(kind, service)
        client, futures, asked_at = self._clients[service], [], [-1e9]

        def answered() -> bool:
            # A request sent while discovery is under way can lose its response.
            if monotonic() > asked_at[0] + 3.0 and client.service_is_ready():
                asked_at[0] = monotonic()
                futures.append(client.call_async(request))
            return any(future.done() for future in futures)

        self.wait_for(answered, f"the service {service}")
        return next(future.result() for future in futures if future.done())

    def set_parameters(self, node: str, values: dict[str, Any]) -> str:
        """Set parameters as one. Returns the reason for a refusal, or nothing."""
        given = [Parameter(key, value=value).to_parameter_msg() for key, value in values.items()]
        request = SetParametersAtomically.Request(parameters=given)
        service = f"{node}/set_parameters_atomically"
        result = self.call(SetParametersAtomically, service, request).result
        return "" if result.successful else result.reason

    def stop_nodes(self) -> None:
        """Interrupt all nodes, and wait for their ends."""
        for node in self.nodes:
            node.process.send_signal(signal.SIGINT)
        for node in self.nodes:
            node.stop()
