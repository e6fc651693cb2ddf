"""Figures of the stock-recruitment relationship, of a posterior, and of the models' weights."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxfish._report.figures.layout import name_rows
from jaxfish._report.figures.style import BLUE, with_styles
from jaxfish._report.labels import Labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_BINS = 30
_MAX_MODELS = 8  # with a bar of their own
_ABBREVIATIONS = {
    "hockey_stick": "HS",
    "smooth_hockey_stick": "smooth HS",
    "beverton_holt": "BH",
    "ricker": "RI",
}


@dataclass(frozen=True)
class RegimeCurve:
    """One regime's recruits at each SSB of a chart.

    Attributes:
        name: Empty if there are no regimes.
        curve: Such as "ricker".
        pairs: The `ssb` and `recruits` of the regime's years.
        band: The 5th and 95th percentiles: 2 x SSBs.
    """

    name: str
    curve: str
    pairs: pd.DataFrame
    median: np.ndarray
    band: np.ndarray


@dataclass(frozen=True)
class RecruitmentChart:
    """The `ssb` and `recruits` by year, and each regime's curve on a grid of SSBs."""

    pairs: pd.DataFrame
    ssb: np.ndarray
    regimes: list[RegimeCurve]


def draw_recruitment(chart: RecruitmentChart, labels: Labels, ax: "Axes") -> None:
    """Each regime's years and its curve with a band. The last year is circled."""
    most_recruits = chart.pairs["recruits"].max()
    highest_band = max(regime.band.max() for regime in chart.regimes)
    # A wide band may run off the top, so that it does not flatten the data.
    top = 1.08 * max(most_recruits, min(highest_band, 2 * most_recruits))
    x_scale = labels.scale("ssb", chart.ssb[-1])
    y_scale = labels.scale("recruits", top)
    ssb = chart.ssb / x_scale.divisor

    def coordinates(pairs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        x = pairs["ssb"].to_numpy() / x_scale.divisor
        y = pairs["recruits"].to_numpy() / y_scale.divisor
        return x, y

    for regime, style in with_styles(chart.regimes):
        name = regime.name or labels(regime.curve)
        ax.plot(ssb, regime.median / y_scale.divisor, color=style.colour, label=name)
        lower, upper = regime.band / y_scale.divisor
        band = ax.fill_between(ssb, lower, upper, color=style.colour, alpha=0.15, linewidth=0)
        ax.plot(*coordinates(regime.pairs), style.marker, color=style.colour, markersize=3.5)
    band.set_label(labels("band"))  # the last stands for all in the legend

    last = chart.pairs.tail(1)
    year = str(last.index[0])
    ax.plot(*coordinates(last), "ko", markerfacecolor="none", markersize=8, label=year)
    ax.set(xlabel=x_scale.label, xlim=(0, ssb[-1]))
    ax.set(ylabel=y_scale.label, ylim=(0, top / y_scale.divisor))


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
