"""The tables of a projection."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.display import Displayed
from jaxfish._base.errors import InputError
from jaxfish._engine.grid import Keep
from jaxfish._engine.summaries import Summary

CURRENT_F = "current_f"
MEANS = ("ssb", "catch", "recruits", "biomass", "f_ratio")
_PROBABILITIES = ("p_above_target", "p_above_limit", "p_above_ban", "p_f_above_msy", "p_shortfall")
_PERCENTILES = (5, 10, 50, 90, 95)
KEEP = Keep(quantiles=("ssb", "catch"), levels=tuple(level / 100 for level in _PERCENTILES))


def yearly_rows(summaries: Mapping[str, Summary]) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {}
    for name in MEANS:
        summary = summaries[name]
        if not np.isfinite(summary.mean + summary.se).all():
            raise InputError(f"the projected {name} overflows; check the units of the curve's parameters")
        columns |= {f"{name}_mean": summary.mean, f"{name}_se": summary.se}
        if summary.quantiles is not None:
            columns |= {f"{name}_p{level}": row for level, row in zip(_PERCENTILES, summary.quantiles, strict=True)}
    never = np.zeros_like(summaries["ssb"].mean)
    return columns | {name: summaries[name].mean if name in summaries else never for name in _PROBABILITIES}


@dataclass(frozen=True, repr=False, eq=False)
class Projection(Displayed):
    """The result of `project`.

    Attributes:
        table: A row for each scenario, beta and year: `projection.csv`.
    """

    table: pd.DataFrame
    start_year: int
    iterations: int

    @property
    def abc(self) -> pd.DataFrame:
        """The mean catch in the rule's first year, for each beta: `abc.csv`."""
        rows = self.table[(self.table["year"] == self.start_year) & (self.table["scenario"] != CURRENT_F)]
        columns = {"scenario": "scenario", "beta": "beta", "year": "year", "catch_mean": "abc", "catch_se": "abc_se"}
        return rows[list(columns)].rename(columns=columns).reset_index(drop=True)

    def probability_above(self, point: str) -> pd.DataFrame:
        """The probability that SSB is above the "target", the "limit" or the "ban": betas x years."""
        return self._by_beta_and_year(f"p_above_{checks.choice(point, 'point', ('target', 'limit', 'ban'))}")

    def mean(self, quantity: str) -> pd.DataFrame:
        """The mean "ssb", "catch", "recruits", "biomass" or "f_ratio": betas x years."""
        return self._by_beta_and_year(f"{checks.choice(quantity, 'quantity', MEANS)}_mean")

    def _by_beta_and_year(self, column: str) -> pd.DataFrame:
        return self.table[self.table["scenario"] != CURRENT_F].pivot(index="beta", columns="year", values=column)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        year = min(self.start_year + 10, self.table["year"].max())
        later = self.table.loc[self.table["year"] == year, ["scenario", "beta", "ssb_mean", *_PROBABILITIES[:2]]]
        table = self.abc.merge(later).drop(columns=["scenario", "year"])
        return f"ABC for {self.start_year}, and the SSB in {year} ({self.iterations:,} iterations)", table
