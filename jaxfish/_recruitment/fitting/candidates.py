"""A candidate is one method fitted to one layout of regimes."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from jaxfish._base import progress
from jaxfish._recruitment.fitting.data_sets import DataSets, in_batches
from jaxfish._recruitment.fitting.general import Estimates, estimate_generally
from jaxfish._recruitment.fitting.notes import notes_on
from jaxfish._recruitment.fitting.sharing import estimate_regimes
from jaxfish._recruitment.method import FitMethod
from jaxfish._recruitment.problem import FitProblem
from jaxfish._recruitment.regimes import RegimeLayout
from jaxfish._recruitment.relationship import Recruitment, given_relationship, residuals_of


@dataclass(frozen=True)
class Candidate:
    """A fitted candidate.

    Attributes:
        method: How it was fitted.
        layout: Its regimes.
        estimates: The parameters of each regime, by label and then by name.
        notes: What is in doubt about each regime's estimates, if anything is.
        log_likelihood: That of all the regimes together.
        year_count: How many years were fitted.
        ar_log_likelihood: That of the AR(1) in the second of two stages, or else NaN.
    """

    method: FitMethod
    layout: RegimeLayout
    estimates: dict[str, dict[str, float]]
    notes: dict[str, str]
    log_likelihood: float
    year_count: int
    ar_log_likelihood: float

    @classmethod
    def of(
        cls, method: FitMethod, layout: RegimeLayout, rows: list[dict[str, Any]], year_count: int
    ) -> "Candidate":
        """`rows` has the estimate of each of the layout's regimes."""
        estimates = {}
        notes = {}
        for regime, row in zip(layout.regimes, rows, strict=True):
            estimates[regime] = {name: row[name] for name in method.columns}
            notes[regime] = notes_on(row, method.family)
        second_stage = math.nan
        if method.autocorrelation == "two_stage":
            second_stage = sum(row["ar_log_likelihood"] for row in rows)
        log_likelihood = rows[0]["log_likelihood"]
        return cls(method, layout, estimates, notes, log_likelihood, year_count, second_stage)

    @property
    def parameter_count(self) -> int:
        """The k of AICc. It does not count the break years."""
        return self.layout.parameter_count(self.method.parameter_count)

    @property
    def aicc(self) -> float:
        return _aicc(self.log_likelihood, self.parameter_count, self.year_count)

    @property
    def aicc_two_stage(self) -> float:
        """The second stage's own AICc, which counts rho too. It is NaN for any other fit."""
        parameter_count = self.layout.parameter_count(len(self.method.columns))
        return _aicc(self.ar_log_likelihood, parameter_count, self.year_count)

    def recruitment(self, regime: str) -> Recruitment:
        """The fitted relationship of one regime."""
        method = self.method
        of_curve = {"curve": method.curve, "smoothness": method.smoothness, "shape": method.shape}
        return given_relationship(
            of_curve, self.estimates[regime] | method.centres, method.covariates
        )

    def residuals(self, pairs: pd.DataFrame) -> pd.Series:
        """The log residual of each year, from the curve of its own regime."""
        regime_of_year = self.layout.regime_of(pairs.index)
        by_regime = [
            residuals_of(self.recruitment(regime), pairs[regime_of_year == regime])
            for regime in self.layout.regimes
        ]
        return pd.concat(by_regime).sort_index()

    def rows(self) -> list[dict[str, object]]:
        """Its row of `recruitment.csv` for each regime, without the weights and the `future`."""
        of_candidate = {
            **self.method.names,
            "breaks": self.layout.breaks_text,
            "labels": self.layout.labels_text,
            "log_likelihood": self.log_likelihood,
            "k": self.parameter_count,
            "aicc": self.aicc,
            "aicc_two_stage": self.aicc_two_stage,
        }
        return [
            {
                **of_candidate,
                **parameters,
                **self.method.centres,
                "regime": regime,
                "notes": self.notes[regime],
            }
            for regime, parameters in self.estimates.items()
        ]

    def refit(
        self,
        pairs: pd.DataFrame,
        used: Bool[np.ndarray, "*sets years"],
        log_recruits: Float[np.ndarray, "sets years"] | None = None,
        ssb: Float[np.ndarray, "sets years"] | None = None,
    ) -> dict[str, pd.DataFrame]:
        """The table of `estimate` for each regime, on other choices of years or other pairs."""
        layout = self.layout
        regime_of_year = layout.regime_of(pairs.index)
        data = [
            DataSets.of(pairs, used & (regime_of_year == regime), log_recruits, ssb)
            for regime in layout.regimes
        ]
        tables = _estimate(self.method, data, layout.shared, [*self.estimates.values()])
        return dict(zip(layout.regimes, tables, strict=True))


def _aicc(log_likelihood: float, k: int, year_count: int) -> float:
    """It is NaN if the years are too few for k parameters."""
    spare_years = year_count - k - 1
    if spare_years <= 0:
        return math.nan
    return -2 * log_likelihood + 2 * k + 2 * k * (k + 1) / spare_years


def fit_candidates(problem: FitProblem) -> list[Candidate]:
    """Fit each method on each layout, in the order in which they are listed."""
    fits = list(itertools.product(problem.methods, problem.patterns))
    candidates = []
    for method, layouts in progress.track("Fitting the curves", fits, len(fits)):
        for batch in in_batches(len(layouts)):
            candidates += _fit_layouts(method, layouts[batch], problem.pairs)
    return candidates


def _fit_layouts(
    method: FitMethod, layouts: list[RegimeLayout], pairs: pd.DataFrame
) -> list[Candidate]:
    """Layouts of one pattern differ only in their break years, so each is one data set."""
    regime_of_year = np.array([layout.regime_of(pairs.index) for layout in layouts])
    data = [DataSets.of(pairs, regime_of_year == regime) for regime in layouts[0].regimes]
    tables = _estimate(method, data, layouts[0].shared, near=None)
    by_regime = [_rows_of(table) for table in tables]
    return [
        Candidate.of(method, layout, rows, len(pairs))
        for layout, *rows in zip(layouts, *by_regime, strict=True)
    ]


def _estimate(
    method: FitMethod, regimes: list[DataSets], shared: tuple[str, ...], near: Estimates | None
) -> list[pd.DataFrame]:
    if method.has_profile or (method.is_plain and not shared):
        return estimate_regimes(method, regimes, shared)
    return estimate_generally(method, regimes, shared, near)


def _rows_of(table: pd.DataFrame) -> list[dict[str, Any]]:
    names = list(table.columns)
    rows = table.itertuples(index=False, name=None)
    return [dict(zip(names, row, strict=True)) for row in rows]
