"""The report's figures. Each function draws on matplotlib axes, new ones by default, and returns them.

`language` is "en" or "ja". `units` is a table such as `{"numbers": "thousands", "biomass": "t"}`; by default they are
the stock's, where the figure knows its stock.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._bioeconomic.effort import OptimalEffort
from jaxfish._closed_loop.evaluation import RuleEvaluation
from jaxfish._gradients.tuning.tune import Tuning, tuned_problem
from jaxfish._population.model import Model
from jaxfish._projection.result import Projection, plan_of
from jaxfish._projection.scenario import BASE, base_case
from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.diagnostics.diagnose import Diagnostics
from jaxfish._recruitment.fit import RecruitmentFit, likelihood_fit_of
from jaxfish._reference_points import tables
from jaxfish._report import (
    bioeconomic_figures,
    closed_loop_figures,
    diagnostic_figures,
    gradient_figures,
    points_figures,
    projection_figures,
    recruitment_figures,
)
from jaxfish._report.closed_loop_figures import chosen
from jaxfish._report.labels import Labels
from jaxfish._report.projection_figures import Fans
from jaxfish._rules.points import ReferencePoints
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

_Units: TypeAlias = Mapping[str, str] | None


def recruitment(
    fit: RecruitmentFit | Posterior,
    *,
    ax: "Axes | None" = None,
    language: str = "en",
    units: _Units = None,
) -> "Axes":
    """The data, and each regime's curve with a 90 % band: of the selected candidate, or of the heaviest model."""
    checks.instance(fit, "fit", RecruitmentFit | Posterior, "the result of fit_recruitment")
    stock = likelihood_fit_of(fit).arguments["data"] if isinstance(fit, RecruitmentFit) else None
    return recruitment_figures.recruitment(fit, fit.data, _words(language, units, stock)).draw(ax)


def diagnostics(
    diagnostics: Diagnostics,
    kind: str = "residuals",
    *,
    ax: "Axes | None" = None,
    language: str = "en",
) -> "Axes":
    """One of "residuals", "autocorrelation", "normality", "jackknife", "bootstrap" and "profile_likelihood"."""
    checks.instance(diagnostics, "diagnostics", Diagnostics, "the result of diagnose")
    return diagnostic_figures.diagnostic(diagnostics, kind, Labels(language)).draw(ax)


def posterior(
    posterior: Posterior, parameter: str, *, ax: "Axes | None" = None, language: str = "en"
) -> "Axes":
    """The draws of "a", "b", "sd" or "rho" that a projection follows, by curve and regime."""
    checks.instance(
        posterior, "posterior", Posterior, "the result of fit_recruitment(method='bayes')"
    )
    return recruitment_figures.posterior(posterior.draws, parameter, Labels(language)).draw(ax)


def model_weights(
    fit: RecruitmentFit | Posterior, *, ax: "Axes | None" = None, language: str = "en"
) -> "Axes":
    """The heaviest models of a posterior, or a fit's candidates by their AICc weights."""
    checks.instance(fit, "fit", RecruitmentFit | Posterior, "the result of fit_recruitment")
    return recruitment_figures.model_weights(fit, Labels(language)).draw(ax)


def yield_curve(
    model: Model,
    points: ReferencePoints,
    *,
    ax: "Axes | None" = None,
    language: str = "en",
    units: _Units = None,
) -> "Axes":
    """The long-run mean catch by age against the mean SSB, with searched points."""
    table = tables.yield_curve(model, points)
    return points_figures.yield_curve(table, points, _words(language, units, model.stock)).draw(ax)


def kobe(
    model: Model,
    points: ReferencePoints,
    kind: Literal["f", "u"] = "f",
    *,
    ax: "Axes | None" = None,
    language: str = "en",
) -> "Axes":
    """The assessed years: F / Fmsy, or the exploitation rate U / Umsy, against SSB / target."""
    return points_figures.kobe(tables.kobe(model, points), kind, Labels(language)).draw(ax)


def rule(
    model: Model,
    rule: AnyRule,
    kind: Literal["f", "catch"] = "f",
    *,
    beta: float = STANDARD_BETA,
    ax: "Axes | None" = None,
    language: str = "en",
    units: _Units = None,
) -> "Axes":
    """The rule's F against SSB, or its catch from a stock with the age structure that this F leads to."""
    case = base_case(model, rule)
    return points_figures.rule(
        case.model, rule, kind, beta, _words(language, units, model.stock)
    ).draw(ax)


