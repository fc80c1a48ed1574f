"""The states themselves: their frames, their twist's convention, and their noise."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from ..geometry import Pose, State, frames
from ..model import agreement, kinematics
from ..supervision.settings import SupervisorSettings
from .finding import ERROR, OK, OPEN, WARNING, Finding

_NOISES = {"attitude": "mrad", "position": "mm", "angular_twist": "mrad/s", "linear_twist": "mm/s"}
_MOVE = "move and turn the vehicle along and about every axis, and check again"


def names(world: str, body: str, settings: SupervisorSettings) -> Finding:
    """The axes cannot be told from the motion, which is as consistent in NED as in ENU."""
    text = f"frame_id {world!r}, child_frame_id {body!r}"
    figures = {"frame_id": world, "child_frame_id": body}
    words = set(re.split(r"[\W_]+", f"{world} {body}".lower()))
    for axes, hints in (("ned", {"ned", "frd"}), ("enu", {"enu", "flu"})):
        if words & hints and axes != settings.axes:
            text += f": the names say {axes.upper()}, and axes is {settings.axes}"
            return Finding("frames", ERROR, text, figures, {"axes": axes})
    if not (world and body) or world == body:
        text += ": name the world and the body, so that goals and commands can be told apart"
        return Finding("frames", WARNING, text, figures)
    up = "down" if settings.axes == "ned" else "up"
    return Finding("frames", OK, f"{text}; z is taken to point {up}", figures)


def examine(times: Array, rows: Array, settings: SupervisorSettings) -> Iterator[Finding]:
    """A row is position, unit quaternion, and twist `[angular, linear]`, all as in the message."""
    steps = kinematics.increments(rows[:, :3], rows[:, 3:7])
    yield from _jumps(times, steps, settings)
    yield from _twist(times, rows, settings)
    turned = np.vstack([np.zeros(3), np.cumsum(steps[:, :3], axis=0)])
    parts = (turned, rows[:, :3], rows[:, 7:10], rows[:, 10:])
    noise = {name: white_noise(times, part) for name, part in zip(_NOISES, parts)}
    shown = (f"{name.replace('_', ' ')} {1e3 * noise[name]:.2g} {_NOISES[name]}" for name in noise)
    yield Finding("noise", OK, ", ".join(shown), noise)


def white_noise(times: Array, values: Array) -> float:
    """The deviation of each component, from third divided differences, which smooth motion lacks.

    An error that wanders, or that a filter has smoothed, does not show in them.
    """
    windows = sliding_window_view(times, 4)
    weights = 1.0 / (windows[:, :, None] - windows[:, None, :] + np.eye(4)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    differences = np.einsum("nk,nck->nc", weights, sliding_window_view(values - values[0], 4, 0))
    # The median size of a normal number is 0.6745 deviations.
    return float(np.sqrt(np.mean(np.median(np.abs(differences), axis=0) ** 2)) / 0.6745)


def _jumps(times: Array, steps: Array, settings: SupervisorSettings) -> Iterator[Finding]:
    spans = np.diff(times)
    sizes = np.linalg.norm(steps.reshape(-1, 2, 3), axis=2)
    # What the step before goes on to do is motion.
    beyond = sizes[1:] - sizes[:-1] * (spans[1:] / spans[:-1])[:, None]
    jumped = (beyond > [settings.max_rotation_jump, settings.max_position_jump]).any(axis=1)
    if jumped.any():
        angle, distance = sizes[1:][jumped].max(axis=0)
        text = f"{jumped.sum()} jumps, of up to {distance:.3g} m and {angle:.3g} rad"
        yield Finding("pose", WARNING, text, {"jumps": int(jumped.sum())})
    if 0.2 < (held := float(np.mean(sizes.sum(axis=1) == 0.0))) < 1.0:
        moves = np.flatnonzero(sizes.sum(axis=1))
        # A rest is one long stretch, and a slow sensor repeats itself between any two moves.
        if len(moves) > 5 and np.median(np.diff(moves)) > 1:
            text = f"{100 * held:.0f} % repeat the one before: publish each measurement once"
            yield Finding("pose", WARNING, text, {"repeated": held})


def _twist(times: Array, rows: Array, settings: SupervisorSettings) -> Iterator[Finding]:
    def read_in(frame: str) -> agreement.Agreement:
        given = State(Pose(rows.T[:3], rows.T[3:7]), rows.T[7:])
        pose, twist = frames.to_standard(given, frame, "enu")
        positions, quaternions, twists = map(np.transpose, (*pose, twist))
        return agreement.compare(times, positions, quaternions, twists)

    if settings.odom_twist_source == "pose":
        yield Finding("twist", OK, "not read, since odom_twist_source is pose")
        return
    readings = {frame: read_in(frame) for frame in frames.TWIST_FRAMES}
    fitting = [name for name, each in readings.items() if not any(h.cause for h in each.halves)]
    frame = settings.odom_twist_frame
    found = readings[frame if frame in fitting or not fitting else fitting[0]]
    if found.clock != 1.0:
        text = (
            f"the motion runs at {found.clock:.3g} of the stamps' pace: stamp it with its own time"
        )
        yield Finding("clock", ERROR, text, {"clock": found.clock})
    if not fitting:
        text = "; ".join(half.description for half in found.halves if half.cause)
        text += ": mend it at its source, or go by the poses"
        yield Finding("twist", ERROR, text, settings={"odom_twist_source": "pose"})
    elif frame not in fitting:
        text = f"it fits the poses with odom_twist_frame {fitting[0]}, and not with {frame}"
        yield Finding("twist", ERROR, text, settings={"odom_twist_frame": fitting[0]})
    elif still := [half.name for half in found.halves if not half.is_judged]:
        yield Finding("twist", OPEN, f"too little {' and '.join(still)} motion to judge: {_MOVE}")
    elif len(fitting) > 1:
        yield Finding("twist", OPEN, f"it fits as {' and as '.join(fitting)}: {_MOVE}")
    else:
        yield Finding("twist", OK, f"it agrees with the poses in the {frame} frame")
