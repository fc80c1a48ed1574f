"""Which exploration a vehicle with a whole model flies, and the trial that goes with its start."""

import numpy as np

from ..arrays import Array
from ..geometry import State
from ..model import Vehicle
from .belief import Corrections, believe
from .design import Design
from .exploration import Exploration
from .multisine import Multisine, plan
from .settings import ControllerSettings
from .trial import FACTORS, Trial

_NONE = np.zeros(6)


class Explorer:
    """With `auto` it flies a `Multisine`, and else the paper's noise."""

    def __init__(
        self, settings: ControllerSettings, period: float, rng: np.random.Generator
    ) -> None:
        self._rng = rng
        self._noise = Exploration(settings, period, rng)
        self._sines: Multisine | None = None
        self._trial: Trial | None = None
        self._tried: tuple[Vehicle, float, str] | None = None
        self._wanted = False
        self.corrections = Corrections()
        #: The twist that the last draw planned.
        self.planned = _NONE

    def configure(self, settings: ControllerSettings, design: Design, load: Array) -> None:
        """Take a new design. Another nominal vehicle has its own trial."""
        self._settings, self._belief = settings, design.belief
        period, auto = design.belief.period, settings.tuning == "auto"
        self._noise.configure(settings, period)
        # An axis that a guess's error in weight has used up comes back once the weight is learnt.
        gains = design.belief.vehicle.gains
        faulty = self.corrections.backwards or gains.min() < 0.5 * gains.max()
        self._crippled = bool(faulty and design.authority.lost)
        tried, old = (settings.vehicle, period, settings.tuning), self._tried
        if tried != old and (self._trial or not old or tried[0] != old[0]):
            self._trial = None
            if auto or not settings.vehicle.thrusters.takes_wrench:
                guesses = [
                    believe(tried[0], period, True, Corrections(lateness=f)) for f in FACTORS
                ]
                usual = guesses[FACTORS.tolist().index(1.0)]
                self._trial = Trial(usual, [each.lateness for each in guesses], self.corrections)
        self._tried = tried
        if not auto:
            self._sines = None
            return
        gentle = not self.corrections.wiring_known
        new = plan(settings, design.belief, design.allocator, design.spare, load, gentle)
        self._sines = self._sines or Multisine(new, self._rng)
        self._sines.plan = new

    @property
    def level(self) -> float:
        """The share of the exploration that is applied."""
        return self._sines.level if self._sines else self._noise.level * self._noise.active

    def draw(self, wanted: bool | None) -> tuple[Array | None, Array, Array | None] | None:
        """The planned offset of z, the wrench and the preferred thrusts; or nothing."""
        self.planned = _NONE
        if wanted is None or self._crippled:
            self._stop()
            return None
        wanted = self._wanted = wanted and self._noise.active
        if not self._sines:
            return (None, self._noise.draw(wanted), None) if wanted or self.level else None
        drawn = self._sines.draw(wanted)
        if drawn is None:
            return None
        offset, acceleration, preferred = drawn
        self.planned = offset[6:]
        return offset, self._belief.inertia.dot(acceleration), preferred

    def watch(
        self, time: float, state: State, thrusts: Array, z: list[float], saturated: bool
    ) -> None:
        """Take the outcome of a step. The trial goes on where an error has stopped exploring."""
        if self._trial and self._wanted:
            self._trial.add(time, state, thrusts)
        elif self._trial:
            self._trial.interrupt()
        if self._sines and self._sines.level:
            self._sines.govern(self._settings, z, saturated, self._belief.period)

    def has_news(self, elapsed: float) -> bool:
        """Do the slow work, and say whether `corrections` has changed."""
        if self._sines and self.level:
            self._sines.glide(elapsed)
        if not self._trial:
            return False
        news, self.corrections = self._trial.has_news(), self._trial.corrections
        if self._trial.done:
            self._trial, news = None, True
        return news

    def interrupt(self) -> None:
        """The next state does not follow from the last."""
        self._stop()
        if self._trial:
            self._trial.interrupt()

    def _stop(self) -> None:
        self._noise.level = 0.0
        if self._sines:
            self._sines.stop()
