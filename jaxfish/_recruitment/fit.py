"""Fits candidate curves by maximum likelihood, and ranks them by AICc."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from jaxfish._base import checks, overrides
from jaxfish._base.display import Displayed
from jaxfish._base.errors import InputError, warn, within
from jaxfish._base.years import Years, describe
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.bayes.sample import SamplingPlan
from jaxfish._recruitment.curves import CURVES, DEFAULT_SMOOTHNESS, PARAMETERS
from jaxfish._recruitment.ensemble import Ensemble, given_weights
from jaxfish._recruitment.fitting.candidates import Candidate, fit_candidates, with_enough_years
from jaxfish._recruitment.fitting.estimate import AUTOCORRELATIONS, FitMethod
from jaxfish._recruitment.fitting.likelihood import LOSSES
from jaxfish._recruitment.regimes import RegimeLayout, layouts
from jaxfish._recruitment.relationship import (
    COLUMNS,
    Recruitment,
    as_member,
    residuals_of,
    with_changes,
)
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._stock.stock import Stock

_SHOWN = 12  # rows of the printed table
_NOTEWORTHY = 0.1  # the weight from which an averaged candidate's notes are warnings


@dataclass(frozen=True, eq=False)
class LikelihoodFit:
    """Fitted candidates.

    Attributes:
        data: The SSB and recruits that were fitted, by year.
    """

    data: pd.DataFrame
    candidates: list[Candidate]  # the lowest AICc first
    weights: np.ndarray
    excluded: list[int]
    arguments: dict[str, Any]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each candidate and regime, the lowest AICc first: `recruitment.csv`."""
        rows = [
            {**row, "aicc_weight": share, "weight": weight, "selected": candidate is self.best}
            for candidate, share, weight in zip(
                self.candidates, _akaike(self.candidates), self.weights, strict=True
            )
            for row in candidate.rows()
        ]
        return pd.DataFrame(rows)[COLUMNS]

    @property
    def selected(self) -> Recruitment:
        """The future relationship of the candidate with the lowest AICc; under given weights, of the heaviest."""
        return self.best.recruitment(self.best.layout.future)

    @property
    def best(self) -> Candidate:
        return self.candidates[self.weights.argmax()]

    def changed(self, changes: Mapping[str, Any]) -> Any:
        """Fitted again with other settings, and then with any `parameters` put in place of the estimates."""
        return (
            with_changes(self.selected, changes)
            if set(changes) == {"parameters"}
            else _refit(self.arguments, changes)
        )

    def ensemble(self, series: RecruitmentSeries) -> Ensemble:
        def member(candidate: Candidate, weight: float) -> Ensemble:
            future, fitted = candidate.layout.future, self.data.index
            own_years = fitted[candidate.layout.regime_of(fitted) == future]
            return as_member(
                candidate.recruitment(future),
                weight,
                candidate.residuals(series.pairs),
                own_years,
                self.excluded,
            )

        return Ensemble.joined(
            [
                member(*both)
                for both in zip(self.candidates, self.weights, strict=True)
                if both[1] > 0
            ]
        )

    def summary(self) -> tuple[str, pd.DataFrame]:
        columns = [
            "curve",
            "loss",
            "autocorrelation",
            *["breaks", "regime"] * bool(self.best.layout.breaks),
        ]
        best = (
            f", the best of {len(self.candidates)} candidates" if len(self.table) > _SHOWN else ""
        )
        shown = self.table[[*columns, *PARAMETERS, "aicc", "weight"]].head(_SHOWN)
        return f"Recruitment fitted to {describe(self.data.index)}{best}", shown


class RecruitmentFit(Displayed):
    """Fitted candidates: the result of `fit_recruitment` by likelihood."""

    def __init__(self, fit: LikelihoodFit) -> None:
        self._fit = fit

    @property
    def data(self) -> pd.DataFrame:
        """The SSB and recruits that were fitted, by year."""
        return self._fit.data

    @property
    def table(self) -> pd.DataFrame:
        """A row for each candidate and regime, the lowest AICc first: `recruitment.csv`."""
        return self._fit.table

    @property
    def selected(self) -> Recruitment:
        """The future relationship of the candidate with the lowest AICc; under given weights, of the heaviest."""
        return self._fit.selected

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return self._fit.summary()


def likelihood_fit_of(fit: RecruitmentFit) -> LikelihoodFit:
    """The form of a fit that the rest of jaxfish works with."""
    return fit._fit


