"""Figures of a cohort analysis, and of what its uncertainty does to a projection."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxfish._report.figures.style import BLUE, GREEN, GREY, ORANGE, RED, shortened, with_styles
from jaxfish._report.labels import Labels, Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_YEARS_BEFORE_PEELS = 12  # that a retrospective plot shows
_MOST_NAMED_PEELS = 6
_SHARE_COLOURS = {"assessment": ORANGE, "parameter": GREEN, "recruitment": BLUE}


def draw_past(table: pd.DataFrame, quantity: str, labels: Labels, ax: "Axes") -> None:
    """One total by year, from `assessment_history.csv`, within its interval if it has one."""
    columns = table.filter([quantity, f"{quantity}_p5", f"{quantity}_p95"])
    scale = _scale(quantity, columns.max(axis=None), labels)
    estimate, *bounds = columns.to_numpy().T / scale.divisor
    years = table["year"].to_numpy()
    ax.plot(years, estimate, color="black", label=labels("assessed"))
    if bounds:
        draw_band(years, bounds[0], bounds[1], labels, ax)
    ax.set(xlabel=labels("year"), ylabel=scale.label, ylim=(0, None))
    ax.locator_params(axis="x", integer=True)


def draw_band(
    years: np.ndarray, lower: np.ndarray, upper: np.ndarray, labels: Labels, ax: "Axes"
) -> None:
    """The interval over the replicates. That of a single year is a bar."""
    name = labels("replicate_interval")
    if np.isfinite(lower).sum() == 1:
        ax.vlines(years, lower, upper, color=GREY, linewidth=3, alpha=0.6, label=name)
    else:
        ax.fill_between(years, lower, upper, color=GREY, alpha=0.35, linewidth=0, label=name)


def draw_retrospective(table: pd.DataFrame, quantity: str, labels: Labels, ax: "Axes") -> None:
    """Each peel of `assessment_retrospective.csv` as a line that ends in a dot."""
    first_end = table.groupby("peel")["year"].max().min()
    shown = table[table["year"] >= first_end - _YEARS_BEFORE_PEELS]
    scale = _scale(quantity, shown[quantity].max(), labels)
    whole, *peels = (rows for _, rows in shown.groupby("peel"))
    colours = [(whole, "black")] + [(rows, style.colour) for rows, style in with_styles(peels)]
    for number, (rows, colour) in enumerate(colours):
        years, values = rows["year"].to_numpy(), rows[quantity].to_numpy() / scale.divisor
        name = str(years[-1]) if number <= _MOST_NAMED_PEELS else None
        ax.plot(years, values, color=colour, linewidth=1 if number else 2, label=name)
        ax.plot(years[-1], values[-1], "o", color=colour, markersize=4)
    ax.set(xlabel=labels("year"), ylabel=scale.label, ylim=(0, None))
    ax.locator_params(axis="x", integer=True)


def _scale(quantity: str, largest: object, labels: Labels) -> Scale:
    if quantity == "f":
        return Scale(labels("summed_f"), 1.0)
    return labels.scale(quantity, float(np.asarray(largest)))


def draw_index_fit(rows: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """The observed and fitted values of one index, from its rows of `assessment_residuals.csv`."""
    years, observed, fitted = rows[["year", "observed", "fitted"]].to_numpy().T
    # An index has any unit, so it is shown beside its own geometric mean.
    mean = np.exp(np.log(observed).mean())
    name = shortened(rows["index"].iloc[0])
    ax.plot(years, observed / mean, "o", color=BLUE, markersize=3.5, label=name)
    ax.plot(years, fitted / mean, color=RED, label=labels("fitted_index"))
    ax.set(xlabel=labels("year"), ylabel=labels("relative_index"), ylim=(0, None))
    ax.locator_params(axis="x", integer=True)


def draw_index_residuals(rows: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """The log residuals of one index."""
    years, residuals = rows[["year", "residual"]].to_numpy().T
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.vlines(years, 0, residuals, color=BLUE, linewidth=0.8)
    ax.plot(
        years, residuals, "o", color=BLUE, markersize=3.5, label=shortened(rows["index"].iloc[0])
    )
    reach = 1.1 * max(np.abs(residuals).max(), 0.01)
    ax.set(xlabel=labels("year"), ylabel=labels("log_residual"), ylim=(-reach, reach))
    ax.locator_params(axis="x", integer=True)


def draw_ridge_search(table: pd.DataFrame, target: str, labels: Labels, ax: "Axes") -> None:
    """Mohn's rho at each weight of `assessment_ridge_search.csv`. A far one is off the figure."""
    weights, rhos = table[["weight", f"mohn_rho_{target}"]].to_numpy().T
    is_selected = table["selected"].to_numpy()
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.plot(weights, rhos, "o-", color=BLUE, markersize=3)
    name = f"{labels('ridge_weight')} = {weights[is_selected][0]:g}"
    ax.plot(
        weights[is_selected],
        rhos[is_selected],
        "ko",
        markerfacecolor="none",
        markersize=9,
        label=name,
    )
    reach = 1.1 * min(np.nanmax(np.abs(rhos)), 5 * np.nanmedian(np.abs(rhos))) + 0.01
    ax.set(xlabel=labels("ridge_weight"), xlim=(-0.03, 1))
    ax.set(ylabel=labels(f"mohn_rho_{target}"), ylim=(-reach, reach))


def draw_variance_shares(rows: pd.DataFrame, quantity: str, labels: Labels, ax: "Axes") -> None:
    """The shares of one cell's variance by year, from its rows of `projection.csv`."""
    years = rows["year"].to_numpy()
    bottom = np.zeros(len(years))
    for source, colour in _SHARE_COLOURS.items():
        share = 100 * rows[f"{quantity}_{source}_share"].fillna(0).to_numpy()
        bars = ax.bar(years, share, bottom=bottom, color=colour, width=0.9)
        bars[0].set_label(labels(f"from_{source}"))
        bottom += share
    ax.set(xlabel=labels("year"), ylabel=labels("variance_share"), ylim=(0, 100))
    ax.locator_params(axis="x", integer=True)
