"""The terms on which a rule is applied: when it starts, and what adjusts its catch."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from jaxtyping import Int

from jaxfish._base import checks, limits, years
from jaxfish._base.errors import warn, within
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree
from jaxfish._rules.quota import NO_LIMIT, CarryOver, FlagByYear, NumberByYear, Quota

# A user's table such as {2020: 6700, "2021-2025": 7000}. Its keys are whole numbers or text.
TableByYear: TypeAlias = Mapping[Any, float]


class RuleSchedule(Pytree):
    """A rule's terms, spelled out for each future year.

    Attributes:
        year: The calendar year.
        ruled: Whether the rule has started.
        has_beta: Whether the year has a beta of its own, in place of the projection's.
        beta: That beta.
        quota: How the catch is set. It is None if no year's is, which spares the kernel the solver.
    """

    year: Int[Values, " years"]
    ruled: FlagByYear
    has_beta: FlagByYear
    beta: NumberByYear
    quota: Quota | None

    def years_with_carried_quota(self) -> list[int]:
        """Those that follow a year in which some quota is left, whatever the limit lets through."""
        if self.quota is None:
            return []
        terms = self.quota.carry_over
        leaves_some = self.quota.is_adjusted & (terms.most_unused + terms.unused_amount > 0)
        can_receive = leaves_some[:-1] & self.quota.is_adjusted[1:]
        return self.year[1:][can_receive].tolist()


@dataclass(frozen=True, eq=False, kw_only=True)
class RuleTerms:
    """What every kind of rule takes beside its points, as `BasicRule` describes it.

    The terms need no reference points, so they can be checked before those are searched for.
    """

    start_year: int | None
    beta_by_year: TableByYear | None
    ssb_lag: int
    fixed_catch: TableByYear | None
    max_increase: float | None
    max_decrease: float | None
    carry_over: Mapping[str, object] | None

    def first_year(self, last_year: int) -> int:
        """The checked year in which the rule starts, for an assessment that ends in `last_year`."""
        start_year = last_year + 2 if self.start_year is None else self.start_year
        latest = last_year + limits.FUTURE_YEARS
        return checks.integer(start_year, "start_year", at_least=last_year + 1, at_most=latest)

    def schedule(self, future: range, *, by_catch: bool) -> RuleSchedule:
        """Check the terms, and spell them out for these years.

        With `by_catch`, the rule sets a catch and not an F, even if nothing adjusts that catch.
        """
        start_year = self.first_year(future.start - 1)
        calendar = np.array(future)
        ruled = calendar >= start_year
        has_beta, beta = _spread(self.beta_by_year, "beta_by_year", start_year, future)
        is_fixed, fixed_catch = _spread(self.fixed_catch, "fixed_catch", future.start, future)
        with within("carry_over"):
            carry_over = CarryOver.of(self.carry_over, calendar - start_year)
        max_increase, max_decrease = self._change_limits()

        quota = Quota(
            is_fixed=is_fixed,
            fixed_catch=fixed_catch,
            is_adjusted=ruled & ~is_fixed & (by_catch or self._adjusts_catch),
            carry_over=carry_over,
            max_increase=np.full(len(future), max_increase),
            max_decrease=np.full(len(future), max_decrease),
        )
        needs_quota = quota.sets_catch.any()
        return RuleSchedule(calendar, ruled, has_beta, beta, quota if needs_quota else None)

    @property
    def carries_over(self) -> bool:
        """Whether a carry-over is set."""
        return any(setting is not None for setting in (self.carry_over or {}).values())

    @property
    def _adjusts_catch(self) -> bool:
        """Whether a change limit or a carry-over is set."""
        return self.carries_over or self.max_increase is not None or self.max_decrease is not None

    def _change_limits(self) -> tuple[float, float]:
        """The checked limits on a rise and on a fall. One that is not set never binds."""
        rise = NO_LIMIT
        if self.max_increase is not None:
            rise = checks.number(self.max_increase, "max_increase", at_least=0)
        fall = 1.0
        if self.max_decrease is not None:
            fall = checks.number(self.max_decrease, "max_decrease", at_least=0, at_most=1)
        return rise, fall


def _spread(
    table: TableByYear | None, key: str, earliest: int, future: range
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each future year has a value in a table, and that value or else 0.

    The table may name no year before `earliest`.
    """
    if table is None:
        table = {}
    by_year = years.by_year(table, key, range(earliest, future.stop))
    for item, value in table.items():
        checks.number(value, f"{key}.{item}", at_least=0)
        first, _ = years.span(item, key)
        if first >= future.stop:
            warn(f"The {key} of {item} has no effect: the projection ends in {future[-1]}.")
    has_value = np.array([year in by_year for year in future])
    values = np.array([by_year.get(year, 0) for year in future], float)
    return has_value, values
