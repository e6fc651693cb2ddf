"""The factors of the trials of Okamura et al. (2020): models, histories, uncertainties and rules.

Each has the paper's own levels, and a check of those that a user gives.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from inspect import signature
from typing import Literal, TypeVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfish._base import checks, overrides
from jaxfish._base.errors import InputError, warn, within
from jaxfish._closed_loop.delay_difference import TRUE_CURVES, DelayDifference
from jaxfish._closed_loop.loop import ManagementErrors
from jaxfish._closed_loop.points_table import PointsTable
from jaxfish._closed_loop.strategies import FittedRule, KnownF, StatusQuo, Strategy
from jaxfish._rules.control import ControlFunction, forty_ten, sliding_scale
from jaxfish._rules.rule import STANDARD_BETA

RULES = ("status_quo", "forty_ten", "new", "new2")
BASELINE_RULE = "true_fmsy"  # the measures of every rule are divided by this one's
TRAJECTORIES = {"L": 0.2, "M": 1.0, "H": 1.8}  # the mean SSB / SBmsy when the rule starts


@dataclass(frozen=True)
class Bioparameters:
    """The biology of an operating model, and its weight among the models."""

    name: int | str
    survival: float
    f_msy: float  # the deterministic one, as the share of the biomass that is caught
    b_ratio: float  # the hockey stick's break point over the unfished SSB
    weight: float = 1.0

    @classmethod
    def of(cls, given: object, number: int) -> "Bioparameters":
        """From the number of a row of Table 1, or from a table of one's own parameters."""
        if not isinstance(given, Mapping):
            row = checks.integer(given, "", at_least=1, at_most=len(_TABLE_1))
            return _TABLE_1[row - 1]
        unset = dict.fromkeys(field.name for field in fields(cls))
        defaults = {**unset, "name": f"own {number}", "weight": 1.0}
        own = cls(**overrides.changed(defaults, given))
        checks.number(own.weight, "weight", above=0)
        return own

    @property
    def model(self) -> DelayDifference:
        return DelayDifference.conditioned(self.survival, self.f_msy, self.b_ratio)


# The weights are the paper's plausibilities.
_TABLE_1 = (
    Bioparameters(1, survival=0.82, f_msy=0.10, b_ratio=0.10, weight=0.075),
    Bioparameters(2, survival=0.67, f_msy=0.10, b_ratio=0.10, weight=0.004),
    Bioparameters(3, survival=0.82, f_msy=0.25, b_ratio=0.10, weight=0.198),
    Bioparameters(4, survival=0.67, f_msy=0.25, b_ratio=0.10, weight=0.208),
    Bioparameters(5, survival=0.82, f_msy=0.40, b_ratio=0.10, weight=0.007),
    Bioparameters(6, survival=0.67, f_msy=0.40, b_ratio=0.10, weight=0.168),
    Bioparameters(7, survival=0.82, f_msy=0.10, b_ratio=0.25, weight=0.032),
    Bioparameters(8, survival=0.67, f_msy=0.10, b_ratio=0.25, weight=0.004),
    Bioparameters(9, survival=0.82, f_msy=0.25, b_ratio=0.25, weight=0.059),
    Bioparameters(10, survival=0.67, f_msy=0.25, b_ratio=0.25, weight=0.148),
    Bioparameters(11, survival=0.82, f_msy=0.40, b_ratio=0.25, weight=0.001),
    Bioparameters(12, survival=0.67, f_msy=0.40, b_ratio=0.25, weight=0.083),
    Bioparameters(13, survival=0.37, f_msy=0.40, b_ratio=0.25, weight=0.003),
    Bioparameters(14, survival=0.82, f_msy=0.25, b_ratio=0.40, weight=0.001),
    Bioparameters(15, survival=0.67, f_msy=0.25, b_ratio=0.40, weight=0.007),
    Bioparameters(16, survival=0.67, f_msy=0.40, b_ratio=0.40, weight=0.003),
)


@dataclass(frozen=True)
class TrueRecruitment:
    """The part of an uncertainty that the true reference points and the histories depend on."""

    curve: str
    sd: float
    rho: float


@dataclass(frozen=True)
class Uncertainty:
    """The noise and the errors of a sensitivity. The defaults are the paper's reference case."""

    name: int | str
    recruitment_sd: float = 0.4
    rho: float = 0.0
    observation_sd: float = 0.0
    observation_rho: float = 0.0
    bias: float = 1.0
    abc_sd: float = 0.0
    curve: str = "hockey_stick"

    @classmethod
    def of(cls, given: object, number: int) -> "Uncertainty":
        """From the name of one of the paper's, or a table of what differs from the defaults."""
        if not isinstance(given, Mapping):
            known = {str(each.name): each for each in _TABLE_2 + _ADDITIONAL}
            return known[checks.choice(str(given), "", known)]
        own = overrides.replaced(cls(f"own {number}"), given)
        for key in ("recruitment_sd", "observation_sd", "abc_sd"):
            checks.number(getattr(own, key), key, at_least=0, at_most=2)
        for key in ("rho", "observation_rho"):
            checks.number(getattr(own, key), key, above=-1, below=1)
        checks.number(own.bias, "bias", above=0)
        checks.choice(own.curve, "curve", TRUE_CURVES)
        return own

    @property
    def recruitment(self) -> TrueRecruitment:
        return TrueRecruitment(self.curve, float(self.recruitment_sd), float(self.rho))

    @property
    def errors(self) -> ManagementErrors:
        return ManagementErrors(
            observation_sd=float(self.observation_sd),
            observation_rho=float(self.observation_rho),
            bias=float(self.bias),
            abc_sd=float(self.abc_sd),
        )


