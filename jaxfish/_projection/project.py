"""The public function that projects rules over a grid of scenarios and betas."""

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
    """Project the stock under a rule, for each beta and each scenario.

    The projection begins in the year after the last assessed one, and fishes at current F until
    the rule starts. The arguments `model`, `rule`, `beta` and `mse` make the scenario "base". For
    comparison, the scenario "current_f" goes on at current F to the end. All scenarios and betas
    run on the same random numbers, so adding one changes no other's results.

    Args:
        model: The stock and its future.
        rule: The harvest control rule, such as `BasicRule(points)`.
        beta: The rule's safety factor, or several. Default: 0 to 1 in steps of 0.1.
        scenarios: Variations on the base that are run as well, each a `Scenario`.
        mse: An `MSE`, to set each ABC from a forecast and take it from a stock that may follow
            another model. Default: the rule sees the true stock.
        end_year: The last projected year. Default: 30 years after the base's rule starts.
        iterations: The number of random futures. Default: 10,000, or as many as the model's
            supplied deviations.
        seed: The seed of the random numbers.

    Returns:
        A `Projection`, with the yearly `table`, the `abc` and the `performance` of each scenario
        and beta.

    Example:
        result = jf.project(model, jf.BasicRule(points), beta=[0.7, 0.8, 0.9])
        print(result.abc)
        print(result.mean("catch"))
    """
    cases = expand(base_case(model, rule, beta=beta, mse=mse), scenarios)
    plan = ProjectionPlan.of(cases, end_year=end_year, iterations=iterations, seed=seed)
    return run_projection(plan)
