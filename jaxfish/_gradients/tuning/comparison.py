"""The table that compares tuned rules with the basic rule, on fresh random numbers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxfish._gradients.tuning.parameters import ParameterValues
from jaxfish._gradients.tuning.problem import TuningProblem
from jaxfish._gradients.tuning.score import MEANS, RuleScore, RuleToScore, score_rules
from jaxfish._projection.simulation import Simulation

# The standard errors by which a tuned rule may miss a constraint and still count as meeting it.
# Other random numbers put it on the very edge.
_TUNED_TOLERANCE = 3


def comparison_table(
    problem: TuningProblem, tuned: Sequence[ParameterValues], basic_betas: Sequence[float]
) -> pd.DataFrame:
    """A row for each tuned rule, and then one for the basic rule at each beta."""
    labels: list[dict[str, object]] = []
    rules = []
    for values in tuned:
        beta = problem.beta(values)
        labels.append({"rule": "tuned", "beta": beta, **values})
        rules.append(RuleToScore(_tuned_simulation(problem, values), beta, {}))

    setup, points = problem.plan.setup, problem.case.rule.points
    basic = setup.simulation(setup.with_basic_rule(problem.case))
    thresholds = {}
    if problem.space.has_sliding_scale:
        thresholds = {"limit": points.limit, "ban": points.ban}
    for beta in basic_betas:
        labels.append({"rule": "basic", "beta": beta, **thresholds})
        rules.append(RuleToScore(basic, beta, {}))

    scores = score_rules(problem.criteria, rules, problem.judging_draws(), problem.draw_error())
    figures = [_figures(problem, score, _TUNED_TOLERANCE) for score in scores[: len(tuned)]]
    figures += [_figures(problem, score, 0) for score in scores[len(tuned) :]]

    columns = ["rule", "beta", *(name for name in problem.space.ranges if name != "beta")]
    return pd.DataFrame(labels).reindex(columns=columns).join(pd.DataFrame(figures))


def _tuned_simulation(problem: TuningProblem, values: ParameterValues) -> Simulation:
    """The simulation of the rule that a user is handed, as `project` would lay it out.

    A user's function stays as it was when the tuning began, since the variables that it reads may
    have changed by the time that the frontier is asked for.
    """
    simulation = problem.plan.setup.simulation(replace(problem.case, rule=problem.rule(values)))
    function = problem.plan.base.simulation.control.function
    return simulation._replace(control=simulation.control._replace(function=function))


def _figures(problem: TuningProblem, score: RuleScore, tolerance: int) -> dict[str, float]:
    """A rule's figures. It `meets` the constraints within `tolerance` standard errors."""
    figures = {"objective": score.objective(problem.penalty)[0]}
    for name in MEANS:
        figures[name] = score.means[name][0]
        figures[f"{name}_se"] = score.errors[name]

    are_met = []
    draw_error = problem.draw_error()
    for constraint in problem.constraints:
        chance = score.chance(constraint.event)
        error = np.sqrt(chance * (1 - chance) / problem.plan.iterations)
        figures[constraint.event] = chance
        figures[f"{constraint.event}_se"] = error
        # A rule is tuned and judged on the same draws, so `meets` leaves out their error.
        if draw_error is not None:
            variance = draw_error.of(score.happens(constraint.event).astype(float)).variance
            figures[f"{constraint.event}_se"] = np.sqrt(error**2 + variance)
        are_met.append(constraint.excess_risk(chance) <= tolerance * error)

    first = problem.constraints[0]
    figures["risk"] = first.risk(figures[first.event])
    figures["risk_bound"] = first.risk_bound
    figures["meets"] = all(are_met)
    return figures
