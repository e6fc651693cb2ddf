"""What one recruit gives over its life at a constant F. Ages are on the first axis of F; any other axes are kept."""

from dataclasses import dataclass, replace

import jax
import numpy as np

from jaxfish._numerics.search import bracketed_root, falling_root
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.future import LifeHistory
from jaxfish._stock.mortality import Mortality

_PLUS_GROUP_AGES = 19  # the mature ages added to a plus group in the generation time, as FRA does
_LOG_REACH = 20.0  # a multiple of F is sought within e^20 of 1


@dataclass(frozen=True)
class PerRecruit:
    stock: AssessedStock
    life: LifeHistory  # of one year; or with a column for each column of F

    def ssb(self, f: np.ndarray) -> np.ndarray:
        spawners = self._numbers(f) * self._beside(f).spawning_weight(f)
        return spawners[self.stock.recruit_age == 0 :].sum(axis=0)

    def catch(self, f: np.ndarray) -> np.ndarray:
        weight, equation = self._beside(f).catch_weight, self.stock.equation
        return self._mortality(f).catch_at_age(self._numbers(f), weight, equation).sum(axis=0)

    def biomass(self, f: np.ndarray) -> np.ndarray:
        """In catch weights, as an exploitation rate has it."""
        return np.tensordot(self.life.catch_weight, self._numbers(f), 1)

    def spr(self, f: np.ndarray) -> np.ndarray:
        """SSB per recruit, as a share of that without fishing."""
        return self.ssb(f) / self.ssb(np.zeros(self.life.weight.shape))

    def multiple_at_spr(self, selectivity: np.ndarray, spr: np.ndarray) -> np.ndarray:
        """The multiples of an F at age that leave these shares of SPR; NaN where none does.

        Traits with a column for each share need a selectivity with one too.
        """

        def excess(log_multiple: np.ndarray, which: np.ndarray) -> np.ndarray:
            if selectivity.ndim == 1:
                return self.spr(np.outer(selectivity, np.exp(log_multiple))) - spr[which]
            own = replace(self, life=jax.tree.map(lambda trait: trait[:, which], self.life))
            return own.spr(selectivity[:, which] * np.exp(log_multiple)) - spr[which]

        multiple = np.exp(falling_root(excess, np.zeros(len(spr)), 0.5, _LOG_REACH, 1e-13))
        return np.where(spr == 1, 0.0, multiple)

    def same_spr(self, selectivity: np.ndarray, f: np.ndarray) -> float:
        return float(self.multiple_at_spr(selectivity, self.spr(f[:, None]))[0])

    def f0_1(self, selectivity: np.ndarray) -> float:
        """The multiple at which the yield rises a tenth as steeply as at F = 0, or NaN."""
        return self._at_slope(selectivity, 0.1)

    def f_max(self, selectivity: np.ndarray) -> float:
        """The multiple at which the yield peaks, or NaN if it only levels off."""
        return self._at_slope(selectivity, -1e-12)

    def _at_slope(self, selectivity: np.ndarray, share: float) -> float:
        """The first multiple at which the slope of the yield is down to this share of its slope at F = 0."""

        def slope(
            multiples: np.ndarray,
        ) -> np.ndarray:  # a step along the imaginary axis gives it without rounding
            return self.catch(np.outer(selectivity, multiples + 1e-20j)).imag

        def excess(log_multiple: np.ndarray, _: object = None) -> np.ndarray:
            return slope(np.exp(log_multiple)) / slope(np.array([1e-12])) - share

        rungs = np.log(np.geomspace(1e-4, 100, 200) / selectivity.max())
        first = np.argmax(excess(rungs) <= 0, keepdims=True)
        ends = rungs[np.maximum(first - 1, 0)], rungs[first]
        return float(
            np.exp(bracketed_root(excess, ends, (excess(ends[0]), excess(ends[1])), 1e-12))[0]
        )

    def f_med(self, selectivity: np.ndarray) -> float:
        """The multiple at which the median of the assessed recruits per SSB just replaces the stock, or NaN."""
        replacement = 1 / self.stock.recruits_per_ssb.median() / self.ssb(0 * selectivity)
        return float(self.multiple_at_spr(selectivity, np.array([replacement]))[0])

    def generation_time(self) -> float:
        """The mean age of the spawners, by number, without fishing."""
        extra = _PLUS_GROUP_AGES if self.stock.plus_group else 0
        m = np.pad(self.life.natural_mortality, (0, extra), mode="edge")
        spawners = np.exp(m - np.cumsum(m)) * np.pad(
            self.life.maturity, (0, extra), constant_values=1
        )
        return float(np.average(self.stock.recruit_age + np.arange(len(m)), weights=spawners))

    def _mortality(self, f: np.ndarray) -> Mortality:
        return Mortality.of(f, self._beside(f).natural_mortality)

    def _beside(self, f: np.ndarray) -> LifeHistory:
        return jax.tree.map(
            lambda trait: trait.reshape(trait.shape + (1,) * (f.ndim - trait.ndim)), self.life
        )

    def _numbers(self, f: np.ndarray) -> np.ndarray:
        survival = self._mortality(f).survival
        numbers = np.concatenate([np.ones_like(survival[:1]), np.cumprod(survival[:-1], axis=0)])
        if self.stock.plus_group:
            numbers[-1] /= 1 - survival[-1]  # a geometric series
        return numbers
