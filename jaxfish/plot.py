"""The report's figures, for notebooks and for figures of your own.

Each function draws on matplotlib axes, new ones by default, and returns them. Units only label the
axes: where they are not known, a label says "input units". Large amounts are shown in thousands or
millions, and the label says so.

Example:
    >>> stock = jf.read_stock("demo/assessment")
    >>> ax = jf.plot.recruitment(jf.fit_recruitment(stock), language="ja")
    >>> ax.figure.savefig("recruitment.png")
"""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Literal

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._bioeconomic.effort import OptimalEffort
from jaxfish._closed_loop.evaluation import RuleEvaluation
from jaxfish._gradients.tuning.tune import Tuning, tuned_problem
from jaxfish._population.model import Model, population_of
from jaxfish._projection.result import Projection, plan_of
from jaxfish._projection.scenario import BASE, base_case
from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.diagnostics.diagnose import Diagnostics
from jaxfish._recruitment.fitting.result import RecruitmentFit, likelihood_fit_of
from jaxfish._reference_points import tables
from jaxfish._report.figure_data.closed_loop import rows_with
from jaxfish._report.figure_data.diagnostics import DIAGNOSTIC_KINDS, diagnostic_drawing
from jaxfish._report.figure_data.points import RULE_KINDS, rule_curve, ssb_levels
from jaxfish._report.figure_data.projection import FAN_QUANTITIES, fan_charts, risk_chart
from jaxfish._report.figure_data.recruitment import (
    parameter_draws,
    recruitment_chart,
    weighted_models,
)
from jaxfish._report.figures import layout
from jaxfish._report.figures.bioeconomic import draw_optimal_effort, draw_procedures
from jaxfish._report.figures.closed_loop import draw_radar, draw_recovery
from jaxfish._report.figures.gradients import draw_frontier, draw_sensitivity, largest_elasticities
from jaxfish._report.figures.points import draw_kobe, draw_rule, draw_yield_curve
from jaxfish._report.figures.projection import draw_fan, draw_risk
from jaxfish._report.figures.recruitment import draw_model_weights, draw_posterior, draw_recruitment
from jaxfish._report.labels import Labels
from jaxfish._rules.points import LEVELS, ReferencePoints
from jaxfish._rules.rule import STANDARD_BETA, AnyRule, nearest_beta
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._stock.units import Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "diagnostics",
    "fan",
    "frontier",
    "kobe",
    "model_weights",
    "optimal_effort",
    "posterior",
    "procedures",
    "radar",
    "recovery",
    "recruitment",
    "risk",
    "rule",
    "sensitivity",
    "yield_curve",
]


def recruitment(
    fit: RecruitmentFit | Posterior,
    *,
    ax: "Axes | None" = None,
    language: str = "en",
    units: Mapping[str, str] | None = None,
) -> "Axes":
    """Draw the recruits against their parents' SSB, with each regime's curve and a 90 % band.

    Of a likelihood fit it shows the selected candidate. Of a posterior it shows the heaviest model
    at its likeliest breaks, and the band then has the uncertainty of the parameters in it too.

    Args:
        fit: The result of `fit_recruitment`.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        units: For the labels, such as `{"numbers": "thousands", "biomass": "t"}`. Default: the
            stock's, if `fit` is a likelihood fit to a stock.

    Returns:
        The axes.
    """
    checks.instance(fit, "fit", RecruitmentFit | Posterior, "the result of fit_recruitment")
    labels = _labels(language, units, _fitted_stock(fit))
    return _draw(partial(draw_recruitment, recruitment_chart(fit, fit.data), labels), ax)


