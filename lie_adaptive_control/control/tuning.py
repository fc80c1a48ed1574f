"""`tuning: auto`, and the margin that a design has."""

from collections.abc import Callable
from math import atan2, degrees, log, sqrt
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .belief import GUESS_SPREAD, Belief
from .noise import Noise

# Bandwidth times lateness, for a model that is exact. A guess gets half of it, and bears 0.25 to
# 3 times the gain that it was designed for.
_PACE = 0.8
# The rate at which the observer follows the measured twist, times the lateness: for a model that is
# exact, and for a guess.
_DIRECT = (1.0, 16.0)
# A lag, unlike a delay, then counts for less by this share.
_RECOVERED = 0.4
# The observer's bandwidth over the controller's, for a model that is exact.
_OBSERVER_RATIO = 1.5
# No loop is faster than this, angular and linear, rad/s: real frames flex, and odometry jitters.
_FASTEST = (20.0, 10.0)
# The share of the spare acceleration that sensor noise may use, as a standard deviation: for a
# model that is exact, and for a guess, which has more to fear from a soft loop.
_NOISE_SHARE = (0.03, 0.16)
# A phase margin below this many degrees is reported.
_LEAST_MARGIN = 30.0
# The share of a lateness that is compensated, and still counted against the margin.
_UNCOMPENSATED = 0.25


class Bandwidths(NamedTuple):
    """Of the angular and of the linear axes, rad/s."""

    control: Array
    observer: Array
    direct: Array


def bandwidths(
    belief: Belief, noise: tuple[Noise, Noise], authority: Array, stiffness: float, trust: float
) -> Bandwidths:
    """As fast as the lateness, the doubt about the model and the noise in the thrusts allow.

    `trust` is below 1 once an oscillation has shown the model to be worse than it claims.
    """
    spread, (delay, *lags) = np.array(belief.spread), belief.lateness
    guessed = np.minimum(np.log(spread / trust) / log(GUESS_SPREAD), 1.0)
    late = delay + (1.0 - _RECOVERED * guessed) * sum(lags) + belief.doubt + 1.5 * belief.period
    ratios = _OBSERVER_RATIO / GUESS_SPREAD ** (0.6 * guessed)
    pace = _PACE / (spread * late)
    control = np.minimum(pace, _FASTEST)
    direct = np.interp(guessed, (0.0, 1.0), _DIRECT) / (late * control)
    for half, spare in enumerate(authority.reshape(2, 3).min(axis=1)):
        tried = control[half] * np.geomspace(0.25, 1.0, 30)
        deviations = _thrust_noise(belief, noise[half], tried, ratios[half], direct[half])
        quiet = deviations <= np.interp(guessed[half], (0.0, 1.0), _NOISE_SHARE) * spare
        control[half] = tried[max(quiet.sum() - 1, 0)]
    scaled = stiffness * trust * control
    return Bandwidths(scaled, ratios * scaled, direct * control)


def _thrust_noise(
    belief: Belief, noise: Noise, control: Array, ratio: float, direct: float
) -> Array:
    """The standard deviation of the commanded acceleration, from a second-order filter's gains."""
    observer, lead = ratio * control, belief.lateness.delay + belief.lateness.lag
    on_twist, on_disturbance = 2.0 * control + lead * control**2, 1.0 + 2.0 * lead * control
    twist = 1.1 * observer * on_twist**2 + 0.35 * observer**3 * on_disturbance**2
    following = direct * control / (1.0 + 0.5 * direct * control * belief.period)
    twist += (
        0.5 * following * np.sqrt(1.0 + 0.5 * following * belief.lateness.twist_lag) * on_twist**2
    )
    pose = noise.wander**2 + noise.pose**2 * belief.period * observer
    return np.sqrt(noise.twist**2 * belief.period * twist + pose * control**4)


def weights(belief: Belief, control: Array) -> tuple[Callable[[Array], Array], Array]:
    """Q and R that give each axis a double pole at its bandwidth. The cost is in accelerations.

    Drag would slow one of the poles down, so the pose weighs more where A shows any.
    """
    rates = np.repeat(control, 3)
    # A radian counts as ten radii of gyration, so that `mpc` too gives up attitude last.
    diagonal = np.diag(belief.inertia)
    worth = np.repeat([100.0 * diagonal[:3].sum() / diagonal[3:].sum(), 1.0], 3)

    def q(a: Array) -> Array:
        drag = -np.log(np.clip(a.diagonal()[6:], 0.01, 1.0)) / belief.period
        return np.diag(np.tile(worth * rates**2, 2) * np.append((rates + drag) ** 2, [2.0] * 6))

    return q, belief.mobility.T * worth @ belief.mobility


def margin_warning(
    accelerations: Array, drag: Array, period: float, lateness: float, compensated: bool, auto: bool
) -> str:
    """What to change, if the gain `J⁻¹ K` leaves too little phase margin; or nothing.

    `drag` is each axis's own damping, 1/s.
    """
    late = 0.5 * period + (_UNCOMPENSATED if compensated else 1.0) * lateness
    margins = []
    for axis in range(6):
        stiffness, damping = -accelerations[axis, [axis, axis + 6]]
        crossover = sqrt(0.5 * damping**2 + sqrt(0.25 * damping**4 + stiffness**2))
        lead = atan2(damping * crossover, stiffness) + atan2(drag[axis], crossover)
        margins.append(degrees(lead - crossover * late))
    if min(margins) >= _LEAST_MARGIN:
        return ""
    half = int(np.argmin(margins)) // 3
    return (
        f"the {('attitude', 'position')[half]} loop has a phase margin of {min(margins):.0f} "
        f"degrees at a period of {1e3 * period:.3g} ms and a lateness of {1e3 * lateness:.3g} ms: "
        + advice(half, auto)
    )


def advice(half: int, auto: bool) -> str:
    """How to soften the angular (0) or the linear (1) loop."""
    if auto:
        return "lower stiffness, or check mass, inertia and the thrusters' geometry"
    return f"raise the {('first', 'last')[half]} three input_weights, or set tuning to auto"
