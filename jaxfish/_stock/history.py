"""Each assessed year's F, judged on that year's own biology, as FRA's Kobe plot has it."""

import numpy as np
import pandas as pd

from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.future import LifeHistory, traits_of
from jaxfish._stock.per_recruit import PerRecruit


def spr_history(stock: AssessedStock, spr_msy: float) -> pd.DataFrame:
    """By year: the share of SPR that its F left, and `f_ratio`, which is 1 / x where x times that F leaves `spr_msy`.

    A ratio is NaN where no multiple of the year's F leaves so little.
    """
    oldest, parts = stock.oldest.loc[: stock.last_year], []
    for age, years in oldest.groupby(oldest).groups.items():
        matrices = {
            name: matrix.loc[:age, years].to_numpy() for name, matrix in stock.whole.items()
        }
        life, f = (
            LifeHistory(**{trait: matrices[trait] for trait in traits_of(stock)}),
            matrices["fishing_mortality"],
        )
        with np.errstate(
            divide="ignore", invalid="ignore"
        ):  # in a year without mature fish, or without mortality
            by_year = PerRecruit(stock, life)
            spr, multiples = (
                by_year.spr(f),
                by_year.multiple_at_spr(f, np.full(len(years), spr_msy)),
            )
            ratios = np.where(f.any(axis=0), 1 / multiples, 0.0)
        parts.append(pd.DataFrame({"spr": spr, "f_ratio": ratios}, years))
    return pd.concat(parts).sort_index()
