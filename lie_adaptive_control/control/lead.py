"""Commands that are early by as much as the thrusters are late.

For `ẋ = A x + B w` behind the lag `τ ẇ = u - w`, the state `z = x + τ ẋ` obeys `ż = A z + B u`. So
a law made for instant thrusters serves, if it is given z as it will be after the delay, and if its
feed-forward is `w_d + τ ẇ_d` at that time.
"""

import numpy as np

from ..arrays import Array, Vector
from ..geometry import State, se3
from ..model import dynamics
from ..reference import Reference
from .belief import Belief
from .observer import Axis


def prediction(belief: Belief) -> Array:
    """For one axis: z from `[x, disturbance, δw, the past δu, newest first]`."""
    (delay, lag, _), period, (whole, _) = belief.lateness, belief.period, belief.delay_steps
    # How long each past command has yet to act, and how long before the end of the delay.
    ago = period * np.arange(whole + 2)
    spans = np.clip(delay - ago, 0.0, period)
    waiting = np.array([spans * (ago + 0.5 * spans), spans])
    acting = np.array([delay * lag, lag])
    return np.column_stack(
        [[1.0, 0.0], [lag + delay, 1.0], acting + waiting.sum(1), acting, waiting]
    )


class Predictor:
    """Keeps the commands that are on their way, and finds z from them."""

    def __init__(self, belief: Belief, axis: Axis) -> None:
        weights = prediction(belief)
        depth = weights.shape[1] - 4
        # δw at the end of a period comes from the two oldest commands.
        lagging = np.zeros(depth + 4)
        lagging[[3, -1, -2]] = axis.drive[6]
        weights = np.vstack(
            [weights + np.outer(weights[:, 3], lagging - np.eye(depth + 4)[3]), lagging]
        )
        blocks = np.kron(weights[:, :2], np.eye(6)), np.kron(weights[:, 2:], belief.mobility)
        self._matrix = np.hstack(blocks)
        self._matrix[12:] = np.kron(lagging, np.eye(6))
        self._inputs = np.zeros(6 * (depth + 4))
        self._thrusts = np.zeros((depth, belief.mixer.shape[1]))

    @property
    def acting(self) -> Array:
        """The two commands that acted during the last period, the newer first."""
        return self._thrusts[-2:]

    @property
    def _extra(self) -> Array:
        return self._inputs[24:].reshape(-1, 6)

    def fill(self, thrusts: Array, extra: Array) -> None:
        """Take it that this command has been sent for long."""
        self._thrusts[:], self._extra[:], self._inputs[18:24] = thrusts, extra, extra

    def continue_from(self, old: "Predictor", shift: Array) -> None:
        """Take over the commands of another design, whose δu were smaller by `shift`."""
        rows = np.minimum(np.arange(len(self._thrusts)), len(old._thrusts) - 1)
        self._thrusts[:], self._extra[:] = old._thrusts[rows], old._extra[rows] + shift
        self._inputs[18:24] = old._inputs[18:24] + shift

    def ahead(self, error: Array, disturbance: Array) -> Array:
        """z at the time when the next command begins to act. Call it once in each period."""
        inputs = self._inputs
        inputs[:12], inputs[12:18] = error, disturbance
        out = self._matrix.dot(inputs)
        inputs[18:24] = out[12:]
        return out[:12]

    def add(self, thrusts: Array, extra: Array) -> None:
        """Note a command, and δu: its wrench beyond the feed-forward."""
        sent, inputs = self._thrusts, self._inputs
        sent[1:], inputs[30:] = sent[:-1], inputs[24:-6]
        sent[0], inputs[24:30] = thrusts, extra


class FeedForward:
    """`w_d + τ ẇ_d` from the whole model. Each step samples the reference once, and keeps that."""

    def __init__(self, belief: Belief) -> None:
        self._belief = belief
        self._reference: Reference | None = None
        self._times = 0.0, 0.0
        self._states = State(), State()
        self._needed = self._passive = np.zeros(6)
        self._at_rest = False
        #: The world's z axis in the reference's frame, when the last wrench acts.
        self.up: Vector = (0.0, 0.0, 1.0)

    def wrench(self, time: float, reference: Reference) -> Array:
        """The command to hold from `time` on. The caller must not change it."""
        if self._at_rest and reference is self._reference:
            return self._needed
        belief = self._belief
        period, start = belief.period, time + belief.lateness.delay
        third = start + 2.0 * period
        if reference is not self._reference or not 0.25 < (third - self._times[1]) / period < 2.5:
            self._begin(start, reference)
        (first, second), (before, (pose, twist)) = self._times, self._states
        after = reference.state(third)
        rate = 1.0 / (third - first)
        acceleration = [(b - a) * rate for a, b in zip(before[1], after[1])]
        self._passive = belief.vehicle.passive(twist, pose[1])
        needed = belief.inertia.dot(acceleration) - self._passive
        lead = (start + 0.5 * period + belief.lateness.lag - second) / (second - first)
        wrench = needed + lead * (needed - self._needed)
        self._times, self._states = (second, third), (self._states[1], after)
        self._needed, self.up = needed, dynamics.up_in_body(pose[1])
        return wrench

    def beside(self, twist: Vector) -> Array:
        """What drag and Coriolis forces add, if the reference's twist grows by `twist`."""
        (_, attitude), wanted = self._states[0]
        moved = [a + b for a, b in zip(wanted, twist)]
        return self._passive - self._belief.vehicle.passive(moved, attitude)

    def _begin(self, start: float, reference: Reference) -> None:
        belief = self._belief
        self._reference, self._times = reference, (start, start + belief.period)
        self._states = reference.state(start), reference.state(start + belief.period)
        pose, twist = self._states[0]
        self._at_rest = reference.steady and tuple(twist) == se3.AT_REST
        inertial = belief.inertia @ reference.acceleration(start)
        self._needed = inertial - belief.vehicle.passive(twist, pose[1])
