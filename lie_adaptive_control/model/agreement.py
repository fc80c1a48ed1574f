"""The reading under which measured twists agree with the motion of the poses.

Each half of the twist is compared, under smooth windows, with the rate `d` at which the pose moves:

    d(t) = scale · axes · y(t + late) + a ẏ + b ÿ

`d` is taken in each frame in turn. The two derivatives stand for a low pass or a small delay, which
would otherwise pass for a scale. The simplest reading that fits about as well as any is chosen.
"""

from collections.abc import Iterator
from itertools import permutations, product
from math import degrees, inf
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from ..arrays import Array, median
from ..geometry import so3
from .kinematics import increments, long_enough

# A window lasts about 0.4 s, which keeps sensor noise out of the comparison.
_STEP, _WINDOW = 0.04, np.hanning(11)[1:-1] / 5.0
_MOST_WINDOWS, _FEWEST_WINDOWS = 2000, 10
# Shares of the motion: a reading that misses less fits, and one that misses more is wrong.
_FITS, _WRONG = 0.25, 0.6
# A scale counts from this far from 1, beyond its own uncertainty. Up to the second, a real
# vehicle's filter leaves such differences, and nothing says that its poses are the better.
_LEAST_SCALE_ERROR, _SENSOR_SCALE_ERROR = 0.01, 0.1
# Lateness up to the first, in s, is the estimator's `twist_lag`. Up to the second it is sought.
_LAG, _LATEST = 0.1, 2.0
_SAME, _FRD = np.eye(3), np.diag([1.0, -1.0, -1.0])
_NED = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])
_UNITS = {
    "angular": {"degrees per second": 1 / degrees(1), "mrad/s": 1e-3},
    "linear": {"mm/s": 1e-3, "cm/s": 0.01},
}
_FRAMES = ("body", "world", "twice")  # Twice: a body twist that was taken for a world twist.


class Half(NamedTuple):
    """How to read the angular or the linear twist. The defaults take it as it is."""

    name: str
    #: Empty, or `frame`, `axes`, `degrees`, `scale`, `late`, `missing` or `unknown`.
    cause: str = ""
    frame: str = "body"
    #: A signed permutation, and a factor with its standard deviation.
    axes: Array = _SAME
    scale: float = 1.0
    scale_stddev: float = inf
    #: Seconds by which the twist is stamped later than the pose.
    late: float = 0.0
    #: The share of the motion that is missed, under this reading and as it was given.
    miss: float = 0.0
    miss_as_given: float = 0.0
    #: Whether the lateness has the shape of a delay, and not that of a low pass.
    is_delayed: bool = False
    #: The scale as it was fitted, before it was rounded to 1 or to a unit.
    fitted_scale: float = 1.0

    @property
    def is_judged(self) -> bool:
        """Whether the body moved enough for a reading to be found."""
        return self.scale_stddev < inf

    @property
    def unit(self) -> str:
        """The usual unit that has this scale, if any."""
        units = _UNITS[self.name].items()
        return next((unit for unit, size in units if abs(self.scale / size - 1) < 0.05), "")

    @property
    def description(self) -> str:
        """A clause that names the reading; empty if the twist is right as it is."""
        if self.cause == "missing":
            return f"the {self.name} twist is never filled in, though the pose moves"
        if self.cause == "unknown":
            return f"the {self.name} twist disagrees with the motion of the pose"
        order = [
            "-" * (row.sum() < 0).item() + "xyz"[int(np.abs(row).argmax())] for row in self.axes
        ]
        size = f"is {1 / self.scale:.3g} times the motion of the pose"
        faults = {
            "fits the motion of the pose in the other frame": self.frame != "body",
            f"has to be read as ({', '.join(order)})": order != list("xyz"),
            f"seems to be in {self.unit}" if self.unit else size: self.scale != 1.0,
            f"is stamped {abs(self.late):.2f} s {'late' if self.late > 0 else 'early'}": self.late,
        }
        found = " and ".join(words for words, holds in faults.items() if holds)
        return f"the {self.name} twist {found}" if found else ""

    def mended(self, times: Array, quaternions: Array, rates: Array) -> Array:
        """These three columns of the twist in the body frame, in SI units and on time."""
        if self.late:
            rates = _interpolated(times + self.late, times, rates)
        rates = self.scale * rates @ self.axes.T
        if self.frame == "body":
            return rates
        turn = so3.conjugate(quaternions.T) if self.frame == "world" else quaternions.T
        return np.transpose(so3.rotate(turn, rates.T))


