"""What the closed-loop evaluations have in common: how much they simulate, and the form of their results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits, progress
from jaxfish._base.display import Displayed
from jaxfish._closed_loop import loop
from jaxfish._closed_loop.delay_difference import DelayDifference
from jaxfish._closed_loop.harvested import Harvested, Population
from jaxfish._closed_loop.measures import MEASURES
from jaxfish._closed_loop.points_table import PointsTable, tabulate
from jaxfish._engine import compute, grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import Summary
from jaxfish._numerics.random import RandomStream

YEARLY = ("p_above_target", "p_f_above_msy", "ssb_ratio", "catch_ratio", "f_ratio")
_ROWS = 200  # about what a replicate holds, in values; so few replicates make a tile
_AT_ONCE = 6400  # replicates between two reports of progress


@dataclass(frozen=True, repr=False, eq=False)
class RuleEvaluation(Displayed):
    """The result of `evaluate_rules` or `forecast_rules`.

    Attributes:
        tables: By the names of their files.
    """

    tables: dict[str, pd.DataFrame]

    def _summary(self) -> tuple[str, pd.DataFrame]:
        title = (
            "Performance, relative to fishing at the true Fmsy"
            if "recovery" in self.tables
            else "The forecast's end"
        )
        return title, leading_rows(self.tables)


def leading_rows(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Of the trials, the measures of the first history and sensitivity. Of a real stock, its forecast's last year."""
    if "forecast" in tables:
        table = tables["forecast"]
        return table.loc[table["year"] == table["year"].max(), ["lag", "rule", "year", *YEARLY]]
    table, labels = tables["performance"], ["trajectory", "sensitivity"]
    return table.loc[(table[labels] == table[labels].iloc[0]).all(axis=1), : MEASURES[-1]]


@dataclass(frozen=True)
class Effort:
    replicates: int
    inner_iterations: int
    seed: int
    TRUE_STEPS: ClassVar[int] = 32  # of the search for a true Fmsy

    @classmethod
    def of(cls, replicates: Any, inner_iterations: Any, seed: Any) -> "Effort":
        return cls(
            checks.integer(replicates, "replicates", at_least=1, at_most=limits.INNER_ITERATIONS),
            checks.integer(
                inner_iterations, "inner_iterations", at_least=1, at_most=limits.INNER_ITERATIONS
            ),
            checks.integer(seed, "seed", at_least=0, at_most=limits.SEED),
        )

    def true_stocks(self, populations: Sequence[Population]) -> Harvested:
        return Harvested(populations, 10 * self.inner_iterations, self.seed)

    def tables(self, models: Sequence[DelayDifference]) -> list[PointsTable]:
        return tabulate(models, self.inner_iterations, self.seed)

    def luck(self, whose: str, years: int) -> Draws:
        streams = tuple(
            RandomStream.of(self.seed, f"{whose} {purpose}")
            for purpose in ("recruitment", "observation", "abc")
        )
        return Draws(
            loop.luck,
            (streams, np.arange(years)),
            self.replicates,
            _ROWS,
            3 * years,
            compute.current().in_float64(),
        )

    def run(
        self, trials: Sequence[loop.Trial], luck: Sequence[Draws]
    ) -> Iterator[dict[str, Summary]]:
        size = max(_AT_ONCE // self.replicates, 1)
        results = grid.run(loop.replicates, trials, luck, most=size)
        return progress.track("Running the management loop", results, len(trials))


def check_lags(lags: Any) -> list[int]:
    return checks.distinct(
        [checks.integer(lag, "lags", at_least=0, at_most=1) for lag in checks.listed(lags, "lags")],
        "lags",
    )
