"""The data of the figures of a projection."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from jaxfish._base.errors import InputError
from jaxfish._numerics.order import quantiles
from jaxfish._projection.paths import exploitation_rate
from jaxfish._projection.plan import PreparedCase, ProjectionPlan
from jaxfish._projection.result import Projection, plan_of, tables_of, varied_keys
from jaxfish._projection.scenario import CURRENT_F
from jaxfish._projection.simulation import Simulation
from jaxfish._reference_points.tables import at_f_msy, kobe_history, targets_msy
from jaxfish._report.figure_data.points import ssb_levels
from jaxfish._report.figures.points import Track
from jaxfish._report.figures.projection import Fan, FanChart, RiskChart

FAN_QUANTITIES = ("recruits", "ssb", "biomass", "catch", "exploitation_rate", "f_ratio")
_MAX_ITERATIONS = 20_000  # more would draw the same figure
_BAND = (0.05, 0.95)
_PATHS = 3
_ASSESSED_YEARS = 30
_AT_F_MSY = {"catch": "MSY", "exploitation_rate": "Umsy", "f_ratio": "Fmsy"}


def fan_charts(
    plan: ProjectionPlan, prepared: PreparedCase, beta: float, assessed_years: int = _ASSESSED_YEARS
) -> dict[str, FanChart]:
    """The chart of each quantity in one cell of a projection.

    A projection keeps no paths, so the plan runs this cell and another on its random numbers. That
    needs only the plan, so these figures can be drawn while the whole grid runs.
    """
    truth, points = prepared.case.true_model, prepared.case.true_points
    iterations = min(plan.iterations, _MAX_ITERATIONS)
    other_name, other_cell = _other_fishing(plan, prepared, beta)
    other = _fans(plan.paths_of(other_cell, truth, iterations))
    rule = _fans(plan.paths_of((prepared.simulation, beta), truth, iterations))
    history = kobe_history(truth, points).set_index("year").tail(assessed_years)
    lines = {name: at_f_msy(points, name) for name in ("catch", "exploitation_rate")}
    lines["f_ratio"] = 1.0
    is_msy = targets_msy(points)
    return {
        quantity: FanChart(
            quantity=quantity,
            beta=beta,
            levels=ssb_levels(points),
            at_f_msy=lines.get(quantity, np.nan),
            line_name=_AT_F_MSY.get(quantity, "") if is_msy else "at_target",
            assessed=history[quantity],
            assessed_band=history.filter([f"{quantity}_p5", f"{quantity}_p95"]).to_numpy().T,
            years=np.array(plan.setup.years),
            other=other[quantity],
            other_name=other_name,
            rule=rule[quantity],
        )
        for quantity in FAN_QUANTITIES
    }


def _other_fishing(
    plan: ProjectionPlan, prepared: PreparedCase, beta: float
) -> tuple[str, tuple[Simulation, float]]:
    """What a rule is set beside, on the same true stock, and the key of its name.

    That is current F. But a scenario whose MSE assumes a wrong model is set beside its rule in the
    hands of managers who know the truth.
    """
    case = prepared.case
    if prepared is not plan.base and case.true_model is not case.model:
        with suppress(InputError):  # the rule's own limit or ban may not fit the true points
            rule = replace(case.rule, points=case.true_points)
            informed = replace(case, model=case.true_model, rule=rule, mse=None)
            return "truth_known", (plan.setup.simulation(informed), beta)
    return CURRENT_F, plan.current_f(case)


def mean_track(result: Projection, prepared: PreparedCase, beta: float) -> Track:
    """The mean SSB and catch of one cell."""
    cell = plan_of(result).cell_of(prepared, beta)
    ssb, catch = (tables_of(result).by_cell_and_year(f"{x}_mean")[cell] for x in ("ssb", "catch"))
    return Track(ssb, catch, f"β = {beta:g}")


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
