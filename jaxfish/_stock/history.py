"""Each assessed year's F, judged on that year's own biology, as FRA's Kobe plot has it."""

import functools

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.life_history import LifeHistory, traits_of
from jaxfish._stock.per_recruit import PerRecruit
from jaxfish._stock.replicate_totals import interval_columns, replicated
from jaxfish._stock.replicates import ByReplicate


def spr_history(stock: AssessedStock, spr_msy: float) -> pd.DataFrame:
    """The fishing pressure of each assessed year.

    Returns:
        A row for each year. `spr` is the share of the unfished SSB per recruit that the year's F
        leaves. `f_ratio` is 1 / x, where x times that F leaves the share `spr_msy`. It is NaN
        where no multiple of the F leaves so little.
    """
    f = stock.all_ages["fishing_mortality"].loc[:, : stock.last_year]
    spr, f_ratio = _judged(stock, f.to_numpy()[None], spr_msy)
    return pd.DataFrame({"spr": spr[0], "f_ratio": f_ratio[0]}, f.columns)


@functools.lru_cache(maxsize=8)  # the table and several figures ask for it
def f_ratio_interval(stock: AssessedStock, spr_msy: float) -> dict[str, np.ndarray]:
    """The `interval_columns` of `f_ratio` over the stock's replicates."""
    _, f_ratio = _judged(stock, replicated(stock, "fishing_mortality"), spr_msy)
    return interval_columns("f_ratio", f_ratio, stock)


def _judged(
    stock: AssessedStock, f: ByReplicate, spr_msy: float
) -> Float[np.ndarray, "2 replicates years"]:
    """The `spr` and the `f_ratio`. Years that have the same oldest age are computed together."""
    oldest_age = stock.oldest_age.loc[: stock.last_year]
    results = np.empty((2, len(f), len(oldest_age)))
    for age in oldest_age.unique():
        is_chosen = (oldest_age == age).to_numpy()
        years = oldest_age.index[is_chosen]
        traits = {
            name: np.tile(stock.all_ages[name].loc[:age, years].to_numpy(), len(f))
            for name in traits_of(stock)
        }
        own_f = np.hstack([*f[:, : age - stock.recruit_age + 1, is_chosen]])
        of_columns = _of_columns(PerRecruit(stock, LifeHistory(**traits)), own_f, spr_msy)
        results[..., is_chosen] = np.reshape(of_columns, (2, len(f), -1))
    return results


def _of_columns(
    per_recruit: PerRecruit, f: np.ndarray, spr_msy: float
) -> tuple[np.ndarray, np.ndarray]:
    # A year may have no mature fish, or no mortality.
    with np.errstate(divide="ignore", invalid="ignore"):
        multiples = per_recruit.multiple_at_spr(f, np.full(f.shape[1], spr_msy))
        return per_recruit.spr(f), np.where(f.any(axis=0), 1 / multiples, 0.0)
