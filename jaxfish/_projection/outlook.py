"""`outlook.csv`: each cell in the rule's first year and ten years on, as in FRA's reports."""

import functools

import numpy as np
import pandas as pd

from jaxfish._population.model import PopulationModel
from jaxfish._projection.f_ratio import ratio_of_current_f
from jaxfish._projection.performance import DECADE, first_likely_year
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.tables import ProjectionTables
from jaxfish._rules.points import LEVELS, ReferencePoints, f_msy_at_age

# By each column's name: the yearly column that it is taken from, and the years since the start.
_PICKED = {
    "ssb": ("ssb_mean", 0),
    "catch": ("catch_mean", 0),
    "exploitation_rate": ("exploitation_rate", 0),
    "f_ratio": ("f_ratio_mean", 0),
    "catch_after_5": ("catch_mean", DECADE // 2),
    "catch_after_10": ("catch_mean", DECADE),
    "ssb_after_10": ("ssb_mean", DECADE),
    "ssb_p10_after_10": ("ssb_p10", DECADE),
    "ssb_p90_after_10": ("ssb_p90", DECADE),
    **{f"p_above_{level}": (f"p_above_{level}", DECADE) for level in LEVELS},
}


def outlook_table(plan: ProjectionPlan, tables: ProjectionTables) -> pd.DataFrame:
    """A row for each cell. The last, that of current F, counts from the base's start."""
    years = plan.setup.years
    case_of_cell = [*plan.case_of_cells(), plan.base]
    start_years = np.array([prepared.start_year for prepared in case_of_cell])
    table = plan.cell_labels().assign(year=start_years, abc=tables.abc["abc"])

    for name, (column, since_start) in _PICKED.items():
        steps = start_years + since_start - years.start
        values = tables.by_cell_and_year(column)[table.index, np.minimum(steps, len(years) - 1)]
        table[name] = np.where(steps < len(years), values, np.nan)

    @functools.cache  # most cells share their model and their points
    def at_current_f(model: PopulationModel, points: ReferencePoints, year: int) -> float:
        f_msy = f_msy_at_age(points, model.current_f, model.stock.ages)
        return ratio_of_current_f(model, f_msy, years.index(year))

    current_ratios = [
        at_current_f(each.case.true_model, each.case.true_points, each.start_year)
        for each in case_of_cell
    ]
    place = list(table.columns).index("f_ratio") + 1
    table.insert(place, "f_multiplier", table["f_ratio"] / current_ratios)

    for level in LEVELS:
        chances = tables.by_cell_and_year(f"p_above_{level}")
        first_years = pd.Series([first_likely_year(years, of_cell) for of_cell in chances])
        table[f"first_year_above_{level}"] = first_years.astype("Int64")
    return table
