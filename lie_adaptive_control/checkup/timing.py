"""The rate of the odometry, and its stamps."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..logs.recording import NO_STAMP
from ..supervision.settings import SupervisorSettings
from ..supervision.timeline import SECOND
from .finding import ERROR, OK, WARNING, Finding

# The rates that have been flown, Hz. A rate may fall short of the first by its jitter.
_SLOWEST, _FASTEST, _SLACK = 10.0, 500.0, 0.95
# No timeout is suggested that would leave a vehicle on its last command for a longer gap, s.
_BEARABLE_GAP = 0.5
# Stamps this far from the time of arrival get the controller's warning too, s.
_OTHER_CLOCK = 1.0
# A simulator's clock starts near zero, and a wall clock is beyond this, s.
_WALL_CLOCK = 1e8


def examine(stamps: Array, receipts: Array, settings: SupervisorSettings) -> Iterator[Finding]:
    """Both are integer nanoseconds, in the order of arrival."""
    stamped = stamps != NO_STAMP
    steps, waits = np.diff(stamps[stamped]) / SECOND, np.diff(receipts) / SECOND
    spans = steps[steps > 0.0] if (steps > 0.0).any() else waits
    # The mean without the gaps, which unlike the median holds for messages that come in bursts.
    period = float(np.mean(spans[spans <= 2.5 * np.quantile(spans, 0.9)])) or np.inf
    yield _rate(period, settings)
    yield _gaps(float(waits.max()), settings)

    faults = {
        "are missing or never change": int((~stamped).sum()),
        "repeat the one before": int((steps == 0.0).sum()),
        "go backward": int((steps < 0.0).sum()),
    }
    for words, count in faults.items():
        if count:
            level = ERROR if count > 0.1 * len(stamps) else WARNING
            cure = "stamp each state with the time of its measurement, in one publisher"
            text = f"{count:,} of {len(stamps):,} {words}, and nothing is learnt from those: {cure}"
            yield Finding("stamps", level, text)
    if stamped.sum() < 2:
        return
    jitter = float(np.median(np.abs(spans - period)))
    if jitter > 0.25 * period:
        text = f"uneven by {1e3 * jitter:.3g} ms, as when states are stamped on arrival"
        yield Finding("stamps", WARNING, text, {"jitter": jitter})
    elif not any(faults.values()):
        text = f"in order, and even within {1e3 * jitter:.1f} ms"
        yield Finding("stamps", OK, text, {"jitter": jitter})
    yield _latency(stamps[stamped], receipts[stamped])


def _rate(period: float, settings: SupervisorSettings) -> Finding:
    rate = 1.0 / period
    text, figures = f"{rate:.4g} Hz", {"rate": rate}
    if not _SLACK * _SLOWEST <= rate <= _FASTEST / _SLACK:
        text += f", outside the {_SLOWEST:g} to {_FASTEST:g} Hz that have been flown"
        return Finding("rate", WARNING, text, figures)
    if abs(settings.period * rate - 1.0) > 0.2:
        text += f"; the first steps are designed for {1.0 / settings.period:.4g} Hz"
        return Finding("rate", WARNING, text, figures, {"period": float(f"{period:.2g}")})
    return Finding("rate", OK, text, figures)


def _gaps(longest: float, settings: SupervisorSettings) -> Finding:
    text, figures = f"the longest wait was {1e3 * longest:.0f} ms", {"longest_wait": longest}
    if longest < settings.odom_timeout:
        return Finding("gaps", OK, text, figures)
    text += f", over odom_timeout ({settings.odom_timeout:g} s): mend the link"
    if longest > _BEARABLE_GAP:
        return Finding("gaps", WARNING, text, figures)
    text += ", or allow for it"
    return Finding("gaps", WARNING, text, figures, {"odom_timeout": float(f"{1.5 * longest:.2g}")})


def _latency(stamps: Array, receipts: Array) -> Finding:
    age = float(np.median(receipts - stamps)) / SECOND
    if np.median(stamps) < _WALL_CLOCK * SECOND < np.median(receipts):
        text = "the stamps are not wall time: if they are a simulator's, follow its /clock"
        return Finding("latency", WARNING, text, settings={"use_sim_time": True})
    if abs(age) > _OTHER_CLOCK:
        off = f"{age:.3g} s old" if age > 0 else f"{-age:.3g} s ahead"
        text = f"the stamps are {off}: synchronise the clocks, or shorten the link"
        return Finding("latency", WARNING, text, {"latency": age})
    return Finding("latency", OK, f"{1e3 * age:.1f} ms from stamp to arrival", {"latency": age})