def diagnostics(
    diagnostics: Diagnostics,
    kind: str = "residuals",
    *,
    ax: "Axes | None" = None,
    language: str = "en",
) -> "Axes":
    """Draw one of the diagnostics of a fit.

    Args:
        diagnostics: The result of `diagnose`.
        kind: What to draw.
            "residuals" (the default): the standardised residuals by year, with their trend.
            "autocorrelation": that of the residuals at each lag.
            "normality": the standardised residuals against a normal distribution.
            "jackknife": the change in the estimates when each year is left out.
            "bootstrap": the 90 % intervals of a, b and sd, over their estimates.
            "profile_likelihood": contours of the likelihood of a and b.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    checks.instance(diagnostics, "diagnostics", Diagnostics, "the result of diagnose")
    labels = Labels(language)
    checks.choice(kind, "kind", DIAGNOSTIC_KINDS)
    return _draw(diagnostic_drawing(diagnostics, kind, labels), ax)


def posterior(
    posterior: Posterior, parameter: str, *, ax: "Axes | None" = None, language: str = "en"
) -> "Axes":
    """Draw a histogram of the posterior draws that a projection follows, by curve and regime.

    Args:
        posterior: The result of `fit_recruitment(method="bayes")`.
        parameter: Such as "a", "b", "sd", "rho" or "steepness". R0, and the a and b of built-in
            curves, are shown as log10. So that all curves share an axis, b is shown as an SSB: b
            itself for a hockey stick, and otherwise 1 / b.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    expected = "the result of fit_recruitment(method='bayes')"
    checks.instance(posterior, "posterior", Posterior, expected)
    labels = Labels(language)
    estimated = posterior.parameters["parameter"].unique()
    drawn = [name for name in estimated if name in posterior.draws]
    checks.choice(parameter, "parameter", ["rho", *drawn])
    draws = parameter_draws(posterior, parameter)
    return _draw(partial(draw_posterior, draws, parameter, labels), ax)


def model_weights(
    fit: RecruitmentFit | Posterior, *, ax: "Axes | None" = None, language: str = "en"
) -> "Axes":
    """Draw a bar for each of the eight heaviest models, and one for all others together.

    Args:
        fit: The result of `fit_recruitment`. A likelihood fit's candidates have their AICc weights.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    checks.instance(fit, "fit", RecruitmentFit | Posterior, "the result of fit_recruitment")
    models, column = weighted_models(fit)
    return _draw(partial(draw_model_weights, models, column, Labels(language)), ax)


def yield_curve(
    model: Model,
    points: ReferencePoints,
    *,
    ax: "Axes | None" = None,
    language: str = "en",
    units: Mapping[str, str] | None = None,
) -> "Axes":
    """Draw the long-run mean catch by age against the mean SSB, with the reference points.

    It simulates the table of `jaxfish.yield_curve` to do so.

    Args:
        model: The stock and its recruitment.
        points: The result of `reference_points`. Agreed points have no yield curve.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        units: For the labels, such as `{"numbers": "thousands", "biomass": "t"}`. Default: the
            stock's.

    Returns:
        The axes.
    """
    table = tables.yield_curve(model, points)
    labels = _labels(language, units, population_of(model).stock)
    return _draw(partial(draw_yield_curve, table, ssb_levels(points), labels), ax)


def kobe(
    model: Model,
    points: ReferencePoints,
    kind: Literal["f", "u"] = "f",
    *,
    ax: "Axes | None" = None,
    language: str = "en",
) -> "Axes":
    """Draw a Kobe plot: how hard the stock was fished in each assessed year, against SSB / target.

    Args:
        model: The stock and its recruitment.
        points: The reference points, searched or agreed.
        kind: "f" (the default) for F / Fmsy, or "u" for the exploitation rate over that at Fmsy.
            Agreed points have no exploitation rate.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    table = tables.kobe(model, points)
    labels = Labels(language)
    column = checks.choice(kind, "kind", ("f", "u")) + "_ratio"
    if table[column].isna().all():
        raise InputError("found 'u', but agreed reference points have no exploitation rate", "kind")
    return _draw(partial(draw_kobe, table, column, labels), ax)


def rule(
    model: Model,
    rule: AnyRule,
    kind: Literal["f", "catch"] = "f",
    *,
    beta: float = STANDARD_BETA,
    ax: "Axes | None" = None,
    language: str = "en",
    units: Mapping[str, str] | None = None,
) -> "Axes":
    """Draw what a rule prescribes at each SSB in its first year, beside fishing at Fmsy.

    Args:
        model: The stock and its recruitment.
        rule: Any rule that `project` takes.
        kind: "f" (the default) for F / Fmsy, or "catch" for the catch from a stock with the age
            structure that this F leads to.
        beta: The rule's multiplier of Fmsy, 0 or more. Default: 0.8.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        units: For the labels, such as `{"numbers": "thousands", "biomass": "t"}`. Default: the
            stock's.

    Returns:
        The axes.
    """
    population = base_case(model, rule).model
    labels = _labels(language, units, population.stock)
    beta = checks.number(beta, "beta", at_least=0)
    checks.choice(kind, "kind", RULE_KINDS)
    return _draw(partial(draw_rule, rule_curve(population, rule, kind, beta), labels), ax)


