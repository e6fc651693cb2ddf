"""Figures of the reference points, and of the rule that steers by them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from jaxfish._report.figures.layout import name_years
from jaxfish._report.figures.style import BLUE, GREEN, GREY, ORANGE, PINK, RED, with_styles
from jaxfish._report.labels import Labels, Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_YOUNGEST_RGB = np.array([0.80, 0.89, 0.96])
_OLDEST_RGB = np.array([0.10, 0.30, 0.55])
_FURTHEST_YEAR = 1.75  # that a yield curve shows, as a multiple of its own width or height
_KOBE_GREEN = "#cde9cf"
_KOBE_YELLOW = "#fdf3c4"
_KOBE_RED = "#f6c9c0"


class SsbLevels(NamedTuple):
    """The three reference points that are SSBs."""

    target: float
    limit: float
    ban: float


@dataclass(frozen=True)
class RuleCurve:
    """What a rule prescribes at each SSB, beside what fishing at Fmsy would.

    Attributes:
        kind: "f" if the values are F / Fmsy, and "catch" if they are catches.
    """

    kind: str
    beta: float
    levels: SsbLevels
    ssb: np.ndarray
    under_rule: np.ndarray
    at_f_msy: np.ndarray


class Track(NamedTuple):
    """The SSB and the catch of some years in a row, and what the legend calls them."""

    ssb: np.ndarray
    catch: np.ndarray
    name: str


@dataclass(frozen=True)
class YieldChart:
    """A yield curve, with the years that lead up to it.

    Attributes:
        table: As `yield_curve.csv`.
        assessed: The `ssb` and `catch` by year.
        projected: The means of a projection, if there is one.
    """

    table: pd.DataFrame
    levels: SsbLevels
    assessed: pd.DataFrame
    projected: Track | None


@dataclass(frozen=True)
class KobeChart:
    """The assessed years beside the reference points.

    Attributes:
        table: As `kobe.csv`.
        column: The measure of fishing: "f_ratio" or "u_ratio".
        levels: As shares of the target.
        corner: The highest SSB and fishing that are shown.
        is_enlarged: If so, some years are named.
    """

    table: pd.DataFrame
    column: str
    levels: SsbLevels
    corner: tuple[float, float]
    is_enlarged: bool = False


def mark_levels(
    levels: SsbLevels,
    scale: Scale,
    labels: Labels,
    draw_line: Callable[..., object],
    suffix: str = "",
) -> None:
    """A line at each level. `draw_line` is `ax.axvline` or `ax.axhline`.

    The legend's texts have the levels' names as their keys, with the `suffix`.
    """
    for name, ssb, colour, line in (
        ("target", levels.target, GREEN, "dashed"),
        ("limit", levels.limit, ORANGE, "dashdot"),
        ("ban", levels.ban, RED, "dotted"),
    ):
        place = ssb / scale.divisor
        draw_line(place, color=colour, linestyle=line, linewidth=1.3, label=labels(name + suffix))


def draw_yield_curve(chart: YieldChart, labels: Labels, ax: "Axes") -> None:
    """The long-run mean catch against the mean SSB, stacked by age, and the years on top of it."""
    table = chart.table
    right, top = _corner(chart)
    x_scale = labels.scale("mean_ssb", right)
    y_scale = labels.scale("mean_catch", top)
    ssb = table["ssb"].to_numpy() / x_scale.divisor
    catch_at_age = table.filter(like="catch_age_")
    ages = [column.removeprefix("catch_age_") for column in catch_at_age.columns]
    tops = catch_at_age.to_numpy().cumsum(axis=1).T / y_scale.divisor

    oldest = len(ages) - 1
    in_legend = (0, oldest // 2, oldest)
    for layer, age in enumerate(ages):
        ax.fill_between(
            ssb,
            tops[layer - 1] if layer else 0,
            tops[layer],
            facecolor=tuple(_YOUNGEST_RGB + (_OLDEST_RGB - _YOUNGEST_RGB) * layer / oldest),
            edgecolor="white",
            linewidth=0.3,
            label=labels("age", age) if layer in in_legend else None,
        )
    mark_levels(chart.levels, x_scale, labels, ax.axvline)

    past = chart.assessed[["ssb", "catch"]].to_numpy().T / [[x_scale.divisor], [y_scale.divisor]]
    ax.plot(*past, "o-", color="black", markersize=2, linewidth=0.7, label=labels("assessed"))
    if chart.projected is not None:
        x = np.append(past[0, -1], chart.projected.ssb / x_scale.divisor)
        y = np.append(past[1, -1], chart.projected.catch / y_scale.divisor)
        ax.plot(x, y, color=PINK, linewidth=2, label=chart.projected.name)
    last_year = str(chart.assessed.index[-1])
    ax.plot(*past[:, -1], "ko", markerfacecolor="white", markersize=6, label=last_year)
    ax.set(xlabel=x_scale.label, xlim=(0, right / x_scale.divisor))
    ax.set(ylabel=y_scale.label, ylim=(0, top / y_scale.divisor))


def _corner(chart: YieldChart) -> np.ndarray:
    """The ends of both axes. Years far beyond the curve are outside, but the last one never is."""
    of_curve = chart.table[["ssb", "catch"]].max().to_numpy()
    past = chart.assessed[["ssb", "catch"]].to_numpy()
    shown = [of_curve, past[-1], *past[(past <= _FURTHEST_YEAR * of_curve).all(axis=1)]]
    if chart.projected is not None:
        shown.append([chart.projected.ssb.max(), chart.projected.catch.max()])
    return 1.05 * np.nanmax(shown, axis=0)


def draw_kobe(chart: KobeChart, labels: Labels, ax: "Axes") -> None:
    """The assessed years' fishing against their SSB / target."""
    years = chart.table["year"].to_numpy()
    ssb, fishing = chart.table[["ssb_ratio", chart.column]].to_numpy().T
    right, top = chart.corner

    ax.fill_between((0, 1), 0, 1, color=_KOBE_YELLOW, linewidth=0)
    ax.fill_between((0, 1), 1, top, color=_KOBE_RED, linewidth=0)
    ax.fill_between((1, right), 0, 1, color=_KOBE_GREEN, linewidth=0)
    ax.fill_between((1, right), 1, top, color=_KOBE_YELLOW, linewidth=0)
    mark_levels(chart.levels, Scale("", 1.0), labels, ax.axvline)
    if "ssb_ratio_p5" in chart.table:
        _draw_kobe_intervals(chart, labels, ax)
    ax.plot(ssb, fishing, "o-", color="#555555", markersize=2.5, linewidth=0.8)
    for row, marker, colour in ((0, "s", "white"), (-1, "o", BLUE)):
        if ssb[row] <= right and fishing[row] <= top:
            ax.plot(
                ssb[row],
                fishing[row],
                marker,
                color=colour,
                markeredgecolor="black",
                markersize=7,
                clip_on=False,
                label=str(years[row]),
            )
    if chart.is_enlarged:
        name_years(years, ssb, fishing, chart.corner, ax)
    ax.set(xlabel=labels("ssb_ratio"), ylabel=labels(chart.column), xlim=(0, right), ylim=(0, top))


