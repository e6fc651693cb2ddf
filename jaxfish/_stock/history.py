"""Each assessed year's F, judged on that year's own biology, as FRA's Kobe plot has it."""

import numpy as np
import pandas as pd

from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.life_history import LifeHistory, traits_of
from jaxfish._stock.per_recruit import PerRecruit


def spr_history(stock: AssessedStock, spr_msy: float) -> pd.DataFrame:
    """The fishing pressure of each assessed year.

    Returns:
        A row for each year. `spr` is the share of the unfished SSB per recruit that the year's F
        leaves. `f_ratio` is 1 / x, where x times that F leaves the share `spr_msy`. It is NaN
        where no multiple of the F leaves so little.
    """
    oldest_age = stock.oldest_age.loc[: stock.last_year]
    parts = []
    for age in oldest_age.unique():
        years = oldest_age.index[oldest_age == age]
        parts.append(_of_years(stock, years, age, spr_msy))
    return pd.concat(parts).sort_index()


def _of_years(
    stock: AssessedStock, years: pd.Index, oldest_age: int, spr_msy: float
) -> pd.DataFrame:
    """The rows of years that have the same oldest age, and so can be computed together."""

    def values(name: str) -> np.ndarray:
        return stock.all_ages[name].loc[:oldest_age, years].to_numpy()

    life = LifeHistory(**{trait: values(trait) for trait in traits_of(stock)})
    per_recruit = PerRecruit(stock, life)
    f = values("fishing_mortality")
    # A year may have no mature fish, or no mortality.
    with np.errstate(divide="ignore", invalid="ignore"):
        spr = per_recruit.spr(f)
        multiples = per_recruit.multiple_at_spr(f, np.full(len(years), spr_msy))
        f_ratio = np.where(f.any(axis=0), 1 / multiples, 0.0)
    return pd.DataFrame({"spr": spr, "f_ratio": f_ratio}, years)
