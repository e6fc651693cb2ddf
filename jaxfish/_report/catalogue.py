"""Which figures a report has, in which section and under which caption."""

import itertools
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.fitting.result import RecruitmentFit
from jaxfish._report.content import ReportContent
from jaxfish._report.figure_data.closed_loop import recovery_by_beta, rows_with
from jaxfish._report.figure_data.diagnostics import DIAGNOSTIC_KINDS, diagnostic_drawing
from jaxfish._report.figure_data.points import RULE_KINDS, rule_curve, ssb_levels
from jaxfish._report.figure_data.projection import fan_charts, risk_chart
from jaxfish._report.figure_data.recruitment import (
    parameter_draws,
    recruitment_chart,
    weighted_models,
)
from jaxfish._report.figures.bioeconomic import draw_optimal_effort, draw_procedures
from jaxfish._report.figures.closed_loop import draw_radar, draw_recovery, draw_ssb_ratio
from jaxfish._report.figures.gradients import draw_frontier, draw_sensitivity, largest_elasticities
from jaxfish._report.figures.layout import Drawing
from jaxfish._report.figures.points import draw_kobe, draw_rule, draw_yield_curve
from jaxfish._report.figures.projection import draw_fan, draw_risk
from jaxfish._report.figures.recruitment import draw_model_weights, draw_posterior, draw_recruitment
from jaxfish._report.labels import Labels


class ReportFigure(NamedTuple):
    """A figure of the report.

    Attributes:
        section: Of the page: one of `page.SECTIONS`.
        name: Its files are called `figure_NAME`.
    """

    section: str
    name: str
    caption: str
    drawing: Drawing


# The figures that one result gives: none until the study has that result, and then all of them.
FigureGroup: TypeAlias = Callable[[ReportContent, Labels], Iterator[ReportFigure]]


