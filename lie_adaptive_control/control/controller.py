"""The adaptive tracking controller: a reference, and the loop that suits the vehicle."""

from dataclasses import replace
from math import hypot, isfinite

import numpy as np

from ..arrays import Array, Vector
from ..errors import DesignError, InvalidValueError
from ..geometry import State
from ..model import Body, Vehicle, dynamics
from ..reference import MotionLimits, Reference
from .authority import check_thrusters
from .guidance import Guidance, Step
from .lqr import Lqr
from .model_loop import ModelLoop
from .mpc import Clock
from .oscillation import OscillationWatch
from .paper_loop import PaperLoop
from .period import PeriodMeter
from .settings import ControllerSettings
from .tuning import advice

# Saturation is reported while it has this share of the steps, averaged over this time, s.
_SATURATED, _SATURATED_TIME = 0.8, 2.0
# With `auto`, the way to a goal takes at most this share of the spare acceleration.
_GOAL_SHARE = 0.5


class Controller:
    """Turns states into wrenches and thrusts. It is given the time, and `rng` for its exploration.

    `clock` returns seconds of real time. Without it, the MPC solver is never deemed late.
    """

    def __init__(
        self, settings: ControllerSettings, rng: np.random.Generator, *, clock: Clock | None = None
    ) -> None:
        _check(settings)
        self.settings = settings
        self.body: Body = settings.vehicle
        #: Whether the identifier wants exploration.
        self.excitation_needed = True
        #: Whether the last tracking error was within the bounds that allow exploration.
        self.on_track = True
        #: While true, as in contact with the ground, nothing is learnt and nothing explores.
        self.hold_disturbance = False
        self.last: Step | None = None
        self.guidance = Guidance(settings)
        self._rng, self._clock = rng, clock
        self._settled: Reference | None = None
        self._periods, self._countdown = PeriodMeter(), 0
        self._watch = OscillationWatch(settings.period)
        self._fault, self._saturation = "", 0.0
        twist = self.guidance.first_twist
        self._loop = self._new_loop(settings, settings.vehicle, settings.period, twist)
        self._guided = settings, settings
        self._guide()

    def step(self, time: float, state: State) -> Array:
        """The wrench `[torque, force]` to hold from `time` (s) until the next state."""
        wrench = self.command(time, state)
        self.maintain()
        return wrench

    def command(self, time: float, state: State) -> Array:
        """The urgent half of `step`. A state that is not finite is refused and changes nothing."""
        settings, last, hold = self.settings, self.last, self.hold_disturbance
        (position, quaternion), twist = state
        if not isfinite(time + sum(position) + sum(quaternion) + sum(twist)):
            raise InvalidValueError("the time and the state", (time, state), "must be finite")
        reference = self.guidance.reference or self.guidance.begin(time, state)
        wanted = reference.state(time)
        error = dynamics.error_state(wanted, state)
        self.on_track = (
            hypot(error[0], error[1], error[2]) <= settings.max_rotation_error
            and hypot(error[3], error[4], error[5]) <= settings.max_position_error
        )
        explore = None
        if self.on_track and not hold:
            explore = self.excitation_needed or not settings.exploration_on_demand
        interval = time - last.time if last and self.measures_period else 0.0
        if interval > 0.0 and self._periods.add(interval, self._loop.period):
            self._keep_up(news=False)
        wrench = self._loop.command(time, state, reference, error, last, explore, hold)
        self.last = Step(time, state, wanted, error, wrench)
        return wrench

    def maintain(self) -> None:
        """The half of `step` that can wait until the wrench is on its way: keep up the design."""
        reference, last, loop = self.guidance.reference, self.last, self._loop
        if last is None or reference is None:
            return
        if reference is not self._settled:
            reference = self.guidance.reference = reference.from_time(last.time)
            self._settled = reference if reference.steady else None
            loop.refresh(last.time, reference)
        self._countdown -= 1
        if self._countdown <= 0:
            self._countdown = self._watch.stride
            self._look_back(last, reference)

    def _look_back(self, last: Step, reference: Reference) -> None:
        loop, watch = self._loop, self._watch
        news = loop.maintain(last.time, reference)
        if watch.add(last.error, last.wanted.twist, loop.planned) and watch.found:
            loop.soften()
            news |= self.settings.tuning == "auto"
        if isinstance(loop, ModelLoop):
            share = min(watch.stride * loop.period / _SATURATED_TIME, 1.0)
            self._saturation += share * (loop.saturated - self._saturation)
            self._keep_up(news)

    def _keep_up(self, news: bool) -> None:
        period = self._periods.measure(self.period)
        if news or period != self.period:
            try:
                self._redesign(self.settings, self.body, period)
            except DesignError as error:
                self._fault = f"the last good design stays, as {error}"

    def set_body(self, body: Body) -> None:
        """Fly with a new estimate. On DesignError the last good design stays."""
        self._redesign(self.settings, body, self.period)

    def configure(self, settings: ControllerSettings) -> None:
        """Take new settings. On DesignError nothing changes.

        A changed nominal vehicle replaces the estimate until the next one comes.
        """
        old = self.settings
        if settings.vehicle != old.vehicle or settings.tuning != old.tuning:
            _check(settings)
        period = self.period if settings.period == old.period else settings.period
        body = self.body if _same_guess(settings, old) else settings.vehicle
        self._redesign(settings, body, period)

    def set_period(self, period: float) -> None:
        """Redesign for the period that the states really have."""
        self._redesign(self.settings, self.body, period)

    def interrupt(self) -> None:
        """Forget the last step, because the next state does not follow from it."""
        self.last = None
        self._loop.interrupt()

    def restart(self) -> None:
        """Forget the reference and the disturbance too. The estimate of the body stays."""
        self.interrupt()
        self._loop.forget_disturbance()
        self.guidance.reference, self.on_track = None, True
        self._watch, self._saturation = OscillationWatch(self.period), 0.0

    def set_disturbance(self, disturbance: Vector) -> None:
        """Put back an earlier `disturbance`, as after a contact that was noticed late."""
        self._loop.set_disturbance(np.array(disturbance, dtype=float))

    def follow(self, target: Reference) -> None:
        """Go over to `target` smoothly, from the last step."""
        if self.last is None:
            raise InvalidValueError("a state", None, "must come before a target")
        self.guidance.follow(target, self.last)

    def safe_command(self, attitude: Vector | None, torque: Vector | None = None) -> Array:
        """The wrench that carries the weight at `attitude`, if one is given. Sets `thrusts`."""
        wrench, up = np.zeros(6), None
        if attitude is not None and self.settings.gravity:
            # The disturbance estimate carries whatever part of the weight is not yet learnt.
            *trim, _, _, lift = np.nan_to_num(self.disturbance)
            up = dynamics.up_in_body(attitude)
            wrench = self._loop.weight(attitude) - [*trim, *np.multiply(lift, up)]
        if torque is not None:
            wrench[:3] += torque
        return self._loop.safe_command(wrench, up)

    @property
    def law(self) -> Lqr:
        """The feedback in use."""
        return self._loop.law

    @law.setter
    def law(self, law: Lqr) -> None:
        self._loop.law = law

    @property
    def period(self) -> float:
        """The period that the gain is designed for."""
        return self._loop.period

    @property
    def thrusts(self) -> Array | None:
        """The thrusts of the last command, N. None for a vehicle that takes a wrench."""
        return self._loop.thrusts

    @property
    def wanted(self) -> State | None:
        """The reference at the last step."""
        return self.last.wanted if self.last else None

    @property
    def disturbance(self) -> Array:
        """The outside wrench, `[torque in the body frame, force in the world frame]`."""
        return self._loop.disturbance

    @property
    def authority(self) -> Array:
        """The acceleration that is left in a level hover: two rows of six, against and along."""
        return self._loop.authority

    @property
    def motion_limits(self) -> MotionLimits:
        """The `goal.` settings; with `auto`, no more than there is authority for."""
        return self._guided[1].motion_limits

    @property
    def exploration_level(self) -> float:
        """The share of the exploration that is applied now."""
        return self._loop.exploration_level if self.last else 0.0

    @property
    def saturated(self) -> bool:
        """Whether the last wrench asked for was out of reach."""
        return self.last is not None and self._loop.saturated

    @property
    def warnings(self) -> dict[str, str]:
        """What is wrong now, by name: a sentence that says what to change."""
        warnings, settings = dict(self._loop.warnings), self.settings
        if reason := self._loop.law.fallback_reason:
            warnings["fallback"] = f"{settings.method} falls back to limited LQR: {reason}"
        if self._fault:
            warnings["design"] = self._fault
        if self._saturation > _SATURATED and isinstance(self._loop, ModelLoop):
            warnings["saturation"] = (
                "the wrench has been out of reach for seconds: slow the reference down, or "
                "check the load, the wind or current, and thrusters.min and thrusters.max"
            )
        if self._watch.found:
            frequency, half, size = self._watch.found
            warnings["oscillation"] = (
                f"the {('attitude', 'position')[half]} oscillates at {frequency:.2g} Hz, by "
                f"{size:.2g} {('rad', 'm')[half]}/s: {advice(half, settings.tuning == 'auto')}"
            )
        return warnings

    def _new_loop(
        self, settings: ControllerSettings, vehicle: Vehicle, period: float, twist: Vector
    ) -> PaperLoop | ModelLoop:
        loop = _kind(settings, vehicle)(settings, vehicle, period, twist, self._rng, self._clock)
        self.measures_period = isinstance(loop, ModelLoop)
        return loop

    def _redesign(self, settings: ControllerSettings, body: Body, period: float) -> None:
        old, last, reference = self._loop, self.last, self.guidance.reference
        vehicle, was = _as_vehicle(body, settings, self.body), old.period
        twist = old.law.twist if reference else self.guidance.first_twist
        count = self.settings.vehicle.thrusters.count
        if isinstance(old, _kind(settings, vehicle)) and vehicle.thrusters.count == count:
            old.redesign(settings, vehicle, period, twist, last, reference)
        else:
            self._loop = self._new_loop(settings, vehicle, period, twist)
            self._loop.take_over(
                last.wrench if last else np.zeros(6), old.disturbance, last, reference
            )
        if period != was:
            self._watch = OscillationWatch(period)
        self.settings, self.body, self._settled, self._fault = settings, vehicle, None, ""
        self._guide()

    def _guide(self) -> None:
        """Hand the settings on to the guidance, if they or the authority have changed."""
        settings, (given, guided) = self.settings, self._guided
        if settings.tuning == "manual":
            guided = settings
        else:
            asked = settings.goal_max_angular_acceleration, settings.goal_max_acceleration
            spare = _GOAL_SHARE * self.authority.reshape(2, 2, 3).min(axis=(0, 2))
            new = np.where(spare > 0.0, np.minimum(asked, spare), asked)
            old = guided.goal_max_angular_acceleration, guided.goal_max_acceleration
            if given is not settings or np.abs(new / old - 1.0).max() > 0.1:
                guided = replace(
                    settings, goal_max_angular_acceleration=new[0], goal_max_acceleration=new[1]
                )
        if guided is not self._guided[1]:
            self.guidance.configure(guided, self.last)
        self._guided = settings, guided


