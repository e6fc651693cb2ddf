"""A candidate is one method fitted to one layout of regimes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import progress
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import describe
from jaxfish._recruitment.curves import PARAMETERS
from jaxfish._recruitment.fitting.estimate import FitMethod, Samples, in_batches
from jaxfish._recruitment.fitting.notes import notes
from jaxfish._recruitment.fitting.sharing import estimate_regimes
from jaxfish._recruitment.regimes import RegimeLayout
from jaxfish._recruitment.relationship import Recruitment, residuals_of


@dataclass(frozen=True)
class Candidate:
    method: FitMethod
    layout: RegimeLayout
    estimates: dict[str, dict[Any, Any]]  # a row of `estimate` for each regime
    years: int

    @property
    def log_likelihood(self) -> float:
        return self.estimates[self.layout.future]["log_likelihood"]

    @property
    def k(self) -> int:
        return self.layout.parameter_count(self.method.parameter_count)

    @property
    def aicc(self) -> float:
        return (
            -2 * self.log_likelihood
            + 2 * self.k
            + 2 * self.k * (self.k + 1) / (self.years - self.k - 1)
        )

    def recruitment(self, regime: str) -> Recruitment:
        parameters = {name: self.estimates[regime][name] for name in PARAMETERS}
        return Recruitment(self.method.curve, **parameters, smoothness=self.method.smoothness)

    def residuals(self, pairs: pd.DataFrame) -> pd.Series:
        """Of each year, from the curve of its own regime."""
        regimes = self.layout.regime_of(pairs.index)
        own = [
            residuals_of(self.recruitment(regime), pairs[regimes == regime])
            for regime in self.layout.regimes
        ]
        return pd.concat(own).sort_index()

    def notes(self, regime: str) -> str:
        return "; ".join(notes(self.method.curve, self.estimates[regime]))

    def rows(self) -> list[dict[str, Any]]:
        """For `recruitment.csv`."""
        layout, names = (
            self.layout,
            {name: getattr(self.method, name) for name in ("curve", "loss", "autocorrelation")},
        )
        names |= {"breaks": " ".join(map(str, layout.breaks)), "labels": " ".join(layout.labels)}
        names |= {"log_likelihood": self.log_likelihood, "k": self.k, "aicc": self.aicc}
        return [
            {
                **row,
                **names,
                "regime": regime,
                "future": regime == layout.future,
                "notes": self.notes(regime),
            }
            for regime, row in self.estimates.items()
        ]

    def refit(
        self, pairs: pd.DataFrame, used: np.ndarray, log_recruits: np.ndarray | None = None
    ) -> dict[str, pd.DataFrame]:
        """The estimates of each regime for other samples, as one batch."""
        regimes, layout = self.layout.regime_of(pairs.index), self.layout
        parts = [
            Samples.of(pairs, used & (regimes == regime), log_recruits) for regime in layout.regimes
        ]
        return dict(
            zip(layout.regimes, estimate_regimes(self.method, parts, layout.shared), strict=True)
        )


def fit_candidates(
    methods: list[FitMethod], patterns: list[list[RegimeLayout]], pairs: pd.DataFrame
) -> list[Candidate]:
    """Each method on each layout. The break years of one pattern are fitted together, in batches."""
    fits = [(method, layouts) for method in methods for layouts in patterns]
    candidates = []
    for method, layouts in progress.track("Fitting the curves", fits, len(fits)):
        for batch in in_batches(len(layouts)):
            candidates += _fit_layouts(method, layouts[batch], pairs)
    return candidates


def _fit_layouts(
    method: FitMethod, layouts: list[RegimeLayout], pairs: pd.DataFrame
) -> list[Candidate]:
    regimes = layouts[0].regimes
    of_year = np.array([layout.regime_of(pairs.index) for layout in layouts])
    parts = [Samples.of(pairs, of_year == regime) for regime in regimes]
    tables = [
        table.to_dict("records") for table in estimate_regimes(method, parts, layouts[0].shared)
    ]
    return [
        Candidate(method, layout, dict(zip(regimes, rows, strict=True)), len(pairs))
        for layout, *rows in zip(layouts, *tables, strict=True)
    ]


def with_enough_years(
    layouts: list[RegimeLayout], fitted: Iterable[int], per_regime: int
) -> list[RegimeLayout]:
    """A regime needs more years than it has parameters, and AICc two more than the whole fit has."""
    fitted, shortages = np.array(fitted), {}
    if len(fitted) < (needed := layouts[0].parameter_count(per_regime) + 2):
        raise InputError(
            f"found {len(fitted)} years ({describe(fitted)}), expected at least {needed} for AICc",
            "years",
        )
    for layout in layouts:
        for regime in layout.regimes:
            if len(own := fitted[layout.regime_of(fitted) == regime]) <= per_regime:
                shortages[layout] = (
                    f"the breaks {list(layout.breaks)} leave the regime '{regime}' {len(own)} years "
                    f"({describe(own) or 'none'}), expected at least {per_regime + 1}"
                )
    if len(shortages) == len(layouts):
        raise InputError(shortages[layouts[0]], "regimes.breaks")
    if shortages:
        warn(
            f"{len(shortages)} combinations of breaks are left out; for one, {next(iter(shortages.values()))}."
        )
    return [layout for layout in layouts if layout not in shortages]
