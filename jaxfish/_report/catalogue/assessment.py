"""The figures of a study's cohort analysis, and of the uncertainty of its assessment."""

from collections.abc import Iterator
from functools import partial

from jaxfish._assessment.method import RHO_QUANTITIES
from jaxfish._assessment.result import analysis_of
from jaxfish._projection.scenario import BASE
from jaxfish._report.catalogue.entry import ReportFigure
from jaxfish._report.content import ReportContent
from jaxfish._report.figures import assessment as figures
from jaxfish._report.labels import Labels

_SECTION = "assessment"


def past(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.assessment is None:
        return
    for quantity in RHO_QUANTITIES:
        drawing = partial(figures.draw_past, content.assessment.history, quantity, labels)
        caption = labels("figure_past", _name(quantity, labels))
        yield ReportFigure(_SECTION, f"assessment_{quantity}", caption, drawing)


def indices(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    """Their files are numbered, since the names are the user's text."""
    if content.assessment is None or content.assessment.residuals is None:
        return
    by_index = content.assessment.residuals.groupby("index", sort=False)
    kinds = {"index_fit": figures.draw_index_fit, "index_residuals": figures.draw_index_residuals}
    for number, (name, rows) in enumerate(by_index, start=1):
        for kind, draw in kinds.items():
            caption = labels(f"figure_{kind}", name)
            yield ReportFigure(_SECTION, f"{kind}_{number}", caption, partial(draw, rows, labels))


def retrospective(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    assessment = content.assessment
    if assessment is None or assessment.retrospective is None:
        return
    analysis = analysis_of(assessment)
    peeled = analysis.retrospective
    assert peeled is not None
    for quantity in RHO_QUANTITIES if peeled.fitted else ():
        drawing = partial(figures.draw_retrospective, assessment.retrospective, quantity, labels)
        rho = f"{peeled.mohn_rho(quantity):.3g}"
        caption = labels("figure_retrospective", _name(quantity, labels), rho)
        yield ReportFigure(_SECTION, f"retrospective_{quantity}", caption, drawing)
    target = analysis.fit.method.ridge.target
    if assessment.ridge_search is not None and target is not None:
        drawing = partial(figures.draw_ridge_search, assessment.ridge_search, target, labels)
        yield ReportFigure.named(_SECTION, "ridge_search", drawing, labels)


def variance_shares(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.projection is None or "ssb_assessment_share" not in content.projection.table:
        return
    table = content.projection.table
    rows = table[(table["scenario"] == BASE) & (table["beta"] == content.beta)]
    for quantity in ("ssb", "catch"):
        if rows[f"{quantity}_assessment_share"].notna().any():
            drawing = partial(figures.draw_variance_shares, rows, quantity, labels)
            caption = labels("figure_variance_shares", labels(quantity), f"{content.beta:g}")
            yield ReportFigure("projection", f"variance_{quantity}", caption, drawing)


def _name(quantity: str, labels: Labels) -> str:
    return labels("summed_f" if quantity == "f" else quantity)
