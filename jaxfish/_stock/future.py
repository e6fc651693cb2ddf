"""What is assumed of the fish and of the fishery after the assessment's last year."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import jax
import numpy as np

from jaxfish._base import checks, limits, years
from jaxfish._base.copies import own_copies
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import Years
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.mortality import spawning_weight
from jaxfish._stock.placeholders import describe_cells, mean_of_known

AtAge: TypeAlias = Years | float | Iterable[float]
Trait: TypeAlias = AtAge | Mapping[int | str, AtAge]
TRAITS = ("weight", "catch_weight", "maturity", "natural_mortality")


class LifeHistory(Pytree):
    """Traits at age: of one year, or of a run of years on a leading axis."""

    weight: Values
    catch_weight: Values
    maturity: Values
    natural_mortality: Values
    m_before_spawning: Values | None = (
        None  # None spares a kernel the work, where the share is always 0
    )
    f_before_spawning: Values | None = None

    @classmethod
    def assessed(cls, stock: AssessedStock, year: int) -> "LifeHistory":
        return cls(**{trait: getattr(stock, trait)[year].to_numpy() for trait in traits_of(stock)})

    def spawning_weight(self, f: Values) -> Values:
        shares = self.m_before_spawning, self.f_before_spawning
        return spawning_weight(self.weight, self.maturity, (self.natural_mortality, f), shares)

    def rows(self, index: Any) -> "LifeHistory":
        """These years of a run. Its last year stands for all later ones."""
        return jax.tree.map(lambda trait: trait[np.minimum(index, len(trait) - 1)], self)


def traits_of(stock: AssessedStock) -> list[str]:
    return [*TRAITS, *stock.before_spawning]


@dataclass(frozen=True, kw_only=True)
class Biology:
    """Future weight, maturity and natural mortality.

    A trait is the years to average ("2017-2019"), its values at age, one value for all ages, or a table of those by
    future year, such as `{"2020-2021": [...], "2022-": [...]}`.

    Args:
        years: Averaged for each trait and future year that is not set otherwise. Default: the last five.
        catch_weight: Default: the stock's catch weights; if it has none of its own, the future `weight`.
    """

    years: Years | None = None
    weight: Trait | None = None
    catch_weight: Trait | None = None
    maturity: Trait | None = None
    natural_mortality: Trait | None = None

    def __post_init__(self) -> None:
        own_copies(self)

    def _resolve(self, stock: AssessedStock) -> LifeHistory:
        """The traits from `last_year` + 1 up to the first year after which they no longer change."""
        settings = {trait: getattr(self, trait) for trait in TRAITS}
        if self.catch_weight is None and stock.catch_weight.equals(stock.weight):
            settings["catch_weight"] = self.weight
        tables = {
            trait: setting for trait, setting in settings.items() if isinstance(setting, Mapping)
        }
        settled = (
            max(
                [
                    stock.last_year,
                    *(years.last_named(table, trait) for trait, table in tables.items()),
                ]
            )
            + 1
        )
        future = range(stock.last_year + 1, min(settled, stock.last_year + limits.FUTURE_YEARS) + 1)

        def run_of(trait: str) -> np.ndarray:
            setting: Any = settings.get(trait)
            named = (
                years.by_year(setting, trait, future)
                if trait in tables
                else dict.fromkeys(future, setting)
            )
            return np.array([self._at_age(stock, trait, named.get(year)) for year in future])

        life = LifeHistory(**{trait: run_of(trait) for trait in traits_of(stock)})
        if not (life.weight * life.maturity)[-1, stock.recruit_age == 0 :].any():
            raise InputError(
                "found no mature fish with a weight, expected some spawning biomass", "maturity"
            )
        if not life.catch_weight[-1].any():
            raise InputError(
                "found 0 at every age, expected some weight in the catch", "catch_weight"
            )
        if stock.plus_group and not life.natural_mortality[:, -1].all():
            raise InputError(
                "found 0 in the plus group, whose fish would then live for ever",
                "natural_mortality",
            )
        if (
            stock.recruit_age == 0
            and self.maturity is not None
            and (most := life.maturity[:, 0].max()) > 1e-3
        ):
            warn(
                f"The future maturity of age 0, {most:.3g}, is ignored: those fish are the offspring of the year's "
                "SSB. Set it to 0 in biology.maturity."
            )
        return life

    def _at_age(self, stock: AssessedStock, trait: str, setting: Any) -> np.ndarray:
        if setting is None:
            return average(stock, trait, self.years, "years")
        if _names_years(setting, stock):
            return average(stock, trait, setting, trait)
        return checks.at_age(setting, trait, stock.ages, at_most=1 if trait == "maturity" else None)


def _names_years(setting: Any, stock: AssessedStock) -> bool:
    """Text is years. Whole numbers are years if they look like the stock's; 2019.0 is always a value."""
    items = list(setting) if checks.is_list(setting) else [setting]
    if any(isinstance(item, str) for item in items):
        return True
    if not all(isinstance(item, numbers.Integral) and int(item) >= 1000 for item in items):
        return False
    return len(items) != len(stock.ages) or all(item in stock.years for item in items)


