"""Live identification: what to learn from, what to publish, and when to ask for exploration."""

from dataclasses import replace
from math import inf

import numpy as np

from ..arrays import Vector
from ..errors import InvalidValueError
from ..geometry import State
from ..model import Body, Flight, Vehicle, agreement, kinematics
from ..settings import body_fields
from . import change, paper
from .estimate import Estimate, parameter_scales, stddev_of_guess
from .live import LiveEstimator
from .need import ALLOWANCE, Need
from .settings import IdentifierSettings
from .streams import Bounds, Streams

_CAPACITY = 8000
# After a surprise, an estimate that shows no change is held back for this long, s.
_SECOND_LOOK = 2.5
# How often the twists are checked against the poses, and over how long, s.
_TWIST_CHECK_PERIOD, _TWIST_CHECK_LENGTH = 1.0, 2.0
# So many checks have to agree on the pace of the clock.
_CLOCK_CHECKS = 4
# A thruster has a fault once it is this many deviations below this share of its thrust.
_FAULT_DEVIATIONS, _FAULT_SHARE = 2.0, 0.8


class Identifier:
    """Learns the vehicle from states and commands. Times are seconds on one clock.

    `prior` replaces the nominal body of the settings, for instance with an earlier estimate.
    """

    def __init__(self, settings: IdentifierSettings, prior: Body | None = None) -> None:
        self.settings = settings
        #: The number of payload changes noticed.
        self.changes = 0
        #: Cause and description, if the twists disagree with the poses.
        self.twist_fault = ("", "")
        #: The last vehicle fit to fly with.
        self.body: Vehicle | None = None
        self._thrusts = False
        self._start(nominal_vehicle(settings, prior))

    def _start(self, prior: Vehicle) -> None:
        settings, self._prior = self.settings, prior
        self._live = LiveEstimator(
            prior, self._thrusts, settings.max_delay, settings.mass_is_weighed
        )
        self.estimate = self._offered = Estimate.of_prior(prior)
        self._need = Need()
        #: Why `estimate` is not being published; empty if it is.
        self.withheld = "waiting for states and wrenches"
        self._twists_checked, self._poses_only, self._clock = False, False, 1.0
        self._clocks: list[float] = []
        # The estimate that the flight last contradicted, until the new one is seen to differ.
        self._contradicted: Estimate | None = None
        # For each thruster that was seen to fail, its gain before.
        self._sound_gains: dict[int, float] = {}
        self._before = self._need, prior.gains
        self.interrupt()

    @property
    def excitation_needed(self) -> bool:
        """Whether the controller should explore."""
        return not self._need.outcome

    @property
    def exploration_outcome(self) -> str:
        """Why no exploration is needed; empty while it is."""
        return self._need.outcome

    @property
    def thruster_faults(self) -> dict[int, float]:
        """For each weak, dead or reversed thruster, counted from 0, the share of thrust left."""
        vehicle = self.estimate.vehicle
        if not self._thrusts or not self.estimate.samples:
            return {}
        gains, margin = vehicle.gains, _FAULT_DEVIATIONS * vehicle.stddev["thruster_gains"]
        # One that has been weak from the start has to be plainly so, beside the others.
        usual = np.median(gains)
        faults = {int(i): gains[i] / usual for i in np.flatnonzero(gains + margin < 0.5 * usual)}
        for index, sound in self._sound_gains.items():
            if gains[index] < _FAULT_SHARE * sound:
                faults[index] = gains[index] / sound
        return {index: float(share) for index, share in faults.items()}

    def add_state(self, time: float, state: State) -> None:
        """Add a measured state. One that is no later than the last is ignored."""
        self._streams.add_state(time, state)

    def add_wrench(self, time: float, wrench: Vector) -> None:
        """Add the wrench `[torque, force]` commanded from `time` on."""
        if not self._thrusts:
            self._streams.add_command(time, wrench)

    def add_thrusts(self, time: float, thrusts: Vector) -> None:
        """Add the thrusts, N, commanded from `time` on. Wrenches are ignored from then on."""
        thrusters = self.settings.vehicle.thrusters
        if len(thrusts) != thrusters.count:
            given = "none are given" if thrusters.takes_wrench else f"there are {thrusters.count}"
            raise InvalidValueError(
                "the thrusts", thrusts, f"must be one per thruster, and {given}"
            )
        if not (self._thrusts or thrusters.takes_wrench):
            self._thrusts = True
            self._start(self._prior)
        self._streams.add_command(time, thrusts)

    def add_reference(self, time: float, wanted: State) -> None:
        """Add the state wanted at `time`."""
        self._streams.add_reference(time, wanted)

    def interrupt(self) -> None:
        """Keep what was learnt. The next state does not follow the last, and may be earlier."""
        self._streams = Streams(max(self.settings.buffer_size, _CAPACITY))
        self._live.interrupt()
        self._updated_at = self._twists_checked_at = -inf

    def configure(self, settings: IdentifierSettings) -> None:
        """Take new settings. A new nominal vehicle, gravity or method starts the fit afresh."""
        old, self.settings = self.settings, settings
        if _without_bounds(old) != _without_bounds(replace(settings, gravity=old.gravity)):
            self.body, self._thrusts = None, False
            self._start(settings.vehicle)
        elif _manner(old) != _manner(settings):
            self._start(nominal_vehicle(settings, self._prior))
        self._live.max_delay = settings.max_delay
        self._streams.capacity = max(settings.buffer_size, _CAPACITY)

    def update(self) -> Vehicle | None:
        """Fit again if that is due. Returns a vehicle when there is a new one fit to fly with."""
        settings, now = self.settings, self._streams.ready
        elapsed = now - self._updated_at
        if not elapsed >= settings.update_period - 1e-6:
            return None
        self._updated_at = now
        on_track, off_track = self._streams.admit(
            settings.max_rotation_error, settings.max_position_error
        )
        if off_track and not on_track:
            self.withheld = "the body is too far from its reference to learn from"
        if not on_track:
            return None
        self._need.elapsed += min(elapsed, settings.update_period)
        self._check_twists(now)
        if settings.method == "paper":
            self._fit_paper()
        else:
            self._fit_momentum(now)
        return self._published()

    def _check_twists(self, now: float) -> None:
        if now < self._twists_checked_at + _TWIST_CHECK_PERIOD:
            return
        times, *motion = self._streams.motion(now - _TWIST_CHECK_LENGTH)
        if not kinematics.long_enough(times):
            self._twists_checked |= self._need.elapsed > _TWIST_CHECK_LENGTH
            return
        self._twists_checked_at, self._twists_checked = now, True
        self.twist_fault = kinematics.twist_disagreement(times, *motion)
        # Wrong twists look right again at rest, so they are not trusted a second time.
        if self.twist_fault[0] and not self._poses_only:
            self._poses_only = True
            self._restart(times[0])
        elif not self._poses_only:
            found = agreement.compare(times, motion[0], motion[1], motion[2])
            if all(half.is_judged for half in found.halves):
                self._clocks = clocks = [*self._clocks[1 - _CLOCK_CHECKS :], found.clock]
                # Once a model has come of these stamps, one odd stretch does not overturn them.
                lasting = len(clocks) == _CLOCK_CHECKS and max(clocks) < 1.05 * min(clocks)
                if lasting or self.body is None:
                    if self._clock != 1.0 and found.clock == 1.0:
                        self._restart(times[0])
                    self._clock = found.clock

    def _restart(self, time: float) -> None:
        self._need = Need()
        self._live.restart(self.body or self._prior, time)

    @property
    def _bounds(self) -> Bounds:
        thrusters, limits = self.settings.vehicle.thrusters, self.settings.wrench_limits
        if self._thrusts or thrusters.takes_wrench:
            return thrusters.min, thrusters.max
        return np.negative(limits), limits

    def _fit_paper(self) -> None:
        settings, nominal = self.settings, self.body or self._prior
        times, errors, commands = self._streams.matched(settings.buffer_size, self._bounds)
        found = None
        if len(times):
            self._streams.forget_before(times[0], 0.0)
            wrenches = commands @ nominal.mixer.T if self._thrusts else commands
            found = paper.fit(times, errors, wrenches, settings.ridge)
        # Algorithm 1 learns from its buffer alone, so it never stops exploring.
        self.estimate = Estimate.of_prior(nominal.with_body(nominal))
        if found:
            self.estimate = replace(found, body=nominal.with_body(found.body))
        if not len(times):
            self.withheld = "method paper needs a reference and a wrench for each state"
        else:
            self.withheld = self.twist_fault[1] or self._objection()

    def _flight(self, since: float) -> Flight:
        flight = self._streams.flight(since, self._margin, self._bounds, self._thrusts)
        return replace(flight, twists=None) if self._poses_only else flight

    @property
    def _margin(self) -> float:
        """How long before a state the commands still matter, s."""
        return self.settings.max_delay + 0.3 + 6.0 * min(self.estimate.vehicle.lag, 0.5)

    def _fit_momentum(self, now: float) -> None:
        live = self._live
        if live.surprised(self._flight, now):
            # A gust or a new sensor does this too. Only the new fit can tell if the body changed.
            self._contradicted = self._contradicted if self.withheld else self.estimate
            self._before = self._need, self.estimate.vehicle.gains
            self._restart(now)
        elif (index := live.failed_thruster(self._flight, now)) is not None:
            self._contradicted, (self._need, gains) = None, self._before
            self._sound_gains.setdefault(index, gains[index])
        else:
            live.update(self._flight, now)
        self._streams.forget_before(min(live.keep_from, now - _TWIST_CHECK_LENGTH), self._margin)
        if self._contradicted and change.differ(self._contradicted, live.estimate):
            self.changes, self._contradicted = self.changes + 1, None
        self.estimate = live.estimate
        self.withheld = self._objection()
        self._need.judge(self.estimate, self.settings, live.lively, live.drag_uncertainty)

    def _objection(self) -> str:
        if self._clock != 1.0:
            return f"the vehicle moves {self._clock:.3g} s in each second of its stamps"
        if self.estimate.misfit:
            return f"the model does not fit: {self.estimate.misfit}"
        if self.estimate.uncertainty[0] > self.settings.max_uncertainty:
            return "the mass is too uncertain"
        if self._contradicted and self._need.elapsed < _SECOND_LOOK:
            return "checking whether the body has changed"
        return "" if self._twists_checked else "the twists are not yet checked against the poses"

    def _published(self) -> Vehicle | None:
        """The estimate, in which an uncertain centre of mass or inertia stays as it was."""
        estimate = self.estimate
        if self.withheld or estimate is self._offered:
            return None
        self._offered, vehicle = estimate, estimate.vehicle
        certain = estimate.uncertainty <= ALLOWANCE * self.settings.max_uncertainty
        # In water only their sums with the added mass mean anything.
        if not certain.all() and vehicle.medium != "water":
            certain, previous = np.repeat(certain, [1, 3, 6]), self.body or self._prior
            body = Body.from_parameters(np.where(certain, vehicle.parameters, previous.parameters))
            rough = stddev_of_guess(
                vehicle, np.where(certain, estimate.stddev, parameter_scales(body))
            )
            names = ("center_of_mass", "inertia", "generalized_inertia")
            vehicle = vehicle.with_body(body).with_stddev(
                vehicle.stddev | {n: rough[n] for n in names}
            )
        if vehicle == self.body:
            return None
        self.body = vehicle
        return vehicle


def nominal_vehicle(settings: IdentifierSettings, saved: Body | None) -> Vehicle:
    """The vehicle of the settings, with as much of a `saved` estimate as applies to it."""
    nominal = settings.vehicle
    if saved is None:
        return nominal
    if settings.mass_is_weighed and saved.mass != settings.mass:
        return nominal
    if (
        isinstance(saved, Vehicle)
        and saved.medium == nominal.medium
        and np.array_equal(saved.thrusters.matrix, nominal.thrusters.matrix)
    ):
        shape = nominal.gravity, nominal.medium, nominal.thrusters
        return Vehicle(saved, *shape, saved.values, saved.stddev)
    return replace(settings, **body_fields(saved)).vehicle


def _without_bounds(settings: IdentifierSettings) -> tuple[Vehicle, list[float]]:
    vehicle = settings.vehicle
    values = {name: value for name, value in vehicle.values.items() if name != "thruster_gains"}
    bare = Vehicle(vehicle, vehicle.gravity, vehicle.medium, values=values)
    return bare, vehicle.mixer.tolist()


def _manner(settings: IdentifierSettings) -> tuple[float, str, bool]:
    return settings.gravity, settings.method, settings.mass_is_weighed
