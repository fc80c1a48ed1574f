"""What stretches of flight say about the unknowns, in a form of bounded size."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array
from .equations import Equations
from .noise import PROCESS, Noise, Whitener
from .windows import still_axes

#: Errors are taken to be independent between blocks of this length, s.
BLOCK_TIME = 2.0
_MOST_BLOCKS = 64
# A direction is excited if a change by its natural size adds this much noise power to each step.
_EXCITED = 0.5
# A block loses weight once its innovations have this many times their expected power.
_ROUGH = 2.0
# The standard deviation that stands for a bias, as a share of the largest bias possible.
_BIAS = 0.6


class Evidence(NamedTuple):
    """Equations `rows θ = values`, with errors of unit variance."""

    rows: Array
    values: Array
    #: For each axis, the bias of `values` if the unexplained wrench were an error of the log.
    doubt: Array
    #: The time at which the block ends.
    end: float = np.inf

    def forgetting(self, unknown: int) -> "Evidence":
        """What this says of the others if one unknown has since changed."""
        column = self.rows[:, unknown] / (np.linalg.norm(self.rows[:, unknown]) + 1e-300)
        rest = (each - np.multiply.outer(column, column @ each) for each in self[:3])
        return Evidence._make([*rest, self.end])

    def times(self, weight: float) -> "Evidence":
        """With its information multiplied by `weight`."""
        return Evidence._make([*(np.sqrt(weight) * each for each in self[:3]), self.end])


class Weighted:
    """Residuals `errors` (n, k) of unit variance at some `times`, and their `slopes`.

    `rows` says which of them count. `unexplained` is, for each axis, the share of their power that
    is a wrench and no noise of the sensors. Slopes are by unknowns in their natural `sizes`.
    """

    slopes: Array
    errors: Array
    times: Array
    rows: Array
    unexplained, least_power, rough = np.zeros(6), _EXCITED, _ROUGH

    def __init__(self, equations: Equations) -> None:
        self.equations, self.sizes = equations, equations.unknowns.sizes(equations.theta)

    def table(self, pushes: Array) -> Array:
        """The `Equations.regressors`, and last the residuals."""
        equations, usable = self.equations, self.equations.usable
        # Commands that only answer the sensors' noise teach nothing. A steady effort does.
        still = still_axes(equations)
        regressors = equations.regressors(np.where(still, -equations.predicted, pushes))
        regressors *= self.sizes[:, None, None]
        if still.any():
            of_commands, rows = regressors[equations.unknowns.linear.stop :], np.tile(still, 2)
            values = of_commands[:, usable][..., rows]
            mean = values.mean(axis=1, keepdims=True)
            of_commands[..., rows] = mean * (mean**2 > values.var(axis=1, keepdims=True))
        return np.concatenate([regressors, equations.residuals[None]])

    def blocks(self, length: float = BLOCK_TIME) -> list[Evidence]:
        """The evidence, in blocks of about this length, s."""
        count = max(round((self.times[-1] - self.times[0]) / length), 1) if len(self.times) else 0
        edges = np.linspace(0, len(self.times), count + 1).astype(int)
        blocks = []
        for part in map(slice, edges, edges[1:]):
            level = (self.errors[part] ** 2).sum() / max(self.rows[part].sum(), 1)
            blocks.append(self.gathered(part).times(self.rough / max(level, self.rough)))
        return [block for block in blocks if len(block.values)]

    def gathered(self, part: slice) -> Evidence:
        """The evidence of some steps, without the directions in which they hardly moved.

        That is why hours at rest change nothing, whatever feedback makes of the sensors' noise.
        """
        equations, count = self.equations, self.rows[part].any(axis=1).sum()
        slopes = self.slopes[:, part].reshape(len(self.sizes), -1)
        information, directions = np.linalg.eigh(slopes @ slopes.T)
        excited = information > self.least_power * max(count, 1) + 1e-14 * information[-1]
        root, directions = np.sqrt(information[excited]), directions[:, excited].T
        rows = root[:, None] * directions / self.sizes
        values = rows @ equations.theta - directions @ (slopes @ self.errors[part].ravel()) / root
        doubt = equations.unknowns.sensitivities(equations.theta) * self.sizes
        doubt = _BIAS * count * self.unexplained * (directions @ doubt.T) / root[:, None]
        end = self.times[part][-1] if len(self.times[part]) else np.inf
        return Evidence(rows, values, doubt, end)


class Innovations(Weighted):
    """The residuals, made white. No weights give smaller errors, if the noise is as assumed."""

    def __init__(self, equations: Equations, whitener: Whitener) -> None:
        super().__init__(equations)
        self.whitener, first = whitener, equations.steps.first
        self._table = whitener.whiten(self.table(whitener.outliers.pushes))
        self.slopes, self.errors = self._table[:-1, first:], self._table[-1, first:]
        self.times, self.rows = equations.steps.times[first + 1 :], whitener.rows[first:]

    def noise_powers(self) -> Array:
        """Each noise's seen and expected power in what no unknown explains, and their coupling."""
        probes = self.whitener.probes()
        slopes = self._table[:-1].reshape(len(self.sizes), -1)
        normal = slopes @ slopes.T
        normal += np.diag(1.0 + 1e-12 * normal.diagonal())
        both = np.concatenate([self._table[-1:], probes]).reshape(-1, slopes.shape[1])
        both -= np.linalg.solve(normal, slopes @ both.T).T @ slopes
        powers, coupling = self.whitener.powers(both.reshape(-1, *probes.shape[1:]))
        expected = powers[1:].mean(axis=0)
        self.unexplained = expected[PROCESS][6:] / max(self.whitener.rows.any(axis=1).sum(), 1)
        return np.vstack([powers[0], expected, coupling])


def innovations_of(equations: Equations, noise: Noise) -> Innovations:
    """Whiten the equations."""
    return Innovations(equations, Whitener(equations, noise))


def combined(blocks: list[Evidence], count: int) -> Evidence:
    """The same least-squares problem in at most one row for each of the `count` unknowns."""
    table = np.vstack([np.zeros(count + 7), *(np.column_stack(each[:3]) for each in blocks)])
    rows, values, doubt = np.split(np.triu(lapack.dgeqrf(table)[0][:count]), [count, count + 1], 1)
    return Evidence(rows, values[:, 0], doubt, blocks[-1].end if blocks else np.inf)


def bounded(blocks: list[Evidence], count: int, most: int = _MOST_BLOCKS) -> list[Evidence]:
    """`blocks`, with neighbours merged so that their number stays bounded."""
    while len(blocks) > most:
        blocks = [combined(blocks[i : i + 2], count) for i in range(0, len(blocks), 2)]
    return blocks
