"""`lie-adaptive demo`: the three real nodes, in lockstep, before and after adaptation."""

import argparse
import signal
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from ..demo import summary
from ..demo.flight import fly
from ..demo.scenarios import SCENARIOS, config_file, settings_from
from ..logs import BagWriter, atomic
from ..nodes.main import require_ros
from ..nodes.settings import SETTINGS
from .terminal import print_json, print_table, progress_bar

__all__ = ["SCENARIOS", "add_arguments", "config_file", "run", "settings_from"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags of `demo`."""
    parser.add_argument("--scenario", choices=SCENARIOS, default="paper", help="default: paper")
    parser.add_argument(
        "--figure", type=Path, default=Path("demo.png"), metavar="FILE", help="default: demo.png"
    )
    parser.add_argument("--record", type=Path, metavar="DIR", help="write a new rosbag2 MCAP bag")
    parser.add_argument("--seed", type=int, default=0, help="default: 0")


def run(arguments: argparse.Namespace) -> None:
    """Fly, print and draw."""
    require_ros()
    figure, name = import_module("..demo.figure", __package__), arguments.scenario
    figure.check_format(arguments.figure)
    atomic.check_writable(arguments.figure)
    SETTINGS["simulator"](seed=arguments.seed)
    with ExitStack() as stack:
        handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGTERM, handler)
        bag = stack.enter_context(BagWriter(arguments.record)) if arguments.record else None
        progress = stack.enter_context(progress_bar(f"Flying {name}"))
        result = fly(SCENARIOS[name], arguments.seed, bag, progress)
    figure.draw(result, SCENARIOS[name].title or f"Scenario: {name}", arguments.figure)

    if arguments.json:
        found = summary.as_dict(result)
        print_json({"version": 1, "scenario": name, **found, "figure": str(arguments.figure)})
        return
    for table in (summary.parameters(result), summary.errors(result)):
        print_table(table[0], table[1:])
        print()
    if result.scenario.exploring:
        print(summary.exploration(result))
    print(f"Figure: {arguments.figure}")
    if arguments.record:
        print(f"Bag: {arguments.record}")
