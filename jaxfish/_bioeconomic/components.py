"""The stock, the fleets and the market: the formulas that the true and the managers' models share.

Biomass is in tonnes, prices are per kg, and all other money is in millions. The formulas serve both
NumPy and JAX.
"""

import math

import numpy as np
from jaxtyping import Float

from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree
from jaxfish._recruitment.formulas import beverton_holt

_SPAWNING_TIME = 0.75  # of the year: the start of the fourth quarter


def log_sd(cv: float) -> float:
    """The sd of the logarithm of a lognormal variable with this coefficient of variation."""
    return math.sqrt(math.log(1 + cv**2))


def lognormal_factor(sd: float, normal: Values) -> Values:
    """A lognormal factor with a mean of 1, from a standard normal."""
    return namespace(normal).exp(sd * normal - sd**2 / 2)


def beverton_holt_parameters(
    steepness: float, unfished_recruits: float, unfished_ssb: float
) -> tuple[float, float]:
    """The a and b of recruits = a SSB / (1 + b SSB)."""
    divisor = (1 - steepness) * unfished_ssb
    a = 4 * steepness * unfished_recruits / divisor
    b = (5 * steepness - 1) / divisor
    return a, b


def survival_to_spawning(natural_mortality: float, ages: int) -> Float[np.ndarray, " ages"]:
    """The share of the recruits that lives to spawn at each age, without fishing."""
    return np.exp(-natural_mortality * (np.arange(ages) + _SPAWNING_TIME))


class ShortLivedStock(Pytree):
    """A stock of one or two ages, with a Beverton-Holt curve."""

    natural_mortality: float
    weight: Float[np.ndarray, " ages"]  # of a fish, in tonnes
    spawning_weight: Float[np.ndarray, " ages"]  # weight x maturity
    a: float
    b: float
    unfished_recruits: float
    unfished_ssb: float

    @property
    def ages(self) -> int:
        return len(self.weight)

    def recruits(self, ssb: Values) -> Values:
        """The mean number of recruits."""
        return beverton_holt(ssb, self.a, self.b)


class Fleets(Pytree):
    """The fleet whose effort is managed, and the other fleets.

    The first catches catchability x effort^effort_elasticity x biomass^elasticity (Cobb-Douglas).
    The others take the share `external_rate` of the biomass. The sds are those of logarithms.
    """

    catchability: Values
    catchability_sd: float
    effort_elasticity: float
    elasticity: float
    external_rate: Values
    external_sd: float

    def this_year(self, normals: Float[Values, "2 width"]) -> "Fleets":
        """With one year's catchability and external rate, for each trial."""
        xp = namespace(normals)
        catchability = self.catchability * xp.exp(self.catchability_sd * normals[0])
        external_rate = self.external_rate * lognormal_factor(self.external_sd, normals[1])
        return self._replace(catchability=catchability, external_rate=xp.minimum(external_rate, 1))

    def over(self, share_of_period: Values) -> "Fleets":
        """With the other fleets' rate in a part of the period that it is given for."""
        return self._replace(external_rate=1 - (1 - self.external_rate) ** share_of_period)

    def available(self, biomass: Values) -> Values:
        """What the other fleets leave of a biomass."""
        return (1 - self.external_rate) * biomass

    def catch(self, effort: Values, biomass: Values) -> Values:
        """The managed fleet's catch, which is at most what is available."""
        catch = self.catchability * effort**self.effort_elasticity * biomass**self.elasticity
        return namespace(catch).minimum(catch, self.available(biomass))

    def effort_for(self, catch: Values, biomass: Values) -> Values:
        """The effort that takes this catch."""
        catch_of_unit_effort = self.catchability * biomass**self.elasticity + 1e-300
        return (catch / catch_of_unit_effort) ** (1 / self.effort_elasticity)


class Demand(Pytree):
    """A demand curve. Calling it with a year's catch gives the mean price."""

    highest: Values
    lowest: Values
    midpoint: float  # the catch at which the price is halfway between those
    power: float
    sd: float  # of a year's price around the curve

    def __call__(self, catch: Values) -> Values:
        fall = 1 + (catch / self.midpoint) ** self.power
        return self.lowest + (self.highest - self.lowest) / fall


class Market(Pytree):
    """The price and the cost. Each varies evenly from year to year, by up to its range's share."""

    demand: Demand  # which is flat if the price does not depend on the catch
    price_range: float
    cost: Values  # of a unit of effort for a year
    cost_range: float

    def this_year(self, uniforms: Float[Values, "2 width"]) -> "Market":
        """With what is known before the season: one year's level of the price, and its cost."""
        price_level = 1 + self.price_range * (2 * uniforms[0] - 1)
        cost_level = 1 + self.cost_range * (2 * uniforms[1] - 1)
        demand = self.demand._replace(
            highest=price_level * self.demand.highest, lowest=price_level * self.demand.lowest
        )
        return self._replace(demand=demand, cost=cost_level * self.cost)

    def revenue(self, catch: Values, normal: Values = 0.0) -> Values:
        """Of a year's catch. The standard normal moves the price off the demand curve."""
        price = self.demand(catch) + self.demand.sd * normal
        return namespace(price).maximum(price, 0) * catch / 1000  # per kg x tonnes, in millions

    def profit(self, catch: Values, effort: Values, normal: Values = 0.0) -> Values:
        return self.revenue(catch, normal) - self.cost * effort
