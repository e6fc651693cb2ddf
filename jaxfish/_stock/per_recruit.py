"""What one recruit gives over its life at a constant F."""

from dataclasses import dataclass, replace

import jax
import numpy as np

from jaxfish._numerics.search import bracketed_root, falling_root
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.life_history import LifeHistory
from jaxfish._stock.mortality import Mortality, spawning_ages

_PLUS_GROUP_AGES = 19  # the mature ages added to a plus group in the generation time, as FRA does
_LOG_REACH = 20.0  # a multiple of F is sought between exp(-20) and exp(20)


@dataclass(frozen=True)
class PerRecruit:
    """The per-recruit sums of a stock with these traits.

    Ages are on the first axis of an F. Its further axes hold other Fs, and a result has those axes.
    A "selectivity" is an F at age of which a multiple is sought.

    Attributes:
        stock: It gives the ages, the plus group and the catch equation.
        life: The traits of one year, or with a column for each column of F.
    """

    stock: AssessedStock
    life: LifeHistory

    def ssb(self, f: np.ndarray) -> np.ndarray:
        """The SSB per recruit."""
        at_age = self._numbers(f) * self._life_beside(f).spawning_weight(f)
        return at_age[spawning_ages(self.stock.recruit_age)].sum(axis=0)

    def catch(self, f: np.ndarray) -> np.ndarray:
        """The yield per recruit."""
        weight = self._life_beside(f).catch_weight
        at_age = self._mortality(f).catch_at_age(self._numbers(f), weight, self.stock.equation)
        return at_age.sum(axis=0)

    def biomass(self, f: np.ndarray) -> np.ndarray:
        """The biomass per recruit in catch weights, as an exploitation rate has it."""
        return np.tensordot(self.life.catch_weight, self._numbers(f), 1)

    def spr(self, f: np.ndarray) -> np.ndarray:
        """The SSB per recruit, as a share of that without fishing."""
        return self.ssb(f) / self.ssb(np.zeros(self.life.weight.shape))

    def multiple_at_spr(self, selectivity: np.ndarray, spr: np.ndarray) -> np.ndarray:
        """The multiples of a selectivity that leave these shares of SPR, or NaN where none does.

        If the traits have a column for each share, the selectivity needs one too.
        """

        def excess(log_multiple: np.ndarray, which: np.ndarray) -> np.ndarray:
            multiple = np.exp(log_multiple)
            if selectivity.ndim == 1:
                return self.spr(np.outer(selectivity, multiple)) - spr[which]
            life = jax.tree.map(lambda trait: trait[:, which], self.life)
            return replace(self, life=life).spr(selectivity[:, which] * multiple) - spr[which]

        log_multiple = falling_root(
            excess, guess=np.zeros(len(spr)), step=0.5, reach=_LOG_REACH, tolerance=1e-13
        )
        return np.where(spr == 1, 0.0, np.exp(log_multiple))

    def same_spr(self, selectivity: np.ndarray, f: np.ndarray) -> float:
        """The multiple of a selectivity that leaves the same SPR as this F at age, or NaN."""
        return float(self.multiple_at_spr(selectivity, self.spr(f[:, None]))[0])

    def f0_1(self, selectivity: np.ndarray) -> float:
        """The multiple at which the yield rises a tenth as steeply as at F = 0, or NaN."""
        return self._multiple_at_slope(selectivity, 0.1)

    def f_max(self, selectivity: np.ndarray) -> float:
        """The multiple at which the yield peaks, or NaN if it only levels off."""
        return self._multiple_at_slope(selectivity, -1e-12)

    def f_med(self, selectivity: np.ndarray) -> float:
        """The multiple at which the median recruits per SSB just replace the stock, or NaN."""
        pairs = self.stock.assessed_pairs
        recruits_per_ssb = (pairs["recruits"] / pairs["ssb"]).median()
        spr = 1 / recruits_per_ssb / self.ssb(0 * selectivity)
        return float(self.multiple_at_spr(selectivity, np.array([spr]))[0])

    def generation_time(self) -> float:
        """The mean age of the spawners, by number, without fishing."""
        extra_ages = _PLUS_GROUP_AGES if self.stock.plus_group else 0
        m = np.pad(self.life.natural_mortality, (0, extra_ages), mode="edge")
        maturity = np.pad(self.life.maturity, (0, extra_ages), constant_values=1)
        alive = np.exp(m - np.cumsum(m))  # at the start of each age
        ages = self.stock.recruit_age + np.arange(len(m))
        return float(np.average(ages, weights=alive * maturity))

    def _multiple_at_slope(self, selectivity: np.ndarray, share: float) -> float:
        """The first multiple at which the yield's slope is down to this share of that at F = 0."""

        def slope(multiples: np.ndarray) -> np.ndarray:
            # A tiny step along the imaginary axis gives a derivative without rounding error.
            return self.catch(np.outer(selectivity, multiples + 1e-20j)).imag

        def excess(log_multiple: np.ndarray, _which: object = None) -> np.ndarray:
            return slope(np.exp(log_multiple)) / slope(np.array([1e-12])) - share

        grid = np.log(np.geomspace(1e-4, 100, 200) / selectivity.max())
        first_below = np.argmax(excess(grid) <= 0, keepdims=True)
        low = grid[np.maximum(first_below - 1, 0)]
        high = grid[first_below]
        root = bracketed_root(excess, (low, high), (excess(low), excess(high)), tolerance=1e-12)
        return float(np.exp(root)[0])

    def _numbers(self, f: np.ndarray) -> np.ndarray:
        """The share of a year class that is alive at the start of each age."""
        survival = self._mortality(f).survival
        numbers = np.concatenate([np.ones_like(survival[:1]), np.cumprod(survival[:-1], axis=0)])
        if self.stock.plus_group:
            numbers[-1] /= 1 - survival[-1]  # a geometric series
        return numbers

    def _mortality(self, f: np.ndarray) -> Mortality:
        return Mortality.of(f, self._life_beside(f).natural_mortality)

    def _life_beside(self, f: np.ndarray) -> LifeHistory:
        """The traits with as many axes as F, so that they broadcast against it."""

        def extended(trait: np.ndarray) -> np.ndarray:
            return trait.reshape(trait.shape + (1,) * (f.ndim - trait.ndim))

        return jax.tree.map(extended, self.life)


def knot_multiples(intervals: int) -> np.ndarray:
    """Multiples x of an F, at even steps of x / (1 + x). A table of them covers every F."""
    # The two ends are moved inward, since x would be 0 and infinity there.
    positions = np.clip(np.arange(intervals + 1) / intervals, 1e-6, 1 - 1 / intervals)
    return positions / (1 - positions)
