"""Sketches of a fit's diagnostics."""

import itertools
from collections.abc import Callable

import numpy as np

from jaxfish._base import checks
from jaxfish._numerics.random import normal_quantile
from jaxfish._recruitment.diagnostics.diagnose import Diagnostics, diagnosed_fit
from jaxfish._report.labels import Labels
from jaxfish._report.sketch import BLUE, COLOURS, GREY, RED, Sketch

_CONTOURS = (0.5, 2.3, 4.6)  # the last two enclose 90 % and 99 % for two parameters
_STYLES = ("solid", "dashed", "dotted")


def residuals(diagnostics: Diagnostics, words: Labels) -> Sketch:
    table, sketch = diagnostics.residuals, Sketch(words("year"), words("standardised"))
    years, values, trend = table[["year", "standardised", "trend"]].to_numpy().T
    sketch.axhline(0, color=GREY, linewidth=0.8)
    sketch.plot(years, values, "o", color=BLUE, ms=3.5)
    sketch.plot(years, trend, color=RED, label=words("trend"))
    sketch.locator_params(axis="x", integer=True)
    return sketch


def autocorrelation(diagnostics: Diagnostics, words: Labels) -> Sketch:
    table, sketch = diagnostics.autocorrelation, Sketch(words("lag"), words("autocorrelation"))
    band = table["band"].iloc[0]
    sketch.axhspan(-band, band, color=GREY, alpha=0.15, linewidth=0, label=words("no_correlation"))
    sketch.axhline(0, color=GREY, linewidth=0.8)
    for column, style, colour in (("residual", "o-", BLUE), ("standardised", "x", RED)):
        sketch.plot(
            table["lag"].to_numpy(),
            table[column].to_numpy(),
            style,
            color=colour,
            ms=5,
            label=words(column),
        )
    sketch.set(ylim=(-1, 1))
    sketch.locator_params(axis="x", integer=True)
    return sketch


def normality(diagnostics: Diagnostics, words: Labels) -> Sketch:
    values, sketch = (
        np.sort(diagnostics.residuals["standardised"]),
        Sketch(words("normal_quantile"), words("standardised")),
    )
    expected = normal_quantile((np.arange(len(values)) + 0.5) / len(values))
    sketch.plot(expected[[0, -1]], expected[[0, -1]], color=GREY, linewidth=0.8)
    sketch.plot(expected, values, "o", color=BLUE, ms=3.5)
    return sketch


def jackknife(diagnostics: Diagnostics, words: Labels) -> Sketch:
    """Each year shows the regime that it belongs to. An estimate that more than doubles is drawn at the edge."""
    best, table = diagnosed_fit(diagnostics).best, diagnostics.jackknife
    table = table[table["regime"] == best.layout.regime_of(table["year"])].sort_values("year")
    sketch = Sketch(words("left_out"), words("change"))
    for name, colour, marker in zip(("a", "b", "sd"), COLOURS, "os^", strict=False):
        estimates = np.array(
            [max(best.estimates[regime][name], 1e-300) for regime in table["regime"]]
        )
        change = 100 * (np.minimum(table[name].to_numpy(), 2 * estimates) / estimates - 1)
        sketch.plot(
            table["year"].to_numpy(),
            change,
            marker + "-",
            color=colour,
            ms=3,
            linewidth=0.6,
            label=name,
        )
    sketch.locator_params(axis="x", integer=True)
    return sketch


def bootstrap(diagnostics: Diagnostics, words: Labels) -> Sketch:
    """Relative to the estimates, so that all share an axis. An interval may run off it."""
    table = diagnostics.bootstrap.query("parameter != 'rho'")
    names = (table["parameter"] + " " + table["regime"]).str.strip()
    rows, ends = (
        list(dict.fromkeys(names)),
        table[["lower", "upper"]].div(table["estimate"].clip(lower=1e-300), axis=0),
    )
    sketch = Sketch(words("to_estimate"), "", rows)
    sketch.axvline(1, color=GREY, linewidth=0.8)
    for kind, colour, offset in zip(table["kind"].unique(), COLOURS, (-0.12, 0.12), strict=False):
        own = table["kind"] == kind
        places = np.array([rows.index(name) + offset for name in names[own]])
        sketch.hlines(
            places,
            *ends[own].clip(upper=5).to_numpy().T,
            color=colour,
            linewidth=3,
            label=words(kind),
        )
    sketch.set(xlim=(0, min(max(1.05 * ends["upper"].max(), 1.5), 4)))
    return sketch


def profile_likelihood(diagnostics: Diagnostics, words: Labels) -> Sketch:
    best, sketch = diagnosed_fit(diagnostics).best, Sketch("log₁₀ b", "log₁₀ a")
    regimes = list(diagnostics.profile_likelihood.groupby("regime", sort=False))
    for (regime, table), colour in zip(regimes, itertools.cycle(COLOURS), strict=False):
        surface = table.pivot_table(index="a", columns="b", values="log_likelihood")
        drop = (surface.max(axis=None) - surface).to_numpy()
        if min(drop.shape) > 1 and np.isfinite(drop).all():
            axes = (
                np.log10(surface.columns.to_numpy(float)),
                np.log10(surface.index.to_numpy(float)),
            )
            sketch.contour(
                *axes, drop, list(_CONTOURS), colors=colour, linestyles=_STYLES, linewidths=1
            )
        estimate = np.log10([best.estimates[str(regime)][name] for name in "ba"])
        sketch.plot(*estimate, "o", color=colour, clip_on=False, label=regime or words("estimate"))
    for level, style in zip(_CONTOURS, _STYLES, strict=True):
        sketch.plot(
            [], [], color=GREY, linestyle=style, linewidth=1, label=words("likelihood_drop", level)
        )
    return sketch


KINDS: dict[str, Callable[[Diagnostics, Labels], Sketch]] = {
    kind.__name__: kind
    for kind in (residuals, autocorrelation, normality, jackknife, bootstrap, profile_likelihood)
}


def diagnostic(diagnostics: Diagnostics, kind: str, words: Labels) -> Sketch:
    return KINDS[checks.choice(kind, "kind", KINDS)](diagnostics, words)
