"""Figures of a projection: fan charts through the years, and risk against catch."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxfish._report.figures.assessment import draw_band
from jaxfish._report.figures.points import SsbLevels, mark_levels
from jaxfish._report.figures.style import BLUE, COLOURS, GREY, RED, shortened
from jaxfish._report.labels import Labels, Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_THICK_LINES = 5  # of one colour in the risk figure; more are drawn thin


@dataclass(frozen=True)
class Fan:
    """One quantity over the iterations, in each projected year.

    Attributes:
        mean: By year.
        band: The 5th and 95th percentiles: 2 x years.
        paths: The first few iterations: years x paths.
    """

    mean: np.ndarray
    band: np.ndarray
    paths: np.ndarray


@dataclass(frozen=True)
class FanChart:
    """One quantity in the assessed years, and then under the rule and under other fishing.

    Attributes:
        at_f_msy: The quantity's long-run level at Fmsy, if a line is to mark it, and else NaN.
        line_name: The key of that line's name.
        assessed: By year.
        assessed_band: Its interval over any replicates: 2 x years, or else 0 x years.
        years: The projected ones.
        other_name: The key of the other fishing's name, such as "current_f".
    """

    quantity: str
    beta: float
    levels: SsbLevels
    at_f_msy: float
    line_name: str
    assessed: pd.Series
    assessed_band: np.ndarray
    years: np.ndarray
    other: Fan
    other_name: str
    rule: Fan


@dataclass(frozen=True)
class RiskChart:
    """Risk against catch, in every cell of a projection.

    Attributes:
        point: The reference point whose risk is shown.
        cells: By rising beta. Each has its `scenario`, its `beta`, its `risk`, the mean `catch` of
            the rule's first ten years, and the number of its `line`, which it shares with the cells
            that differ from it only in beta.
        scenarios: Their names, with the base first.
        beta: The base's cell at this beta is marked.
    """

    point: str
    cells: pd.DataFrame
    scenarios: list[str]
    beta: float


def draw_fan(chart: FanChart, labels: Labels, ax: "Axes") -> None:
    """The means and bands under both ways of fishing, with a few of the rule's paths."""
    top = 1.05 * _highest(chart)
    scale = _fan_scale(chart.quantity, top, labels)
    assessed_years = chart.assessed.index.to_numpy()
    assessed = chart.assessed.to_numpy()
    years = np.insert(chart.years, 0, chart.years[0] - 1)

    def from_last_assessed(projected: np.ndarray) -> np.ndarray:
        return np.insert(projected, 0, assessed[-1], axis=0) / scale.divisor

    ax.plot(assessed_years, assessed / scale.divisor, color="black", label=labels("assessed"))
    start_of_band = np.full(2, assessed[-1])
    if len(chart.assessed_band):
        lower, upper = chart.assessed_band / scale.divisor
        draw_band(assessed_years, lower, upper, labels, ax)
        start_of_band = chart.assessed_band[:, -1]
    for fan, colour, name in (
        (chart.other, RED, labels(chart.other_name)),
        (chart.rule, BLUE, f"β = {chart.beta:g}"),
    ):
        lower, upper = np.column_stack([start_of_band, fan.band]) / scale.divisor
        ax.fill_between(years, lower, upper, color=colour, alpha=0.16, linewidth=0)
        ax.plot(years, from_last_assessed(fan.mean), color=colour, linewidth=2, label=name)
    ax.plot(years, from_last_assessed(chart.rule.paths), color=BLUE, linewidth=0.5, alpha=0.7)

    if chart.quantity == "ssb":
        mark_levels(chart.levels, scale, labels, ax.axhline)
    if np.isfinite(chart.at_f_msy):
        level, name = chart.at_f_msy / scale.divisor, labels(chart.line_name)
        ax.axhline(level, color=GREY, linewidth=0.8, linestyle="dashed", label=name)
    ax.set(xlabel=labels("year"), xlim=(assessed_years[0], years[-1]))
    ax.set(ylabel=scale.label, ylim=(0, top / scale.divisor))


def _highest(chart: FanChart) -> float:
    """The highest value that a fan chart must show."""
    heights = [chart.assessed.max(), *chart.assessed_band.ravel()]
    for fan in (chart.other, chart.rule):
        heights += [fan.band.max(), fan.mean.max()]
    heights.append(chart.rule.paths.max())
    if chart.quantity == "ssb":
        heights.append(chart.levels.target)
    return np.nanmax([*heights, chart.at_f_msy])


def _fan_scale(quantity: str, top: float, labels: Labels) -> Scale:
    if quantity == "exploitation_rate":
        return Scale(labels(quantity), 0.01)
    if quantity == "f_ratio":
        return Scale(labels(quantity), 1.0)
    return labels.scale(quantity, top)


def draw_risk(chart: RiskChart, labels: Labels, ax: "Axes") -> None:
    """Lines through the betas, in a colour for each scenario. Those beyond the colours are grey."""
    scale = labels.scale("decade_catch", chart.cells["catch"].max())
    cells = chart.cells.assign(
        x=chart.cells["catch"] / scale.divisor,
        y=100 * chart.cells["risk"],
    )

    groups = [
        ([scenario], shortened(scenario, 24), colour)
        for scenario, colour in zip(chart.scenarios, COLOURS, strict=False)
    ]
    others = chart.scenarios[len(COLOURS) :]
    if others:
        groups.append((others, labels("others"), "#bbbbbb"))
    for number, (scenarios, name, colour) in enumerate(groups):
        rows = cells[cells["scenario"].isin(scenarios)]
        is_crowded = rows["line"].nunique() > _MAX_THICK_LINES
        ax.plot(
            *_lines_with_gaps(rows).T,
            "o-",
            color=colour,
            markersize=1.5 if is_crowded else 3.5,
            linewidth=0.4 if is_crowded else 1.2,
            zorder=3 - number / 10,  # the first scenario on top
            label=name,
        )

    is_marked = (cells["scenario"] == chart.scenarios[0]) & (cells["beta"] == chart.beta)
    x, y = cells.loc[is_marked, ["x", "y"]].to_numpy().T
    ax.plot(x, y, "ko", markerfacecolor="none", markersize=9, zorder=4, label=f"β = {chart.beta:g}")
    ax.set(xlabel=scale.label, ylabel=labels(f"risk_{chart.point}"), ylim=(-4, 104))


def _lines_with_gaps(cells: pd.DataFrame) -> np.ndarray:
    """The (x, y) of each line's cells, and then a NaN, so that one call draws hundreds of lines."""
    dots = cells[["x", "y"]].to_numpy()
    lines = cells["line"].to_numpy()
    gap = np.full((1, 2), np.nan)
    parts = []
    for line in np.unique(lines):
        parts += [dots[lines == line], gap]
    return np.vstack(parts)
