"""All the findings about one topic and one vehicle file."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..control import Controller
from ..errors import DesignError, InvalidValueError, LogError
from ..logs.recording import NO_STAMP
from ..logs.wording import counted
from ..supervision.settings import SupervisorSettings
from ..supervision.timeline import SECOND
from . import motion, timing
from .finding import ERROR, OK, WARNING, Finding
from .heard import Heard

_FEWEST = 10
# Beyond this a number is garbage. Earth-centred positions pass.
_ABSURD = 1e8


def examine(heard: Heard, settings: SupervisorSettings, from_file: bool) -> list[Finding]:
    """Raises LogError if there are too few messages to say anything."""
    messages = heard.messages
    if len(messages) < _FEWEST:
        raise LogError(
            f"{heard.topic} gave {counted(len(messages), 'message')}: {_FEWEST} are needed"
        )
    line = messages.timeline()
    assert line.receipts is not None
    world, body = (name.decode(errors="replace") for name in messages.frames[:2])
    findings = [Finding("source", WARNING, text) for text in heard.warnings]
    findings += timing.examine(line.stamps, line.receipts, settings)
    findings.append(motion.names(world, body, settings))
    stamped = line.stamps != NO_STAMP
    by_stamp = stamped.mean() > 0.5
    times = np.where(stamped, line.stamps, 0) if by_stamp else line.receipts
    rows = messages.values()[:, [*range(7), 10, 11, 12, 7, 8, 9]]
    if settings.odom_twist_source == "pose":
        rows[:, 7:] = np.nan_to_num(rows[:, 7:], posinf=0.0, neginf=0.0)
    findings += _states(times, rows, stamped | (not by_stamp), settings)
    return [*findings, _vehicle(settings)] if from_file else findings


def _states(
    times: Array, rows: Array, timed: Array, settings: SupervisorSettings
) -> Iterator[Finding]:
    sane = np.abs(rows) < _ABSURD
    lengths = np.linalg.norm(np.where(sane, rows, 1.0)[:, 3:7], axis=1)
    usable = sane.all(axis=1) & (lengths > 1e-3)
    faults = {
        "have a pose that is not finite": ~sane[:, :7].all(axis=1),
        "have a twist that is not finite": ~sane[:, 7:].all(axis=1),
        "have a quaternion that is all zero": lengths <= 1e-3,
        "have a quaternion that is not of length 1": usable & (np.abs(lengths - 1.0) > 0.01),
    }
    for words, which in faults.items():
        if which.any():
            level = ERROR if (which & ~usable).mean() > 0.1 else WARNING
            cure = {"odom_twist_source": "pose"} if level == ERROR and "twist" in words else {}
            yield Finding("values", level, f"{which.sum():,} of {len(rows):,} {words}", {}, cure)
    kept = np.flatnonzero(usable & timed)
    kept = kept[np.unique(times[kept], return_index=True)[1]]
    if len(kept) >= _FEWEST:
        rows = rows[kept]
        rows[:, 3:7] /= lengths[kept, None]
        yield from motion.examine((times[kept] - times[kept[0]]) / SECOND, rows, settings)


def _vehicle(settings: SupervisorSettings) -> Finding:
    """Whether the controller would start, and let itself be enabled."""
    try:
        replace(settings, enabled=True, require_limits=True)
        Controller(settings, np.random.default_rng(0))
    except (DesignError, InvalidValueError) as error:
        return Finding("vehicle", ERROR, str(error))
    thrusters = settings.vehicle.thrusters
    drive = "a wrench" if thrusters.takes_wrench else counted(thrusters.count, "thruster")
    return Finding("vehicle", OK, f"{settings.mass:g} kg in {settings.medium}, driven by {drive}")
