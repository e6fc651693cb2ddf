"""The result of a fit by likelihood: its candidates, ranked by AICc."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfish._base.display import Displayed
from jaxfish._base.years import describe
from jaxfish._recruitment.ensemble import Ensemble, MemberGroup
from jaxfish._recruitment.fitting.candidates import Candidate
from jaxfish._recruitment.fitting.ranking import akaike_weights
from jaxfish._recruitment.problem import FitArguments, switching_of
from jaxfish._recruitment.relationship import (
    PRINTED_ROWS,
    Recruitment,
    aicc_columns,
    naming_columns,
    parameter_columns,
    recruitment_table,
)
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._recruitment.switching import is_switching, reachable, transition_table, transitions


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
            _, future = self.chain_of(candidate)
            for regime, row in enumerate(candidate.rows()):
                rows.append(row | standing | {"future": regime in future})
        return recruitment_table(rows)

    @cached_property
    def switching(self) -> pd.DataFrame | None:
        """`regime_switching.csv`, if the regimes switch."""
        if not is_switching(switching_of(self.arguments)):
            return None
        parts = []
        for candidate, weight in zip(self.candidates, self.weights, strict=True):
            if weight > 0:
                chances, _ = self.chain_of(candidate)
                layout = candidate.layout
                names = candidate.method.names | {"breaks": layout.breaks_text}
                parts.append(transition_table(names, chances, layout))
        return pd.concat(parts, ignore_index=True)

    def ensemble(self, series: RecruitmentSeries) -> Ensemble:
        """The future relationship of each candidate that has any weight."""
        weighted = zip(self.candidates, self.weights, strict=True)
        groups = [self.group_of(*each, series) for each in weighted if each[1] > 0]
        return Ensemble.of_groups(groups)

    def chain_of(self, candidate: Candidate) -> tuple[np.ndarray, list[int]]:
        """A candidate's yearly chances of switching, and the regimes that its future can be in."""
        layout = candidate.layout
        chances = transitions(switching_of(self.arguments), layout, self.data.index)
        return chances, reachable(chances, layout.regimes.index(layout.future))

    def group_of(
        self, candidate: Candidate, weight: float, series: RecruitmentSeries
    ) -> MemberGroup:
        """A candidate as one member, in each regime that its future can be in."""
        years = self.data.index
        residuals = candidate.residuals(series.pairs)
        chances, order = self.chain_of(candidate)
        regimes = []
        for label in np.array(candidate.layout.regimes)[order]:
            fitted_years = years[candidate.layout.regime_of(years) == label]
            recruitment = candidate.recruitment(label)
            member = Ensemble.of_one(recruitment, weight, residuals, fitted_years, self.excluded)
            regimes.append(member)
        return MemberGroup(regimes, chances[np.ix_(order, order)][None])


@dataclass(frozen=True, eq=False, repr=False)
class RecruitmentFit(Displayed):
    """Stock-recruitment curves fitted by maximum likelihood, and ranked by AICc.

    `fit_recruitment` returns it. Pass it to `Model` to project with it, or to `diagnose` to examine
    it. It prints as its best candidates.

    Attributes:
        data: The SSB and recruits that were fitted.
        table: The estimates and the AICc of every candidate.
        selected: The relationship of the best candidate.
        switching: The yearly chances with which the future's regimes switch.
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
        - `a`, `b`, `sd` and `rho`, the estimates for the regime. The parameters of a curve of
          your own, and the effect and the centre of each covariate, come last.
        - `log_likelihood`, the number of parameters `k`, `aicc` and `aicc_weight`, which are those
          of the whole candidate.
        - `weight`, the share of a projection's iterations that follow the candidate, and
          `selected`, whether it is the heaviest.
        - `notes`, which tell of bounds, ties and parameters that the data do not identify.
        - `aicc_two_stage`, the own AICc of a second stage. It decides between "two_stage" and
          "none" of the same curve, and the other of those two has no `aicc_weight`.
        """
        return self._fit.table

    @property
    def selected(self) -> Recruitment:
        """The relationship of the selected candidate in its future regime.

        The selected candidate is the one with the lowest AICc. If `average` gave the weights, it is
        the heaviest one.
        """
        return self._fit.selected

    @property
    def switching(self) -> pd.DataFrame | None:
        """The yearly chances of the future's regimes, as in `regime_switching.csv`.

        For each candidate that has any weight, it has a row for each `regime` and `next_regime`,
        with its `probability`. It is None without `regimes.switching`.
        """
        return self._fit.switching

    def _summary(self) -> tuple[str, pd.DataFrame]:
        title = f"Recruitment fitted to {describe(self.data.index)}"
        if len(self.table) > PRINTED_ROWS:
            title += f", the best of {len(self._fit.candidates)} candidates"
        names = naming_columns(has_breaks=bool(self._fit.best.layout.breaks))
        names += parameter_columns(self.table)
        return title, self.table[[*names, *aicc_columns(self.table), "weight"]].head(PRINTED_ROWS)


def likelihood_fit_of(fit: RecruitmentFit) -> LikelihoodFit:
    """The form of a fit that the rest of jaxfish works with."""
    return fit._fit
