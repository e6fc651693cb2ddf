"""The parameters of a fishery on a short-lived stock, their checks, and the parts made of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Literal

import numpy as np

from jaxfish._base import checks, overrides
from jaxfish._base.errors import InputError, within
from jaxfish._bioeconomic.components import (
    Demand,
    Fleets,
    Market,
    ShortLivedStock,
    beverton_holt_parameters,
    log_sd,
    survival_to_spawning,
)

DEMAND_KEYS = ("highest", "lowest", "midpoint", "power", "sd")
_GRAMS_IN_A_TONNE = 1e6

# How much of a full `external_rate` the other fleets take in summer, and in autumn.
EXTERNAL_TIMINGS = {
    "each_season": (1.0, 1.0),
    "both_seasons": (0.5, 0.5),
    "after_spawning": (0.0, 1.0),
}
_CHOICES: dict[str, Iterable[str]] = {
    "external_timing": EXTERNAL_TIMINGS,
    "search_market": ("yearly", "once"),
    "search_catch": ("mean", "equilibrium"),
}

_POSITIVE = {"above": 0}
_ELASTICITY = {"above": 0, "at_most": 2}
_SHARE = {"at_least": 0, "below": 1}
_SPREAD = {"at_least": 0, "at_most": 2}
# Of the parameters that are single numbers.
_BOUNDS: dict[str, Mapping[str, float]] = {
    "unfished_ssb": _POSITIVE,
    "natural_mortality": _POSITIVE,
    "catchability": _POSITIVE,
    "cost": _POSITIVE,
    "steepness": {"above": 0.2, "below": 1},
    "growth_rate": _POSITIVE,
    "unfished_recruits": _POSITIVE,
    "recruitment_sd": _SPREAD,
    "start": _POSITIVE,
    "catchability_cv": _SPREAD,
    "effort_elasticity": _ELASTICITY,
    "elasticity": _ELASTICITY,
    "assumed_elasticity": _ELASTICITY,
    "external_rate": _SHARE,
    "external_sd": _SPREAD,
    "cost_range": _SHARE,
    "price": _POSITIVE,
    "price_range": _SHARE,
    "discount_rate": _SHARE,
    "f_target": _POSITIVE,
    "assessment_cv": _SPREAD,
    "cpue_cv": _SPREAD,
    "survey_cv": _SPREAD,
    "effort_step": _SHARE,
    "target_effort": {"at_least": 0},
}


@dataclass(frozen=True, kw_only=True)
class Fishery:
    """A stock of one or two ages, a fleet whose accounts are known, and other fleets.

    It is the input of `evaluate_procedures` and `optimal_effort`. Biomass is in tonnes, prices are
    per kg, and all other money is in millions. Each argument is kept as an attribute of the same
    name, and `dataclasses.replace` gives a changed copy.

    Args:
        unfished_ssb: The SSB without fishing. For a stock of two ages, it is also K of the
            managers' Schaefer model.
        natural_mortality: M, per year.
        weight: The weight of a fish in grams: one number for a stock of one age, or two for two.
        catchability: The median q of catch = q x effort^effort_elasticity x biomass^elasticity.
        cost: The cost of a unit of effort for a year.
        maturity: The mature share: one number, or one for each age.
        steepness: The steepness of the Beverton-Holt curve, between 0.2 and 1. By default it
            follows from `growth_rate` by the Euler-Lotka equation, which needs spawners of age 1.
        growth_rate: The intrinsic rate r, per year. A stock of two ages needs it for the search for
            its target effort.
        unfished_recruits: The number of recruits without fishing. By default they are as many as
            replace `unfished_ssb`.
        recruitment_sd: The standard deviation of log recruits.
        start: The stock at the outset, as a share of the unfished one.
        catchability_cv: The coefficient of variation of q from year to year.
        effort_elasticity: The power of the effort in the catch.
        elasticity: The power of the biomass in the catch.
        assumed_elasticity: The `elasticity` that the managers believe in. By default, the true one.
        rescale_catchability: Whether a wrong elasticity leaves the mean catch as it is. If so,
            `catchability` is the managers' own, and the true one gives the same catch from the mean
            biomass that the target effort leads to. It needs `assumed_elasticity`: keep that at the
            value that `catchability` was estimated with, and vary `elasticity`.
        external_rate: The mean share of the biomass that other fleets take.
        external_sd: The standard deviation of that share from year to year.
        external_timing: When they take it. "each_season": in summer, and again in autumn.
            "both_seasons": once a year, spread over those two. "after_spawning": in autumn alone.
        cost_range: The cost varies evenly from year to year, by up to this share either way.
        price: The mean price, if it does not depend on the catch. Give either this or `demand`.
        price_range: `price` varies evenly from year to year, by up to this share either way.
        demand: A demand curve, as `fit_demand` gives it: a table of `highest`, `lowest`,
            `midpoint`, `power` and optionally `sd` (0), the standard deviation of a year's price.
            The mean price is lowest + (highest - lowest) / (1 + (catch / midpoint)^power).
        discount_rate: The yearly rate at which profits are discounted.
        f_target: The F, per year, from which the TAC is computed. The procedure "tac" needs it.
        tac_share: The fleet's share of the TAC: one share, or the least and the most, between which
            it varies evenly from year to year.
        assessment_cv: The coefficient of variation of the biomass from which the TAC is computed.
        cpue_cv: The coefficient of variation of the weekly CPUE. With it, the procedure "adaptive"
            assesses the stock within the season.
        survey_cv: The coefficient of variation of a survey. With it, "adaptive" surveys the stock
            before the season. Give at most one of `cpue_cv` and `survey_cv`.
        effort_step: The share by which "adaptive" raises the autumn's effort, when its assessment
            within the season finds a high catchability.
        target_effort: The yearly effort E* that the procedures aim at. By default it is the mean of
            those that `optimal_effort` finds.
        search_market: How often that search draws the cost and `price` from their ranges: "yearly",
            or "once" for each path. The scatter around a demand curve is always yearly.
        search_catch: The catch that it reports with each effort: the "mean" of the path, or that
            in "equilibrium" without any variation.

    Example:
        >>> squid = jf.Fishery(
        ...     unfished_ssb=3.8e6, natural_mortality=0.6, weight=280, steepness=0.5,
        ...     catchability=0.0092, elasticity=0.61, cost=22.3, price=257, survey_cv=0.2,
        ... )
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
    rescale_catchability: bool = False
    external_rate: float = 0.0
    external_sd: float = 0.0
    external_timing: Literal["each_season", "both_seasons", "after_spawning"] = "each_season"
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
    search_market: Literal["yearly", "once"] = "yearly"
    search_catch: Literal["mean", "equilibrium"] = "mean"

    def __post_init__(self) -> None:
        _check_numbers(self)
        checks.switch(self.rescale_catchability, "rescale_catchability")
        for key, known in _CHOICES.items():
            checks.choice(getattr(self, key), key, known)
        _check_combinations(self)
        # Building a part checks the parameters that go into it.
        tac_shares_of(self)
        market_of(self)
        stock_of(self)


