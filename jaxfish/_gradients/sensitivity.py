"""Which input moves the advice most: the table of elasticities."""

import jax
import numpy as np
import pandas as pd

from jaxfish._base import checks, progress
from jaxfish._engine.gradient import in_a_row, like
from jaxfish._gradients.abc_elasticities import abc_elasticities
from jaxfish._gradients.point_elasticities import (
    Elasticities,
    PointElasticities,
    point_elasticities,
)
from jaxfish._population.inputs import Factors, ModelInputs
from jaxfish._population.model import Model, PopulationModel
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.scenario import Case, base_case
from jaxfish._reference_points.search import search_of
from jaxfish._rules.rule import STANDARD_BETA, AnyRule


def sensitivity(
    model: Model,
    rule: AnyRule,
    *,
    beta: float = STANDARD_BETA,
    iterations: int | None = None,
    seed: int = 1,
) -> pd.DataFrame:
    """Find the elasticities of the reference points and of the ABC to each input of a model.

    An elasticity is the % by which a quantity moves when an input grows by 1 %. One input changes
    at a time, and the curve is not refitted. The ABC's elasticities include what comes through the
    reference points.

    Args:
        model: The stock's future, with a fitted curve or with a posterior.
        rule: The rule that sets the ABC. Its points must have been searched on this model, or else
            be agreed ones. Agreed points do not move, so the table then has only the ABC.
        beta: The beta of the ABC. Default: 0.8.
        iterations: The number of iterations for the ABC. Default: 10,000, or as many as the model's
            supplied deviations.
        seed: The seed of the ABC's random numbers. The points keep those of their search.

    Returns:
        The table of `sensitivity.csv`, with an `elasticity` for each `quantity` and `parameter`.

        The quantities are "f_msy" (its mean over the ages), "msy", "ssb_msy", "target" (if that is
        not SBmsy), "limit", "ban", "unfished" and "abc". If the ABC is 0, its elasticities are NaN.

        The parameters are the curve's "a", "b", "sd" and "rho"; the future "weight",
        "catch_weight" (if the stock has its own), "maturity" and "natural_mortality";
        "selectivity", which is current F; and the "numbers" of the last assessed year. An input
        with a value at each age has a row for all ages together, and a row for each age, such as
        "maturity_age_3".

    Raises:
        InputError: If the rule's points were searched on another model.

    Example:
        >>> table = jf.sensitivity(model, jf.BasicRule(jf.reference_points(model)))
        >>> jf.plot.sensitivity(table, "msy")
    """
    beta = checks.number(beta, "beta", at_least=0)
    return elasticity_table(base_case(model, rule), beta=beta, iterations=iterations, seed=seed)


def elasticity_table(case: Case, *, beta: float, iterations: int | None, seed: int) -> pd.DataFrame:
    """The table that `sensitivity` describes, for a checked beta."""
    model, points = case.model, case.rule.points
    plan = ProjectionPlan.until_start(case, iterations=iterations, seed=seed)
    progress.report("Differentiating the advice")
    ones = ModelInputs.of(model, 1, seed).ones()

    search = search_of(points)
    of_points = None if search is None else point_elasticities(model, points, search)
    quantities = {} if of_points is None else _point_quantities(of_points, model, ones)
    quantities["abc"] = abc_elasticities(plan, beta, of_points)

    rows = []
    for quantity, elasticities in quantities.items():
        for parameter, value in _by_parameter(elasticities, model, ones).items():
            rows.append((quantity, parameter, value + 0.0))  # adding 0 turns -0.0 into 0.0
    return pd.DataFrame(rows, columns=["quantity", "parameter", "elasticity"])


def _point_quantities(
    of_points: PointElasticities, model: PopulationModel, ones: dict[str, np.ndarray]
) -> dict[str, Elasticities]:
    """The elasticities of the points, by the names that the table gives them."""
    # Fmsy is a multiple of the mean current F, which each age moves by its share in that mean.
    of_current_f = jax.tree.map(np.zeros_like, ones)
    of_current_f["selectivity"] = model.current_f / model.current_f.sum()
    quantities = {
        "f_msy": of_points.f_multiplier["msy"] + in_a_row(of_current_f),
        "msy": of_points.msy,
    }
    for point, elasticities in of_points.ssb.items():
        quantities["ssb_msy" if point == "msy" else point] = elasticities
    return quantities


def _by_parameter(
    elasticities: Elasticities, model: PopulationModel, ones: Factors
) -> dict[str, float]:
    """The elasticity to each input as a whole, and then to each age of those that have ages."""
    by_input = like(ones, elasticities)
    by_parameter = {name: by_input[name].sum() for name in ones}
    for name in ones:
        if by_input[name].ndim > 0:
            for age, value in zip(model.stock.ages, by_input[name], strict=True):
                by_parameter[f"{name}_age_{age}"] = value
    return by_parameter
