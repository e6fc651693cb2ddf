"""Figures of the stock-recruitment relationship, of a posterior, and of the models' weights."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxfish._report.figures.layout import name_rows, name_years
from jaxfish._report.figures.style import BLUE, GREY, with_styles
from jaxfish._report.labels import Labels

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MAX_BINS = 30
_MAX_MODELS = 8  # with a bar of their own
_ABBREVIATIONS = {
    "hockey_stick": "HS",
    "smooth_hockey_stick": "smooth HS",
    "beverton_holt": "BH",
    "ricker": "RI",
    "shepherd": "SH",
    "cushing": "CU",
    "bent_hockey_stick": "BHS",
}


@dataclass(frozen=True)
class RegimeCurve:
    """One regime's recruits at each SSB of a chart.

    Attributes:
        name: Empty if there are no regimes.
        curve: Such as "ricker".
        pairs: The `ssb` and `recruits` of the regime's years.
        band: The 5th and 95th percentiles: 2 x SSBs.
        refits: The curves of some refits, which are then drawn in place of the band: refits x SSBs.
    """

    name: str
    curve: str
    pairs: pd.DataFrame
    median: np.ndarray
    band: np.ndarray
    refits: np.ndarray | None = None


@dataclass(frozen=True)
class RecruitmentChart:
    """The `ssb` and `recruits` by year, and each regime's curve on a grid of SSBs.

    An enlarged view has the most recruits that it shows as its `top`, and names some years.
    """

    pairs: pd.DataFrame
    ssb: np.ndarray
    regimes: list[RegimeCurve]
    top: float | None = None


@dataclass(frozen=True)
class CandidateChart:
    """The curves of several candidates through the same pairs.

    Attributes:
        models: Their rows of `recruitment.csv`, one for each.
        curves: For each, regimes x SSBs. The future's regime is first.
    """

    pairs: pd.DataFrame
    ssb: np.ndarray
    models: pd.DataFrame
    curves: list[np.ndarray]


def draw_recruitment(chart: RecruitmentChart, labels: Labels, ax: "Axes") -> None:
    """Each regime's years, and its curve with a band or among refits. The last year is circled."""
    top = chart.top or _top(chart.pairs, max(regime.band.max() for regime in chart.regimes))
    x_divisor, y_divisor = _set_axes(chart.ssb[-1], top, labels, ax)
    ssb = chart.ssb / x_divisor

    def coordinates(pairs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        return pairs["ssb"].to_numpy() / x_divisor, pairs["recruits"].to_numpy() / y_divisor

    spread: Artist
    for regime, style in with_styles(chart.regimes):
        name = regime.name or labels(regime.curve)
        colour = style.colour
        if regime.refits is None:
            ax.plot(ssb, regime.median / y_divisor, color=colour, label=name)
            lower, upper = regime.band / y_divisor
            spread = ax.fill_between(ssb, lower, upper, color=colour, alpha=0.15, linewidth=0)
        else:
            ax.plot(ssb, regime.median / y_divisor, color=colour, linewidth=2.2, label=name)
            lines = _as_one_line(ssb, regime.refits / y_divisor)
            (spread,) = ax.plot(*lines, color=colour, alpha=0.35, linewidth=0.4)
        ax.plot(*coordinates(regime.pairs), style.marker, color=colour, markersize=3.5)
    spread.set_label(labels("band" if regime.refits is None else "refits"))  # the last is for all

    last = chart.pairs.tail(1)
    year = str(last.index[0])
    ax.plot(*coordinates(last), "ko", markerfacecolor="none", markersize=8, label=year)
    if chart.top is not None:
        corner = ssb[-1], top / y_divisor
        name_years(chart.pairs.index.to_numpy(), *coordinates(chart.pairs), corner, ax)


def draw_candidates(chart: CandidateChart, labels: Labels, ax: "Axes") -> None:
    """A colour for each candidate. Its curve is dotted in the regimes that the future is not in."""
    top = _top(chart.pairs, max(curves.max() for curves in chart.curves))
    x_divisor, y_divisor = _set_axes(chart.ssb[-1], top, labels, ax)
    ssb = chart.ssb / x_divisor
    pairs = chart.pairs[["ssb", "recruits"]].to_numpy() / [x_divisor, y_divisor]
    ax.plot(*pairs.T, "o", color=GREY, markersize=3)
    named = zip(_model_names(chart.models, labels), chart.curves, strict=True)
    for (name, curves), style in with_styles(named):
        ax.plot(ssb, curves[0] / y_divisor, color=style.colour, linewidth=1.2, label=name)
        for curve in curves[1:]:
            ax.plot(ssb, curve / y_divisor, color=style.colour, linewidth=1.2, linestyle="dotted")


def _top(pairs: pd.DataFrame, highest_curve: float) -> float:
    """A high curve or a wide band may run off the top, so that it does not flatten the data."""
    most_recruits = pairs["recruits"].max()
    return 1.08 * max(most_recruits, min(highest_curve, 2 * most_recruits))


def _set_axes(right: float, top: float, labels: Labels, ax: "Axes") -> tuple[float, float]:
    """Show SSB and recruits up to these values, and return the divisors of both."""
    x_scale = labels.scale("ssb", right)
    y_scale = labels.scale("recruits", top)
    ax.set(xlabel=x_scale.label, xlim=(0, right / x_scale.divisor))
    ax.set(ylabel=y_scale.label, ylim=(0, top / y_scale.divisor))
    return x_scale.divisor, y_scale.divisor


def _as_one_line(x: np.ndarray, curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Many curves with a gap after each, which one call draws much faster than many would."""
    with_gaps = np.pad(curves, ((0, 0), (0, 1)), constant_values=np.nan)
    return np.tile(np.append(x, np.nan), len(curves)), with_gaps.ravel()


def draw_posterior(draws: pd.DataFrame, parameter: str, labels: Labels, ax: "Axes") -> None:
    """A histogram of the draws' `value` for each `curve` and `regime`."""
    bins = min(round(len(draws) ** 0.5), _MAX_BINS)
    edges = np.histogram_bin_edges(draws["value"][np.isfinite(draws["value"])], bins)
    groups = draws.groupby(["curve", "regime"], sort=False)
    for ((curve, regime), rows), style in with_styles(groups):
        shares, _ = np.histogram(rows["value"], edges, weights=rows["weight"])
        name = f"{labels(str(curve))} {regime}".strip()
        ax.stairs(100 * shares, edges, color=style.colour, linewidth=1.5, label=name)
    logarithm = labels("ssb_scale") if parameter == "b" else f"log₁₀ {parameter}"
    ax.set(
        xlabel=logarithm if draws["is_log"].all() else parameter, ylabel=labels("share_of_draws")
    )


def draw_model_weights(models: pd.DataFrame, column: str, labels: Labels, ax: "Axes") -> None:
    """A bar for each of the first models, and one for the rest. `column` has their weights."""
    names = _model_names(models, labels)
    weights = models[column].head(_MAX_MODELS).tolist()
    if len(models) > _MAX_MODELS:
        names.append(labels("others"))
        weights.append(models[column].iloc[_MAX_MODELS:].sum())
    name_rows(names, ax)
    ax.barh(range(len(names)), weights, color=BLUE)
    ax.set_xlabel(labels(column))


def _model_names(models: pd.DataFrame, labels: Labels) -> list[str]:
    """The first models, each named by what sets it apart from the others."""
    traits = ["curve", "loss", "autocorrelation", "breaks"]
    varied = [trait for trait in traits if models[trait].nunique() > 1] or ["curve"]
    has_several_patterns = models["labels"].nunique() > 1
    names = []
    for _, model in models.head(_MAX_MODELS).iterrows():
        terms = [term for term in model[varied] if term]
        if len(varied) > 1:
            name = " ".join(_ABBREVIATIONS.get(term, term) for term in terms)
        else:
            name = " ".join(labels(term) for term in terms)
        if has_several_patterns:
            name += " " + _regime_pattern(model["labels"])
        names.append(name)
    return names


def _regime_pattern(regime_of_period: str) -> str:
    """A letter for each period's regime: "normal high normal" is ABA."""
    periods = regime_of_period.split()
    regimes = list(dict.fromkeys(periods))
    return "".join(chr(ord("A") + regimes.index(period)) for period in periods)
