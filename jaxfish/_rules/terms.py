"""The terms on which a rule is applied: when it starts, and what adjusts its catch."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Int

from jaxfish._base import checks, limits, years
from jaxfish._base.display import short
from jaxfish._base.errors import InputError, warn, within
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree
from jaxfish._rules.carry_over import NO_LIMIT, CarryOver, FlagByYear, NumberByYear
from jaxfish._rules.control import ControlFunction
from jaxfish._rules.quota import CHANGE_LIMITS, Implementation, Quota

# A user's table such as {2020: 6700, "2021-2025": 7000}. Its keys are whole numbers or text.
TableByYear: TypeAlias = Mapping[Any, float]
NumberOrByYear: TypeAlias = float | TableByYear

# The terms that may be tables by year.
BY_YEAR = (
    "fixed_catch",
    "beta_by_year",
    "limit_by_year",
    "ban_by_year",
    *CHANGE_LIMITS,
    "max_catch",
)


class ByYear(NamedTuple):
    """A setting in each future year."""

    is_set: FlagByYear
    values: NumberByYear

    def or_else(self, default: Values) -> Values:
        return namespace(self.values, default).where(self.is_set, self.values, default)


class RuleSchedule(Pytree):
    """A rule's terms, spelled out for each future year.

    Attributes:
        year: The calendar year.
        ruled: Whether the rule has started.
        has_beta: Whether the year has a beta of its own, in place of the projection's.
        beta: That beta.
        quota: How the catch is set. It is None if no year's is, which spares the kernel the solver.
        thresholds: The "limit" and the "ban", if they replace the rule's in any year.
    """

    year: Int[Values, " years"]
    ruled: FlagByYear
    has_beta: FlagByYear
    beta: NumberByYear
    quota: Quota | None
    thresholds: dict[str, ByYear]

    def control_in_force(self, control: ControlFunction) -> ControlFunction:
        """The rule's function with the thresholds of these years."""
        usual = {"ban": control.ban, **control.parameters}
        own = {name: each.or_else(usual[name]) for name, each in self.thresholds.items()}
        return control.with_numbers(own)

    def check_thresholds(self, control: ControlFunction) -> None:
        """Refuse thresholds by year that the function does not read, or that are out of order."""
        if "limit" not in control.parameters:
            if "limit" in self.thresholds:
                raise InputError("has no effect, as the function takes no limit", "limit_by_year")
            return
        if not self.thresholds:
            return
        own = self.control_in_force(control)
        limit, ban, _ = np.broadcast_arrays(own.parameters["limit"], own.ban, self.year)
        if (ban >= limit).any():
            step = (ban >= limit).argmax()
            has_ban = "ban" in self.thresholds and self.thresholds["ban"].is_set[step]
            found = f"a ban of {short(ban[step])} and a limit of {short(limit[step])}"
            problem = f"found {found} in {self.year[step]}, expected the ban below the limit"
            raise InputError(problem, "ban_by_year" if has_ban else "limit_by_year")

    def years_with_carried_quota(self) -> list[int]:
        """Those that borrow, or follow one that leaves some quota unused, whatever the limit."""
        if self.quota is None:
            return []
        is_adjusted, carry_over = self.quota.is_adjusted, self.quota.carry_over
        follows_remainder = np.append(False, (is_adjusted & carry_over.leaves)[:-1])
        return self.year[is_adjusted & (follows_remainder | carry_over.borrows)].tolist()


@dataclass(frozen=True, eq=False, kw_only=True)
class RuleTerms:
    """What every kind of rule takes beside its points, as `BasicRule` describes it.

    The terms need no reference points, so they can be checked before those are searched for.
    """

    start_year: int | None
    beta_by_year: TableByYear | None
    ssb_lag: int
    fixed_catch: TableByYear | None
    max_increase: NumberOrByYear | None
    max_decrease: NumberOrByYear | None
    carry_over: Mapping[str, object] | None
    limit_by_year: TableByYear | None
    ban_by_year: TableByYear | None
    max_catch: NumberOrByYear | None
    max_f: float | None
    implementation: Mapping[str, float] | None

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
        thresholds = {}
        for name in ("limit", "ban"):
            key = f"{name}_by_year"
            if getattr(self, key):
                thresholds[name] = _spread(getattr(self, key), key, start_year, future)
        quota = self._quota(future, start_year, by_catch)
        return RuleSchedule(calendar, ruled, has_beta, beta, quota, thresholds)

    @property
    def carries_over(self) -> bool:
        """Whether a carry-over is set."""
        return any(setting is not None for setting in (self.carry_over or {}).values())

    def _quota(self, future: range, start_year: int, by_catch: bool) -> Quota | None:
        since_start = np.array(future) - start_year
        ruled = since_start >= 0
        fixed = _spread(self.fixed_catch, "fixed_catch", future.start, future)
        rise = _limit(self.max_increase, "max_increase", start_year, future)
        fall = _limit(self.max_decrease, "max_decrease", start_year, future, at_most=1)
        cap = _limit(self.max_catch, "max_catch", start_year, future)
        with within("carry_over"):
            carry_over = CarryOver.of(self.carry_over, since_start)
        with within("implementation"):
            error = Implementation.of(self.implementation, ruled)
        max_f = None
        if self.max_f is not None:
            max_f = np.full(len(future), checks.number(self.max_f, "max_f", above=0))

        in_every_year = by_catch or self.carries_over or error is not None
        is_limited = rise.is_set | fall.is_set | cap.is_set
        quota = Quota(
            is_fixed=fixed.is_set,
            fixed_catch=fixed.values,
            is_adjusted=ruled & ~fixed.is_set & (in_every_year | is_limited),
            carry_over=carry_over,
            max_increase=rise.or_else(NO_LIMIT),
            max_decrease=fall.or_else(1.0),
            max_catch=cap.or_else(NO_LIMIT) if cap.is_set.any() else None,
            max_f=max_f,
            error=error,
        )
        return quota if quota.sets_catch.any() else None


def _limit(
    setting: NumberOrByYear | None, key: str, earliest: int, future: range, **bounds: float
) -> ByYear:
    """A limit that is one number for all the rule's years, or a table for some of them."""
    if setting is not None and not isinstance(setting, Mapping):
        value = checks.number(setting, key, at_least=0, **bounds)
        return ByYear(np.full(len(future), True), np.full(len(future), value))
    return _spread(setting, key, earliest, future, **bounds)


def _spread(
    table: TableByYear | None, key: str, earliest: int, future: range, **bounds: float
) -> ByYear:
    """A table's value in each future year, or else 0. It may name no year before `earliest`."""
    if table is None:
        table = {}
    by_year = years.by_year(table, key, range(earliest, future.stop))
    for item, value in table.items():
        checks.number(value, f"{key}.{item}", at_least=0, **bounds)
        first, _ = years.span(item, key)
        if first >= future.stop:
            warn(f"The {key} of {item} has no effect: the projection ends in {future[-1]}.")
    has_value = np.array([year in by_year for year in future])
    values = np.array([by_year.get(year, 0) for year in future], float)
    return ByYear(has_value, values)
