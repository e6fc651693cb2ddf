"""A plus group that changes over the years, so that the oldest ages are blank in some of them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

_COUNTS = ("numbers", "catch")


def oldest_ages(matrices: Mapping[str, pd.DataFrame]) -> pd.Series:
    """Each year's oldest age. Any above it have neither numbers nor F: they are blank, or 0 like their weight."""
    numbers, f, weight = (matrices[name] for name in ("numbers", "fishing_mortality", "weight"))
    blank = f.fillna(0).eq(0) & (numbers.isna() | (numbers.eq(0) & weight.fillna(0).eq(0)))
    if "catch" in matrices:
        blank &= matrices["catch"].fillna(0).eq(0)
    count = blank[::-1].cummin().sum()
    return numbers.index[-1] - count.where(
        count <= len(numbers) - 2, 0
    )  # a year of fewer than two ages is just empty


def filled(matrices: Mapping[str, pd.DataFrame], oldest: pd.Series) -> dict[str, pd.DataFrame]:
    """A blank age has no fish of its own, and the rates and traits of the group that holds them."""
    ages = matrices["numbers"].index.to_numpy()[:, None]
    blank, rows = ages > oldest.to_numpy(), np.minimum(ages, oldest.to_numpy()) - ages[0]
    years = np.arange(len(oldest))
    return {
        name: matrix.mask(blank, 0.0)
        if name in _COUNTS
        else pd.DataFrame(matrix.to_numpy()[rows, years], matrix.index, matrix.columns)
        for name, matrix in matrices.items()
    }


def folded(
    matrices: Mapping[str, pd.DataFrame], age: int, plus_group: bool
) -> dict[str, pd.DataFrame]:
    """Without the ages above this one. In a plus group they join it, and their traits are averaged by abundance."""
    kept = {name: matrix.loc[:age].copy() for name, matrix in matrices.items()}
    old = {name: matrix.loc[age:] for name, matrix in matrices.items()}
    if plus_group and len(old["numbers"]) > 1:
        for name, values in old.items():
            amount = old["numbers"] * (old["weight"] if name == "maturity" else 1)
            mean = ((values * amount).sum(skipna=False) / amount.sum()).fillna(values.loc[age])
            kept[name].loc[age] = values.sum(skipna=False) if name in _COUNTS else mean
    return kept
