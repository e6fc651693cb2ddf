"""The yearly models on which the managers plan (Hoshino et al., Appendix B). They run on NumPy."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from jaxfish._base.errors import InputError
from jaxfish._bioeconomic.components import Fleets, beverton_holt_parameters
from jaxfish._bioeconomic.fishery import Fishery, stock_of
from jaxfish._numerics.search import bracketed_root
from jaxfish._recruitment.formulas import beverton_holt
from jaxfish._stock.mortality import Mortality

# An equilibrium is sought between these shares of the unfished biomass, from the highest down.
_SHARES_OF_UNFISHED = np.geomspace(1.01, 1e-6, 400)


@dataclass(frozen=True)
class SchaeferModel:
    """The managers' model of a stock of two ages."""

    unfished_biomass: float
    growth_rate: float

    def year(
        self, biomass: np.ndarray, effort: np.ndarray, fleets: Fleets
    ) -> tuple[np.ndarray, np.ndarray]:
        """The catch, and next year's mean biomass."""
        catch = fleets.catch(effort, biomass)
        growth = self.growth_rate * (1 - biomass / self.unfished_biomass)
        return catch, biomass * (1 + growth - fleets.external_rate) - catch


@dataclass(frozen=True)
class BevertonHoltModel:
    """The managers' model of a stock of one age, in the biomass of its recruits."""

    unfished_biomass: float
    natural_mortality: float
    a: float
    b: float

    def year(
        self, biomass: np.ndarray, effort: np.ndarray, fleets: Fleets
    ) -> tuple[np.ndarray, np.ndarray]:
        """The catch, and next year's mean biomass. The fleets' shares count as rates of F."""
        f = fleets.catch(effort, biomass) / biomass
        mortality = Mortality.of(f, self.natural_mortality)
        spawners = biomass * mortality.survival * np.exp(-fleets.external_rate)
        return biomass * mortality.caught("baranov"), beverton_holt(spawners, self.a, self.b)


ManagersModel: TypeAlias = SchaeferModel | BevertonHoltModel


def managers_model(fishery: Fishery) -> ManagersModel:
    stock = stock_of(fishery)
    if stock.ages == 2:
        if fishery.growth_rate is None:
            problem = "is missing; a stock of two ages needs it, or else a target_effort"
            raise InputError(problem, "growth_rate")
        return SchaeferModel(fishery.unfished_ssb, fishery.growth_rate)
    assert fishery.steepness is not None  # a stock of one age has no other source of it
    unfished = float(stock.unfished_recruits * stock.weight[0])
    unfished_spawners = unfished * np.exp(-stock.natural_mortality)
    a, b = beverton_holt_parameters(fishery.steepness, unfished, unfished_spawners)
    return BevertonHoltModel(unfished, stock.natural_mortality, a, b)


def equilibrium_catch(model: ManagersModel, efforts: np.ndarray, fleets: Fleets) -> np.ndarray:
    """The catch from the highest biomass that replaces itself at each effort, or 0 if none does."""

    def growth(biomass: np.ndarray, problems: np.ndarray) -> np.ndarray:
        _, next_biomass = model.year(biomass, efforts[problems], fleets)
        return next_biomass - biomass

    every_effort = np.arange(len(efforts))
    grid = _SHARES_OF_UNFISHED * model.unfished_biomass
    highest_growing = np.zeros(len(efforts), dtype=int)  # its place on the grid; 0 if none grows
    for place in range(len(grid) - 1, 0, -1):
        highest_growing[growth(grid[place], every_effort) > 0] = place

    ends = (grid[highest_growing], grid[np.maximum(highest_growing - 1, 0)])
    values = (growth(ends[0], every_effort), growth(ends[1], every_effort))
    biomass = bracketed_root(growth, ends, values, tolerance=1e-12 * model.unfished_biomass)
    catch, _ = model.year(biomass, efforts, fleets)
    return np.nan_to_num(catch)
