"""A fishery on a short-lived stock: its parameters, and the formulas that its models share.

Biomass is in tonnes, prices are per kg, and all other money is in millions.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from jaxfish._base import checks, overrides
from jaxfish._base.errors import InputError, within
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree
from jaxfish._recruitment.curves import beverton_holt

DEMAND_KEYS = ("highest", "lowest", "midpoint", "power", "sd")
_POSITIVE, _SHARE, _SPREAD = (
    {"above": 0},
    {"at_least": 0, "below": 1},
    {"at_least": 0, "at_most": 2},
)
_BOUNDS: dict[str, Mapping[str, float]] = {
    **dict.fromkeys(
        ("unfished_ssb", "unfished_recruits", "natural_mortality", "growth_rate", "start"),
        _POSITIVE,
    ),
    **dict.fromkeys(("catchability", "cost", "price", "f_target"), _POSITIVE),
    **dict.fromkeys(
        ("effort_elasticity", "elasticity", "assumed_elasticity"), _POSITIVE | {"at_most": 2}
    ),
    **dict.fromkeys(
        ("external_rate", "cost_range", "price_range", "discount_rate", "effort_step"), _SHARE
    ),
    **dict.fromkeys(
        (
            "recruitment_sd",
            "catchability_cv",
            "external_sd",
            "assessment_cv",
            "cpue_cv",
            "survey_cv",
        ),
        _SPREAD,
    ),
    "steepness": {"above": 0.2, "below": 1},
    "target_effort": {"at_least": 0},
}


@dataclass(frozen=True, kw_only=True)
class Fishery:
    """A stock of one or two ages, a fleet whose accounts are known, and other fleets.

    Args:
        unfished_ssb: In tonnes. It is also K, in the Schaefer model of a stock of two ages.
        natural_mortality: M, per year.
        weight: In grams, for each age. Their number says how many ages there are.
        maturity: At age. Default: 1.
        steepness: Of the Beverton-Holt curve. Default: from `growth_rate`, by the Euler-Lotka equation.
        growth_rate: r, per year. A stock of two ages needs it for its target effort.
        unfished_recruits: In fish. Default: as many as replace `unfished_ssb`.
        recruitment_sd: Of log recruits.
        start: The stock at the outset, as a share of the unfished one.
        catchability: The median q of catch = q x effort^`effort_elasticity` x biomass^`elasticity`.
        assumed_elasticity: The one that the managers believe in. Default: the true one.
        external_rate: The mean share that other fleets take in each fishing season, with its `external_sd`.
        cost: Of a unit of effort for a year, in millions. It varies evenly by up to the share `cost_range`.
        price: Per kg. It varies by up to `price_range`.
        demand: Instead of `price`: the `highest` and `lowest` price, the catch at the `midpoint` between them, the
            `power` of the fall, and the `sd` of a year's price.
        f_target: Behind the TAC, of which the fleet gets `tac_share`: one share, or a range.
        assessment_cv: Of the biomass behind the TAC.
        cpue_cv: Of the weekly CPUE, for an adaptive procedure that assesses within the season.
        survey_cv: Of the survey, for one that surveys before it.
        effort_step: The share by which the former raises the effort when catchability is high.
        target_effort: Default: the mean of the E* that `optimal_effort` finds.
    """

    unfished_ssb: float
    natural_mortality: float
    weight: float | Sequence[float]
    catchability: float
    cost: float
    maturity: float | Sequence[float] = 1.0
    steepness: float | None = None
    growth_rate: float | None = None
    unfished_recruits: float | None = None
    recruitment_sd: float = 0.3
    start: float = 1.0
    catchability_cv: float = 0.1
    effort_elasticity: float = 1.0
    elasticity: float = 1.0
    assumed_elasticity: float | None = None
    external_rate: float = 0.0
    external_sd: float = 0.0
    cost_range: float = 0.15
    price: float | None = None
    price_range: float = 0.15
    demand: Mapping[str, float] | None = None
    discount_rate: float = 0.04
    f_target: float | None = None
    tac_share: float | Sequence[float] = 1.0
    assessment_cv: float = 0.1
    cpue_cv: float | None = None
    survey_cv: float | None = None
    effort_step: float = 0.15
    target_effort: float | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.name in _BOUNDS and not (getattr(self, field.name) is field.default is None):
                checks.number(getattr(self, field.name), field.name, **_BOUNDS[field.name])
        if (self.price is None) == (self.demand is None):
            raise InputError(
                f"found {'neither' if self.price is None else 'both'} of price and demand, expected one",
                "price",
            )
        if self.cpue_cv is not None and self.survey_cv is not None:
            raise InputError("is set together with cpue_cv, expected only one of them", "survey_cv")
        if self.external_sd and not self.external_rate:
            raise InputError(
                f"found {self.external_sd} with an external_rate of 0, expected 0", "external_sd"
            )
        self._tac_shares, self._market  # noqa: B018
        if (stock := self._stock).a * stock.unfished_per_recruit(
            self.natural_mortality
        ) @ stock.spawning_weight <= 1:
            raise InputError(
                "are too few to replace the stock, at these weights and this steepness",
                "unfished_recruits",
            )

    @property
    def _tac_shares(self) -> list[float]:
        shares = [
            checks.number(share, "tac_share", above=0, at_most=1)
            for share in checks.listed(self.tac_share, "tac_share")
        ]
        if len(shares) > 2 or shares[0] > shares[-1]:
            raise InputError(
                f"found {shares}, expected one share, or the least and the most", "tac_share"
            )
        return [shares[0], shares[-1]]

    @property
    def _stock(self) -> "ShortLived":
        weights = [
            checks.number(weight, "weight", above=0)
            for weight in checks.listed(self.weight, "weight")
        ]
        if len(weights) > 2:
            raise InputError(f"found {len(weights)} ages, expected one or two", "weight")
        weight = np.array(weights) / 1e6
        spawning_weight = weight * checks.at_age(
            self.maturity, "maturity", range(len(weight)), at_most=1
        )
        if not spawning_weight.any():
            raise InputError("found 0 at every age, expected some spawners", "maturity")
        spawners = (
            ShortLived(weight, spawning_weight, 0, 0, 0).unfished_per_recruit(
                self.natural_mortality
            )
            * spawning_weight
        )
        h, recruits = (
            self.steepness or self._euler_lotka(spawners),
            self.unfished_recruits or self.unfished_ssb / spawners.sum(),
        )
        return ShortLived(
            weight, spawning_weight, *steepness_as_a_and_b(h, recruits, self.unfished_ssb), recruits
        )

    def _euler_lotka(self, spawners: np.ndarray) -> float:
        """The h at which the sum of exp(-r age) x SSB per recruit x the curve's first slope is 1 (their eq. A.1)."""
        if self.growth_rate is None or not spawners[1:].any():
            raise InputError(
                "is missing; only with growth_rate and spawners of age 1 can it be derived",
                "steepness",
            )
        slope = spawners.sum() / (spawners @ np.exp(-self.growth_rate * np.arange(len(spawners))))
        return float(slope / (4 + slope))

    @property
    def _market(self) -> "Market":
        cost = float(self.cost), float(self.cost_range)
        if self.demand is None:
            return Market(
                Demand(self.price, self.price, 1.0, 1.0, 0.0), float(self.price_range), *cost
            )
        with within("demand"):
            if not isinstance(self.demand, Mapping):
                raise InputError(
                    f"found {self.demand!r}, expected a table of {', '.join(DEMAND_KEYS)}"
                )
            given = overrides.changed(dict.fromkeys(DEMAND_KEYS) | {"sd": 0.0}, self.demand)
            bounds: dict[str, Any] = {
                key: {"at_least": 0} if key in ("lowest", "sd") else _POSITIVE for key in given
            }
            demand = Demand(*(checks.number(given[key], key, **bounds[key]) for key in DEMAND_KEYS))
            checks.number(demand.lowest, "lowest", at_most=demand.highest)
        return Market(demand, 0.0, *cost)

    @property
    def _fleets(self) -> "Fleets":
        spread = log_sd(self.external_sd / self.external_rate) if self.external_rate else 0.0
        own = (
            self.catchability,
            log_sd(self.catchability_cv),
            self.effort_elasticity,
            self.elasticity,
        )
        return Fleets(*map(float, (*own, self.external_rate, spread)))


