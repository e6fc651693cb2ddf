"""Refuses searched points that mean nothing, and warns of those that mean less than they seem."""

import numpy as np
import pandas as pd

from jaxfish._base.display import short
from jaxfish._base.errors import InputError, warn
from jaxfish._population.model import PopulationModel
from jaxfish._recruitment.future.deviations import LognormalDeviations
from jaxfish._reference_points.long_run import LongRun
from jaxfish._reference_points.settings import SearchSettings
from jaxfish._reference_points.yield_curve import YieldCurve
from jaxfish._rules.points import SearchFindings, warn_if_far

# Below this share of a healthy SSB, what is left of a dying stock is an accident of the horizon.
_HIGHER_PEAK = 1.1  # times MSY, which a pilot's noise seldom reaches
_GONE = 0.05
# Shares of the unfished SSB. On real stocks the target is above 0.15, and the limit above 0.02.
_COLLAPSED_TARGET = 0.01
_COLLAPSED_LIMIT = 0.001
# The relative standard error of a point beyond which the seed matters.
_NOISY = 0.05
# The relative standard error of mean recruitment beyond which a sample's own error is no guide.
_HEAVY_TAILED = 0.5
_DYING_SHARE = 0.01  # of a posterior
_NOISY_FROM_DRAWS = 0.1  # a relative standard error
_WATCHED = {"Fmsy": "f", "the target": "target", "the limit": "limit"}
_LARGEST_EXPONENT = 700  # that does not overflow


def refuse_collapsing_stock(
    model: PopulationModel, settings: SearchSettings, curve: YieldCurve
) -> None:
    """Refuse a stock that dies out unfished, or at a proxy on which other points depend."""
    (unfished_ssb,) = curve.mean("ssb", 0.0)
    _refuse_dying_stock(model, unfished_ssb)

    has_share_of_msy = any(each.kind == "msy" for each in settings.definitions.values())
    depends_on_f_msy = settings.target_row == "msy" or has_share_of_msy
    if settings.proxy_f is not None and depends_on_f_msy:
        multiple = settings.proxy_f.multiple
        (ssb,) = curve.mean("ssb", multiple)
        _refuse_collapsing_proxy(model, multiple, ssb, unfished_ssb)


def warn_of_higher_peak(long_run: LongRun, msy: float) -> None:
    """The search for Fmsy ends where the catch has halved, but that for the ban goes on."""
    highest, multiple = long_run.highest_catch_seen()
    if highest <= _HIGHER_PEAK * msy:
        return
    (catch,) = long_run.mean("catch", np.array([multiple]))  # on all iterations
    if catch > _HIGHER_PEAK * msy:
        warn(
            "The yield curve has several peaks, as that of a stock that cycles does. MSY is the "
            f"first, {short(msy)}, but {short(multiple)} times current F gives {short(catch)}."
        )


def _refuse_dying_stock(model: PopulationModel, unfished_ssb: float) -> None:
    if not 0 < unfished_ssb < np.inf:
        raise InputError(
            f"the unfished SSB comes to {unfished_ssb}; check the units of the curve's parameters"
        )
    needed_spr = _replacement_spr(model).min()
    latest_ssb = model.stock.ssb[model.stock.last_year]
    if needed_spr > 1 and unfished_ssb < _GONE * latest_ssb:
        raise InputError(
            f"the stock dies out even without fishing, from an SSB of {short(latest_ssb)} to "
            f"{short(unfished_ssb)}: its recruits give back only {_percent(1 / needed_spr)} of "
            "their parents' SSB. Check the curve's a and the future biology, or give agreed points"
        )


def _refuse_collapsing_proxy(
    model: PopulationModel, multiple: float, ssb: float, unfished_ssb: float
) -> None:
    """`ssb` is the mean that the proxy's multiple of current F leaves at the horizon."""
    needed_spr = _replacement_spr(model).min()
    spr = _spr(model, multiple)
    if spr < needed_spr and ssb < _GONE * unfished_ssb:
        problem = (
            f"leaves {_percent(spr)} SPR, but the stock replaces itself only above "
            f"{_percent(needed_spr)} SPR. It collapses to an SSB of {short(ssb)}, so the points "
            "would mean nothing. Choose a lower F, or give agreed points"
        )
        raise InputError(problem, "proxy")


