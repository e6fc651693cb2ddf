"""Figures of the reference points, and of the rule that steers by them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from jaxfish._report.figures.style import BLUE, GREEN, GREY, ORANGE, RED
from jaxfish._report.labels import Labels, Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_YOUNGEST_RGB = np.array([0.80, 0.89, 0.96])
_OLDEST_RGB = np.array([0.10, 0.30, 0.55])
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


def mark_levels(
    levels: SsbLevels, scale: Scale, labels: Labels, draw_line: Callable[..., object]
) -> None:
    """A line at each level. `draw_line` is `ax.axvline` or `ax.axhline`."""
    for name, ssb, colour, line in (
        ("target", levels.target, GREEN, "dashed"),
        ("limit", levels.limit, ORANGE, "dashdot"),
        ("ban", levels.ban, RED, "dotted"),
    ):
        place = ssb / scale.divisor
        draw_line(place, color=colour, linestyle=line, linewidth=1.3, label=labels(name))


def draw_yield_curve(table: pd.DataFrame, levels: SsbLevels, labels: Labels, ax: "Axes") -> None:
    """The long-run mean catch against the mean SSB, stacked by age."""
    x_scale = labels.scale("mean_ssb", table["ssb"].max())
    y_scale = labels.scale("mean_catch", table["catch"].max())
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
    mark_levels(levels, x_scale, labels, ax.axvline)
    ax.set(xlabel=x_scale.label, ylabel=y_scale.label, xlim=(0, None), ylim=(0, None))


def draw_kobe(table: pd.DataFrame, column: str, labels: Labels, ax: "Axes") -> None:
    """The assessed years' fishing, by "f_ratio" or "u_ratio", against their SSB / target."""
    ssb, fishing = table[["ssb_ratio", column]].to_numpy().T
    right = max(1.08 * np.nanmax(ssb), 2)
    top = max(1.08 * np.nanmax(fishing), 2)

    ax.fill_between((0, 1), 0, 1, color=_KOBE_YELLOW, linewidth=0)
    ax.fill_between((0, 1), 1, top, color=_KOBE_RED, linewidth=0)
    ax.fill_between((1, right), 0, 1, color=_KOBE_GREEN, linewidth=0)
    ax.fill_between((1, right), 1, top, color=_KOBE_YELLOW, linewidth=0)
    ax.plot(ssb, fishing, "o-", color="#555555", markersize=2.5, linewidth=0.8)
    for row, marker, colour in ((0, "s", "white"), (-1, "o", BLUE)):
        ax.plot(
            ssb[row],
            fishing[row],
            marker,
            color=colour,
            markeredgecolor="black",
            markersize=7,
            clip_on=False,
            label=str(table["year"].iloc[row]),
        )
    ax.set(xlabel=labels("ssb_ratio"), ylabel=labels(column), xlim=(0, right), ylim=(0, top))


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
