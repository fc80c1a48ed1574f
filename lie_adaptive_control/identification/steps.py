"""A flight as steps between states, with all that does not depend on the unknowns."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..arrays import Array
from ..geometry import se3, so3
from ..model import Flight, kinematics
from .commands import Commands

# Faster states are averaged into steps of up to this length, s. Every equation is averaged alike.
_STEP = 0.0227
# States further apart than this many usual periods have a gap between them.
_GAP = 3.5
# Stamps are compared with a steady clock over this many states.
_CLOCK_STATES = 25
#: No fit is tried on fewer steps.
FEWEST_STEPS = 12


def stride_of(times: Array) -> int:
    """The number of states that are averaged into one."""
    return max(int(_STEP / np.median(np.diff(times))), 1) if len(times) > 1 else 1


class Steps:
    """n steps between n + 1 averaged states. Those that end by `start` only prime the filter."""

    def __init__(self, flight: Flight, start: float = -np.inf) -> None:
        self.stride = stride = min(stride_of(flight.times), len(flight) // 2)
        flight = flight.part(len(flight) % stride)
        self.measured = flight.measured
        origin = flight.times[0]
        times, command_times = flight.times - origin, flight.wrench_times - origin
        positions = np.zeros((len(times), 3)) if flight.positions is None else flight.positions
        moves = kinematics.increments(positions, flight.quaternions_xyzw)
        twists = flight.twists
        if twists is None or not self.measured[6:].all():
            derived = kinematics.twists_from_poses(times, moves)
            twists = derived if twists is None else np.where(self.measured[6:], twists, derived)
        if (jitter := _jitter(times, moves * self.measured[:6], twists * self.measured[:6])).any():
            command_times = np.maximum.accumulate(
                command_times - np.interp(command_times, times, jitter)
            )
            times = times - jitter
        self._samples, self.commands = times, Commands(command_times, flight.commands)

        spans = np.diff(times)
        # The logarithm of a move is the integral of the twist, plus this term of fourth order.
        moves = moves - spans[:, None] ** 2 / 12 * np.transpose(
            se3.bracket(twists[:-1].T, twists[1:].T)
        )
        self.times = origin + self._averaged(times)
        self.spans = np.diff(self._averaged(times))
        self.period = float(np.median(self.spans))
        #: The integral of the twist over each step, as the poses show it.
        self.travel = np.diff(self._averaged(np.cumsum(np.vstack([moves[:1], moves]), 0)), axis=0)
        self.twists = self._averaged(twists)
        self.change = np.diff(self.twists, axis=0)
        self.rotations = self._averaged(np.transpose(so3.entries(flight.quaternions_xyzw.T)))
        turning = (self.rotations.reshape(-1, 3, 3) @ so3.hat(self.twists[:, :3])).reshape(-1, 9)
        self.mean_rotations = midpoints(self.rotations)
        self.mean_rotations -= self.spans[:, None] / 12 * np.diff(turning, axis=0)
        gaps = np.append(0, np.cumsum(spans > _GAP * np.median(spans)))
        self.contiguous = gaps[2 * stride - 1 :: stride] == gaps[:-stride:stride]
        #: The first step that counts.
        self.first = int(np.searchsorted(self.times[1:], start, side="right"))

    def __len__(self) -> int:
        return len(self.spans)

    def impulses(self, delay: float, lag: float, twist_lag: float) -> tuple[Array, Array, Array]:
        """For each step of length h: `∫u ds`, `∫(h/2 - s) u ds`, and whether u is known."""
        times, stride = self._samples, self.stride
        once, twice = self.commands.integrals(times - delay, (lag, twist_lag))
        spans = (times[stride:] - times[:-stride])[:, None]
        moment = twice[stride:] - twice[:-stride] - 0.5 * spans * (once[stride:] + once[:-stride])
        impulse = np.diff(self._averaged(once), axis=0)
        return impulse[:, :-1], self._averaged(moment)[:, :-1], impulse[:, -1] < 0.02 * self.spans

    def rough_impulses(self, delays: Array, lag: float) -> Array:
        """`∫u ds` (n, delays, commands) between the averaged times."""
        times = self._averaged(self._samples)[:, None] - delays
        return np.diff(self.commands.integrals(times, (lag, 0.0))[0][..., :-1], axis=0)

    def _averaged(self, values: Array) -> Array:
        stride = self.stride
        return sum((values[i::stride] for i in range(1, stride)), values[::stride]) / stride


def midpoints(values: Array) -> Array:
    """The mean of each two neighbours."""
    return 0.5 * (values[:-1] + values[1:])


def _jitter(times: Array, moves: Array, twists: Array) -> Array:
    """How far each stamp is off a steady clock; zero unless the poses follow that clock."""
    spans = np.diff(times)
    period = np.median(spans)
    if np.abs(spans - period).max() < 1e-3 * period or len(times) < 2 * _CLOCK_STATES:
        return np.zeros(len(times))
    ticks = np.append(0.0, np.cumsum(np.maximum(np.round(spans / period - 0.25), 1.0)))
    offsets = times - ticks * times[-1] / ticks[-1]
    jitter = offsets - uniform_filter1d(offsets, _CLOCK_STATES, mode="mirror")
    # The share of the jitter that the poses miss is 1 if the stamps are wrong, and else 0.
    mean = midpoints(twists)
    missed, expected = spans[:, None] * mean - moves, np.diff(jitter)[:, None] * mean
    weights = 1.0 / (np.median(np.abs(missed), axis=0) + 1e-12) ** 2
    wrong = ((missed - 0.5 * expected) * expected).sum(axis=0) @ weights > 0.0
    return jitter * (wrong and (np.diff(times - jitter) > 0.0).all())
