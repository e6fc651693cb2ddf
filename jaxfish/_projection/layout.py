"""The years, iterations and betas of a projection.

They can be checked before any recruitment curve or reference point is known.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError, within
from jaxfish._population.conditions import FutureConditions
from jaxfish._projection.scenario import Case
from jaxfish._projection.setup import SharedSetup, check_betas
from jaxfish._rules.rule import terms_of
from jaxfish._rules.terms import RuleTerms

_DEFAULT_YEARS = 30  # from the rule's start to the end of the projection


@dataclass(frozen=True)
class CaseOutline:
    """What is known of a case before its recruitment and its reference points are.

    Attributes:
        label: How a message names the case. The base has none.
        assumed: The conditions of the model that the rule assumes.
        true: Those that the stock follows. They differ only in an MSE with a truth.
        terms: The terms of the rule.
        beta: Its betas, as they were given.
    """

    label: str | None
    assumed: FutureConditions
    true: FutureConditions
    terms: RuleTerms
    beta: float | Iterable[float] | None

    @classmethod
    def of(cls, case: Case) -> "CaseOutline":
        return cls(case.label, case.model, case.true_model, terms_of(case.rule), case.beta)


@dataclass(frozen=True)
class ProjectionLayout:
    """The checked size of a projection.

    Attributes:
        setup: What all the cases share.
        iterations: Of every cell.
        betas: Of each case. The first case is the base.
        start_years: The rule's first year, in each case.
    """

    setup: SharedSetup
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
        """Check the cases together, and fill in the defaults from the first, which is the base.

        `key` names the section in which `end_year` and `iterations` were set, for messages.
        """
        ssb_memory = max(_ssb_memory(case) for case in cases)
        years = _check_years(cases[0], end_year, key)
        betas = []
        start_years = []
        for case in cases:
            with within(case=case.label):
                _check_last_year(case, years)
                with within(key):
                    iterations = case.true.iterations(iterations, years)
                with within("rule"):
                    betas.append(check_betas(case.beta))
                    start_years.append(_check_start_year(case, years))
        assert iterations is not None
        return cls(SharedSetup(years, ssb_memory, seed), iterations, betas, start_years)

    @property
    def cell_count(self) -> int:
        """The number of cases x betas, and one more for current F."""
        return sum(len(betas) for betas in self.betas) + 1


def _ssb_memory(case: CaseOutline) -> int:
    """How many past SSBs a year needs: for the parents of its recruits, and for the rule's lag."""
    stock = case.assumed.stock
    longest_lag = stock.last_year - stock.years[0]
    with within(case=case.label):
        lag = checks.integer(case.terms.ssb_lag, "rule.ssb_lag", at_least=0, at_most=longest_lag)
    return max(stock.recruit_age, lag)


def _check_years(base: CaseOutline, end_year: int | None, key: str) -> range:
    """The projected years, from the one after the last assessed year to `end_year`."""
    last_year = base.assumed.stock.last_year
    with within("rule"):
        start_year = base.terms.first_year(last_year)
    if end_year is None:
        end_year = start_year + _DEFAULT_YEARS
    latest = last_year + limits.FUTURE_YEARS
    with within(key):
        checks.integer(end_year, "end_year", at_least=start_year, at_most=latest)
    return range(last_year + 1, end_year + 1)


def _check_last_year(case: CaseOutline, years: range) -> None:
    found = case.assumed.stock.last_year
    expected = years.start - 1
    if found != expected:
        raise InputError(f"starts from {found}, expected {expected}", "model")


def _check_start_year(case: CaseOutline, years: range) -> int:
    start_year = case.terms.first_year(case.assumed.stock.last_year)
    return checks.integer(start_year, "start_year", at_least=years[0], at_most=years[-1])
