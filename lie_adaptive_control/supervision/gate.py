"""The gate: each state is held against the prediction, and trusted only if it can be true.

A state within the tolerance is trusted. Any other is replaced by the prediction, until the states
that follow show which of three things has happened:

- Poses and twists agree on another motion. That is a shove, and it is believed at once.
- The poses follow the model and the twists do not. The twist then comes from the poses.
- The motion is as predicted, but somewhere else. That is a jump, which counts once it has lasted.
"""

from math import inf

import numpy as np

from ..arrays import Array, Vector
from ..geometry import Pose, State, se3, so3
from ..model import Vehicle
from .contact import Contact
from .doubt import Doubt, Evidence
from .faults import Faults
from .filter import Filter, apart, is_within
from .intake import Reading
from .prediction import Forecast, sizes
from .settings import OdometrySettings
from .stream import Stream
from .tolerance import GAP, POSE_TIME, Tolerance

#: A jump of `max_position_jump` or `max_rotation_jump` counts after this time, a smaller one
#: sooner, but none before the second, s.
LASTING, _BRIEF = 2.5, 0.15
# A doubt of up to this length is an outlier, which disturbs nothing, s.
_OUTLIER = 0.05
# After a gap of `GAP` and of this many periods, no single state is believed.
_GAP_PERIODS = 3.5
# The prediction moves on no more often than this, s. States in between are only checked.
_SPACING = 0.0075