_TABLE_2 = (
    Uncertainty(1),
    Uncertainty(2, recruitment_sd=0.75),
    Uncertainty(3, observation_sd=0.2),
    Uncertainty(4, observation_sd=0.4),
    Uncertainty(5, rho=0.5),
    Uncertainty(6, observation_sd=0.2, rho=0.5),
    Uncertainty(7, recruitment_sd=0.75, observation_sd=0.4, rho=0.5),
)
_ADDITIONAL = (
    Uncertainty("autocorrelated_observation", observation_sd=0.2, observation_rho=0.5),
    Uncertainty("abc_error", abc_sd=0.2),
    Uncertainty("biased_biomass", bias=1.5),
    Uncertainty("beverton_holt", curve="beverton_holt"),
    Uncertainty("ricker", curve="ricker"),
)
SENSITIVITIES = tuple(each.name for each in _TABLE_2)


@dataclass(frozen=True)
class CandidateRule:
    """A rule that is to be tested."""

    name: str
    kind: Literal["true_fmsy", "status_quo", "fitted"]
    beta: float
    control: ControlFunction | None = None  # of a fitted rule

    @classmethod
    def of(cls, given: object, number: int) -> "CandidateRule":
        """From a name, a function as `Rule` takes it, or a table of `rule`, `beta` and `name`."""
        table = given if isinstance(given, Mapping) else {"rule": given}
        table = overrides.changed(dict.fromkeys(("rule", "beta", "name")), table)
        rule = table["rule"]
        if callable(rule):
            name = getattr(rule, "__name__", f"own {number}")
        else:
            name = checks.choice(rule, "rule", (*RULES, BASELINE_RULE))

        usual_beta = STANDARD_BETA if rule == "new2" else 1.0
        beta = usual_beta if table["beta"] is None else table["beta"]
        if table["name"]:
            name = str(table["name"])
        elif beta != usual_beta:
            name = f"{name} {checks.number(beta, 'beta'):g}"
        beta = checks.number(beta, "beta", at_least=0)

        if callable(rule) and beta != usual_beta and "beta" not in signature(rule).parameters:
            warn(f"The beta of the rule '{name}' has no effect: its function takes no `beta`.")
        if rule in ("status_quo", BASELINE_RULE):
            return cls(name, rule, beta)
        return cls(name, "fitted", beta, _control_function(rule))

    def strategy(self, table: PointsTable | None, true_f_msy: float, years: int) -> Strategy:
        """The rule on one stock, for so many years. Only a fitted rule needs the table."""
        if self.kind == "true_fmsy":
            return KnownF(np.full(years, self.beta * true_f_msy))
        if self.kind == "status_quo":
            return StatusQuo(self.beta)
        assert self.control is not None
        assert table is not None
        return FittedRule(self.control, self.beta, table)


def _control_function(rule: str | Callable[..., Array]) -> ControlFunction:
    # These points only show the function its arguments. Every refit puts its own in their place.
    points = {"target": 2.0, "limit": 1.0, "ban": 0.5, "unfished": 4.0}
    values = {**points, "is_forty_ten": rule == "forty_ten"}
    if callable(rule):
        return ControlFunction.of(rule, values).with_snapshot()
    return ControlFunction.of(_new_or_forty_ten, values)


def _new_or_forty_ten(
    ssb: Array, beta: Array, limit: Array, ban: Array, unfished: Array, is_forty_ten: Array
) -> Array:
    """F / Fmsy. One function serves the new rule and the 40-10 rule, so they share a kernel."""
    limit, ban = jnp.where(is_forty_ten, jnp.array(forty_ten(unfished)), jnp.array([limit, ban]))
    return sliding_scale(ssb, beta, limit, ban, 1.0)


FactorLevel = TypeVar("FactorLevel", Bioparameters, Uncertainty, CandidateRule)


def check_levels(kind: type[FactorLevel], given: object, key: str) -> list[FactorLevel]:
    """The levels of one factor, which must have distinct names.

    A level that has no name is called by its number in the list: "own 1", "own 2" and so on.
    """
    with within(key):
        items = checks.listed(given, None)
        levels = [kind.of(item, number) for number, item in enumerate(items, start=1)]
        for level in levels:
            if not isinstance(level.name, int | str):
                raise InputError(f"found {level.name!r}, expected text", "name")
    checks.distinct([level.name for level in levels], key)
    return levels


def check_lags(given: object) -> list[int]:
    items = checks.listed(given, "lags")
    lags = [checks.integer(item, "lags", at_least=0, at_most=1) for item in items]
    return checks.distinct(lags, "lags")


def check_trajectories(given: object) -> dict[str, float]:
    """The mean SSB / SBmsy at which each history ends, by the trajectory's name."""
    levels = {}
    for item in checks.distinct(checks.listed(given, "trajectories"), "trajectories"):
        if isinstance(item, str):
            name = checks.choice(item, "trajectories", TRAJECTORIES)
            levels[name] = TRAJECTORIES[name]
        else:
            level = checks.number(item, "trajectories", above=0)
            levels[f"{level:g}"] = level
    return levels
