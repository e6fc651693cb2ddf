"""Figures of which inputs move the advice most, and of the best rules at each risk."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxfish._report.figures.layout import name_rows
from jaxfish._report.figures.style import BLUE, GREY, RED
from jaxfish._report.labels import Labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_BARS = 10
_NEGLIGIBLE_ELASTICITY = 1e-6


def largest_elasticities(sensitivity: pd.DataFrame, quantity: str) -> pd.Series:
    """A quantity's elasticities by input, the largest in size first. There may be none.

    An input counts with all its ages together. Selectivity is a shape, so it counts at each age.
    """
    rows = sensitivity[sensitivity["quantity"] == quantity]
    elasticities = rows.set_index("parameter")["elasticity"].dropna()
    inputs = elasticities.index.str
    counts = ~inputs.contains("_age_") | inputs.startswith("selectivity")
    matters = elasticities.abs() > _NEGLIGIBLE_ELASTICITY
    ranked = elasticities[counts & matters].sort_values(key=abs, ascending=False, kind="stable")
    return ranked.head(_MAX_BARS)


def draw_sensitivity(elasticities: pd.Series, quantity: str, labels: Labels, ax: "Axes") -> None:
    """A bar for each of a quantity's `largest_elasticities`."""
    name_rows([_input_name(parameter, labels) for parameter in elasticities.index], ax)
    colours = [BLUE if elasticity > 0 else RED for elasticity in elasticities]
    ax.barh(np.arange(len(elasticities)), elasticities.to_numpy(), color=colours)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_xlabel(labels("elasticity_of", labels(quantity)))


def _input_name(parameter: str, labels: Labels) -> str:
    key, _, age = parameter.partition("_age_")
    name = labels(f"input_{key}")
    return labels("at_age", name, age) if age else name


def draw_frontier(frontier: pd.DataFrame, tuning: pd.DataFrame, labels: Labels, ax: "Axes") -> None:
    """The catch of the best rules, and of the basic rule at each beta, against their risk.

    The two rows of `tuning` are marked: the rule that was chosen, and the basic rule.
    """
    is_penalised = not np.array_equal(frontier["objective"], frontier["mean_catch"])
    objective = "penalised_catch" if is_penalised else "mean_catch"
    scale = labels.scale(objective, frontier["objective"].abs().max())

    def coordinates(rows: pd.DataFrame) -> np.ndarray:
        return np.array([100 * rows["risk"], rows["objective"] / scale.divisor])

    for rule, colour, order in (("tuned", BLUE, "risk"), ("basic", GREY, "beta")):
        rows = frontier[frontier["rule"] == rule].sort_values(order, kind="stable")
        name = labels(f"frontier_{rule}")
        ax.plot(*coordinates(rows), "o-", color=colour, markersize=3.5, label=name)

    chosen_name = labels("tuned_rule" if tuning["rule"][0] == "tuned" else "nearest_rule")
    ax.plot(*coordinates(tuning[:1]), "*", color=RED, markersize=12, label=chosen_name)
    basic_name = f"β = {tuning['beta'][1]:g}"
    ax.plot(*coordinates(tuning[1:]), "ko", markerfacecolor="none", markersize=9, label=basic_name)
    bound = 100 * tuning["risk_bound"][0]
    ax.axvline(bound, color=RED, linewidth=0.8, linestyle="dashed", label=labels("constraint"))
    ax.set(xlabel=_risk_name(frontier, labels), ylabel=scale.label)


def _risk_name(frontier: pd.DataFrame, labels: Labels) -> str:
    """The risk is the table's first chance or, if that is of a good event, its complement."""
    chance = next(column for column in frontier.columns if column.startswith("p_"))
    if chance.startswith("p_above"):
        return labels("risk_" + chance.replace("own_", ""))
    return labels(chance)
