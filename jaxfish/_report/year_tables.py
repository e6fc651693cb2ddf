"""Each scenario's tables by beta and year, as FRA's meetings see them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxfish._base.display import short
from jaxfish._projection.result import Projection, plan_of, varied_keys
from jaxfish._projection.scenario import BASE, CURRENT_F
from jaxfish._report.labels import Labels, Scale

# The columns of `projection.csv` that get a table, and the keys of their titles
_TITLES = {
    "p_above_target": "p_above_target",
    "p_above_limit": "p_above_limit",
    "ssb_mean": "mean_ssb",
    "catch_mean": "mean_catch",
}
_MAX_YEARS = 16


@dataclass(frozen=True)
class YearTable:
    """One quantity by beta and year. Its cells are shaded by their values.

    Attributes:
        values: Rows x years.
        is_chance: Whether they are chances, in %.
        full_shade: The value with the deepest shade, which is the same in every scenario.
    """

    title: str
    row_names: list[str]
    years: list[int]
    values: np.ndarray
    is_chance: bool
    full_shade: float


class ScenarioTables(NamedTuple):
    """The tables of one scenario, or of one combination of the keys that it varies."""

    name: str
    tables: list[YearTable]


class _Quantity(NamedTuple):
    """One column of `projection.csv` as it is shown, in every cell: cells x years."""

    title: str
    values: np.ndarray
    is_chance: bool
    full_shade: float


def scenario_tables(result: Projection, labels: Labels) -> Iterator[ScenarioTables]:
    """The tables of each scenario, by falling beta. The base's end with a row for current F."""
    years = np.array(plan_of(result).setup.years)
    quantities = [_quantity(result, column, len(years), labels) for column in _TITLES]
    keys = varied_keys(result)
    combinations = result.abc.groupby(["scenario", *keys], sort=False, dropna=False)
    for (scenario, *varied), cells in combinations:
        shown = _shown_years(years, start_year=cells["year"].iloc[0])
        betas = cells["beta"].sort_values(ascending=False)
        rows = list(betas.index)
        row_names = [f"{beta:g}" for beta in betas]
        if scenario == BASE:
            rows.append(-1)  # current F is the projection's last cell
            row_names.append(labels(CURRENT_F))
        tables = [
            YearTable(
                title=quantity.title,
                row_names=row_names,
                years=years[shown].tolist(),
                values=quantity.values[rows][:, shown],
                is_chance=quantity.is_chance,
                full_shade=quantity.full_shade,
            )
            for quantity in quantities
        ]
        name = scenario_name(str(scenario), dict(zip(keys, varied, strict=True)))
        yield ScenarioTables(name, tables)


def scenario_name(scenario: str, varied: Mapping[str, object]) -> str:
    """A name such as "lagged (rule.ssb_lag = 1)". Keys whose values are missing are left out."""
    settings = [f"{key} = {short(value)}" for key, value in varied.items() if short(value)]
    return f"{scenario} ({', '.join(settings)})" if settings else scenario


def _quantity(result: Projection, column: str, year_count: int, labels: Labels) -> _Quantity:
    values = result.table[column].to_numpy().reshape(-1, year_count)
    is_chance = column.startswith("p_")
    if is_chance:
        scale = Scale(labels(_TITLES[column]), 0.01)
        full_shade = 100
    else:
        scale = labels.scale(_TITLES[column], values.max())
        full_shade = values.max() / scale.divisor
    return _Quantity(scale.label, values / scale.divisor, is_chance, full_shade)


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
