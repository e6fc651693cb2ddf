"""Each iteration's own path. None is stored: a cell is run again, on the same random numbers."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._engine import grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import SummaryRequest
from jaxfish._population.model import PopulationModel
from jaxfish._projection.simulation import QUANTITIES, Simulation, outcomes, ready_outcomes
from jaxfish._stock.mortality import exploitation_rate

Paths: TypeAlias = dict[str, Float[np.ndarray, "years iterations"]]  # of one cell, by quantity


def simulate_paths(
    cells: list[tuple[Simulation, float]], draws: Draws, at_age: bool, truth: PopulationModel
) -> Iterator[Paths]:
    """The paths of the `QUANTITIES` in each cell; with `at_age`, of the numbers and F too."""
    names = list(QUANTITIES)
    if at_age:
        first_simulation, _ = cells[0]
        ages = first_simulation.dynamics.recruit_age + np.arange(draws.rows)
        names += [f"numbers_age_{age}" for age in ages]
        names += [f"f_age_{age}" for age in ages]
    cells = [(simulation._replace(at_age=bool(at_age)), beta) for simulation, beta in cells]

    request = SummaryRequest(values=tuple(names), ready=ready_outcomes(truth))
    for summaries in grid.run(outcomes, cells, draws, request):
        paths = {name: np.asarray(summaries[name].values) for name in names if name in summaries}
        paths.setdefault("catch_biomass", paths["biomass"])
        yield paths


def paths_table(cells: list[Paths], years: range) -> pd.DataFrame:
    """A row for each cell, iteration and year, without the labels of the cells."""
    iterations = cells[0]["ssb"].shape[1]
    iteration_of_row = np.repeat(1 + np.arange(iterations), len(years))
    columns = {
        "iteration": np.tile(iteration_of_row, len(cells)),
        "year": np.tile(years, iterations * len(cells)),
    }
    for name in cells[0]:
        columns[name] = np.concatenate([paths[name].T.ravel() for paths in cells])
    biomass_in_catch_weights = columns.pop("catch_biomass")
    columns["exploitation_rate"] = exploitation_rate(columns["catch"], biomass_in_catch_weights)
    return pd.DataFrame(columns)
