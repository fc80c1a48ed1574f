"""The paper's control law, and its time-varying form."""

from collections.abc import Callable
from math import dist
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Vector
from ..errors import DesignError
from ..geometry import Pose, State, so3
from ..model import dynamics
from ..reference import Reference
from . import riccati
from .settings import ControllerSettings

# The wrench that cancels gravity and disturbance over the period that begins in a state.
Support = Callable[[State], Array]
# For the reference's states along a horizon, the wrench in each period that is not feedback.
Load = Callable[[list[State]], Array]


class Problem(NamedTuple):
    """The paper's Problem 1."""

    period: float
    #: Q, for the A at the reference twist.
    q: Callable[[Array], Array]
    r: Array
    #: A and B at a reference twist; for a stack of twists, a stack of A and one B.
    linearize: Callable[[Vector], tuple[Array, Array]]
    #: The wrench is `mixer @ u`, with `low <= u <= high`.
    mixer: Array
    low: Array
    high: Array
    #: The DARE is solved again once the reference twist is this far from that of its solution.
    tolerance: float


def paper_problem(settings: ControllerSettings, inertia: Array, period: float) -> Problem:
    """A rigid body that takes a wrench, with the weights as they are set."""
    q, r = np.diag(settings.state_weights), np.diag(settings.input_weights)
    thrusters = settings.vehicle.thrusters

    def linearize(twist: Vector) -> tuple[Array, Array]:
        return dynamics.discrete_error_dynamics(inertia, twist, period)

    return Problem(period, lambda _: q, r, linearize, np.eye(6), thrusters.min, thrusters.max, 0.05)


class Lqr:
    """`u = u_d + K x`, with K from the DARE at the present reference twist."""

    def __init__(
        self,
        settings: ControllerSettings,
        inertia: Array,
        twist: Vector,
        problem: Problem | None = None,
    ) -> None:
        self.inertia = inertia
        self._problem = problem or paper_problem(settings, inertia, settings.period)
        self._period, self._horizon = self._problem.period, settings.horizon
        self._steady: tuple[Reference | None, Array] = (None, np.zeros(6))
        self._design_fault = self._solver_fault = ""
        self._solve_dare(twist)

    @property
    def fallback_reason(self) -> str:
        """Why the last wrench did not come from the method asked for; empty if it did."""
        return self._solver_fault or self._design_fault

    def _solve_dare(self, twist: Vector) -> None:
        #: The reference twist of the latest design.
        self.twist = twist
        try:
            a, b = self._problem.linearize(twist)
        except np.linalg.LinAlgError:
            raise DesignError("the body's inertia cannot be inverted") from None
        q = self._problem.q(a)
        self.gain, self.cost = riccati.solve_dare(a, b, q, self._problem.r)
        self._q = q

    def _design_time(self, time: float) -> float:
        return time

    def refresh(self, time: float, reference: Reference) -> None:
        """Follow the reference twist with the DARE. If that fails, the old solution stays."""
        twist = reference.state(self._design_time(time)).twist
        if dist(twist, self.twist) > (0.0 if reference.steady else self._problem.tolerance):
            try:
                self._solve_dare(twist)
                self._design_fault = ""
            except DesignError as failure:
                self._design_fault = f"the gain is out of date, because {failure}"

    def feedback(self, time: float, reference: Reference, error: Vector, load: Load) -> Array:
        """`δu`."""
        return self.gain.dot(error)

    def wrench(
        self, time: float, reference: Reference, state: State, error: Vector, support: Support
    ) -> Array:
        """`u_d + δu` of a rigid body. The caller adds `support(state)`, exploration and limits."""
        if not (reference.steady and self._steady[0] is reference):
            self._steady = (reference, self._feed_forward(self._ahead(time, reference, 1))[0])
        return self._steady[1] + self.gain.dot(error)

    def _ahead(self, time: float, reference: Reference, steps: int) -> list[State]:
        return [reference.state(time + k * self._period) for k in range(steps + 1)]

    def _feed_forward(self, states: list[State]) -> Array:
        """The mean of `u_d` over each period between `states`, since a wrench is held that long."""
        twists = np.array([state.twist for state in states])
        before, after = twists[:-1], twists[1:]
        rate = (after - before) / self._period
        return dynamics.feed_forward(self.inertia, 0.5 * (before + after), rate)


class TimeVaryingLqr(Lqr):
    """The Riccati recursion over the horizon, from the DARE's cost at its end."""

    def _design_time(self, time: float) -> float:
        return time + self._horizon * self._period

    def _linearized(self, states: list[State]) -> tuple[Array, Array]:
        return self._problem.linearize(np.array([state.twist for state in states[:-1]]))

    def feedback(self, time: float, reference: Reference, error: Vector, load: Load) -> Array:
        transitions, b = self._linearized(self._ahead(time, reference, self._horizon))
        return riccati.first_gain(transitions, b, self._q, self._problem.r, self.cost).dot(error)

    def wrench(
        self, time: float, reference: Reference, state: State, error: Vector, support: Support
    ) -> Array:
        def load(states: list[State]) -> Array:
            # Along the horizon, the weight is carried as if the attitude error stayed as it is.
            misaligned = so3.exp(error[:3])
            predicted = [state] + [
                State(Pose(position, so3.multiply(quaternion, misaligned)), twist)
                for (position, quaternion), twist in states[1:-1]
            ]
            return self._feed_forward(states) + [support(each) for each in predicted]

        feed_forward = self._feed_forward(self._ahead(time, reference, 1))[0]
        return feed_forward + self.feedback(time, reference, error, load)
