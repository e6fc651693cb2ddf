"""Every iteration's own path. None is stored: a cell is run again, on the same random numbers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxfish._engine import grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import SummaryRequest
from jaxfish._projection.simulation import QUANTITIES, Simulation, outcomes


def paths(
    draws: Draws, cells: list[tuple[Simulation, float]], at_age: bool
) -> Iterator[dict[str, np.ndarray]]:
    """For each cell: years x iterations of each quantity."""
    ages = cells[0][0].dynamics.recruit_age + np.arange(draws.rows)
    names = (
        *QUANTITIES,
        *(f"{name}_age_{age}" for name in ("numbers", "f") for age in ages if at_age),
    )
    cells = [(simulation._replace(at_age=bool(at_age)), beta) for simulation, beta in cells]
    for summaries in grid.run(outcomes, cells, draws, SummaryRequest(values=names)):
        values = {
            name: array
            for name in names
            if name in summaries and (array := summaries[name].values) is not None
        }
        yield values | {"catch_biomass": values.get("catch_biomass", values["biomass"])}


def exploitation_rate(catch: np.ndarray, biomass_in_catch_weights: np.ndarray) -> np.ndarray:
    return catch / np.maximum(biomass_in_catch_weights, 1e-300)


def as_table(cells: list[dict[str, np.ndarray]], years: range) -> pd.DataFrame:
    """A row for each cell, iteration and year."""
    columns = {name: np.concatenate([cell[name].T.ravel() for cell in cells]) for name in cells[0]}
    columns["exploitation_rate"] = exploitation_rate(columns["catch"], columns.pop("catch_biomass"))
    iterations = np.repeat(1 + np.arange(cells[0]["ssb"].shape[1]), len(years))
    return pd.DataFrame(
        {
            "iteration": np.tile(iterations, len(cells)),
            "year": np.resize(years, len(columns["ssb"])),
            **columns,
        }
    )
