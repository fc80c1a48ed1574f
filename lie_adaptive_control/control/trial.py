"""The gentle start of exploration: is a thruster wired backwards, and is the guess far off?

The identifier takes longer, and says nothing until it is sure. This is a coarse regression of each
axis's acceleration on the one that the thrusts should give. It tries a few latenesses, and both
signs for each thruster.
"""

from collections import deque

import numpy as np

from ..arrays import Array
from ..geometry import State
from .belief import Belief, Corrections, Lateness

#: The factors on the usual lateness that are tried.
FACTORS = np.array([0.125, 0.35, 0.6, 1.0, 1.5, 2.2, 3.3])
# The log-likelihood ratio that settles a thruster's sign: odds of 20,000 to 1.
_SURE = 10.0
# An axis is believed once the thrusts explain this share of its acceleration's variance.
_EXPLAINED = 0.5
# The deviations of the logarithm of an inertia: of the guess, and one that is good enough.
_GUESSED, _MEASURED = 0.7, 0.15
# A long lateness and a huge gain can mimic wrong signs. So no axis responds more than this many
# times as strongly as guessed, and the logarithm of a factor above 1 has this deviation.
_LARGEST_GAIN, _LATE = 4.5, 0.4
# The deviation of a thruster's gain.
_GAIN_DEVIATION = 0.07
# The record is averaged in about this many blocks, and is looked at from the second number on.
_BLOCKS, _FEWEST_BLOCKS, _MOST_SAMPLES = 16, 12, 1000
# In multiples of the usual lateness: the shortest block; the shortest record that tells an inertia;
# and when to give up on the wiring, and on the rest.
_SHORTEST, _TELLING, _PATIENCE = 0.2, 9.0, (50.0, 200.0)


