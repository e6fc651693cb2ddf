"""Sketches of the reference points and of the rule that steers by them."""

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._population.model import PopulationModel
from jaxfish._report.labels import Labels
from jaxfish._report.sketch import BLUE, GREEN, GREY, ORANGE, RED, Sketch
from jaxfish._rules.points import LEVELS, ReferencePoints, f_msy_at_age
from jaxfish._rules.rule import AnyRule, control_of, terms_of

_LINES = {"target": (GREEN, "dashed"), "limit": (ORANGE, "dashdot"), "ban": (RED, "dotted")}
_YOUNGEST, _OLDEST = np.array([0.80, 0.89, 0.96]), np.array([0.10, 0.30, 0.55])
_QUADRANTS = {
    (0, 0): "#fdf3c4",
    (0, 1): "#f6c9c0",
    (1, 0): "#cde9cf",
    (1, 1): "#fdf3c4",
}  # by SSB, then F, above 1


def mark_levels(
    sketch: Sketch, line: str, points: ReferencePoints, scale: float, words: Labels
) -> None:
    """`line` is "axvline" or "axhline"."""
    for name in LEVELS:
        colour, style = _LINES[name]
        getattr(sketch, line)(
            getattr(points, name) / scale, color=colour, linestyle=style, lw=1.3, label=words(name)
        )


def yield_curve(table: pd.DataFrame, points: ReferencePoints, words: Labels) -> Sketch:
    by_age = table.filter(like="catch_age_")
    (x_label, x_scale), (y_label, y_scale) = (
        words.scaled(f"mean_{x}", table[x].max()) for x in ("ssb", "catch")
    )
    sketch, ssb = Sketch(x_label, y_label), table["ssb"].to_numpy() / x_scale
    tops, last = by_age.to_numpy().cumsum(axis=1).T / y_scale, by_age.shape[1] - 1
    for row, (column, top) in enumerate(zip(by_age, tops, strict=True)):
        named = (
            {"label": words("age", str(column).rpartition("_")[2])}
            if row in (0, last // 2, last)
            else {}
        )
        colour = tuple(_YOUNGEST + (_OLDEST - _YOUNGEST) * row / last)
        sketch.fill_between(
            ssb,
            tops[row - 1] if row else 0,
            top,
            facecolor=colour,
            edgecolor="white",
            lw=0.3,
            **named,
        )
    mark_levels(sketch, "axvline", points, x_scale, words)
    sketch.set(xlim=(0, None), ylim=(0, None))
    return sketch


def kobe(table: pd.DataFrame, kind: str, words: Labels) -> Sketch:
    column = checks.choice(kind, "kind", ("f", "u")) + "_ratio"
    if table[column].isna().all():
        raise InputError("found 'u', but agreed reference points have no exploitation rate", "kind")
    x, y = table[["ssb_ratio", column]].to_numpy().T
    sketch, edges = (
        Sketch(words("ssb_ratio"), words(column)),
        [(0, 1, max(1.08 * np.nanmax(z), 2)) for z in (x, y)],
    )
    for (across, up), colour in _QUADRANTS.items():
        sketch.fill_between(
            edges[0][across : across + 2], *edges[1][up : up + 2], color=colour, linewidth=0
        )
    sketch.plot(x, y, "o-", color="#555555", ms=2.5, linewidth=0.8)
    for row, marker, colour in ((0, "s", "white"), (-1, "o", BLUE)):
        sketch.plot(
            x[row],
            y[row],
            marker,
            color=colour,
            mec="black",
            ms=7,
            clip_on=False,
            label=str(table["year"].iloc[row]),
        )
    sketch.set(xlim=(0, edges[0][-1]), ylim=(0, edges[1][-1]))
    return sketch


def rule(model: PopulationModel, rule: AnyRule, kind: str, beta: float, words: Labels) -> Sketch:
    """In the rule's first year. The catch is that of the age structure which each F would lead to."""
    points, one = rule.points, model.per_recruit()
    f_msy, top = (
        f_msy_at_age(points, model.current_f, model.stock.ages),
        1.3 * max(points.target, points.limit),
    )
    ssb, (x_label, x_scale) = np.linspace(0, top, 400), words.scaled("ssb", top)
    beta, year = (
        checks.number(beta, "beta", at_least=0),
        terms_of(rule).first_year(model.stock.last_year),
    )
    values, of_msy = control_of(rule, one, f_msy).at(ssb, year, beta), np.ones_like(ssb)
    y_label, y_scale = words("f_ratio"), 1.0
    if checks.choice(kind, "kind", ("f", "catch")) == "catch":
        values, of_msy = (
            ssb * one.catch(f) / one.ssb(f) for f in (np.outer(f_msy, x) for x in (values, of_msy))
        )
        y_label, y_scale = words.scaled("catch", max(values.max(), of_msy.max()))
    sketch = Sketch(x_label, y_label)
    sketch.plot(
        ssb / x_scale,
        values / y_scale,
        color=BLUE,
        linewidth=2,
        clip_on=False,
        label=f"β = {beta:g}",
    )
    sketch.plot(ssb / x_scale, of_msy / y_scale, color=GREY, linewidth=1, label="Fmsy")
    mark_levels(sketch, "axvline", points, x_scale, words)
    sketch.set(xlim=(0, top / x_scale), ylim=(0, 1.1 * max(values.max(), of_msy.max()) / y_scale))
    return sketch
