"""The pairs of parent SSB and recruits that a curve is fitted to."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._base import years
from jaxfish._base.errors import InputError
from jaxfish._base.years import Years
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.replicate_totals import replicates_of, ssb_factors
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._stock.validation import yearly_table


class PairFactors(NamedTuple):
    """Each replicate's pairs over the estimate's. Hatchery fish keep their share of recruits."""

    ssb: Float[np.ndarray, "replicates years"]
    recruits: Float[np.ndarray, "replicates years"]

    @classmethod
    def of(cls, stock: AssessedStock) -> "PairFactors":
        """For the years of the stock's `pairs`."""
        ssb = ssb_factors(stock)
        recruits = replicates_of(stock).factors("numbers", ssb.shape[1])[:, 0]
        later = (0, 0), (0, stock.years[-1] - stock.last_year)
        ssb, recruits = (np.pad(each, later, constant_values=1) for each in (ssb, recruits))
        count = len(stock.years) - stock.recruit_age
        return cls(ssb[:, :count], recruits[:, stock.recruit_age :])

    def of_years(self, pairs: pd.DataFrame, chosen: pd.Index) -> "PairFactors":
        """Those of some years of the stock's `pairs`."""
        columns = pairs.index.get_indexer(chosen)
        return PairFactors(self.ssb[:, columns], self.recruits[:, columns])


@dataclass(frozen=True)
class RecruitmentSeries:
    """All the pairs that a stock or a table holds, whether or not they are fitted.

    Attributes:
        pairs: The columns ssb and recruits, by the year in which the fish recruit.
        last_year: The last assessed year. Later years are used only where they are named.
        has_releases: Whether hatchery fish have been taken off the recruits.
    """

    pairs: pd.DataFrame
    last_year: int
    has_releases: bool = False

    @classmethod
    def of(cls, data: Stock | pd.DataFrame) -> "RecruitmentSeries":
        if isinstance(data, Stock):
            return cls.of_stock(assessed_of(data))
        pairs = yearly_table(data, ("ssb", "recruits"))
        return cls(pairs, int(pairs.index[-1]))

    @classmethod
    def of_stock(cls, stock: AssessedStock) -> "RecruitmentSeries":
        age = stock.recruit_age
        if stock.years[0] + age > stock.last_year:
            problem = f"found too few years to know the parents of any recruits of age {age}"
            raise InputError(problem, "stock")
        return cls(stock.pairs, stock.last_year, bool(stock.released.any()))

    @property
    def known_pairs(self) -> pd.DataFrame:
        """The whole pairs of the assessed years."""
        return self.pairs.loc[: self.last_year].dropna()

    def select(self, period: Years | None, key: str) -> list[int]:
        """The years of `period` that have a row. By default, all up to the last assessed year."""
        known = self.pairs.index
        if period is None:
            period = f"{known[0]}-"
        named = years.select(period, key, known[0], known[-1], onward=self.last_year)
        return [year for year in named if year in known]

    def positive(self, chosen: list[int], key: str | None, advice: str) -> pd.DataFrame:
        """The pairs of the chosen years, whose logarithms must exist.

        If one does not, the error is about `key` and its message ends with `advice`.
        """
        pairs = self.pairs.loc[chosen]
        faults = {"recruits": "zero or missing recruits", "ssb": "zero or missing parent SSB"}
        if self.has_releases:
            faults["recruits"] = "no more recruits than hatchery fish"
        for column, fault in faults.items():
            is_positive = np.greater(pairs[column].to_numpy(), 0)
            if not is_positive.all():
                when = years.describe(pairs.index[~is_positive])
                raise InputError(f"found {fault} in {when}, which has no logarithm; {advice}", key)
        return pairs
