"""Figures of what turns a rule's F into a quota: carry-over, and the rule for an index."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxfish._report.figures.points import SsbLevels, mark_levels
from jaxfish._report.figures.style import BLUE, GREY, ORANGE, SKY
from jaxfish._report.labels import Labels, Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAR_WIDTH = 0.36  # in years
_LAPSED_GREY = "#cccccc"
# Each year has two bars. These are the parts of each, from the bottom up.
_QUOTA = (("abc", SKY), ("carried", ORANGE))
_USE = (("catch", BLUE), ("carries_over", ORANGE), ("lapses", _LAPSED_GREY))


def draw_carry_over(table: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """For each year, the quota and beside it what becomes of it.

    `table` has a row for each year, with the parts of both bars.
    """
    years = table.index.to_numpy()
    top = 1.08 * (table["abc"] + table["carried"]).max()
    scale = labels.scale("catch", top)
    for offset, parts in ((-_BAR_WIDTH / 2, _QUOTA), (_BAR_WIDTH / 2, _USE)):
        bottom = np.zeros(len(years))
        for part, colour in parts:
            heights = table[part].to_numpy() / scale.divisor
            bars = ax.bar(years + offset, heights, _BAR_WIDTH, bottom, color=colour)
            if part != "carries_over":  # it is next year's "carried"
                bars[0].set_label(labels(part))
            bottom = bottom + heights
    ax.set(xlabel=labels("year"), ylabel=scale.label, ylim=(0, top / scale.divisor))
    ax.locator_params(axis="x", integer=True)


@dataclass(frozen=True)
class IndexCurve:
    """The index rule's factor on the mean catch, at each level of the stock.

    Attributes:
        thresholds: BT, BL and BB, which are levels and not SSBs.
        now: The stock's level, and the factor there.
    """

    beta: float
    thresholds: SsbLevels
    levels: np.ndarray
    factors: np.ndarray
    now: tuple[float, float]


def draw_index_rule(curve: IndexCurve, labels: Labels, ax: "Axes") -> None:
    """The ABC over the mean catch, against the stock's level."""
    ax.axhline(1, color=GREY, linewidth=0.8)
    name = f"β = {curve.beta:g}"
    ax.plot(curve.levels, curve.factors, color=BLUE, linewidth=2, clip_on=False, label=name)
    mark_levels(curve.thresholds, Scale("", 1.0), labels, ax.axvline, suffix="_level")
    ax.plot(*curve.now, "ko", markerfacecolor="white", clip_on=False, label=labels("latest_level"))
    ax.set(xlabel=labels("level"), xlim=(0, 1))
    ax.set(ylabel=labels("index_factor"), ylim=(0, 1.1 * max(curve.factors.max(), 1)))
