"""The advice in a few numbers, with which the page opens."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from jaxfish._base.display import short
from jaxfish._projection.goal import Goal
from jaxfish._projection.goal_search import EVERY
from jaxfish._projection.scenario import BASE
from jaxfish._reference_points.tables import targets_msy
from jaxfish._report.content import ReportContent
from jaxfish._report.labels import Labels
from jaxfish._report.listing import percent
from jaxfish._rules.points import LEVELS, ReferencePoints


class Headline(NamedTuple):
    """One number in large type, under its title and over any notes."""

    title: str
    value: str
    unit: str = ""
    notes: tuple[str, ...] = ()


def headlines(content: ReportContent, goal_keys: Mapping[str, Any] | None) -> Iterator[Headline]:
    """Those that the study has results for. `goal_keys` is its `[goal]`, if it has one."""
    tables = content.tables
    if "abc" in tables:
        yield _abc(tables["abc"], content.beta, content.labels)
    if "kobe" in tables and content.points is not None:
        yield _stock_status(tables["kobe"].iloc[-1], content.points, content.labels)
    elif content.assessment is not None:
        yield _assessed_ssb(content.assessment.history, content.labels)
    if "goal" in tables:
        goal = Goal(**(goal_keys or {}))
        yield _largest_beta(tables["goal"].iloc[0], goal, content.labels)


def remarks(content: ReportContent) -> Iterator[str]:
    """What a reader must know where the page's usual words have another meaning."""
    if content.points is not None and not targets_msy(content.points):
        yield content.labels("about_other_target")
    if content.plan is not None:
        base = content.plan.base.case
        if base.true_model is not base.model:
            yield content.labels("about_truth")
    if content.projection is not None and "abc_p5" in content.projection.abc:
        yield content.labels("about_replicates")
    if content.model is not None and content.model.density is not None:
        yield content.labels("about_density")


def _abc(table: pd.DataFrame, beta: float, labels: Labels) -> Headline:
    row = table[(table["scenario"] == BASE) & (table["beta"] == beta)].iloc[0]
    title = labels("abc_of", year=row["year"], beta=f"{beta:g}")
    return Headline(title, short(row["abc"]), labels.unit("catch"), _interval(row, "abc", labels))


def _interval(row: pd.Series, name: str, labels: Labels) -> tuple[str, ...]:
    """The note on a figure's interval over the replicates of the assessment, if it has one."""
    if pd.isna(row.get(f"{name}_p5")):
        return ()
    return (labels("from_to", short(row[f"{name}_p5"]), short(row[f"{name}_p95"])),)


def _assessed_ssb(history: pd.DataFrame, labels: Labels) -> Headline:
    last = history.dropna(subset="catch").iloc[-1]
    title = f"{labels('status', year=int(last['year']))}: {labels('ssb')}"
    return Headline(title, short(last["ssb"]), labels.unit("ssb"), _interval(last, "ssb", labels))


def _stock_status(last_year: pd.Series, points: ReferencePoints, labels: Labels) -> Headline:
    ssb = last_year["ssb"]
    exceeded = [level for level in LEVELS if ssb > getattr(points, level)]
    notes = [*_interval(last_year, "ssb", labels)]
    notes.append(labels(f"above_{exceeded[0]}" if exceeded else "above_nothing"))
    for ratio in ("ssb_ratio", "f_ratio"):
        if pd.notna(last_year[ratio]):
            notes.append(f"{labels(ratio)}: {last_year[ratio]:.2f}")
    status = labels("status", year=int(last_year["year"]))
    return Headline(f"{status}: {labels('ssb')}", short(ssb), labels.unit("ssb"), tuple(notes))


def _largest_beta(row: pd.Series, goal: Goal, labels: Labels) -> Headline:
    name = goal.solve or "beta"
    title = labels(f"largest_{name}")
    goal_text = labels(
        "goal",
        point=labels(goal.point).lower(),
        year=row["year"],
        probability=f"{100 * goal.probability:.4g}",
    )
    if pd.isna(row[name]):
        outcome = "no_largest" if row["statement"].startswith(EVERY) else "no_beta"
        return Headline(title, labels(outcome), notes=(goal_text,))
    abc = f"{short(row['abc'])} ({labels.unit('catch')})"
    reached = labels("reached", probability=percent(row["probability"]), abc=abc)
    unit = labels.unit("catch") if name == "catch" else ""
    return Headline(title, f"{row[name]:,.10g}", unit, (goal_text, reached))
