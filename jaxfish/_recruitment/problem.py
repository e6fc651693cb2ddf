"""From the arguments of `fit_recruitment` to what is fitted, by likelihood or for a posterior."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias, TypedDict

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, within
from jaxfish._base.years import Years, describe
from jaxfish._numerics.arrays import Values
from jaxfish._recruitment.covariates import Covariates
from jaxfish._recruitment.curves import Curve, checked_bends, checked_curve, family_of
from jaxfish._recruitment.method import AUTOCORRELATIONS, LOSSES, FitMethod
from jaxfish._recruitment.regimes import RegimeLayout, layouts, with_enough_years
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._stock.future import Biology
from jaxfish._stock.stock import Stock

GivenCurve: TypeAlias = str | Callable[..., Values]


class FitArguments(TypedDict):
    """The arguments of `fit_recruitment`, as they were given.

    They are a mapping because a scenario overrides them by key, and a saved posterior records them.
    """

    data: Stock | pd.DataFrame
    curve: GivenCurve | Sequence[GivenCurve]
    loss: str | Sequence[str]
    autocorrelation: str | Sequence[str]
    years: Years | None
    exclude: Years | None
    regimes: Mapping[str, object] | None
    average: str | Sequence[float] | None
    smoothness: float
    shape: float | None
    method: str
    priors: Mapping[str, object] | None
    sampler: Mapping[str, int] | None
    seed: int
    covariates: pd.DataFrame | None
    bounds: Mapping[str, Sequence[float]] | None
    biology: Biology | None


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
        covariates = Covariates.of(arguments["covariates"])
        if covariates is not None:
            covariates = covariates.fitted_to(pairs.index)
            methods = [replace(method, covariates=covariates) for method in methods]
        checks.instance(arguments["biology"], "biology", Biology | None, "a Biology")
        checks.choice(arguments["method"], "method", ("likelihood", "bayes"))
        patterns = _patterns(arguments, methods, pairs.index.tolist(), excluded)
        return cls(methods, patterns, pairs, excluded, arguments)


def switching_of(arguments: FitArguments) -> object:
    """The setting `regimes.switching`."""
    return (arguments["regimes"] or {}).get("switching")


def _methods(arguments: FitArguments) -> list[FitMethod]:
    curves = _curves(arguments)
    bends = checked_bends(curves, arguments["smoothness"], arguments["shape"])
    with within("bounds"):
        bounds = _bounds(arguments["bounds"], curves)
    combinations = itertools.product(
        curves,
        _choices(arguments["loss"], "loss", LOSSES),
        _choices(arguments["autocorrelation"], "autocorrelation", AUTOCORRELATIONS),
    )
    methods = [FitMethod(*names, **bends, bounds=bounds[names[0]]) for names in combinations]
    if arguments["method"] != "bayes":
        methods = [method for method in methods if method.loss == "l2" or not method.is_joint]
    if not methods:
        problem = "found 'joint' with the loss 'l1'; use 'l2', or 'two_stage'"
        raise InputError(problem, "autocorrelation")
    return methods


def _curves(arguments: FitArguments) -> list[Curve]:
    """A function's argument that has a default is fitted too if it has bounds or a prior."""
    tables = [
        each for each in (arguments["bounds"], arguments["priors"]) if isinstance(each, Mapping)
    ]
    tables += [inner for each in tables for inner in each.values() if isinstance(inner, Mapping)]
    named = {name for table in tables for name in table}
    curves = [checked_curve(each, named) for each in checks.listed(arguments["curve"], "curve")]
    checks.distinct([str(curve) for curve in curves], "curve")
    return curves


def _bounds(
    given: object, curves: list[Curve]
) -> dict[Curve, tuple[tuple[str, tuple[float, float]], ...]]:
    """The bounds of each curve's parameters. Only the user's own curves can have any."""
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise InputError(f"found {given!r}, expected a table such as {{ b = [0.1, 10] }}")
    own: dict[Curve, tuple[str, ...]] = {
        curve: family_of(curve).parameters for curve in curves if not isinstance(curve, str)
    }
    if given and not own:
        raise InputError("applies only to a curve that is a function of your own")
    bounds = {}
    for name, ends in given.items():
        checks.choice(name, name, dict.fromkeys(itertools.chain(*own.values())))
        numbers = [checks.number(end, name) for end in checks.listed(ends, name)]
        if len(numbers) != 2 or numbers[0] >= numbers[1]:
            raise InputError(f"found {ends!r}, expected [low, high]", name)
        bounds[name] = numbers[0], numbers[1]
    return {
        curve: tuple((name, ends) for name, ends in bounds.items() if name in own.get(curve, ()))
        for curve in curves
    }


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
        in_all = [name for name in methods[0].columns if all(name in m.columns for m in methods)]
        patterns = layouts(regimes, fitted, [name for name in in_all if name != "rho"])
        if patterns[0][0].shared and any(method.has_autocorrelation for method in methods):
            raise InputError("cannot be combined with autocorrelation", "shared")
        has_cushing = any(method.curve == "cushing" for method in methods)
        if has_cushing and {"a", "b"} & set(patterns[0][0].shared) == {"a"}:
            raise InputError(
                "cannot be a without b: the unit of Cushing's a depends on b", "shared"
            )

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
