"""The figures of one model or one case, which the study itself and its scenarios both have."""

from collections.abc import Iterator, Mapping
from functools import partial

import pandas as pd

from jaxfish._population.model import PopulationModel
from jaxfish._projection.plan import PreparedCase
from jaxfish._projection.result import Projection, plan_of
from jaxfish._recruitment.fit import AnyRecruitment
from jaxfish._recruitment.fitting.result import RecruitmentFit
from jaxfish._report.catalogue.entry import ReportFigure
from jaxfish._report.figure_data.points import (
    RULE_KINDS,
    enlarged_kobe,
    f_at_age,
    kobe_chart,
    rule_curve,
    yield_chart,
)
from jaxfish._report.figure_data.projection import mean_track
from jaxfish._report.figure_data.quota import carry_over_example
from jaxfish._report.figure_data.recruitment import (
    candidate_chart,
    enlarged_chart,
    recruitment_chart,
)
from jaxfish._report.figures.points import draw_f_at_age, draw_kobe, draw_rule, draw_yield_curve
from jaxfish._report.figures.projection import FanChart, draw_fan
from jaxfish._report.figures.quota import draw_carry_over
from jaxfish._report.figures.recruitment import draw_candidates, draw_recruitment
from jaxfish._report.labels import Labels
from jaxfish._rules.points import ReferencePoints


def recruitment_figures(
    recruitment: AnyRecruitment, pairs: pd.DataFrame, labels: Labels
) -> Iterator[ReportFigure]:
    """The curve, and an enlarged view if the recent years crowd into a corner."""
    if pairs.empty:
        return
    charts = {
        "recruitment": recruitment_chart(recruitment, pairs),
        "recruitment_enlarged": enlarged_chart(recruitment, pairs),
    }
    for name, chart in charts.items():
        if chart is not None:
            drawing = partial(draw_recruitment, chart, labels)
            yield ReportFigure.named("recruitment", name, drawing, labels)


def candidate_figures(recruitment: AnyRecruitment | None, labels: Labels) -> Iterator[ReportFigure]:
    """One, if several ways of fitting were tried."""
    if isinstance(recruitment, RecruitmentFit):
        chart = candidate_chart(recruitment)
        if len(chart.curves) > 1:
            drawing = partial(draw_candidates, chart, labels)
            yield ReportFigure.named("recruitment", "candidates", drawing, labels)


def f_at_age_figure(model: PopulationModel, labels: Labels) -> ReportFigure:
    drawing = partial(draw_f_at_age, f_at_age(model), model.current_f, labels)
    return ReportFigure.named("points", "f_at_age", drawing, labels)


def yield_figure(
    table: pd.DataFrame,
    model: PopulationModel,
    points: ReferencePoints,
    projected: tuple[Projection, PreparedCase, float] | None,
    labels: Labels,
) -> ReportFigure:
    """`projected` names a cell. Its means are drawn too, if its stock follows this model."""
    track = None
    if projected is not None and projected[1].case.true_model is model:
        track = mean_track(*projected)
    drawing = partial(draw_yield_curve, yield_chart(table, model, points, track), labels)
    return ReportFigure.named("points", "yield_curve", drawing, labels)


def kobe_figures(
    table: pd.DataFrame, points: ReferencePoints, labels: Labels
) -> Iterator[ReportFigure]:
    """One for each measure of fishing, and an enlarged view if the recent years need it."""
    for kind in ("f", "u"):
        if table[f"{kind}_ratio"].isna().all():
            continue
        whole = kobe_chart(table, points, kind)
        charts = {f"kobe_{kind}": whole, f"kobe_{kind}_enlarged": enlarged_kobe(whole)}
        for name, chart in charts.items():
            if chart is not None:
                yield ReportFigure.named("points", name, partial(draw_kobe, chart, labels), labels)


def rule_figures(prepared: PreparedCase, beta: float, labels: Labels) -> Iterator[ReportFigure]:
    """The captions say what of the rule they leave out."""
    case, terms = prepared.case, prepared.simulation.calendar.terms
    remarks = []
    if terms.has_beta.any() or terms.thresholds:
        remarks.append(labels("of_first_year", prepared.start_year))
    if terms.quota is not None and (terms.ruled & terms.quota.sets_catch).any():
        remarks.append(labels("before_adjustments"))
    for kind in RULE_KINDS:
        drawing = partial(draw_rule, rule_curve(case.model, case.rule, kind, beta), labels)
        caption = " ".join([labels(f"figure_rule_{kind}"), *remarks])
        yield ReportFigure("points", f"rule_{kind}", caption, drawing)


def carry_over_figures(
    result: Projection, prepared: PreparedCase, beta: float, labels: Labels
) -> Iterator[ReportFigure]:
    """One, if the case can carry quota over."""
    abc = result.abc["abc"][plan_of(result).cell_of(prepared, beta)]
    terms = prepared.simulation.calendar.terms
    borrows = terms.quota is not None and terms.quota.carry_over.borrows.any()  # it has no bars
    if abc > 0 and terms.years_with_carried_quota() and not borrows:
        drawing = partial(draw_carry_over, carry_over_example(prepared, abc), labels)
        yield ReportFigure.named("points", "carry_over", drawing, labels)


def fan_figures(charts: Mapping[str, FanChart], labels: Labels) -> Iterator[ReportFigure]:
    for quantity, chart in charts.items():
        drawing = partial(draw_fan, chart, labels)
        yield ReportFigure("projection", f"fan_{quantity}", labels(quantity), drawing)
