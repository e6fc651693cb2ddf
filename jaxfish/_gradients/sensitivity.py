"""Which input moves the advice most."""

from typing import Any

import jax
import numpy as np
import pandas as pd
from jaxtyping import Array, Int

from jaxfish._base import checks, progress
from jaxfish._base.errors import warn
from jaxfish._engine import grid
from jaxfish._engine.gradient import in_a_row, like, record_gradient, undrawn
from jaxfish._engine.summaries import Record, Recorder
from jaxfish._gradients.elasticities import Arithmetic, PointElasticities
from jaxfish._population.inputs import Factors, ModelInputs
from jaxfish._population.model import Model, PopulationModel
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.scenario import Case, base_case
from jaxfish._projection.simulation import ProjectionDraws, Simulation
from jaxfish._reference_points.search import search_of
from jaxfish._rules.points import LEVELS, ReferencePoints, f_msy_at_age
from jaxfish._rules.rule import STANDARD_BETA, AnyRule, changed_rule, control_of
from jaxfish._stock.per_recruit import PerRecruit

_QUANTITIES = {
    "msy": "ssb_msy",
    "target": "target",
    "limit": "limit",
    "ban": "ban",
    "unfished": "unfished",
}


def sensitivity(
    model: Model,
    rule: AnyRule,
    *,
    beta: float = STANDARD_BETA,
    iterations: int | None = None,
    seed: int = 1,
) -> pd.DataFrame:
    """The elasticities of the reference points and of the ABC: the % by which each moves when an input grows by 1 %.

    There is a row for each `quantity` and `parameter`. An input with a value at each age has a row for all ages
    together, and one for each: "maturity_age_3". The ABC's include what comes through the points.

    Args:
        model: Its inputs change one at a time. The curve is not refitted.
        rule: With points that were searched on this model; or with agreed ones, which leaves only the ABC to move.
        beta: Of the ABC.
        iterations: Of the ABC. Default: 10,000, or as many as the model's supplied deviations.
        seed: Of the ABC's random numbers. The points keep those of their search.
    """
    beta = check_sensitivity(beta=beta)
    return elasticity_table(base_case(model, rule), beta=beta, iterations=iterations, seed=seed)


def check_sensitivity(*, beta: object) -> float:
    """Check the one setting that the elasticities have beside those of a projection."""
    return checks.number(beta, "beta", at_least=0)


def elasticity_table(case: Case, *, beta: float, iterations: int | None, seed: int) -> pd.DataFrame:
    model, rule = case.model, case.rule
    plan = ProjectionPlan.until_start(case, iterations=iterations, seed=seed)
    progress.report("Differentiating the advice")
    ones, points, rows = ModelInputs.of(model, 1, seed).ones(), rule.points, {}
    moves = (
        None if (search := search_of(points)) is None else PointElasticities(model, points, search)
    )
    if moves is not None:
        shares = jax.tree.map(np.zeros_like, ones) | {
            "selectivity": model.current_f / model.current_f.sum()
        }
        rows = {"f_msy": moves.multiples["msy"] + in_a_row(shares), "msy": moves.msy}
        rows |= {_QUANTITIES[name]: row for name, row in moves.ssb.items()}
    rows["abc"] = _of_abc(plan, beta, moves)
    tables = (
        _by_parameter(like(ones, row), ones, model).assign(quantity=name)
        for name, row in rows.items()
    )
    return pd.concat(tables, ignore_index=True)[["quantity", "parameter", "elasticity"]]


def _by_parameter(
    elasticities: dict[str, np.ndarray], order: Factors, model: PopulationModel
) -> pd.DataFrame:
    whole = {name: elasticities[name].sum() for name in order}
    at_age = {
        f"{name}_age_{age}": value
        for name in order
        if elasticities[name].ndim
        for age, value in zip(model.stock.ages, elasticities[name], strict=True)
    }
    return (
        (pd.Series(whole | at_age) + 0.0).rename_axis("parameter").reset_index(name="elasticity")
    )  # no -0.0


def _abc_gradient(
    cell: tuple[Simulation, ModelInputs, Array], iterations: Int[Array, " width"], record: Recorder
) -> list[Record]:
    """Of the last year's ABC, with respect to the factors, and then to the rule's Fmsy and its control."""
    simulation, inputs, beta = cell

    def catch(at: tuple[Factors, Array, dict[str, Array]]) -> Array:
        scaled, calendar = inputs.scaled(at[0]), simulation.calendar
        calendar = calendar._replace(selectivity=calendar.selectivity.at[-1].set(at[1]))
        moved = simulation._replace(calendar=calendar, control=simulation.control.given(at[2]))
        return moved.with_inputs(scaled).paths(
            beta, ProjectionDraws.sample(scaled.chance, iterations)
        )["abc"][-1]

    at = inputs.ones(), simulation.calendar.selectivity[-1], simulation.control.parameters
    return record_gradient(catch, at, record)


def _of_abc(plan: ProjectionPlan, beta: float, moves: PointElasticities | None) -> np.ndarray:
    (job,), years = plan.jobs, len(plan.frame.years)
    model, rule = job.case.model, job.case.rule

    def steering(
        per_recruit: PerRecruit, current_f: np.ndarray, change: np.ndarray
    ) -> tuple[np.ndarray, Any]:
        points = rule.points if moves is None else _moved(rule.points, moves, change)
        f_msy = f_msy_at_age(points, current_f, model.stock.ages)
        return f_msy, control_of(changed_rule(rule, points=points), per_recruit, f_msy).parameters

    cell = job.simulation, ModelInputs.of(model, years, plan.frame.seed), np.float64(beta)
    (summaries,) = grid.run(
        _abc_gradient, [cell], undrawn(plan.iterations, len(model.stock.ages), years)
    )
    through_rule = Arithmetic(model).derivatives(steering)
    direct, by_rule = np.split(summaries["gradient"].mean, [through_rule.shape[1]])
    if not (abc := summaries["value"].mean) > 0:
        warn("The ABC is 0, so it has no elasticities.")
        return np.full_like(direct, np.nan)
    return (direct + by_rule @ through_rule) / abc


def _moved(points: Any, moves: PointElasticities, change: np.ndarray) -> ReferencePoints:
    ssb = {"target": moves.ssb["msy"]} | moves.ssb
    levels = {
        name: getattr(points, name) * (1 + ssb[name] @ change) for name in (*LEVELS, "unfished")
    }
    multiple = points.f_multiplier * (1 + moves.multiples[moves.search.fished_at] @ change)
    return points._replace(**levels, f_multiplier=multiple, f=None)
