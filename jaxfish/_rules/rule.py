"""The harvest control rules that users choose from, or write.

A new rule goes here:

- If it is the basic rule's sliding scale with other thresholds or another height, subclass
  `BasicRule` and override `_scale`, as `FortyTenRule` does.
- If it has another shape, write that as a function in `control.py`, and return it from `_control`.

An entry in `NAMED_RULES` then makes it a `rule.kind` of a study.
"""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from jaxfish._base import checks, years
from jaxfish._base.copies import own_copies, with_plain_tables
from jaxfish._base.display import Displayed, short
from jaxfish._base.errors import InputError
from jaxfish._rules.control import (
    YEARLY,
    ControlFunction,
    Scalar,
    fmed_limit,
    forty_ten,
    sliding_scale,
)
from jaxfish._rules.points import LEVELS, ReferencePoints, check_ban_below_limit, check_points
from jaxfish._rules.quota import CHANGE_LIMITS
from jaxfish._rules.terms import BY_YEAR, NumberOrByYear, RuleTerms, TableByYear
from jaxfish._stock.per_recruit import PerRecruit

STANDARD_BETA = 0.8  # the guidelines' default


@dataclass(frozen=True, repr=False, eq=False)
class AnyRule(Displayed):
    """The base of all rules: reference points, and the terms that `BasicRule` describes."""

    points: ReferencePoints
    _: KW_ONLY
    start_year: int | None = None
    beta_by_year: TableByYear | None = None
    ssb_lag: int = 0
    fixed_catch: TableByYear | None = None
    max_increase: NumberOrByYear | None = None
    max_decrease: NumberOrByYear | None = None
    carry_over: Mapping[str, object] | None = None
    limit_by_year: TableByYear | None = None
    ban_by_year: TableByYear | None = None
    max_catch: NumberOrByYear | None = None
    max_f: float | None = None
    implementation: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        check_points(self.points)
        own_copies(self)
        for key in BY_YEAR:
            object.__setattr__(self, key, with_plain_tables(getattr(self, key)))

    def _control(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> ControlFunction:
        """The function by which the rule sets F / Fmsy on this stock."""
        raise NotImplementedError

    def _adjustable_parameters(self) -> Iterable[str]:
        """The parameters of that function which the user may tune."""
        return ()

    def _changed(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        settings = {name: getattr(self.points, name) for name in ("f_multiplier", *LEVELS)}
        for field in dataclasses.fields(self):
            if field.name != "points" and getattr(self, field.name):
                settings[field.name] = getattr(self, field.name)
        table = pd.DataFrame({"setting": list(settings), "value": list(settings.values())})
        return type(self).__name__, table


class _SlidingScale(NamedTuple):
    """The parameters of `sliding_scale`."""

    limit: float
    ban: float
    top: float = 1.0  # F / Fmsy above the limit, when beta is 1


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BasicRule(AnyRule):
    """FRA's basic rule: F = beta x clip((SSB - ban) / (limit - ban), 0, 1) x Fmsy.

    So F is beta x Fmsy above the limit, and falls in a straight line to 0 at the ban. Beta is an
    argument of `project`. The catch at that F is adjusted by any carry-over, then by any limits on
    its change, and then by any cap. None of those keeps the fishery open at or below the ban.

    Catches and SSBs are in the stock's unit of biomass. The keys of a table by year are written as
    `2021`, `"2021-2025"` or `"2026-"`. The terms are checked when the rule is used on a model.

    Args:
        points: The `ReferencePoints`. They give Fmsy, the limit and the ban, and the results are
            judged against them.
        start_year: The rule's first year. Current F applies until then. Default: two years after
            the assessment's last.
        beta_by_year: Betas that replace the projection's in some years: `{2021: 1.3}`.
        ssb_lag: The rule reads the SSB of this many years ago. Default: 0, the year's own.
        fixed_catch: Catches that are taken whatever beta and the SSB are, also before
            `start_year`: `{2020: 6700, "2021-2025": 7000}`.
        max_increase: The most by which the catch may rise, as a share of last year's: one
            number, or a table by year. Default: no limit. Neither limit applies after a year
            without a catch.
        max_decrease: The most by which it may fall, as a share from 0 to 1. Default: no limit.
        carry_over: Quota that is left unused and carries over to the next year, such as
            `{"unused": 0.15, "limit": 0.1}`. `unused` is the share of the quota that is left: one
            share, a list that repeats from `start_year`, or `{"uniform": [least, most]}` for a
            random one. `limit` is the most that carries over, as a share of the ABC. To give both
            in biomass, use `unused_amount` and `limit_amount` instead. A negative remainder is
            borrowed from the next year. With `"share_of": "abc"`, `unused` is a share of the ABC.
            Default: none.
        limit_by_year: SSBs that replace the rule's limit in some years.
        ban_by_year: SSBs that replace its ban in some years.
        max_catch: A cap on the rule's catch: one number, or a table by year.
        max_f: The highest F at any age with which a set catch is taken. It does not bind an F that
            the rule sets directly.
        implementation: The error in taking a quota, such as `{"bias": 1.1, "sd": 0.1}`. From
            `start_year` on, the fleet aims at the quota x bias x a lognormal factor of mean 1.
        limit: The SSB below which this rule reduces F. Default: the limit of `points`. The results
            are still judged against `points`.
        ban: The SSB at or below which this rule closes the fishery. Default: the ban of `points`.

    Attributes:
        points, start_year, beta_by_year, ssb_lag, fixed_catch, max_increase, max_decrease,
            carry_over, limit_by_year, ban_by_year, max_catch, max_f, implementation, limit, ban:
            The arguments, as given.

    Example:
        rule = BasicRule(points, start_year=2021, fixed_catch={2020: 6700}, max_increase=0.1)
        result = project(model, rule, beta=[0.8, 1.0])
    """

    limit: float | None = None
    ban: float | None = None

    def _scale(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> _SlidingScale:
        """The scale of this kind of rule, whose thresholds `limit` and `ban` may replace."""
        return _SlidingScale(self.points.limit, self.points.ban)

    @classmethod
    def _check_stock(cls, per_recruit: PerRecruit, current_f: np.ndarray) -> None:
        """Refuse a stock on which this kind of rule has no scale, whatever its points are."""

    def _control(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> ControlFunction:
        limit, ban, top = self._scale(per_recruit, f_msy)
        if self.limit is not None:
            limit = checks.number(self.limit, "limit", above=0)
        if self.ban is not None:
            ban = checks.number(self.ban, "ban", at_least=0)
        only_limit_is_set = self.limit is not None and self.ban is None
        if only_limit_is_set and limit <= ban:
            raise InputError(
                f"found {limit:,.12g}, expected more than the ban of {short(ban)}; or set a lower "
                "ban too",
                "limit",
            )
        check_ban_below_limit(ban, limit)
        return ControlFunction.of(sliding_scale, {"limit": limit, "ban": ban, "top": top})

    def _adjustable_parameters(self) -> Iterable[str]:
        return "limit", "ban"


class FortyTenRule(BasicRule):
    """The 40-10 rule: the basic rule, with its limit and ban at 40 % and 10 % of the unfished SSB.

    Args:
        points: The `ReferencePoints`. Searched points have the unfished SSB. Agreed ones need
            their `unfished`.
        start_year, beta_by_year, ssb_lag, fixed_catch, max_increase, max_decrease, carry_over,
            limit_by_year, ban_by_year, max_catch, max_f, implementation: As for `BasicRule`.
        limit: An SSB in place of 40 % of the unfished one.
        ban: An SSB in place of 10 % of the unfished one.

    Attributes:
        As for `BasicRule`: the arguments, as given.

    Example:
        result = project(model, FortyTenRule(points), beta=1.0)
    """

    def _scale(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> _SlidingScale:
        if self.points.unfished is None:
            raise InputError(
                "the 40-10 rule needs the unfished SSB; add `unfished` to the given points"
            )
        limit, ban = forty_ten(self.points.unfished)
        return _SlidingScale(limit, ban)


class FmedRule(BasicRule):
    """Japan's earlier rule: F = beta x min(SSB / limit, 1) x Fmed (Okamura et al. 2020).

    Fmed is the F at which the median of the assessed recruits per SSB just replaces the stock. The
    limit is the 90th percentile of the assessed recruits over that of the recruits per SSB. There
    is no ban. A stock that has no Fmed is refused when the rule is used on it.

    Args:
        points: The `ReferencePoints`. Fmed has the selectivity of their Fmsy, and the results are
            judged against them.
        start_year, beta_by_year, ssb_lag, fixed_catch, max_increase, max_decrease, carry_over,
            limit_by_year, ban_by_year, max_catch, max_f, implementation: As for `BasicRule`.
        limit: An SSB in place of the limit above.
        ban: An SSB at or below which the fishery closes. Default: 0.

    Attributes:
        As for `BasicRule`: the arguments, as given.

    Example:
        result = project(model, FmedRule(points), beta=1.0)
    """

    def _scale(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> _SlidingScale:
        f_med = _f_med(per_recruit, f_msy)
        pairs = per_recruit.stock.assessed_pairs
        limit = fmed_limit(np.quantile, pairs["recruits"].to_numpy(), pairs["ssb"].to_numpy())
        return _SlidingScale(float(limit), ban=0.0, top=f_med)

    @classmethod
    def _check_stock(cls, per_recruit: PerRecruit, current_f: np.ndarray) -> None:
        _f_med(per_recruit, current_f)


def _f_med(per_recruit: PerRecruit, selectivity: np.ndarray) -> float:
    """Fmed as a multiple of the selectivity."""
    f_med = per_recruit.f_med(selectivity)
    if np.isnan(f_med):
        raise InputError(
            "Fmed does not exist: no F leaves the SSB per recruit that median recruitment needs"
        )
    return f_med


NAMED_RULES: dict[str, type[BasicRule]] = {
    "basic": BasicRule,
    "forty_ten": FortyTenRule,
    "fmed": FmedRule,
}


@dataclass(frozen=True, repr=False, eq=False)
class Rule(AnyRule):
    """A rule of your own, given as a function. It is compiled into the projection.

    Variables, arrays and attributes that the function reads count with the values that they have
    when the projection is asked for. A change in them compiles the projection again.

    Args:
        points: The `ReferencePoints`. They give Fmsy, and the results are judged against them.
        function: It returns F / Fmsy for one iteration and year, which must not be negative. Write
            it with `jax.numpy`: `jnp.where` in place of `if`, and `jnp.minimum` in place of `min`.
            Its arguments are filled in by name. They may be any of `ssb`, `year` and `beta`; the
            `target`, `limit`, `ban` and `unfished` of the points; and the keys of `parameters`.
        start_year, beta_by_year, ssb_lag, fixed_catch, max_increase, max_decrease, carry_over,
            limit_by_year, ban_by_year, max_catch, max_f, implementation: As for `BasicRule`.
        parameters: Numbers or arrays for the function, by the names of its arguments. Changing
            their values compiles nothing, so put here what scenarios vary or `tune_rule` tunes.

    Attributes:
        points, function, start_year, beta_by_year, ssb_lag, fixed_catch, max_increase,
            max_decrease, carry_over, limit_by_year, ban_by_year, max_catch, max_f, implementation,
            parameters: The arguments, as given.

    Example:
        def curved(ssb, beta, target, power):
            return beta * jnp.minimum(ssb / target, 1) ** power

        rule = Rule(points, curved, parameters={"power": 2.0})
        result = project(model, rule, beta=0.8)
    """

    function: Callable[..., Scalar]
    _: KW_ONLY
    parameters: Mapping[str, object] | None = None

    def _control(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> ControlFunction:
        if not callable(self.function):
            raise InputError(f"found {self.function!r}, expected a function", "function")
        of_points = {name: getattr(self.points, name) for name in (*LEVELS, "unfished")}
        own = {name: np.array(value, float) for name, value in (self.parameters or {}).items()}
        control = ControlFunction.of(self.function, of_points | own)
        for name in own:
            if name not in control.parameters or name in YEARLY:
                raise InputError(
                    "is not an argument that the function takes from here", f"parameters.{name}"
                )
        return control.with_snapshot()

    def _adjustable_parameters(self) -> Iterable[str]:
        return self.parameters or ()

    def _changed(self, **changes: Any) -> Self:
        old = self.parameters or {}
        parameters = {name: changes.get(name, value) for name, value in old.items()}
        terms = {name: value for name, value in changes.items() if name not in old}
        return super()._changed(**terms, parameters=parameters or None)


# What the rest of jaxfish asks of a rule.


def check_rule(rule: AnyRule) -> AnyRule:
    """The argument `rule`, if it is one."""
    checks.instance(rule, "rule", AnyRule, "a rule such as BasicRule(points)")
    return rule


def check_before_search(
    kind: type[BasicRule],
    limit: float | None,
    ban: float | None,
    per_recruit: PerRecruit,
    current_f: np.ndarray,
) -> None:
    """Refuse a rule that `control_of` would refuse whatever points a search finds."""
    kind._check_stock(per_recruit, current_f)
    if limit is not None:
        checks.number(limit, "limit", above=0)
    if ban is not None:
        checks.number(ban, "ban", at_least=0)
    if limit is not None and ban is not None:
        check_ban_below_limit(ban, limit)


def terms_of(rule: AnyRule) -> RuleTerms:
    """The terms on which a rule is applied."""
    names = [field.name for field in dataclasses.fields(RuleTerms)]
    return RuleTerms(**{name: getattr(rule, name) for name in names})


def control_of(rule: AnyRule, per_recruit: PerRecruit, f_msy: np.ndarray) -> ControlFunction:
    """The function by which a rule sets F / Fmsy, on a stock with this Fmsy at age."""
    return rule._control(per_recruit, f_msy)


def adjustable_numbers(rule: AnyRule, control: ControlFunction) -> dict[str, Scalar]:
    """The numbers of a rule that a gradient can be taken with respect to, by name."""
    numbers = {name: control.parameters[name] for name in rule._adjustable_parameters()}
    for name in CHANGE_LIMITS:
        if not isinstance(getattr(rule, name), Mapping | None):
            numbers[name] = getattr(rule, name)
    return numbers


def changed_rule(rule: AnyRule, **changes: object) -> AnyRule:
    """The rule with other values for some of its arguments, or of a `Rule`'s `parameters`."""
    return rule._changed(**changes)


def until_start(rule: AnyRule, last_year: int) -> AnyRule:
    """The rule without what its tables by year set after its first year."""
    first = terms_of(rule).first_year(last_year)
    tables = {
        key: years.by_year(getattr(rule, key), key, range(last_year + 1, first + 1))
        for key in BY_YEAR
        if isinstance(getattr(rule, key), Mapping)
    }
    return changed_rule(rule, start_year=first, **tables)


def basic_in_place_of(rule: AnyRule, future: range) -> BasicRule:
    """The basic rule that starts when this one does, after the same fixed catches.

    Its fleet is the same too, with the same `max_f` and `implementation`.
    """
    first = terms_of(rule).first_year(future.start - 1)
    catches = years.by_year(rule.fixed_catch or {}, "fixed_catch", range(future.start, first))
    return BasicRule(
        rule.points,
        start_year=first,
        fixed_catch=catches,
        max_f=rule.max_f,
        implementation=rule.implementation,
    )


def nearest_beta(betas: Iterable[float], beta: float = STANDARD_BETA) -> float:
    """The one of `betas` that is nearest to `beta`."""
    return float(min(betas, key=lambda each: abs(each - beta)))