def _check_numbers(fishery: Fishery) -> None:
    for field in fields(fishery):
        value = getattr(fishery, field.name)
        is_unset = value is None and field.default is None
        if field.name in _BOUNDS and not is_unset:
            checks.number(value, field.name, **_BOUNDS[field.name])


def _check_combinations(fishery: Fishery) -> None:
    if (fishery.price is None) == (fishery.demand is None):
        found = "neither" if fishery.price is None else "both"
        raise InputError(f"found {found} of price and demand, expected one", "price")
    if fishery.cpue_cv is not None and fishery.survey_cv is not None:
        raise InputError("is set together with cpue_cv, expected only one of them", "survey_cv")
    if fishery.rescale_catchability and fishery.assumed_elasticity is None:
        problem = "is missing; rescale_catchability needs the one that `catchability` goes with"
        raise InputError(problem, "assumed_elasticity")
    if fishery.external_sd and not fishery.external_rate:
        problem = f"found {fishery.external_sd} with an external_rate of 0, expected 0"
        raise InputError(problem, "external_sd")


def tac_shares_of(fishery: Fishery) -> tuple[float, float]:
    """The least and the most that the fleet gets of the TAC."""
    given = checks.listed(fishery.tac_share, "tac_share")
    shares = [checks.number(share, "tac_share", above=0, at_most=1) for share in given]
    if len(shares) > 2 or shares[0] > shares[-1]:
        problem = f"found {shares}, expected one share, or the least and the most"
        raise InputError(problem, "tac_share")
    return shares[0], shares[-1]


