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
    pairs: pd.DataFrame  # ssb and recruits, by the year in which the fish recruit
    last_year: int  # later years are used only where they are named
    has_releases: bool = False  # whether hatchery fish have been taken off the recruits

    @classmethod
    def of(cls, data: Stock | pd.DataFrame) -> "RecruitmentSeries":
        if isinstance(data, Stock):
            return cls.of_stock(assessed_of(data))
        pairs = yearly_table(data, ("ssb", "recruits"))
        return cls(pairs, int(pairs.index[-1]))

    @classmethod
    def of_stock(cls, stock: AssessedStock) -> "RecruitmentSeries":
        if stock.years[0] + stock.recruit_age > stock.last_year:
            problem = f"found too few years to know the parents of any recruits of age {stock.recruit_age}"
            raise InputError(problem, "stock")
        return cls(stock.pairs, stock.last_year, bool(stock.released.any()))

    def select(self, period: Years | None, key: str) -> list[int]:
        """The years named, by default all up to the last assessed one. A year without a row is left out."""
        known = self.pairs.index
        period = f"{known[0]}-" if period is None else period
        return [
            year
            for year in years.select(period, key, known[0], known[-1], onward=self.last_year)
            if year in known
        ]

    def positive(self, chosen: list[int], key: str | None, advice: str) -> pd.DataFrame:
        """The pairs of these years, whose logarithms must exist. `advice` ends the message if they do not."""
        pairs = self.pairs.loc[chosen]
        lacks = {"recruits": "zero or missing recruits", "ssb": "zero or missing parent SSB"}
        if self.has_releases:
            lacks["recruits"] = "no more recruits than hatchery fish"
        for column, words in lacks.items():
            if wrong := list(pairs.index[~np.greater(pairs[column].to_numpy(), 0)]):
                raise InputError(
                    f"found {words} in {years.describe(wrong)}, which has no logarithm; {advice}",
                    key,
                )
        return pairs