def check_located(located: pd.DataFrame, settings: SearchSettings, highest_multiple: float) -> None:
    """Refuse points that do not exist or are out of order, and warn of those that have no F.

    Args:
        located: The `f_multiplier` and the `ssb` of each point, by name.
        settings: Those of the search.
        highest_multiple: Of current F, up to which the search looked.
    """
    multiples = located["f_multiplier"]
    ssb = located["ssb"]
    highest_f = f"{short(highest_multiple)} times current F"
    if np.isnan(multiples["msy"]):
        raise InputError(
            f"the mean catch has no maximum: it still rises at {highest_f}. "
            "Set a proxy for Fmsy, or give agreed points"
        )
    for name, definition in settings.definitions.items():
        has_no_f = np.isnan(multiples[name])
        if definition.kind == "msy" and has_no_f:
            problem = (
                f"does not exist: the mean catch stays above {definition.words} up to {highest_f}. "
                f"Define the {name} by an SSB or a share of the unfished one, or give agreed points"
            )
            raise InputError(problem, name)
        if name == settings.fished_at and not multiples[name] > 0:
            problem = (
                f"no F keeps the mean SSB at {short(ssb[name])}; "
                f"without fishing it is {short(ssb['unfished'])}"
            )
            raise InputError(problem, name)
        if has_no_f and ssb[name] > 0:
            warn(
                f"No constant F keeps the mean SSB at the {name} of {short(ssb[name])}, "
                "so it has no other figures."
            )
    if ssb["ban"] >= ssb["limit"]:
        raise ban_not_below_limit(
            ssb["limit"], ssb["ban"], has_default_ban=settings.has_default_ban
        )


def ban_not_below_limit(limit: float, ban: float, *, has_default_ban: bool) -> InputError:
    """The error for a ban at or above the limit. It blames the one that the user gave."""
    if has_default_ban:
        problem = (
            f"comes to {short(limit)}, which is not above the default ban of {short(ban)} "
            "(at 10 % of MSY); set a lower ban too, such as ban = 0"
        )
        return InputError(problem, "limit")
    return InputError(f"found {short(ban)}, expected less than the limit's {short(limit)}", "ban")


def warn_if_target_is_far(model: PopulationModel, target: float) -> None:
    """Warn of a target that lies far outside the assessed SSBs."""
    advice = "It rests on the curve where there are no data."
    warn_if_far(target, "target", model.stock.ssb.loc[: model.stock.last_year], advice)


def warn_if_stock_declines(
    model: PopulationModel, settings: SearchSettings, multiple: float
) -> None:
    """Warn if the rule's F, a multiple of current F, is more than most iterations can bear."""
    needed_spr = _replacement_spr(model)
    spr = _spr(model, multiple)
    # The margin is for a hockey stick, whose Fmsy may lie at the very edge.
    declines = spr < 0.99 * needed_spr
    share = np.average(declines, weights=model.process.weights)
    if share < 0.5 or not _rests_on_replacement(model):
        return

    least_needed_spr = needed_spr[spr < needed_spr].min()
    if least_needed_spr > 1:  # no F is low enough
        cause = "the curve's a and the future biology"
    elif settings.has_proxy:
        cause = "reference_points.proxy"
    elif settings.target_row == "target":
        cause = "reference_points.target"
    else:
        cause = "reference_points.horizon"
    where = "" if share == 1 else f"in {_percent(share)} of the iterations "
    warn(
        f"The F that the rule takes for Fmsy leaves {_percent(spr)} SPR, but {where}the stock "
        f"replaces itself only above {_percent(least_needed_spr)} SPR. At that F it declines "
        f"without end. Check {cause}."
    )


def warn_of_dying_draws(model: PopulationModel) -> None:
    """The own points of a draw whose stock dies out are tiny, and any stock is above them."""
    share = np.average(_replacement_spr(model) > 1, weights=model.process.weights)
    if share >= _DYING_SHARE and _rests_on_replacement(model):
        warn(
            f"In {_percent(share)} of the posterior, the stock dies out even without fishing. The "
            "own points of those draws are near 0, so p_above_own_target and the like count them "
            "as successes."
        )


