"""A body that stands still along some direction, however the commands change, is held there."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array

# Samples are averaged in this many groups, against their noise.
_GROUPS = 10
# A guess may move the body twice too much. One that is pinned falls short by this factor.
_RATIO = 5.0
# This share of what is unexplained along other directions may leak into one that rests.
_LEAK = 0.4
# What is no motion at all, rad/s and m/s.
_NOTHING = 1e-3


def resting(velocities: Array, still: float) -> Array:
    """The directions, as rows, along which the root mean square of these rows is below `still`."""
    squares, directions = np.linalg.eigh(velocities.T @ velocities / len(velocities))
    return directions.T[squares < still**2]


def pinned(
    steps: Array, velocities: Array, missed: Array, among: Array, noise: float, error: float = 0.0
) -> Array | None:
    """A direction in the span of `among`, along which the model would have moved the body far
    more than it has moved.

    For each sample, `steps` has the time, and `missed` the unexplained change of the velocity.
    Its sum may be off by `error`.
    """
    if not len(among):
        return None
    size = max(len(steps) // _GROUPS, 1)
    times, moved, lost = _grouped(
        [np.cumsum(steps)[:, None], velocities @ among.T, np.cumsum(missed, axis=0)], size
    )
    # A steady force is no evidence, so a straight line is taken out.
    lost -= times * (times.T @ lost) / (times.T @ times)
    spread = lost.T @ lost / len(lost)
    squares, directions = np.linalg.eigh(among @ spread @ among.T)
    least = max((moved @ directions[:, -1]).std(), noise / size**0.5 + _NOTHING)
    is_pinned = squares[-1] > max((_RATIO * least + error) ** 2, _LEAK**2 * np.trace(spread))
    return directions[:, -1] @ among if is_pinned else None


def _grouped(tables: Sequence[Array], size: int) -> list[Array]:
    """The means of groups of rows, less the mean of all."""
    whole = [each[len(each) % size :].reshape(-1, size, each.shape[1]) for each in tables]
    return [each.mean(axis=1) - each.mean(axis=(0, 1)) for each in whole]
