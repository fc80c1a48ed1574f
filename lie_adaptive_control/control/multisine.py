"""The exploration of `tuning: auto`: a planned motion about the reference, and thrusts that cancel.

Each axis, and each thruster's part in the combinations that cancel, has three tones of its own.
Noise on the twist hides least of a fast motion, and for a given thrust and room the fastest is
that at which both just run out, `ω² = acceleration / room`. The tones lie around it.
"""

from math import exp, hypot, pi, sqrt
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .allocation import Allocator
from .belief import Belief
from .settings import ControllerSettings

# The lowest and highest tone over ω, and each tone's share of the acceleration.
_BAND, _MIX = (0.7, 3.3), np.array([0.3, 0.4, 0.3])
# Tones lie between these, rad/s; below 3 / lag; and have ten periods in a cycle.
_SLOWEST, _FASTEST = 0.5, 25.0
# The standard deviation of the busiest thruster, as a share of its spare thrust.
_EFFORT = 0.5
# The plan's largest offset, and the offset beyond which it shrinks, as shares of the room.
_PLANNED, _CROWDED = 0.85, 0.75
# Holding a tilt may take this share of any axis's authority.
_TILT_SHARE = 0.3
# The plan shrinks while more than this share of the steps saturates.
_SATURATED = 0.25
# An exploration that returns may have a failed thruster to find. It starts at this share of the
# plan. Whatever has shrunk grows at this rate, 1/s.
_RETURNING, _GROWTH = 0.2, 0.3
# Until the wiring is known to be right: the effort, the lowest tone over the highest, and the share
# of the room that a thruster which pushes the wrong way could at worst make the body use.
_GENTLE_EFFORT, _GENTLE_BAND, _GENTLE_ROOM = 0.35, 0.4, 1.0
# Stands in for an authority without limit, rad/s^2 and m/s^2.
_UNLIMITED = np.repeat([30.0, 8.0], 3)
# Deviations that count as known: of the angular and linear inertia, of a gain, of the lateness.
_KNOWN_INERTIA, _KNOWN_GAIN, _KNOWN_LATENESS = np.repeat([0.02, 0.01], 3), 0.02, 0.005

_ONES = np.ones(3, complex)


class Plan(NamedTuple):
    """A row of three tones for each axis, and then for each thruster."""

    #: rad/s
    frequencies: Array
    #: rad and m; then N.
    amplitudes: Array
    #: The thrusts around which the combinations that cancel swing.
    centre: Array
    #: How fast each row fades in and out, 1/s.
    fading: Array
    #: The time between draws, s.
    period: float


def plan(
    settings: ControllerSettings,
    belief: Belief,
    allocator: Allocator,
    authority: Array,
    load: Array,
    gentle: bool,
) -> Plan:
    """Share the spare thrust among the axes by how uncertain each still is."""
    count = belief.mixer.shape[1]
    on_axes, on_gains, on_lateness = _needs(belief)
    authority = np.where(np.isfinite(authority), authority, _UNLIMITED)
    whole = np.repeat([settings.exploration_angle, settings.exploration_radius], 3)
    tilting = belief.vehicle.slopes(np.zeros(6), (0.0, 0.0, 0.0, 1.0))[1]
    spent = (np.abs(belief.mobility @ tilting) / authority[:, None]).max(axis=0)
    room = whole * _PLANNED / sqrt(3.0)
    room[:3] = np.minimum(room[:3], _TILT_SHARE / np.maximum(spent, 1e-9))
    pushes = allocator.inverse @ belief.inertia
    centre, spare = _spare(allocator, load, np.abs(pushes) * authority)

    top = min(_FASTEST, 3.0 / max(belief.lateness.lag, 1e-3), 0.2 * pi / belief.period)
    slowest = _GENTLE_BAND * top if gentle else _SLOWEST
    mix, effort = _MIX * [1.0, 1.0, on_lateness], 1.0
    for _ in range(4):
        accelerations = effort * on_axes * authority
        tones = _tones(np.sqrt(accelerations / room), slowest, top)
        moves = accelerations[:, None] * mix / tones**2
        moves *= np.minimum(room / moves.sum(axis=1), 1.0)[:, None]
        cancelling = effort * on_gains * spare[:, None] * _MIX
        variance = pushes**2 @ ((moves * tones**2) ** 2).sum(axis=1)
        variance += (allocator.inverse @ tilting) ** 2 @ (moves[:3] ** 2).sum(axis=1)
        variance += allocator.null_space**2 @ (cancelling**2).sum(axis=1)
        deviations = np.sqrt(0.5 * variance)
        over = (deviations / spare).max() / (_GENTLE_EFFORT if gentle else _EFFORT)
        if gentle:
            swing = 2.0 * np.abs(belief.mobility @ belief.mixer) * deviations / slowest**2
            over = max(over, (swing / whole[:, None]).max() / _GENTLE_ROOM)
        effort = min(effort / over, 1.0)
    if gentle:
        margin = np.minimum(2.0 * deviations, spare)
        centre = np.clip(0.0, allocator.low + margin, allocator.high - margin)
    between = np.geomspace(tones[:, 1].min(), tones[:, 1].max(), count) / 1.5
    # Multiples of the golden ratio set the tones apart, so that no two channels move alike.
    apart = 0.75 + 0.25 * (np.arange(3 * (6 + count)).reshape(3, -1).T * 0.6180339887 % 1.0)
    tones = np.vstack([tones, _tones(between, slowest, top)]) * apart / 0.875
    fading = (0.2 if gentle else 0.5) * tones[:, 0]
    return Plan(tones, np.vstack([moves, cancelling]), centre, fading, belief.period)


