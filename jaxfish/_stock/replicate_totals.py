"""The past of a stock in each of its replicates."""

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.mortality import spawning_ages, spawning_weight
from jaxfish._stock.replicates import ByReplicate, Replicates

INTERVAL = (5, 95)  # the percentiles that bound an interval over the replicates


def replicates_of(stock: AssessedStock) -> Replicates:
    """Those of a stock that is known to have them."""
    assert stock.replicates is not None
    return stock.replicates


def replicated(stock: AssessedStock, name: str) -> ByReplicate:
    """The "numbers" or the "fishing_mortality", at all ages and in all assessed years."""
    estimate = _assessed(stock, name)
    return estimate * replicates_of(stock).factors(name, estimate.shape[1])


def ssb_factors(stock: AssessedStock) -> Float[np.ndarray, "replicates years"]:
    """Each assessed year's SSB over the estimate's. They apply to a file's own SSB too."""

    def ssb_of(numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
        per_fish = spawning_weight(
            _assessed(stock, "weight"),
            _assessed(stock, "maturity"),
            m=_assessed(stock, "natural_mortality"),
            f=f,
            m_share=_assessed(stock, "m_before_spawning"),
            f_share=_assessed(stock, "f_before_spawning") if stock.shares_in_use else None,
        )
        return (numbers * per_fish)[..., spawning_ages(stock.recruit_age), :].sum(axis=-2)

    names = ("numbers", "fishing_mortality")
    own = ssb_of(*(replicated(stock, name) for name in names))
    estimate = ssb_of(*(_assessed(stock, name) for name in names))
    return ratio(own, estimate)


def history_intervals(stock: AssessedStock) -> pd.DataFrame:
    """The `interval_columns` of the recruits, SSB, biomass and exploitation rate, by year.

    The catch is known, so it is that of the estimate in every replicate.
    """
    history = stock.history
    numbers = replicated(stock, "numbers")
    in_catch_weights = (numbers * _assessed(stock, "catch_weight")).sum(axis=1)
    totals = {
        "recruits": numbers[:, 0],
        "ssb": history["ssb"].to_numpy() * ssb_factors(stock),
        "biomass": (numbers * _assessed(stock, "weight")).sum(axis=1),
        "exploitation_rate": ratio(history["catch"].to_numpy(), in_catch_weights),
    }
    columns: dict[str, np.ndarray] = {}
    for name, values in totals.items():
        columns |= interval_columns(name, values, stock)
    return pd.DataFrame(columns, history.index)


def interval_columns(
    name: str, values: Float[np.ndarray, "replicates years"], stock: AssessedStock
) -> dict[str, np.ndarray]:
    """`NAME_p5` and `NAME_p95`. They are empty in the years that the replicates do not hold."""
    bounds = np.percentile(values, INTERVAL, axis=0)
    if not replicates_of(stock).has_history:
        bounds[:, :-1] = np.nan
    return {f"{name}_p{level}": bound for level, bound in zip(INTERVAL, bounds, strict=True)}


def ratio(values: np.ndarray, to: np.ndarray) -> np.ndarray:
    """The ratio of two arrays, which is 1 where the second is 0."""
    return np.where(to > 0, values / np.where(to > 0, to, 1), 1.0)


def _assessed(stock: AssessedStock, name: str) -> np.ndarray:
    return stock.all_ages[name].loc[:, : stock.last_year].to_numpy()
