"""Sketches of what the gradient tells: which input moves the advice most, and the best rules at each risk."""

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._report.labels import Labels
from jaxfish._report.sketch import BLUE, GREY, RED, Sketch

_BARS = 10


def ranked(table: pd.DataFrame, quantity: str) -> pd.Series:
    """The largest elasticities first: of all ages together, but of selectivity, which is a shape, at each age."""
    own = table[
        table["quantity"] == checks.choice(quantity, "quantity", table["quantity"].unique())
    ]
    values = own.set_index("parameter")["elasticity"].dropna()
    values = values[
        ~values.index.str.contains("_age_") | values.index.str.startswith("selectivity")
    ]
    return values[values.abs() > 1e-6].sort_values(key=abs, ascending=False, kind="stable")


def sensitivity(table: pd.DataFrame, quantity: str, words: Labels) -> Sketch:
    if (values := ranked(table, quantity).head(_BARS)).empty:
        raise InputError(f"found '{quantity}', which moves with no input", "quantity")
    names = (name.partition("_age_") for name in values.index)
    labels = [
        words("at_age", words(f"input_{name}"), age) if age else words(f"input_{name}")
        for name, _, age in names
    ]
    sketch = Sketch(words("elasticity_of", words(quantity)), "", labels)
    sketch.barh(
        np.arange(len(values)), values.to_numpy(), color=np.where(values > 0, BLUE, RED).tolist()
    )
    sketch.axvline(0, color=GREY, linewidth=0.8)
    return sketch


def frontier(table: pd.DataFrame, tuning: pd.DataFrame, words: Labels) -> Sketch:
    """`tuning` has the rule that was chosen and the basic rule, which are marked."""
    is_penalised = not np.array_equal(table["objective"], table["mean_catch"])
    label, scale = words.scaled(
        "penalised_catch" if is_penalised else "mean_catch", table["objective"].abs().max()
    )
    event = next(str(name) for name in table.columns if name.startswith("p_"))
    sketch = Sketch(
        words(f"risk_{event}".replace("own_", "") if event.startswith("p_above") else event), label
    )

    def dots(rows: pd.DataFrame) -> np.ndarray:
        return np.array([100 * rows["risk"], rows["objective"] / scale])

    for name, colour, order in (("tuned", BLUE, "risk"), ("basic", GREY, "beta")):
        rows = table[table["rule"] == name].sort_values(order, kind="stable")
        sketch.plot(*dots(rows), "o-", color=colour, ms=3.5, label=words(f"frontier_{name}"))
    chosen = "tuned_rule" if tuning["rule"][0] == "tuned" else "nearest_rule"
    sketch.plot(*dots(tuning[:1]), "*", color=RED, ms=12, label=words(chosen))
    sketch.plot(*dots(tuning[1:]), "ko", mfc="none", ms=9, label=f"β = {tuning['beta'][1]:g}")
    sketch.axvline(
        100 * tuning["risk_bound"][0],
        color=RED,
        linewidth=0.8,
        linestyle="dashed",
        label=words("constraint"),
    )
    return sketch
