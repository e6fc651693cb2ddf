"""The figures of the scenarios that have a section of their own."""

from collections.abc import Iterator

from jaxfish._base.errors import collecting_warnings
from jaxfish._projection.result import Projection, plan_of
from jaxfish._recruitment.fit import pairs_of
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._reference_points.tables import kobe_history
from jaxfish._report.catalogue import of_models
from jaxfish._report.catalogue.entry import ReportFigure
from jaxfish._report.content import ReportContent
from jaxfish._report.featured import FeaturedCase, OwnModel
from jaxfish._report.figure_data.projection import fan_charts
from jaxfish._report.labels import Labels
from jaxfish._rules.rule import nearest_beta

_ASSESSED_YEARS = 5  # of a fan chart. The study's own have the past, which may dwarf the future


def models_and_rules(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.projection is None:
        return
    for featured in content.featured:
        prepared = featured.prepared
        beta = nearest_beta(prepared.betas, content.beta)
        figures = []
        with collecting_warnings():  # the run has given those that concern its numbers
            for own in featured.models:
                figures += _of_model(own, featured, content.projection, beta, labels)
            figures += of_models.rule_figures(prepared, beta, labels)
            figures += of_models.carry_over_figures(content.projection, prepared, beta, labels)
        yield from (_placed(figure, featured) for figure in figures)


def fans(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.plan is None:
        return
    for featured in content.featured:
        beta = nearest_beta(featured.prepared.betas, content.beta)
        with collecting_warnings():
            charts = fan_charts(content.plan, featured.prepared, beta, _ASSESSED_YEARS)
        yield from (_placed(figure, featured) for figure in of_models.fan_figures(charts, labels))


def _of_model(
    own: OwnModel, featured: FeaturedCase, result: Projection, beta: float, labels: Labels
) -> list[ReportFigure]:
    """The curve and current F are drawn only if they are not the study's own."""
    model, base = own.model, plan_of(result).base.case.model
    recruitment = model.source.recruitment
    figures: list[ReportFigure] = []
    if recruitment is not base.source.recruitment:
        pairs = pairs_of(recruitment, RecruitmentSeries.of_stock(model.stock))
        figures += of_models.recruitment_figures(recruitment, pairs, labels)
        figures += of_models.candidate_figures(recruitment, labels)
    if (model.current_f != base.current_f).any():
        figures.append(of_models.f_at_age_figure(model, labels))
    if own.yield_curve is not None:
        cell = result, featured.prepared, beta
        figures.append(of_models.yield_figure(own.yield_curve, model, own.points, cell, labels))
    for figure in of_models.kobe_figures(kobe_history(model, own.points), own.points, labels):
        if own.keeps_points and figure.name.startswith("kobe_f"):
            figure = figure._replace(caption=f"{figure.caption} {labels('on_own_biology')}")
        figures.append(figure)
    if not own.is_truth:
        return figures
    return [
        figure._replace(name=f"truth_{figure.name}", caption=labels("of_truth", figure.caption))
        for figure in figures
    ]


def _placed(figure: ReportFigure, featured: FeaturedCase) -> ReportFigure:
    return figure._replace(section=featured.section, name=f"{featured.section}_{figure.name}")
