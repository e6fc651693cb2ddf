"""How the ABC moves with a model's inputs: through the stock, and through the rule's points."""

import numpy as np
from jaxtyping import Array, Int

from jaxfish._base.errors import warn
from jaxfish._engine import grid
from jaxfish._engine.gradient import record_gradient, undrawn
from jaxfish._engine.summaries import Record, Recorder
from jaxfish._gradients.finite_differences import Perturbation, central_differences
from jaxfish._gradients.point_elasticities import Elasticities, PointElasticities
from jaxfish._numerics.arrays import Values
from jaxfish._population.inputs import Factors, ModelInputs
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.simulation import ProjectionDraws, Simulation
from jaxfish._rules.points import f_msy_at_age
from jaxfish._rules.rule import changed_rule, control_of


def abc_elasticities(
    plan: ProjectionPlan, beta: float, of_points: PointElasticities | None
) -> Elasticities:
    """The elasticities of the mean ABC, in a plan that ends with the rule's first year.

    `of_points` is None for agreed points, which do not move.

    The rule's numbers are its Fmsy at age and the parameters of its control. By the chain rule,
    d ABC / d inputs = the direct effect + (d ABC / d rule's numbers) (d rule's numbers / d inputs).
    """
    (prepared,) = plan.cases
    model, rule = prepared.case.model, prepared.case.rule
    years = len(plan.setup.years)

    inputs = ModelInputs.of(model.on_replicates, years, plan.setup.seed)
    cell = prepared.simulation, inputs, np.float64(beta)
    draws = undrawn(plan.iterations, len(model.stock.ages), years)
    (summaries,) = grid.run(_abc_gradient, [cell], draws)

    def rule_numbers(changed: Perturbation) -> tuple[np.ndarray, dict[str, Values]]:
        points = rule.points if of_points is None else of_points.moved(rule.points, changed.change)
        f_msy = f_msy_at_age(points, changed.current_f, model.stock.ages)
        control = control_of(changed_rule(rule, points=points), changed.per_recruit, f_msy)
        return f_msy, control.parameters

    rule_by_inputs = central_differences(model, rule_numbers)
    input_count = rule_by_inputs.shape[1]
    direct, by_rule = np.split(summaries["gradient"].mean, [input_count])
    abc = summaries["value"].mean
    if not abc > 0:
        warn("The ABC is 0, so it has no elasticities.")
        return np.full_like(direct, np.nan)
    return (direct + by_rule @ rule_by_inputs) / abc


def _abc_gradient(
    cell: tuple[Simulation, ModelInputs, Array], iterations: Int[Array, " width"], record: Recorder
) -> list[Record]:
    """Record the last year's ABC, and its gradient in the inputs and then in the rule's numbers."""
    simulation, inputs, beta = cell
    calendar = simulation.calendar

    def abc(arguments: tuple[Factors, Array, dict[str, Array]]) -> Array:
        factors, f_msy, parameters = arguments
        scaled = inputs.scaled(factors)
        changed = simulation._replace(
            calendar=calendar._replace(selectivity=calendar.selectivity.at[-1].set(f_msy)),
            control=simulation.control.with_numbers(parameters),
        ).with_inputs(scaled)
        draws = ProjectionDraws.sample(scaled.sampler, iterations)
        return changed.paths(beta, draws)["abc"][-1]

    at = inputs.ones(), calendar.selectivity[-1], simulation.control.parameters
    return record_gradient(abc, at, record)
