"""Sketches of a closed-loop evaluation."""

import itertools

import numpy as np
import pandas as pd

from jaxfish._base.errors import InputError
from jaxfish._closed_loop.measures import MEASURES
from jaxfish._report.labels import Labels
from jaxfish._report.sketch import COLOURS, GREY, Sketch, shortened

_AXES = ("SB", "CAT.L", "1/AAV", "CAT.F", "CC.F")
_REACH = 2.5  # a larger value is drawn at this radius


def chosen(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    """The rows with these labels. None stands for the first in the table."""
    for key, label in labels.items():
        known = table[key].unique().tolist()
        if label is not None and label not in known:
            raise InputError(f"found {label!r}, expected one of {', '.join(map(str, known))}", key)
        table = table[table[key] == (known[0] if label is None else label)]
    return table


def radar(performance: pd.DataFrame, words: Labels) -> Sketch:
    """Of the rules in one combination. Further out is better, and the circle is the true Fmsy."""
    values = (
        performance[list(MEASURES)]
        .assign(aav=1 / performance["aav"])
        .fillna(0)
        .clip(upper=_REACH)
        .to_numpy()
    )
    sketch, reach = Sketch("", "", bare=True), max(values.max(), 1.2)
    angles, circle = np.linspace(0, 2 * np.pi, len(_AXES) + 1), np.linspace(0, 2 * np.pi, 90)
    for angle, name in zip(angles, _AXES, strict=False):
        x, y = reach * np.sin(angle), reach * np.cos(angle)
        sketch.plot([0, x], [0, y], color="#cccccc", linewidth=0.6)
        sketch.text(
            1.05 * x,
            1.08 * y,
            name,
            ha="center" if angle == 0 else "left" if x > 0 else "right",
            va="center",
        )
    for rule, radii, colour in zip(
        performance["rule"], values, itertools.cycle(COLOURS), strict=False
    ):
        closed = np.r_[radii, radii[0]]
        sketch.plot(
            closed * np.sin(angles),
            closed * np.cos(angles),
            color=colour,
            label=shortened(rule, 20),
        )
    sketch.plot(
        np.sin(circle),
        np.cos(circle),
        color=GREY,
        linewidth=0.8,
        linestyle="dashed",
        label=words("yardstick"),
    )
    # As wide as the usual axes, so that the legend fits.
    sketch.set(xlim=(-1.975 * reach, 1.975 * reach), ylim=(-reach, 1.2 * reach), aspect="equal")
    return sketch


def by_rule(table: pd.DataFrame, column: str, words: Labels) -> Sketch:
    """A line through the years for each rule: of the chance of SSB above SBmsy, or of the mean SSB over it."""
    is_chance, is_calendar = column == "p_above_target", table["year"].min() > 0
    sketch = Sketch(
        words("year" if is_calendar else "years_ruled"),
        words("p_recovered" if is_chance else "ssb_to_msy"),
    )
    styles = itertools.cycle(itertools.product(("solid", "dashed", "dotted"), COLOURS))
    for (rule, own), (style, colour) in zip(
        table.groupby("rule", sort=False), styles, strict=False
    ):
        values = own[column].to_numpy() * (100 if is_chance else 1)
        sketch.plot(
            own["year"].to_numpy(),
            values,
            color=colour,
            linestyle=style,
            label=shortened(str(rule), 20),
        )
    sketch.axhline(50 if is_chance else 1, color=GREY, linewidth=0.8, linestyle="dashed")
    sketch.set(
        xlim=(table["year"].min(), table["year"].max()), ylim=(0, 100 if is_chance else None)
    )
    sketch.locator_params(axis="x", integer=True)
    return sketch
