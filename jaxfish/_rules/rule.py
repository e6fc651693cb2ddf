"""Harvest control rules, with the terms on which they are applied."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from jaxfish._base import checks, years
from jaxfish._base.copies import own_copies
from jaxfish._base.display import Displayed, short
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values
from jaxfish._rules.control import YEARLY, ControlFunction, fmed_limit, forty_ten, sliding_scale
from jaxfish._rules.points import ReferencePoints, check_ban_below_limit, check_points
from jaxfish._rules.quota import CHANGE_LIMITS
from jaxfish._rules.terms import RuleTerms
from jaxfish._stock.per_recruit import PerRecruit

STANDARD_BETA = 0.8  # the guidelines' default


def nearest_beta(betas: Iterable[float], beta: float = STANDARD_BETA) -> float:
    return float(min(betas, key=lambda each: abs(each - beta)))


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

    def _summary(self) -> tuple[str, pd.DataFrame]:
        settings = {
            name: getattr(self.points, name) for name in ("f_multiplier", "target", "limit", "ban")
        }
        settings |= {
            field.name: value
            for field in dataclasses.fields(self)[1:]
            if (value := getattr(self, field.name))
        }
        return type(self).__name__, pd.DataFrame(
            {"setting": list(settings), "value": list(settings.values())}
        )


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
        return {name: control.parameters[name] for name in ("limit", "ban")} | super()._numbers(
            control
        )

    def _shape(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> tuple[float, float, float]:
        """The limit, the ban, and F / Fmsy above the limit when beta is 1."""
        return self.points.limit, self.points.ban, 1.0


class FortyTenRule(BasicRule):
    """The 40-10 rule: the basic rule, with its limit at 40 % and its ban at 10 % of the unfished SSB."""

    def _shape(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> tuple[float, float, float]:
        if self.points.unfished is None:
            raise InputError(
                "the 40-10 rule needs the unfished SSB; add `unfished` to the given points"
            )
        return *forty_ten(self.points.unfished), 1.0


class FmedRule(BasicRule):
    """Japan's earlier rule: F = beta x min(SSB / limit, 1) x Fmed, with no ban (Okamura et al. 2020).

    Its limit is the 90th percentile of the assessed recruits over the 90th percentile of recruits per SSB.
    """

    def _shape(self, per_recruit: PerRecruit, f_msy: np.ndarray) -> tuple[float, float, float]:
        f_med = _f_med(per_recruit, f_msy)
        ssb, recruits = (
            per_recruit.stock.pairs.loc[per_recruit.stock.recruits_per_ssb.index].to_numpy().T
        )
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
        values = {
            name: getattr(self.points, name) for name in ("target", "limit", "ban", "unfished")
        }
        own = {name: np.array(value, float) for name, value in (self.parameters or {}).items()}
        control = ControlFunction.of(self.function, values | own)
        for name in own:
            if name not in control.parameters or name in YEARLY:
                raise InputError(
                    "is not an argument that the function takes from here", f"parameters.{name}"
                )
        return control.as_it_is_now()

    def _numbers(self, control: ControlFunction) -> dict[str, Values]:
        return {
            name: control.parameters[name] for name in self.parameters or {}
        } | super()._numbers(control)

    def _with(self, **changes: Any) -> Self:
        own = {name: changes.pop(name, value) for name, value in (self.parameters or {}).items()}
        return super()._with(**changes, parameters=own or None)


for _rule in (BasicRule, Rule):
    _rule.__doc__ = f"{_rule.__doc__}\n    {AnyRule.__doc__}"
NAMED_RULES: dict[str, type[BasicRule]] = {
    "basic": BasicRule,
    "forty_ten": FortyTenRule,
    "fmed": FmedRule,
}


def terms_of(rule: AnyRule) -> RuleTerms:
    """The terms on which a rule is applied."""
    return RuleTerms(
        **{field.name: getattr(rule, field.name) for field in dataclasses.fields(RuleTerms)}
    )


def control_of(rule: AnyRule, per_recruit: PerRecruit, f_msy: np.ndarray) -> ControlFunction:
    """The function by which a rule sets F / Fmsy."""
    return rule._control(per_recruit, f_msy)


def adjustable_numbers(rule: AnyRule, control: ControlFunction) -> dict[str, Values]:
    """The numbers of a rule that a gradient can be taken with respect to, by name."""
    return rule._numbers(control)


def changed_rule(rule: AnyRule, **changes: Any) -> AnyRule:
    """The rule with other values for some of its arguments, or for the `parameters` of a user's function."""
    return rule._with(**changes)


def check_before_search(
    kind: type[BasicRule],
    limit: float | None,
    ban: float | None,
    per_recruit: PerRecruit,
    current_f: np.ndarray,
) -> None:
    """Refuse a rule that `control_of` would refuse whatever points a search finds."""
    if kind is FmedRule:
        _f_med(per_recruit, current_f)
    if limit is not None:
        checks.number(limit, "limit", above=0)
    if ban is not None:
        checks.number(ban, "ban", at_least=0)
    if limit is not None and ban is not None:
        check_ban_below_limit(ban, limit)


def _f_med(per_recruit: PerRecruit, selectivity: np.ndarray) -> float:
    f_med = per_recruit.f_med(selectivity)
    if np.isnan(f_med):
        raise InputError(
            "Fmed does not exist: no F leaves the SSB per recruit that median recruitment needs"
        )
    return f_med


def until_start(rule: AnyRule, last_year: int) -> AnyRule:
    """Without its terms for the years after its first."""
    first = terms_of(rule).first_year(last_year)
    spans = {
        "fixed_catch": range(last_year + 1, first + 1),
        "beta_by_year": range(first, first + 1),
    }
    terms = {key: years.by_year(getattr(rule, key) or {}, key, span) for key, span in spans.items()}
    return rule._with(start_year=first, **terms)


def basic_in_place_of(rule: AnyRule, future: range) -> "BasicRule":
    """The basic rule in this one's place, after the same catches up to its start."""
    start_year = terms_of(rule).first_year(future.start - 1)
    before = years.by_year(rule.fixed_catch or {}, "fixed_catch", range(future.start, start_year))
    return BasicRule(rule.points, start_year=start_year, fixed_catch=before)


def check_rule(rule: AnyRule) -> AnyRule:
    checks.instance(rule, "rule", AnyRule, "a rule such as BasicRule(points)")
    return rule
