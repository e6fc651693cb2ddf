"""The figures of the gradients, and of the studies of another kind than advice."""

import itertools
from collections.abc import Iterator
from functools import partial

from jaxfish._projection.scenario import BASE
from jaxfish._report.catalogue.entry import ReportFigure
from jaxfish._report.content import ReportContent
from jaxfish._report.figure_data.closed_loop import recovery_by_beta, rows_with
from jaxfish._report.figure_data.quota import index_curve
from jaxfish._report.figures.bioeconomic import draw_optimal_effort, draw_procedures
from jaxfish._report.figures.closed_loop import draw_radar, draw_recovery, draw_ssb_ratio
from jaxfish._report.figures.gradients import draw_frontier, draw_sensitivity, largest_elasticities
from jaxfish._report.figures.quota import draw_index_rule
from jaxfish._report.labels import Labels


def index_rule(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if content.index_response is None:
        return
    row = rows_with(content.tables["abc"], scenario=BASE, beta=content.beta).iloc[0]
    drawing = partial(draw_index_rule, index_curve(content.index_response, row), labels)
    yield ReportFigure.named("index_rule", "index_rule", drawing, labels)


def optimal_effort(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if "target_effort_paths" not in content.tables:
        return
    drawing = partial(draw_optimal_effort, content.tables["target_effort_paths"], labels)
    yield ReportFigure("bioeconomic", "optimal_effort", labels("figure_optimal_effort"), drawing)


def procedures(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if not content.has_procedures:
        return
    drawing = partial(draw_procedures, content.tables["performance"], labels)
    yield ReportFigure("bioeconomic", "procedures", labels("figure_procedures"), drawing)


def sensitivity(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if "sensitivity" not in content.tables:
        return
    caption = labels("figure_sensitivity")
    for quantity in ("abc", "msy", "f_msy", "ssb_msy"):
        elasticities = largest_elasticities(content.tables["sensitivity"], quantity)
        if not elasticities.empty:
            drawing = partial(draw_sensitivity, elasticities, quantity, labels)
            yield ReportFigure("elasticities", f"sensitivity_{quantity}", caption, drawing)


def frontier(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    if "frontier" not in content.tables:
        return
    drawing = partial(draw_frontier, content.tables["frontier"], content.tables["tuning"], labels)
    yield ReportFigure("tuning", "frontier", labels("figure_frontier"), drawing)


def forecasts(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
    """A real stock's forecast and hindcast, at the longest lag."""
    for name in ("forecast", "hindcast"):
        if name in content.tables:
            table = content.tables[name]
            lag = table["lag"].max()
            drawing = partial(draw_ssb_ratio, rows_with(table, lag=lag), labels)
            yield ReportFigure("closed_loop", name, labels(f"figure_{name}", lag), drawing)


def trials(content: ReportContent, labels: Labels) -> Iterator[ReportFigure]:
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
