"""The figures of elasticities and of a tuning."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._gradients.tuning.tune import Tuning, tuned_problem
from jaxfish._report.figures.gradients import draw_frontier, draw_sensitivity, largest_elasticities
from jaxfish._report.labels import Labels
from jaxfish.plot._shared import check_table, draw_on, labels_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def sensitivity(
    table: pd.DataFrame, quantity: str = "abc", *, ax: "Axes | None" = None, language: str = "en"
) -> "Axes":
    """Draw the elasticities of the ten inputs that move a quantity most.

    An input is shown with all its ages together, but selectivity is shown at each age.

    Args:
        table: The result of `jaxfish.sensitivity`.
        quantity: Any in the table's column of that name, such as "msy". Default: "abc".
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    check_table(table, "table", column="elasticity", made_by="sensitivity")
    labels = Labels(language)
    checks.choice(quantity, "quantity", table["quantity"].unique())
    elasticities = largest_elasticities(table, quantity)
    if elasticities.empty:
        raise InputError(f"found '{quantity}', which moves with no input", "quantity")
    return draw_on(partial(draw_sensitivity, elasticities, quantity, labels), ax)


def frontier(
    tuning: Tuning,
    *,
    ax: "Axes | None" = None,
    language: str = "en",
    units: Mapping[str, str] | None = None,
) -> "Axes":
    """Draw the catch of the best rules against their risk, and the basic rule at each beta.

    The tuned rule is a star, and a dashed line is the largest risk that the constraint allows.

    Args:
        tuning: The result of `tune_rule`.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        units: For the labels, such as `{"numbers": "thousands", "biomass": "t"}`. Default: the
            stock's.

    Returns:
        The axes.
    """
    checks.instance(tuning, "tuning", Tuning, "the result of tune_rule")
    labels = labels_in(language, units, tuned_problem(tuning).plan.stock)
    return draw_on(partial(draw_frontier, tuning.frontier, tuning.table, labels), ax)
