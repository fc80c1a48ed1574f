"""The closed loop without ROS, on the same objects that the nodes run."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..control import Controller
from ..control.guidance import Step
from ..model import Flight
from .simulator import Simulator

if TYPE_CHECKING:
    from ..identification import Identifier


def closed_loop(
    simulator: Simulator, controller: Controller, count: int, identifier: "Identifier | None" = None
) -> Iterator[Step]:
    """Run `count` periods, and yield each step whose state was not lost.

    At each yield, `simulator.state` is still the true state of that step.
    """
    for _ in range(count):
        time, state = simulator.time, simulator.measure()
        if state is not None:
            wrench = controller.step(time, state)
            thrusts = None if simulator.vehicle.thrusters.takes_wrench else _thrusts(controller)
            if thrusts is None:
                simulator.command(wrench)
            else:
                simulator.command_thrusts(thrusts)
            step = controller.last
            assert step is not None
            if identifier is not None:
                _adapt(controller, identifier, step, thrusts)
            yield step
        simulator.advance()


def _thrusts(controller: Controller) -> Array | None:
    """None if the controller knows of no thrusters."""
    return None if controller.settings.vehicle.thrusters.takes_wrench else controller.thrusts


def _adapt(
    controller: Controller, identifier: "Identifier", step: Step, thrusts: Array | None
) -> None:
    identifier.add_state(step.time, step.state)
    if thrusts is None:
        identifier.add_wrench(step.time, step.wrench)
    else:
        identifier.add_thrusts(step.time, thrusts)
    identifier.add_reference(step.time, step.wanted)
    body = identifier.update()
    if body is not None and controller.on_track:
        controller.set_body(body)
    controller.excitation_needed = identifier.excitation_needed


def as_flight(steps: list[Step]) -> Flight:
    """What a log of these steps would hold."""
    times = np.array([step.time for step in steps])
    rows = np.array([(*s.state.pose[0], *s.state.pose[1], *s.state.twist) for s in steps])
    wrenches = np.array([step.wrench for step in steps])
    return Flight(times, rows[:, :3], rows[:, 3:7], rows[:, 7:], times, wrenches)
