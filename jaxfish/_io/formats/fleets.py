"""Joins the catches of several fleets, or the landings and the discards, into one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxfish._base.errors import warn
from jaxfish._base.years import describe


def mean_weighted_by(values: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Average over the first axis, without the empty values. It is NaN where nothing is left."""
    amounts = np.where(np.isnan(values) | ~(amounts > 0), 0.0, amounts)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(amounts > 0, values * amounts, 0.0).sum(axis=0) / amounts.sum(axis=0)


def joined_catch(
    parts: Sequence[tuple[pd.DataFrame | None, pd.DataFrame | None]], reason: str
) -> dict[str, pd.DataFrame]:
    """Make the matrices of the catch from the landings and the discards, and say so.

    Args:
        parts: The numbers and the weights of the landings, and then those of the discards.
        reason: Why they are needed, as the start of a sentence.

    Returns:
        As much of "catch" and "catch_weight" as the parts give.
    """
    landed = parts[0][0]
    if landed is None or landed.index.has_duplicates or landed.columns.has_duplicates:
        return {}

    def like_landings(table: pd.DataFrame | None) -> np.ndarray:
        if table is None or table.index.has_duplicates or table.columns.has_duplicates:
            return np.full(landed.shape, np.nan)
        values = table.reindex_like(landed).to_numpy(float)
        return np.where(values >= 0, values, np.nan)

    def as_table(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, landed.index, landed.columns)

    numbers = np.array([like_landings(each) for each, _ in parts])
    weights = np.array([like_landings(each) for _, each in parts])
    joined = {"catch": as_table(numbers[0] + np.nansum(numbers[1:], axis=0))}
    catch_weight = mean_weighted_by(np.where(weights > 0, weights, np.nan), numbers)
    if not np.isnan(catch_weight).all():
        joined["catch_weight"] = as_table(catch_weight)
    warn(f"{reason}, so the landings and any discards stand in for the catch.")
    _warn_of_unknown_discards(as_table(numbers[1]), as_table(weights[1]))
    return joined


def _warn_of_unknown_discards(numbers: pd.DataFrame, weights: pd.DataFrame) -> None:
    """Warn of the years whose discards lack numbers or weights, if a stock has discards at all."""
    if not (numbers.gt(0) | weights.gt(0)).any(axis=None):
        return
    is_unknown = numbers.isna().all() | (numbers.gt(0) & ~weights.gt(0)).any()
    years = [year for year in numbers.columns[is_unknown].tolist() if isinstance(year, int)]
    if years:
        warn(
            f"The discards lack numbers or weights in {describe(years)}, so the catch weights "
            "there are those of the landings. If that holds for recent years, the ABC may be too "
            "high; biology.catch_weight sets the future's."
        )
