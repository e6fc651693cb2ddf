"""Projects a rule over a grid of betas."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits, progress
from jaxfish._engine import grid
from jaxfish._projection.f_ratio import ratio_table
from jaxfish._projection.model import Model
from jaxfish._projection.result import CURRENT_F, KEEP, Projection, yearly_rows
from jaxfish._projection.simulation import Calendar, Simulation, outcomes
from jaxfish._recruitment.process import Chance
from jaxfish._rules.points import ReferencePoints
from jaxfish._rules.rule import BasicRule, check_start_year

_DEFAULT_YEARS = 30


def project(
    model: Model,
    rule: BasicRule,
    *,
    beta: float | Iterable[float] | None = None,
    end_year: int | None = None,
    iterations: int | None = None,
    seed: int = 1,
) -> Projection:
    """Project the stock under a rule for each beta, and under current F for comparison, on the same random numbers.

    Args:
        model: The stock and its future.
        rule: What sets F.
        beta: The rule's safety factors. Default: 0 to 1 by 0.1.
        end_year: Default: 30 years after the rule starts.
        iterations: Default: 10,000, or as many as the model's supplied deviations.
        seed: Of the random numbers.
    """
    betas, start_year = check_betas(beta), check_start_year(rule.start_year, model.stock.last_year)
    years = future_years(model, start_year, end_year)
    iterations = model._iterations(iterations, years)
    ruled, unruled = (
        grid.to_device(simulation(model, rule.points, years, start)) for start in (start_year, years.stop)
    )
    cells = [*((ruled, beta) for beta in grid.to_device(betas)), (unruled, grid.to_device(1.0))]
    tiling = grid.Tiling.of(iterations, rows=len(model.stock.ages))
    draws = grid.draw(Chance.draw, Chance.of(model._process, len(years), seed), tiling)
    labels = [*(("base", beta) for beta in betas), (CURRENT_F, np.nan)]
    results = progress.track("Projecting", grid.run(outcomes, cells, draws, KEEP), len(cells))
    rows = [
        pd.DataFrame({"scenario": name, "beta": beta, "year": years, **yearly_rows(summaries)})
        for (name, beta), summaries in zip(labels, results, strict=True)
    ]
    return Projection(pd.concat(rows, ignore_index=True), start_year, iterations)


def check_betas(beta: float | Iterable[float] | None) -> list[float]:
    values = np.arange(11) / 10 if beta is None else beta
    return checks.distinct([checks.number(item, "beta", at_least=0) for item in checks.listed(values, "beta")], "beta")


def future_years(model: Model, start_year: int, end_year: int | None) -> range:
    last_year, end_year = model.stock.last_year, start_year + _DEFAULT_YEARS if end_year is None else end_year
    end_year = checks.integer(end_year, "end_year", at_least=start_year, at_most=last_year + limits.FUTURE_YEARS)
    return range(last_year + 1, end_year + 1)


def simulation(model: Model, points: ReferencePoints, years: range, start_year: int) -> Simulation:
    f_msy, ruled = points._f_at_age(model.current_f, model.stock.ages), np.array(years) >= start_year
    selectivity = np.array([f_msy if under_rule else model.current_f for under_rule in ruled])
    calendar = Calendar(
        model._life.rows(np.arange(len(years))), selectivity, ruled, ratio_table(model, selectivity, f_msy)
    )
    return Simulation(model._dynamics, model._start.remembering(model.stock.recruit_age), calendar, points._levels)