class Agreement(NamedTuple):
    """The readings of both halves, and what they say of the clock."""

    angular: Half
    linear: Half
    #: Seconds of the motion in each second of the stamps: 0.8 for a simulator that is slow.
    #: A wrong clock scales both halves alike, and it is 1 unless both show that.
    clock: float = 1.0
    #: The same, where only one half moves enough to show it. Then it may as well be a sensor's.
    possible_clock: float = 1.0

    @property
    def halves(self) -> tuple[Half, Half]:
        """In the order of a twist."""
        return self.angular, self.linear


def compare(
    times: Array, positions: Array | None, quaternions: Array, twists: Array, finely: bool = False
) -> Agreement:
    """Find the reading of each half. One that is NaN, or hardly moves, is taken as it is.

    `finely` also counts scales and delays that a controller can live with, but that bias a fit.
    """
    halves = [Half("angular"), Half("linear")]
    if not long_enough(times):
        return Agreement(halves[0], halves[1])
    steps = increments(np.zeros((len(times), 3)) if positions is None else positions, quaternions)
    windows = _Windows(times)
    # Either neighbour's attitude alone would turn a step by half of the rotation within it.
    turns = [quaternions[:-1].T, quaternions[1:].T]
    for index in range(1 if positions is None else 2):
        rates, moves = (each[:, 3 * index : 3 * index + 3] for each in (twists, steps))
        if np.isfinite(rates).all():
            halves[index] = _read(halves[index], windows, moves, turns, rates)
    return _with_clock([_on_time(half, finely) for half in halves], finely)


def _on_time(half: Half, finely: bool) -> Half:
    """A low pass looks like lateness too, but leaves the estimator to find it."""
    is_late = not -0.2 * _LAG < half.late < (0.6 * _LAG if finely and half.is_delayed else _LAG)
    return half if is_late and half.miss < _FITS else half._replace(late=0.0)


def _with_clock(halves: list[Half], finely: bool) -> Agreement:
    """Tell a scale of time from a scale of the twist, and name what is left of each half."""
    scales, stddevs = np.array([(half.scale, half.scale_stddev) for half in halves]).T
    odd = (scales != 1.0) & [not half.unit for half in halves]
    alike = abs(scales[0] - scales[1]) < 0.03 * scales.min() + 3.0 * stddevs.max()
    clock = possible = 1.0
    if alike and odd.all():
        clock = float(np.average(scales, weights=(stddevs + 1e-9) ** -2))
        scales[:] = 1.0
    elif alike and (sure := odd & (abs(scales - 1.0) > 0.02 + 5.0 * stddevs)).any():
        possible = float(scales[sure][0])
        # The other half is too vague to show a factor of its own, but may well bear this one out.
        other = halves[int(sure[0])]
        towards = (other.fitted_scale - 1.0) / (possible - 1.0)
        if 0.5 < towards < 2.0 and abs(other.fitted_scale - 1.0) > 1.5 * other.scale_stddev:
            clock, possible, scales[:] = possible, 1.0, 1.0
    if not finely:
        scales[abs(scales - 1.0) < _SENSOR_SCALE_ERROR] = 1.0
    angular, linear = (_named(half._replace(scale=float(s))) for half, s in zip(halves, scales))
    return Agreement(angular, linear, clock, possible)


