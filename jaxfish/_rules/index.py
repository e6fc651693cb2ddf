"""The guidelines' rule for Stock 2: an ABC from nothing but catches and an abundance index."""

import math
from collections.abc import Iterable
from statistics import NormalDist

import numpy as np
import pandas as pd

from jaxfish._base import checks, years
from jaxfish._base.errors import InputError, warn
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._stock.validation import yearly_table


def relative_change(before: Values, after: Values) -> Values:
    """A term of the AAV: 2 |after - before| / (after + before), or 0 for two zeros."""
    both = after + before
    return 2 * abs(after - before) / namespace(both).where(both == 0, 1, both)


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
) -> pd.DataFrame:
    """The ABC for two years after `last_year`: beta x exp(k (level - target_level)) x the recent mean catch.

    Args:
        data: A table with the columns year, catch and cpue. Some years may lack the index.
        beta: One or several. The guidelines advise 0.9 where the index is very uncertain.
        last_year: Later data are left out. Default: the last year with a catch.
        target_level: BT, on the index's scale from 0 to 1.
        limit_share: PL; the limit level is this share of the target level.
        ban_share: PB; at or below this share of the target level the ABC is 0.
        delta: The three coefficients of k.
        catch_years: How many years' catches are averaged.

    Returns:
        A row for each beta, with the columns year, abc, level, aav, mean_catch and k.
    """
    betas = checks.betas(beta)
    target = checks.number(target_level, "target_level", above=0, below=1)
    limit = target * checks.number(limit_share, "limit_share", above=0, at_most=1)
    ban = target * checks.number(ban_share, "ban_share", at_least=0, below=limit_share)
    deltas = [
        checks.number(item, "delta", at_least=0, at_most=100)
        for item in checks.listed(delta, "delta")
    ]
    if len(deltas) != 3:
        raise InputError(f"found {len(deltas)} values, expected 3", "delta")

    table = _up_to(yearly_table(data, ("catch", "cpue")), last_year)
    catches = table["catch"].tail(
        checks.integer(catch_years, "catch_years", at_least=1, at_most=len(table))
    )
    if catches.isna().any():
        raise InputError(
            f"the catch of {years.describe(catches.index[catches.isna()])} is missing, and is averaged"
        )
    _warn_of_zeros(
        catches, "catch", "lowers the mean catch. If it is only unknown, set an earlier last_year"
    )
    _warn_of_zeros(
        table["cpue"],
        "cpue",
        "counts as a stock that is gone. If it is only unknown, leave the cell empty",
    )
    level, aav = _level_and_aav(table["cpue"])
    if level <= ban:
        k, factor = math.nan, 0.0
    else:
        k = deltas[0] + deltas[1] * (aav**2 + 1) ** deltas[2] * max(limit - level, 0) / (
            level - ban
        )
        factor = math.exp(k * (level - target))
    abc = np.array(betas) * factor * catches.mean()
    columns = {
        "year": table.index[-1] + 2,
        "abc": abc,
        "level": level,
        "aav": aav,
        "mean_catch": catches.mean(),
        "k": k,
    }
    return pd.DataFrame({"beta": betas, **columns})


def _up_to(table: pd.DataFrame, last_year: int | None) -> pd.DataFrame:
    """A row for every year, so that a year left out is a gap."""
    chosen = table["catch"].last_valid_index() if last_year is None else last_year
    chosen = checks.integer(chosen, "last_year", at_least=table.index[1], at_most=table.index[-1])
    if last_year is None and len(newer := table["cpue"].loc[chosen + 1 :].dropna()):
        warn(
            f"The catches end in {chosen}, so the cpue of {years.describe(newer.index)} is not used, and the ABC is "
            f"for {chosen + 2}. Give the later catches, or set stock.last_year to {chosen} to confirm that."
        )
    return table.reindex(range(table.index[0], chosen + 1))


def _warn_of_zeros(values: pd.Series, name: str, effect: str) -> None:
    if len(zeros := values.index[values == 0]):
        warn(f"The {name} of {years.describe(zeros)} is 0, which {effect}.")


def _level_and_aav(cpue: pd.Series) -> tuple[float, float]:
    known, before, after = cpue.dropna(), cpue.to_numpy()[:-1], cpue.to_numpy()[1:]
    pairs = before + after > 0  # false where either is missing
    if known.nunique() < 2 or not pairs.any():
        raise InputError("the cpue must vary, and be known in at least two neighbouring years")
    if known.index[-1] != cpue.index[-1]:
        warn(
            f"The cpue of {cpue.index[-1]} is missing, so the stock's level is that of {known.index[-1]}."
        )
    level = NormalDist(known.mean(), known.std()).cdf(known.iloc[-1])
    return level, float(relative_change(before[pairs], after[pairs]).mean())
