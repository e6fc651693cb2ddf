"""The figures of rules in closed loop, and of a short-lived stock's procedures."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._bioeconomic.effort import OptimalEffort
from jaxfish._closed_loop.evaluation import RuleEvaluation
from jaxfish._report.figure_data.closed_loop import rows_with
from jaxfish._report.figures.bioeconomic import draw_optimal_effort, draw_procedures
from jaxfish._report.figures.closed_loop import draw_radar, draw_recovery
from jaxfish._report.labels import Labels
from jaxfish.plot._shared import check_table, draw_on

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    return draw_on(partial(draw_radar, rows, Labels(language)), ax)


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
    return draw_on(partial(draw_recovery, rows, Labels(language)), ax)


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
    return draw_on(partial(draw_optimal_effort, optimum.paths, Labels(language)), ax)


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
    check_table(performance, "performance", column="npv_median", made_by="evaluate_procedures")
    return draw_on(partial(draw_procedures, performance, Labels(language)), ax)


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