class Trial:
    """`guess` is uncorrected, and `candidates` has the lateness for each of the `FACTORS`."""

    def __init__(self, guess: Belief, candidates: list[Lateness], known: Corrections) -> None:
        self._guess, self._candidates = guess, candidates
        self._usual = sum(guess.lateness) / guess.period
        self._shortest = max(round(_SHORTEST * self._usual), 1)
        self._samples: deque[tuple[float, ...]] = deque(maxlen=_MOST_SAMPLES)
        self._count, self._due = 0, 0
        self._suspects: set[int] = set()
        self.corrections = known
        #: Whether all is settled, or no more is to be expected.
        self.done = False

    def add(self, time: float, state: State, thrusts: Array) -> None:
        """Take a state, and the thrusts commanded in answer to it."""
        self._samples.append((time, *state[1], *state[0][1], *thrusts.tolist()))
        self._count += 1

    def interrupt(self) -> None:
        """The next sample does not follow from the last."""
        self._samples.clear()

    def has_news(self) -> bool:
        """Look at the record if that is due, and say whether `corrections` has changed."""
        if self._count < self._due or len(self._samples) < _FEWEST_BLOCKS * self._shortest:
            return False
        self._due = self._count + max(2 * self._shortest, self._count // 8)
        old = self.corrections
        with np.errstate(all="ignore"):
            new = self._look(_Regression(*self._blocks()))
        self.done = self._count > _PATIENCE[1] * self._usual or all(
            (*new.checked, new.wiring_known)
        )
        ratios = np.append(new.inertia / old.inertia, (new.gains / old.gains) ** 5)
        if new[2:] == old[2:] and not np.abs(np.log(ratios)).max() > 0.25:
            return False
        self.corrections = new
        return True

    def _blocks(self) -> tuple[Array, Array, Array]:
        """The accelerations (6, m); each thruster's part (factors, 6, n, m); what else acts."""
        guess, period = self._guess, self._guess.period
        table = np.array(self._samples)
        times = np.arange(table[0, 0], table[-1, 0] + 0.5 * period, period)[-_MOST_SAMPLES:]
        table = table[np.maximum(np.searchsorted(table[:, 0], times + 0.5 * period) - 1, 0)]
        twists, thrusts = table[:, 1:7], table[:, 11:] - table[0, 11:]
        block = max(len(table) // _BLOCKS, self._shortest)
        size = 2 ** int(np.log2(len(table) + 4.0 * FACTORS[-1] * self._usual) + 1)
        s = 2j * np.pi * np.fft.rfftfreq(size, period)
        delay, lag, twist_lag = np.transpose(self._candidates)[:, :, None]
        response = np.exp(-s * delay) / (1.0 + s * lag) / (1.0 + s * twist_lag)
        acting = np.fft.irfft(response[:, None] * np.fft.rfft(thrusts.T, size))[..., : len(table)]

        def rate(values: Array) -> Array:
            count = values.shape[-1] // block
            whole = values[..., -count * block :].reshape(*values.shape[:-1], count, -1)
            return np.diff(whole.mean(axis=-1))

        def mean(values: Array) -> Array:
            return rate(period * (np.cumsum(values, axis=-1) - values))

        vehicle = guess.vehicle
        passive = np.linalg.solve(
            vehicle.generalized_inertia, vehicle.passive(twists, table[:, 7:11]).T
        )
        parts = (guess.mobility @ guess.mixer)[:, :, None] * mean(acting)[:, None]
        others = [np.ones_like(twists.T)] + [twists.T] * (vehicle.medium == "water")
        return rate(twists.T) - mean(passive), parts, mean(np.stack(others, axis=1))

    def _look(self, fit: "_Regression") -> Corrections:
        old, count = self.corrections, self._guess.mixer.shape[1]
        flips = 1.0 - 2.0 * np.eye(count)
        signs = np.ones(count)
        # Climb from the signs as they are, and from those that plain correlation suggests.
        for start in (signs, fit.correlated_signs()):
            for _ in range(count):
                tried = np.vstack([start, start * flips])
                best = int(fit.likelihood(tried).max(axis=0).argmax())
                if not best:
                    break
                start = tried[best]
            if np.diff(fit.likelihood(np.array([signs, start])).max(axis=0)) > 0.0:
                signs = start
        factor = int(fit.likelihood(signs[None]).argmax())
        fit.count_freedom(factor, signs)
        likelihoods = fit.likelihood(np.vstack([signs, signs * flips]))
        factors = fit.thruster_gains(factor, signs)
        gains, variances, explained = fit.gains(factor, signs * factors)
        believed = explained > _EXPLAINED
        # An axis that the thrusts do not explain may speak against a sign, but not for it.
        judged = (likelihoods, fit.likelihood(np.vstack([signs, signs * flips]), believed))
        sure = (
            np.min([each[factor, 0] - each[:, 1:].max(axis=0) for each in judged], axis=0) > _SURE
        )
        suspects = set(np.flatnonzero(sure & (signs < 0.0)).tolist())
        named = set(old.backwards) - set(np.flatnonzero(signs > 0.0).tolist())
        named, self._suspects = named | (suspects & self._suspects), suspects

        known = bool(sure.all()) and suspects == named or self._count > _PATIENCE[0] * self._usual
        new = old._replace(backwards=tuple(sorted(named)), wiring_known=old.wiring_known or known)
        if len(self._samples) < _TELLING * self._usual or suspects != named:
            return new

        trust = _GUESSED**2 / (_GUESSED**2 + variances)
        inertia = np.where(believed, np.clip(gains**-trust, 0.1, 10.0), old.inertia)
        measured = believed & (variances < _MEASURED**2)
        checked = bool(measured[:3].all()), bool(measured[3:].all())
        gained = likelihoods[factor, 0] - likelihoods[old.lateness == FACTORS, 0]
        lateness = FACTORS[factor] if believed.sum() >= 2 and gained > _SURE else old.lateness
        return new._replace(inertia=inertia, gains=factors, lateness=lateness, checked=checked)


class _Regression:
    """For each factor and axis: `y = gain Σ sign_i x_i + others`, with a positive gain."""

    def __init__(self, y: Array, x: Array, others: Array) -> None:
        basis = np.linalg.svd(others, full_matrices=False)[2]
        y = (y[:, None] - y[:, None] @ basis.swapaxes(1, 2) @ basis)[:, 0]
        x = x - x @ basis.swapaxes(1, 2) @ basis
        self._yy, self._xy = (y * y).sum(axis=1) + 1e-30, (x @ y[:, :, None])[..., 0]
        self._xx = x @ x.swapaxes(2, 3)
        self._x, self._y = x, y
        self._freedom = np.full(6, y.shape[1] - others.shape[1] - 2.0)

    def count_freedom(self, factor: int, signs: Array) -> None:
        """Count blocks for less where the residuals of this fit show that they are alike."""
        gains = self._fit(signs[None])[0][factor]
        left = self._y - gains * (signs @ self._x[factor])
        alike = (left[:, 1:] * left[:, :-1]).sum(axis=1) / ((left * left).sum(axis=1) + 1e-30)
        self._freedom *= np.clip((1.0 - alike) / (1.0 + alike), 0.2, 1.0)

    def _fit(self, signs: Array) -> tuple[Array, Array]:
        """The gains and the shares explained, (factors, 6, rows of signs)."""
        xy = np.maximum(self._xy @ signs.T, 0.0)
        xx = (self._xx @ signs.T * signs.T).sum(axis=2) + 1e-30
        gains = np.minimum(xy / xx, _LARGEST_GAIN)
        return gains, np.minimum(gains * (2.0 * xy - gains * xx) / self._yy[:, None], 0.99)

    def likelihood(self, signs: Array, axes: Array | bool = True) -> Array:
        """Its logarithm on these axes, with the prior's, (factors, rows of signs)."""
        fitted = -0.5 * (self._freedom * axes) @ np.log1p(-self._fit(signs)[1])
        return fitted - 0.5 * (np.log(np.maximum(FACTORS, 1.0))[:, None] / _LATE) ** 2

    def correlated_signs(self) -> Array:
        """Each thruster's sign, were it the only one."""
        return np.where((self._xy / self._yy[:, None]).sum(axis=(0, 1)) < 0.0, -1.0, 1.0)

    def thruster_gains(self, factor: int, signs: Array) -> Array:
        """Factors near 1 for the thrusters, fitted in turn with the axes' gains."""
        factors, prior = np.ones(len(signs)), _GAIN_DEVIATION**-2
        xx, xy = self._xx[factor] * np.outer(signs, signs), self._xy[factor] * signs
        for _ in range(4):
            gains, variances, _ = self.gains(factor, signs * factors)
            weights = np.nan_to_num(1.0 / (variances * (xy @ factors) * gains), posinf=0.0)
            normal = np.tensordot(weights * gains**2, xx, 1) + prior * np.eye(len(signs))
            factors = np.linalg.solve(normal, weights * gains @ xy + prior)
            factors = np.clip(factors / factors.mean(), 0.7, 1.3)
        return factors

    def gains(self, factor: int, signs: Array) -> tuple[Array, Array, Array]:
        """Each axis's gain, the variance of its logarithm, and the share explained."""
        gains, explained = (each[factor, :, 0] for each in self._fit(signs[None]))
        return gains, 2.0 * (1.0 - explained) / (explained * self._freedom), explained
