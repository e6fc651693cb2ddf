"""A cohort analysis from its checked options to its results, with its stock."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from jaxfish._assessment import bootstrap, doubts
from jaxfish._assessment.bootstrap import Bootstrap
from jaxfish._assessment.data import FEWEST_YEARS, CatchData
from jaxfish._assessment.fitting import Analysis, CohortFit, fit_all
from jaxfish._assessment.method import UNTUNED, CohortMethod
from jaxfish._assessment.problem import CohortProblem
from jaxfish._assessment.retrospective import Retrospective, retrospectives
from jaxfish._assessment.ridge_search import RidgeSearch, search_ridge
from jaxfish._base import checks, limits, progress
from jaxfish._base.errors import InputError
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.building import FormatTraits, build_stock
from jaxfish._stock.replicating import with_own_replicates
from jaxfish._stock.stated import Stated, with_stated_totals

_PEELS_OF_SEARCH = 5  # if `retrospective` asks for none


@dataclass(frozen=True, eq=False)
class CohortAnalysis:
    """What an `Assessment` holds. What was not asked for is None."""

    fit: CohortFit
    retrospective: Retrospective | None
    ridge_search: RidgeSearch | None
    bootstrap: Bootstrap | None
    stock: AssessedStock
    is_centred: bool  # whether any replicates are


@dataclass(frozen=True, eq=False)
class AnalysisPlan:
    """A checked analysis. Its fields are the arguments of `assess`, but for the method's."""

    data: CatchData
    method: CohortMethod
    peels: int
    refits: int
    bootstrap_method: str
    centre_replicates: bool
    seed: int

    @classmethod
    def of(cls, data: CatchData, given: Mapping[str, Any]) -> "AnalysisPlan":
        method = CohortMethod.of(data, given)
        most_peels = len(data.years) - FEWEST_YEARS
        peels = checks.integer(
            given["retrospective"], "retrospective", at_least=0, at_most=most_peels
        )
        if method.ridge.target is not None:
            peels = peels or max(min(_PEELS_OF_SEARCH, most_peels), 1)
        refits = checks.integer(
            given["bootstrap"], "bootstrap", at_least=0, at_most=limits.REPLICATES
        )
        if refits and method.terminal == UNTUNED:
            problem = "redraws the indices, and there are none; stock.numbers_sd can stand in"
            raise InputError(problem, "bootstrap")
        free = int(CohortProblem.of(data, method, data).is_free.sum())
        if refits:
            bootstrap.check_enough_years(data, method.indices, free)
        return cls(
            data=data,
            method=method,
            peels=peels,
            refits=refits,
            bootstrap_method=checks.choice(
                given["bootstrap_method"], "bootstrap_method", bootstrap.METHODS
            ),
            centre_replicates=checks.switch(given["centre_replicates"], "centre_replicates"),
            seed=checks.integer(given["seed"], "seed", at_least=0, at_most=limits.SEED),
        )

    def run(self, last_year: int | None = None) -> CohortAnalysis:
        """`last_year` is that of the assessed stock, if projections are to start earlier."""
        search = retrospective = refits = None
        if self.method.ridge.target is None:
            progress.report("Assessing the stock")
            fit = self._fit()
            if self.peels:
                (retrospective,) = retrospectives([fit], self.method, self.peels)
        else:
            progress.report("Searching for the ridge weight")
            search = search_ridge(self.data, self.method, self.peels)
            doubts.warn_of_search(search)
            retrospective, fit = search.best, search.best.whole
        doubts.warn_of_fit(fit)
        if retrospective is not None:
            doubts.warn_of_peels(retrospective)

        stock = _assessed_stock(fit, last_year)
        if self.refits:
            progress.report("Bootstrapping the assessment")
            refits = bootstrap.bootstrap(fit, self.refits, self.bootstrap_method, self.seed)
            doubts.warn_of_refits(refits)
            if refits.is_kept.any():
                stock = with_own_replicates(stock, refits.replicates(), self.centre_replicates)
        return CohortAnalysis(fit, retrospective, search, refits, stock, self.centre_replicates)

    def _fit(self) -> CohortFit:
        (fit,) = fit_all([Analysis(self.data, self.method)], self.data)
        if isinstance(fit, InputError):
            raise fit
        return fit


def _assessed_stock(fit: CohortFit, last_year: int | None) -> AssessedStock:
    """The stock that the advice starts from. Of a survey year, it has only the traits."""
    data, method = fit.data, fit.method
    numbers, f = (each.loc[:, : data.last_year] for each in fit.matrices)
    catch = data.given["catch"].loc[:, : data.last_year].where(data.has_age)
    stock = build_stock(
        {**data.given, "numbers": numbers, "fishing_mortality": f, "catch": catch},
        catch_equation="pope" if method.catch_equation == "pope" else "baranov",
        plus_group=method.plus_group,
        last_year=data.last_year if last_year is None else last_year,
        units=vars(data.units),
        traits=FormatTraits(is_own_analysis=True),
    )
    stated = Stated(released=data.released)
    stock = with_stated_totals(stock, stated, has_shares=True, has_past_maturity=True)
    return replace(stock, detected=frozenset())
