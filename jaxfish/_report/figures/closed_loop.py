"""Figures of rules that were tested in closed loop."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxfish._report.figures.style import GREY, shortened, with_styles
from jaxfish._report.labels import Labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The radar's spokes by their measures, clockwise from the top
_SPOKES = {"sb": "SB", "cat_l": "CAT.L", "aav": "1/AAV", "cat_f": "CAT.F", "cc_f": "CC.F"}
_MAX_RADIUS = 2.5  # a larger value is drawn here


def draw_radar(performance: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """Each rule's measures in one trial. Further out is better; the circle is the true Fmsy."""
    measures = performance[list(_SPOKES)].assign(aav=1 / performance["aav"])
    radii = measures.fillna(0).clip(upper=_MAX_RADIUS).to_numpy()
    reach = max(radii.max(), 1.2)
    angles = np.linspace(0, 2 * np.pi, len(_SPOKES) + 1)  # the last closes the polygons

    for angle, name in zip(angles[:-1], _SPOKES.values(), strict=True):
        _draw_spoke(angle, reach, name, ax)
    for (rule, corners), style in with_styles(zip(performance["rule"], radii, strict=True)):
        polygon = np.append(corners, corners[0])
        x = polygon * np.sin(angles)
        y = polygon * np.cos(angles)
        ax.plot(x, y, color=style.colour, label=shortened(rule))
    circle = np.linspace(0, 2 * np.pi, 90)
    ax.plot(
        np.sin(circle),
        np.cos(circle),
        color=GREY,
        linewidth=0.8,
        linestyle="dashed",
        label=labels("true_f_msy"),
    )

    half_width = 1.975 * reach  # as wide as other figures' axes, so that the legend fits
    ax.set(xlim=(-half_width, half_width), ylim=(-reach, 1.2 * reach), aspect="equal")
    ax.set_axis_off()


def _draw_spoke(angle: float, length: float, name: str, ax: "Axes") -> None:
    x = length * np.sin(angle)
    y = length * np.cos(angle)
    if angle == 0:
        alignment = "center"
    elif x > 0:
        alignment = "left"
    else:
        alignment = "right"
    ax.plot([0, x], [0, y], color="#cccccc", linewidth=0.6)
    ax.text(1.05 * x, 1.08 * y, name, ha=alignment, va="center")


def draw_recovery(table: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """The yearly chance of SSB above SBmsy under each rule."""
    _draw_by_rule(table, 100 * table["p_above_target"], labels, ax)
    ax.axhline(50, color=GREY, linewidth=0.8, linestyle="dashed")
    ax.set(ylabel=labels("p_recovered"), ylim=(0, 100))


def draw_ssb_ratio(table: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """The yearly mean of SSB / SBmsy under each rule."""
    _draw_by_rule(table, table["ssb_ratio"], labels, ax)
    ax.axhline(1, color=GREY, linewidth=0.8, linestyle="dashed")
    ax.set(ylabel=labels("ssb_to_msy"), ylim=(0, None))


def _draw_by_rule(table: pd.DataFrame, values: pd.Series, labels: Labels, ax: "Axes") -> None:
    """A line through the years for each rule. There is a value for each row of the table."""
    for (rule, rows), style in with_styles(table.assign(value=values).groupby("rule", sort=False)):
        ax.plot(
            rows["year"].to_numpy(),
            rows["value"].to_numpy(),
            color=style.colour,
            linestyle=style.line,
            label=shortened(str(rule)),
        )
    years = table["year"]
    is_calendar = years.min() > 0  # a simulated stock's years count from the rule's start
    ax.set_xlabel(labels("year" if is_calendar else "years_ruled"))
    ax.set_xlim(years.min(), years.max())
    ax.locator_params(axis="x", integer=True)