def _draw_kobe_intervals(chart: KobeChart, labels: Labels, ax: "Axes") -> None:
    """A cross through each year's dot, which is bold for the last year."""
    for rows, width, colour, name in (
        (chart.table[:-1], 0.5, GREY, ""),
        (chart.table[-1:], 1.5, BLUE, labels("replicate_interval")),
    ):
        ssb, fishing = (
            rows[[column, f"{column}_p5", f"{column}_p95"]].to_numpy().T
            for column in ("ssb_ratio", chart.column)
        )
        ax.hlines(fishing[0], *ssb[1:], color=colour, linewidth=width, label=name)
        ax.vlines(ssb[0], *fishing[1:], color=colour, linewidth=width)


def draw_f_at_age(recent: pd.DataFrame, current_f: np.ndarray, labels: Labels, ax: "Axes") -> None:
    """Current F over the F of the last years. `recent` is ages x years."""
    ages = recent.index.to_numpy()
    for year, style in with_styles(recent.columns):
        ax.plot(ages, recent[year].to_numpy(), color=style.colour, linewidth=0.9, label=str(year))
    ax.plot(ages, current_f, color="black", linewidth=2.2, label=labels("current_f"))
    ax.set(xlabel=labels("age_heading"), ylabel=labels("fishing_mortality"), ylim=(0, None))
    ax.locator_params(axis="x", integer=True)


def draw_rule(curve: RuleCurve, labels: Labels, ax: "Axes") -> None:
    """The rule's F or catch against SSB."""
    highest = max(curve.under_rule.max(), curve.at_f_msy.max())
    x_scale = labels.scale("ssb", curve.ssb[-1])
    if curve.kind == "catch":
        y_scale = labels.scale("catch", highest)
    else:
        y_scale = Scale(labels("f_ratio"), 1.0)
    ssb = curve.ssb / x_scale.divisor
    under_rule = curve.under_rule / y_scale.divisor
    at_f_msy = curve.at_f_msy / y_scale.divisor

    ax.plot(ssb, under_rule, color=BLUE, linewidth=2, clip_on=False, label=f"β = {curve.beta:g}")
    ax.plot(ssb, at_f_msy, color=GREY, linewidth=1, label="Fmsy")
    mark_levels(curve.levels, x_scale, labels, ax.axvline)
    ax.set(xlabel=x_scale.label, xlim=(0, ssb[-1]))
    ax.set(ylabel=y_scale.label, ylim=(0, 1.1 * highest / y_scale.divisor))
