"""A plus group that changes over the years, so that the oldest ages are blank in some of them."""

import numpy as np
import pandas as pd

from jaxfish._stock.validation import Matrices

_COUNTS = ("numbers", "catch")  # these add up over ages; the other matrices are rates and traits


def oldest_ages(matrices: Matrices) -> pd.Series:
    """Each year's oldest age.

    The ages above it are blank. They have no F and no catch, and their numbers are either empty,
    or 0 like their weight.
    """
    numbers = matrices["numbers"]

    def lacks(name: str) -> pd.DataFrame:
        return matrices[name].fillna(0).eq(0)

    has_no_numbers = numbers.isna() | (numbers.eq(0) & lacks("weight"))
    is_blank = has_no_numbers & lacks("fishing_mortality")
    if "catch" in matrices:
        is_blank &= lacks("catch")
    blank_ages = is_blank[::-1].cummin().sum()  # counted down from the oldest
    # A year that would be left with fewer than two ages is simply empty.
    blank_ages = blank_ages.where(blank_ages <= len(numbers) - 2, 0)
    return numbers.index[-1] - blank_ages


def fill_blank_ages(matrices: Matrices, oldest_age: pd.Series) -> Matrices:
    """The matrices with no fish at a blank age, and the rates and traits of that year's oldest."""
    ages = matrices["weight"].index.to_numpy()[:, None]
    oldest = oldest_age.to_numpy()
    source_rows = np.minimum(ages, oldest) - ages[0]
    columns = np.arange(len(oldest))
    filled = {}
    for name, matrix in matrices.items():
        if name in _COUNTS:
            filled[name] = matrix.mask(ages > oldest, 0.0)
        else:
            values = matrix.to_numpy()[source_rows, columns]
            filled[name] = pd.DataFrame(values, matrix.index, matrix.columns)
    return filled


def cut_at_age(matrices: Matrices, age: int, plus_group: bool) -> dict[str, pd.DataFrame]:
    """Copies of the matrices without the ages above this one.

    In a plus group the older fish join this age. Their rates and traits are averaged by number,
    and their maturity by biomass, which keeps the SSB as it is.
    """
    kept = {name: matrix.loc[:age].copy() for name, matrix in matrices.items()}
    joining = {name: matrix.loc[age:] for name, matrix in matrices.items()}
    if not plus_group or len(joining["numbers"]) == 1:
        return kept

    numbers = joining["numbers"]
    biomass = numbers * joining["weight"]
    for name, values in joining.items():
        if name in _COUNTS:
            kept[name].loc[age] = values.sum(skipna=False)
        else:
            amount = biomass if name == "maturity" else numbers
            mean = (values * amount).sum(skipna=False) / amount.sum()
            kept[name].loc[age] = mean.fillna(values.loc[age])
    return kept
