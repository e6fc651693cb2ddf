"""The guidelines' rule for Stock 2: an ABC from nothing but catches and an abundance index."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np
import pandas as pd

from jaxfish._base import checks, years
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import Years
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._rules.carry_over import NO_LIMIT
from jaxfish._stock.validation import yearly_table

# The arguments of `index_rule` that make its `IndexResponse`
RESPONSE_KEYS = ("target_level", "limit_share", "ban_share", "delta")


def index_rule(
    data: pd.DataFrame,
    *,
    beta: float | Iterable[float] = 1.0,
    last_year: int | None = None,
    target_level: float = 0.8,
    limit_share: float = 0.7,
    ban_share: float = 0.0,
    delta: Iterable[float] = (0.5, 0.4, 0.4),
    catch_years: int = 5,
    index_years: int = 1,
    level_years: Years | None = None,
    distribution: Literal["normal", "empirical"] = "normal",
    max_increase: float | None = None,
    max_decrease: float | None = None,
) -> pd.DataFrame:
    """The ABC of a stock that has only catches and an abundance index: FRA's rule for Stock 2.

    The ABC is for two years after `last_year`:

        ABC = beta x exp(k (D - BT)) x the mean of the recent catches

    D is the stock's level, from 0 to 1. It is the normal distribution function at the latest index,
    with the mean and the standard deviation of all years. BT, BL and BB are the target, limit and
    ban levels. Above BL, k = delta1. At or below BB, the ABC is 0. Between them,

        k = delta1 + delta2 (AAV^2 + 1)^delta3 (BL - D) / (D - BB)

    where AAV is the mean relative change of the index from one year to the next.

    Args:
        data: A table with the columns `year`, `catch` and `cpue`, such as `read_series` gives. The
            years may be its index instead. Some years may lack the cpue.
        beta: One factor on the ABC, or several. Default: 1. The guidelines advise 0.9 where the
            index is very uncertain.
        last_year: The last year of data to use. Default: the last year with a catch.
        target_level: BT, between 0 and 1. Default: 0.8.
        limit_share: BL as a share of BT. Default: 0.7.
        ban_share: BB as a share of BT, below `limit_share`. Default: 0.
        delta: The three coefficients of k. Default: 0.5, 0.4 and 0.4.
        catch_years: The number of recent years whose catches are averaged. Default: 5.
        index_years: The number of latest indices that are averaged before D is taken. Default: 1.
        level_years: The years whose indices D is measured against. Default: all.
        distribution: "normal", the default; or "empirical", which takes D as the share of those
            years whose index is at or below the latest.
        max_increase: The most by which the ABC may exceed the catch of `last_year`, as a share.
        max_decrease: The most by which it may fall short of it. It does not apply at or below the
            ban level, and neither limit does if that catch is 0.

    Returns:
        A row for each beta. The columns are `beta`; the `year` of the ABC; the `abc`, in the unit
        of the catches; the stock's `level` D; the `aav`; the `mean_catch`; and `k`, which is NaN
        at or below the ban level.

    Example:
        index_rule(read_series("catch_and_cpue.csv"), beta=[0.9, 1.0])
    """
    betas = checks.betas(beta)
    response = IndexResponse.of(target_level, limit_share, ban_share, delta)

    table = _up_to(yearly_table(data, ("catch", "cpue")), last_year)
    mean_catch = _mean_catch(table["catch"], catch_years)
    aav = _aav(table["cpue"])
    level = _level(table["cpue"], index_years, level_years, distribution)
    least, most = _bounds(table["catch"].iloc[-1], max_increase, max_decrease)
    abc = np.array(betas) * response.factor(level, aav) * mean_catch
    columns = {
        "beta": betas,
        "year": table.index[-1] + 2,
        "abc": np.clip(abc, least if level > response.ban else 0, most),
        "level": level,
        "aav": aav,
        "mean_catch": mean_catch,
        "k": response.k(level, aav),
    }
    return pd.DataFrame(columns)


@dataclass(frozen=True)
class IndexResponse:
    """How the ABC answers to the stock's level: the levels BT, BL and BB, and the three deltas."""

    target: float
    limit: float
    ban: float
    deltas: list[float]

    @classmethod
    def of(
        cls, target_level: float, limit_share: float, ban_share: float, delta: Iterable[float]
    ) -> "IndexResponse":
        """From the arguments of `index_rule`, which are checked."""
        target = checks.number(target_level, "target_level", above=0, below=1)
        limit = target * checks.number(limit_share, "limit_share", above=0, at_most=1)
        ban = target * checks.number(ban_share, "ban_share", at_least=0, below=limit_share)
        return cls(target, limit, ban, _check_deltas(delta))

    def k(self, level: float, aav: float) -> float:
        """It is NaN at or below the ban level."""
        if level <= self.ban:
            return math.nan
        delta1, delta2, delta3 = self.deltas
        below_limit = max(self.limit - level, 0)
        return delta1 + delta2 * (aav**2 + 1) ** delta3 * below_limit / (level - self.ban)

    def factor(self, level: float, aav: float) -> float:
        """The ABC over the mean catch, at a beta of 1."""
        if level <= self.ban:
            return 0.0
        return math.exp(self.k(level, aav) * (level - self.target))


