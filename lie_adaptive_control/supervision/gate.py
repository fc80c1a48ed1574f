"""The gate: each state is held against the prediction, and trusted only if it can be true.

A state within the tolerance is trusted. Any other is replaced by the prediction, until the states
that follow show which of three things has happened:

- Poses and twists agree on another motion. That is a shove, and it is believed at once.
- The poses follow the model and the twists do not. The twist then comes from the poses.
- The motion is as predicted, but somewhere else. That is a jump, which counts once it has lasted.
"""

from math import dist, expm1, hypot, inf

import numpy as np

from ..arrays import Array, Vector
from ..geometry import Pose, State, se3, so3
from ..model import Vehicle
from .contact import Contact
from .doubt import Doubt, Evidence
from .faults import Faults
from .intake import Reading
from .prediction import Forecast, Predictor, sizes, turned
from .settings import OdometrySettings
from .stream import Stream
from .tolerance import POSE_TIME, TWIST_TIME, Tolerance

#: A jump of `max_position_jump` or `max_rotation_jump` counts after this time, a smaller one
#: sooner, but none before the second, s.
LASTING, _BRIEF = 2.5, 0.15
# A doubt of up to this length is an outlier, which disturbs nothing, s.
_OUTLIER = 0.05
# After a gap of this many seconds and periods, no single state is believed.
_GAP, _GAP_PERIODS = 0.2, 3.5
# A new attitude is refuted if gravity would then leave this much more of itself unexplained.
_TILT_EVIDENCE = 0.1


