"""Figures of a bioeconomic evaluation."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxfish._report.figures.style import BLUE, GREY, RED, shortened, with_styles
from jaxfish._report.labels import Labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EFFORT_BINS = 25


def draw_optimal_effort(paths: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """A histogram of the effort that earns most on each path, with its mean."""
    efforts = paths["effort"].to_numpy()
    counts, edges = np.histogram(efforts, _EFFORT_BINS)
    ax.stairs(100 * counts / len(efforts), edges, color=BLUE, fill=True, alpha=0.6)
    ax.axvline(efforts.mean(), color=RED, label=labels("target_effort"))
    ax.set(xlabel=labels("best_effort"), ylabel=labels("share_of_paths"))


def draw_procedures(performance: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """The median NPV with its quartiles against the losses, with a mark for each row."""
    money = performance[["npv_median", "npv_p25", "npv_p75", "losses"]]
    unit = str(performance["money_unit"].iloc[0]) if "money_unit" in performance else "million"
    if money.abs().to_numpy().max() >= 10_000:
        money = money / 1000
        unit = unit.replace("million", "billion", 1)

    ax.axhline(0, color=GREY, linewidth=0.8)
    procedures = money.groupby(performance["procedure"], sort=False)
    for (procedure, rows), style in with_styles(procedures):
        median, lower, upper, losses = rows.to_numpy().T
        name = shortened(str(procedure))
        ax.vlines(losses, lower, upper, color=style.colour, linewidth=1)
        ax.plot(losses, median, style.marker, color=style.colour, markersize=5, label=name)
    ax.set_xlabel(f"{labels('losses')} ({labels(unit)})")
    ax.set_ylabel(f"{labels('npv')} ({labels(unit)})")