def fan(
    result: Projection,
    quantity: str = "ssb",
    *,
    beta: float = STANDARD_BETA,
    scenario: str = BASE,
    varied: Mapping[str, Any] | None = None,
    ax: "Axes | None" = None,
    language: str = "en",
    units: _Units = None,
) -> "Axes":
    """Means, 90 % bands and three paths, against current F.

    `quantity` is "recruits", "ssb", "biomass", "catch", "exploitation_rate" or "f_ratio". `varied` picks one
    combination of a scenario that varies keys.
    """
    checks.instance(result, "result", Projection, "the result of project")
    words = _words(language, units, plan_of(result).stock)
    return Fans.of(plan_of(result), beta, scenario, varied).sketch(quantity, words).draw(ax)


def risk(
    result: Projection,
    point: str = "target",
    *,
    ax: "Axes | None" = None,
    language: str = "en",
    units: _Units = None,
) -> "Axes":
    """For each scenario and beta, against the first ten years' mean catch: the chance of not being above the "target"
    after them, or of ever falling below the "limit" or the "ban" within them."""
    checks.instance(result, "result", Projection, "the result of project")
    words = _words(language, units, plan_of(result).stock)
    return projection_figures.risk(
        result, point, nearest_beta(plan_of(result).jobs[0].betas), words
    ).draw(ax)


def sensitivity(
    table: pd.DataFrame, quantity: str = "abc", *, ax: "Axes | None" = None, language: str = "en"
) -> "Axes":
    """The inputs that move one of the table's quantities most, with their elasticities."""
    _check_table(table, "table", "elasticity", "sensitivity")
    return gradient_figures.sensitivity(table, quantity, Labels(language)).draw(ax)


def frontier(
    tuning: Tuning, *, ax: "Axes | None" = None, language: str = "en", units: _Units = None
) -> "Axes":
    """The catch of the best rules against their risk, with the tuned rule, and the basic rule at each beta."""
    checks.instance(tuning, "tuning", Tuning, "the result of tune_rule")
    words = _words(language, units, tuned_problem(tuning).plan.stock)
    return gradient_figures.frontier(tuning.frontier, tuning.table, words).draw(ax)


def radar(
    evaluation: RuleEvaluation,
    *,
    trajectory: str | None = None,
    sensitivity: int | str | None = None,
    lag: int | None = None,
    ax: "Axes | None" = None,
    language: str = "en",
) -> "Axes":
    """The five measures of each rule in one trial, by default the first. Further out is better."""
    rows = chosen(
        _table_of(evaluation, "performance"),
        trajectory=trajectory,
        sensitivity=sensitivity,
        lag=lag,
    )
    return closed_loop_figures.radar(rows, Labels(language)).draw(ax)


def recovery(
    evaluation: RuleEvaluation,
    *,
    trajectory: str | None = None,
    sensitivity: int | str | None = None,
    lag: int | None = None,
    ax: "Axes | None" = None,
    language: str = "en",
) -> "Axes":
    """The yearly chance of SSB above SBmsy under each rule and beta, in one trial."""
    rows = chosen(
        _table_of(evaluation, "recovery"), trajectory=trajectory, sensitivity=sensitivity, lag=lag
    )
    return closed_loop_figures.by_rule(rows, "p_above_target", Labels(language)).draw(ax)


def optimal_effort(
    optimum: OptimalEffort, *, ax: "Axes | None" = None, language: str = "en"
) -> "Axes":
    """The distribution of E* over the paths."""
    checks.instance(optimum, "optimum", OptimalEffort, "the result of optimal_effort")
    return bioeconomic_figures.optimal_effort(optimum.paths, Labels(language)).draw(ax)


def procedures(
    performance: pd.DataFrame, *, ax: "Axes | None" = None, language: str = "en"
) -> "Axes":
    """Each procedure's median NPV and its quartiles, against its losses."""
    _check_table(performance, "performance", "npv_median", "evaluate_procedures")
    return bioeconomic_figures.procedures(performance, Labels(language)).draw(ax)


def _table_of(evaluation: RuleEvaluation, name: str) -> pd.DataFrame:
    checks.instance(evaluation, "evaluation", RuleEvaluation, "the result of evaluate_rules")
    if name not in evaluation.tables:
        raise InputError(
            "found the result of forecast_rules, expected that of evaluate_rules", "evaluation"
        )
    return evaluation.tables[name]


def _check_table(table: pd.DataFrame, key: str, column: str, maker: str) -> None:
    checks.instance(table, key, pd.DataFrame, f"the result of {maker}")
    if column not in table:
        raise InputError(f"has no column '{column}', expected the result of {maker}", key)


def _words(language: str, units: _Units, stock: object) -> Labels:
    stock = assessed_of(stock) if isinstance(stock, Stock) else stock
    return Labels(
        language,
        stock.units if units is None and isinstance(stock, AssessedStock) else Units.of(units),
    )
