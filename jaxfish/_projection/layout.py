"""The years, iterations and betas of a projection. They can be checked before any curve or point is known."""

from collections.abc import Iterable
from dataclasses import dataclass

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError, within
from jaxfish._population.conditions import FutureConditions
from jaxfish._projection.scenario import Case, describe
from jaxfish._projection.setup import SharedSetup, check_betas
from jaxfish._rules.rule import terms_of
from jaxfish._rules.terms import RuleTerms

_DEFAULT_YEARS = 30


@dataclass(frozen=True)
class CaseOutline:
    """What is known of a case before its recruitment and its reference points are."""

    label: str | None  # how a message names it
    assumed: FutureConditions
    true: FutureConditions
    terms: RuleTerms
    beta: float | Iterable[float] | None

    @classmethod
    def of(cls, case: Case) -> "CaseOutline":
        label = describe(case.name, case.varied)
        return cls(label, case.model, case.true_model, terms_of(case.rule), case.beta)


@dataclass(frozen=True)
class ProjectionLayout:
    """The checked size of a projection. The lists have an entry for each case, and the first is the base's."""

    frame: SharedSetup
    iterations: int
    betas: list[list[float]]
    start_years: list[int]

    @classmethod
    def of(
        cls,
        cases: list[CaseOutline],
        *,
        end_year: int | None,
        iterations: int | None,
        seed: int,
        key: str = "",
    ) -> "ProjectionLayout":
        """`key` is where `end_year` and `iterations` were set, for messages."""
        memory = max(_ssb_memory(case) for case in cases)
        last_year = cases[0].assumed.stock.last_year
        with within("rule"):
            start_year = cases[0].terms.first_year(last_year)
        with within(key):
            end_year = start_year + _DEFAULT_YEARS if end_year is None else end_year
            checks.integer(
                end_year, "end_year", at_least=start_year, at_most=last_year + limits.FUTURE_YEARS
            )
        years = range(last_year + 1, end_year + 1)
        betas, start_years = [], []
        for case in cases:
            with within(case=case.label):
                if case.assumed.stock.last_year != last_year:
                    raise InputError(
                        f"starts from {case.assumed.stock.last_year}, expected {last_year}", "model"
                    )
                with within(key):
                    iterations = case.true.iterations(iterations, years)
                with within("rule"):
                    betas.append(check_betas(case.beta))
                    start_year = case.terms.first_year(last_year)
                    start_years.append(
                        checks.integer(
                            start_year, "start_year", at_least=years[0], at_most=years[-1]
                        )
                    )
        assert iterations is not None
        return cls(SharedSetup(years, memory, seed), iterations, betas, start_years)

    @property
    def cells(self) -> int:
        """The number of scenarios x betas, and one more for current F."""
        return sum(map(len, self.betas)) + 1


def _ssb_memory(case: CaseOutline) -> int:
    """How many past SSBs a year of this case needs."""
    stock = case.assumed.stock
    with within(case=case.label):
        lag = checks.integer(
            case.terms.ssb_lag, "rule.ssb_lag", at_least=0, at_most=stock.last_year - stock.years[0]
        )
    return max(stock.recruit_age, lag)
