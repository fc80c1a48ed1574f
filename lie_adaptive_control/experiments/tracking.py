"""Flights without exploration, which show how well a design tracks: Figure 1, and Table I's."""

from collections.abc import Iterator
from math import dist, hypot, inf
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..control import Controller, ControllerSettings, riccati
from ..control.guidance import Step
from ..errors import DesignError
from ..geometry import Pose, State
from ..model import Body, dynamics
from ..model.body import PAPER_BODY
from ..reference import ConstantTwist
from ..reference.shapes import HELIX_TWIST
from ..simulation import Simulator
from ..simulation.loop import closed_loop
from .algorithm import PAPER_WORLD, algorithm_1, make_controller

TRACKING_ERRORS = ("e_p", "e_R", "e_w", "e_v")
_TUNING = ControllerSettings()
Q, R = np.diag(_TUNING.state_weights), np.diag(_TUNING.input_weights)
_STEPS = 300
# A flight has diverged once the norm of its error state passes this.
_LOST = 100.0
# Never drawn from: these flights have neither exploration nor noise.
_UNUSED = np.random.default_rng(0)


class Tracking(NamedTuple):
    """How one design flies."""

    #: The mean norms of the `TRACKING_ERRORS`; infinite if the flight diverged.
    errors: tuple[float, ...] = (inf,) * 4
    #: Whether the gain stabilises the true linear error dynamics. If not, it diverges in time.
    stable: bool = False


def lqr_gain(body: Body) -> Array:
    """The paper's K for a body on the helix."""
    return riccati.solve_dare(*linear_model(body), Q, R)[0]


def linear_model(body: Body) -> tuple[Array, Array]:
    """The paper's (A, B) for a body on the helix."""
    inertia = body.generalized_inertia
    return dynamics.discrete_error_dynamics(inertia, HELIX_TWIST, PAPER_WORLD.period)


def literal_feed_forward(mass: float) -> Array:
    """The paper's `u_d = [0, m w_d × v_d]`, which lacks the gyroscopic torque."""
    return np.concatenate([np.zeros(3), mass * np.cross(HELIX_TWIST[:3], HELIX_TWIST[3:])])


def track(body: Body, feed_forward: Array | None = None, gain: Array | None = None) -> Tracking:
    """Follow the helix from a start on it, with the controller designed for `body`.

    With a `feed_forward`, the plain law `u = u_d + K x` flies instead, on `gain` or the body's.
    """
    start, gain = State(Pose(), HELIX_TWIST), lqr_gain(body) if gain is None else gain
    if feed_forward is None:
        steps = _fly(make_controller(body, 0.0, _UNUSED), start)
    else:
        steps = fly_plainly(gain, np.tile(feed_forward, (_STEPS, 1)), start)
    stable, norms = _stabilises(gain), []
    for step in steps:
        x = step.error
        if not hypot(*x) < _LOST:
            return Tracking(stable=stable)
        position = dist(step.state.pose.position, step.wanted.pose.position)
        norms.append((position, hypot(*x[:3]), hypot(*x[6:9]), hypot(*x[9:])))
    return Tracking(tuple(np.mean(norms, axis=0).tolist()), stable)


def fly_plainly(gain: Array, inputs: Array, start: State) -> Iterator[Step]:
    """`u_k = K x_k + inputs[k]` on the helix, for the baselines: they have a gain, but no body."""
    simulator, helix = Simulator(PAPER_WORLD, _UNUSED), ConstantTwist(HELIX_TWIST)
    simulator.state = start
    for given in inputs:
        time, state = simulator.time, simulator.state
        wanted = helix.state(time)
        error = dynamics.error_state(wanted, state)
        wrench = given + gain.dot(error)
        yield Step(time, state, wanted, error, wrench)
        simulator.command(wrench)
        simulator.advance()


def paths(rng: np.random.Generator) -> dict[str, Array]:
    """Figure 1: the positions `reference`, `nominal` (twice the body) and `adapted` (N = 1500)."""
    nominal = Body(2.0 * PAPER_BODY.mass, 2.0 * PAPER_BODY.inertia)
    estimate = algorithm_1(nominal, 1500, rng)
    if estimate is None:
        raise DesignError("Algorithm 1 found no body for Figure 1")
    result = {}
    for name, body in (("nominal", nominal), ("adapted", estimate.body)):
        steps = list(_fly(make_controller(body, 0.0, _UNUSED), State(Pose((0.4, 0.0, 0.0)))))
        result["reference"] = np.array([step.wanted.pose.position for step in steps])
        result[name] = np.array([step.state.pose.position for step in steps])
    return result


def _fly(controller: Controller, start: State) -> Iterator[Step]:
    simulator = Simulator(PAPER_WORLD, _UNUSED)
    simulator.state = start
    return closed_loop(simulator, controller, _STEPS)


def _stabilises(gain: Array) -> bool:
    a, b = linear_model(PAPER_BODY)
    return bool(np.abs(np.linalg.eigvals(a + b @ gain)).max() < 1.0)
