"""The constant effort E* with the highest net present value, on the managers' simpler models (Appendix B).

It runs on NumPy: all paths are searched at once, in less time than compiling would take.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.display import Displayed
from jaxfish._base.errors import InputError
from jaxfish._bioeconomic.fishery import Fishery, Fleets, steepness_as_a_and_b, unbiased
from jaxfish._bioeconomic.luck import Luck
from jaxfish._numerics.random import RandomStream
from jaxfish._numerics.search import global_minimum, least
from jaxfish._recruitment.curves import beverton_holt
from jaxfish._stock.mortality import Mortality

_YEARS = 100
Year = Callable[[np.ndarray, np.ndarray, Fleets], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, repr=False, eq=False)
class OptimalEffort(Displayed):
    """The result of `optimal_effort`.

    Attributes:
        paths: For each path, its best `effort`, with the mean yearly `catch` and the `npv` at that.
        of_mean: The effort with the highest mean NPV over all paths.
    """

    paths: pd.DataFrame
    of_mean: float

    @property
    def mean(self) -> float:
        """The target effort of the procedures."""
        return float(self.paths["effort"].mean())

    @property
    def table(self) -> pd.DataFrame:
        """`target_effort.csv`."""
        values = self.paths[["effort", "catch"]]
        columns = {
            "mean": values.mean(),
            "se": values.sem(),
            **{f"p{p}": values.quantile(p / 100) for p in (5, 50, 95)},
        }
        table = pd.DataFrame(columns).assign(
            p_zero=(values == 0).mean(), optimum_of_mean=[self.of_mean, np.nan]
        )
        return table.rename_axis("quantity").reset_index()

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return (
            f"The most profitable effort E* and its catch (t), over {len(self.paths):,} paths",
            self.table,
        )


def optimal_effort(fishery: Fishery, *, paths: int = 500, seed: int = 1) -> OptimalEffort:
    """For each of many futures of 100 years, the constant effort that earns most; and that which does so on average.

    A stock of two ages is taken to follow Schaefer's model, and one of a single age a yearly Beverton-Holt model.
    """
    checks.instance(fishery, "fishery", Fishery, "a Fishery")
    count = checks.integer(paths, "paths", at_least=2, at_most=limits.PATHS)
    luck = Luck.sample(
        (RandomStream.of(seed, "target effort"), np.arange(_YEARS)), np.arange(count)
    )
    unfished, year = (
        _schaefer(fishery) if len(fishery._stock.weight) == 2 else _beverton_holt(fishery)
    )
    believed = fishery._fleets._replace(
        catchability_sd=0.0, elasticity=fishery.assumed_elasticity or fishery.elasticity
    )
    fleets, markets = (
        list(map(believed.this_year, luck.fleets)),
        list(map(fishery._market.this_year, luck.market)),
    )

    def outcome(effort: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The NPV and the mean catch, of efforts with the axes (trials, paths)."""
        biomass, npv, catches = np.full(count, fishery.start * unfished), np.zeros(1), np.zeros(1)
        for step, (fleet, market) in enumerate(zip(fleets, markets, strict=True)):
            catch, biomass = year(biomass, effort, fleet)
            biomass = np.maximum(biomass, 1e-9) * unbiased(
                fishery.recruitment_sd, luck.recruitment[step]
            )
            profit = market.revenue(catch, luck.price[step]) - market.cost * effort
            npv, catches = npv + profit / (1 + fishery.discount_rate) ** (step + 1), catches + catch
        return npv, catches / _YEARS

    efforts = np.r_[0, np.geomspace(1e-5, 2, 40)] * believed.effort_for(unfished, unfished)
    best, _ = least(
        *global_minimum(
            lambda x: -outcome(x.T)[0].T, np.tile(efforts, (count, 1)), valleys=2, steps=30
        )
    )
    of_mean, _ = least(
        *global_minimum(
            lambda x: -outcome(x[:, None])[0].mean(axis=1), efforts, valleys=2, steps=30
        )
    )
    npv, catch = outcome(best)
    return OptimalEffort(
        pd.DataFrame({"path": np.arange(count) + 1, "effort": best, "catch": catch, "npv": npv}),
        float(of_mean),
    )


def _schaefer(fishery: Fishery) -> tuple[float, Year]:
    """The unfished biomass; and a year, which gives the catch and the biomass that follows."""
    if (rate := fishery.growth_rate) is None:
        raise InputError(
            "is missing; a stock of two ages needs it, or else a target_effort", "growth_rate"
        )

    def year(
        biomass: np.ndarray, effort: np.ndarray, fleet: Fleets
    ) -> tuple[np.ndarray, np.ndarray]:
        catch = fleet.catch(effort, biomass)
        return catch, biomass * (
            1 + rate * (1 - biomass / fishery.unfished_ssb) - fleet.external_rate
        ) - catch

    return fishery.unfished_ssb, year


def _beverton_holt(fishery: Fishery) -> tuple[float, Year]:
    """In the biomass of the recruits. The fleets' shares count as rates of fishing mortality."""
    stock, m = fishery._stock, np.float64(fishery.natural_mortality)
    unfished = float(stock.unfished_recruits * stock.weight[0])
    assert fishery.steepness is not None
    a, b = steepness_as_a_and_b(fishery.steepness, unfished, unfished * np.exp(-m))

    def year(
        biomass: np.ndarray, effort: np.ndarray, fleet: Fleets
    ) -> tuple[np.ndarray, np.ndarray]:
        mortality = Mortality.of(fleet.catch(effort, biomass) / biomass, m)
        spawners = biomass * mortality.survival * np.exp(-fleet.external_rate)
        return biomass * mortality.caught("baranov"), beverton_holt(spawners, a, b)

    return unfished, year
