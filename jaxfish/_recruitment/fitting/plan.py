"""From the checked settings of a fit to its ranked and weighted candidates."""

from dataclasses import dataclass

import numpy as np

from jaxfish._base import checks
from jaxfish._base.errors import InputError, warn
from jaxfish._recruitment.ensemble import given_weights
from jaxfish._recruitment.fitting.candidates import Candidate, fit_candidates
from jaxfish._recruitment.fitting.ranking import akaike_weights, ranked, warn_if_errors_decided
from jaxfish._recruitment.fitting.result import LikelihoodFit, RecruitmentFit
from jaxfish._recruitment.problem import FitProblem, switching_of
from jaxfish._recruitment.switching import transitions, warn_if_never_left

_NOTEWORTHY = 0.1  # the weight from which an averaged candidate's notes are warnings


@dataclass(frozen=True, eq=False)
class LikelihoodPlan:
    """A maximum-likelihood fit that is yet to be run."""

    problem: FitProblem

    @classmethod
    def of(cls, problem: FitProblem) -> "LikelihoodPlan":
        for key in ("priors", "sampler"):
            if problem.arguments.get(key) is not None:
                raise InputError("applies only with method = 'bayes'", key)
        for pattern in problem.patterns:
            transitions(switching_of(problem.arguments), pattern[0], problem.pairs.index)
        return cls(problem)

    def run(self) -> RecruitmentFit:
        problem = self.problem
        candidates = fit_candidates(problem)
        weights = _weights(problem.arguments["average"], candidates)
        order = ranked(candidates)
        fit = LikelihoodFit(
            data=problem.pairs,
            candidates=[candidates[index] for index in order],
            weights=weights[order],
            excluded=problem.excluded,
            arguments=problem.arguments,
        )
        _warn_of_notes(fit)
        if not checks.is_list(problem.arguments["average"]):  # which leaves AICc no say
            warn_if_errors_decided(fit.candidates, fit.best, fit.data.index)
        warn_if_never_left(switching_of(problem.arguments), fit.best.layout)
        return RecruitmentFit(fit)


def _weights(average: object, candidates: list[Candidate]) -> np.ndarray:
    """The share of the iterations that follow each candidate."""
    if average is None:
        weights = np.zeros(len(candidates))
        weights[ranked(candidates)[0]] = 1
        return weights
    if isinstance(average, str):
        checks.choice(average, "average", ["aicc"])
        return akaike_weights(candidates)
    return given_weights(average, len(candidates))


def _warn_of_notes(fit: LikelihoodFit) -> None:
    """Warn of what is in doubt about the candidates that the advice rests on."""
    best = fit.best
    for candidate, weight in zip(fit.candidates, fit.weights, strict=True):
        if weight < _NOTEWORTHY and candidate is not best:
            continue
        for regime, notes in candidate.notes.items():
            if notes:
                of_regime = f" of the regime '{regime}'" if regime else ""
                warn(f"In the {candidate.method.curve} fit{of_regime}, {notes}.")
