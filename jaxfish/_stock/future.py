"""What is assumed of the fish and of the fishery after the assessment's last year."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np

from jaxfish._base import checks, limits, years
from jaxfish._base.copies import list_iterators, own_copies
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import Years
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.averages import mean_at_age, recent_years, recently_fished_years
from jaxfish._stock.life_history import TRAITS, LifeHistory, traits_of
from jaxfish._stock.mortality import spawning_ages
from jaxfish._stock.per_recruit import PerRecruit

YearsOrValues: TypeAlias = Years | float | Iterable[float]
Trait: TypeAlias = YearsOrValues | Mapping[int | str, YearsOrValues]

_NOTABLE_MATURITY = 1e-3


@dataclass(frozen=True, kw_only=True)
class Biology:
    """The future weight, maturity and natural mortality of a `Model`.

    They apply from the year after the assessment's last. Each trait may be given in four forms:

    - The assessed years to average: `"2017-2019"`, `2019`, or a list of those.
    - Its values at age: `[0.1, 0.3, 0.5, 0.8]`.
    - One value for all ages: `0.3`.
    - A table of those by future year: `{"2020-2021": "2019", "2022-": [0.1, 0.3, 0.5, 0.8]}`.

    Whole numbers from 1000 up can be taken for years, so write such a weight as `2019.0`. The
    settings are checked when the `Model` is made.

    Args:
        years: The years that are averaged for each trait and future year that is not set below,
            and for the shares of mortality before spawning. Default: the last five assessed years.
        weight: The weight of one fish in the stock, in the assessment's unit.
        catch_weight: The weight of one fish in the catch. Default: the mean of the stock's catch
            weights or, if it has none of its own, the future `weight`.
        maturity: The share of the fish that spawn, from 0 to 1.
        natural_mortality: M, per year.
        density: Traits that follow the numbers at age, such as `{"traits": ["weight"]}`. `traits`
            lists any of "weight", "catch_weight" and "maturity". Each is fitted to the numbers of
            its age over `years` (default: all), and applies from `start_year` (default: the first
            future year), with random residuals unless `noise` is False. It may also be a function
            of any of `year`, `numbers` and `last_numbers`, written with `jax.numpy`, that returns
            one iteration's traits at age by name.
        process_sd: The sd of a lognormal factor on the numbers of each age above the recruits',
            which is new in each year: one value, or one for each of those ages. Default: none.

    Attributes:
        years, weight, catch_weight, maturity, natural_mortality, density, process_sd: The
            arguments, as given.

    Example:
        model = Model(stock, fit, biology=Biology(years="2015-2019", weight="2019"))
    """

    years: Years | None = None
    weight: Trait | None = None
    catch_weight: Trait | None = None
    maturity: Trait | None = None
    natural_mortality: Trait | None = None
    density: Mapping[str, Any] | Callable[..., Mapping[str, Any]] | None = None
    process_sd: float | Iterable[float] | None = None

    def __post_init__(self) -> None:
        list_iterators(self)
        own_copies(self)


@dataclass(frozen=True, kw_only=True)
class Fishing:
    """The current F of a `Model`.

    Current F applies from the year after the assessment's last until a rule starts, and reference
    points are multiples of it. The settings are checked when the `Model` is made.

    Args:
        years: The years whose mean F at age is current F: `"2017-2019"`, `2019`, or a list of
            those. Default: the last five assessed years or, if the fishery was closed in all of
            them, the five before it closed.
        current: F at age, per year, instead of `years`.
        selectivity_years: The years whose mean F gives current F its shape at age. That mean is
            scaled to leave the same %SPR as the F of `years` or `current`. Default: no other shape.

    Attributes:
        years, current, selectivity_years: The arguments, as given.

    Example:
        model = Model(stock, fit, fishing=Fishing(years="2017-2019"))
    """

    years: Years | None = None
    current: Iterable[float] | None = None
    selectivity_years: Years | None = None

    def __post_init__(self) -> None:
        list_iterators(self)
        own_copies(self)


def future_life_history(biology: Biology, stock: AssessedStock) -> LifeHistory:
    """The traits from `last_year` + 1 up to the first year after which they no longer change."""
    settings = {trait: getattr(biology, trait) for trait in TRAITS}
    if biology.catch_weight is None and not stock.has_own_catch_weights:
        settings["catch_weight"] = biology.weight
    future = _years_until_settled(settings, stock.last_year)

    traits = {}
    for trait in traits_of(stock):
        setting = settings.get(trait)
        if isinstance(setting, Mapping):
            by_year = years.by_year(setting, trait, future)
        else:
            by_year = dict.fromkeys(future, setting)
        rows = [_trait_at_age(stock, trait, by_year.get(year), biology.years) for year in future]
        traits[trait] = np.array(rows)
    life = LifeHistory(**traits)

    _check_life_history(life, stock)
    if stock.recruit_age == 0 and biology.maturity is not None:
        _warn_of_mature_recruits(life)
    return life


def _years_until_settled(settings: Mapping[str, Trait | None], last_year: int) -> range:
    """The future years up to the one after the latest that any table by year names."""
    latest = last_year
    for trait, setting in settings.items():
        if isinstance(setting, Mapping):
            latest = max(latest, years.last_named(setting, trait))
    settled = min(latest + 1, last_year + limits.FUTURE_YEARS)
    return range(last_year + 1, settled + 1)


def _trait_at_age(
    stock: AssessedStock, trait: str, setting: YearsOrValues | None, usual_years: Years | None
) -> np.ndarray:
    """The values that a trait's setting for one year stands for."""
    if setting is None:
        return mean_at_age(stock, trait, usual_years, "years")
    if _names_years(setting, stock):
        return mean_at_age(stock, trait, cast(Years, setting), trait)
    return checks.at_age(setting, trait, stock.ages, at_most=1 if trait == "maturity" else None)