class Gate:
    """Takes readings and the commands sent, and gives the state to go by."""

    def __init__(self, settings: OdometrySettings, model: Vehicle, faults: Faults) -> None:
        self._faults = faults
        self.predictor, self._tolerance = Predictor(model), Tolerance(settings)
        self.stream = Stream(self._tolerance)
        self.contact = Contact()
        self.doubt: Doubt | None = None
        #: Whether the last state was trusted, and whether at least its twist was of use.
        self.is_trusted = self.is_usable = False
        #: Whether it was trusted though it does not follow smoothly from the last trusted one.
        self.is_break = False
        #: If it ended a jump: `new_world_from_old_world`, and how long the motion went unseen.
        self.jump: Pose | None = None
        self.unseen = 0.0
        #: Whether it overturned the very first state.
        self.was_unfounded = False
        #: Whether it showed that poses and twists had been creeping apart while still trusted.
        self.has_crept = False
        #: The time of the first and of the last trusted state.
        self.started_at, self.trusted_at = inf, -inf
        self.shoves = 0
        self._twist_at = self._calm_at = -inf
        self._gaps = np.zeros(2)
        self._trusted_twist: Vector = se3.AT_REST
        self._expected: tuple[Forecast, list[float]] | None = None
        self._pending: tuple[Reading, State, Forecast] | None = None
        self.configure(settings)
        self.set_model(model)

    def configure(self, settings: OdometrySettings) -> None:
        """Take new settings."""
        self.settle()
        self._tolerance.configure(settings)
        self.stream.configure(settings)
        self._expected = None

    def set_model(self, model: Vehicle) -> None:
        """Predict with this model from now on."""
        self.settle()
        self.contact.rebase(self.predictor.set_model(model)[3:])
        self._tolerance.trust_model(bool(model.stddev))

    def command(self, time: float, thrusts: Vector | None) -> None:
        """Add the thrusts, or the wrench, from `time` on. None: someone else is in command."""
        self.predictor.command(time, thrusts)
        self._expected = None

    @property
    def state(self) -> State:
        """The best knowledge of the state at the last reading."""
        self.settle()
        return State(self.predictor.now.pose, tuple(self.predictor.now.twist.tolist()))

    @property
    def is_blind(self) -> bool:
        """Whether the prediction has stood in for more than an outlier or two."""
        return not self.is_trusted and self.predictor.now.time - self.trusted_at > _OUTLIER

    @property
    def is_pressing(self) -> bool:
        """Whether the vehicle is pushing against a surface."""
        return self.contact.normal is not None and self.contact.is_pressing

    @property
    def warnings(self) -> dict[str, str]:
        """The faults that last, by name."""
        found = {}
        if self.stream.is_mending:
            found["twist"] = "the twist in odom disagrees with its poses, and is taken from them"
        if self.contact.is_certain:
            found["contact"] = "the vehicle rests on or against something: nothing is learnt"
        return found

    def judge(self, reading: Reading) -> State:
        """The state as read if it is trusted, or else the prediction."""
        self.settle()
        stream, time = self.stream, reading.time
        self.jump = None
        self.is_break = self.was_unfounded = self.has_crept = False
        if stream.last is None:
            stream.add(reading)
            self.predictor.start(time, reading.state)
            self.started_at = self.trusted_at = self._twist_at = self._calm_at = time
            self.is_trusted = self.is_usable = True
            self._trusted_twist = reading.state.twist
            return reading.state
        if self._expected and self.is_trusted and stream.is_ordinary(reading):
            # The urgent path: nearly every state ends here, against a forecast made beforehand.
            forecast, (turn, move, spin, speed) = self._expected
            (position, quaternion), twist = state = stream.state_of(reading)
            wanted = forecast.twist.tolist()
            if (
                abs(time - forecast.time) < 0.3 * stream.period
                and dist(position, forecast.pose.position) <= move
                and _angle(quaternion, forecast.pose.quaternion_xyzw) <= turn
                and dist(twist[:3], wanted[:3]) <= spin
                and dist(twist[3:], wanted[3:]) <= speed
            ):
                self._pending, self.trusted_at = (reading, state, forecast), time
                return state
        return self._examine(reading)

    def settle(self) -> None:
        """Do what the urgent path has put off."""
        if self._pending:
            (reading, state, forecast), self._pending = self._pending, None
            if abs(forecast.time - reading.time) > 1e-6:
                forecast = self.predictor.forecast(reading.time)
            self.stream.add(reading)
            self._follow(Forecast(reading.time, *forecast[1:]), state.pose, np.array(state.twist))

    def prepare(self) -> None:
        """Forecast the next state. Call it once the command is added."""
        self.settle()
        period = self.stream.period
        if self._expected is None and self.is_trusted and period:
            forecast = self.predictor.forecast(self.predictor.now.time + period)
            bounds = self._tolerance.at(forecast, period, period, self.stream.derived)
            self._expected = forecast, bounds.ravel().tolist()

    def _examine(self, reading: Reading) -> State:
        stream, tolerance, time = self.stream, self._tolerance, reading.time
        elapsed, forecast = time - self.predictor.now.time, self.predictor.forecast(time)
        pose, twist = state = stream.state_of(reading)
        bounds = tolerance.at(forecast, elapsed, stream.period, stream.derived)
        is_timed = stream.is_timed(reading)
        if not is_timed:
            bounds += (tolerance.jump, tolerance.jump + 0.1 * forecast.effort)
        is_frozen = stream.is_frozen(reading, self._trusted_twist)
        stream.add(reading, is_frozen)
        gaps = np.array([_apart(forecast.pose, pose), sizes(twist - forecast.twist)])
        near = gaps <= bounds
        is_fresh = time - self._twist_at <= max(_GAP, _GAP_PERIODS * stream.period)

        if is_fresh and not is_frozen and near.all():
            if self.doubt:
                self._name(self.doubt, self.doubt.worst > np.maximum(2.0 * gaps, tolerance.floor))
            self._follow(forecast, pose, np.array(twist), snap=not is_timed)
            self._trust()
            return State(pose, self.state.twist) if stream.is_mending else state
        if self.is_trusted and is_fresh and not is_frozen and near[1].all():
            halves = ~near[0]
            self.has_crept = bool((gaps[0] - self._gaps < 0.5 * bounds[0]).all())
            if self.has_crept and self._blames_twist(forecast, pose, halves):
                stream.derive(halves)
                self._follow(forecast, pose, None, snap=True)
                self._trust()
                self.is_break = True
                return State(pose, self.state.twist)

        doubt = self.doubt = self.doubt or Doubt(time)
        doubt.worst = np.maximum(doubt.worst, gaps * ~near)
        doubt.twist_is_sound &= is_fresh and near[1].all() and not stream.twist_is_stuck
        travels = stream.travels()
        if travels is None or self.is_trusted or elapsed > _GAP_PERIODS * stream.period:
            doubt.clear()
            if is_frozen or stream.has_leapt or elapsed > _GAP:
                doubt.steady_since = time
        else:
            doubt.add(elapsed, np.array([*travels[:2], forecast.travel, travels[2]]))
        self.is_trusted = False
        if is_frozen:
            if time - self.trusted_at > 0.5 * _BRIEF or not near[0].all():
                message = "odom is frozen: its pose repeats under fresh stamps, and is not used"
                self._faults.report("frozen", message)
        elif evidence := doubt.evidence(
            tolerance.of_poses(stream.period) + 0.1 * tolerance.floor[0]
        ):
            forecast = self._weigh(doubt, evidence, forecast, state, near, bounds)
            if self.is_trusted:
                return State(pose, self.state.twist) if stream.is_mending else state
        if not is_frozen and time - self.trusted_at > 2.0 * _BRIEF and not doubt.reported:
            self._name(doubt, (doubt.worst > 0.0) & ~near)
        sound = doubt.twist_is_sound
        doubt.unseen += 0.0 if sound else elapsed
        tolerance.coast(forecast, elapsed, sound)
        self._follow(forecast, None, np.array(stream.twist) if sound else None)
        self.is_usable = sound and not is_frozen and time - self.trusted_at < LASTING + POSE_TIME
        return self.state

    def _blames_twist(self, forecast: Forecast, pose: Pose, halves: Array) -> bool:
        """Poses and twists have crept apart. It is the poses' fault only if they did so fast, and
        the twists have followed the model meanwhile: a slow drift cannot be told from motion.
        """
        tolerance = self._tolerance
        apart = np.reshape(se3.log(se3.between(forecast.pose, pose)), (2, 3))
        gaps = sizes(apart.ravel())
        rate = 0.67 * gaps / (forecast.time - self._calm_at)
        unforeseen = -(tolerance.surprise.reshape(2, 3) * apart).sum(axis=1) / (gaps + 1e-12)
        drifts = (rate > 1.5 * tolerance.floor[1]) & (unforeseen < 0.3 * rate)
        return bool((halves & (self.stream.derived | drifts)).sum() == 0)

    def _weigh(
        self,
        doubt: Doubt,
        evidence: Evidence,
        forecast: Forecast,
        state: State,
        near: Array,
        bounds: Array,
    ) -> Forecast:
        """Settle the twist if the evidence allows, and then the pose. Returns the forecast then."""
        stream, tolerance, time = self.stream, self._tolerance, forecast.time
        lasted, history = time - doubt.steady_since, self.trusted_at - self.started_at
        wrong = evidence.for_model & ~near[1]
        if evidence.span >= _BRIEF and (
            lasted >= LASTING or history < POSE_TIME or (near[0, 0] and not doubt.twist_is_sound)
        ):
            wrong = evidence.against_twists
        agreed = (near[1] & ~evidence.against_twists) | evidence.for_twists
        if not (agreed | wrong).all():
            return forecast
        stream.derive(wrong, evidence.rate)
        if wrong.any() or not doubt.twist_is_sound:
            twist = np.array(stream.twist)
            kick = twist - forecast.twist
            if (~near[1] & ~wrong).any():
                self.shoves += 1
            # The twist may have changed at any moment since the last sound one.
            unseen = 1.5 * sizes(kick) * (time - self._twist_at)
            bounds[0] += unseen
            tolerance.pose_spread = tolerance.pose_spread + unseen
            pose = se3.compose(forecast.pose, se3.exp(evidence.missed.tolist()))
            forecast = forecast._replace(pose=pose, twist=twist)
            tolerance.note(kick, kick, 0.0)
            self._feel(forecast, 0.0, kick)
            doubt.twist_is_sound = True
            doubt.worst[1] *= near[1]
            doubt.clear()

        gaps = _apart(forecast.pose, state.pose)
        if (jumped := gaps > bounds[0]).any():
            doubt.worst[0] = gaps
            self._name(doubt, np.array([jumped, doubt.worst[1] > 0.0]))
            needed = LASTING * min((gaps / tolerance.jump).max(), 1.0) * (history > _BRIEF)
            if lasted < max(needed, _BRIEF) or self._is_refuted(forecast, state.pose):
                return forecast
            quaternion = (forecast if jumped[0] else state).pose.quaternion_xyzw
            before = se3.inverse(Pose(forecast.pose.position, quaternion))
            position, quaternion = se3.compose(state.pose, before)
            self.jump, self.unseen = Pose(position, so3.normalized(quaternion)), doubt.unseen
            self.predictor.bias = turned(self.jump.quaternion_xyzw, self.predictor.bias)
            self.contact = Contact()
        else:
            back = np.array([gaps, sizes(np.subtract(state.twist, forecast.twist))])
            self._name(doubt, doubt.worst > np.maximum(2.0 * back, bounds))
        self._follow(forecast, state.pose, np.array(stream.twist), snap=True)
        self._trust()
        self.is_break, self.was_unfounded = True, not history
        return forecast

    def _is_refuted(self, forecast: Forecast, pose: Pose) -> bool:
        """Whether the vehicle would have to fall if it had this attitude."""
        predictor, old = self.predictor, forecast.pose.quaternion_xyzw
        if predictor.now.acting is None or not predictor.model.gravity:
            return False
        bias = turned(so3.conjugate(old), predictor.bias)
        other = bias + predictor.modelled(old) - predictor.modelled(pose.quaternion_xyzw)
        if sizes(other)[1] <= sizes(bias)[1] + _TILT_EVIDENCE * predictor.model.gravity:
            return False
        message = "odom's attitude is not used: the vehicle would fall if it were true"
        self._faults.report("attitude", message)
        return True

    def _name(self, doubt: Doubt, wrong: Array) -> None:
        """Report the pose and the twist as `wrong` marks them, each once in a doubt."""
        (turn, move), (spin, speed) = doubt.worst.tolist()
        messages = {
            "pose_jump": f"the pose in odom jumped by {move:.3g} m and {turn:.3g} rad",
            "twist_spike": f"the twist in odom was off by {speed:.3g} m/s and {spin:.3g} rad/s,"
            " which neither the commands nor the poses bear out",
        }
        for (name, message), halves in zip(messages.items(), wrong):
            if halves.any() and name not in doubt.reported:
                doubt.reported.add(name)
                self._faults.report(name, message)

    def _trust(self) -> None:
        self.is_break = self.predictor.now.time - self.trusted_at > _GAP
        self.doubt, self.trusted_at = None, self.predictor.now.time
        self.is_trusted = self.is_usable = True
        self._tolerance.pose_spread = self._tolerance.twist_spread = np.zeros(2)

    def _follow(
        self, forecast: Forecast, pose: Pose | None, twist: Array | None, snap: bool = False
    ) -> None:
        """Advance the prediction, and draw it towards the pose and the twist that are trusted."""
        tolerance, before, time = self._tolerance, self.predictor.now, forecast.time
        elapsed, correction = time - before.time, np.zeros(6)
        new_pose = forecast.pose
        if twist is not None:
            correction = -expm1(-elapsed / TWIST_TIME) * (twist - forecast.twist)
            self._twist_at, self._trusted_twist = time, self.stream.twist
        if pose is not None and snap:
            new_pose, self._gaps, self._calm_at = pose, np.zeros(2), time
        elif pose is not None:
            move, turn = se3.between(new_pose, pose)
            apart = np.array(so3.log(turn) + move)
            self._gaps = sizes(apart)
            tolerance.pose_noise.add(self._gaps, elapsed)
            if (self._gaps < 0.33 * tolerance.floor[0] + 1.5 * tolerance.pose_noise.level).all():
                self._calm_at = time
            share = -expm1(-elapsed / min(POSE_TIME, time - self.started_at))
            position, quaternion = se3.compose(new_pose, se3.exp((share * apart).tolist()))
            new_pose = Pose(position, so3.normalized(quaternion))
        now = Forecast(time, new_pose, forecast.twist + correction, *forecast[3:])
        tolerance.note(now.twist - before.twist, correction, elapsed)
        self._feel(now, elapsed, correction)
        self.predictor.advance(now, None if twist is None else correction)
        self._expected = None

    def _feel(self, now: Forecast, elapsed: float, correction: Array) -> None:
        if now.acting is None:
            self.contact = Contact()
            return
        attitude, bias = now.pose.quaternion_xyzw, self.predictor.bias[3:].tolist()
        velocity = so3.rotate(attitude, now.twist[3:].tolist())
        missed = so3.rotate(attitude, correction[3:].tolist())
        self.contact.add(
            elapsed,
            velocity,
            [part + elapsed * steady for part, steady in zip(missed, bias)],
            self.stream.speed_noise,
            self.predictor.model.gravity,
        )


def _angle(first: Vector, second: Vector) -> float:
    """Nearly the angle between two attitudes: twice the chord between their quaternions."""
    x, y, z, w = second
    return 2.0 * min(dist(first, second), dist(first, (-x, -y, -z, -w)))


def _apart(first: Pose, second: Pose) -> Array:
    move, turn = se3.between(first, second)
    return np.array([hypot(*so3.log(turn)), hypot(*move)])
