"""Harvest control rules, with the terms on which they are applied."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from jaxfish._base import checks, limits, years
from jaxfish._base.copies import own_copies
from jaxfish._base.display import Displayed, short
from jaxfish._base.errors import InputError, warn, within
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree
from jaxfish._rules.control import YEARLY, ControlFunction, fmed_limit, forty_ten, sliding_scale
from jaxfish._rules.points import ReferencePoints, check_ban_below_limit, check_points
from jaxfish._rules.quota import CHANGE_LIMITS, NO_LIMIT, CarryOver, Quota
from jaxfish._stock.per_recruit import PerRecruit

STANDARD_BETA = 0.8  # the guidelines' default


def nearest_beta(betas: Iterable[float], beta: float = STANDARD_BETA) -> float:
    return float(min(betas, key=lambda each: abs(each - beta)))


class RuleSchedule(Pytree):
    """A rule's terms for each future year."""

    year: Int[Values, " years"]
    ruled: Bool[Values, " years"]
    has_beta: Bool[Values, " years"]
    beta: Float[Values, " years"]
    quota: Quota | None  # None spares the kernel the catch solver


@dataclass(frozen=True, repr=False, eq=False)
class AnyRule(Displayed):
    """What all rules take.

    Args:
        points: Fmsy, and the SSBs that the results are judged against.
        start_year: Current F applies until then. Default: two years after the assessment's last.
        beta_by_year: Betas that replace the projection's in some years: `{2021: 1.3}`.
        ssb_lag: The rule reads the SSB of this many years ago.
        fixed_catch: Catches that are taken whatever beta and SSB are: `{2020: 6700, "2021-2025": 7000}`.
        max_increase: The most by which the catch may rise, as a share of last year's.
        max_decrease: The most by which it may fall.
        carry_over: `{"unused": ..., "limit": ...}` as shares, or `unused_amount` and `limit_amount` in tonnes.
            `unused` is one share, a list that repeats from `start_year`, or `{"uniform": [least, most]}`.
    """

    points: ReferencePoints
    _: KW_ONLY
    start_year: int | None = None
    beta_by_year: Mapping[Any, float] | None = None
    ssb_lag: int = 0
    fixed_catch: Mapping[Any, float] | None = None
    max_increase: float | None = None
    max_decrease: float | None = None
    carry_over: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        check_points(self.points)
        own_copies(self)

    def _control(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> ControlFunction:
        raise NotImplementedError

    def _numbers(self, control: ControlFunction) -> dict[str, Values]:
        """Those that a gradient can be taken with respect to, by name."""
        return {name: value for name in CHANGE_LIMITS if (value := getattr(self, name)) is not None}

    def _with(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def _first_year(self, last_year: int) -> int:
        start_year = last_year + 2 if self.start_year is None else self.start_year
        return checks.integer(start_year, "start_year", at_least=last_year + 1, at_most=last_year + limits.FUTURE_YEARS)

    def _schedule(self, future: range, *, by_catch: bool) -> RuleSchedule:
        """With `by_catch`, the rule sets a catch and not an F, even if nothing adjusts that catch."""
        calendar, start_year = np.array(future), self._first_year(future.start - 1)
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
        return np.array([year in values for year in future]), np.array([values.get(year, 0) for year in future], float)

    def _until_start(self, last_year: int) -> Self:
        """Without its terms for the years after its first."""
        first = self._first_year(last_year)
        spans = {"fixed_catch": range(last_year + 1, first + 1), "beta_by_year": range(first, first + 1)}
        terms = {key: years.by_year(getattr(self, key) or {}, key, span) for key, span in spans.items()}
        return self._with(start_year=first, **terms)

    def _plain(self, future: range) -> "BasicRule":
        """The basic rule in this one's place, after the same catches up to its start."""
        start_year = self._first_year(future.start - 1)
        before = years.by_year(self.fixed_catch or {}, "fixed_catch", range(future.start, start_year))
        return BasicRule(self.points, start_year=start_year, fixed_catch=before)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        settings = {name: getattr(self.points, name) for name in ("f_multiplier", "target", "limit", "ban")}
        settings |= {
            field.name: value for field in dataclasses.fields(self)[1:] if (value := getattr(self, field.name))
        }
        return type(self).__name__, pd.DataFrame({"setting": list(settings), "value": list(settings.values())})


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BasicRule(AnyRule):
    """FRA's basic rule: F = beta x clip((SSB - ban) / (limit - ban), 0, 1) x Fmsy.

    It takes the terms that `Rule` lists. `limit` and `ban` move the rule's own thresholds; the results are still
    judged against the points.
    """

    limit: float | None = None
    ban: float | None = None

    def _control(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> ControlFunction:
        limit, ban, top = self._shape(per_recruit, f_msy)
        limit = limit if self.limit is None else checks.number(self.limit, "limit", above=0)
        ban = ban if self.ban is None else checks.number(self.ban, "ban", at_least=0)
        if self.ban is None and self.limit is not None and limit <= ban:
            problem = f"found {limit:,.12g}, expected more than the ban of {short(ban)}; or set a lower ban too"
            raise InputError(problem, "limit")
        check_ban_below_limit(ban, limit)
        return ControlFunction.of(sliding_scale, {"limit": limit, "ban": ban, "top": top})

    def _numbers(self, control: ControlFunction) -> dict[str, Values]:
        return {name: control.parameters[name] for name in ("limit", "ban")} | super()._numbers(control)

    def _shape(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> tuple[float, float, float]:
        """The limit, the ban, and F / Fmsy above the limit when beta is 1."""
        return self.points.limit, self.points.ban, 1.0


class FortyTenRule(BasicRule):
    """The 40-10 rule: the basic rule, with its limit at 40 % and its ban at 10 % of the unfished SSB."""

    def _shape(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> tuple[float, float, float]:
        if self.points.unfished is None:
            raise InputError("the 40-10 rule needs the unfished SSB; add `unfished` to the given points")
        return *forty_ten(self.points.unfished), 1.0


class FmedRule(BasicRule):
    """Japan's earlier rule: F = beta x min(SSB / limit, 1) x Fmed, with no ban (Okamura et al. 2020).

    Its limit is the 90th percentile of the assessed recruits over the 90th percentile of recruits per SSB.
    """

    def _shape(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> tuple[float, float, float]:
        f_med = per_recruit.f_med(f_msy)
        if np.isnan(f_med):
            raise InputError("Fmed does not exist: no F leaves the SSB per recruit that median recruitment needs")
        ssb, recruits = per_recruit.stock._pairs.loc[per_recruit.stock._recruits_per_ssb.index].to_numpy().T
        return float(fmed_limit(np.quantile, recruits, ssb)), 0.0, f_med


@dataclass(frozen=True, repr=False, eq=False)
class Rule(AnyRule):
    """A rule of your own. It is compiled into the projection, like the basic rule.

    Variables that the function reads count with the values that they have when the projection is asked for.

    Args:
        function: Returns F / Fmsy for one iteration and year, using `jax.numpy`. Its arguments are filled in by name:
            any of ssb, year, beta, target, limit, ban and unfished, and the keys of `parameters`.
        parameters: Numbers for the function. Changing them compiles nothing.
    """

    function: Callable[..., Values]
    _: KW_ONLY
    parameters: Mapping[str, Any] | None = None

    def _control(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> ControlFunction:
        if not callable(self.function):
            raise InputError(f"found {self.function!r}, expected a function", "function")
        values = {name: getattr(self.points, name) for name in ("target", "limit", "ban", "unfished")}
        own = {name: np.array(value, float) for name, value in (self.parameters or {}).items()}
        control = ControlFunction.of(self.function, values | own)
        for name in own:
            if name not in control.parameters or name in YEARLY:
                raise InputError("is not an argument that the function takes from here", f"parameters.{name}")
        return control.as_it_is_now()

    def _numbers(self, control: ControlFunction) -> dict[str, Values]:
        return {name: control.parameters[name] for name in self.parameters or {}} | super()._numbers(control)

    def _with(self, **changes: Any) -> Self:
        own = {name: changes.pop(name, value) for name, value in (self.parameters or {}).items()}
        return super()._with(**changes, parameters=own or None)


for _rule in (BasicRule, Rule):
    _rule.__doc__ = f"{_rule.__doc__}\n    {AnyRule.__doc__}"
NAMED_RULES: dict[str, type[BasicRule]] = {"basic": BasicRule, "forty_ten": FortyTenRule, "fmed": FmedRule}