def fan(
    result: Projection,
    quantity: str = "ssb",
    *,
    beta: float = STANDARD_BETA,
    scenario: str = BASE,
    varied: Mapping[str, object] | None = None,
    ax: "Axes | None" = None,
    language: str = "en",
    units: Mapping[str, str] | None = None,
) -> "Axes":
    """Draw a quantity in the last 30 assessed years, and then under the rule and under current F.

    Thick lines are means, bands hold 90 % of the iterations, and thin lines are the rule's first
    three iterations. At most the first 20,000 are run again for this, on the same random numbers.

    Args:
        result: The result of `project`.
        quantity: "ssb" (the default), "recruits", "biomass", "catch", "exploitation_rate" or
            "f_ratio".
        beta: Any, even one that was not in the grid. Default: 0.8.
        scenario: Its name. Default: "base".
        varied: One combination, if the scenario varies keys: `{"rule.max_increase": 0.2}`.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        units: For the labels, such as `{"numbers": "thousands", "biomass": "t"}`. Default: the
            stock's.

    Returns:
        The axes.

    Example:
        >>> jf.plot.fan(result, "catch", beta=0.7)
    """
    checks.instance(result, "result", Projection, "the result of project")
    plan = plan_of(result)
    labels = _labels(language, units, plan.stock)
    checks.choice(quantity, "quantity", FAN_QUANTITIES)
    chart = fan_charts(plan, beta, scenario, varied)[quantity]
    return _draw(partial(draw_fan, chart, labels), ax)


def risk(
    result: Projection,
    point: str = "target",
    *,
    ax: "Axes | None" = None,
    language: str = "en",
    units: Mapping[str, str] | None = None,
) -> "Axes":
    """Draw the risk against the mean catch of the rule's first ten years.

    Each scenario is a line, with a dot for each beta. The base's nearest beta to 0.8 is circled.

    Args:
        result: The result of `project`, which must reach ten years past the rule's start.
        point: "target" (the default) for the chance of not being above it after those years.
            "limit" or "ban" for the chance of ever falling below it within them.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        units: For the labels, such as `{"numbers": "thousands", "biomass": "t"}`. Default: the
            stock's.

    Returns:
        The axes.
    """
    checks.instance(result, "result", Projection, "the result of project")
    plan = plan_of(result)
    labels = _labels(language, units, plan.stock)
    checks.choice(point, "point", LEVELS)
    chart = risk_chart(result, point, nearest_beta(plan.base.betas))
    return _draw(partial(draw_risk, chart, labels), ax)


def sensitivity(
    table: pd.DataFrame, quantity: str = "abc", *, ax: "Axes | None" = None, language: str = "en"
) -> "Axes":
    """Draw the elasticities of the ten inputs that move a quantity most.

    An input is shown with all its ages together, but selectivity is shown at each age.

    Args:
        table: The result of `jaxfish.sensitivity`.
        quantity: Any in the table's column of that name, such as "msy". Default: "abc".
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    _check_table(table, "table", column="elasticity", made_by="sensitivity")
    labels = Labels(language)
    checks.choice(quantity, "quantity", table["quantity"].unique())
    elasticities = largest_elasticities(table, quantity)
    if elasticities.empty:
        raise InputError(f"found '{quantity}', which moves with no input", "quantity")
    return _draw(partial(draw_sensitivity, elasticities, quantity, labels), ax)


def frontier(
    tuning: Tuning,
    *,
    ax: "Axes | None" = None,
    language: str = "en",
    units: Mapping[str, str] | None = None,
) -> "Axes":
    """Draw the catch of the best rules against their risk, and the basic rule at each beta.

    The tuned rule is a star, and a dashed line is the largest risk that the constraint allows.

    Args:
        tuning: The result of `tune_rule`.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".
        units: For the labels, such as `{"numbers": "thousands", "biomass": "t"}`. Default: the
            stock's.

    Returns:
        The axes.
    """
    checks.instance(tuning, "tuning", Tuning, "the result of tune_rule")
    labels = _labels(language, units, tuned_problem(tuning).plan.stock)
    return _draw(partial(draw_frontier, tuning.frontier, tuning.table, labels), ax)


def radar(
    evaluation: RuleEvaluation,
    *,
    trajectory: str | None = None,
    sensitivity: int | str | None = None,
    lag: int | None = None,
    ax: "Axes | None" = None,
    language: str = "en",
) -> "Axes":
    """Draw a radar chart of each rule's five measures in one closed-loop trial.

    Further out is better, so AAV is shown as 1 / AAV. The dashed circle is fishing at the true
    Fmsy, and a value above 2.5 times that is drawn at 2.5.

    Args:
        evaluation: The result of `evaluate_rules`.
        trajectory: The trial's history, as the tables name it, such as "L". Default: the first.
        sensitivity: The trial's sensitivity, by its number or its name. Default: the first.
        lag: The trial's lag, 0 or 1. Default: the first that was run.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    rows = _trial_rows(evaluation, "performance", trajectory, sensitivity, lag)
    return _draw(partial(draw_radar, rows, Labels(language)), ax)