def fit_recruitment(
    data: Stock | pd.DataFrame,
    *,
    curve: str | Sequence[str] = "hockey_stick",
    loss: str | Sequence[str] = "l2",
    autocorrelation: str | Sequence[str] = "none",
    years: Years | None = None,
    exclude: Years | None = None,
    regimes: Mapping[str, Any] | None = None,
    average: str | Sequence[float] | None = None,
    smoothness: float = DEFAULT_SMOOTHNESS,
    method: Literal["likelihood", "bayes"] = "likelihood",
    priors: Mapping[str, Any] | None = None,
    sampler: Mapping[str, int] | None = None,
    seed: int = 1,
) -> RecruitmentFit | Posterior:
    """Fit every combination of the curves, losses, autocorrelations and regimes, and weigh them.

    By likelihood it returns a `RecruitmentFit`; with `method="bayes"`, a `Posterior`.

    Args:
        data: A stock, or a table with the columns year, ssb and recruits, in which a row's SSB is that of the parents.
        curve: "hockey_stick", "smooth_hockey_stick", "beverton_holt" or "ricker".
        loss: "l2" (normal log residuals) or "l1" (Laplace).
        autocorrelation: "none", "two_stage" or "joint". By likelihood, a joint fit exists for L2 only.
        years: The years fitted, by the year in which the fish recruit. Default: all up to the last assessed one.
        exclude: Years to leave out of those.
        regimes: `{"breaks": [1976, "1987-1990"], "labels": ["normal", "high", "normal"]}`. A range of years is
            searched, and so is a list of lists of labels. "future" names the regime to project, by default the last
            period's; "shared" lists which of a, b and sd all regimes have in common.
        average: "aicc", or a weight for each candidate in the order listed, to project a mix of them. Default: the
            lowest AICc alone. A posterior is always a mix: by "marginal_likelihood", "stacking" or weights.
        smoothness: The width of the smooth hockey stick's bend, as a share of b.
        method: With "bayes", the break years get posterior probabilities, and "future" may be `{label: probability}`.
        priors: For "bayes": NumPyro distributions, or tables such as `{"half_normal": 0.5}`, for any of a, b, sd and
            rho; or such priors by curve, as in `{"ricker": {"b": ...}}`.
        sampler: For "bayes": "chains" (4), "warmup" (1,000) and "samples" (2,000) a chain, and the number of "draws"
            (500) that the iterations of a projection follow.
        seed: Of the sampler.
    """
    return plan_fit(**locals()).run()


def plan_fit(
    data: Stock | pd.DataFrame,
    *,
    curve: str | Sequence[str],
    loss: str | Sequence[str],
    autocorrelation: str | Sequence[str],
    years: Years | None,
    exclude: Years | None,
    regimes: Mapping[str, Any] | None,
    average: str | Sequence[float] | None,
    smoothness: float,
    method: str,
    priors: Mapping[str, Any] | None,
    sampler: Mapping[str, int] | None,
    seed: int,
) -> "LikelihoodPlan | SamplingPlan":
    """Check the arguments of `fit_recruitment`, without fitting or sampling anything."""
    arguments = dict(locals())
    methods = _methods(
        curve, loss, autocorrelation, checks.number(smoothness, "smoothness", above=0), method
    )
    series = RecruitmentSeries.of(data)
    excluded = [] if exclude is None or exclude == [] else series.select(exclude, "exclude")
    if not (fitted := [year for year in series.select(years, "years") if year not in excluded]):
        raise InputError("leaves no year to fit", "exclude" if excluded else "years")
    advice = (
        "add such years to those in `exclude`"
        if excluded
        else "leave such years out with `exclude`"
    )
    pairs = series.positive(fitted, None if years is None else "years", advice)
    is_bayes, future = checks.choice(method, "method", ("likelihood", "bayes")) == "bayes", None
    if is_bayes and isinstance(regimes, Mapping):
        regimes, future = {**regimes, "future": None}, regimes.get("future")
    with within("regimes"):
        patterns = layouts(regimes, fitted)
        if patterns[0][0].shared and any(each.autocorrelation != "none" for each in methods):
            raise InputError("cannot be combined with autocorrelation", "shared")
    per_regime = max(each.parameter_count for each in methods)
    try:
        patterns = [with_enough_years(own, fitted, per_regime) for own in patterns]
    except InputError as error:
        if error.key != "years" or years is not None:
            raise
        raise InputError(
            error.problem, "exclude" if excluded else None
        ) from None  # `years` was not given
    if is_bayes:
        return SamplingPlan.of(
            methods, patterns, pairs, excluded, future, arguments, partial(_refit, arguments)
        )
    for key in ("priors", "sampler"):
        if arguments[key] is not None:
            raise InputError("applies only with method = 'bayes'", key)
    return LikelihoodPlan(methods, patterns, pairs, excluded, arguments)


