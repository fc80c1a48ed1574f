"""`lie-adaptive check`: listen to a vehicle or read its bag, and say which settings to change."""

import argparse
import json
from dataclasses import asdict
from math import inf, nan
from pathlib import Path

from ..checkup import report
from ..checkup.finding import ERROR, Finding
from ..checkup.heard import Heard, from_bag
from ..errors import LieAdaptiveError
from ..logs import vehicle_file
from ..logs.wording import counted, one_line
from ..nodes.main import require_ros
from ..nodes.settings import ControllerNodeSettings
from .terminal import print_json, progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags of `check`."""
    parser.add_argument("bag", nargs="?", type=Path, help="default: listen to the running vehicle")
    parser.add_argument("--vehicle", type=Path, metavar="FILE", help="its parameter file")
    parser.add_argument("--odom-topic", metavar="TOPIC", help="default: the only odometry topic")
    parser.add_argument(
        "--seconds", type=_duration, default=10.0, help="how long to listen (default: 10)"
    )


def run(arguments: argparse.Namespace) -> None:
    """Print the findings. It is a failure if the vehicle must not fly like this."""
    file = arguments.vehicle
    settings = ControllerNodeSettings(**(vehicle_file.read(file, "controller") if file else {}))
    heard = from_bag(arguments.bag, arguments.odom_topic) if arguments.bag else _listen(arguments)
    findings = report.examine(heard, settings, from_file=bool(file))
    changes = {name: value for each in findings for name, value in each.settings.items()}
    if arguments.json:
        source = {"version": 1, "topic": heard.topic, "messages": len(heard.messages)}
        print_json({**source, "findings": [*map(asdict, findings)], "settings": changes})
    else:
        _print(heard, findings, changes)
    if failed := dict.fromkeys(each.subject for each in findings if each.level == ERROR):
        raise LieAdaptiveError(f"mend this before enabling the controller: {', '.join(failed)}")


def _listen(arguments: argparse.Namespace) -> Heard:
    require_ros()
    from ..nodes.listener import listen

    with progress_bar("Listening; move and turn the vehicle") as progress:
        return listen(arguments.odom_topic, arguments.seconds, progress)


def _print(heard: Heard, findings: list[Finding], changes: dict[str, object]) -> None:
    print(f"{one_line(heard.topic)}: {counted(len(heard.messages), 'message')}\n")
    for each in findings:
        print(f"{each.level:8} {each.subject:8} {one_line(each.text)}")
    if changes:
        print("\nSet in the vehicle file:\n\n/**:\n  ros__parameters:")
        print("\n".join(f"    {name}: {json.dumps(value)}" for name, value in changes.items()))


def _duration(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = nan
    if not 0.0 < seconds < inf:
        raise argparse.ArgumentTypeError(f"must be a positive number of seconds, not {text!r}")
    return seconds
