"""`lie-adaptive demo`: the three real nodes, in lockstep, before and after adaptation."""

import argparse
import os
import signal
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..demo.result import ERROR_NAMES, Run
from ..errors import LieAdaptiveError
from ..logs import BagWriter, atomic
from ..model.body import PARAMETER_NAMES
from ..nodes.main import NAMES, require_ros
from ..nodes.settings import SETTINGS
from ..settings import body_fields, parameter_name
from .terminal import print_json, print_table, progress_bar

# Each is a file in config/, and flies for this many simulated seconds.
SCENARIOS = {"paper": 26.0, "payload": 36.0, "figure_eight": 26.0, "limits": 26.0, "wind": 30.0}
# Until then the controller flies on the nominal body, without exploration, s.
_LEARNING_STARTS = 6.0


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
    plots = import_module("..demo.figure", __package__)
    plots.check_format(arguments.figure)
    atomic.check_writable(arguments.figure)
    file = config_file(arguments.scenario)
    settings = {name: settings_from(file, name) for name in NAMES}
    SETTINGS["simulator"](seed=arguments.seed)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        bag = stack.enter_context(BagWriter(arguments.record)) if arguments.record else None
        progress = stack.enter_context(progress_bar(f"Flying {arguments.scenario}"))
        result = _fly(file, settings, SCENARIOS[arguments.scenario], arguments.seed, bag, progress)
    plots.draw(result, arguments.scenario, arguments.figure)
    (_print_json if arguments.json else _print)(result, arguments)


def config_file(name: str) -> Path:
    """A file of config/, in a checkout or in the installed package's share folder."""
    here = Path(__file__).resolve().parents[2]
    shares = (each / "share/lie_adaptive_control" for each in (here, *here.parents))
    for folder in (here, *shares):
        if (file := folder / "config" / f"{name}.yaml").is_file():
            return file
    raise LieAdaptiveError(f"config/{name}.yaml is missing: install the package again")


def settings_from(file: Path, node: str) -> Any:
    """What one of our own parameter files sets for a node."""
    content = yaml.safe_load(file.read_text())
    shared, own = (
        content.get(key, {}).get("ros__parameters", {}) for key in ("/**", f"/**/{node}")
    )
    known = set(map(parameter_name, fields(SETTINGS[node])))
    values = {key: value for key, value in shared.items() if key in known} | own
    return SETTINGS[node](**{key.replace(".", "_"): value for key, value in values.items()})


def _fly(
    file: Path,
    settings: dict[str, Any],
    duration: float,
    seed: int,
    bag: BagWriter | None,
    progress: Callable[[float], None],
) -> Run:
    from ..nodes.loopback import Loopback
    from ..nodes.observer import Observer

    at_first: dict[str, dict[str, Any]] = {
        "simulator": {"seed": seed, "pause_at": _LEARNING_STARTS},
        "controller": {"seed": seed, "exploration.stddev": 0.0, "disturbance.enabled": False},
        "identifier": {"learning": False},
    }
    then: dict[str, dict[str, Any]] = {
        "identifier": {"learning": True},
        "controller": {
            "exploration.stddev": np.array(settings["controller"].exploration_stddev).tolist(),
            "disturbance.enabled": settings["controller"].disturbance_enabled,
        },
        "simulator": {"pause_at": duration},
    }
    with Loopback(f"/demo_{os.getpid()}") as graph:
        observer = Observer(graph.probe, bag)

        def reached(time: float) -> bool:
            progress(observer.time / duration)
            return observer.time >= time - 1e-6

        for name in NAMES:
            graph.start(name, {"lockstep": True, **at_first[name]}, ["--params-file", str(file)])
        graph.wait_for(lambda: reached(_LEARNING_STARTS), "the nodes to fly")
        for name, values in then.items():
            if refusal := graph.set_parameters(name, values):
                raise LieAdaptiveError(refusal)
        graph.wait_for(lambda: reached(duration), "the flight to end", 120.0)
    streams = observer.truth, observer.wanted, observer.estimates
    return Run.of(*streams, settings["simulator"], settings["controller"].body, _LEARNING_STARTS)


def _print(result: Run, arguments: argparse.Namespace) -> None:
    bodies = result.true_bodies[-1], result.nominal, result.estimates[-1]
    columns = zip(PARAMETER_NAMES, *(body.parameters for body in bodies))
    rows = [[name, *(f"{round(x, 4) + 0.0:.4f}" for x in values)] for name, *values in columns]
    print_table(["parameter (SI)", "true", "nominal", "estimated"], rows)
    print()
    errors = zip(ERROR_NAMES.values(), result.before, result.after)
    print_table(
        ["RMS error", "before", "after"], [[n, f"{a:.2e}", f"{b:.2e}"] for n, a, b in errors]
    )
    print(f"\nFigure: {arguments.figure}")
    if arguments.record:
        print(f"Bag: {arguments.record}")


def _print_json(result: Run, arguments: argparse.Namespace) -> None:
    print_json(
        {
            "version": 1,
            "scenario": arguments.scenario,
            "true": body_fields(result.true_bodies[-1]),
            "nominal": body_fields(result.nominal),
            "estimated": body_fields(result.estimates[-1]),
            "before": dict(zip(ERROR_NAMES, result.before.tolist())),
            "after": dict(zip(ERROR_NAMES, result.after.tolist())),
            "figure": str(arguments.figure),
        }
    )