def _spare(allocator: Allocator, load: Array, unlimited: Array) -> tuple[Array, Array]:
    """The middle of each thruster's range, and how far it can swing from a hover around that."""
    low, high = allocator.low, allocator.high
    bounded = np.isfinite(low) & np.isfinite(high)
    centre = 0.5 * (np.where(bounded, low, 0.0) + np.where(bounded, high, 0.0))
    resting = allocator.inverse @ load + allocator.null_space @ centre
    spare = np.maximum(
        np.minimum(high - resting, resting - low), np.where(bounded, 0.05 * (high - low), 0.0)
    )
    spare = np.where(np.isfinite(spare), spare, 2.0 * unlimited.max(axis=1))
    return centre, np.maximum(spare, 0.05 * spare.max())


def _tones(corners: Array, slowest: float, top: float) -> Array:
    lowest = np.minimum(np.maximum(_BAND[0] * corners, slowest), top / 2.5)
    return np.geomspace(lowest, np.minimum(lowest * _BAND[1] / _BAND[0], top), 3).T


def _needs(belief: Belief) -> tuple[Array, float, float]:
    """Weights from 0.5 to 1 for the axes, the gains and the lateness; all 1 for a guess."""
    stddev = belief.vehicle.stddev
    if "generalized_inertia" not in stddev:
        return np.ones(6), 1.0, 1.0
    inertia = np.diag(stddev["generalized_inertia"]) / np.diag(belief.inertia) / _KNOWN_INERTIA
    gains = np.max(stddev.get("thruster_gains", 0.0)) / _KNOWN_GAIN
    lateness = np.max(stddev.get("lateness", 0.0)) / _KNOWN_LATENESS
    needs = np.nan_to_num([*inertia, gains, lateness], nan=1e9, posinf=1e9) + 1e-9
    shares = np.maximum(np.sqrt(needs / needs.max()), 0.5)
    return shares[:6], shares[6], shares[7]


class Multisine:
    """Flies a plan. It fades in and out, and shrinks when the room or the thrust runs out."""

    def __init__(self, first: Plan, rng: np.random.Generator) -> None:
        self.plan = first
        self._frequencies, self._amplitudes = first.frequencies.copy(), first.amplitudes.copy()
        self._phasors = np.exp(1j * rng.uniform(0.0, 2.0 * pi, first.frequencies.shape))
        # From 0 to 1 as each channel fades in.
        self._levels = np.zeros(len(first.frequencies))
        #: The largest of them.
        self.level = 0.0
        self._full = self._returns = False
        self._size, self._saturation = 1.0, 0.0
        self.glide(0.0)

    def glide(self, elapsed: float) -> None:
        """Move towards the latest plan, so that a new one causes no jump."""
        new, rates = self.plan, np.minimum(self.plan.fading, 2.0)[:, None]
        share = 1.0 if self.level == 0.0 else 1.0 - np.exp(-elapsed * rates)
        self._frequencies *= (new.frequencies / self._frequencies) ** share
        self._amplitudes *= (new.amplitudes / self._amplitudes) ** share
        turning = 1j * self._frequencies
        self._advance = np.exp(new.period * turning)
        # The phasors are those in the middle of the period, and z is taken at its start.
        back = 1.0 - 0.5 * new.period * turning
        self._weights = self._amplitudes * np.array([back, back * turning, turning**2])

    def stop(self) -> None:
        """End at once."""
        self._levels[:], self.level, self._full = 0.0, 0.0, False

    def draw(self, wanted: bool) -> tuple[Array, Array, Array] | None:
        """The offset of z, the acceleration and the preferred thrusts; None once it has faded."""
        if not self.level:
            if not wanted:
                return None
            self.glide(0.0)
            self._size, self._returns = _RETURNING if self._returns else 1.0, True
        if not (wanted and self._full):
            change = (1.0 if wanted else -1.0) * self.plan.period * self.plan.fading
            self._levels = np.clip(self._levels + change, 0.0, 1.0)
            self.level, self._full = float(self._levels.max()), bool(self._levels.min() == 1.0)
        self._phasors *= self._advance
        waves = (self._weights * self._phasors).reshape(-1, 3).dot(_ONES).real.reshape(3, -1)
        waves = waves * (self._size if self._full else self._size * self._levels)
        centre = self.plan.centre if self._full else self.level * self.plan.centre
        return waves[:2, :6].ravel(), waves[2, :6], waves[0, 6:] + centre

    def govern(
        self,
        settings: ControllerSettings,
        z: list[float],
        saturated: bool,
        period: float,
    ) -> None:
        """Watch one step: z is the offset from the reference that the body is heading for."""
        used = max(
            hypot(*z[:3]) / settings.exploration_angle, hypot(*z[3:6]) / settings.exploration_radius
        )
        self._saturation += min(period, 1.0) * (saturated - self._saturation)
        if used > _CROWDED:
            change = -10.0 * min(used - _CROWDED, 0.2)
        else:
            change = -0.6 if self._saturation > _SATURATED else _GROWTH
        self._size = min(max(self._size * exp(change * period), 0.1), 1.0)
