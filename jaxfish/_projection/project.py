"""Projects rules over a grid of scenarios and betas."""

from collections.abc import Iterable

from jaxfish._population.model import Model
from jaxfish._projection.mse import MSE
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.result import Projection
from jaxfish._projection.run import run_projection
from jaxfish._projection.scenario import Scenario, base_case, expand
from jaxfish._rules.rule import AnyRule


def project(
    model: Model,
    rule: AnyRule,
    *,
    beta: float | Iterable[float] | None = None,
    scenarios: Iterable[Scenario] = (),
    mse: MSE | None = None,
    end_year: int | None = None,
    iterations: int | None = None,
    seed: int = 1,
) -> Projection:
    """Project the stock under a rule for each beta, and under current F for comparison, on the same random numbers.

    Args:
        model: The stock and its future.
        rule: What sets F.
        beta: The rule's safety factors. Default: 0 to 1 by 0.1.
        scenarios: Run as well. The arguments above are the scenario "base".
        mse: An `MSE`, to set the ABC from a forecast and take it from a stock that may follow another model.
        end_year: Default: 30 years after the rule starts.
        iterations: Default: 10,000, or as many as the model's supplied deviations.
        seed: Of the random numbers.
    """
    cases = expand(base_case(model, rule, beta=beta, mse=mse), scenarios)
    return run_projection(
        ProjectionPlan.of(cases, end_year=end_year, iterations=iterations, seed=seed)
    )
