"""The constant effort E* with the highest net present value (Hoshino et al., Appendix B).

It is found on the managers' yearly models, which are simpler than the operating model. The search
runs on NumPy: all paths are searched at once, in less time than compiling would take.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.display import Displayed
from jaxfish._bioeconomic.components import lognormal_factor
from jaxfish._bioeconomic.fishery import Fishery, assumed_elasticity_of, fleets_of, market_of
from jaxfish._bioeconomic.managers_models import equilibrium_catch, managers_model
from jaxfish._bioeconomic.random_inputs import RandomInputs
from jaxfish._numerics.random import RandomStream
from jaxfish._numerics.search import global_minimum, least

_YEARS = 100  # of a path
# The search starts from these multiples of the effort that would catch the whole unfished stock.
_EFFORT_GRID = np.r_[0, np.geomspace(1e-5, 2, 40)]


@dataclass(frozen=True, repr=False, eq=False)
class OptimalEffort(Displayed):
    """The result of `optimal_effort`. It prints as its `table`.

    Attributes:
        paths: A row for each `path`, with its best `effort`, and the yearly `catch` (tonnes) and
            the `npv` (millions) at that effort. The fishery's `search_catch` says which catch.
        of_mean: The one effort that gives the highest mean NPV over all the paths.
    """

    paths: pd.DataFrame
    of_mean: float

    @property
    def mean(self) -> float:
        """The mean of the paths' best efforts, which the procedures take as their target effort."""
        return float(self.paths["effort"].mean())

    @property
    def table(self) -> pd.DataFrame:
        """The distribution over the paths, which a study writes to `target_effort.csv`.

        It has a row for each `quantity`, "effort" and "catch". The columns are the `mean`, its
        standard error `se`, the percentiles `p5`, `p50` and `p95`, the share `p_zero` of the paths
        on which no fishing pays, and `optimum_of_mean`, which is the effort `of_mean`.
        """
        values = self.paths[["effort", "catch"]]
        table = pd.DataFrame({"mean": values.mean(), "se": values.sem()})
        for percent in (5, 50, 95):
            table[f"p{percent}"] = values.quantile(percent / 100)
        table["p_zero"] = (values == 0).mean()
        table["optimum_of_mean"] = [self.of_mean, np.nan]
        return table.rename_axis("quantity").reset_index()

    def _summary(self) -> tuple[str, pd.DataFrame]:
        title = f"The most profitable effort E* and its catch (t), over {len(self.paths):,} paths"
        return title, self.table


def optimal_effort(fishery: Fishery, *, paths: int = 500, seed: int = 1) -> OptimalEffort:
    """Find the constant effort that earns most, in each of many random futures of 100 years.

    What it earns is the net present value (NPV): the sum of the discounted profits. The futures
    follow the managers' model, with their `assumed_elasticity` and a constant catchability. That is
    Schaefer's model for a stock of two ages, and a yearly Beverton-Holt model for a stock of one.

    Args:
        fishery: The stock, the fleets and the market. A stock of two ages needs its `growth_rate`.
        paths: The number of futures, at least 2.
        seed: The seed of the random numbers.

    Returns:
        The best effort of each path, their mean, and the effort that is best on average.

    Example:
        >>> target_effort = jf.optimal_effort(fishery).mean
    """
    checks.instance(fishery, "fishery", Fishery, "a Fishery")
    count = checks.integer(paths, "paths", at_least=2, at_most=limits.PATHS)
    futures = _Futures(fishery, count, seed)

    def loss_of_each_path(efforts: np.ndarray) -> np.ndarray:
        npv, _ = futures.npv_and_catch(efforts.T)
        return -npv.T

    def mean_loss(efforts: np.ndarray) -> np.ndarray:
        npv, _ = futures.npv_and_catch(efforts[:, None])
        return -npv.mean(axis=1)

    unfished = futures.model.unfished_biomass
    grid = _EFFORT_GRID * futures.usual_fleets.effort_for(unfished, unfished)
    best = _best_effort(loss_of_each_path, np.tile(grid, (count, 1)))
    of_mean = _best_effort(mean_loss, grid)
    npv, catch = futures.npv_and_catch(best)
    if fishery.search_catch == "equilibrium":
        catch = equilibrium_catch(futures.model, best, futures.usual_fleets)
    table = pd.DataFrame({"path": np.arange(count) + 1, "effort": best, "catch": catch, "npv": npv})
    return OptimalEffort(table, float(of_mean))


def _best_effort(loss: Callable[[np.ndarray], np.ndarray], grid: np.ndarray) -> np.ndarray:
    """The effort with the least loss, along the last axis of the grid."""
    efforts, losses = global_minimum(loss, grid, valleys=2, steps=30)
    best, _ = least(efforts, losses)
    return best


class _Futures:
    """Random paths of the managers' model, on which any constant efforts can be tried."""

    def __init__(self, fishery: Fishery, paths: int, seed: int) -> None:
        source = (RandomStream.of(seed, "target effort"), np.arange(_YEARS))
        self.inputs = RandomInputs.sample(source, np.arange(paths))
        self.fishery = fishery
        self.model = managers_model(fishery)
        self.start = np.full(paths, fishery.start * self.model.unfished_biomass)
        self.usual_fleets = fleets_of(fishery)._replace(
            catchability_sd=0.0, elasticity=assumed_elasticity_of(fishery)
        )
        self.fleets = [self.usual_fleets.this_year(normals) for normals in self.inputs.fleets]
        market_years = [0] * _YEARS if fishery.search_market == "once" else list(range(_YEARS))
        usual_market = market_of(fishery)
        self.markets = [usual_market.this_year(self.inputs.market[year]) for year in market_years]
        self.recruitment = lognormal_factor(fishery.recruitment_sd, self.inputs.recruitment)

    def npv_and_catch(self, effort: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The NPV and the mean yearly catch, of efforts that have the paths on their last axis."""
        biomass = self.start
        npv = np.zeros(1)
        total_catch = np.zeros(1)
        for year in range(_YEARS):
            catch, biomass = self.model.year(biomass, effort, self.fleets[year])
            biomass = np.maximum(biomass, 1e-9) * self.recruitment[year]
            profit = self.markets[year].profit(catch, effort, self.inputs.price[year])
            npv = npv + profit / (1 + self.fishery.discount_rate) ** (year + 1)
            total_catch = total_catch + catch
        return npv, total_catch / _YEARS
