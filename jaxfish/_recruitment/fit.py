"""Fits candidate curves by maximum likelihood, and ranks them by AICc."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks, settings
from jaxfish._base.display import Displayed
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import Years, describe
from jaxfish._recruitment.curves import CURVES, DEFAULT_SMOOTHNESS
from jaxfish._recruitment.estimate import AUTOCORRELATIONS, Method, Samples, estimate
from jaxfish._recruitment.likelihood import LOSSES
from jaxfish._recruitment.notes import notes
from jaxfish._recruitment.relationship import COLUMNS, Member, Recruitment
from jaxfish._recruitment.series import Series
from jaxfish._stock.stock import Stock


@dataclass(frozen=True, repr=False, eq=False)
class RecruitmentFit(Displayed):
    """Fitted candidates.

    Attributes:
        table: A row for each candidate, the lowest AICc first: `recruitment.csv`.
        selected: The relationship of the candidate with the lowest AICc.
        data: The SSB and recruits that were fitted, by year.
    """

    table: pd.DataFrame
    selected: Recruitment
    data: pd.DataFrame
    _arguments: dict[str, Any]

    def _changed(self, changes: Mapping[str, Any]) -> "RecruitmentFit | Recruitment":
        """Fitted again with other settings, and then with any `parameters` put in place of the estimates."""
        arguments = settings.changed({**self._arguments, "parameters": None}, changes)
        parameters = arguments.pop("parameters")
        fit = fit_recruitment(**arguments) if set(changes) != {"parameters"} else self
        return fit if parameters is None else fit.selected._changed({"parameters": parameters})

    def _members(self, series: Series) -> list[Member]:
        return [Member(self.selected, 1.0, self.selected._residuals(series.pairs), list(self.data.index))]

    def _summary(self) -> tuple[str, pd.DataFrame]:
        columns = ["curve", "loss", "autocorrelation", "a", "b", "sd", "rho", "aicc", "selected"]
        return f"Recruitment fitted to {describe(self.data.index)}", self.table[columns]


def fit_recruitment(
    data: Stock | pd.DataFrame,
    *,
    curve: str | Sequence[str] = "hockey_stick",
    loss: str | Sequence[str] = "l2",
    autocorrelation: str | Sequence[str] = "none",
    years: Years | None = None,
    smoothness: float = DEFAULT_SMOOTHNESS,
) -> RecruitmentFit:
    """Fit every combination of the curves, losses and autocorrelations, and select the one with the lowest AICc.

    Args:
        data: A stock, or a table with the columns year, ssb and recruits, in which a row's SSB is that of the parents.
        curve: "hockey_stick", "smooth_hockey_stick", "beverton_holt" or "ricker".
        loss: "l2" (normal log residuals) or "l1" (Laplace).
        autocorrelation: "none", "two_stage" or "joint". A joint fit exists for L2 only.
        years: The years fitted, by the year in which the fish recruit. Default: all up to the last assessed one.
        smoothness: The width of the smooth hockey stick's bend, as a share of b.
    """
    arguments = dict(locals())
    methods = _methods(curve, loss, autocorrelation, checks.number(smoothness, "smoothness", above=0))
    series = Series.of(data)
    pairs = series.positive(series.select(years, "years"), "years")
    count = len(pairs)
    if count < (needed := max(method.parameter_count for method in methods) + 2):
        raise InputError(f"found {count} years ({describe(pairs.index)}), expected at least {needed} for AICc", "years")
    samples = Samples.of(pairs, np.ones(count, dtype=bool))
    rows = []
    for method in methods:
        row, k = estimate(method, samples).iloc[0].to_dict(), method.parameter_count
        names = {"curve": method.curve, "loss": method.loss, "autocorrelation": method.autocorrelation}
        rows.append(
            {
                **names,
                "breaks": "",
                "regime": "",
                **{name: row[name] for name in ("a", "b", "sd", "rho", "log_likelihood")},
                "k": k,
                "aicc": -2 * row["log_likelihood"] + 2 * k + 2 * k * (k + 1) / (count - k - 1),
                "notes": "; ".join(notes(method.curve, row)),
            }
        )
    table = pd.DataFrame(rows).sort_values("aicc", kind="stable", ignore_index=True)
    table["weight"], table["selected"] = (table.index == 0) * 1.0, table.index == 0
    best = table.iloc[0]
    if best["notes"]:
        warn(f"In the {best['curve']} fit, {best['notes']}.")
    selected = Recruitment(
        best["curve"], a=best["a"], b=best["b"], sd=best["sd"], rho=best["rho"], smoothness=smoothness
    )
    return RecruitmentFit(table[COLUMNS], selected, pairs, arguments)


def _methods(curve: Any, loss: Any, autocorrelation: Any, smoothness: float) -> list[Method]:
    def options(value: Any, key: str, known: Iterable[str]) -> list[str]:
        return checks.distinct([checks.choice(item, key, known) for item in checks.listed(value, key)], key)

    combinations = itertools.product(
        options(curve, "curve", CURVES),
        options(loss, "loss", LOSSES),
        options(autocorrelation, "autocorrelation", AUTOCORRELATIONS),
    )
    methods = [Method(*names, smoothness) for names in combinations if names[1:] != ("l1", "joint")]
    if not methods:
        raise InputError("found 'joint' with the loss 'l1'; use 'l2', or 'two_stage'", "autocorrelation")
    return methods
