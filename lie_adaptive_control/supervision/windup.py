"""Contact and a false twist take a moment to show. What they have wound up is taken back."""

from collections import deque

import numpy as np

from ..arrays import Array
from ..control import Controller
from ..model import Body
from .contact import Contact
from .gate import Gate
from .tolerance import POSE_TIME

# The estimate is noted this often, s, and this many are kept.
_SPACING, _KEPT = 0.1, 40
# Contact is found this long after it is first suspected, s.
_CONFIRMING = 0.4
# A reference that is this far off the surface is pulling the vehicle away, m.
_CLEAR = 0.02


def winds_up(controller: Controller, contact: Contact) -> bool:
    """Whether the vehicle presses on a surface, and is not meant to leave it."""
    if not contact.is_pressing or controller.last is None:
        return contact.is_pressing
    way = np.subtract(controller.last.wanted.pose.position, controller.last.state.pose.position)
    return bool(way @ contact.normal < _CLEAR)


class Unwinder:
    """Remembers the recent estimates that go with the present model."""

    def __init__(self) -> None:
        self._past: deque[tuple[float, Array]] = deque(maxlen=_KEPT)
        self._body: Body | None = None
        self._causes = False, False

    def watch(self, controller: Controller, gate: Gate) -> None:
        """Call it after each step."""
        past, step, contact = self._past, controller.last, gate.contact
        causes, before = (contact.is_pressing, gate.stream.is_mending), self._causes
        self._causes = causes
        if step is None:
            return
        if self._body is not controller.body:
            old, self._body = self._body, controller.body
            # A small correction of the mass leaves the disturbance much as it was.
            if old is None or abs(old.mass / self._body.mass - 1.0) > 0.02:
                past.clear()
        # At the start, the estimate is still finding the weight.
        is_settled = contact.is_pressing or len(past) == _KEPT or bool(gate.predictor.model.stddev)
        if past and is_settled and any(now > then for now, then in zip(causes, before)):
            since = step.time - _CONFIRMING - (contact.age if contact.is_pressing else POSE_TIME)
            while len(past) > 1 and past[-1][0] > since:
                past.pop()
            controller.set_disturbance(past[-1][1])
        elif not contact.is_pressing and (not past or step.time >= past[-1][0] + _SPACING):
            past.append((step.time, controller.disturbance.copy()))
