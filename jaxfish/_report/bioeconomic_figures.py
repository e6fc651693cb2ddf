"""Sketches of a bioeconomic evaluation."""

import itertools

import numpy as np
import pandas as pd

from jaxfish._report.labels import Labels
from jaxfish._report.sketch import BLUE, COLOURS, GREY, RED, Sketch, shortened


def optimal_effort(paths: pd.DataFrame, words: Labels) -> Sketch:
    efforts, sketch = (
        paths["effort"].to_numpy(),
        Sketch(words("best_effort"), words("share_of_paths")),
    )
    counts, edges = np.histogram(efforts, 25)
    sketch.stairs(100 * counts / len(efforts), edges, color=BLUE, fill=True, alpha=0.6)
    sketch.axvline(efforts.mean(), color=RED, label=words("target_effort"))
    return sketch


def _money(table: pd.DataFrame, largest: float) -> tuple[str, float]:
    unit = str(table["money_unit"].iloc[0]) if "money_unit" in table else "million"
    return (unit.replace("million", "billion", 1), 1000) if largest >= 10_000 else (unit, 1)


def procedures(performance: pd.DataFrame, words: Labels) -> Sketch:
    """The median NPV with its quartiles, against the losses: a mark for each row."""
    values = performance[["npv_median", "npv_p25", "npv_p75", "losses"]]
    unit, scale = _money(performance, values.abs().to_numpy().max())
    sketch = Sketch(f"{words('losses')} ({words(unit)})", f"{words('npv')} ({words(unit)})")
    sketch.axhline(0, color=GREY, linewidth=0.8)
    styles = zip(itertools.cycle(COLOURS), itertools.cycle("os^Dv"))
    for (name, own), (colour, marker) in zip(
        (values / scale).groupby(performance["procedure"], sort=False), styles, strict=False
    ):
        median, low, high, losses = own.to_numpy().T
        sketch.vlines(losses, low, high, color=colour, linewidth=1)
        sketch.plot(losses, median, marker, color=colour, ms=5, label=shortened(str(name), 20))
    return sketch