def warn_if_collapsed(target: float, limit: float, unfished_ssb: float) -> None:
    """Warn of a target or a limit that is a tiny share of the unfished SSB."""
    levels = [("target", target, _COLLAPSED_TARGET), ("limit", limit, _COLLAPSED_LIMIT)]
    for name, ssb, least_share in levels:
        if ssb < least_share * unfished_ssb:
            warn(
                f"The {name} of {short(ssb)} is only {_percent(ssb / unfished_ssb)} of the "
                "unfished SSB: a collapsed stock. "
                f"Check the curve, or set reference_points.{name} otherwise."
            )


def warn_if_noisy(model: PopulationModel, findings: SearchFindings, iterations: int) -> None:
    """Warn if another seed would give clearly other points."""
    errors = {}
    for words, key in _WATCHED.items():
        variance = findings.relative_error(key) ** 2 - findings.error_from_draws(key) ** 2
        errors[words] = np.sqrt(max(variance, 0))
    name, error = max(errors.items(), key=lambda entry: entry[1])

    sd = _long_run_sd(model)
    squared_cv = np.expm1(min(sd**2, _LARGEST_EXPONENT))  # of lognormal recruitment
    is_heavy_tailed = squared_cv > _HEAVY_TAILED**2 * iterations
    if error != 0 and is_heavy_tailed:
        warn(
            f"The reference points swing with the seed: the standard error of {name} is at least "
            f"{_percent(error)}. The deviations in recruitment are so large and lasting (a "
            f"long-run sd of {sd:.2g} in the log) that a few of the {iterations:,} iterations "
            "decide the means. Raise reference_points.iterations, and check the sd and rho of the "
            "recruitment."
        )
    elif error > _NOISY:
        warn(
            f"The reference points swing with the seed: with {iterations:,} iterations, the "
            f"standard error of {name} is {_percent(error)}. Raise reference_points.iterations; "
            "four times as many halve it."
        )


def warn_of_few_draws(model: PopulationModel, findings: SearchFindings) -> None:
    """Warn if other draws from the same posterior would give clearly other points."""
    errors = {words: findings.error_from_draws(key) for words, key in _WATCHED.items()}
    name, error = max(errors.items(), key=lambda entry: entry[1])
    if error > _NOISY_FROM_DRAWS:
        warn(
            f"The reference points swing with the posterior's draws: with "
            f"{len(model.process.weights):,} of them, the standard error of {name} is "
            f"{_percent(error)}. Take more draws; four times as many halve it."
        )


def _long_run_sd(model: PopulationModel) -> float:
    """The long-run sd of the log deviations in the median iteration: sd / sqrt(1 - rho^2).

    It is 0 for supplied or resampled deviations, which cannot be extreme.
    """
    process = model.process
    if process.supplied is not None or not isinstance(process.errors, LognormalDeviations):
        return 0.0
    sd_of_rows = np.sqrt(process.errors.variance)
    weights = (process.lasting_shares * process.weights).ravel()
    return float(np.quantile(sd_of_rows, 0.5, weights=weights, method="inverted_cdf"))


def _rests_on_replacement(model: PopulationModel) -> bool:
    """Whether the curve and the usual traits alone decide if the stock lasts."""
    process = model.in_long_run.process
    is_stocked = process.stocking is not None and process.stocking.mean_added[-1] > 0
    return not process.is_fixed_for_good and not is_stocked and model.density is None


def _replacement_spr(model: PopulationModel) -> np.ndarray:
    """For each curve of the model, the share of SPR above which the stock replaces itself."""
    recruits_per_ssb = model.process.most_recruits_per_ssb(model.stock.ssb.max())
    with np.errstate(divide="ignore"):
        return 1 / (recruits_per_ssb * model.unfished_spr)


def _spr(model: PopulationModel, multiple: float) -> float:
    return float(model.per_recruit().spr(multiple * model.current_f))


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %" if 0.1 <= share < 100 else f"{100 * share:.2g} %"