class Gate:
    """Takes readings and the commands sent, and gives the state to go by."""

    def __init__(self, settings: OdometrySettings, model: Vehicle, faults: Faults) -> None:
        self._faults = faults
        self._tolerance = Tolerance(settings)
        self.stream = Stream(self._tolerance)
        self._filter = Filter(model, self._tolerance, self.stream)
        self.predictor = self._filter.predictor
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
        #: The time of the last trusted state.
        self.trusted_at = -inf
        self.shoves, self._shoved_at = 0, -inf
        self._has_skipped = False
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
        self._filter.set_model(model)

    def command(self, time: float, thrusts: Vector | None) -> None:
        """Add the thrusts, or the wrench, from `time` on. None: someone else is in command."""
        self.predictor.command(time, thrusts)
        if thrusts is None:
            self._expected = None

    @property
    def contact(self) -> Contact:
        """What the vehicle touches."""
        return self._filter.contact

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
    def is_torn(self) -> bool:
        """Whether the readings so far and those to come are not one smooth motion."""
        was_shoved = self._shoved_at == self.predictor.now.time
        return bool(self.jump or self.stream.is_stalled or was_shoved)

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
            self._filter.start(time, reading.state)
            self.trusted_at, self.is_trusted, self.is_usable = time, True, True
            return reading.state
        # The urgent paths: nearly every state ends here, against a forecast made beforehand.
        expected = self._expected if self.is_trusted else None
        if time - self.predictor.now.time < _SPACING and stream.is_timed(reading):
            if not self.is_trusted:
                return self.state
            state = self._flown(reading)
            if expected and is_within(state, *expected):
                self.trusted_at, self._has_skipped = time, True
                return state
        elif expected and stream.is_ordinary(reading):
            state = stream.state_of(reading)
            if abs(time - expected[0].time) < 0.3 * stream.period and is_within(state, *expected):
                self._pending, self.trusted_at = (reading, state, expected[0]), time
                return state
        return self._examine(reading)

    def settle(self) -> None:
        """Do what the urgent path has put off."""
        if self._pending:
            (reading, state, forecast), self._pending = self._pending, None
            if self._has_skipped or abs(forecast.time - reading.time) > 1e-6:
                forecast = self.predictor.forecast(reading.time)
            self.stream.add(reading)
            self._follow(Forecast(reading.time, *forecast[1:]), state.pose, np.array(state.twist))

    def prepare(self) -> None:
        """Forecast the next state. Call it once the command is added."""
        self.settle()
        period = max(self.stream.period, _SPACING)
        if self._expected is None and self.is_trusted and self.stream.period:
            forecast = self.predictor.forecast(self.predictor.now.time + period)
            bounds = self._tolerance.at(forecast, period, period, self.stream.derived)
            self._expected = forecast, bounds.ravel().tolist()

    def _flown(self, reading: Reading) -> State:
        """A trusted reading. A twist that was taken from noisy poses is smoothed by the model."""
        stream, tolerance = self.stream, self._tolerance
        if not stream.is_mending:
            return stream.with_twist(reading, stream.twist)
        noisy = (tolerance.rate_noise.level > tolerance.floor[1]).repeat(3)
        return stream.with_twist(reading, np.where(noisy, self.predictor.now.twist, stream.twist))

    def _examine(self, reading: Reading) -> State:
        stream, tolerance, time = self.stream, self._tolerance, reading.time
        elapsed, forecast = time - self.predictor.now.time, self.predictor.forecast(time)
        pose = reading.state.pose
        is_timed, is_next = stream.is_timed(reading), False
        if not is_timed and stream.period and not 0.5 < elapsed / stream.period < 2.0:
            # A simulator need not keep pace with real time: this may simply be the next state.
            other = self.predictor.forecast(self.predictor.now.time + stream.period)
            if is_next := apart(other.pose, pose).sum() <= apart(forecast.pose, pose).sum():
                forecast, elapsed = other._replace(time=time), stream.period
        bounds = tolerance.at(forecast, elapsed, stream.period, stream.derived)
        if not is_timed:
            bounds += (tolerance.jump, tolerance.jump + 0.1 * forecast.effort)
        is_frozen = stream.is_frozen(reading, self.predictor.now, forecast)
        stream.add(reading, is_frozen)
        state = State(pose, twist := stream.twist)
        gaps = np.array([apart(forecast.pose, pose), sizes(twist - forecast.twist)])
        near = gaps <= bounds
        unchecked = self.predictor.now.time + elapsed - self._filter.twist_at
        is_fresh = unchecked <= max(GAP, _GAP_PERIODS * stream.period)

        if is_fresh and not is_frozen and near.all():
            if self.doubt:
                self._name(self.doubt, self.doubt.worst > np.maximum(2.0 * gaps, tolerance.floor))
            if is_next:
                forecast = forecast._replace(twist=np.array(twist))
            # The tolerance shrinks once a doubt has ended, so the prediction has to catch up now.
            is_step = bool(self.doubt) and bool((gaps[0] > tolerance.floor[0]).any())
            if is_step:
                self._filter.note_step(forecast, pose)
            self._follow(forecast, pose, np.array(twist), snap=is_step or not is_timed)
            self._trust()
            self.is_break |= is_step
            return self._flown(reading)
        if self.is_trusted and is_fresh and not is_frozen and near[1].all():
            halves = ~near[0]
            self.has_crept = bool((gaps[0] - self._filter.gaps < 0.5 * bounds[0]).all())
            if self.has_crept and self._filter.blames_twist(forecast, pose, halves):
                stream.derive(halves)
                self._follow(forecast, pose, None, snap=True)
                self._trust()
                self.is_break = True
                return self._flown(reading)

        doubt = self.doubt = self.doubt or Doubt(time)
        doubt.worst = np.maximum(doubt.worst, gaps * ~near)
        doubt.twist_is_sound &= is_fresh and near[1].all() and not stream.twist_is_stuck
        # A linear twist from the poses is in the axes of their attitude, and no better than that.
        doubt.twist_is_sound &= not stream.derived[1] or gaps[0, 0] < tolerance.jump[0]
        travels = stream.travels()
        if travels is None or self.is_trusted or elapsed > _GAP_PERIODS * stream.period:
            doubt.clear()
            if is_frozen or stream.has_leapt or elapsed > GAP:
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
                return self._flown(reading)
        if not is_frozen and time - self.trusted_at > 2.0 * _BRIEF and not doubt.reported:
            self._name(doubt, (doubt.worst > 0.0) & ~near)
        sound = doubt.twist_is_sound
        doubt.unseen += 0.0 if sound else elapsed
        tolerance.coast(forecast, elapsed, sound)
        self._follow(forecast, None, np.array(stream.twist) if sound else None)
        self.is_usable = sound and not is_frozen and time - self.trusted_at < LASTING + POSE_TIME
        return self.state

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
        lasted, history = time - doubt.steady_since, self.trusted_at - self._filter.started_at
        wrong = evidence.for_model & ~near[1]
        # Poses that run smoothly beat a twist that has failed, unless their axes have been turned.
        spun = sizes(np.subtract(state.twist, forecast.twist))[0] * (time - self._filter.twist_at)
        angle = apart(forecast.pose, state.pose)[0]
        is_upright = near[0, 0] or angle < tolerance.jump[0] + 1.5 * spun
        is_settled = lasted >= LASTING or history < POSE_TIME
        if (stream.derived[1] or wrong[1]) and not (is_upright or is_settled):
            return forecast
        if evidence.span >= _BRIEF and (is_settled or (is_upright and not doubt.twist_is_sound)):
            wrong = evidence.against_twists
        agreed = (near[1] & ~evidence.against_twists) | evidence.for_twists
        if not (agreed | wrong).all():
            return forecast
        stream.derive(wrong, evidence.rate)
        if wrong.any() or not doubt.twist_is_sound:
            twist = np.array(stream.twist)
            kick = twist - forecast.twist
            if (~near[1] & ~wrong).any():
                self.shoves, self._shoved_at = self.shoves + 1, time
            # The twist may have changed at any moment since the last sound one.
            unseen = 1.5 * sizes(kick) * (time - self._filter.twist_at)
            bounds[0] += unseen
            tolerance.pose_spread = tolerance.pose_spread + unseen
            pose = se3.compose(forecast.pose, se3.exp(evidence.missed.tolist()))
            forecast = forecast._replace(pose=pose, twist=twist)
            self._filter.kick(forecast, kick)
            doubt.twist_is_sound = True
            doubt.worst[1] *= near[1]
            doubt.clear()

        gaps = apart(forecast.pose, state.pose)
        if (jumped := gaps > bounds[0]).any():
            doubt.worst[0] = gaps
            self._name(doubt, np.array([jumped, doubt.worst[1] > 0.0]))
            needed = LASTING * min((gaps / tolerance.jump).max(), 1.0) * (history > _BRIEF)
            if lasted < _BRIEF:
                return forecast
            # After an outage the tolerance is wide, and may have let a false pose in.
            is_back = self._filter.takes_back(forecast, state.pose, jumped, LASTING)
            if not is_back and (lasted < needed or self._is_refuted(forecast, state.pose)):
                return forecast
            quaternion = (forecast if jumped[0] else state).pose.quaternion_xyzw
            before = se3.inverse(Pose(forecast.pose.position, quaternion))
            position, quaternion = se3.compose(state.pose, before)
            self.jump, self.unseen = Pose(position, so3.normalized(quaternion)), doubt.unseen
            self._filter.leap(self.jump)
        else:
            back = np.array([gaps, sizes(np.subtract(state.twist, forecast.twist))])
            self._name(doubt, doubt.worst > np.maximum(2.0 * back, bounds))
            self._filter.note_step(forecast, state.pose)
        self._follow(forecast, state.pose, np.array(stream.twist), snap=True)
        self._trust()
        self.is_break = True
        self.was_unfounded = not history and doubt.steady_since - self._filter.started_at < GAP
        return forecast

    def _is_refuted(self, forecast: Forecast, pose: Pose) -> bool:
        if refuted := self._filter.would_fall(forecast, pose):
            message = "odom's attitude is not used: the vehicle would fall if it were true"
            self._faults.report("attitude", message)
        return refuted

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
        self.is_break = self.predictor.now.time - self.trusted_at > GAP
        self.doubt, self.trusted_at = None, self.predictor.now.time
        self.is_trusted = self.is_usable = True
        self._tolerance.pose_spread = self._tolerance.twist_spread = np.zeros(2)

    def _follow(
        self, forecast: Forecast, pose: Pose | None, twist: Array | None, snap: bool = False
    ) -> None:
        self._filter.follow(forecast, pose, twist, snap)
        self._expected, self._has_skipped = None, False