def log_sd(cv: float) -> float:
    return math.sqrt(math.log(1 + cv**2))


def unbiased(sd: Values, normal: Values) -> Values:
    """A lognormal factor with a mean of 1."""
    return namespace(normal).exp(sd * normal - sd**2 / 2)


def steepness_as_a_and_b(steepness: float, recruits: float, ssb: float) -> tuple[float, float]:
    return 4 * steepness * recruits / ((1 - steepness) * ssb), (5 * steepness - 1) / (
        (1 - steepness) * ssb
    )


class ShortLived(Pytree):
    weight: Values  # in tonnes, at age
    spawning_weight: Values
    a: Values
    b: Values
    unfished_recruits: Values

    def recruits(self, ssb: Values) -> Values:
        return beverton_holt(ssb, self.a, self.b)

    def unfished_per_recruit(self, natural_mortality: float) -> np.ndarray:
        """The fish of each age at the start of the fourth quarter, when they spawn."""
        return np.exp(-natural_mortality * (np.arange(len(self.weight)) + 0.75))


class Fleets(Pytree):
    catchability: Values
    catchability_sd: Values
    effort_elasticity: Values
    elasticity: Values
    external_rate: Values
    external_sd: Values

    def this_year(self, normals: Values) -> "Fleets":
        xp = namespace(normals)
        external = xp.minimum(self.external_rate * unbiased(self.external_sd, normals[1]), 1)
        return self._replace(
            catchability=self.catchability * xp.exp(self.catchability_sd * normals[0]),
            external_rate=external,
        )

    def catch(self, effort: Values, biomass: Values) -> Values:
        """By Cobb and Douglas, and at most what the other fleets leave."""
        catch = self.catchability * effort**self.effort_elasticity * biomass**self.elasticity
        return namespace(catch).minimum(catch, (1 - self.external_rate) * biomass)

    def effort_for(self, catch: Values, biomass: Values) -> Values:
        return (catch / (self.catchability * biomass**self.elasticity + 1e-300)) ** (
            1 / self.effort_elasticity
        )


class Demand(Pytree):
    highest: Values
    lowest: Values
    midpoint: Values
    power: Values
    sd: Values

    def __call__(self, catch: Values) -> Values:
        return self.lowest + (self.highest - self.lowest) / (
            1 + (catch / self.midpoint) ** self.power
        )


class Market(Pytree):
    demand: Demand
    price_range: Values
    cost: Values
    cost_range: Values

    def this_year(self, uniforms: Values) -> "Market":
        """What is known before the season: the cost, and a price that does not depend on the catch."""
        level, cost = (
            1 + spread * (2 * luck - 1)
            for spread, luck in zip((self.price_range, self.cost_range), uniforms, strict=True)
        )
        demand = self.demand._replace(
            highest=level * self.demand.highest, lowest=level * self.demand.lowest
        )
        return self._replace(demand=demand, cost=cost * self.cost)

    def revenue(self, catch: Values, normal: Values = 0.0) -> Values:
        price = self.demand(catch) + self.demand.sd * normal
        return namespace(price).maximum(price, 0) * catch / 1000
