"""The groups of fish in a Stock Synthesis model, and how they are joined into one stock.

A group is a sex, or a growth pattern or platoon within one. Stock Synthesis calls it a morph.
"""

from dataclasses import dataclass

import numpy as np

from jaxfish._io.formats.fleets import mean_weighted_by
from jaxfish._stock.mortality import Mortality

_HIGHEST_F = 20.0
_HALVINGS = 60  # of the interval in which F is sought


@dataclass(frozen=True)
class Groups:
    """Each array has the axes groups, ages and years.

    Attributes:
        numbers: At the start of the year.
        f: Of the fish that die, summed over the fleets.
        m: Natural mortality.
        weight: At the start of the year.
        fecundity: The spawning output of one fish. It is 0 for males.
        catch_weight: Averaged over the fleets. It is NaN where nothing is caught.
    """

    numbers: np.ndarray
    f: np.ndarray
    m: np.ndarray
    weight: np.ndarray
    fecundity: np.ndarray
    catch_weight: np.ndarray

    def joined(self, spawning_time: float) -> dict[str, np.ndarray]:
        """The matrices of one stock that has the same survivors, catch, biomass and SSB.

        `spawning_time` is the share of the year that comes before spawning.
        """
        mortality = Mortality.of(self.f, self.m)
        caught = mortality.caught("baranov")
        z = -np.log(self._mean(mortality.survival).clip(min=1e-300))
        # By Baranov's equation, F / Z is the catch's share of the deaths.
        f = z * self._mean(caught) / np.maximum(-np.expm1(-z), 1e-300)
        is_alike = (self.f == self.f[0]).all(axis=0) & (self.m == self.m[0]).all(axis=0)
        f = np.where(is_alike, self.f[0], f)
        m = np.where(is_alike, self.m[0], (z - f).clip(min=0))

        weight = self._mean(self.weight)
        output = self._mean(self.fecundity * np.exp(-spawning_time * (self.f + self.m)))
        spawning_weight = weight * np.exp(-spawning_time * (f + m))
        maturity = np.divide(output, spawning_weight, 0 * output, where=spawning_weight > 1e-200)
        return {
            "numbers": self.numbers.sum(axis=0),
            "fishing_mortality": f,
            "natural_mortality": m,
            "weight": weight,
            "maturity": maturity,
            "catch": (self.numbers * caught).sum(axis=0),
            "catch_weight": mean_weighted_by(self.catch_weight, self.numbers * caught),
        }

    def mortality_gap(self, years: slice) -> float:
        """How far the Z of the spawners is from that of the other fish, as a share of the mean Z.

        The ages count by their biomass.
        """
        spawns = self.fecundity.any(axis=(1, 2))
        if spawns.all() or not spawns.any():
            return 0.0
        z = self.f + self.m
        of_females = mean_weighted_by(z[spawns], self.numbers[spawns])
        of_males = mean_weighted_by(z[~spawns], self.numbers[~spawns])
        biomass = (self.numbers * self.weight).sum(axis=0)
        gap = np.nansum((np.abs(of_females - of_males) * biomass)[:, years])
        return float(gap / max((self._mean(z) * biomass)[:, years].sum(), 1e-300))

    def _mean(self, values: np.ndarray) -> np.ndarray:
        """Weighted by numbers. Where an age has no fish, the groups count alike."""
        has_fish = self.numbers.any(axis=0)
        return mean_weighted_by(values, np.where(has_fish, self.numbers, 1.0))


def f_that_takes(catch: np.ndarray, numbers: np.ndarray, m: np.ndarray) -> np.ndarray:
    """Solve Baranov's equation for F."""
    low = np.zeros_like(catch)
    high = np.where(catch > 0, _HIGHEST_F, 0.0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        takes_more = numbers * Mortality.of(middle, m).caught("baranov") > catch
        high = np.where(takes_more, middle, high)
        low = np.where(takes_more, low, middle)
    return (low + high) / 2
