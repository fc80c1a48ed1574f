"""The prediction, kept close to the states that are trusted."""

from math import dist, expm1, hypot, inf

import numpy as np

from ..arrays import Array, Vector
from ..geometry import Pose, State, se3, so3
from ..model import Vehicle
from .contact import Contact
from .prediction import Forecast, Predictor, sizes, turned
from .stream import Stream
from .tolerance import POSE_TIME, TWIST_TIME, Tolerance

# A new attitude is refuted if gravity would then leave this much more of itself unexplained.
_TILT_EVIDENCE = 0.1


class Filter:
    """Its twist follows the trusted twists closely, and its pose the trusted poses loosely.

    So the twist's innovation tests the twists against the model, and the pose's innovation tests
    the poses against the twists.
    """

    def __init__(self, model: Vehicle, tolerance: Tolerance, stream: Stream) -> None:
        self._tolerance, self._stream = tolerance, stream
        self.predictor, self.contact = Predictor(model), Contact()
        #: When it began, and when it last had a twist.
        self.started_at, self.twist_at = inf, -inf
        #: The size of the last trusted pose's innovation.
        self.gaps = np.zeros(2)
        self._calm_at = -inf
        self._behind = np.zeros(6)
        # The last step of the pose that was believed at once, and when.
        self._step, self._stepped_at = np.zeros(6), -inf

    def start(self, time: float, state: State) -> None:
        """Begin at `state`."""
        self.predictor.start(time, state)
        self.started_at = self.twist_at = self._calm_at = time

    def set_model(self, model: Vehicle) -> None:
        """Predict with this model from now on."""
        self.contact.rebase(self.predictor.set_model(model)[3:])
        self._tolerance.trust_model(bool(model.stddev))

    def follow(
        self, forecast: Forecast, pose: Pose | None, twist: Array | None, snap: bool = False
    ) -> None:
        """Advance, and draw towards the pose and the twist that are trusted."""
        tolerance, before, time = self._tolerance, self.predictor.now, forecast.time
        elapsed, new_pose = time - before.time, forecast.pose
        correction = move = behind = np.zeros(6)
        if twist is not None:
            innovation = twist - forecast.twist
            correction = -expm1(-elapsed / TWIST_TIME) * innovation
            # The pose moves with the twists themselves, so that no error of the model reaches it.
            move, behind = 0.5 * elapsed * (self._behind + innovation), innovation - correction
            self.twist_at = time
        if pose is not None and snap:
            new_pose, self.gaps, self._calm_at = pose, np.zeros(2), time
        elif twist is not None or pose is not None:
            if pose is not None:
                move = move + self._pull(new_pose, pose, move, time, elapsed)
            position, quaternion = se3.compose(new_pose, se3.exp(move.tolist()))
            new_pose = Pose(position, so3.normalized(quaternion))
        now = Forecast(time, new_pose, forecast.twist + correction, *forecast[3:])
        self._behind = behind
        if twist is None:
            self.contact.interrupt()
        tolerance.note(now.twist - before.twist, correction, elapsed)
        if pose is not None and snap:
            tolerance.swing = np.zeros(6)  # A lagging twist parts from the poses only from here on.
        self._feel(now, elapsed, correction, now.twist + behind)
        self.predictor.advance(now, None if twist is None else correction)

    def _pull(self, own: Pose, pose: Pose, move: Array, time: float, elapsed: float) -> Array:
        tolerance, (way, turn) = self._tolerance, se3.between(own, pose)
        innovation = np.array(so3.log(turn) + way) - move
        self.gaps = sizes(innovation)
        tolerance.pose_noise.add(self.gaps, elapsed)
        if (self.gaps < 0.33 * tolerance.floor[0] + 1.5 * tolerance.pose_noise.level).all():
            self._calm_at = time
        return -expm1(-elapsed / min(POSE_TIME, time - self.started_at)) * innovation

    def kick(self, forecast: Forecast, change: Array) -> None:
        """The twist has changed at once, and `forecast` has the new one."""
        self._behind = np.zeros(6)
        self._tolerance.note(change, change, 0.0)
        self.contact.interrupt()
        self._feel(forecast, 0.0, change, forecast.twist)

    def leap(self, new_from_old: Pose) -> None:
        """The world frame has jumped."""
        self.predictor.bias = turned(new_from_old.quaternion_xyzw, self.predictor.bias)
        self.contact, self._stepped_at = Contact(), -inf

    def blames_twist(self, forecast: Forecast, pose: Pose, halves: Array) -> bool:
        """Poses and twists have crept apart. It is the poses' fault only if they did so fast, and
        the twists have followed the model meanwhile: a slow drift cannot be told from motion.
        """
        tolerance = self._tolerance
        innovation = np.reshape(se3.log(se3.between(forecast.pose, pose)), (2, 3))
        gaps = sizes(innovation.ravel())
        rate = 0.67 * gaps / (forecast.time - self._calm_at)
        unforeseen = -(tolerance.surprise.reshape(2, 3) * innovation).sum(axis=1) / (gaps + 1e-12)
        drifts = (rate > 1.5 * tolerance.floor[1]) & (unforeseen < 0.3 * rate)
        return not (halves & (self._stream.derived | drifts)).any()

    def note_step(self, forecast: Forecast, pose: Pose) -> None:
        """`pose` is believed only because the tolerance has grown."""
        self._step, self._stepped_at = _step(forecast.pose, pose), forecast.time

    def takes_back(self, forecast: Forecast, pose: Pose, halves: Array, within: float) -> bool:
        """Whether a jump of these halves undoes a step that was believed `within` seconds ago."""
        jump = _step(forecast.pose, pose)
        undoes = sizes(jump + self._step) < 0.5 * sizes(jump)
        return forecast.time < self._stepped_at + within and bool(undoes[halves].all())

    def would_fall(self, forecast: Forecast, pose: Pose) -> bool:
        """Whether the vehicle would have to fall if it had the attitude of `pose`."""
        predictor, old = self.predictor, forecast.pose.quaternion_xyzw
        if predictor.now.acting is None or not predictor.model.gravity:
            return False
        bias = turned(so3.conjugate(old), predictor.bias)
        other = bias + predictor.modelled(old) - predictor.modelled(pose.quaternion_xyzw)
        return bool(sizes(other)[1] > sizes(bias)[1] + _TILT_EVIDENCE * predictor.model.gravity)

    def _feel(self, now: Forecast, elapsed: float, correction: Array, twist: Array) -> None:
        if now.acting is None:
            self.contact = Contact()
            return
        attitude = now.pose.quaternion_xyzw
        missed = turned(attitude, correction) + elapsed * self.predictor.bias
        twist, model = turned(attitude, twist), self.predictor.model
        self.contact.add(elapsed, twist.tolist(), missed.tolist(), self._stream.noises, model)


def apart(first: Pose, second: Pose) -> Array:
    """The angle and the distance between two poses."""
    move, turn = se3.between(first, second)
    return np.array([hypot(*so3.log(turn)), hypot(*move)])


def _step(before: Pose, after: Pose) -> Array:
    """The turn in the body frame, and the move in the world frame."""
    turn = so3.log(se3.between(before, after)[1])
    return np.array([*turn, *np.subtract(after.position, before.position)])


def is_within(state: State, forecast: Forecast, bounds: list[float]) -> bool:
    """Whether attitude, position, angular and linear twist are each within their bound."""
    ((position, quaternion), twist), wanted = state, forecast.twist.tolist()
    turn, move, spin, speed = bounds
    return (
        dist(position, forecast.pose.position) <= move
        and _angle(quaternion, forecast.pose.quaternion_xyzw) <= turn
        and dist(twist[:3], wanted[:3]) <= spin
        and dist(twist[3:], wanted[3:]) <= speed
    )


def _angle(first: Vector, second: Vector) -> float:
    """Nearly the angle between two attitudes: twice the chord between their quaternions."""
    x, y, z, w = second
    return 2.0 * min(dist(first, second), dist(first, (-x, -y, -z, -w)))