@dataclass(frozen=True, eq=False)
class LikelihoodPlan:
    """A maximum-likelihood fit whose settings have been checked."""

    methods: list[FitMethod]
    patterns: list[list[RegimeLayout]]
    pairs: pd.DataFrame
    excluded: list[int]
    arguments: dict[str, Any]

    def run(self) -> RecruitmentFit:
        candidates = fit_candidates(self.methods, self.patterns, self.pairs)
        order = np.argsort([candidate.aicc for candidate in candidates], kind="stable")
        weights = _weights(self.arguments["average"], candidates)[order]
        fit = LikelihoodFit(
            self.pairs,
            [candidates[index] for index in order],
            weights,
            self.excluded,
            self.arguments,
        )
        for candidate, weight in zip(fit.candidates, weights, strict=True):
            for regime in candidate.layout.regimes:
                if (notes := candidate.notes(regime)) and (
                    weight >= _NOTEWORTHY or candidate is fit.best
                ):
                    of_regime = f" of the regime '{regime}'" if regime else ""
                    warn(f"In the {candidate.method.curve} fit{of_regime}, {notes}.")
        return RecruitmentFit(fit)


AnyRecruitment: TypeAlias = RecruitmentFit | Posterior | Recruitment


def ensemble_of(recruitment: AnyRecruitment, series: RecruitmentSeries) -> Ensemble:
    """The relationships that the iterations of a run follow."""
    if isinstance(recruitment, RecruitmentFit):
        return likelihood_fit_of(recruitment).ensemble(series)
    if isinstance(recruitment, Posterior):
        return samples_of(recruitment).ensemble(series)
    return as_member(
        recruitment, 1.0, residuals_of(recruitment, series.pairs), series.select(None, "years"), []
    )


def changed_recruitment(recruitment: AnyRecruitment, changes: Mapping[str, Any]) -> AnyRecruitment:
    """The same with some of a study's keys changed. That may fit or sample again."""
    if isinstance(recruitment, RecruitmentFit):
        return likelihood_fit_of(recruitment).changed(changes)
    if isinstance(recruitment, Posterior):
        return samples_of(recruitment).changed(changes)
    return with_changes(recruitment, changes)


def _refit(
    arguments: Mapping[str, Any], changes: Mapping[str, Any]
) -> RecruitmentFit | Posterior | Recruitment:
    arguments = overrides.changed({**arguments, "parameters": None}, changes)
    parameters = arguments.pop("parameters")
    if parameters is not None and arguments["method"] == "bayes":
        raise InputError("cannot replace those of a posterior", "parameters")
    fit = fit_recruitment(**arguments)
    return fit if parameters is None else changed_recruitment(fit, {"parameters": parameters})


def _akaike(candidates: list[Candidate]) -> np.ndarray:
    aicc = np.array([candidate.aicc for candidate in candidates])
    support = np.exp((aicc.min() - aicc) / 2)
    return support / support.sum()


def _weights(average: Any, candidates: list[Candidate]) -> np.ndarray:
    if average is None:
        return 1.0 * (
            np.arange(len(candidates)) == np.argmin([candidate.aicc for candidate in candidates])
        )
    if isinstance(average, str):
        checks.choice(average, "average", ["aicc"])
        return _akaike(candidates)
    return given_weights(average, len(candidates))


def _methods(
    curve: Any, loss: Any, autocorrelation: Any, smoothness: float, method: str
) -> list[FitMethod]:
    def options(value: Any, key: str, known: Iterable[str]) -> list[str]:
        return checks.distinct(
            [checks.choice(item, key, known) for item in checks.listed(value, key)], key
        )

    combinations = itertools.product(
        options(curve, "curve", CURVES),
        options(loss, "loss", LOSSES),
        options(autocorrelation, "autocorrelation", AUTOCORRELATIONS),
    )
    methods = [
        FitMethod(*names, smoothness)
        for names in combinations
        if names[1:] != ("l1", "joint") or method == "bayes"
    ]
    if not methods:
        raise InputError(
            "found 'joint' with the loss 'l1'; use 'l2', or 'two_stage'", "autocorrelation"
        )
    return methods