def relative_change(before: Values, after: Values) -> Values:
    """A term of the AAV: 2 |after - before| / (after + before), or 0 for two zeros."""
    both = after + before
    return 2 * abs(after - before) / namespace(both).where(both == 0, 1, both)


def _check_deltas(delta: object) -> list[float]:
    items = checks.listed(delta, "delta")
    deltas = [checks.number(item, "delta", at_least=0, at_most=100) for item in items]
    if len(deltas) != 3:
        raise InputError(f"found {len(deltas)} values, expected 3", "delta")
    return deltas


def _up_to(table: pd.DataFrame, last_year: int | None) -> pd.DataFrame:
    """The table with a row for every year up to the last, so that a year left out is a gap."""
    asked = table["catch"].last_valid_index() if last_year is None else last_year
    last = checks.integer(asked, "last_year", at_least=table.index[1], at_most=table.index[-1])
    unused = table["cpue"].loc[last + 1 :].dropna()
    if last_year is None and len(unused):
        warn(
            f"The catches end in {last}, so the cpue of {years.describe(unused.index)} is not "
            f"used, and the ABC is for {last + 2}. Give the later catches, or set stock.last_year "
            f"to {last} to confirm that."
        )
    return table.reindex(range(table.index[0], last + 1))


def _mean_catch(catch: pd.Series, catch_years: int) -> float:
    """The mean of the last `catch_years` catches, none of which may be missing."""
    count = checks.integer(catch_years, "catch_years", at_least=1, at_most=len(catch))
    recent = catch.tail(count)
    if recent.isna().any():
        missing = years.describe(recent.index[recent.isna()])
        raise InputError(f"the catch of {missing} is missing, and is averaged")
    _warn_of_zeros(recent, "lowers the mean catch. If it is only unknown, set an earlier last_year")
    return recent.mean()


def _bounds(last_catch: float, rise: float | None, fall: float | None) -> tuple[float, float]:
    """The least and the most that the ABC may be."""
    rise = NO_LIMIT if rise is None else checks.number(rise, "max_increase", at_least=0)
    fall = 1 if fall is None else checks.number(fall, "max_decrease", at_least=0, at_most=1)
    return (1 - fall) * last_catch, (1 + rise) * last_catch or math.inf


def _level(
    cpue: pd.Series, index_years: int, level_years: Years | None, distribution: str
) -> float:
    """The stock's level D."""
    checks.choice(distribution, "distribution", ("normal", "empirical"))
    known = cpue.dropna()
    count = checks.integer(index_years, "index_years", at_least=1, at_most=len(known))
    latest = known.tail(count)
    if list(latest.index) != list(cpue.index[-count:]):
        missing = years.describe(cpue.index[cpue.isna() & (cpue.index > latest.index[0])])
        used = years.describe(latest.index)
        warn(f"The cpue of {missing} is missing, so the stock's level is that of {used}.")

    usual = known
    if level_years is not None:
        first, last = cpue.index[0], cpue.index[-1]
        usual = known[
            known.index.isin(years.select(level_years, "level_years", first, last, onward=last))
        ]
        if usual.nunique() < 2:
            raise InputError("names too few years in which the cpue differs", "level_years")
    if distribution == "empirical":
        return float((usual <= latest.mean() * (1 + 1e-12)).mean())
    return NormalDist(usual.mean(), usual.std()).cdf(latest.mean())


def _aav(cpue: pd.Series) -> float:
    """The AAV of those neighbouring years that both have a cpue."""
    _warn_of_zeros(
        cpue, "counts as a stock that is gone. If it is only unknown, leave the cell empty"
    )
    known = cpue.dropna()
    before = cpue.to_numpy()[:-1]
    after = cpue.to_numpy()[1:]
    is_pair = before + after > 0  # false where either is missing
    if known.nunique() < 2 or not is_pair.any():
        raise InputError("the cpue must vary, and be known in at least two neighbouring years")
    return float(relative_change(before[is_pair], after[is_pair]).mean())


def _warn_of_zeros(column: pd.Series, effect: str) -> None:
    zeros = column.index[column == 0]
    if len(zeros):
        warn(f"The {column.name} of {years.describe(zeros)} is 0, which {effect}.")
