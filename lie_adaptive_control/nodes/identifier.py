"""The node `identifier`."""

import json
import os
from dataclasses import replace
from math import inf
from pathlib import Path
from time import monotonic
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import InertiaStamped, WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.exceptions import InvalidTopicNameException
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from ..errors import InvalidValueError, LogError
from ..identification.estimate import by_name
from ..logs import atomic, estimate_file
from ..model import Vehicle
from ..settings import UNLIMITED, body_fields
from ..supervision.learner import Learner
from ..supervision.timeline import SECOND
from . import messages, qos
from .adaptation import Adaptation, Rounds
from .base import BaseNode
from .settings import IdentifierNodeSettings
from .telemetry import EstimateTopics

# Queues are deep, so that nothing is lost while a fit runs.
_DEPTH = 1000
_SAVE_PERIOD = 2.0


def _for_learning(settings: IdentifierNodeSettings) -> IdentifierNodeSettings:
    """Commands are clipped to the limits, but a wrench that was really applied is a fact."""
    if not settings.applied_wrench_topic:
        return settings
    return replace(settings, wrench_limits=UNLIMITED, thrusters_min=-inf, thrusters_max=inf)


class IdentifierNode(BaseNode[IdentifierNodeSettings]):
    """States and commands in, estimates out. It goes by stamps alone, so a replayed bag works."""

    def __init__(self) -> None:
        super().__init__("identifier", IdentifierNodeSettings)
        settings = self.settings
        self._file = Path(settings.estimate_file).expanduser() if settings.estimate_file else None
        saved = None
        if self._file:
            saved = estimate_file.load(self._file)
            atomic.check_writable(self._file)
        self._learner = Learner(_for_learning(settings), saved, self.faults)
        self._unsaved: tuple[Vehicle, dict[str, Any]] | None = None
        self._numbers = EstimateTopics(self)
        self._shown = self._learner.identifier.estimate
        self._saved_at = -inf
        self._frame = ""
        self._rounds = Rounds(3)
        self._adaptation = Adaptation(settings.learning)
        self.declare_output("estimate.mass", "The latest estimate of the mass, kg.")
        self.declare_output("estimate.inertia", "Likewise of the inertia, kg m^2.")
        self.declare_output("estimate.center_of_mass", "Likewise of the centre of mass, m.")
        for name in ("mass", "inertia", "center_of_mass"):
            self.declare_output(
                f"estimate.{name}_stddev", f"Standard deviation of estimate.{name}."
            )

        history = qos.stream(1, lockstep=True) if settings.lockstep else qos.LATCHED
        self._inertia = self.create_publisher(InertiaStamped, "inertia", history)
        self._model = self.create_publisher(String, "model", history)
        self._requests = self.create_publisher(DiagnosticArray, "adaptation", qos.LATCHED)
        self._subscribe(Odometry, "odom", self._on_odom)
        self._subscribe(Odometry, "reference", self._on_reference)
        topic = settings.applied_wrench_topic or "cmd_wrench"
        try:
            if settings.vehicle.thrusters.takes_wrench or settings.applied_wrench_topic:
                self._subscribe(WrenchStamped, topic, self._on_command)
            else:
                self._subscribe(JointState, "cmd_thrust", self._on_command)
        except InvalidTopicNameException:
            raise InvalidValueError("applied_wrench_topic", topic, "must be a topic name") from None
        if saved:
            self._publish(self._shown.vehicle, {}, 0)
        if not settings.lockstep:
            os.nice(5)  # a fit can wait, and the controller on the same core cannot
            self._requests.publish(self._adaptation.to_message())
        self.started()

    def _subscribe(self, kind: type, topic: str, callback: Any) -> None:
        lockstep = self.settings.lockstep

        def in_rounds(message: Any) -> None:
            stamp = messages.nanoseconds(message.header.stamp)
            complete = self._rounds.add(stamp, topic, message)
            if complete:
                self._on_round(stamp, complete)

        profile = qos.listener(_DEPTH, lockstep)
        required = topic == self.settings.applied_wrench_topic
        self.listen(kind, topic, in_rounds if lockstep else callback, profile, required)

    def _on_odom(self, message: Odometry) -> None:
        self._frame = message.child_frame_id
        stamp = messages.nanoseconds(message.header.stamp)
        self._learner.add_state(
            stamp,
            monotonic(),
            messages.state_of(message),
            (message.header.frame_id, message.child_frame_id),
        )

    def _on_reference(self, message: Odometry) -> None:
        stamp = messages.nanoseconds(message.header.stamp)
        self._learner.add_reference(stamp, messages.state_of(message))

    def _on_command(self, message: WrenchStamped | JointState) -> None:
        stamp = messages.nanoseconds(message.header.stamp)
        if isinstance(message, JointState):
            self._learner.add_thrusts(stamp, message.effort)
        else:
            self._learner.add_wrench(stamp, messages.wrench_of(message.wrench))
        if not self.settings.lockstep:
            self._fit()

    def _on_round(self, stamp: int, complete: dict[str, Any]) -> None:
        self._on_odom(complete.pop("odom"))
        self._on_reference(complete.pop("reference"))
        self._on_command(*complete.values())
        interval = round(self.settings.update_period * SECOND)
        # A stamp long before the next fit comes from a simulator that started again.
        if not 0 < self._adaptation.next_fit - stamp <= 10 * SECOND:
            self._fit(next_fit=stamp + interval)

    def _fit(self, next_fit: int = 0) -> None:
        learner, last_inertia = self._learner, self._adaptation.last_inertia
        vehicle, identifier = learner.update(), learner.identifier
        estimate, outcome = identifier.estimate, identifier.exploration_outcome
        if vehicle:
            notes = {**estimate.as_dict(), "exploration_outcome": outcome}
            self._publish(vehicle, notes, learner.stamp)
            self._unsaved = vehicle, notes
            self._numbers.note_published(estimate)
            last_inertia = learner.stamp if next_fit else 0
        if estimate is not self._shown:
            self._shown = estimate
            self._numbers.publish(estimate, estimate.rows(), learner.stamp)
        self._numbers.note_exploration(learner.excitation_needed, outcome, estimate)
        adaptation = Adaptation(learner.excitation_needed, next_fit, last_inertia)
        if adaptation != self._adaptation:
            self._adaptation = adaptation
            self._requests.publish(adaptation.to_message())
        if monotonic() >= self._saved_at + _SAVE_PERIOD:
            self._save()

    def _publish(self, vehicle: Vehicle, notes: dict[str, Any], stamp: int) -> None:
        self._model.publish(String(data=json.dumps({**notes, **vehicle.as_dict(), "stamp": stamp})))
        message = InertiaStamped(inertia=messages.inertia_message(vehicle))
        # The numbers are in FLU axes, so they must not go under the name of an FRD frame.
        frame = f"{self._frame}_flu" if self.settings.axes == "ned" and self._frame else self._frame
        message.header.stamp, message.header.frame_id = messages.time_message(stamp), frame
        self._inertia.publish(message)

    def on_idle(self) -> None:
        if not self.settings.lockstep:
            self._fit()

    def finish(self) -> None:
        self._save()

    def _save(self) -> None:
        if self._file and self._unsaved:
            self._saved_at = monotonic()
            try:
                estimate_file.save(self._file, *self._unsaved)
                self._unsaved = None
            except LogError as error:
                self.faults.report("estimate_file", str(error))

    def apply(self, settings: IdentifierNodeSettings) -> None:
        self._learner.configure(_for_learning(settings))

    def outputs(self) -> dict[str, Any]:
        estimate = self._learner.identifier.estimate
        values = body_fields(estimate.body)
        values |= {
            f"{name}_stddev": each.tolist() for name, each in by_name(estimate.stddev).items()
        }
        values["mass_stddev"] = values["mass_stddev"][0]
        return {f"estimate.{name}": value for name, value in values.items()}

    def status(self) -> tuple[str, dict[str, Any]]:
        identifier = self._learner.identifier
        estimate = identifier.estimate
        values = {
            "method": self.settings.method,
            **body_fields(estimate.body),
            "stddev": estimate.stddev.tolist(),
            "uncertainty": estimate.uncertainty.tolist(),
            "unidentified": estimate.unidentified,
            "delay": estimate.delay,
            "lag": estimate.vehicle.lag,
            "twist_lag": estimate.vehicle.twist_lag,
            "thruster_gains": estimate.vehicle.gains.tolist(),
            "at_prior": estimate.at_prior,
            "explained": estimate.explained.tolist(),
            "disturbance": estimate.disturbance.tolist(),
            "samples": estimate.samples,
            "outlier_share": estimate.outlier_share,
            "changes": identifier.changes,
            "excitation_needed": self._learner.excitation_needed,
            "exploration_outcome": identifier.exploration_outcome,
            "withheld": identifier.withheld,
        }
        if not self.settings.learning:
            return "not learning", values
        return f"withheld: {identifier.withheld}" if identifier.withheld else "publishing", values
