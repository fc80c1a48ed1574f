"""The topics `model` and `inertia`, as the controller reads them.

Our identifier puts each estimate on both, with one stamp, and `model` is the one that counts. An
`inertia` that comes alone is from another program, and is taken as a rigid body.
"""

import json
from collections.abc import Callable
from math import inf
from time import monotonic
from typing import Any

import numpy as np
from geometry_msgs.msg import InertiaStamped
from std_msgs.msg import String

from ..errors import InvalidValueError, LieAdaptiveError
from ..model import Body, Vehicle
from ..supervision.timeline import SECOND
from . import messages, qos

# How long an `inertia` waits for its `model`, s of real time.
_PATIENCE = 0.5


class Estimates:
    """`offer` takes an estimate or raises. `heard` is called after each message."""

    def __init__(self, node: Any, offer: Callable[[Body], None], heard: Callable[[], None]) -> None:
        self._node, self._offer, self._heard = node, offer, heard
        self._inertia_stamp = self._model_stamp = 0
        self._model: Body | None = None
        #: Why the identifier has stopped asking for exploration, as its last model says.
        self.outcome = ""
        self._waiting: tuple[float, Body] | None = None
        node.create_subscription(InertiaStamped, "inertia", self._on_inertia, qos.LATCHED)
        self._models = node.create_subscription(String, "model", self._on_model, qos.LATCHED)

    @property
    def stamp(self) -> int:
        """The stamp of the last estimate that has arrived whole."""
        return self._model_stamp if self._waiting else self._inertia_stamp

    def catch_up(self) -> None:
        """Take an `inertia` whose `model` has not come."""
        if self._waiting and monotonic() > self._waiting[0]:
            (_, body), self._waiting = self._waiting, None
            self._take("inertia", body)

    def _on_inertia(self, message: InertiaStamped) -> None:
        self._inertia_stamp = messages.nanoseconds(message.header.stamp)
        try:
            body = messages.body_of(message.inertia)
        except LieAdaptiveError as error:
            self._refuse("inertia", error)
        else:
            if not self._node.count_publishers(self._models.topic_name):
                self._take("inertia", body)
            elif not self._is_known(body):
                deadline = self._waiting[0] if self._waiting else inf
                self._waiting = min(deadline, monotonic() + _PATIENCE), body
        self._heard()

    def _on_model(self, message: String) -> None:
        try:
            content = json.loads(message.data)
            self._model = Vehicle.from_dict(content)
            stamp = content.get("stamp", 0)
            if not isinstance(stamp, int):
                raise InvalidValueError("stamp", stamp, "must be whole nanoseconds")
        except (ValueError, RecursionError) as error:
            self._refuse("model", error)
        else:
            self._model_stamp, self.outcome = stamp, str(content.get("exploration_outcome", ""))
            if self._waiting and self._is_known(self._waiting[1]):
                self._waiting = None
            self._take("model", self._model)
        self._heard()

    def _is_known(self, body: Body) -> bool:
        """Whether this last `inertia` says nothing that `model` has not said, or said since."""
        if self._model is None or self._model_stamp < self._inertia_stamp:
            return False
        if self._model_stamp > self._inertia_stamp:
            # Both topics keep one message, so a `model` may have been overtaken by the next.
            return 0 < self._inertia_stamp > self._model_stamp - SECOND
        return bool(np.isclose(body.mass, self._model.mass, rtol=1e-9))

    def _take(self, topic: str, body: Body) -> None:
        try:
            self._offer(body)
        except LieAdaptiveError as error:
            self._refuse(topic, error)

    def _refuse(self, topic: str, error: Exception) -> None:
        self._node.faults.report(topic, f"{topic} refused, the last good design stays: {error}")
