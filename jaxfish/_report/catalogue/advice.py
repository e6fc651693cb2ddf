"""The figures of a study's own recruitment, points and projection."""

import re
from collections.abc import Iterator
from functools import partial

from jaxfish._projection.scenario import BASE
from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.fitting.result import RecruitmentFit
from jaxfish._report.catalogue import of_models
from jaxfish._report.catalogue.entry import ReportFigure
from jaxfish._report.content import ReportContent
from jaxfish._report.figure_data.biology import density_chart, past_released_share
from jaxfish._report.figure_data.diagnostics import DIAGNOSTIC_KINDS, diagnostic_drawing
from jaxfish._report.figure_data.projection import fan_charts, risk_chart
from jaxfish._report.figure_data.recruitment import (
    parameter_draws,
    weighted_models,
)
from jaxfish._report.figures.biology import draw_density, draw_released_share
from jaxfish._report.figures.projection import draw_risk
from jaxfish._report.figures.recruitment import draw_model_weights, draw_posterior
from jaxfish._report.labels import Labels

# The figures of diagnostics that a study can turn off, or a fit may lack, and their tables
_NEEDED_TABLES = {
    "bootstrap": "bootstrap",
    "bootstrap_curves": "bootstrap",
    "profile_likelihood": "profile_likelihood",
}


def recruitment(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.recruitment is not None and content.pairs is not None:
        yield from of_models.recruitment_figures(content.recruitment, content.pairs, labels)


def candidates(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    return of_models.candidate_figures(content.recruitment, labels)


def model_weights(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if not isinstance(content.recruitment, RecruitmentFit | Posterior):
        return
    models, column = weighted_models(content.recruitment)
    if len(models) > 1:
        drawing = partial(draw_model_weights, models, column, labels)
        yield ReportFigure("recruitment", "model_weights", labels("figure_model_weights"), drawing)


def posterior(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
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


def diagnostics(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.diagnostics is None or "residuals" not in content.tables:
        return
    for kind in DIAGNOSTIC_KINDS:
        if _NEEDED_TABLES.get(kind, "residuals") in content.tables:
            drawing = diagnostic_drawing(content.diagnostics, kind, labels)
            yield ReportFigure.named("diagnostics", kind, drawing, labels)


def density(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    model = content.model
    if model is None or model.density is None:
        return
    for trait in model.density.relations:
        drawing = partial(
            draw_density, density_chart(model.stock, model.density, trait), trait, labels
        )
        yield ReportFigure("points", f"density_{trait}", labels("figure_density"), drawing)


def released_share(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    """If the study has a projection, this waits for its means."""
    if content.model is None or (content.plan is not None and content.projection is None):
        return
    past = past_released_share(content.model.stock)
    future = past[:0]
    if content.projection is not None and "released_share" in content.projection.table:
        table = content.projection.table
        rows = table[(table["scenario"] == BASE) & (table["beta"] == content.beta)]
        future = rows.set_index("year")["released_share"].dropna()
    if past.any() or future.any():
        drawing = partial(draw_released_share, past, future, labels)
        yield ReportFigure.named("recruitment", "released_share", drawing, labels)


def f_at_age(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.model is not None:
        yield of_models.f_at_age_figure(content.model, labels)


def yield_curve(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    """If the study has a projection, this waits for its means."""
    if content.model is None or content.points is None or "yield_curve" not in content.tables:
        return
    cell = None
    if content.plan is not None:
        if content.projection is None:
            return
        cell = content.projection, content.plan.base, content.beta
    table = content.tables["yield_curve"]
    yield of_models.yield_figure(table, content.model, content.points, cell, labels)


def kobe(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.points is not None and "kobe" in content.tables:
        yield from of_models.kobe_figures(content.tables["kobe"], content.points, labels)


def rule(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.plan is not None:
        yield from of_models.rule_figures(content.plan.base, content.beta, labels)


def carry_over(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.plan is not None and content.projection is not None:
        base = content.plan.base
        yield from of_models.carry_over_figures(content.projection, base, content.beta, labels)


def fans(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.plan is not None:
        charts = fan_charts(content.plan, content.plan.base, content.beta)
        yield from of_models.fan_figures(charts, labels)


def risk(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    result = content.projection
    if result is None or result.performance["p_above_target"].isna().all():
        return
    for point in ("target", "limit"):
        drawing = partial(draw_risk, risk_chart(result, point, content.beta), labels)
        yield ReportFigure("projection", f"risk_{point}", labels("figure_risk"), drawing)