def recent_years(stock: AssessedStock) -> str:
    return _five_years_to(stock.last_year, stock)


def recently_fished_years(stock: AssessedStock) -> str:
    """The last five; or, if the fishery was closed in all of those, the five before it closed."""
    fished = stock.fishing_mortality.loc[:, : stock.last_year].gt(0).any()
    if fished.iloc[-5:].any() or not fished.any():
        return recent_years(stock)
    return _five_years_to(int(fished[fished].index[-1]), stock)


def _five_years_to(last: int, stock: AssessedStock) -> str:
    return years.describe(range(max(last - 4, stock.years[0]), last + 1))


def average(stock: AssessedStock, name: str, period: Years | None, key: str) -> np.ndarray:
    """The mean at age of one of the stock's matrices over some years, by default the last five."""
    period = recent_years(stock) if period is None else period
    chosen = years.select(period, key, stock.years[0], stock.years[-1], onward=stock.last_year)
    columns = getattr(stock, name)[chosen]
    if empty := [int(year) for year in columns.columns[columns.isna().any()]]:
        raise InputError(
            f"the assessment has empty cells in {years.describe(empty)}, expected values", key
        )
    later_zeros = [year for year in chosen if year > stock.last_year and not columns[year].any()]
    if name == "fishing_mortality" and later_zeros:
        warn(
            f"The F of 0 in {years.describe(later_zeros)}, after the last assessed year, counts in the mean of "
            f"fishing.{key}. Leave it out there, unless the fishery was closed."
        )
    if name not in stock.unknown or not (
        unknown := stock.unknown[name].loc[columns.index, chosen]
    ).any(axis=None):
        return columns.to_numpy().mean(axis=1)
    words = (
        "weight"
        if name == "catch_weight" and stock.catch_weight.equals(stock.weight)
        else name.replace("_", " ")
    )
    warn(
        f"The {words} is 0 {describe_cells(unknown)}, which is taken as unknown and left out of the future's mean. "
        f"biology.{words.replace(' ', '_')} can name other years, or give values."
    )
    return mean_of_known(columns, unknown)


def warn_of_weightless_ages(stock: AssessedStock, life: LifeHistory, current_f: np.ndarray) -> None:
    """`life` is that of the future years."""
    ages = np.array(stock.ages)
    spawn, are_fished = (life.maturity > 0) & (ages > 0), current_f > 0
    for name, counts, total in (("weight", spawn, "SSB"), ("catch_weight", are_fished, "catch")):
        if len(weightless := ages[(counts & (getattr(life, name) == 0)).any(axis=0)]):
            warn(
                f"The future {name.replace('_', ' ')} is 0 at age {years.describe(weightless)}, so those fish add "
                f"nothing to the {total}. If it is only unknown, set biology.{name}."
            )


@dataclass(frozen=True, kw_only=True)
class Fishing:
    """Current F: it applies until a rule starts, and reference points are multiples of it.

    Args:
        years: Current F is the mean F at age of these. Default: the last five.
        current: F at age, instead of `years`.
        selectivity_years: Take the shape of F from the mean of these years, scaled to leave the same %SPR.
    """

    years: Years | None = None
    current: Iterable[float] | None = None
    selectivity_years: Years | None = None

    def __post_init__(self) -> None:
        own_copies(self)

    def _resolve(
        self, stock: AssessedStock, same_spr: Callable[[np.ndarray, np.ndarray], float]
    ) -> np.ndarray:
        """`same_spr(selectivity, f)` is the multiple of the selectivity that leaves the SPR of F."""
        if self.current is not None and self.years is not None:
            raise InputError("is set together with years, expected only one of them", "current")
        if self.current is None:
            period = recently_fished_years(stock) if self.years is None else self.years
            if self.years is None and period != recent_years(stock):
                warn(
                    f"There was no fishing in {recent_years(stock)}, so current F is the mean of {period}. It applies "
                    "until the rule starts: rule.fixed_catch can keep the fishery closed, and fishing.years sets it."
                )
            key, current = "years", average(stock, "fishing_mortality", period, "years")
        else:
            key, current = "current", checks.at_age(self.current, "current", stock.ages)
        if not current.any():
            raise InputError("gives a current F of 0 at every age, expected some fishing", key)
        if self.selectivity_years is None:
            return current
        selectivity = average(
            stock, "fishing_mortality", self.selectivity_years, "selectivity_years"
        )
        if not (multiple := same_spr(selectivity, current)) > 0:
            raise InputError(
                "no F of that shape leaves the same %SPR as current F", "selectivity_years"
            )
        return multiple * selectivity


def future_life_history(biology: Biology, stock: AssessedStock) -> LifeHistory:
    """The traits from `last_year` + 1 up to the first year after which they no longer change."""
    return biology._resolve(stock)


def current_f_of(
    fishing: Fishing, stock: AssessedStock, same_spr: Callable[[np.ndarray, np.ndarray], float]
) -> np.ndarray:
    """Current F at age. `same_spr(selectivity, f)` is the multiple of the selectivity that leaves the SPR of F."""
    return fishing._resolve(stock, same_spr)
