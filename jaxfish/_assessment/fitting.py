"""Fits any number of cohort analyses together, such as the peels of one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import jax
import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from jaxfish._assessment import searches
from jaxfish._assessment.batch import ProblemBatch
from jaxfish._assessment.cohorts import Cohorts
from jaxfish._assessment.data import CatchData
from jaxfish._assessment.method import UNTUNED, CohortMethod
from jaxfish._assessment.problem import CohortProblem, Solution
from jaxfish._assessment.searches import Ends
from jaxfish._base.errors import InputError


class Analysis(NamedTuple):
    """What is to be fitted."""

    data: CatchData
    method: CohortMethod


@dataclass(frozen=True, eq=False)
class CohortFit:
    """One fitted analysis.

    Attributes:
        method: With any selectivity that had to be found.
        ends: Where each start ended, the best first. The rest is about that one.
        run_off: The `RunOff` of each free value.
    """

    data: CatchData
    method: CohortMethod
    problem: CohortProblem
    ends: Ends
    run_off: Int[np.ndarray, " free"]
    solution: Solution

    @property
    def log_x(self) -> Float[np.ndarray, " free"]:
        return self.ends.log_x[0]

    @property
    def has_converged(self) -> bool:
        return bool(self.ends.has_converged[0])

    @cached_property
    def matrices(self) -> Cohorts:
        """The numbers and F as tables of ages x years, blank above each year's oldest age."""
        has_age = self.data.has_age
        blanks = has_age.astype(float).where(has_age)
        return Cohorts(*(blanks * in_years(each, self.data).T for each in self.cohorts))

    @property
    def cohorts(self) -> Cohorts:
        return self.solution.cohorts

    @cached_property
    def totals(self) -> pd.DataFrame:
        """By year, each of the `RHO_QUANTITIES`."""
        return pd.DataFrame(totals_of(self.cohorts, self.data), self.data.oldest_age.index)


FitOrFault: TypeAlias = CohortFit | InputError


def in_years(
    values: Float[np.ndarray, "... rows ages"], data: CatchData
) -> Float[np.ndarray, "... years ages"]:
    """Of a solution's rows, those of the data's years, with any survey year."""
    return values[..., -len(data.years) - 1 : None if data.has_survey_year else -1, :]


def totals_of(cohorts: Cohorts, data: CatchData) -> dict[str, Float[np.ndarray, "... years"]]:
    """The `yearly_totals` of one or more solutions."""
    return yearly_totals(in_years(cohorts.numbers, data), in_years(cohorts.f, data), data)


def yearly_totals(
    numbers: Float[np.ndarray, "... years ages"],
    f: Float[np.ndarray, "... years ages"],
    data: CatchData,
) -> dict[str, Float[np.ndarray, "... years"]]:
    """The SSB, the recruits, the biomass, and F summed over the ages, from the first year on."""
    tables = data.matrices["weight"], data.matrices["maturity"], data.has_age
    weight, maturity, has_age = (table.to_numpy().T[: f.shape[-2]] for table in tables)
    return {
        "ssb": (numbers * weight * maturity).sum(axis=-1),
        "recruits": numbers[..., 0],
        "biomass": (numbers * weight).sum(axis=-1),
        "f": (f * has_age).sum(axis=-1),
    }


def fit_all(analyses: Sequence[Analysis], whole: CatchData) -> list[FitOrFault]:
    """Fit each from the usual starts, or give the reason why it has no solution.

    `whole` are the data before any peel.
    """
    results: dict[int, FitOrFault] = {}
    by_shape = defaultdict(list)
    for number, analysis in enumerate(_with_selectivities(analyses, whole)):
        try:
            if isinstance(analysis, InputError):
                raise analysis
            problem = CohortProblem.of(*analysis, whole)
        except InputError as fault:
            results[number] = fault
        else:
            by_shape[len(analysis.data.last_ages)].append((number, analysis, problem))
    for group in by_shape.values():
        numbers, alike, problems = zip(*group, strict=True)
        results.update(zip(numbers, _fit_alike(alike, problems), strict=True))
    return [results[number] for number in range(len(analyses))]


def _with_selectivities(
    analyses: Sequence[Analysis], whole: CatchData
) -> Sequence[Analysis | InputError]:
    """The analyses, with each "untuned" selectivity found: the last year's F over its maximum."""
    if not analyses or not analyses[0].method.finds_selectivity:
        return analyses
    plain = replace(analyses[0].method, terminal=UNTUNED, indices=(), recruit_lags=(), recruits={})
    distinct = list(dict.fromkeys(analysis.data for analysis in analyses))
    fits = fit_all([Analysis(data, plain) for data in distinct], whole)
    untuned = dict(zip(distinct, fits, strict=True))

    def completed(data: CatchData, method: CohortMethod) -> Analysis | InputError:
        fit = untuned[data]
        if isinstance(fit, InputError):
            return fit
        f = fit.matrices.f[data.last_year].dropna().to_numpy()
        return Analysis(data, replace(method, selectivity=f / f.max()))

    return [completed(*analysis) for analysis in analyses]


def _fit_alike(analyses: Sequence[Analysis], problems: Sequence[CohortProblem]) -> list[FitOrFault]:
    batch = ProblemBatch.of(problems)
    if analyses[0].method.terminal == UNTUNED:
        ends = searches.roots(batch)
        run_offs = np.zeros((len(batch), 1), int)
    else:
        ends = searches.descend(batch, searches.usual_starts(len(problems[0].is_free)))
        run_offs = searches.run_offs(batch, ends.log_x[:, 0], ends.objective[:, 0])
    solutions = batch.solutions(ends.log_x[:, 0])

    fits: list[FitOrFault] = []
    for number, (analysis, problem) in enumerate(zip(analyses, problems, strict=True)):
        own_ends, solution = jax.tree.map(lambda each, at=number: each[at], (ends, solutions))
        is_finite = np.isfinite(own_ends.objective[0]) and np.isfinite(solution.cohorts).all()
        fit = CohortFit(*analysis, problem, own_ends, run_offs[number], solution)
        fits.append(fit if is_finite else _no_solution(*analysis))
    return fits


def _no_solution(data: CatchData, method: CohortMethod) -> InputError:
    if method.terminal == UNTUNED:
        return InputError(
            f"no F above 0 in {data.last_year} is both the mean of the terminal years and, at the "
            "oldest age, oldest_age_ratio times the F below it; choose other terminal_years or "
            "another oldest_age_ratio, or tune the analysis to an index"
        )
    return InputError(
        "the objective has no value at any start; check that the years whose F is averaged, or "
        "that scale a selectivity, have a catch at each age"
    )
