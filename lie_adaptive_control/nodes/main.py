"""The life of a node's process. Ctrl-C, SIGTERM and SIGHUP are normal ways for it to end."""

import argparse
import gc
import os
import re
import signal
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec

from ..errors import LieAdaptiveError
from ..threads import use_one_blas_thread

NAMES = ("simulator", "controller", "identifier")
# Seconds for which a worker thread may keep the interpreter from the executor.
_SWITCH_INTERVAL = 2e-4


def require_ros() -> None:
    """Raise unless rclpy can be imported."""
    if find_spec("rclpy") is None:
        raise LieAdaptiveError(
            "rclpy is missing: source a ROS 2 installation, or on Linux x86-64 "
            "run pip install '.[all]' in a virtual environment"
        )


def simulator() -> int:
    """The executable `simulator_node`."""
    return run("simulator")


def controller() -> int:
    """The executable `controller_node`."""
    return run("controller")


def identifier() -> int:
    """The executable `identifier_node`."""
    return run("identifier")


def run(name: str, parent: int = 0) -> int:
    """Spin one node until a signal comes or the process `parent` ends. Returns the exit code."""
    # rclpy's own handlers would end the context before the safe wrench is out.
    signals: list[int] = []
    endings = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        endings.append(signal.SIGHUP)
    for number in endings:
        signal.signal(number, lambda received, _: signals.append(received))
    use_one_blas_thread()
    try:
        require_ros()
        _spin(name, lambda: bool(signals or parent not in (0, os.getppid())))
    except LieAdaptiveError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    finally:
        # The interpreter restores the default handlers as it exits, unless they are ignored.
        for number in endings:
            signal.signal(number, signal.SIG_IGN)
    return 0


def _spin(name: str, stopped: Callable[[], bool]) -> None:
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    node_type = getattr(import_module(f".{name}", __package__), f"{name.capitalize()}Node")
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise LieAdaptiveError(_explained(str(error))) from None
    try:
        node, executor = node_type(**_options(name)), SingleThreadedExecutor()
        executor.add_node(node)
        sys.setswitchinterval(_SWITCH_INTERVAL)
        # A full collection would otherwise walk through all that was imported, for many periods.
        gc.freeze()
        try:
            # Each node's timer ends every wait within 50 ms, so a signal is seen by then.
            while not stopped():
                node.spin_once(executor)
        finally:
            node.finish()
            executor.shutdown()
            node.destroy_node()
    finally:
        rclpy.shutdown()


def _options(name: str) -> dict[str, bool]:
    """Our own flags. Any other is refused: a misspelt one must not start a node on its defaults."""
    from rclpy.utilities import remove_ros_args

    parser = argparse.ArgumentParser(
        prog=f"{name}_node",
        usage="%(prog)s [options] [--ros-args [-p NAME:=VALUE] [--params-file FILE]]",
        allow_abbrev=False,
    )
    if name == "controller":
        summary = "start disabled, and need bounds; with tuning manual, explore only when asked"
        parser.add_argument("--vehicle", action="store_true", help=summary)
    return vars(parser.parse_args(remove_ros_args()[1:]))


def _explained(failure: str) -> str:
    """One line for what rcl says about arguments that it cannot parse."""
    failure = re.sub(r", at \S+:\d+", "", " ".join(failure.split()))
    if "Error parsing a event" in failure:
        return f"{failure}. It has to be valid YAML, saved as UTF-8 and indented with spaces"
    if "Sequence should be of same type" not in failure:
        return failure
    file = re.search(r"--params-file (.+?)'", failure)
    line = re.search(r"line_num (\d+)", failure)
    place = f"{file[1]}, line {line[1]}" if file and line else "a -p argument"
    return (
        f"a list mixes whole numbers and decimals ({place}), which ROS cannot read: "
        "give every number a decimal point, as in [2.0, 0.0, 0.2]"
    )