class _Windows:
    """Smooth means of a rate, at even times."""

    def __init__(self, times: Array) -> None:
        self.spans = np.diff(times)
        usual = median(self.spans)
        # Gaps are closed up, so that their length costs nothing, and then left out.
        gaps = self.spans > max(5 * usual, 0.3)
        self._times = np.append(0.0, np.cumsum(np.where(gaps, usual, self.spans)))
        self.step = max(_STEP, 0.5 * usual)
        self._grid = np.arange(0.0, self._times[-1], self.step)
        broken = np.diff(np.interp(self._grid, self._times, np.append(0, np.cumsum(gaps)))) > 0
        self.whole = ~maximum_filter1d(broken, len(_WINDOW) + 4, mode="constant", cval=1)

    def rate(self, moves: Array) -> Array:
        """From what was travelled between each two samples."""
        path = np.vstack([np.zeros(3), np.cumsum(moves, axis=0)])
        path = _interpolated(self._grid, self._times, path)
        return convolve1d(np.diff(path, axis=0) / self.step, _WINDOW, axis=0, mode="nearest")


def _read(half: Half, windows: _Windows, moves: Array, turns: list[Array], rates: Array) -> Half:
    if windows.whole.sum() < _FEWEST_WINDOWS:
        return half
    travel = 0.5 * windows.spans[:, None] * (rates[:-1] + rates[1:])
    given, seen = windows.rate(travel), {"body": windows.rate(moves)}
    # What the noise of the poses, or 5 mm/s or mrad/s, can fake is no motion.
    jitter = min(median(_size(np.diff(each, axis=0))) for each in (moves, moves - travel))
    floor = (4.0 * jitter + 1e-3) / (5 * windows.step)
    motion = np.maximum(_size(seen["body"]), _size(given))
    rows = np.flatnonzero(windows.whole & (motion > 2.0 * floor))
    if len(rows) < max(_FEWEST_WINDOWS, 0.05 * windows.whole.sum()):
        return half
    independent = len(rows) / len(_WINDOW)
    rows = rows[:: len(rows) // _MOST_WINDOWS + 1]
    as_given = median(_size(seen["body"] - given)[rows] / motion[rows])
    half = half._replace(miss=as_given, miss_as_given=as_given)
    if median(_size(given[rows]) / motion[rows]) < 1e-3:
        return half._replace(cause="missing")

    slope = np.gradient(given, axis=0)
    columns = np.stack([given, slope, np.gradient(slope, axis=0)], axis=2)
    powers = (columns[rows] ** 2).sum(axis=(0, 1)) + 1e-30

    def fitted(frame: str, axes: Array, shift: int) -> Half:
        shifted = columns[np.clip(rows + shift, 0, len(given) - 1)]
        (scale, lead, bend), miss = _robust_fit(axes @ shifted, seen[frame][rows])
        late = windows.step * (shift + lead / scale) if scale > 0 else 0.0
        # Noise in the twist shrinks the scale by up to the square of the miss, and a controller
        # that chases the error of the pose by more. Each coefficient uses up a third of a window.
        share = miss / np.sqrt(max(independent - 1.0, 0.3)) + 1.5 * miss**2
        stddev = abs(scale) * share
        # What is missed could as well be a shift of this size, so lateness has to stand out of it.
        vague = windows.step * share * np.sqrt(powers[0] / powers[1])
        late *= abs(late - 0.25 * _LAG) > 0.25 * _LAG + 3.0 * vague
        miss = miss if scale > 0 else inf
        # Undoing a delay takes half its square of the second derivative, and a low pass none.
        is_delayed = bool(0.25 * lead**2 < bend * scale < lead**2 and miss < 0.2 * _FITS)
        found = frame, axes, scale, float(stddev), late, miss, as_given, is_delayed, scale
        return Half(half.name, "", *found)

    best = fitted("body", _SAME, 0)
    if best.miss > 0.02:
        for frame, sign in (("world", 1), ("twice", -1)):
            ends = [so3.rotate(each * [[1], [1], [1], [sign]], moves.T) for each in turns]
            seen[frame] = windows.rate(np.mean(ends, axis=0).T)
        others = list(_candidates(seen, given, rows, round(_LATEST / windows.step), best.miss))
        for other in (fitted(*each) for each in others):
            # Each is less simple than those before it, and has to be much better.
            if other.miss < min(0.5 * best.miss - 0.01, 1.5 * _FITS):
                best = other
    return _rounded(best, half)


def _candidates(
    seen: dict[str, Array], given: Array, rows: Array, reach: int, miss: float
) -> Iterator[tuple[str, Array, int]]:
    """Frames, axes and shifts worth a fit, the simplest first."""
    yield from ((frame, _SAME, 0) for frame in _FRAMES[1:])
    if miss < 0.5 * _FITS:
        return
    yield from (("body", _FRD, 0), ("world", _NED, 0), ("body", -_SAME, 0))
    # Directions, so that no jump of the pose outweighs the rest.
    aims = {frame: _directions(rate[rows]) for frame, rate in seen.items()}
    for frame in _FRAMES[:2]:
        together = aims[frame].T @ _directions(given[rows])
        # An axis that hardly moves stays as it is.
        together += 0.01 * np.abs(together).max() * _SAME
        yield frame, _SIGNED[np.einsum("kij,ij->k", _SIGNED, together).argmax()], 0
    shifts, aim = np.arange(-reach, reach + 1), _directions(given)
    for frame in _FRAMES[:2]:
        likeness = [(aims[frame] * aim.take(rows + each, 0, mode="clip")).sum() for each in shifts]
        yield frame, _SAME, int(shifts[np.argmax(likeness * (1.0 - 0.05 * abs(shifts) / reach))])


def _rounded(best: Half, as_given: Half) -> Half:
    """Round what is within its uncertainty to the plain reading."""
    if best.miss > 1.5 * _FITS:
        return as_given._replace(cause="unknown" if as_given.miss > _WRONG else "")
    scale = best.scale
    if abs(scale - 1.0) < _LEAST_SCALE_ERROR + 3.0 * best.scale_stddev:
        scale = 1.0
    elif best.unit:
        scale = _UNITS[best.name][best.unit]
    return best._replace(scale=float(scale), late=float(best.late))


def _named(half: Half) -> Half:
    causes = {
        "frame": half.frame != "body",
        "axes": (half.axes != _SAME).any(),
        "degrees": half.unit.startswith("degrees"),
        "scale": half.scale != 1.0,
        "late": half.late,
    }
    return half._replace(
        cause=next((cause for cause, holds in causes.items() if holds), half.cause)
    )


def _robust_fit(columns: Array, wanted: Array) -> tuple[Array, float]:
    """Least squares without the worst windows, and the median miss as a share of the motion."""
    sizes = _size(wanted)
    weights = 1.0 / np.maximum(sizes, np.sort(sizes)[round(0.8 * (len(sizes) - 1))] + 1e-12)
    for _ in range(3):
        design = (weights[:, None, None] * columns).reshape(-1, 3)
        found = np.linalg.lstsq(design, (weights[:, None] * wanted).ravel(), rcond=None)[0]
        misses = _size(wanted - columns @ found)
        weights = 1.0 * (misses <= 4.0 * median(misses))
    return found, median(misses / np.maximum(sizes, 1e-12))


def _size(vectors: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def _directions(vectors: Array) -> Array:
    return vectors / np.maximum(_size(vectors), 1e-12)[:, None]


def _interpolated(wanted: Array, times: Array, values: Array) -> Array:
    return np.column_stack([np.interp(wanted, times, column) for column in values.T])


_SIGNED = np.array(
    [
        np.diag(signs) @ _SAME[list(order)]
        for order in permutations(range(3))
        for signs in product((1.0, -1.0), repeat=3)
    ]
)
