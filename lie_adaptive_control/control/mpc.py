"""The paper's Problem 1 over a horizon, with the actuator limits as constraints."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, Vector
from ..errors import DesignError
from ..geometry import State
from ..reference import Reference
from .lqr import Load, Lqr, Problem, TimeVaryingLqr
from .qp import BoxQp
from .settings import ControllerSettings

Clock = Callable[[], float]

# After a late or failed solve, LQR flies for this long, s.
_RETRY_AFTER = 1.0
# The cost of thrusts that cancel, against that of those that do not. It only makes the QP definite.
_CANCELLING = 1e-3


def condense(
    transitions: Array, b: Array, q: Array, r: Array, terminal_cost: Array, error: Vector
) -> tuple[Array, Array]:
    """Eliminate the states: the cost is `z' H z + 2 g' z + const` in `z = [δu_0 ... δu_{H-1}]`."""
    steps = len(transitions)
    # response[k] @ [z, 1] is x_{k+1}
    response = np.zeros((steps, 12, 6 * steps + 1))
    previous = np.zeros_like(response[0])
    previous[:, -1] = error
    for k, a in enumerate(transitions):
        previous = np.dot(a, previous, out=response[k])
        previous[:, 6 * k : 6 * k + 6] = b
    weighted = np.diag(q)[:, None] * response
    weighted[-1] = terminal_cost @ response[-1]
    cost = response.reshape(12 * steps, -1).T @ weighted.reshape(12 * steps, -1)
    return cost[:-1, :-1] + _repeated(r, steps), cost[:-1, -1]


def _repeated(block: Array, count: int) -> Array:
    """The block-diagonal matrix."""
    (rows, columns), index = block.shape, np.arange(count)
    matrix = np.zeros((count, rows, count, columns))
    matrix[index, :, index] = block
    return matrix.reshape(count * rows, -1)


class Mpc(TimeVaryingLqr):
    """Solves one QP a step. Falls back to LQR if that fails, or by `clock` takes over a period.

    The solver, with its warm start and its last failure, is taken over from a `previous` law.
    """

    def __init__(
        self,
        settings: ControllerSettings,
        inertia: Array,
        twist: Vector,
        problem: Problem,
        clock: Clock | None,
        previous: Lqr | None = None,
    ) -> None:
        super().__init__(settings, inertia, twist, problem)
        mixer, count = problem.mixer, len(problem.low)
        self._mixers = self._cancelling = None
        if not np.array_equal(mixer, np.eye(6)):
            self._mixers = _repeated(mixer, self._horizon)
            size = _CANCELLING * np.trace(mixer.T @ problem.r @ mixer) / count
            null_space = np.eye(count) - np.linalg.pinv(mixer) @ mixer
            self._cancelling = _repeated(size * null_space, self._horizon)
        self._clock = clock
        self._failed_at: float = -np.inf
        self._shape: tuple[int, int] = self._horizon, count
        self._qp = BoxQp(count * self._horizon, shift=count)
        if isinstance(previous, Mpc) and previous._shape == self._shape:
            self._qp, self._failed_at = previous._qp, previous._failed_at
            self._solver_fault = previous._solver_fault

    def feedback(self, time: float, reference: Reference, error: Vector, load: Load) -> Array:
        if not 0.0 <= time - self._failed_at < _RETRY_AFTER:
            started = self._clock() if self._clock else 0.0
            try:
                states = self._ahead(time, reference, self._horizon)
                feedback = self._solve(states, error, load(states))
                if self._clock and self._clock() - started > self._period:
                    raise DesignError("the QP solver was late: lower horizon or the odometry rate")
                self._solver_fault = ""
                return feedback
            except DesignError as failure:
                self._solver_fault, self._failed_at = str(failure), time
        return self.gain.dot(error)

    def _solve(self, states: list[State], error: Vector, spent: Array) -> Array:
        """The variables are the thrusts u, and `δu = mixer u - spent`."""
        problem, mixers = self._problem, self._mixers
        hessian, gradient = condense(
            *self._linearized(states), self._q, problem.r, self.cost, error
        )
        gradient = gradient - hessian.dot(spent.ravel())
        if mixers is not None:
            hessian, gradient = mixers.T @ hessian @ mixers + self._cancelling, gradient @ mixers
        bounds = np.tile(problem.low, self._horizon), np.tile(problem.high, self._horizon)
        thrusts = self._qp.solve(hessian, gradient, *bounds)[: len(problem.low)]
        return problem.mixer.dot(thrusts) - spent[0]


def make_law(
    settings: ControllerSettings,
    inertia: Array,
    twist: Vector,
    problem: Problem,
    clock: Clock | None,
    previous: Lqr | None,
) -> Lqr:
    """The law that `method` names."""
    if settings.method == "mpc":
        return Mpc(settings, inertia, twist, problem, clock, previous)
    kind = TimeVaryingLqr if settings.method == "tvlqr" else Lqr
    return kind(settings, inertia, twist, problem)