def assumed_elasticity_of(fishery: Fishery) -> float:
    """The power of the biomass in the catch, as the managers believe it to be."""
    return float(fishery.assumed_elasticity or fishery.elasticity)


def stock_of(fishery: Fishery) -> ShortLivedStock:
    given = checks.listed(fishery.weight, "weight")
    grams = [checks.number(weight, "weight", above=0) for weight in given]
    ages = len(grams)
    if ages > 2:
        raise InputError(f"found {ages} ages, expected one or two", "weight")
    weight = np.array(grams) / _GRAMS_IN_A_TONNE
    spawning_weight = weight * checks.at_age(fishery.maturity, "maturity", range(ages), at_most=1)
    if not spawning_weight.any():
        raise InputError("found 0 at every age, expected some spawners", "maturity")

    survival = survival_to_spawning(fishery.natural_mortality, ages)
    ssb_per_recruit = survival * spawning_weight  # at each age
    steepness = fishery.steepness or _euler_lotka_steepness(fishery.growth_rate, ssb_per_recruit)
    recruits = fishery.unfished_recruits or fishery.unfished_ssb / ssb_per_recruit.sum()
    a, b = beverton_holt_parameters(steepness, recruits, fishery.unfished_ssb)
    if a * survival @ spawning_weight <= 1:
        problem = "are too few to replace the stock, at these weights and this steepness"
        raise InputError(problem, "unfished_recruits")
    return ShortLivedStock(
        natural_mortality=np.float64(fishery.natural_mortality),
        weight=weight,
        spawning_weight=spawning_weight,
        a=a,
        b=b,
        unfished_recruits=recruits,
        unfished_ssb=float(fishery.unfished_ssb),
    )


def _euler_lotka_steepness(growth_rate: float | None, ssb_per_recruit: np.ndarray) -> float:
    """The steepness at which a sparse stock grows at the rate r (Hoshino et al., equation A.1).

    There, the sum over the ages of exp(-r age) x SSB per recruit x the curve's first slope is 1.
    """
    if growth_rate is None or not ssb_per_recruit[1:].any():
        problem = "is missing; only with growth_rate and spawners of age 1 can it be derived"
        raise InputError(problem, "steepness")
    ages = np.arange(len(ssb_per_recruit))
    # The first slope over that of the line of replacement is 4 h / (1 - h).
    relative_slope = ssb_per_recruit.sum() / (ssb_per_recruit @ np.exp(-growth_rate * ages))
    return float(relative_slope / (4 + relative_slope))


def fleets_of(fishery: Fishery) -> Fleets:
    external_cv = fishery.external_sd / fishery.external_rate if fishery.external_rate else 0.0
    return Fleets(
        catchability=float(fishery.catchability),
        catchability_sd=log_sd(fishery.catchability_cv),
        effort_elasticity=float(fishery.effort_elasticity),
        elasticity=float(fishery.elasticity),
        external_rate=float(fishery.external_rate),
        external_sd=log_sd(external_cv),
    )


def market_of(fishery: Fishery) -> Market:
    if fishery.demand is None:
        demand = Demand(fishery.price, fishery.price, midpoint=1.0, power=1.0, sd=0.0)
        price_range = float(fishery.price_range)
    else:
        with within("demand"):
            demand = _check_demand(fishery.demand)
        price_range = 0.0
    return Market(demand, price_range, float(fishery.cost), float(fishery.cost_range))


def _check_demand(given: object) -> Demand:
    if not isinstance(given, Mapping):
        raise InputError(f"found {given!r}, expected a table of {', '.join(DEMAND_KEYS)}")
    table = overrides.changed(dict.fromkeys(DEMAND_KEYS) | {"sd": 0.0}, given)
    demand = Demand(
        highest=checks.number(table["highest"], "highest", above=0),
        lowest=checks.number(table["lowest"], "lowest", at_least=0),
        midpoint=checks.number(table["midpoint"], "midpoint", above=0),
        power=checks.number(table["power"], "power", above=0),
        sd=checks.number(table["sd"], "sd", at_least=0),
    )
    checks.number(demand.lowest, "lowest", at_most=demand.highest)
    return demand
