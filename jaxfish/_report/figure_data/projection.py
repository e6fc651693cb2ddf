"""The data of the figures of a projection."""

from collections.abc import Mapping

import numpy as np

from jaxfish._base.errors import InputError
from jaxfish._numerics.order import quantiles
from jaxfish._projection.paths import exploitation_rate
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.result import Projection, varied_keys
from jaxfish._projection.scenario import BASE, CURRENT_F
from jaxfish._reference_points.tables import kobe_history
from jaxfish._report.figure_data.points import ssb_levels
from jaxfish._report.figures.projection import Fan, FanChart, RiskChart

FAN_QUANTITIES = ("recruits", "ssb", "biomass", "catch", "exploitation_rate", "f_ratio")
_MAX_ITERATIONS = 20_000  # more would draw the same figure
_BAND = (0.05, 0.95)
_PATHS = 3
_ASSESSED_YEARS = 30


def fan_charts(
    plan: ProjectionPlan,
    beta: float,
    scenario: str = BASE,
    varied: Mapping[str, object] | None = None,
) -> dict[str, FanChart]:
    """The chart of each quantity in one cell of a projection.

    A projection keeps no paths, so the plan runs this cell and current F on its random numbers.
    That needs only the plan, so these figures can be drawn while the whole grid runs.
    """
    case = plan.case_named(scenario, varied).case
    iterations = min(plan.iterations, _MAX_ITERATIONS)
    current_f = _fans(plan.paths(beta, CURRENT_F, None, iterations))
    rule = _fans(plan.paths(beta, scenario, varied, iterations))
    history = kobe_history(case.true_model, case.true_points).set_index("year")
    return {
        quantity: FanChart(
            quantity=quantity,
            beta=beta,
            levels=ssb_levels(case.true_points),
            assessed=history[quantity].tail(_ASSESSED_YEARS),
            years=np.array(plan.setup.years),
            current_f=current_f[quantity],
            rule=rule[quantity],
        )
        for quantity in FAN_QUANTITIES
    }


def _fans(paths: Mapping[str, np.ndarray]) -> dict[str, Fan]:
    """The fan of each quantity, from its paths: years x iterations."""
    # As in the tables, the exploitation rate's "mean" is the mean catch over the mean biomass.
    means = _with_exploitation_rate({name: values.mean(axis=1) for name, values in paths.items()})
    paths = _with_exploitation_rate(paths)
    return {
        quantity: Fan(
            mean=means[quantity],
            band=quantiles(np.sort(paths[quantity]), _BAND),
            paths=paths[quantity][:, :_PATHS].copy(),  # a view would keep all iterations alive
        )
        for quantity in FAN_QUANTITIES
    }


def _with_exploitation_rate(values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    rate = exploitation_rate(values["catch"], values["catch_biomass"])
    return {**values, "exploitation_rate": rate}


def risk_chart(result: Projection, point: str, beta: float) -> RiskChart:
    """The risk and the catch of each cell, over the rule's first ten years.

    The risk is that of not being above the target after them, or of ever falling below the limit
    or the ban within them.
    """
    table = result.performance.sort_values("beta", kind="stable")
    risk = 1 - table["p_above_target"] if point == "target" else table[f"p_ever_below_{point}"]
    total = table["catch_year_1"] + 4 * table["catch_years_2_5"] + 5 * table["catch_years_6_10"]
    if (risk + total).isna().all():
        raise InputError(
            "ends too soon: risk is measured over the rule's first ten years", "result"
        )
    combinations = table.groupby(["scenario", *varied_keys(result)], sort=False, dropna=False)
    cells = table[["scenario", "beta"]].assign(
        risk=risk, catch=total / 10, line=combinations.ngroup()
    )
    return RiskChart(point, cells, list(result.performance["scenario"].unique()), beta)
