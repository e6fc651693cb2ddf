"""The result of a fit by likelihood: its candidates, ranked by AICc."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfish._base.display import Displayed
from jaxfish._base.years import describe
from jaxfish._recruitment.curves import PARAMETERS
from jaxfish._recruitment.ensemble import Ensemble
from jaxfish._recruitment.fitting.candidates import Candidate, akaike_weights
from jaxfish._recruitment.problem import FitArguments
from jaxfish._recruitment.relationship import COLUMNS, PRINTED_ROWS, Recruitment, naming_columns
from jaxfish._recruitment.series import RecruitmentSeries


@dataclass(frozen=True, eq=False)
class LikelihoodFit:
    """What a `RecruitmentFit` holds.

    Attributes:
        data: The SSB and recruits that were fitted, by year.
        candidates: All that were fitted, the lowest AICc first.
        weights: The share of the iterations that follow each candidate.
        excluded: The years that the user left out.
        arguments: Those of `fit_recruitment`, so that a scenario can fit again with others.
    """

    data: pd.DataFrame
    candidates: list[Candidate]
    weights: np.ndarray
    excluded: list[int]
    arguments: FitArguments

    @property
    def best(self) -> Candidate:
        """The heaviest candidate. Unless the user gave the weights, it has the lowest AICc."""
        return self.candidates[self.weights.argmax()]

    @property
    def selected(self) -> Recruitment:
        """The relationship of the best candidate's future regime."""
        return self.best.recruitment(self.best.layout.future)

    @cached_property
    def table(self) -> pd.DataFrame:
        """`recruitment.csv`."""
        best = self.best
        aicc_weights = akaike_weights(self.candidates)
        rows = []
        for rank, candidate in enumerate(self.candidates):
            standing = {
                "aicc_weight": aicc_weights[rank],
                "weight": self.weights[rank],
                "selected": candidate is best,
            }
            rows += [row | standing for row in candidate.rows()]
        return pd.DataFrame(rows)[COLUMNS]

    def ensemble(self, series: RecruitmentSeries) -> Ensemble:
        """The future relationship of each candidate that has any weight."""
        years = self.data.index
        members = []
        for candidate, weight in zip(self.candidates, self.weights, strict=True):
            if weight > 0:
                future = candidate.layout.future
                member = Ensemble.of_one(
                    candidate.recruitment(future),
                    weight,
                    residuals=candidate.residuals(series.pairs),
                    fitted_years=years[candidate.layout.regime_of(years) == future],
                    excluded=self.excluded,
                )
                members.append(member)
        return Ensemble.joined(members)


@dataclass(frozen=True, eq=False, repr=False)
class RecruitmentFit(Displayed):
    """Stock-recruitment curves fitted by maximum likelihood, and ranked by AICc.

    `fit_recruitment` returns it. Pass it to `Model` to project with it, or to `diagnose` to examine
    it. It prints as its best candidates.

    Attributes:
        data: The SSB and recruits that were fitted.
        table: The estimates and the AICc of every candidate.
        selected: The relationship of the best candidate.
    """

    _fit: LikelihoodFit

    @property
    def data(self) -> pd.DataFrame:
        """The pairs that were fitted.

        The table has a row for each year in which fish recruit, with the year as its index. Its
        columns are the `ssb` of the parents and the `recruits`.
        """
        return self._fit.data

    @property
    def table(self) -> pd.DataFrame:
        """The candidates, as in `recruitment.csv`.

        The table has a row for each candidate and regime, with the lowest AICc first. Its columns
        are:

        - `curve`, `loss`, `autocorrelation`, `breaks` and `labels`, which name the candidate.
        - `regime`, the label of the row's regime, and `future`, whether that one is projected.
        - `a`, `b`, `sd` and `rho`, the estimates for the regime.
        - `log_likelihood`, the number of parameters `k`, `aicc` and `aicc_weight`, which are those
          of the whole candidate.
        - `weight`, the share of a projection's iterations that follow the candidate, and
          `selected`, whether it is the heaviest.
        - `notes`, which tell of bounds, ties and parameters that the data do not identify.
        """
        return self._fit.table

    @property
    def selected(self) -> Recruitment:
        """The relationship of the selected candidate in its future regime.

        The selected candidate is the one with the lowest AICc. If `average` gave the weights, it is
        the heaviest one.
        """
        return self._fit.selected

    def _summary(self) -> tuple[str, pd.DataFrame]:
        title = f"Recruitment fitted to {describe(self.data.index)}"
        if len(self.table) > PRINTED_ROWS:
            title += f", the best of {len(self._fit.candidates)} candidates"
        names = naming_columns(has_breaks=bool(self._fit.best.layout.breaks))
        return title, self.table[[*names, *PARAMETERS, "aicc", "weight"]].head(PRINTED_ROWS)


def likelihood_fit_of(fit: RecruitmentFit) -> LikelihoodFit:
    """The form of a fit that the rest of jaxfish works with."""
    return fit._fit