def _names_years(setting: YearsOrValues, stock: AssessedStock) -> bool:
    """Whether a setting is years to average, and not values.

    Text is always years, and 2019.0 is always a value. Large whole numbers are years, unless there
    is one for each age and some are not years of the stock.
    """
    items = list(cast(Iterable, setting)) if checks.is_list(setting) else [setting]
    if any(isinstance(item, str) for item in items):
        return True
    for item in items:
        if not isinstance(item, numbers.Integral) or int(item) < years.EARLIEST_YEAR:
            return False
    return len(items) != len(stock.ages) or all(item in stock.years for item in items)


def _check_life_history(life: LifeHistory, stock: AssessedStock) -> None:
    """Refuse traits with which the stock has no SSB, no catch or no bound."""
    if not (life.weight * life.maturity)[-1, spawning_ages(stock.recruit_age)].any():
        raise InputError(
            "found no mature fish with a weight, expected some spawning biomass", "maturity"
        )
    if not life.catch_weight[-1].any():
        raise InputError("found 0 at every age, expected some weight in the catch", "catch_weight")
    if stock.plus_group and not life.natural_mortality[:, -1].all():
        raise InputError(
            "found 0 in the plus group, whose fish would then live for ever", "natural_mortality"
        )


def _warn_of_mature_recruits(life: LifeHistory) -> None:
    highest = life.maturity[:, 0].max()
    if highest > _NOTABLE_MATURITY:
        warn(
            f"The future maturity of age 0, {highest:.3g}, is ignored: those fish are the "
            "offspring of the year's SSB. Set it to 0 in biology.maturity."
        )


def current_f_of(fishing: Fishing, per_recruit: PerRecruit) -> np.ndarray:
    """Current F at age. `per_recruit` has the stock and its traits in the long run."""
    stock = per_recruit.stock
    if fishing.current is not None and fishing.years is not None:
        raise InputError("is set together with years, expected only one of them", "current")
    if fishing.current is None:
        key = "years"
        period = _default_fishing_years(stock) if fishing.years is None else fishing.years
        current = mean_at_age(stock, "fishing_mortality", period, key)
    else:
        key = "current"
        current = checks.at_age(fishing.current, key, stock.ages)
    if not current.any():
        raise InputError("gives a current F of 0 at every age, expected some fishing", key)
    if fishing.selectivity_years is None:
        return current

    key = "selectivity_years"
    selectivity = mean_at_age(stock, "fishing_mortality", fishing.selectivity_years, key)
    multiple = per_recruit.same_spr(selectivity, current)
    if not multiple > 0:  # NaN too
        raise InputError("no F of that shape leaves the same %SPR as current F", key)
    return multiple * selectivity


def _default_fishing_years(stock: AssessedStock) -> str:
    period = recently_fished_years(stock)
    if period != recent_years(stock):
        warn(
            f"There was no fishing in {recent_years(stock)}, so current F is the mean of {period}. "
            "It applies until the rule starts: rule.fixed_catch can keep the fishery closed, and "
            "fishing.years sets it."
        )
    return period


def warn_of_weightless_ages(stock: AssessedStock, life: LifeHistory, current_f: np.ndarray) -> None:
    """Warn of ages that spawn or are fished in some future year, but have no weight then."""
    ages = np.array(stock.ages)

    def warn_of(trait: str, matters: np.ndarray, total: str) -> None:
        is_weightless = matters & (getattr(life, trait) == 0)
        weightless = ages[is_weightless.any(axis=0)]
        if len(weightless):
            warn(
                f"The future {trait.replace('_', ' ')} is 0 at age {years.describe(weightless)}, "
                f"so those fish add nothing to the {total}. If it is only unknown, set "
                f"biology.{trait}."
            )

    warn_of("weight", (life.maturity > 0) & (ages > 0), "SSB")
    warn_of("catch_weight", current_f > 0, "catch")
