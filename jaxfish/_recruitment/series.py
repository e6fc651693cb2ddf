"""The pairs of parent SSB and recruits that a curve is fitted to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base import years
from jaxfish._base.errors import InputError
from jaxfish._base.years import Years
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._stock.validation import yearly_table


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