def _kind(settings: ControllerSettings, vehicle: Vehicle) -> type[PaperLoop] | type[ModelLoop]:
    """Set weights on a bare body fly the paper's loop, whatever lateness is found."""
    bare = vehicle.medium == "vacuum" and vehicle.thrusters.takes_wrench
    plain = not settings.thrusters_lag and (settings.vehicle.gains == 1.0).all()
    return PaperLoop if bare and plain and settings.tuning == "manual" else ModelLoop


def _check(settings: ControllerSettings) -> None:
    if settings.tuning == "auto" or not settings.vehicle.thrusters.takes_wrench:
        check_thrusters(settings.vehicle)


def _same_guess(new: ControllerSettings, old: ControllerSettings) -> bool:
    """Whether the model is the same. Gravity, bounds and curve are known, and not estimated."""
    names = "medium added_mass drag_linear drag_quadratic buoyancy center_of_buoyancy"
    names += " thrusters_gains thrusters_lag"
    mixers = new.vehicle.thrusters.matrix, old.vehicle.thrusters.matrix
    same = all(getattr(new, name) == getattr(old, name) for name in names.split())
    return same and new.body == old.body and np.array_equal(*mixers)


def _as_vehicle(body: Body, settings: ControllerSettings, present: Body) -> Vehicle:
    """A bare body replaces only the rigid body of a vehicle that has more to it."""
    nominal = settings.vehicle
    if not isinstance(body, Vehicle) or (
        body.medium == "vacuum"
        and body.thrusters.takes_wrench
        and not (nominal.medium == "vacuum" and nominal.thrusters.takes_wrench)
    ):
        return Vehicle.of(present, settings.gravity).with_body(body)
    matrix = body.thrusters.matrix
    if matrix.shape != nominal.thrusters.matrix.shape or not np.allclose(
        matrix, nominal.thrusters.matrix, atol=1e-4
    ):
        requirement = (
            f"must be for the controller's own {nominal.thrusters.count} thrusters, where they are"
        )
        raise InvalidValueError("the model's mixer", matrix.round(3), requirement)
    return Vehicle.of(body, settings.gravity)
