"""The terms on which a rule is applied: when it starts, and what adjusts its catch."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxfish._base import checks, limits, years
from jaxfish._base.errors import warn, within
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree
from jaxfish._rules.quota import NO_LIMIT, CarryOver, Quota


class RuleSchedule(Pytree):
    """A rule's terms for each future year."""

    year: Int[Values, " years"]
    ruled: Bool[Values, " years"]
    has_beta: Bool[Values, " years"]
    beta: Float[Values, " years"]
    quota: Quota | None  # None spares the kernel the catch solver


@dataclass(frozen=True, eq=False, kw_only=True)
class RuleTerms:
    """What every kind of rule takes beside its points. `AnyRule` describes them. They can be checked without points."""

    start_year: int | None
    beta_by_year: Mapping[Any, float] | None
    ssb_lag: int
    fixed_catch: Mapping[Any, float] | None
    max_increase: float | None
    max_decrease: float | None
    carry_over: Mapping[str, Any] | None

    def first_year(self, last_year: int) -> int:
        start_year = last_year + 2 if self.start_year is None else self.start_year
        return checks.integer(
            start_year,
            "start_year",
            at_least=last_year + 1,
            at_most=last_year + limits.FUTURE_YEARS,
        )

    def schedule(self, future: range, *, by_catch: bool) -> RuleSchedule:
        """With `by_catch`, the rule sets a catch and not an F, even if nothing adjusts that catch."""
        calendar, start_year = np.array(future), self.first_year(future.start - 1)
        ruled = calendar >= start_year
        betas = self._by_year("beta_by_year", range(start_year, future.stop), future)
        is_fixed, fixed_catch = self._by_year("fixed_catch", future, future)
        with within("carry_over"):
            carry_over = CarryOver.of(self.carry_over, calendar - start_year)
        up, down = self.max_increase, self.max_decrease
        adjusted = (
            by_catch
            or up is not None
            or down is not None
            or any(x is not None for x in (self.carry_over or {}).values())
        )
        up = NO_LIMIT if up is None else checks.number(up, "max_increase", at_least=0)
        down = 1.0 if down is None else checks.number(down, "max_decrease", at_least=0, at_most=1)
        changes = np.full(len(future), up), np.full(len(future), down)
        quota = Quota(is_fixed, fixed_catch, ruled & ~is_fixed & adjusted, carry_over, *changes)
        return RuleSchedule(calendar, ruled, *betas, quota if quota.sets_catch.any() else None)

    def _by_year(self, key: str, allowed: range, future: range) -> tuple[np.ndarray, np.ndarray]:
        """Whether each future year has a value, and that value."""
        table = {} if getattr(self, key) is None else getattr(self, key)
        values = years.by_year(table, key, allowed)
        for item, value in table.items():
            checks.number(value, f"{key}.{item}", at_least=0)
            if years.span(item, key)[0] >= future.stop:
                warn(f"The {key} of {item} has no effect: the projection ends in {future[-1]}.")
        return np.array([year in values for year in future]), np.array(
            [values.get(year, 0) for year in future], float
        )
