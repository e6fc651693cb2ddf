"""The result of a closed-loop evaluation."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from jaxfish._base.display import Displayed
from jaxfish._closed_loop.measures import MEASURES, YEARLY


@dataclass(frozen=True, repr=False, eq=False)
class RuleEvaluation(Displayed):
    """The result of `evaluate_rules` or `forecast_rules`.

    It prints as the leading rows of its main table. `jaxfish.plot.radar` and
    `jaxfish.plot.recovery` draw a result of `evaluate_rules`.

    Attributes:
        tables: The tables, by the names of the files that a study writes them to, without ".csv".
            `evaluate_rules` gives "performance", "performance_by_model", "recovery", "regression",
            "operating_models" and, if asked, "performance_additional". `forecast_rules` gives
            "forecast", "hindcast" and "operating_models". Each function describes its own.
    """

    tables: dict[str, pd.DataFrame]

    def _summary(self) -> tuple[str, pd.DataFrame]:
        if "recovery" in self.tables:
            title = "Performance, relative to fishing at the true Fmsy"
        else:
            title = "The forecast's end"
        return title, leading_rows(self.tables)


def leading_rows(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The rows that sum up an evaluation.

    For a real stock, they are the last year of its forecast. For the paper's trials, they are the
    measures of the first trajectory and the first sensitivity.
    """
    if "forecast" in tables:
        forecast = tables["forecast"]
        is_last_year = forecast["year"] == forecast["year"].max()
        return forecast.loc[is_last_year, ["lag", "rule", "year", *YEARLY]]
    performance = tables["performance"]
    labels = performance[["trajectory", "sensitivity"]]
    is_first = (labels == labels.iloc[0]).all(axis=1)
    return performance.loc[is_first, : MEASURES[-1]]
