"""Searched points that mean nothing, or less than they seem to: refusals and warnings."""

import numpy as np
import pandas as pd

from jaxfish._base.display import short
from jaxfish._base.errors import InputError, warn
from jaxfish._population.model import PopulationModel
from jaxfish._recruitment.future.deviations import Lognormal
from jaxfish._reference_points.long_run import SHARP, LongRun
from jaxfish._reference_points.msy import YieldCurve

_GONE = 0.05  # of the SSB to compare with: what is left of a dying stock below this is an accident of the horizon
_COLLAPSED = {
    "target": 0.01,
    "limit": 0.001,
}  # of the unfished SSB; on real stocks they are above 0.15 and 0.02
_UNSETTLED = 0.1  # the change with the starting stock; on real stocks it is below 0.05
_SCREENED = 1600  # iterations that show whether a change is worth working out on all
_NOISY = 0.05  # a relative standard error
_HEAVY_TAILED = (
    0.5  # the relative standard error of mean recruitment beyond which a sample's own is no guide
)
_TINY_SSB = 1e-100


def _replacement_spr(model: PopulationModel) -> np.ndarray:
    """For each curve of the model, the share of SPR above which the stock replaces itself."""
    recruits_per_ssb = model.process.curves(np.float64(_TINY_SSB)) / _TINY_SSB
    return 1 / (recruits_per_ssb * model.per_recruit().ssb(0 * model.current_f))


def _spr(model: PopulationModel, multiple: float) -> float:
    return float(model.per_recruit().spr(multiple * model.current_f))


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %" if 0.1 <= share < 100 else f"{100 * share:.2g} %"


def refuse_dying_stock(model: PopulationModel, unfished: float) -> None:
    """`unfished` is the mean SSB at the horizon without fishing."""
    if not 0 < unfished < np.inf:
        raise InputError(
            f"the unfished SSB comes to {unfished}; check the units of the curve's parameters"
        )
    needed, latest = _replacement_spr(model).min(), model.stock.history["ssb"].iloc[-1]
    if needed > 1 and unfished < _GONE * latest:
        raise InputError(
            f"the stock dies out even without fishing, from an SSB of {short(latest)} to {short(unfished)}: its "
            f"recruits give back only {_percent(1 / needed)} of their parents' SSB. Check the curve's a and the future "
            "biology, or give agreed points"
        )


def refuse_collapsing_proxy(
    model: PopulationModel, multiple: float, ssb: float, unfished: float
) -> None:
    """For a proxy that other points are defined by. `ssb` is the mean that it leaves at the horizon."""
    needed, spr = _replacement_spr(model).min(), _spr(model, multiple)
    if spr < needed and ssb < _GONE * unfished:
        problem = (
            f"leaves {_percent(spr)} SPR, but the stock replaces itself only above {_percent(needed)} SPR. It "
            f"collapses to an SSB of {short(ssb)}, so the points would mean nothing. Choose a lower F, or give agreed "
            "points"
        )
        raise InputError(problem, "proxy")


def warn_if_collapsed(
    model: PopulationModel, multiple: float, levels: dict[str, float], key: str
) -> None:
    """`multiple` is the rule's F, and `key` the setting that decided it."""
    needed, spr, weights = _replacement_spr(model), _spr(model, multiple), model.process.weights
    dying = np.average(
        spr < 0.99 * needed, weights=weights
    )  # a hockey stick's Fmsy may lie at the very edge
    if dying >= 0.5 and not model.process.is_fixed_for_good:
        if needed[spr < needed].min() > 1:  # no F is low enough
            key = "the curve's a and the future biology"
        where = "" if dying == 1 else f"in {_percent(dying)} of the iterations "
        warn(
            f"The F that the rule takes for Fmsy leaves {_percent(spr)} SPR, but {where}the stock replaces itself only "
            f"above {_percent(needed[spr < needed].min())} SPR. At that F it declines without end. Check {key}."
        )
    for name, least in _COLLAPSED.items():
        if levels[name] < least * levels["unfished"]:
            warn(
                f"The {name} of {short(levels[name])} is only {_percent(levels[name] / levels['unfished'])} of the "
                f"unfished SSB: a collapsed stock. Check the curve, or set reference_points.{name} otherwise."
            )


