"""Attitudes in any form, as unit quaternions `x y z w`."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Array
from ...errors import LogError
from ...model.agreement import compare
from ..options import ReadOptions
from ..recording import ANGULAR, EULER, NUMBERED, QUATERNION, Stream
from ..wording import counted
from .stamps import SECOND, rising

# Quaternions printed with three decimals are this close to unit length.
ROUNDED_NORM = 2e-3
# A body is level if its z axis is within about 35 degrees of the world's, on average.
_LEVEL = 0.8
_JUDGED, _STRIDE = 20_000, 10
_WORDS = {
    "rad": "roll, pitch and yaw to be in radians",
    "deg": "roll, pitch and yaw to be in degrees",
    "xyzw": "the quaternion to have w last",
    "wxyz": "the quaternion to have w first",
}


def with_quaternions(
    stream: Stream, streams: list[Stream], options: ReadOptions, readings: list[str]
) -> Stream:
    """The stream with its attitude as a quaternion. `streams` may hold a twist that decides."""
    form = next((names for names in (EULER, NUMBERED) if names[0] in stream.names), None)
    if form is None:
        return stream
    span = stream.span(form)
    given = stream.values[:, span]
    choice = options.angle_unit if form == EULER else options.quaternion_order
    if choice is None:
        choice, reason = _by_twist(stream, form, streams) or _by_look(stream, form)
        readings.append(f"Took {_WORDS[choice]}, as {reason}.")
    before, after = stream.values[:, : span.start], stream.values[:, span.stop :]
    names = stream.names[: span.start] + QUATERNION + stream.names[span.stop :]
    return replace(stream, values=np.hstack([before, _read(given, choice), after]), names=names)


def _read(given: Array, choice: str) -> Array:
    if choice in ("xyzw", "wxyz"):
        return np.roll(given, -1, axis=1) if choice == "wxyz" else given
    return Rotation.from_euler("xyz", np.nan_to_num(given), degrees=choice == "deg").as_quat()


def _by_twist(
    stream: Stream, form: tuple[str, ...], streams: list[Stream]
) -> tuple[str, str] | None:
    """The only reading under which the attitude turns as the angular velocity says."""
    gyro = next((each for each in streams if ANGULAR[0] in each.names), None)
    if gyro is None:
        return None
    own, other = (each.timeline.stamped() for each in (stream, gyro))
    own, other = own[rising(own.stamps)][:_JUDGED], other[rising(other.stamps)]
    given = stream.values[own.rows, stream.span(form)]
    if not (len(own) and len(other)) or (form == NUMBERED and not given.any(axis=1).all()):
        return None
    times, others = ((each.stamps - own.stamps[0]) / SECOND for each in (own, other))
    twists = np.full((len(times), 6), np.nan)
    for axis, column in enumerate(gyro.values[other.rows, gyro.span(ANGULAR)].T):
        twists[:, axis] = np.interp(times, others, column)
    if form == EULER and _are_small_degrees(times, given, twists[:, :3]):
        return "deg", "they change 57 times as much as the angular velocity says"
    fitting = []
    for choice in ("rad", "deg") if form == EULER else ("xyzw", "wxyz"):
        quaternions = _read(given, choice)
        quaternions = quaternions / norms(quaternions)[:, None]
        half = compare(times, None, quaternions, twists).angular
        in_degrees = half.cause == "degrees" and choice != "rad"
        plain = 0.5 < half.scale < 2.0 or in_degrees
        if half.is_judged and plain and half.frame == "body" and half.cause != "axes":
            fitting.append((half.miss, choice))
    fitting.sort()
    if len(fitting) == 1 or (fitting and fitting[0][0] < 0.5 * fitting[1][0]):
        return fitting[0][1], "the angular velocity agrees with that"
    return None


def _are_small_degrees(times: Array, angles: Array, rates: Array) -> bool:
    """Near level, the angles are the integrals of the rates, even in turns too small to judge."""
    turned = np.cumsum(np.diff(times)[:, None] * (rates[1:] + rates[:-1]) / 2, axis=0)
    wanted, changes = (np.diff(each[::_STRIDE], axis=0).ravel() for each in (turned, angles[1:]))
    return bool(np.linalg.norm(np.radians(changes) - wanted) < 0.7 * np.linalg.norm(wanted))


def _by_look(stream: Stream, form: tuple[str, ...]) -> tuple[str, str]:
    given = stream.values[stream.timeline.rows, stream.span(form)]
    if form == EULER:
        beyond = np.quantile(np.abs(given), 0.99, axis=0) > 2.01 * np.pi if len(given) else given
        if not beyond.any():
            # A pitch in radians stays within a right angle, unless it is counted from 0 to 2 pi.
            if len(given) and np.quantile(np.cos(given[:, 1]), 0.02) < -0.05:
                raise LogError(
                    "the pitch goes beyond pi/2, in degrees or in a loop; "
                    "give --angle-unit deg or rad"
                )
            return "rad", "none is above 2 pi; if they are not, give --angle-unit deg"
        if beyond[:2].any() or (np.abs(np.abs(np.diff(given[:, 2])) - 360.0) < 20.0).any():
            return "deg", "they go beyond 2 pi"
        raise LogError(
            "the yaw goes beyond 2 pi, in degrees or over several turns; "
            "give --angle-unit deg or rad"
        )
    squares = given**2 / np.maximum(norms(given) ** 2, 1e-12)[:, None]
    tilts = {"xyzw": squares[:, :2], "wxyz": squares[:, 1:3]}
    level = [order for order, each in tilts.items() if 1 - 2 * each.sum(axis=1).mean() > _LEVEL]
    if len(level) != 1:
        raise LogError(
            "the quaternion's columns are numbered, and nothing shows which is w; "
            "give --quaternion-order wxyz or xyzw"
        )
    return level[0], "only then is the body level; if it was not, give --quaternion-order"


def norms(quaternions: Array) -> Array:
    """The length of each."""
    return np.sqrt(np.einsum("ij,ij->i", quaternions, quaternions))


def repair_quaternions(quaternions: Array, warnings: list[str]) -> None:
    """Scale to unit length and make the sign continuous, in place."""
    lengths = norms(quaternions)
    quaternions /= lengths[:, None]
    if scaled := int((np.abs(lengths - 1.0) > ROUNDED_NORM).sum()):
        warnings.append(
            f"Scaled {counted(scaled, 'quaternion')} to unit length; "
            f"the lengths run from {lengths.min():.3g} to {lengths.max():.3g}."
        )
    flips = np.einsum("ij,ij->i", quaternions[1:], quaternions[:-1]) < 0.0
    if flips.any():
        quaternions[1:] *= np.cumprod(np.where(flips, -1.0, 1.0))[:, None]
        warnings.append(
            f"Undid {counted(int(flips.sum()), 'quaternion sign flip')}, which changes no attitude."
        )
