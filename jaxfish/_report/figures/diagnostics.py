"""Figures of a fit's diagnostics. Each takes the table of its name, unless it says otherwise."""

from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxfish._report.figures.layout import name_rows
from jaxfish._report.figures.style import BLUE, GREY, LINE_STYLES, RED, SKY, with_styles
from jaxfish._report.labels import Labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Of the log-likelihood below its maximum. The last two enclose 90 % and 99 % for two parameters.
_CONTOURS = (0.5, 2.3, 4.6)
_BOOTSTRAP_OFFSETS = (-0.12, 0.12)  # of the two kinds' intervals from the middle of their row


def draw_residuals(table: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """The standardised residuals by year, with their trend. Dotted lines part the regimes."""
    years, residuals, trend = table[["year", "standardised", "trend"]].to_numpy().T
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.plot(years, residuals, "o", color=BLUE, markersize=3.5)
    ax.plot(years, trend, color=RED, label=labels("trend"))
    is_first_of_period = table["regime"] != table["regime"].shift()
    for first_year in years[is_first_of_period][1:]:
        ax.axvline(first_year - 0.5, color=GREY, linewidth=0.8, linestyle="dotted")
    ax.set(xlabel=labels("year"), ylabel=labels("standardised"))
    ax.locator_params(axis="x", integer=True)


def draw_autocorrelation(table: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """The autocorrelation at each lag, in the band where that of independent years would lie."""
    band = table["band"].iloc[0]
    ax.axhspan(-band, band, color=GREY, alpha=0.15, linewidth=0, label=labels("no_correlation"))
    ax.axhline(0, color=GREY, linewidth=0.8)
    lags = table["lag"].to_numpy()
    for column, marks, colour in (("residual", "o-", BLUE), ("standardised", "x", RED)):
        correlations = table[column].to_numpy()
        ax.plot(lags, correlations, marks, color=colour, markersize=5, label=labels(column))
    ax.set(xlabel=labels("lag"), ylabel=labels("autocorrelation"), ylim=(-1, 1))
    ax.locator_params(axis="x", integer=True)


def draw_ljung_box(table: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """The p-value of the Ljung-Box test up to each lag, from the table of the autocorrelation."""
    ax.axhline(0.05, color=GREY, linewidth=0.8, linestyle="dashed", label="5 %")
    lags, p_values = table[["lag", "p_value"]].to_numpy().T
    ax.plot(lags, p_values, "o", color=BLUE, markersize=5, clip_on=False)
    ax.set(xlabel=labels("lag"), ylabel=labels("p_value"), ylim=(0, 1))
    ax.locator_params(axis="x", integer=True)


def draw_histogram(standardised: np.ndarray, labels: Labels, ax: "Axes") -> None:
    """The standardised residuals under the normal density."""
    reach = max(np.ceil(np.abs(standardised).max()), 3)
    edges = np.arange(-reach, reach + 0.25, 0.5)
    density, _ = np.histogram(standardised, edges, density=True)
    ax.stairs(density, edges, fill=True, color=SKY)
    grid = np.linspace(-reach, reach, 61)
    ax.plot(grid, [NormalDist().pdf(value) for value in grid], color=RED, label=labels("expected"))
    ax.set(xlabel=labels("standardised"), ylabel=labels("density"))


def draw_cumulative(standardised: np.ndarray, labels: Labels, ax: "Axes") -> None:
    """The residuals' cumulative probabilities, which are even if the residuals are normal."""
    probabilities = [NormalDist().cdf(value) for value in standardised]
    density, edges = np.histogram(probabilities, np.linspace(0, 1, 11), density=True)
    ax.stairs(density, edges, fill=True, color=SKY)
    ax.axhline(1, color=RED, label=labels("expected"))
    ax.set(xlabel=labels("cumulative_probability"), ylabel=labels("density"), xlim=(0, 1))


def draw_normality(quantiles: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """A Q-Q plot. `quantiles` has the sorted "standardised" residuals and the "normal" ones."""
    normal = quantiles["normal"].to_numpy()
    ends = normal[[0, -1]]
    ax.plot(ends, ends, color=GREY, linewidth=0.8)
    ax.plot(normal, quantiles["standardised"].to_numpy(), "o", color=BLUE, markersize=3.5)
    ax.set(xlabel=labels("normal_quantile"), ylabel=labels("standardised"))


def draw_jackknife(ratios: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """The change in each estimate when a year is left out, up to a doubling.

    `ratios` has the refitted estimates over the full fit's: years left out x parameters.
    """
    years = ratios.index.to_numpy()
    for parameter, style in with_styles(ratios.columns):
        change = 100 * (np.minimum(ratios[parameter].to_numpy(), 2) - 1)
        ax.plot(
            years,
            change,
            marker=style.marker,
            linestyle="solid",
            color=style.colour,
            markersize=3,
            linewidth=0.6,
            label=parameter,
        )
    ax.set(xlabel=labels("left_out"), ylabel=labels("change"))
    ax.locator_params(axis="x", integer=True)


def draw_bootstrap(table: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """The intervals over their estimates, so that all share an axis. One may run off its end."""
    table = table[table["parameter"] != "rho"]  # its estimate may be 0 or negative
    names = (table["parameter"] + " " + table["regime"]).str.strip()
    row_names = list(dict.fromkeys(names))
    estimates = table["estimate"].replace(0, 1e-300)
    intervals = table[["lower", "upper"]].div(estimates, axis=0)

    name_rows(row_names, ax)
    ax.axvline(1, color=GREY, linewidth=0.8)
    kinds = zip(table["kind"].unique(), _BOOTSTRAP_OFFSETS, strict=False)
    for (kind, offset), style in with_styles(kinds):
        is_of_kind = table["kind"] == kind
        heights = [row_names.index(name) + offset for name in names[is_of_kind]]
        lower, upper = intervals[is_of_kind].clip(-5, 5).to_numpy().T
        ax.hlines(heights, lower, upper, color=style.colour, linewidth=3, label=labels(kind))
    right = np.clip(1.05 * intervals.to_numpy().max(), 1.5, 4)
    left = np.clip(1.05 * intervals.to_numpy().min(), -4, 0)  # an effect may change its sign
    ax.set(xlabel=labels("to_estimate"), xlim=(left, right))


def draw_profile_likelihood(
    table: pd.DataFrame, estimates: pd.DataFrame, labels: Labels, ax: "Axes"
) -> None:
    """Contours of the likelihood of a and b. `estimates` is regimes x parameters."""
    for (regime, rows), style in with_styles(table.groupby("regime", sort=False)):
        _draw_contours(rows, style.colour, ax)
        log_b, log_a = np.log10([estimates["b"][str(regime)], estimates["a"][str(regime)]])
        name = regime or labels("estimate")
        ax.plot(log_b, log_a, "o", color=style.colour, clip_on=False, label=name)
    # Lines without points, for the legend alone
    for drop, line in zip(_CONTOURS, LINE_STYLES, strict=True):
        name = labels("likelihood_drop", drop)
        ax.plot([], [], color=GREY, linestyle=line, linewidth=1, label=name)
    ax.set(xlabel="log₁₀ b", ylabel="log₁₀ a")


def _draw_contours(rows: pd.DataFrame, colour: str, ax: "Axes") -> None:
    """One regime's contours, unless its grid is a single line or has gaps."""
    surface = rows.pivot_table(index="a", columns="b", values="log_likelihood")
    drop = (surface.max(axis=None) - surface).to_numpy()
    if min(drop.shape) > 1 and np.isfinite(drop).all():
        log_b = np.log10(surface.columns.to_numpy(float))
        log_a = np.log10(surface.index.to_numpy(float))
        ax.contour(
            log_b, log_a, drop, list(_CONTOURS), colors=colour, linestyles=LINE_STYLES, linewidths=1
        )
