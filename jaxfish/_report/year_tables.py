"""Each scenario's tables by beta and year, as FRA's meetings see them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from jaxfish._base.display import in_full
from jaxfish._projection.result import Projection, plan_of, tables_of
from jaxfish._projection.scenario import CURRENT_F, Case, varied_labels
from jaxfish._projection.simulation import BIOMASS_EVENTS
from jaxfish._projection.tables import ProjectionTables
from jaxfish._report.labels import Labels
from jaxfish._report.shaded import Measure, ShadedTable

# The columns of `projection.csv` that get a table
_COLUMNS = (
    "p_above_target",
    "p_above_limit",
    "p_above_ban",
    "ssb_mean",
    "catch_mean",
    "p_f_above_msy",
)
_MAX_YEARS = 16


class ScenarioTables(NamedTuple):
    """The tables of one scenario, or of one combination of the keys that it varies."""

    name: str
    tables: list[ShadedTable]


def scenario_tables(result: Projection, labels: Labels) -> Iterator[ScenarioTables]:
    """The tables of each scenario, by falling beta.

    The base's end with a row for current F, and only the base has tables of the biomass.
    """
    plan = plan_of(result)
    years = np.array(plan.setup.years)
    measures = [_measured(tables_of(result), column, labels) for column in _COLUMNS]
    of_biomass = [
        _measured(tables_of(result), BIOMASS_EVENTS[name], labels)
        for name in plan.base.simulation.biomass_points
    ]
    for prepared, cells in zip(plan.cases, plan.cells_of_cases(), strict=True):
        shown = _shown_years(years, prepared.start_year)
        by_beta = sorted(zip(prepared.betas, cells, strict=True), reverse=True)
        rows = [cell for _, cell in by_beta]
        row_names: list[tuple[str, ...]] = [(f"{beta:g}",) for beta, _ in by_beta]
        if prepared is plan.base:
            rows.append(-1)  # current F is the projection's last cell
            row_names.append((labels(CURRENT_F),))
        tables = [
            ShadedTable(measure, ["β"], row_names, years[shown].tolist(), values[rows][:, shown])
            for measure, values in (measures + of_biomass if prepared is plan.base else measures)
        ]
        yield ScenarioTables(name_of_case(prepared.case), tables)


def name_of_case(case: Case) -> str:
    """Its name in the report."""
    return scenario_name(case.name, varied_labels(case.varied))


def scenario_name(scenario: str, varied: Mapping[str, object]) -> str:
    """A name such as "lagged (rule.ssb_lag = 1)". Keys whose values are missing are left out."""
    settings = [f"{key} = {in_full(value)}" for key, value in varied.items() if in_full(value)]
    return f"{scenario} ({', '.join(settings)})" if settings else scenario


def _measured(tables: ProjectionTables, column: str, labels: Labels) -> tuple[Measure, np.ndarray]:
    """How a column is shown, and its divided values: cells x years."""
    values = tables.by_cell_and_year(column)
    measure = Measure.of(column, values, labels)
    if measure.shading != "amount":
        measure = measure._replace(decimals=0)
    return measure, values / measure.divisor


def _shown_years(years: np.ndarray, start_year: int) -> np.ndarray:
    """The positions of the years to show.

    They are each year from two before the rule's start to ten after it, then every tenth, and the
    last. If those are too many, the latest but for the last are left out.
    """
    since_start = years - start_year
    is_shown = (since_start <= 10) | (since_start % 10 == 0) | (years == years[-1])
    positions = np.flatnonzero(is_shown & (since_start >= -2))
    if len(positions) > _MAX_YEARS:
        return np.append(positions[: _MAX_YEARS - 1], positions[-1])
    return positions