def _recruitment(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.recruitment is None or content.pairs is None or content.pairs.empty:
        return
    chart = recruitment_chart(content.recruitment, content.pairs)
    drawing = partial(draw_recruitment, chart, labels)
    yield ReportFigure("recruitment", "recruitment", labels("figure_recruitment"), drawing)


def _model_weights(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if not isinstance(content.recruitment, RecruitmentFit | Posterior):
        return
    models, column = weighted_models(content.recruitment)
    if len(models) > 1:
        drawing = partial(draw_model_weights, models, column, labels)
        yield ReportFigure("recruitment", "model_weights", labels("figure_model_weights"), drawing)


def _posterior(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    posterior = content.recruitment
    if not isinstance(posterior, Posterior):
        return
    caption = labels("figure_posterior")
    for parameter in posterior.parameters["parameter"].unique():
        if parameter not in posterior.draws or posterior.draws[parameter].isna().all():
            continue  # it belongs to a model that no draw follows
        drawing = partial(draw_posterior, parameter_draws(posterior, parameter), parameter, labels)
        yield ReportFigure("recruitment", f"posterior_{_as_file_name(parameter)}", caption, drawing)


def _as_file_name(parameter: str) -> str:
    """A covariate's name is the user's text."""
    return re.sub(r"\W", lambda sign: f"_{ord(sign[0]):x}", parameter)


def _diagnostics(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.diagnostics is None or "residuals" not in content.tables:
        return
    for kind in DIAGNOSTIC_KINDS:
        if kind in ("bootstrap", "profile_likelihood") and kind not in content.tables:
            continue  # the study has turned it off, or the fit has none
        drawing = diagnostic_drawing(content.diagnostics, kind, labels)
        yield ReportFigure("diagnostics", kind, labels(f"figure_{kind}"), drawing)


def _yield_curve(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.points is None or "yield_curve" not in content.tables:
        return
    levels = ssb_levels(content.points)
    drawing = partial(draw_yield_curve, content.tables["yield_curve"], levels, labels)
    yield ReportFigure("points", "yield_curve", labels("figure_yield_curve"), drawing)


def _kobe(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if "kobe" not in content.tables:
        return
    table = content.tables["kobe"]
    for name, column in (("kobe_f", "f_ratio"), ("kobe_u", "u_ratio")):
        if table[column].notna().any():
            drawing = partial(draw_kobe, table, column, labels)
            yield ReportFigure("points", name, labels(f"figure_{name}"), drawing)


def _optimal_effort(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if "target_effort_paths" not in content.tables:
        return
    drawing = partial(draw_optimal_effort, content.tables["target_effort_paths"], labels)
    yield ReportFigure("bioeconomic", "optimal_effort", labels("figure_optimal_effort"), drawing)


def _procedures(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if not content.has_procedures:
        return
    drawing = partial(draw_procedures, content.tables["performance"], labels)
    yield ReportFigure("bioeconomic", "procedures", labels("figure_procedures"), drawing)


def _sensitivity(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if "sensitivity" not in content.tables:
        return
    caption = labels("figure_sensitivity")
    for quantity in ("abc", "msy", "f_msy", "ssb_msy"):
        elasticities = largest_elasticities(content.tables["sensitivity"], quantity)
        if not elasticities.empty:
            drawing = partial(draw_sensitivity, elasticities, quantity, labels)
            yield ReportFigure("elasticities", f"sensitivity_{quantity}", caption, drawing)


def _frontier(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if "frontier" not in content.tables:
        return
    drawing = partial(draw_frontier, content.tables["frontier"], content.tables["tuning"], labels)
    yield ReportFigure("tuning", "frontier", labels("figure_frontier"), drawing)


def _forecasts(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    """A real stock's forecast and hindcast, at the longest lag."""
    for name in ("forecast", "hindcast"):
        if name in content.tables:
            table = content.tables[name]
            lag = table["lag"].max()
            drawing = partial(draw_ssb_ratio, rows_with(table, lag=lag), labels)
            yield ReportFigure("closed_loop", name, labels(f"figure_{name}", lag), drawing)


def _trials(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    """The trials of the first history, with the first, the middle and the last sensitivity."""
    if "recovery" not in content.tables:
        return
    performance = rows_with(content.tables["performance"], trajectory=None)
    history = performance["trajectory"].iloc[0]
    lags = sorted(set(performance["lag"]))
    sensitivities = performance["sensitivity"].unique().tolist()
    places = sorted({0, len(sensitivities) // 2, len(sensitivities) - 1})
    shown = [(place + 1, sensitivities[place]) for place in places]

    for (number, sensitivity), lag in itertools.product(shown, lags):
        caption = labels("trial", history, sensitivity, lag)
        rows = rows_with(performance, sensitivity=sensitivity, lag=lag)
        drawing = partial(draw_radar, rows, labels)
        yield ReportFigure("closed_loop", f"radar_{number}_lag_{lag}", caption, drawing)

    recovery = rows_with(content.tables["recovery"], trajectory=history, lag=lags[-1])
    for number, sensitivity in shown:
        caption = labels("trial", history, sensitivity, lags[-1])
        rows = rows_with(recovery, sensitivity=sensitivity)
        is_further_beta = ~rows["rule"].isin(performance["rule"])
        drawing = partial(draw_recovery, rows[~is_further_beta], labels)
        yield ReportFigure("closed_loop", f"recovery_{number}", caption, drawing)
        if is_further_beta.any():
            drawing = partial(draw_recovery, recovery_by_beta(rows, is_further_beta), labels)
            yield ReportFigure("closed_loop", f"recovery_by_beta_{number}", caption, drawing)


def _rule(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.plan is None:
        return
    base = content.plan.base.case
    for kind in RULE_KINDS:
        drawing = partial(draw_rule, rule_curve(base.model, base.rule, kind, content.beta), labels)
        yield ReportFigure("points", f"rule_{kind}", labels(f"figure_rule_{kind}"), drawing)


def _fans(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.plan is None:
        return
    for quantity, chart in fan_charts(content.plan, content.beta).items():
        drawing = partial(draw_fan, chart, labels)
        yield ReportFigure("projection", f"fan_{quantity}", labels(quantity), drawing)


def _risk(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    result = content.projection
    if result is None or result.performance["p_above_target"].isna().all():
        return
    for point in ("target", "limit"):
        drawing = partial(draw_risk, risk_chart(result, point, content.beta), labels)
        yield ReportFigure("projection", f"risk_{point}", labels("figure_risk"), drawing)


# Within a section of the page, the figures come in this order.
FIGURE_GROUPS: tuple[FigureGroup, ...] = (
    _recruitment,
    _model_weights,
    _posterior,
    _diagnostics,
    _yield_curve,
    _kobe,
    _optimal_effort,
    _procedures,
    _sensitivity,
    _frontier,
    _forecasts,
    _trials,
    _rule,
    _fans,
    _risk,
)
