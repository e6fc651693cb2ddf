"""From the arguments of `fit_recruitment` to what is fitted, by likelihood or for a posterior."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypedDict

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, within
from jaxfish._base.years import Years, describe
from jaxfish._recruitment.curves import CURVES
from jaxfish._recruitment.method import AUTOCORRELATIONS, LOSSES, FitMethod
from jaxfish._recruitment.regimes import RegimeLayout, layouts, with_enough_years
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._stock.stock import Stock


class FitArguments(TypedDict):
    """The arguments of `fit_recruitment`, as they were given.

    They are a mapping because a scenario overrides them by key, and a saved posterior records them.
    """

    data: Stock | pd.DataFrame
    curve: str | Sequence[str]
    loss: str | Sequence[str]
    autocorrelation: str | Sequence[str]
    years: Years | None
    exclude: Years | None
    regimes: Mapping[str, object] | None
    average: str | Sequence[float] | None
    smoothness: float
    method: str
    priors: Mapping[str, object] | None
    sampler: Mapping[str, int] | None
    seed: int


@dataclass(frozen=True, eq=False)
class FitProblem:
    """What is to be fitted: each method, on each layout of each pattern of regimes.

    Attributes:
        methods: Every combination of the curves, losses and autocorrelations.
        patterns: For each pattern of labels, a layout for each choice of the break years.
        pairs: The SSB and recruits of the fitted years.
        excluded: The years that the user left out.
        arguments: What all this was made from.
    """

    methods: list[FitMethod]
    patterns: list[list[RegimeLayout]]
    pairs: pd.DataFrame
    excluded: list[int]
    arguments: FitArguments

    @classmethod
    def of(cls, arguments: FitArguments) -> "FitProblem":
        """Check the arguments that both kinds of fit have."""
        methods = _methods(arguments)
        pairs, excluded = _fitted_pairs(arguments)
        checks.choice(arguments["method"], "method", ("likelihood", "bayes"))
        patterns = _patterns(arguments, methods, pairs.index.tolist(), excluded)
        return cls(methods, patterns, pairs, excluded, arguments)


def _methods(arguments: FitArguments) -> list[FitMethod]:
    smoothness = checks.number(arguments["smoothness"], "smoothness", above=0)
    combinations = itertools.product(
        _choices(arguments["curve"], "curve", CURVES),
        _choices(arguments["loss"], "loss", LOSSES),
        _choices(arguments["autocorrelation"], "autocorrelation", AUTOCORRELATIONS),
    )
    methods = [FitMethod(*names, smoothness) for names in combinations]
    if arguments["method"] != "bayes":
        methods = [method for method in methods if method.loss == "l2" or not method.is_joint]
    if not methods:
        problem = "found 'joint' with the loss 'l1'; use 'l2', or 'two_stage'"
        raise InputError(problem, "autocorrelation")
    return methods


def _choices(value: object, key: str, known: Iterable[str]) -> list[str]:
    """One or several of the known names, each at most once."""
    names = [checks.choice(item, key, known) for item in checks.listed(value, key)]
    return checks.distinct(names, key)


def _fitted_pairs(arguments: FitArguments) -> tuple[pd.DataFrame, list[int]]:
    """The pairs of the years that are fitted, and the years that are excluded."""
    series = RecruitmentSeries.of(arguments["data"])
    exclude = arguments["exclude"]
    excluded = [] if exclude is None or exclude == [] else series.select(exclude, "exclude")
    fitted = [year for year in series.select(arguments["years"], "years") if year not in excluded]
    if not fitted:
        raise InputError("leaves no year to fit", "exclude" if excluded else "years")
    if excluded:
        advice = "add such years to those in `exclude`"
    else:
        advice = "leave such years out with `exclude`"
    key = None if arguments["years"] is None else "years"
    return series.positive(fitted, key, advice), excluded


def _patterns(
    arguments: FitArguments, methods: list[FitMethod], fitted: list[int], excluded: list[int]
) -> list[list[RegimeLayout]]:
    """The layouts of `regimes` that the fitted years are enough for."""
    regimes = arguments["regimes"]
    if arguments["method"] == "bayes" and isinstance(regimes, Mapping):
        # A posterior's future is part of its use, and can change without sampling again.
        regimes = {**regimes, "future": None}
    with within("regimes"):
        patterns = layouts(regimes, fitted)
        if patterns[0][0].shared and any(method.has_autocorrelation for method in methods):
            raise InputError("cannot be combined with autocorrelation", "shared")

    per_regime = max(method.parameter_count for method in methods)
    kept = []
    for pattern in patterns:
        needed = pattern[0].parameter_count(per_regime) + 2  # AICc divides by years - k - 1
        if len(fitted) < needed:
            found = f"{len(fitted)} years ({describe(fitted)})"
            problem = f"found {found}, expected at least {needed} for AICc"
            raise InputError(problem, _key_that_chose_the_years(arguments, excluded))
        kept.append(with_enough_years(pattern, fitted, per_regime))
    return kept


def _key_that_chose_the_years(arguments: FitArguments, excluded: list[int]) -> str | None:
    if arguments["years"] is not None:
        return "years"
    return "exclude" if excluded else None
