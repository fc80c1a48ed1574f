"""All that follows from a belief, the noise and the settings: allocation, observer and weights."""

from dataclasses import dataclass
from math import copysign, sqrt

import numpy as np

from ..arrays import Array, Vector
from ..geometry import se3, so3
from ..model import dynamics
from . import tuning
from .allocation import Allocator
from .authority import Authority
from .belief import GUESS_SPREAD, Belief
from .lqr import Problem
from .noise import Noise
from .observer import Axis, discretise, kalman_gain
from .settings import ControllerSettings

# The DARE is solved again after this change of the reference twist.
_TWIST_TOLERANCE = 0.2
# An error is closed no faster than this share of the authority can brake.
_BRAKING = 0.5

# The observer's bandwidth at the start, times the lateness: it has a weight and a trim to find.
_EAGER = 1.6


@dataclass(frozen=True, eq=False)
class Design:
    """It holds no state of the flight, so a design that fails changes nothing."""

    belief: Belief
    allocator: Allocator
    authority: Authority
    #: The spare acceleration of each axis, the lesser of its two ways.
    spare: Array
    axis: Axis
    #: The observer's gains, angular and linear.
    gains: Array
    #: Those for the first moments of a flight that has a guessed weight to carry.
    first_gains: Array | None
    problem: Problem
    #: The error of each axis beyond which the thrusters could not brake the approach.
    linear_range: list[float]

    def within_reach(self, z: Array) -> Array:
        """A far error counts as its root, so that the approach is as fast as can be braked."""
        values, ranges = z.tolist(), self.linear_range
        for error, most in zip(values, ranges):
            if not -most <= error <= most:
                break
        else:
            return z
        # The logarithm turns the position by half the attitude's error. Of a sideways demand that
        # is far beyond the thrust, that would leak into the height, which comes first.
        position, attitude = se3.exp(values[:6])
        limited = [
            error if abs(error) <= most else copysign(sqrt(most * abs(error)), error)
            for error, most in zip((*values[:3], *position), ranges)
        ]
        z[:3], z[3:6] = limited[:3], so3.rotate(so3.conjugate(attitude), limited[3:])
        return z


def design(
    settings: ControllerSettings,
    belief: Belief,
    noise: tuple[Noise, Noise],
    load: Array,
    softening: float,
    old: Design | None,
) -> Design:
    """`load` is the wrench of a level hover. Raises DesignError."""
    thrusters, period = settings.vehicle.thrusters, belief.period
    allocator = Allocator(belief.mixer, thrusters.min, thrusters.max, belief.inertia)
    if old and old.authority.holds_for(allocator, load):
        authority = old.authority
    else:
        authority = Authority(allocator, belief.inertia, load)
    ways = (authority.reach / np.diag(belief.inertia)).reshape(2, 2, 3)
    # An axis that has lost its thrusters must not slow the others to a halt.
    floors = 0.05 * np.median(ways, axis=(0, 2)) + 1e-9
    spare = np.maximum(
        ways.min(axis=0), np.where(np.isfinite(floors), floors, 1e-9)[:, None]
    ).ravel()

    if settings.tuning == "auto":
        control, observer, direct = tuning.bandwidths(
            belief, noise, spare, settings.stiffness, softening
        )
        q, r = tuning.weights(belief, control)
        linear_range = 8.0 * _BRAKING * spare / np.repeat(control, 3) ** 2
    else:
        # Whoever sets the weights expects them to act on the state much as it is measured.
        observer = np.full(2, 1.0 / (1.5 * period + belief.lateness.twist_lag))
        direct = np.zeros(2)
        q, r = (lambda _: np.diag(settings.state_weights)), np.diag(settings.input_weights)
        linear_range = np.full(6, np.inf)

    def linearize(twist: Vector) -> tuple[Array, Array]:
        attitudes = np.broadcast_to(so3.IDENTITY, (*np.shape(twist)[:-1], 4))
        slope = belief.vehicle.slopes(twist, attitudes)[0]
        return dynamics.held_error_dynamics(belief.mobility, slope, twist, period)

    limits = thrusters.min, thrusters.max
    problem = Problem(period, q, r, linearize, belief.mixer, *limits, _TWIST_TOLERANCE)
    axis = discretise(belief)

    def gains(rates: Array) -> Array:
        return np.array([kalman_gain(axis, period, *each) for each in zip(rates, direct, noise)])

    eager = np.maximum(observer, _EAGER / (sum(belief.lateness) + period))
    first = (
        gains(eager) if belief.vehicle.is_lifted and max(belief.spread) == GUESS_SPREAD else None
    )
    ranges = linear_range.tolist()
    return Design(
        belief, allocator, authority, spare, axis, gains(observer), first, problem, ranges
    )
