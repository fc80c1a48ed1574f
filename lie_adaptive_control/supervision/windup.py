"""Contact takes a moment to show. What the disturbance estimate learnt meanwhile is taken back."""

from collections import deque

import numpy as np

from ..arrays import Array
from ..control import Controller
from ..model import Body
from .contact import Contact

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
        self._was_pressing = False

    def watch(self, controller: Controller, contact: Contact) -> None:
        """Call it after each step."""
        past, step, is_new = self._past, controller.last, not self._was_pressing
        self._was_pressing = contact.is_pressing
        if step is None:
            return
        if self._body is not controller.body:
            old, self._body = self._body, controller.body
            # A small correction of the mass leaves the disturbance much as it was.
            if old is None or abs(old.mass / self._body.mass - 1.0) > 0.02:
                past.clear()
        if not contact.is_pressing:
            if not past or step.time >= past[-1][0] + _SPACING:
                past.append((step.time, controller.disturbance.copy()))
        elif is_new and past:
            while len(past) > 1 and past[-1][0] > step.time - contact.age - _CONFIRMING:
                past.pop()
            controller.set_disturbance(past[-1][1])