def recovery(
    evaluation: RuleEvaluation,
    *,
    trajectory: str | None = None,
    sensitivity: int | str | None = None,
    lag: int | None = None,
    ax: "Axes | None" = None,
    language: str = "en",
) -> "Axes":
    """Draw the yearly chance of SSB above SBmsy under each rule and beta, in one closed-loop trial.

    Args:
        evaluation: The result of `evaluate_rules`.
        trajectory: The trial's history, as the tables name it, such as "L". Default: the first.
        sensitivity: The trial's sensitivity, by its number or its name. Default: the first.
        lag: The trial's lag, 0 or 1. Default: the first that was run.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    rows = _trial_rows(evaluation, "recovery", trajectory, sensitivity, lag)
    return _draw(partial(draw_recovery, rows, Labels(language)), ax)


def optimal_effort(
    optimum: OptimalEffort, *, ax: "Axes | None" = None, language: str = "en"
) -> "Axes":
    """Draw a histogram of E*, the effort that earns most on each path, with a line at its mean.

    Args:
        optimum: The result of `jaxfish.optimal_effort`.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    checks.instance(optimum, "optimum", OptimalEffort, "the result of optimal_effort")
    return _draw(partial(draw_optimal_effort, optimum.paths, Labels(language)), ax)


def procedures(
    performance: pd.DataFrame, *, ax: "Axes | None" = None, language: str = "en"
) -> "Axes":
    """Draw each procedure's median net present value, with its quartiles, against its losses.

    Args:
        performance: The result of `evaluate_procedures`. Each row gets a mark.
        ax: The axes to draw on. Default: those of a new pyplot figure.
        language: Of the labels: "en" (the default) or "ja".

    Returns:
        The axes.
    """
    _check_table(performance, "performance", column="npv_median", made_by="evaluate_procedures")
    return _draw(partial(draw_procedures, performance, Labels(language)), ax)


def _draw(drawing: layout.Drawing, ax: "Axes | None") -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    layout.draw(drawing, ax)
    return ax


def _labels(language: str, units: Mapping[str, str] | None, stock: AssessedStock | None) -> Labels:
    """Labels in the units that were given, or else in the stock's."""
    if units is None and stock is not None:
        return Labels(language, stock.units)
    return Labels(language, Units.of(units))


def _fitted_stock(fit: RecruitmentFit | Posterior) -> AssessedStock | None:
    """The stock of a fit. A posterior keeps none, and a fit to a plain series has none."""
    if isinstance(fit, Posterior):
        return None
    data = likelihood_fit_of(fit).arguments["data"]
    if isinstance(data, Stock):
        return assessed_of(data)
    return data if isinstance(data, AssessedStock) else None


def _trial_rows(
    evaluation: RuleEvaluation,
    table: str,
    trajectory: str | None,
    sensitivity: int | str | None,
    lag: int | None,
) -> pd.DataFrame:
    """One trial's rows of one of an evaluation's tables."""
    checks.instance(evaluation, "evaluation", RuleEvaluation, "the result of evaluate_rules")
    if table not in evaluation.tables:
        problem = "found the result of forecast_rules, expected that of evaluate_rules"
        raise InputError(problem, "evaluation")
    rows = evaluation.tables[table]
    return rows_with(rows, trajectory=trajectory, sensitivity=sensitivity, lag=lag)


def _check_table(table: pd.DataFrame, key: str, *, column: str, made_by: str) -> None:
    """Check that an argument is the table of a certain function, by one of its columns."""
    expected = f"the result of {made_by}"
    checks.instance(table, key, pd.DataFrame, expected)
    if column not in table:
        raise InputError(f"has no column '{column}', expected {expected}", key)
