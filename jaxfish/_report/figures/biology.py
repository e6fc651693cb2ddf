"""Figures of traits that follow the numbers, and of released fish among the recruits."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from jaxfish._report.figures.style import BLUE, GREY, with_styles
from jaxfish._report.labels import Labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AgeRelation(NamedTuple):
    """One age's assessed numbers and values of a trait, and the line that was fitted to them."""

    age: int
    assessed: tuple[np.ndarray, np.ndarray]
    fitted: tuple[np.ndarray, np.ndarray]


def draw_density(ages: list[AgeRelation], trait: str, labels: Labels, ax: "Axes") -> None:
    """The points and the line of each age, which is written at the line's end."""
    is_logged = trait != "maturity"

    def placed(numbers: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(divide="ignore"):
            return np.log10(numbers), np.log10(values) if is_logged else values

    for relation, style in with_styles(ages):
        assessed, fitted = placed(*relation.assessed), placed(*relation.fitted)
        ax.scatter(
            *assessed, s=9, color=style.colour, marker=style.marker, alpha=0.45, linewidths=0
        )
        ax.plot(*fitted, color=style.colour, linewidth=1.5)
        end = fitted[0][-1], fitted[1][-1]
        ax.annotate(
            str(relation.age),
            end,
            (3, 0),
            textcoords="offset points",
            va="center",
            color=style.colour,
        )
    ax.set(xlabel=labels("numbers_at_age"), ylabel=labels(f"density_{trait}"))


def draw_released_share(past: pd.Series, future: pd.Series, labels: Labels, ax: "Axes") -> None:
    """Both have the share of the recruits by year."""
    for shares, colour, name in ((past, GREY, "assessed_years"), (future, BLUE, "projected_years")):
        if len(shares):
            bars = ax.bar(shares.index, 100 * shares, color=colour)
            bars[0].set_label(labels(name))
    ax.set(xlabel=labels("year"), ylabel=labels("released_share"), ylim=(0, None))
    ax.locator_params(axis="x", integer=True)