def warn_if_unsettled(
    long_run: LongRun, model: PopulationModel, table: pd.DataFrame, horizon: int, *, has_proxy: bool
) -> None:
    """The points should have forgotten the starting stock. Past Fmsy they never do, so those are not examined."""
    changes = [] if has_proxy else _change_in_f_msy(long_run, model, table["f_multiplier"]["msy"])
    target = "target" if "target" in table.index and table["f_multiplier"]["target"] > 0 else "msy"
    for name, words in ((target, "target"), ("unfished", "unfished SSB")):
        changes += _change_in_ssb(long_run, table["f_multiplier"][name], words)
    if changes:
        warn(
            f"The reference points have not settled by the horizon of {horizon} years: they still depend on the stock "
            f"of {model.stock.last_year}. Starting from the stock at that horizon, {', and '.join(changes)}. "
            "Raise reference_points.horizon."
        )


def _change_in_ssb(long_run: LongRun, multiple: float, words: str) -> list[str]:
    """In words, if it is large."""
    runs, multiples = (long_run, long_run.restarted(multiple)), np.array([multiple])
    first, restarted = (run.on_first(_SCREENED).mean("ssb", multiples)[0] for run in runs)
    if abs(restarted - first) <= _UNSETTLED / 2 * first:
        return []
    ssb, later = (run.mean("ssb", multiples)[0] for run in runs)
    return (
        [f"the {words} would be {short(later)}, not {short(ssb)}"]
        if abs(later - ssb) > _UNSETTLED * ssb
        else []
    )


def _change_in_f_msy(long_run: LongRun, model: PopulationModel, multiple: float) -> list[str]:
    """In words, if it is large. Two slopes show whether it may be, and only then is Fmsy sought again."""
    restarted = long_run.restarted(multiple)
    either_side = multiple * (1 + _UNSETTLED) ** np.array([-1.0, 1.0])
    for run in (restarted.on_first(_SCREENED), restarted):
        _, (below, above) = run.slope(either_side, SHARP, np.zeros(2, int))
        if below >= 0 >= above:
            return []
    (later,) = YieldCurve(restarted, model.current_f).maximum()
    if np.isnan(later):
        return ["the catch would have no maximum"]
    if either_side[0] <= later <= either_side[1]:
        return []
    return [f"Fmsy would be {short(later)} times current F, not {short(multiple)}"]


def warn_if_noisy(
    model: PopulationModel, relative_errors: dict[str, float], iterations: int
) -> None:
    """`relative_errors` are by the name of the figure, in words."""
    name = max(relative_errors, key=relative_errors.__getitem__)
    error = relative_errors[name]
    spread = _lasting_spread(model)
    if error and np.expm1(min(spread**2, 700)) > _HEAVY_TAILED**2 * iterations:
        warn(
            f"The reference points swing with the seed: the standard error of {name} is at least {_percent(error)}. "
            f"The deviations in recruitment are so large and lasting (a long-run sd of {spread:.2g} in the log) that a "
            f"few of the {iterations:,} iterations decide the means. Raise reference_points.iterations, and check the "
            "sd and rho of the recruitment."
        )
    elif error > _NOISY:
        warn(
            f"The reference points swing with the seed: with {iterations:,} iterations, the standard error of {name} "
            f"is {_percent(error)}. Raise reference_points.iterations; four times as many halve it."
        )


def _lasting_spread(model: PopulationModel) -> float:
    """The long-run sd of random log deviations, in the median iteration. It is 0 for those that cannot be extreme."""
    process = model.process
    if process.supplied is not None or not isinstance(process.errors, Lognormal):
        return 0.0
    spreads = np.sqrt(2 * process.errors.bias)
    return float(np.quantile(spreads, 0.5, weights=process.weights, method="inverted_cdf"))
