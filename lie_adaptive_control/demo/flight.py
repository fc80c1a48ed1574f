"""Starts the three nodes in lockstep, and takes them through a scenario."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import LieAdaptiveError
from ..logs import BagWriter
from ..nodes.main import NAMES
from .result import Run
from .scenarios import Scenario, config_file, settings_from

# The clock stops this often, to see whether the exploration has ended, s.
_LOOK_EVERY = 1.0
# Real time allowed for a simulated second on a busy machine, and for the nodes to start.
_PATIENCE_PER_SECOND, _PATIENCE = 6.0, 60.0


def fly(
    scenario: Scenario, seed: int, bag: BagWriter | None, progress: Callable[[float], None]
) -> Run:
    """Every change is made while the clock stands, so a seed gives the same flight each time."""
    from ..nodes.loopback import Loopback
    from ..nodes.observer import Observer

    file = config_file(scenario.file)
    world, own = (settings_from(file, name) for name in ("simulator", "controller"))
    eight = {"reference.type": "figure_eight"} if scenario.exploring else {}
    exploring = {"exploration.stddev": np.array(own.exploration_stddev).tolist()}
    at_first: dict[str, dict[str, Any]] = {
        "simulator": {"seed": seed, "pause_at": scenario.before},
        "controller": {
            "seed": seed,
            "exploration.stddev": 0.0,
            "disturbance.enabled": False,
            **eight,
        },
        "identifier": {"learning": False},
    }
    with Loopback(f"/demo_{os.getpid()}") as graph:
        observer = Observer(graph.probe, bag, thrusts=not own.vehicle.thrusters.takes_wrench)
        skipped = 0.0

        def change(node: str, values: dict[str, Any]) -> None:
            if refusal := graph.set_parameters(node, values):
                raise LieAdaptiveError(refusal)

        def wait_until(time: float) -> None:
            def reached() -> bool:
                progress((observer.time + skipped) / scenario.longest)
                return observer.time >= time - 1e-6

            patience = _PATIENCE + _PATIENCE_PER_SECOND * (time - observer.time)
            graph.wait_for(reached, f"the nodes to fly for {time:g} s", patience)

        def fly_until(time: float) -> float:
            change("simulator", {"pause_at": time})
            wait_until(time)
            return time

        for name in NAMES:
            graph.start(name, {"lockstep": True, **at_first[name]}, ["--params-file", str(file)])
        wait_until(now := scenario.before)
        change("identifier", {"learning": True})
        change("controller", {**exploring, "disturbance.enabled": own.disturbance_enabled})
        if scenario.exploring:
            change("controller", {"reference.type": "hold"})
            now = fly_until(now + _LOOK_EVERY)
            while observer.exploring and now < scenario.before + scenario.exploring:
                now = fly_until(now + _LOOK_EVERY)
            skipped = scenario.before + scenario.exploring - now
            change("controller", eight)
        stopped = not observer.exploring
        fly_until(now + scenario.after)
    streams = observer.truth, observer.wanted, observer.models
    return Run.of(*streams, world, own.vehicle, scenario, now, stopped)
